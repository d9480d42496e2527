"""The tasks that write nothing, but feed the stages of a date: its environment and its flows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats, spans
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.set_groups import TASK_SECONDS, even_runs
from g2risk.batch.tasks import FlowRows, Task
from g2risk.batch.trade_batches import Schedules
from g2risk.cashflows.currencies import JobFlows, add_job_flows
from g2risk.cashflows.matrices import RowWeights
from g2risk.job.job import Job
from g2risk.measures.environment import EnvironmentSource, PricingEnvironment
from g2risk.measures.netting import book_weights, netting_set_weights
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades

_SUMMED_AT_ONCE = 4

_WeightsOf = Callable[[Trades, int], RowWeights]  # see `measures.netting`


@dataclass(frozen=True)
class ResolvedBatch:
    """One batch of trades on one date."""

    rows: slice  # in the portfolio
    scheduled: Task  # gives ScheduledTrades
    resolved: Task  # gives JobFlows, with a row per trade

    def in_runs(self, size: int) -> Iterator[FlowRows]:
        """Its trades, `size` at a time."""
        first = self.rows.start
        for rows in spans(self.rows.stop - first, size):
            in_portfolio = slice(first + rows.start, first + rows.stop)
            yield FlowRows({"trade": in_portfolio}, self.resolved, rows)


class DateTasks:
    """What the stages of one as-of date build on. A task runs only if one that writes needs it."""

    def __init__(self, job: Job, as_of: int, schedules: Schedules) -> None:
        self._job = job
        self.as_of = as_of
        self.schedules = schedules

    def key(self, kind: Kind, /, **named: slice | int | str) -> TaskKey:
        """The key of a task of this date; see `TaskKey.of`."""
        return TaskKey.of(kind, self.as_of, **named)

    @cached_property
    def environment(self) -> Task:
        """Gives the PricingEnvironment."""
        calibration = self._job.calibration
        yields = None
        if calibration and calibration.tenors:
            yields = Task(
                TaskKey.of(Kind.CALIBRATION_YIELDS, None),
                EnvironmentSource.yields,
                (Input.ENVIRONMENT_SOURCE, calibration.tenors),
            )
        more_yields = None
        if self._job.fx and any(own.windows for own in self._job.fx.currencies.values()):
            key = TaskKey.of(Kind.CALIBRATION_YIELDS, None, of="currencies")
            more_yields = Task(key, EnvironmentSource.more_yields, (Input.ENVIRONMENT_SOURCE,))
        args = Input.ENVIRONMENT_SOURCE, self.as_of, yields, more_yields
        return Task(self.key(Kind.ENVIRONMENT), EnvironmentSource.on, args)

    @cached_property
    def batches(self) -> list[ResolvedBatch]:
        batches = []
        for batch in self.schedules.of(self._portfolio):
            key = self.key(Kind.RESOLVE, trade=batch.rows)
            resolved = Task(key, _resolve, (batch.scheduled, self.environment))
            batches.append(ResolvedBatch(batch.rows, batch.scheduled, resolved))
        return batches

    @cached_property
    def books(self) -> Task:
        """Gives JobFlows with a row per book, and then one for them all."""
        return self._netted("book", book_weights, len(self._portfolio.books))

    @cached_property
    def netting_sets(self) -> Task:
        """Gives JobFlows with a row per netting set."""
        return self._netted("netting_set", netting_set_weights, len(self._portfolio.netting_sets))

    def trades_in_runs(self, size: int) -> Iterator[FlowRows]:
        for batch in self.batches:
            yield from batch.in_runs(size)

    def books_in_runs(self, size: int) -> Iterator[FlowRows]:
        for rows in spans(len(self._portfolio.books) + 1, size):
            yield FlowRows({"book": rows}, self.books, rows)

    def books_by_cost(self, trade_costs: Floats, most_books: int, seconds: float) -> list[FlowRows]:
        """The books, without `(all)`, in even runs of at most about `seconds`; see `set_groups`."""
        portfolio = self._portfolio
        costs = np.bincount(portfolio.book_of_trade, trade_costs, len(portfolio.books))
        runs = even_runs(costs * TASK_SECONDS / seconds, most_books)
        return [FlowRows({"book": rows}, self.books, rows) for rows in runs]

    def some_netting_sets(self, rows: slice) -> FlowRows:
        return FlowRows({"netting_set": rows}, self.netting_sets, rows)

    @property
    def _portfolio(self) -> Portfolio:
        assert self._job.portfolio is not None
        return self._job.portfolio

    def _netted(self, by: str, weights_of: _WeightsOf, group_count: int) -> Task:
        """Each batch is netted by itself, and a tree of tasks adds them up."""
        terms = [
            Task(
                self.key(Kind.NET, trade=batch.rows, by=by),
                _net,
                (batch.scheduled, batch.resolved, weights_of, group_count),
            )
            for batch in self.batches
        ]
        while len(terms) > 1:
            terms = [
                Task(
                    self.key(Kind.ADD, part=summed, count=len(terms), by=by),
                    add_job_flows,
                    tuple(terms[summed]),
                )
                for summed in spans(len(terms), _SUMMED_AT_ONCE)
            ]
        return terms[0]


def _resolve(scheduled: ScheduledTrades, environment: PricingEnvironment) -> JobFlows:
    return resolve_trades(scheduled, environment.market)


def _net(
    scheduled: ScheduledTrades, resolved: JobFlows, weights_of: _WeightsOf, group_count: int
) -> JobFlows:
    return resolved.combined(weights_of(scheduled.trades, group_count))
