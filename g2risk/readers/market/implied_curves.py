"""Join each cross-currency discount curve to the curves and the spot rate that it is built from.

The currency's own swaps are collateralised in that currency, and so are not discounted on such a
curve: its overnight curves discount on themselves, and its term curves on its overnight curve.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from g2risk.calibration.cross_currency_curves import BasisSwapTerms, CrossCurrencyQuotes
from g2risk.calibration.instrument_curves import InstrumentQuotes, LocalDiscounting
from g2risk.calibration.svensson_fit import FittedCurve
from g2risk.conventions.currencies import Pair
from g2risk.errors import InputError, abridge
from g2risk.market.fx import PairQuotes
from g2risk.market.quotes import CurveSource
from g2risk.market.snapshot import DISCOUNT, curve_key
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.cross_currency import (
    CrossCurrencyFile,
    basis_swap_terms,
    read_cross_currency_file,
)
from g2risk.readers.market.curves import check_keys
from g2risk.readers.names import KnownNames, broken_names
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurveSpec
from g2risk.readers.tables.files import Files

_Sources = Mapping[str, CurveSource]  # one currency's, by name


@dataclass(frozen=True)
class _Request:
    """One currency's table and file, each sound by itself."""

    currency: str
    place: str
    pair: Pair
    file: CrossCurrencyFile
    swap_terms: BasisSwapTerms | None
    interpolation: str

    @property
    def other(self) -> str:
        return self.pair.other_than(self.currency)

    def index_in(self, currency: str) -> str | None:
        """That of the basis swaps' leg in a currency."""
        indices = self.swap_terms.indices if self.swap_terms else ()
        return next((index.name for index in indices if index.currency == currency), None)


def with_implied_curves(
    curves: Mapping[str, _Sources],
    specs: Mapping[str, CurveSpec],
    spots: Collection[PairQuotes | None],
    job_file: JobFile,
    names: KnownNames,
    files: Files,
    problems: Problems,
) -> dict[str, _Sources]:
    """`curves`, with the discount curves of `specs`; both are by currency. One that rests on
    something with a fault is left out. `spots` has None for each `fx` with a fault."""
    base = next(iter(curves))
    waiting: dict[str, _Request] = {}
    rates = {}
    for currency, spec in specs.items():
        key = curve_key(DISCOUNT, currency, base)
        with problems.collecting():
            request = _request(currency, spec, key, job_file, names, files)
            rates[currency] = _spots_of(request, spots)
            waiting[currency] = request

    joined = dict(curves)
    while ready := [request for request in waiting.values() if request.other not in waiting]:
        for request in ready:
            del waiting[request.currency]
            with problems.collecting(request.place):
                own_rates = rates[request.currency]
                own = _locally_discounted(joined[request.currency], request, names)
                has_indices = _has_index_curves(request, joined, job_file, names)
                if own_rates and has_indices and DISCOUNT in joined[request.other]:
                    source = _source(request, own_rates, own, joined[request.other])
                    joined[request.currency] = {DISCOUNT: source, **own}
    for request in waiting.values():  # the pairs form a tree, so any loop has two members
        if waiting[request.other].other == request.currency:
            problems.add(
                f"{request.place}: it is built on the discount curve of {request.other}, and that "
                "one on this; give one of the two from its own currency's quotes"
            )
    return joined


def _request(
    currency: str, spec: CurveSpec, key: str, job_file: JobFile, names: KnownNames, files: Files
) -> _Request:
    place = job_file.place(key)
    try:
        check_keys(spec)
        if spec.pair is None:
            raise ValueError('say how its forwards are quoted, as in pair = "EURUSD"')
        pair = Pair.parse(spec.pair)
        if currency not in pair:
            raise ValueError(f"{pair} does not contain {currency}")
        other = pair.other_than(currency)
        if other != job_file.spec.currency and other not in job_file.spec.currencies:
            raise ValueError(f"{pair} names {other}, which the job lacks")
        terms = basis_swap_terms(spec.basis, pair, names) if spec.basis else None
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None

    name = spec.file[0] if isinstance(spec.file, list) else spec.file
    file = read_cross_currency_file(files.table(spec, name), spec, key, pair)
    if file.has_swaps and terms is None:
        raise InputError(
            f"{place}: say what its basis swaps exchange, the index with the spread first, as in "
            'basis = { index = "ESTR", against = "SOFR" }'
        )
    terms = terms if file.has_swaps else None
    return _Request(currency, place, pair, file, terms, spec.interpolation or "log-linear")


