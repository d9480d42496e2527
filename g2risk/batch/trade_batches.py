"""A portfolio in batches of trades, whose flows are built one batch at a time to bound memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from g2risk.arrays import spans
from g2risk.batch.inputs import Staged
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.tasks import Task
from g2risk.cashflows.currencies import JobFlows, add_job_flows
from g2risk.cashflows.matrices import RowWeights
from g2risk.conventions.indices import Index
from g2risk.cube.folder import Folder
from g2risk.market.snapshot import Market
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades, schedule_trades
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades

TRADES_PER_BATCH = 16384  # a power of two, so that chunks of trades divide it


def batch_rows(trade_count: int) -> Iterator[slice]:
    """The trades of each batch, by position in the portfolio."""
    return spans(trade_count, TRADES_PER_BATCH)


def largest_batch(trade_count: int) -> int:
    return min(trade_count, TRADES_PER_BATCH)


@dataclass(frozen=True)
class ScheduledBatch:
    """One batch of a portfolio."""

    rows: slice
    scheduled: Task  # gives ScheduledTrades; shared by every date of that portfolio


class Schedules:
    """The tasks that schedule a run's portfolios. Each one's trades are staged when a date first
    asks for them, so a run pays only for those that it needs."""

    def __init__(self, scratch: Folder) -> None:
        self.scratch = scratch
        # By the portfolio's `id`, which stays its own for as long as it is kept here.
        self._staged: dict[int, tuple[Portfolio, list[ScheduledBatch]]] = {}

    def of(self, portfolio: Portfolio) -> list[ScheduledBatch]:
        if id(portfolio) not in self._staged:
            batches = list(self._stage(portfolio, edition=len(self._staged)))
            self._staged[id(portfolio)] = portfolio, batches
        return self._staged[id(portfolio)][1]

    def _stage(self, portfolio: Portfolio, edition: int) -> Iterator[ScheduledBatch]:
        for rows in batch_rows(len(portfolio.trades)):
            name = f"trades-{edition}-{rows.start}"
            staged = Staged.save(
                self.scratch, name, (portfolio.trades.batch(rows), portfolio.indices)
            )
            key = TaskKey.of(Kind.SCHEDULES, None, trade=rows, edition=edition)
            yield ScheduledBatch(rows, Task(key, _schedule, (staged,)))


def _schedule(staged: Staged[tuple[Trades, tuple[Index, ...]]]) -> ScheduledTrades:
    return schedule_trades(*staged.load())


def net_in_process(
    trades: Trades,
    indices: tuple[Index, ...],
    market: Market,
    weights_of: Callable[[Trades], RowWeights],
) -> JobFlows:
    """Schedule, resolve and net the trades, with no tasks. `weights_of` gives a batch's weights
    (rows, trades)."""
    netted_batches = []
    for rows in batch_rows(len(trades)):
        batch = trades.batch(rows)
        resolved = resolve_trades(schedule_trades(batch, indices), market)
        netted_batches.append(resolved.combined(weights_of(batch)).trimmed())
    return add_job_flows(*netted_batches)
