"""A job under another model, without reading its files again."""

from dataclasses import replace
from typing import Any

from g2risk.errors import InputError
from g2risk.job.checks.model import impossible_correlations, unsupported
from g2risk.job.checks.plausibility import doubts
from g2risk.job.job import Job
from g2risk.job.sections.model import read_model


def with_model(job: Job, table: dict[str, Any]) -> Job:
    """With this [model] table, checked against the rest of the job, and with its warnings in place
    of the old model's. It is for valuing only: its `source` and `settings` are the old ones."""
    assert job.calibration is None and job.shocks is None  # these are read for a given model
    other = replace(job, model=read_model(table, calibrated=False))
    if other.model == job.model:
        return job
    if problems := [*unsupported(other), *impossible_correlations(other)]:
        raise InputError(*problems)
    stale = set(doubts(job))
    of_files = [warning for warning in job.warnings if warning not in stale]
    return replace(other, warnings=(*of_files, *doubts(other)))
