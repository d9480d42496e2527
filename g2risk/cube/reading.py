"""Open a cube so that a missing, damaged or replaced chunk is an error, never a number."""

import os
import uuid
import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from g2risk.cube.folder import Folder
from g2risk.cube.lazy import Reader, lazy_group
from g2risk.cube.root import Root, RootWatch, read_root
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError, InputError, RiskWarning, abridge, unknown

_PLOTTED_AXES = ("tenor", "horizon", "curve")

ChunkSizes = int | str | Mapping[str, int | str]


def open_cube(
    path: "str | os.PathLike[str]",
    *,
    allow_incomplete: bool = False,
    chunks: ChunkSizes | None = None,
) -> xr.DataTree:
    """The cube at a path or URL, read lazily: a node for each group, such as `valuation`, whose
    variables have the shape (as_of, ...). What is absent on a date is NaN there.

    Reading raises CubeError if a chunk is damaged, or if the cube has been overwritten since it was
    opened. An incomplete cube is refused unless `allow_incomplete`; then whatever is missing or
    damaged reads as NaN. Dates that the run skipped are left out, with a warning.

    With `chunks` the variables are Dask arrays: `{}` for the stored chunks, `"auto"`, or sizes by
    dimension such as `{"path": -1}`, with the stored ones along the others.

    >>> import tempfile, g2risk
    >>> job = {
    ...     "as_of": "2025-03-13",
    ...     "curves": {"discount": g2risk.FlatCurve(0.03)},
    ...     "model": g2risk.HullWhite(a=0.1, sigma=0.01),
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = g2risk.run(job, folder, workers=0)
    ...     g2risk.open_cube(folder, chunks={})["market/discount_factor"].dims
    ('as_of', 'curve', 'tenor')
    """
    folder = Folder.at(path)
    root = read_root(folder)
    reader = _reader(folder, root, allow_incomplete)
    groups = {group: _plottable(lazy_group(reader, group)) for group in root.groups}
    if chunks is not None:
        _require_known_dims(chunks, groups)
        groups = {group: _chunked(dataset, chunks) for group, dataset in groups.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root.attributes), **groups})


def open_group(folder: Folder, root: Root, group: str, allow_incomplete: bool) -> xr.Dataset:
    """One group, checked as by `open_cube`. Its labels of text are NumPy strings, unless they vary
    by date."""
    dataset = lazy_group(_reader(folder, root, allow_incomplete), group)
    text_labels = {
        name: labels.variable.to_base_variable().astype(np.dtypes.StringDType())
        for name, labels in dataset.coords.items()
        if labels.dtype == object and labels.ndim == 1
    }
    return dataset.assign_coords(text_labels)


def variables_by_path(cube: xr.DataTree) -> dict[str, xr.DataArray]:
    """Every variable of an open cube, under a path such as `exposure/ee`."""
    return {
        f"{group}/{name}": array
        for group, node in cube.children.items()
        for name, array in node.data_vars.items()
    }


def _reader(folder: Folder, root: Root, allow_incomplete: bool) -> Reader:
    """After refusing an incomplete cube, and warning of skipped dates."""
    if not (root.complete or allow_incomplete):
        raise CubeError(
            f"{folder}: the cube is incomplete; run the job again to finish it, or read what is "
            "there with --allow-incomplete (allow_incomplete=True in Python)"
        )
    if root.skipped:
        message = f"{folder}: the run skipped {abridge(root.skipped)}; `g2risk info` says why"
        warnings.warn(message, RiskWarning, stacklevel=3)
    return Reader(StoredCube(folder, root), RootWatch(folder, root), allow_incomplete)


def _plottable(dataset: xr.Dataset) -> xr.Dataset:
    """xarray plots along text only if it has a fixed width."""
    names = [name for name in _PLOTTED_AXES if name in dataset.dims]
    labels = {name: dataset[name].variable.to_base_variable().astype(str) for name in names}
    return dataset.assign_coords(labels)


def _require_known_dims(chunks: ChunkSizes, groups: Mapping[str, xr.Dataset]) -> None:
    dims = [str(dim) for dataset in groups.values() for dim in dataset.dims]
    for dim in chunks if isinstance(chunks, Mapping) else ():
        if dim not in dims:
            raise InputError(f"chunks: {unknown('dimension', dim, dims)}")


def _chunked(dataset: xr.Dataset, chunks: ChunkSizes) -> xr.Dataset:
    """Coordinates stay as they are, so that they can select and group."""
    chunked = {}
    for name, array in dataset.data_vars.items():
        sizes = chunks
        if isinstance(chunks, Mapping):
            stored = array.encoding["preferred_chunks"]
            sizes = {dim: chunks.get(dim, size) for dim, size in stored.items()}
        chunked[name] = array.variable.chunk(sizes, name=f"{name}-{uuid.uuid4().hex}")
    return dataset.assign(chunked)
