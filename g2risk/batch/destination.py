"""Get a folder ready for a run, and commit the result: create, resume, extend or overwrite.

Chunks are written atomically and carry checksums, so a sound chunk is its own record of completion.
What the chunks *mean* is recorded before any is written: in the root for the cube's own dates, and
in a pending file for dates being added, which stay invisible until the root is rewritten.
"""

import json
import platform
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from g2risk.batch.identity import Identity, as_first_run, differences, identify
from g2risk.batch.plan import Plan, in_bytes, make_plan
from g2risk.conventions.dates import iso
from g2risk.cube.folder import WORK, Folder
from g2risk.cube.layout import FORMAT
from g2risk.cube.root import COMPLETE, INCOMPLETE, METADATA, Root, find_root
from g2risk.cube.skeleton import skeleton
from g2risk.errors import InputError, RunError, abridge
from g2risk.version import __version__

NEXT = f"{WORK}/next"  # where the cube that will replace this one is built
PENDING = f"{WORK}/pending.json"
_LEFT_BY_FILE_BROWSERS = (".DS_Store", "Thumbs.db")
_RECORDED_LIBRARIES = ("numpy", "scipy", "zarr", "distributed", "QuantLib")
_CUBE_FILE = re.compile(r"(?:(?P<node>.+?)/)?(zarr\.json|c(/\d+)+)")  # metadata, or a chunk


@dataclass(frozen=True)
class Destination:
    """A folder that is ready for a plan's chunks."""

    plan: Plan
    home: Folder
    folder: Folder  # where chunks go: `home`, or NEXT within it
    scratch: Folder
    root: Root  # as it will be when complete
    files: Mapping[str, bytes]  # metadata and labels, by key
    old_root: Root | None  # of the cube already in `folder`
    dates_begun: int  # so many leading dates may have sound chunks already


def refuse_unfit(plan: Plan, home: Folder) -> None:
    """Refuse a folder that cannot take the cube, before anything is written, even the lock."""
    if home.is_local and Path(home.url).exists() and not Path(home.url).is_dir():
        raise InputError(f"{home}: this is a file; the cube needs a new or empty folder")
    is_a_cube = find_root(home) is not None
    if (is_a_cube or WORK in home.names()) and (links := home.links()):
        raise InputError(
            f"{home}: a run would change files elsewhere through the symbolic link "
            f"{abridge(links)}; put the real thing in its place, or choose another folder"
        )
    if is_a_cube:
        return
    require_space(plan, home, len(plan.job.dates) - len(plan.job.bad_dates))
    if strays := set(home.names()) - {WORK, *_LEFT_BY_FILE_BROWSERS}:
        raise InputError(
            f"{home}: the folder holds {abridge(sorted(strays))} and is not a g2risk cube, so it "
            "is never overwritten; choose a new or empty folder"
        )


def require_space(plan: Plan, folder: Folder, date_count: float) -> None:
    """Refuse a disk with no room for so many dates' worth of chunks."""
    needed = plan.cube_bytes * date_count / len(plan.job.dates)
    needed += plan.transient_bytes * min(date_count, 1)
    free = folder.free_bytes()
    if free is not None and needed > free:
        raise InputError(
            f"{folder}: the run needs {in_bytes(needed)}, but the disk has {in_bytes(free)} free"
        )


def prepare(plan: Plan, home: Folder, overwrite: bool, scratch: Folder) -> Destination:
    """Record what is about to be written. InputError refuses the cube of another job."""
    folder = home
    old_root = find_root(home)
    if old_root and overwrite:
        _refuse_strays(home, old_root)
        _require_right_to_delete(home, scratch)
        folder = home / NEXT
        old_root = _unfinished_replacement(plan, home)
    elif old_root:
        job = as_first_run(plan.job, stored_identity(old_root))
        if job is not plan.job:
            plan = make_plan(job)
        if any(_rechunked(old_root, plan)):
            plan = make_plan(job, keeps_sets_apart=False)
        plan = plan.within(old_root.nodes)

    identity = identify(plan.job)
    if old_root and not overwrite:
        identity = identity.continuing(stored_identity(old_root))
    if old_root and (reasons := _reasons_to_refuse(old_root, plan, identity)):
        raise InputError(
            f"{home} holds the results of a different job; choose another folder, or replace them "
            "with --overwrite. What changed:\n    " + "\n    ".join(reasons)
        )

    files, nodes = skeleton(plan.groups, plan.job.dates)
    destination = Destination(
        plan=plan,
        home=home,
        folder=folder,
        scratch=scratch,
        root=Root(_attributes(plan, identity), nodes),
        files=files,
        old_root=old_root,
        dates_begun=0,
    )
    if old_root:
        return replace(destination, dates_begun=_clear_unrecorded(destination, old_root))
    destination.root.updated(status=INCOMPLETE).write(folder, scratch)
    _write_files(destination)
    return destination


