"""A job's `correlations`."""

from dataclasses import replace

from g2risk.calibration.correlation_history import EstimatedCorrelations
from g2risk.calibration.correlations import NO_CORRELATIONS, StatedCorrelations
from g2risk.calibration.fx_choice import FxChoice
from g2risk.errors import InputError
from g2risk.job.sections.calibration import history_tenors
from g2risk.job.sections.scenarios import positive_tenors
from g2risk.market.snapshot import MarketHistory
from g2risk.models.parameters import ModelChoice
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.correlations import read_correlations
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CorrelationHistorySpec
from g2risk.readers.tables.files import Files


def read_correlations_table(
    job_file: JobFile,
    choice: FxChoice,
    base: ModelChoice,
    market: MarketHistory,
    files: Files,
    problems: Problems,
) -> StatedCorrelations | EstimatedCorrelations:
    """Those among the drivers of `choice` and of the base model; none if the table has a fault."""
    spec = job_file.spec.correlations
    place = job_file.place("correlations")
    if spec is None:
        problems.warn(
            "the job has no `correlations`, so they are 0 between the currencies' rates and the "
            "exchange rates"
        )
    elif (spec.file is None) == (spec.history is None):
        problems.add(f"{place}: give either a file or a history")
    elif spec.history:
        with problems.collecting(place):
            if spec.nearest:
                raise InputError("nearest is for a file; an estimate is always a valid matrix")
            return _estimation(spec.history, job_file, market)
    else:
        drivers = choice.drivers(market.currency, base)
        with problems.collecting():
            stated = read_correlations(files.table(spec), drivers)
            return replace(stated, takes_nearest=spec.nearest)
    return NO_CORRELATIONS


def _estimation(
    spec: CorrelationHistorySpec, job_file: JobFile, market: MarketHistory
) -> EstimatedCorrelations:
    (window,) = positive_tenors("history.window", [spec.window])
    every = positive_tenors("history.every", [spec.every])[0] if spec.every else None
    tenors = {
        currency: history_tenors(spec.tenors, job_file, market.seen_from(currency))
        for currency in market.curves
    }
    return EstimatedCorrelations(window, every, tenors)
