"""One suite for every model."""

import runpy
import shutil

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats

from g2risk import SvenssonCurve
from g2risk.cli.main import main
from g2risk.models.catalogue import MODELS
from g2risk.scenarios.draws import BlockDraws
from tests.models.cases import CASES, CURVE, EUROPEAN
from tests.option_books import EVERY_KIND, job_of, prices
from tests.reference import AS_OF
from tests.support import (
    SCENARIOS,
    SHOCKS,
    model_table,
    problems_of,
    run,
    simulation,
    standard_errors,
)

LINEAR = {
    "zero": {"type": "zero", "maturity": "10Y"},
    "ois": EVERY_KIND["swap"] | {"index": "ESTR"},
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def model(case):
    return MODELS[case[0]].of(case[1]).on(CURVE)


@pytest.fixture(scope="module")
def cube(case, tmp_path_factory):
    trades = LINEAR | EUROPEAN
    tables = SHOCKS + "[monte_carlo]\npaths = 2048\n"
    return run(
        job_of(
            tmp_path_factory.mktemp("model"), trades, tables, model=model_table(case[0], **case[1])
        )
    ).load()


@pytest.fixture(scope="module")
def paths(case, tmp_path_factory):
    trades, curve = (
        LINEAR | {"put": EUROPEAN["coupon-put"]},
        "svensson = { beta0 = 0.035, beta1 = -0.012, beta2 = 0.01, tau1 = 4.0 }",
    )
    tables = (
        simulation(8192, '["100D", "500D"]')
        + '[shocks]\nhorizons = ["500D"]\neps1 = [-1, 2]\neps2 = [0]'
    )
    return run(
        job_of(
            tmp_path_factory.mktemp("paths"),
            trades,
            tables,
            curve=curve,
            model=model_table(case[0], **case[1]),
        )
    ).load()


def test_the_catalogue_is_covered():
    assert set(MODELS) <= set(CASES)


def test_todays_bonds_are_the_curve_or_the_models_own(case, model):
    times, (kind, given) = np.array([0.5, 7, 30]), case
    expected = CURVE.discount(times)
    if kind == "vasicek":
        peer = ql.Vasicek(given["x0"], given["k"], given["theta"], given["sigma"])
        expected = [peer.discountBond(0, t, given["x0"]) for t in times]
    elif kind in ("cir", "cir2", "longstaff-schwartz"):
        expected = np.ones(3)
        for k, theta, sigma, x0 in np.column_stack(
            [given[name] for name in ("k", "theta", "sigma", "x0")]
        ):
            scale = sigma**2 if kind == "longstaff-schwartz" else 1
            peer = ql.CoxIngersollRoss(scale * x0, scale * theta, k, sigma)
            expected *= [peer.discountBond(0, t, scale * x0) for t in times]
    assert model.bond_price(0, times, model.mean_state(0.0)[model.layout.factors]) == pytest.approx(
        expected, rel=1e-12
    )


def test_forwards_are_the_slope_of_bonds_and_start_at_the_short_rate(model):
    factors, times = np.array([0.02, 0.01])[: model.layout.factor_count], np.array([2.5, 9])
    slope = (
        np.log(
            model.bond_price(2, times - 1e-5, factors) / model.bond_price(2, times + 1e-5, factors)
        )
        / 2e-5
    )
    assert model.forward_rate(2, times, factors) == pytest.approx(slope, abs=1e-9)
    assert model.forward_rate(2, 2.0, factors) == pytest.approx(
        model.shift(2.0) + factors.sum(), abs=1e-15
    )


def test_forward_volatilities_and_correlations_match_one_days_moves(model):
    sampler = model.path_sampler(np.array([0, 1]), [np.empty(0, int)] * 2)
    factors = np.hstack(
        [
            list(sampler.sample(BlockDraws(1, block, False)))[1][0, model.layout.factors]
            for block in range(30)
        ]
    )
    forwards = model.forward_loadings(0.0, np.array([1.0, 10]))[1] @ factors
    assert forwards.std(axis=1) * np.sqrt(365) == pytest.approx(
        model.forward_volatility(0, [1, 10]), rel=0.02
    )
    assert np.corrcoef(forwards)[0, 1] == pytest.approx(
        model.forward_correlation(0, 1.0, 10.0), abs=0.015
    )


def test_deflated_values_are_martingales(paths):
    deflated = (paths["exposure/value"] * paths["paths/deflator"]).isel(as_of=0)
    for name, steps in (("zero", [0, 1, 2]), ("ois", [0, 1, 2]), ("put", [0, 1])):
        today = paths["valuation/npv"].sel(trade=name).item()
        assert standard_errors(deflated.sel(netting_set=name, step=steps).values, today).max() < 4


def test_simulated_moments_match(model, paths):
    rate, t = paths["paths/short_rate"].values[0, 2], 500 / 365
    assert standard_errors(rate, model.short_rate_mean(t)) < 4
    assert standard_errors((rate - model.short_rate_mean(t)) ** 2, model.short_rate_variance(t)) < 4
    logs = np.log(paths["paths/deflator"].values[0, 2])
    assert standard_errors((logs - logs.mean()) ** 2, model.log_deflator_variance(t)) < 4


def test_a_shock_is_the_factors_quantile(model, paths):
    simulated = paths["paths/state"].values[0, 2, :, 0]
    shocked = model.shocked_states(500 / 365, np.array([500 / 365]), np.array([[-1.0, 2], [0, 0]]))[
        0, 0
    ]
    assert (simulated[:, None] < shocked).mean(axis=0) == pytest.approx(
        stats.norm.cdf([-1, 2]), abs=0.015
    )
    low = model.on(SvenssonCurve(beta0=0.002, beta1=0, beta2=0, tau1=1))
    negative = low.bond_price(500 / 365, 3.0, paths["paths/state"].values[0, 2].T) > 1
    assert low.negative_yield_probability(500 / 365, np.array([3.0])) == pytest.approx(
        negative.mean(), abs=0.02
    )


@pytest.mark.slow
def test_closed_forms_match_monte_carlo(cube):
    assert (
        abs(cube["monte_carlo/npv"] - cube["valuation/npv"]) <= 4 * cube["monte_carlo/npv_stderr"]
    ).all()


@pytest.mark.slow
def test_error_figures_hold_and_say_what_they_are(case, model, cube):
    shocks = cube["shocks"]
    assert (abs(shocks["pnl"] - shocks["taylor"]) <= shocks["error_bound"]).all()
    assert shocks["bound_is_proven"].sel(book="zero").all() == (
        "x0" not in case[1] or case[0] == "vasicek"
    )
    assert shocks["eps2"].values.tolist() == ([0] if model.layout.factor_count == 1 else [-1, 0, 4])
    near = shocks["error_bound"].sel(horizon="10D", book="zero", eps1=2, eps2=0).values[0]
    assert near[1] < 0.1 * near[0]


@pytest.mark.parametrize("kind", ["hull-white", "vasicek", "cir", "cir++"])
def test_options_match_quantlib(tmp_path, kind):
    given = CASES[kind][1]
    ql.Settings.instance().evaluationDate = AS_OF
    curve = ql.YieldTermStructureHandle(ql.FlatForward(AS_OF, 0.02, ql.Actual365Fixed()))
    k, theta, sigma, x0 = map(given.get, ("k", "theta", "sigma", "x0"))
    peer = {
        "hull-white": lambda: ql.HullWhite(curve, given["a"], sigma),
        "vasicek": lambda: ql.Vasicek(x0, k, theta, sigma),
        "cir": lambda: ql.CoxIngersollRoss(x0, theta, k, sigma),
        "cir++": lambda: ql.ExtendedCoxIngersollRoss(curve, theta, k, sigma, x0),
    }[kind]()
    trades = {
        "call": {"type": "bond_call", "strike": 0.9, "expiry": "730D", "maturity": "2190D"},
        "caplet": {
            "type": "cap",
            "index": "PLAIN",
            "rate": 0.025,
            "start": "730D",
            "maturity": "365D",
        },
    }
    expected = [
        peer.discountBondOption(ql.Option.Call, 0.9, 2, 6),
        1.025 * peer.discountBondOption(ql.Option.Put, 1 / 1.025, 2, 3),
    ]
    assert list(
        prices(tmp_path, trades, model=model_table(kind, **given)).values()
    ) == pytest.approx(expected, abs=1e-9)


def test_what_a_model_cannot_price_is_refused_by_name(tmp_path):
    said = problems_of(
        job_of(tmp_path, EVERY_KIND, model=model_table("cir++", **CASES["cir++"][1]))
    )
    assert "'bermudan' (row 12): the model cir++ has no Bermudan pricing" in said
    assert (
        "'overnight-cap' (row 4): the model cir++ has no pricing of options on compounded" in said
    )


@pytest.mark.slow
def test_the_example_runs_one_book_under_all_and_diff_tells_them_apart(tmp_path, capsys):
    folder = shutil.copytree(SCENARIOS / "all-models", tmp_path / "all")
    with pytest.warns(UserWarning, match="own curve"):
        runpy.run_path(str(folder / "compare.py"))
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == list(CASES)[
        :-1
    ]
    g2pp, twin, one = (
        str(folder / f"cubes/{kind}.zarr") for kind in ("g2++", "hull-white-2f", "hull-white")
    )
    assert main(["diff", g2pp, g2pp]) == 0
    assert main(["diff", g2pp, twin, "--only", "valuation", "--rtol", "0.05"]) == 0
    capsys.readouterr()
    assert main(["diff", g2pp, one, "--atol", "0.001"]) == 1
    lines = capsys.readouterr().out.splitlines()
    sizes = [abs(float(line.split()[-2].replace(",", ""))) for line in lines if "as_of=" in line]
    assert sizes == sorted(sizes, reverse=True)
    assert {"model/rho is only in the first", "paths: only the first has factor y"} <= set(lines)
    assert any("valuation/npv" in line and "trade=swaption" in line for line in lines)