def stored_identity(root: Root) -> Identity:
    return Identity.from_json(root.attributes["identity"])


def _unfinished_replacement(plan: Plan, home: Folder) -> Root | None:
    """The cube that an earlier overwrite by the same job left in NEXT. All else there goes."""
    root = find_root(home / NEXT)
    if root is None or _reasons_to_refuse(root, plan, identify(plan.job)):
        home.remove(NEXT)
        return None
    return root


def _reasons_to_refuse(old_root: Root, plan: Plan, identity: Identity) -> list[str]:
    return differences(stored_identity(old_root), identity) or [
        *_rechunked(old_root, plan),
        *_unknown_variables(old_root, plan),
    ]


def _unknown_variables(old_root: Root, plan: Plan) -> Iterator[str]:
    """A later version's cube may have more than this one can write. A run would drop those."""
    results = (path for path, array in old_root.arrays().items() if array.is_result)
    if unknown := [path for path in results if path not in plan.arrays]:
        yield f"the cube has {abridge(unknown)}, which g2risk {__version__} does not write for it"


def _rechunked(old_root: Root, plan: Plan) -> Iterator[str]:
    """The same settings give the same chunks, unless a portfolio's first options arrive in a later
    version. Its old chunks would then be misread."""
    for path, old_array in old_root.arrays().items():
        array = plan.arrays.get(path)
        if array and array.chunks != old_array.chunks:
            yield f"the chunks of {path} were {old_array.chunks} and are now {array.chunks}"


def _attributes(plan: Plan, identity: Identity) -> dict[str, object]:
    job = plan.job
    libraries = {name: version(name) for name in _RECORDED_LIBRARIES}
    return {
        "g2risk_format": FORMAT,
        "status": COMPLETE,
        "job": job.source.text,
        "model": job.model.kind,
        "input_hashes": dict(job.input_hashes),
        "versions": {"g2risk": __version__, "python": platform.python_version(), **libraries},
        "warnings": [*job.warnings, *_version_warnings(identity), *_left_out_warnings(plan)],
        "skipped_dates": {iso(as_of): reason for as_of, reason in job.bad_dates.items()},
        "identity": identity.to_json(),
    }


def _version_warnings(identity: Identity) -> Iterator[str]:
    if versions := identity.other_versions():
        yield (
            f"as-of {abridge(versions)} keep the numbers of g2risk "
            f"{abridge(sorted(set(versions.values())))}, which this version may have corrected "
            "(--overwrite recomputes them)"
        )


def _left_out_warnings(plan: Plan) -> Iterator[str]:
    if plan.left_out:
        yield (
            "the cube keeps the variables that it was made with, so no date has these newer ones "
            f"(--overwrite adds them): {', '.join(plan.left_out)}"
        )


def refuse_to_mix_versions(destination: Destination, dates: Collection[str]) -> None:
    """Refuse to compute part of a date whose other parts came from another version of g2risk."""
    versions = stored_identity(destination.root).other_versions()
    if mixed := [date for date in dates if date in versions]:
        raise InputError(
            f"{destination.home}: as-of {abridge(mixed)} would have to be computed again in part, "
            f"but came from g2risk {versions[mixed[0]]}, and this is {__version__}; run that "
            "version, or replace the cube with --overwrite"
        )


def _refuse_strays(home: Folder, old_root: Root) -> None:
    def belongs(key: str) -> bool:
        if key.startswith(f"{WORK}/") or key.endswith(_LEFT_BY_FILE_BROWSERS):
            return True
        match = _CUBE_FILE.fullmatch(key)
        return match is not None and (match["node"] is None or match["node"] in old_root.nodes)

    if strays := [key for key in home.files() if not belongs(key)]:
        raise InputError(
            f"{home}: besides the cube it holds {abridge(strays)}; move that away first"
        )


