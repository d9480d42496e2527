"""Run a job on the cluster that the flags name, showing its progress."""

import logging
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from g2risk.batch.clusters import PATIENCE, batch_client, scheduler_client
from g2risk.batch.local_cluster import local_client, worker_count
from g2risk.batch.runner import execute
from g2risk.batch.update import Outcome
from g2risk.cli.terminal import progress_display, say
from g2risk.cube.folder import Folder
from g2risk.errors import InputError
from g2risk.job.job import Job
from g2risk.readers.cluster_file import ClusterSpec, read_cluster_file

if TYPE_CHECKING:
    from g2risk.batch.clusters import Client  # Dask's, which only `batch` imports


def run_with_progress(
    job: Job,
    folder: Folder,
    options: Namespace,
    forked: bool = False,
    overwrite: bool = False,
    restate: bool = False,
) -> Outcome:
    """Run where the flags say, and then say the warnings that the run itself has added.

    `forked` says that `start_fork_server` has succeeded.
    """
    if options.dashboard and not find_spec("bokeh"):
        raise InputError("--dashboard needs bokeh; install g2risk with its [dashboard] extra")
    cluster = read_cluster_file(Path(options.cluster)) if options.cluster else None
    default_patience = cluster.wait if cluster else PATIENCE
    patience = options.timeout or default_patience
    connect = partial(_connected, options, cluster, patience, forked)
    runs_elsewhere = cluster or options.scheduler or options.scheduler_file
    with _dask_silenced(), progress_display() as progress:
        outcome = execute(
            job,
            folder,
            connect,
            local_workers=None if runs_elsewhere else worker_count(options.workers),
            overwrite=overwrite,
            restate=restate,
            progress=progress,
            patience=patience,
        )
    _say_new_warnings(job, outcome)
    return outcome


@contextmanager
def _connected(
    options: Namespace, cluster: ClusterSpec | None, patience: float, forked: bool
) -> Iterator["Client | None"]:
    """A client of the cluster that the flags name; None for `--workers 0`."""
    connection: AbstractContextManager[Client | None]
    if cluster:
        connection = batch_client(cluster)
    elif options.scheduler or options.scheduler_file:
        connection = scheduler_client(options.scheduler, options.scheduler_file, patience)
    elif options.workers == 0:
        connection = nullcontext()
    else:
        connection = local_client(options.workers, options.dashboard, forked)
    with connection as client:
        if client and options.dashboard:
            say(f"dashboard: {client.dashboard_link}")
        yield client


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Turn logging off, unless G2RISK_DEBUG is set.

    A failure is then reported once, in our words, and not as pages of Dask's tracebacks.
    """
    logging.disable(logging.NOTSET if os.environ.get("G2RISK_DEBUG") else logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _say_new_warnings(job: Job, outcome: Outcome) -> None:
    """Say the run's warnings and skipped dates, but not what was said as the job was loaded."""
    for warning in outcome.warnings:
        if warning not in job.warnings:
            say(f"warning: {warning}")
    for date, reason in outcome.skipped.items():
        say(f"warning: skipped {date}: {reason}")
