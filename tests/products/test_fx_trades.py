"""FX forwards and options, against formulas and QuantLib."""

import copy

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.integrate import quad

import g2risk
from g2risk.cashflows.fx import FxOptions
from g2risk.models.fx import FxParameters, FxVolatility
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.today import option_values
from tests.currency_jobs import (
    FX,
    G2PP,
    G2PP_CORRELATIONS,
    HULL_WHITE,
    HULL_WHITE_CORRELATIONS,
    RATES,
    table,
)
from tests.support import problems_of
from tests.trades_in_currencies import (
    SPOTS,
    alone,
    environment_of,
    figures,
    flows,
    job_with,
    warnings_of,
)

DAYS = 1828  # to the maturity
YEARS = DAYS / 365
FORWARD = {
    "type": "fx_forward",
    "currency": "USD",
    "pair": "USDEUR",
    "strike": 0.8,
    "maturity": "2030-01-17",
}
CALL = FORWARD | {"type": "fx_call"}
PUT = FORWARD | {"type": "fx_put"}


def in_euros(currency, years=YEARS):
    """Today's value of one unit that is paid later."""
    return SPOTS[currency] * np.exp(-RATES[currency] * years)


def variance_by_quadrature(unit, price, models, volatility):
    """Of the log forward. Its volatility is the spot's, plus one bond's, less the other's."""
    stated = table(G2PP_CORRELATIONS if models is G2PP else HULL_WHITE_CORRELATIONS)
    stated = stated.set_index(stated.columns[0]).astype(float)

    def correlation(first, second):
        if first in stated and second in stated:
            return stated[first][second]
        if first == second:
            return 1.0
        is_own = first[:4] == second[:4]
        return models[first[:3]]["rho"] if is_own else 0.0

    def rate_of_variance(time):
        exposures = {}
        for currency, sign in ((unit, 1), (price, -1)):
            model = models[currency]
            if currency != "EUR":
                exposures[f"{currency}EUR"] = sign * volatility(currency, time)
            for factor, speed, size in (("x", "a", "sigma"), ("y", "b", "eta")):
                if speed in model:
                    duration = (1 - np.exp(-model[speed] * (YEARS - time))) / model[speed]
                    exposures[f"{currency}.{factor}"] = -sign * model[size] * duration
        items = exposures.items()
        return sum(u * v * correlation(i, j) for i, u in items for j, v in items)

    return quad(rate_of_variance, 0, YEARS, points=[1, 3], epsabs=1e-14)[0]


def black(kind, unit, price, strike, variance):
    """In euros."""
    forward = in_euros(unit) / in_euros(price)
    return ql.blackFormula(kind, strike, forward, np.sqrt(variance), in_euros(price))


@pytest.mark.parametrize("models", [HULL_WHITE, G2PP], ids=["hull-white", "g2++"])
def test_options_have_the_variance_of_their_forward(tmp_path, models):
    strikes = {"USDEUR": 0.85, "EURGBP": 0.8, "GBPUSD": 1.4, "USDGBP": 0.7}
    kinds = {"fx_call": ql.Option.Call, "fx_put": ql.Option.Put}
    trades, expected = {}, []
    for pair, strike in strikes.items():
        unit, price = pair[:3], pair[3:]
        variance = variance_by_quadrature(unit, price, models, lambda c, _: FX[c]["volatility"])
        for name, kind in kinds.items():
            cells = {"type": name, "currency": unit, "pair": pair, "strike": strike}
            trades[pair + name] = FORWARD | cells
            expected.append(black(kind, unit, price, strike, variance))
    np.testing.assert_allclose(figures(job_with(tmp_path, trades, models))["npv"], expected, 1e-10)


def test_stepped_volatilities_count_while_they_hold(tmp_path):
    joint = environment_of(g2risk.load_job(job_with(tmp_path, {"C": CALL}, G2PP))).joint
    stepped = FxVolatility((0.2, 0.1, 0.05), (1.0, 3.0)), FxVolatility((0.06, 0.12), (3.0,))
    joint = JointModel(
        joint.models, joint.rates, FxParameters(stepped, joint.parameters.correlations)
    )

    def volatility(currency, time):
        if currency == "GBP":
            return 0.06 if time < 3 else 0.12
        return 0.2 if time < 1 else 0.1 if time < 3 else 0.05

    option = FxOptions(np.array(["GBP"]), np.array([DAYS]), np.array([1.3]), np.ones(1))
    variance = variance_by_quadrature("GBP", "USD", G2PP, volatility)
    expected = black(ql.Option.Call, "GBP", "USD", 1.3, variance)
    assert SPOTS["USD"] * option_values(option, "USD", joint) == pytest.approx(expected, rel=1e-10)


