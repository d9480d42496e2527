"""A range of dates with dated portfolio files: a job for each run of dates that have the same."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.dates import date_of, iso
from g2risk.errors import InputError, abridge
from g2risk.job.checks.faults import DateFault
from g2risk.job.checks.fixings import HoldingPeriod
from g2risk.job.checks.model import unsupported
from g2risk.job.checks.periods import fixings_to_carry, holding_periods
from g2risk.job.checks.plausibility import doubts, history_doubts
from g2risk.job.checks.trades import check_trades
from g2risk.job.checks.unused import never_used
from g2risk.job.job import Hedge, Job
from g2risk.job.sections.portfolio import with_portfolio
from g2risk.market.history import window_of
from g2risk.market.holes import histories_by_currency
from g2risk.readers.dated_names import DatedName, with_date
from g2risk.readers.job_file import JobFile
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.tables.files import Files, split_sheet

_Contents = dict[str, bytes]  # by file name


@dataclass(frozen=True)
class DatedPortfolio:
    """What it takes to read the portfolio of any of a job's dates."""

    job_file: JobFile
    dated_names: list[DatedName]
    names: KnownNames
    files: Files


def read_editions(
    shared: Job, portfolio: DatedPortfolio, spoilt: Iterable[DateFault], problems: Problems
) -> tuple[list[Job], list[DateFault]]:
    """The editions whose files are sound, in order, and the portfolios' faults by date.

    `shared` is the job with no portfolio, and `spoilt` has its market's faults. An edition's
    `warnings` are so far only those of its portfolio.
    """
    _check_prices_are_daily(shared, portfolio, problems)
    periods = holding_periods(shared)
    editions: list[Job] = []
    faults: list[DateFault] = []
    dates_by_error: dict[str, list[int]] = defaultdict(list)

    def read(run: Mapping[int, _Contents]) -> None:
        try:
            edition, its_faults = _read_edition(shared, portfolio, run, periods)
        except InputError as error:
            if len(run) == 1:
                for message in error.problems:
                    dates_by_error[message] += run
            else:  # what is wrong on one of the dates may be right on another
                for date, contents in run.items():
                    read({date: contents})
        else:
            editions.append(edition)
            faults.extend(its_faults)

    for run in _runs(portfolio, shared.dates.tolist()):
        read(run)
    for message, dates in dates_by_error.items():
        if message not in problems.errors:
            which = abridge(map(iso, dates), 3)
            faults.append(DateFault(f"{message} (the portfolio of {which})", frozenset(dates)))
    _check_one_currency(editions, problems)
    bad_dates = {date for fault in (*spoilt, *faults) for date in fault.dates}
    return editions, [*faults, *_faults_between(editions, periods, bad_dates)]


def joined(shared: Job, editions: Sequence[Job]) -> Job:
    """The whole job, once `shared` has its `bad_dates`, its hedge and the warnings of its files.

    It warns of the curves' histories once for all its dates, and not for each edition's.
    """
    finished = []
    histories = histories_by_currency(shared.market)
    warnings = [*shared.warnings, *history_doubts(shared, histories)]
    for edition in editions:
        dates = edition.dates.tolist()
        bad_dates = {date: shared.bad_dates[date] for date in dates if date in shared.bad_dates}
        if len(bad_dates) == len(dates):
            continue
        job = replace(edition, bad_dates=bad_dates, hedge=_hedge_in(edition, shared.hedge))
        its_doubts = list(doubts(job))
        warnings += [*edition.warnings, *its_doubts]
        of_history = history_doubts(job, histories)
        own_warnings = (*shared.warnings, *edition.warnings, *of_history, *its_doubts)
        finished.append(replace(job, warnings=tuple(dict.fromkeys(own_warnings))))

    contents = {file: data for each in editions for file, data in each.source.contents.items()}
    whole = replace(
        finished[-1],
        source=replace(shared.source, contents=contents),
        input_hashes={file: sha for each in editions for file, sha in each.input_hashes.items()},
        dates=shared.dates,
        history_dates=shared.history_dates,
        bad_dates=shared.bad_dates,
        by_portfolio=tuple(finished),
    )
    return replace(whole, warnings=tuple(dict.fromkeys([*warnings, *never_used(whole)])))


def _hedge_in(edition: Job, hedge: Hedge | None) -> Hedge | None:
    """In the edition's currency, which its trades may leave unstated."""
    if hedge is None:
        return None
    return replace(hedge, candidates=hedge.candidates.in_currency(edition.market.currency))


def _check_prices_are_daily(shared: Job, portfolio: DatedPortfolio, problems: Problems) -> None:
    if not _fits_prices(portfolio):
        return
    trades_names = [name for name in portfolio.dated_names if name.key == "portfolio.file"]
    dates = shared.dates.tolist()
    files = {name.on(date_of(date)) for name in trades_names for date in dates}
    if len(dates) > max(len(files), 1):
        problems.add(
            f"{portfolio.job_file.place('portfolio.fit_prices')}: prices are those of one day, so "
            "each as-of date needs a `file` of its own, such as book-{date}.csv"
        )


