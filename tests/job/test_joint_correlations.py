"""A job's `correlations` from a file, and the tables of its other currencies' models."""

import numpy as np
import pytest

import g2risk
from tests.currency_jobs import G2PP, HULL_WHITE, currency_job
from tests.job_faults import faults_of
from tests.joint_jobs import environment_of, joint_job, saved, with_volatility

EXPECTED = np.eye(5)
EXPECTED[[0, 1, 1, 3], [1, 0, 3, 1]] = 0.5, 0.5, 0.4, 0.4
TOO_STRONG = ",USD.x,USD.y\nUSDEUR,0.7,0.6\n"


def correlations_of(job):
    return environment_of(job).joint.parameters.correlations


@pytest.mark.parametrize(
    "matrix",
    [
        ",EUR.x,USD.x,USDEUR\nEUR.x,1,0.5,0\nUSD.x,0.5,1,0.4\nUSDEUR,0,0.4,1\n",
        ",EUR.x,USD.x,USDEUR\nEUR.x,1\nUSD.x,0.5,1\nUSDEUR,,0.4,1\n",
        ",EUR.x,USD.x,USDEUR\nEUR.x,,,\nUSD.x,0.5,,\nUSDEUR,,0.4,\n",
        "label,EUR.x,USD.x,USDEUR\nEUR.x,1,0.5,\nUSD.x,,1,0.4\nUSDEUR,,,1\n",
        ",eur.x,USD.X,EUR/USD\nEURUSD,0,-0.4,1\nEUR.x,1,0.5,0\nUSD.x,0.5,1,-0.4\n",
        ";EUR.x;USDEUR\nUSD.x;50%;0,4\n",
    ],
)
def test_each_layout_gives_the_same_matrix(tmp_path, matrix):
    job = joint_job(tmp_path, matrix=matrix)
    assert np.array_equal(correlations_of(job), EXPECTED)
    assert not g2risk.load_job(job).warnings


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (",EUR.x\nUSD.y,0.5\n", "row 2: unknown label 'USD.y'"),
        (",GBPUSD\nUSD.x,0.5\n", "header: unknown label 'GBPUSD'"),
        (",USDEUR,EURUSD\nUSD.x,0.5,-0.5\n", "'EURUSD' repeats the label USDEUR"),
        (",EUR.x,USD.x\nEUR.x,1,0.5\nUSD.x,0.4,1\n", "is 0.5 in row 2, and 0.4 in row 3"),
        (",EUR.x,USD.x\nEUR.x,0.9,0.5\n", "EUR.x with itself is 1, not 0.9"),
        (",USD.x\nEUR.x,50\n", "between -1 and 1, and 50 does not"),
    ],
)
def test_a_fault_in_the_file_is_named(tmp_path, matrix, message):
    (fault,) = faults_of(joint_job(tmp_path, matrix=matrix))
    assert message in fault


def test_a_models_own_correlation_fills_its_entry_and_may_not_be_contradicted(tmp_path):
    assert correlations_of(joint_job(tmp_path, G2PP, ",EUR.y\nEUR.x,-0.6\n"))[
        2, 3
    ] == pytest.approx(-0.5, abs=1e-15)
    (fault,) = faults_of(joint_job(tmp_path, G2PP, ",USD.y\nUSD.x,0\n"))
    assert "USD.x with USD.y is 0, but the model of USD gives -0.5" in fault


def test_hull_white_2f_has_the_correlation_of_its_g2pp_form(tmp_path):
    values = {"a": 0.5, "sigma1": 0.01, "b": 0.05, "sigma2": 0.004, "rho": -0.3}
    rho = g2risk.HullWhite2F(**values).to_g2pp().rho
    model = {"kind": "hull-white-2f", **values}
    job = joint_job(tmp_path, matrix=f",USD.y\nUSD.x,{rho:.2f}\n", model=model)
    assert correlations_of(job)[1, 2] == pytest.approx(rho, abs=1e-15)
    (fault,) = faults_of(joint_job(tmp_path, matrix=",USD.y\nUSD.x,-0.3\n", model=model))
    assert f"gives {rho:.4g}" in fault


