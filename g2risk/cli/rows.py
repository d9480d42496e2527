"""A variable as the rows of a table: all that are present or the largest, wide or long."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.arrays import Bools, Ints, concatenate, take
from g2risk.cli.selection import label_texts
from g2risk.cube.masked import Masked, blocks


@dataclass(frozen=True)
class Rows:
    """A table, before it is given a format."""

    labels: pd.DataFrame  # what each row is
    titles: list[str]  # of the columns of values
    values: np.ndarray  # (rows, titles)
    present: Bools  # (rows, titles)
    unranked: int  # the values that are NaN but not absent, if the rows were chosen by size


@dataclass(frozen=True)
class _Part:
    """Some rows."""

    places: Ints  # (rows), in the flattened dimensions that make the rows
    values: np.ndarray  # (rows, columns)
    present: Bools  # (rows, columns)


def rows_of(masked: Masked, pivot: str | None = None, top: int | None = None) -> Rows:
    """The rows in which anything is present, with a column for each label of `pivot`.

    With `top`, only so many are kept and held in memory: those with the largest absolute value in
    any column, largest first.
    """
    if pivot:
        masked = masked.isel({pivot: np.flatnonzero(masked.present_along(pivot))})
    array = masked.array
    sizes = {dim: size for dim, size in array.sizes.items() if dim != pivot}
    kept: list[_Part] = []
    unranked = 0
    for part in _parts(masked, sizes, pivot):
        kept.append(part)
        if top:
            unranked += int((np.isnan(part.values) & part.present).sum())
            kept = [_largest(concatenate(kept), top)]
    chosen = concatenate(kept)
    if not top:
        chosen = take(chosen, np.argsort(chosen.places, kind="stable"))

    labels = _labels_at(array, sizes, chosen.places)
    titles = [str(array.name)]
    if pivot:
        titles = label_texts(array[pivot].values)
        if set(titles) & set(labels):
            titles = [f"{pivot}={title}" for title in titles]
    return Rows(labels, titles, chosen.values, chosen.present, unranked)


def _parts(masked: Masked, sizes: dict, pivot: str | None) -> Iterator[_Part]:
    """The rows in which anything is present, a block at a time."""
    column_count = masked.array.sizes[pivot] if pivot else 1
    dims = [*sizes, pivot] if pivot else list(sizes)
    for block in blocks(sizes, weight=column_count):
        part = masked.isel(block)
        values = part.array.variable.compute().transpose(*dims).values.reshape(-1, column_count)
        present = part.present_along(*dims).reshape(-1, column_count)
        places = np.zeros(1, np.int64)
        for dim, size in sizes.items():
            places = np.add.outer(places * size, np.arange(size)[block[dim]]).ravel()
        yield take(_Part(places, values, present), np.flatnonzero(present.any(axis=1)))


def _largest(part: _Part, count: int) -> _Part:
    """The largest rows that have a number. Equal ones keep the cube's order."""
    has_number = part.present & ~np.isnan(part.values)
    sizes = np.where(has_number, np.abs(part.values), -1.0).max(axis=1)
    least = np.partition(sizes, -count)[-count] if len(sizes) > count else 0
    candidates = np.flatnonzero(sizes >= max(least, 0))
    largest_first = np.lexsort((part.places[candidates], -sizes[candidates]))
    return take(part, candidates[largest_first[:count]])


def _labels_at(array: xr.DataArray, sizes: dict, places: Ints) -> pd.DataFrame:
    """A column for each dimension in `sizes`, and then for each coordinate along those alone."""
    if not sizes:
        return pd.DataFrame(index=range(len(places)))
    positions = dict(zip(sizes, np.unravel_index(places, tuple(sizes.values())), strict=True))
    others = [name for name in array.coords if name not in (*array.dims, array.name)]
    columns = {}
    for name in (*sizes, *others):
        coordinate = array[name].variable
        if set(coordinate.dims) <= set(sizes):
            labels = coordinate.values
            labels = labels.astype(object) if labels.dtype.kind in "TU" else labels
            columns[name] = labels[tuple(positions[dim] for dim in coordinate.dims)]
    return pd.DataFrame(columns)
