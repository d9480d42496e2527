"""Take the start's trades to the end date, one cause at a time, by full revaluation."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats, take
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.periods import RatePeriods
from g2risk.cashflows.resolution import growth_so_far
from g2risk.cashflows.scheduling import schedule_flows
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exercises import as_flows, outcomes
from g2risk.measures.explain.holdings import Holdings, value_with_cash, value_without_options
from g2risk.measures.explain.states import States
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades, schedule_trades, struck
from g2risk.trades.columns import Issuer
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import EX_DIVIDEND_DAYS, PRICE
from g2risk.trades.table import Trades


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

    credit_change, paid = _credit_and_cash(scheduled, holdings.near, prices, states)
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


def _credit_and_cash(
    scheduled: ScheduledTrades, flows: ScheduledFlows, prices: Floats, states: States
) -> tuple[Floats, Floats]:
    """(trades,) the change from the state `model` to `credit`, and what has been paid.

    No option depends on credit. A recovery or a price is written into a trade's flows, so a trade
    with a new one is scheduled again.
    """
    start, end = states.start, states.credit
    with_cash = value_without_options(flows, end, paid_after=start.as_of)
    paid = with_cash - value_without_options(flows, end)
    before = with_cash
    if len(flows.credit):
        before = value_without_options(flows, states.model, paid_after=start.as_of)
    change = with_cash - before

    trades = _with_recoveries(scheduled.trades, end)
    is_held = trades.trade_date <= start.as_of
    pairs = zip(trades.distinct_terms, scheduled.trades.distinct_terms, strict=True)
    has_new_recovery = np.array([new != old for new, old in pairs])[trades.terms_code]
    is_remarked = is_held & np.where(trades.have(PRICE), ~np.isnan(prices), has_new_recovery)
    trades = replace(trades, by_column={**trades.by_column, PRICE.name: prices})

    def as_struck(rows: Bools) -> Trades:
        """With the rates and the dates that they had at the start."""
        chosen = scheduled.trades.batch(rows)
        rate = struck(chosen, scheduled.indices, start.market).rate
        trade_date = np.where(chosen.trade_date == NO_DAY, start.as_of, chosen.trade_date)
        return replace(trades.batch(rows), rate=rate, trade_date=trade_date)

    if (may_go_ex_dividend := is_held & trades.have(EX_DIVIDEND_DAYS)).any():
        paid[may_go_ex_dividend] += _gone_ex_dividend(as_struck(may_go_ex_dividend), states)
    if is_remarked.any():
        again = schedule_trades(as_struck(is_remarked), scheduled.indices)
        remaining = values_today(resolve_trades(again, end.market), end.model, end.pricing)
        change[is_remarked] = remaining + (paid - before)[is_remarked]
    return change, paid


def _with_recoveries(trades: Trades, state: PricingEnvironment) -> Trades:
    """With each issuer's recovery in that state."""

    def updated(value: Hashable) -> Hashable:
        if not isinstance(value, Issuer):
            return value
        return replace(value, recovery=state.market.credit[value.code].recovery)

    distinct_terms = tuple(
        replace(terms, by_column=tuple((name, updated(value)) for name, value in terms.by_column))
        for terms in trades.distinct_terms
    )
    return replace(trades, distinct_terms=distinct_terms)


def _gone_ex_dividend(bonds: Trades, states: States) -> Floats:
    """(bonds,) the value of the coupons that they have lost in the period, if not yet paid."""
    end = states.credit
    cum, ex = (
        value_without_options(schedule_flows(bonds, (), as_of)[end.market.currency], end)
        for as_of in (states.start.as_of, end.as_of)
    )
    return cum - ex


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
