"""The curves and exchange rates of a job's [currencies]."""

from dataclasses import replace

from g2risk.conventions.currencies import Pair
from g2risk.errors import InputError, abridge
from g2risk.market.quotes import CurveSource
from g2risk.market.snapshot import DISCOUNT, MarketHistory, curve_key
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.curves import read_curve, with_fixings
from g2risk.readers.market.exchange_rates import read_pair_quotes, stand_in_quotes
from g2risk.readers.market.implied_curves import with_implied_curves
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurveSpec
from g2risk.readers.tables.files import Files


def with_currencies(
    market: MarketHistory, job_file: JobFile, names: KnownNames, files: Files, problems: Problems
) -> MarketHistory:
    """`market` has every curve of [curves] in its base currency. An index's moves to its own.

    The job is as `with_sound_currencies` leaves it. Each of its currencies gets an entry among the
    curves and, but for the base, one among the pairs. A curve that has a fault is absent.
    """
    tables = job_file.spec.currencies
    if not tables:
        return market
    base = market.currency
    curves: dict[str, dict[str, CurveSource]] = {currency: {} for currency in (base, *tables)}
    implied = {}
    for currency, spec in _discount_specs(job_file, base).items():
        key = curve_key(DISCOUNT, currency, base)
        with problems.collecting():
            if spec.is_cross_currency:
                implied[currency] = spec
            elif currency != base:
                place = job_file.place(key)
                _check_index(spec, currency, place, names)
                index = names.index(spec.index) if spec.index else None
                source = read_curve(spec, key, place, index, files, problems.warn)
                curves[currency][DISCOUNT] = with_fixings(source, market.fixings)
            elif DISCOUNT in market.base:
                _check_index(spec, currency, job_file.place(key), names)
                curves[base][DISCOUNT] = market.base[DISCOUNT]

    for name in [name for name in market.base if name != DISCOUNT]:
        own = names.index(name).currency
        if own in curves:
            curves[own][name] = market.base[name]
        else:
            problems.add(
                f"{job_file.place(f'curves.{name}')}: {name} is in {own}, which the job lacks; it "
                f"has {abridge(curves, 20)}"
            )

    spots = [read_pair_quotes(job_file, currency, files, problems) for currency in tables]
    return replace(
        market,
        curves=with_implied_curves(curves, implied, spots, job_file, names, files, problems),
        fx=tuple(
            quotes or stand_in_quotes(Pair.parse(table.fx.pair))
            for quotes, table in zip(spots, tables.values(), strict=True)
        ),
        fixing_currencies=_currencies_of(list(market.fixings), names),
    )


def _discount_specs(job_file: JobFile, base: str) -> dict[str, CurveSpec]:
    """By currency, of those whose tables fit the schema."""
    spec = job_file.spec
    specs = {base: spec.curves[DISCOUNT]} if DISCOUNT in spec.curves else {}
    return specs | {
        currency: table.discount
        for currency, table in spec.currencies.items()
        if f"currencies.{currency}" not in job_file.broken
    }


def _check_index(spec: CurveSpec, currency: str, place: str, names: KnownNames) -> None:
    """That of a discount curve's instruments, if it has any."""
    if spec.index is None:
        return
    try:
        index = names.index(spec.index)
    except ValueError as error:
        raise InputError(f"{place}.index: {error}") from None
    if index.currency != currency:
        raise InputError(
            f"{place}.index: {index.name} is in {index.currency}, but this curve discounts "
            f"{currency}"
        )


def _currencies_of(indices: list[str], names: KnownNames) -> dict[str, str | None]:
    """Of those whose definitions are sound."""
    sound = [name for name in indices if names.job_indices.get(name, True)]
    return {name: names.index(name).currency for name in sound}
