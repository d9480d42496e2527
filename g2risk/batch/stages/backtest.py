"""The group `backtest`: the part of it that tasks compute."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from g2risk.arrays import Floats
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.digests import digest
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.periods import Period
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.tasks import Task
from g2risk.conventions.dates import iso
from g2risk.cube.layout import ALL, Group, Labels
from g2risk.errors import InputError
from g2risk.job.job import Job
from g2risk.market.holes import quote_table
from g2risk.market.quotes import CurveSource
from g2risk.measures.backtest.comparable import Sources, SourcesByCurrency
from g2risk.measures.backtest.exceptions import CoverageTests, VarExceptions
from g2risk.measures.backtest.realised import RealisedPnl, period_pnl, realised_pnl
from g2risk.measures.explain.matching import later_prices
from g2risk.measures.historical_var import HistoricalVar
from g2risk.measures.model_var import ModelVar
from g2risk.scenarios.risk import Risk

VAR_BY_METHOD = {
    "model": ModelVar.path("var"),
    "historical": HistoricalVar.path("historical_var"),
    "scaled": HistoricalVar.path("scaled_var"),
}


def var_methods(risk: Risk) -> Labels:
    return labels.texts("method", VAR_BY_METHOD if risk.window else ["model"], "kind of VaR")


@dataclass(frozen=True)
class BacktestStage(Stage):
    """The P&L of the periods that end on each date, each with the book of its start."""

    books: tuple[str, ...]  # of the end dates, and of every start
    periods_of: Callable[[int], Sequence[Period | None]]  # by end date: one for each horizon

    def groups(self) -> Iterator[Group]:
        yield self.group(self._axes(), {RealisedPnl: WHOLE})

    def whole_group(self) -> Group:
        """With what `batch/coverage.py` adds, once every date has its P&L."""
        return self.group(
            self._axes(), dict.fromkeys([RealisedPnl, VarExceptions, CoverageTests], WHOLE)
        )

    def _axes(self) -> list[Labels]:
        job = self.job
        assert job.risk is not None and job.shocks is not None
        books = labels.texts("book", [*self.books, ALL], "book")
        return [var_methods(job.risk), labels.horizons(job.shocks), books, labels.levels(job.risk)]

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        periods = self.periods_of(date.as_of)
        by_horizon = [_period_tasks(date, period) if period else [] for period in periods]
        columns = tuple(self._columns(period) for period in periods)
        batch_counts = tuple(len(tasks) for tasks in by_horizon)
        every_task = [task for tasks in by_horizon for task in tasks]
        args = len(self.books), columns, batch_counts, *every_task
        yield Task(date.key(Kind.REALISED_PNL), _realised_pnl, args, writes=(RealisedPnl,))

    def _columns(self, period: Period | None) -> list[int]:
        """Where the start's books, and then `(all)`, are among the group's."""
        portfolio = period.start.job.portfolio if period else None
        column_of = {book: column for column, book in enumerate(self.books)}
        return [*map(column_of.__getitem__, portfolio.books), len(self.books)] if portfolio else []


def _period_tasks(date: DateTasks, period: Period) -> list[Task]:
    """One for each batch of the portfolio as it stood at the start."""
    start, end = period.start, period.end
    portfolio = start.job.portfolio
    assert portfolio is not None and end.job.portfolio is not None
    former = former_sources(start.job, start.as_of, end.job)
    markets = start.environment, end.environment, Input.ENVIRONMENT_SOURCE, former
    prices = later_prices(portfolio, end.job.portfolio)
    return [
        Task(
            date.key(Kind.PERIOD_PNL, trade=batch.rows, start=iso(start.as_of)),
            period_pnl,
            (batch.scheduled, prices[batch.rows], len(portfolio.books), *markets),
        )
        for batch in date.schedules.of(portfolio)
    ]


def former_sources(start: Job, as_of: int, end: Job) -> SourcesByCurrency:
    """For each currency that both jobs have: the start's own, of the curves that the end has quoted
    anew. Its files do not give the quotes that `as_of` had, or it has another file with no dates.

    The two jobs have the same name for their base currency.
    """
    before, after = start.market.curves, end.market.curves
    return {
        name: _quoted_anew(before[name], after[name], as_of) for name in after if name in before
    }


def _quoted_anew(before: Sources, after: Sources, as_of: int) -> Sources:
    if before is after:
        return {}

    def identity(source: CurveSource) -> object:
        table = quote_table(source)
        undated_file = table.file if table and table.dates is None else None
        with suppress(InputError):
            return undated_file, digest(source.content(as_of))
        return None

    shared = [name for name in after if name in before]
    return {
        name: before[name] for name in shared if identity(before[name]) != identity(after[name])
    }


def _realised_pnl(
    book_count: int, columns: Sequence[list[int]], batch_counts: tuple[int, ...], *by_batch: Floats
) -> RealisedPnl:
    """`by_batch` has so many P&Ls for the first horizon, then for the next."""
    remaining = iter(by_batch)
    by_horizon = [list(islice(remaining, count)) for count in batch_counts]
    return realised_pnl(by_horizon, columns, book_count)
