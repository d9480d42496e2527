"""The forecasts and the timing adjustments of resetting legs, which are built here by hand."""

from dataclasses import replace

import numpy as np
import pytest

import g2risk
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import flows_of_legs
from g2risk.conventions.calendars import NO_HOLIDAYS
from g2risk.conventions.currencies import Pair
from g2risk.conventions.indices import standard_index
from g2risk.conventions.schedules import ONCE, DateRules, make_schedule
from g2risk.market.fixings import Fixings
from g2risk.pricing.fx.forecasts import with_resets_forecast
from g2risk.pricing.fx.timing import reset_adjustments
from g2risk.pricing.fx.today import fx_values_today
from g2risk.trades.legs import FloatingLeg, PaymentLeg, ResetLeg
from tests.currency_jobs import AS_OF, G2PP, RATES
from tests.support import day
from tests.trades_in_currencies import SPOTS, environment_of, job_with

TODAY = day(AS_OF)
FIRST = np.zeros(1, np.int64)
FIXING = 2920  # days from today, as are all that follow
TERM, OVERNIGHT = map(standard_index, ("USD-LIBOR-12M", "SOFR"))
# An index, and the days of its fixing, its period's end and its payment.
COUPONS = {
    "term": (TERM, FIXING, FIXING + 1095, FIXING + 1095),
    "set-earlier": (TERM, FIXING - 1460, FIXING + 365, FIXING + 365),
    "set-later-paid-late": (TERM, FIXING + 730, FIXING + 1825, FIXING + 2920),
    "overnight": (OVERNIGHT, FIXING, FIXING + 1095, FIXING + 1095),
    "overnight-under-way": (OVERNIGHT, FIXING - 1460, FIXING + 365, FIXING + 365),
}
DELIVERY = FIXING + 365


def on(days):
    return TODAY + np.atleast_1d(days)


def coupon(index, start, end, pay):
    """Of 1 in dollars. It pays its growth less 1."""
    return FloatingLeg(
        currency="USD",
        schedule=make_schedule(on(start), on(end), ONCE, DateRules(NO_HOLIDAYS, "unadjusted")),
        pay=on(pay),
        notional=np.ones(1),
        day_count=index.day_count,
        index=index,
        fixing=on(start),
        rate_start=on(start),
        rate_end=on(end),
        spread=np.zeros(1),
    )


def payment(pay):
    return PaymentLeg(currency="USD", trade=FIRST, pay=on(pay), amount=np.ones(1))


def resetting(flows, other, fixing=FIXING, delivery=DELIVERY):
    dates = {"fixing": on(fixing), "delivery": on(delivery)}
    return ResetLeg(currency="USD", other_currency=other, trade=FIRST, flows=(flows,), **dates)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    zero = {"Z": {"type": "zero", "maturity": "1Y"}}
    return environment_of(g2risk.load_job(job_with(tmp_path_factory.mktemp("job"), zero, G2PP)))


def value_and_adjustment(leg, environment):
    """In dollars."""
    scheduled = flows_of_legs([(FIRST, leg)], 1, (TERM, OVERNIGHT))["USD"]
    claims = resolve(scheduled, environment.market).fx
    joint = environment.joint
    return fx_values_today(claims, "USD", joint)[0], reset_adjustments(claims, "USD", joint)[0]


class OneNormalAtATime:
    """Path 0 has no noise, and each other has a 1 for one normal. The paths of a lognormal then
    give its exact law."""

    width = size = 2000

    def __init__(self):
        self.first_paths = {}

    def fill(self, days, out):
        out[:] = 0
        count = out.shape[1]
        for normals, each in zip(out, days.tolist(), strict=True):
            first = self.first_paths.setdefault(each, 1 + count * len(self.first_paths))
            normals[:, first : first + count] = np.eye(count)

    def paths(self, centred):
        return centred


class Simulated:
    """Prices on paths of the joint model, from its states alone."""

    def __init__(self, joint, days):
        self.joint = joint
        days = np.unique(days)
        sampler = joint.path_sampler(days, [np.empty(0, np.int64)] * len(days))
        states = (each[-1].copy() for each in sampler.sample(OneNormalAtATime()))
        self.states = dict(zip(days.tolist(), states, strict=True))

    def bond(self, currency, today, maturity):
        model = self.joint.models[currency]
        log_scale, loadings = model.log_bond(today / 365, maturity / 365)
        return np.exp(
            log_scale - loadings @ self.states[today][self.joint.factor_entries(currency)]
        )

    def bank_account(self, currency, today):
        shift = self.joint.models[currency].shift_integral(np.array([today / 365]))
        return np.exp(shift + self.states[today][self.joint.bank_account_entry(currency)])

    def in_euros(self, currency, today, maturity):
        rate = self.joint.exchange_rate(currency, self.states[today])
        return rate * self.bond(currency, today, maturity)

    def reset_value(self, other, amount, pay):
        """In today's dollars, of an amount times the forward rate of the fixing."""
        rate = self.in_euros(other, FIXING, DELIVERY) / self.in_euros("USD", FIXING, DELIVERY)
        deflated = self.in_euros("USD", pay, pay) / self.bank_account("EUR", pay) / SPOTS["USD"]
        return amount * rate * deflated


def lognormal_mean(on_paths):
    centre, *moved = np.log(on_paths)
    return np.exp(centre + np.sum((moved - centre) ** 2) / 2)


@pytest.mark.parametrize("other", ["EUR", "GBP"])
def test_value_and_adjustment_add_up_to_the_mean_on_paths(environment, other):
    days = [FIXING, DELIVERY, *(each for _, *dates in COUPONS.values() for each in dates)]
    paths = Simulated(environment.joint, days)

    def mean(amount, pay):
        return lognormal_mean(paths.reset_value(other, amount, pay))

    cases = {"payment": (payment(FIXING + 2920), mean(1, FIXING + 2920))}
    for name, (index, start, end, pay) in COUPONS.items():
        growth = 1 / paths.bond("USD", start, end)
        if index.overnight:
            growth = paths.bank_account("USD", end) / paths.bank_account("USD", start)
        cases[name] = coupon(index, start, end, pay), mean(growth, pay) - mean(1, pay)
    for name, (flows, expected) in cases.items():
        value, adjustment = value_and_adjustment(resetting(flows, other), environment)
        assert abs(adjustment) > 1e-5, name
        assert adjustment == pytest.approx(expected - value, abs=1e-11), name


def test_a_payment_on_its_delivery_has_no_adjustment(environment):
    value, adjustment = value_and_adjustment(resetting(payment(DELIVERY), "GBP"), environment)
    assert value == pytest.approx(1.2 / 0.9 * np.exp(-RATES["GBP"] * DELIVERY / 365), rel=1e-13)
    assert adjustment == pytest.approx(0, abs=1e-16)


def test_a_notional_is_at_its_published_rate_or_else_at_its_forward(environment):
    market = environment.market
    assert market.fx.pairs[0] == Pair("USD", "EUR")
    published = Fixings(on(-2), np.array([0.8])), market.fx.histories[1]
    market = replace(market, fx=replace(market.fx, histories=published))
    legs = [
        resetting(coupon(TERM, 0, 365, 365), "EUR", fixing=-2, delivery=0),
        resetting(payment(730), "EUR", fixing=363, delivery=365),
    ]
    known, forecast = with_resets_forecast(legs, market)
    assert known.notional == pytest.approx([1 / 0.8])
    assert forecast.amount == pytest.approx([np.exp(RATES["USD"] - RATES["EUR"]) / 0.9])
