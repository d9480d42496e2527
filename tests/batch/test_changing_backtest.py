"""Backtests and the change in VaR, in real cubes of a book that changes."""

import numpy as np
import pandas as pd
import pytest

from tests.desk import (
    HULL_WHITE,
    Desk,
    assert_same_group,
    curve_table,
    days_between,
    discount,
    history,
    quotes,
    table,
    warnings_of,
)

PAST = pd.bdate_range("2021-01-04", "2021-03-10").strftime("%F").tolist()
DATES = PAST[-8:]  # from Monday 1 March
MONDAY, TUESDAY, WEDNESDAY = DATES[:3]
_NOISE = np.random.default_rng(3).normal(size=(2, len(PAST), 5))
_LEVELS = np.array([0.01, 0.015, 0.02, 0.028, 0.03]) + 8e-4 * _NOISE[0].cumsum(axis=0)
RATES = dict(zip(PAST, _LEVELS.round(6), strict=True))
FORWARDS = dict(zip(PAST, (_LEVELS + 0.003 + 2e-4 * _NOISE[1]).round(6), strict=True))

BOOK = '[portfolio]\nfile = "book-{date}.csv"\n'
BACKTEST = """
[shocks]
horizons = ["1B"]
eps1 = [0]
[risk]
levels = [0.6, 0.95]
backtest = true
dv01 = false
"""
WHOLE_JOB = (
    curve_table("discount", "zero.csv")
    + HULL_WHITE
    + BOOK
    + BACKTEST.replace('"1B"', '"1B", "3B"')
    + '[risk.historical]\nwindow = "30B"\n[explain]\n'
)


def zero(book, notional, maturity):
    side = "long" if notional > 0 else "short"
    row = {"type": "zero", "side": side, "notional": abs(notional), "maturity": maturity}
    return row | {"book": book, "start": "2020-01-02"}


