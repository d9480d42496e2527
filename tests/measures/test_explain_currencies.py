"""[explain] and the backtest's P&L in several currencies, against separate runs and plain sums."""

from dataclasses import replace

import numpy as np
import pytest

from g2risk.batch.inputs import environment_source
from g2risk.batch.stages.backtest import former_sources
from g2risk.measures.backtest.realised import period_pnl
from g2risk.pricing.trade_flows import schedule_trades
from tests.currency_jobs import G2PP, HULL_WHITE, table
from tests.currency_nights import BOOK, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Inputs, night_of, row
from tests.explained import explained
from tests.support import day

START = Inputs()
RATES = {"EUR": 0.021, "USD": 0.0385, "GBP": 0.037}
MODELS = HULL_WHITE | {"USD": HULL_WHITE["USD"] | {"sigma": 0.014}}
END = Inputs(THURSDAY, BOOK, RATES, 0.0415, MODELS, 0.11, 0.1, 0.012, 0.3).with_spots(
    USD=0.93, GBP=1.17
)
VASICEK = {"kind": "vasicek", "k": 0.1, "theta": 0.04, "sigma": 0.01, "x0": 0.035}


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-6)


def explain(folder, start, end):
    """By trade too. Nothing is unexplained, and the parts of `curves` and `fx` add up."""
    result = explained(start.night(folder / "start"), end.night(folder / "end"))
    close(result["trade_pnl"].sel(cause="unexplained"), 0)
    close(result["fx_pnl"].sum("currency"), result["pnl"].sel(cause="fx"))
    close(
        result["curve_pnl"].sum(["currency", "curve", "tenor"]), result["pnl"].sel(cause="curves")
    )
    assert not any("cannot reproduce" in warning for warning in result.attrs["warnings"])
    return result


def causes(result, trade):
    pnl = result["trade_pnl"].sel(trade=trade).to_series()
    return pnl[pnl.abs() > 1e-6].to_dict()


def are_near(actual, expected):
    return actual == pytest.approx(expected, rel=0, abs=1e-6)


def test_each_cause_is_the_difference_of_two_runs(tmp_path):
    result = explain(tmp_path, START, END)
    steps = {
        "time": {"as_of": THURSDAY},
        "curves": {"rates": RATES, "sofr": END.sofr},
        "model": {"models": MODELS, "volatility": END.volatility, "correlation": END.correlation},
        "credit": {"hazard": END.hazard, "recovery": END.recovery},
        "fx": {"fx": END.fx},
    }
    inputs, before = START, START.npv(tmp_path)
    for cause, changes in steps.items():
        inputs = inputs.but(**changes)
        after = inputs.npv(tmp_path)
        assert abs(after - before).max() > 1000
        close(result["trade_pnl"].sel(cause=cause), after - before)
        before = after


@pytest.mark.slow
@pytest.mark.parametrize("models", [HULL_WHITE, G2PP], ids=["hull-white", "g2++"])
def test_each_curve_and_each_rate_is_the_difference_of_two_runs(tmp_path, models):
    start = START.but(models=models)
    end = start.but(as_of=THURSDAY, rates=RATES, sofr=END.sofr, fx=END.fx)
    result = explain(tmp_path, start, end).sel(book="(all)")
    by_curve = result["curve_pnl"].sum("tenor")
    steps = [
        (by_curve.loc["EUR", "discount"], {"rates": START.rates | {"EUR": RATES["EUR"]}}),
        (by_curve.loc["USD", "discount"], {"rates": RATES | {"GBP": START.rates["GBP"]}}),
        (by_curve.loc["USD", "SOFR"], {"sofr": END.sofr}),
        (by_curve.loc["GBP", "discount"], {"rates": RATES}),
        (result["fx_pnl"].loc["USD"], {"fx": START.fx | {"USD": END.fx["USD"]}}),
        (result["fx_pnl"].loc["GBP"], {"fx": END.fx}),
    ]
    inputs = start.but(as_of=THURSDAY)
    before = inputs.npv(tmp_path).sum()
    for stored, changes in steps:
        inputs = inputs.but(**changes)
        after = inputs.npv(tmp_path).sum()
        close(stored, after - before)
        before = after
    assert result["fx_pnl"].loc["EUR"] == by_curve.loc["GBP", "SOFR"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"volatility": 0.12}, {"correlation": -0.2}])
