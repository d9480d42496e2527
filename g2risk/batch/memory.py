"""Refuse a job that this machine's memory certainly cannot hold."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

from g2risk.batch.plan import Plan
from g2risk.cube.size import in_bytes
from g2risk.errors import InputError

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
_ROOMY_SHARE = 0.5  # of the machine; workers that need less are not worth importing Dask for


def require_memory(plan: Plan, local_workers: int | None) -> None:
    """`local_workers` is 0 for a run in this process, and None for one on other machines."""
    if local_workers is not None and (shortage := memory_shortage(plan, local_workers)):
        raise InputError(shortage)


def memory_shortage(plan: Plan, local_workers: int) -> str | None:
    """Why the job cannot run on so many local workers, and what would help; None if it may."""
    needed = plan.least_worker_bytes
    need = f"{plan.job.name}: a worker needs at least {in_bytes(needed)} of memory"
    limit = _process_limit()
    if needed > limit:
        array = plan.largest_array
        sizes = zip(array.dims[1:], array.chunks[1:], strict=True)
        shape = ", ".join(f"{dim}: {size:,}" for dim, size in sizes if size > 1)
        return (
            f"{need}, but this machine allows {in_bytes(limit)}; use a larger one, or ask for less "
            f"of {array.path} ({shape})"
        )
    if needed * local_workers < _ROOMY_SHARE * limit:
        return None
    shared = _shared_by_workers()
    if shared is None or needed * local_workers <= shared:
        return None
    # What a worker needs for certain is less than it may need, so the advice leaves room.
    return (
        f"{need}, but with {local_workers} worker(s) each may use "
        f"{in_bytes(shared / local_workers)}; try --workers {int(shared // plan.worker_bytes)}"
    )


def _shared_by_workers() -> float | None:
    """The bytes that Dask divides among local workers. It kills one that exceeds its share."""
    import dask
    from distributed.system import memory_limit

    fraction = dask.config.get("distributed.worker.memory.terminate")
    return fraction * memory_limit() if fraction else None


def _process_limit() -> int:
    """The most bytes that one process can have: of memory and swap, or under its `ulimit`."""
    memory = min([psutil.virtual_memory().total, *_cgroup_limits("max", "limit_in_bytes")])
    swap = min([psutil.swap_memory().total, *_cgroup_limits("swap.max")])
    limits = [memory + swap, *_cgroup_limits("memsw.limit_in_bytes")]
    if sys.platform == "linux":
        import resource

        for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA):
            soft_limit, _ = resource.getrlimit(kind)
            if soft_limit != resource.RLIM_INFINITY:
                limits.append(soft_limit)
    return min(limits)


def _cgroup_limits(*settings: str) -> Iterator[int]:
    """The values of these memory settings, wherever a container or a batch system has set one."""
    for folder in _cgroup_folders():
        for setting in settings:
            with suppress(OSError, ValueError):  # there is no such file, or it says `max`
                yield int((folder / f"memory.{setting}").read_text("ascii"))


def _cgroup_folders() -> Iterator[Path]:
    """Those of this process's control groups, of version 1 or 2, and of all that contain them."""
    try:
        lines = _OWN_CGROUPS.read_text("utf-8", "replace").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers in ("", "memory"):
            group = PurePosixPath(path.lstrip("/"))
            for ancestor in (group, *group.parents):
                yield _CGROUPS / controllers / ancestor
