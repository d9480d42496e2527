"""The Black volatilities of an exchange rate's at-the-money options, in a file or in the job."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from g2risk.calibration.fx_volatility import FxQuotes
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.errors import InputError
from g2risk.readers.market.layouts import first_column_named, label_columns, value_column
from g2risk.readers.market.quotes import QuoteColumn, pivot, quoted_tenor, tenor_reader
from g2risk.readers.market.series import numbers
from g2risk.readers.problems import Problems
from g2risk.readers.schema import FxVolatilitySpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.headers import name_of
from g2risk.readers.tables.table import Table

HIGHEST_VOLATILITY = 1.0  # a bare number above this is in percent
_EXPIRY_NAMES = ("expiry", "tenor", "maturity", "term")
_VOLATILITY_NAMES = ("vol", "volatility", "atm", "mid")


def read_fx_vols(table: Table, spec: FxVolatilitySpec, key: str, pair: Pair) -> FxQuotes:
    """A file has a row for each expiry and perhaps date; or else a row for each date, and a column
    for each expiry. `key` names the job's table in messages."""
    problems = Problems()
    read_quote = partial(_quote, unit=spec.unit, fix=f'set {key}.unit = "percent"')
    columns = []
    if expiry_by_column := _expiries_in_titles(table):
        if spec.column:
            raise InputError(f"{table.file}: its columns are expiries, so leave out {key}.column")
        for position, expiry in expiry_by_column.items():
            values = numbers(table, position, read_quote, problems)
            columns.append(QuoteColumn([expiry] * len(values), values, f"under {expiry}"))
    else:
        position, *_ = label_columns(table, *_EXPIRY_NAMES)
        row_expiries = table.parse(position, tenor_reader(table, position), problems)
        values = numbers(table, _quote_column(table, key, position, pair), read_quote, problems)
        columns.append(QuoteColumn(row_expiries, values))
    problems.raise_any()
    listed = {each for column in columns for each in column.subjects if isinstance(each, Tenor)}
    expiries = tuple(sorted(listed, key=lambda expiry: (expiry.years, expiry.unit)))
    quotes = pivot(table, columns, expiries, problems)
    return FxQuotes(quotes.file, quotes.dates, quotes.values, quotes.lines, expiries)


def inline_fx_vols(texts: Mapping[str, str], place: str) -> FxQuotes:
    """From the job's quotes by expiry, which are at `place` in it."""
    problems = Problems()
    quotes: dict[Tenor, float] = {}
    for label, text in texts.items():
        with problems.collecting(f"{place}.{label}"):
            expiry = quoted_tenor(label)
            if expiry in quotes:
                raise ValueError(f"{expiry} has a quote already")
            quotes[expiry] = _quote(text, None, f'write "{text}%"')
    problems.raise_any()
    expiries = tuple(sorted(quotes, key=lambda expiry: expiry.years))
    values = np.array([[quotes[expiry] for expiry in expiries]])
    return FxQuotes(place, None, values, np.zeros(values.shape, np.int64), expiries)


def _quote(text: str, unit: str | None, fix: str) -> float:
    value = cells.rate(text, unit or "decimal")
    if value <= 0:
        raise ValueError(f"{text} is no volatility, which is above 0")
    is_decimal = unit in (None, "decimal") and text[-1].isdigit()
    if is_decimal and value > HIGHEST_VOLATILITY:
        raise ValueError(f"{text} would be a volatility of {value:.0%}; if it is in percent, {fix}")
    return value


def _expiries_in_titles(table: Table) -> dict[int, Tenor]:
    """By position. There are none, unless every column but the date has one."""
    positions = [position for position, name in enumerate(table.names) if name != "date"]
    try:
        return {position: quoted_tenor(table.title(position)) for position in positions}
    except ValueError:
        return {}


def _quote_column(table: Table, key: str, expiries: int, pair: Pair) -> int:
    """The job's; else that of the pair, either way round, or of volatilities; else the only one."""
    assert isinstance(table.spec, FxVolatilitySpec)
    titles = [f"{way.unit}{mark}{way.price}" for way in (pair, pair.inverse) for mark in ("", "/")]
    names = [*map(name_of, titles), *_VOLATILITY_NAMES]
    if not table.spec.column and set(names).intersection(table.names):
        title = table.header[first_column_named(table, names)]
        table = replace(table, spec=table.spec.model_copy(update={"column": title}))
    return value_column(table, key, expiries)
