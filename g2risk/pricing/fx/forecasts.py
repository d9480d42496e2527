"""Resetting notionals as plain legs, at the exchange rates that are published or forecast."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.market.snapshot import Market
from g2risk.pricing.leg_values import years_until
from g2risk.trades.legs import Leg, PaymentLeg, ResetLeg, UnderlyingLeg, reassigned


def with_resets_forecast(legs: Iterable[Leg], market: Market) -> list[Leg]:
    """These have the same value and accrued interest today, but not the same risk."""
    plain: list[Leg] = []
    for leg in legs:
        plain += _at_forecasts(leg, market) if isinstance(leg, ResetLeg) else [leg]
    return plain


def _at_forecasts(leg: ResetLeg, market: Market) -> Iterator[UnderlyingLeg]:
    rates = _reset_rates(leg, market)
    for flows in leg.flows:
        rate, trade = rates[flows.trade], leg.trade[flows.trade]
        if isinstance(flows, PaymentLeg):
            yield replace(flows, currency=leg.currency, trade=trade, amount=rate * flows.amount)
        else:
            converted = replace(flows, currency=leg.currency, notional=rate * flows.notional)
            yield reassigned(converted, trade)


def _reset_rates(leg: ResetLeg, market: Market) -> Floats:
    """(resets,). Today's rate stands in for an old one that is missing, whose flows are paid."""
    times = years_until(leg.delivery, market.as_of)
    own, other = (
        market.curves_of(currency).discount.discount(times)
        for currency in (leg.currency, leg.other_currency)
    )
    forwards = market.fx.rate(leg.other_currency, leg.currency) * other / own
    published = market.fx.fixings(leg.other_currency, leg.currency, leg.fixing)
    return np.where(np.isnan(published), forwards, published)
