"""Choose the chunks of a cube's array, from those in which tasks write one date of it.

A file takes at least a block of a disk, and so does a folder. So large chunks stay as tasks write
them, and small ones are packed together: first within a date, and then across dates.
"""

from collections.abc import Container
from dataclasses import replace
from math import prod

from g2risk.cube.layout import CHECKSUM_BYTES, StoredArray, even_chunk

DISK_BLOCK = 4096
LARGE_CHUNK_BYTES = 2**16
_OWN_CHUNK_BYTES = 2**17  # a label with so much data is apart, so that it can lie anywhere
_PACKED_DATE_BYTES = 2**18
_PACKED_DATES_BYTES = 4 * DISK_BLOCK - CHECKSUM_BYTES  # it is written again for each new date
_MOST_DATES = 256
_LEAST_TRADES = 16  # room for a small book to grow
_MOST_CHUNKS_WITHOUT_FOLDERS = 16  # of one date
_LABELS_PER_CHUNK = 250  # they fill about a block
_DATES_PER_CHUNK = 500
_MOST_LABELS_PER_CHUNK = 65536


def packed(written: StoredArray, text_dims: Container[str]) -> StoredArray:
    """The layout for a result. Only `text_dims` may gain labels later."""
    is_large = written.chunk_bytes >= LARGE_CHUNK_BYTES
    sizes = _apart(written, text_dims) if is_large else _joined(written)
    array = replace(written, chunks=(1, *sizes))
    chunks_per_date = prod(array.chunk_counts[1:])
    if chunks_per_date == 1:
        date_bytes = array.chunk_bytes - CHECKSUM_BYTES
        dates = min(max(_PACKED_DATES_BYTES // date_bytes, 1), _MOST_DATES)
        array = replace(array, chunks=(dates, *sizes))
    has_folders = chunks_per_date > _MOST_CHUNKS_WITHOUT_FOLDERS
    return replace(array, separator="/" if has_folders else ".")


def _apart(written: StoredArray, text_dims: Container[str]) -> list[int]:
    sizes = list(written.chunks[1:])
    for axis, dim in enumerate(written.dims[1:]):
        label_bytes = prod(sizes) // sizes[axis] * written.item_bytes
        if dim in text_dims and label_bytes >= _OWN_CHUNK_BYTES:
            sizes[axis] = 1
    return sizes


def _joined(written: StoredArray) -> list[int]:
    sizes = list(written.chunks[1:])
    for axis in reversed(range(len(sizes))):
        label_bytes = prod(sizes) // sizes[axis] * written.item_bytes
        length = written.shape[1 + axis]
        if written.dims[1 + axis] == "trade" and label_bytes * _LEAST_TRADES <= DISK_BLOCK // 8:
            length = max(length, _LEAST_TRADES)
        sizes[axis] = even_chunk(length, max(_PACKED_DATE_BYTES // label_bytes, sizes[axis]))
    return sizes


def label_array(path: str, dim: str, length: int, dtype: str, may_grow: bool) -> StoredArray:
    """The layout for labels. New ones leave the bytes of earlier ones in place."""
    size = even_chunk(length, _MOST_LABELS_PER_CHUNK) if length else 1
    if dim == "as_of":
        size = _DATES_PER_CHUNK
    elif may_grow:
        size = max(size, _LABELS_PER_CHUNK)
    return StoredArray(path, (dim,), (length,), (size,), dtype, separator=".")


def on_disk(file_bytes: int) -> int:
    """The room that a file takes."""
    return -(-file_bytes // DISK_BLOCK) * DISK_BLOCK