def test_what_joins_the_models_is_under_model(tmp_path, change):
    later = START.but(as_of=THURSDAY)
    result = explain(tmp_path, START, later.but(**change))
    expected = later.but(**change).npv(tmp_path) - later.npv(tmp_path)
    assert abs(expected).max() > 1000
    close(result["trade_pnl"].sel(cause="model"), expected)


@pytest.mark.slow
def test_a_foreign_curve_of_the_models_own_moves_under_model(tmp_path):
    start = START.but(models=HULL_WHITE | {"GBP": VASICEK})
    moved = start.but(as_of=THURSDAY, rates=RATES)
    end = moved.but(models=HULL_WHITE | {"GBP": VASICEK | {"x0": 0.04}})
    result = explain(tmp_path, start, end)
    close(result["curve_pnl"].sel(currency="GBP"), 0)
    close(result["trade_pnl"].sel(cause="model"), end.npv(tmp_path) - moved.npv(tmp_path))


DUE = (
    row("ZERO", "zero", "USD", TUESDAY),
    row("FORWARD", "fx_forward", "GBP", WEDNESDAY, pair="GBPUSD", strike=1.3),
    row("CALL", "fx_call", "GBP", TUESDAY, pair="GBPUSD", strike=1.3),
    row("RESET", "fx_forward", "USD", WEDNESDAY, pair="USDGBP", strike=1),
)
PUBLISHED = {"USDEUR": {TUESDAY: 0.88}, "GBPEUR": {TUESDAY: 1.21}}


def test_what_is_paid_in_the_period_is_cash_at_the_ends_rates(tmp_path):
    start = START.but(trades=DUE)
    end = start.but(as_of=THURSDAY, fx=END.fx, histories=PUBLISHED)
    result = explain(tmp_path, start, end)
    assert not result["lacks_fixing"].any()
    at_start = dict(zip(result["trade"].values, start.npv(tmp_path), strict=True))

    def check(trade, after_time, paid, fixings=0):
        expected = {"time": after_time - at_start[trade], "cash": -paid}
        expected |= {"fx": paid - after_time - fixings} | ({"fixings": fixings} if fixings else {})
        assert are_near(causes(result, trade), expected)

    check("ZERO", 1e7 * 0.9, 1e7 * 0.93)
    check("FORWARD", 1e7 * (1.2 - 1.3 * 0.9), 1e7 * (1.17 - 1.3 * 0.93))
    check("CALL", 1e7 * (1.2 / 0.9 - 1.3) * 0.9, 1e7 * (1.21 / 0.88 - 1.3) * 0.93)
    forecast = 0.9 / 1.2 * np.exp((0.035 - 0.04) / 365)
    surprise = 1e7 * (0.88 / 1.21 - forecast) * 1.2
    check("RESET", 1e7 * forecast * 1.2, 1e7 * 0.88 / 1.21 * 1.17, surprise)


@pytest.mark.slow
def test_a_rate_that_neither_date_has_is_marked(tmp_path):
    end = START.but(as_of=THURSDAY, trades=DUE[:2], fx=END.fx)
    result = explain(tmp_path, START.but(trades=DUE), end)
    assert result["trade"][result["lacks_fixing"]].values.tolist() == ["CALL", "RESET"]
    assert "needs a fixing for CALL, RESET" in result.attrs["warnings"][0]
    assert "fixings" not in causes(result, "RESET")


@pytest.mark.slow
@pytest.mark.parametrize("is_published", [True, False])
def test_a_reset_on_the_end_date_is_a_fixing_once_it_is_published(tmp_path, is_published):
    reset = row("RESET", "fx_forward", "USD", "2026-03-11", pair="USDEUR", strike=1)
    start = START.but(trades=(reset,))
    histories = {"USDEUR": {TUESDAY: 0.93}} if is_published else {}
    end = start.but(as_of=TUESDAY, fx=END.fx, histories=histories)
    result = explain(tmp_path, start, end)
    assert set(causes(result, "RESET")) == {"time", "fixings" if is_published else "fx"}
    assert not result["lacks_fixing"].any()


