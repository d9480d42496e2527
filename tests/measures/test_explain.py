"""The change in value by cause, against plain sums, QuantLib and runs of their own."""

import datetime as dt
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
import QuantLib as ql

from g2risk import InputError
from g2risk.batch import trade_batches
from g2risk.measures.explain.var import var_change
from tests.credit_jobs import credit
from tests.explained import explained, night
from tests.option_books import COUPONS, EVERY_KIND, job_of
from tests.products import new_book
from tests.products.sloping_market import csv_text, date
from tests.support import fixings_file, model_table

START, NEXT, LATER = "2021-03-01", "2021-03-02", "2021-03-12"
INDICES = ("EURIBOR-6M", "EURIBOR-3M", "ESTR")
SWAP = {
    "type": "swap",
    "side": "payer",
    "index": "EURIBOR-6M",
    "rate": 0.02,
    "start": "2020-03-05",
    "maturity": "2024-03-05",
}
BOND = {"type": "bond", "rate": 0.04, "start": "2020-03-05", "maturity": "2024-03-05"}
CDS = {"type": "cds", "rate": "1%", "start": "2020-12-22", "maturity": "2024-06-20", "issuer": "X"}
FORWARD = {"index": "EURIBOR-6M", "start": "2021-03-04", "maturity": "2025-03-04"}
EXPIRING = FORWARD | {"type": "payer_swaption", "rate": 0.01}  # on NEXT, in the money
CALLABLE = BOND | {"type": "callable_bond", "start": "2020-03-02", "maturity": "2024-03-02"}
CALLABLE |= {"expiry": NEXT, "rate": 0.08}
MOVED = {"level": 0.023, "slope": 0.012, "basis": 0.001}


def years(first, last):
    return (dt.date.fromisoformat(last) - dt.date.fromisoformat(first)).days / 365


def published(day):
    return 0.01 + 0.004 * float(np.sin(day.toordinal() / 9))


@pytest.fixture
def on(tmp_path):
    """A night with these trades, on a market that the keywords change."""
    numbers = count()

    def one_night(
        as_of,
        trades,
        level=0.02,
        slope=0.0,
        basis=0.003,
        curves=("EURIBOR-6M",),
        restated=None,
        fixed_until=None,
        cds=200,
        names="X",
        recovery=0.4,
        tables="",
        files=None,
        **options,
    ):
        today = dt.date.fromisoformat(fixed_until or as_of)
        days = [today - dt.timedelta(n) for n in range(420)][::-1]
        rates = {day.isoformat(): published(day) for day in days} | (restated or {})
        zeros = [(n, level - slope * float(np.expm1(-n / 1500))) for n in (30, 365, 1500, 5000)]
        side_tables = {name: rows for name, rows in new_book.side_tables(trades).items() if rows}
        files = (files or {}) | {
            "fixings.csv": fixings_file(rates),
            "zero.csv": "tenor,rate\n" + "".join(f"{n}D,{rate!r}\n" for n, rate in zeros),
            "cds.csv": f"maturity,spread\n1Y,{cds}\n5Y,{cds + 40}\n",
            "coupons.csv": COUPONS,
            **{f"{name}.csv": csv_text(rows) for name, rows in side_tables.items()},
        }
        tables += "".join(f'[fixings.{name}]\nfile = "fixings.csv"\n' for name in INDICES)
        tables += "".join(f"[curves.{name}]\nflat = {level + basis}\n" for name in curves)
        if any("issuer" in trade for trade in trades.values()):
            tables += "".join(map(credit, names)).replace("0.4", str(recovery))
        keys = [*side_tables, *["coupons"] * ("steps" in trades)]
        job = job_of(
            tmp_path / str(next(numbers)),
            trades,
            tables,
            with_market=False,
            files=files,
            as_of=as_of,
            curve='file = "zero.csv"\nquotes = "zero"\nunit = "decimal"',
            portfolio="fit_prices = true\n" + "".join(f'{key} = "{key}.csv"\n' for key in keys),
            **options,
        )
        return night(job)

    return one_night


