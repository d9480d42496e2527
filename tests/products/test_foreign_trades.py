"""A trade in a foreign currency has the figures that it has in a job of that currency alone."""

import numpy as np
import pandas as pd
import pytest

import g2risk
from tests.currency_jobs import G2PP, HULL_WHITE, RATES, currency_job
from tests.option_books import COUPONS
from tests.products import new_book
from tests.support import run
from tests.trades_in_currencies import SPOTS, alone, figures, flows, job_with

TERM = {"index": "USD-LIBOR-6M", "start": "2020-11-16", "maturity": "2024-11-16"}
BOND = {"type": "bond", "rate": 0.03, "start": "2020-05-15", "maturity": "2025-05-15"}
AT_PAR = {"rate": "par", "maturity": "5Y"}
LINEAR = {
    "par-swap": AT_PAR | {"type": "swap", "side": "payer", "index": "SOFR", "start": "1Y"},
    "par-bond": AT_PAR | {"type": "bond"},
    "fra": {"type": "fra", "side": "payer", "rate": 0.03, "index": "USD-LIBOR-3M"}
    | {"start": "6M", "maturity": "3M"},
    "basis": TERM | {"type": "basis_swap", "side": "payer", "other_index": "SOFR"},
    "zero": {"type": "zero", "maturity": "7Y"},
    "priced": BOND | {"price": 97.5},
    "priced-note": TERM | {"type": "frn", "price": 99},
    "risky": BOND | {"issuer": "ACME"},
    "risky-priced": BOND | {"issuer": "ACME", "price": 91},
    "cds": {"type": "cds", "issuer": "ACME", "rate": 0.01, "maturity": "5Y"},
    "par-cds": AT_PAR | {"type": "cds", "issuer": "ACME"},
    "in-arrears": new_book.OFF_DATE["in-arrears"],
    "averaged": new_book.OFF_DATE["averaged"],
    **new_book.LINEAR,
}
OPTIONS = {
    "atm": AT_PAR | {"type": "payer_swaption", "index": "SOFR", "expiry": "1Y"},
    "par-yield": AT_PAR
    | {"type": "receiver_swaption", "index": "SOFR", "expiry": "1Y", "settlement": "par yield"},
    "atm-floor": AT_PAR | {"type": "floor", "index": "SOFR"},
    "digital": TERM | {"type": "digital_cap", "rate": 0.04, "payout": 0.01},
    "bond-put": BOND | {"type": "bond_put", "expiry": "1Y", "strike": 0.98},
    "steps": TERM | {"type": "structured", "side": "payer"},
    **new_book.WITH_OPTIONS,
    **new_book.GAUSSIAN,
    **new_book.OFF_DATE,
}
IN_DOLLARS = {"EURIBOR-6M": "USD-LIBOR-6M", "EURIBOR-3M": "USD-LIBOR-3M", "ESTR": "SOFR"}
VASICEK = HULL_WHITE | {
    "USD": {"kind": "vasicek", "k": 0.2, "theta": 0.05, "sigma": 0.01, "x0": 0.03}
}
MONEY = ["npv", "accrued", "timing_adjustment"]


def in_dollars(row):
    index = {"index": IN_DOLLARS.get(row["index"], row["index"])} if "index" in row else {}
    return row | index


def dollar_job(folder, trades, models):
    """On the as-of date that `new_book` is written for."""
    tables = {
        name: [in_dollars(row) for row in rows]
        for name, rows in new_book.side_tables(trades).items()
        if rows
    }
    if "steps" in trades:
        (folder / "coupons.csv").write_text(COUPONS)
        tables["coupons"] = str(folder / "coupons.csv")
    rows = {name: in_dollars(row) | {"currency": "USD"} for name, row in trades.items()}
    days = pd.date_range("2020-01-01", "2021-02-28")
    fixings = pd.DataFrame({"date": days, "rate": 0.03 + 0.005 * np.sin(np.arange(len(days)))})
    hazards = pd.DataFrame({"maturity": ["1Y", "10Y"], "hazard": [0.01, 0.03]})
    return job_with(folder, rows, models, fit_prices=True, **tables) | {
        "as_of": "2021-03-01",
        "fixings": {name: {"file": fixings} for name in ("SOFR", "USD-LIBOR-6M")},
        "credit": {"ACME": {"file": hazards, "quotes": "hazard", "recovery": 0.4}},
    }


