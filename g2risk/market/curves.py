"""Discount curves. Times are years (ACT/365F) from the as-of date; rates are continuous."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, call_text
from g2risk.errors import InputError, unknown

INTERPOLATIONS = ("log-linear", "linear-zero", "pchip")


class Curve(ABC):
    """The price today, P(0, t), of 1 paid at each time t. Results have the shape of `t`."""

    @abstractmethod
    def log_discount(self, t: ArrayLike) -> Floats:
        """ln P(0, t), in the shape of `t`, which is in years.

        >>> import g2risk
        >>> g2risk.FlatCurve(0.03).log_discount([1, 10])
        array([-0.03, -0.3 ])
        """

    @abstractmethod
    def forward(self, t: ArrayLike) -> Floats:
        """The instantaneous forward rate; where it jumps, the value just after `t`.

        It is a continuous decimal rate, in the shape of `t`, which is in years.

        >>> import g2risk
        >>> curve = g2risk.PillarCurve(times=[1, 2], discounts=[0.97, 0.93])
        >>> curve.forward([0.5, 1, 5]).round(4)
        array([0.0305, 0.0421, 0.0421])
        """

    def discount(self, t: ArrayLike) -> Floats:
        """P(0, t), in the shape of `t`, which is in years.

        >>> import g2risk
        >>> g2risk.FlatCurve(0.03).discount([0, 1, 10]).round(4)
        array([1.    , 0.9704, 0.7408])
        """
        return np.exp(self.log_discount(t))

    def zero_rate(self, t: ArrayLike) -> Floats:
        """-ln P(0, t) / t, and its limit at t = 0.

        It is a continuous decimal rate, in the shape of `t`, which is in years.

        >>> import g2risk
        >>> curve = g2risk.PillarCurve(times=[1, 2], discounts=[0.97, 0.93])
        >>> curve.zero_rate([1, 2]).round(4)
        array([0.0305, 0.0363])
        """
        times = _years(t)
        rates = -self.log_discount(times) / np.where(times > 0, times, 1.0)
        return np.where(times > 0, rates, self.forward(0.0))


@dataclass(frozen=True)
class FlatCurve(Curve):
    """One continuously compounded rate for every maturity.

    `rate` is one decimal. Each method takes years of any shape, and keeps that shape.

    >>> import g2risk
    >>> g2risk.FlatCurve(rate=0.03).discount([1, 10]).round(4)
    array([0.9704, 0.7408])
    """

    rate: float

    def __repr__(self) -> str:
        return call_text(type(self).__name__, vars(self))

    def log_discount(self, t: ArrayLike) -> Floats:
        return -self.rate * _years(t)

    def forward(self, t: ArrayLike) -> Floats:
        return np.full(np.shape(t), self.rate)


@dataclass(frozen=True, kw_only=True)
class SvenssonCurve(Curve):
    """Svensson (1994), or Nelson-Siegel without `beta3`. Betas are decimals, taus years.

    Each parameter is one number. Each method takes years of any shape, and keeps that shape.

    >>> import g2risk
    >>> curve = g2risk.SvenssonCurve(beta0=0.04, beta1=-0.02, beta2=0.01, tau1=2.0)
    >>> curve.zero_rate([0, 1, 10]).round(4)
    array([0.02  , 0.0261, 0.0379])
    """

    beta0: float
    beta1: float
    beta2: float
    tau1: float
    beta3: float = 0.0
    tau2: float = 1.0

    def __repr__(self) -> str:
        return call_text(type(self).__name__, vars(self))

    def __post_init__(self) -> None:
        if not (self.tau1 > 0 and self.tau2 > 0):
            raise InputError(f"tau1 and tau2 must be positive, not {self.tau1} and {self.tau2}")

    def log_discount(self, t: ArrayLike) -> Floats:
        times = _years(t)
        # Each is the integral, from 0 to t, of a term of the forward rate.
        slope1 = -self.tau1 * np.expm1(-times / self.tau1)
        slope2 = -self.tau2 * np.expm1(-times / self.tau2)
        hump1 = slope1 - times * np.exp(-times / self.tau1)
        hump2 = slope2 - times * np.exp(-times / self.tau2)
        return -(self.beta0 * times + self.beta1 * slope1 + self.beta2 * hump1 + self.beta3 * hump2)

    def forward(self, t: ArrayLike) -> Floats:
        times = _years(t)
        u1 = times / self.tau1
        u2 = times / self.tau2
        nelson_siegel = self.beta0 + (self.beta1 + self.beta2 * u1) * np.exp(-u1)
        return nelson_siegel + self.beta3 * u2 * np.exp(-u2)


@dataclass(frozen=True)
class AnnualCurve(Curve):
    """P(0, t) = (1 + z(t)) ** -t, where z is the zero rate of `rates`."""

    rates: Curve

    def log_discount(self, t: ArrayLike) -> Floats:
        return -_years(t) * np.log1p(self.rates.zero_rate(t))

    def forward(self, t: ArrayLike) -> Floats:
        zero_rate = self.rates.zero_rate(t)
        # t z'(t) is the forward rate of `rates` less its zero rate.
        return np.log1p(zero_rate) + (self.rates.forward(t) - zero_rate) / (1 + zero_rate)


class PillarCurve(Curve):
    """Discount factors at increasing times after 0, with a flat forward past the last.

    `log-linear` is linear in ln P. `linear-zero` is linear in the zero rate, which is flat before
    the first pillar. `pchip` is the monotone cubic of Fritsch and Butland (1984) in ln P.

    `times`, in years, and `discounts` are (pillars,). Each method takes years of any shape, and
    keeps that shape.

    >>> import g2risk
    >>> curve = g2risk.PillarCurve(times=[1, 2], discounts=[0.97, 0.93])
    >>> curve.discount([1, 1.5, 2]).round(4)
    array([0.97  , 0.9498, 0.93  ])
    """

    def __init__(
        self, times: ArrayLike, discounts: ArrayLike, interpolation: str = "log-linear"
    ) -> None:
        pillars = np.array(times, float)
        factors = np.array(discounts, float)
        if interpolation not in INTERPOLATIONS:
            raise InputError(unknown("interpolation", interpolation, INTERPOLATIONS))
        if pillars.ndim != 1 or pillars.shape != factors.shape or not pillars.size:
            raise InputError("a curve needs one discount factor for each of its times")
        knots = np.append(0.0, pillars)
        if not np.all(np.diff(knots) > 0):
            raise InputError("a curve's times must be positive and increasing")
        if not np.all(np.isfinite(factors) & (factors > 0)):
            raise InputError("discount factors must be positive")
        self.times = pillars
        self.discounts = factors
        self.interpolation = interpolation
        self._knots = knots
        self._cubics = _cubics(knots, np.append(0.0, np.log(factors)), interpolation)

    def __repr__(self) -> str:
        pillars = {"times": self.times, "discounts": self.discounts}
        return call_text(type(self).__name__, {**pillars, "interpolation": self.interpolation})

    def _piece(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """The time u since the knot before each `t`, and that knot's (4, ...) coefficients."""
        piece = np.maximum(np.searchsorted(self._knots, t, side="right") - 1, 0)
        return _years(t) - self._knots[piece], self._cubics[:, piece]

    def log_discount(self, t: ArrayLike) -> Floats:
        u, (c0, c1, c2, c3) = self._piece(t)
        return c0 + u * (c1 + u * (c2 + u * c3))

    def forward(self, t: ArrayLike) -> Floats:
        u, (_, c1, c2, c3) = self._piece(t)
        return -(c1 + u * (2 * c2 + 3 * u * c3))


