"""The short rate as a shift plus independent square-root factors."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.market.curves import Curve
from g2risk.models.affine import SHOCK_AXES, Model, PathSampler
from g2risk.models.factor_arrays import affine_in_factors, require_one_time
from g2risk.models.parameters import Feature, Parameters, Values
from g2risk.models.square_root_paths import DailySampler
from g2risk.models.state import StateLayout
from g2risk.numerics.box import StateBox
from g2risk.numerics.cir_process import CirProcess
from g2risk.numerics.decay import loading

# A Gauss-Legendre rule on [0, 1].
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


@dataclass(frozen=True, repr=False)
class SquareRootModel(Model):
    """Any number of independent CIR factors, with the shift that fits them to `curve`."""

    curve: Curve
    layout: StateLayout
    process: CirProcess

    shocks_are_linear: ClassVar[bool] = False

    def mean_state(self, t: ArrayLike) -> Floats:
        process = self.process
        years = np.asarray(t, float)[..., None]
        integrals = process.theta * years + (process.x0 - process.theta) * loading(process.k, years)
        return self.layout.vectors(process.mean(t), bank_account=integrals.sum(axis=-1))

    def factor_covariance(self, t: ArrayLike) -> Floats:
        return self.process.variance(t)[..., None] * np.eye(self.layout.factor_count)

    def noise_covariance(self, t: float, factors: Floats) -> Floats:
        return np.diag(self.process.sigma**2 * factors)

    def _covariance_of_moves(
        self, t: float, first: Floats, second: Floats, factors: ArrayLike
    ) -> Floats:
        require_one_time(t, factors)
        per_unit_of_factor = first * self.process.sigma**2 * second
        return affine_in_factors(0.0, per_unit_of_factor, factors, self.layout.factor_names)

    def log_bond(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        log_a, loadings = self.process.bond(np.subtract(maturity, t))
        return log_a.sum(axis=-1) + self.shift_integral(t) - self.shift_integral(maturity), loadings

    def forward_loadings(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        level, loadings = self.process.forward(np.subtract(maturity, t))
        return level.sum(axis=-1) + self.shift(maturity), loadings

    def shift(self, t: ArrayLike) -> Floats:
        _, unshifted_forward = self.process.curve(t)
        return self.curve.forward(t) - unshifted_forward

    def shift_integral(self, t: ArrayLike) -> Floats:
        unshifted_log_discount, _ = self.process.curve(t)
        return unshifted_log_discount - self.curve.log_discount(t)

    def log_deflator_variance(self, t: ArrayLike) -> Floats:
        # The integral over u of sigma^2 E[X(u)] B(k, t - u)^2, summed over the factors.
        process = self.process
        years = np.asarray(t, float)[..., None]
        noise_variance = process.sigma**2 * process.mean(years * _NODES)
        years_left = years * (1 - _NODES)
        integrand = noise_variance * loading(process.k, years_left[..., None]) ** 2
        return (years * integrand.sum(axis=-1)) @ _WEIGHTS

    def state_box(self, t: float, deviations: float) -> StateBox:
        process = self.process
        if t == 0:
            count = self.layout.factor_count
            return StateBox(process.x0, np.zeros((count, count)))
        # The root of a non-central chi-square is within about 1 of its centre for each deviation.
        scale, noncentrality_per_x = process.transition(t)
        centre = np.sqrt(noncentrality_per_x * process.x0 + process.degrees_of_freedom)
        low = scale * np.maximum(centre - deviations, 0) ** 2
        high = scale * (centre + deviations) ** 2
        return StateBox((low + high) / 2, np.diag(high - low) / 2)

    def shock_drivers(self, horizon: float, axis: int, eps: Floats) -> Floats:
        """One factor's quantile at the probability of eps, in deviations from its mean.

        For two factors at most: with more, it raises ValueError.
        """
        self._require_shock_grid()
        if axis >= self.layout.factor_count:
            return np.zeros_like(eps)
        mean = self.process.mean(horizon)[axis]
        deviation = np.sqrt(self.process.variance(horizon)[axis])
        return (self.process.quantile(horizon, axis, eps) - mean) / deviation

    def shock_response(self, horizon: float, times: Floats) -> Floats:
        """The best linear predictor: the state's covariance with each driver.

        For two factors at most: with more, it raises ValueError.
        """
        self._require_shock_grid()
        process = self.process

        def with_driver(t: Floats) -> Floats:
            """(..., factors) the covariance of each factor at t with its own driver."""
            decay = np.exp(-process.k * (horizon - t[..., None]))
            return process.variance(t) * decay / np.sqrt(process.variance(horizon))

        axes = np.arange(self.layout.factor_count)
        integrals = times[:, None] * (_WEIGHTS @ with_driver(times[:, None] * _NODES))
        response = np.zeros((len(times), self.layout.size, SHOCK_AXES))
        response[:, self.layout.factors.start + axes, axes] = with_driver(times)
        response[:, self.layout.bank_account, axes] = integrals
        return response

    def negative_yield_probability(self, t: float, maturities: Floats) -> Floats:
        """The probability that B . X is under ln A: in closed form over the factor that moves the
        bonds most, and by quadrature over the other.

        For two factors at most: with more, it raises ValueError.
        """
        from scipy.special import chndtr, ndtri

        self._require_shock_grid()
        process = self.process
        log_a, loadings = self.log_bond(t, maturities)
        wider = int(np.argmax(process.variance(t) * loadings.mean(axis=0) ** 2))
        room = log_a[:, None]  # (maturities, nodes) what is left for the wider factor's B X
        weights = np.ones(1)
        if self.layout.factor_count == 2:
            # Over the narrower factor's quantiles, more densely in its tails.
            narrower = 1 - wider
            probabilities = _NODES**2 * (3 - 2 * _NODES)
            weights = 6 * _NODES * (1 - _NODES) * _WEIGHTS
            quantiles = process.quantile(t, narrower, ndtri(probabilities))
            room = room - loadings[:, narrower, None] * quantiles
        scale, noncentrality_per_x = process.transition(t)
        bound = np.maximum(room, 0) / (loadings[:, wider, None] * scale[wider])
        noncentrality = (noncentrality_per_x * process.x0)[wider]
        return chndtr(bound, process.degrees_of_freedom[wider], noncentrality) @ weights

    def path_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        days_by_step = [np.append(days, step) for days, step in zip(wanted, steps, strict=True)]
        return DailySampler(self.process, self.layout, days_by_step)


class SquareRootParameters(Parameters):
    """The parameters of a square-root model, which need only give its factors' processes."""

    lacks: ClassVar[frozenset[Feature]] = frozenset(Feature) - {Feature.SHOCK_GRID, Feature.OPTIONS}

    @staticmethod
    @abstractmethod
    def process(values: Values) -> CirProcess:
        """The factors, whose parameters are arrays (..., factors)."""

    def fitted_to(self, curve: Curve) -> SquareRootModel:
        layout = StateLayout.of(self.factor_names)
        return SquareRootModel(curve, layout, self.process(self.values()))

    @classmethod
    def moments(
        cls, values: Values, steps: tuple[float, ...], terms: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        process = cls.process({name: value[..., None, :] for name, value in values.items()})
        _, loadings = process.bond(terms)
        covariance = process.variance(times)[..., None] * np.eye(len(cls.factor_names))
        return loadings, covariance

    def cautions(self, fitted: bool) -> Iterator[str]:
        freedoms = self.process(self.values()).degrees_of_freedom
        for name, freedom in zip(self.factor_names, freedoms, strict=True):
            if freedom < 2:
                yield (
                    f"Feller's condition fails for {name}, so it touches 0; its paths are still "
                    "exact"
                )
