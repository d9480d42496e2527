"""[explain] in real cubes. Each cause is the difference of two one-date runs, on markets that are
put together here from the manual's words. Forecasts and cash come from QuantLib."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from g2risk.cli.main import main
from g2risk.measures.explain import carry
from tests import support
from tests.desk import (
    HULL_WHITE,
    PILLAR_DAYS,
    TENORS,
    Desk,
    curve_table,
    quotes,
    table,
    warnings_of,
)
from tests.products.sloping_market import date

FRIDAY, MONDAY, WEEKS_LATER = "2021-03-05", "2021-03-08", "2021-03-29"
NOTIONAL = 1e7
JOB = (
    'currency = "EUR"\n'
    + curve_table("discount", "zero.csv")
    + curve_table("EURIBOR-6M", "forward.csv")
    + HULL_WHITE
    + f"[market]\ntenors = {TENORS}\n"
    + '[fixings.EURIBOR-6M]\nfile = "term.csv"\n[fixings.ESTR]\nfile = "overnight.csv"\n'
    + '[credit.X]\nfile = "cds.csv"\nquotes = "hazard"\nunit = "bp"\nrecovery = 0.4\n'
    + '[portfolio]\nfile = "book.csv"\n[explain]\n'
)
# These fix on Monday and pay on the Wednesday.
TERM = {"index": "EURIBOR-6M", "start": "2020-03-10", "maturity": "2025-03-10"}
FORWARD = {"type": "payer_swaption", "index": "EURIBOR-6M", "rate": 0.03}
ROWS = {
    "bond": {"type": "bond", "rate": 0.04, "start": "2020-03-07", "maturity": "2026-03-07"},
    "swap": TERM | {"type": "swap", "side": "payer", "rate": 0.02},
    "overnight": TERM | {"type": "swap", "side": "payer", "rate": 0.02, "index": "ESTR"},
    "cap": TERM | {"type": "cap", "rate": 0.008},
    "european": FORWARD | {"start": "2022-03-10", "maturity": "2027-03-10"},
    "bermudan": FORWARD | TERM | {"exercise": "bermudan", "start": "2021-03-10"},
    "cds": {"type": "cds", "rate": 0.01, "start": "2020-12-22", "maturity": "2025-12-20"},
}
ROWS["cds"]["issuer"] = "X"
TRADES = {name: {"side": "long", "notional": NOTIONAL, "book": name} | ROWS[name] for name in ROWS}
DAYS = pd.date_range("2020-03-01", WEEKS_LATER).strftime("%F")
PUBLISHED = pd.Series(0.014 + 0.004 * np.sin(np.arange(len(DAYS)) / 9), DAYS).round(6)


@dataclass(frozen=True)
class Market:
    as_of: str
    zero: tuple = (0.01, 0.015, 0.02, 0.028, 0.03)
    forward: tuple = (0.013, 0.017, 0.023, 0.03, 0.033)
    forecast_from: "Market | None" = None  # in place of the fixings published since
    sigma: float | None = 0.01  # None is to calibrate
    hazard: float = 200


START = Market(FRIDAY)


def end_on(as_of):
    zero, forward = (0.012, 0.014, 0.023, 0.029, 0.034), (0.014, 0.02, 0.022, 0.033, 0.035)
    return Market(as_of, zero, forward, sigma=0.012, hazard=240)


def quantlib_indices(market):
    def curve(rates):
        dates = [date(market.as_of) + days for days in (0, *PILLAR_DAYS)]
        factors = [1, *np.exp(-np.array(rates) * PILLAR_DAYS / 365)]
        return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Actual365Fixed()))

    return {"term": ql.Euribor6M(curve(market.forward)), "overnight": ql.Estr(curve(market.zero))}


def fixings(market):
    """By file. An overnight rate is published a day late."""
    by_file = {"term": PUBLISHED[: market.as_of], "overnight": PUBLISHED[: market.as_of][:-1]}
    if start := market.forecast_from:
        for name, index in quantlib_indices(start).items():
            rates = by_file[name] = by_file[name].copy()
            with ql.SavedSettings():
                ql.Settings.instance().evaluationDate = date(start.as_of)
                for day in rates.index.difference(fixings(start)[name].index):
                    if index.isValidFixingDate(date(day)):
                        rates[day] = index.fixing(date(day), True)
    return by_file


def run(desk, market, trades=TRADES, *, alone=False, overrides=None):
    desk.put("book.csv", table(trades))
    desk.put("zero.csv", quotes(market.zero))
    desk.put("forward.csv", quotes(market.forward))
    desk.put("cds.csv", pd.DataFrame({"maturity": ["5Y"], "hazard": [market.hazard]}))
    for name, rates in fixings(market).items():
        desk.put(f"{name}.csv", rates.rename_axis("date").reset_index(name="rate"))
    overrides = ({"model.sigma": market.sigma} if market.sigma else {}) | (overrides or {})
    return (desk.alone if alone else desk.night)(market.as_of, overrides=overrides)


def values(desk, market, trades=TRADES, **options):
    return run(desk, market, trades, alone=True, **options)["valuation/npv"][0].to_series()


def cash(market):
    """What TRADES have been paid since Friday."""
    paid = pd.Series(0.0, list(TRADES))
    paid["bond"] = 0.04 * (market.as_of > FRIDAY)
    if market.as_of == WEEKS_LATER:
        rates = fixings(market)
        days = [day for day in DAYS if ql.TARGET().isBusinessDay(date(day))]
        days = pd.Index([day for day in days if "2020-03-10" <= day <= "2021-03-10"])
        accruals = np.diff(pd.to_datetime(days)) / np.timedelta64(360, "D")
        compounded = np.prod(1 + rates["overnight"][days[:-1]] * accruals) - 1
        term = rates["term"]["2020-09-08"]
        paid["swap"] = term * 181 / 360 - 0.02
        paid["overnight"] = compounded - 0.02 * 365 / 360
        paid["cap"] = max(term - 0.008, 0) * 181 / 360
        paid["cds"] = -0.01 * 91 / 360
    return NOTIONAL * paid


def causes(cube):
    """By trade, on the last date."""
    return cube["explain/trade_pnl"][-1].to_pandas().T


@pytest.mark.slow
@pytest.mark.parametrize("as_of", [MONDAY, WEEKS_LATER])
def test_each_cause_against_runs_of_its_own(tmp_path, as_of):
    desk, end = Desk(tmp_path, JOB), end_on(as_of)
    run(desk, START)
    cube = run(desk, end)

    time = replace(START, as_of=as_of, forecast_from=START)
    curves = replace(time, zero=end.zero, forward=end.forward)
    fixed = replace(curves, forecast_from=None)
    steps = [START, time, curves, fixed, replace(fixed, sigma=end.sigma), end]
    with_cash = pd.concat([values(desk, step) + cash(step) for step in steps], axis=1)
    expected = with_cash.diff(axis=1).iloc[:, 1:]
    expected.columns = ["time", "curves", "fixings", "model", "credit"]
    expected["cash"] = -cash(end)
    stored = causes(cube)
    errors = stored - expected.reindex(columns=stored.columns, fill_value=0)
    assert errors.abs().max(axis=None) < 1e-12 * NOTIONAL


@pytest.mark.slow
def test_tenors_against_bumps(tmp_path):
    """The curves have a pillar every week, so that they can take a tenor's share of the move."""
    weeks = np.arange(1, 2600)
    trades = {name: TRADES[name] for name in ("bond", "swap", "cap", "european", "bermudan")}
    desk, end = Desk(tmp_path, JOB), replace(end_on(MONDAY), sigma=START.sigma)
    run(desk, START, trades)
    stored = run(desk, end, trades)["explain/curve_pnl"][-1]

    def log_discounts(rates):
        return np.interp(weeks, [0, *PILLAR_DAYS], [0, *(-np.array(rates) * PILLAR_DAYS / 365)])

    logs = {"discount": log_discounts(START.zero), "EURIBOR-6M": log_discounts(START.forward)}
    ends = {"discount": log_discounts(end.zero), "EURIBOR-6M": log_discounts(end.forward)}
    moves = {name: ends[name] - logs[name] for name in logs}

    def value():
        curves = {
            f"curves.{name}": {
                "pillars": {"times": (weeks / 365).tolist(), "discounts": np.exp(log).tolist()}
            }
            for name, log in logs.items()
        }
        market = replace(START, as_of=MONDAY, forecast_from=START)
        return values(desk, market, trades, overrides=curves)

    before = value()
    for name in logs:
        for tenor, at_knots in zip(TENORS, np.eye(5), strict=True):
            logs[name] = logs[name] + moves[name] * np.interp(weeks, PILLAR_DAYS, at_knots)
            after = value()
            errors = stored.sel(curve=name, tenor=tenor).to_series()[:-1] - (after - before)
            assert errors.drop("bermudan").abs().max() < 1e-12 * NOTIONAL
            assert abs(errors["bermudan"]) < 1e-6 * NOTIONAL
            before = after


