"""Values that take the place of a job file's own, as by --set.

An override is kept as KEY=VALUE, with both sides in TOML: `netting_sets."A.B".threshold=0`.
"""

import datetime as dt
import json
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from pydantic import ValidationError

from g2risk.errors import InputError
from g2risk.readers.schema import JobSpec, is_shape_tag

# A part of a dotted key. Unlike TOML's, it needs quotes only if it has a dot or an equals sign.
_PART = r"""\s*(?:"(?:[^"\\]|\\.)*"\s*|'[^']*'\s*|[^."'=\s][^.=]*)"""
_KEY = re.compile(rf"{_PART}(?:\.{_PART})*")
_ASSIGNMENT = re.compile(rf"(?P<key>{_KEY.pattern})=(?P<value>.*)", re.DOTALL)
_BARE_PART = re.compile(r"[A-Za-z0-9_-]+")


def read_assignments(texts: Iterable[str]) -> dict[str, object]:
    """A command line's KEY=VALUE texts, as values by dotted key, in the order in which they apply.

    VALUE is TOML if it parses as such. It is text if it does not, or if the key takes only text.
    """
    values: dict[str, object] = {}
    for text in texts:
        key, typed = _split(text)
        value = _from_toml(typed)
        if value is None or _needs_text(_parts(key), value):
            value = typed
        values.pop(key, None)
        values[key] = value
    return values


def normalised(values: Mapping[str, object]) -> tuple[str, ...]:
    """Values by dotted key, as overrides."""
    overrides = []
    for key, value in values.items():
        dotted_key = ".".join(map(_toml_key, _parts(key)))
        try:
            overrides.append(f"{dotted_key}={_to_toml(value)}")
        except ValueError as error:
            raise InputError(f"overrides, {dotted_key}: {error}") from None
    return tuple(overrides)


def apply_overrides(document: dict[str, Any], overrides: Iterable[str]) -> None:
    """Change a job's document, making the tables that it lacks."""
    for key, value in read_assignments(overrides).items():
        _assign(document, _parts(key), value)


def with_origin(problem: str, job_name: str, overrides: Iterable[str]) -> str:
    """A message about a job, which ends by naming the overrides that bear on its place."""
    causes = [each for each in overrides if _bears_on(each, problem.removeprefix(f"{job_name}, "))]
    return f"{problem} (with --set {' --set '.join(causes)})" if causes else problem


def _bears_on(override: str, problem: str) -> bool:
    """Whether the problem's place is the override's file, its key, or a key around or within it."""
    key, value = _split(override)
    place = re.sub(r"\[\d+\]", "", problem.partition(": ")[0])
    if place == _from_toml(value):
        return True
    if problem.endswith("this key is required"):  # the override may have made the table
        place = place.rpartition(".")[0] or place
    overridden = ".".join(_parts(key))
    return f"{overridden}.".startswith(f"{place}.") or place.startswith(f"{overridden}.")


def _split(assignment: str) -> tuple[str, str]:
    match = _ASSIGNMENT.fullmatch(assignment)
    if match is None:
        raise InputError(f"--set {assignment}: write KEY=VALUE, such as simulation.paths=2000")
    return match["key"].strip(), match["value"].strip()


def _parts(key: object) -> list[str]:
    """Of a dotted key, without their quotes."""
    if isinstance(key, str) and _KEY.fullmatch(key):
        written = [part.strip() for part in re.findall(_PART, key)]
        parts = [_from_toml(part) if part[0] in "\"'" else part for part in written]
        if None not in parts:
            return list(map(str, parts))
    raise InputError(f"{key!r} is not a dotted key, such as simulation.paths")


def _assign(document: dict[str, Any], parts: Sequence[str], value: object) -> None:
    table = document
    for part in parts[:-1]:
        if not isinstance(table.get(part), dict):
            table[part] = {}
        table = table[part]
    table[parts[-1]] = value


def _needs_text(parts: list[str], value: object) -> bool:
    """Whether the schema wants text in place of this number, date or truth value."""
    if isinstance(value, str | list | dict):
        return False
    document: dict[str, Any] = {}
    _assign(document, parts, value)
    try:
        JobSpec.model_validate(document)
    except ValidationError as invalid:
        return any(
            fault["type"] == "string_type"
            and [key for key in fault["loc"] if not is_shape_tag(key)] == parts
            for fault in invalid.errors()
        )
    return False


def _from_toml(text: str) -> object | None:
    """None unless the text is one value in TOML."""
    try:
        document = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return None
    return document["value"] if len(document) == 1 else None


def _to_toml(value: object) -> str:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist() if value.dtype.kind != "M" else value.astype("M8[us]").tolist()
    if isinstance(value, dt.datetime) and value.timetuple()[3:6] == (0, 0, 0):
        value = value.date()
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            return repr(value)
        case str() | os.PathLike():
            return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", r"\u007f")
        case dt.date() | dt.time():
            return value.isoformat()
        case list() | tuple():
            return f"[{', '.join(map(_to_toml, value))}]"
        case Mapping():
            pairs = (f"{_toml_key(str(key))} = {_to_toml(each)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
    what = "None" if value is None else f"a {type(value).__name__}"
    raise ValueError(f"should be a text, a number, a date, a list or a dict, not {what}")


def _toml_key(part: str) -> str:
    return part if _BARE_PART.fullmatch(part) else _to_toml(part)
