"""Sets of instantaneous changes to the market: key-rate bumps, stresses, historical moves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats
from g2risk.market.curves import Curve, PillarCurve
from g2risk.market.quotes import CurveQuotes, CurveSource, PillarQuotes, QuotedSource
from g2risk.market.snapshot import DISCOUNT, CurrencyCurves, Market

BASIS_POINT = 1e-4
Shapes = Callable[[Floats], Floats]  # times (...) in years -> changes in ln P (..., shapes)

# The steps of finite differences.
_TIME_STEP = 1e-7  # years
_PILLAR_BUMP = 1e-6  # of a pillar's zero rate


@dataclass(frozen=True)
class Shifts:
    """Scenarios, in each of which a curve's ln P changes by its shapes times their sizes."""

    shapes: Mapping[str, Shapes]  # by name, for every curve of one currency
    sizes: Mapping[str, Floats]  # likewise, each (shapes, scenarios)

    def __len__(self) -> int:
        return self.sizes[DISCOUNT].shape[1]

    def select(self, scenarios: slice) -> "Shifts":
        return replace(self, sizes={name: size[:, scenarios] for name, size in self.sizes.items()})

    def both_ways(self) -> "Shifts":
        """These scenarios, and then their opposites."""
        sizes = {name: np.hstack([size, -size]) for name, size in self.sizes.items()}
        return replace(self, sizes=sizes)

    def of_discount(self) -> "Shifts":
        """Without the other curves."""
        return Shifts({DISCOUNT: self.shapes[DISCOUNT]}, {DISCOUNT: self.sizes[DISCOUNT]})

    def log_change(self, curve: str, times: Floats) -> Floats:
        """(..., scenarios) the change in one curve's ln P at the times (...)."""
        return self.shapes[curve](times) @ self.sizes[curve]

    def applied(self, market: Market) -> Market:
        """The market in the first scenario."""
        curves = {
            name: _ShiftedCurve(curve, partial(self.log_change, name))
            for name, curve in market.base.by_name.items()
        }
        return market.with_base(CurrencyCurves.named(curves))


@dataclass(frozen=True)
class MarketShifts:
    """Scenarios in which every currency's curves and its price in the base currency change."""

    curves: Mapping[str, Shifts]  # by currency
    log_prices: Mapping[str, Floats]  # likewise, each (scenarios,); the base currency's is 0

    @staticmethod
    def of_curves(curves: Mapping[str, Shifts], market: Market) -> "MarketShifts":
        """In which the rest of the market stands still."""
        count = len(next(iter(curves.values())))
        still = MarketShifts.of_prices(dict.fromkeys(market.curves, np.zeros(count)), market)
        return replace(still, curves={**still.curves, **curves})

    @staticmethod
    def of_prices(log_prices: Mapping[str, Floats], market: Market) -> "MarketShifts":
        """In which the curves stand still."""
        no_sizes = np.zeros((1, len(log_prices[market.currency])))
        curves = {
            currency: Shifts(
                shapes=dict.fromkeys(own.by_name, partial(_pillar_shapes, ())),
                sizes=dict.fromkeys(own.by_name, no_sizes),
            )
            for currency, own in market.curves.items()
        }
        return MarketShifts(curves, log_prices)

    def __len__(self) -> int:
        return len(next(iter(self.log_prices.values())))


@dataclass(frozen=True)
class MarketMoves:
    """Changes in every zero rate at some tenors, and in every exchange rate."""

    rates: Floats  # (moves, curves, tenors) with one currency's curves after another's
    log_prices: Floats  # (moves, currencies after the base) in the base currency

    def __len__(self) -> int:
        return len(self.rates)

    def shifts(self, market: Market, knots: Floats) -> MarketShifts:
        """A scenario for each move. `knots` are the tenors, in years."""
        curve_ends = np.cumsum([len(curves.by_name) for curves in market.curves.values()])
        by_currency = np.split(self.rates, curve_ends[:-1], axis=1)
        curves = {
            currency: zero_rate_shifts(market.seen_from(currency), knots, moves)
            for currency, moves in zip(market.curves, by_currency, strict=True)
        }
        log_prices = [np.zeros(len(self)), *self.log_prices.T]
        return MarketShifts(curves, dict(zip(market.curves, log_prices, strict=True)))


@dataclass(frozen=True)
class _ShiftedCurve(Curve):
    """The curve `base`, with the first of the changes added to its ln P."""

    base: Curve
    change: Shapes

    def log_discount(self, t: ArrayLike) -> Floats:
        return self.base.log_discount(t) + self.change(np.asarray(t, float))[..., 0]

    def forward(self, t: ArrayLike) -> Floats:
        times = np.asarray(t, float)
        difference = self.change(times + _TIME_STEP) - self.change(times)
        return self.base.forward(t) - difference[..., 0] / _TIME_STEP


