"""Files of the deposits, FRAs, futures and swaps that a curve is bootstrapped from."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.calibration.instrument_curves import FUTURE, Instrument, InstrumentQuotes
from g2risk.conventions.dates import Tenor
from g2risk.conventions.indices import Index
from g2risk.errors import abridge
from g2risk.readers.market import futures, screens
from g2risk.readers.market.instrument_terms import read_instrument_terms
from g2risk.readers.market.layouts import BARE_TENOR
from g2risk.readers.market.quotes import QuoteColumn, pivot, tenor_reader
from g2risk.readers.market.series import or_missing
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurveSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table

_KIND_BY_TYPE = {
    "deposit": "deposit",
    "fra": "fra",
    "swap": "swap",
    "ois": "swap",
    "future": FUTURE,
    "futures": FUTURE,
}
_ONE_DAY_MATURITIES = ("ON", "TN")  # overnight and tomorrow-next
_FUTURES_COLUMNS = ("price", "convexity", "averaging")
_CONTRACT_COLUMNS = ("start", "maturity", "averaging")
_TENOR_SLACK = 0.04  # years: IMM quarters are 12 to 14 weeks long

_Value = TypeVar("_Value")
# A row's kind, start and maturity, as in `Instrument`.
_Outline = tuple[str, Tenor | int | None, Tenor | int | str]


def read_instruments(
    table: Table, spec: CurveSpec, key: str, index: Index, warn: Callable[[str], None]
) -> InstrumentQuotes:
    """The rates of instruments on `index`, from a row each: type, start, maturity, rate, and any
    other terms. With no type, the maturity tells it."""
    table = screens.with_maturities(table, _KIND_BY_TYPE)
    table.require("maturity")
    quote_columns = screens.quote_columns(table, key)
    problems = Problems()
    types = table.parse("type", _kind, problems) if "type" in table.names else None
    is_future = np.array([kind == FUTURE for kind in types or [None] * len(table.lines)], bool)
    outlines = _outlines(table, types, index, problems)
    read_rate = partial(cells.rate, unit=spec.unit, unit_key=f"{key}.unit")
    rates = _rates(table, quote_columns, is_future, read_rate, problems)
    read_convexity = partial(futures.convexity, unit=spec.unit)
    convexities = numbers_in(table, "convexity", is_future, read_convexity, problems)
    problems.raise_any()

    also_read = [table.names[column] for column in quote_columns]
    also_read += _FUTURES_COLUMNS if is_future.any() else ()
    kinds = [kind for kind, _, _ in outlines]
    terms, spreads = read_instrument_terms(table, kinds, index, spec.unit, problems, also_read)
    row_instruments = [
        Instrument(*outline, row_terms, spread)
        for outline, row_terms, spread in zip(outlines, terms, spreads, strict=True)
    ]
    instruments = tuple(dict.fromkeys(row_instruments))
    for warning in (*problems.warnings, *_doubts(table, instruments, index)):
        warn(warning)

    forward_rates = rates - np.nan_to_num(convexities)
    quotes = pivot(table, [QuoteColumn(row_instruments, forward_rates)], instruments, problems)
    unadjusted_rows = np.flatnonzero(is_future & np.isnan(convexities))
    return _without_settled_futures(
        InstrumentQuotes(
            file=quotes.file,
            dates=quotes.dates,
            values=quotes.values,
            lines=quotes.lines,
            instruments=instruments,
            interpolation=spec.interpolation or "log-linear",
            lines_without_convexity=frozenset(table.lines[row] for row in unadjusted_rows),
        )
    )


def _outlines(
    table: Table, types: Sequence[str | None] | None, index: Index, problems: Problems
) -> list[_Outline]:
    """Of each row that has no fault. `types` is None for a screen."""
    order = table.order_of("start", "maturity")
    read_tenor = tenor_reader(table, table.names.index("maturity"))

    kinds = types or [None] * len(table.lines)
    is_future = np.array([kind == FUTURE for kind in kinds], bool)

    def read_maturity(text: str) -> Tenor | int | str:
        is_count = types is None and BARE_TENOR.fullmatch(text)
        return read_tenor(text) if is_count else maturity_of(text, order)

    starts = _parsed(table, "start", ~is_future, partial(_start, order=order), problems)
    maturities = _parsed(table, "maturity", ~is_future, read_maturity, problems)
    contract_of = cache(partial(futures.contract, index=index, order=order))
    contract_cells = [table.texts(name) for name in _CONTRACT_COLUMNS if FUTURE in kinds]
    outlines: list[_Outline] = []
    for row, kind in enumerate(kinds):
        try:
            if kind == FUTURE:
                contract = contract_of(*(column[row] for column in contract_cells))
                outlines.append((contract.kind, contract.start, contract.end))
            elif row in starts and row in maturities:
                maturity = maturities[row]
                outlines.append(
                    (kind or screens.implied_kind(maturity, index), starts[row], maturity)
                )
        except ValueError as error:
            table.complain(problems, row, kind or "maturity", str(error))
    return outlines


def _rates(
    table: Table,
    columns: Sequence[int],
    is_future: Bools,
    read_rate: Callable[[str], float],
    problems: Problems,
) -> Floats:
    """(rows,) the mean of the columns. A future's price may stand in a column of its own."""

    def read_screen_rate(text: str) -> float:
        rate = read_rate(text)
        if futures.LOWEST_PRICE <= 100 * rate <= futures.HIGHEST_PRICE:
            raise ValueError(f"{text} looks like the price of a future; add a column type")
        return rate

    read = read_rate if "type" in table.names else read_screen_rate
    by_column = []
    for name in (table.names[column] for column in columns):
        of_futures = numbers_in(table, name, is_future, futures.rate_of_price, problems)
        of_others = numbers_in(table, name, ~is_future, read, problems)
        by_column.append(np.where(is_future, of_futures, of_others))
    rates = np.mean(by_column, axis=0)
    if "price" in table.names and table.names.index("price") not in columns:
        is_empty = is_future & np.array(list(map(cells.is_missing, table.texts(columns[0]))))
        of_prices = numbers_in(table, "price", is_empty, futures.rate_of_price, problems)
        rates = np.where(is_empty, of_prices, rates)
    return rates


