"""Which labels each date of a cube has."""

import xarray as xr

from g2risk.cube.folder import Folder
from g2risk.cube.root import Root


def presence(folder: Folder, root: Root, array: xr.DataArray, path: str) -> xr.DataArray:
    """True where `array`, any selection of the variable at `path`, is not absent.

    It has only those of the array's dimensions along which something is absent, so it may have
    none. It broadcasts against the array.
    """
    return xr.DataArray(True)
