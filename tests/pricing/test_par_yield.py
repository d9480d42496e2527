"""Swaptions that are settled on the par-yield annuity."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from g2risk import load_job
from g2risk.market.shifts import zero_rate_shifts
from g2risk.pricing.options.on_day import options_on_day
from g2risk.pricing.options.pricer import option_pricer
from g2risk.pricing.revaluation import first_derivatives, value_changes
from g2risk.pricing.settings import PricingSettings
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from tests import reference
from tests.credit_jobs import CDS, agreements, credit
from tests.option_books import EVERY_KIND, job_of
from tests.pricing.par_yield_reference import Swaption, gaussian_value, square_root_value
from tests.pricing.support import daily_states, days_of, flows_and_model
from tests.pricing.test_daily_values import both_values
from tests.reference import AS_OF, Textbook
from tests.support import (
    FERRANTI,
    PARAMETERS,
    cli,
    model_table,
    problems_of,
    run,
    simulation,
    standard_errors,
)

EXACT = PricingSettings()
SWAPTIONS = {
    "payer": Swaption(),
    "receiver": Swaption(omega=-1),
    "spread": Swaption(spread=0.01, rate=0.035),
    "negative": Swaption(omega=-1, rate=-0.005),
    "overnight": Swaption(omega=-1, index="ESTR", rate=0.019, spread=-0.001),
    "stub": Swaption(maturity="2031-07-20"),
    "semiannual": Swaption(fixed_months=6, index="EURIBOR-3M"),
    "long notice": Swaption(expiry="2022-03-01"),
    "tomorrow": Swaption(expiry="2021-03-02", start="2021-03-04", maturity="2031-03-04"),
    "30 into 30": Swaption(-1, expiry="2051-03-02", start="2051-03-06", maturity="2081-03-06"),
    "amortising": Swaption(halved="2029-01-01"),
}
ROWS = {name: swaption.row for name, swaption in SWAPTIONS.items()}
AMORTISED = {
    "files": {"notionals.csv": "id,date,notional\namortising,2029-01-01,0.5\n"},
    "portfolio": 'notionals = "notionals.csv"',
}
HULL_WHITE = model_table("hull-white", a=0.01, sigma=0.012)
CIR = {"k": 0.1, "theta": 0.04, "sigma": 0.05, "x0": 0.025}
CIR2 = {"k": [0.1, 0.6], "theta": [0.04, 0.02], "sigma": [0.05, 0.07], "x0": [0.025, 0.01]}
slow = pytest.mark.slow


def values_of(folder, trades, pricing=EXACT, **options):
    return values_today(*flows_and_model(job_of(folder, trades, **options)), pricing)


@pytest.mark.parametrize(
    ("table", "parameters"),
    [
        (model_table(), PARAMETERS),
        pytest.param(model_table(**FERRANTI), FERRANTI, marks=slow),
        pytest.param(
            HULL_WHITE, {"a": 1, "sigma": 0, "b": 0.01, "eta": 0.012, "rho": 0}, marks=slow
        ),
    ],
    ids=["g2++", "ferranti", "hull-white"],
)
def test_gaussian_prices_against_quadrature(tmp_path, table, parameters):
    expected = [gaussian_value(each, Textbook(**parameters)) for each in SWAPTIONS.values()]
    values = values_of(tmp_path, ROWS, model=table, **AMORTISED)
    assert values == pytest.approx(expected, abs=1e-11)


@slow
@pytest.mark.parametrize(("kind", "parameters"), [("cir++", CIR), ("cir2++", CIR2)])
def test_square_root_prices_against_quadrature(tmp_path, kind, parameters):
    job = job_of(tmp_path, ROWS, model=model_table(kind, **parameters), **AMORTISED)
    flows, model = flows_and_model(job)
    by_factor = {name: np.atleast_1d(value) for name, value in parameters.items()}
    expected = [square_root_value(each, model, **by_factor) for each in SWAPTIONS.values()]
    assert values_today(flows, model, EXACT) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("spread", [0.0, 0.01])
def test_with_no_volatility_it_is_quantlibs_par_yield_curve_settlement(tmp_path, spread):
    """QuantLib compounds once a year, where we do so over each period's own accrual."""
    swaption = Swaption(rate=0.0, spread=spread)
    ql.Settings.instance().evaluationDate = AS_OF

    def curve(rate):
        return ql.YieldTermStructureHandle(ql.FlatForward(AS_OF, rate, ql.Actual365Fixed()))

    def schedule(months):
        periods = swaption.periods(months)
        return ql.Schedule([periods[0][0], *(end for _, end, _, _ in periods)])

    index = ql.Euribor6M(curve(reference.PROJECTION[swaption.index]))
    fixed = schedule(12), swaption.rate, reference.THIRTY
    floating = schedule(6), index, swaption.spread, reference.ACT360
    option = ql.Swaption(
        ql.VanillaSwap(ql.Swap.Payer, 1.0, *fixed, *floating),
        ql.EuropeanExercise(swaption.expiry_date),
        ql.Settlement.Cash,
        ql.Settlement.ParYieldCurve,
    )
    calm = ql.QuoteHandle(ql.SimpleQuote(1e-8))
    option.setPricingEngine(ql.BachelierSwaptionEngine(curve(reference.DISCOUNT), calm))
    model = model_table("hull-white", a=0.05, sigma=0)
    (value,) = values_of(tmp_path, {"option": swaption.row}, model=model)
    assert value == pytest.approx(option.NPV(), rel=2e-6)


