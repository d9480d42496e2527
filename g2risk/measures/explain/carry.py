"""Take the start's trades to the end date, one cause at a time, by full revaluation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, take
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.periods import RatePeriods
from g2risk.cashflows.resolution import growth_so_far
from g2risk.measures.currencies import job_values
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exercises import as_flows, outcomes
from g2risk.measures.explain.fx_claims import claim_values, lack_a_rate
from g2risk.measures.explain.holdings import Holdings, value_with_cash
from g2risk.measures.explain.marks import credit_and_cash
from g2risk.measures.explain.states import States
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades


@dataclass(frozen=True)
class Carried:
    """Some of the start's trades' values in each of the `States`, with what they have been paid
    since the start, in the base currency. Each array but `fx` is (trades,)."""

    start: Floats
    time: Floats
    curves: Floats
    fixings: Floats
    model: Floats
    credit: Floats
    fx: Floats  # (trades, currencies) the change from `credit`, as each of the end's moves in turn
    paid: Floats  # the part of all that which is no longer in the value, at the end's rates
    lacks_fixing: Bools  # a stand-in has been taken for a fixing that neither date has


def carry(
    scheduled: ScheduledTrades, by_currency: Sequence[Holdings], prices: Floats, states: States
) -> Carried:
    """`by_currency` are the trades' holdings, and `prices` (trades,) their `Fates.price`."""
    near = [holdings.near for holdings in by_currency]
    credit_changes, payments = credit_and_cash(
        scheduled, near, prices, states.start, states.model, states.credit
    )
    currencies = list(states.fx)
    end = states.fx[currencies[-1]]
    values = np.zeros((6, len(prices)))  # from `start` to `credit`
    fx = np.zeros((len(currencies), len(prices)))
    paid = np.zeros(len(prices))
    for holdings, credit_change, payment in zip(by_currency, credit_changes, payments, strict=True):
        own = states.of_currency(holdings.currency)
        old_rate = states.start.market.exchange_rate(holdings.currency)
        new_rate = end.market.exchange_rate(holdings.currency)
        up_to_model = _values_up_to_model(holdings, own)
        after_credit = up_to_model[-1] + credit_change
        values += old_rate * np.array([*up_to_model, after_credit])
        fx[currencies.index(holdings.currency)] += (new_rate - old_rate) * after_credit
        of_exercises = outcomes(holdings.decided, own.start.as_of, own.credit).paid
        paid += new_rate * (payment + of_exercises)
        if holdings.claims.fx:
            of_claims, fx_of_claims, paid_by_claims = _carried_claims(holdings.claims, states)
            values += of_claims
            fx += fx_of_claims
            paid += paid_by_claims

    lacks_fixing = np.any([_lack_a_fixing(holdings, states) for holdings in by_currency], axis=0)
    start, time, curves, fixings, model, credit = values
    return Carried(start, time, curves, fixings, model, credit, fx.T, paid, lacks_fixing)


def _carried_claims(claims: ScheduledFlows, states: States) -> tuple[Floats, Floats, Floats]:
    """Their values (6, trades) from `start` to `credit`; the changes (currencies, trades) that each
    exchange rate then makes; and what they have paid (trades,)."""
    start = states.start.as_of
    steps = states.start, states.time, states.curves, states.fixings, states.model
    values = [claim_values(claims, state, start) for state in steps]
    moved: list[str] = []
    after_each = []
    for currency, state in states.fx.items():
        moved.append(currency)
        after_each.append(claim_values(claims, state, start, moved))
    after_credit = after_each[0]  # the first is the base, whose rate is always 1
    changes = np.diff([after_credit, *after_each], axis=0)
    remaining = claim_values(claims, states.fx[moved[-1]], moved=moved)
    return np.array([*values, after_credit]), changes, after_each[-1] - remaining


def _values_up_to_model(holdings: Holdings, states: States) -> list[Floats]:
    """(trades,) in each state from `start` to `model`, without the FX claims. The states and the
    units are those of the holdings' own currency."""
    start = states.start.as_of

    def of_near(state: PricingEnvironment) -> Floats:
        of_decided = outcomes(holdings.decided, start, state).value
        return value_with_cash(holdings.near, start, state) + of_decided

    def of_distant(state: PricingEnvironment) -> Floats:
        return value_with_cash(holdings.distant, start, state)

    parts = holdings.near, holdings.distant, as_flows(holdings.decided, holdings.currency)
    at_start = np.sum([value_with_cash(part, start, states.start) for part in parts], axis=0)
    distant = of_distant(states.time)
    after_time = after_curves = of_near(states.time) + distant
    if states.curves is not states.time:
        distant = of_distant(states.curves)
        after_curves = of_near(states.curves) + distant
    after_fixings = after_model = of_near(states.fixings) + distant
    if states.model is not states.fixings:
        after_model = of_near(states.model) + of_distant(states.model)
    return [at_start, after_time, after_curves, after_fixings, after_model]


def values_afresh(scheduled: ScheduledTrades, wanted: Bools, end: PricingEnvironment) -> Floats:
    """(trades,) today's value of those `wanted`, and 0 for the others."""
    values = np.zeros(len(wanted))
    flows = resolve_trades(scheduled, end.market).select(np.flatnonzero(wanted))
    values[wanted] = job_values(flows, end)
    return values


def _lack_a_fixing(holdings: Holdings, states: States) -> Bools:
    """(rows,) which need a past fixing that neither date has published."""
    start, end = states.start.as_of, states.time.as_of
    flows, rights = holdings.near, holdings.decided
    delivered = rights.underlying.combined(abs(rights.weights)[:, rights.exercises.right])
    linear_parts = [flows.linear, delivered]
    if claims := holdings.claims.fx:
        linear_parts.append(claims.reset_flows.combined(abs(claims.reset_weights)))
    lacks_one = lack_a_rate(holdings.claims, states)
    periods: RatePeriods
    for periods, weights in [
        *((linear.periods, linear.floating) for linear in linear_parts),
        (flows.optionlets, flows.optionlet_weights),
    ]:
        begun = np.flatnonzero((periods.pay > start) & (periods.fixing < end))
        growth, _ = growth_so_far(take(periods, begun), flows.linear.indices, states.published, end)
        lacks_one[weights[:, begun[np.isnan(growth)]].nonzero()[0]] = True
    return lacks_one
