"""`g2risk incremental`: what some new trades would add to a stored cube's CVA and DVA."""

from argparse import Namespace
from pathlib import Path

import pandas as pd

from g2risk.arrays import Floats
from g2risk.batch.incremental import increment
from g2risk.cli.check import load_and_warn
from g2risk.cli.output import write_frame
from g2risk.cli.overwriting import job_files, refuse_an_input, table_files
from g2risk.cli.terminal import say
from g2risk.conventions.dates import iso
from g2risk.cube.folder import Folder
from g2risk.cube.root import RootWatch, read_root
from g2risk.job.load import load_more_trades
from g2risk.measures.xva.increments import Increment


def command(options: Namespace) -> None:
    job = load_and_warn(options)
    new, warnings = load_more_trades(job, Path(options.trades))
    for warning in warnings:
        say(f"warning: {warning}")
    folder = Folder.at(options.cube)
    inputs = job_files(options.job, job) + table_files(options.trades)
    refuse_an_input(options.output, inputs, cube=folder)
    watch = RootWatch(folder, read_root(folder))
    increments = increment(job, folder, new)
    watch.require_same_cube()

    labels = {"as_of": iso(job.dates[-1]), "netting_set": new.netting_sets}
    figures = _columns("cva", increments.cva)
    if job.own_name:
        figures |= _columns("dva", increments.dva)
    frame = pd.DataFrame({**labels, **figures})
    write_frame(frame, options.format, options.output, labels=len(labels))


def _columns(name: str, adjustment: Increment) -> dict[str, Floats]:
    return {
        name: adjustment.before,
        f"incremental_{name}": adjustment.change.value,
        f"incremental_{name}_stderr": adjustment.change.stderr,
    }
