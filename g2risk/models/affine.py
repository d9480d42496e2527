"""What the rest of g2risk may ask of a model.

The short rate is shift(t) plus the sum of the factors X, and P(t, T) = A exp(-B . X_t). A *state*
holds the factors and the integral of their sum since time 0, so it also gives the bank account.
`Model.layout` says where each sits. Times are years from the as-of date; days count from it too.

There may be any number of factors. Only the methods that serve the shock grid take two at most.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.market.curves import Curve
from g2risk.models.factor_arrays import affine_in_factors, require_one_time
from g2risk.models.state import StateLayout
from g2risk.numerics.box import StateBox

SHOCK_AXES = 2  # eps1 and eps2


class Draws(Protocol):
    """The random numbers of one block of paths. They depend on the day and on nothing else."""

    @property
    def size(self) -> int:
        """Paths in the block."""

    @property
    def width(self) -> int:
        """Independent paths in the block."""

    def fill(self, days: Ints, out: Floats) -> None:
        """Put standard normals in `out` (days, n, width)."""

    def generator(self, key: int) -> np.random.Generator:
        """For other laws: a stream of its own for each key."""

    def paths(self, centred: Floats) -> Floats:
        """(..., width) -> (..., paths): with antithetic sampling, each path and its mirror."""


class PathSampler(Protocol):
    """A model's simulation on fixed days, which serves any number of blocks of paths."""

    def sample(self, draws: Draws) -> Iterator[Floats]:
        """For each step, the states (days, state, paths) on its wanted days and then on itself."""