def causes(explain, trade):
    """Those that are not 0."""
    pnl = explain["trade_pnl"].sel(trade=trade).to_series()
    return pnl[abs(pnl) > 1e-12].to_dict()


def npv(one_night, trade):
    return one_night.cube["valuation/npv"].sel(trade=trade).item()


def test_a_bond_by_plain_sums(on):
    flows = {f"{year}-03-05": 0.04 + (year == 2024) for year in range(2021, 2025)}

    def value(today, rate):
        return sum(a * np.exp(-rate * years(today, day)) for day, a in flows.items() if day > today)

    bond = {"bond": BOND}
    explain = explained(on(START, bond), on(LATER, bond, level=0.025))
    assert causes(explain, "bond") == pytest.approx(
        {
            "time": value(LATER, 0.02) + 0.04 - value(START, 0.02),
            "curves": value(LATER, 0.025) - value(LATER, 0.02),
            "cash": -0.04,
        },
        abs=1e-14,
    )
    assert explain["since"].dt.strftime("%F") == START
    assert list(explain["cause"].values) == [
        *("time", "curves", "fixings", "model", "credit", "fx"),
        *("new trades", "amended trades", "ended trades", "cash", "unexplained"),
    ]


def quantlib_swap(today, level, basis, new_fixing=None):
    """SWAP's value with what it has paid since START, and that cash. Its coupon of 2021-03-03 is
    `new_fixing`, or forecast."""
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today = date(today)
        discount, projection = (
            ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
            for rate in (level, level + basis)
        )
        index = ql.Euribor6M(projection)
        index.addFixing(date("2020-09-03"), published(dt.date(2020, 9, 3)), True)
        if new_fixing is not None:
            index.addFixing(date("2021-03-03"), new_fixing, True)
        swap = ql.MakeVanillaSwap(
            ql.Period("4Y"), index, 0.02, ql.Period("0D"), effectiveDate=date(SWAP["start"])
        )
        swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
        cash = sum(
            sign * flow.amount()
            for sign, leg in [(-1, swap.fixedLeg()), (1, swap.floatingLeg())]
            for flow in leg
            if date(START) < flow.date() <= today
        )
        result = swap.NPV() + cash, cash, index.fixing(date("2021-03-03"))
        index.clearFixings()
    return result


def test_a_swap_against_quantlib(on):
    at_start, _, forecast = quantlib_swap(START, 0.02, 0.003)
    after_time, _, _ = quantlib_swap(LATER, 0.02, 0.003, forecast)
    after_curves, _, _ = quantlib_swap(LATER, 0.03, 0.001, forecast)
    after_fixings, cash, _ = quantlib_swap(LATER, 0.03, 0.001, published(dt.date(2021, 3, 3)))
    swap = {"swap": SWAP}
    explain = explained(on(START, swap), on(LATER, swap, level=0.03, basis=0.001))
    assert causes(explain, "swap") == pytest.approx(
        {
            "time": after_time - at_start,
            "curves": after_curves - after_time,
            "fixings": after_fixings - after_curves,
            "cash": -cash,
        },
        abs=1e-13,
    )


def test_a_zero_is_explained_by_the_tenors_around_it(on):
    zero = {"zero": {"type": "zero", "start": START, "maturity": "2024-03-02"}}
    tenors = '[market]\ntenors = ["1Y", "2Y", "4Y", "10Y"]\n'
    explain = explained(on(START, zero), on(NEXT, zero, level=0.03, tables=tenors))
    t = years(NEXT, "2024-03-02")
    weight = years("2024-03-02", "2025-03-02") / years("2023-03-02", "2025-03-02")
    values = np.exp(-t * np.array([0.02, 0.02 + 0.01 * weight, 0.03]))
    by_tenor = explain["curve_pnl"].sel(book="zero").values
    assert by_tenor[0] == pytest.approx([0, *np.diff(values), 0], abs=1e-14)
    assert not by_tenor[1].any()


