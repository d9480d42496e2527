"""Correlations that are estimated from simulated histories of two curves and an exchange rate."""

import numpy as np
import pytest

import g2risk
from g2risk.batch.identity import changed_inputs, identify
from g2risk.batch.inputs import environment_source
from g2risk.calibration.correlation_history import EstimatedCorrelations
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.market.fixings import Fixings
from g2risk.market.fx import ExchangeRates
from g2risk.market.history import YieldHistory
from tests.job_faults import faults_of
from tests.joint_jobs import joint_job, saved

TERMS = np.array([1.0, 2, 5, 10, 30])
TRUE = np.array(  # EUR.x, EUR.y, USD.x, USDEUR
    [[1, -0.7, 0.1, 0.2], [-0.7, 1, 0.4, -0.4], [0.1, 0.4, 1, 0.3], [0.2, -0.4, 0.3, 1]]
)
EUR = {"a": 0.5, "sigma": 0.01, "b": 0.05, "eta": 0.008, "rho": -0.7}
USD = {"a": 0.1, "sigma": 0.012}


def simulated(count):
    """Weekdays, each currency's zero rates, the pair's rates, and the drivers' shocks."""
    shocks = np.random.default_rng(3).multivariate_normal(np.zeros(4), TRUE, count)
    levels = (shocks * [0.01, 0.008, 0.012, 0.1]).cumsum(axis=0) / np.sqrt(261)
    decays = np.outer([0.5, 0.05, 0.1], TERMS)
    loadings = -np.expm1(-decays) / decays
    rates = {"EUR": levels[:, :2] @ loadings[:2], "USD": levels[:, 2:3] @ loadings[2:]}
    days = np.busday_offset("2025-01-15", np.arange(1 - count, 1)).astype(np.int64)
    return days, {name: 0.03 + own for name, own in rates.items()}, np.exp(levels[:, 3]), shocks


def estimate(days, rates, fx, every=None, eur=None):
    curve = g2risk.FlatCurve(0.03)
    models = {
        "EUR": (eur or g2risk.G2pp(**EUR)).on(curve),
        "USD": g2risk.HullWhite(**USD).on(curve),
    }
    yields = {
        name: YieldHistory(days, TERMS, own[:, None], own[:, None], np.zeros((len(days), 1)))
        for name, own in rates.items()
    }
    pairs = ExchangeRates((Pair("USD", "EUR"),), (1.0,), (fx,))
    return EstimatedCorrelations(Tenor(100, "Y"), every, {}).on(
        int(days[-1]), models, yields, pairs
    )


def test_a_known_matrix_is_recovered_within_four_standard_errors():
    days, rates, spots, _ = simulated(20_000)
    has_rate = np.arange(len(days)) % 17 != 3
    found = estimate(days, rates, Fixings(days[has_rate], spots[has_rate]))
    assert found == pytest.approx(TRUE, abs=4 / np.sqrt(len(days)))


def test_a_model_with_the_samples_covariance_gets_the_samples_correlations():
    days, rates, spots, shocks = simulated(300)
    sample = np.corrcoef(shocks[1:].T)
    sigma, eta = shocks[1:, :2].std(axis=0) * [0.01, 0.008]
    eur = g2risk.G2pp(**EUR | {"sigma": sigma, "eta": eta, "rho": sample[0, 1]})
    assert estimate(days, rates, Fixings(days, spots), eur=eur) == pytest.approx(sample, abs=1e-10)


def test_weekly_changes_see_through_a_late_close():
    """The pair closes half a day after the curves, which halves its daily covariances."""
    days, rates, spots, _ = simulated(20_000)
    rates = {name: own[::2] for name, own in rates.items()}
    days = days[10_000:]
    late = Fixings(days, spots[1::2])
    assert estimate(days, rates, late)[2, 3] == pytest.approx(0.15, abs=0.04)
    assert estimate(days, rates, late, Tenor(1, "W"))[2, 3] == pytest.approx(0.27, abs=0.08)


@pytest.mark.parametrize(
    "eur",
    [
        g2risk.G2pp(**EUR | {"rho": -1}),
        g2risk.G2pp(**EUR | {"rho": 0.5, "b": 0.5}),
        g2risk.G2pp(**EUR | {"eta": 0, "rho": 0}),
    ],
)
def test_it_is_valid_whatever_the_models_own_correlation(eur):
    days, rates, spots, _ = simulated(100)
    found = estimate(days, rates, Fixings(days, spots), eur=eur)
    assert found[0, 1] == pytest.approx(eur.rho, abs=1e-15)
    assert np.linalg.eigvalsh(found).min() > -1e-12


