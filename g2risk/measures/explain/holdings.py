"""The start's trades as they were struck, in parts that different causes move."""

from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.cashflows.flows import ScheduledFlows, add_flows
from g2risk.cashflows.matrices import RowWeights
from g2risk.cashflows.resolution import live_exercises, resolve
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exercises import Rights, any_exercise, as_flows, which_decided
from g2risk.measures.explain.states import States
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import ScheduledTrades, flows_as_traded


@dataclass(frozen=True)
class Holdings:
    """Three parts that add up to some rows."""

    near: ScheduledFlows  # all that is in neither of the others
    distant: ScheduledFlows  # rights with no exercise by the end, which no fixing can move
    decided: Rights  # see `exercises`

    def combined(self, weights: RowWeights) -> "Holdings":
        """As `ScheduledFlows.combined`."""
        decided = as_flows(self.decided, self.near.currency).combined(weights).rights
        return Holdings(self.near.combined(weights), self.distant.combined(weights), decided)


def holdings_of(scheduled: ScheduledTrades, is_replaced: Bools, states: States) -> Holdings:
    """With a row per trade, given which are `Fates.is_replaced`."""
    flows = add_flows(*flows_as_traded(scheduled, states.start.market))
    end = states.time.as_of
    rights = flows.rights.only(live_exercises(flows.rights, states.start.as_of))
    is_decided = which_decided(rights, is_replaced, end)
    is_distant = ~any_exercise(rights, rights.exercises.day <= end)

    def only(is_chosen: Bools) -> Rights:
        return rights.only(is_chosen[rights.exercises.right])

    return Holdings(
        near=replace(flows, rights=only(~is_decided & ~is_distant)),
        distant=as_flows(only(is_distant), flows.currency),
        decided=only(is_decided),
    )


def value_with_cash(flows: ScheduledFlows, start: int, state: PricingEnvironment) -> Floats:
    """(rows,), with what has been paid since the date `start`."""
    resolved = resolve(flows, state.market, paid_after=start)
    return values_today(resolved, state.model, state.pricing)


def value_without_options(
    flows: ScheduledFlows, state: PricingEnvironment, paid_after: int | None = None
) -> Floats:
    """(rows,), but with the optionlets that have fixed. See `resolve` for `paid_after`."""
    no_rights = replace(
        flows, rights=flows.rights.only(np.zeros(len(flows.rights.exercises), bool))
    )
    resolved = resolve(no_rights, state.market, paid_after)
    return present_values(expected_flows(resolved), state.model.curve)
