"""Discount curves from FX forwards and basis swaps, against QuantLib's. The quotes are made up."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import g2risk
from g2risk.market.history import yield_history
from g2risk.market.shifts import bootstrapped
from tests.currency_jobs import AS_OF, HULL_WHITE, table
from tests.job_faults import faults_of
from tests.support import day, run

SPOT = 1.1
POINTS = {"1W": 4.3, "1M": 19.0, "3M": 56.0, "6M": 115.0, "1Y": 240.0}
BASIS = {"2Y": -12.0, "3Y": -15.0, "5Y": -19.0, "10Y": -24.0}
FLAT = {"EUR": 0.02, "USD": 0.04, "ESTR": 0.021, "SOFR": 0.0405}
FLAT |= {"EURIBOR-6M": 0.024, "EURIBOR-3M": 0.023}
OIS = "type,maturity,rate\nswap,1Y,2%\nswap,5Y,2.4%\nswap,10Y,2.9%\n"
CALENDAR = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.Settlement))


def quotes(points=POINTS, basis=BASIS):
    rows = [f"points,{tenor},{value}" for tenor, value in points.items()]
    rows += [f"basis,{tenor},{value}bp" for tenor, value in basis.items()]
    return table("\n".join(["type,maturity,rate", *rows]))


def job_of(sought="EUR", file=None, spot_days=2, as_of=AS_OF, **basis):
    """In euros. The discount curve of one currency is implied, and the other's is flat."""
    implied = {
        "file": quotes() if file is None else file,
        "quotes": "cross-currency",
        "pair": "EURUSD",
        "basis": {"index": "ESTR", "against": "SOFR", **basis},
    }
    discount = {name: implied if name == sought else {"flat": FLAT[name]} for name in FLAT}
    fx = {"pair": "EURUSD", "spot": SPOT, "spot_days": spot_days, "volatility": 0.1}
    indices = {name: discount[name] for name in (implied["basis"]["index"], "SOFR")}
    return {
        "as_of": as_of,
        "currency": "EUR",
        "model": HULL_WHITE["EUR"],
        "curves": {"discount": discount["EUR"], **indices},
        "currencies": {"USD": {"fx": fx, "discount": discount["USD"], "model": HULL_WHITE["USD"]}},
    }


def market_of(job):
    return g2risk.load_job(job).market.on(day(job["as_of"]))


def flat(name):
    today = ql.Settings.instance().evaluationDate
    return ql.YieldTermStructureHandle(ql.FlatForward(today, FLAT[name], ql.Actual365Fixed()))


def forward_helper(points, tenor, lag, sought):
    given = "USD" if sought == "EUR" else "EUR"
    handles = ql.makeQuoteHandle(points / 1e4), ql.makeQuoteHandle(SPOT)
    roll = ql.Following if tenor[-1] in "DW" else ql.ModifiedFollowing
    terms = ql.Period(tenor), lag, CALENDAR, roll, True
    return ql.FxSwapRateHelper(*handles, *terms, given == "EUR", flat(given))


def assert_same_curve(job, sought, helpers):
    today = ql.Settings.instance().evaluationDate
    theirs = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
    times, discounts = theirs.times()[1:], [value for _, value in theirs.nodes()[1:]]
    ours = market_of(job).curves[sought].discount
    assert ours.times == pytest.approx(times, abs=1e-14)
    assert ours.discounts == pytest.approx(discounts, abs=1e-10)


@pytest.fixture(autouse=True)
def evaluation_date():
    settings = ql.Settings.instance()
    before = settings.evaluationDate
    settings.evaluationDate = ql.DateParser.parseISO(AS_OF)
    yield
    settings.evaluationDate = before


@pytest.mark.parametrize("sought", ["EUR", "USD"])
@pytest.mark.parametrize("as_of", [AS_OF, "2025-02-26"])  # whose spot date ends a month
def test_forward_points(sought, as_of):
    ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(as_of)
    helpers = [forward_helper(points, tenor, 2, sought) for tenor, points in POINTS.items()]
    assert_same_curve(job_of(sought, quotes(basis={}), as_of=as_of), sought, helpers)


@pytest.mark.parametrize("sought", ["EUR", "USD"])
@pytest.mark.parametrize(("reset", "lag"), [(None, 0), ("EUR", 0), ("EUR", 2), ("USD", 2)])
def test_basis_swaps(sought, reset, lag):
    assert_same_basis_curve(sought, reset, lag)


