"""The table of `g2risk flows`, as a DataFrame."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from g2risk.batch.flows import flows_frame
from g2risk.conventions.dates import iso
from g2risk.errors import InputError, RiskWarning, abridge
from g2risk.job.as_of import AnyDate, as_of_day
from g2risk.job.job import Job
from g2risk.job.load import JobLike, job_source, read_job


def cash_flows(
    job: Job | JobLike,
    *,
    as_of: AnyDate | None = None,
) -> pd.DataFrame:
    """Every cash flow that is still to come on the job's last date, or on `as_of`.

    `job` is a Job, a dict or a file's name. The result is (flows, 12), indexed by the trade's `id`
    as text, in order of trade, `leg` and payment. `kind` and `currency` are text. `accrual_start`,
    `accrual_end`, `fixing_date` and `pay_date` are datetime64, and NaT where they do not apply.
    `notional` and the signed `amount` are in the currency; `rate` and `discount_factor` are
    decimals. `present_value` is in the job's base currency, and a trade's add up to its npv. A job
    with several currencies has one more column, the `exchange_rate` into the base.

    >>> import g2risk
    >>> bond = dict(id="B1", type="bond", side="long", notional=100, rate=0.04,
    ...             start="2025-01-15", maturity="2027-01-15")
    >>> job = dict(as_of="2025-03-31", curves={"discount": g2risk.FlatCurve(0.03)},
    ...            model=g2risk.HullWhite(a=0.05, sigma=0.01), portfolio={"file": bond})
    >>> g2risk.cash_flows(job)[["pay_date", "amount", "present_value"]]
         pay_date  amount  present_value
    id
    B1 2026-01-15     4.0       3.905785
    B1 2027-01-15     4.0       3.790351
    B1 2027-01-15   100.0      94.758786
    """
    day = None if as_of is None else as_of_day(as_of)
    if not isinstance(job, Job):
        job = read_job(job_source(job), as_of=day)
    frame = flows_frame(job if day is None else _on(job, day))
    for warning in job.warnings:
        warnings.warn(warning, RiskWarning, stacklevel=2)
    return frame.set_index("id")


def _on(job: Job, day: int) -> Job:
    """With that date alone, and its portfolio. A Job has been checked on its own dates only."""
    for edition in job.editions:
        if day in edition.sound_dates:
            return replace(edition, dates=np.array([day]))
    raise InputError(
        f"as_of: {job.name} was loaded for {abridge(map(iso, job.sound_dates))}, and not for "
        f"{iso(day)}; give its file or its dict instead"
    )
