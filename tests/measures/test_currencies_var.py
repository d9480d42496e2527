"""Shock grids and model VaR in several currencies."""

import numpy as np
import pytest
from scipy.stats import norm

import g2risk
from tests.currency_jobs import FX, G2PP, HULL_WHITE, MIXED, MIXED_LEGS, RATES, currency_job, table

pytestmark = pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")

SHOCKS = {
    "horizons": ["10D"],
    "eps1": [-2.0, 0.0, 1.0],
    "eps2": [-1.0, 0.0, 3.0],
    "per_trade": True,
}
HEADER = "id,book,type,side,currency,notional,rate,start,maturity,index,pair,strike\n"


def run(job):
    return g2risk.run(job, workers=0).isel(as_of=0)


def test_a_currencys_grid_is_that_of_a_job_in_it_alone(tmp_path):
    book = HEADER + (
        "S,A,swap,payer,USD,10m,4%,2025-01-21,10Y,SOFR,,\n"
        "C,B,cap,long,USD,10m,4%,2025-06-17,5Y,USD-LIBOR-3M,,\n"
    )
    sections = {"shocks": SHOCKS, "risk": {"dv01": False}}
    job = currency_job(tmp_path, book, None, G2PP, **sections)
    alone = {"as_of": job["as_of"], "curves": {"discount": {"flat": RATES["USD"]}}}
    alone = run(alone | {"model": G2PP["USD"], "portfolio": job["portfolio"], **sections})
    joint = run(job)
    amounts = "pnl", "taylor", "error_bound", "domain_bound", "trade_pnl"
    for path in [
        *(f"shocks/{name}" for name in amounts),
        "sensitivities/sensitivity",
        "risk/worst_loss",
    ]:
        expected = FX["USD"]["spot"] * alone[path]
        np.testing.assert_allclose(joint[path].sel(currency="USD"), expected, rtol=1e-9, atol=1e-6)
        assert not joint[path].sel(currency=["EUR", "GBP"]).any()
    for name in "zero_rate", "bound_is_proven", "negative_rate_probability":
        np.testing.assert_array_equal(
            joint["shocks"][name].sel(currency="USD"), alone["shocks"][name]
        )


def test_a_call_less_a_put_moves_as_a_forward_under_each_currencys_shocks(tmp_path):
    book = HEADER + (
        "C,OPTIONS,fx_call,long,GBP,1m,,,2030-01-17,,GBPUSD,1.3\n"
        "P,OPTIONS,fx_put,short,GBP,1m,,,2030-01-17,,GBPUSD,1.3\n"
        "F,FORWARD,fx_forward,long,GBP,1m,,,2030-01-17,,GBPUSD,1.3\n"
    )
    cube = run(currency_job(tmp_path, book, None, G2PP, shocks=SHOCKS))
    pnl = cube["shocks/pnl"]
    unshocked = pnl.sel(eps1=0, eps2=0)
    for figure in pnl - unshocked, unshocked.sum("currency"):
        np.testing.assert_allclose(
            figure.sel(book="OPTIONS"), figure.sel(book="FORWARD"), atol=1e-6
        )
    slopes = cube["sensitivities/sensitivity"].isel(term=slice(1, None))
    np.testing.assert_allclose(slopes.sel(book="OPTIONS"), slopes.sel(book="FORWARD"), atol=1e-4)
    np.testing.assert_allclose(
        cube["shocks/trade_pnl"].sum("trade"), pnl.sel(book="(all)"), atol=1e-6
    )
    is_proven = cube["shocks/bound_is_proven"].isel(horizon=0)
    assert is_proven.sel(book="OPTIONS").values.tolist() == [True, False, False]