def test_constant_notionals_from_a_later_spot_date(monkeypatch):
    """QuantLib converts them at today's rate, and we at the quoted spot. That makes no difference
    where one leg is worth par."""
    monkeypatch.setitem(FLAT, "SOFR", FLAT["USD"])
    assert_same_basis_curve("EUR", reset=None, lag=2)


def assert_same_basis_curve(sought, reset, lag):
    given = "USD" if sought == "EUR" else "EUR"
    euro = ql.OvernightIndex("E", 0, ql.EURCurrency(), CALENDAR, ql.Actual360(), flat("ESTR"))
    dollar = ql.OvernightIndex("D", 0, ql.USDCurrency(), CALENDAR, ql.Actual360(), flat("SOFR"))
    helpers = [forward_helper(points, tenor, lag, sought) for tenor, points in POINTS.items()]
    for tenor, basis in BASIS.items():
        terms = ql.makeQuoteHandle(basis / 1e4), ql.Period(tenor), lag, CALENDAR
        terms += ql.ModifiedFollowing, False, euro, dollar, flat(given), given == "EUR", True
        if reset:
            helper = ql.MtMCrossCurrencyBasisSwapRateHelper(*terms, reset == "USD", ql.Quarterly)
        else:
            helper = ql.ConstNotionalCrossCurrencyBasisSwapRateHelper(*terms, ql.Quarterly)
        helpers.append(helper)
    assert_same_curve(job_of(sought, spot_days=lag, reset=reset), sought, helpers)


def test_a_quoted_swap_in_the_portfolio_is_worth_nothing(tmp_path):
    legs = f"""\
id,direction,currency,notional,index,spread,start,maturity,frequency,calendar,exchange
X,receive,EUR,1e8,EURIBOR-6M,-19bp,2025-01-17,2030-01-17,6M,EUR+USD,both
X,pay,USD,{SPOT}e8,SOFR,,2025-01-17,2030-01-17,3M,EUR+USD,both"""
    job = job_of(index="EURIBOR-6M")
    job["portfolio"] = {"file": table("id,type\nX,legs"), "legs": table(legs)}
    job["curves"]["discount"]["file"] = quotes(points={})
    cube = run(g2risk.load_job(job), tmp_path / "cube")
    assert cube["valuation/npv"].values[0] == pytest.approx([0], abs=1e-4)


def test_outrights_and_the_days_before_spot_are_repriced():
    rows = "type,tenor,bid,ask\npoints,O/N,0.5,0.7\npoints,TN,0.6,0.8\noutright,1Y,1.12,1.13"
    job = job_of(file=table(rows))
    job["currencies"]["USD"]["fx"] |= {"pair": "USDEUR", "spot": 1 / SPOT}
    market = market_of(job)
    times = np.array([0, 1, 2, day("2026-01-20") - day(AS_OF)]) / 365
    euro, dollar = (curves.discount.discount(times) for curves in market.curves.values())
    forwards = market.fx.rate("EUR", "USD") * euro / dollar
    assert forwards == pytest.approx([1.09987, 1.09993, 1.1, 1.125], abs=1e-13)


def test_a_currencys_own_swaps_are_discounted_at_its_overnight_rate():
    ois = {"file": table(OIS), "quotes": "instruments", "index": "ESTR"}
    term = {"file": table(OIS.replace("%", "5%").replace("25%", "2.1%")), "quotes": "instruments"}
    job = job_of(index="EURIBOR-3M")
    job["curves"] |= {"ESTR": ois, "EURIBOR-3M": term}
    alone = {"as_of": AS_OF, "model": job["model"], "curves": {"discount": ois, "EURIBOR-3M": term}}
    ours, theirs = market_of(job).base, market_of(alone).base
    assert (ours.projection["ESTR"].discounts == theirs.discount.discounts).all()
    term_curves = ours.projection["EURIBOR-3M"], theirs.projection["EURIBOR-3M"]
    assert (term_curves[0].discounts == term_curves[1].discounts).all()
    assert list(bootstrapped(g2risk.load_job(job).market.base)) == ["ESTR", "EURIBOR-3M"]


