"""The market's option formulas: Black (1976), shifted Black and Bachelier (1900).

Prices are per unit of annuity, and every argument broadcasts. Both formulas are written with the
ratio Y(z) = Phi(z) / phi(z), as in Jaeckel, "Let's be rational" (2015), so that a price keeps its
relative accuracy far out of the money.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats
from g2risk.errors import InputError

_MOST_ITERATIONS = 100
_LARGEST_STEP = 3  # of ln(deviation) in one iteration
_TOLERANCE = 1e-13  # on ln(deviation)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


def _mills(z: Floats) -> Floats:
    """Y(z) = Phi(z) / phi(z), which is Mills' ratio at -z."""
    from scipy.special import erfcx

    return np.sqrt(np.pi / 2) * erfcx(-z / np.sqrt(2))


def _mills_slope(z: Floats) -> Floats:
    """Y'(z) = 1 + z Y(z), by its asymptotic series where that sum cancels."""
    w = 1 / np.maximum(z * z, 1.0)
    series = w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w * (1 - 11 * w)))))
    return np.where(z < -40, series, 1 + z * _mills(z))


class _Formula(ABC):
    """A formula for a European option on a rate, and its inverse.

    `deviation` is the volatility times the root of the time to expiry.
    """

    @abstractmethod
    def _log_vega_and_ratio(
        self, forward: Floats, strike: Floats, deviation: Floats
    ) -> tuple[Floats, Floats]:
        """ln(d price / d deviation), and the time value divided by that derivative."""

    def _largest_time_value(self, forward: Floats, strike: Floats) -> Floats:
        """The limit of the time value as the volatility grows."""
        return np.full(forward.shape, np.inf)

    def _vega_and_ratio(
        self, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike
    ) -> tuple[Floats, Floats]:
        """d price / d deviation, and the time value divided by it, from a caller's arguments."""
        forward, strike, expiry, vol = _broadcast(forward, strike, expiry, vol)
        if np.any(vol < 0) or np.any(expiry < 0):
            raise InputError("a volatility or a time to expiry is negative")
        with np.errstate(over="ignore"):
            deviation = np.maximum(vol * np.sqrt(expiry), 1e-100)
            log_vega, ratio = self._log_vega_and_ratio(forward, strike, deviation)
        return np.exp(log_vega), np.where(vol * expiry == 0, 0.0, ratio)

    def price(
        self,
        forward: ArrayLike,
        strike: ArrayLike,
        expiry: ArrayLike,
        vol: ArrayLike,
        call: ArrayLike = True,
    ) -> Floats:
        """The option's price. A call is a caplet or a payer swaption. `expiry` is in years.

        Rates and volatilities are decimals, and the price is per unit of annuity. The result has
        the arguments' broadcast shape.

        >>> import g2risk
        >>> g2risk.Black().price(forward=0.03, strike=[0.02, 0.03], expiry=5, vol=0.2).round(6)
        array([0.01107 , 0.005308])
        """
        vega, ratio = self._vega_and_ratio(forward, strike, expiry, vol)
        return _intrinsic(*_broadcast(forward, strike, call)) + vega * ratio

    def vega(
        self, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike
    ) -> Floats:
        """d price / d vol, per unit of annuity and of volatility.

        The arguments are those of `price`, and the result has their broadcast shape.

        >>> import g2risk
        >>> g2risk.Bachelier().vega(forward=0.03, strike=0.03, expiry=[1, 4], vol=0.006).round(4)
        array([0.3989, 0.7979])
        """
        per_deviation, _ = self._vega_and_ratio(forward, strike, expiry, vol)
        return per_deviation * np.sqrt(np.asarray(expiry, float))

    def implied_vol(
        self,
        price: ArrayLike,
        forward: ArrayLike,
        strike: ArrayLike,
        expiry: ArrayLike,
        call: ArrayLike = True,
    ) -> Floats:
        """The volatility that gives `price`.

        It is 0 within rounding of intrinsic value, and infinity for a price that no volatility
        reaches. A price clearly under intrinsic is refused.

        The result has the arguments' broadcast shape.

        >>> import g2risk
        >>> g2risk.Bachelier().implied_vol([0.002, 0.004], 0.03, 0.03, expiry=1).round(6)
        array([0.005013, 0.010027])
        """
        prices, forwards, strikes, years, calls = _broadcast(price, forward, strike, expiry, call)
        if np.any(years <= 0):
            raise InputError("an implied volatility needs a positive time to expiry")
        intrinsic = _intrinsic(forwards, strikes, calls)
        time_value = prices - intrinsic
        # An intrinsic value is a difference of two rates, and carries their rounding.
        rate_spacing = np.spacing(np.maximum(abs(forwards), abs(strikes)))
        rounding = np.where(intrinsic > 0, 4 * rate_spacing, 0.0)
        is_under = time_value < -rounding
        if is_under.any():
            raise InputError(
                f"the price {prices[is_under][0]:g} is under its intrinsic value "
                f"{intrinsic[is_under][0]:g}"
            )
        is_unreachable = time_value >= self._largest_time_value(forwards, strikes)
        deviation = np.where(is_unreachable, np.inf, 0.0)
        deviation[np.isnan(time_value)] = np.nan
        solvable = (time_value > rounding) & ~is_unreachable
        deviation[solvable] = self._implied_deviation(
            forwards[solvable], strikes[solvable], time_value[solvable]
        )
        return deviation / np.sqrt(years)

    def _implied_deviation(self, forward: Floats, strike: Floats, time_value: Floats) -> Floats:
        """(options,): the deviation that gives each time value.

        It is Newton's method for ln(time value) in ln(deviation), kept inside a shrinking bracket.
        The slope comes free with the value, so this needs half the evaluations of
        `scipy.optimize.elementwise.find_root`, which takes no derivative.
        """
        low = np.full(len(forward), -200.0)
        high = 4.0 + np.log1p(time_value + abs(forward - strike))
        log_deviation = np.full(len(forward), -3.0)
        for _ in range(_MOST_ITERATIONS):
            deviation = np.exp(log_deviation)
            log_vega, ratio = self._log_vega_and_ratio(forward, strike, deviation)
            residual = log_vega + np.log(ratio) - np.log(time_value)
            low = np.where(residual < 0, log_deviation, low)
            high = np.where(residual > 0, log_deviation, high)
            newton = log_deviation - residual * ratio / deviation  # the slope is deviation / ratio
            newton = np.clip(newton, log_deviation - _LARGEST_STEP, log_deviation + _LARGEST_STEP)
            in_bracket = (newton >= low) & (newton <= high)
            previous = log_deviation
            log_deviation = np.where(in_bracket, newton, (low + high) / 2)
            if np.all(np.abs(log_deviation - previous) < _TOLERANCE):
                break
        return np.exp(log_deviation)


