"""Nights in several currencies with VaR: the backtest, and the change in VaR."""

import numpy as np
import pytest

from tests.currency_jobs import table
from tests.currency_nights import BOOK, MONDAY, TUESDAY, WEDNESDAY, Inputs
from tests.nightly import faults, loaded
from tests.support import run

pytestmark = pytest.mark.slow

SECTIONS = {"explain": {}, "shocks": {"horizons": ["1D"]}, "risk": {"backtest": True}}
RATES = {"EUR": 0.021, "USD": 0.0385, "GBP": 0.037}
IN_DOLLARS = (*BOOK[:3], *BOOK[4:6])
RESETTING = """\
id,direction,currency,notional,rate,index,start,maturity,frequency,calendar,exchange,reset
XCCY,receive,GBP,10000000,3.5%,,2024-12-13,2027-12-13,3M,TARGET,both,
XCCY,pay,USD,13000000,4.1%,,2024-12-13,2027-12-13,3M,TARGET,both,GBP
"""


def add(folder, inputs, change=lambda job: job):
    job = change(inputs.as_dict(folder / "inputs", **SECTIONS))
    return "\n".join(run(job, folder / "cube.zarr", as_of=inputs.as_of).attrs["warnings"])


def check_pnl(folder):
    """The realised P&L is that of the trades that were held."""
    cube = loaded(folder / "cube.zarr")
    assert faults(folder / "cube.zarr") == []
    pnl = cube["explain"]["pnl"].sel(book="(all)")[1:]
    held = pnl.sel(cause=["time", "curves", "fixings", "model", "credit", "fx"]).sum("cause")
    realised = cube["backtest"]["realised_pnl"].sel(book="(all)", horizon="1D")[1:]
    np.testing.assert_allclose(realised, held, rtol=0, atol=1e-6, equal_nan=False)
    np.testing.assert_allclose(pnl.sel(cause="unexplained"), 0, atol=1e-6)
    np.testing.assert_allclose(
        cube["explain"]["curve_residual"].sel(book="(all)")[1:], 0, atol=1e-6
    )
    return cube


def test_the_backtest_and_the_change_in_var_as_currencies_come_and_go(tmp_path):
    first = Inputs(trades=IN_DOLLARS, fx={"USD": ("USDEUR", 0.9)})
    second = Inputs(TUESDAY, BOOK, RATES, 0.041).with_spots(USD=0.91)
    turned = {"GBP": ("GBPUSD", 1.3), "USD": ("EURUSD", 1.08)}
    for inputs in (first, second, Inputs(WEDNESDAY, IN_DOLLARS, fx=turned)):
        add(tmp_path, inputs)
    cube = check_pnl(tmp_path)

    unchanged = run(second.but(trades=IN_DOLLARS).as_dict(tmp_path, **SECTIONS), tmp_path / "held")
    held = unchanged["risk/var"].sel(book="(all)").item()
    at_start, at_end, _ = cube["risk"]["var"].sel(book="(all)").values.ravel()
    change = cube["explain"]["var"].sel(as_of=TUESDAY, book="(all)").values.ravel()
    np.testing.assert_allclose(change, [held - at_start, at_end - held], rtol=1e-9)


def test_a_dropped_currency_leaves_the_backtest_a_gap_by_name(tmp_path):
    add(tmp_path, Inputs(MONDAY))
    said = add(tmp_path, Inputs(TUESDAY, IN_DOLLARS, fx={"USD": ("USDEUR", 0.9)}))
    assert "the backtest has no P&L, since the book of 2025-03-10 cannot be carried" in said
    assert "its trades need [currencies.GBP]" in said


def test_a_notional_resets_from_files_of_rates(tmp_path):
    history = "date,rate\n2024-12-11,{}\n2025-03-10,{}\n2025-03-11,{}\n2025-03-12,{}\n2025-03-13,{}"
    rates = {"USD": (0.95, 0.9, 0.92, 0.91, 0.93), "GBP": (1.21, 1.2, 1.19, 1.18, 1.2)}

    def with_files(job):
        job["portfolio"]["legs"] = table(RESETTING)
        for name, own in job["currencies"].items():
            del own["fx"]["spot"]
            own["fx"]["file"] = table(history.format(*rates[name]))
        return job

    for night, as_of in enumerate([MONDAY, TUESDAY, WEDNESDAY, "2025-03-13"]):
        curves = {name: rate * (1 + night / 50) for name, rate in RATES.items()}
        add(tmp_path, Inputs(as_of, BOOK[-1:], curves), with_files)
    pnl = check_pnl(tmp_path)["explain"]["pnl"].sel(book="(all)")[1:]
    assert (abs(pnl.sel(cause="fixings")) > 1).values.tolist() == [True, False, False]
    assert (abs(pnl.sel(cause="cash")) > 1).values.tolist() == [False, False, True]