@pytest.mark.slow
def test_trades_that_come_and_go_beside_a_new_credit_name(tmp_path):
    desk, end = Desk(tmp_path, JOB), end_on(WEEKS_LATER)
    bond, option = TRADES["bond"], TRADES["european"]
    before = dict.fromkeys(["amended", "moved", "removed"], bond) | {"cds": TRADES["cds"]}
    before["matured"] = bond | {"maturity": "2021-03-07"}
    after = {
        "other name": TRADES["cds"] | {"issuer": "A"},
        "cds": TRADES["cds"],
        "amended": bond | {"notional": 3 * NOTIONAL},
        "moved": bond | {"book": "new"},
        "bought": option | {"premium": 5e5, "premium_date": MONDAY, "book": "new"},
        "sold": option | {"premium": 5e5, "premium_date": WEEKS_LATER, "side": "short"},
        "owed": option | {"premium": 5e5, "premium_date": "2021-03-31"},
        "booked late": option | {"premium": 5e5, "premium_date": FRIDAY},
    }
    run(desk, START, before)
    name = {"credit.A": {"file": "a.csv", "unit": "bp", "recovery": 0.1}}
    desk.put("a.csv", pd.DataFrame({"maturity": ["5Y"], "spread": [900]}))
    cube = run(desk, end, after, overrides=name)
    npv = values(desk, end, after, overrides=name)

    steady = Desk(tmp_path / "steady", JOB)
    run(steady, START, before)
    held = causes(run(steady, end, before))
    expected = held.reindex(causes(cube).index, fill_value=0.0)
    one_bond = npv["moved"]
    expected.loc["amended", "amended trades"] = 2 * one_bond
    expected.loc[["moved", "removed"], "ended trades"] = -one_bond
    new = ["moved", "other name", "bought", "sold", "owed", "booked late"]
    expected.loc[new, "new trades"] = npv[new]
    expected.loc["bought", ["new trades", "cash"]] += [-5e5, 5e5]
    expected.loc["sold", ["new trades", "cash"]] += [5e5, -5e5]
    pd.testing.assert_frame_equal(causes(cube), expected, rtol=0, atol=1e-7)
    assert held.loc["matured", "cash"] == pytest.approx(-1.04 * NOTIONAL)
    in_new_book = cube["explain/pnl"][-1].sel(book="new").to_series()
    assert in_new_book[in_new_book.abs() > 1e-7].to_dict() == pytest.approx(
        {"new trades": one_bond + npv["bought"] - 5e5, "cash": 5e5}
    )


