"""Read a job and everything that it names, and report all their faults at once."""

import datetime as dt
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from g2risk.conventions.currencies import are_at_odds
from g2risk.conventions.dates import iso
from g2risk.job.checks.dates import check_steps, history_in_reach, market_faults, too_few_moves
from g2risk.job.checks.faults import DateFault, skip_or_refuse
from g2risk.job.checks.model import impossible_correlations, unsupported
from g2risk.job.checks.plausibility import doubts
from g2risk.job.checks.trades import check_trades
from g2risk.job.job import Job
from g2risk.job.sections.whole import read_sections
from g2risk.readers.job_file import JobFile, read_job_file
from g2risk.readers.job_source import JobSource
from g2risk.readers.names import KnownNames, broken_names, read_names
from g2risk.readers.portfolio.other_files import new_trades_spec
from g2risk.readers.portfolio.trades import read_portfolio
from g2risk.readers.problems import Problems
from g2risk.readers.python_job import source_of
from g2risk.readers.tables.files import Files
from g2risk.scenarios.credit_correlation import sign_warnings
from g2risk.scenarios.risk import period_starts
from g2risk.scenarios.simulation import sampling_warnings
from g2risk.trades.portfolio import Portfolio


def load_job(path: "str | os.PathLike[str]", *, skip_bad_dates: bool = False) -> Job:
    """Read and check a job file and its inputs. InputError lists every problem found.

    With `skip_bad_dates`, an as-of date that lacks a curve or a fixing, or whose computation
    fails, is left out of the run and recorded in the cube.
    """
    if isinstance(path, Mapping):
        return read_job(source_of(path), skip_bad_dates=skip_bad_dates)
    return read_job(JobSource.at(Path(path)), skip_bad_dates=skip_bad_dates)


def read_job(
    source: JobSource,
    *,
    as_of: int | None = None,
    skip_bad_dates: bool = False,
    with_hedge: bool = True,
) -> Job:
    """As `load_job`. `as_of` takes the place of the job's own dates."""
    problems = Problems()
    job_file = read_job_file(source, problems)
    if not with_hedge:
        job_file = replace(job_file, spec=job_file.spec.model_copy(update={"hedge": None}))
    if as_of is not None:
        spec = job_file.spec.model_copy(update={"as_of": dt.date.fromisoformat(iso(as_of))})
        job_file = replace(job_file, spec=spec)
    names = read_names(job_file, problems)
    files = Files(source.folder, problems.warn, source.contents)
    job = read_sections(job_file, names, files, problems)
    job = replace(job, as_of_is_given=as_of is not None)
    if job.looks_back:
        job = replace(job, source=replace(source, contents=files.read))
    for problem in (*unsupported(job), *impossible_correlations(job)):
        problems.add(problem)
    if job.dates.size:
        job, faults = _check_market(job, job_file, problems)
        faults += _check_portfolios(job, job_file, names, problems)
        bad_dates = skip_or_refuse(faults, len(job.dates), skip_bad_dates, problems)
        job = replace(job, skip_bad_dates=skip_bad_dates, bad_dates=bad_dates)
    problems.raise_any()
    return replace(job, warnings=(*problems.warnings, *_model_warnings(job), *doubts(job)))


def _check_market(job: Job, job_file: JobFile, problems: Problems) -> tuple[Job, list[DateFault]]:
    """The job with the history that it looks back on, and each fault that spoils some dates."""
    if job.simulation:
        with problems.collecting(job_file.place("simulation.dates")):
            check_steps(job.simulation, job.dates, job.calendar)
    faults = list(market_faults(job.market, job.calibration, job.dates))
    with problems.collecting():
        windows = {job_file.place(key): window for key, window in job.windows.items()}
        history_dates, history_faults = history_in_reach(job.market, job.dates, windows)
        job = replace(job, history_dates=history_dates)
        faults += history_faults
        faults += too_few_moves(job, problems)
    return job, faults


def _check_portfolios(
    job: Job, job_file: JobFile, names: KnownNames, problems: Problems
) -> list[DateFault]:
    """The faults of the portfolio and of a hedge's candidates that spoil some dates."""
    periods = set(_backtest_periods(job))
    if job.risk and job.risk.backtest and not periods:
        problems.warn("no two as-of dates lie a horizon apart, so the backtest is empty")
    faults = []
    if job.portfolio:
        faults += check_trades(job.portfolio, job.market, job.dates, problems, periods)
    if job.hedge:
        faults += check_trades(job.hedge.candidates, job.market, job.dates[-1:], problems)

    # A file of fixings that could not be read has been reported, and its gaps would only be noise.
    listed = [*job_file.spec.fixings, *broken_names(job_file, "fixings")]
    unreadable = set(filter(None, map(names.find_index_name, listed))) - set(job.market.fixings)
    return [fault for fault in faults if fault.index not in unreadable]


def _backtest_periods(job: Job) -> Iterator[tuple[int, int]]:
    """The first and last date of each period whose P&L is realised."""
    if not (job.risk and job.risk.backtest and job.shocks):
        return
    dates = job.dates.tolist()
    for horizon in job.shocks.horizons:
        starts = period_starts(job.dates, horizon, job.calendar)
        for start, end_date in zip(starts.tolist(), dates, strict=True):
            if start >= 0:
                yield dates[start], end_date


def _model_warnings(job: Job) -> Iterator[str]:
    """Those of a calibrated model are known only after the run."""
    if job.calibration:
        return
    parameters = job.model.parameters()
    yield from parameters.cautions(fitted=False)
    correlations = {name: quotes.correlation for name, quotes in job.credit.items()}
    yield from sign_warnings(parameters, correlations)
    if job.simulation:
        last_day = job.last_discounted_day(job.simulation, int(job.sound_dates[0]))
        yield from sampling_warnings(parameters, job.simulation, last_day)


def load_more_trades(job: Job, path: Path) -> tuple[Portfolio, list[str]]:
    """Another portfolio file, checked against the job's last date; and its warnings."""
    problems = Problems()
    job_file = read_job_file(job.source, problems)
    names = read_names(job_file, problems)
    files = Files(Path(), problems.warn)
    job_files = Files(job.source.folder, problems.warn, job.source.contents)
    spec = new_trades_spec(str(path), files, job_file.spec.portfolio, job_files)
    new = read_portfolio(spec, names, files, problems)
    for fault in check_trades(new, job.market, job.dates[-1:], problems):
        problems.add(fault.message)
    for problem in unsupported(replace(job, portfolio=new)):
        problems.add(problem)
    currency = job.market.currency
    if are_at_odds(new.currency, currency):
        problems.add(f"{path}: its trades are in {new.currency}, and the job's in {currency}")
    problems.raise_any()
    return new.in_currency(currency), problems.warnings
