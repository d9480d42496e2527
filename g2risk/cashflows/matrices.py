"""The sparse matrices that say how much of each flow each row holds."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy.sparse import csc_array, hstack, sparray

from g2risk.arrays import Floats, Ints, expand

# (new rows, rows): how much of each row goes into each new one
RowWeights: TypeAlias = sparray | Floats


def sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csc_array:
    """A matrix from its entries. Those in the same place are added up."""
    if (columns[1:] > columns[:-1]).all():  # nothing to sort or add up, which is far quicker
        starts = np.zeros(shape[1] + 1, np.int32)
        starts[columns + 1] = 1
        entries = np.array(values), rows.astype(np.int32), starts.cumsum(dtype=np.int32)
        return csc_array(entries, shape=shape)
    return csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def grouping(groups: Ints, count: int) -> csc_array:
    """(count, rows) weights that add each row to its group, given `groups` (rows,)."""
    rows = len(groups)
    return csc_array((np.ones(rows), groups, np.arange(rows + 1)), shape=(count, rows))


def diagonal(values: Floats) -> csc_array:
    positions = np.arange(len(values))
    return sparse(values, positions, positions, (len(values), len(values)))


def selection(chosen: Ints, rows: int) -> RowWeights:
    """(chosen, rows) weights that pick out some rows."""
    return grouping(chosen, rows).T


def used_columns(matrix: csc_array) -> Ints:
    """The positions of the columns that have an entry."""
    return np.flatnonzero(np.diff(matrix.indptr))


def without_empty_columns(matrix: csc_array) -> csc_array:
    """With only its `used_columns`."""
    starts = matrix.indptr[np.append(used_columns(matrix), -1)]
    shape = matrix.shape[0], len(starts) - 1
    return csc_array((matrix.data.copy(), matrix.indices.copy(), starts), shape=shape)


def run_of_rows(matrix: csc_array, rows: range) -> csc_array:
    """Consecutive rows, without the entries that are 0. This is quicker than a product."""
    kept = np.flatnonzero((matrix.indices >= rows.start) & (matrix.indices < rows.stop))
    kept = kept[matrix.data[kept] != 0]
    starts = np.searchsorted(kept, matrix.indptr).astype(matrix.indptr.dtype)
    entries = matrix.data[kept], matrix.indices[kept] - rows.start, starts
    return csc_array(entries, shape=(len(rows), matrix.shape[1]))


def added_by_column(matrices: Sequence[csc_array], columns: Ints, count: int) -> csc_array:
    """(rows, count) the sum of some matrices, given where each one's `columns` go, one matrix's
    after another's."""
    side_by_side = hstack(matrices, format="coo")
    shape = side_by_side.shape[0], count
    return sparse(side_by_side.data, side_by_side.row, columns[side_by_side.col], shape)


def places_of(rows: Ints, row_count: int) -> Ints:
    """(row_count,) where each row stands among `rows`; -1 for one that is not there."""
    places = np.full(row_count, -1)
    places[rows] = np.arange(len(rows))
    return places


def entries_of_columns(matrix: csc_array, columns: Ints) -> tuple[Ints, Ints, Floats]:
    """The rows, the positions among `columns`, and the values of those columns' entries. This is
    far quicker than indexing the matrix."""
    starts = matrix.indptr[columns]
    position, within = expand(matrix.indptr[columns + 1] - starts)
    entries = starts[position] + within
    return matrix.indices[entries].astype(np.int64), position, matrix.data[entries]


def columns_of_rows(matrix: csc_array, columns: Ints, places: Ints) -> tuple[Ints, csc_array]:
    """The positions among `columns` of those that a row with a place holds (see `places_of`), and
    the matrix (those rows, those columns)."""
    row, position, value = entries_of_columns(matrix, columns)
    kept = np.flatnonzero(places[row] >= 0)
    starts = np.flatnonzero(np.diff(position[kept], prepend=-1))
    entries = value[kept], places[row[kept]], np.append(starts, len(kept))
    return position[kept[starts]], csc_array(entries, shape=(places.max() + 1, len(starts)))
