"""Mistakes that Python makes easy."""

import numpy as np
import pandas as pd
import pytest

import g2risk

ZERO = {"type": "zero", "side": "long", "notional": 1e6, "maturity": "5Y"}


def test_rates_given_as_discount_factors_are_pointed_out():
    curve = g2risk.PillarCurve([1, 5], [0.03, 0.04])
    with pytest.warns(g2risk.RiskWarning, match="one-year zero rate is 351%"):
        g2risk.price(ZERO, curve, g2risk.HullWhite(a=0.1, sigma=0.01), "2025-03-31")


@pytest.mark.parametrize("t", [np.timedelta64(365, "D"), pd.to_datetime(["2026-03-31"])])
def test_a_curve_takes_no_date_for_a_time(t):
    with pytest.raises(TypeError, match="counts years"):
        g2risk.FlatCurve(0.03).discount(t)


def test_trades_are_not_a_job():
    with pytest.raises(g2risk.InputError, match="under its key 'portfolio'"):
        g2risk.cash_flows(pd.DataFrame([ZERO]))
