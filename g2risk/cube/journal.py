"""Change many files of a cube as one.

A run gathers them in a journal, a folder in `.g2risk`, and commits by writing a root that names it.
Readers look in the journal first. The files are then moved into place, by this run or the next.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress

from g2risk.cube.folder import WORK, Folder
from g2risk.cube.root import JOURNAL, METADATA, Root, find_root
from g2risk.errors import CubeError

PREFIX = "journal-"
_OBSOLETE = "obsolete.json"  # the keys that the new root has no use for
_REMOVABLE = re.compile(r"records/\w+\.gz|\w+/\w[\w.+-]*/c(\.\d+)*")


def commit(
    folder: Folder, name: str, roots: tuple[Root, Root], obsolete: Iterable[str], scratch: Folder
) -> None:
    """Go from the first root to the second, with the files in the journal `name`.

    If the old root stays true, it stands until they are all in place. So even a reader that knows
    of no journal sees whole dates while one is added.
    """
    old, new = roots
    journal = f"{WORK}/{name}"
    folder.write(f"{journal}/{_OBSOLETE}", json.dumps(sorted(obsolete)).encode(), scratch=scratch)
    folder.write(f"{journal}/{METADATA}", new.to_bytes(), scratch=scratch)
    (folder / journal).flush()
    interim = old if old.is_kept_by(new) else new
    interim.updated(**{JOURNAL: name}).write(folder, scratch)
    _roll_forward(folder, name, new, scratch)


def recover(folder: Folder, scratch: Folder) -> None:
    """Finish the commit of a run that was cut short, and drop any journal that it never made."""
    root = find_root(folder)
    if root and root.journal and (new := find_root(folder / root.journal)):
        _roll_forward(folder, root.attributes[JOURNAL], new, scratch)
    for name in (folder / WORK).names():
        if name.startswith(PREFIX):
            with suppress(PermissionError):
                folder.remove(f"{WORK}/{name}")


def require_whole(folder: Folder, root: Root) -> None:
    """Refuse a cube that has lost the journal of a commit. Nothing says which files are the new.

    A run removes its journal only once the root no longer names it.
    """
    if root.journal is None or folder.read(f"{root.journal}/{METADATA}") is not None:
        return
    latest = find_root(folder)
    if latest and latest.journal == root.journal:
        raise CubeError(
            f"{folder}: a run was cut short while it changed the cube, and the rest of its "
            f"changes, {root.journal}, is gone; put that folder back, or replace the cube with "
            "--overwrite"
        )


def _roll_forward(folder: Folder, name: str, new: Root, scratch: Folder) -> None:
    journal = f"{WORK}/{name}"

    def put_in_place(key: str) -> None:
        folder.put_in_place(f"{journal}/{key}", key, scratch)

    keys = [key for key in (folder / journal).files() if key not in (METADATA, _OBSOLETE)]
    list(folder.each(put_in_place, keys))

    listed = json.loads(folder.read(f"{journal}/{_OBSOLETE}") or b"[]")
    if obsolete := list(filter(_REMOVABLE.fullmatch, listed)):
        new.updated(**{JOURNAL: name}).write(folder, scratch)
        with suppress(PermissionError):  # they only take room
            list(folder.each(folder.remove, obsolete))
    new.write(folder, scratch)
    with suppress(PermissionError):
        folder.remove(journal)
