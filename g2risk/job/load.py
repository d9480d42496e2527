"""Read a job and everything that it names, and report all their faults at once."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from g2risk.conventions.currencies import are_at_odds
from g2risk.conventions.dates import date_of
from g2risk.errors import InputError
from g2risk.job.as_of import AnyDate, as_of_day
from g2risk.job.checks.collateral import unknown_collateral
from g2risk.job.checks.dates import check_steps, history_in_reach, market_faults, too_few_moves
from g2risk.job.checks.exchange_rates import check_exchange_rates
from g2risk.job.checks.faults import DateFault, skip_or_refuse
from g2risk.job.checks.fx import check_other_currencies
from g2risk.job.checks.model import impossible_correlations, unsupported
from g2risk.job.checks.periods import backtest_periods, holding_periods
from g2risk.job.checks.plausibility import doubts, history_doubts
from g2risk.job.checks.shared_history import with_shared_dates
from g2risk.job.checks.trades import check_trades
from g2risk.job.editions import DatedPortfolio, joined, read_editions
from g2risk.job.job import Job
from g2risk.job.sections.hedge import read_hedge
from g2risk.job.sections.portfolio import with_portfolio
from g2risk.job.sections.whole import read_sections
from g2risk.market.holes import histories_by_currency
from g2risk.readers.dated_names import DatedName, dated_names, with_date
from g2risk.readers.job_file import JobFile, read_job_file
from g2risk.readers.job_source import JobSource
from g2risk.readers.market.currency_tables import with_sound_currencies
from g2risk.readers.names import KnownNames, broken_names, read_names
from g2risk.readers.overrides import normalised, with_origin
from g2risk.readers.portfolio.other_files import new_trades_spec
from g2risk.readers.portfolio.trades import read_portfolio
from g2risk.readers.problems import Problems
from g2risk.readers.python_job import source_of
from g2risk.readers.schema import DateRange, JobSpec
from g2risk.readers.tables.files import Files
from g2risk.trades.portfolio import Portfolio

JobLike = str | os.PathLike[str] | Mapping[str, Any]  # a job file, or a dict with its keys


def load_job(
    path: JobLike,
    *,
    skip_bad_dates: bool = False,
    as_of: AnyDate | None = None,
    overrides: Mapping[str, object] | None = None,
) -> Job:
    """Read and check a job and its inputs, for `run`. InputError lists every problem found.

    `path` is a job file, or a dict with its keys. In that, a DataFrame may stand for any file, and
    a curve or a model for its table. The cube's variables will have the shape (as-of dates, ...).

    With `skip_bad_dates`, an as-of date that lacks a curve, a fixing or its own portfolio file, or
    whose computation fails, is left out of the run and recorded in the cube.

    `as_of` takes the place of the job's own dates. It is ISO text, or a date of Python, NumPy or
    pandas. `overrides` has values by dotted key, which count as if the job had them.

    >>> import g2risk
    >>> model = {"kind": "hull-white", "a": 0.1, "sigma": 0.01}
    >>> job = {"curves": {"discount": {"flat": 0.03}}, "model": model}
    >>> g2risk.load_job(job, as_of="2025-03-31", overrides={"model.sigma": 0.012})
    <Job job: as of 2025-03-31; curves discount; hull-white>
    """
    day = None if as_of is None else as_of_day(as_of)
    return read_job(job_source(path, overrides), as_of=day, skip_bad_dates=skip_bad_dates)


def job_source(job: JobLike, overrides: Mapping[str, object] | None = None) -> JobSource:
    """What to read for the arguments of `load_job`."""
    if not isinstance(job, str | os.PathLike | Mapping):
        raise InputError(
            f"a job is a file's name or a dict with the job's keys, not a {type(job).__name__}; "
            "a table of trades goes under its key 'portfolio'"
        )
    source = source_of(job) if isinstance(job, Mapping) else JobSource.at(Path(job))
    return replace(source, overrides=(*source.overrides, *normalised(overrides or {})))


def read_job(
    source: JobSource,
    *,
    as_of: int | None = None,
    skip_bad_dates: bool = False,
    with_hedge: bool = True,
) -> Job:
    """As `load_job`. A source's `contents` lack the hedge's candidates: `with_hedge` needs them."""
    problems = Problems()
    job_file = read_job_file(source, problems, None if as_of is None else date_of(as_of))
    if not with_hedge:
        job_file = replace(job_file, spec=job_file.spec.model_copy(update={"hedge": None}))
    try:
        return _checked_job(job_file, as_of is not None, skip_bad_dates, problems)
    except InputError as error:
        messages = (with_origin(each, source.name, source.overrides) for each in error.problems)
        raise InputError(*messages) from None


def _checked_job(
    job_file: JobFile, as_of_is_given: bool, skip_bad_dates: bool, problems: Problems
) -> Job:
    job_file = with_sound_currencies(job_file, problems)
    files = Files(job_file.source.folder, problems.warn, job_file.source.contents)
    dated = dated_names(job_file.spec, files)
    book_changes = as_of_is_given or any(name.is_of_portfolio for name in dated)
    job_file, by_date = _with_dates_in_names(job_file, dated, problems)
    names = read_names(job_file, problems)
    job = read_sections(job_file, names, files, problems)
    job = replace(
        job, as_of_is_given=as_of_is_given, book_changes=book_changes, skip_bad_dates=skip_bad_dates
    )
    if not by_date:
        job = with_portfolio(job, job_file, names, files, problems)
        job = replace(job, hedge=read_hedge(job, job_file, names, files, problems))
    job = job.having_read(files)
    for problem in (*unsupported(job), *impossible_correlations(job), *unknown_collateral(job)):
        problems.add(problem)
    if not job.dates.size:
        problems.raise_any()

    job, faults = _check_market(job, job_file, problems)
    check_exchange_rates(job, problems)
    if job.risk and job.risk.backtest and not (as_of_is_given or backtest_periods(job)):
        problems.warn("no two as-of dates lie a horizon apart, so the backtest is empty")
    editions: list[Job] = []
    if by_date:
        portfolio = DatedPortfolio(job_file, by_date, names, files)
        editions, their_faults = read_editions(job, portfolio, faults, problems)
        faults += their_faults
    elif job.portfolio:
        faults += check_trades(job.portfolio, job.market, job.dates, problems, holding_periods(job))
    if editions:
        job = replace(job, hedge=read_hedge(editions[-1], job_file, names, files, problems))
        for problem in unsupported(job):
            problems.add(problem)
    if job.hedge:
        market = (editions[-1] if editions else job).market
        faults += check_trades(job.hedge.candidates, market, job.dates[-1:], problems)

    faults = _without_noise(faults, job, job_file, names)
    bad_dates = skip_or_refuse(faults, len(job.dates), skip_bad_dates, problems)
    problems.raise_any()
    job = replace(job, bad_dates=bad_dates, warnings=tuple(problems.warnings))
    if editions:
        return joined(job, editions)
    of_history = history_doubts(job, histories_by_currency(job.market))
    return replace(job, warnings=(*job.warnings, *of_history, *doubts(job)))


def _with_dates_in_names(
    job_file: JobFile, dated: list[DatedName], problems: Problems
) -> tuple[JobFile, list[DatedName]]:
    """The job with its only date in its files' names; or else the names that change by date."""
    if date := _only_date(job_file.spec):
        return replace(job_file, spec=with_date(job_file.spec, dated, date)), []
    if refused := [name for name in dated if not name.is_of_portfolio]:
        for name in refused if job_file.spec.as_of else ():
            problems.add(
                f"{job_file.place(name.key)}: with several as-of dates, only the files of "
                "[portfolio] can have {date} in their names; give one file for every date, or "
                "run each date with --as-of"
            )
        if not (job_file.spec.as_of or "as_of" in job_file.broken):
            problems.add(f"{job_file.place('as_of')}: this key is required, or else --as-of")
        problems.raise_any()  # files that cannot be named cannot be checked
    return job_file, dated


