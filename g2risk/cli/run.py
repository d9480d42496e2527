"""`g2risk run`: a job into a new cube, or into one that it resumes, repairs or adds to."""

import time
from argparse import Namespace

from g2risk.batch.local_cluster import start_fork_server


def command(options: Namespace) -> None:
    """Run the job, and print a summary of its results and of the work done."""
    started = time.monotonic()
    runs_elsewhere = options.cluster or options.scheduler or options.scheduler_file
    needs_local_workers = not runs_elsewhere and options.workers != 0
    forked = start_fork_server() if needs_local_workers else False

    # These imports take most of a second, during which the fork server does its own.
    from g2risk.cli.check import load_and_warn
    from g2risk.cli.running import run_with_progress
    from g2risk.cli.summary import summary
    from g2risk.cube.folder import Folder
    from g2risk.cube.root import read_root
    from g2risk.cube.stored import StoredCube

    job = load_and_warn(options)
    folder = Folder.at(options.output)
    outcome = run_with_progress(job, folder, options, forked, options.overwrite, options.restate)
    edition = job.editions_by_date()[outcome.last_date]
    print(summary(edition, StoredCube(folder, read_root(folder)), outcome.last_date))
    work = f"{outcome.chunks_computed:,} chunks computed"
    if outcome.chunks_kept:
        work += f", {outcome.chunks_kept:,} kept"
    print(f"Cube: {options.output} ({work}, {time.monotonic() - started:.1f} s)")
