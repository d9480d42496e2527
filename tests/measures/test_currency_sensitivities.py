"""Sensitivities in several currencies, against moving the job's inputs and valuing it again."""

from dataclasses import replace

import numpy as np
import pytest

import g2risk
from g2risk.batch.stages import option_shares
from g2risk.cli.main import main
from g2risk.measures.dv01 import dv01
from g2risk.measures.fx_risk import fx_sensitivities
from g2risk.measures.job_revaluation import Revaluation
from g2risk.measures.parameter_risk import parameter_sensitivities
from tests.currency_jobs import currency_job
from tests.measures.moved_markets import CURRENCIES, CURVES, RATES, State, job_of, valued, values_in

BP = 1e-4
TODAY = State()
OTHER_KEY_RATES = (0, 0), (0, 1), (1, 2), (3, 1), (4, 0), (4, 1)
VASICEK = {"kind": "vasicek", "k": 0.2, "theta": 0.04, "sigma": 0.01, "x0": 0.035}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return g2risk.load_job(job_of(tmp_path_factory.mktemp("today"), TODAY))


def slope(folder, state_after, step):
    """(trades,) by a central difference. `state_after` takes the size of the move."""
    up, down = (values_in(folder, state_after(size)) for size in (step, -step))
    return (up - down) / (2 * step)


def every_rate_of(currency):
    return np.array([[own == currency] for own, _ in CURVES], float)


@pytest.mark.parametrize(
    ("curve", "tenor"),
    [(2, 1), *(pytest.param(*each, marks=pytest.mark.slow) for each in OTHER_KEY_RATES)],
)
def test_a_key_rate_dv01(tmp_path, job, curve, tenor):
    alone = np.zeros_like(RATES)
    alone[curve, tenor] = 1
    expected = BP * slope(tmp_path, lambda size: TODAY.moved(size * alone), 1e-6)
    currency, name = CURVES[curve]
    ladder = dv01(*valued(job), job.tenors).dv01
    found = ladder[CURRENCIES.index(currency), job.market.curve_names.index(name), tenor]
    assert found == pytest.approx(expected, rel=1e-6, abs=1e-4)


@pytest.mark.slow
def test_convexity_is_the_change_in_a_currencys_dv01_when_every_rate_rises(tmp_path, job):
    def parallel_dv01(currency, rise):
        own = every_rate_of(currency)
        return BP * slope(tmp_path, lambda size: TODAY.moved(rise + size * own), BP / 2)

    found = dv01(*valued(job), job.tenors)
    for position, currency in enumerate(CURRENCIES):
        up, down = parallel_dv01(currency, BP / 2), parallel_dv01(currency, -BP / 2)
        assert found.convexity[position] == pytest.approx(up - down, rel=1e-4, abs=1e-5)
        assert found.parallel_dv01[position] == pytest.approx((up + down) / 2, rel=1e-4, abs=1e-3)


def test_fx_delta_and_vega(tmp_path, job):
    found = fx_sensitivities(Revaluation(*valued(job)))
    assert not found.fx_delta[0].any()
    for position, alone in enumerate(np.eye(2)):

        def with_price(size, alone=alone):
            return TODAY.moved(log_prices=size * alone)

        def with_volatility(size, alone=alone):
            return replace(TODAY, volatilities=(TODAY.volatilities + size * alone).tolist())

        delta = 0.01 * slope(tmp_path, with_price, 1e-5)
        assert found.fx_delta[1 + position] == pytest.approx(delta, rel=1e-7, abs=1e-4)
        vega = 0.01 * slope(tmp_path, with_volatility, 1e-5)
        assert found.fx_vega[position] == pytest.approx(vega, rel=1e-6, abs=1e-4)
        assert np.count_nonzero(found.fx_vega[position]) == 1


@pytest.mark.slow
@pytest.mark.parametrize("of_pound", [TODAY.models["GBP"], VASICEK], ids=["fitted", "own curve"])
def test_parameter_sensitivities(tmp_path, of_pound):
    today = replace(TODAY, models={**TODAY.models, "GBP": of_pound})
    loaded = g2risk.load_job(job_of(tmp_path, today, risk={}))
    labels = g2risk.run(loaded)["risk"]["parameter"].values.tolist()
    found = parameter_sensitivities(*valued(loaded)).parameter_sensitivity
    for currency, by_label in zip(CURRENCIES, found, strict=True):
        for name, by_trade in zip(labels, by_label, strict=True):

            def with_parameter(size, currency=currency, name=name):
                return today.with_parameter_moved(currency, name, size)

            if name in today.models[currency]:
                expected = slope(tmp_path, with_parameter, 1e-5)
                assert by_trade == pytest.approx(expected, rel=1e-4, abs=0.1), (currency, name)
            else:
                assert not by_trade.any()


