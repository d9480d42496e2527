"""The room that a cube's arrays take on a disk, where a file and a folder each take a block."""

from math import prod

from g2risk.cube.contents import Contents
from g2risk.cube.layout import StoredArray
from g2risk.cube.packing import DISK_BLOCK, on_disk
from g2risk.cube.verify import held_chunks

_BLOCKS_OF_A_NODE = 2  # its folder and its metadata


def size_in_words(cube: Contents) -> str:
    """'1.5 MiB in 120 chunks'. Both `check` and `info` say it so."""
    arrays = cube.arrays().values()
    total = _BLOCKS_OF_A_NODE * DISK_BLOCK * len({array.group for array in arrays})
    chunk_count = 0
    for array in arrays:
        count = len(held_chunks(cube, array))
        total += DISK_BLOCK * (_BLOCKS_OF_A_NODE + _folder_count(array, count))
        total += count * on_disk(array.chunk_bytes)
        chunk_count += count
    return f"{in_bytes(total)} in {chunk_count:,} chunks"


def _folder_count(array: StoredArray, chunk_count: int) -> int:
    if array.separator != "/":
        return 0
    counts = array.chunk_counts
    of_whole_grid = sum(prod(counts[:depth]) for depth in range(len(counts)))
    return -(-of_whole_grid * chunk_count // max(array.chunk_count, 1))


def in_bytes(size: float) -> str:
    """'1.5 MiB'."""
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if size < 1000:
            return f"{size:.3g} {unit}"
        size /= 1024
    return f"{size:,.1f} TiB"