def test_a_past_curve_takes_its_own_dates_spot():
    rows = "date,type,maturity,rate\n2025-01-14,outright,1Y,1.11\n2025-01-15,outright,1Y,1.12"
    job = job_of(file=table(rows), spot_days=0)
    job["currencies"]["USD"]["fx"]["file"] = pd.Series({"2025-01-14": 1.09})
    loaded = g2risk.load_job(job)
    dates = np.array([day("2025-01-14"), day(AS_OF)])
    rates = yield_history(loaded.market, dates, loaded.tenors[3:4]).rates[:, 0, 0]
    assert rates == pytest.approx(0.04 - np.log([1.11 / 1.09, 1.12 / SPOT]), abs=1e-12)


def job_with_a_dollar_holiday():
    """The forwards have a row for 2025-01-14, and the dollar's curve has none."""
    days = pd.bdate_range("2024-11-01", AS_OF).strftime("%Y-%m-%d")
    points = 200 + np.sin(np.arange(len(days)))
    rows = pd.DataFrame({"date": days, "type": "points", "maturity": "1Y", "rate": points})
    job = job_of(file=rows, spot_days=0)
    rates = pd.DataFrame({"date": days, "1Y": 0.04 + points / 1e4, "5Y": 0.04 + points / 2e4})
    dollar = job["currencies"]["USD"]
    dollar["discount"] = {"file": rates[days != "2025-01-14"], "quotes": "zero"}
    dollar["fx"]["file"] = pd.Series(SPOT + points / 1e5, index=days).drop("2025-01-08")
    return job


def test_a_history_leaves_out_the_dates_that_its_spot_or_the_other_curve_lacks():
    job = job_with_a_dollar_holiday()
    job["portfolio"] = {
        "file": table("id,type,side,currency,notional,maturity\nZ,zero,long,EUR,1m,1Y")
    }
    job |= {"shocks": {"horizons": ["1B"]}, "risk": {"historical": {"window": "1M"}}}
    dates = g2risk.load_job(job).market.base["discount"].dates
    assert dates[-5:].tolist() == [day(f"2025-01-{n:02}") for n in (7, 9, 10, 13, 15)]


def test_an_as_of_date_that_the_other_curve_lacks_is_blamed_on_that_curve():
    (fault,) = faults_of(job_with_a_dollar_holiday() | {"as_of": "2025-01-14"})
    assert "USD" in fault and "no quotes for 2025-01-14" in fault


def test_points_the_wrong_way_round_are_warned_of():
    job = job_of(file=quotes({tenor: -points for tenor, points in POINTS.items()}, {}))
    no_correlations, warning = g2risk.load_job(job).warnings
    assert "no `correlations`" in no_correlations
    assert "curves.discount: its zero rates lie up to 4.0" in warning
    assert g2risk.load_job(job_of()).warnings == (no_correlations,)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda job, curve: job["curves"].pop("ESTR"), "its basis swaps need [curves.ESTR]"),
        (lambda job, curve: job["curves"].update(ESTR={"flat": 5}), "curves.ESTR.unit"),
        (lambda job, curve: job["currencies"]["USD"].pop("model"), "USD.model: this key"),
        (lambda job, curve: job.pop("currencies"), "and need [currencies]"),
        (lambda job, curve: curve.pop("pair"), "say how its forwards are quoted"),
        (lambda job, curve: curve.pop("basis"), "say what its basis swaps exchange"),
        (lambda job, curve: curve.update(pair="EURGBP"), "names GBP, which the job lacks"),
        (lambda job, curve: curve.update(fit="svensson"), "fit would have no effect"),
        (lambda job, curve: curve["basis"].update(against="SONIA"), "SONIA in GBP"),
        (lambda job, curve: curve.update(file=quotes({"2Y": 480})), "the same maturity as"),
        (lambda job, curve: curve.update(file=quotes({"1Y": -20000}, {})), "no curve with"),
        (
            lambda job, curve: curve.update(file=table("type,maturity,rate\nbasis,2Y,-0.12")),
            "needs its unit",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused(spoil, message):
    job = job_of()
    spoil(job, job["curves"]["discount"])
    (fault,) = faults_of(job)
    assert message in fault


def test_two_curves_cannot_rest_on_each_other():
    job = job_of()
    job["currencies"]["USD"]["discount"] = job["curves"]["discount"]
    assert all("and that one on this" in fault for fault in faults_of(job))