@dataclass(frozen=True)
class Black(_Formula):
    """Black's formula: the rate plus `shift` is lognormal.

    `shift` is one decimal. The methods' arguments broadcast, and prices are per unit of annuity.

    >>> import g2risk
    >>> g2risk.Black(shift=0.02).price(-0.002, strike=[0, 0.01], expiry=2, vol=0.25).round(6)
    array([0.001782, 0.00027 ])
    """

    shift: float = 0.0

    def _shifted(self, forward: Floats, strike: Floats) -> tuple[Floats, Floats]:
        """The forward and the strike plus the shift; InputError unless both are positive."""
        for name, rates in (("forward", forward), ("strike", strike)):
            if np.any(rates + self.shift <= 0):
                raise InputError(
                    f"a lognormal volatility has no meaning at the {name} {rates.min():.4%} with "
                    f"the shift {self.shift:g}; give a larger shift, or normal volatilities"
                )
        return forward + self.shift, strike + self.shift

    def _largest_time_value(self, forward: Floats, strike: Floats) -> Floats:
        return np.minimum(*self._shifted(forward, strike))

    def _log_vega_and_ratio(
        self, forward: Floats, strike: Floats, deviation: Floats
    ) -> tuple[Floats, Floats]:
        # With h = -|ln(f / k)| / deviation and t = deviation / 2, the ratio is Y(h + t) - Y(h - t).
        f, k = self._shifted(forward, strike)
        h = -np.log1p(np.abs(forward - strike) / np.minimum(f, k)) / deviation
        t = np.minimum(deviation / 2, 30 - h)  # by then the price has reached its limit
        # Y(h + t) - Y(h - t) cancels when t is small beside h, so integrate its slope there.
        narrow = t < np.maximum(0.5, -h / 4)
        width = np.where(narrow, t, 0.0)
        slopes = _mills_slope(h[..., None] + width[..., None] * _NODES)
        integral = width * (slopes @ _WEIGHTS)
        ratio = np.where(narrow, integral, _mills(h + t) - _mills(h - t))
        log_vega = np.log(f * k) / 2 - (h * h + t * t) / 2 - _LOG_ROOT_2PI
        return log_vega, ratio


@dataclass(frozen=True)
class Bachelier(_Formula):
    """Bachelier's formula: the rate is normal, and the volatility absolute: 60 bp is 0.006.

    The methods' arguments broadcast, and prices are per unit of annuity.

    >>> import g2risk
    >>> g2risk.Bachelier().price(0.03, strike=[0.02, 0.03], expiry=5, vol=0.006).round(6)
    array([0.011774, 0.005352])
    """

    def _log_vega_and_ratio(
        self, forward: Floats, strike: Floats, deviation: Floats
    ) -> tuple[Floats, Floats]:
        d = -np.abs(forward - strike) / deviation
        log_vega = -d * d / 2 - _LOG_ROOT_2PI
        return log_vega, deviation * _mills_slope(d)


def _broadcast(*values: ArrayLike) -> tuple[Floats, ...]:
    return tuple(np.broadcast_arrays(*(np.asarray(value, float) for value in values)))


def _intrinsic(forward: Floats, strike: Floats, call: Floats) -> Floats:
    return np.maximum(np.where(call, forward - strike, strike - forward), 0)
