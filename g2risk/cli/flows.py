"""`g2risk flows`: every cash flow that is still to come, with its present value."""

from argparse import Namespace

import pandas as pd

from g2risk.batch.flows import flows_frame
from g2risk.cli.check import load_and_warn
from g2risk.cli.output import MOST_ROWS, output_format, write_frame
from g2risk.cli.overwriting import job_files, refuse_an_input
from g2risk.cli.terminal import say
from g2risk.conventions.dates import iso
from g2risk.errors import InputError

_LABELS = ("id", "leg", "kind", "currency")
# Enough for a reader; the other formats keep every digit.
_DECIMALS = {
    "notional": 2,
    "rate": 8,
    "amount": 2,
    "discount_factor": 8,
    "exchange_rate": 8,
    "present_value": 2,
}


def command(options: Namespace) -> None:
    chosen = output_format(options.format, options.output)
    job = load_and_warn(options)
    refuse_an_input(options.output, job_files(options.job, job))
    if len(job.dates) > 1:
        say(f"as of {iso(job.last_sound_date)}, the job's last date")
    elif chosen == "table" and not job.as_of_is_given:
        say(f"as of {iso(job.last_sound_date)}, the job's own date")
    frame = flows_frame(job, options.trade)
    if len(frame) > MOST_ROWS[chosen]:
        raise InputError(
            f"{len(frame):,} flows are too many for the format {chosen}; choose another, or --trade"
        )
    if chosen == "table":
        shown = {name: _shown(frame[name], n) for name, n in _DECIMALS.items() if name in frame}
        frame = frame.assign(**shown)
    write_frame(frame, chosen, options.output, labels=len(_LABELS))


def _shown(numbers: pd.Series, decimals: int) -> list[str]:
    return ["" if pd.isna(number) else f"{number:,.{decimals}f}" for number in numbers]
