"""What a cube holds, and how it is cut into chunks.

Every result has `as_of` as its first dimension. A date's position along it is its *slot*. A Group
is what one date's portfolio gives; `catalogue.py` finds it a place among those of other dates.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod

import numpy as np

FORMAT = 2
ALL = "(all)"  # the label of the row that adds up every book
DATE_UNITS = "days since 1970-01-01"
UNNAMED_MONEY = "currency"  # the units of amounts, where a job states none
CHECKSUM_BYTES = 4
TEXT = "string"  # zarr's name for the data type
COMPARING_GROUPS = ("backtest", "explain")  # their figures depend on earlier dates too
_USUAL_TEXT_BYTES = 16
Chunk = tuple[int, ...]  # its position in the grid of chunks
Region = Mapping[str, slice]  # by dimension; one not named is whole


@dataclass(frozen=True)
class Labels:
    """The labels of a dimension, or another coordinate along it."""

    name: str
    values: Sequence[str | float] | np.ndarray
    long_name: str
    units: str = "1"
    along: str | None = None  # its dimension, if not its own

    @property
    def is_text(self) -> bool:
        return isinstance(self.values[0], str)


@dataclass(frozen=True)
class Variable:
    """An array with a value for each as-of date. A field of a measure's result declares it."""

    name: str
    dims: tuple[str, ...]  # after as_of
    long_name: str
    units: str
    chunks: Mapping[str, int] = field(default_factory=dict)  # whole along any other dimension
    dtype: str = "float64"
    is_coordinate: bool = False  # it labels the other variables along its dimensions
    has_holes: bool = False  # NaN may be a result


@dataclass(frozen=True)
class Group:
    """Variables and the labels of their dimensions, which xarray opens as one dataset."""

    name: str
    labels: tuple[Labels, ...]
    variables: tuple[Variable, ...]

    def within(self, paths: Container[str]) -> "Group":
        """With only the variables that have one of these paths."""
        kept = (each for each in self.variables if f"{self.name}/{each.name}" in paths)
        return replace(self, variables=tuple(kept))

    def arrays(self, dates: int) -> Iterator["StoredArray"]:
        """Each variable in the chunks that tasks write, for so many dates."""
        sizes = {labels.name: len(labels.values) for labels in self.labels}
        for variable in self.variables:
            shape = [sizes[dim] for dim in variable.dims]
            wanted = [variable.chunks.get(dim, sizes[dim]) for dim in variable.dims]
            yield StoredArray(
                path=f"{self.name}/{variable.name}",
                dims=("as_of", *variable.dims),
                shape=(dates, *shape),
                chunks=(1, *map(min, wanted, shape)),
                dtype=variable.dtype,
                has_holes=variable.has_holes,
            )


@dataclass(frozen=True)
class StoredArray:
    """A variable or a coordinate as it lies in the folder: a regular grid of chunks."""

    path: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]  # the shape of each
    dtype: str
    has_holes: bool = False
    separator: str = "/"  # between the numbers in a chunk's key

    @property
    def is_result(self) -> bool:
        """Whether it has values for each date; otherwise it holds labels."""
        return self.dims[0] == "as_of" and self.path.rpartition("/")[2] != "as_of"

    @property
    def chunk_bytes(self) -> int:
        """Exact for numbers, and a guess for text."""
        return prod(self.chunks) * self.item_bytes + CHECKSUM_BYTES

    @property
    def item_bytes(self) -> int:
        return _USUAL_TEXT_BYTES if self.dtype == TEXT else np.dtype(self.dtype).itemsize

    @property
    def group(self) -> str:
        return self.path.partition("/")[0]

    @property
    def axes(self) -> tuple[str, ...]:
        """The paths of the labels of its dimensions, after as_of."""
        return tuple(f"{self.group}/{dim}" for dim in self.dims if dim != "as_of")

    @property
    def chunk_counts(self) -> list[int]:
        """Along each dimension."""
        return [-(-length // size) for length, size in zip(self.shape, self.chunks, strict=True)]

    @property
    def chunk_count(self) -> int:
        return prod(self.chunk_counts)

    def key(self, chunk: Chunk) -> str:
        """The chunk's file, from the cube's root."""
        return self.separator.join([f"{self.path}/c", *map(str, chunk)])

    def bounds(self, region: Region) -> list[range]:
        """The region's positions along each dimension. It may name others, which do not count."""
        return [
            range(length)[region.get(dim, slice(None))]
            for dim, length in zip(self.dims, self.shape, strict=True)
        ]

    def chunks_in(self, region: Region) -> Iterator[Chunk]:
        """Those that the region touches."""
        along_each_dim = [
            range(positions.start // size, -(-positions.stop // size))
            for positions, size in zip(self.bounds(region), self.chunks, strict=True)
        ]
        return product(*along_each_dim)


def on_date(slot: int, region: Region | None = None) -> Region:
    """The region, or everything, at one position on the as_of axis."""
    return {"as_of": slice(slot, slot + 1), **(region or {})}


def even_chunk(length: int, most: int) -> int:
    """The chunk size up to `most` that pads `length` least: edge chunks are stored whole."""
    count = -(-length // max(most, 1))
    return -(-length // count)