@pytest.mark.slow
def test_trades_come_change_and_go_at_the_ends_rates(tmp_path):
    def put(name, **cells):
        return row(name, "fx_put", "USD", "2027-01-15", pair="USDEUR", strike=0.9, **cells)

    terms = {"rate": "3%", "start": "2025-06-17", "index": "SOFR"}
    bought = row("NEW", "cap", "USD", "2027-06-17", premium=2e5, premium_date=TUESDAY, **terms)
    start = START.but(trades=(put("GONE"), put("MORE")))
    end = END.but(trades=(put("MORE", notional="3e7"), bought))
    result = explain(tmp_path, start, end)
    three_puts, cap = end.npv(tmp_path)
    assert are_near(causes(result, "GONE")["ended trades"], -three_puts / 3)
    assert are_near(causes(result, "MORE")["amended trades"], 2 * three_puts / 3)
    assert are_near(causes(result, "NEW"), {"new trades": cap - 2e5 * 0.93, "cash": 2e5 * 0.93})


@pytest.mark.slow
@pytest.mark.parametrize(("settlement", "cause"), [("physical", "ended trades"), ("cash", "cash")])
def test_a_foreign_swaption_is_exercised_in_its_own_currency(tmp_path, settlement, cause):
    terms = {"rate": "3%", "start": "2025-03-17", "index": "SOFR"}
    right = {"expiry": WEDNESDAY, "settlement": settlement}
    swaption = row("O", "payer_swaption", "USD", "2030-03-17", **terms, **right)
    swap = row("S", "swap", "USD", "2030-03-17", side="payer", **terms)
    end = END.but(trades=(swap,))
    result = explain(tmp_path, START.but(trades=(swaption,)), end)
    (delivered,) = end.npv(tmp_path)
    assert delivered > 1e5
    assert are_near(causes(result, "O")[cause], -delivered)
    assert are_near(causes(result, "O")["fx"], delivered * (1 - 0.9 / 0.93))


@pytest.mark.slow
@pytest.mark.parametrize(
    "fx",
    [
        {"GBP": END.fx["GBP"], "USD": END.fx["USD"]},
        {"USD": ("EURUSD", 1 / 0.93), "GBP": END.fx["GBP"]},
    ],
    ids=["another order", "turned round"],
)
def test_the_way_in_which_the_end_quotes_its_rates_changes_no_cause(tmp_path, fx):
    start = START.but(trades=(*BOOK[:4], *BOOK[5:], *DUE))
    end = END.but(trades=start.trades, histories=PUBLISHED)
    histories = PUBLISHED | {"EURUSD": {TUESDAY: 1 / 0.88}}
    result = explain(tmp_path, start, end.but(fx=fx, histories=histories))
    close(result["trade_pnl"], explain(tmp_path, start, end)["trade_pnl"])


IN_POUNDS = """\
id,type,side,currency,notional,rate,start,maturity,index,expiry,exercise,convention,price
EX_DIVIDEND,bond,long,GBP,1e7,4%,,2028-09-20,,,,gilt,
PRICED,bond,long,GBP,1e7,4%,,2028-09-20,,,,gilt,{price}
RUNNING,swap,payer,GBP,1e7,3%,2025-03-10,2027-03-10,SONIA,,,,
AT_PAR,swap,payer,GBP,1e7,par,1M,5Y,SONIA,,,,
BERMUDAN,payer_swaption,long,GBP,1e7,4%,2026-03-10,2029-03-10,SONIA,2026-03-10,bermudan,,
"""


@pytest.mark.slow
def test_a_foreign_book_has_the_causes_of_a_job_in_its_own_currency(tmp_path):
    def jobs(inputs, price, fixings):
        shared = {
            "portfolio": {"file": table(IN_POUNDS.format(price=price)), "fit_prices": True},
            "fixings": {"SONIA": {"file": table(f"date,rate\n{fixings}"), "unit": "percent"}},
        }
        abroad = inputs.as_dict(tmp_path, **shared)
        sonia = {"SONIA": {"flat": inputs.sofr}}
        pounds = abroad["currencies"]["GBP"]
        at_home = {"currency": "GBP", "model": pounds["model"]}
        at_home["curves"] = {"discount": pounds["discount"], **sonia}
        at_home |= {key: abroad[key] for key in ("as_of", "market", *shared)}
        return abroad | {"curves": abroad["curves"] | sonia}, at_home

    end = END.but(models=HULL_WHITE | {"GBP": HULL_WHITE["USD"]})
    fixings = f"2025-03-07,4\n{MONDAY},4.5\n{TUESDAY},4.6\n{WEDNESDAY},4.4"
    pairs = zip(jobs(START, 101, "2025-03-07,4"), jobs(end, 101.5, fixings), strict=True)
    abroad, at_home = (explained(*(night_of(job, tmp_path) for job in pair)) for pair in pairs)

    held = ["time", "curves", "fixings", "model", "credit"]
    in_pounds = at_home["trade_pnl"]
    assert (abs(in_pounds.sel(cause=[*held, "amended trades", "cash"])).max("trade") > 1).all()
    close(abroad["trade_pnl"].sel(cause=held), 1.2 * in_pounds.sel(cause=held))
    rest = ["amended trades", "cash", "unexplained"]
    close(abroad["trade_pnl"].sel(cause=rest), 1.17 * in_pounds.sel(cause=rest))
    by_tenor = abroad["curve_pnl"].sel(currency="GBP", curve=["discount", "SONIA"])
    close(by_tenor, 1.2 * at_home["curve_pnl"])


