"""The folder that a run writes in: whether it is fit, and how --overwrite replaces a cube there."""

import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from g2risk.batch import pending
from g2risk.conventions.dates import iso
from g2risk.cube.folder import RUNNING, WORK, Folder
from g2risk.cube.layout import COMPARING_GROUPS
from g2risk.cube.records import RECORDS
from g2risk.cube.root import INCOMPLETE, JOURNAL, METADATA, Root, find_root, read_root
from g2risk.cube.size import in_bytes
from g2risk.errors import InputError, RunError, abridge
from g2risk.job.job import Job

NEXT = f"{WORK}/next"  # where the cube that will replace this one is built
_LEFT_BY_FILE_BROWSERS = (".DS_Store", "Thumbs.db")
_CUBE_FILE = re.compile(r"(?:(?P<node>.+?)/)?(zarr\.json|c([/.]\d+)+)")  # metadata, or a chunk
_RECORD_FILE = re.compile(rf"{RECORDS}/[0-9a-f]+\.gz")


def refuse_unfit(job: Job, home: Folder, overwrite: bool) -> Root | None:
    """Refuse a folder that cannot take the cube, before anything is written, even the lock.
    Returns the root of the cube that is there."""
    if home.is_local and Path(home.url).exists() and not Path(home.url).is_dir():
        raise InputError(f"{home}: this is a file; the cube needs a new or empty folder")
    root = find_root(home)
    slots = _slots_written(job, root) if root and job.as_of_is_given and not overwrite else None
    if (root or WORK in home.names()) and (links := home.links(slots)):
        raise InputError(
            f"{home}: a run would change files elsewhere through the symbolic link "
            f"{abridge(links)}; put the real thing in its place, or choose another folder"
        )
    if root is None and (strays := set(home.names()) - {WORK, *_LEFT_BY_FILE_BROWSERS}):
        raise InputError(
            f"{home}: the folder holds {abridge(sorted(strays))} and is not a g2risk cube, so it "
            "is never overwritten; choose a new or empty folder"
        )
    return root


def _slots_written(job: Job, root: Root) -> set[str] | None:
    """The one whose folders a run enters if it only adds a date at the end; otherwise None."""
    is_at_rest = root.format > 1 and root.complete and not root.journal
    only_adds = is_at_rest and iso(job.dates[0]) > max(root.dates)
    return {str(len(root.dates))} if only_adds else None


def require_space(folder: Folder, needed: float) -> None:
    free = folder.free_bytes()
    if free is not None and needed > free:
        raise InputError(
            f"{folder}: the run needs {in_bytes(needed)}, but the disk has {in_bytes(free)} free"
        )


@contextmanager
def scratch_folder(home: Folder) -> Iterator[Folder]:
    """This run's own folder. Removing those of earlier runs stops any worker of theirs."""
    work = home / WORK
    for name in work.names():
        if name.startswith("run-"):
            _end_run(work, name)
    name = f"run-{uuid.uuid4().hex}"
    try:
        (work / name).write(RUNNING, b"")
        yield work / name
    finally:
        for _ in range(3):  # a worker may still be putting a file there
            with suppress(OSError):
                _end_run(work, name)


def _end_run(work: Folder, name: str) -> None:
    """Remove a run's scratch folder; or, in a store that denies that, mark it as ended."""
    try:
        work.remove(name)
    except PermissionError:
        if work.is_local:
            raise
        (work / name).write(RUNNING, b"ended")


def refuse_to_overwrite(job: Job, home: Folder, root: Root, scratch: Folder) -> None:
    """Find out now, and not halfway, if the cube should not or cannot be replaced."""
    others = set(root.dates_with_results) - set(map(iso, job.dates))
    if job.as_of_is_given and others and not root.is_first_run:
        raise InputError(
            f"{home}: --overwrite would remove every other date, {abridge(sorted(others))}; "
            "--restate computes one date again"
        )

    nodes = {*root.nodes, *pending.unfinished_paths(home)}

    def belongs(key: str) -> bool:
        if key.startswith(f"{WORK}/") or key.endswith(_LEFT_BY_FILE_BROWSERS):
            return True
        if match := _CUBE_FILE.fullmatch(key):
            node = match["node"]
            return node is None or node in nodes or node.partition("/")[0] in COMPARING_GROUPS
        return _RECORD_FILE.fullmatch(key) is not None

    if strays := [key for key in home.files() if not belongs(key)]:
        raise InputError(
            f"{home}: besides the cube it holds {abridge(strays)}; move that away first"
        )
    scratch.write("probe", b"")
    try:
        scratch.remove("probe")
    except PermissionError as error:
        raise RunError(
            f"{home}: --overwrite needs the right to delete there ({error}); choose another folder"
        ) from None


def clear(folder: Folder, root: Root) -> None:
    """Remove all of a cube but its root. An unfinished run may have begun groups that it lacks."""
    begun = {path.partition("/")[0] for path in pending.unfinished_paths(folder)}
    for name in sorted({*root.groups, *begun, *COMPARING_GROUPS, RECORDS}):
        folder.remove(name)


def swap(home: Folder, scratch: Folder) -> None:
    """Put the complete cube in NEXT in the old one's place. Cut short at any point, this leaves a
    cube that says `incomplete`, with no chunk of one job under the other's root."""
    old_root, root = read_root(home), read_root(home / NEXT)
    unfinished = {"status": INCOMPLETE, "first_run": True}
    old_root.without(JOURNAL).updated(**unfinished, replaced=True).write(home, scratch)
    clear(home, old_root)
    clear(home, root)  # a run that was cut short may have left empty folders in its way
    pending.end(home)
    root.updated(**unfinished).write(home, scratch)
    home.remove(f"{NEXT}/{METADATA}")
    for name in (*root.groups, RECORDS):
        home.move(f"{NEXT}/{name}", name)
    root.write(home, scratch)
