"""Array types and the few array idioms that every layer shares."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Columns = TypeVar("Columns")

_LONGEST_SHOWN = 32  # numbers in one argument of a repr
_SHOWN_AT_EACH_END = 3


def take(table: Columns, rows: Ints | Bools | slice) -> Columns:
    """Some rows of a dataclass whose array fields are the columns of one table."""
    record: Any = table
    columns = {}
    for name in _field_names(record.__class__):
        column = getattr(record, name)
        columns[name] = column[rows] if isinstance(column, np.ndarray) else column
    return type(record)(**columns)


@cache
def _field_names(table_type: type) -> tuple[str, ...]:
    return tuple(field.name for field in fields(table_type))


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


def call_text(name: str, arguments: Mapping[str, object]) -> str:
    """A repr that can be pasted back: 'name(key=value, ...)'. A long list or tuple shows its ends
    around a count, which is no Python, so that it cannot be pasted by mistake."""
    return f"{name}({', '.join(f'{key}={_shown(value)}' for key, value in arguments.items())})"


def _shown(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) <= _LONGEST_SHOWN:
        return repr(value)
    first, last = repr(value[:_SHOWN_AT_EACH_END]), repr(value[-_SHOWN_AT_EACH_END:])
    return f"{first[:-1]}, <{len(value) - 2 * _SHOWN_AT_EACH_END:,} more>, {last[1:]}"
