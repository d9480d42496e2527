"""One group of a cube as an xarray Dataset that reads its chunks on demand."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from g2risk.arrays import Bools, Ints
from g2risk.cube.chunks import HOW_TO_REPAIR, dtype_of
from g2risk.cube.layout import ALL, TEXT, StoredArray
from g2risk.cube.root import RootWatch
from g2risk.cube.stored import StoredCube
from g2risk.cube.verify import faults_in, held_chunks
from g2risk.errors import CubeError


@dataclass(frozen=True)
class Reader:
    """It refuses a bad chunk, where zarr reads a missing one as the fill value. With
    `allow_incomplete`, a bad chunk of results reads as NaN; one of labels never does."""

    cube: StoredCube
    watch: RootWatch
    allow_incomplete: bool


def lazy_group(reader: Reader, group: str) -> xr.Dataset:
    """With the dates that have results in increasing order, tenors likewise, and `(all)` last."""
    return xr.open_dataset(
        (reader, group),  # type: ignore[arg-type]  # an engine may take anything
        engine=_Engine,
        chunks=None,
    )


class _Engine(BackendEntrypoint):
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        reader, group = filename_or_obj
        try:
            return _decoded(reader, group)
        finally:
            reader.watch.require_same_cube()


def _decoded(reader: Reader, group: str) -> xr.Dataset:
    cube = reader.cube
    arrays = [array for array in cube.arrays().values() if array.group == group]
    dims = {dim for array in arrays for dim in array.dims}
    orders = {dim: _order_shown(cube, group, dim) for dim in dims}
    variables = {}
    for array in arrays:
        order = [orders[dim] for dim in array.dims]
        values: object
        if array.is_result:
            values = indexing.LazilyIndexedArray(_Result(reader, array, order))
        else:
            values = cube.labels(array.path)[order[0]]
        attributes = cube.root.nodes[array.path]["attributes"]
        encoding = {"preferred_chunks": dict(zip(array.dims, array.chunks, strict=True))}
        name = array.path.partition("/")[2]
        variables[name] = xr.Variable(array.dims, values, dict(attributes), encoding)
    return xr.decode_cf(xr.Dataset(variables), mask_and_scale=False, decode_timedelta=False)


def _order_shown(cube: StoredCube, group: str, dim: str) -> Ints:
    """The stored position of each label, in the order in which a user sees them."""
    if dim == "as_of":
        slots = {date: slot for slot, date in enumerate(cube.dates)}
        return np.array([slots[date] for date in cube.root.dates_with_results], np.int64)
    labels = cube.labels(f"{group}/{dim}")
    if dim == "book":
        return np.argsort(labels == ALL, kind="stable")
    has_grown = any(cube.is_partial(path) for path in cube.arrays() if path.startswith(f"{group}/"))
    if dim == "tenor" and has_grown and f"{group}/years" in cube.arrays():
        return np.argsort(cube.labels(f"{group}/years"), kind="stable")
    return np.arange(len(labels))


class _Result(BackendArray):
    """What is absent reads as NaN. So flags are numbers, if any is absent or lost."""

    def __init__(self, reader: Reader, array: StoredArray, order: list[Ints]) -> None:
        self.reader = reader
        self.array = array
        self.order = order
        self.shape = tuple(map(len, order))
        self.dtype = np.dtype(float) if self._has_unknown_flags() else dtype_of(array)

    def _has_unknown_flags(self) -> bool:
        cube = self.reader.cube
        array = self.array
        if array.dtype != "bool":
            return False
        if cube.is_partial(array.path):
            return True
        if not self.reader.allow_incomplete:
            return False
        chunks = held_chunks(cube, array)
        is_marked = any(array.key(chunk) in cube.lost for chunk in chunks)
        return is_marked or any(faults_in(cube.folder, array, chunks))

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice | Ints, ...]) -> np.ndarray:
        reader = self.reader
        chosen = [order[index] for order, index in zip(self.order, key, strict=True)]
        positions = [np.atleast_1d(along) for along in chosen]
        try:
            cells = reader.cube.cells(self.array, positions)
        finally:
            reader.watch.require_same_cube()
        if cells.fault and not reader.allow_incomplete:
            raise CubeError(f"{reader.cube.folder}: {cells.fault}; {HOW_TO_REPAIR}")

        values = cells.values.astype(self.dtype, copy=False)
        if self.array.dtype == TEXT or values.dtype != cells.values.dtype:
            values[~self._is_present(positions)] = np.nan
            if cells.is_lost is not None:
                values[cells.is_lost] = np.nan
        return values.reshape([len(along) for along in chosen if np.ndim(along)])

    def _is_present(self, positions: list[Ints]) -> Bools:
        array = self.array
        is_present = np.zeros(tuple(map(len, positions)), bool)
        for row, slot in enumerate(positions[0].tolist()):
            holdings = self.reader.cube.holdings(slot)
            if holdings.has(array):
                pairs = zip(positions[1:], holdings.positions(array), strict=True)
                rows = [np.flatnonzero(np.isin(wanted, held)) for wanted, held in pairs]
                is_present[row, ...][np.ix_(*rows)] = True
        return is_present
