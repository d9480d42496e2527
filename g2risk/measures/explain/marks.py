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
from g2risk.pricing.trade_flows import (
    ScheduledTrades,
    flows_as_traded,
    resolve_flows,
    schedule_trades,
    struck,
)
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
    by_currency: Sequence[ScheduledFlows],
    prices: Floats,
    start: PricingEnvironment,
    old_credit: PricingEnvironment,
    end: PricingEnvironment,
) -> tuple[Floats, Floats]:
    """(currencies, trades) the change in value from `old_credit` to `end`, two states of the end
    date, and what has been paid since `start`. `by_currency` are the trades' flows as they were
    struck then. Amounts are in each one's own currency, and FX claims are left out.

    No option depends on credit. A recovery or a price is written into a trade's flows, so a trade
    with a new one is scheduled again.
    """
    paid, before, change = np.empty((3, len(by_currency), len(scheduled.trades)))
    for position, flows in enumerate(by_currency):
        old, new = (state.of_currency(flows.currency) for state in (old_credit, end))
        with_cash = before[position] = value_without_options(flows, new, paid_after=start.as_of)
        paid[position] = with_cash - value_without_options(flows, new)
        if len(flows.credit):
            before[position] = value_without_options(flows, old, paid_after=start.as_of)
        change[position] = with_cash - before[position]

    currencies = [flows.currency for flows in by_currency]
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
        bonds = as_struck(may_go_ex_dividend)
        paid[:, may_go_ex_dividend] += _gone_ex_dividend(bonds, currencies, start, end)
    if is_remarked.any():
        again = schedule_trades(as_struck(is_remarked), scheduled.indices)
        remaining = _values_without_claims(again, currencies, end)
        change[:, is_remarked] = remaining + (paid - before)[:, is_remarked]
    return change, paid


def _values_without_claims(
    scheduled: ScheduledTrades, currencies: Sequence[str], state: PricingEnvironment
) -> Floats:
    """(currencies, trades), each in its own units."""
    terms = [replace(flows, fx=None) for flows in flows_as_traded(scheduled, state.market)]
    resolved = resolve_flows(terms, state.market).by_currency
    models = {name: state.of_currency(name).model for name in currencies}
    return np.array([values_today(resolved[name], models[name], state.pricing) for name in models])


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


def _gone_ex_dividend(
    bonds: Trades, currencies: Sequence[str], start: PricingEnvironment, end: PricingEnvironment
) -> Floats:
    """(currencies, bonds) the value of the coupons that they have lost in the period, if not yet
    paid."""
    cum, ex = np.zeros((2, len(currencies), len(bonds)))
    for values, as_of in [(cum, start.as_of), (ex, end.as_of)]:
        for currency, flows in schedule_flows(bonds, (), as_of).items():
            state = end.of_currency(currency)
            values[currencies.index(currency)] = value_without_options(flows, state)
    return cum - ex
