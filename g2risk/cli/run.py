"""`g2risk run`."""

import logging
import os
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from g2risk.batch.clusters import PATIENCE, batch_client, scheduler_client
from g2risk.batch.local_cluster import local_client
from g2risk.batch.runner import execute
from g2risk.cli.check import loaded
from g2risk.cli.summary import summary
from g2risk.cli.terminal import progress_display, say
from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root
from g2risk.errors import InputError
from g2risk.inputs.cluster_file import read_cluster_file


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """A failure is reported once, in our words, and not as pages of Dask's tracebacks."""
    logging.disable(logging.NOTSET if os.environ.get("G2RISK_DEBUG") else logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def command(options: Namespace) -> None:
    started = time.monotonic()
    if options.dashboard and not find_spec("bokeh"):
        raise InputError("--dashboard needs bokeh; install g2risk with its [dashboard] extra")
    job, folder = loaded(options), Folder.at(options.output)

    cluster = read_cluster_file(Path(options.cluster)) if options.cluster else None
    patience = options.timeout or (cluster.wait if cluster else PATIENCE)

    @contextmanager
    def connect() -> Iterator[Any]:
        if options.workers == 0:
            yield None
            return
        if cluster:
            connection = batch_client(cluster)
        elif options.scheduler or options.scheduler_file:
            connection = scheduler_client(options.scheduler, options.scheduler_file, patience)
        else:
            connection = local_client(options.workers, options.dashboard)
        with connection as client:
            if options.dashboard:
                say(f"dashboard: {client.dashboard_link}")
            yield client

    with _dask_silenced(), progress_display() as progress:
        outcome = execute(
            job, folder, connect, overwrite=options.overwrite, progress=progress, patience=patience
        )
    root = read_root(folder)
    for warning in root.attributes["warnings"]:
        if warning not in job.warnings:
            say(f"warning: {warning}")
    for date, reason in root.skipped.items():
        say(f"warning: skipped {date}: {reason}")
    print(summary(job, folder, root))
    kept = f", {outcome.chunks_kept:,} kept" if outcome.chunks_kept else ""
    print(
        f"Cube: {options.output} ({outcome.chunks_computed:,} chunks computed{kept}, "
        f"{time.monotonic() - started:.1f} s)"
    )
