"""How today's values follow small moves of exchange rates, and of their volatilities."""

from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.conventions.currencies import Pair, route
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.fx_claims import claim_values_by_model
from g2risk.measures.job_revaluation import Revaluation
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.models.joint import JointModel

_POINT = 0.01  # of a price, or of a volatility
_VOLATILITY_BUMP = 1e-6
_DELTA = "change in value for +1% of this currency's price in the base currency"


@dataclass(frozen=True)
class FxSensitivities(CubeResult):
    """Derivatives, with every zero rate and every other price and parameter unchanged."""

    group = "risk"

    fx_delta: Floats = variable(("currency", "book"), _DELTA, MONEY)
    fx_vega: Floats = variable(
        ("pair", "book"), "change in value for +1 point of this pair's volatility", MONEY
    )


@dataclass(frozen=True)
class TradeFxDelta(CubeResult):
    """Each trade's part in its book's `FxSensitivities.fx_delta`."""

    group = "risk"

    trade_fx_delta: Floats = variable(("currency", "trade"), _DELTA, MONEY)


def fx_sensitivities(books: Revaluation) -> FxSensitivities:
    return FxSensitivities(
        fx_delta=_POINT * books.currency_holdings(),
        fx_vega=_POINT * _volatility_slopes(books.flows, books.environment),
    )


def trade_fx_delta(trades: Revaluation) -> TradeFxDelta:
    return TradeFxDelta(_POINT * trades.currency_holdings())


def _volatility_slopes(books: JobFlows, environment: PricingEnvironment) -> Floats:
    """(pairs, rows) by central differences, with each of a pair's steps moved alike."""
    joint = environment.joint
    assert joint is not None
    pairs = joint.rates.pairs
    slopes = np.zeros((len(pairs), books.row_count))
    for position in range(len(pairs)):

        def follows_it(pair: Pair, position: int = position) -> bool:
            return bool(route(pairs, pair)[position])

        if value_under := claim_values_by_model(books, environment, follows_it, with_resets=False):
            after_rise = value_under(_with_volatility_raised(joint, position, _VOLATILITY_BUMP))
            after_fall = value_under(_with_volatility_raised(joint, position, -_VOLATILITY_BUMP))
            slopes[position] = (after_rise - after_fall) / (2 * _VOLATILITY_BUMP)
    return slopes


def _with_volatility_raised(joint: JointModel, pair: int, rise: float) -> JointModel:
    volatilities = list(joint.parameters.volatilities)
    raised = tuple(value + rise for value in volatilities[pair].values)
    volatilities[pair] = replace(volatilities[pair], values=raised)
    return replace(joint, parameters=replace(joint.parameters, volatilities=tuple(volatilities)))