def _cubics(knots: Floats, log_discounts: Floats, interpolation: str) -> Floats:
    """(4, knots) coefficients of ln P in rising powers of the time since each knot."""
    widths = np.diff(knots)
    cubics = np.zeros((4, len(knots)))
    cubics[0] = log_discounts
    if interpolation == "pchip":
        from scipy.interpolate import PchipInterpolator

        cubics[:, :-1] = PchipInterpolator(knots, log_discounts).c[::-1]
    else:
        if interpolation == "linear-zero":  # ln P is then t times a linear function of t
            cubics[2, 1:-1] = np.diff(log_discounts[1:] / knots[1:]) / widths[1:]
        cubics[1, :-1] = np.diff(log_discounts) / widths - cubics[2, :-1] * widths
    # Past the last knot, ln P keeps the slope with which it arrives there.
    cubics[1, -1] = cubics[1:, -2] @ [1, 2 * widths[-1], 3 * widths[-1] ** 2]
    return cubics


def _years(t: ArrayLike) -> Floats:
    """NumPy would take a date or a length of time for a number of days or nanoseconds."""
    times = np.asarray(t)
    if times.dtype.kind in "mM":
        raise TypeError("t counts years from the as-of date; give days / 365, and not dates")
    return times.astype(float, copy=False)
