import numpy as np
import pytest
from scipy import stats

import g2risk
from g2risk.measures.backtest.exceptions import coverage_tests, without_overlap
from g2risk.measures.historical_var import volatility_scaled
from tests.calibration.histories import simulated_history
from tests.support import problems_of, run, values_of, write_job

DATES = np.busday_offset("2021-01-04", np.arange(80))
RATES = 0.03 + np.random.default_rng(3).normal(0, 6e-4, 80).cumsum().round(6)
HISTORY = "date,10Y\n" + "".join(
    f"{date},{rate}\n" for date, rate in zip(DATES, RATES, strict=True)
)
TABLES = (
    '[shocks]\nhorizons = ["1D", "7D"]\neps1 = [0]\neps2 = [0]\n[risk]\nlevels = [0.9]\ndv01 = '
    "false\n"
)
ZERO = "Z,zero,zero,,long,1e6,,,2031-01-04,"


def history_job(folder, tables, as_of, trades=(ZERO,), text=HISTORY, **files):
    return write_job(
        folder,
        trades,
        TABLES + tables,
        as_of=as_of,
        curve='file = "h.csv"\nquotes = "zero"',
        files={"h.csv": text, **files},
    )


def years_left(date):
    return (np.datetime64("2031-01-04") - date) / np.timedelta64(365, "D")


def test_historical_var_is_an_order_statistic_of_the_windows_moves(tmp_path):
    risk = run(history_job(tmp_path, '[risk.historical]\nwindow = "50B"', DATES[60]))["risk"]
    for horizon, lag, rank in (("1D", 1, 5), ("7D", 5, 5)):
        window, t = RATES[10:61], years_left(DATES[60])
        losses = np.sort(
            -1e6 * np.exp(-RATES[60] * t) * np.expm1(-(window[lag:] - window[:-lag]) * t)
        )
        assert risk["historical_var"].sel(horizon=horizon, book="zero").item() == pytest.approx(
            losses[-rank]
        )
    assert "longer than the history" in problems_of(
        history_job(tmp_path, '[risk.historical]\nwindow = "1Y"', DATES[60])
    )


def test_scaling_brings_old_moves_to_todays_volatility():
    changes = np.random.default_rng(0).standard_normal(3000) * np.repeat([1, 4], 1500)
    scaled = np.diff(volatility_scaled(changes.cumsum(), 0.99))
    assert (scaled[500:1400].std(), scaled[2000:].std()) == pytest.approx((4, 4), rel=0.12)


@pytest.mark.parametrize(("noise", "low", "high"), [(0, 0, 1e-3), (3e-4, 0.5, 1)])
def test_the_share_of_variance_that_two_factors_miss(tmp_path, noise, low, high):
    butterfly = ["A,zero,,,long,5,,,2Y,", "B,zero,,,short,4,,,5Y,", "C,zero,,,long,1,,,10Y,"]
    tables = (
        '[risk.historical]\nwindow = "250B"\n[market]\ntenors = ["6M", "1Y", "2Y", "5Y", "10Y", '
        '"30Y"]'
    )
    cube = run(
        history_job(tmp_path, tables, "2018-03-01", butterfly, simulated_history(400, noise))
    )
    assert low <= cube["risk/missed_variance"].values[0, 0, 0] < high


@pytest.mark.slow
def test_the_backtest_holds_realised_pnl_against_earlier_var(tmp_path):
    trades = [ZERO, "R,zero,rolling,,long,1e6,,,3D,", "S,swap,swap,,payer,1e6,par,,365D,PLAIN"]
    fixings = "date,rate\n" + "".join(f"{date},0.05\n" for date in DATES)
    tables, span = (
        'backtest = true\n[fixings.PLAIN]\nfile = "f.csv"',
        f"{{ from = {DATES[0]}, to = {DATES[24]} }}",
    )
    cube = run(job := history_job(tmp_path / "all", tables, span, trades, **{"f.csv": fixings}))
    found = cube["backtest"].to_dataset().squeeze()
    values = 1e6 * np.exp(-RATES * years_left(DATES))[:25]
    assert found["realised_pnl"].sel(horizon="1D", book="zero").values[1:] == pytest.approx(
        np.diff(values)
    )
    weekly = found.sel(horizon="7D")
    assert weekly["realised_pnl"].sel(book="rolling").values[5:] == pytest.approx(
        -1e6 * np.expm1(-RATES[:20] * 3 / 365)
    )
    assert abs(weekly["realised_pnl"].sel(book="swap")).max() < 1e-6  # struck at its own fixing
    var = cube["risk/var"].sel(horizon="7D", book="zero").values.ravel()
    exceptions = values[:-5] - values[5:] > var[:-5]
    assert weekly["exception"].sel(book="zero").values[5:].tolist() == exceptions.tolist()
    assert weekly["exceptions"].sel(book="zero")[-1] == exceptions[::5].sum()
    assert weekly["observations"].sel(book="zero")[-1] == 4

    # A cube that has never seen the later dates, and that first skipped one, grows into the same.
    early = HISTORY[: HISTORY.index(str(DATES[12]))]
    grown = history_job(
        tmp_path / "grown",
        tables,
        span,
        trades,
        early.replace(f",{RATES[3]}", ",-9e4%"),
        **{"f.csv": fixings},
    )
    out = tmp_path / "cube"
    assert len(run(g2risk.load_job(grown, skip_bad_dates=True), out)["backtest"]["as_of"]) == 11
    run(job, out)
    assert values_of(out) == values_of(job.parent / "cube.zarr")


def test_the_statistics_against_their_textbook_forms():
    hits = np.zeros(300)
    hits[[3, 60, 61, 62, 150, 151, 220, 290]] = 1
    with_gaps = np.insert(hits, [61, 200], np.nan)
    tests = coverage_tests(with_gaps[:, None], np.array([0.99]))
    ratio = 2 * (stats.binom.logpmf(8, 300, 8 / 300) - stats.binom.logpmf(8, 300, 0.01))
    assert tests.kupiec_p[-1, 0] == pytest.approx(stats.chi2.sf(ratio, 1))
    table = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    assert tests.christoffersen_p[-1, 0] == pytest.approx(
        stats.chi2_contingency(table, False, "log-likelihood").pvalue
    )
    assert (tests.observations[-1, 0], tests.exceptions[-1, 0]) == (300, 8)


@pytest.mark.parametrize(("count", "light"), [(4, 0), (5, 1), (9, 1), (10, 2)])
def test_basels_zones_look_at_the_last_250(count, light):
    hits = np.concatenate([np.ones(20), np.zeros(250 - count), np.ones(count)])
    assert coverage_tests(hits[:, None], np.array([0.99])).traffic_light[-1] == light


def test_periods_without_overlap():
    assert np.flatnonzero(without_overlap(np.array([-1, -1, 0, 1, 2, 3, 4]))).tolist() == [2, 4, 6]