def test_a_swap_rate_of_zero_discounts_nothing(tmp_path):
    row = Swaption(omega=-1, rate=0.01).row
    calm = model_table("hull-white", a=0.05, sigma=0)
    options = {"with_market": False, "curve": "flat = 0.0", "model": calm}
    assert values_of(tmp_path, {"receiver": row}, **options) == pytest.approx([0.01 * 3601 / 360])


def test_it_changes_no_other_option_and_takes_no_approximation(tmp_path):
    others = {name: EVERY_KIND[name] for name in ("payer", "cash", "zero-call")}
    mixed = {"first": ROWS["spread"], **others, "sold": ROWS["spread"] | {"side": "short"}}
    (alone,) = values_of(tmp_path / "alone", {"first": ROWS["spread"]})
    for method in ("exact", "schrager-pelsser"):
        first, *rest, sold = values_of(tmp_path / "mixed", mixed, PricingSettings(method))
        assert rest == list(values_of(tmp_path / "others", others, PricingSettings(method)))
        assert first == -sold == pytest.approx(alone, abs=1e-15)


def test_a_bermudan_is_refused_by_name(tmp_path):
    bermudan = EVERY_KIND["bermudan"] | {"settlement": "par yield"}
    trades = {"B1": bermudan, "B2": bermudan | {"start": "2020-01-20"}, "cap": EVERY_KIND["cap"]}
    problem = problems_of(job_of(tmp_path, trades))
    assert "'B2' (row 3): the model g2++ has no par-yield settlement of a Bermudan" in problem


def test_its_value_is_its_own_among_trades_that_are_scheduled_apart_or_worth_nothing(tmp_path):
    rolling = ROWS["stub"] | {"expiry": "1Y", "start": "", "maturity": "7Y", "rate": "par"}
    trades = {
        "expired": ROWS["payer"] | {"expiry": "2021-02-01"},
        "today": ROWS["payer"] | {"expiry": "2021-03-01"},
        "repaid": ROWS["payer"],
        "cash": EVERY_KIND["cash"],
        "rolling": rolling,
        "receiver": ROWS["receiver"],
    }
    repaid = AMORTISED | {"files": {"notionals.csv": "id,date,notional\nrepaid,2024-03-05,0\n"}}
    alone = [values_of(tmp_path / name, {name: trades[name]})[0] for name in list(trades)[3:]]
    assert values_of(tmp_path, trades, **repaid) == pytest.approx([0, 0, 0, *alone], abs=1e-15)


