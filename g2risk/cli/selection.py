"""Choose part of a variable by its labels."""

import datetime as dt
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from g2risk.errors import InputError, abridge, unknown


def label_texts(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "M":
        return list(np.datetime_as_string(values, "D"))
    return [
        f"{value:.12g}" if isinstance(value, float) else str(value) for value in values.tolist()
    ]


def select(array: xr.DataArray, selections: Iterable[str]) -> xr.DataArray:
    """Apply each 'NAME=VALUE' to the lazy array. NAME is a dimension, or a coordinate along one."""
    pairs = []
    for selection in selections:
        name, equals, text = selection.partition("=")
        if not equals:
            raise InputError(f"--sel {selection}: write DIM=VALUE, such as horizon=10D")
        if name not in array.coords:
            raise InputError(
                f"--sel {selection}: {unknown('dimension', name, map(str, array.coords))}"
            )
        pairs.append((name, text))
    for name, text in sorted(pairs, key=lambda pair: array[pair[0]].ndim):
        coordinate = array[name]
        if coordinate.ndim == 2 and coordinate.shape[0] > 1:
            raise InputError(
                f"--sel {name}={text}: {name} differs between as-of dates; select one as_of"
            )
        try:
            positions = _positions(coordinate.to_numpy().ravel(), text)
        except ValueError as error:
            raise InputError(
                f"--sel {name}={text}: {error}"
                + "; --eps gives the P&L between them" * (name in ("eps1", "eps2"))
            ) from None
        is_run = np.array_equal(positions, np.arange(positions[0], positions[0] + len(positions)))
        array = array.isel(
            {coordinate.dims[-1]: slice(positions[0], positions[-1] + 1) if is_run else positions}
        )
    return array


def _positions(values: np.ndarray, text: str) -> np.ndarray:
    """A label is looked up whole first, so one that holds a comma or a colon needs no quoting."""
    is_text = values.dtype.kind in "OUT"
    if is_text and (values == text).any():
        return np.flatnonzero(values == text)
    if "," in text:
        return np.concatenate([_positions(values, part) for part in text.split(",")])
    if ":" not in text:
        found = np.flatnonzero(values == _typed(values, text))
        if not found.size:
            raise ValueError(unknown("label", text, dict.fromkeys(label_texts(values[:5000]))))
        return found
    first, _, last = text.partition(":")
    if is_text:  # tenors and the like run in the cube's order
        start = _positions(values, first)[0] if first else 0
        found = np.arange(start, _positions(values, last)[-1] + 1 if last else len(values))
    else:
        low, high = (
            _typed(values, first) if first else values.min(),
            _typed(values, last) if last else values.max(),
        )
        found = np.flatnonzero((values >= low) & (values <= high))
    if not found.size:
        raise ValueError(
            f"no label lies in this range; they are {abridge(label_texts(values[:5000]), 10)}"
        )
    return found


def _typed(values: np.ndarray, text: str) -> Any:
    try:
        if values.dtype.kind == "M":
            return np.datetime64(dt.date.fromisoformat(text))
        if values.dtype.kind not in "if":
            return text
        return float(f"{text[:-1]}e-2" if text.endswith("%") else text)
    except ValueError:
        raise ValueError(
            f"'{text}' is not "
            f"{'a date such as 2025-03-31' if values.dtype.kind == 'M' else 'a number'}"
        ) from None
