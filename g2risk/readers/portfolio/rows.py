"""The rows of a table of trades or of legs, as arrays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar, cast

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.dates import Tenor
from g2risk.products.bond_option import STRIKE
from g2risk.products.catalogue import Catalogue
from g2risk.products.fx import PAIR
from g2risk.readers import limits
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio import numbers
from g2risk.readers.portfolio.products import lists_column, products_by_text, read_signs
from g2risk.readers.portfolio.terms import UNREADABLE, read_terms
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.number_columns import read_numbers
from g2risk.readers.tables.table import Table
from g2risk.trades.columns import Column, DateColumn, NumberColumn
from g2risk.trades.coupon_formulas import CouponFormulas
from g2risk.trades.dated_values import DatedValues
from g2risk.trades.dates import NO_DAY, DatesOrTenors
from g2risk.trades.features import LAST_REGULAR_DATE
from g2risk.trades.table import Trades

_Value = TypeVar("_Value")
_NO_TIME = Tenor(0, "D")
_MAIN_DATES = ("start", "maturity", "expiry", "trade_date")
# How many years before the as-of date a two-digit year may lie, in a trade's first and last dates.
_YEARS_SINCE_START = 50
_YEARS_SINCE_END = 20


@dataclass(frozen=True)
class Reading:
    """What the job says about how to read its portfolio's cells."""

    names: KnownNames
    rate_unit: str | None

    @property
    def first_start_year(self) -> int:
        return max(self.names.as_of_year - _YEARS_SINCE_START, limits.FIRST_YEAR)

    @property
    def first_end_year(self) -> int:
        return max(self.names.as_of_year - _YEARS_SINCE_END, limits.FIRST_YEAR)

    def reader_of(self, table: Table, column: Column) -> Callable[[str], float] | None:
        """For a product's own column of numbers or of dates; None for any other."""
        if isinstance(column, NumberColumn):
            return numbers.reader_of(column.unit, self.rate_unit)
        if not isinstance(column, DateColumn):
            return None
        order = table.order_of(*_MAIN_DATES, column.name)
        year = self.first_end_year if column == LAST_REGULAR_DATE else self.first_start_year
        return partial(cells.day, order=order, first_year=year)


def read_rows(
    table: Table, catalogue: Catalogue, reading: Reading, problems: Problems
) -> tuple[Trades, Bools]:
    """Every row, all in one book and with no side tables; and which of them have no fault."""
    distinct_terms, terms_code = read_terms(table, catalogue, reading.names, problems)
    table, on_pairs = _without_fx_strikes(table, catalogue)
    columns = _ColumnReader(table, problems, is_sound=terms_code != UNREADABLE)
    rate_unit = reading.rate_unit
    order = table.order_of(*_MAIN_DATES)
    first_group = np.zeros(len(table.lines), np.int64)
    trades = Trades(
        distinct_terms=distinct_terms,
        amortisation=DatedValues.none(),
        coupon_formulas=CouponFormulas.none(),
        number=np.arange(len(table.lines)),
        line=np.array(table.lines, np.int64),
        id=np.array(table.texts("id"), object),
        book=first_group,
        netting_set=first_group,
        terms_code=terms_code,
        sign=read_signs(table, catalogue, problems),
        notional=columns.numbers("notional", numbers.notional, default=None),
        rate=columns.numbers("rate", partial(numbers.fixed_rate, rate_unit=rate_unit)),
        spread=columns.numbers("spread", partial(numbers.other_rate, rate_unit=rate_unit)),
        start=columns.dates_or_tenors("start", order, reading.first_start_year),
        maturity=columns.dates_or_tenors("maturity", order, reading.first_end_year, required=True),
        expiry=columns.dates_or_tenors("expiry", order, reading.first_end_year),
        by_column=_own_columns(columns, catalogue, reading),
        trade_date=columns.dates(
            "trade_date", partial(cells.day, order=order, first_year=reading.first_start_year)
        ),
    )
    if on_pairs:
        trades = _with_fx_strikes(trades, replace(columns, table=on_pairs))
    return trades, columns.is_sound


