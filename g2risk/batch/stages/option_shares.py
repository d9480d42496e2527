"""Tasks for figures that add up over flows, as sensitivities and P&Ls do.

Where options are many, each is valued once, in a task that takes a *share* of them. The task of a
chunk of books or trades adds the shares to its other flows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.batch.date_tasks import DateTasks, ResolvedBatch
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.set_groups import Costs, trade_costs
from g2risk.batch.tasks import FlowRows, ResultTypes, Task
from g2risk.cashflows.currencies import JobFlows
from g2risk.job.job import Job
from g2risk.measures.historical_var import HistoricalPnl, TailLosses
from g2risk.measures.results import CubeResult
from g2risk.models.parameters import Feature
from g2risk.trades.portfolio import Portfolio

SCENARIOS_PER_VALUATION = 9  # that cost as much as one NPV, or one derivative by a parameter
_COSTS = Costs(netting_set=0, linear=0, cap=1e-6, european=2e-6, bermudan=4e-4)  # of a scenario
_SQUARE_ROOT_SLOWNESS = 30
_SHARE_SECONDS = 2.5

Term = CubeResult | HistoricalPnl | TailLosses  # its arrays add up over flows, with the rows last


class Measure(ABC):
    """How one kind of figure is computed: first terms that add up, and then results from those."""

    @abstractmethod
    def terms(self, flows: JobFlows) -> Sequence[Term]: ...

    def results(self, totals: Sequence[Term]) -> Sequence[Term]:
        return totals


@dataclass(frozen=True)
class Figures:
    """One kind of figure on one date."""

    kind: Kind
    measure: Callable[..., Measure]  # of the values of `args`
    args: tuple[object, ...]
    writes: ResultTypes
    scenario_count: int  # that would cost about as much

    def task(self, date: DateTasks, rows: FlowRows, shares: Sequence[Task]) -> Task:
        """Writes the results of some rows. If there are `shares`, all their options are in them."""
        key = date.key(self.kind, **rows.region)
        return Task(key, _results_of_rows, self._args_for(rows, shares), writes=self.writes)

    def totals_task(self, key: TaskKey, rows: FlowRows, shares: Sequence[Task]) -> Task:
        """The first half of `task`, for terms that other tasks need too. It gives them."""
        return Task(key, _totals_of_rows, self._args_for(rows, shares))

    def results_task(self, date: DateTasks, totals: Task) -> Task:
        """The second half."""
        key = date.key(self.kind, **totals.key.region)
        return Task(key, _results_of_totals, (self.measure, totals, *self.args), writes=self.writes)

    def _args_for(self, rows: FlowRows, shares: Sequence[Task]) -> tuple[object, ...]:
        return self.measure, rows.rows, len(shares), rows, *shares, *self.args


@dataclass(frozen=True)
class OptionShares:
    """The tasks that take shares of a job's options. There are none if one would do: each chunk's
    task then values its own rows' options."""

    job: Job
    portfolio: Portfolio

    @property
    def is_gaussian(self) -> bool:
        return self.job.model.family.has(Feature.BERMUDANS)

    def of_books(self, date: DateTasks, figures: Figures) -> list[Task]:
        return self._tasks(date, figures, date.books, slice(0, len(self.portfolio.trade_ids)))

    def of_batch(self, date: DateTasks, figures: Figures, batch: ResolvedBatch) -> list[Task]:
        return self._tasks(date, figures, batch.resolved, batch.rows)

    def _tasks(self, date: DateTasks, figures: Figures, flows: Task, trades: slice) -> list[Task]:
        """`flows` gives those of the `trades`, in rows of any kind."""
        costs = self._costs[trades]
        seconds = costs.sum() * figures.scenario_count
        if not self.is_gaussian:
            seconds *= _SQUARE_ROOT_SLOWNESS
        count = min(ceil(seconds / _SHARE_SECONDS), int(np.count_nonzero(costs)))
        if count <= 1:
            return []
        what = figures.kind.value.removesuffix(" of {ranges}")
        return [
            Task(
                date.key(Kind.OPTION_SHARE, trade=trades, what=what, share=share + 1, count=count),
                _of_share,
                (figures.measure, flows, share, count, *figures.args),
            )
            for share in range(count)
        ]

    @cached_property
    def _costs(self) -> Floats:
        return trade_costs(self.portfolio, _COSTS)


@dataclass(frozen=True)
class _Share:
    """The terms of some options, for only the rows that hold them."""

    rows: Ints
    terms: Sequence[Term]

    def add_to(self, totals: Sequence[Term], rows: slice) -> None:
        """`totals` are those of the `rows`."""
        inside = (self.rows >= rows.start) & (self.rows < rows.stop)
        places = self.rows[inside] - rows.start
        for total, term in zip(totals, self.terms, strict=True):
            for name, array in vars(total).items():
                array[..., places] += vars(term)[name][..., inside]


def _of_share(
    measure_of: Callable[..., Measure], flows: JobFlows, share: int, count: int, *args: object
) -> _Share | None:
    """None if the date has too few live options to leave this share any."""
    options = flows.share_of_options(share, count)
    rows = options.rows_with_options()
    return _Share(rows, measure_of(*args).terms(options.select(rows))) if rows.size else None


def _totals(
    measure: Measure, rows: slice, flows: JobFlows, shares: Sequence[object]
) -> Sequence[Term]:
    totals = measure.terms(flows.without_options() if shares else flows)
    for share in shares:
        if isinstance(share, _Share):
            share.add_to(totals, rows)
    return totals


def _totals_of_rows(
    measure_of: Callable[..., Measure],
    rows: slice,
    share_count: int,
    flows: JobFlows,
    *shares_then_args: object,
) -> Sequence[Term]:
    measure = measure_of(*shares_then_args[share_count:])
    return _totals(measure, rows, flows, shares_then_args[:share_count])


def _results_of_totals(
    measure_of: Callable[..., Measure], totals: Sequence[Term], *args: object
) -> Sequence[Term]:
    return measure_of(*args).results(totals)


def _results_of_rows(
    measure_of: Callable[..., Measure],
    rows: slice,
    share_count: int,
    flows: JobFlows,
    *shares_then_args: object,
) -> Sequence[Term]:
    measure = measure_of(*shares_then_args[share_count:])
    return measure.results(_totals(measure, rows, flows, shares_then_args[:share_count]))
