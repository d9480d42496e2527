"""A variable beside the mask that tells what is absent from what is lost."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
import xarray as xr

from g2risk.arrays import Bools, Ints, spans
from g2risk.cube.layout import ALL

_VALUES_PER_BLOCK = 2**22


@dataclass(frozen=True)
class Masked:
    """Some of a variable. A NaN where it is present is a hole or a loss."""

    array: xr.DataArray  # may be lazy
    present: xr.Variable  # in memory, along some of the array's dimensions, or none

    def isel(self, positions: Mapping[str, slice | Ints]) -> "Masked":
        present = self.present.isel(positions, missing_dims="ignore")
        return Masked(self.array.isel(positions), present)

    def present_along(self, *dims: Hashable) -> Bools:
        """Whether anything is present at each label of these dimensions, with an axis for each."""
        others = [dim for dim in self.present.dims if dim not in dims]
        sizes = {dim: self.array.sizes[dim] for dim in dims}
        return self.present.any(others).set_dims(sizes).values

    def count(self, without: Hashable = None) -> int:
        """How many values are present; or how many rows, if one dimension makes the columns."""
        present = self.present.any([without]) if without in self.present.dims else self.present
        unmasked = [dim for dim in self.array.dims if dim != without and dim not in present.dims]
        return int(present.values.sum()) * prod(self.array.sizes[dim] for dim in unmasked)

    def without_total(self) -> "Masked":
        """Without the book `(all)`, unless it is the only one."""
        if self.array.sizes.get("book", 0) < 2:
            return self
        return self.isel({"book": np.flatnonzero(self.array["book"].values != ALL)})


def blocks(sizes: Mapping[Hashable, int], weight: int = 1) -> Iterator[dict[str, slice]]:
    """Parts that cover an array and fit in memory, if each entry stands for `weight` values.

    Each is a run of the first dimension, or a slab of one of its labels along the longest other.
    """
    if not sizes:
        return iter([{}])
    shape = list(sizes.values())
    values_per_label = max(prod(shape[1:]) * weight, 1)
    block_shape = [_VALUES_PER_BLOCK // values_per_label, *shape[1:]]
    if len(shape) > 1:
        longest = 1 + int(np.argmax(shape[1:]))
        block_shape[longest] = _VALUES_PER_BLOCK * shape[longest] // values_per_label
    slices = [spans(length, max(size, 1)) for length, size in zip(shape, block_shape, strict=True)]
    return (dict(zip(map(str, sizes), block, strict=True)) for block in product(*slices))
