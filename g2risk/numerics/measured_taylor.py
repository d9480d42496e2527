"""Sensitivities of a P&L that has no closed-form derivatives, with a measured error.

The P&L is interpolated at Chebyshev points on a box around eps = 0, and the interpolant is
differentiated there. The box shrinks, row by row, until the interpolant has converged.

A *series* is as in `taylor`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import cheb2poly

from g2risk.arrays import Floats
from g2risk.numerics import chebyshev
from g2risk.numerics.polynomials import monomials, term_labels, term_powers
from g2risk.numerics.taylor import Expansion, sensitivity_scale

Function = Callable[[Floats], Floats]  # eps (2, points) -> values (rows, points)

_NODES = 21  # a side
_RADII = (3.0, 1.0, 0.3, 0.1, 0.03)  # half the side of each box in turn, in eps
_DOMAIN_POINTS = 17  # a side
_ROUNDING = 1e-14  # of the sizes of the P&L and of its Taylor sum


def grid_points(eps1: Floats, eps2: Floats) -> Floats:
    """Every pair (2, eps1 x eps2) of an eps1 and an eps2, with eps2 running fastest."""
    return np.array(np.meshgrid(eps1, eps2, indexing="ij")).reshape(2, -1)


def local_series(smooth: Function, noise: Floats, highest: int) -> Floats:
    """The Taylor series (rows, terms) at 0, up to the order `highest`, of a function whose rows are
    only good to `noise` (rows,). A power beyond the interpolant's degree gets 0."""
    power1, power2 = term_powers(highest)
    is_fitted = np.maximum(power1, power2) < _NODES
    power1, power2 = power1[is_fitted], power2[is_fitted]
    shape = (_NODES, _NODES)

    series = np.zeros((len(noise), len(is_fitted)))
    unconverged = np.ones(len(noise), bool)
    for radius in _RADII:
        fit = chebyshev.coefficients(smooth(radius * chebyshev.grid(shape)), shape)
        fit[np.abs(fit) <= noise[:, None, None]] = 0  # differentiating would blow these up
        in_powers = _to_powers() @ fit @ _to_powers().T  # of eps / radius
        estimate = in_powers[:, power1, power2] / radius ** (power1 + power2)
        series[np.ix_(unconverged, is_fitted)] = estimate[unconverged]
        # A row has converged once its last two degrees, in both directions, are lost in the noise.
        unconverged &= fit[:, -2:].any(axis=(1, 2)) | fit[:, :, -2:].any(axis=(1, 2))
        if not unconverged.any():
            break
    series[:, 0] = smooth(np.zeros((2, 1)))[:, 0]
    return series


@dataclass(frozen=True)
class Measurements:
    """All that an expansion needs of a P&L. Those of a sum of rows are the sums of theirs."""

    series: Floats  # (rows, terms)
    on_grid: Floats  # (rows, eps1 x eps2)
    between: Floats  # (rows, points) on an even grid over the same box

    def times(self, factor: float) -> "Measurements":
        return Measurements(factor * self.series, factor * self.on_grid, factor * self.between)


def measure(pnl: Function, series: Floats, eps1: Floats, eps2: Floats) -> Measurements:
    """Evaluate a P&L, whose `series` is known, for `measured_expansion` on this grid."""
    on_grid = pnl(grid_points(eps1, eps2))
    return Measurements(series, on_grid, pnl(grid_points(_even_axis(eps1), _even_axis(eps2))))


def measured_expansion(
    measurements: Measurements, eps1: Floats, eps2: Floats, orders: tuple[int, ...]
) -> tuple[Floats, Expansion]:
    """The P&L (rows, eps1, eps2) on a grid, and the expansion that its series gives there.

    Its bounds are the actual errors: on that grid, and for the domain also on an even grid over the
    same box.
    """
    series = measurements.series
    exact = measurements.on_grid[:, None]
    taylor = _taylor_sums(series, eps1, eps2, orders)
    error = np.abs(exact - taylor) + _ROUNDING * (np.abs(exact) + np.abs(taylor))

    taylor_between = _taylor_sums(series, _even_axis(eps1), _even_axis(eps2), orders)
    error_between = np.abs(measurements.between[:, None] - taylor_between)

    shape = (len(series), len(orders), len(eps1), len(eps2))
    expansion = Expansion(
        sensitivity=series * sensitivity_scale(max(orders)),
        taylor=taylor.reshape(shape),
        error_bound=error.reshape(shape),
        domain_bound=np.maximum(error.max(axis=-1), error_between.max(axis=-1)),
    )
    return exact.reshape(-1, len(eps1), len(eps2)), expansion


def _taylor_sums(series: Floats, eps1: Floats, eps2: Floats, orders: tuple[int, ...]) -> Floats:
    """The series summed up to each order, as (rows, orders, eps1 x eps2)."""
    term_order, _ = term_labels(max(orders))
    basis = monomials(eps1, eps2, max(orders))
    sums = [series[:, term_order <= order] @ basis[term_order <= order] for order in orders]
    return np.stack(sums, axis=1)


def _even_axis(eps: Floats) -> Floats:
    """Evenly spaced points over the range of `eps`, or one point if it has no range."""
    return np.unique(np.linspace(eps.min(), eps.max(), _DOMAIN_POINTS))


@cache
def _to_powers() -> Floats:
    """The matrix whose column k holds the Chebyshev polynomial T_k in powers of its variable."""
    columns = [np.pad(cheb2poly(np.eye(k + 1)[k]), (0, _NODES - 1 - k)) for k in range(_NODES)]
    return np.array(columns).T
