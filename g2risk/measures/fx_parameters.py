"""What joins the currencies' models, as results; and how it meets the options' quotes."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.calibration.fx_choice import FxChoice
from g2risk.calibration.fx_volatility import NO_VOLATILITY, FxQuotes, PairModel
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import CubeResult, variable
from g2risk.models.fx import FxParameters, FxVolatility

_BY_STEP = ("pair", "fx_step")
_BY_EXPIRY = ("pair", "fx_expiry")


@dataclass(frozen=True)
class StoredFx(CubeResult):
    """`FxParameters`. A pair's volatility is NaN after its last step."""

    group = "model"

    fx_volatility: Floats = variable(
        _BY_STEP, "volatility of the exchange rate", "1/year^0.5", has_holes=True
    )
    fx_step_start: Floats = variable(_BY_STEP, "start of that step", "year", has_holes=True)
    correlation: Floats = variable(("driver", "other_driver"), "correlation of the noise", "1")

    @staticmethod
    def of(parameters: FxParameters, step_count: int) -> "StoredFx":
        values, starts = np.full((2, len(parameters.volatilities), step_count), np.nan)
        for row, volatility in enumerate(parameters.volatilities):
            values[row, : len(volatility.values)] = volatility.values
            starts[row, : len(volatility.values)] = 0, *volatility.steps
        return StoredFx(values, starts, parameters.correlations)

    def parameters(self) -> FxParameters:
        """The inverse of `of`."""
        volatilities = []
        for values, starts in zip(self.fx_volatility, self.fx_step_start, strict=True):
            is_step = ~np.isnan(values)
            steps = tuple(starts[is_step][1:].tolist())
            volatilities.append(FxVolatility(tuple(values[is_step].tolist()), steps))
        return FxParameters(tuple(volatilities), self.correlation)


@dataclass(frozen=True)
class FxFit(CubeResult):
    """Black volatilities of at-the-money options. They are NaN where there is no quote."""

    group = "calibration"

    fx_market_vol: Floats = variable(_BY_EXPIRY, "market volatility", "1", has_holes=True)
    fx_model_vol: Floats = variable(_BY_EXPIRY, "model volatility", "1", has_holes=True)
    fx_rates_vol: Floats = variable(_BY_EXPIRY, "what the rates alone give", "1", has_holes=True)


def most_fx_steps(choice: FxChoice) -> int:
    """The most values that a pair's volatility can have on any date."""
    return max(
        len(given.expiries if isinstance(given, FxQuotes) else given.values)
        for given in choice.volatilities.values()
    )


def fx_expiries(quotes: Mapping[Pair, FxQuotes]) -> list[Tenor]:
    """Those of any pair, increasing."""
    expiries = {expiry for own in quotes.values() for expiry in own.expiries}
    return sorted(expiries, key=lambda expiry: (expiry.years, expiry.unit))


def fx_results(environment: PricingEnvironment, choice: FxChoice) -> Iterator[CubeResult]:
    """StoredFx and, if any pair has quotes, the FxFit of those."""
    joint = environment.joint
    assert joint is not None
    yield StoredFx.of(joint.parameters, most_fx_steps(choice))
    if not choice.quotes:
        return
    expiries = fx_expiries(choice.quotes)
    market, fitted, of_rates = np.full((3, len(choice.quotes), len(expiries)), np.nan)
    for row, (pair, quotes) in enumerate(choice.quotes.items()):
        columns, times, vols = quotes.quoted(environment.as_of, environment.calendar)
        cells = row, [expiries.index(quotes.expiries[column]) for column in columns]
        market[cells] = vols
        fitted[cells] = np.sqrt(joint.forward_variance(pair, times, times) / times)
        of_rates[cells] = PairModel.of(joint, pair).black_vols(NO_VOLATILITY, times)
    yield FxFit(market, fitted, of_rates)
