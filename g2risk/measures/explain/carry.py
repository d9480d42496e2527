"""Take the start's trades to the end date, one cause at a time, by full revaluation."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, take
from g2risk.cashflows.periods import RatePeriods
from g2risk.cashflows.resolution import growth_so_far
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exercises import as_flows, outcomes
from g2risk.measures.explain.holdings import Holdings, value_with_cash
from g2risk.measures.explain.marks import credit_and_cash
from g2risk.measures.explain.states import States
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades


@dataclass(frozen=True)
class Carried:
    """Some of the start's trades' values in each of the `States`, with what they have been paid
    since the start. Each array is (trades,)."""

    start: Floats
    time: Floats
    curves: Floats
    fixings: Floats
    model: Floats
    credit: Floats
    paid: Floats  # the part of `credit` that is no longer in the trade's value
    lacks_fixing: Bools  # a forecast stands in for a fixing that neither date has


def carry(
    scheduled: ScheduledTrades, holdings: Holdings, prices: Floats, states: States
) -> Carried:
    """`holdings` are those of the trades, and `prices` (trades,) their `Fates.price`."""
    start = states.start.as_of

    def of_near(state: PricingEnvironment) -> Floats:
        of_decided = outcomes(holdings.decided, start, state).value
        return value_with_cash(holdings.near, start, state) + of_decided

    def of_distant(state: PricingEnvironment) -> Floats:
        return value_with_cash(holdings.distant, start, state)

    parts = holdings.near, holdings.distant, as_flows(holdings.decided, holdings.near.currency)
    at_start = np.sum([value_with_cash(part, start, states.start) for part in parts], axis=0)
    distant = of_distant(states.time)
    after_time = after_curves = of_near(states.time) + distant
    if states.curves is not states.time:
        distant = of_distant(states.curves)
        after_curves = of_near(states.curves) + distant
    after_fixings = after_model = of_near(states.fixings) + distant
    if states.model is not states.fixings:
        after_model = of_near(states.model) + of_distant(states.model)

    credit_change, paid = credit_and_cash(
        scheduled, holdings.near, prices, states.start, states.model, states.credit
    )
    return Carried(
        start=at_start,
        time=after_time,
        curves=after_curves,
        fixings=after_fixings,
        model=after_model,
        credit=after_model + credit_change,
        paid=paid + outcomes(holdings.decided, start, states.credit).paid,
        lacks_fixing=_lack_a_fixing(holdings, states),
    )


def values_afresh(scheduled: ScheduledTrades, wanted: Bools, end: PricingEnvironment) -> Floats:
    """(trades,) today's value of those `wanted`, and 0 for the others."""
    values = np.zeros(len(wanted))
    flows = resolve_trades(scheduled, end.market).select(np.flatnonzero(wanted))
    values[wanted] = values_today(flows, end.model, end.pricing)
    return values


def _lack_a_fixing(holdings: Holdings, states: States) -> Bools:
    """(rows,) which need a past fixing that neither date has published."""
    start, end = states.start.as_of, states.time.as_of
    flows, rights = holdings.near, holdings.decided
    delivered = rights.underlying.combined(abs(rights.weights)[:, rights.exercises.right])
    lacks_one = np.zeros(flows.row_count, bool)
    periods: RatePeriods
    for periods, weights in [
        (flows.linear.periods, flows.linear.floating),
        (flows.optionlets, flows.optionlet_weights),
        (delivered.periods, delivered.floating),
    ]:
        begun = np.flatnonzero((periods.pay > start) & (periods.fixing < end))
        growth, _ = growth_so_far(take(periods, begun), flows.linear.indices, states.published, end)
        lacks_one[weights[:, begun[np.isnan(growth)]].nonzero()[0]] = True
    return lacks_one
