"""Faults that users of other libraries have met, each with its right answer."""

import numpy as np
import pytest

import g2risk
from tests.support import model_table, problems_of, run_job, simulation, standard_errors, write_job

SEASONED = ["S,swap,,,payer,1e6,0,2020-08-30,365D,PLAIN"]  # pays in 182 days


def test_paths_keep_the_curve_and_its_convexity(tmp_path):
    paths = run_job(tmp_path, tables=simulation(20000, '["3650D"]'))["paths"].sel(step=1)
    assert paths["short_rate"].mean().item() == pytest.approx(0.03130355, abs=5e-9)
    assert standard_errors(paths["deflator"].values, 0.74081822) < 4


def test_an_untrustworthy_sample_error_is_warned_of(tmp_path):
    job = write_job(
        tmp_path, tables=simulation(10000, '["30Y"]'), model=model_table(a=0.1, sigma=0.1, eta=1e-9)
    )
    with pytest.warns(g2risk.RiskWarning, match="log deflator's variance reaches 16"):
        g2risk.run(job, tmp_path / "cube", workers=0)


def test_a_fixed_coupon_no_longer_moves_with_the_curve(tmp_path):
    def value(rate):
        # Whole days cannot make half a year, so the rate is scaled to the same discount factor.
        curve, files = f"flat = {rate * 182.5 / 182}", {"f.csv": "date,rate\n2020-08-30,4%\n"}
        cube = run_job(
            tmp_path / str(rate),
            SEASONED,
            '[fixings.PLAIN]\nfile = "f.csv"',
            curve=curve,
            files=files,
        )
        return cube["valuation/npv"].item()

    assert value(0.03) == pytest.approx(39404.48, abs=0.005)
    assert value(0.0301) - value(0.03) == pytest.approx(-1.97, abs=0.005)
    assert "missing PLAIN fixing for 2020-08-30" in problems_of(write_job(tmp_path, SEASONED))


def test_a_fixing_between_simulation_dates_is_taken_on_its_own_date(tmp_path):
    trade = ["S,swap,,,payer,1e6,3.0454534%,365D,365D,PLAIN"]
    found = run_job(tmp_path, trade, simulation(200_000, '["548D"]'))["exposure"].sel(step=1)
    error = found["discounted_ee_stderr"].item()
    assert abs(found["discounted_ee"].item() - 2154.34) < 4 * error < 25


def test_a_model_does_not_keep_the_last_curve(tmp_path):
    history = "date,10Y\n2021-03-01,0.03\n2021-03-02,0.04\n2021-03-03,0.03\n"
    cube = run_job(
        tmp_path,
        ["Z,zero,,,long,1,,,3650D,"],
        as_of="{ from = 2021-03-01, to = 2021-03-03 }",
        curve='file = "h.csv"\nquotes = "zero"',
        files={"h.csv": history},
    )
    assert cube["valuation/npv"].values[:, 0] == pytest.approx(
        [0.74081822, 0.67032005, 0.74081822], abs=5e-9
    )


def test_shocked_curves_agree_with_bonds_and_paths(tmp_path):
    tables = '[shocks]\nhorizons = ["2Y"]\n' + simulation(40000, '["2Y"]')
    cube = run_job(tmp_path, ["Z,zero,,,long,1,,,2028-03-01,"], tables, curve="flat = 0.005")
    rates = cube["shocks/zero_rate"]
    price = cube["shocks/pnl"].sel(book="(all)") + cube["valuation/npv"].item()
    assert np.allclose(np.exp(-rates.sel(tenor="5Y") * 1827 / 365), price, rtol=1e-13)
    assert cube["shocks/admissible"].equals((rates >= 0).all("tenor"))
    above_par = (cube["exposure/value"].sel(step=1) > 1).mean().item()
    assert cube["shocks/negative_rate_probability"].sel(tenor="5Y").item() == pytest.approx(
        above_par, abs=0.006
    )
