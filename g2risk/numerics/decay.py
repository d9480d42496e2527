"""Integrals of exponential decay, accurate as the speeds go to 0 or to each other.

Speeds are per year and not negative, times are in years, and all arguments broadcast.
"""

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SERIES_BELOW = 0.1  # of speed t
_QUADRATURE_BELOW = 0.5  # of (a + b) t


def loading(speed: ArrayLike, t: ArrayLike) -> Floats:
    """B(speed, t) = (1 - exp(-speed t)) / speed, which is t at a speed of 0."""
    exponent = np.maximum(np.multiply(speed, t), 1e-300)
    return -np.expm1(-exponent) / exponent * np.asarray(t, float)


def decay_integrals(a: ArrayLike, b: ArrayLike, t: ArrayLike) -> tuple[Floats, Floats]:
    """The integrals from 0 to t of exp(-a u) B(b, u) and of B(a, u) B(b, u).

    Integration by parts gives closed forms over a + b. They cancel when (a + b) t is small, and
    there an 8-point Gauss-Legendre rule is exact to rounding.
    """
    shape = np.broadcast_shapes(np.shape(a), np.shape(b), np.shape(t))
    a = np.array(a, float, ndmin=1)
    b = np.array(b, float, ndmin=1)
    t = np.array(t, float, ndmin=1)
    cancels = (a + b) * t < _QUADRATURE_BELOW

    total_speed = np.where(cancels, 1.0, a + b)
    loading_a = loading(a, t)
    loading_b = loading(b, t)
    decay_by_loading = (loading_a - np.exp(-a * t) * loading_b) / total_speed
    loading_integrals = loading_integral(a, t) + loading_integral(b, t)
    loading_by_loading = (loading_integrals - loading_a * loading_b) / total_speed

    if cancels.any():
        decay_by_loading[cancels], loading_by_loading[cancels] = _by_quadrature(
            a=np.broadcast_to(a, cancels.shape)[cancels, None],
            b=np.broadcast_to(b, cancels.shape)[cancels, None],
            t=np.broadcast_to(t, cancels.shape)[cancels, None],
        )
    return decay_by_loading.reshape(shape), loading_by_loading.reshape(shape)


def _by_quadrature(a: Floats, b: Floats, t: Floats) -> tuple[Floats, Floats]:
    """`decay_integrals` (cases,) by the Gauss-Legendre rule, for arguments (cases, 1)."""
    u = t * (_NODES + 1) / 2
    weighted_loading = loading(b, u) * t * _WEIGHTS / 2
    decay_by_loading = (np.exp(-a * u) * weighted_loading).sum(axis=1)
    loading_by_loading = (loading(a, u) * weighted_loading).sum(axis=1)
    return decay_by_loading, loading_by_loading


def loading_integral(speed: Floats, t: Floats) -> Floats:
    """The integral of B(speed, u) from 0 to t: t^2 (x - 1 + exp(-x)) / x^2, with x = speed t.

    That cancels at a small x, where its power series is summed instead.
    """
    x = speed * t
    large_x = np.maximum(x, _SERIES_BELOW)
    closed_form = (large_x + np.expm1(-large_x)) / large_x**2
    if x.min(initial=np.inf) >= _SERIES_BELOW:
        return t**2 * closed_form
    minus_small_x = -np.minimum(x, _SERIES_BELOW)
    series = np.zeros_like(x)
    for k in range(12, 2, -1):
        series = minus_small_x / k * (1 + series)
    return t**2 * np.where(x < _SERIES_BELOW, (1 + series) / 2, closed_form)
