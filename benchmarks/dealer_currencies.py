"""The dealer's book and jobs, spread over five currencies. All that is added here is made up.

Each trade takes its currency by lot, whatever its netting set. Every tenth becomes an FX forward,
an FX option or a cross-currency swap. A third of the collateral agreements are in dollars.
"""

import datetime as dt
import random
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import dealer
from benchmarks.workloads import AS_OF, CURVE

BASE = "EUR"
INDICES = {  # in the order of the dealer's own
    "EUR": dealer.INDICES,
    "USD": ("USD-LIBOR-6M", "USD-LIBOR-3M", "FED-FUNDS"),
    "GBP": ("GBP-LIBOR-6M", "GBP-LIBOR-3M", "SONIA"),
    "JPY": ("JPY-LIBOR-6M", "JPY-LIBOR-3M", "TONA"),
    "CHF": ("CHF-LIBOR-6M", "CHF-LIBOR-3M", "SARON"),
}
PER_EURO = {"EUR": 1.0, "USD": 1.3, "GBP": 0.8, "JPY": 140.0, "CHF": 1.2}
OVER_EURO_RATES = {"USD": 0.008, "GBP": 0.006, "JPY": -0.004, "CHF": -0.003}
FX_VOLATILITY = 0.1
PERCENT_BY_KIND = {"forward": 40, "option": 20, "swap": 20, "resetting swap": 20}
_EVERY = 10
_BETWEEN_SLOW_FACTORS = 0.1  # with the dealer's rho, little more is possible
_BETWEEN_PAIRS = 0.4
_HISTORY_YEARS = 6


def spread_over_currencies(
    trades: pd.DataFrame, seed: int = 2
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The dealer's trades and the table of their legs. Notionals are about as large in euros."""
    rng = random.Random(seed)
    rows, legs = [], []
    for number, trade in enumerate(trades.to_dict("records")):
        currency, other = rng.sample(list(INDICES), 2)
        notional = round(trade["notional"] * PER_EURO[currency])
        if number % _EVERY != _EVERY - 1:
            index = INDICES[currency][dealer.INDICES.index(trade["index"])]
            rows.append(trade | {"currency": currency, "notional": notional, "index": index})
            continue
        labels = {name: trade[name] for name in ("id", "book", "netting_set")}
        (kind,) = rng.choices(list(PERCENT_BY_KIND), list(PERCENT_BY_KIND.values()))
        rate = PER_EURO[other] / PER_EURO[currency] * rng.uniform(0.9, 1.1)
        if kind.endswith("swap"):
            rows.append(labels | {"type": "legs"})
            of_swap = _swap_legs({currency: notional, other: round(notional * rate)}, kind, rng)
            legs += [{"id": trade["id"]} | leg for leg in of_swap]
            continue
        terms = {
            "type": "fx_forward" if kind == "forward" else rng.choice(["fx_call", "fx_put"]),
            "side": rng.choice(["long", "short"]),
            "currency": currency,
            "notional": notional,
            "maturity": str(AS_OF + dt.timedelta(rng.randint(7, 5 * 365))),
            "pair": currency + other,
            "strike": f"{rate:.6g}",
        }
        rows.append(labels | terms)
    return pd.DataFrame(rows), pd.DataFrame(legs)


def _swap_legs(notionals: dict[str, int], kind: str, rng: random.Random) -> list[dict[str, object]]:
    """Quarterly on both sides, and as old and as long as the dealer's swaps."""
    age = rng.randint(1, 5 * 365)  # days
    common = {
        "start": str(AS_OF - dt.timedelta(age)),
        "maturity": f"{age // 365 + rng.randint(1, 30)}Y",
        "exchange": "both",
    }
    first, second = (
        common | {"currency": currency, "notional": notional, "index": INDICES[currency][1]}
        for currency, notional in notionals.items()
    )
    first |= {"direction": "receive", "spread": f"{rng.randint(-50, 50)}bp"}
    second |= {"direction": "pay", "reset": first["currency"] if kind == "resetting swap" else ""}
    return [first, second]


def write_job(
    folder: Path, trades: pd.DataFrame, legs: pd.DataFrame, tables: str, model: str = dealer.G2
) -> Path:
    """As the dealer's, with the same model in each currency."""
    job = dealer.write_job(folder, trades, tables, model)
    text = (
        f'currency = "{BASE}"\ncorrelations = {{ file = "correlations.csv" }}\n' + job.read_text()
    )
    if len(legs):
        legs.to_csv(folder / "legs.csv", index=False)
        text = text.replace("[portfolio]\n", '[portfolio]\nlegs = "legs.csv"\n')
    for name in set(trades["netting_set"]):
        if dealer.has_collateral(name) and int(name.removeprefix("CP")) % 5 == 1:
            title = f"[netting_sets.{name}]\n"
            text = text.replace(title, title + 'currency = "USD"\n')
    correlations("y" if model == dealer.G2 else "x").to_csv(folder / "correlations.csv")
    job.write_text(text + "".join(_currency(folder, each, model) for each in OVER_EURO_RATES))
    return job


def correlations(slow_factor: str) -> pd.DataFrame:
    factors = [f"{currency}.{slow_factor}" for currency in INDICES]
    pairs = [BASE + currency for currency in OVER_EURO_RATES]
    matrix = pd.DataFrame(np.eye(len(factors + pairs)), factors + pairs, factors + pairs)
    for labels, value in (factors, _BETWEEN_SLOW_FACTORS), (pairs, _BETWEEN_PAIRS):
        for first, second in combinations(labels, 2):
            matrix.loc[first, second] = matrix.loc[second, first] = value
    return matrix


def discount_factors(currency: str) -> pd.Series:
    """By date."""
    euros = pd.read_csv(CURVE, index_col="date", parse_dates=True)["discount"]
    years = (euros.index - pd.Timestamp(AS_OF)).days / 365
    return euros * np.exp(-OVER_EURO_RATES.get(currency, 0.0) * years)


def fixings(currency: str) -> dict[str, pd.Series]:
    """By index, on every weekday: those of the euro's index of the same tenor."""
    by_index = zip(INDICES[currency], dealer.fixings().values(), strict=True)
    return {index: rates.asfreq("B").ffill() for index, rates in by_index}


def exchange_rates(currency: str) -> pd.Series:
    """Per euro, on every weekday: a random walk that ends on the spot."""
    dates = pd.bdate_range(end=AS_OF, periods=260 * _HISTORY_YEARS, name="date")
    rng = np.random.default_rng(list(INDICES).index(currency))
    walk = rng.normal(0, FX_VOLATILITY / 260**0.5, len(dates)).cumsum()
    return pd.Series(PER_EURO[currency] * np.exp(walk - walk[-1]), dates, name=BASE + currency)


def _currency(folder: Path, currency: str, model: str) -> str:
    """Write its files, and give its tables."""
    discount_factors(currency).rename("discount").to_csv(folder / f"{currency}.csv")
    exchange_rates(currency).to_csv(folder / f"{BASE}{currency}.csv")
    text = (
        f"[currencies.{currency}]\n"
        f'discount = {{ file = "{currency}.csv", quotes = "discount" }}\n'
        f'fx = {{ pair = "{BASE}{currency}", file = "{BASE}{currency}.csv", '
        f"volatility = {FX_VOLATILITY} }}\n"
        f"[currencies.{currency}.model]\n{model}"
    )
    for index, rates in fixings(currency).items():
        (100 * rates).to_csv(folder / f"{index}.csv", float_format="%.4f")
        text += f'[fixings.{index}]\nfile = "{index}.csv"\nunit = "percent"\n'
    return text
