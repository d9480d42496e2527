"""The groups `model` and `calibration` of a job with several currencies."""

import tomllib
import warnings

import numpy as np
import pytest

import g2risk
from g2risk.batch.identity import changed_inputs, identify
from g2risk.batch.inputs import environment_source
from g2risk.batch.stored_models import parameters_in
from g2risk.cli.correlations import tables_after_a_run
from g2risk.cli.main import main
from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root
from g2risk.cube.stored import StoredCube
from g2risk.readers.python_job import source_of
from tests.currency_jobs import G2PP
from tests.joint_jobs import environment_of, joint_job, saved, with_volatility

MODELS = {
    "EUR": G2PP["EUR"] | {"steps": ["2Y"], "sigma": [0.009, 0.007]},
    "USD": {"kind": "hull-white", "a": 0.05, "steps": ["1Y", "2Y"]},
    "GBP": {"kind": "vasicek", "k": 0.1, "theta": 0.035, "sigma": 0.001, "x0": 0.035},
}
SWAPTIONS = "expiry,5Y\n1Y,90\n2Y,88\n5Y,85\n"
MATRIX = ",USD.x,USDEUR\nEUR.y,0.3,-0.2\n"


def swaptions(path, text, index):
    table = {"file": saved(path, text), "vols": "normal", "unit": "bp", "index": index}
    return {"method": "local", "swaptions": table}


def mixed_job(folder, fx_quotes="expiry,vol\n1Y,0.1\n5Y,0.11\n"):
    calibration = swaptions(folder / "usd.csv", SWAPTIONS, "SOFR")
    job = joint_job(folder, MODELS, MATRIX, calibration=calibration)
    return with_volatility(job, {"file": saved(folder / "fx.csv", fx_quotes)})