def test_the_var_of_a_foreign_zero_is_a_lognormal_quantile(tmp_path):
    book = HEADER + "Z,A,zero,long,USD,1m,,,2035-01-13,,,\nE,B,zero,long,EUR,1m,,,2035-01-13,,,\n"
    job = currency_job(tmp_path, book, None, shocks={"horizons": ["73D"]}, risk={"dv01": False})
    risk = run(job)["risk"].isel(horizon=0, level=0)
    # Its log moves with the euro's bank account and the dollar, and against the dollar's rates.
    times = (np.arange(1000) + 0.5) / 5000
    a, sigma = HULL_WHITE["USD"]["a"], HULL_WHITE["USD"]["sigma"]
    of_bond = -sigma * (1 - np.exp(-a * (10 - times))) / a
    of_bank_account = 0.008 * (1 - np.exp(-0.03 * (0.2 - times))) / 0.03
    loadings = np.array([of_bank_account, of_bond, np.full(len(times), 0.1)])
    correlations = np.array([[1, 0.5, -0.3], [0.5, 1, 0.4], [-0.3, 0.4, 1]])
    covariance = 0.2 * np.mean(loadings[:, None] * loadings, axis=-1) * correlations
    variance = covariance.sum()
    today = 0.9e6 * np.exp(-10 * RATES["USD"])
    mean = today * np.exp(0.2 * RATES["EUR"] + covariance[0].sum())
    var = today - mean * np.exp(-variance / 2 + norm.ppf(0.01) * variance**0.5)
    es = today - mean * norm.cdf(norm.ppf(0.01) - variance**0.5) / 0.01
    foreign = risk.sel(book="A")
    assert abs(foreign["var"] - var) < foreign["var_error"] < 0.004 * var
    assert abs(foreign["es"] - es) < foreign["es_error"] < 0.004 * es

    alone = {key: job[key] for key in ("as_of", "curves", "model", "shocks", "risk")}
    alone = run(alone | {"portfolio": {"file": table(book).iloc[[1]]}})
    assert risk["var"].sel(book="B").item() == pytest.approx(alone["risk/var"].sel(book="B").item())


@pytest.mark.slow
def test_joint_var_is_the_quantile_of_simulated_values(tmp_path):
    """Nothing is paid by the horizon, though rates and a notional are fixed."""
    sections = {
        "shocks": {"horizons": ["60D"]},
        "risk": {"dv01": False, "per_trade": True, "levels": [0.975]},
        "simulation": {"paths": 131072, "dates": ["60D"], "per_trade": True},
    }
    cube = run(currency_job(tmp_path, MIXED, MIXED_LEGS, G2PP, **sections))
    values = cube["exposure/trade_value"].values
    losses = values[:, 0] - values[:, 1]
    total = losses.sum(axis=0)
    var = np.quantile(total, 0.975)
    risk = cube["risk"].isel(horizon=0, level=0).sel(book="(all)")
    assert risk["var"].item() == pytest.approx(var, rel=0.015)
    assert risk["es"].item() == pytest.approx(total[total > var].mean(), rel=0.015)
    contributions = risk["trade_es_contribution"].values
    np.testing.assert_allclose(contributions, losses[:, total > var].mean(axis=1), atol=0.02 * var)
    assert contributions.sum() == pytest.approx(risk["es"].item(), rel=1e-4)


@pytest.mark.slow
def test_what_is_paid_inside_the_horizon_stays_in_its_currency(tmp_path):
    """A call less a put pays a forward's value in euros on its expiry, so its risk ends there."""
    book = HEADER + (
        "C,OPTIONS,fx_call,long,USD,1m,,,2025-01-24,,USDEUR,0.9\n"
        "P,OPTIONS,fx_put,short,USD,1m,,,2025-01-24,,USDEUR,0.9\n"
        "F,FORWARD,fx_forward,long,USD,1m,,,2025-01-24,,USDEUR,0.9\n"
    )
    job = currency_job(
        tmp_path, book, None, shocks={"horizons": ["9D", "36D"]}, risk={"dv01": False}
    )
    cube = run(job)
    var = cube["risk/var"].isel(level=0) - cube["valuation/npv"].sel(trade="F")
    by_days = [
        0.9e6 * -np.expm1(-0.025 * t + norm.ppf(0.01) * 0.1 * t**0.5) for t in (9 / 365, 36 / 365)
    ]
    np.testing.assert_allclose(var.sel(book="FORWARD"), by_days, rtol=0.005)
    np.testing.assert_allclose(var.sel(book="OPTIONS"), by_days[0], rtol=0.005)
