"""Files of discount factors, zero rates or par yields at a curve's pillars.

A file is either one curve, with a row per pillar, or a history, which `pillar_histories` reads.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from g2risk.conventions.dates import Tenor
from g2risk.errors import InputError
from g2risk.market.quotes import PillarQuotes
from g2risk.readers.market.layouts import (
    BARE_TENOR,
    VALUE_NAMES,
    first_column_named,
    value_column,
    with_time_unit,
    without_notes,
)
from g2risk.readers.market.pillar_histories import read_history
from g2risk.readers.market.publishers import compounding_of
from g2risk.readers.market.quotes import QuoteColumn, warn_of_missing_quotes
from g2risk.readers.market.series import numbers
from g2risk.readers.market.tenor_titles import tenor_columns
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurveSpec
from g2risk.readers.tables import cells, units
from g2risk.readers.tables.table import Table

_LARGEST_DISCOUNT_FACTOR = 3.0
_PILLAR_NAMES = ("tenor", "maturity", "date")
_WHOLE_MONTH_TOLERANCE = 1e-3  # in months, so that 0.0833 years is 1M


def read_pillars(
    tables: list[Table], spec: CurveSpec, key: str, warn: Callable[[str], None]
) -> PillarQuotes:
    """The quotes of one curve, or of a history, which may be spread over several files."""
    if len(tables) == 1 and not tenor_columns(tables[0], key):
        return _read_one_curve(tables[0], spec, key)
    assert spec.quotes is not None
    history = read_history(tables, _quote_reader(spec, key), key, warn)
    return PillarQuotes(
        file=history.file,
        dates=history.days,
        values=history.values,
        lines=history.lines,
        pillars=history.tenors,
        kind=spec.quotes,
        compounding=compounding_of(tables[0], spec, key),
        interpolation=spec.interpolation or "log-linear",
    )


def _read_one_curve(table: Table, spec: CurveSpec, key: str) -> PillarQuotes:
    """The quotes (1, pillars) in a file with a row per pillar. They serve every as-of date."""
    assert spec.quotes is not None
    pillar_column = _pillar_column(table)
    quote_column = value_column(table, key, pillar_column)
    table = without_notes(table, pillar_column)
    problems = Problems()
    order = table.order_of(pillar_column)
    with_unit = with_time_unit(table, pillar_column)
    pillars = table.parse(pillar_column, lambda text: _pillar(with_unit(text), order), problems)
    quotes = numbers(table, quote_column, _quote_reader(spec, key), problems)
    problems.raise_any()
    if np.isnan(quotes).all():
        raise InputError(f"{table.file}: every quote is missing")
    warn_of_missing_quotes(table, [QuoteColumn(pillars, quotes)])
    return PillarQuotes(
        file=table.file,
        dates=None,
        values=quotes[None],
        lines=np.array([table.lines]),
        pillars=tuple(pillar for pillar in pillars if pillar is not None),
        kind=spec.quotes,
        compounding=compounding_of(table, spec, key),
        interpolation=spec.interpolation or "log-linear",
    )


def _pillar_column(table: Table) -> int:
    """The column that is named as pillars are; else the first, unless that is plainly of rates."""
    column = first_column_named(table, _PILLAR_NAMES)
    if table.names[column] not in VALUE_NAMES:
        return column
    return next((n for n, title in enumerate(table.header) if units.time_unit_of(title)), column)


def _quote_reader(spec: CurveSpec, key: str) -> Callable[[str], float]:
    if spec.quotes == "discount":
        return discount_factor
    return partial(cells.rate, unit=spec.unit, unit_key=f"{key}.unit")


def discount_factor(text: str) -> float:
    value = cells.number(text)
    if not 0 < value < _LARGEST_DISCOUNT_FACTOR:
        raise ValueError(f"{text} is not a discount factor, such as 0.97")
    return value


def _pillar(text: str, order: str | None) -> Tenor | int:
    """A tenor or a day. A number of years becomes whole months if it can, and else days."""
    if not BARE_TENOR.fullmatch(text):
        return cells.day_or_tenor(text, order)
    years = float(text)
    months = 12 * years
    if abs(months - round(months)) < _WHOLE_MONTH_TOLERANCE:
        return cells.calendar_tenor(f"{round(months)}M")
    return cells.calendar_tenor(f"{round(365 * years)}D")
