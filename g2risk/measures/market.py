"""The curves of an as-of date, and how closely the model and any fitted curves follow them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.calibration.svensson_fit import FittedCurve
from g2risk.conventions.dates import Tenor
from g2risk.market.fx import PairQuotes
from g2risk.market.quotes import SVENSSON_PARAMETERS
from g2risk.market.snapshot import DISCOUNT, Market, MarketHistory
from g2risk.measures.currencies import along_currency
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import CubeResult, variable
from g2risk.models.parameters import ModelChoice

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
        ("curve", "parameter"),
        "fitted parameter",
        "1/year or year",
        has_holes=True,
        by_currency=True,
    )
    fit_error: Floats = variable(
        ("curve",), "largest miss of a quote", "1/year", has_holes=True, by_currency=True
    )


@dataclass(frozen=True)
class ExchangeRateFigures(CubeResult):
    """Of a job with several currencies. Each pair is the way round that the job quotes it."""

    group = "market"

    fx_spot: Floats = variable(("pair",), "spot rate, as quoted", "1")
    exchange_rate: Floats = variable(
        (), "one unit in the base currency, for exchange today", "1", by_currency=True
    )
    fx_forward: Floats = variable(("pair", "tenor"), "forward rate", "1")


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


def exchange_rate_figures(
    environment: PricingEnvironment, tenors: tuple[Tenor, ...], quotes: tuple[PairQuotes, ...]
) -> ExchangeRateFigures:
    market = environment.quoted_market
    times = environment.times_to(tenors)
    discounts = {name: curves.discount.discount(times) for name, curves in market.curves.items()}
    forwards = [
        today * discounts[pair.unit] / discounts[pair.price]
        for pair, today in zip(market.fx.pairs, market.fx.spots, strict=True)
    ]
    return ExchangeRateFigures(
        fx_spot=np.array([each.on(market.as_of) for each in quotes]),
        exchange_rate=np.array([market.exchange_rate(currency) for currency in market.curves]),
        fx_forward=np.array(forwards),
    )


def has_fitted_curves(history: MarketHistory) -> bool:
    by_currency = history.curves.values()
    return any(isinstance(one, FittedCurve) for sources in by_currency for one in sources.values())


def svensson_fits(market: Market, history: MarketHistory) -> SvenssonFits:
    """`history` is that from which the market was built."""
    names = history.curve_names
    parameters = np.full((len(market.curves), len(names), len(SVENSSON_PARAMETERS)), np.nan)
    fit_error = np.full(parameters.shape[:2], np.nan)
    for position, (currency, curves) in enumerate(market.curves.items()):
        for name, curve in curves.by_name.items():
            source = history.curves[currency][name]
            if isinstance(source, FittedCurve):
                cell = position, names.index(name)
                discount = None if name == DISCOUNT else curves.discount
                parameters[cell] = [getattr(curve, parameter) for parameter in SVENSSON_PARAMETERS]
                fit_error[cell] = source.worst_miss(market.as_of, discount, curve)
    return SvenssonFits(along_currency(parameters), along_currency(fit_error))


def misfit_warnings(models: Mapping[str, ModelChoice], misfit: Floats) -> Iterator[str]:
    """Whether a model's own curve is too far from the market's. `models` are by currency, and
    `misfit` is that of `MarketFigures`."""
    for (currency, model), own in zip(models.items(), np.atleast_2d(misfit), strict=True):
        worst = np.abs(own).max()
        if model.has_own_curve and worst > _TOLERATED_MISFIT:
            where = f" in {currency}" if len(models) > 1 else ""
            yield (
                f"{model.kind} values on its own curve{where}, which misses the market's by up to "
                f"{1e4 * worst:.0f} bp ({MarketFigures.path('misfit')})"
            )
