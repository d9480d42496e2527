"""Choose part of a variable by its labels, as `--sel` does."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.arrays import Ints
from g2risk.cube.masked import Masked
from g2risk.errors import InputError, abridge, unknown

_MOST_LABELS_IN_HINT = 5000  # those among which a message looks for what was meant


@dataclass(frozen=True)
class _Selection:
    """One `--sel NAME=VALUE`."""

    name: str  # a dimension, or a coordinate along one
    value: str  # a label, a list A,B or a range A:B

    def __str__(self) -> str:
        return f"--sel {self.name}={self.value}"


def label_texts(labels: np.ndarray) -> list[str]:
    """Labels or values as a user reads and writes them: ISO dates, and numbers to 12 digits."""
    if labels.dtype.kind == "M":
        return list(np.datetime_as_string(labels, "D"))
    return [
        f"{label:.12g}" if isinstance(label, float) else str(label) for label in labels.tolist()
    ]


def on_dates(dates: np.ndarray) -> str:
    """Such as 'on 2025-03-12, 2025-03-13'."""
    return f"on {abridge(label_texts(dates))}"


def select(array: xr.DataArray, flags: Iterable[str]) -> xr.DataArray:
    """The part of a lazy array that every 'NAME=VALUE' chooses. No dimension is dropped."""
    selections = [_parse(flag, array) for flag in flags]
    # A coordinate that differs between as-of dates comes last, once the date has been chosen.
    selections.sort(key=lambda selection: array[selection.name].ndim)
    for selection in selections:
        array = _apply(selection, array)
    return array


def absent_labels(masked: Masked, flags: Iterable[str]) -> list[str]:
    """A sentence for each flag that names labels of which nothing is present in the selection.

    Those that merely lie in a range are not named.
    """
    array = masked.array
    sentences = []
    for flag in flags:
        name, _, value = flag.partition("=")
        if name not in array.coords or name == "as_of" or not _are_text(array[name].values):
            continue
        labels = array[name].values
        present = set(pd.unique(labels[masked.present_along(*array[name].dims)].astype(object)))
        named = [value] if (labels == value).any() else value.split(",")
        absent = [
            f"'{label}'"
            for label in named
            if label not in present and (":" not in label or (labels == label).any())
        ]
        if absent:
            verb = "is" if len(absent) == 1 else "are"
            dates = on_dates(array["as_of"].values)
            sentences.append(f"--sel {flag}: {name} {abridge(absent)} {verb} absent {dates}")
    return sentences


def _parse(flag: str, array: xr.DataArray) -> _Selection:
    name, equals, value = flag.partition("=")
    if not equals:
        raise InputError(f"--sel {flag}: write DIM=VALUE, such as horizon=10D")
    if name not in array.coords:
        raise InputError(f"--sel {flag}: {unknown('dimension', name, map(str, array.coords))}")
    return _Selection(name, value)


def _apply(selection: _Selection, array: xr.DataArray) -> xr.DataArray:
    """The part of the array that one selection chooses: by a slice, where it has no gaps."""
    coordinate = array[selection.name]
    if coordinate.ndim == 2 and coordinate.shape[0] > 1:
        raise InputError(
            f"{selection}: {selection.name} differs between as-of dates; select one as_of"
        )
    try:
        positions = positions_of(coordinate.to_numpy().ravel(), selection.value)
    except ValueError as error:
        hint = "; --eps gives the P&L between them" if selection.name in ("eps1", "eps2") else ""
        raise InputError(f"{selection}: {error}{hint}") from None
    dim = coordinate.dims[-1]
    if np.all(np.diff(positions) == 1):
        return array.isel({dim: slice(positions[0], positions[-1] + 1)})
    return array.isel({dim: positions})


def positions_of(labels: np.ndarray, text: str) -> Ints:
    """The positions that a label, a list or a range chooses; ValueError if there are none.

    A label is looked up whole first, so one that holds a comma or a colon needs no quoting.
    """
    if _are_text(labels) and (labels == text).any():
        return np.flatnonzero(labels == text)
    if "," in text:
        return pd.unique(np.concatenate([positions_of(labels, item) for item in text.split(",")]))
    if ":" in text:
        first, _, last = text.partition(":")
        return _positions_in_range(labels, first, last)
    positions = np.flatnonzero(labels == _as_label(labels, text))
    if not positions.size:
        choices = dict.fromkeys(label_texts(labels[:_MOST_LABELS_IN_HINT]))
        raise ValueError(unknown("label", text, choices))
    return positions


def _positions_in_range(labels: np.ndarray, first: str, last: str) -> Ints:
    """The positions from one label to another, both included. An empty end is open."""
    positions: Ints
    if _are_text(labels):  # tenors and the like run in the cube's order
        start = positions_of(labels, first)[0] if first else 0
        stop = positions_of(labels, last)[-1] + 1 if last else len(labels)
        positions = np.arange(start, stop)
    else:
        low = _as_label(labels, first) if first else labels.min()
        high = _as_label(labels, last) if last else labels.max()
        positions = np.flatnonzero((labels >= low) & (labels <= high))
    if not positions.size:
        choices = abridge(label_texts(labels[:_MOST_LABELS_IN_HINT]), most=10)
        raise ValueError(f"no label lies in this range; they are {choices}")
    return positions


def _are_text(labels: np.ndarray) -> bool:
    return labels.dtype.kind in "OUT"  # objects, or strings of fixed or variable length


def _as_label(labels: np.ndarray, text: str) -> np.datetime64 | float | str:
    """What a user wrote, in the type of the labels. A number may be a percentage."""
    if labels.dtype.kind == "M":
        try:
            return np.datetime64(dt.date.fromisoformat(text))
        except ValueError:
            raise ValueError(f"'{text}' is not a date such as 2025-03-31") from None
    if labels.dtype.kind in "if":
        try:
            return float(f"{text[:-1]}e-2" if text.endswith("%") else text)
        except ValueError:
            raise ValueError(f"'{text}' is not a number") from None
    return text
