"""What the rest of g2risk may ask of a model.

The short rate is shift(t) plus the sum of the factors X, and P(t, T) = A exp(-B . X_t). A *state*
is the factors followed by the integral of their sum since time 0, so it also gives the bank
account. Times are years from the as-of date; days are counted from it too.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.market.curves import Curve


class Draws(Protocol):
    """The random numbers of one block of paths. They depend on the day and on nothing else."""

    @property
    def width(self) -> int:
        """Independent paths in the block."""

    def fill(self, days: Ints, out: Floats) -> None:
        """Put standard normals in `out` (days, n, width)."""

    def paths(self, centred: Floats) -> Floats:
        """(..., width) -> (..., paths): with antithetic sampling, each path and its mirror."""


class PathSampler(Protocol):
    def sample(self, draws: Draws) -> Iterator[Floats]:
        """For each step, the states (days, state, paths) on its wanted days and then on itself."""


@dataclass(frozen=True)
class StateBox:
    """The factors centre + axes @ z, for z in [-1, 1]^n."""

    centre: Floats
    axes: Floats

    def factors(self, z: Floats) -> Floats:
        return self.centre[:, None] + self.axes @ z

    def coordinates(self, factors: Floats) -> Floats:
        """z (n, paths); 0 along an axis of no length."""
        return np.linalg.pinv(self.axes, rcond=1e-9) @ (factors - self.centre[:, None])


class Model(ABC):
    """A model's dynamics together with today's curve."""

    curve: Curve

    @property
    @abstractmethod
    def factors(self) -> int: ...

    @property
    def origin(self) -> Floats:
        """The state at time 0."""
        return np.zeros(self.factors + 1)

    @abstractmethod
    def log_bond(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        """ln A (...) and B (..., factors), for times that broadcast together."""

    @abstractmethod
    def shift(self, t: ArrayLike) -> Floats:
        """phi(t): the short rate less the sum of the factors."""

    @abstractmethod
    def shift_integral(self, t: ArrayLike) -> Floats:
        """The integral of phi from 0 to t: ln(bank account) less the state's last entry."""

    @abstractmethod
    def log_deflator_variance(self, t: ArrayLike) -> Floats: ...

    @abstractmethod
    def state_box(self, t: float, deviations: float) -> StateBox:
        """Where the factors lie at t, but for events beyond so many standard deviations."""

    @abstractmethod
    def shock_response(self, horizon: float, times: Floats) -> Floats:
        """(times, state, 2): the mean state at each time up to the horizon, per unit of eps."""

    @abstractmethod
    def negative_yield_probability(self, t: float, maturities: Floats) -> Floats: ...

    @abstractmethod
    def path_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        """Sample on the days `steps` (the first is 0) and, for each, on the increasing days
        `wanted` since the step before. Other wanted days never change a path."""

    def on(self, curve: Curve) -> Self:
        """The same dynamics, with the shift refitted to another curve."""
        return replace(self, curve=curve)  # type: ignore[type-var]

    def bond_price(self, t: float, maturity: ArrayLike, factors: ArrayLike) -> Floats:
        """P(t, maturity), given the factors at t."""
        log_a, loadings = self.log_bond(t, maturity)
        return np.exp(log_a - loadings @ np.asarray(factors, float))
