"""The group `xva`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.set_groups import Costs, Piece, SetGroup, even_runs, joined, trade_costs
from g2risk.batch.stages import labels
from g2risk.batch.stages.lifetime import lifetime_groups, lifetime_task
from g2risk.batch.stages.stage import ChunksByResult, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import FlowRows, Task
from g2risk.batch.tiling import Tiling
from g2risk.cashflows.currencies import JobFlows
from g2risk.cube.layout import Group
from g2risk.measures.collateral import Agreement
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.xva.adjustments import ExposureSigns, Xva, xva_and_signs
from g2risk.measures.xva.allocation import TradeCva, trade_cva, uncollateralised_shares
from g2risk.scenarios.simulation import Simulation
from g2risk.trades.portfolio import Portfolio

TRADES_PER_TASK = 1024
_SET_COSTS = Costs(netting_set=0.027, linear=0.0006, cap=0.007, european=0.007, bermudan=0.06)
_SIZE_OF_JOINT_GROUPS = 1.5  # as a multiple, since each task draws every currency's daily paths
_TRADE_COSTS = Costs(netting_set=0, linear=0.004, cap=0.012, european=0.01, bermudan=0.06)


@dataclass(frozen=True)
class XvaStage(Stage):
    """CVA and DVA on daily paths that are not stored. To share them out, each trade is valued on
    those paths, given where its netting set is exposed."""

    portfolio: Portfolio
    tiling: Tiling

    @cached_property
    def sets_per_chunk(self) -> int:
        return self.tiling.sets_per_chunk(len(self.portfolio.netting_sets))

    @cached_property
    def trades_per_chunk(self) -> int:
        return self.tiling.rows_per_task(self.portfolio.has_options)

    def groups(self) -> Iterator[Group]:
        axes = [labels.netting_sets(self.portfolio)]
        results: ChunksByResult = {Xva: {"netting_set": self.sets_per_chunk}}
        if self.job.allocates_cva:
            axes.append(labels.trades(self.portfolio))
            results[TradeCva] = {"trade": self.trades_per_chunk}
        yield self.group(axes, results)

    @cached_property
    def set_groups(self) -> list[SetGroup]:
        size = _SIZE_OF_JOINT_GROUPS if self.job.has_several_currencies else 1
        return lifetime_groups(self.job, _SET_COSTS, self.sets_per_chunk, size)

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        args = xva_and_signs, self.job.own_name, self.job.allocates_cva
        every_part = []
        for group in self.set_groups:
            parts = [lifetime_task(date, Kind.XVA, sets, *args) for sets in group.parts]
            key = date.key(Kind.JOIN, netting_set=group.rows, what="XVA")
            yield Task(key, _joined_xva, tuple(parts), writes=(Xva,))
            every_part += parts
        if self.job.allocates_cva:
            yield self._allocation_task(date, every_part)

    def _allocation_task(self, date: DateTasks, every_part: Sequence[Task]) -> Task:
        costs = trade_costs(self.portfolio, _TRADE_COSTS)
        common = date.environment, Input.SIMULATION, Input.AGREEMENTS, Input.SET_OF_TRADE
        shares = []
        for batch in date.batches:
            for rows in even_runs(costs[batch.rows], TRADES_PER_TASK):
                in_portfolio = slice(batch.rows.start + rows.start, batch.rows.start + rows.stop)
                trades = FlowRows({"trade": in_portfolio}, batch.resolved, rows)
                key = date.key(Kind.CVA_SHARES, **trades.region)
                shares.append(Task(key, _shares, (trades, in_portfolio, *common, *every_part)))
        key = date.key(Kind.TRADE_CVA, trade=slice(0, len(costs)))
        return Task(
            key, _trade_cva, (Input.SET_OF_TRADE, *shares), writes=(TradeCva,), reads=(Xva,)
        )


def _joined_xva(*parts: tuple[Xva, ExposureSigns]) -> Iterator[Piece]:
    return joined(*([result] for result, _ in parts))


def _shares(
    trades: JobFlows,
    in_portfolio: slice,
    environment: PricingEnvironment,
    simulation: Simulation,
    agreements: Sequence[Agreement],
    set_of_trade: Ints,
    *every_part: tuple[Xva, ExposureSigns],
) -> Floats:
    counterparties = [agreement.counterparty for agreement in agreements]
    signs = [its_signs for _, its_signs in every_part]
    return uncollateralised_shares(
        trades, set_of_trade[in_portfolio], counterparties, signs, environment, simulation
    )


def _trade_cva(stored: StoredDate, set_of_trade: Ints, *shares: Floats) -> TradeCva:
    return trade_cva(np.concatenate(shares), set_of_trade, stored.read(Xva, "cva"))
