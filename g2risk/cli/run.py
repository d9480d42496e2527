"""`g2risk run`."""

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from g2risk.batch.local_cluster import local_client
from g2risk.batch.runner import execute
from g2risk.cli.check import loaded
from g2risk.cli.summary import summary
from g2risk.cli.terminal import progress_display, say
from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root
from g2risk.errors import InputError


def command(options: Namespace) -> None:
    started = time.monotonic()
    if options.dashboard and not find_spec("bokeh"):
        raise InputError("--dashboard needs bokeh; install g2risk with its [dashboard] extra")
    job, folder = loaded(options), Folder.at(options.output)

    @contextmanager
    def connect() -> Iterator[Any]:
        if options.workers == 0:
            yield None
            return
        with local_client(options.workers, options.dashboard) as client:
            if options.dashboard:
                say(f"dashboard: {client.dashboard_link}")
            yield client

    with progress_display() as progress:
        outcome = execute(job, folder, connect, overwrite=options.overwrite, progress=progress)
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