def _spots_of(request: _Request, spots: Collection[PairQuotes | None]) -> PairQuotes | None:
    """None if they may be those of an `fx` with a fault."""
    pair = request.pair
    for quotes in spots:
        if quotes and quotes.pair in (pair, pair.inverse):
            return quotes
    if not all(spots):
        return None
    raise InputError(
        f"{request.place}: its forwards need the spot rate of {pair} itself, and the job quotes "
        f"{abridge(each.pair for each in spots if each)}; make {pair} the pair of an fx"
    )


def _has_index_curves(
    request: _Request, curves: Mapping[str, _Sources], job_file: JobFile, names: KnownNames
) -> bool:
    """False if a curve of the basis swaps' indices has a fault, which has been reported."""
    titles = [*job_file.spec.curves, *broken_names(job_file, "curves")]
    listed = set(filter(None, map(names.find_index_name, titles)))
    own_index = request.index_in(request.currency)
    if own_index and own_index not in listed:
        raise ValueError(
            f"its basis swaps need [curves.{own_index}]; projected on the very curve that is "
            "sought, their leg would be worth par whatever that is"
        )
    return all(
        request.index_in(currency) in curves[currency]
        for currency in (request.currency, request.other)
        if request.index_in(currency) in listed
    )


def _locally_discounted(sources: _Sources, request: _Request, names: KnownNames) -> _Sources:
    """A currency's index curves, as they are when its discount curve is not its own market's."""
    overnight = {
        name: _discounted_on(None, source)
        for name, source in sources.items()
        if names.index(name).overnight
    }
    of_swaps = request.index_in(request.currency)
    candidates = [of_swaps] if of_swaps in overnight else list(overnight)
    local = overnight[candidates[0]] if candidates else None
    discounted = {
        name: overnight.get(name) or _discounted_on(local, source)
        for name, source in sources.items()
    }
    on_swaps = [name for name in sources if discounted[name] is not sources[name]]
    if len(candidates) > 1 and (term := [name for name in on_swaps if name not in overnight]):
        raise ValueError(
            f"the swaps of {abridge(term)} could be discounted on any of {abridge(candidates)}; "
            "keep one of those curves, or give the term curves as zero rates or discount factors"
        )
    return discounted


def _discounted_on(local: CurveSource | None, source: CurveSource) -> CurveSource:
    """It is unchanged unless it comes from instruments."""
    quotes = source.exact if isinstance(source, FittedCurve) else source
    if not isinstance(quotes, InstrumentQuotes):
        return source
    quotes = replace(quotes, local=LocalDiscounting(local))
    return source.fitted_to(quotes) if isinstance(source, FittedCurve) else quotes


def _source(
    request: _Request, spots: PairQuotes, own: _Sources, others: _Sources
) -> CrossCurrencyQuotes:
    quotes = request.file.quotes
    own_index = request.index_in(request.currency)
    needed = (DISCOUNT, request.index_in(request.other))
    return CrossCurrencyQuotes(
        file=quotes.file,
        dates=quotes.dates,
        values=quotes.values,
        lines=quotes.lines,
        instruments=request.file.instruments,
        interpolation=request.interpolation,
        currency=request.currency,
        pair=request.pair,
        spots=spots,
        other_sources={name: source for name, source in others.items() if name in needed},
        own_projection=own[own_index] if own_index else None,
        swap_terms=request.swap_terms,
    ).on_shared_dates()