def test_a_planted_error_is_unexplained(tmp_path, monkeypatch):
    desk, trades = Desk(tmp_path, JOB), {"swap": TRADES["swap"]}
    run(desk, START, trades)
    right = carry.value_with_cash

    def ignoring_new_fixings(flows, start, state):
        market = replace(state.market, fixings=first.setdefault(state.as_of, state.market.fixings))
        return right(flows, start, replace(state, market=market))

    first = {}
    monkeypatch.setattr(carry, "value_with_cash", ignoring_new_fixings)
    cube = run(desk, end_on(MONDAY), trades)
    assert abs(causes(cube).loc["swap", "unexplained"]) > 1000
    assert any("cannot reproduce the stored values of swap" in w for w in warnings_of(cube))


@pytest.mark.slow
@pytest.mark.parametrize("as_of", ["2021-03-09", WEEKS_LATER])
def test_options_that_are_exercised_on_monday(tmp_path, as_of):
    desk, end = Desk(tmp_path, JOB), end_on(as_of)
    deep = TRADES["bermudan"] | {"rate": 0.001}
    european = deep | {"exercise": "european"}
    swap = TRADES["swap"] | {key: deep[key] for key in ("rate", "start", "book")}
    before = {"bermudan": deep, "european": european, "cash": european | {"settlement": "cash"}}
    run(desk, START, before)
    stored = causes(run(desk, end, {"bermudan": swap, "delivered": swap}))

    time = replace(START, as_of=as_of, forecast_from=START)
    curves = replace(time, zero=end.zero, forward=end.forward)
    of_swap = [values(desk, step, {"swap": swap}).item() for step in (time, curves, end)]
    for name, at_start in values(desk, START, before).items():
        market = stored.loc[name, ["time", "curves", "fixings"]]
        np.testing.assert_allclose(market, np.diff([at_start, *of_swap]), atol=1e-6)
    others = stored.drop(columns=["time", "curves", "fixings"]).stack()
    assert others[others.abs() > 1e-6].to_dict() == pytest.approx(
        {
            ("european", "ended trades"): -of_swap[-1],
            ("delivered", "new trades"): of_swap[-1],
            ("cash", "cash"): -of_swap[-1],
        }
    )


