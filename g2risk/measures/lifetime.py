"""Netting sets on daily paths of their own, for figures that must not depend on the steps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Ints, spans
from g2risk.cashflows.currencies import JobFlows
from g2risk.measures.collateral import Agreement
from g2risk.measures.collateral_rates import CollateralRates
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.margin_calls import MarginCalls
from g2risk.measures.tiles import block_draws
from g2risk.pricing.paths.daily.currencies import JointDailyPricer, joint_daily_pricer
from g2risk.pricing.paths.daily.pricer import DailyPricer, daily_pricer
from g2risk.pricing.paths.daily.spans import span_edges
from g2risk.scenarios.draws import BLOCK, BlockDraws
from g2risk.scenarios.simulation import Simulation

BLOCKS_AT_ONCE = 4  # part of the meaning of a seed, since it decides on which day a path is valued
_ROLLING_DAYS = 7  # a margin period forward and then back can end some days early


@dataclass(frozen=True)
class LifetimeSets:
    """Some netting sets, with the simulation that values them on any day of their lives."""

    flows: JobFlows
    environment: PricingEnvironment
    simulation: Simulation
    agreements: Sequence[Agreement]
    last_days: Ints  # (netting sets,) of their flows

    def select(self, rows: Ints) -> "LifetimeSets":
        return replace(
            self,
            flows=self.flows.select(rows),
            agreements=[self.agreements[row] for row in rows],
            last_days=self.last_days[rows],
        )

    @property
    def horizon(self) -> int:
        """A day after which none of them has a value or any collateral."""
        as_of = self.environment.as_of
        last_date = as_of + int(self.last_days.max())
        periods = {terms.margin_period for terms in self.agreements}
        closed_out = max(int(self.environment.calendar.add(last_date, each)) for each in periods)
        return closed_out - as_of + _ROLLING_DAYS

    def calls(self, last_day: int) -> MarginCalls:
        """Up to the end of the span with that day."""
        environment = self.environment
        stop = span_edges(last_day)[-1]
        return MarginCalls.of(
            self.agreements,
            self.last_days,
            stop,
            environment.as_of,
            environment.calendar,
            self.collateral_rates,
        )

    @property
    def collateral_rates(self) -> CollateralRates:
        return CollateralRates.of(self.agreements, self.environment.joint)

    def pricer(self, look_back: int = 0) -> DailyPricer | JointDailyPricer:
        """For every batch of blocks; see `daily_pricer`."""
        return self._pricer(look_back, runs_again=self.simulation.paths > BLOCKS_AT_ONCE * BLOCK)

    def pricer_for_one_run(self) -> DailyPricer | JointDailyPricer:
        return self._pricer(look_back=0, runs_again=False)

    def _pricer(self, look_back: int, runs_again: bool) -> DailyPricer | JointDailyPricer:
        environment = self.environment
        settings = environment.pricing, look_back, runs_again
        if environment.joint:
            return joint_daily_pricer(self.flows, environment.joint, *settings)
        (flows,) = self.flows.by_currency.values()
        return daily_pricer(flows, environment.model, *settings)


def lifetime_sets(
    flows: JobFlows,
    environment: PricingEnvironment,
    simulation: Simulation,
    agreements: Sequence[Agreement],
) -> LifetimeSets:
    last_days = np.maximum(flows.last_days(), 0)
    environment = environment.for_days(span_edges(int(last_days.max()))[-1])
    return LifetimeSets(flows, environment, simulation, agreements, last_days)


def batches_of_blocks(simulation: Simulation) -> Iterator[list[BlockDraws]]:
    """The simulation's paths, rounded up to whole blocks, a few blocks at a time."""
    blocks = block_draws(simulation, slice(0, simulation.paths))
    return (blocks[batch] for batch in spans(len(blocks), BLOCKS_AT_ONCE))
