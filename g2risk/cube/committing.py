"""End an amendment: make the new root, and put it and the changed files in the old ones' place."""

import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from g2risk.cube import journal
from g2risk.cube.amendment import Amendment
from g2risk.cube.chunks import encode
from g2risk.cube.holdings import Holdings
from g2risk.cube.label_copy import LABEL_COPY, label_copy
from g2risk.cube.layout import FORMAT, TEXT, StoredArray
from g2risk.cube.records import RECORDS, compress, sound_content
from g2risk.cube.root import INCOMPLETE, METADATA, Root
from g2risk.cube.sources import InMemory, Source
from g2risk.errors import CubeError


def announce(cube: Amendment, attributes: Mapping[str, Any]) -> None:
    """Show a new cube as incomplete, before any of its values is written."""
    root = _root(cube, {**attributes, "status": INCOMPLETE, "first_run": True})
    root.write(cube.folder, cube.scratch)
    _store_descriptions(cube, root)


def commit(cube: Amendment, attributes: Mapping[str, Any]) -> Root:
    """Make the changes count, all at once. `attributes["dates"]` has an entry for each date
    with results."""
    root = _root(cube, attributes)
    _store_descriptions(cube, root)
    if cube.base is None:
        announced = {f"{RECORDS}/{name}" for name in (cube.folder / RECORDS).names()}
        with suppress(PermissionError):
            list(map(cube.folder.remove, announced - root.record_keys()))
        root.write(cube.folder, cube.scratch)
    elif cube.written or root != cube.base.root:
        unused = cube.obsolete | (cube.base.root.record_keys() - root.record_keys())
        journal.commit(cube.folder, cube.journal, (cube.base.root, root), unused, cube.scratch)
    return root


def settle(cube: Amendment) -> None:
    """The last writes before `commit`: labels that vary by date, and what was released."""
    _write_dated_labels(cube)
    _clear_released(cube)


def _write_dated_labels(cube: Amendment) -> None:
    for path, array in cube.arrays().items():
        if not (array.dtype == TEXT and array.is_result):
            continue
        slots = {slot for slot, group in cube.placements if group == array.group}
        if path in cube.catalogue.once_undated:
            slots = set(range(len(cube.dates)))
            if cube.base and (undated := cube.base.arrays().get(path)):
                cube.obsolete.update(map(undated.key, undated.chunks_in({})))
        cube.write(path, sorted(slots), partial(_labels_on, cube, array))


def _labels_on(cube: Amendment, array: StoredArray, slot: int) -> Source | None:
    try:
        holdings = cube.holdings(slot)
    except CubeError:  # its record is lost, so it may have had any
        undated = cube.catalogue.once_undated[array.path]
        return InMemory([np.arange(len(undated))], undated)
    if not holdings.has(array):
        return None
    if placement := cube.placements.get((slot, array.group)):
        by_path = {f"{array.group}/{each.name}": each for each in placement.group.labels}
        values = np.asarray(by_path[array.path].values, object)
        return InMemory(placement.positions_along(array), values)
    positions = holdings.positions(array)
    return InMemory(positions, cube.catalogue.once_undated[array.path][positions[0]])


def _clear_released(cube: Amendment) -> None:
    stored_slots = [slot for slot in cube.changed if cube.base and slot < len(cube.base.dates)]
    for path, array in cube.arrays().items():
        if array.is_result and cube.base and path in cube.base.arrays():
            released = [slot for slot in stored_slots if not cube.holdings(slot).has(array)]
            cube.write(path, released, lambda slot: None)


def _root(cube: Amendment, attributes: Mapping[str, Any]) -> Root:
    entries = dict(attributes["dates"])
    for slot, holdings in cube.changed.items():
        if (date := cube.dates[slot]) in entries:
            entries[date] = entries[date] | {"holdings": cube.keep(holdings.to_record())}
    own = {
        "dates": entries,
        "partial": _partial_results(cube, entries),
        "lost": dict(sorted(cube.lost.items())),
        LABEL_COPY: cube.keep(label_copy(cube.catalogue.labels)),
    }
    return Root({"g2risk_format": FORMAT, **attributes, **own}, cube.catalogue.nodes())


def _partial_results(cube: Amendment, entries: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """Those with something absent. What was whole is alike on every date that is left alone,
    so one of those stands for all."""
    slots = [slot for slot, date in enumerate(cube.dates) if date in entries]
    changed = [slot for slot in slots if slot in cube.changed]
    left_alone = [slot for slot in slots if slot not in cube.changed][-1:]
    distinct = {entries[cube.dates[slot]]["holdings"]: slot for slot in changed + left_alone}
    paths = set(cube.base.root.attributes["partial"]) if cube.base and left_alone else set()
    results = [array for array in cube.arrays().values() if array.is_result]
    for slot in distinct.values():
        try:
            holdings = cube.holdings(slot)
        except CubeError:  # that is no reason to refuse other dates
            holdings = Holdings()
        paths.update(array.path for array in results if not holdings.has_all_of(array))
    return sorted(paths)


def _store_descriptions(cube: Amendment, root: Root) -> None:
    """The labels, the metadata of each node, and the records."""
    for path, array in cube.arrays().items():
        if not array.is_result:
            values = cube.days if array.dims == ("as_of",) else cube.labels(path)
            for key, payload, checksum in encode(array, {}, values):
                cube.store(key, payload + checksum)
    for path, node in root.nodes.items():
        cube.store(f"{path}/{METADATA}", json.dumps(node).encode())
    for key in root.record_keys().intersection(cube.records):
        name, content = cube.records[key]
        if sound_content(name, cube.file(key)) is None:
            cube.store(key, compress(content))
