"""A DataFrame, a Series or some dicts, as the content of the file that they stand for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from g2risk.errors import InputError
from g2risk.readers.python_cells import cell_text, column_texts, is_short_float
from g2risk.readers.tables.headers import name_of
from g2risk.readers.tables.stored_frames import stored_frame

_ID_NAMES = frozenset({"id", "trade_id"})
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_Column = tuple[str, list[str]]  # a title, and the cells under it


@dataclass(frozen=True)
class TableKind:
    """What a job's key expects of its table."""

    labels: tuple[str, ...] = ()  # the titles of unnamed index levels that hold no dates
    has_trades: bool = False  # a row is a trade


def is_table(value: object) -> bool:
    """Whether it is a frame, a Series, a dict of cells or of columns, or a list of dicts."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(row, Mapping) for row in value)
    return isinstance(value, pd.DataFrame | pd.Series | Mapping)


def is_one_row(value: object) -> bool:
    """Whether it is a dict of cells, and not of columns."""
    return isinstance(value, Mapping) and not any(map(pd.api.types.is_list_like, value.values()))


def has_id(row: Mapping[Any, Any]) -> bool:
    return not _ID_NAMES.isdisjoint(name_of(str(title)) for title in row)


def table_content(table: Any, name: str, kind: TableKind) -> bytes:
    """Of anything that `is_table`. Messages call it `name`."""
    if isinstance(table, pd.Series):
        table = _row_of(table) if kind.has_trades else table.to_frame(_series_title(table))
    if isinstance(table, Mapping):
        table = [table] if is_one_row(table) else _frame_of_columns(table, name)
    if isinstance(table, pd.DataFrame):
        lines, columns = _frame_cells(table, name, kind)
    else:
        lines, columns = list(range(len(table))), _record_cells(table)
    return stored_frame([title for title, _ in columns], lines, [texts for _, texts in columns])


def _row_of(trade: pd.Series) -> dict[Any, Any]:
    """A row of a frame that is indexed by id has that id as its name."""
    row = trade.to_dict()
    return row if has_id(row) or trade.name is None else {"id": trade.name, **row}


def _series_title(series: pd.Series) -> str:
    """A row of a history has its date as its name, which is no title."""
    return series.name if isinstance(series.name, str) else "value"


def _frame_of_columns(columns: Mapping[Any, Any], name: str) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except (ValueError, TypeError) as error:
        raise InputError(f"{name}: these columns make no table: {error}") from None


def _record_cells(rows: Sequence[Mapping[Any, Any]]) -> list[_Column]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return [(cell_text(key), [cell_text(row.get(key)) for row in rows]) for key in keys]


def _frame_cells(
    frame: pd.DataFrame, name: str, kind: TableKind
) -> tuple[list[int], list[_Column]]:
    """The number by which messages call each row; and the index, if it is data, and the columns."""
    if frame.columns.nlevels > 1:
        raise InputError(f"{name}: its columns have {frame.columns.nlevels} levels; give them one")
    columns = list(zip(column_texts(frame.columns), _texts_by_column(frame), strict=True))
    index = frame.index
    positions = list(range(len(index)))
    if not _only_numbers_rows(frame):
        return positions, [*_index_cells(index, columns, kind), *columns]
    labels_are_clear = index.is_unique and not index.hasnans and not (index < 0).any()
    return index.tolist() if labels_are_clear else positions, columns


def _texts_by_column(frame: pd.DataFrame) -> list[list[str]]:
    """Taking a column out of a frame costs far more than a few cells do."""
    if len(frame) == 1 and not any(map(is_short_float, frame.dtypes)):
        return [[cell_text(cell)] for cell in frame.to_numpy(object)[0]]
    return [column_texts(column) for _, column in frame.items()]


def _only_numbers_rows(frame: pd.DataFrame) -> bool:
    """Whether the index is whole numbers with no name. Beside a single column, those are years,
    unless they count from 0."""
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        return False
    return frame.shape[1] > 1 or index.equals(pd.RangeIndex(len(index)))


def _index_cells(index: pd.Index, columns: list[_Column], kind: TableKind) -> Iterator[_Column]:
    """Each level, but for one that a column repeats or, having no name, would compete with."""
    taken = {name_of(title) for title, _ in columns}
    if taken & _ID_NAMES:
        taken |= _ID_NAMES
    labels = iter(kind.labels)
    is_only_label = bool(kind.labels) and index.nlevels == len(columns) == 1  # such as maturities
    may_be_dated = not (kind.has_trades or is_only_label)
    for position, level_name in enumerate(index.names):
        texts = column_texts(index.get_level_values(position))
        if level_name is not None:
            if (cell_text(level_name), texts) not in columns:
                yield cell_text(level_name), texts
            continue
        has_dates = may_be_dated and all(map(_ISO_DATE.match, filter(None, texts)))
        title = "date" if has_dates else next(labels, "")
        if title not in taken and all(texts != cells for _, cells in columns):
            yield title, texts
