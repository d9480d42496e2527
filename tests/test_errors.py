"""Hints at what a name was meant to be."""

import pytest

from g2risk.conventions.indices import STANDARD_INDICES
from g2risk.errors import misspelling_of, unknown
from g2risk.products.catalogue import PORTFOLIO_COLUMNS, PRODUCTS

FEW_INDICES = ["EURIBOR-3M", "EURIBOR-6M", "EURIBOR-12M", "ESTR", "SOFR", "SONIA"]
DAY_COUNTS = ["ACT/360", "ACT/365F", "30/360", "30E/360", "ACT/ACT ISDA"]


@pytest.mark.parametrize(
    ("names", "choices"),
    [
        ("TONA TONAR EONIA AONIA SORA SOR SARON DESTR SWESTR SOFR-3M", FEW_INDICES),
        ("EURIBOR-1M EURIBOR-1W EURIBOR-9M EUR-LIBOR-3M EURLIBOR6M STIBOR-3M", FEW_INDICES),
        ("SORA SOR HONIA ZARONIA SOFR-3M EURIBOR-13M CAD-LIBOR-3M STIBOR-3M", STANDARD_INDICES),
        ("puttable_bond cdx ccs cms bund swaption future", PRODUCTS),
        ("frn", ["fra"]),
        ("ACT/364 ACT/365L 30U/360 30E+/365 ACT/ACT_AFB", DAY_COUNTS),
        ("float_frequency payment_leg trade_rate size date issue payoff", PORTFOLIO_COLUMNS),
        ("2Y 1M 10Y -1 1.5", ["1Y", "1", "15"]),
        ("BANK-B dva adjusted payee", ["BANK-A", "cva", "unadjusted", "payer"]),
    ],
)
def test_another_thing_gets_no_hint(names, choices):
    assert [name for name in names.split() if misspelling_of(name, choices)] == []


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("SOFT", "SOFR"),
        ("SONAI", "SONIA"),
        ("ESTER", "ESTR"),
        ("EURBOR6M", "EURIBOR-6M"),
        ("Eurobor 3M", "EURIBOR-3M"),
        ("swp", "swap"),
        ("far", "fra"),
        ("reciever_swapton", "receiver_swaption"),
        ("calender", "calendar"),
        ("fixedfrequncy", "fixed_frequency"),
        ("aturity", "maturity"),
    ],
)
def test_a_slip_gets_its_hint(typed, meant):
    assert misspelling_of(typed, [*STANDARD_INDICES, *PRODUCTS, *PORTFOLIO_COLUMNS]) == meant


def test_no_choices():
    assert unknown("credit name", "X", []) == (
        "unknown credit name 'X'; there are none to choose from"
    )
