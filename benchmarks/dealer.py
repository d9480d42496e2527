"""A made-up dealer's book and its jobs, on the market of the example `eur-2014`.

At full scale it has 50,000 trades in 100 books and 2,000 netting sets. The n-th largest set has
about 1/n of the trades of the largest, and three sets in five have collateral.
"""

import datetime as dt
import random
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.workloads import AS_OF, CURVE, MODEL, maturities

PATHS = 4096
PERCENT_BY_KIND = {"swap": 88, "fra": 2, "cap": 5, "swaption": 4, "bermudan": 1}
INDICES = ("EURIBOR-6M", "EURIBOR-3M", "ESTR")
PARAMETERS = MODEL | {"rho": -0.9}
G2 = 'kind = "g2++"\n' + "".join(f"{name} = {value}\n" for name, value in PARAMETERS.items())
MINIMUM_TRANSFER = 250_000
MARGIN_DAYS = 14
MARKET_RISK = '[shocks]\nhorizons = ["10D"]\n[risk]\n'

_FIVE_YEAR_SPREADS = {"AA": 30, "A": 60, "BBB": 120, "BB": 280}  # bp
_SPREAD_SHAPE = {"1Y": 0.5, "3Y": 0.8, "5Y": 1, "10Y": 1.2, "30Y": 1.25}


def book(scale: float = 1.0, seed: int = 1) -> pd.DataFrame:
    """A row per trade. `scale` multiplies the numbers of trades, netting sets and books."""
    trade_count = scaled(50_000, scale)
    ranks = range(scaled(2_000, scale))
    book_count = scaled(100, scale)

    rng = random.Random(seed)
    set_ranks = rng.choices(ranks, weights=[1 / (rank + 1) for rank in ranks], k=trade_count)
    kinds = rng.choices(list(PERCENT_BY_KIND), list(PERCENT_BY_KIND.values()), k=trade_count)
    rows = []
    for number, (rank, kind) in enumerate(zip(set_ranks, kinds, strict=True)):
        labels = {
            "id": f"T{number:07}",
            "book": f"B{rng.randrange(book_count):03}",
            "netting_set": f"CP{rank:04}",
        }
        rows.append(labels | _terms(kind, rng))
    return pd.DataFrame(rows)


def scaled(count: int, scale: float) -> int:
    return max(round(count * scale), 1)


