"""Which labels each date of a cube has."""

import numpy as np
import xarray as xr

from g2risk.cube.contents import positions_of
from g2risk.cube.folder import Folder
from g2risk.cube.layout import TEXT
from g2risk.cube.root import Root
from g2risk.cube.stored import StoredCube


def presence(folder: Folder, root: Root, array: xr.DataArray, path: str) -> xr.DataArray:
    """True where `array`, any selection of the variable at `path`, is not absent.

    It has only those of the array's dimensions along which something is absent, so it may have
    none. It broadcasts against the array.
    """
    cube = StoredCube(folder, root)
    if not cube.is_partial(path):
        return xr.DataArray(True)
    stored = cube.arrays()[path]
    as_of = array["as_of"].variable
    dates = np.datetime_as_string(as_of.values.ravel(), "D")
    by_date = [cube.holdings(slot) for slot in positions_of(dates.tolist(), np.array(cube.dates))]

    has_it = np.array([holdings.has(stored) for holdings in by_date], bool)
    masks = [xr.Variable(as_of.dims, has_it.reshape(as_of.shape))]
    for axis, dim in zip(stored.axes, stored.dims[1:], strict=True):
        if cube.arrays()[axis].dtype != TEXT or dim not in array.coords:
            continue
        labels = array.coords[dim].variable
        every = cube.labels(axis)
        positions = positions_of(labels.values.ravel().tolist(), every)
        has_label = [holdings.mask(axis, len(every))[positions] for holdings in by_date]
        shaped = np.reshape(np.array(has_label, bool), as_of.shape + labels.shape)
        masks.append(xr.Variable(as_of.dims + labels.dims, shaped))

    is_present = xr.Variable((), True)
    for mask in masks:
        if not mask.values.all():
            is_present = is_present & mask
    return xr.DataArray(is_present, {dim: array[dim].variable for dim in is_present.dims})