def test_with_still_rates_an_option_is_garman_and_kohlhagens(tmp_path):
    still = {name: model | {"sigma": 1e-12} for name, model in HULL_WHITE.items()}
    value = figures(job_with(tmp_path, {"P": PUT}, still))["npv"]["P"]
    today, day_count = ql.Date(15, 1, 2025), ql.Actual365Fixed()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        foreign, domestic = (
            ql.YieldTermStructureHandle(ql.FlatForward(today, RATES[name], day_count))
            for name in ("USD", "EUR")
        )
        volatility = ql.BlackConstantVol(today, ql.NullCalendar(), 0.10, day_count)
        process = ql.GarmanKohlagenProcess(
            ql.makeQuoteHandle(0.9), foreign, domestic, ql.BlackVolTermStructureHandle(volatility)
        )
        payoff = ql.PlainVanillaPayoff(ql.Option.Put, 0.8)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + DAYS))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        assert value == pytest.approx(option.NPV(), rel=1e-9)


def test_parity_and_the_other_ways_to_write_a_trade(tmp_path):
    trades = {
        "forward": FORWARD,
        "call": CALL | {"exercise": "european", "settlement": "physical", "expiry": "2030-01-17"},
        "put": PUT,
        "inverse": CALL | {"pair": "eur/usd", "strike": 1.25},
        "on-euros": PUT | {"currency": "eur", "notional": 0.8},
        "sold": FORWARD | {"type": "FX Fwd", "side": "Sold"},
        "negative": CALL | {"type": "FX Call Option", "side": "", "notional": -1},
        "at-par": FORWARD | {"pair": "GBPUSD", "strike": "par"},
        "par-call": CALL | {"pair": "GBPUSD", "strike": "par"},
        "par-put": PUT | {"pair": "GBPUSD", "strike": "ATMF"},
        "struck": PUT | {"pair": "GBPUSD", "strike": in_euros("GBP") / in_euros("USD")},
        "paid": CALL | {"premium": 0.05, "premium_date": "2026-01-15"},
        "paid-in-pounds": CALL
        | {"premium": 0.05, "premium_date": "2026-01-15", "premium_currency": "gbp"},
        "expired": CALL | {"maturity": "2025-01-15"},
    }
    job = job_with(tmp_path, trades, G2PP)
    npv = figures(job)["npv"]
    forward, call = in_euros("USD") - 0.8 * in_euros("EUR"), npv["call"]
    expected = {
        "forward": forward,
        "put": call - forward,
        "inverse": call,
        "on-euros": call,
        "sold": -forward,
        "negative": -call,
        "at-par": 0,
        "par-call": npv["struck"],
        "par-put": npv["struck"],
        "paid": call - 0.05 * in_euros("USD", 1),
        "paid-in-pounds": call - 0.05 * in_euros("GBP", 1),
        "expired": 0,
    }
    assert npv[list(expected)].to_dict() == pytest.approx(expected, abs=1e-13)
    listed = flows(job)
    totals = listed.groupby("id")["present_value"].sum().reindex(npv.index, fill_value=0)
    np.testing.assert_allclose(totals, npv, atol=1e-13)
    shown = listed.loc["inverse", ["kind", "currency", "notional", "rate"]]
    assert shown.tolist() == ["fx call", "EUR", 0.8, 0.8]


def test_dates_follow_tenors_and_calendars(tmp_path):
    trades = {
        "tenor": FORWARD | {"maturity": "2M"},  # a Saturday
        "rolled": FORWARD | {"maturity": "2M", "calendar": "TARGET"},
        "from-spot": CALL | {"start": "2D", "maturity": "1Y", "calendar": "TARGET+New York"},
        "lagged": FORWARD | {"maturity": "2M", "calendar": "TARGET", "payment_lag": 2},
        "traded": PUT | {"maturity": "6M", "trade_date": "2024-12-02"},
    }
    dates = flows(job_with(tmp_path, trades)).groupby("id", sort=False)["pay_date"].max()
    expected = ["2025-03-15", "2025-03-17", "2026-01-20", "2025-03-19", "2025-06-02"]
    assert dates.dt.strftime("%Y-%m-%d").tolist() == expected


