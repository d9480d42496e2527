"""The curves of an as-of date, and how closely the model and any fitted curves follow them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.calibration.svensson_fit import FittedCurve
from g2risk.conventions.dates import Tenor
from g2risk.market.quotes import SVENSSON_PARAMETERS, CurveSource
from g2risk.market.snapshot import DISCOUNT, Market
from g2risk.measures.currencies import along_currency
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import CubeResult, variable

_TOLERATED_MISFIT = 1e-4  # of a zero rate


@dataclass(frozen=True)
class MarketFigures(CubeResult):
    """The quoted curves at some tenors, and what the model makes of the discount curve. An index's
    curve is NaN in any currency but its own."""

    group = "market"

    discount_factor: Floats = variable(
        ("curve", "tenor"), "discount factor", "1", by_some_currencies=True
    )
    forward_rate: Floats = variable(
        ("curve", "tenor"), "instantaneous forward rate", "1/year", by_some_currencies=True
    )
    shift: Floats = variable(
        ("tenor",), "phi(t): the short rate less the factors", "1/year", by_currency=True
    )
    misfit: Floats = variable(
        ("tenor",), "the model's zero rate less the market's", "1/year", by_currency=True
    )


@dataclass(frozen=True)
class SvenssonFits(CubeResult):
    """The curves that are fitted to their quotes. Those that match their quotes have NaN."""

    group = "market"

    svensson: Floats = variable(
        ("curve", "parameter"), "fitted parameter", "1/year or year", has_holes=True
    )
    fit_error: Floats = variable(("curve",), "largest miss of a quote", "1/year", has_holes=True)


def market_figures(environment: PricingEnvironment, tenors: tuple[Tenor, ...]) -> MarketFigures:
    times = environment.times_to(tenors)
    quoted = environment.quoted_market.curves
    names = list(dict.fromkeys(name for curves in quoted.values() for name in curves.by_name))
    discounts, forwards = np.full((2, len(quoted), len(names), len(times)), np.nan)
    shifts, misfits = [], []
    for position, (currency, curves) in enumerate(quoted.items()):
        for name, curve in curves.by_name.items():
            discounts[position, names.index(name)] = curve.discount(times)
            forwards[position, names.index(name)] = curve.forward(times)
        model = environment.of_currency(currency).model
        shifts.append(model.shift(times))
        misfits.append(model.curve.zero_rate(times) - curves.discount.zero_rate(times))
    return MarketFigures(*map(along_currency, (list(discounts), list(forwards), shifts, misfits)))


def has_fitted_curves(sources: Mapping[str, CurveSource]) -> bool:
    return any(isinstance(source, FittedCurve) for source in sources.values())


def svensson_fits(market: Market, sources: Mapping[str, CurveSource]) -> SvenssonFits:
    """`sources` are those from which the market's base curves were built."""
    curves = market.base.by_name
    parameters = np.full((len(curves), len(SVENSSON_PARAMETERS)), np.nan)
    fit_error = np.full(len(curves), np.nan)
    for row, (name, curve) in enumerate(curves.items()):
        source = sources[name]
        if isinstance(source, FittedCurve):
            discount = None if name == DISCOUNT else market.base.discount
            parameters[row] = [getattr(curve, parameter) for parameter in SVENSSON_PARAMETERS]
            fit_error[row] = source.worst_miss(market.as_of, discount, curve)
    return SvenssonFits(svensson=parameters, fit_error=fit_error)


def misfit_warnings(model_kind: str, misfit: Floats) -> Iterator[str]:
    """Whether a model's own curve is too far from the market's."""
    worst = np.abs(misfit).max()
    if worst > _TOLERATED_MISFIT:
        yield (
            f"{model_kind} values on its own curve, which misses the market's by up to "
            f"{1e4 * worst:.0f} bp ({MarketFigures.path('misfit')})"
        )
