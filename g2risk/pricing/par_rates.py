"""Solve for the rates of trades that are written as `par`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import PlacedLeg, flows_of_legs
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.conventions.indices import Index
from g2risk.market.snapshot import Market
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.linear.today import present_values
from g2risk.trades.dated import dated_groups
from g2risk.trades.table import Trades


def rates_with_par(trades: Trades, indices: tuple[Index, ...], market: Market) -> Floats:
    """(trades,) each trade's rate, with `par` solved for on the market's date.

    A product's `par_legs` are linear in the rate, so their values at 0 and at 1 give it exactly.
    """
    rates = trades.rate.copy()
    rows = np.flatnonzero(trades.is_at_par)
    if not rows.size:
        return rates
    at_par = trades.select(rows)
    without_coupons = _value_at(0.0, at_par, indices, market)
    annuity = _value_at(1.0, at_par, indices, market) - without_coupons
    shortfall = _par_values(at_par, market) - without_coupons
    rates[rows] = shortfall / np.where(annuity == 0, np.inf, annuity)
    return rates


def _value_at(rate: float, trades: Trades, indices: tuple[Index, ...], market: Market) -> Floats:
    """(trades,) the base-currency value of their `par_legs`, if they all had this rate."""
    at_rate = replace(trades, rate=np.full(len(trades), rate))
    by_currency = flows_of_legs(_par_legs(at_rate, market.as_of), len(trades), indices)
    values = np.zeros(len(trades))
    for currency, flows in by_currency.items():
        linear = expected_flows(resolve(flows, market))
        in_own_currency = present_values(linear, market.curves_of(currency).discount)
        values += market.exchange_rate(currency) * in_own_currency
    return values


def _par_legs(trades: Trades, as_of: int) -> Iterator[PlacedLeg]:
    for rows, group in dated_groups(trades, as_of):
        for leg in group.terms.product.par_legs(group):
            yield rows, leg


def _par_values(trades: Trades, market: Market) -> Floats:
    """(trades,) the base-currency value of each at par. A price that is due today counts."""
    values = np.zeros(len(trades))
    for rows, group in dated_groups(trades, market.as_of):
        price = group.terms.product.par_price(group)
        if price is not None:
            curve = market.curves_of(price.currency).discount
            discount = curve.discount((price.pay - market.as_of) / DAYS_PER_YEAR)
            amount = market.exchange_rate(price.currency) * price.amount
            np.add.at(values, rows[price.trade], amount * discount)
    return values