def test_trades_that_come_go_change_and_move(on):
    ends = BOND | {"maturity": "2021-03-05"}
    before = {name: BOND | {"book": "A"} for name in ("removed", "amended", "moved", "both")}
    before |= {"matured": ends, "matured-removed": ends, "later": BOND | {"trade_date": NEXT}}
    before |= {"par": {"type": "swap", "side": "payer", "index": "ESTR", "rate": "par"}}
    before["par"]["maturity"] = "2Y"
    after = {name: row for name, row in reversed(before.items()) if "removed" not in name}
    after["amended"] = before["amended"] | {"notional": 3}
    after["moved"] = BOND | {"book": "B"}
    after["both"] = BOND | {"book": "B", "notional": 3}
    after["007"] = BOND
    first, second = on(START, before), on(LATER, after, level=0.03)
    explain = explained(first, second)

    value = npv(second, "moved")
    held = {name: x for name, x in causes(explain, "removed").items() if name != "ended trades"}
    assert set(held) == {"time", "curves", "cash"}
    repaid = {"time": 1.04 - npv(first, "matured"), "cash": -1.04}
    moved = held | {"new trades": value, "ended trades": -value}
    expected = {
        "removed": held | {"ended trades": -value},
        "amended": held | {"amended trades": 2 * value},
        "moved": moved,
        "both": moved | {"amended trades": 2 * value},
        "matured": repaid,
        "matured-removed": repaid,
        "later": {"new trades": value},
        "007": {"new trades": value},
    }
    for trade, by_cause in expected.items():
        assert causes(explain, trade) == pytest.approx(by_cause, abs=1e-13), trade
    restruck = causes(explain, "par")
    assert restruck["curves"] > 0.015
    assert set(restruck) == {"curves", "fixings", "amended trades"}  # worth 0, it earns nothing

    pnl = explain["pnl"]
    assert pnl.sel(book="B").to_series()[lambda x: abs(x) > 1e-13].to_dict() == pytest.approx(
        {"new trades": 2 * value, "amended trades": 2 * value}
    )
    assert pnl.sel(book="A", cause="ended trades") == pytest.approx(-3 * value)
    assert_adds_up(explain, first, second)


def assert_adds_up(explain, first, second):
    start, end = (each.cube["valuation"].to_dataset().isel(as_of=0) for each in (first, second))
    change = {"(all)": end["npv"].values.sum() - start["npv"].values.sum()}
    for sign, side in ((-1, start), (1, end)):
        for book, value in zip(side["book"].values, side["npv"].values, strict=True):
            change[book] = change.get(book, 0) + sign * value
    pnl = explain["pnl"]
    steps = pnl.drop_sel(cause="unexplained").sum("cause", skipna=False)
    assert steps.to_series().to_dict() == pytest.approx(change, abs=1e-11)
    assert abs(explain["trade_pnl"].sel(cause="unexplained")).max() < 1e-11
    by_tenor = (
        explain["curve_pnl"].sum(["curve", "tenor"], skipna=False) + explain["curve_residual"]
    )
    assert by_tenor.values == pytest.approx(pnl.sel(cause="curves").values, abs=1e-13)
    assert not explain.attrs["warnings"]


def test_a_wrong_stored_value_is_unexplained(on):
    first, second = on(START, {"bond": BOND}), on(NEXT, {"bond": BOND})

    def spoilt(each):
        return replace(each, start=replace(each.start, npv=lambda: each.start.npv() + 1e-6))

    for pair, error in [((spoilt(first), second), -1e-6), ((first, spoilt(second)), 1e-6)]:
        explain = explained(*pair)
        assert causes(explain, "bond")["unexplained"] == pytest.approx(error)
        assert "cannot reproduce the stored values of bond" in explain.attrs["warnings"][0]


def test_var_is_split_at_the_old_books_new_var():
    change = var_change(np.array([5.0, 0, 1]), np.array([7.0, 0, np.nan]), np.array([4.0, 2, 1]))
    np.testing.assert_array_equal(change.var, [[2, 0, np.nan], [-3, 2, np.nan]])