def book_on(date):
    """`gone` leaves for two days, `late` comes, and trades mature, move and are amended."""
    n = DATES.index(date)
    trades = {"amended": zero("A", 1e6 * (1 + n // 2), "2027-05-03")}
    trades["moved"] = zero("A" if n < 4 else "B", -2e6, "2023-09-01")
    trades["B"] = zero("B", 5e5, "2030-01-02")
    if n < 3:
        trades["matures"] = zero("A", 3e6, DATES[3])
    if n not in (2, 3):
        trades["gone"] = zero("gone", 1e6, "2025-01-02")
    if n > 4:
        trades["late"] = zero("late", -4e6, "2029-01-02")
    return dict(reversed(trades.items())) if n % 2 else trades


def value(trades, book, date, rates):
    """With what has been paid."""
    return sum(
        row["notional"]
        * (1 if row["side"] == "long" else -1)
        * discount(rates, max(days_between(date, row["maturity"]), 0))
        for row in trades.values()
        if book in (row["book"], "(all)")
    )


def stocked(folder, job=WHOLE_JOB):
    desk = Desk(folder, job)
    desk.put("zero.csv", history(RATES))
    for date in DATES:
        desk.put(f"book-{date}.csv", table(book_on(date)))
    return desk


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return stocked(tmp_path_factory.mktemp("desk"))


@pytest.fixture(scope="module")
def in_one_run(desk):
    return desk.range(DATES)


@pytest.mark.parametrize("days", [1, 3])
def test_each_period_holds_the_book_of_its_start(in_one_run, days):
    backtest = in_one_run["backtest"].sel(horizon=f"{days}B")
    assert backtest["realised_pnl"][:days].isnull().all()
    for book in ("A", "B", "gone", "late", "(all)"):
        observations, exceptions = 0, np.zeros((3, 2))
        for n, (start, end) in enumerate(zip(DATES, DATES[days:], strict=False)):
            stored = backtest.sel(as_of=end, book=book)
            trades = book_on(start)
            if book not in {"(all)", *(row["book"] for row in trades.values())}:
                assert stored["realised_pnl"].isnull() and stored["exception"].isnull().all()
                continue
            pnl = value(trades, book, end, RATES[end]) - value(trades, book, start, RATES[start])
            assert stored["realised_pnl"].item() == pytest.approx(pnl, abs=1e-8)
            var = var_of(in_one_run, start, book)[:, int(days > 1)]
            np.testing.assert_array_equal(stored["var"], var)
            np.testing.assert_array_equal(stored["exception"], -pnl > var)
            if n % days == 0:
                observations += 1
                exceptions += -pnl > var
            assert (stored["observations"] == observations).all()
            np.testing.assert_array_equal(stored["exceptions"], exceptions)
    assert 0 < backtest["exception"].mean() < 1


def var_of(cube, date, book):
    """(methods, horizons, levels); 0 if the date has no such book."""
    risk = cube["risk"].to_dataset().sel(as_of=date).reindex(book=[book]).squeeze("book")
    return np.nan_to_num([risk[name] for name in ("var", "historical_var", "scaled_var")])


def assert_var_is_split_by_three_runs(desk, cube, start, end, held_file=None):
    then, now = desk.alone(start), desk.alone(end)
    held = desk.alone(end, overrides={"portfolio.file": held_file or f"book-{start}.csv"})
    for book in {*then["risk/book"].values, *now["risk/book"].values}:
        runs = [var_of(then, start, book), var_of(held, end, book), var_of(now, end, book)]
        split = cube["explain/var"].sel(as_of=end, book=book)
        np.testing.assert_allclose(split, np.diff(runs, axis=0), atol=1e-7)


@pytest.mark.parametrize("n", [2, *(pytest.param(n, marks=pytest.mark.slow) for n in (1, 3, 4, 5))])
def test_the_change_in_var_against_three_runs(desk, in_one_run, n):
    assert_var_is_split_by_three_runs(desk, in_one_run, DATES[n - 1], DATES[n])


@pytest.mark.slow
def test_nights_in_any_order_and_restated_equal_one_run(tmp_path, in_one_run):
    desk = stocked(tmp_path)
    desk.put(f"book-{DATES[1]}.csv", table({"wrong": zero("A", 9e6, "2024-01-02")}))
    for n in (1, 2, 4, 5, 6, 7, 3, 0):
        desk.put("zero.csv", history({day: RATES[day] for day in PAST if day <= DATES[n]}))
        desk.night(DATES[n])
        (tmp_path / f"book-{DATES[n]}.csv").unlink()
    cube = stocked(tmp_path).night(DATES[1], restate=True)
    for group in ("backtest", "explain"):
        ours = cube.copy()
        if group == "explain":
            ours[group] = cube[group].to_dataset().drop_sel(trade="wrong", errors="ignore")
        assert_same_group(ours, in_one_run, group)


# Market files that hold one day

FRA = {"type": "fra", "side": "payer", "notional": 1e7, "rate": 0.02, "index": "EURIBOR-6M"}
FRA |= {"start": "2024-03-04", "maturity": "2024-09-04", "book": "fra"}
TWO_TRADES = {"zero": zero("zero", 1e6, "2024-01-02"), "fra": FRA}
FLAT_PROJECTION = "[curves.EURIBOR-6M]\nflat = 0.03\n"


def small_desk(folder, curves, trades=TWO_TRADES, more=""):
    desk = Desk(folder, curves + HULL_WHITE + BACKTEST + BOOK + more)
    for date in DATES:
        desk.put(f"book-{date}.csv", table(trades))
    return desk


def realised(cube):
    """By end date and book."""
    return cube["backtest/realised_pnl"].sel(horizon="1B").to_pandas().iloc[1:]


def change_in_value(cube):
    return cube["valuation/npv"].to_pandas().diff().iloc[1:]


def with_hole(rates, *columns, mark=np.nan):
    return np.where(np.isin(range(5), columns), mark, rates)


def one_day(date, rates, has_date):
    return history({date: rates}).dropna(axis=1) if has_date else quotes(rates)


CASES = {
    "plain": ({}, {}),
    "the projection curve stands still": ({}, {TUESDAY: FORWARDS[MONDAY]}),
    "a tenor is missing": ({TUESDAY: with_hole(RATES[TUESDAY], 2)}, {}),
    "a projection tenor is missing": ({}, {TUESDAY: with_hole(FORWARDS[TUESDAY], 3)}),
    "a false zero": ({TUESDAY: with_hole(RATES[TUESDAY], 3, mark=0)}, {}),
    "the long end is missing": ({TUESDAY: with_hole(RATES[TUESDAY], 3, 4)}, {}),
    "a row of zeros": ({TUESDAY: np.zeros(5)}, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("has_date", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_a_file_for_each_day_is_as_good_as_a_history(tmp_path, case, has_date):
    markets = {"discount": RATES | CASES[case][0], "EURIBOR-6M": FORWARDS | CASES[case][1]}
    whole = small_desk(tmp_path, "".join(curve_table(name, f"{name}.csv") for name in markets))
    daily = small_desk(tmp_path, "".join(curve_table(n, n + "-{date}.csv") for n in markets))
    for name, rates in markets.items():
        whole.put(f"{name}.csv", history(rates))
    for date in DATES[:3]:
        for name, rates in markets.items():
            daily.put(f"{name}-{date}.csv", one_day(date, rates[date], has_date))
        cube = daily.night(date)
    pd.testing.assert_frame_equal(realised(cube), realised(whole.range(DATES[:3])), atol=1e-8)
    if not any(np.isnan(row[TUESDAY]).any() or not row[TUESDAY].all() for row in markets.values()):
        np.testing.assert_allclose(realised(cube)[["zero", "fra"]], change_in_value(cube))
    if realised(cube).isna().any(axis=None):
        assert any("the backtest has no P&L" in each for each in warnings_of(cube))


@pytest.mark.slow
@pytest.mark.parametrize("file", ["zero.csv", "zero-{date}.csv"])
def test_a_curve_with_no_history_keeps_its_basis(tmp_path, file):
    desk = small_desk(tmp_path, curve_table("discount", file) + FLAT_PROJECTION)
    desk.put("zero.csv", history(RATES))
    for date in (MONDAY, TUESDAY):
        desk.put(f"zero-{date}.csv", quotes(RATES[date]))
        cube = desk.night(date)

    def fra(date):
        days = np.array([days_between(date, FRA[end]) for end in ("start", "maturity")])
        ours = discount(RATES[date], days)
        forwards = np.exp(-0.03 * days / 365) * ours / discount(RATES[MONDAY], days)
        return 1e7 * ours[0] * (1 - (1 + 0.02 * 184 / 360) * forwards[1] / forwards[0])

    assert realised(cube)["fra"].item() == pytest.approx(fra(TUESDAY) - fra(MONDAY), abs=1e-7)


def test_flat_curves_that_are_set_anew_have_moved(tmp_path):
    desk = small_desk(tmp_path, "[curves.discount]\nflat = 0.02\n" + FLAT_PROJECTION)
    desk.night(MONDAY)
    rates = {"curves.discount.flat": 0.021, "curves.EURIBOR-6M.flat": 0.0295}
    cube = desk.night(TUESDAY, overrides=rates)
    np.testing.assert_allclose(realised(cube)[["zero", "fra"]], change_in_value(cube))


@pytest.mark.slow
@pytest.mark.parametrize("first", ["wrong", "zeros"])
def test_a_row_that_is_corrected_a_day_later(tmp_path, first):
    desk = small_desk(tmp_path, curve_table("discount", "zero.csv"))
    wrong = RATES[MONDAY] + 0.002 if first == "wrong" else np.zeros(5)
    desk.put("zero.csv", history(RATES | {MONDAY: wrong}))
    desk.night(MONDAY)
    desk.put("zero.csv", history(RATES))
    cube = desk.night(TUESDAY)
    if first == "wrong":
        np.testing.assert_allclose(realised(cube)[["zero", "fra"]], change_in_value(cube))
        assert any("2021-03-01" in each and "--restate" in each for each in warnings_of(cube))
    else:
        assert realised(cube).isna().all(axis=None)
    restated = desk.night(MONDAY, restate=True)
    assert_same_group(restated, desk.range([MONDAY, TUESDAY]), "backtest")
    assert not any("--restate" in each for each in warnings_of(restated))


@pytest.mark.slow
def test_a_curve_that_the_start_lacks_is_no_move(tmp_path):
    desk = small_desk(tmp_path, curve_table("discount", "zero.csv"))
    desk.put("zero.csv", history(RATES))
    desk.night(MONDAY)
    cube = desk.night(TUESDAY, overrides={"curves.EURIBOR-6M.flat": 0.05})
    assert_same_group(cube, desk.range([MONDAY, TUESDAY]), "backtest")


@pytest.mark.slow
def test_prices_spreads_and_recoveries_are_moves_of_the_market(tmp_path):
    bond = {"type": "bond", "side": "long", "notional": 1e6, "rate": 0.03, "start": "2020-06-01"}
    bond |= {"maturity": "2027-06-01"}
    cds = {"type": "cds", "side": "long", "notional": 1e7, "rate": 0.01, "issuer": "X"}
    cds |= {"start": "2020-12-22", "maturity": "2025-12-20", "book": "cds"}
    name = '[credit.X]\nfile = "cds-{date}.csv"\nunit = "bp"\nrecovery = 0.4\n'
    desk = small_desk(
        tmp_path, curve_table("discount", "zero.csv"), more=f"fit_prices = true\n{name}[explain]\n"
    )
    desk.put("zero.csv", history(RATES))
    for date, price, spread, recovery in [(MONDAY, 99, 200, 0.4), (TUESDAY, 92, 260, 0.25)]:
        trades = {"bond": bond | {"book": "bond", "price": price}, "cds": cds}
        desk.put(f"book-{date}.csv", table(trades))
        desk.put(f"cds-{date}.csv", pd.DataFrame({"maturity": ["5Y"], "spread": [spread]}))
        cube = desk.night(date, overrides={"credit.X.recovery": recovery})
    np.testing.assert_allclose(realised(cube)[["bond", "cds"]], change_in_value(cube))
    np.testing.assert_allclose(cube["explain/var"].sel(var_cause="positions")[1], 0, atol=1e-7)


@pytest.mark.slow
def test_a_date_that_fills_a_gap_lets_a_period_span_it(tmp_path):
    desk = Desk(tmp_path, WHOLE_JOB.split("[risk.historical]")[0])
    stocked(tmp_path)
    for n in (0, 1, 2, 3, 6, 7, 5):
        cube = desk.night(DATES[n])
    in_order = desk.range([DATES[n] for n in (0, 1, 2, 3, 5, 6, 7)])
    assert in_order["backtest/realised_pnl"].sel(as_of=DATES[7], horizon="3B", book="A").notnull()
    assert_same_group(cube, in_order, "backtest")
