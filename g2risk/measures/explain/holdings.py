"""The start's trades as they were struck, in parts that different causes move."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.cashflows.flows import ScheduledFlows, add_flows
from g2risk.cashflows.matrices import RowWeights
from g2risk.cashflows.resolution import live_exercises, resolve
from g2risk.cashflows.scheduling import no_flows
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exercises import Rights, any_exercise, as_flows, which_decided
from g2risk.measures.explain.fx_claims import live_claims
from g2risk.measures.explain.states import States
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import ScheduledTrades, flows_as_traded


@dataclass(frozen=True)
class Holdings:
    """Four parts that add up to what some rows pay and receive in one currency."""

    near: ScheduledFlows  # all that is in none of the others
    distant: ScheduledFlows  # rights with no exercise by the end, which no fixing can move
    decided: Rights  # see `exercises`
    claims: ScheduledFlows  # FX options and resets, with nothing else; see `fx_claims`

    @property
    def currency(self) -> str:
        return self.near.currency

    def combined(self, weights: RowWeights) -> "Holdings":
        """As `ScheduledFlows.combined`."""
        return Holdings(
            near=self.near.combined(weights),
            distant=self.distant.combined(weights),
            decided=as_flows(self.decided, self.currency).combined(weights).rights,
            claims=self.claims.combined(weights),
        )


def holdings_of(scheduled: ScheduledTrades, is_replaced: Bools, states: States) -> list[Holdings]:
    """For each currency that the trades pay in, with a row per trade, given which are
    `Fates.is_replaced`."""
    by_currency = added_by_currency(flows_as_traded(scheduled, states.start.market))
    return [_in_parts(flows, is_replaced, states) for flows in by_currency]


def added_by_currency(terms: Sequence[ScheduledFlows]) -> list[ScheduledFlows]:
    """The sum of those in each currency that any is in."""
    currencies = sorted({flows.currency for flows in terms})
    return [add_flows(*(each for each in terms if each.currency == name)) for name in currencies]


def _in_parts(flows: ScheduledFlows, is_replaced: Bools, states: States) -> Holdings:
    end = states.time.as_of
    rights = flows.rights.only(live_exercises(flows.rights, states.start.as_of))
    is_decided = which_decided(rights, is_replaced, end)
    is_distant = ~any_exercise(rights, rights.exercises.day <= end)

    def only(is_chosen: Bools) -> Rights:
        return rights.only(is_chosen[rights.exercises.right])

    nothing = no_flows(flows.currency, flows.row_count, flows.linear.indices)
    return Holdings(
        near=replace(flows, rights=only(~is_decided & ~is_distant), fx=None),
        distant=as_flows(only(is_distant), flows.currency),
        decided=only(is_decided),
        claims=replace(nothing, fx=live_claims(flows.fx, states.start.as_of)),
    )


def value_with_cash(flows: ScheduledFlows, start: int, state: PricingEnvironment) -> Floats:
    """(rows,), with what has been paid since the date `start`. The flows have no FX claims, and
    `state` is their currency's own."""
    resolved = resolve(flows, state.market, paid_after=start)
    return values_today(resolved, state.model, state.pricing)


def value_without_options(
    flows: ScheduledFlows, state: PricingEnvironment, paid_after: int | None = None
) -> Floats:
    """(rows,), but with the optionlets that have fixed, and with no FX claims. See `resolve` for
    `paid_after`."""
    no_rights = flows.rights.only(np.zeros(len(flows.rights.exercises), bool))
    resolved = resolve(replace(flows, rights=no_rights, fx=None), state.market, paid_after)
    return present_values(expected_flows(resolved), state.model.curve)
