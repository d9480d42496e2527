"""What one currency lacks and another has: a curve, a quote, a factor or a parameter.

The cube has NaN there. A query takes it as absent, since nothing has been lost.
"""

from dataclasses import replace

import xarray as xr

from g2risk.cube.masked import Masked
from g2risk.errors import InputError, abridge

# By a variable's path or group: the dimensions along which each currency has labels of its own.
# None is all of them.
_OWN_DIMS: dict[str, tuple[str, ...] | None] = {
    "market": ("curve",),
    "model": None,
    "calibration": None,
    "paths/state": ("factor",),
    "risk/par_dv01": ("quote",),
}


def without_lacking(masked: Masked, path: str) -> Masked:
    """A selection of the variable at `path`, in which what a currency lacks is absent."""
    array = masked.array
    key = path if path in _OWN_DIMS else path.partition("/")[0]
    if key not in _OWN_DIMS or "currency" not in array.dims or array.dtype.kind != "f":
        return masked
    has_it = _has_number(array, ("as_of", "currency", *(_OWN_DIMS[key] or map(str, array.dims))))
    own = replace(masked, present=masked.present & has_it)
    if not own.count():
        currencies = abridge(array["currency"].values)
        raise InputError(f"{path}: what is selected does not apply to {currencies}")
    return own


def _has_number(array: xr.DataArray, dims: tuple[str, ...]) -> xr.Variable:
    """Along `dims`: whether any value is a number. One step of one path stands for all."""
    sample = array.variable
    if "path" in array.dims:
        sample = sample.isel(step=0, path=0)
    return sample.compute().notnull().any([dim for dim in sample.dims if dim not in dims])
