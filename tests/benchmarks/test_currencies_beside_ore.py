"""ORE is given the contracts and the market of the dealer's book in five currencies."""

from dataclasses import replace
from importlib.util import find_spec

import pytest

import g2risk
from benchmarks import bank_currencies_ore, dealer, ore_runs
from benchmarks.dealer_currencies import spread_over_currencies
from benchmarks.timing import cube_of


@pytest.mark.slow
@pytest.mark.skipif(find_spec("ORE") is None, reason="needs the extra `bench`")
def test_ore_has_our_values_today(tmp_path):
    trades, legs = spread_over_currencies(dealer.book(0.01))
    trades = trades.assign(last_day=bank_currencies_ore.last_days(trades, legs))
    resets = trades["id"].isin(legs.loc[legs["reset"] > "", "id"])
    swaps = trades[trades["type"] == "swap"].groupby("index").head(1)
    in_two = trades[trades["index"].isna()].groupby(["type", resets]).head(1)
    chosen = trades.loc[[*swaps.index, *in_two.index]]
    assert (len(swaps), len(in_two)) == (15, 5)
    sample = bank_currencies_ore.take_sample(chosen, False, legs)
    sample = replace(sample, paths=2, quarters=1)

    run = ore_runs.run_ore(tmp_path / "ore", ore_runs.classic(), sample)
    job = bank_currencies_ore.write_sample(tmp_path / "ours", sample, "")
    ours = g2risk.run(job, cube_of(job), workers=0)["valuation/npv"].isel(as_of=0).to_series()

    in_euros = bank_currencies_ore.with_notionals_in_euros(sample).set_index("id")
    gaps = (ours - run.npvs()).abs() / in_euros["notional"]
    is_option = in_euros["type"].isin(["fx_call", "fx_put"])
    assert (gaps[~is_option] < 1e-10).all()
    assert (gaps[is_option] < 1e-5).all()