@pytest.mark.slow
def test_each_input_moves_its_own_cause(on):
    book = {"swap": SWAP, "cap": EVERY_KIND["cap"], "bermudan": EVERY_KIND["bermudan"]}
    first, still = on(START, book, slope=0.01), on(LATER, book, slope=0.01)
    base = explained(first, still)["trade_pnl"]
    assert not base.sel(cause=["curves", "model", "credit", "amended trades"]).any()
    changes = [
        ("fixings", {"restated": {"2020-11-12": 0.03, "2021-03-03": 0.02}}),
        ("model", {"model": model_table(sigma=0.012)}),
        ("model", {"model": model_table("hull-white", a=0.1, sigma=0.01)}),
        ("model", {"tables": "[pricing]\ntolerance = 1e-4\n"}),
        ("curves", {"basis": 0.002}),
        ("curves", {"curves": ()}),
    ]
    for cause, change in changes:
        other = on(LATER, book, slope=0.01, **change)
        expected = 0 * base
        expected.loc[cause] = other.start.npv() - still.start.npv()
        assert expected.any()
        moves = explained(first, other)["trade_pnl"] - base
        assert moves.values == pytest.approx(expected.values, abs=1e-13), change


@pytest.mark.slow
def test_a_static_world_has_only_time_and_cash(on):
    overnight = SWAP | {"index": "ESTR"}
    premium = EVERY_KIND["payer"] | {"premium": 0.01, "premium_date": "2021-03-08"}
    book = {"bond": BOND, "overnight": overnight, "option": premium}
    days = np.arange("2021-03-01", "2021-03-13", dtype="M8[D]")
    lengths = np.where(days.astype(int) % 7 == 1, 3, 1)  # Fridays
    forwards = np.expm1(0.02 * lengths / 365) * 360 / lengths
    market = {"restated": dict(zip(map(str, days), forwards.tolist(), strict=True))}
    first = on(START, book, **market)
    explain = explained(first, on(LATER, book, **market))
    assert all(set(causes(explain, trade)) == {"time", "cash"} for trade in book)
    assert causes(explain, "option")["cash"] == pytest.approx(0.01)


@pytest.mark.slow
def test_late_and_missing_fixings(on):
    swap = {"swap": SWAP}
    late = on("2021-03-03", swap, fixed_until=NEXT)
    assert "fixings" not in causes(explained(on(START, swap), late), "swap")
    second = on("2021-03-04", swap)
    explain = explained(late, second)
    forecast = quantlib_swap(START, 0.02, 0.003)[2]
    surprise = (published(dt.date(2021, 3, 3)) - forecast) * 185 / 360 * np.exp(-0.02 * 186 / 365)
    assert causes(explain, "swap")["fixings"] == pytest.approx(surprise, abs=1e-13)
    assert_adds_up(explain, late, second)

    explain = explained(on(START, swap), on(LATER, {"bond": BOND}, fixed_until=START))
    assert set(causes(explain, "swap")) == {"time", "ended trades", "cash"}
    (warning,) = explain.attrs["warnings"]
    assert "needs a fixing for swap" in warning


@pytest.mark.slow
def test_an_option_that_expired_on_the_start_date_becomes_its_swap(on):
    swap = {"swap": FORWARD | {"type": "swap", "side": "payer", "rate": 0.01}}
    first, second = on(NEXT, {"option": EXPIRING}), on("2021-03-03", swap, **MOVED)
    of_swap = causes(explained(on(NEXT, swap), second), "swap")
    expected = of_swap | {"ended trades": -npv(second, "swap")}
    assert causes(explained(first, second), "option") == pytest.approx(expected, abs=1e-13)
    unfixed = on(LATER, {"bond": BOND}, fixed_until=START)
    (warning,) = explained(on(START, {"option": EXPIRING}), unfixed).attrs["warnings"]
    assert "needs a fixing for option" in warning