def key_rate_shapes(knots: Floats) -> Shapes:
    """For each knot, in years, a zero rate of 1 there that falls linearly to 0 at its neighbours.

    The first and the last are flat beyond their knots, so the shapes add up to a parallel shift.
    """
    order = np.argsort(knots)
    rank_of_knot = np.argsort(order)

    def shapes(times: Floats) -> Floats:
        fractional_rank = np.interp(times, knots[order], np.arange(len(knots)))
        zero_rates = np.maximum(1 - np.abs(fractional_rank[..., None] - rank_of_knot), 0)
        return -times[..., None] * zero_rates

    return shapes


def zero_rate_shifts(market: Market, knots: Floats, moves: Floats) -> Shifts:
    """The scenarios in which zero rates change by `moves` (scenarios, curves, knots)."""
    names = market.base.by_name
    shapes = dict.fromkeys(names, key_rate_shapes(knots))
    sizes = dict(zip(names, np.moveaxis(moves, 0, -1), strict=True))
    return Shifts(shapes, sizes)


def bootstrapped(sources: Mapping[str, CurveSource]) -> dict[str, QuotedSource]:
    """The curves that are solved from par yields or from instruments."""
    return {
        name: source
        for name, source in sources.items()
        if isinstance(source, QuotedSource)
        and not (isinstance(source, PillarQuotes) and source.kind != "par")
    }


def quote_shifts(
    market: Market, sources: Mapping[str, QuotedSource]
) -> tuple[Shifts, list[tuple[str, int]]]:
    """To first order, how the curves follow +1 bp in each quote, and that quote's curve and column.

    By the implicit function theorem: the pillars move so that every other quote still reprices.
    """
    curves = market.base.by_name
    quoted = {name: source.quoted(market.as_of, None) for name, source in sources.items()}
    bumps = {name: _pillar_bumps(curves[name]) for name in sources}

    quote_changes = []  # (pillars, quotes)
    for name in sources:
        for bump in bumps[name]:
            after_rise = _implied_quotes(quoted, {**curves, name: bump.up})
            after_fall = _implied_quotes(quoted, {**curves, name: bump.down})
            quote_changes.append(after_rise - after_fall)
    jacobian = np.transpose(quote_changes) / (2 * _PILLAR_BUMP)
    pillar_moves = np.linalg.inv(jacobian) * BASIS_POINT  # (pillars, quotes)

    curve_ends = np.cumsum([len(bumps[name]) for name in sources])
    sizes = {name: np.zeros((1, len(pillar_moves))) for name in curves}
    sizes |= dict(zip(sources, np.split(pillar_moves, curve_ends[:-1]), strict=True))
    shapes = {name: partial(_pillar_shapes, bumps.get(name, ())) for name in curves}
    quotes = [(name, column) for name in sources for column in quoted[name].columns.tolist()]
    return Shifts(shapes, sizes), quotes


@dataclass(frozen=True)
class _PillarBump:
    """A curve with the zero rate of one pillar raised, and lowered, by _PILLAR_BUMP."""

    up: Curve
    down: Curve


def _pillar_bumps(curve: Curve) -> list[_PillarBump]:
    assert isinstance(curve, PillarCurve)
    return [
        _PillarBump(
            up=PillarCurve(curve.times, curve.discounts / growth, curve.interpolation),
            down=PillarCurve(curve.times, curve.discounts * growth, curve.interpolation),
        )
        for growth in np.exp(_PILLAR_BUMP * np.diag(curve.times))
    ]


def _implied_quotes(quoted: Mapping[str, CurveQuotes], curves: Mapping[str, Curve]) -> Floats:
    """(quotes,) the rates that the curves imply, for one curve's quotes after another's."""
    rates = [quotes.implied(curves[name], curves[DISCOUNT]) for name, quotes in quoted.items()]
    return np.concatenate(rates)


def _pillar_shapes(bumps: Sequence[_PillarBump], times: Floats) -> Floats:
    """(..., pillars) the slope of ln P in each pillar's zero rate; a single 0 if there are none."""
    if not bumps:
        return np.zeros((*times.shape, 1))
    changes = [bump.up.log_discount(times) - bump.down.log_discount(times) for bump in bumps]
    return np.stack(changes, axis=-1) / (2 * _PILLAR_BUMP)
