"""A check, with no timing: exposure under strong correlations between rates and exchange rates.

ORE prices each trade afresh on each path, so that no regression blurs the comparison. Each trade is
a netting set. To show that the check can fail, ours is also run with those correlations at 0.
"""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import g2risk
from benchmarks import bank_currencies_ore, dealer, ore_runs
from benchmarks.dealer_currencies import INDICES, PER_EURO
from benchmarks.ore_errors import check_npvs, compare_profile
from benchmarks.ore_setup import Sample
from benchmarks.session import Session
from benchmarks.timing import cube_of
from benchmarks.workloads import AS_OF

_ORE_PATHS = 8192
_OUR_PATHS = 131_072
_YEARS = 10
_MOST_STANDARD_ERRORS = 4
_DRIVERS = ["EUR.x", "USD.x", "GBP.x", "EURUSD", "EURGBP"]
_CORRELATIONS = [
    [1.0, 0.2, 0.3, -0.5, -0.4],
    [0.2, 1.0, 0.1, 0.6, 0.1],
    [0.3, 0.1, 1.0, -0.2, -0.6],
    [-0.5, 0.6, -0.2, 1.0, 0.4],
    [-0.4, 0.1, -0.6, 0.4, 1.0],
]
_MILLION = 1_000_000


def main(folder: Path, session: Session) -> None:
    sample = take_sample(dealer.scaled(_ORE_PATHS, session.scale))
    our_paths = 2 * dealer.scaled(_OUR_PATHS // 2, session.scale)
    run = ore_runs.run_ore(folder / "ore", ore_runs.classic(), sample)
    cube = run_ours(folder / "g2risk", sample, our_paths)
    check_npvs(run, cube, bank_currencies_ore.with_notionals_in_euros(sample))
    unlinked = replace(sample, correlations=without_quanto(sample.correlations))
    control = run_ours(folder / "control", unlinked, our_paths)

    by_trade = run.trade_values().groupby("#Id")
    gaps = []
    for position, name in enumerate(sample.trades["id"]):
        print(f"{name}:")
        gaps.append(compare_profile(by_trade.get_group(name), cube, netting_set=position))
        ours, other = (each["exposure/discounted_ee"][0, position] for each in (cube, control))
        moved = (abs(other - ours).max() / ours.max()).item()
        print(f"  with no correlation of rates and FX, ours moves by {moved:.1%} of its peak")
    assert max(gaps) < _MOST_STANDARD_ERRORS


def take_sample(paths: int) -> Sample:
    """Every coupon starts on a simulation date, since ORE fills in a fixing that lies between two
    dates with the later one's rate."""
    swap = {"type": "swap", "rate": 0.02, "start": str(AS_OF), "maturity": f"{_YEARS}Y"}
    deal = {"side": "long", "maturity": "2024-06-20"}
    terms = {
        "USD swap": swap | {"side": "payer", "currency": "USD", "index": "USD-LIBOR-3M"},
        "GBP swap": swap | {"side": "receiver", "currency": "GBP", "index": "GBP-LIBOR-3M"},
        "forward": deal | {"type": "fx_forward", "currency": "EUR", "pair": "EURUSD"},
        "call": deal | {"type": "fx_call", "currency": "GBP", "pair": "GBPUSD", "strike": 1.65},
        "put": deal | {"type": "fx_put", "currency": "USD", "pair": "USDEUR", "strike": 0.7},
    }
    terms["forward"]["strike"] = 1.4
    rows = [{"id": name, "notional": _MILLION} | each for name, each in terms.items()]
    legs = [
        *_swap_legs("constant swap", "USD", "GBP", resets=False),
        *_swap_legs("resetting swap", "EUR", "USD", resets=True),
        *_swap_legs("resetting cross swap", "GBP", "USD", resets=True),
    ]
    rows += [{"id": leg["id"], "type": "legs"} for leg in legs[::2]]
    without_collateral = [f"CP{5 * number + 3:04}" for number in range(len(rows))]
    return Sample(
        trades=pd.DataFrame(rows).assign(netting_set=without_collateral),
        paths=paths,
        fixings=bank_currencies_ore.fixings(["EUR", "USD", "GBP"]),
        legs=pd.DataFrame(legs),
        correlations=pd.DataFrame(_CORRELATIONS, _DRIVERS, _DRIVERS),
        quarters=4 * _YEARS,
    )


def _swap_legs(name: str, received: str, paid: str, resets: bool) -> list[dict]:
    """Half-yearly, so that every other date lies between two resets."""
    common = {"id": name, "start": str(AS_OF), "maturity": f"{_YEARS}Y", "exchange": "both"}
    first, second = (
        common
        | {"currency": currency, "index": INDICES[currency][0], "calendar": "NullCalendar"}
        | {"notional": round(_MILLION * PER_EURO[currency])}
        for currency in (received, paid)
    )
    first |= {"direction": "receive", "spread": "10bp"}
    second |= {"direction": "pay", "reset": received if resets else ""}
    return [first, second]


def without_quanto(correlations: pd.DataFrame) -> pd.DataFrame:
    is_rate = correlations.index.str.endswith(".x")
    return correlations * np.equal.outer(is_rate, is_rate)


def run_ours(folder: Path, sample: Sample, paths: int) -> xr.DataTree:
    tables = dealer.simulation(paths=paths, years=_YEARS)
    job = bank_currencies_ore.write_sample(folder, sample, tables)
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        return g2risk.run(job, cube_of(job), workers=0)