@pytest.mark.parametrize(
    "table",
    [model_table(), pytest.param(model_table("cir++", **CIR), marks=slow)],
    ids=["g2++", "cir++"],
)
def test_scenarios_and_dv01_against_markets_that_are_shifted(tmp_path, table):
    trades = {"cash": EVERY_KIND["cash"], "lagged": Swaption(index="ESTR", lag=5).row}
    trades |= {name: ROWS[name] for name in ("receiver", "spread", "stub")}
    trades["sold"] = ROWS["long notice"] | {"side": "short"}
    job = load_job(job_of(tmp_path, trades, model=table))
    market = job.market.on(int(job.dates[0]))
    scheduled = schedule_trades(job.portfolio.trades, job.portfolio.indices)
    flows = resolve_trades(scheduled, market)
    model = job.model.parameters().on(market.base.discount)
    knots = np.array([1.0, 4.0, 12.0])

    def revalued(move):
        shifted = zero_rate_shifts(market, knots, move[None]).applied(market)
        return values_today(
            resolve_trades(scheduled, shifted), model.on(shifted.base.discount), EXACT
        )

    moves = np.random.default_rng(1).normal(0, 0.004, (3, len(market.base.by_name), len(knots)))
    changes = value_changes(flows, market, model, EXACT, zero_rate_shifts(market, knots, moves))
    expected = [revalued(move) - revalued(0 * move) for move in moves]
    assert np.abs(changes.T - expected).max() < 1e-13

    small = zero_rate_shifts(market, knots, moves / 1000)
    (slopes,) = first_derivatives(flows, market, model, EXACT, [small])
    expected = [(revalued(move) - revalued(-move)) / 2 for move in moves / 1000]
    assert slopes == pytest.approx(np.transpose(expected), rel=1e-5)


@pytest.mark.parametrize("name", ["spread", "receiver"])
def test_the_cash_is_that_of_the_state_on_the_exercise_day(tmp_path, name):
    swaption = SWAPTIONS[name]
    flows, model = flows_and_model(job_of(tmp_path, {name: swaption.row}))
    states = np.random.default_rng(2).normal(0, 0.025, (3, 40))
    expiry = swaption.expiry_date
    cash = swaption.cash(lambda maturity: Textbook(**PARAMETERS).bond(expiry, maturity, states))

    def history(days):
        return np.array([states * (day == expiry - AS_OF) for day in days]).reshape(-1, 3, 40)

    pricer = option_pricer(flows, model, EXACT)
    (paid,) = options_on_day(pricer, expiry - AS_OF + 30, with_cash=True)(history)
    assert paid == pytest.approx(np.maximum(cash, 0), abs=1e-13)
    assert not options_on_day(pricer, expiry - AS_OF)(history).any()


@slow
def test_values_on_paths_against_quadrature(tmp_path):
    names = ["receiver", "spread"]
    tables = simulation(1024, '["1Y", "2024-02-01", "2024-02-29", "2024-03-01"]')
    cube = run(job_of(tmp_path, {name: ROWS[name] for name in names}, tables))
    steps = days_of(cube["exposure/date"])
    state_on = daily_states(PARAMETERS, steps, 6)
    for name in names:
        values = cube["exposure/value"].sel(netting_set=name).values[0]
        for step in (1, 2, 3):
            date = AS_OF + steps[step]
            expected = [
                gaussian_value(SWAPTIONS[name], Textbook(**PARAMETERS), date, state)
                for state in state_on(date).T
            ]
            assert values[step, :6] == pytest.approx(expected, abs=1e-6)
        assert not values[4].any()


@slow
@pytest.mark.parametrize(
    "table", [model_table(), HULL_WHITE, model_table("cir++", **CIR)], ids=["g2++", "hw", "cir++"]
)
def test_it_is_a_martingale_and_its_simulated_cash_has_its_price(tmp_path, table):
    """Deep in the money, the plain cash price is many standard errors away."""
    deep = Swaption(rate=-0.02, maturity="2044-03-05").row
    trades = {"deep": deep, "receiver": ROWS["receiver"], "cash": deep | {"settlement": "cash"}}
    tables = simulation(8192, '["1Y", "2024-02-29"]') + "[monte_carlo]\npaths = 16384\n"
    cube = run(job_of(tmp_path, trades, tables, model=table))
    price = cube["valuation/npv"].squeeze()
    deflated = (cube["exposure/value"] * cube["paths/deflator"]).sel(step=[1, 2]).squeeze()
    for name in trades:
        samples = deflated.sel(netting_set=name).values
        assert standard_errors(samples, price.sel(trade=name).item()).max() < 4
    samples = deflated.sel(netting_set="deep").values
    assert standard_errors(samples, price.sel(trade="cash").item()).min() > 8
    simulated = cube["monte_carlo"]
    assert (abs(simulated["npv"] - price) < 4 * simulated["npv_stderr"]).all()