@pytest.mark.slow
def test_credit_quotes_recoveries_and_prices(on):
    priced = BOND | {"price": 101, "maturity": "2024-09-05", "start": "2020-09-05"}
    book = {"cds": CDS, "risky": BOND | {"issuer": "X"}, "priced": priced, "bought": priced}
    first, still = on(START, book), on(NEXT, book)
    base = explained(first, still)["trade_pnl"]
    marked = book | {"priced": priced | {"price": 99}, "bought": priced | {"price": 99}}
    other = on(NEXT, marked, cds=300, recovery=0.25, names="AX")
    expected = 0 * base
    expected.loc["credit"] = other.start.npv() - still.start.npv()
    assert expected.loc["credit"].all()
    moves = explained(first, other)["trade_pnl"] - base
    assert moves.values == pytest.approx(expected.values, abs=1e-13)

    marked["bought"] = marked["bought"] | {"notional": 3}
    second = on(NEXT, marked)
    explain = explained(first, second)
    bought = causes(explain, "priced") | {"amended trades": 2 * npv(second, "priced")}
    assert causes(explain, "bought") == pytest.approx(bought, abs=1e-12)


@pytest.mark.slow
def test_a_coupon_is_cash_on_its_ex_dividend_date(on):
    gilt = {"type": "bond", "rate": 0.04, "convention": "gilt", "maturity": "2024-09-10"}
    book = {"gilt": gilt, "priced": gilt | {"price": 106}}
    nights = [on(day, book) for day in (START, NEXT, LATER)]
    going_ex, paying = explained(*nights[:2]), explained(*nights[1:])
    coupon = 0.02 * np.exp(-0.02 * years(NEXT, "2021-03-10"))
    assert set(causes(going_ex, "gilt")) == {"time", "cash"}
    assert causes(going_ex, "gilt")["cash"] == pytest.approx(-coupon, abs=1e-14)
    assert causes(going_ex, "priced")["cash"] == pytest.approx(-coupon, abs=1e-14)
    assert abs(causes(going_ex, "priced")["credit"]) < 1e-4
    assert set(causes(paying, "gilt")) == {"time"}


@pytest.mark.slow
@pytest.mark.parametrize("end", [NEXT, "2021-03-03", LATER])
def test_exercises_in_the_period(on, end):
    swap = FORWARD | {"type": "swap", "side": "payer", "rate": 0.01}
    kept = {
        "cash": EXPIRING | {"settlement": "cash"},
        "par-yield": EXPIRING | {"settlement": "par yield"},
        "worthless": EXPIRING | {"settlement": "cash", "rate": 0.05},
        "waits": EXPIRING | {"exercise": "bermudan", "rate": 0.05},
        "not-called": CALLABLE,
    }
    gone = {"physical": EXPIRING, "bermudan": EXPIRING | {"exercise": "bermudan"}}
    first = on(START, kept | gone | {"called": CALLABLE, "rebooked": EXPIRING})
    second = on(end, kept | {"swap": swap, "rebooked": swap}, **MOVED)
    explain = explained(first, second)
    assert_adds_up(explain, first, second)

    value = npv(second, "swap")
    assert causes(explain, "cash")["cash"] == pytest.approx(-value, abs=1e-13)
    swap_rate = second.cube["valuation/par_rate"].sel(trade="swap").item()
    short_rate = MOVED["level"] - MOVED["slope"] * np.expm1(-30 / 1500)
    to_start = np.exp(-short_rate * max(years(end, FORWARD["start"]), 0))
    annuity = sum((1 + swap_rate) ** -year for year in range(1, 5))
    payoff = (swap_rate - 0.01) * annuity * to_start
    assert causes(explain, "par-yield")["cash"] == pytest.approx(-payoff)
    for trade in gone:
        assert causes(explain, trade)["ended trades"] == pytest.approx(-value, abs=1e-7)
        assert abs(causes(explain, trade)["time"]) < 1e-3
    assert "amended trades" not in causes(explain, "rebooked")
    assert "cash" not in causes(explain, "worthless") | causes(explain, "waits")
    assert causes(explain, "called")["cash"] == pytest.approx(-1.08)
    assert "ended trades" not in causes(explain, "called")
    assert causes(explain, "not-called")["cash"] == pytest.approx(-0.08)
    assert abs(explain["curve_residual"]).max() < 1e-6