def _without_fx_strikes(table: Table, catalogue: Catalogue) -> tuple[Table, Table | None]:
    """The strike of an FX trade is an exchange rate, and not a bond's price. This gives the table
    with only the other trades' strikes, and with only the FX trades', if there are any."""
    products = products_by_text(table, catalogue)
    types = {text for text, product in products.items() if lists_column(product, PAIR.name)}
    if not types:
        return table, None
    rows = list(zip(table.texts("type"), table.texts(STRIKE.name), strict=True))
    return (
        table.with_texts(STRIKE.name, ["" if type_ in types else text for type_, text in rows]),
        table.with_texts(STRIKE.name, [text if type_ in types else "" for type_, text in rows]),
    )


def _with_fx_strikes(trades: Trades, columns: "_ColumnReader") -> Trades:
    """For `par`, see `FxTrade`."""
    strikes = columns.numbers(STRIKE.name, numbers.exchange_strike)
    of_all = trades.by_column.get(STRIKE.name, 0.0) + np.nan_to_num(strikes)
    return replace(
        trades,
        rate=np.where(np.isnan(strikes), np.nan, trades.rate),
        by_column={**trades.by_column, STRIKE.name: of_all},
    )


@dataclass(frozen=True)
class _ColumnReader:
    """Reads whole columns, and clears `is_sound` (rows,) wherever a cell has a fault."""

    table: Table
    problems: Problems
    is_sound: Bools

    def numbers(
        self, name: str, read: Callable[[str], float], default: float | None = 0.0
    ) -> Floats:
        """With no `default`, an empty cell is a fault."""

        def read_or_default(text: str) -> float:
            return read(text) if text or default is None else default

        values, are_sound = read_numbers(self.table, name, read_or_default, self.problems)
        self.is_sound[~are_sound] = False
        return values

    def dates(self, name: str, read: Callable[[str], float]) -> Ints:
        if name not in self.table.names:
            return np.full(len(self.is_sound), NO_DAY)
        return np.array(self._values(name, read, float(NO_DAY), stand_in=NO_DAY), np.int64)

    def dates_or_tenors(
        self, name: str, order: str | None, first_year: int, required: bool = False
    ) -> DatesOrTenors:
        def read(text: str) -> int | Tenor:
            if text.lower() == "spot":
                return _NO_TIME
            return cells.day_or_tenor(text, order, first_year)

        if name not in self.table.names and not required:
            return DatesOrTenors.empty(len(self.is_sound))
        default = None if required else _NO_TIME
        return DatesOrTenors.of(self._values(name, read, default, stand_in=_NO_TIME))

    def _values(
        self, name: str, read: Callable[[str], _Value], default: _Value | None, stand_in: _Value
    ) -> list[_Value]:
        def read_or_default(text: str) -> _Value:
            return read(text) if text or default is None else default

        values = self.table.parse(name, read_or_default, self.problems)
        if None not in values:
            return cast(list[_Value], values)
        self.is_sound[[row for row, value in enumerate(values) if value is None]] = False
        return [stand_in if value is None else value for value in values]


def _own_columns(
    columns: _ColumnReader, catalogue: Catalogue, reading: Reading
) -> Mapping[str, Floats | Ints]:
    """The products' numbers and dates, in the columns that are not empty."""
    table = columns.table
    by_column: dict[str, Floats | Ints] = {}
    for name, column in catalogue.columns.items():
        if name not in table.names or not any(table.texts(name)):
            continue
        if read := reading.reader_of(table, column):
            if isinstance(column, NumberColumn):
                by_column[name] = columns.numbers(name, read, column.default)
            else:
                by_column[name] = columns.dates(name, read)
    return by_column
