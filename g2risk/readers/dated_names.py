"""Names of files in which {date} or {date:%Y%m%d} stands for the as-of date."""

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from g2risk.readers.job_file import SIDE_FILE_KEYS
from g2risk.readers.schema import FileSpec, JobSpec, PortfolioSpec, Spec
from g2risk.readers.tables.files import Files, split_sheet

_DATE = re.compile(r"\{date(?::(?P<format>[^{}]*))?\}")
_Node = TypeVar("_Node")
_Keys = tuple[str | int, ...]  # from the top of the job: ('curves', 'discount', 'file', 0)


@dataclass(frozen=True)
class DatedName:
    """One of a job's file names that has the date in it."""

    keys: _Keys
    template: str

    @property
    def key(self) -> str:
        return ".".join(key for key in self.keys if isinstance(key, str))

    @property
    def is_of_portfolio(self) -> bool:
        return self.keys[0] == "portfolio"

    def on(self, date: dt.date) -> str:
        return _DATE.sub(lambda match: format(date, match["format"] or ""), self.template)


def dated_names(spec: JobSpec, files: Files) -> list[DatedName]:
    """A file that really has such a name is taken as it is."""

    def is_dated(name: str) -> bool:
        file, _ = split_sheet(name)
        return bool(_DATE.search(name)) and not (_DATE.search(file) and files.has(file))

    return [DatedName(keys, name) for keys, name in _file_names(spec, ()) if is_dated(name)]


def with_date(spec: JobSpec, names: list[DatedName], date: dt.date) -> JobSpec:
    """With these names as they are on one date."""
    for name in names:
        spec = _replaced(spec, name.keys, name.on(date))
    return spec


def _file_names(node: object, keys: _Keys) -> Iterator[tuple[_Keys, str]]:
    if isinstance(node, FileSpec):
        for key in ("file", *(SIDE_FILE_KEYS if isinstance(node, PortfolioSpec) else ())):
            value = getattr(node, key)
            if isinstance(value, list):
                yield from (((*keys, key, n), name) for n, name in enumerate(value))
            elif value:
                yield (*keys, key), value
    if isinstance(node, Spec | Mapping):
        for key, value in dict(node).items():
            yield from _file_names(value, (*keys, key))


def _replaced(node: _Node, keys: _Keys, name: str) -> _Node:
    """A copy of a table or a list, with `name` at the end of the keys."""
    parent: Any = node
    key, *inner_keys = keys
    child = getattr(parent, str(key)) if isinstance(node, Spec) else parent[key]
    child = _replaced(child, tuple(inner_keys), name) if inner_keys else name
    if isinstance(node, Spec):
        return node.model_copy(update={str(key): child})
    parent = parent.copy()
    parent[key] = child
    return parent
