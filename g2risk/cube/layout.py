"""What a cube holds, and how it is cut into chunks.

Every result has `as_of` as its first dimension and one date in each chunk, so a date can be added,
skipped or repaired without touching another.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np

FORMAT = 1
ALL = "(all)"
DATE_UNITS = "days since 1970-01-01"
CHECKSUM_BYTES = 4
Chunk = tuple[int, ...]
Region = Mapping[str, slice]  # by dimension; one not named is whole


@dataclass(frozen=True)
class Labels:
    """A coordinate that is the same on every date."""

    name: str
    values: Sequence[Any] | np.ndarray
    long_name: str
    units: str = "1"
    along: str | None = None  # its dimension, if not its own


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]  # after as_of
    long_name: str
    units: str
    chunks: Mapping[str, int] = field(default_factory=dict)  # whole along any other dimension
    dtype: str = "float64"
    is_coordinate: bool = False
    has_holes: bool = False  # NaN may be a result
    looks_back: bool = False  # it depends on which earlier dates were skipped


@dataclass(frozen=True)
class Group:
    name: str
    labels: tuple[Labels, ...]
    variables: tuple[Variable, ...]

    def arrays(self, dates: int) -> Iterator["StoredArray"]:
        sizes = {labels.name: len(labels.values) for labels in self.labels}
        for v in self.variables:
            shape = [sizes[dim] for dim in v.dims]
            chunks = [min(v.chunks.get(dim, n), n) for dim, n in zip(v.dims, shape, strict=True)]
            path, dims = f"{self.name}/{v.name}", ("as_of", *v.dims)
            yield StoredArray(path, dims, (dates, *shape), (1, *chunks), v.dtype, v.has_holes)


@dataclass(frozen=True)
class StoredArray:
    path: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: str
    has_holes: bool = False

    @property
    def is_result(self) -> bool:
        """Whether tasks write it, date by date; otherwise it holds labels."""
        return self.dims[0] == "as_of" and self.path.rpartition("/")[2] != "as_of"

    @property
    def chunk_bytes(self) -> int:
        return prod(self.chunks) * np.dtype(self.dtype).itemsize + CHECKSUM_BYTES

    @property
    def chunk_count(self) -> int:
        return prod(-(-n // size) for n, size in zip(self.shape, self.chunks, strict=True))

    def key(self, chunk: Chunk) -> str:
        return f"{self.path}/c/{'/'.join(map(str, chunk))}"

    def bounds(self, region: Region) -> list[range]:
        return [
            range(n)[region.get(d, slice(None))] for d, n in zip(self.dims, self.shape, strict=True)
        ]

    def chunks_in(self, region: Region) -> Iterator[Chunk]:
        pairs = zip(self.bounds(region), self.chunks, strict=True)
        return product(*(range(r.start // size, -(-r.stop // size)) for r, size in pairs))


def on_date(date: int, region: Region | None = None) -> Region:
    return {"as_of": slice(date, date + 1), **(region or {})}


def even_chunk(length: int, most: int) -> int:
    """The chunk size up to `most` that pads `length` least: edge chunks are stored whole."""
    count = -(-length // max(most, 1))
    return -(-length // count)
