"""Gaussian factor models: dX_i = -a_i X_i dt + correlated Brownian noise, X(0) = 0.

Brigo and Mercurio (2006), section 4.2, rewritten in terms of the state's covariance, which has no
division by a mean reversion.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.market.curves import Curve
from g2risk.models.affine import Model, PathSampler, StateBox
from g2risk.models.covariance import cholesky
from g2risk.models.decay import decay_integrals, loading
from g2risk.models.gaussian_paths import bridge_sampler

_LARGEST_SAMPLED_CORRELATION = 1 - 1e-8


@dataclass(frozen=True)
class GaussianModel(Model):
    curve: Curve
    speeds: Floats  # (factors,) mean reversions
    noise: Floats  # (factors, factors) covariance of the noise, per year

    @property
    def factors(self) -> int:
        return len(self.speeds)

    def loadings(self, term: ArrayLike) -> Floats:
        """B (..., factors) of a bond with `term` years to run."""
        return loading(self.speeds, np.asarray(term, float)[..., None])

    def transition(self, term: ArrayLike) -> Floats:
        """(..., state, state): the mean state `term` years on is this matrix times the state."""
        years, n = np.asarray(term, float), self.factors
        matrix = np.zeros((*years.shape, n + 1, n + 1))
        matrix[..., range(n), range(n)] = np.exp(-self.speeds * years[..., None])
        matrix[..., n, :n] = self.loadings(years)
        matrix[..., n, n] = 1
        return matrix

    def covariance(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """(..., state, state): the covariance of the state at `end`, given that at `start`."""
        term, n = np.subtract(end, start, dtype=float)[..., None, None], self.factors
        a, b = self.speeds[:, None], self.speeds[None, :]
        mixed, both = decay_integrals(a, b, term)
        matrix = np.empty((*term.shape[:-2], n + 1, n + 1))
        matrix[..., :n, :n] = self.noise * loading(a + b, term)
        matrix[..., :n, n] = matrix[..., n, :n] = (self.noise * mixed).sum(axis=-1)
        matrix[..., n, n] = (self.noise * both).sum(axis=(-2, -1))
        return matrix

    def log_bond(self, t: ArrayLike, maturity: ArrayLike) -> tuple[Floats, Floats]:
        # A is whatever makes the deflated bond's mean equal P(0, maturity).
        loadings, covariance = self.loadings(np.subtract(maturity, t)), self.covariance(0, t)
        half = np.einsum("...ij,...j->...i", covariance[..., :-1, :-1], loadings) / 2
        convexity = np.einsum("...i,...i->...", loadings, half + covariance[..., :-1, -1])
        return self.curve.log_discount(maturity) - self.curve.log_discount(t) - convexity, loadings

    def shift(self, t: ArrayLike) -> Floats:
        return self.curve.forward(t) + self.covariance(0, t)[..., :-1, -1].sum(axis=-1)

    def shift_integral(self, t: ArrayLike) -> Floats:
        return self.log_deflator_variance(t) / 2 - self.curve.log_discount(t)

    def log_deflator_variance(self, t: ArrayLike) -> Floats:
        return self.covariance(0, t)[..., -1, -1]

    def state_box(self, t: float, deviations: float) -> StateBox:
        lower = cholesky(self.covariance(0, t)[:-1, :-1])
        return StateBox(np.zeros(self.factors), deviations * lower)

    def shock_response(self, horizon: float, times: Floats) -> Floats:
        # The covariance of the state with eps, where X(horizon) = lower @ eps.
        lower = cholesky(self.covariance(0, horizon)[:-1, :-1])
        with_factors = self.covariance(0, times) @ self.transition(horizon - times).mT
        response = np.zeros((len(times), self.factors + 1, 2))
        for j in np.flatnonzero(np.diag(lower)):
            response[..., j] = (with_factors[..., j] - response[..., :j] @ lower[j, :j]) / lower[
                j, j
            ]
        return response

    def forward_drift(self, times: Floats, maturity: float) -> Floats:
        """(times, state): the state's mean under the forward measure of `maturity`."""
        return -(self.covariance(0, times) @ self.transition(maturity - times).mT)[..., -1]

    def negative_yield_probability(self, t: float, maturities: Floats) -> Floats:
        from scipy.special import ndtr

        log_a, loadings = self.log_bond(t, maturities)
        deviation = np.linalg.norm(loadings @ self.state_box(t, 1.0).axes, axis=-1)
        return np.where(deviation > 0, ndtr(log_a / np.maximum(deviation, 1e-300)), log_a > 0)

    def path_sampler(self, steps: Ints, wanted: Sequence[Ints]) -> PathSampler:
        # At a correlation of exactly 1 or -1, the bridge would condition on rounding error.
        variances = np.diagonal(self.noise, axis1=-2, axis2=-1)
        limit = np.sqrt(variances[..., :, None] * variances[..., None, :])
        limit *= np.where(np.eye(self.factors), 2.0, _LARGEST_SAMPLED_CORRELATION)
        sampled = replace(self, noise=np.clip(self.noise, -limit, limit))
        return bridge_sampler(self.transition, sampled.covariance, steps, wanted)
