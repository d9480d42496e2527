"""The fixed rate at which each trade would be at par today."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.market.snapshot import Market
from g2risk.pricing.accrued import accrued_interest
from g2risk.pricing.bond_spreads import outstanding_principal
from g2risk.pricing.leg_values import (
    FlowLeg,
    discount_factors,
    flow_legs,
    trade_values,
    years_until,
)
from g2risk.trades.columns import ISSUER, RATE
from g2risk.trades.dated import DatedTrades
from g2risk.trades.legs import ExerciseLeg, FixedLeg, FloatingLeg, Leg, OptionletLeg, reassigned
from g2risk.trades.standard_legs import is_undrawn


def market_rates(
    trades: DatedTrades, legs: Sequence[Leg], values: Floats, spreads: Floats, market: Market
) -> Floats:
    """(trades,) the one rate for all that is left of each trade that makes it worth 0 or, if it is
    a bond, gives it a clean price of 100. A CDS's is clean too. That of a swaption or a cap is its
    swap's. NaN where there is none.

    `legs` and `values` (trades,) are the trades' own, and the values are in their currency.
    """
    market = market.seen_from(trades.terms.currency)
    product = trades.terms.product
    none = np.full(len(trades), np.nan)
    if product.side_table and not trades.terms.indices:  # fixed flows, with no price to be at
        return none
    rights = [leg for leg in legs if isinstance(leg, ExerciseLeg)]
    if rights:
        legs = _next_underlying(rights[0], trades.as_of)
        if not any(isinstance(leg, FloatingLeg) for leg in legs):
            return none
        values = trade_values(flow_legs(legs), spreads, market)
    elif any(isinstance(leg, OptionletLeg) for leg in legs):
        underlying = product.par_legs(trades)
        if not any(isinstance(leg, OptionletLeg) for leg in underlying):
            legs = underlying
            values = trade_values(flow_legs(legs), spreads, market)
    is_clean = product.is_bond or ISSUER in trades.terms

    def worth(some: Sequence[FlowLeg]) -> Floats:
        accrued = accrued_interest(trades, some, market) if is_clean else 0.0
        return trade_values(some, spreads, market) - accrued

    rest: Floats
    fixed = [leg for leg in legs if isinstance(leg, FixedLeg) and leg.fixing is None]
    if fixed:
        rest = values - trade_values(fixed, spreads, market)
        annuity = worth([replace(leg, rate=np.ones(len(leg.rate))) for leg in fixed])
        annuity[_have_both_signs(fixed, len(trades))] = 0.0
    elif RATE in product.columns:
        rest, at_one = (worth(_legs_at(trades, rate)) for rate in (0.0, 1.0))
        annuity = at_one - rest
    else:
        return none
    target = _par_value(trades, flow_legs(legs), spreads, market) if product.is_bond else 0.0
    return np.divide(target - rest, annuity, out=none, where=annuity != 0)


def _next_underlying(right: ExerciseLeg, as_of: int) -> list[Leg]:
    """What each trade's next exercise would give, as legs of the trade."""
    live = np.flatnonzero(right.date >= as_of)
    is_next = np.zeros(len(right.date), bool)
    is_next[live[np.diff(right.trade[live], prepend=-1) != 0]] = True
    delivered = [leg.select(is_next[leg.trade]) for leg in right.underlying]
    return [reassigned(leg, right.trade[leg.trade]) for leg in delivered]


def _legs_at(trades: DatedTrades, rate: float) -> list[FlowLeg]:
    written = replace(trades.as_written, rate=np.full(len(trades), rate), steps={})
    return flow_legs(trades.terms.product.par_legs(replace(trades, as_written=written)))


def _have_both_signs(legs: Sequence[FixedLeg], count: int) -> Bools:
    """(trades,) which both pay and receive fixed coupons."""
    pays = np.zeros(count, bool)
    receives = np.zeros(count, bool)
    for leg in legs:
        pays[leg.trade[leg.notional < 0]] = True
        receives[leg.trade[leg.notional > 0]] = True
    return pays & receives


def _par_value(
    trades: DatedTrades, legs: Sequence[FlowLeg], spreads: Floats, market: Market
) -> Floats:
    """(trades,) the principal or, of a bond that starts later, its value then. 0 for a loan that
    is still to be paid out."""
    start = trades.adjusted_start
    discount = discount_factors(start, trades.terms.currency, market)
    discount *= np.exp(-spreads * years_until(start, market.as_of))
    principal = np.where(is_undrawn(trades), 0.0, outstanding_principal(trades, legs))
    return principal * np.where(start > market.as_of, discount, 1.0)
