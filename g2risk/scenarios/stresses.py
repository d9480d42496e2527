"""Named changes to zero rates and exchange rates: simple shapes, Basel's six, and the user's own.

Sizes are decimals: 100 bp is 0.01.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from g2risk.arrays import Floats
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.market.shifts import MarketShifts, Shifts
from g2risk.market.snapshot import Market

_SHAPE_TENORS = (Tenor(2, "Y"), Tenor(5, "Y"), Tenor(10, "Y"))
# The move at each of those tenors, per unit of a stress's size.
SHAPES = {"parallel": (1, 1, 1), "twist": (-0.5, -0.125, 0.5), "butterfly": (0.5, -0.5, 0.5)}

_BASEL_DECAY_YEARS = 4.0
# The weights of the parallel, the short and the long shock.
_BASEL_WEIGHTS = {
    "parallel up": (1, 0, 0),
    "parallel down": (-1, 0, 0),
    "steepener": (0, -0.65, 0.9),
    "flattener": (0, 0.8, -0.6),
    "short up": (0, 1, 0),
    "short down": (0, -1, 0),
}


@dataclass(frozen=True)
class Move:
    """A change in zero rates: linear between its tenors and flat beyond, plus a term that decays.

    Cubes store a digest of its repr, so its name and its fields are part of their format.
    """

    tenors: tuple[Tenor, ...]
    sizes: tuple[float, ...]  # at each tenor
    decaying: float = 0.0  # the size of the decaying term at time 0

    def at(self, times: Floats, as_of: int) -> Floats:
        """The change in the zero rate of each maturity, in years from the as-of date."""
        knots = np.array([tenor.after(as_of) - as_of for tenor in self.tenors]) / DAYS_PER_YEAR
        order = np.argsort(knots)
        interpolated = np.interp(times, knots[order], np.array(self.sizes)[order])
        return interpolated + self.decaying * np.exp(-times / _BASEL_DECAY_YEARS)


# A curve, where None is every other curve. With several currencies it is (currency, curve), in
# which None is every other curve of that currency; or None, for those of every other currency.
Curves = str | tuple[str, str | None] | None
BaselSizes = tuple[float, float, float]  # of the parallel, the short and the long shock


@dataclass(frozen=True, repr=False)
class Stress:
    """Changes that happen together. What it does not name stands still.

    Cubes store a digest of its repr, which is that of `curves` unless an exchange rate moves.
    """

    curves: Mapping[Curves, Move] = field(default_factory=dict)
    log_prices: Mapping[str, float] = field(default_factory=dict)  # by currency, in the base one

    def __repr__(self) -> str:
        return repr((self.curves, self.log_prices) if self.log_prices else self.curves)

    def move_of(self, currency: str, curve: str) -> Move:
        narrowest_first = (currency, curve), curve, (currency, None), None
        moves = [self.curves[key] for key in narrowest_first if key in self.curves]
        return moves[0] if moves else _flat_move(0.0)


def _flat_move(size: float, decaying: float = 0.0) -> Move:
    return Move(_SHAPE_TENORS[:1], (size,), decaying)


def shaped(shape: str, size: float) -> Stress:
    """The stress that moves every curve by `size` times one of SHAPES."""
    return Stress({None: Move(_SHAPE_TENORS, tuple(size * share for share in SHAPES[shape]))})


def basel_stresses(
    usual: BaselSizes, by_currency: Mapping[str, BaselSizes]
) -> Iterator[tuple[str, Stress]]:
    """The six standard stresses and their names. A currency that has no sizes of its own takes the
    `usual` ones.

    Basel Committee, "Interest rate risk in the banking book" (2016), Annex 2, with no floor. The
    short shock has the shape exp(-t / 4), and the long one 1 - exp(-t / 4).
    """
    sizes: dict[Curves, BaselSizes] = {None: usual}
    sizes |= {(currency, None): own for currency, own in by_currency.items()}
    for name, (parallel_weight, short_weight, long_weight) in _BASEL_WEIGHTS.items():
        moves = {}
        for curves, (parallel, short, long) in sizes.items():
            level = parallel_weight * parallel + long_weight * long
            decaying = short_weight * short - long_weight * long
            moves[curves] = _flat_move(level, decaying)
        yield f"irrbb {name}", Stress(moves)


def stress_shifts(stresses: Iterable[Stress], market: Market) -> MarketShifts:
    """The changes to the market, with a scenario for each stress."""
    stresses = list(stresses)
    by_currency = {}
    log_prices = {}
    for currency, curves in market.curves.items():
        shapes = {}
        for curve in curves.by_name:
            moves = [stress.move_of(currency, curve) for stress in stresses]
            shapes[curve] = partial(_log_discount_changes, moves, market.as_of)
        by_currency[currency] = Shifts(shapes, sizes=dict.fromkeys(shapes, np.eye(len(stresses))))
        log_prices[currency] = np.array([each.log_prices.get(currency, 0.0) for each in stresses])
    return MarketShifts(by_currency, log_prices)


def _log_discount_changes(moves: list[Move], as_of: int, times: Floats) -> Floats:
    """(..., moves) the change that each makes in ln P at the times (...)."""
    return np.stack([-times * move.at(times, as_of) for move in moves], axis=-1)
