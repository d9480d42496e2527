"""A cube as the commands read it: variables by path, what is absent, and each date's groupings."""

import os

import numpy as np
import xarray as xr

from g2risk.cube.folder import Folder
from g2risk.cube.masked import Masked
from g2risk.cube.presence import presence
from g2risk.cube.reading import open_group
from g2risk.cube.root import read_root

GROUPINGS_OF_TRADES = ("book", "netting_set")


class View:
    """The cube as it was when this was made. Each group is opened once, when it is first used."""

    def __init__(self, path: "str | os.PathLike[str]", allow_incomplete: bool = False) -> None:
        self.folder = Folder.at(path)
        self.root = read_root(self.folder)
        self._allow_incomplete = allow_incomplete
        self._groups: dict[str, xr.Dataset] = {}

    @property
    def dates(self) -> list[str]:
        """The as-of dates that have results, in ISO form and in order of time."""
        return self.root.dates_with_results

    def group(self, name: str) -> xr.Dataset:
        if name not in self._groups:
            self._groups[name] = open_group(self.folder, self.root, name, self._allow_incomplete)
        return self._groups[name]

    def variables(self) -> dict[str, xr.DataArray]:
        """Every variable, lazy, under a path such as `exposure/ee`."""
        return {
            f"{group}/{name}": self.group(group)[name]
            for group in self.root.groups
            for name in sorted(map(str, self.group(group).data_vars))
        }

    def masked(self, array: xr.DataArray, path: str) -> Masked:
        """A selection of the variable at `path`, with what is absent from it."""
        return Masked(array, presence(self.folder, self.root, array, path).variable)

    def grouping(self, name: str, as_of: xr.DataArray | np.ndarray) -> xr.DataArray:
        """Each trade's book or netting set, as objects: (trade), or (as_of, trade) on these dates
        once a trade has moved. What it says of an absent trade means nothing."""
        labels = self.group("valuation")[name].reset_coords(drop=True)
        if "as_of" in labels.dims:
            labels = labels.sel(as_of=np.asarray(as_of))
        return labels.load().astype(object)
