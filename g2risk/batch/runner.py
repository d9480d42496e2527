"""Run a job into a cube."""

import os
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from g2risk.batch.clusters import PATIENCE, vet_workers
from g2risk.batch.destination import (
    Destination,
    commit,
    mark_if_incomplete,
    prepare,
    refuse_to_mix_versions,
    refuse_unfit,
    require_space,
)
from g2risk.batch.executors import Executor, InProcess, OnDask
from g2risk.batch.graph import GraphNode, bundled, nodes_for
from g2risk.batch.inputs import Staged, inputs_of
from g2risk.batch.local_cluster import local_client, worker_count
from g2risk.batch.memory import require_memory
from g2risk.batch.plan import Plan, make_plan
from g2risk.batch.scan import MissingChunks, find_missing
from g2risk.batch.storage import TaskContext
from g2risk.batch.tasks import RunInputs
from g2risk.batch.trade_batches import Schedules, largest_batch
from g2risk.batch.worker import blas
from g2risk.cube.folder import RUNNING, WORK, Folder
from g2risk.cube.layout import StoredArray
from g2risk.cube.lock import locked
from g2risk.cube.root import find_root, read_root
from g2risk.errors import InputError, RiskWarning, RunError
from g2risk.job.job import Job

if TYPE_CHECKING:
    from distributed import Client
    from xarray import DataTree

Connect = Callable[[], AbstractContextManager["Client | None"]]  # None is for no Dask
Progress = Callable[[int, int], None]  # tasks done, tasks in all

# Each date is one node if there are so many for each slot, and each is so small.
_BUNDLED_DATES_PER_SLOT = 8
_BUNDLED_BYTES_PER_DATE = 2**25


@dataclass(frozen=True)
class Outcome:
    """What a run did. Chunks that were kept are those that an earlier run had left sound."""

    folder: Folder
    chunks_computed: int
    chunks_kept: int


def run(
    job: "Job | str | os.PathLike[str]",
    out: "str | os.PathLike[str]",
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    timeout: float = PATIENCE,
) -> "DataTree":
    """Run a job, or a job file, into the cube `out` (a path or URL), and return `open_cube(out)`.

    It runs on `client`, a dask.distributed.Client, or else on `workers` local processes (by
    default one per core; 0 runs it in this process). A cube of the same job is resumed, repaired
    or extended. That of another job is refused, unless `overwrite`. The run gives up when the
    cluster has no worker that can work, or does not answer, for `timeout` seconds.
    """
    from g2risk.cube.reading import open_cube
    from g2risk.job.load import load_job

    if client is not None and workers is not None:
        raise InputError("give a client or a number of workers, not both")
    if workers is not None and workers < 0:
        raise InputError(f"workers = {workers}: it cannot be negative")

    def connect() -> AbstractContextManager["Client | None"]:
        needs_local_cluster = client is None and workers != 0
        return local_client(workers) if needs_local_cluster else nullcontext(client)

    loaded_job = job if isinstance(job, Job) else load_job(job)
    outcome = execute(
        loaded_job,
        Folder.at(out),
        connect,
        local_workers=worker_count(workers) if client is None else None,
        overwrite=overwrite,
        patience=timeout,
    )
    for message in read_root(outcome.folder).attributes["warnings"]:
        warnings.warn(message, RiskWarning, stacklevel=2)
    return open_cube(out)


def execute(
    job: Job,
    home: Folder,
    connect: Connect,
    *,
    local_workers: int | None = None,
    overwrite: bool = False,
    progress: Progress = lambda done, total: None,
    patience: float = PATIENCE,
) -> Outcome:
    """Bring the cube in `home` up to date with the job. `connect` is called only once the folder
    has been found fit, so that no cluster is started in vain. `local_workers` is how many
    it starts on this machine: 0 for no Dask, and None for a cluster that is not ours."""
    plan = make_plan(job)
    try:
        refuse_unfit(plan, home)
        if overwrite or find_root(home) is None:
            require_memory(plan, local_workers)
        with locked(home), _scratch(home) as scratch, blas().limit(limits=1):
            destination = prepare(plan, home, overwrite, scratch)
            with connect() as client:
                return _fill(destination, client, local_workers, progress, patience)
    except OSError as error:
        raise RunError(f"cannot write {home}: {error}") from None


