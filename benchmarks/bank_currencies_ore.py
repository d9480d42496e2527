"""As `bank-ore`, on the dealer's book in five currencies.

ORE has a one-factor model of each currency, and the same exchange rates and correlations. Its
samples reset their notionals on each period's first day, and their collateral is in euros.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import bank_ore, dealer, dealer_currencies, ore_runs
from benchmarks.dealer_currencies import INDICES, PER_EURO, spread_over_currencies
from benchmarks.ore_runs import OreRun
from benchmarks.ore_setup import Sample
from benchmarks.session import Session

_NETTING_SETS = {True: "CP0000", False: "CP0003"}  # with collateral in euros, and with none


def main(folder: Path, session: Session) -> None:
    job, timing = session.time_dealer(folder, write_job)
    trades, legs = spread_over_currencies(dealer.book(session.scale))
    book = trades.assign(last_day=last_days(trades, legs))
    bank_ore.compare(folder, job, timing, book, partial(take_sample, legs=legs), report_errors)


def write_job(folder: Path, trades: pd.DataFrame) -> Path:
    return dealer_currencies.write_job(folder, *spread_over_currencies(trades), dealer.simulation())


def last_days(trades: pd.DataFrame, legs: pd.DataFrame) -> np.ndarray:
    """As `dealer.last_days`. An FX forward or option states its own."""
    dated = trades.set_index("id").fillna(legs.groupby("id")[["start", "maturity"]].first())
    is_stated = dated["type"].str.startswith("fx_").to_numpy()
    days = np.empty(len(dated), "M8[D]")
    days[is_stated] = dated.loc[is_stated, "maturity"].to_numpy("M8[D]")
    days[~is_stated] = dealer.last_days(dated[~is_stated])
    return days


def take_sample(
    trades: pd.DataFrame,
    has_collateral: bool,
    legs: pd.DataFrame,
    count: int = bank_ore.SAMPLE_TRADES,
) -> Sample:
    """The trades in two currencies have their share, evenly spaced by kind and then by life."""
    is_in_two = trades["index"].isna()
    resets = trades["id"].isin(legs.loc[legs["reset"] > "", "id"])
    in_two = trades.assign(resets=resets)[is_in_two].sort_values(["type", "resets", "last_day"])
    count_in_two = min(round(count * is_in_two.mean()), len(in_two))
    middles = (np.arange(count_in_two) + 0.5) * len(in_two) / count_in_two
    in_one = dealer.sample(trades[~is_in_two], count - count_in_two)
    chosen = trades.loc[[*in_one.index, *in_two.index[middles.astype(int)]]]
    return Sample(
        trades=chosen.assign(netting_set=_NETTING_SETS[has_collateral]),
        paths=dealer.PATHS,
        fixings=fixings(list(INDICES)),
        has_collateral=has_collateral,
        legs=legs[legs["id"].isin(chosen["id"])],
        correlations=dealer_currencies.correlations("x"),
    )


def fixings(currencies: list[str]) -> dict[str, pd.Series]:
    return {
        index: rates
        for currency in currencies
        for index, rates in dealer_currencies.fixings(currency).items()
    }


def report_errors(run: OreRun, sample: Sample) -> None:
    """Against g2risk on more paths, under ORE's one-factor models."""
    tables = dealer.simulation(paths=bank_ore.REFERENCE_PATHS)
    job = write_sample(run.folder / "g2risk", sample, tables)
    bank_ore.report_gaps(run, job, with_notionals_in_euros(sample), sample.has_collateral)


def write_sample(folder: Path, sample: Sample, tables: str) -> Path:
    """Our job on the contracts and the model that ORE is given."""
    trades = sample.trades.drop(columns="last_day", errors="ignore")
    legs = sample.legs.assign(fx_fixing_days=np.where(sample.legs["reset"] > "", "0", ""))
    job = dealer_currencies.write_job(folder, trades, legs, tables, ore_runs.HULL_WHITE)
    sample.correlations.to_csv(folder / "correlations.csv")
    return job


def with_notionals_in_euros(sample: Sample) -> pd.DataFrame:
    first_legs = sample.legs.groupby("id")[["currency", "notional"]].first()
    trades = sample.trades.set_index("id").fillna(first_legs).reset_index()
    return trades.assign(notional=trades["notional"] / trades["currency"].map(PER_EURO))
