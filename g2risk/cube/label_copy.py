"""A second copy of a cube's labels. Old dates' trades are in no job, so none could restore them."""

import json
from collections.abc import Mapping

import numpy as np

from g2risk.cube.chunks import dtype_of
from g2risk.cube.records import json_record
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError

LABEL_COPY = "label_copy"  # the root's attribute that names its record


def label_copy(labels: Mapping[str, np.ndarray]) -> bytes:
    """JSON by path. Labels that only count, as those of paths do, are given as their number."""
    document = {
        path: len(values) if _only_counts(values) else values.tolist()
        for path, values in sorted(labels.items())
    }
    return json_record(document)


def _only_counts(values: np.ndarray) -> bool:
    return values.dtype == np.int64 and np.array_equal(values, np.arange(len(values)))


def labels_of(cube: StoredCube, spare: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each array of labels but as_of. A damaged one comes from the copy, or else from `spare`."""
    labels = {}
    for path, array in cube.arrays().items():
        if array.dims[0] == "as_of":
            continue
        try:
            labels[path] = cube.labels(path)
        except CubeError:
            values = _copied(cube).get(path, spare.get(path))
            if values is None:
                is_old = cube.root.format == 1
                remedy = "run the job that made the cube" if is_old else "use --overwrite"
                raise CubeError(
                    f"{cube.folder}: the labels {path} are damaged, and there is no sound copy of "
                    f"them; restore them from a backup, or {remedy}"
                ) from None
            values = np.arange(values) if isinstance(values, int) else values
            labels[path] = cube.restore_labels(path, np.asarray(values, dtype_of(array)))
    return labels


def _copied(cube: StoredCube) -> dict[str, list[object] | int]:
    name = cube.root.attributes.get(LABEL_COPY)
    return json.loads((name and cube.record(name)) or b"{}")
