"""The part of the group `risk` that values each trade again: its DV01s and FX deltas, and its
losses in the historical tails of `(all)`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages.option_shares import (
    SCENARIOS_PER_VALUATION,
    Figures,
    Measure,
    OptionShares,
    Term,
)
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.batch.tiling import power_of_two_within
from g2risk.batch.trade_batches import largest_batch
from g2risk.cashflows.currencies import JobFlows
from g2risk.conventions.dates import Tenor
from g2risk.job.job import Job
from g2risk.measures.dv01 import TradeDv01, trade_dv01
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.fx_risk import TradeFxDelta, trade_fx_delta
from g2risk.measures.historical_var import (
    HistoricalContributions,
    TailLosses,
    TailMoves,
    tail_losses,
)
from g2risk.measures.job_revaluation import Revaluation
from g2risk.measures.results import CubeResult
from g2risk.scenarios.risk import Risk

_VALUES_PER_CHUNK = 2**20
_MOST_TRADES_PER_CHUNK = 4096


@dataclass(frozen=True)
class TradeRisk:
    """The results and tasks that `per_trade` adds to those of `CurveRisk`."""

    job: Job
    risk: Risk
    shares: OptionShares

    @property
    def key_rate_count(self) -> int:
        market = self.job.market
        return len(market.curves) * len(market.curve_names) * len(self.job.tenors)

    @property
    def sensitivity_types(self) -> ResultTypes:
        """What `_KeyRates` gives."""
        return (TradeDv01, TradeFxDelta) if self.job.has_several_currencies else (TradeDv01,)

    @cached_property
    def trades_per_chunk(self) -> int:
        """A power of two, so that it divides a batch; or else all the trades."""
        most = min(_VALUES_PER_CHUNK // self.key_rate_count, _MOST_TRADES_PER_CHUNK)
        return min(power_of_two_within(most), largest_batch(len(self.shares.portfolio.trade_ids)))

    def result_types(self) -> Iterator[type[CubeResult]]:
        if self.risk.window:
            yield HistoricalContributions
        if self.risk.dv01:
            yield from self.sensitivity_types

    def dv01_tasks(self, date: DateTasks) -> Iterator[Task]:
        if self.shares.is_gaussian:
            scenario_count = 2 * SCENARIOS_PER_VALUATION
        else:  # options take central differences
            scenario_count = 2 * self.key_rate_count
        args = date.environment, Input.TENORS
        figures = Figures(Kind.TRADE_DV01, _KeyRates, args, self.sensitivity_types, scenario_count)
        return self._tasks(date, figures)

    def contribution_tasks(self, date: DateTasks, tails: Task, move_count: int) -> Iterator[Task]:
        """`tails` gives the TailMoves of `(all)`, out of about `move_count` moves."""
        figures = Figures(
            Kind.HISTORICAL_CONTRIBUTIONS,
            _Contributions,
            args=(date.environment, Input.TENORS, tails),
            writes=(HistoricalContributions,),
            scenario_count=SCENARIOS_PER_VALUATION + ceil((1 - min(self.risk.levels)) * move_count),
        )
        return self._tasks(date, figures)

    def _tasks(self, date: DateTasks, figures: Figures) -> Iterator[Task]:
        for batch in date.batches:
            shares = self.shares.of_batch(date, figures, batch)
            for trades in batch.in_runs(self.trades_per_chunk):
                yield figures.task(date, trades, shares)


@dataclass(frozen=True)
class _KeyRates(Measure):
    environment: PricingEnvironment
    tenors: tuple[Tenor, ...]

    def terms(self, flows: JobFlows) -> Sequence[Term]:
        trades = Revaluation(flows, self.environment)
        terms: list[Term] = [trade_dv01(trades, self.tenors)]
        if self.environment.market.has_several_currencies:
            terms.append(trade_fx_delta(trades))
        return terms


@dataclass(frozen=True)
class _Contributions(Measure):
    environment: PricingEnvironment
    tenors: tuple[Tenor, ...]
    tails: TailMoves

    def terms(self, flows: JobFlows) -> Sequence[Term]:
        return [tail_losses(flows, self.environment, self.tails, self.tenors)]

    def results(self, totals: Sequence[Term]) -> Sequence[Term]:
        (losses,) = totals
        assert isinstance(losses, TailLosses)
        return [losses.contributions()]
