"""A cube without its results: the metadata and labels, made by zarr in memory."""

import json
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from g2risk.arrays import Ints
from g2risk.cube.chunks import FILL
from g2risk.cube.layout import DATE_UNITS, Group, Labels, even_chunk
from g2risk.cube.root import METADATA

_DATES_PER_CHUNK = 512  # fixed, so that adding dates leaves the bytes of earlier ones in place
_LABELS_PER_CHUNK = 65536


def skeleton(groups: Sequence[Group], dates: Ints) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The files below the root, and the metadata of each node by its path."""
    import zarr
    from zarr.codecs import Crc32cCodec

    memory: dict[str, Any] = {}
    store = zarr.storage.MemoryStore(memory)

    def create(path: str, dtype: Any, attributes: dict[str, Any], **layout: Any) -> Any:
        if attributes["units"] == DATE_UNITS:
            attributes["calendar"] = "proleptic_gregorian"
        return zarr.create_array(
            store,
            name=path,
            dtype=dtype,
            attributes=attributes,
            compressors=[Crc32cCodec()],
            fill_value=FILL.get(dtype, ""),
            config={"write_empty_chunks": True},
            **layout,
        )

    as_of = Labels("as_of", dates, "as-of date", DATE_UNITS)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for group in groups:
            zarr.create_group(store, path=group.name)
            for labels in (as_of, *group.labels):
                is_text = isinstance(labels.values[0], str)
                values = np.asarray(labels.values, object if is_text else None)
                size = even_chunk(len(values), _LABELS_PER_CHUNK)
                create(
                    f"{group.name}/{labels.name}",
                    str if is_text else values.dtype.name,
                    {"long_name": labels.long_name, "units": labels.units},
                    shape=values.shape,
                    chunks=(_DATES_PER_CHUNK if labels is as_of else size,),
                    dimension_names=(labels.along or labels.name,),
                )[:] = values
            for variable, array in zip(group.variables, group.arrays(len(dates)), strict=True):
                attributes = {"long_name": variable.long_name, "units": variable.units}
                if not variable.is_coordinate and (named := _coordinates(group, variable.dims)):
                    attributes["coordinates"] = " ".join(named)
                create(
                    array.path,
                    array.dtype,
                    attributes,
                    shape=array.shape,
                    chunks=array.chunks,
                    dimension_names=array.dims,
                )
    files = {key: buffer.to_bytes() for key, buffer in sorted(memory.items()) if key != METADATA}
    nodes = {
        key.removesuffix("/" + METADATA): json.loads(content)
        for key, content in files.items()
        if key.endswith(METADATA)
    }
    return files, nodes


def _coordinates(group: Group, dims: tuple[str, ...]) -> list[str]:
    """The coordinates, other than the dimensions' own, that apply to a variable."""
    fixed = [labels.name for labels in group.labels if labels.along in dims]
    return fixed + [v.name for v in group.variables if v.is_coordinate and set(v.dims) <= set(dims)]
