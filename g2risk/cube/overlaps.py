"""Where the cells at some positions along each dimension lie among an array's chunks."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from g2risk.arrays import Ints
from g2risk.cube.layout import Chunk, StoredArray

Positions = Sequence[Ints | range]  # along each dimension, in any order
Index = tuple[slice | Ints, ...]
_Run = tuple[int, slice | Ints, slice | Ints]  # a chunk's number; where in it; where in the values


@dataclass(frozen=True, slots=True)
class Overlap:
    """The cells that a chunk and some values share, as an index into each of the two."""

    chunk: Chunk
    in_chunk: Index
    in_values: Index


def overlaps(array: StoredArray, positions: Positions) -> Iterator[Overlap]:
    """One for each chunk that holds any cell of the positions' outer product."""
    by_dim = [_runs(along, size) for along, size in zip(positions, array.chunks, strict=True)]
    for runs in product(*by_dim):
        chunk, in_chunk, in_values = zip(*runs, strict=True) if runs else ((), (), ())
        yield Overlap(chunk, outer(in_chunk), outer(in_values))


def outer(indices: Sequence[slice | Ints]) -> Index:
    """The index that takes each dimension's slice or positions by themselves."""
    if sum(not isinstance(index, slice) for index in indices) <= 1:
        return tuple(indices)
    return np.ix_(*map(as_positions, indices))


def as_positions(index: slice | range | Ints) -> Ints:
    return np.arange(index.start, index.stop) if isinstance(index, slice | range) else index


def _runs(positions: Ints | range, chunk_size: int) -> list[_Run]:
    if not len(positions):
        return []
    if isinstance(positions, range):
        first, stop = positions.start, positions.stop
        runs: list[_Run] = []
        for number in range(first // chunk_size, -(-stop // chunk_size)):
            edge = number * chunk_size
            start, end = max(edge, first), min(edge + chunk_size, stop)
            runs.append(
                (number, slice(start - edge, end - edge), slice(start - first, end - first))
            )
        return runs

    numbers, within = np.divmod(positions, chunk_size)
    order = np.argsort(numbers, kind="stable")
    by_chunk = np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)
    return [(int(numbers[rows[0]]), _compact(within[rows]), _compact(rows)) for rows in by_chunk]


def _compact(positions: Ints) -> slice | Ints:
    """A slice, if they are consecutive: it copies much faster."""
    if len(positions) == 1 or (np.diff(positions) == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions
