"""Read and write single chunks: zarr's `bytes` or `vlen-utf8` codec, then its `crc32c` codec.

A stored chunk is its payload (the values, little-endian and in C order) followed by the payload's
checksum. Going round the zarr library here makes a small write much faster. Nothing is compressed:
simulated doubles barely shrink, and the cube's size is then known before the run.
"""

from collections.abc import Container, Iterator

import google_crc32c
import numpy as np

from g2risk.cube.folder import Folder
from g2risk.cube.layout import CHECKSUM_BYTES, TEXT, Region, StoredArray
from g2risk.cube.overlaps import overlaps
from g2risk.errors import CubeError

# By data type: what stands where a chunk has no value.
FILL_VALUES: dict[str, float | int | bool | str] = {
    "float64": np.nan,
    "int64": int(np.iinfo(np.int64).min),
    "bool": False,
    TEXT: "",
}
HOW_TO_REPAIR = "run the job again to repair it, with --as-of for a date that was added so"


def blank(array: StoredArray, shape: tuple[int, ...]) -> np.ndarray:
    """Fill values, of the array's data type."""
    return np.full(shape, FILL_VALUES[array.dtype], dtype_of(array))


def dtype_of(array: StoredArray) -> np.dtype:
    return np.dtype(object) if array.dtype == TEXT else np.dtype(array.dtype).newbyteorder("<")


def encode_block(array: StoredArray, block: np.ndarray) -> tuple[bytes, bytes]:
    """The payload and the checksum of one chunk's values."""
    block = block.astype(dtype_of(array), copy=False)
    if array.dtype == TEXT:
        from numcodecs import VLenUTF8

        payload = bytes(VLenUTF8().encode(block.ravel()))
    else:
        payload = block.tobytes()
    return payload, _checksum(payload)


def decode_block(array: StoredArray, stored: bytes) -> np.ndarray:
    """The values of a sound chunk. They may be read-only."""
    payload = memoryview(stored)[:-CHECKSUM_BYTES]
    if array.dtype == TEXT:
        from numcodecs import VLenUTF8

        return VLenUTF8().decode(payload).reshape(array.chunks)
    return np.frombuffer(payload, dtype_of(array)).reshape(array.chunks)


def encode(
    array: StoredArray, region: Region, values: np.ndarray, only: Container[str] | None = None
) -> Iterator[tuple[str, bytes, bytes]]:
    """The key, payload and checksum of each chunk of a region that is made of whole chunks.

    `values` has the region's shape. With `only`, chunks whose keys are not in it are left out.
    """
    bounds = array.bounds(region)
    if not _is_whole_chunks(array, bounds) or values.shape != tuple(map(len, bounds)):
        raise ValueError(f"{array.path}: {values.shape} at {dict(region)} is not whole chunks")
    for overlap in overlaps(array, bounds):
        key = array.key(overlap.chunk)
        if only is not None and key not in only:
            continue
        block = values[overlap.in_values]
        if block.shape != array.chunks:
            padded = blank(array, array.chunks)
            padded[overlap.in_chunk] = block
            block = padded
        yield key, *encode_block(array, block)


def read_region(folder: Folder, array: StoredArray, region: Region) -> np.ndarray:
    """The values of any region. A chunk that is missing or damaged raises CubeError."""
    positions = array.bounds(region)
    values = np.empty(tuple(map(len, positions)), dtype_of(array))
    for overlap in overlaps(array, positions):
        key = array.key(overlap.chunk)
        stored = folder.read(key)
        fault = chunk_fault(array, stored)
        if stored is None or fault:
            raise CubeError(f"{folder}: chunk {key} is {fault}; {HOW_TO_REPAIR}")
        values[overlap.in_values] = decode_block(array, stored)[overlap.in_chunk]
    return values


def chunk_fault(array: StoredArray, stored: bytes | None) -> str | None:
    """What is wrong with a chunk's stored bytes, in words for the user; None if nothing is."""
    if stored is None:
        return "missing"
    has_fixed_size = array.dtype != TEXT
    if len(stored) <= CHECKSUM_BYTES or (has_fixed_size and len(stored) < array.chunk_bytes):
        return "truncated"
    if _checksum(stored[:-CHECKSUM_BYTES]) != stored[-CHECKSUM_BYTES:]:
        return "corrupt (its checksum does not match)"
    return None


def _checksum(payload: bytes) -> bytes:
    return int(google_crc32c.value(payload)).to_bytes(CHECKSUM_BYTES, "little")


def _is_whole_chunks(array: StoredArray, bounds: list[range]) -> bool:
    """Whether a region starts and stops only at the edges of chunks, or of the array."""
    for positions, chunk_size, length in zip(bounds, array.chunks, array.shape, strict=True):
        starts_at_edge = positions.start % chunk_size == 0
        stops_at_edge = positions.stop % chunk_size == 0 or positions.stop == length
        if not (starts_at_edge and stops_at_edge):
            return False
    return True
