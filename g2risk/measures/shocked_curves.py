"""The yield curve at each horizon, under each shock."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.measures.currencies import along_currency
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import CubeResult, Tile, dates_along, variable
from g2risk.models.affine import Model
from g2risk.numerics.measured_taylor import grid_points
from g2risk.scenarios.dates import days_ahead
from g2risk.scenarios.shocks import Shocks


@dataclass(frozen=True)
class ShockedCurves(CubeResult):
    """Zero rates whose tenors count from the horizon."""

    group = "shocks"

    zero_rate: Floats = variable(
        ("horizon", "tenor", "eps1", "eps2"), "continuous zero rate", "1/year", by_currency=True
    )


@dataclass(frozen=True)
class NegativeRates(CubeResult):
    """Where on the grid, and how often, those zero rates are below 0."""

    group = "shocks"

    admissible: Bools = variable(
        ("horizon", "eps1", "eps2"), "no zero rate is negative", "1", dtype="bool", by_currency=True
    )
    negative_rate_probability: Floats = variable(
        ("horizon", "tenor"),
        "risk-neutral probability of a negative zero rate",
        "1",
        by_currency=True,
    )
    date: Ints = dates_along("horizon")


def shocked_curves(
    environment: PricingEnvironment, shocks: Shocks, tenors: tuple[Tenor, ...]
) -> Iterator[Tile[ShockedCurves] | NegativeRates]:
    """The curves of one horizon after another, and at the end the NegativeRates of them all."""
    models = [environment.of_currency(name).model for name in environment.currencies]
    horizon_days = environment.days_to(shocks.horizons)
    admissible = []
    probabilities = []
    for position, day in enumerate(horizon_days.tolist()):
        horizon = day / DAYS_PER_YEAR
        terms = days_ahead(tenors, environment.as_of + day, environment.calendar)
        maturities = (day + terms) / DAYS_PER_YEAR
        rates = np.array(
            [
                shocked_zero_rates(model, horizon, maturities, shocks.eps1, shocks.eps2)
                for model in models
            ]
        )
        curves = ShockedCurves(zero_rate=along_currency(rates[:, None]))
        yield Tile(curves, {"horizon": slice(position, position + 1)})
        admissible.append((rates >= 0).all(axis=1))
        probabilities.append(
            [model.negative_yield_probability(horizon, maturities) for model in models]
        )
    yield NegativeRates(
        admissible=along_currency(np.stack(admissible, axis=1)),
        negative_rate_probability=along_currency(np.stack(probabilities, axis=1)),
        date=environment.as_of + horizon_days,
    )


def shocked_zero_rates(
    model: Model, horizon: float, maturities: Floats, eps1: Floats, eps2: Floats
) -> Floats:
    """(maturities, eps1, eps2) continuous zero rates from the horizon to each maturity, in years
    from the as-of date."""
    log_a, loadings = model.log_bond(horizon, maturities)
    states = model.shocked_states(horizon, np.array([horizon]), grid_points(eps1, eps2))
    factors = states[0, model.layout.factors]
    rates = (loadings @ factors - log_a[:, None]) / (maturities - horizon)[:, None]
    return rates.reshape(-1, len(eps1), len(eps2))
