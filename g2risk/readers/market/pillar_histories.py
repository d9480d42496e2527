"""Histories of a curve: files with a row per date, and a tenor in the title of each column."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import Tenor, iso
from g2risk.errors import InputError, abridge
from g2risk.readers.market.layouts import date_column
from g2risk.readers.market.series import by_date, numbers
from g2risk.readers.market.tenor_titles import tenor_columns
from g2risk.readers.problems import Problems
from g2risk.readers.tables.table import Table


@dataclass(frozen=True)
class PillarHistory:
    """A curve's quotes by date and tenor, from one file or several."""

    file: str
    tenors: tuple[Tenor, ...]
    days: Ints  # (dates,), increasing
    values: Floats  # (dates, tenors), as decimals; NaN where missing
    lines: Ints  # (dates, tenors), each value's row number in its file


def read_history(
    tables: list[Table], read_quote: Callable[[str], float], key: str, warn: Callable[[str], None]
) -> PillarHistory:
    """The one history in these files, which may hold other dates, or other tenors."""
    history = _merge([_read_file(table, read_quote, key) for table in tables])
    _warn_if_longest_tenor_is_empty(history, warn)
    return history


def _read_file(table: Table, read_quote: Callable[[str], float], key: str) -> PillarHistory:
    tenor_by_column = tenor_columns(table, key)
    if not tenor_by_column:
        raise InputError(
            f"{table.file}: in a list, each file is a history with tenors in its header"
        )
    problems = Problems()
    columns = [numbers(table, column, read_quote, problems) for column in tenor_by_column]
    days, values, lines = by_date(table, date_column(table), np.column_stack(columns), problems)
    return PillarHistory(
        file=table.file,
        tenors=tuple(tenor_by_column.values()),
        days=days,
        values=values,
        lines=np.broadcast_to(lines[:, None], values.shape),
    )


def _merge(histories: list[PillarHistory]) -> PillarHistory:
    """One history with every date and tenor. Where two columns overlap, they must agree."""
    tenors = tuple(dict.fromkeys(tenor for history in histories for tenor in history.tenors))
    column_of = {tenor: column for column, tenor in enumerate(tenors)}
    days = np.unique(np.concatenate([history.days for history in histories]))
    values = np.full((len(days), len(tenors)), np.nan)
    lines = np.full(values.shape, -1)  # where no file has a cell
    for history in histories:
        rows = np.searchsorted(days, history.days)
        for position, tenor in enumerate(history.tenors):
            column = column_of[tenor]
            new_values = history.values[:, position]
            new_lines = history.lines[:, position]
            old_values = values[rows, column]
            old_lines = lines[rows, column]
            clashes = np.flatnonzero(np.abs(old_values - new_values) > 0)  # NaN never clashes
            if clashes.size:
                raise InputError(
                    f"{history.file}, row {new_lines[clashes[0]]}: {tenor} on "
                    f"{iso(history.days[clashes[0]])} already has another value"
                )
            keeps_old_line = (old_lines >= 0) & np.isnan(new_values)
            values[rows, column] = np.fmax(old_values, new_values)  # whichever is not NaN
            lines[rows, column] = np.where(keeps_old_line, old_lines, new_lines)
    files = abridge((history.file for history in histories), 2)
    return PillarHistory(files, tenors, days, values, lines)


def _warn_if_longest_tenor_is_empty(history: PillarHistory, warn: Callable[[str], None]) -> None:
    """Warn of the sign that rows with fewer tenors were pasted in, a column too far left."""
    longest = int(np.argmax([tenor.after(0) for tenor in history.tenors]))
    days = history.days[np.isnan(history.values[:, longest])]
    if days.size:
        warn(
            f"{history.file}: the longest pillar, {history.tenors[longest]}, is empty on "
            f"{len(days):,} date(s) from {iso(days[0])} to {iso(days[-1])}; check that those rows' "
            "values sit under the right tenors"
        )
