"""Scenarios in one batch, and derivatives with no bump, against markets that really are shifted."""

from dataclasses import replace

import numpy as np
import pytest

from g2risk import load_job
from g2risk.batch.inputs import environment_source
from g2risk.market.shifts import zero_rate_shifts
from g2risk.pricing.par_rates import rates_with_par
from g2risk.pricing.revaluation import first_derivatives, value_changes
from g2risk.pricing.settings import PricingSettings
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from tests.option_books import EVERY_KIND, FORWARD, job_of

KNOTS = np.array([1.0, 4.0, 8.0])
SPOT = {"index": "EURIBOR-6M", "rate": "par", "start": "2021-03-03", "maturity": "3Y"}
DECIDED_TODAY = {
    "european-today": {"type": "payer_swaption", **SPOT},
    "bermudan-today": {"type": "payer_swaption", "exercise": "bermudan", **SPOT, "rate": "1.2%"},
    "cap-today": {"type": "cap", **SPOT, "rate": "2%"},
    "digital-today": {"type": "digital_cap", "payout": "1%", **SPOT, "rate": "2.1%"},
}
TRADES = EVERY_KIND | DECIDED_TODAY
TRADES["lagged"] = {"type": "payer_swaption", **FORWARD, "index": "ESTR", "payment_lag": 5}
IS_BERMUDAN = np.array(["bermudan" in name for name in TRADES])
# The projection curve is the discount curve's twin, so coupons cancel until one is shifted.
TABLES = """[curves.EURIBOR-6M]
flat = 0.02
[fixings.EURIBOR-6M]
file = "past.csv"
[fixings.ESTR]
file = "past.csv"
"""
PAST = "date,rate\n" + "".join(
    f"{date},0.021\n" for date in np.arange("2020-11-02", "2021-02-27", dtype="M8[D]")
)


class Book:
    def __init__(self, folder):
        job = load_job(job_of(folder, TRADES, TABLES, False, {"past.csv": PAST}))
        as_of = int(job.dates[0])
        environment = environment_source(job).on(as_of)
        self.market = environment.market
        self.model = environment.model
        trades, indices = job.portfolio.trades, job.portfolio.indices
        struck = replace(trades, rate=rates_with_par(trades, indices, self.market))
        self.scheduled = schedule_trades(struck, indices)
        self.flows = resolve_trades(self.scheduled, self.market)

    def revalued(self, moves, pricing):
        """(trades, scenarios), with the trades resolved again on each shifted market."""
        values = []
        for move in moves:
            market = zero_rate_shifts(self.market, KNOTS, move[None]).applied(self.market)
            flows = resolve_trades(self.scheduled, market)
            values.append(values_today(flows, self.model.on(market.base.discount), pricing))
        return np.transpose(values)

    def derivatives(self, moves, pricing):
        shifts = zero_rate_shifts(self.market, KNOTS, moves)
        return first_derivatives(self.flows, self.market, self.model, pricing, [shifts])[0]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return Book(tmp_path_factory.mktemp("book"))


@pytest.mark.parametrize("swaptions", ["exact", "schrager-pelsser"])
def test_scenarios_are_full_revaluations(book, swaptions):
    moves = np.random.default_rng(1).normal(0, 0.004, (4, 2, 3))
    moves[0] = 0
    moves[1] = 0.02
    shifts = zero_rate_shifts(book.market, KNOTS, moves)
    pricing = PricingSettings(swaptions)
    changes = value_changes(book.flows, book.market, book.model, pricing, shifts)
    values = book.revalued(moves, PricingSettings(swaptions, tolerance=1e-9))
    errors = abs(changes - (values - values[:, :1])).max(axis=1)
    assert errors[~IS_BERMUDAN].max() < 1e-11
    assert errors[IS_BERMUDAN].max() < pricing.tolerance


@pytest.mark.parametrize("swaptions", ["exact", "schrager-pelsser"])
def test_derivatives_match_small_bumps(book, swaptions):
    bumps = 1e-6 * np.eye(6).reshape(6, 2, 3)
    converged = PricingSettings(swaptions, tolerance=1e-9)
    expected = (book.revalued(bumps, converged) - book.revalued(-bumps, converged)) / 2
    errors = abs(book.derivatives(bumps, PricingSettings(swaptions)) - expected).max(axis=1) / 1e-6
    assert errors[~IS_BERMUDAN].max() < 1e-7
    assert errors[IS_BERMUDAN].max() < 1e-3


def test_a_swaption_that_expires_today_at_par_has_half_the_slope_of_its_swap(book):
    parallel = np.full((1, 2, 3), 1e-4)
    row = list(TRADES).index("european-today")
    in_the_money = book.revalued(parallel, PricingSettings())[row]
    assert in_the_money > 2e-4
    assert book.derivatives(parallel, PricingSettings())[row] == pytest.approx(in_the_money / 2)
