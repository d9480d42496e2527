"""Open a cube so that a missing or damaged chunk is an error, never a number."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore, WrapperStore

from g2risk.cube.chunks import REPAIR, fault
from g2risk.cube.folder import Folder
from g2risk.cube.layout import StoredArray, on_date
from g2risk.cube.root import Root, read_root
from g2risk.cube.verify import faults_in
from g2risk.errors import CubeError, RiskWarning, abridge


class _CheckedStore(WrapperStore[Store]):
    """zarr reads a missing chunk as the fill value; this store refuses to."""

    def __init__(
        self, store: Store, arrays: Mapping[str, StoredArray], place: str, unfinished: bool
    ) -> None:
        super().__init__(store)
        self._arrays, self._place, self._unfinished = arrays, place, unfinished

    def _with_store(self, store: Store) -> "_CheckedStore":
        return _CheckedStore(store, self._arrays, self._place, self._unfinished)

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        stored = await self._store.get(key, prototype, byte_range)
        group, name, *rest = [*key.split("/"), ""]
        array = self._arrays.get(f"{group}/{name}")
        if array is None or rest[0] != "c" or byte_range is not None:
            return stored
        problem = fault(array, None if stored is None else stored.to_bytes())
        if problem and self._unfinished and array.is_result:
            return None
        if problem:
            raise CubeError(f"{self._place}: chunk {key} is {problem}; {REPAIR}")
        return stored


def open_cube(path: "str | os.PathLike[str]", *, allow_incomplete: bool = False) -> xr.DataTree:
    """The cube at a path or URL, read lazily. Reading a damaged chunk raises CubeError.

    An incomplete cube is refused unless `allow_incomplete`; then whatever is missing or damaged
    reads as NaN. Dates that the run skipped are left out, with a warning.
    """
    folder = Folder.at(path)
    root = read_root(folder)
    store = _store(folder, root, allow_incomplete)
    tree = xr.open_datatree(store, engine="zarr", consolidated=True, chunks=None)
    for group in root.groups:
        dataset = _trusted(tree[group].to_dataset(), group, folder, root, allow_incomplete)
        # Parts of xarray, such as idxmax, fail on NumPy's variable-length strings.
        texts = {
            name: labels.variable.to_base_variable().astype(object)
            for name, labels in dataset.coords.items()
            if labels.dtype.kind == "T"
        }
        tree[group] = xr.DataTree(dataset.assign_coords(texts))
    return tree


def open_group(folder: Folder, root: Root, group: str, allow_incomplete: bool) -> xr.Dataset:
    """One group, as `open_cube` would give it."""
    store = _store(folder, root, allow_incomplete)
    dataset = xr.open_dataset(store, engine="zarr", group=group, consolidated=True, chunks=None)
    return _trusted(dataset, group, folder, root, allow_incomplete)


def _store(folder: Folder, root: Root, allow_incomplete: bool) -> Any:
    if not (root.complete or allow_incomplete):
        raise CubeError(
            f"{folder}: the cube is incomplete; run the job again to finish it, or read what is "
            "there with --allow-incomplete (allow_incomplete=True in Python)"
        )
    if root.skipped:
        message = f"{folder}: the run skipped {abridge(root.skipped)}; `g2risk info` says why"
        warnings.warn(message, RiskWarning, stacklevel=3)
    store: Store
    if folder.is_local:
        store = LocalStore(folder.url, read_only=True)
    else:
        store = FsspecStore.from_url(folder.url, read_only=True)
    return _CheckedStore(store, root.arrays(), folder.url, allow_incomplete)


def _trusted(
    dataset: xr.Dataset, group: str, folder: Folder, root: Root, allow_incomplete: bool
) -> xr.Dataset:
    """Without skipped dates, and with NaN for flags that are not there: they have no fill."""
    for array in root.arrays().values() if allow_incomplete else ():
        owner, name = array.path.split("/")
        if owner == group and array.dtype == "bool":
            dates = range(len(root.dates))
            bad = [any(faults_in(folder, [array], on_date(date))) for date in dates]
            if any(bad):
                dataset[name] = dataset[name].where(~xr.DataArray(bad, dims="as_of"))
    if root.skipped:
        return dataset.isel(as_of=np.flatnonzero([d not in root.skipped for d in root.dates]))
    return dataset