def test_an_invalid_matrix_is_refused_with_the_distance_to_the_nearest(tmp_path):
    job = joint_job(tmp_path, G2PP, TOO_STRONG)
    (fault,) = faults_of(job)
    job["correlations"]["nearest"] = True
    used = correlations_of(job)
    distance = np.sqrt(2 * ((used[6, 2] - 0.7) ** 2 + (used[6, 3] - 0.6) ** 2))
    move = f"is {distance:.3g} away in the Frobenius norm; USD.x with USDEUR moves most, from 0.7"
    assert move in fault
    assert move in g2risk.load_job(job).warnings[0]
    assert np.linalg.eigvalsh(used).min() == pytest.approx(0, abs=1e-9)
    assert used[2, 3] == pytest.approx(-0.5, abs=1e-15)


def test_the_nearest_suits_every_step_of_hull_white_2f(tmp_path):
    model = {"kind": "hull-white-2f", "a": 0.5, "b": 0.05, "sigma2": 0.004, "rho": 0.5}
    job = joint_job(
        tmp_path, matrix=",USD.x,USD.y\nUSDEUR,0.4,0.4\n", model=model | {"sigma1": 0.02}
    )
    assert not g2risk.load_job(job).warnings
    job["currencies"]["USD"]["model"] |= {"steps": ["2Y"], "sigma1": [0.02, 0.004]}
    assert "not a correlation matrix" in faults_of(job)[0]
    job["correlations"]["nearest"] = True
    assert environment_of(job).joint.least_eigenvalue() == pytest.approx(0, abs=1e-9)


def test_no_correlations_are_warned_of(tmp_path):
    job = joint_job(tmp_path)
    del job["correlations"]
    assert "no `correlations`, so they are 0" in g2risk.load_job(job).warnings[0]
    assert np.array_equal(correlations_of(job), np.eye(5))


def test_correlations_need_a_second_currency(tmp_path):
    job = joint_job(tmp_path)
    del job["currencies"]
    assert list(faults_of(job)) == ["job, correlations: this needs a [currencies] table"]


def test_square_root_models_are_refused_by_name(tmp_path):
    cir = {"kind": "cir++", "k": 0.3, "theta": 0.03, "sigma": 0.05, "x0": 0.02}
    faults = faults_of(joint_job(tmp_path, HULL_WHITE | {"EUR": cir, "GBP": cir}))
    assert [fault.partition(" is a square-root model")[0] for fault in faults] == [
        "job, model: cir++",
        "job, currencies.GBP.model: cir++",
    ]


def test_every_fault_comes_at_once_with_its_key(tmp_path):
    quotes = {"file": saved(tmp_path / "v.csv", "expiry,5Y\n1Y,0.01\n"), "vols": "normal"}
    calibration = {"swaptions": quotes | {"index": "EURIBOR-6M"}, "bounds": {"a": [0, 1]}}
    job = with_volatility(joint_job(tmp_path, calibration=calibration), 10)
    job["currencies"]["GBP"]["model"] = {"kind": "hull-white", "a": 0.1}
    text = "\n".join(faults_of(job))
    for message in (
        "currencies.USD.calibration.swaptions.index: EURIBOR-6M is an index of EUR",
        "currencies.USD.calibration.bounds.a: a is given in [currencies.USD.model]",
        "currencies.USD.fx: volatility = 10.0: it lies between 0 and 1",
        "currencies.GBP.model: sigma is required, unless there is a [currencies.GBP.calibration]",
    ):
        assert message in text


def test_a_currency_with_a_fault_causes_no_others(tmp_path):
    job = joint_job(tmp_path, colour="green")
    (fault,) = faults_of(job)
    assert "currencies.USD.colour" in fault


def test_a_caution_names_its_currency(tmp_path):
    job = joint_job(tmp_path, model={"kind": "hull-white", "a": 0.1, "sigma": 0.3})
    (warning,) = g2risk.load_job(job).warnings
    assert "USD" in warning
    assert "sigma = 0.3: above 0.25" in warning


def test_too_few_paths_for_one_currencys_deflator_are_warned_of(tmp_path):
    job = currency_job(tmp_path, simulation={"paths": 1024, "dates": ["30Y"]})
    job["currencies"]["GBP"]["model"] |= {"a": 0, "sigma": 0.03}
    (warning,) = g2risk.load_job(job).warnings
    assert warning.startswith("the model of GBP: the log deflator's variance reaches 8.1")
