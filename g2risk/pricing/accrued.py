"""The interest that trades have earned in their running periods. It is part of their value."""

from collections.abc import Iterable

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.daily_rates import published_growth
from g2risk.conventions.bond_markets import BOND_MARKETS
from g2risk.conventions.day_counts import year_fraction
from g2risk.conventions.overnight import ObservedIndex
from g2risk.market.fixings import Fixings
from g2risk.market.snapshot import Market
from g2risk.pricing.leg_values import FlowLeg, promised, years_until
from g2risk.trades.dated import DatedTrades
from g2risk.trades.features import CONVENTION
from g2risk.trades.floating_coupons import rate_paid
from g2risk.trades.legs import DefaultLeg, FixedLeg, FloatingLeg, IndexLeg, OptionletLeg, PaymentLeg
from g2risk.trades.terms import Terms


def accrued_interest(trades: DatedTrades, legs: Iterable[FlowLeg], market: Market) -> Floats:
    """(trades,) signed and in their own currency, up to the as-of date. A coupon that has ended
    counts until it is paid."""
    as_of = market.as_of
    total = np.zeros(len(trades))
    for leg in map(promised, legs):
        if isinstance(leg, FixedLeg | FloatingLeg | OptionletLeg):
            running = leg.select(np.flatnonzero((leg.schedule.start < as_of) & (leg.pay > as_of)))
            if len(running.trade):
                amounts = _of_coupons(running, trades.terms, market)
                exchange_rate = market.fx.rate(leg.currency, trades.terms.currency)
                total += exchange_rate * np.bincount(running.trade, amounts, len(trades))
        elif isinstance(leg, DefaultLeg) and leg.accrual_start is not None:
            total += np.bincount(leg.trade, _of_cds(leg, leg.accrual_start, as_of), len(trades))
        elif isinstance(leg, PaymentLeg) and leg.kind == "rebate":
            is_due = (leg.pay > as_of) & (trades.start[leg.trade] <= as_of)
            total += np.bincount(leg.trade, leg.amount * is_due, len(trades))
    return total


def _of_coupons(leg: FixedLeg | FloatingLeg | OptionletLeg, terms: Terms, market: Market) -> Floats:
    """(periods,) of coupons that are not yet paid."""
    schedule = leg.schedule
    until = np.clip(market.as_of, schedule.start, schedule.end)
    elapsed = schedule.accruals(leg.day_count, until)
    if isinstance(leg, FixedLeg):
        quoted_on = (
            BOND_MARKETS[terms[CONVENTION]].accrued_day_count if CONVENTION in terms else None
        )
        if quoted_on:
            # In a period's last days, where that would pass the coupon, it counts back from it.
            elapsed = year_fraction(quoted_on, schedule.start, until)
            from_the_end = leg.accrual - year_fraction(quoted_on, until, schedule.end)
            elapsed = np.where(elapsed > leg.accrual, from_the_end, elapsed)
        if leg.is_forgone is not None:  # the buyer is owed the days up to the coupon
            elapsed = elapsed - leg.accrual * leg.is_forgone
        return leg.notional * leg.rate * elapsed
    fixing = _rate_so_far(leg, market) if leg.index.overnight else _term_rate(leg, market)
    return leg.notional * elapsed * rate_paid(leg, fixing)


def _term_rate(leg: IndexLeg, market: Market) -> Floats:
    """(periods,) as published or, if it is still to be set, its forward."""
    curves = market.curves_of(leg.currency)
    curve = curves.projection.get(leg.index.name, curves.discount)
    log_start = curve.log_discount(years_until(leg.rate_start, market.as_of))
    log_end = curve.log_discount(years_until(leg.rate_end, market.as_of))
    accrual = leg.index_accrual  # on 30/360 it may be 0
    forward = np.expm1(log_start - log_end) / np.where(accrual > 0, accrual, np.inf)
    published = market.fixings.get(leg.index.name, Fixings()).until(market.as_of).on(leg.fixing)
    return np.where(np.isnan(published), forward, published)


def _rate_so_far(leg: IndexLeg, market: Market) -> Floats:
    """(periods,) the overnight rate of the days that have accrued."""
    index = ObservedIndex.of(leg.index)
    calendar = index.calendar
    shift = calendar.count(leg.rate_start, leg.schedule.start)  # in business days
    today = np.where(shift > 0, calendar.advance(market.as_of, -shift), market.as_of)
    until = np.clip(today, leg.rate_start + 1, leg.rate_end)
    fixings = market.fixings.get(index.name, Fixings())
    growth = published_growth(index, leg.rate_start, leg.rate_end, fixings, market.as_of, until)
    return (growth - 1) / year_fraction(index.day_count, leg.rate_start, until)


def _of_cds(leg: DefaultLeg, accrual_start: Ints, as_of: int) -> Floats:
    """(periods,) from what a default would bring in. A standard contract accrues today too."""
    is_running = (leg.start <= as_of) & (as_of < leg.end)
    return leg.amount * (as_of + leg.issuer.standard - accrual_start) * is_running