@pytest.mark.slow
def test_the_check_of_the_stored_values_is_in_base_money(tmp_path):
    """1e-9 of the yen is 1 yen, which is under a cent."""
    inputs = Inputs(
        trades=(row("Y", "zero", "JPY", "2030-01-17", notional="1e9"),),
        rates={"EUR": 0.02, "JPY": 0.005},
        models=HULL_WHITE | {"JPY": HULL_WHITE["GBP"]},
        fx={"JPY": ("EURJPY", 160.0)},
    )
    first, second = inputs.night(tmp_path), inputs.but(as_of=TUESDAY).night(tmp_path)
    for error, is_named in [(0.005, False), (0.01, True)]:
        npv = second.start.npv() + error
        spoilt = replace(second, start=replace(second.start, npv=lambda npv=npv: npv))
        assert bool(explained(first, spoilt).attrs["warnings"]) == is_named


def realised(start, end):
    """By book, and then of them all, between two loaded jobs."""
    portfolio = start.portfolio
    return period_pnl(
        schedule_trades(portfolio.trades, portfolio.indices),
        np.full(len(portfolio.trades), np.nan),
        len(portfolio.books),
        *(environment_source(job).on(int(job.dates[0])) for job in (start, end)),
        environment_source(end),
        former_sources(start, int(start.dates[0]), end),
    )


def test_the_realised_pnl_is_the_change_in_value_with_cash_at_the_ends_rates(tmp_path):
    start = START.but(trades=(*BOOK[:4], *BOOK[5:], *DUE))
    end = END.but(trades=start.trades, histories=PUBLISHED)
    dollars, pounds = 1 - 1.3 + (1.21 / 0.88 - 1.3), 1 + 0.88 / 1.21
    cash = 1e7 * (dollars * 0.93 + pounds * 1.17)
    change = end.npv(tmp_path).sum() - start.npv(tmp_path).sum()
    close(realised(start.job(tmp_path), end.job(tmp_path))[-1], change + cash)


@pytest.mark.slow
def test_a_foreign_exercise_leaves_its_book_without_a_realised_pnl(tmp_path):
    terms = {"rate": "3%", "start": "2025-03-17", "index": "SOFR", "expiry": WEDNESDAY}
    swaption = row("O", "payer_swaption", "USD", "2030-03-17", "b", **terms)
    pnl = realised(START.but(trades=(BOOK[0], swaption)).job(tmp_path), END.job(tmp_path))
    assert np.isnan(pnl).tolist() == [False, True, True]


@pytest.mark.slow
def test_a_foreign_quote_that_one_date_lacks_is_left_out_of_both(tmp_path):
    def job(as_of, *rows):
        (tmp_path / "usd.csv").write_text("\n".join(["date,1Y,2Y,5Y,10Y", *rows]))
        inputs = START.but(as_of=as_of, trades=(row("Z", "zero", "USD", "2030-03-11"),))
        currencies = inputs.as_dict(tmp_path)["currencies"]
        curve = {"file": str(tmp_path / "usd.csv"), "quotes": "zero", "unit": "percent"}
        currencies["USD"]["discount"] = curve
        return inputs.job(tmp_path, currencies=currencies)

    rows = f"{MONDAY},4,4,5,4", f"{TUESDAY},4.1,4.1,,4.1"
    pnl = realised(job(MONDAY, *rows), job(TUESDAY, *rows))
    years = (day("2030-03-11") - day(MONDAY)) / 365
    close(pnl, 0.9e7 * (np.exp(-0.041 * (years - 1 / 365)) - np.exp(-0.04 * years)))
