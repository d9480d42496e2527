"""What a desk reconciles besides values: accrued interest, par rates, prices and yields."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.errors import abridge
from g2risk.measures.currencies import CurrencyPart, in_base_currency
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.pricing.accrued import accrued_interest
from g2risk.pricing.bond_spreads import outstanding_principal, spreads_of
from g2risk.pricing.leg_values import FlowLeg, flow_legs, promised
from g2risk.pricing.market_rates import market_rates
from g2risk.pricing.standing_legs import GroupLegs, legs_on
from g2risk.pricing.timing import timing_adjustments
from g2risk.pricing.trade_flows import ScheduledTrades
from g2risk.pricing.yields import bond_yields
from g2risk.trades.dated import DatedTrades
from g2risk.trades.legs import FixedLeg
from g2risk.trades.standard_legs import fixed_leg, is_undrawn

_BY_TRADE = ("trade",)
_NOTABLE_ADJUSTMENT = 1e-4  # of the notional
_USUAL_SPREADS = (-0.03, 0.3)


@dataclass(frozen=True)
class TradeDetails(CubeResult):
    """Each figure but the first and the last is NaN for a trade that has none."""

    group = "valuation"

    accrued: Floats = variable(_BY_TRADE, "accrued interest, which is part of the npv", MONEY)
    par_rate: Floats = variable(_BY_TRADE, "fixed rate that would be at par", "1", has_holes=True)
    clean_price: Floats = variable(
        _BY_TRADE, "price per 100, without accrued interest", "1", has_holes=True
    )
    yield_: Floats = variable(_BY_TRADE, "yield to maturity", "1", has_holes=True)
    modified_duration: Floats = variable(_BY_TRADE, "modified duration", "years", has_holes=True)
    spread: Floats = variable(
        _BY_TRADE, "continuous spread over the discount curve", "1", has_holes=True
    )
    timing_adjustment: Floats = variable(
        _BY_TRADE, "convexity and timing adjustment, which is not part of the npv", MONEY
    )


def trade_details(
    resolved: JobFlows,
    scheduled: ScheduledTrades,
    values: Floats,
    environment: PricingEnvironment,
    standing: Sequence[GroupLegs] = (),
) -> TradeDetails:
    """`resolved` has a row for each of the scheduled trades, and `values` are theirs."""
    market = environment.market
    count = len(values)
    spreads = np.sum([spreads_of(flows) for flows in resolved.by_currency.values()], axis=0)
    accrued = np.zeros(count)
    par_rate, clean_price, yields, duration, bond_spread = np.full((5, count), np.nan)

    is_live = np.zeros(count, bool)
    for each in legs_on(scheduled, market, standing):
        rows, group, legs = each.rows, each.trades, each.legs
        is_live[rows] = group.last_date > market.as_of
        if not is_live[rows].any():
            continue
        with_flows = flow_legs(legs)
        accrued[rows] = accrued_interest(group, with_flows, market)
        par_rate[rows] = market_rates(group, legs, values[rows], spreads[rows], market)
        if not group.terms.product.is_bond:
            continue
        principal = outstanding_principal(group, with_flows)
        principal[(principal == 0) | is_undrawn(group)] = np.nan
        clean_price[rows] = 100 * (values[rows] - accrued[rows]) / principal
        bond_spread[rows] = spreads[rows]
        if not group.terms.indices:
            prices = np.where(is_undrawn(group), np.nan, values[rows])
            quoted = bond_yields(group, _coupons(group, with_flows), prices)
            yields[rows] = quoted.rate
            duration[rows] = quoted.modified_duration
    for figure in (par_rate, clean_price, yields, duration, bond_spread):
        figure[~is_live] = np.nan

    return TradeDetails(
        accrued=accrued,
        par_rate=par_rate,
        clean_price=clean_price,
        yield_=yields,
        modified_duration=duration,
        spread=bond_spread,
        timing_adjustment=in_base_currency(resolved, environment, _timing_adjustments),
    )


def _timing_adjustments(part: CurrencyPart) -> Floats:
    return timing_adjustments(part.flows, part.environment.model, part.environment.pricing)


def _coupons(bonds: DatedTrades, legs: Sequence[FlowLeg]) -> FixedLeg:
    """A zero has coupons of 0, which lay out the periods of its yield."""
    first = promised(legs[0])
    return first if isinstance(first, FixedLeg) else fixed_leg(bonds)


def detail_warnings(
    details: TradeDetails, trade_ids: NDArray[np.object_], notionals: Floats
) -> Iterator[str]:
    shares = np.abs(details.timing_adjustment) / notionals
    if (is_notable := shares > _NOTABLE_ADJUSTMENT).any():
        yield (
            f"the values of {abridge(trade_ids[is_notable])} leave out a convexity or timing "
            f"adjustment of up to {1e4 * shares.max():.1f} bp of notional; see "
            "valuation/timing_adjustment"
        )
    least, most = _USUAL_SPREADS
    if (is_odd := (details.spread < least) | (details.spread > most)).any():
        yield (
            f"the prices of {abridge(trade_ids[is_odd])} need a spread outside {least:.0%} to "
            f"{most:.0%}; a price is clean and per 100"
        )