@slow
def test_values_on_daily_paths_are_those_of_the_steps(tmp_path):
    deep = Swaption(rate=-0.02, expiry="2022-01-20", start="2022-01-24", maturity="2042-01-24")
    trades = {"deep": deep.row, "receiver": replace(deep, omega=-1, rate=0.026).row}
    daily, at_steps = (each.mean(axis=-1) for each in both_values(tmp_path, trades, model_table()))
    assert daily[0] == pytest.approx(at_steps[0], rel=2e-4)
    assert daily[1] == pytest.approx(at_steps[1], rel=0.01)


# A swap of one period has the constant ratio 1 / basis, and here the basis is 10% for a year.
ONE_PERIOD = {"type": "payer_swaption", "index": "ESTR", "rate": "12.4%", "notional": 1e6}
ONE_PERIOD |= {"start": "2022-03-08", "maturity": "2023-03-08"}
BASIS = np.exp(0.1)


def one_period_job(folder, trades, tables, as_of="2021-03-01", **files):
    dates = pd.bdate_range(end="2021-03-01", periods=45)
    moves = np.random.default_rng(0).normal(0, 3e-4, (len(dates), 3)).cumsum(axis=0)
    rates = pd.DataFrame(moves + np.array([0.012, 0.018, 0.024]), dates, ["1Y", "3Y", "10Y"])
    for name, table in {"discount": rates, "estr": rates + 0.1}.items():
        files[name] = table.to_csv(index_label="date")
    return job_of(
        folder,
        trades,
        '[curves.ESTR]\nfile = "estr.csv"\nquotes = "zero"\n' + tables,
        with_market=False,
        files=CDS | {f"{name}.csv": text for name, text in files.items()},
        curve='file = "discount.csv"\nquotes = "zero"',
        as_of=as_of,
    )


@slow
def test_every_group_takes_a_swap_of_one_period_as_cash_on_a_smaller_notional(tmp_path):
    tables = (
        '[shocks]\nhorizons = ["1B", "10D"]\neps1 = [-3, 0, 2]\neps2 = [-1, 0, 4]\n'
        '[risk]\nbacktest = true\n[risk.historical]\nwindow = "35B"\n'
        '[risk.stress]\nunit = "bp"\nparallel = [100, -100]\ntwist = [50]\n'
        "[monte_carlo]\npaths = 1024\n"
        + simulation(1024, '["3D", "6M", "2Y"]')
        + credit()
        + agreements(["soon"])
        + agreements(["later"], 'threshold = 500\nmargin_period = "10B"')
    )

    def figures(name, **terms):
        later = ONE_PERIOD | terms
        trades = {"later": later, "soon": later | {"expiry": "2021-03-05", "side": "short"}}
        cube = run(one_period_job(tmp_path / name, trades, tables, "[2021-02-26, 2021-03-01]"))
        return {
            f"{group}/{variable}": values
            for group, node in cube.children.items()
            for variable, values in node.data_vars.items()
            if values.dtype.kind == "f"
        }

    expected = figures("cash", settlement="cash")
    actual = figures("par", settlement="par yield", notional=1e6 * BASIS)
    for each in (expected, actual):  # a shift of one curve alone moves the basis
        each["risk/dv01"] = each["risk/dv01"].sum("curve")
    assert {"backtest/realised_pnl", "risk/historical_var", "xva/cva"} <= set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(actual[name], values, rtol=1e-4, atol=0.02, err_msg=name)


@slow
def test_it_is_hedged_by_its_twin(tmp_path):
    twin = ONE_PERIOD | {"id": "twin", "side": "long", "settlement": "cash"}
    job = one_period_job(
        tmp_path,
        {"option": ONE_PERIOD | {"settlement": "par yield"}},
        '[shocks]\nhorizons = ["10D"]\n[hedge]\nfile = "candidates.csv"\n',
        candidates=pd.DataFrame([twin]).to_csv(index=False),
    )
    assert cli("hedge", job, "-o", tmp_path / "hedges.csv").returncode == 0
    (hedge,) = pd.read_csv(tmp_path / "hedges.csv").itertuples()
    assert (hedge.side, hedge.notional) == ("short", pytest.approx(1e6 / BASIS, rel=1e-3))
