"""Quotes that a file lists one by one, for one date or with a `date` column, as a matrix."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.conventions.dates import Tenor
from g2risk.errors import InputError, abridge
from g2risk.market.quotes import QuoteTable
from g2risk.readers.market.layouts import with_time_unit
from g2risk.readers.market.series import row_days
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells, units
from g2risk.readers.tables.table import Table


@dataclass(frozen=True)
class QuoteColumn:
    """One column of quotes in a file, and what each of them is a quote of."""

    subjects: Sequence[Hashable]  # for each row: an instrument, a maturity, an expiry and tenor
    values: Floats  # (rows,), NaN where missing
    title: str = ""  # for messages, if the file has several such columns


def pivot(
    table: Table, columns: Sequence[QuoteColumn], subjects: Sequence[Hashable], problems: Problems
) -> QuoteTable:
    """The quotes as a matrix (dates, subjects). Two of one subject on one date are a fault.

    A file with no `date` column gives one row, which serves every date.
    """
    is_dated = "date" in table.names
    days = row_days(table, "date", problems).tolist() if is_dated else [0] * len(table.lines)
    problems.raise_any()
    quotes = [
        (day, line, subject, value)
        for column in columns
        for day, line, subject, value in zip(
            days, table.lines, column.subjects, column.values.tolist(), strict=True
        )
        if not math.isnan(value)
    ]
    if not quotes:
        raise InputError(f"{table.file}: every quote is missing")
    warn_of_missing_quotes(table, columns)

    dates = sorted({day for day, *_ in quotes})
    row_of = {day: row for row, day in enumerate(dates)}
    column_of = {subject: column for column, subject in enumerate(subjects)}
    values = np.full((len(dates), len(subjects)), np.nan)
    lines = np.full(values.shape, -1)  # where there is no quote; a DataFrame has a row 0
    for day, line, subject, value in quotes:
        cell = row_of[day], column_of[subject]
        if lines[cell] >= 0:
            relation = "duplicates" if values[cell] == value else "conflicts with"
            cause = f"this quote {relation} the one in row {lines[cell]}"
            problems.add(f"{table.file}, row {line}: {cause}", kind=table.file)
        values[cell] = value
        lines[cell] = line
    problems.raise_any()
    return QuoteTable(table.file, np.array(dates, np.int64) if is_dated else None, values, lines)


def warn_of_missing_quotes(table: Table, columns: Sequence[QuoteColumn]) -> None:
    """Name the cells that are empty, 'N/A' or the like."""
    places = [
        f"row {table.lines[row]} {column.title}".strip()
        for column in columns
        for row in np.flatnonzero(np.isnan(column.values))
    ]
    if places:
        table.warn(f"{table.file}: {len(places):,} missing quote(s) left out: {abridge(places)}")


def tenor_reader(table: Table, column: int) -> Callable[[str], Tenor]:
    """`quoted_tenor` for a column whose title may give the unit of its bare numbers."""
    if units.time_unit_of(table.header[column]) == "Y":
        return lambda text: quoted_tenor(f"{text}Y" if cells.NUMBER.fullmatch(text) else text)
    with_unit = with_time_unit(table, column)
    return lambda text: quoted_tenor(with_unit(text))


def quoted_tenor(text: str) -> Tenor:
    """A positive tenor in one spelling, so that 12M and 1Y are the same quote."""
    tenor = cells.calendar_tenor(text)
    if not tenor.count:
        raise ValueError("a tenor must be longer than 0")
    is_whole_years = tenor.months > 0 and tenor.months % 12 == 0
    return Tenor(tenor.months // 12, "Y") if is_whole_years else tenor
