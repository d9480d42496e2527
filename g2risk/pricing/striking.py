"""From trades to their position on an as-of date. Schedules are built once where they can be."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from g2risk.arrays import Floats, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.conventions.indices import Index
from g2risk.instruments.ledger import Ledger, add_ledgers, grouping
from g2risk.instruments.linear import build_ledger
from g2risk.instruments.trades import Trades
from g2risk.market.snapshot import Market
from g2risk.pricing.position import position, present_values


@dataclass(frozen=True)
class Scheduled:
    """Trades, and the flows of those that are the same on every as-of date."""

    trades: Trades
    ledger: Ledger  # a row per trade; empty for those struck afresh


def schedule(trades: Trades, indices: tuple[Index, ...]) -> Scheduled:
    rows = np.flatnonzero(~trades.restruck())
    ledger = build_ledger(take(trades, rows), indices, as_of=0)
    return Scheduled(trades, ledger.combined(grouping(rows, len(trades))))


def strike(scheduled: Scheduled, market: Market) -> Ledger:
    """The position of each trade. One with a later trade date has an empty row."""
    trades, ledger = scheduled.trades, scheduled.ledger
    traded = trades.trade_date <= market.as_of
    if not traded.all():
        ledger = ledger.combined(diags_array(traded.astype(float))).trimmed()
    rows = np.flatnonzero(trades.restruck() & traded)
    if not rows.size:
        return position(ledger, market)
    fresh = take(trades, rows)
    fresh = replace(fresh, rate=struck_rates(fresh, ledger.indices, market))
    added = build_ledger(fresh, ledger.indices, market.as_of).combined(grouping(rows, len(trades)))
    return add_ledgers(position(ledger, market), position(added, market))


def struck_rates(trades: Trades, indices: tuple[Index, ...], market: Market) -> Floats:
    """Each trade's rate, with `par` solved for: a value of 0, or for a bond of 100% at its
    start."""
    rates, rows = trades.rate.copy(), np.flatnonzero(np.isnan(trades.rate))
    at_par = take(trades, rows)

    def value(rate: float) -> Floats:
        ledger = build_ledger(replace(at_par, rate=np.full(len(rows), rate)), indices, market.as_of)
        return present_values(position(ledger, market), market.discount)

    target = np.zeros(len(rows))
    for terms, members, group in at_par.by_terms():
        if terms.kind == "bond":
            start = terms.rules.adjust(group.dates(terms, market.as_of)[0]) - market.as_of
            price = market.discount.discount(start / DAYS_PER_YEAR)
            target[members] = group.sign * group.notional * price
    without_coupons = value(0.0)
    annuity = value(1.0) - without_coupons
    rates[rows] = (target - without_coupons) / np.where(annuity == 0, np.inf, annuity)
    return rates
