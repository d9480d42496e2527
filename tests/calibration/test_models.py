import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad

import g2risk
from g2risk import FlatCurve, G2pp
from g2risk.calibration.settings import calibrate
from g2risk.calibration.vol_quotes import vol_quotes
from g2risk.cli.main import main
from tests.option_books import EVERY_KIND, job_of
from tests.reference import AS_OF
from tests.support import (
    PARAMETERS,
    SCENARIOS,
    SHOCKS,
    model_table,
    problems_of,
    run,
    simulation,
    standard_errors,
    write_job,
)

FREE = '[model]\nkind = "g2++"\n'
MATRIX = "expiry,1Y,5Y,20Y\n" + "".join(f"{e},60,60,60\n" for e in ("3M", "1Y", "3Y", "10Y"))
CAPS = "maturity,ATM,2%,4%\n" + "".join(f"{m},60,60,60\n" for m in ("2Y", "3Y", "5Y", "10Y", "20Y"))
STEPPED = {"sigma": [0.02, 0.005, 0.012], "eta": [0.004, 0.01, 0.007]}


def quotes_table(name="swaptions", vols="normal", unit="bp", index="EURIBOR-6M", more=""):
    return (
        f'[calibration.{name}]\nfile = "{name}.csv"\nvols = "{vols}"\nunit = "{unit}"\nindex = '
        f'"{index}"\n{more}\n'
    )


def calibrated(folder, tables, files, model=FREE, **options):
    return run(write_job(folder, tables=tables, files=files, model=model, **options))


def model_quotes(folder, name, grid, figure="vol", model=None, **table):
    """The file that a known model gives, in basis points."""
    cube = calibrated(
        folder / "known", quotes_table(name, **table), {f"{name}.csv": grid}, model or model_table()
    )
    return {
        f"{name}.csv": (1e4 * cube[f"calibration/{name[:-1]}_model_{figure}"][0])
        .to_pandas()
        .to_csv()
    }


def parameters_of(cube):
    return {name: value.values[0] for name, value in cube["model"].data_vars.items()}


def test_ferrantis_matrix_reaches_the_global_optimum_from_every_seed():
    job = g2risk.load_job(SCENARIOS / "calibration/job.toml")
    market = job.market.on(int(job.dates[0]))
    for settings in [
        replace(job.calibration, method="annealing"),
        *(replace(job.calibration, seed=s) for s in range(20)),
    ]:
        fit = calibrate(settings, job.model, market)
        assert (fit.tables[0].errors ** 2).sum() <= 0.4075
        assert fit.parameters.a > fit.parameters.b


def test_annual_steps_fit_better_and_what_is_printed_can_be_pasted(tmp_path, capsys):
    job = shutil.copytree(SCENARIOS / "calibration", tmp_path / "job") / "job.toml"
    job.write_text(text := job.read_text().replace("# steps", "steps"))
    assert main(["calibrate", str(job)]) == 0
    printed = capsys.readouterr().out
    assert len(tomllib.loads(printed)["model"]["sigma"]) == 10
    job.write_text(text[: text.index("[model]")] + printed + text[text.index("[calibration]") :])
    assert run(job)["calibration/mape"].sel(sample="fitted").item() <= 0.026


@pytest.mark.parametrize(
    ("name", "grid", "table", "loss"),
    [
        ("swaptions", MATRIX, {}, "relative-vol"),
        (
            "swaptions",
            MATRIX.replace("60", "2000"),
            {"vols": "lognormal", "more": "shift = 0.01"},
            "vega",
        ),
        ("caps", CAPS, {"index": "SONIA"}, "relative-price"),
    ],
)
def test_quotes_from_known_parameters_give_them_back(tmp_path, name, grid, table, loss):
    files = model_quotes(tmp_path, name, grid, **table)
    cube = calibrated(
        tmp_path, f'[calibration]\nloss = "{loss}"\n' + quotes_table(name, **table), files
    )
    assert parameters_of(cube) == pytest.approx(PARAMETERS, rel=1e-4)


def test_a_mix_of_swaptions_and_stripped_cap_prices_with_a_hole_and_quotes_held_out(tmp_path):
    files = model_quotes(
        tmp_path / "s", "swaptions", MATRIX.replace("1Y,60", "1Y,")
    ) | model_quotes(tmp_path / "c", "caps", CAPS, "price")
    files["swaptions.csv"] += "30Y,99,99,99\n"
    tables = quotes_table(more='hold_out = ["30Y"]') + quotes_table(
        "caps", more='quotes = "prices"\nstrip = true\nweight = 2'
    )
    cube = calibrated(tmp_path, tables, files, FREE + "rho = -0.7")
    assert parameters_of(cube) == pytest.approx(PARAMETERS, rel=1e-3)
    fit = cube["calibration"]
    missed = abs(fit["swaption_model_vol"].sel(expiry="30Y") - 0.0099)
    assert fit["mae"].sel(product="swaption", sample="held out").item() == pytest.approx(
        missed.mean().item()
    )
    assert fit["rmse"].sel(product="swaption", sample="fitted") < 1e-7
    assert fit["swaption_market_vol"].isnull().sum() == 1


