"""Let the next run take up the chunks of one that was cut short, and no others.

Chunks are written atomically and carry checksums, so a sound one is its own record of completion.
What they *mean* is recorded before any is written: by slot, a digest of the inputs and the layout.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress

from g2risk.batch.digests import digest
from g2risk.batch.drafts import Part
from g2risk.batch.identity import Record, settings_digest
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.folder import WORK, Folder

PENDING = f"{WORK}/drafts.json"
PENDING_OF_FORMAT_1 = f"{WORK}/pending.json"
_DRAFTS = f"{WORK}/drafts"


def begin(parts: Sequence[Part], records: Mapping[str, Record], cube: Amendment) -> set[int]:
    """Give each date its draft. Returns the slots that an earlier run has begun in the same way."""
    wanted = {}
    for part in parts:
        layout = [(a.path, a.chunks, a.numbers, a.is_in_place) for a in part.arrays.values()]
        of_part = digest(layout, settings_digest(part.plan.job.settings))
        for as_of, slot in part.slots.items():
            wanted[slot] = digest(of_part, as_of, sorted(records[iso(as_of)].items()))
            part.folders[slot] = f"{_DRAFTS}/{slot}-{wanted[slot]}"

    earlier = json.loads(cube.folder.read(PENDING) or b"{}")
    digests = {int(slot): name for slot, name in earlier.get("slots", {}).items()}
    begun = {slot for slot, name in digests.items() if wanted.get(slot) == name}
    _remove_unseen(cube, earlier.get("in_place", ()), digests.keys() - begun)
    _remove_unseen_of_format_1(cube)
    kept = {f"{slot}-{wanted[slot]}" for slot in begun}
    for name in set((cube.folder / _DRAFTS).names()) - kept:
        with suppress(PermissionError):
            cube.folder.remove(f"{_DRAFTS}/{name}")

    if wanted:
        content = json.dumps({"slots": wanted, "in_place": _paths_in_place(parts)}).encode()
        cube.folder.write(PENDING, content, scratch=cube.scratch)
    return begun


def abandon(parts: Sequence[Part], slots: Iterable[int], cube: Amendment) -> None:
    """Remove what was written in place for dates that have failed."""
    _remove_unseen(cube, _paths_in_place(parts), slots)


def end(folder: Folder) -> None:
    """After the commit."""
    folder.discard(PENDING)
    with suppress(PermissionError):  # the cube is whole without that
        folder.remove(_DRAFTS)
        folder.remove(PENDING_OF_FORMAT_1)


def _paths_in_place(parts: Sequence[Part]) -> list[str]:
    return sorted({a.path for part in parts for a in part.arrays.values() if a.is_in_place})


def _remove_unseen(cube: Amendment, paths: Iterable[str], slots: Iterable[int]) -> None:
    """Remove the chunks of those slots that hold no date with results."""
    seen = (
        set(map(cube.base.dates.index, cube.base.root.dates_with_results)) if cube.base else set()
    )
    unseen = set(slots) - seen
    for path in paths if unseen else ():
        for slot in unseen:
            cube.folder.remove(f"{path}/c/{slot}")
        beginnings = tuple(f"c.{slot}." for slot in unseen)
        for name in (cube.folder / path).names():
            if name.startswith(beginnings):
                cube.folder.discard(f"{path}/{name}")


def _remove_unseen_of_format_1(cube: Amendment) -> None:
    content = cube.folder.read(PENDING_OF_FORMAT_1)
    if content and cube.base and cube.base.root.format == 1:
        paths = [path for path, array in cube.base.arrays().items() if array.is_result]
        _remove_unseen(cube, paths, range(len(json.loads(content)["dates"])))
