"""The group `backtest`."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.storage import TaskContext
from g2risk.batch.tasks import Task
from g2risk.conventions.dates import iso
from g2risk.cube.layout import Group
from g2risk.measures.backtest.exceptions import CoverageTests, VarExceptions, backtest
from g2risk.measures.backtest.realised import RealisedPnl, period_pnl, realised_pnl
from g2risk.measures.historical_var import HistoricalVar
from g2risk.measures.model_var import ModelVar
from g2risk.measures.results import CubeResult
from g2risk.scenarios.risk import Risk, period_starts
from g2risk.scenarios.shocks import Shocks
from g2risk.trades.portfolio import Portfolio

_FORECASTS: dict[str, tuple[type[CubeResult], str]] = {  # each method's result and field
    "model": (ModelVar, "var"),
    "historical": (HistoricalVar, "historical_var"),
    "scaled": (HistoricalVar, "scaled_var"),
}


@dataclass(frozen=True)
class BacktestStage(Stage):
    """Tasks store the P&L of the periods that end on each date. It is held against the stored VaR
    once every date has been computed."""

    portfolio: Portfolio
    risk: Risk
    shocks: Shocks

    @property
    def methods(self) -> list[str]:
        return list(_FORECASTS) if self.risk.window else ["model"]

    @cached_property
    def starts(self) -> Ints:
        """(dates, horizons) the index of the date on which each period starts, or -1."""
        job = self.job
        return np.transpose(
            [period_starts(job.dates, horizon, job.calendar) for horizon in self.shocks.horizons]
        )

    def groups(self) -> Iterator[Group]:
        axes = [
            labels.texts("method", self.methods, "kind of VaR"),
            labels.horizons(self.shocks),
            labels.books(self.portfolio),
            labels.levels(self.risk),
        ]
        yield self.group(axes, {RealisedPnl: WHOLE, VarExceptions: WHOLE, CoverageTests: WHOLE})

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        by_horizon = [self._period_tasks(date, start) for start in self.starts[date.index].tolist()]
        batch_counts = tuple(len(tasks) for tasks in by_horizon)
        every_task = [task for tasks in by_horizon for task in tasks]
        args = len(self.portfolio.books), batch_counts, *every_task
        yield Task(date.key(Kind.REALISED_PNL), _realised_pnl, args, writes=(RealisedPnl,))

    def _period_tasks(self, date: DateTasks, start_index: int) -> list[Task]:
        """One for each batch of the portfolio as it stood at the start; none with no start."""
        start = int(self.job.dates[start_index])
        if start_index < 0 or start in self.job.bad_dates:
            return []
        label = iso(start)
        book_count = len(self.portfolio.books)
        at_start = date.environment_on(start, date.key(Kind.START_ENVIRONMENT, start=label))
        return [
            Task(
                date.key(Kind.PERIOD_PNL, trade=batch.rows, start=label),
                period_pnl,
                (batch.scheduled, book_count, at_start, date.environment, Input.CURVE_SOURCES),
            )
            for batch in date.schedules.of(self.portfolio)
        ]

    def across_dates(
        self, context: TaskContext, date_indices: Collection[int]
    ) -> tuple[VarExceptions, CoverageTests]:
        def through_time(result_type: type[CubeResult], field: str) -> Floats:
            by_date = np.full(context.arrays[result_type.path(field)].shape, np.nan)
            for date_index in date_indices:
                by_date[date_index] = context.on(date_index).read(result_type, field)
            return by_date

        forecasts = np.stack([through_time(*_FORECASTS[method]) for method in self.methods], axis=1)
        realised = through_time(RealisedPnl, "realised_pnl")
        return backtest(forecasts, realised, self.starts, self.risk.levels)


def _realised_pnl(book_count: int, batch_counts: tuple[int, ...], *by_batch: Floats) -> RealisedPnl:
    """`by_batch` has so many P&Ls for the first horizon, then for the next."""
    remaining = iter(by_batch)
    return realised_pnl([list(islice(remaining, count)) for count in batch_counts], book_count)