def _fits_prices(portfolio: DatedPortfolio) -> bool:
    spec = portfolio.job_file.spec.portfolio
    return spec is not None and spec.fit_prices


def _runs(portfolio: DatedPortfolio, dates: Sequence[int]) -> Iterator[dict[int, _Contents]]:
    """The dated files' contents by date, for each run of dates on which they are the same.

    A date stands alone if it fits prices, or if a file cannot be read: its edition will say why.
    """

    def read(date: int) -> tuple[object, int, _Contents]:
        """What to compare the date by, the date, and its files."""
        reader = replace(portfolio.files, read={})
        parts = [split_sheet(name.on(date_of(date))) for name in portfolio.dated_names]
        try:
            likeness = [(reader.content(file), sheet) for file, sheet in parts]
        except InputError:
            return date, date, reader.read
        return date if _fits_prices(portfolio) else likeness, date, reader.read

    for _, alike in groupby(map(read, dates), key=lambda entry: entry[0]):
        kept: dict[bytes, bytes] = {}  # so that a long run holds one copy
        yield {
            date: {file: kept.setdefault(content, content) for file, content in contents.items()}
            for _, date, contents in alike
        }


def _read_edition(
    shared: Job,
    portfolio: DatedPortfolio,
    run: Mapping[int, _Contents],
    periods: set[HoldingPeriod],
) -> tuple[Job, list[DateFault]]:
    """InputError lists what is wrong with its files. Messages name those of its last date."""
    problems = Problems()
    dates = list(run)
    contents = {file: content for each in run.values() for file, content in each.items()}
    in_memory = {**portfolio.files.in_memory, **contents}
    files = Files(portfolio.files.folder, problems.warn, in_memory, read=contents)
    spec = with_date(portfolio.job_file.spec, portfolio.dated_names, date_of(dates[-1]))
    names = replace(portfolio.names, as_of_year=date_of(dates[0]).year)

    job = _on_dates(shared, dates)
    job = with_portfolio(job, replace(portfolio.job_file, spec=spec), names, files, problems)
    for problem in unsupported(job):
        problems.add(problem)
    faults = []
    if job.portfolio:
        own_periods = {period for period in periods if period.start in run and period.end in run}
        faults = check_trades(job.portfolio, job.market, job.dates, problems, own_periods)
    problems.raise_any()
    job = job.having_read(files)
    dated_files = {date: tuple(each) for date, each in run.items()}
    return replace(job, dated_files=dated_files, warnings=tuple(problems.warnings)), faults


def _on_dates(job: Job, dates: Sequence[int]) -> Job:
    """With some of its dates, and only the history that those look back on."""
    in_reach = np.zeros(len(job.history_dates), bool)
    for length in job.windows.values() if job.history_dates.size else ():
        for as_of in dates:
            in_reach[window_of(job.history_dates, as_of, length)] = True
    return replace(job, dates=np.array(dates), history_dates=job.history_dates[in_reach])


def _check_one_currency(editions: Sequence[Job], problems: Problems) -> None:
    first_dates: dict[str, str] = {}
    for edition in editions:
        if edition.market.currency != UNSTATED_CURRENCY:
            first_dates.setdefault(edition.market.currency, iso(edition.dates[0]))
    if len(first_dates) > 1:
        shown = ", ".join(f"{currency} on {date}" for currency, date in first_dates.items())
        problems.add(
            f"{editions[0].name}, portfolio.file: a job has one currency, but the trades have "
            f"{shown}; state it as `currency` at the top of the job"
        )


def _faults_between(
    editions: Sequence[Job], periods: Iterable[HoldingPeriod], bad_dates: set[int]
) -> Iterator[DateFault]:
    """The fixings that one edition's book lacks when it is held to a date of a later one."""
    edition_on = {date: edition for edition in editions for date in edition.dates.tolist()}
    # A book is scheduled once for all the ends that have the same fixings. Only ORE's XML adds any.
    alike: dict[tuple[int, int], list[HoldingPeriod]] = defaultdict(list)
    for period in sorted(periods):
        first, last = edition_on.get(period.start), edition_on.get(period.end)
        if first and last and first is not last:
            alike[id(first), id(last.market.fixings)].append(period)

    bad_dates = set(bad_dates)
    for its_periods in alike.values():
        held = [each for each in its_periods if bad_dates.isdisjoint((each.start, each.end))]
        if held and (book := edition_on[held[0].start].portfolio):
            for fault in fixings_to_carry(book, edition_on[held[0].end], held):
                bad_dates |= fault.dates
                yield fault
