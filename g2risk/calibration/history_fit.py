"""Estimate a Gaussian model from a history of yields, by maximum likelihood.

Each change of the yields is the change of the factors times their loadings, plus independent noise
and a constant drift. The factors are unobserved and mean-reverting, so a Kalman filter gives the
likelihood. Dates are taken as evenly spaced: markets move no more over a weekend than over a day.
"""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.calibration.search import Space, global_search

_LEAST_NOISE = 1e-7  # 0.001 bp


@dataclass(frozen=True)
class Estimate:
    vector: Floats
    stderr: Floats  # NaN on a bound, or where the data do not pin a parameter down
    log_likelihood: float
    noise: float  # the deviation of a yield's change that the factors leave unexplained


@dataclass(frozen=True)
class _Likelihood:
    """Yields are first projected on the loadings; what is left is noise, and tells its size."""

    space: Space
    changes: Floats  # (dates, tenors), less their mean
    terms: Floats
    step: float

    def project(self, vectors: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """An orthonormal basis of the loadings; the map from factors to it; the covariance of their
        shocks in it; the noise's variance; and the part of -2 ln L that lies outside it."""
        family, (dates, tenors) = self.space.choice.family, self.changes.shape
        loadings, covariance = family.moments(
            self.space.values(vectors), (), self.terms, np.array([self.step])
        )
        basis, triangle = np.linalg.qr(loadings / self.terms[:, None])
        root = np.linalg.qr(self.changes, mode="r")
        outside = ((root - root @ basis @ basis.mT) ** 2).sum(axis=(-2, -1))
        spare = dates * (tenors - basis.shape[-1])
        variance = np.maximum(outside / spare, _LEAST_NOISE**2)
        shocks = triangle @ covariance[..., 0, :, :] @ triangle.mT
        return basis, triangle, shocks, variance, spare * np.log(variance) + outside / variance

    def rough(self, vectors: Floats) -> Floats:
        """-2 ln L if the factors' changes were independent, as they nearly are over one step."""
        basis, _, shocks, variance, rest = self.project(vectors)
        total = shocks + variance[..., None, None] * np.eye(basis.shape[-1])
        scatter = basis.mT @ (self.changes.T @ self.changes) @ basis
        spread = np.trace(np.linalg.solve(total, scatter), axis1=-2, axis2=-1)
        return rest + len(self.changes) * np.linalg.slogdet(total)[1] + spread

    def filtered(self, vectors: Floats) -> Floats:
        """-2 ln L by the Kalman filter, for vectors (candidates, free)."""
        basis, triangle, shocks, variance, total = self.project(vectors)
        speeds, _ = self.space.choice.family.dynamics(self.space.values(vectors))  # type: ignore[attr-defined]
        eye, decay = np.eye(basis.shape[-1]), np.exp(-speeds * self.step)
        # In the projected coordinates. The start is the factors' spread after a century.
        keep = triangle * decay[:, None] @ np.linalg.pinv(triangle)
        family, pull = self.space.choice.family, keep - eye
        spread = family.moments(self.space.values(vectors), (), self.terms, np.array([100.0]))[1][
            :, 0
        ]
        spread, mean = triangle @ spread @ triangle.mT, np.zeros((len(vectors), len(eye), 1))
        noise = shocks + variance[:, None, None] * eye
        surprises, covariances = [], []
        for observed in np.moveaxis(self.changes @ basis, 1, 0):
            surprise, pulled = observed[..., None] - pull @ mean, spread @ pull.mT
            covariance, joint = pull @ pulled + noise, keep @ pulled + shocks
            gain = joint @ np.linalg.inv(covariance)
            mean, spread = (
                keep @ mean + gain @ surprise,
                keep @ spread @ keep.mT + shocks - gain @ joint.mT,
            )
            surprises.append(surprise)
            covariances.append(covariance)
        errors, sizes = np.array(surprises), np.array(covariances)
        return total + (
            np.linalg.slogdet(sizes)[1] + (errors.mT @ np.linalg.solve(sizes, errors))[..., 0, 0]
        ).sum(axis=0)


def fit_history(
    yields: Floats, terms: Floats, years: float, space: Space, method: str, seed: int
) -> Estimate:
    """`yields` is (dates, terms), and spans `years`."""
    from scipy.optimize import minimize

    changes = np.diff(yields, axis=0)
    likelihood = _Likelihood(space, changes - changes.mean(axis=0), terms, years / len(changes))
    low, high = space.limits

    def descend(start: Floats) -> tuple[float, Floats]:
        scale = np.abs(start) + 1e-2 * (high - low)
        found = minimize(
            lambda x: float(likelihood.rough(x * scale)),
            start / scale,
            method="Nelder-Mead",
            bounds=list(zip(low / scale, high / scale, strict=True)),
            options={"xatol": 1e-4, "fatol": 1e-2, "maxfev": 1500},
        )
        return found.fun, np.clip(found.x * scale, low, high)

    vector = space.ordered(descend(global_search(likelihood.rough, space, method, seed)[0])[1])
    for _ in range(12):
        free = ~space.at_bound(vector)
        value, slope, curvature = _quadratic(likelihood, vector, free)
        sizes, axes = np.linalg.eigh(curvature)
        step = np.zeros_like(vector)
        step[free] = -axes @ (axes.T @ slope / np.maximum(np.abs(sizes), 1e-12))
        trials = np.clip(vector + np.outer(0.5 ** np.arange(10), step), low, high)
        values = likelihood.filtered(trials)
        if not values.min() < value - 1e-3:
            break
        vector = trials[values.argmin()]
    stderr = np.full(len(vector), np.nan)
    if np.all(sizes > 0):
        stderr[free] = np.sqrt(2 * (axes**2 / sizes).sum(axis=1))
    constant = changes.size * np.log(2 * np.pi)
    return Estimate(
        vector, stderr, -(value + constant) / 2, float(np.sqrt(likelihood.project(vector)[3]))
    )


def _quadratic(
    likelihood: _Likelihood, vector: Floats, free: Bools
) -> tuple[float, Floats, Floats]:
    """Value, gradient and Hessian in the free entries, by central differences in one batch."""
    low, high = likelihood.space.limits
    room = np.minimum(vector - low, high - vector)[free]
    widths = np.minimum(3e-4 * (np.abs(vector) + 1e-2 * (high - low))[free], room / 2)
    steps = np.eye(len(vector))[free] * widths[:, None]
    signs = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])[..., None, None, None]
    points = vector + signs[:, 0] * steps[:, None] + signs[:, 1] * steps[None, :]
    values = likelihood.filtered(np.vstack([vector, points.reshape(-1, len(vector))]))
    up, first, second, down = values[1:].reshape(4, len(widths), len(widths))
    return (
        values[0],
        np.diag(up - down) / (4 * widths),
        (up - first - second + down) / (4 * np.outer(widths, widths)),
    )