def test_a_strike_may_be_large_beside_a_bonds_price_in_percent(tmp_path):
    bond_call = {"type": "bond_call", "expiry": "1Y", "maturity": "2Y", "strike": "95%"}
    job = job_with(tmp_path, {"F": FORWARD | {"pair": "EURUSD", "strike": 160}, "B": bond_call})
    job["currencies"]["USD"]["fx"]["spot"] = 1 / 155
    loaded = g2risk.load_job(job)
    assert loaded.portfolio.trades.by_column["strike"].tolist() == [160, 0.95]
    assert "strike" not in "".join(loaded.warnings)


def test_each_fault_names_its_row_and_column(tmp_path):
    cases = [
        ({"currency": ""}, "currency: it is empty; say whether the notional is in USD or in EUR"),
        ({"currency": "GBP"}, "currency: GBP is not in the pair USDEUR"),
        ({"pair": ""}, "pair: it is empty"),
        ({"pair": "USDUSD"}, "pair: 'USDUSD' is not a pair of two currencies"),
        ({"pair": "USDJPY"}, "pair: JPY is not one of the job's currencies, EUR, USD, GBP; give"),
        ({"strike": ""}, "strike: it is empty"),
        ({"strike": "0"}, "strike: '0' is not an exchange rate"),
        ({"strike": "-0.8"}, "strike: '-0.8' is not an exchange rate"),
        ({"strike": "2%"}, "strike: '2%' is not an exchange rate"),
        ({"rate": "0.1"}, "rate: a fx_call has none"),
        ({"index": "SOFR"}, "index: a fx_call has none"),
        ({"exercise": "bermudan"}, "type: an FX option is European"),
        ({"expiry": "2030-01-15"}, "expiry: an FX option expires and is paid on its maturity"),
        ({"premium_currency": "CHF"}, "premium_currency: CHF is not one of the job's"),
        ({"strike": "par", "trade_date": "2025-01-02"}, "strike: par is struck on each as-of"),
    ]
    problems = problems_of(job_with(tmp_path, {n: CALL | c for n, (c, _) in enumerate(cases)}))
    for row, (_, cause) in enumerate(cases):
        assert f"row {row}, {cause}" in problems


def test_doubtful_and_lost_cells_are_named(tmp_path):
    trades = {
        "upside-down": FORWARD | {"pair": "GBPUSD", "strike": 0.76},
        "pips": FORWARD | {"strike": 9000},
        "far-out": PUT | {"pair": "GBPEUR", "currency": "GBP", "strike": 0.95},
        "late": CALL | {"payment_lag": 2},
        "coupons": FORWARD | {"fixed_frequency": "6M", "premium": 5},
    }
    warnings = warnings_of(job_with(tmp_path, trades))
    assert "upside-down looks inverted; GBPUSD is the price of one GBP in USD, now 1.33" in warnings
    assert "the strike of pips is far from the spot" in warnings
    assert "far-out" not in warnings
    assert "'payment_lag' is ignored for late" in warnings
    assert "'fixed_frequency' is ignored for coupons" in warnings
    assert "'premium' is ignored for coupons" in warnings


def test_a_job_of_one_currency_refuses_or_skips_them_and_keeps_its_own_pair(tmp_path):
    zero = {"type": "zero", "maturity": "1Y"}
    job = alone(job_with(tmp_path, {"Z": zero, "F": FORWARD | {"currency": "EUR"}}), "EUR")
    cause = "type: 'fx_forward' needs two currencies, and the job has no [currencies] table"
    assert f"row 1, {cause}" in problems_of(job)
    skipping = copy.deepcopy(job)
    skipping["portfolio"]["skip_unsupported"] = True
    assert [each.reason for each in g2risk.load_job(skipping).portfolio.skipped] == [cause]

    with_own, without = (
        alone(job_with(tmp_path, {"Z": zero | cells}), "EUR") for cells in ({"pair": "A-17"}, {})
    )
    assert "the column 'pair' is ignored for Z" in warnings_of(with_own)
    pd.testing.assert_frame_equal(figures(with_own), figures(without))
