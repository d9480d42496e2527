"""The tasks that write nothing but feed the others: market, model, positions, netted books."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import spans
from g2risk.batch.tasks import Context, Staged, Task
from g2risk.calibration.settings import Fit, calibrate
from g2risk.conventions.dates import Tenor
from g2risk.inputs.job import TRADES_PER_BATCH, Job
from g2risk.instruments.holdings import Holdings, add_holdings
from g2risk.instruments.ledger import grouping
from g2risk.market.history import YieldHistory, yield_history
from g2risk.market.snapshot import Market
from g2risk.models.affine import Model
from g2risk.models.parameters import Parameters
from g2risk.pricing.striking import Scheduled, schedule, strike

_SUMMED_AT_ONCE = 4


@dataclass(frozen=True)
class Scene:
    """The market and the model of one as-of date."""

    market: Market
    parameters: Parameters
    model: Model
    fit: Fit | None


@dataclass(frozen=True)
class Batch:
    """Consecutive trades, and a task that gives something about them."""

    rows: slice
    task: Task

    @property
    def about(self) -> str:
        return describe("trades", self.rows)

    def pieces(self, size: int) -> Iterator[tuple[slice, slice]]:
        """Runs of `size` trades, by position in the batch and in the portfolio."""
        first = self.rows.start
        for local in spans(self.rows.stop - first, size):
            yield local, slice(first + local.start, first + local.stop)


@dataclass(frozen=True)
class Sources:
    """The tasks that the stages of one as-of date build on."""

    date: int  # position on the as_of axis
    as_of: int
    scene: Task
    schedules: Sequence[Batch]
    positions: tuple[Batch, ...]  # a row per trade
    books: Task  # a row per book, then one for them all
    netting_sets: Task


def describe(what: str, rows: slice) -> str:
    return f"{what} {rows.start + 1:,} to {rows.stop:,}"


@dataclass(frozen=True)
class Shared:
    """The tasks that serve every date."""

    schedules: Sequence[Batch]
    yields: Task | None  # the history that a calibration looks back on


def shared_tasks(job: Job, staged: Sequence[Staged]) -> Shared:
    batches = spans(len(job.portfolio.trades) if job.portfolio else 0, TRADES_PER_BATCH)
    schedules = [
        Batch(
            rows,
            Task(f"schedules of {describe('trades', rows)}", _schedule, (trades,), shared=True),
        )
        for rows, trades in zip(batches, staged, strict=True)
    ]
    tenors = job.calibration.tenors if job.calibration else ()
    return Shared(schedules, history_task("yields to calibrate to", tenors) if tenors else None)


def history_task(about: str, tenors: tuple[Tenor, ...]) -> Task:
    return Task(about, _yields, (tenors,), shared=True)


def _yields(context: Context, tenors: tuple[Tenor, ...]) -> YieldHistory:
    return yield_history(context.job.market, context.job.history_dates, tenors)


def _scene(context: Context, as_of: int, history: YieldHistory | None) -> Scene:
    job, market = context.job, context.job.market.on(as_of)
    fit = calibrate(job.calibration, job.model, market, history) if job.calibration else None
    parameters = fit.parameters if fit else job.model.parameters()
    return Scene(market, parameters, parameters.on(market.discount), fit)


def sources(job: Job, date: int, shared: Shared) -> Sources:
    as_of, scheduled = int(job.dates[date]), shared.schedules
    scene = Task("market and model", _scene, (as_of, shared.yields))
    positions = tuple(
        Batch(batch.rows, Task(f"cash flows of {batch.about}", _position, (batch.task, scene)))
        for batch in scheduled
    )

    def netted(by: str) -> Task:
        parts = [
            Task(f"netting {held.about} by {by}", _net, (batch.task, held.task, by))
            for batch, held in zip(scheduled, positions, strict=True)
        ]
        while len(parts) > 1:
            parts = [
                Task(
                    f"adding {describe('parts', some)} of {len(parts)} by {by}",
                    _add,
                    tuple(parts[some]),
                )
                for some in spans(len(parts), _SUMMED_AT_ONCE)
            ]
        return parts[0] if parts else Task("no trades", _add)

    return Sources(date, as_of, scene, scheduled, positions, netted("book"), netted("netting_set"))


def some_rows(held: Holdings, rows: slice) -> Holdings:
    return held.picked(np.arange(rows.start, rows.stop))


def _schedule(context: Context, trades: Staged) -> Scheduled:
    assert context.job.portfolio is not None
    return schedule(trades.load(), context.job.portfolio.indices)


def _position(context: Context, scheduled: Scheduled, scene: Scene) -> Holdings:
    return strike(scheduled, scene.market)


def _net(context: Context, scheduled: Scheduled, held: Holdings, by: str) -> Holdings:
    portfolio, trades = context.job.portfolio, scheduled.trades
    assert portfolio is not None
    if by == "netting_set":
        return held.combined(grouping(trades.netting_set, len(portfolio.netting_sets)))
    rows = len(portfolio.books) + 1
    return held.combined(
        grouping(trades.book, rows) + grouping(np.full(len(trades), rows - 1), rows)
    )


def _add(context: Context, *parts: Holdings) -> Holdings:
    return add_holdings(*parts)
