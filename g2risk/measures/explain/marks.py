"""Recoveries and prices: the market data that are written into a trade's own flows."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.scheduling import schedule_flows
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.holdings import value_without_options
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades, schedule_trades, struck
from g2risk.trades.columns import Issuer
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import EX_DIVIDEND_DAYS, PRICE
from g2risk.trades.table import Trades


def remarked(trades: Trades, recoveries: Sequence[float], prices: Floats) -> tuple[Trades, Bools]:
    """With these `recoveries`, by credit name, and these `prices` (trades,) where they are not NaN;
    and which of the trades take one."""
    marked = _with_recoveries(trades, recoveries)
    pairs = zip(marked.distinct_terms, trades.distinct_terms, strict=True)
    has_new_recovery = np.array([new != old for new, old in pairs])[trades.terms_code]
    if PRICE.name in trades.by_column:
        latest = np.where(np.isnan(prices), trades.by_column[PRICE.name], prices)
        marked = replace(marked, by_column={**trades.by_column, PRICE.name: latest})
    return marked, np.where(trades.have(PRICE), ~np.isnan(prices), has_new_recovery)


def recoveries_in(state: PricingEnvironment) -> list[float]:
    return [intensity.recovery for intensity in state.market.credit]


def credit_and_cash(
    scheduled: ScheduledTrades,
    flows: ScheduledFlows,
    prices: Floats,
    start: PricingEnvironment,
    old_credit: PricingEnvironment,
    end: PricingEnvironment,
) -> tuple[Floats, Floats]:
    """(trades,) the change in value from `old_credit` to `end`, two states of the end date, and
    what has been paid since `start`. `flows` are the trades' as they were struck then.

    No option depends on credit. A recovery or a price is written into a trade's flows, so a trade
    with a new one is scheduled again.
    """
    with_cash = value_without_options(flows, end, paid_after=start.as_of)
    paid = with_cash - value_without_options(flows, end)
    before = with_cash
    if len(flows.credit):
        before = value_without_options(flows, old_credit, paid_after=start.as_of)
    change = with_cash - before

    trades, is_remarked = remarked(scheduled.trades, recoveries_in(end), prices)
    is_held = trades.trade_date <= start.as_of
    is_remarked &= is_held

    def as_struck(rows: Bools) -> Trades:
        """With the rates and the dates that they had at the start."""
        chosen = scheduled.trades.batch(rows)
        rate = struck(chosen, scheduled.indices, start.market).rate
        trade_date = np.where(chosen.trade_date == NO_DAY, start.as_of, chosen.trade_date)
        return replace(trades.batch(rows), rate=rate, trade_date=trade_date)

    if (may_go_ex_dividend := is_held & trades.have(EX_DIVIDEND_DAYS)).any():
        paid[may_go_ex_dividend] += _gone_ex_dividend(as_struck(may_go_ex_dividend), start, end)
    if is_remarked.any():
        again = schedule_trades(as_struck(is_remarked), scheduled.indices)
        remaining = values_today(resolve_trades(again, end.market), end.model, end.pricing)
        change[is_remarked] = remaining + (paid - before)[is_remarked]
    return change, paid


def _with_recoveries(trades: Trades, recoveries: Sequence[float]) -> Trades:
    def updated(value: Hashable) -> Hashable:
        if not isinstance(value, Issuer):
            return value
        return replace(value, recovery=recoveries[value.code])

    distinct_terms = tuple(
        replace(terms, by_column=tuple((name, updated(value)) for name, value in terms.by_column))
        for terms in trades.distinct_terms
    )
    return replace(trades, distinct_terms=distinct_terms)


def _gone_ex_dividend(bonds: Trades, start: PricingEnvironment, end: PricingEnvironment) -> Floats:
    """(bonds,) the value of the coupons that they have lost in the period, if not yet paid."""
    cum, ex = (
        value_without_options(schedule_flows(bonds, (), as_of)[end.market.currency], end)
        for as_of in (start.as_of, end.as_of)
    )
    return cum - ex
