"""A fixed-rate bond's yield to maturity and its modified duration, as its market quotes them.

The yield y compounds f times a year, as often as the coupon is paid, and time runs on the bond's
own day count, period by period: dirty price = the sum of amount x (1 + y / f) ^ (-f t). That is
ICMA's Rule 803. The modified duration is -d ln(dirty price) / dy.
"""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.bond_markets import BOND_MARKETS, BondMarket, ShortYield
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.numerics.flat_rates import flat_rates
from g2risk.pricing.leg_values import years_until
from g2risk.trades.dated import DatedTrades
from g2risk.trades.features import CONVENTION
from g2risk.trades.legs import FixedLeg

_NO_MARKET = BondMarket(UNSTATED_CURRENCY, cells={})


@dataclass(frozen=True)
class Yields:
    """Each array is (trades,), and NaN for a bond that has been repaid."""

    rate: Floats
    modified_duration: Floats


def bond_yields(trades: DatedTrades, coupons: FixedLeg, dirty_values: Floats) -> Yields:
    """The principal is repaid with the coupons, as their notional falls."""
    terms = trades.terms
    market = BOND_MARKETS[terms[CONVENTION]] if CONVENTION in terms else _NO_MARKET
    count = len(trades)
    coupons = coupons.select(np.flatnonzero(coupons.pay > trades.as_of))
    trade = coupons.trade
    next_notional = np.where(coupons.schedule.is_final, 0.0, np.roll(coupons.notional, -1))
    amounts = coupons.amount + coupons.notional - next_notional
    times = _times(coupons, trades.as_of)
    if market.yield_sees_holidays:
        delay = (coupons.pay - coupons.schedule.end) / coupons.schedule.regular_days
        times += delay * terms.fixed_frequency.years

    frequency = market.yield_frequency or 1 / (terms.fixed_frequency.years or 1.0)
    continuous = flat_rates(trade, times, amounts, dirty_values)
    weighted = np.bincount(trade, amounts * times * np.exp(-continuous[trade] * times), count)
    with np.errstate(all="ignore"):
        growth = np.exp(continuous / frequency)
        compound = Yields(frequency * (growth - 1), weighted / dirty_values / growth)

    if market.short_yield == ShortYield.COMPOUND:
        return compound
    is_short = np.bincount(trade, minlength=count) == 1
    if market.short_yield != ShortYield.SIMPLE:
        times = years_until(coupons.pay, trades.as_of)
    if market.short_yield == ShortYield.MONEY_MARKET:
        is_short = np.bincount(trade, times > 1, count) == 0
    rows = np.flatnonzero(is_short[trade])
    simple = _simple_yields(trade[rows], times[rows], amounts[rows], dirty_values)
    return Yields(
        np.where(is_short, simple.rate, compound.rate),
        np.where(is_short, simple.modified_duration, compound.modified_duration),
    )


def _times(coupons: FixedLeg, as_of: int) -> Floats:
    """(periods,) the years from the as-of date to the end of each."""
    schedule = coupons.schedule
    firsts = np.flatnonzero(schedule.is_first)
    steps = coupons.accrual.copy()
    begun = np.flatnonzero(schedule.start < as_of)
    running = coupons.select(begun).schedule
    steps[begun] -= running.accruals(coupons.day_count, np.minimum(running.end, as_of))
    steps[firsts] += years_until(schedule.start[firsts], as_of)
    # Each trade's first step takes back the sum of the trade before, so that no total grows large.
    totals = np.add.reduceat(steps, firsts) if len(firsts) else steps
    steps[firsts[1:]] -= totals[:-1]
    return np.cumsum(steps)


def _simple_yields(trade: Ints, times: Floats, amounts: Floats, dirty_values: Floats) -> Yields:
    """With T the last time: price x (1 + y T) = the sum of amount x (1 + y (T - t))."""
    count = len(dirty_values)
    last_time = np.zeros(count)
    np.maximum.at(last_time, trade, times)
    total = np.bincount(trade, amounts, count)
    reinvested = np.bincount(trade, amounts * (last_time[trade] - times), count)
    with np.errstate(all="ignore"):
        term = last_time - reinvested / dirty_values
        rate = np.where(term > 0, (total / dirty_values - 1) / term, np.nan)
        return Yields(rate, term / (1 + rate * last_time))
