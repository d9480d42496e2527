"""A check, with no timing: exposure under strong correlations between rates and exchange rates.

ORE prices each trade afresh on each path, so that no regression blurs the comparison. Each trade is
a netting set. To show that the check can fail, ours is also run with those correlations at 0.
A swap in one currency must not move: its quanto drift offsets them.
"""

import datetime as dt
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

_ORE_PATHS = 4096
_OUR_PATHS = 65_536
_YEARS = 10
_MOST_STANDARD_ERRORS = 4
_DRIVERS = ["EUR.x", "CHF.x", "GBP.x", "EURCHF", "EURGBP"]
_CORRELATIONS = [
    [1.0, 0.2, 0.3, -0.5, -0.4],
    [0.2, 1.0, 0.1, 0.6, 0.1],
    [0.3, 0.1, 1.0, -0.2, -0.6],
    [-0.5, 0.6, -0.2, 1.0, 0.4],
    [-0.4, 0.1, -0.6, 0.4, 1.0],
]
_MILLION = 1_000_000
# ORE takes a fixing from the first simulation date after it, so periods start the day before one.
_START = str(AS_OF - dt.timedelta(1))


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
        # On the day after a reset, ORE has none of that day's move, which is most of the risk.
        dates = slice(None, None, 2 if name.startswith("resetting") else 1)
        values = by_trade.get_group(name)
        gaps.append(compare_profile(values, cube, netting_set=position, dates=dates))
        ours, other = (each["exposure/discounted_ee"][0, position] for each in (cube, control))
        moved = (abs(other - ours).max() / ours.max()).item()
        print(f"  with no correlation of rates and FX, ours moves by {moved:.1%} of its peak")
    assert max(gaps) < _MOST_STANDARD_ERRORS


def take_sample(paths: int) -> Sample:
    swap = {"type": "swap", "rate": 0.02, "start": _START, "maturity": f"{_YEARS}Y"}
    deal = {"side": "long", "maturity": "2024-06-20"}
    terms = {
        "CHF swap": swap | {"side": "payer", "currency": "CHF", "index": "CHF-LIBOR-3M"},
        "GBP swap": swap | {"side": "receiver", "currency": "GBP", "index": "GBP-LIBOR-3M"},
        "forward": deal | {"type": "fx_forward", "currency": "EUR", "pair": "EURCHF"},
        "call": deal | {"type": "fx_call", "currency": "GBP", "pair": "GBPCHF", "strike": 1.4},
        "put": deal | {"type": "fx_put", "currency": "CHF", "pair": "CHFEUR", "strike": 0.85},
    }
    terms["forward"]["strike"] = 1.15
    rows = [{"id": name, "notional": _MILLION} | each for name, each in terms.items()]
    legs = [
        *_swap_legs("constant swap", "CHF", "GBP", resets=False),
        *_swap_legs("resetting swap", "EUR", "CHF", resets=True),
        *_swap_legs("resetting cross swap", "GBP", "CHF", resets=True),
    ]
    rows += [{"id": leg["id"], "type": "legs"} for leg in legs[::2]]
    without_collateral = [f"CP{5 * number + 3:04}" for number in range(len(rows))]
    return Sample(
        trades=pd.DataFrame(rows).assign(netting_set=without_collateral),
        paths=paths,
        fixings=bank_currencies_ore.fixings(["EUR", "CHF", "GBP"]),
        legs=pd.DataFrame(legs),
        correlations=pd.DataFrame(_CORRELATIONS, _DRIVERS, _DRIVERS),
        quarters=4 * _YEARS,
    )


def _swap_legs(name: str, received: str, paid: str, resets: bool) -> list[dict]:
    """Half-yearly, so that every other date lies between two resets."""
    common = {"id": name, "start": _START, "maturity": f"{_YEARS}Y", "exchange": "both"}
    first, second = (
        common
        | {"currency": currency, "index": INDICES[currency][0], "calendar": "NullCalendar"}
        | {"notional": round(_MILLION * PER_EURO[currency])}
        for currency in (received, paid)
    )
    first |= {"direction": "receive", "spread": "10bp"}
    second |= {"direction": "pay", "reset": received if resets else ""}
    second |= {"fx_calendar": "NullCalendar" if resets else ""}
    return [first, second]


def without_quanto(correlations: pd.DataFrame) -> pd.DataFrame:
    is_rate = correlations.index.str.endswith(".x")
    return correlations * np.equal.outer(is_rate, is_rate)


def run_ours(folder: Path, sample: Sample, paths: int) -> xr.DataTree:
    tables = dealer.simulation(paths=paths, years=_YEARS)
    job = bank_currencies_ore.write_sample(folder, sample, tables)
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        return g2risk.run(job, cube_of(job), workers=0)
