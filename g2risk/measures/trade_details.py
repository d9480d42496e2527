"""What a desk reconciles besides values: accrued interest, par rates, prices and yields."""

from collections.abc import Iterator, Mapping, Sequence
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
from g2risk.pricing.fx.forecasts import with_resets_forecast
from g2risk.pricing.fx.timing import reset_adjustments
from g2risk.pricing.leg_values import FlowLeg, flow_legs, promised
from g2risk.pricing.market_rates import market_rates
from g2risk.pricing.standing_legs import GroupLegs, legs_on
from g2risk.pricing.timing import timing_adjustments
from g2risk.pricing.trade_flows import ScheduledTrades
from g2risk.pricing.yields import bond_yields
from g2risk.trades.dated import DatedTrades
from g2risk.trades.dated_values import rows_of
from g2risk.trades.legs import FixedLeg
from g2risk.trades.resets import RESET, RESET_NOTIONAL
from g2risk.trades.standard_legs import fixed_leg, is_undrawn
from g2risk.trades.table import Trades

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
    """`resolved` has a row for each of the scheduled trades, and `values` are theirs, in the
    base currency."""
    market = environment.market
    count = len(values)
    spreads = np.sum([spreads_of(flows) for flows in resolved.by_currency.values()], axis=0)
    accrued = np.zeros(count)
    par_rate, clean_price, yields, duration, bond_spread = np.full((5, count), np.nan)

    is_live = np.zeros(count, bool)
    for each in legs_on(scheduled, market, standing):
        rows, group = each.rows, each.trades
        is_live[rows] = group.last_date > market.as_of
        if not is_live[rows].any():
            continue
        legs = with_resets_forecast(each.legs, market)
        with_flows = flow_legs(legs)
        exchange_rate = market.exchange_rate(group.terms.currency)
        own_values = values[rows] / exchange_rate
        own_accrued = accrued_interest(group, with_flows, market)
        accrued[rows] = exchange_rate * own_accrued
        par_rate[rows] = market_rates(group, legs, own_values, spreads[rows], market)
        if not group.terms.product.is_bond:
            continue
        principal = outstanding_principal(group, with_flows)
        principal[(principal == 0) | is_undrawn(group)] = np.nan
        clean_price[rows] = 100 * (own_values - own_accrued) / principal
        bond_spread[rows] = spreads[rows]
        if not group.terms.indices:
            prices = np.where(is_undrawn(group), np.nan, own_values)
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
        timing_adjustment=_timing_adjustments(resolved, environment),
    )


def _timing_adjustments(flows: JobFlows, environment: PricingEnvironment) -> Floats:
    def of_part(part: CurrencyPart) -> Floats:
        of_coupons = timing_adjustments(part.flows, part.environment.model, environment.pricing)
        if part.flows.fx is None:
            return of_coupons
        assert environment.joint is not None
        return of_coupons + reset_adjustments(part.flows.fx, part.currency, environment.joint)

    return in_base_currency(flows, environment, of_part)


def _coupons(bonds: DatedTrades, legs: Sequence[FlowLeg]) -> FixedLeg:
    """A zero has coupons of 0, which lay out the periods of its yield."""
    first = promised(legs[0])
    return first if isinstance(first, FixedLeg) else fixed_leg(bonds)


def base_notionals(trades: Trades, prices: Mapping[str, float]) -> Floats:
    """(trades,) in the base currency, given each currency's price in it. That of a trade with rows
    of `legs` is its largest leg's, and that of a leg which resets is its constant amount."""
    all_terms = trades.distinct_terms
    currencies = [terms[RESET].unit if RESET in terms else terms.currency for terms in all_terms]
    price = np.array([prices.get(currency, 1.0) for currency in currencies])
    resets = np.array([RESET in terms for terms in all_terms], bool)[trades.terms_code]
    constant = trades.by_column.get(RESET_NOTIONAL.name, trades.notional)
    notionals = np.where(resets, constant, trades.notional) * price[trades.terms_code]
    if rows := trades.leg_rows:
        owner, own_rows = rows_of(rows.owner, trades.number)
        notionals[owner] = 0.0
        np.maximum.at(notionals, owner, base_notionals(rows.legs, prices)[own_rows])
    return notionals


def detail_warnings(
    details: TradeDetails, trade_ids: NDArray[np.object_], notionals: Floats
) -> Iterator[str]:
    """`notionals` are in the base currency."""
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
