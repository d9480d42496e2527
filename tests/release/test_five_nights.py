"""The released cube gains five nights of a changing book, from real processes of which two are
killed. Each date must be what a run of its own gives."""

import os
import shutil
import signal
import zipfile
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import g2risk
from g2risk.cli.main import main
from g2risk.cube.reading import variables_by_path
from tests.processes import mid_run
from tests.release.five_nights import BOOKS, FRIDAY, NIGHTS, RELEASE, TUESDAY, Desk
from tests.support import cli, run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")]

RELEASED_DATES = ["2025-03-11", "2025-03-13"]
SKIPPED_DATE = "2025-03-12"
KILLED = (FRIDAY, TUESDAY)  # as the format changes, and as trades first move
COMPARING = ("backtest/", "explain/")
OF_ONE_PERIOD = ("backtest/realised_pnl", "backtest/var", "backtest/exception")
UNEXPLAINED_SHARE = 1e-9  # of notional


@dataclass(frozen=True)
class Kill:
    before: xr.DataTree
    after: xr.DataTree
    verify_status: int


@dataclass(frozen=True)
class Week:
    folder: Path  # of the nightly cube
    cube: xr.DataTree
    released: xr.DataTree
    kills: dict[str, Kill]
    own: dict[str, xr.DataTree]  # each night's inputs, run alone
    in_one_range: xr.DataTree


def killed(job, folder, flags):
    before = g2risk.open_cube(folder).load()
    with mid_run(job, folder, *flags, watch=".g2risk/drafts") as process:
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    return Kill(before, g2risk.open_cube(folder).load(), main(["verify", str(folder)]))


def run_as_one_range(desk):
    for night, book in BOOKS.items():
        book.to_csv(desk.folder / f"book-{night}.csv")
    released_dates = sorted([*RELEASED_DATES, SKIPPED_DATE])
    for date in released_dates:
        shutil.copy(RELEASE / "book.csv", desk.folder / f"book-{date}.csv")
    overrides = {
        "as_of": [*released_dates, *NIGHTS],
        "portfolio.file": "book-{date}.csv",
        "explain": {},
    }
    job = g2risk.load_job(desk.job, skip_bad_dates=True, overrides=overrides)
    return g2risk.run(job)


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    home = tmp_path_factory.mktemp("five-nights")
    folder = home / "nightly.zarr"
    with zipfile.ZipFile(RELEASE / "cube.zip") as archive:
        archive.extractall(folder)
    released = g2risk.open_cube(folder).load()

    desk = Desk.of_the_release(home / "inputs")
    kills, own = {}, {}
    for night in NIGHTS:
        desk.receive(night)
        own[night] = run(desk.job, home / f"{night}.zarr", as_of=night).load()
        flags = "--as-of", night, "--set", "explain={}", "--workers", 2
        if night in KILLED:
            kills[night] = killed(desk.job, folder, flags)
        done = cli("run", desk.job, "-o", folder, *flags)
        assert done.returncode == 0, done.stderr
    cube = g2risk.open_cube(folder).load()
    return Week(folder, cube, released, kills, own, run_as_one_range(desk))


def dates_of(array):
    return np.datetime_as_string(array["as_of"].values, "D").tolist()


def assert_same_on(date, actual, expected, path):
    """Bit for bit and by label, with NaN at any label that is not expected."""
    actual, expected = actual.sel(as_of=date), expected.sel(as_of=date)
    assert actual.dims == expected.dims, path
    at_its_labels = actual.sel(dict(expected.indexes))
    assert_array_equal(at_its_labels.values.astype(float), expected.values.astype(float), path)
    assert actual.count() == expected.count(), path
    for name, coordinate in expected.coords.items():
        assert at_its_labels[name].variable.equals(coordinate.variable), (path, name)


def assert_has_only(date, cube, expected_cube, but=()):
    """The expected cube's variables, and nothing in any other. `but` are left out."""
    actual, expected = variables_by_path(cube), variables_by_path(expected_cube)
    assert actual.keys() >= expected.keys()
    for path, array in actual.items():
        if path.startswith(but):
            continue
        if path in expected:
            assert_same_on(date, array, expected[path], path)
        else:
            assert array.sel(as_of=date).isnull().all(), path


def test_it_has_every_date_and_is_intact(week):
    assert dates_of(week.cube["valuation/npv"]) == [*RELEASED_DATES, *NIGHTS]
    assert week.cube.attrs["status"] == "complete"
    assert list(week.cube.attrs["skipped_dates"]) == [SKIPPED_DATE]
    assert main(["verify", str(week.folder)]) == 0


@pytest.mark.parametrize("night", KILLED)
def test_a_kill_leaves_the_old_dates_whole(week, night):
    kill = week.kills[night]
    assert kill.verify_status == 0
    assert night not in dates_of(kill.after["valuation/npv"])
    xr.testing.assert_equal(kill.after, kill.before)


@pytest.mark.parametrize("date", RELEASED_DATES)
def test_a_released_date_keeps_its_numbers_and_groupings(week, date):
    assert_has_only(date, week.cube, week.released)
    assert_grouped_as(pd.read_csv(RELEASE / "book.csv", dtype=str, index_col="id"), week, date)


@pytest.mark.parametrize("night", NIGHTS)
def test_a_night_equals_a_run_of_its_own(week, night):
    assert_has_only(night, week.cube, week.own[night], but=COMPARING)
    assert_grouped_as(BOOKS[night], week, night)