def numbers_in(
    table: Table, name: str, is_wanted: Bools, read: Callable[[str], float], problems: Problems
) -> Floats:
    """(rows,) a column's numbers in some rows; NaN in the others, and where one is missing."""
    values = np.full(len(is_wanted), np.nan)
    by_row = _parsed(table, name, is_wanted, or_missing(read), problems)
    values[list(by_row)] = list(by_row.values())
    return values


def _parsed(
    table: Table, name: str, is_wanted: Bools, read: Callable[[str], _Value], problems: Problems
) -> dict[int, _Value]:
    """`Table.parse` for some rows: the value in each one that has no fault."""
    texts = table.texts(name) if is_wanted.any() else []
    read_text = cache(lambda text: read(table.plain(text, name)))
    values = {}
    for row in np.flatnonzero(is_wanted).tolist():
        try:
            values[row] = read_text(texts[row])
        except ValueError as error:
            table.complain(problems, row, name, str(error))
    return values


def _doubts(table: Table, instruments: Sequence[Instrument], index: Index) -> list[str]:
    """Of rows that may not be rates of a term index."""
    if index.overnight:
        return []
    doubts = []
    deposits = [one.maturity for one in instruments if one.kind == "deposit"]
    if "type" not in table.names and set(deposits) - {index.tenor}:
        doubts.append(
            f"{table.file}: {abridge(deposits, 12)} are read as deposits, being under a year, and "
            f"set the curve of {index.name} though not all have its tenor; add a column type if "
            "they are something else"
        )
    other_tenors = [
        one
        for one in instruments
        if one.future
        and abs((one.future.end - one.future.start) / 365 - index.tenor.years) > _TENOR_SLACK
    ]
    if other_tenors:
        doubts.append(
            f"{table.file}: the period of {abridge(other_tenors, 3)} is not that of {index.name}, "
            "so any basis between the two tenors is lost"
        )
    return doubts


def _without_settled_futures(quotes: InstrumentQuotes) -> InstrumentQuotes:
    """A history may go on showing a contract's final price, which says nothing of the curve."""
    if quotes.dates is None:
        return quotes
    values = quotes.values.copy()
    for column, instrument in enumerate(quotes.instruments):
        if instrument.future:
            values[quotes.dates > instrument.future.last_day, column] = np.nan
    return replace(quotes, values=values)


def _kind(text: str) -> str:
    return cells.keyword("type", text, _KIND_BY_TYPE)


def _start(text: str, order: str | None) -> Tenor | int | None:
    """A tenor from spot or a day; None for spot itself."""
    return None if text.lower() in ("", "spot") else cells.day_or_tenor(text, order)


def maturity_of(text: str, order: str | None) -> Tenor | int | str:
    """A tenor from the start or a day; or 'ON' or 'TN'. They may have a slash, like 'S/N'."""
    code = text.upper().replace("/", "")
    if code == "SN":
        return Tenor(1, "D")
    return code if code in _ONE_DAY_MATURITIES else cells.day_or_tenor(text, order)
