"""The zarr metadata of a group or an array, as JSON documents."""

import re
from collections.abc import Mapping
from typing import Any

from g2risk.cube.chunks import FILL_VALUES
from g2risk.cube.layout import DATE_UNITS, TEXT, StoredArray

Node = dict[str, Any]

_NAME = r"\w[\w.+-]*"
_NODE_PATHS = {"group": re.compile(_NAME), "array": re.compile(f"{_NAME}/{_NAME}")}
_KEY_ENCODINGS = [{"name": "default", "configuration": {"separator": mark}} for mark in "/."]


def group_node() -> Node:
    return {"attributes": {}, "zarr_format": 3, "node_type": "group"}


def array_node(array: StoredArray, attributes: Mapping[str, str]) -> Node:
    codec: dict[str, Any] = {"name": "bytes"}
    if array.dtype == TEXT:
        codec = {"name": "vlen-utf8", "configuration": {}}
    elif array.item_bytes > 1:
        codec["configuration"] = {"endian": "little"}
    return {
        "shape": list(array.shape),
        "data_type": array.dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(array.chunks)}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": array.separator}},
        "fill_value": "NaN" if array.dtype == "float64" else FILL_VALUES[array.dtype],
        "codecs": [codec, {"name": "crc32c"}],
        "attributes": dict(attributes),
        "dimension_names": list(array.dims),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }


def described(long_name: str, units: str) -> dict[str, str]:
    """The attributes by which xarray labels and decodes an array."""
    attributes = {"long_name": long_name, "units": units}
    if units == DATE_UNITS:
        attributes["calendar"] = "proleptic_gregorian"
    return attributes


def array_of(path: str, node: Node) -> StoredArray:
    return StoredArray(
        path=path,
        dims=tuple(node["dimension_names"]),
        shape=tuple(node["shape"]),
        chunks=tuple(node["chunk_grid"]["configuration"]["chunk_shape"]),
        dtype=node["data_type"],
        separator=node["chunk_key_encoding"]["configuration"]["separator"],
    )


def oddity(path: str, node: Node) -> str | None:
    """What in a node's metadata is not of our making. A path could lead a removal out of the cube,
    and a codec such as `pickle` could run code in another reader."""
    if not _NODE_PATHS[node["node_type"]].fullmatch(path):
        return "as a path"
    if node["zarr_format"] != 3:
        return f"the zarr format {node['zarr_format']}"
    if (node.get("consolidated_metadata") or {}).get("metadata"):
        return "a list of nodes of its own"
    if node["node_type"] == "group":
        return "an array's metadata" if "shape" in node else None

    data_type = node["data_type"]
    if str(data_type) not in FILL_VALUES:
        return f"the data type {data_type}"
    codecs = [codec["name"] for codec in node["codecs"]]
    if codecs != ["vlen-utf8" if data_type == TEXT else "bytes", "crc32c"]:
        return f"the codecs {', '.join(codecs)}"
    if node["codecs"][0].get("configuration", {}).get("endian", "little") != "little":
        return "big-endian values"
    if node.get("storage_transformers") or node["chunk_grid"]["name"] != "regular":
        return "another layout of chunks"
    if node["chunk_key_encoding"] not in _KEY_ENCODINGS:
        return "other names for its chunks"
    return None