def _terms(kind: str, rng: random.Random) -> dict[str, object]:
    """One trade's cells. Every kind takes the same draws, whether it needs them or not."""
    age = rng.randint(1, 5 * 365)  # days
    direction = rng.choice(["payer", "receiver"])
    position = rng.choice(["long", "short"])
    index = rng.choice(INDICES if kind == "swap" else INDICES[:2])
    swap_years = age // 365 + rng.randint(1, 30)
    cap_type = rng.choice(["cap", "floor"])
    cap_years = age // 365 + rng.randint(1, 10)
    european_years = rng.randint(1, 20)
    bermudan_years = rng.randint(2, 20)
    notional = rng.randint(1, 100) * 1_000_000
    rate = rng.uniform(0.005, 0.035)

    swaption = f"{direction}_swaption"
    days_to_swaption = 2 * age + 30
    trade_type, side, days_to_start, maturity = {
        "swap": ("swap", direction, -age, f"{swap_years}Y"),
        "fra": ("fra", direction, age // 3 + 7, index.removeprefix("EURIBOR-")),
        "cap": (cap_type, position, -age, f"{cap_years}Y"),
        "swaption": (swaption, position, days_to_swaption, f"{european_years}Y"),
        "bermudan": (swaption, position, days_to_swaption, f"{bermudan_years}Y"),
    }[kind]
    return {
        "type": trade_type,
        "side": side,
        "notional": notional,
        "rate": round(rate, 5),
        "start": str(AS_OF + dt.timedelta(days_to_start)),
        "maturity": maturity,
        "index": index,
        "exercise": "bermudan" if kind == "bermudan" else "",
    }


def last_days(trades: pd.DataFrame) -> np.ndarray:
    """Each trade's last possible payment, before any adjustment. An FRA settles at its start."""
    return maturities(
        trades.assign(maturity=trades["maturity"].mask(trades["type"] == "fra", "0Y"))
    )


def sample(trades: pd.DataFrame, count: int) -> pd.DataFrame:
    """So many, evenly spaced among the trades in order of their kind and then of their life."""
    kinds = trades["type"].replace({"floor": "cap", "payer_swaption": "receiver_swaption"})
    swap_indices = trades["index"].where(kinds == "swap", "")
    order = np.lexsort((last_days(trades), swap_indices, trades["exercise"], kinds))
    count = min(count, len(trades))
    middles = (np.arange(count) + 0.5) * len(trades) / count
    return trades.iloc[order[middles.astype(int)]]


def has_collateral(netting_set: str) -> bool:
    return _rank(netting_set) % 5 < 3


def _rank(netting_set: str) -> int:
    return int(netting_set.removeprefix("CP"))


def simulation(stores_paths: bool = False, paths: int = PATHS, years: int = 30) -> str:
    """The table `[simulation]`, with quarterly dates."""
    table = f'[simulation]\npaths = {paths}\ndates = {{ every = "3M", to = "{years}Y" }}\n'
    return table if stores_paths else table + "store = []\n"


def fixings_file(index: str) -> Path:
    """Of past rates, in percent."""
    return CURVE.with_name(f"fixings_{index.lower()}.csv")


def fixings() -> dict[str, pd.Series]:
    """By index, each a decimal rate by date."""
    return {
        index: pd.read_csv(fixings_file(index), index_col="date", parse_dates=True)["rate"] / 100
        for index in INDICES
    }


def write_job(folder: Path, trades: pd.DataFrame, tables: str, model: str = G2) -> Path:
    """A job in a folder of its own, with the market, counterparties and agreements."""
    folder.mkdir(parents=True, exist_ok=True)
    trades.to_csv(folder / "book.csv", index=False, float_format="%.5f")
    shutil.copy(CURVE, folder)
    spreads = np.outer(list(_SPREAD_SHAPE.values()), list(_FIVE_YEAR_SPREADS.values()))
    table = pd.DataFrame(spreads, index=list(_SPREAD_SHAPE), columns=list(_FIVE_YEAR_SPREADS))
    table.to_csv(folder / "spreads.csv", index_label="maturity", float_format="%g")

    text = f'as_of = {AS_OF}\n[curves.discount]\nfile = "{CURVE.name}"\nquotes = "discount"\n'
    for index in INDICES:
        shutil.copy(fixings_file(index), folder)
        text += f'[fixings.{index}]\nfile = "{fixings_file(index).name}"\nunit = "percent"\n'
    text += f'[model]\n{model}[portfolio]\nfile = "book.csv"\n'
    for rating in _FIVE_YEAR_SPREADS:
        text += f'[credit.{rating}]\nfile = "spreads.csv"\nunit = "bp"\nrecovery = 0.4\n'
    text += "".join(map(_agreement, sorted(set(trades["netting_set"]))))
    job = folder / "job.toml"
    job.write_text(text + tables)
    return job


def _agreement(netting_set: str) -> str:
    ratings = list(_FIVE_YEAR_SPREADS)
    rating = ratings[_rank(netting_set) % len(ratings)]
    table = f'[netting_sets.{netting_set}]\ncounterparty = "{rating}"\n'
    if has_collateral(netting_set):
        table += f"threshold = 0\nminimum_transfer = {MINIMUM_TRANSFER}\n"
        table += f'margin_period = "{MARGIN_DAYS}D"\n'
    return table


def give_curve_a_history(job: Path, changes: int) -> None:
    """Replace the job's curve with a random walk over weekdays that ends on it.

    Each day the zero rates move by a level, a slope and a little noise of their own.
    """
    pillars = pd.read_csv(CURVE, parse_dates=["date"])
    days = (pillars["date"] - pd.Timestamp(AS_OF)).dt.days.to_numpy()
    years = days / 365
    rng = np.random.default_rng(4)
    level = rng.normal(0, 4e-4, (changes, 1))
    slope = rng.normal(0, 3e-4, (changes, 1)) * np.exp(-years / 5)
    noise = rng.normal(0, 3e-5, (changes, len(years)))
    walk = np.vstack([np.zeros(len(years)), level + slope + noise]).cumsum(axis=0)
    discounts = pillars["discount"].to_numpy() * np.exp(-(walk - walk[-1]) * years)
    dates = pd.bdate_range(end=AS_OF, periods=changes + 1)
    history = pd.DataFrame(discounts, index=dates, columns=[f"{day}D" for day in days])
    history.to_csv(job.with_name(CURVE.name), index_label="date")
