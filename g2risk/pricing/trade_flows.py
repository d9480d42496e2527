"""From a table of trades to their resolved flows, scheduling each trade as seldom as possible."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from g2risk.arrays import Bools, Ints
from g2risk.cashflows.currencies import JobFlows, MultiCurrencyFlows
from g2risk.cashflows.flows import ScheduledFlows, add_flows
from g2risk.cashflows.matrices import grouping
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import PlacedLeg, flows_of_legs, no_flows, schedule_flows
from g2risk.conventions.indices import Index
from g2risk.market.snapshot import Market
from g2risk.pricing.bond_spreads import legs_at_price
from g2risk.pricing.par_rates import rates_with_par
from g2risk.trades.dated import dated_groups
from g2risk.trades.features import EX_DIVIDEND_DAYS, PRICE
from g2risk.trades.table import Trades


@dataclass(frozen=True)
class ScheduledTrades:
    """Trades, with the flows of those that are the same on every as-of date.

    The others, such as those at par, at a price or with rolling dates, have empty rows here and are
    scheduled on each date.
    """

    trades: Trades
    indices: tuple[Index, ...]
    flows: tuple[ScheduledFlows, ...]  # one for each currency, with a row per trade


def schedule_trades(trades: Trades, indices: tuple[Index, ...]) -> ScheduledTrades:
    """`indices` are the portfolio's, so that the flows of its batches can be added up."""
    rows = np.flatnonzero(~is_done_afresh(trades))
    by_currency = schedule_flows(trades.select(rows), indices, as_of=0)
    return ScheduledTrades(trades, indices, _in_their_rows(by_currency, rows, len(trades)))


def flows_as_traded(scheduled: ScheduledTrades, market: Market) -> list[ScheduledFlows]:
    """Flows that add up to the trades as they stand on the market's date, with a row per trade.
    The row of one with a later trade date is empty."""
    trades = scheduled.trades
    is_traded = trades.trade_date <= market.as_of
    terms = list(scheduled.flows)
    if not is_traded.all():
        only_traded = diags_array(is_traded.astype(float))
        terms = [flows.combined(only_traded).trimmed() for flows in terms]

    rows = np.flatnonzero(is_done_afresh(trades) & is_traded)
    if rows.size:
        afresh = struck(trades.select(rows), scheduled.indices, market)
        by_currency = flows_of_legs(_legs_today(afresh, market), len(rows), scheduled.indices)
        terms += _in_their_rows(by_currency, rows, len(trades))
    return terms or [no_flows(market.currency, len(trades), scheduled.indices)]


def resolve_trades(scheduled: ScheduledTrades, market: Market) -> JobFlows:
    """A row per trade, on the market's date."""
    return resolve_flows(flows_as_traded(scheduled, market), market)


def resolve_flows(
    terms: list[ScheduledFlows], market: Market, paid_after: int | None = None
) -> JobFlows:
    """The sum of `flows_as_traded`. For `paid_after`, see `resolve`."""
    if unknown := {flows.currency for flows in terms}.difference(market.curves):
        raise ValueError(f"a leg is in {min(unknown)}, and the job in {', '.join(market.curves)}")
    by_currency = {}
    for currency in market.curves:
        own = [flows for flows in terms if flows.currency == currency]
        own = own or [no_flows(currency, terms[0].row_count, terms[0].linear.indices)]
        by_currency[currency] = add_flows(*(resolve(flows, market, paid_after) for flows in own))
    if market.has_several_currencies:
        return MultiCurrencyFlows(by_currency)
    return by_currency[market.currency]


def struck(trades: Trades, indices: tuple[Index, ...], market: Market) -> Trades:
    """With each rate of `par` solved for."""
    return replace(trades, rate=rates_with_par(trades, indices, market))


def _legs_today(trades: Trades, market: Market) -> Iterator[PlacedLeg]:
    for rows, group in dated_groups(trades, market.as_of):
        is_priced = PRICE in group.terms
        for leg in legs_at_price(group, market) if is_priced else group.terms.product.legs(group):
            yield rows, leg


def is_done_afresh(trades: Trades) -> Bools:
    """Which trades have other flows on another as-of date."""
    follows_the_date = trades.has_rolling_dates | trades.have(EX_DIVIDEND_DAYS)
    return trades.is_at_par | trades.have(PRICE) | follows_the_date


def _in_their_rows(
    by_currency: Mapping[str, ScheduledFlows], rows: Ints, row_count: int
) -> tuple[ScheduledFlows, ...]:
    placement = grouping(rows, row_count)
    return tuple(flows.combined(placement) for flows in by_currency.values())