def _require_right_to_delete(home: Folder, scratch: Folder) -> None:
    """Find that out now, and not halfway through replacing the old cube."""
    scratch.write("probe", b"")
    try:
        scratch.remove("probe")
    except PermissionError as error:
        raise RunError(
            f"{home}: --overwrite needs the right to delete there ({error}); choose another folder"
        ) from None


def _clear_unrecorded(destination: Destination, old_root: Root) -> int:
    """Remove chunks whose inputs no record vouches for. Returns how many dates may have others."""
    identity = stored_identity(destination.root)
    old_dates = old_root.dates
    pending_records = _pending_records(destination.folder, identity)
    dates_begun = max(len(old_dates), len(pending_records))
    for date_index, date in enumerate(identity.dates):
        is_recorded = date_index < len(old_dates) or pending_records.get(date)
        if not is_recorded or date in old_root.skipped:
            _remove_date(destination, date_index)

    is_filling_in_a_date = set(old_root.skipped) - set(destination.root.skipped)
    if is_filling_in_a_date:
        _remove_what_looks_back(destination, old_root)
    if len(identity.dates) > len(old_dates):
        content = json.dumps(identity.to_json()).encode()
        destination.folder.write(PENDING, content, scratch=destination.scratch)
    return dates_begun


def _pending_records(folder: Folder, identity: Identity) -> Mapping[str, object]:
    """By date, what an unfinished run of the same job recorded; nothing if there was none."""
    content = folder.read(PENDING)
    if not content:
        return {}
    pending = Identity.from_json(json.loads(content))
    return {} if differences(pending, identity) else pending.dates


def _remove_what_looks_back(destination: Destination, old_root: Root) -> None:
    stale_paths = [
        f"{group.name}/{variable.name}"
        for group in destination.plan.groups
        for variable in group.variables
        if variable.looks_back
    ]
    if stale_paths:
        refuse_to_mix_versions(destination, old_root.dates)
        mark_if_incomplete(destination, old_root.dates)
    for path in stale_paths:
        destination.folder.remove(f"{path}/c")


def _remove_date(destination: Destination, date_index: int) -> None:
    for path in destination.plan.arrays:
        destination.folder.remove(f"{path}/c/{date_index}")


def mark_if_incomplete(destination: Destination, dates_needing_work: Collection[str]) -> None:
    """New and skipped dates stay hidden until the commit, so they leave the status alone."""
    old_root = destination.old_root
    if old_root is None:
        return
    visible_dates = set(old_root.dates) - set(old_root.skipped)
    if visible_dates.intersection(dates_needing_work):
        old_root.updated(status=INCOMPLETE).write(destination.folder, destination.scratch)


def _write_files(destination: Destination) -> None:
    for key, content in destination.files.items():
        if destination.folder.read(key) != content:
            destination.folder.write(key, content, scratch=destination.scratch)


def commit(destination: Destination, failures: Mapping[int, str], warnings: list[str]) -> None:
    """Make the cube complete. `failures` gives the reason for each date, by index, that was skipped
    during the run, and `warnings` are about its results."""
    planned = destination.root
    failed_dates = {planned.dates[date_index]: reason for date_index, reason in failures.items()}
    skipped = dict(sorted((planned.skipped | failed_dates).items()))
    root = planned.updated(
        skipped_dates=skipped,
        identity=stored_identity(planned).skipping(skipped).to_json(),
        warnings=planned.attributes["warnings"] + warnings,
    )
    if destination.old_root:
        _write_files(destination)
    root.write(destination.folder, destination.scratch)

    for date_index in failures:
        _remove_date(destination, date_index)
    if destination.folder != destination.home:
        _swap(destination.home, root, destination.scratch)
    destination.home.discard(PENDING)
    with suppress(PermissionError):  # the cube is whole without that
        destination.home.remove(NEXT)


def _swap(home: Folder, root: Root, scratch: Folder) -> None:
    """Put the complete cube in NEXT in the old one's place. Cut short at any point, this leaves a
    cube that says `incomplete`, with no chunk of one job under the other's root."""
    old_root = find_root(home)
    assert old_root is not None
    old_root.updated(status=INCOMPLETE).write(home, scratch)
    for group in old_root.groups:
        home.remove(group)
    root.updated(status=INCOMPLETE).write(home, scratch)
    for group in root.groups:
        home.move(f"{NEXT}/{group}", group)
    root.write(home, scratch)
    home.remove(f"{NEXT}/{METADATA}")