@contextmanager
def _scratch(home: Folder) -> Iterator[Folder]:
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


def _fill(
    destination: Destination,
    client: "Client | None",
    local_workers: int | None,
    progress: Progress,
    patience: float,
) -> Outcome:
    """Compute what is missing, and commit the cube."""
    plan = destination.plan
    context = TaskContext(
        destination.folder, destination.scratch, plan.arrays, plan.transient, plan.left_out
    )
    executor = _executor(RunInputs(context, inputs_of(plan.job)), client, patience)

    missing = find_missing(destination, executor)
    if _lacks_chunks_of(plan.largest_array, missing):
        require_memory(plan, local_workers)
    missing_counts = {
        date_index: plan.chunks_per_date if keys is None else len(keys)
        for date_index, keys in missing.items()
    }
    dates_to_compute = [destination.root.dates[index] for index in missing]
    refuse_to_mix_versions(destination, dates_to_compute)
    mark_if_incomplete(destination, dates_to_compute)
    require_space(plan, destination.folder, sum(missing_counts.values()) / plan.chunks_per_date)

    failures = _compute(destination, executor, missing, progress)
    complete = [
        date_index
        for date_index, as_of in enumerate(plan.job.dates.tolist())
        if date_index not in failures and as_of not in plan.job.bad_dates
    ]
    plan.write_across_dates(context, complete)
    commit(destination, failures, plan.warnings(context, complete))

    computed = sum(missing_counts.get(date_index, 0) for date_index in complete)
    kept = plan.chunks_per_date * len(complete) - computed
    return Outcome(destination.home, chunks_computed=computed, chunks_kept=kept)


def _lacks_chunks_of(array: StoredArray, missing: MissingChunks) -> bool:
    return any(
        keys is None or any(key.startswith(f"{array.path}/") for key in keys)
        for keys in missing.values()
    )


def _executor(inputs: RunInputs, client: "Client | None", patience: float) -> Executor:
    if client is None:
        return InProcess(inputs)
    scratch = inputs.context.scratch
    vet_workers(client, scratch, patience)
    return OnDask(client, Staged.save(scratch, "inputs", inputs), patience)


def _compute(
    destination: Destination, executor: Executor, missing: MissingChunks, progress: Progress
) -> dict[int, str]:
    """Returns the reason for each date that failed, by index, if the job lets dates be skipped."""
    plan = destination.plan
    job = plan.job
    schedules = Schedules(destination.scratch)
    bundles_dates = _has_many_small_dates(plan, len(missing), executor.slots)

    def nodes_of(date_index: int) -> list[GraphNode]:
        tasks = plan.tasks(date_index, schedules)
        nodes = nodes_for(tasks, date_index, plan.arrays, missing[date_index])
        return bundled(nodes, int(job.dates[date_index])) if bundles_dates else nodes

    total = _report_count(missing, nodes_of)
    failures: dict[int, str] = {}
    progress(0, total)
    work = ((date_index, nodes_of(date_index)) for date_index in missing)
    with closing(executor.run(work)) as reports:
        for done, report in enumerate(reports, start=1):
            if report.error:
                failures.setdefault(report.date_index, str(report.error))
                no_date_is_left = len(failures) + len(job.bad_dates) == len(job.dates)
                if no_date_is_left or not job.skip_bad_dates:
                    raise report.error
            progress(done, total)
    progress(total, total)
    return failures


def _has_many_small_dates(plan: Plan, date_count: int, slots: int) -> bool:
    return (
        date_count >= _BUNDLED_DATES_PER_SLOT * slots
        and plan.cube_bytes < _BUNDLED_BYTES_PER_DATE * len(plan.job.dates)
        and largest_batch(plan.trade_count) == plan.trade_count
    )


def _report_count(missing: MissingChunks, nodes_of: Callable[[int], list[GraphNode]]) -> int:
    """Dates that lack every chunk have as many nodes each, so only one of them is counted."""

    def reports_of(date_index: int) -> int:
        return sum(node.reports for node in nodes_of(date_index))

    empty = [date_index for date_index, keys in missing.items() if keys is None]
    damaged = [date_index for date_index, keys in missing.items() if keys is not None]
    of_empty = len(empty) * reports_of(empty[0]) if empty else 0
    return of_empty + sum(map(reports_of, damaged))
