"""Where two copies of a variable differ, compared a block at a time on the labels they share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.arrays import Bools, Ints
from g2risk.cli.selection import label_texts
from g2risk.cube.masked import Masked, blocks


@dataclass(frozen=True)
class Tolerance:
    absolute: float = 0.0
    relative: float = 0.0  # to the first value


@dataclass(frozen=True, order=True)
class Gap:
    """One value on which they differ. Gaps sort by size."""

    size: float  # infinite where only one has a number
    first: float
    second: float
    where: tuple[tuple[str, str], ...]  # its dimensions and labels


@dataclass(frozen=True)
class OneSided:
    """Labels that one copy has on some dates, and the other does not."""

    side: int  # 0 for the first, 1 for the second
    dim: str
    labels: list[str]
    dates: Bools  # (as_of): when any of them is one-sided


def one_sided_labels(first: Masked, second: Masked, on: Bools) -> Iterator[OneSided]:
    """Along each dimension but `as_of`, whose dates are paired by position; `on` picks some."""
    for dim in map(str, first.array.dims[1:]):
        for side, (own, other) in enumerate(((first, second), (second, first))):
            in_other = other.array.indexes[dim].get_indexer(own.array.indexes[dim])
            other_has = other.present_along("as_of", dim)[:, in_other] & (in_other >= 0)
            is_one_sided = own.present_along("as_of", dim) & ~other_has & on[:, None]
            if is_one_sided.any():
                labels = own.array[dim].values[is_one_sided.any(axis=0)]
                yield OneSided(side, dim, label_texts(labels), is_one_sided.any(axis=1))


def largest_gaps(
    first: Masked, second: Masked, tolerance: Tolerance, top: int
) -> tuple[int, list[Gap]]:
    """How many of the values that both have differ by more than the tolerance, and the `top`
    largest such gaps. Dates are paired by position, and other labels by name."""
    first, second = _on_shared_labels(first, second)
    count = 0
    largest: list[Gap] = []
    for block in blocks(first.array.sizes):
        block_count, gaps = _gaps_in_block(first.isel(block), second.isel(block), tolerance, top)
        count += block_count
        largest = sorted(largest + gaps, reverse=True)[:top]
    return count, largest


def _on_shared_labels(first: Masked, second: Masked) -> tuple[Masked, Masked]:
    """Both, with the labels that both have on some date, in the order of the first."""
    first_positions: dict[str, Ints] = {}
    second_positions: dict[str, Ints] = {}
    for dim in map(str, first.array.dims[1:]):
        labels: pd.Index = first.array.indexes[dim]
        other_labels: pd.Index = second.array.indexes[dim]
        if not labels.equals(other_labels):
            in_second = other_labels.get_indexer(labels)
            is_shared = (in_second >= 0) & first.present_along(dim)
            first_positions[dim] = np.flatnonzero(is_shared)
            second_positions[dim] = in_second[is_shared]
    return first.isel(first_positions), second.isel(second_positions)


def _gaps_in_block(
    first: Masked, second: Masked, tolerance: Tolerance, top: int
) -> tuple[int, list[Gap]]:
    both_present = (first.present & second.present).set_dims(dict(first.array.sizes)).values
    if not both_present.any():
        return 0, []
    first_values = first.array.to_numpy().astype(float).ravel()
    second_values = second.array.to_numpy().astype(float).ravel()
    only_one_is_nan = np.isnan(first_values) != np.isnan(second_values)
    sizes = np.where(only_one_is_nan, np.inf, np.nan_to_num(np.abs(second_values - first_values)))
    allowed = tolerance.absolute + tolerance.relative * np.nan_to_num(np.abs(first_values))
    differing = np.flatnonzero((sizes > allowed) & both_present.ravel())
    largest_first = np.argsort(-sizes[differing], kind="stable")
    gaps = [
        Gap(sizes[i], first_values[i], second_values[i], where=_labels_at(first.array, i))
        for i in differing[largest_first[:top]]
    ]
    return len(differing), gaps


def _labels_at(array: xr.DataArray, flat_position: int) -> tuple[tuple[str, str], ...]:
    positions = np.unravel_index(flat_position, array.shape)
    return tuple(
        (str(dim), label_texts(array[dim].values[[position]])[0])
        for dim, position in zip(array.dims, positions, strict=True)
    )