@pytest.mark.slow
def test_the_cube_has_each_figure_by_currency_with_or_without_shares(tmp_path, monkeypatch):
    settings = {"per_trade": True, "stress": {"fx": ["10%"], "parallel": ["1%"]}}
    job = g2risk.load_job(job_of(tmp_path, TODAY, risk=settings))
    risk = g2risk.run(job)["risk"].to_dataset().isel(as_of=0)
    assert risk["dv01"].dims == ("currency", "curve", "tenor", "book")
    assert risk["pair"].values.tolist() == ["EURUSD", "GBPUSD"]
    assert not risk["dv01"].sel(currency="GBP", curve="SOFR").any()
    assert risk["dv01"].sel(currency="USD", curve="SOFR", book="USD_SWAP").sum() > 1e4
    for name in ("dv01", "fx_delta"):
        by_trade = risk[f"trade_{name}"].values
        assert by_trade == pytest.approx(risk[name].values[..., :-1], abs=1e-6)
        assert by_trade.sum(-1) == pytest.approx(risk[name].values[..., -1], abs=1e-6)

    monkeypatch.setattr(option_shares, "_SHARE_SECONDS", 1e-9)
    shared = g2risk.run(job)["risk"].to_dataset().isel(as_of=0)
    for name, figures in risk.data_vars.items():
        assert shared[name].values == pytest.approx(figures.values, rel=1e-9, abs=1e-5), name


def quoted_job(folder, dollar_yield=0.04, spread=0.01):
    """Two curves from par yields, with a label in common, and a name with a CDS in dollars."""
    files = {
        "eur": "tenor,rate\n2Y,0.02\n5Y,0.022\n",
        "usd": f"tenor,rate\n1Y,0.038\n5Y,{dollar_yield}\n",
        "cds": f"tenor,spread\n2Y,{spread}\n6Y,{spread + 0.002}\n",
    }
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    book = """\
id,type,side,currency,notional,rate,maturity,issuer,pair,strike
CDS,cds,buyer,USD,5000000,1%,2029-12-20,ACME,,
PUT,fx_put,long,USD,5000000,,2029-01-17,,USDEUR,0.85
"""
    job = currency_job(folder, book, legs=None, risk={})
    job["curves"]["discount"] = {"file": str(folder / "eur.csv"), "quotes": "par"}
    job["currencies"]["USD"]["discount"] = {"file": str(folder / "usd.csv"), "quotes": "par"}
    job["credit"] = {"ACME": {"file": str(folder / "cds.csv"), "recovery": 0.4}}
    return job


@pytest.mark.slow
def test_quotes_and_credit_spreads_of_another_currency(tmp_path):
    def value(**quotes):
        return g2risk.run(quoted_job(tmp_path, **quotes))["valuation/npv"].sum().item()

    risk = g2risk.run(quoted_job(tmp_path))["risk"].to_dataset().sel(book="(all)").isel(as_of=0)
    by_quote = risk["par_dv01"].sel(currency="USD")
    expected = 50 * (value(dollar_yield=0.040001) - value(dollar_yield=0.039999))
    assert by_quote.sel(quote="discount 5Y").item() == pytest.approx(expected, rel=1e-5)
    assert by_quote.sel(quote="discount 2Y").item() == 0
    assert risk["credit_dv01"].item() == pytest.approx(value(spread=0.0101) - value(), rel=1e-6)


def test_hedge_refuses_several_currencies(tmp_path, capsys):
    model = 'model = { kind = "hull-white", a = 0.1, sigma = 0.01 }\n'
    (tmp_path / "job.toml").write_text(
        f'as_of = 2025-01-15\ncurrency = "EUR"\ncurves.discount.flat = 0.02\n{model}'
        f"[currencies.USD]\ndiscount.flat = 0.04\n{model}"
        'fx = { pair = "EURUSD", spot = 1.1, volatility = 0.1 }\n'
    )
    assert main(["hedge", str(tmp_path / "job.toml"), "-o", str(tmp_path / "hedges.csv")])
    assert "takes a job in one currency, and this one has EUR, USD" in capsys.readouterr().err
