"""Array types and the few array idioms that every layer shares."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Columns = TypeVar("Columns")


def take(table: Columns, rows: Ints | Bools | slice) -> Columns:
    """Some rows of a dataclass whose array fields are the columns of one table."""
    record: Any = table
    columns = {field.name: getattr(record, field.name) for field in fields(record)}
    return replace(record, **{k: v[rows] for k, v in columns.items() if isinstance(v, np.ndarray)})


def concatenate(tables: list[Columns]) -> Columns:
    """The rows of several such tables, one after another."""
    first: Any = tables[0]
    names = [f.name for f in fields(first) if isinstance(getattr(first, f.name), np.ndarray)]
    return replace(first, **{n: np.concatenate([getattr(t, n) for t in tables]) for n in names})


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """Owner and position of each item, when owner i has counts[i] items: [2, 1] -> 001, 010."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def spans(length: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` that cover range(length)."""
    return (slice(start, min(start + size, length)) for start in range(0, length, size))
