"""What ORE needs to join several currencies: exchange rates, their volatilities and correlations.

`correlations` is as `dealer_currencies.correlations("x")` gives it, for any of its currencies.
"""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
from scipy.integrate import quad

from benchmarks.dealer_currencies import BASE, FX_VOLATILITY, PER_EURO, exchange_rates
from benchmarks.ore_conventions import fx_index
from benchmarks.workloads import MODEL

_EXPIRY_DAYS = (*range(7, 364, 7), *range(364, 11 * 365, 28))


def pairs(currencies: list[str]) -> list[str]:
    """Every one, each way round."""
    return [unit + price for unit, price in permutations(currencies, 2)]


def quotes(currencies: list[str], correlations: pd.DataFrame) -> dict[str, float]:
    values = {f"FX/RATE/{BASE}/{currency}": PER_EURO[currency] for currency in currencies[1:]}
    for unit, price in permutations(currencies, 2):
        for days in _EXPIRY_DAYS:
            volatility = implied_volatility(unit, price, days / 365, correlations)
            values[f"FX_OPTION/RATE_LNVOL/{unit}/{price}/{days}D/ATM"] = volatility
    return values


def implied_volatility(unit: str, price: str, years: float, correlations: pd.DataFrame) -> float:
    """Black's, under Hull-White in both currencies. The forward is the spot times the unit's bond
    over the price's, and its variance is the sum of theirs.

    ORE's engine for today takes this, and its AMC simulates the model instead.
    """
    spot = 1.0 * (correlations.index == BASE + price) - (correlations.index == BASE + unit)
    rates = 1.0 * (correlations.index == f"{price}.x") - (correlations.index == f"{unit}.x")
    matrix = correlations.to_numpy()

    def variance(to_expiry: float) -> float:
        of_bond = MODEL["eta"] * -np.expm1(-MODEL["b"] * to_expiry) / MODEL["b"]
        loadings = FX_VOLATILITY * spot + of_bond * rates
        return loadings @ matrix @ loadings

    return (quad(variance, 0, years)[0] / years) ** 0.5


def fixings(currencies: list[str]) -> dict[str, pd.Series]:
    """By ORE's name for the index."""
    per_euro = {BASE: 1.0} | {currency: exchange_rates(currency) for currency in currencies[1:]}
    return {
        fx_index(unit, price): per_euro[price] / per_euro[unit]
        for unit, price in permutations(currencies, 2)
    }


def conventions(currencies: list[str]) -> list[dict]:
    """A rate is for exchange on its day. ORE then resets a notional on its period's first day."""
    return [
        {"Id": f"{unit}-{price}-FX", "SpotDays": 0, "SourceCurrency": unit}
        | {"TargetCurrency": price, "PointsFactor": 1, "AdvanceCalendar": "NullCalendar"}
        for unit, price in combinations(currencies, 2)
    ]


def surfaces(currencies: list[str]) -> list[dict]:
    expiries = ",".join(f"{days}D" for days in _EXPIRY_DAYS)
    return [
        {"CurveId": unit + price, "CurveDescription": "", "Dimension": "ATM"}
        | {"Expiries": expiries, "FXSpotID": f"FX/{unit}/{price}"}
        | {"DayCounter": "A365F", "Calendar": "NullCalendar"}
        for unit, price in permutations(currencies, 2)
    ]


def links(currencies: list[str]) -> dict:
    """Its parts of today's market."""
    spots = [{"@pair": BASE + each, "text": f"FX/{BASE}/{each}"} for each in currencies[1:]]
    volatilities = [
        {"@pair": unit + price, "text": f"FXVolatility/{unit}/{price}/{unit}{price}"}
        for unit, price in permutations(currencies, 2)
    ]
    return {"FxSpots": {"FxSpot": spots}, "FxVolatilities": {"FxVolatility": volatilities}}


def simulated_market(currencies: list[str]) -> dict:
    """The model does not change with time, so a volatility depends only on the time to expiry."""
    volatilities = {"Simulate": "false", "ReactionToTimeDecay": "ConstantVariance"}
    volatilities |= {"CurrencyPairs": {"CurrencyPair": pairs(currencies)}, "Expiries": "1Y"}
    return {
        "FxRates": {"CurrencyPairs": {"CurrencyPair": [each + BASE for each in currencies[1:]]}},
        "FxVolatilities": volatilities,
    }


def correlation_entries(correlations: pd.DataFrame) -> list[dict]:
    """ORE's pairs are prices in the base currency, which turns ours round."""
    drivers = {
        label: (f"IR:{label[:3]}", 1) if label.endswith(".x") else (f"FX:{label[3:]}{BASE}", -1)
        for label in correlations.index
    }
    entries = []
    for (row, (first, sign)), (column, (second, other_sign)) in combinations(drivers.items(), 2):
        value = sign * other_sign * correlations.loc[row, column]
        entries.append({"@factor1": first, "@factor2": second, "text": value})
    return entries
