"""`g2risk run`."""

import time
from argparse import Namespace

from g2risk.batch.local_cluster import start_fork_server


def command(options: Namespace) -> None:
    started = time.monotonic()
    elsewhere = options.cluster or options.scheduler or options.scheduler_file
    forked = not elsewhere and options.workers != 0 and start_fork_server()

    # These take most of a second, which the fork server now shares.
    from g2risk.cli.check import loaded
    from g2risk.cli.running import run_with_progress
    from g2risk.cli.summary import summary
    from g2risk.cube.folder import Folder
    from g2risk.cube.root import read_root

    job, folder = loaded(options), Folder.at(options.output)
    outcome = run_with_progress(job, folder, options, forked)
    print(summary(job, folder, read_root(folder)))
    kept = f", {outcome.chunks_kept:,} kept" if outcome.chunks_kept else ""
    seconds = time.monotonic() - started
    print(
        f"Cube: {options.output} ({outcome.chunks_computed:,} chunks computed{kept}, "
        f"{seconds:.1f} s)"
    )