def _only_date(spec: JobSpec) -> dt.date | None:
    match spec.as_of:
        case dt.date() as date:
            return date
        case [date]:
            return date
        case DateRange(first=first, to=last) if first == last:
            return first
    return None


def _check_market(job: Job, job_file: JobFile, problems: Problems) -> tuple[Job, list[DateFault]]:
    """The job with the history that it looks back on, and each fault that spoils some dates."""
    if job.simulation:
        with problems.collecting(job_file.place("simulation.dates")):
            check_steps(job.simulation, job.dates, job.calendar)
    faults = list(market_faults(job))
    with problems.collecting():
        windows = {job_file.place(key): window for key, window in job.windows.items()}
        history_dates, history_faults = history_in_reach(job.market, job.dates, windows)
        job = replace(job, history_dates=history_dates)
        faults += history_faults
        job, shared_faults = with_shared_dates(job, job_file.place("risk.historical"), problems)
        faults += shared_faults
        faults += too_few_moves(job, problems)
    job, of_others = check_other_currencies(job, job_file, problems)
    return job, faults + of_others


def _without_noise(
    faults: list[DateFault], job: Job, job_file: JobFile, names: KnownNames
) -> list[DateFault]:
    """A file of fixings that could not be read has been reported, so its gaps need not be."""
    listed = [*job_file.spec.fixings, *broken_names(job_file, "fixings")]
    unreadable = set(filter(None, map(names.find_index_name, listed))) - set(job.market.fixings)
    return [fault for fault in faults if fault.index not in unreadable]


def load_more_trades(job: Job, path: Path) -> tuple[Portfolio, list[str]]:
    """Another portfolio file, checked against the job's last date; and its warnings."""
    problems = Problems()
    last_date = int(job.dates[-1])
    if job.by_portfolio and last_date in job.bad_dates:
        raise InputError(f"the job's last date is skipped: {job.bad_dates[last_date]}")
    job_file = read_job_file(job.source, problems, as_of=date_of(job.editions[-1].dates[0]))
    names = read_names(job_file, problems)
    files = Files(Path(), problems.warn)
    job_files = Files(job.source.folder, problems.warn, job.source.contents)
    job_spec = with_date(job_file.spec, dated_names(job_file.spec, job_files), date_of(last_date))
    spec = new_trades_spec(str(path), files, job_spec.portfolio, job_files)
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