def test_a_pegged_rate_has_no_correlations():
    days, rates, spots, _ = simulated(100)
    assert estimate(days, rates, Fixings(days, 0 * spots + 7.8))[3].tolist() == [0, 0, 0, 1]


def history_table(path, days, rates):
    rows = (
        ",".join(map(str, [np.datetime64(day, "D"), *row]))
        for day, row in zip(days.tolist(), rates, strict=True)
    )
    text = "\n".join(["date,1Y,2Y,5Y,10Y,30Y", *rows])
    return {"file": saved(path, text), "quotes": "zero", "compounding": "continuous"}


@pytest.fixture
def job(tmp_path):
    days, rates, _, _ = simulated(70)
    job = joint_job(
        tmp_path,
        model={"kind": "hull-white", **USD},
        discount=history_table(tmp_path / "usd.csv", days, rates["USD"]),
    )
    del job["currencies"]["GBP"]
    return job | {
        "curves": {"discount": history_table(tmp_path / "eur.csv", days, rates["EUR"])},
        "model": {"kind": "g2++", **EUR},
        "correlations": {"history": {"window": "50B"}},
    }


def give_history(job, folder, days, spots):
    rows = (f"{day},{spot}" for day, spot in zip(days.astype("datetime64[D]"), spots, strict=True))
    file = saved(folder / "spots.csv", "\n".join(["date,USDEUR", *rows]))
    job["currencies"]["USD"]["fx"] |= {"spot": None, "file": file}


@pytest.mark.slow
def test_a_job_uses_each_dates_window_and_nothing_later(job, tmp_path):
    days, rates, spots, _ = simulated(70)
    give_history(job, tmp_path, days, spots)
    cube = g2risk.run(job | {"as_of": ["2025-01-08", "2025-01-15"]}, workers=0)
    for found, rows in zip(cube["model/correlation"], (slice(14, 65), slice(19, 70)), strict=True):
        in_window = {name: own[rows] for name, own in rates.items()}
        expected = estimate(days[rows], in_window, Fixings(days[rows], spots[rows]))
        assert found.values == pytest.approx(expected, abs=1e-4)  # tenors fall on whole days


def test_the_identity_covers_each_history_inside_the_window(job, tmp_path):
    days, rates, spots, _ = simulated(70)
    give_history(job, tmp_path, days, spots)
    (before,) = identify(g2risk.load_job(job)).values()
    for row, is_seen in ((5, False), (40, True)):
        rates["USD"][row] += 1e-4
        history_table(tmp_path / "usd.csv", days, rates["USD"])
        (now,) = identify(g2risk.load_job(job)).values()
        assert bool(list(changed_inputs(before, now))) == is_seen
    spots[40] *= 1.001
    give_history(job, tmp_path, days, spots)
    (last,) = identify(g2risk.load_job(job)).values()
    assert "the data in [correlations.history, for USDEUR] has changed" in changed_inputs(now, last)


def test_histories_that_fall_short_are_named(job, tmp_path):
    assert "this needs a history of USDEUR" in faults_of(job)[0]
    days, _, spots, _ = simulated(70)
    give_history(job, tmp_path, days[-15:], spots[-15:])
    too_long, too_few = faults_of(job)
    assert "longer than the history of USDEUR" in too_long
    assert "under 20 changes in common" in too_few
    job["currencies"]["USD"]["discount"] = {"flat": 0.04}
    assert "for USD: this needs a history of the discount curve" in faults_of(job)[0]


def test_another_currency_is_estimated_as_it_would_be_alone(job):
    del job["correlations"]
    usd = job["currencies"]["USD"]
    usd["model"] = {"kind": "hull-white", "a": 0.1}
    usd["calibration"] = {"method": "local", "history": {"window": "50B"}}
    alone = {"as_of": job["as_of"], "curves": {"discount": usd["discount"]}}
    alone |= {"model": usd["model"], "calibration": usd["calibration"]}
    among, by_itself = (
        environment_source(each).on(each.last_sound_date)
        for each in map(g2risk.load_job, (job, alone))
    )
    assert among.of_currency("USD").parameters == by_itself.parameters
    assert among.of_currency("USD").trading_days.years == by_itself.trading_days.years
    usd["calibration"]["history"]["window"] = "1Y"
    assert "currencies.USD.calibration.history: a window of 1Y is longer" in faults_of(job)[0]
