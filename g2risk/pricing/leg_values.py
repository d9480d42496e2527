"""Today's value of each flow of a leg, by the same code that values whole trades."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import flows_of_legs
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.snapshot import Market
from g2risk.pricing.credit import default_day, expected_flows
from g2risk.pricing.linear.today import present_values
from g2risk.trades.legs import (
    CouponLeg,
    DefaultLeg,
    FixedLeg,
    IndexLeg,
    Leg,
    PaymentLeg,
    SurvivalLeg,
    reassigned,
)

FlowLeg = PaymentLeg | CouponLeg | SurvivalLeg | DefaultLeg  # each has a list of flows


def flow_legs(legs: Iterable[Leg]) -> list[FlowLeg]:
    """All but the exercise rights, the FX options and the resets; see `with_resets_forecast`."""
    return [leg for leg in legs if isinstance(leg, FlowLeg)]


def promised(leg: FlowLeg) -> FlowLeg:
    """Without its risk of default."""
    return leg.promised if isinstance(leg, SurvivalLeg) else leg


def pay_dates(leg: FlowLeg, as_of: int) -> Ints:
    """(flows,); for a payment at default, the middle of what is left of its period."""
    if isinstance(leg, DefaultLeg):
        return np.where(leg.end > as_of, default_day(leg.start, leg.end, as_of), leg.end)
    return leg.promised.pay if isinstance(leg, SurvivalLeg) else leg.pay


def years_until(dates: Ints, as_of: int) -> Floats:
    """0 for a date that has passed."""
    return np.maximum(dates - as_of, 0) / DAYS_PER_YEAR


def discount_factors(dates: Ints, currency: str, market: Market) -> Floats:
    """Of payments on these dates; 0 for one that has been made."""
    days = np.maximum(dates - market.as_of, 0)
    curve = market.curves_of(currency).discount
    if len(days) > days.max(initial=0):
        by_day = curve.discount(np.arange(days.max() + 1) / DAYS_PER_YEAR)
        return np.append(0.0, by_day[1:])[days]
    return np.where(days > 0, curve.discount(days / DAYS_PER_YEAR), 0.0)


def resolved_by_flow(leg: FlowLeg, market: Market) -> ResolvedFlows:
    """With a row for each of the leg's flows."""
    rows = np.arange(len(leg.trade))
    apart: FlowLeg
    if isinstance(leg, SurvivalLeg):
        apart = replace(leg, promised=reassigned(leg.promised, rows))
    elif isinstance(leg, DefaultLeg):
        apart = replace(leg, trade=rows)
    else:
        apart = reassigned(leg, rows)
    assert isinstance(apart, Leg)
    indices = (leg.index,) if isinstance(leg, IndexLeg) else ()
    return resolve(flows_of_legs([(rows, apart)], len(rows), indices)[leg.currency], market)


def flow_values(leg: FlowLeg, market: Market) -> Floats:
    """(flows,) in the leg's currency, on the curves alone: an optionlet counts once fixed."""
    if isinstance(leg, PaymentLeg | FixedLeg):
        return leg.amount * discount_factors(leg.pay, leg.currency, market)
    linear = expected_flows(resolved_by_flow(leg, market))
    return present_values(linear, market.curves_of(leg.currency).discount)


def trade_values(legs: Iterable[FlowLeg], spreads: Floats, market: Market) -> Floats:
    """(trades,) the sum of the `flow_values` in the market's base currency, each discounted at its
    trade's spread as well."""
    values = np.zeros(len(spreads))
    for leg in legs:
        of_flows = flow_values(leg, market)
        if spreads.any():
            times = years_until(pay_dates(leg, market.as_of), market.as_of)
            of_flows = of_flows * np.exp(-spreads[leg.trade] * times)
        values += market.exchange_rate(leg.currency) * np.bincount(
            leg.trade, of_flows, len(spreads)
        )
    return values
