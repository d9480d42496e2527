"""Read and write single chunks: zarr's `bytes` codec, then its `crc32c` codec.

Going round the zarr library here makes a small write much faster. Nothing is compressed:
simulated doubles barely shrink, and the cube's size is then known before the run.
"""

from collections.abc import Container, Iterator
from typing import Any

import google_crc32c
import numpy as np

from g2risk.cube.folder import Folder
from g2risk.cube.layout import CHECKSUM_BYTES, Chunk, Region, StoredArray
from g2risk.errors import CubeError

FILL: dict[str, Any] = {"float64": np.nan, "int64": np.iinfo(np.int64).min, "bool": False}
REPAIR = "run the job again to repair it"


def _checksum(payload: bytes) -> bytes:
    return int(google_crc32c.value(payload)).to_bytes(CHECKSUM_BYTES, "little")


def fault(array: StoredArray, stored: bytes | None) -> str | None:
    """What is wrong with a chunk's bytes, if anything."""
    if stored is None:
        return "missing"
    if len(stored) <= CHECKSUM_BYTES or (
        array.dtype != "string" and len(stored) < array.chunk_bytes
    ):
        return "truncated"
    if _checksum(stored[:-CHECKSUM_BYTES]) != stored[-CHECKSUM_BYTES:]:
        return "corrupt (its checksum does not match)"
    return None


def _overlaps(array: StoredArray, region: Region) -> Iterator[tuple[Chunk, Any, Any]]:
    """Each chunk that the region touches, with the shared part's place in it and in the region."""
    bounds = array.bounds(region)
    for chunk in array.chunks_in(region):
        in_chunk, in_region = [], []
        for number, size, wanted in zip(chunk, array.chunks, bounds, strict=True):
            origin = number * size
            low, high = max(origin, wanted.start), min(origin + size, wanted.stop)
            in_chunk.append(slice(low - origin, high - origin))
            in_region.append(slice(low - wanted.start, high - wanted.start))
        yield chunk, tuple(in_chunk), tuple(in_region)


def encode(
    array: StoredArray, region: Region, values: np.ndarray, only: Container[str] | None = None
) -> Iterator[tuple[str, bytes, bytes]]:
    """Key, payload and checksum of each chunk of a region that is made of whole chunks."""
    bounds = array.bounds(region)
    whole = all(
        r.start % size == 0 and (r.stop % size == 0 or r.stop == n)
        for r, size, n in zip(bounds, array.chunks, array.shape, strict=True)
    )
    if not whole or values.shape != tuple(map(len, bounds)):
        raise ValueError(f"{array.path}: {values.shape} at {dict(region)} is not whole chunks")
    dtype = np.dtype(array.dtype).newbyteorder("<")
    for chunk, in_chunk, in_region in _overlaps(array, region):
        if only is None or array.key(chunk) in only:
            block = values[in_region].astype(dtype, copy=False)
            if block.shape != array.chunks:
                block = np.full(array.chunks, FILL[array.dtype], dtype)
                block[in_chunk] = values[in_region]
            payload = block.tobytes()
            yield array.key(chunk), payload, _checksum(payload)


def read_region(folder: Folder, array: StoredArray, region: Region) -> np.ndarray:
    """The values of a region, from chunks that are all present and intact."""
    dtype = np.dtype(array.dtype).newbyteorder("<")
    values = np.empty([len(r) for r in array.bounds(region)], array.dtype)
    for chunk, in_chunk, in_region in _overlaps(array, region):
        stored = folder.read(array.key(chunk))
        if stored is None or fault(array, stored):
            raise CubeError(
                f"{folder}: chunk {array.key(chunk)} is {fault(array, stored)}; {REPAIR}"
            )
        block = np.frombuffer(memoryview(stored)[:-CHECKSUM_BYTES], dtype).reshape(array.chunks)
        values[in_region] = block[in_chunk]
    return values
