"""Bring a cube of format 1 to format 2, as part of the run that first changes it.

Format 1 has a file, in folders of its own, for each variable on each date. Small ones are packed,
and large ones stay where they are. No value changes, and what was damaged is marked as lost.
"""

from dataclasses import replace
from functools import partial

from g2risk.cube.amendment import Amendment
from g2risk.cube.layout import TEXT, StoredArray
from g2risk.cube.packing import LARGE_CHUNK_BYTES, label_array, packed
from g2risk.cube.sources import InChunks, Source
from g2risk.cube.stored import StoredCube


def lay_out_anew(cube: Amendment) -> None:
    """Choose the new chunks. This comes before any new date is placed, and writes nothing."""
    old = cube.base
    assert old is not None
    for path, array in old.arrays().items():
        text_dims = cube.catalogue.text_dims(array.group)
        if not array.is_result:
            (dim,) = array.dims
            may_grow = array.dtype == TEXT or dim in text_dims
            cube.catalogue.lay_out(label_array(path, dim, array.shape[0], array.dtype, may_grow))
        elif array.chunk_bytes < LARGE_CHUNK_BYTES:
            # Never with folders, whose files would take the place of the old ones.
            cube.catalogue.lay_out(replace(packed(array, text_dims), separator="."))
    for date in old.root.dates_with_results:
        cube.hold_as_before(old.dates.index(date))


def repack(cube: Amendment) -> None:
    """Copy the old dates' values into those chunks. This comes before any other write."""
    old = cube.base
    assert old is not None
    slots = sorted(map(old.dates.index, old.root.dates_with_results))
    for path, array in old.arrays().items():
        new = cube.arrays()[path]
        if (new.chunks, new.separator) == (array.chunks, array.separator):
            continue
        if array.is_result:
            cube.write(path, slots, partial(_as_stored, old, array), may_be_lost=True)
        cube.obsolete.add(f"{path}/c")


def _as_stored(old: StoredCube, array: StoredArray, slot: int) -> Source:
    return InChunks(old.holdings(slot).positions(array), old.folder, array, slot)
