"""Let the next run take up the chunks of one that was cut short, and no others.

Chunks are written atomically and carry checksums, so a sound one is its own record of completion.
What they *mean* is recorded before any is written: by slot, a digest of the inputs and the layout.
"""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain

from g2risk.batch.digests import digest
from g2risk.batch.drafts import Part
from g2risk.batch.identity import Record, settings_digest
from g2risk.batch.workforce import Workforce
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.folder import WORK, Folder
from g2risk.cube.layout import on_date

PENDING = f"{WORK}/drafts.json"
PENDING_OF_FORMAT_1 = f"{WORK}/pending.json"
_DRAFTS = f"{WORK}/drafts"
_ARRAY_PATH = re.compile(r"\w+/\w[\w.+-]*")


def begin(parts: Sequence[Part], records: Mapping[str, Record], cube: Amendment) -> set[int]:
    """Give each date its draft. Returns the slots that an earlier run has begun in the same way."""
    wanted = {}
    for part in parts:
        layout = [(a.path, a.chunks, a.numbers, a.is_in_place) for a in part.arrays.values()]
        of_part = digest(layout, settings_digest(part.plan.job.settings))
        for as_of, slot in part.slots.items():
            wanted[slot] = digest(of_part, as_of, sorted(records[iso(as_of)].items()))
            part.folders[slot] = f"{_DRAFTS}/{slot}-{wanted[slot]}"

    digests, paths = _earlier(cube.folder)
    begun = {slot for slot, name in digests.items() if wanted.get(slot) == name}
    _remove_unseen(cube, paths, digests.keys() - begun)
    _remove_unseen_of_format_1(cube)
    if wanted:
        _remove_unrecorded(cube, begun)
    kept = {f"{slot}-{wanted[slot]}" for slot in begun}
    for name in set((cube.folder / _DRAFTS).names()) - kept:
        with suppress(PermissionError):
            cube.folder.remove(f"{_DRAFTS}/{name}")

    if wanted:
        content = json.dumps({"slots": wanted, "in_place": _paths_in_place(parts)}).encode()
        cube.folder.write(PENDING, content, scratch=cube.scratch)
    return begun


def missing_chunks(
    parts: Sequence[Part], begun: set[int], workforce: Workforce
) -> dict[int, frozenset[str]]:
    """By slot, the keys of those that the dates which were begun still lack."""
    by_slot = {
        slot: [(array, list(array.chunks_in(on_date(slot)))) for array in part.arrays.values()]
        for part in parts
        for slot in begun.intersection(part.slots.values())
    }
    if not by_slot:
        return {}
    bad = workforce.bad_chunks(parts[0].context.folder, chain.from_iterable(by_slot.values()))
    return {
        slot: frozenset(
            key for array, chunks in of_date for key in map(array.key, chunks) if key in bad
        )
        for slot, of_date in by_slot.items()
    }


def abandon(parts: Sequence[Part], slots: Iterable[int], cube: Amendment) -> None:
    """Remove what was written in place for dates that have failed."""
    _remove_unseen(cube, _paths_in_place(parts), slots)


def end(folder: Folder) -> None:
    """After the commit."""
    folder.discard(PENDING)
    with suppress(PermissionError):  # the cube is whole without that
        folder.remove(_DRAFTS)
        folder.remove(PENDING_OF_FORMAT_1)


def unfinished_paths(folder: Folder) -> list[str]:
    """The arrays that a run which was cut short may have written to. The root may not know them."""
    _, paths = _earlier(folder)
    return paths


def _earlier(folder: Folder) -> tuple[dict[int, str], list[str]]:
    """The digest of each slot that was begun, and the arrays that were written in place."""
    try:
        document = json.loads(folder.read(PENDING) or b"{}")
    except ValueError:  # a power cut may leave anything there
        document = {}
    digests = {int(slot): name for slot, name in document.get("slots", {}).items()}
    return digests, list(filter(_ARRAY_PATH.fullmatch, document.get("in_place", ())))


def _paths_in_place(parts: Sequence[Part]) -> list[str]:
    return sorted({a.path for part in parts for a in part.arrays.values() if a.is_in_place})


def _remove_unseen(cube: Amendment, paths: Iterable[str], slots: Iterable[int]) -> None:
    """Remove the chunks of those slots that hold no date with results."""
    unseen = set(slots) - _seen(cube)
    for path in paths if unseen else ():
        _remove_slots(cube.folder, path, unseen)


def _remove_unrecorded(cube: Amendment, begun: set[int]) -> None:
    """Someone may have removed the record of a run that was cut short, but not its chunks. They
    would stand where a date's values are absent."""
    if cube.base is None:
        return
    others = set(range(len(cube.dates))) - begun
    for path, array in cube.arrays().items():
        if array.is_result and path not in cube.base.arrays():
            _remove_slots(cube.folder, path, others)
        elif array.is_result and array.chunks[0] == 1:
            _remove_unseen(cube, [path], others)


def _seen(cube: Amendment) -> set[int]:
    """The slots of the stored dates with results."""
    if cube.base is None:
        return set()
    skipped = cube.base.root.skipped
    return {slot for slot, date in enumerate(cube.base.dates) if date not in skipped}


def _remove_slots(folder: Folder, path: str, slots: set[int]) -> None:
    """Of an array with one date to a chunk."""
    numbers = set(map(str, slots))
    for name in (folder / path).names():
        if name == "c":
            for number in numbers.intersection((folder / path / name).names()):
                _discard_all(folder, f"{path}/c/{number}")
        elif name.startswith("c.") and name.split(".")[1] in numbers:
            folder.discard(f"{path}/{name}")


def _discard_all(folder: Folder, key: str) -> None:
    """Remove a subfolder; or empty its files, in a store that does not let this user delete."""
    try:
        folder.remove(key)
    except PermissionError:
        for file in (folder / key).files():
            folder.write(f"{key}/{file}" if file else key, b"")


def _remove_unseen_of_format_1(cube: Amendment) -> None:
    content = cube.folder.read(PENDING_OF_FORMAT_1)
    if content and cube.base and cube.base.root.format == 1:
        paths = [path for path, array in cube.base.arrays().items() if array.is_result]
        _remove_unseen(cube, paths, range(len(json.loads(content)["dates"])))
