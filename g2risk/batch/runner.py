"""Run a job into a cube."""

import os
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import TYPE_CHECKING

from g2risk.batch.admission import admit, is_continuation
from g2risk.batch.clusters import PATIENCE
from g2risk.batch.destination import (
    NEXT,
    clear,
    refuse_to_overwrite,
    refuse_unfit,
    require_space,
    scratch_folder,
    swap,
)
from g2risk.batch.local_cluster import local_client, worker_count
from g2risk.batch.memory import require_memory
from g2risk.batch.origins import Origins
from g2risk.batch.plan import make_plan
from g2risk.batch.resources import Connect, Resources
from g2risk.batch.update import Outcome, Update
from g2risk.batch.worker import blas
from g2risk.batch.workforce import Progress
from g2risk.cube.folder import Folder
from g2risk.cube.journal import recover
from g2risk.cube.lock import locked
from g2risk.cube.root import find_root
from g2risk.cube.stored import StoredCube
from g2risk.errors import InputError, RiskWarning, RunError
from g2risk.job.as_of import AnyDate
from g2risk.job.job import Job
from g2risk.job.load import JobLike, load_job

if TYPE_CHECKING:
    from distributed import Client
    from xarray import DataTree


def run(
    job: Job | JobLike,
    out: "str | os.PathLike[str] | None" = None,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    overwrite: bool = False,
    timeout: float = PATIENCE,
    as_of: AnyDate | None = None,
    restate: bool = False,
    overrides: Mapping[str, object] | None = None,
) -> "DataTree":
    """Run a job, given as `load_job` takes it or as it gives it, and return the cube: a node for
    each group, whose variables have the shape (as_of, ...).

    The cube is stored in `out`, a path or URL, and read from there on demand. One of the same job
    is resumed, repaired or extended; that of another is refused, unless `overwrite`. With `as_of`,
    that one date is added from today's inputs and the others are left alone. `restate` computes
    stored dates again. With no `out`, the cube is in memory.

    It runs on `client`, a dask.distributed.Client, or else on `workers` local processes; 0 is this
    process. The default is one per core, or this process if there is no `out`. The run gives up
    when the cluster has no worker that can work, or does not answer, for `timeout` seconds.

    >>> import pandas as pd, g2risk
    >>> zero = {"id": "Z", "type": "zero", "side": "long", "notional": 1e6, "maturity": "365D"}
    >>> job = {
    ...     "as_of": "2025-03-13",
    ...     "curves": {"discount": g2risk.FlatCurve(0.03)},
    ...     "model": g2risk.HullWhite(a=0.1, sigma=0.01),
    ...     "portfolio": {"file": pd.DataFrame([zero])},
    ... }
    >>> round(g2risk.run(job)["valuation/npv"].sel(trade="Z").item())
    970446
    """
    from g2risk.cube.reading import open_cube

    if client is not None and workers is not None:
        raise InputError("give a client or a number of workers, not both")
    if workers is not None and workers < 0:
        raise InputError(f"workers = {workers}: it cannot be negative")
    if out is None and client is None and workers is None:
        workers = 0

    def connect() -> AbstractContextManager["Client | None"]:
        needs_local_cluster = client is None and workers != 0
        return local_client(workers) if needs_local_cluster else nullcontext(client)

    loaded_job = _loaded(job, as_of, overrides)
    with tempfile.TemporaryDirectory() if out is None else nullcontext(out) as place:
        outcome = execute(
            loaded_job,
            Folder.at(place),
            connect,
            local_workers=worker_count(workers) if client is None else None,
            overwrite=overwrite,
            restate=restate,
            patience=timeout,
        )
        for message in outcome.warnings:
            warnings.warn(message, RiskWarning, stacklevel=2)
        cube = open_cube(place)
        return cube.load() if out is None else cube


def _loaded(
    job: Job | JobLike,
    as_of: AnyDate | None,
    overrides: Mapping[str, object] | None,
) -> Job:
    if not isinstance(job, Job):
        return load_job(job, as_of=as_of, overrides=overrides)
    if as_of is not None or overrides:
        raise InputError("this job is loaded already; give as_of and overrides to load_job")
    return job


def execute(
    job: Job,
    home: Folder,
    connect: Connect,
    *,
    local_workers: int | None = None,
    overwrite: bool = False,
    restate: bool = False,
    progress: Progress = lambda done, total: None,
    patience: float = PATIENCE,
) -> Outcome:
    """Bring the cube in `home` up to date with the job. `connect` is called only once the folder
    has been found fit, so that no cluster is started in vain. `local_workers` is how many
    it starts on this machine: 0 for no Dask, and None for a cluster that is not ours."""
    if overwrite and restate:
        raise InputError("--overwrite replaces every date and --restate keeps the others; give one")
    plans = [make_plan(edition) for edition in job.editions]
    try:
        is_new = refuse_unfit(job, home, overwrite) is None
        if is_new:
            require_space(
                home, sum(plan.bytes_per_date * len(plan.job.sound_dates) for plan in plans)
            )
        for plan in plans if is_new or overwrite else ():
            require_memory(plan, local_workers)
        with locked(home), scratch_folder(home) as scratch, blas().limit(limits=1):
            recover(home, scratch)
            resources = Resources(scratch, connect, local_workers, progress, patience)
            root = find_root(home)
            if root and overwrite:
                refuse_to_overwrite(job, home, root, scratch)
                if find_root(home / NEXT) is None:
                    home.remove(NEXT)
                outcome = _update_first(job, home / NEXT, resources, refuses_others=False)
                swap(home, scratch)
            elif root and not root.is_first_run:
                stored = Origins(StoredCube(home, root))
                outcome = Update(admit(job, stored, restate), home, stored, resources).run()
            else:
                refuses_others = not (job.as_of_is_given or restate)
                outcome = _update_first(job, home, resources, refuses_others)
            with suppress(PermissionError):  # the cube is whole without that
                home.remove(NEXT)
            return outcome
    except OSError as error:
        raise RunError(f"cannot write {home}: {error}") from None


def _update_first(job: Job, folder: Folder, resources: Resources, refuses_others: bool) -> Outcome:
    """Make a cube where no run has finished one. It takes up an earlier try of the same job."""
    admission = admit(job, None)
    if root := find_root(folder):
        earlier = Origins(StoredCube(folder, root))
        if refuses_others:
            admit(job, earlier)
        if not is_continuation(admission, earlier):
            clear(folder, root)
    return Update(admission, folder, None, resources).run()
