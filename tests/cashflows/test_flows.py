"""Legs in several currencies, and the two types of flows. Values are held to sums by hand."""

from dataclasses import replace
from math import exp

import numpy as np
import pytest

from g2risk import FlatCurve
from g2risk.cashflows.flows import add_flows
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import schedule_flows
from g2risk.conventions.calendars import NO_HOLIDAYS
from g2risk.conventions.dates import Tenor
from g2risk.conventions.indices import Index
from g2risk.market.fixings import Fixings
from g2risk.market.snapshot import CurrencyCurves, Market
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from g2risk.trades.dates import DatesOrTenors
from g2risk.trades.product import PAYER_RECEIVER, Product
from g2risk.trades.standard_legs import fixed_leg, floating_leg, principal_leg
from g2risk.trades.table import unit_trades
from g2risk.trades.terms import StatedTerms, make_terms
from tests.support import day

START = day("2021-03-01")
YEAR = Tenor(365, "D")
DOLLAR_RATE = Index("DOLLAR", YEAR, NO_HOLIDAYS, 0, "ACT/365F", YEAR, "ACT/365F", "USD")
CURVES = {
    "EUR": CurrencyCurves(FlatCurve(0.01)),
    "USD": CurrencyCurves(FlatCurve(0.04), {"DOLLAR": FlatCurve(0.05)}),
}


class CrossCurrencySwap(Product):
    """Pays a fixed rate in the trade's currency, and receives a dollar rate and principal."""

    sides = PAYER_RECEIVER

    def legs(self, trades):
        dollars = replace(floating_leg(trades, DOLLAR_RATE), currency="USD")
        return [fixed_leg(trades).paid(), dollars, principal_leg(dollars)]


def two_year_swap():
    stated = StatedTerms(fixed_frequency=YEAR, fixed_day_count="ACT/365F")
    return unit_trades(
        make_terms(CrossCurrencySwap("cross"), stated, "EUR"),
        DatesOrTenors.of([START + 730]),
        start=DatesOrTenors.of([START]),
        rate=np.array([0.02]),
    )


def scheduled():
    return schedule_flows(two_year_swap(), (DOLLAR_RATE,), as_of=0)


def market_on(as_of):
    first_fixing = Fixings(np.array([START]), np.array([0.03]))
    return Market(as_of, "EUR", CURVES, {"DOLLAR": first_fixing})


def test_each_leg_is_valued_on_the_curves_of_its_own_currency():
    market = market_on(START + 73)
    values = {
        currency: present_values(resolve(flows, market).linear, CURVES[currency].discount).item()
        for currency, flows in scheduled().items()
    }
    euros = -0.02 * (exp(-0.01 * 0.8) + exp(-0.01 * 1.8))
    dollars = 0.03 * exp(-0.04 * 0.8) + exp(0.05) * exp(-0.04 * 1.8)
    assert values == pytest.approx({"EUR": euros, "USD": dollars}, abs=1e-15)


def test_one_schedule_serves_every_date_and_a_payment_on_the_date_is_gone():
    euros = scheduled()["EUR"]
    assert euros.linear.days.tolist() == [START + 365, START + 730]
    assert resolve(euros, market_on(START + 364)).linear.days.tolist() == [1, 366]
    assert resolve(euros, market_on(START + 365)).linear.days.tolist() == [365]


def test_flows_that_are_not_alike_are_never_added():
    euros, dollars = scheduled().values()
    today = resolve(euros, market_on(START))
    with pytest.raises(ValueError, match="EUR and USD cannot be added"):
        add_flows(euros, dollars)
    for other in (euros, resolve(euros, market_on(START + 1))):
        with pytest.raises(ValueError, match="different dates"):
            add_flows(today, other)


def test_a_currency_that_cannot_be_valued_is_refused_by_name():
    euros_only = replace(market_on(START), curves={"EUR": CURVES["EUR"]})
    with pytest.raises(ValueError, match="a leg is in USD, and the job in EUR"):
        resolve_trades(schedule_trades(two_year_swap(), (DOLLAR_RATE,)), euros_only)
    with pytest.raises(ValueError, match="no discount curve for USD"):
        resolve(scheduled()["USD"], euros_only)
