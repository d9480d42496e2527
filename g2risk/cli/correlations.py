"""What each credit name's correlation with rates means for the 10-year rate."""

from g2risk.batch.inputs import environment_source
from g2risk.batch.stored_models import Read, parameters_by_currency
from g2risk.cli.terminal import format_table
from g2risk.job.job import Job
from g2risk.models.parameters import Parameters
from g2risk.scenarios.credit_correlation import correlation_text, long_rate_correlations


def tables_before_a_run(job: Job) -> list[str]:
    """A table if any name is correlated. A calibrated model is fitted for it, on the last date."""
    if not _correlations(job):
        return []
    if job.calibration is None:
        return [_table(job, job.model.parameters())]
    source = environment_source(job).of_currency(job.market.currency)
    return [_table(job, source.on(job.last_sound_date).parameters)]


def tables_after_a_run(job: Job, read: Read) -> list[str]:
    """The same, with the parameters that `read` finds at their paths in the cube."""
    if not _correlations(job):
        return []
    return [_table(job, parameters_by_currency(read, job)[job.market.currency])]


def _correlations(job: Job) -> dict[str, tuple[float, ...]]:
    correlations = {name: quotes.correlation for name, quotes in job.credit.items()}
    return {name: correlation for name, correlation in correlations.items() if any(correlation)}


def _table(job: Job, parameters: Parameters) -> str:
    rows = []
    for name, correlation in _correlations(job).items():
        rates = parameters.factor_names if len(correlation) > 1 else ("the short rate",)
        pairs = zip(correlation, rates, strict=True)
        stated = ", ".join(f"{value:+g} with {rate}" for value, rate in pairs)
        rows.append(
            [name, stated, correlation_text(long_rate_correlations(parameters, correlation))]
        )
    header = ["credit name", "correlation", "implied correlation with the 10-year rate"]
    return format_table(header, rows, left=2)