def run_with_warnings(job, *args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return g2risk.run(job, *args, workers=0, **options), [str(each.message) for each in caught]


def stored_cube(path):
    return StoredCube(Folder.at(path), read_root(Folder.at(path)))


@pytest.mark.slow
def test_each_currency_has_what_it_would_have_alone(tmp_path):
    job = mixed_job(tmp_path)
    job["model"] = {"kind": "hull-white", "a": 0.03}
    job["calibration"] = swaptions(tmp_path / "eur.csv", "expiry,2Y,5Y\n6M,70,68\n", "ESTR")
    job["correlations"]["file"] = saved(tmp_path / "c.csv", ",USD.x\nEUR.x,0.5\n")
    cube, _ = run_with_warnings(job)
    usd = job["currencies"]["USD"]
    keys = {key: usd[key] for key in ("model", "calibration")}
    alone, _ = run_with_warnings(
        {"as_of": job["as_of"], "curves": {"discount": usd["discount"]}, **keys}
    )
    for group in ("model", "calibration"):
        for name, expected in alone[group].data_vars.items():
            labels = {dim: expected[dim].values for dim in expected.dims}
            found = cube[group][name].sel(currency="USD", **labels)
            assert np.array_equal(found, expected, equal_nan=True), name

    model, fit = (cube[group].to_dataset().isel(as_of=0) for group in ("model", "calibration"))
    assert list(fit["expiry"].values) == ["6M", "1Y", "2Y", "5Y"]
    assert fit["loss"].isnull().values.tolist() == [False, False, True]
    assert np.array_equal(model["k"], [np.nan, np.nan, 0.1], equal_nan=True)
    assert np.array_equal(
        model["sigma"].sel(currency="GBP"), [0.001, np.nan, np.nan], equal_nan=True
    )
    assert model["correlation"].sel(driver="EUR.x", other_driver="USD.x") == 0.5
    assert fit["fx_model_vol"].values == pytest.approx(np.array([[0.1, 0.11]]), rel=1e-12)


def test_parameters_come_back_exactly_after_a_date_with_other_quotes(tmp_path):
    jobs = {}
    for as_of, expiries in (("2025-01-15", ["5Y"]), ("2025-01-16", ["3M", "1Y", "7Y"])):
        job = mixed_job(tmp_path, "expiry,vol\n" + "".join(f"{each},0.1\n" for each in expiries))
        jobs[as_of] = g2risk.load_job(job, as_of=as_of)
        run_with_warnings(jobs[as_of], tmp_path / "cube")
    cube = stored_cube(tmp_path / "cube")
    for as_of, job in jobs.items():
        environment = environment_source(job).on(job.last_sound_date)
        stored = parameters_in(cube, cube.dates.index(as_of), job)
        own = [environment.of_currency(name).parameters for name in environment.currencies]
        for found, expected in zip(stored.by_currency, own, strict=True):
            np.testing.assert_equal(found.values(), expected.values())
            assert found.steps == expected.steps
        assert stored.fx.volatilities == environment.joint.parameters.volatilities
        assert np.array_equal(stored.fx.correlations, environment.joint.parameters.correlations)


@pytest.mark.parametrize(
    ("file", "text", "key"),
    [
        ("correlations.csv", MATRIX.replace("0.3", "0.31"), "correlations"),
        ("correlations.csv", ",EUR.y,GBP.x\nEURUSD,0.2,0\nUSD.x,0.3,\n", None),
        ("fx.csv", "expiry,vol\n1Y,0.1\n6Y,0.11\n", "currencies.USD.fx.volatility"),
        ("usd.csv", SWAPTIONS.replace("88", "89"), "currencies.USD.calibration.swaptions"),
    ],
)
def test_the_identity_covers_what_the_files_say(tmp_path, file, text, key):
    job = mixed_job(tmp_path)
    (before,) = identify(g2risk.load_job(job)).values()
    (tmp_path / file).write_text(text)
    (now,) = identify(g2risk.load_job(job)).values()
    assert list(changed_inputs(before, now)) == (
        [f"the data in [{key}] has changed"] if key else []
    )


def test_a_calibrated_rho_wins_and_is_checked_on_the_date(tmp_path):
    model = {key: value for key, value in G2PP["USD"].items() if key != "rho"}
    calibration = swaptions(tmp_path / "usd.csv", "expiry,5Y\n1Y,50\n", "SOFR")
    matrix = ",USD.x,USD.y\nUSD.y,0.2,\nUSDEUR,0.3,0.3\n"
    job = joint_job(tmp_path, matrix=matrix, model=model, calibration=calibration)
    with pytest.raises(
        g2risk.RunError, match=r"not a correlation matrix.*The nearest is 0\.6 away"
    ):
        run_with_warnings(job)
    job["correlations"]["nearest"] = True
    cube, caught = run_with_warnings(job)
    for message in (
        "USD.x with USD.y is calibrated, so the fit's value takes the place of 0.2",
        "the model of USD: the fit ends on a bound of rho",
        "the nearest is used. It is 0.6 away",
    ):
        assert message in "\n".join(caught)
    assert cube["model/correlation"].values[0, 1, 2] == pytest.approx(-1, abs=1e-12)


@pytest.mark.slow
def test_what_calibrate_prints_states_the_same_model(tmp_path, capsys):
    job = mixed_job(tmp_path)
    assert main(["calibrate", saved(tmp_path / "job.toml", source_of(job).text)]) == 0
    out = capsys.readouterr().out
    assert "# The model of USD" in out
    assert "# USDEUR: at-the-money volatility" in out
    fitted = environment_of(job).joint

    printed = tomllib.loads(out)
    job["model"] = printed["model"]
    for currency, tables in printed["currencies"].items():
        own = job["currencies"][currency]
        own |= {"model": tables["model"], "calibration": None}
        own["fx"] |= tables.get("fx", {})
    stated = environment_of(job).joint
    assert stated.covariance(0, 7.0) == pytest.approx(
        fitted.covariance(0, 7.0), rel=1e-8, abs=1e-14
    )


@pytest.mark.slow
def test_a_credit_names_correlation_is_shown_with_the_base_model(tmp_path, capsys):
    job = mixed_job(tmp_path)
    job["model"] = {key: value for key, value in G2PP["EUR"].items() if key != "eta"}
    job["calibration"] = swaptions(tmp_path / "eur.csv", "expiry,5Y\n1Y,60\n", "ESTR")
    spreads = saved(tmp_path / "cds.csv", "maturity,spread\n5Y,100bp\n")
    intensity = {"k": 0.5, "theta": 0.01, "sigma": 0.05, "x0": 0.01}
    job["credit"] = {
        "ACME": {"file": spreads, "recovery": 0.4, "intensity": intensity, "correlation": 0.3}
    }
    alone = {key: job[key] for key in job if key not in ("currencies", "correlations")}
    shown = []
    for each in (alone, job):
        assert main(["check", saved(tmp_path / "job.toml", source_of(each).text)]) == 0
        shown += [line for line in capsys.readouterr().out.splitlines() if "+0.3 with" in line]
    run_with_warnings(job, tmp_path / "cube")
    cube = stored_cube(tmp_path / "cube")
    (after,) = tables_after_a_run(
        g2risk.load_job(job), lambda path, **labels: cube.read(path, [0], **labels)[0]
    )
    assert shown == [after.splitlines()[-1]] * 2