CIR = {"k": 0.3, "theta": 0.03, "sigma": 0.05, "x0": 0.015}
MODELS = {
    "g2++": (model_table(), model_table(sigma=0.012, rho=-0.5)),
    "vasicek": tuple(
        model_table("vasicek", k=0.2, theta=theta, sigma=0.01, x0=0.015) for theta in (0.03, 0.04)
    ),
    "cir": (model_table("cir", **CIR), model_table("cir", **CIR | {"x0": 0.02})),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "end"), [("g2++", NEXT), ("g2++", "2021-06-01"), ("vasicek", LATER), ("cir", LATER)]
)
def test_every_product_leaves_nothing_unexplained(on, monkeypatch, kind, end):
    book = EVERY_KIND | new_book.LINEAR | new_book.WITH_OPTIONS | new_book.OFF_DATE
    book |= new_book.GAUSSIAN | {
        "cds": CDS,
        "par-cds": {"type": "cds", "rate": "par", "maturity": "3Y", "issuer": "X"},
        "risky": BOND | {"issuer": "X", "recovery": "market"},
        "priced": BOND | {"price": 99, "issuer": "X"},
        "priced-frn": new_book.TERM | {"type": "frn", "price": 99},
        "fra": FORWARD | {"type": "fra", "side": "payer", "rate": 0.02, "maturity": "6M"},
        "zero": {"type": "zero", "maturity": "2025-01-01"},
        "basis": new_book.TERM | {"type": "basis_swap", "side": "payer"},
        "at-the-money": {"type": "payer_swaption", "index": "EURIBOR-6M", "rate": "par"},
    }
    book["basis"] |= {"other_index": "EURIBOR-3M"}
    book["at-the-money"] |= {"expiry": "1Y", "maturity": "2Y"}
    if kind.startswith("cir"):
        words = ("overnight", "bermudan", "call", "lookback", "average")
        book = {name: row for name, row in book.items() if not any(w in name for w in words)}
    old_model, new_model = MODELS[kind]
    first = on(START, book, model=old_model)
    later = dict(reversed(book.items())) | {"new": SWAP}
    del later["floor"]
    second = on(end, later, **MOVED, curves=INDICES, cds=150, recovery=0.3, model=new_model)
    monkeypatch.setattr(trade_batches, "TRADES_PER_BATCH", 32)
    explain = explained(first, second)
    assert_adds_up(explain, first, second)
    amended = explain["trade_pnl"].sel(cause="amended trades").to_series()
    assert set(amended.index[abs(amended) > 1e-12]) == {"par-cds", "at-the-money"}
    assert abs(explain["curve_residual"]).max() < 1e-6


@pytest.mark.slow
def test_a_new_calibration_is_the_models_doing(on):
    book = {"option": EVERY_KIND["payer"]}
    tables = '[calibration.swaptions]\nfile = "vols.csv"\nvols = "normal"\nunit = "bp"\n'
    tables += 'index = "EURIBOR-6M"\n'

    def calibrated(as_of, vol):
        files = {"vols.csv": f"expiry,2Y,5Y\n1Y,{vol},{vol}\n"}
        return on(as_of, book, tables=tables, files=files, model=model_table("hull-white", a=0.05))

    first, still, second = calibrated(START, 80), calibrated(NEXT, 80), calibrated(NEXT, 90)
    explain = explained(first, second)
    assert_adds_up(explain, first, second)
    assert set(causes(explain, "option")) == {"time", "model"}
    vega = npv(second, "option") - npv(still, "option")
    assert causes(explain, "option")["model"] == pytest.approx(vega, rel=0.01)


@pytest.mark.slow
def test_currencies(on):
    euro = on(START, {"bond": BOND, "swap": SWAP})
    unstated = on(NEXT, {"bond": BOND}, curves=())
    assert_adds_up(explained(euro, unstated), euro, unstated)
    with pytest.raises(InputError, match="cannot compare values in USD with those of 2021-03-01"):
        explained(euro, on(NEXT, {"bond": BOND | {"currency": "USD"}}, curves=()))
