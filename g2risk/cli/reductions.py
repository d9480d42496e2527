"""Sums, means and quantiles over dimensions, computed chunk by chunk."""

from argparse import Namespace

import numpy as np
import xarray as xr

from g2risk.cube.layout import ALL
from g2risk.errors import InputError, unknown


def reduced(array: xr.DataArray, options: Namespace) -> xr.DataArray:
    """Sums first, then means, then the quantile. NaN is never skipped."""
    name, _, levels = (options.quantile or "").partition("=")
    dims = [*options.sum, *options.mean, *([name] if options.quantile else [])]
    for dim in dims:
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
    stored = dict(zip(array.dims, array.encoding.get("chunks", array.shape), strict=True))
    array = array.chunk(stored | ({name: -1} if name else {}))
    array = array.sum(options.sum, skipna=False).mean(options.mean, skipna=False)
    if not name:
        return array
    try:
        shares = [float(text) for text in levels.split(",")]
    except ValueError:
        shares = [-1]
    if not all(0 <= share <= 1 for share in shares):
        raise InputError(f"--quantile {options.quantile}: write DIM=LEVELS, such as path=0.05,0.95")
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
