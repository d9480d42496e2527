"""Which periods end on some dates of a cube, and the stages that compare their two ends."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from g2risk.batch.past import Past, for_book_of
from g2risk.batch.periods import Period
from g2risk.batch.stages.backtest import BacktestStage, former_sources
from g2risk.batch.stages.explain import ExplainStage
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor, iso
from g2risk.job.checks.periods import currency_faults, period_faults
from g2risk.job.job import Job
from g2risk.market.holes import quote_table
from g2risk.market.snapshot import MarketHistory, curve_key
from g2risk.measures.backtest.comparable import SourcesByCurrency, flaws
from g2risk.scenarios.risk import period_starts

Warn = Callable[[int, str], None]  # about one as-of date


@dataclass(frozen=True)
class Timeline:
    """A cube's dates in increasing order. A period that starts on a skipped one has no P&L."""

    dates: Sequence[int]
    with_results: Sequence[int]

    def date_before(self, as_of: int) -> int | None:
        position = bisect_left(self.with_results, as_of)
        return self.with_results[position - 1] if position else None

    def starts(self, horizon: Tenor, calendar: Calendar) -> dict[int, int]:
        """By the date that ends a period of a backtest, the one with results that starts it."""
        positions = period_starts(np.array(self.dates), horizon, calendar).tolist()
        pairs = zip(self.dates, positions, strict=True)
        starts = {end: self.dates[position] for end, position in pairs if position >= 0}
        has_results = set(self.with_results)
        return {end: start for end, start in starts.items() if start in has_results}

    def with_other_starts(
        self, added: Collection[int], horizons: Sequence[Tenor], calendar: Calendar
    ) -> set[int]:
        """The dates whose periods would start elsewhere, or not at all, without those `added`.
        One that fills a gap can let a period span it."""
        dates = [date for date in self.dates if date not in added]
        before = Timeline(dates, self.with_results)
        pairs = [(before.starts(each, calendar), self.starts(each, calendar)) for each in horizons]
        return {end for end in dates if any(old.get(end) != new.get(end) for old, new in pairs)}


def explain_stages(
    jobs: Mapping[int, Job], timeline: Timeline, past: Past, warn: Warn
) -> Iterator[tuple[ExplainStage, list[int]]]:
    """Each with its end dates, among those that `jobs` has."""
    starts: dict[int, tuple[int, Job]] = {}
    alike = defaultdict(list)
    for end, job in jobs.items():
        start = timeline.date_before(end)
        if start is None or not job.explains:
            continue
        earlier = past.job_on(start)
        if earlier is None or earlier.portfolio is None:
            warn(end, f"there is no [explain], since {_not_to_be_had(start)}")
            continue
        if faults := currency_faults(earlier.portfolio, start, job, end):
            warn(end, f"there is no [explain], since {faults[0]}")
            continue
        starts[end] = start, earlier
        alike[id(job), id(earlier)].append(end)

    def period_of(end: int) -> Period:
        job = jobs[end]
        return Period(past.start(*starts[end], job), past.start(end, job, job))

    for ends in alike.values():
        job = jobs[ends[0]]
        _, earlier = starts[ends[0]]
        assert job.portfolio is not None and earlier.portfolio is not None
        yield ExplainStage(job, job.portfolio, earlier.portfolio, period_of), ends


def backtest_stages(
    jobs: Mapping[int, Job], timeline: Timeline, past: Past, warn: Warn
) -> Iterator[tuple[BacktestStage, list[int]]]:
    """Each with its end dates, among those that `jobs` has."""
    starts_of = cache(timeline.starts)
    starts: dict[int, list[int | None]] = {}  # by end date, for each horizon
    alike = defaultdict(list)
    for end, job in jobs.items():
        if not (job.risk and job.risk.backtest and job.shocks and job.portfolio):
            continue
        wanted = [starts_of(horizon, job.calendar).get(end) for horizon in job.shocks.horizons]
        starts[end] = [_if_it_can_be_held(start, end, job, past, warn) for start in wanted]
        earlier = [past.job_on(start) for start in starts[end] if start is not None]
        portfolios = [each.portfolio for each in (job, *earlier) if each and each.portfolio]
        books = dict.fromkeys(book for portfolio in portfolios for book in portfolio.books)
        alike[id(job), tuple(books)].append(end)

    def periods_of(end: int) -> list[Period | None]:
        return [_held(start, end, jobs[end], past) for start in starts[end]]

    for (_, names), ends in alike.items():
        yield BacktestStage(jobs[ends[0]], names, periods_of), ends


def _if_it_can_be_held(start: int | None, end: int, job: Job, past: Past, warn: Warn) -> int | None:
    """The start of a period, unless its book cannot be valued at the end."""
    if start is None:
        return None
    earlier = past.job_on(start)
    if earlier is None or earlier.portfolio is None:
        warn(end, f"the backtest has no P&L, since {_not_to_be_had(start)}")
        return None
    if earlier.market.base is job.market.base:  # they were checked together as they were loaded
        return start
    at_end = for_book_of(earlier, job)
    former = former_sources(earlier, start, at_end)
    for key in _corrected_curves(at_end.market, former, start):
        warn(
            end,
            f"the quotes of {key} for {iso(start)} have changed since that date was "
            "computed; the backtest starts from the old ones until it is run with --restate",
        )
    faults = period_faults(earlier.portfolio, start, at_end, end)
    faults += flaws(start, end, at_end.market, former)
    for fault in faults:
        warn(end, f"the backtest has no P&L, since {fault}")
    return None if faults else start


def _corrected_curves(
    market: MarketHistory, former: SourcesByCurrency, as_of: int
) -> Iterator[str]:
    """The keys of those that were quoted anew, in a history that has a row for `as_of`."""
    for currency, names in former.items():
        for name in names:
            table = quote_table(market.curves[currency][name])
            if table and table.dates is not None and table.has(as_of):
                yield curve_key(name, currency, market.currency)


def _held(start: int | None, end: int, job: Job, past: Past) -> Period | None:
    earlier = None if start is None else past.job_on(start)
    if start is None or earlier is None:
        return None
    at_end = for_book_of(earlier, job)
    view = "" if at_end is job else iso(start)
    return Period(past.start(start, earlier, job), past.start(end, at_end, job, view))


def _not_to_be_had(start: int) -> str:
    return f"neither the cube nor today's files have the book and the market of {iso(start)}"
