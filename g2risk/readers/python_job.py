"""A job that is given as a dict, as the TOML text and the files that say the same.

So it goes through the same readers and checks as a file does, and a cube can record it.
"""

import datetime as dt
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.models.affine import Model
from g2risk.models.parameters import Parameters
from g2risk.readers.job_source import JobSource
from g2risk.readers.problems import Problems
from g2risk.readers.python_cells import DATE_TYPES, DURATION_TYPES, cell_text, date_of, is_missing
from g2risk.readers.python_objects import curve_table, model_table
from g2risk.readers.python_tables import TableKind, is_table, table_content

JOB_NAME = "job"  # in messages

_SIDE_TABLES = ("notionals", "coupons", "legs", "cash_flows", "exercises")
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_DEEPEST = 12  # no job's keys go so deep, but those of a dict that holds itself do
_Keys = tuple[str | int, ...]  # keys and list positions, from the top of the job


def source_of(job: Mapping[str, Any]) -> JobSource:
    """The same content always gives the same text and bytes. A table in memory is named after its
    key, as in 'portfolio.file', and other files are looked for in the current folder.

    InputError lists the values that no job can hold.
    """
    writer = _Writer()
    document = writer.plain(job, ())
    writer.problems.raise_any()
    return JobSource(JOB_NAME, _toml(document), Path.cwd(), writer.contents)


@dataclass(frozen=True)
class _Writer:
    """Brings values to TOML's types, and sets tables aside as files."""

    contents: dict[str, bytes] = field(default_factory=dict)
    problems: Problems = field(default_factory=Problems)

    def plain(self, value: Any, keys: _Keys) -> Any:
        """None, with a problem recorded, for what cannot be written."""
        try:
            return self._plain(value, keys)
        except InputError as error:
            self.problems.errors += error.problems
        except ValueError as error:
            self.problems.add(f"{JOB_NAME}, {_dotted(keys)}: {error}")
        return None

    def _plain(self, value: Any, keys: _Keys) -> Any:
        if len(keys) > _DEEPEST:
            raise ValueError("it is nested too deeply")
        if (kind := _kind_of_file(keys)) and is_table(value):
            name = _dotted(keys)
            self.contents[name] = table_content(value, name, kind)
            return name
        if isinstance(value, pd.DataFrame | pd.Series | os.PathLike) and _has_file(keys):
            value = {"file": value}
        elif isinstance(value, Curve):
            value = curve_table(value)
        elif isinstance(value, Parameters | Model):
            value = model_table(value)

        if isinstance(value, Mapping):
            items = [(cell_text(key), item) for key, item in value.items() if item is not None]
            return {key: self.plain(item, (*keys, key)) for key, item in items}
        if isinstance(value, np.ndarray) and not value.ndim:
            return _scalar(value[()])
        if isinstance(value, list | tuple | range | np.ndarray | pd.Index | pd.Series):
            return [self.plain(item, (*keys, position)) for position, item in enumerate(value)]
        return _scalar(value)


def _kind_of_file(keys: _Keys) -> TableKind | None:
    """None if the key names no file of a table."""
    match keys:
        case ("portfolio" | "hedge", "file"):
            return TableKind(("id",), has_trades=True)
        case ("portfolio", side_table) if side_table in _SIDE_TABLES:
            return TableKind(("id",))
        case ("curves" | "fixings", _, "file") | ("curves", _, "file", int()):
            return TableKind()
        case ("currencies", _, "discount", *inner):
            return _kind_of_file(("curves", "discount", *inner))
        case ("currencies", _, "calibration", *inner):
            return _kind_of_file(("calibration", *inner))
        case ("currencies", _, "fx", "file") | ("correlations", "file"):
            return TableKind()
        case ("currencies", _, "fx", "volatility", "file"):
            return TableKind(("expiry",))
        case ("credit", _, "file"):
            return TableKind(("maturity",))
        case ("calibration", "swaptions", "file"):
            return TableKind(("expiry", "tenor"))
        case ("calibration", "caps", "file"):
            return TableKind(("maturity", "strike"))
        case ("risk", "stress", "file"):
            return TableKind(("scenario", "curve"))
    return None


def _has_file(keys: _Keys) -> bool:
    return _kind_of_file((*keys, "file")) is not None


def _scalar(value: object) -> str | bool | int | float | dt.date:
    if isinstance(value, (str, *DURATION_TYPES)):
        return cell_text(value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, int | np.integer):
        return int(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if is_missing(value):
        raise ValueError("it is empty")
    if isinstance(value, DATE_TYPES):
        return date_of(value)
    raise ValueError(f"a job cannot hold a {type(value).__name__} here")


def _dotted(keys: _Keys) -> str:
    """Such as 'curves.discount.file[0]'."""
    steps = [f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys]
    return "".join(steps).removeprefix(".")


def _toml(document: Mapping[str, Any]) -> str:
    """The keys at the top, and then each table under its header."""
    tables = {key: value for key, value in document.items() if isinstance(value, dict)}
    lines = _pairs({key: value for key, value in document.items() if key not in tables})
    for key, table in tables.items():
        lines += ["", f"[{_key(key)}]", *_pairs(table)]
    return "\n".join([*lines, ""])


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str | bool):  # TOML has JSON's escapes, and needs one more
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return str(value)