def test_market_prices_match_quantlib(tmp_path):
    tables = quotes_table() + quotes_table("caps")
    fit = calibrated(tmp_path, tables, {"swaptions.csv": MATRIX, "caps.csv": CAPS}, model_table())[
        "calibration"
    ]
    ql.Settings.instance().evaluationDate = AS_OF
    curve, vol = (
        ql.YieldTermStructureHandle(ql.FlatForward(AS_OF, 0.03, ql.Actual365Fixed())),
        ql.makeQuoteHandle(0.006),
    )
    index = ql.Euribor6M(curve)
    dates = ql.MakeSchedule(
        AS_OF + 2,
        AS_OF + 2 + ql.Period("10Y"),
        ql.Period("6M"),
        calendar=ql.TARGET(),
        convention=ql.ModifiedFollowing,
    )
    cap = ql.Cap(ql.IborLeg([1.0], dates, index)[1:], [0.04])
    cap.setPricingEngine(ql.BachelierCapFloorEngine(curve, vol))
    assert fit["cap_market_price"].sel(maturity="10Y", strike="4%").item() == pytest.approx(
        cap.NPV(), rel=1e-10
    )
    terms = index, ql.Period("1Y"), ql.Thirty360(ql.Thirty360.BondBasis), ql.Actual360(), curve
    helper = ql.SwaptionHelper(
        ql.Period("3Y"),
        ql.Period("5Y"),
        vol,
        *terms,
        ql.SwaptionHelper.PriceError,
        ql.nullDouble(),
        1.0,
        ql.Normal,
    )
    assert fit["swaption_market_price"].sel(expiry="3Y", tenor="5Y").item() == pytest.approx(
        helper.marketValue(), rel=1e-10
    )


def test_a_history_of_quotes_is_fitted_date_by_date_on_the_workers(tmp_path):
    rows = "date,expiry,tenor,vol\n2021-03-01,5Y,5Y,50\n2021-03-02,5Y,5Y,70\n"
    model = FREE + "a = 0.1\nb = 0.0\neta = 0\nrho = 0"
    job = write_job(
        tmp_path,
        tables=quotes_table(),
        files={"swaptions.csv": rows},
        model=model,
        as_of="[2021-03-01, 2021-03-02]",
    )
    assert run(job, workers=1)["calibration/swaption_model_vol"].values.ravel() == pytest.approx(
        [0.005, 0.007]
    )
    (tmp_path / "swaptions.csv").write_text(rows.replace("70", "71"))
    with pytest.raises(
        g2risk.InputError, match=r"calibration\.swaptions\] has changed for as-of 2021-03-02"
    ):
        run(job)


def test_warnings(tmp_path):
    tables = "[calibration]\nbounds = { sigma = [0, 0.001], eta = [0, 0.001] }\n" + quotes_table()
    warnings = " ".join(
        calibrated(tmp_path, tables, {"swaptions.csv": "expiry,5Y\n5Y,90"}).attrs["warnings"]
    )
    for part in (
        "1 quote(s) for 5 free parameters",
        "ends on a bound of a, sigma",
        "one source of noise",
    ):
        assert part in warnings


def test_a_model_price_with_no_implied_volatility_is_flagged_and_still_counts(tmp_path):
    cube = calibrated(
        tmp_path,
        quotes_table(vols="lognormal", unit="percent"),
        {"swaptions.csv": "expiry,1Y\n1Y,60"},
        model_table(),
        curve="flat = 0.001",
    )
    assert 10 < cube["calibration/loss"].item() < np.inf
    assert (
        "no volatility gives the model's price of the swaption(s) 1Y x 1Y"
        in cube.attrs["warnings"][0]
    )
    job = g2risk.load_job(tmp_path / "job.toml")
    quotes = vol_quotes(job.calibration.tables[0], job.market.on(int(job.dates[0])))
    assert (
        quotes.implied_vols(np.array([0.00239365]))[0] < quotes.implied_vols(np.array([0.003]))[0]
    )