def assert_grouped_as(book, week, date):
    trades = week.cube["valuation/npv"].sel(as_of=date).to_dataframe()
    columns = ["book", "netting_set"]
    stored = trades[columns].dropna(how="all")
    assert stored.to_dict("index") == book[columns].to_dict("index")
    assert set(trades["npv"].dropna().index) == set(book.index)


def test_a_book_and_a_netting_set_come_and_go(week):
    dv01 = week.cube["risk/parallel_dv01"].sel(book="pop-up")
    cva = week.cube["xva/cva"].sel(netting_set="POP-UP")
    for array in (dv01, cva):
        assert dates_of(array.dropna("as_of")) == ["2025-03-17", "2025-03-18"]


@pytest.mark.parametrize("night", NIGHTS[1:])
def test_the_explanation_equals_that_of_one_range(week, night):
    for name, expected in week.in_one_range["explain"].data_vars.items():
        assert_same_on(night, week.cube[f"explain/{name}"], expected, name)
        assert expected.sel(as_of=night).notnull().any(), name


def test_the_first_explanation_differs_only_where_it_reads_the_releases_figures(week):
    actual, expected = (
        cube["explain"].to_dataset().drop_vars("var").drop_sel(cause="unexplained")
        for cube in (week.cube, week.in_one_range)
    )
    for name in expected.data_vars:
        assert_same_on(FRIDAY, actual[name], expected[name], name)


@pytest.mark.parametrize("night", NIGHTS)
def test_the_backtest_equals_that_of_one_range(week, night):
    # Running counts go back to the released period, whose historical VaR has since been corrected.
    exception, in_range = (
        cube["backtest/exception"].sel(as_of=RELEASED_DATES[-1], drop=True).fillna(-1)
        for cube in (week.cube, week.in_one_range)
    )
    has_the_same_past = exception == in_range
    assert has_the_same_past.sel({"method": "model"}).all()

    for name, expected in week.in_one_range["backtest"].data_vars.items():
        path = f"backtest/{name}"
        actual = week.cube[path]
        if path not in OF_ONE_PERIOD:
            actual, expected = actual.where(has_the_same_past), expected.where(has_the_same_past)
        assert_same_on(night, actual, expected, path)
    # Friday's period would start on the skipped date.
    has_period = week.cube["backtest/realised_pnl"].sel(as_of=night, book="(all)").notnull()
    assert has_period.item() == (night != FRIDAY)


def value_by_book(cube, date):
    trades = cube["valuation/npv"].sel(as_of=date).to_dataframe()
    by_book = trades.groupby("book")["npv"].sum()
    return pd.concat([by_book, pd.Series({"(all)": trades["npv"].sum()})])


@pytest.mark.parametrize(("start", "end"), list(pairwise([RELEASED_DATES[-1], *NIGHTS])))
def test_the_causes_add_up_to_the_change_in_value(week, start, end):
    explain = week.cube["explain"].sel(as_of=end)
    assert explain["since"] == np.datetime64(start)

    change = value_by_book(week.cube, end).sub(value_by_book(week.cube, start), fill_value=0)
    causes = explain["pnl"].to_pandas().dropna(axis="columns", how="all")
    assert set(causes.columns) == set(change.index)
    assert_allclose(causes[change.index].sum(skipna=False), change, rtol=0, atol=1e-7)

    # Friday has the released book.
    both_books = pd.concat([BOOKS.get(start, BOOKS[FRIDAY]), BOOKS[end]])
    notional = both_books["notional"].astype(float).groupby("id").min()
    unexplained = explain["trade_pnl"].sel(cause="unexplained").to_series()
    assert (unexplained[notional.index].abs() < UNEXPLAINED_SHARE * notional).all()
    assert (causes.loc["unexplained"].abs() < UNEXPLAINED_SHARE * notional.min()).all()


def test_each_change_of_the_book_has_its_cause(week):
    pnl = week.cube["explain/trade_pnl"]
    npv = week.cube["valuation/npv"]

    def under(cause, trade, date):
        return pnl.sel(as_of=date, cause=cause, trade=trade).item()

    for trade, date in (("007", "2025-03-17"), ("zero", "2025-03-20")):
        assert under("new trades", trade, date) == npv.sel(as_of=date, trade=trade).item()
    # A seventh of the swap is new, as its notional goes from 3 to 3.5 million.
    amended = npv.sel(as_of="2025-03-17", trade="seasoned").item() / 7
    assert under("amended trades", "seasoned", "2025-03-17") == pytest.approx(amended)
    assert under("ended trades", "zero", TUESDAY) > 250_000  # it was short
    assert under("cash", "bill", "2025-03-19") == pytest.approx(-400_000)


def test_plain_xarray_reads_the_same(week):
    plain = xr.open_datatree(week.folder, engine="zarr", chunks=None)
    assert plain["valuation/npv"].sel(as_of=SKIPPED_DATE).isnull().all()
    for path, array in variables_by_path(week.cube).items():
        same_labels = plain[path].sel(dict(array.indexes))
        # A stored boolean cannot be NaN, so it is False where it is absent.
        expected = array.fillna(0) if same_labels.dtype == bool else array
        assert_array_equal(same_labels.values.astype(float), expected.values.astype(float), path)
    books = plain["valuation/book"].sel(trade="bond", as_of=list(NIGHTS))
    assert books.values.tolist() == [BOOKS[night].loc["bond", "book"] for night in NIGHTS]