@pytest.mark.parametrize(
    ("trades", "models"),
    [
        (LINEAR, G2PP),
        pytest.param(OPTIONS, G2PP, marks=pytest.mark.slow),
        pytest.param(LINEAR | OPTIONS, VASICEK, marks=pytest.mark.slow),
    ],
    ids=["linear", "options", "own-curve"],
)
def test_every_product_has_its_own_figures_and_the_spot_times_its_money(tmp_path, trades, models):
    job = dollar_job(tmp_path, trades, models)
    expected = figures(alone(job, "USD"))
    assert expected.abs().max().gt(0).loc[[*MONEY, "par_rate", "yield_"]].all()
    expected[MONEY] *= SPOTS["USD"]
    pd.testing.assert_frame_equal(figures(job), expected, rtol=1e-9, atol=1e-13)

    listed = flows(job)
    own = flows(alone(job, "USD"))
    own["present_value"] *= SPOTS["USD"]
    assert set(listed.pop("exchange_rate")) == {SPOTS["USD"]}
    pd.testing.assert_frame_equal(listed, own, rtol=1e-9, atol=1e-13)


def test_flows_match_those_of_ore(tmp_path):
    """The figures are from ORE 1.8.17."""
    listed = flows(currency_job(tmp_path))
    npv = {
        "USD_SWAP": 184658.1548,
        "FX_FORWARD": 128645.1112,
        "XCCY": 146499.9078,
        "FX_OPTION": 206450.1809,
    }
    assert listed.groupby("id")["present_value"].sum().to_dict() == pytest.approx(npv, abs=0.01)
    firsts = listed.groupby(["id", "currency", "kind"])["amount"].first().drop("FX_OPTION")
    assert firsts.to_dict() == pytest.approx(
        {
            ("FX_FORWARD", "USD", "principal"): 10e6,
            ("FX_FORWARD", "EUR", "principal"): -8e6,
            ("USD_SWAP", "USD", "fixed"): -797333.3333,
            ("USD_SWAP", "USD", "floating"): 823060.2962,
            ("XCCY", "EUR", "fixed"): 253400.0,
            ("XCCY", "GBP", "fixed"): -351917.8082,
            ("XCCY", "EUR", "principal"): -12e6,
            ("XCCY", "GBP", "principal"): 10e6,
        },
        abs=1e-3,
    )
    years = (listed["pay_date"] - pd.Timestamp("2025-01-15")).dt.days / 365
    discount = np.exp(-listed["currency"].map(RATES) * years)
    np.testing.assert_allclose(listed["discount_factor"], discount, rtol=1e-12)
    in_euros = listed["amount"] * discount * listed["currency"].map(SPOTS)
    np.testing.assert_allclose(listed["present_value"], in_euros, rtol=1e-12)


def cross_currency_swap(folder, rate, **own):
    dates = {"id": "X", "start": "2024-11-15", "maturity": "2029-11-15", "exchange": "both"}
    legs = [
        dates | {"direction": "pay", "currency": "GBP", "notional": 75, "rate": rate}
        | {"day_count": "ACT/365F", "frequency": "1Y"},
        dates | {"direction": "receive", "currency": "USD", "notional": 100}
        | {"index": "USD-LIBOR-6M", "first_fixing": 0.05},
    ]  # fmt: skip
    return job_with(folder, {"X": {"type": "legs", "notional": ""} | own}, legs=legs)


@pytest.mark.parametrize("own", [{}, {"currency": "USD"}])
def test_a_cross_currency_swap_has_one_accrued_and_one_par_rate(tmp_path, own):
    swap = figures(cross_currency_swap(tmp_path, 0.03, **own)).loc["X"]
    accrued = 0.9 * 100 * 0.05 * 61 / 360 - 1.2 * 75 * 0.03 * 61 / 365
    assert swap["accrued"] == pytest.approx(accrued, rel=1e-12)
    at_par = figures(cross_currency_swap(tmp_path, swap["par_rate"], **own))
    assert abs(swap["npv"]) > 1 and at_par["npv"]["X"] == pytest.approx(0, abs=1e-10)


@pytest.mark.slow
def test_an_adjustment_is_judged_beside_the_notional_in_the_same_currency(tmp_path):
    swap = {"type": "swap", "side": "payer", "rate": 0.03, "maturity": "10Y"}
    job = job_with(tmp_path, {"A": swap | {"index": "USD-LIBOR-6M", "in_arrears": True}})
    job["currencies"]["USD"]["fx"]["spot"] = 0.001
    with pytest.warns(g2risk.RiskWarning, match="leave out a convexity") as caught:
        g2risk.run(job, tmp_path / "both.zarr", workers=0)
    own = run(alone(job, "USD"), tmp_path / "own.zarr")["valuation"]["timing_adjustment"].item()
    assert any(f"up to {1e4 * abs(own):.1f} bp" in str(each.message) for each in caught)