@pytest.mark.parametrize(
    ("tables", "text", "cause"),
    [
        (quotes_table(unit="percent"), MATRIX, "row 2, 1Y: 60 would be a normal volatility of 0.6"),
        (quotes_table(vols="lognormal"), MATRIX, "would be a lognormal volatility of 0.006"),
        (
            quotes_table(vols="lognormal", unit="percent"),
            MATRIX,
            "row 2, 3M x 1Y: a lognormal volatility has no meaning",
        ),
        (
            quotes_table(),
            MATRIX + "12M,61,60,60",
            "row 6: this quote conflicts with the one in row 3",
        ),
        (quotes_table(more='hold_out = ["7Y"]'), MATRIX, "unknown quote '7Y'"),
        (
            "[calibration]\nbounds = { rho = [-2, 0] }\n" + quotes_table(),
            MATRIX,
            "bounds.rho: give [low, high]",
        ),
        ("[calibration]", MATRIX, "give [calibration.swaptions]"),
        ('[calibration.history]\nwindow = "1Y"', MATRIX, "needs a history"),
    ],
)
def test_bad_calibrations(tmp_path, tables, text, cause):
    assert cause in problems_of(
        write_job(
            tmp_path,
            tables=tables,
            files={"swaptions.csv": text},
            model=FREE,
            curve="flat = -0.003",
        )
    )


def test_stepped_covariance_is_the_integral_of_its_noise():
    model = G2pp(**PARAMETERS | STEPPED, steps=(1, 2.5)).on(FlatCurve(0.03))

    def integrand(u):
        sigma, eta = (STEPPED[name][np.searchsorted([1, 2.5], u)] for name in STEPPED)
        x, y = (
            sigma * (1 - np.exp(-0.5 * (4 - u))) / 0.5,
            eta * (1 - np.exp(-0.05 * (4 - u))) / 0.05,
        )
        return x * x + y * y - 1.4 * x * y

    assert model.covariance(0.5, 4)[2, 2] == pytest.approx(
        quad(integrand, 0.5, 4, points=[1, 2.5])[0], rel=1e-12
    )


def test_stepped_volatilities_carry_through_prices_bounds_and_paths(tmp_path):
    tables = SHOCKS + simulation(4096, '["200D", "500D", "3Y"]') + "[monte_carlo]\npaths = 8192\n"
    trades = EVERY_KIND | {"zero": {"type": "zero", "maturity": "10Y"}}
    cube = run(job_of(tmp_path, trades, tables, model=model_table(**STEPPED, steps='["6M", "2Y"]')))
    assert (
        abs(cube["monte_carlo/npv"] - cube["valuation/npv"]) / cube["monte_carlo/npv_stderr"]
    ).max() < 4
    assert (abs(cube["shocks/pnl"] - cube["shocks/taylor"]) <= cube["shocks/error_bound"]).all()
    deflated = cube["exposure/value"].sel(netting_set="zero") * cube["paths/deflator"]
    assert (
        standard_errors(deflated.values, cube["valuation/npv"].sel(trade="zero").item()).max() < 4
    )


def simulated_history(days, noise=5e-5):
    """Zero rates on consecutive weekdays, from G2++ factors stepped here."""
    rng, terms, step = np.random.default_rng(5), np.array([0.5, 1, 2, 3, 5, 7, 10, 20, 30]), 1 / 261
    speeds, factors = np.array([0.5, 0.05]), np.zeros((days, 2))
    shocks = (
        rng.multivariate_normal([0, 0], [[1, -0.7], [-0.7, 1]], days)
        * [0.01, 0.008]
        * np.sqrt(step)
    )
    for n in range(1, days):
        factors[n] = np.exp(-speeds * step) * factors[n - 1] + shocks[n]
    loadings = -np.expm1(-np.outer(speeds, terms)) / np.outer(speeds, terms)
    rates = (
        0.03 + factors @ loadings + noise * rng.standard_normal((days, len(terms))).cumsum(axis=0)
    )
    dates = np.busday_offset("2017-01-02", np.arange(days))
    rows = (f"{date}," + ",".join(map(str, row)) for date, row in zip(dates, rates, strict=True))
    return "\n".join(["date," + ",".join(f"{round(12 * t)}M" for t in terms), *rows])


def test_a_history_from_known_parameters_gives_them_back_and_no_later_date_counts(tmp_path):
    def estimate(name, text, window="4Y"):
        tables, curve = (
            f'[calibration.history]\nwindow = "{window}"',
            'file = "h.csv"\nquotes = "zero"',
        )
        return write_job(
            tmp_path / name, tables=tables, curve=curve, files={"h.csv": text}, model=FREE
        )

    text = simulated_history(1200)
    cube = run(estimate("all", text))
    found, errors = parameters_of(cube), cube["calibration/stderr"].squeeze().to_series()
    for name, true in PARAMETERS.items():
        assert abs(found[name] - true) < 4 * errors[name] < 0.15 * abs(true)
    assert cube["calibration/yield_noise"].item() == pytest.approx(5e-5, rel=0.05)
    assert parameters_of(run(estimate("cut", text[: text.index("\n2021-03-02")]))) == found
    assert "longer than the history" in problems_of(estimate("long", text, "5Y"))