@pytest.mark.slow
def test_a_calibration_is_the_models_doing_and_the_held_books_too(tmp_path):
    fit = '[calibration]\nmethod = "local"\n[calibration.swaptions]\nfile = "vols.csv"\n'
    fit += 'vols = "normal"\nunit = "bp"\nindex = "EURIBOR-6M"\n'
    risk = '[shocks]\nhorizons = ["1B"]\neps1 = [0]\n[risk]\ndv01 = false\n'
    desk = Desk(tmp_path, JOB.replace("sigma = 0.01\n", "") + fit + risk)
    given = Desk(tmp_path / "given", JOB + risk)
    trades, end = {"european": TRADES["european"]}, end_on(MONDAY)
    for market, vol, book in [(START, 70, trades), (end, 85, trades | {"bond": TRADES["bond"]})]:
        desk.put("vols.csv", pd.DataFrame({"expiry": ["1Y"], "tenor": ["5Y"], "vol": [vol]}))
        cube = run(desk, replace(market, sigma=None), book)

    sigmas = cube["model/sigma"].values.ravel().tolist()
    old, new = (run(given, replace(end, sigma=sigma), trades, alone=True) for sigma in sigmas)
    vega = (new["valuation/npv"] - old["valuation/npv"]).item()
    assert vega > 1e4
    assert causes(cube).loc["european", "model"] == pytest.approx(vega, abs=1e-6)
    var = [each["risk/var"].sel(book="(all)").values.ravel() for each in (cube, new)]
    split = cube["explain/var"][-1].sel(book="(all)").values.ravel()
    np.testing.assert_allclose(split, np.diff([var[0][0], var[1][0], var[0][1]]), atol=1e-6)


@pytest.mark.slow
def test_the_command_on_a_real_cube(tmp_path, capsys):
    risk = '[shocks]\nhorizons = ["1B"]\neps1 = [0]\n[risk]\ndv01 = false\nper_trade = true\n'
    desk = Desk(tmp_path, JOB + risk)
    bond, swap = TRADES["bond"], TRADES["swap"]
    bought = TRADES["european"] | {"premium": 5e5, "premium_date": MONDAY, "book": "swap"}
    run(desk, START, {"007": bond, "swap": swap})
    run(desk, end_on(MONDAY), {"swap": swap, "007": bond | {"book": "swap"}, "bought": bought})
    cube = run(desk, replace(START, as_of=WEEKS_LATER), {"bought": bought, "swap": swap})

    command = ["explain", str(tmp_path / "nightly"), "--from", FRIDAY]
    assert main(command) == 0
    assert f"Value from {FRIDAY} to {WEEKS_LATER}" in capsys.readouterr().out
    for book in ("bond", "swap", "(all)"):
        assert main([*command, "--book", book, "-o", str(tmp_path / "out.csv")]) == 0
        rows = pd.read_csv(tmp_path / "out.csv")
        part = {name: each.groupby("cause")["value"].sum() for name, each in rows.groupby("part")}
        pnl = cube["explain/pnl"].sel(book=book).sum("as_of").to_series()
        for name in ("value", "trades"):
            np.testing.assert_allclose(part[name][pnl.index], pnl, atol=1e-6)
        first, _, last = cube["risk/var"].sel(book=book).fillna(0).values.ravel()
        assert part["var"][["at start", "at end"]].tolist() == pytest.approx([first, last])
        assert part["var"][["market", "positions"]].sum() == pytest.approx(last - first)


def test_trades_by_book_agree_with_the_books_when_trades_leave_and_move(tmp_path, capsys):
    rows = {name: f"{name},zero,a,,long,{n + 1}e6,,,2030-01-15," for n, name in enumerate("XYZ")}
    tonight = [rows["X"], rows["Y"].replace(",a,", ",b,"), "W,zero,b,,long,1e6,,,2029-01-15,"]
    support.run(support.write_job(tmp_path, list(rows.values()), "[explain]"))
    job = support.write_job(tmp_path, tonight, "[explain]", curve="flat = 0.031")
    stored = support.run(job, as_of="2021-03-02")["explain/pnl"].sel(cause="curves")[-1]

    flags = ["--by", "book", "--sel", "cause=curves", "--as-of", "last", "--format", "json"]
    assert main(["query", str(tmp_path / "cube.zarr"), "explain/trade_pnl", *flags]) == 0
    printed = capsys.readouterr()
    by_book = {row["book"]: row["trade_pnl"] for row in json.loads(printed.out)}
    assert by_book == pytest.approx({"a": stored.sel(book="a").item(), "b": 0})
    assert "Y moved" in printed.err
