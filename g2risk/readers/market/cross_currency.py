"""A discount curve's table with quotes = "cross-currency", and its file of forwards and swaps."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from g2risk.calibration.cross_currency_curves import (
    BASIS,
    DAYS_TO_START,
    OUTRIGHT,
    POINTS,
    BasisSwapTerms,
    CrossCurrencyInstrument,
)
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.market.quotes import QuoteTable
from g2risk.readers.market import screens
from g2risk.readers.market.exchange_rates import exchange_rate
from g2risk.readers.market.instruments import maturity_of, numbers_in
from g2risk.readers.market.quotes import QuoteColumn, pivot
from g2risk.readers.names import KnownNames, frequency
from g2risk.readers.portfolio.ignored import warn_of_ignored_columns
from g2risk.readers.problems import Problems
from g2risk.readers.schema import BasisSpec, CurveSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table

_KIND_BY_TYPE = {
    "points": POINTS,
    "forward_points": POINTS,
    "fx_swap": POINTS,
    "outright": OUTRIGHT,
    "basis": BASIS,
    "basis_swap": BASIS,
}
_OVERNIGHT_FREQUENCY = Tenor(3, "M")
_YEN = "JPY"
_FOUR_DECIMALS = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SEK", "NOK", "DKK")
_WIDEST_BARE_BASIS = 0.03  # a larger number with no unit is more likely in percent or in bp


@dataclass(frozen=True)
class CrossCurrencyFile:
    quotes: QuoteTable  # whose points are in the pair's price currency
    instruments: tuple[CrossCurrencyInstrument, ...]  # one for each of its columns

    @property
    def has_swaps(self) -> bool:
        return any(instrument.kind == BASIS for instrument in self.instruments)


def read_cross_currency_file(
    table: Table, spec: CurveSpec, key: str, pair: Pair
) -> CrossCurrencyFile:
    """From a row for each quote: type, maturity, rate, and perhaps date."""
    table.require("type")
    table = screens.with_maturities(table, _KIND_BY_TYPE)
    table.require("maturity")
    titles = [table.names[column] for column in screens.quote_columns(table, key)]
    problems = Problems()
    warn_of_ignored_columns(table, ["date", "type", "maturity", *titles], problems, {})
    for warning in problems.warnings:
        table.warn(warning)
    kinds = table.parse("type", partial(cells.keyword, "type", choices=_KIND_BY_TYPE), problems)
    read_maturity = partial(maturity_of, order=table.order_of("maturity"))
    maturities = table.parse("maturity", read_maturity, problems)

    readers: dict[str, Callable[[str], float]] = {
        POINTS: partial(_points, pip=spec.pip or _usual_pip(pair), key=key),
        OUTRIGHT: exchange_rate,
        BASIS: partial(_basis, unit=spec.unit, key=key),
    }
    values = np.full(len(kinds), np.nan)
    for kind, read in readers.items():
        is_of_kind = np.array([each == kind for each in kinds])
        sides = [numbers_in(table, title, is_of_kind, read, problems) for title in titles]
        values[is_of_kind] = np.mean(sides, axis=0)[is_of_kind]

    row_instruments = []
    for row, (row_kind, maturity) in enumerate(zip(kinds, maturities, strict=True)):
        if row_kind is None or maturity is None:
            continue
        if maturity in DAYS_TO_START and row_kind != POINTS:
            table.complain(problems, row, "maturity", f"{maturity} is quoted only in points")
        row_instruments.append(CrossCurrencyInstrument(row_kind, maturity))
    problems.raise_any()
    instruments = tuple(dict.fromkeys(row_instruments))
    quotes = pivot(table, [QuoteColumn(row_instruments, values)], instruments, problems)
    return CrossCurrencyFile(quotes, instruments)


def basis_swap_terms(spec: BasisSpec, pair: Pair, names: KnownNames) -> BasisSwapTerms:
    """Raises ValueError with the cause."""
    with_spread, flat = names.index(spec.index), names.index(spec.against)
    if {with_spread.currency, flat.currency} != {pair.unit, pair.price}:
        raise ValueError(
            f"one of index and against is in {pair.unit} and the other in {pair.price}, but "
            f"{with_spread.name} is in {with_spread.currency} and {flat.name} in {flat.currency}"
        )
    if spec.reset and spec.reset not in pair:
        raise ValueError(
            f"reset is the currency whose notional is constant: {pair.unit} or {pair.price}"
        )
    overnight = frequency(spec.frequency) if spec.frequency else _OVERNIGHT_FREQUENCY
    if spec.frequency and not (with_spread.overnight or flat.overnight):
        raise ValueError("frequency would have no effect: a term rate pays at its own tenor")
    first, second = (overnight if index.overnight else index.tenor for index in (with_spread, flat))
    return BasisSwapTerms((with_spread, flat), (first, second), spec.payment_lag, spec.reset)


def _usual_pip(pair: Pair) -> float | None:
    pips = {_YEN: 0.01, **dict.fromkeys(_FOUR_DECIMALS, 0.0001)}
    return pips.get(pair.price) if pair.unit in _FOUR_DECIMALS else None


def _points(text: str, pip: float | None, key: str) -> float:
    if pip is None:
        raise ValueError(f"say what one point of this pair is, as in {key}.pip = 0.0001")
    return cells.number(text) * pip


def _basis(text: str, unit: str | None, key: str) -> float:
    is_bare = unit is None and cells.NUMBER.fullmatch(text)
    if is_bare and abs(cells.number(text)) > _WIDEST_BARE_BASIS:
        raise ValueError(
            f'a basis of {text} needs its unit: write {text}bp, or set {key}.unit = "bp"'
        )
    return cells.rate(text, unit, f"{key}.unit")
