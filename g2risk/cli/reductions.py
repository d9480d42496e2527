"""Sums, means and quantiles over dimensions, computed chunk by chunk."""

import re
from argparse import Namespace

import numpy as np
import xarray as xr

from g2risk.cli.terminal import say
from g2risk.cube.layout import ALL
from g2risk.errors import InputError, unknown

_NOT_ADDITIVE = re.compile(r"(^|_)(var|es|pfe|stderr)$")


def _groupings(array: xr.DataArray) -> list[str]:
    return [str(name) for name in array.coords if name not in array.dims and array[name].ndim == 1]


def _in_chunks(array: xr.DataArray, whole: str = "") -> xr.DataArray:
    stored = array.encoding.get("chunks", array.shape)
    sizes = zip(array.dims, stored, strict=True)
    return array.chunk({dim: -1 if dim == whole else size for dim, size in sizes})


def _summed_by(array: xr.DataArray, name: str) -> xr.DataArray:
    if not _groupings(array):
        raise InputError(f"--by: {array.name} has nothing to group by; valuation/npv has")
    if name not in _groupings(array):
        raise InputError(f"--by: {unknown('grouping', name, _groupings(array))}")
    labels = array[name].load().astype(object)
    return _in_chunks(array).assign_coords({name: labels}).groupby(name).sum(skipna=False)


def reduced(array: xr.DataArray, options: Namespace) -> xr.DataArray:
    """Sums first, then means, then the quantile. NaN is never skipped."""
    if (options.sum or options.by) and _NOT_ADDITIVE.search(str(array.name)):
        say(f"warning: {array.name} does not add up: this sum is not the {array.name} of the whole")
    if options.by:
        array = _summed_by(array, options.by)
    name, _, levels = (options.quantile or "").partition("=")
    dims = [*options.sum, *options.mean, *([name] if options.quantile else [])]
    for dim in dims:
        if dim in _groupings(array):
            raise InputError(f"{dim} labels {array[dim].dims[0]} here; --by {dim} sums within each")
        if dim not in array.dims or dims.count(dim) > 1:
            raise InputError(
                f"{dim} is reduced twice"
                if dim in array.dims
                else unknown("dimension", dim, map(str, array.dims))
            )
    if not dims:
        return array
    if "book" in dims and array.sizes["book"] > 1:  # the total would count everything twice
        array = array.isel(book=np.flatnonzero(array["book"].values != ALL))
    array = _in_chunks(array, whole=name)
    array = array.sum(options.sum, skipna=False).mean(options.mean, skipna=False)
    if not name:
        return array
    try:
        shares = [float(text) for text in levels.split(",")]
    except ValueError:
        shares = [-1]
    if not all(0 <= share <= 1 for share in shares):
        raise InputError(
            f"--quantile {options.quantile}: write DIM=LEVELS, from 0 to 1, such as path=0.05,0.95"
        )
    taken = (
        {"quantile": "stored_quantile"} if "quantile" in array.dims and name != "quantile" else {}
    )
    found = (
        array.astype(float)
        .rename(taken)
        .rename({name: "\0over"})
        .quantile(shares, "\0over", skipna=False)
    )
    return found.transpose(..., "quantile").rename(array.name)
