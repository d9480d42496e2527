"""Which currencies a job has, and whether their pairs link each of them to the base just once."""

from contextlib import suppress
from dataclasses import replace

from g2risk.conventions.currencies import UNSTATED_CURRENCY, Pair, is_currency_code, route
from g2risk.errors import abridge
from g2risk.readers.job_file import JobFile
from g2risk.readers.names import broken_names
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurrencySpec

# It has every feature, so nothing else is refused on its account.
_STAND_IN_MODEL = {"kind": "g2++", "a": 0.5, "sigma": 0.01, "b": 0.05, "eta": 0.01, "rho": 0.0}


def with_sound_currencies(job_file: JobFile, problems: Problems) -> JobFile:
    """The job, with a base and with [currencies] whose pairs form a tree, whatever its faults.

    So its other sections can still be checked. A stand-in takes the place of a table or an `fx`
    that has a fault, and its key is among `broken`.
    """
    spec = job_file.spec
    if not (spec.currencies or broken_names(job_file, "currencies")):
        return job_file
    known_faults = len(problems.errors)
    base = spec.currency or _likely_base(job_file)
    if not (spec.currency or "currency" in job_file.broken):
        example = "EUR" if base == UNSTATED_CURRENCY else base
        problems.add(
            f"{job_file.place('currency')}: with [currencies], this key is required; it names the "
            f'base, whose tables are [curves.discount] and [model], as in currency = "{example}"'
        )
    written = _tables_by_code(job_file, base, problems)
    pairs = _sound_pairs(job_file, base, written, problems)

    broken = set(job_file.broken)
    tables = {}
    for code, table in written.items():
        if table and code in pairs:
            tables[code] = table
            continue
        stand_in = _stand_in(Pair(code, base))
        tables[code] = table.model_copy(update={"fx": stand_in.fx}) if table else stand_in
        broken |= {f"currencies.{code}.fx"} | (set() if table else {f"currencies.{code}"})

    changes: dict[str, object] = {"currency": base, "currencies": tables}
    if broken != job_file.broken or len(problems.errors) > known_faults:
        changes["correlations"] = None  # its labels cannot be judged
    return replace(job_file, spec=spec.model_copy(update=changes), broken=frozenset(broken))


def _likely_base(job_file: JobFile) -> str:
    """The first currency that a pair names, and that has no table."""
    tables = job_file.spec.currencies
    listed = {name.upper() for name in (*tables, *broken_names(job_file, "currencies"))}
    for table in tables.values():
        with suppress(ValueError):
            pair = Pair.parse(table.fx.pair)
            if unlisted := {pair.unit, pair.price} - listed:
                return min(unlisted)
    return UNSTATED_CURRENCY


def _tables_by_code(
    job_file: JobFile, base: str, problems: Problems
) -> dict[str, CurrencySpec | None]:
    """None for one that does not fit the schema."""
    unfit = dict.fromkeys(sorted(broken_names(job_file, "currencies")))
    tables: dict[str, CurrencySpec | None] = {}
    for title, table in {**job_file.spec.currencies, **unfit}.items():
        place = job_file.place(f"currencies.{title}")
        code = title.upper()
        if not is_currency_code(code) or code == UNSTATED_CURRENCY:
            problems.add(f"{place}: a currency's name is its code of three letters, such as USD")
        elif code == base:
            problems.add(
                f"{place}: {base} is the base currency, whose tables are [curves.discount] and "
                "[model]; [currencies] has only the others"
            )
        elif code in tables:
            problems.add(f"{place}: a second table for {code}")
        else:
            if title != code:
                problems.add(f"{place}: write the code in capitals, as [currencies.{code}]")
            tables[code] = table
    return tables


def _sound_pairs(
    job_file: JobFile, base: str, tables: dict[str, CurrencySpec | None], problems: Problems
) -> dict[str, Pair]:
    """By currency. They form no loop, so if every currency has one, all are linked to the base."""
    pairs: dict[str, Pair] = {}
    for code, table in tables.items():
        if table is not None:
            with problems.collecting(job_file.place(f"currencies.{code}.fx.pair")):
                pair = Pair.parse(table.fx.pair)
                _check_pair(pair, code, [base, *tables], pairs)
                pairs[code] = pair
    return pairs


def _check_pair(pair: Pair, code: str, currencies: list[str], earlier: dict[str, Pair]) -> None:
    base = currencies[0]
    remedy = f"quote {code} against the base, as {base}{code} or {code}{base}"
    if code not in pair:
        raise ValueError(f"{pair} does not contain {code}; {remedy}")
    other = pair.other_than(code)
    if other not in currencies:
        raise ValueError(
            f"{pair} names {other}, which the job lacks; it has {abridge(currencies, 20)}"
        )
    if _links(list(earlier.values()), pair):
        powers = route(list(earlier.values()), pair)
        givers = [
            f"{earlier[name]} in currencies.{name}.fx"
            for name, power in zip(earlier, powers, strict=True)
            if power
        ]
        raise ValueError(
            f"{pair} follows already from {' and '.join(givers)}, and could contradict that; in "
            f"such a loop no rate leads to {base}, so {remedy}"
        )


def _links(pairs: list[Pair], wanted: Pair) -> bool:
    try:
        route(pairs, wanted)
    except ValueError:
        return False
    return True


def _stand_in(pair: Pair) -> CurrencySpec:
    fx = {"pair": str(pair), "spot": 1.0, "volatility": 0.1}
    table = {"fx": fx, "discount": {"flat": 0.0}, "model": _STAND_IN_MODEL}
    return CurrencySpec.model_validate(table)