class Model(ABC):
    """A model's dynamics together with today's curve."""

    curve: Curve
    layout: StateLayout
    shocks_are_linear: ClassVar[bool] = True  # the drivers are eps itself

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {', '.join(self.layout.factor_names)} on {self.curve}>"

    @abstractmethod
    def mean_state(self, t: ArrayLike) -> Floats:
        """(..., state) the mean under the risk-neutral measure, seen from today."""

    @abstractmethod
    def factor_covariance(self, t: ArrayLike) -> Floats:
        """(..., factors, factors), seen from today."""

    @abstractmethod
    def noise_covariance(self, t: float, factors: Floats) -> Floats:
        """(factors, factors): the covariance of their next moves, per year."""

    @abstractmethod
    def log_bond(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        """ln A (...) and B (..., factors), for times that broadcast together."""

    @abstractmethod
    def forward_loadings(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        """The instantaneous forward rate is the first plus the second times the factors."""

    @abstractmethod
    def shift(self, t: ArrayLike) -> Floats:
        """phi(t): the short rate less the sum of the factors.

        It is a decimal rate, in the shape of `t`, which is in years.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> model.shift([0, 10]).round(4)
        array([0.03  , 0.0331])
        """

    @abstractmethod
    def shift_integral(self, t: ArrayLike) -> Floats:
        """The integral of phi from 0 to t: ln(bank account) less the state's entry for it."""

    @abstractmethod
    def log_deflator_variance(self, t: ArrayLike) -> Floats:
        """The variance of the integral of the short rate from 0 to t."""

    @abstractmethod
    def state_box(self, t: float, deviations: float) -> StateBox:
        """Where the factors lie at t, but for events beyond so many standard deviations."""

    def _require_shock_grid(self) -> None:
        """Raise ValueError if there are more factors than the shock grid has axes."""
        if self.layout.factor_count > SHOCK_AXES:
            raise ValueError(
                "the shock grid spans two factors at most, and this model has "
                f"{self.layout.factor_count}"
            )

    def shock_drivers(self, horizon: float, axis: int, eps: Floats) -> Floats:
        """What the shocked states are linear in, for eps1 (axis 0) or eps2 (axis 1).

        For two factors at most: with more, it raises ValueError.
        """
        self._require_shock_grid()
        return eps

    @abstractmethod
    def shock_response(self, horizon: float, times: Floats) -> Floats:
        """(times, state, 2) how far each driver moves the state from its mean, up to the horizon.

        For two factors at most: with more, it raises ValueError.
        """

    @abstractmethod
    def negative_yield_probability(self, t: float, maturities: Floats) -> Floats:
        """(maturities,) the probability that P(t, maturity) is above 1.

        It is reported beside the shock grid, so a model may refuse it for more than two factors.
        """

    @abstractmethod
    def path_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        """Sample on the days `steps` (the first is 0) and, for each, on the increasing days
        `wanted` since the step before. Other wanted days never change a path."""

    def for_days(self, last_day: int) -> "Model":
        """The same model, perhaps quicker when it is asked again and again about whole days."""
        return self

    def on(self, curve: Curve) -> Self:
        """The same dynamics, with the shift refitted to another curve."""
        return replace(self, curve=curve)  # type: ignore[type-var]

    def shocked_states(self, horizon: float, times: Floats, eps: Floats) -> Floats:
        """(times, state, points) the states on the way to each shock of eps (2, points).

        For two factors at most: with more, it raises ValueError.
        """
        drivers = [self.shock_drivers(horizon, axis, eps[axis]) for axis in range(SHOCK_AXES)]
        moves = self.shock_response(horizon, times) @ np.array(drivers)
        return self.mean_state(times)[..., None] + moves

    def bond_price(self, t: float, maturity: ArrayLike, factors: ArrayLike) -> Floats:
        """P(t, maturity), given the factors at t.

        `factors` is one state, or many: (path, factor) as in a cube, (factor, path), or a DataArray
        with a dimension `factor`. In the result, the maturities take the place of that axis.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> model.bond_price(1.0, [2, 10], factors=[[-0.01], [0.0], [0.01]]).round(4)
        array([[0.9799, 0.8184],
               [0.9704, 0.7612],
               [0.9609, 0.708 ]])
        """
        require_one_time(t, factors)
        log_a, loadings = self.log_bond(t, maturity)
        return np.exp(affine_in_factors(log_a, -loadings, factors, self.layout.factor_names))

    def forward_rate(self, t: float, maturity: ArrayLike, factors: ArrayLike) -> Floats:
        """The instantaneous forward rate f(t, maturity), given factors as for `bond_price`.

        It is a decimal, in the shape that `bond_price` gives. Times are years.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> model.forward_rate(1.0, [2, 10], factors=[0.01]).round(4)
        array([0.0396, 0.0368])
        """
        require_one_time(t, factors)
        level, loadings = self.forward_loadings(t, maturity)
        return affine_in_factors(level, loadings, factors, self.layout.factor_names)

    def short_rate_mean(self, t: ArrayLike) -> Floats:
        """The mean of r(t) under the risk-neutral measure, seen from today.

        It is a decimal rate, in the shape of `t`, which is in years.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> model.short_rate_mean([0, 10]).round(4)
        array([0.03  , 0.0331])
        """
        return self.shift(t) + self.mean_state(t)[..., self.layout.factors].sum(axis=-1)

    def short_rate_variance(self, t: ArrayLike) -> Floats:
        """The variance of r(t), seen from today.

        It has the shape of `t`, which is in years.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> (model.short_rate_variance([1, 10]) ** 0.5).round(4)
        array([0.0098, 0.0251])
        """
        return self.factor_covariance(t).sum(axis=(-2, -1))

    def _forward_covariance(
        self, t: float, first: ArrayLike, second: ArrayLike, factors: ArrayLike | None
    ) -> Floats:
        """The covariance, per year, of the moves of the forward rates of two maturities."""
        if factors is None:
            factors = self.mean_state(t)[self.layout.factors]
        _, first_loadings = self.forward_loadings(t, first)
        _, second_loadings = self.forward_loadings(t, second)
        return self._covariance_of_moves(t, first_loadings, second_loadings, factors)

    @abstractmethod
    def _covariance_of_moves(
        self, t: float, first: Floats, second: Floats, factors: ArrayLike
    ) -> Floats:
        """The covariance, per year, of two rates with these loadings (..., factors)."""

    def forward_volatility(
        self, t: float, maturity: ArrayLike, factors: ArrayLike | None = None
    ) -> Floats:
        """The absolute volatility of f(t, maturity); by default, with the factors at their mean.

        Factors are as for `bond_price`. A Gaussian model's result does not depend on them, and has
        the maturities' shape.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> model.forward_volatility(0.0, [1, 10]).round(4)
        array([0.0095, 0.0061])
        """
        return np.sqrt(self._forward_covariance(t, maturity, maturity, factors))

    def forward_correlation(
        self, t: float, first: ArrayLike, second: ArrayLike, factors: ArrayLike | None = None
    ) -> Floats:
        """The correlation of the moves of the forward rates of two maturities.

        They are in years and broadcast; the result's shape is as for `forward_volatility`.

        >>> import g2risk
        >>> parameters = g2risk.G2pp(a=0.5, sigma=0.01, b=0.05, eta=0.008, rho=-0.7)
        >>> parameters.on(g2risk.FlatCurve(0.03)).forward_correlation(0.0, 1, [2, 10]).round(3)
        array([0.922, 0.621])
        """
        first, second = np.broadcast_arrays(first, second)
        first_volatility = self.forward_volatility(t, first, factors)
        second_volatility = self.forward_volatility(t, second, factors)
        covariance = self._forward_covariance(t, first, second, factors)
        return covariance / (first_volatility * second_volatility)
