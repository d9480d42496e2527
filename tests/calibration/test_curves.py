import numpy as np
import pytest
import QuantLib as ql

from g2risk import SvenssonCurve
from g2risk.market.curves import INTERPOLATIONS
from tests.reference import ACT360, AS_OF, TARGET, THIRTY
from tests.support import problems_of, run, write_job

OVERNIGHT = {
    "1M": -0.0018,
    "6M": -0.0026,
    "1Y": -0.0031,
    "18M": -0.0033,
    "5Y": -0.0017,
    "30Y": 0.0097,
}
TERM = {"2Y": -0.0005, "5Y": 0.0015, "10Y": 0.0069, "30Y": 0.0115}
FILES = {
    "ois.csv": "type,start,maturity,rate\n"
    + "".join(f"swap,,{t},{r}\n" for t, r in OVERNIGHT.items()),
    "6m.csv": "type,start,maturity,rate\ndeposit,,6M,2bp\nfra,3M,6M,-6bp\n"
    + "".join(f"swap,,{t},{r}\n" for t, r in TERM.items()),
}


def two_curves(folder, trades=(), more="", files=None):
    curve = f'file = "ois.csv"\nquotes = "instruments"\nindex = "ESTR"\n{more}'
    tables = f'[curves.EURIBOR-6M]\nfile = "6m.csv"\nquotes = "instruments"\n{more}'
    return write_job(folder, trades, tables, curve=curve, files=FILES | (files or {}))


def test_the_bootstrap_matches_quantlib(tmp_path):
    ql.Settings.instance().evaluationDate = AS_OF
    helpers = [ql.OISRateHelper(2, ql.Period(t), r, ql.Estr()) for t, r in OVERNIGHT.items()]
    discount, index = (
        ql.PiecewiseLogLinearDiscount(AS_OF, helpers, ql.Actual365Fixed()),
        ql.Euribor6M(),
    )
    handle, conventions = (
        ql.YieldTermStructureHandle(discount),
        (TARGET, ql.Annual, ql.ModifiedFollowing, THIRTY, index),
    )
    helpers = [
        ql.DepositRateHelper(
            0.0002, ql.Period("6M"), 2, TARGET, ql.ModifiedFollowing, False, ACT360
        ),
        ql.FraRateHelper(-0.0006, 3, index),
        *(
            ql.SwapRateHelper(r, ql.Period(t), *conventions, ql.QuoteHandle(), ql.Period(), handle)
            for t, r in TERM.items()
        ),
    ]
    projection = ql.PiecewiseLogLinearDiscount(AS_OF, helpers, ql.Actual365Fixed())
    found = run(two_curves(tmp_path))["market/discount_factor"]
    dates = [AS_OF + ql.Period(tenor) for tenor in found["tenor"].values]
    expected = [[curve.discount(date) for date in dates] for curve in (discount, projection)]
    assert found.values[0] == pytest.approx(np.array(expected), abs=1e-10)


@pytest.mark.parametrize("interpolation", INTERPOLATIONS)
def test_every_quote_reprices_as_a_trade(tmp_path, interpolation):
    trades = ["D,fra,,,payer,1,2bp,,6M,EURIBOR-6M", "F,fra,,,payer,1,-6bp,3M,6M,EURIBOR-6M"]
    for index, quotes in (("ESTR", OVERNIGHT), ("EURIBOR-6M", TERM)):
        trades += [f"{index}{t},swap,,,payer,1,{r},,{t},{index}" for t, r in quotes.items()]
    cube = run(two_curves(tmp_path, trades, f'interpolation = "{interpolation}"'))
    assert abs(cube["valuation/npv"]).max() < 1e-12


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("swap,,5Y,-0.0017", "row 8: this quote duplicates the one in row 6"),
        ("swap,,5Y,0.01", "row 8: this quote conflicts with the one in row 6"),
        ("swap,,60M,0.01", "row 8, swap 60M: the same maturity as ois.csv, row 6"),
        ("swap,,40Y,0.25", "row 8, swap 40Y: no curve"),
        ("future,,2Y,0.01", "row 8, type: unknown type"),
    ],
)
def test_bad_quotes(tmp_path, row, cause):
    assert cause in problems_of(two_curves(tmp_path, files={"ois.csv": FILES["ois.csv"] + row}))


@pytest.mark.parametrize(
    ("fit", "curve"),
    [
        (
            "svensson",
            SvenssonCurve(
                beta0=0.019, beta1=-0.026, beta2=0.233, beta3=-0.276, tau1=1.537, tau2=1.644
            ),
        ),
        (
            "svensson",
            SvenssonCurve(beta0=0.03, beta1=-0.02, beta2=0.05, beta3=-0.04, tau1=2.0, tau2=2.0001),
        ),
        (
            "svensson",
            SvenssonCurve(
                beta0=0.0147, beta1=0.0247, beta2=0.0166, beta3=0.049, tau1=0.65, tau2=16.4
            ),
        ),
        ("nelson-siegel", SvenssonCurve(beta0=0.0458, beta1=-0.0185, beta2=-0.0225, tau1=12.5)),
    ],
)
def test_a_fit_gives_back_the_curve_of_its_quotes(tmp_path, fit, curve):
    days = np.array([91, 182, 365, 730, 1095, 1825, 2555, 3650, 5475, 7300, 10950])
    text = "tenor,rate\n" + "".join(
        f"{d}D,{r}\n" for d, r in zip(days, curve.zero_rate(days / 365), strict=True)
    )
    market = run(
        write_job(
            tmp_path, curve=f'file = "z.csv"\nquotes = "zero"\nfit = "{fit}"', files={"z.csv": text}
        )
    )["market"]
    found = SvenssonCurve(**market["svensson"].squeeze().to_series().to_dict())
    times = np.linspace(0.25, 30, 100)
    assert found.zero_rate(times) == pytest.approx(curve.zero_rate(times), abs=1e-6)
    assert market["fit_error"].item() < 1e-6
    assert max(abs(found.beta2), abs(found.beta3)) < 1


def test_a_fit_to_instruments_reports_its_miss(tmp_path):
    trade = ["S,swap,,,payer,1,-0.0031,,1Y,ESTR"]
    cube = run(two_curves(tmp_path, trade, 'fit = "nelson-siegel"'))
    assert (
        0
        < abs(cube["valuation/npv"].item())
        <= 1.02 * cube["market/fit_error"].sel(curve="discount").item()
        < 1e-3
    )
