"""Find the chunks, records and metadata that are missing or damaged."""

import json
from collections.abc import Iterable, Iterator

from g2risk.cube.chunks import chunk_fault
from g2risk.cube.contents import Contents
from g2risk.cube.folder import Folder
from g2risk.cube.layout import Chunk, StoredArray
from g2risk.cube.records import RECORDS, sound_content
from g2risk.cube.root import METADATA
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError, abridge

Fault = tuple[str, str]  # a file's key, and what is wrong with it


def faults_in(folder: Folder, array: StoredArray, chunks: Iterable[Chunk]) -> Iterator[Fault]:
    keys = list(map(array.key, chunks))
    for key, stored in zip(keys, folder.each(folder.read, keys), strict=True):
        if fault := chunk_fault(array, stored):
            yield key, fault


def all_faults(cube: StoredCube) -> Iterator[Fault]:
    """Of a cube that is read whole. A chunk in which everything is absent need not exist."""
    yield from description_faults(cube)
    yield from record_faults(cube, cube.root.record_keys())
    for array in cube.arrays().values():
        if array.is_result:
            yield from _chunk_faults(cube, array)


def description_faults(cube: StoredCube) -> Iterator[Fault]:
    """Of the metadata and the labels."""
    yield from _metadata_faults(cube)
    for array in cube.arrays().values():
        if not array.is_result:
            yield from _chunk_faults(cube, array)


def record_faults(cube: StoredCube, keys: Iterable[str]) -> Iterator[Fault]:
    for key in sorted(keys):
        stored = cube.file(key)
        name = key.removeprefix(f"{RECORDS}/").removesuffix(".gz")
        if sound_content(name, stored) is None:
            yield key, "missing" if stored is None else "corrupt"


def _chunk_faults(cube: StoredCube, array: StoredArray) -> Iterator[Fault]:
    chunks = held_chunks(cube, array)
    keys = list(map(array.key, chunks))
    for chunk, key, stored in zip(chunks, keys, cube.folder.each(cube.file, keys), strict=True):
        fault = chunk_fault(array, stored)
        if fault and array.is_result:
            slots = _readable_slots(cube, array, chunk[0])
            held = (slot for slot in slots if cube.holdings(slot).touches(array, chunk))
            yield key, f"{fault}, as of {abridge(sorted(cube.dates[slot] for slot in held))}"
        elif fault:
            yield key, fault
        elif key in cube.lost:
            yield key, f"lost, as of {abridge(cube.lost[key])}"


def held_chunks(cube: Contents, array: StoredArray) -> list[Chunk]:
    """Those that must exist."""
    if not array.is_result:
        return list(array.chunks_in({}))
    chunks: dict[Chunk, None] = {}
    for number in range(array.chunk_counts[0]):
        slots = _readable_slots(cube, array, number)
        distinct = {id(cube.holdings(slot)): slot for slot in slots}
        for slot in distinct.values():
            chunks |= dict.fromkeys(cube.holdings(slot).chunks(array, slot))
    return list(chunks)


def _readable_slots(cube: Contents, array: StoredArray, number: int) -> Iterator[int]:
    """Those of one run of chunks. A date whose record is lost has that reported instead."""
    for slot in cube.slots_in(array, number):
        try:
            cube.holdings(slot)
        except CubeError:
            continue
        yield slot


def _metadata_faults(cube: StoredCube) -> Iterator[Fault]:
    """Of each node's metadata file that is unlike its copy in the root."""
    if cube.root.journal:  # they are being replaced
        return
    for path, copy in cube.root.nodes.items():
        key = f"{path}/{METADATA}"
        content = cube.file(key)
        if content is None:
            yield key, "missing"
            continue
        try:
            if json.loads(content) != copy:
                yield key, "not the same as its copy in the root"
        except ValueError:
            yield key, "corrupt"
