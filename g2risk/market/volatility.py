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

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_LOG_ROOT_2PI = np.log(2 * np.pi) / 2


def _mills(z: Floats) -> Floats:
    from scipy.special import erfcx

    return np.sqrt(np.pi / 2) * erfcx(-z / np.sqrt(2))


def _mills_slope(z: Floats) -> Floats:
    """Y'(z) = 1 + z Y(z), by its asymptotic series where that sum cancels."""
    w = 1 / np.maximum(z * z, 1.0)
    series = w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w * (1 - 11 * w)))))
    return np.where(z < -40, series, 1 + z * _mills(z))


class _Formula(ABC):
    """`deviation` is the volatility times the root of the time to expiry."""

    @abstractmethod
    def _log_vega_and_ratio(
        self, forward: Floats, strike: Floats, deviation: Floats
    ) -> tuple[Floats, Floats]:
        """ln(d price / d deviation), and the time value divided by that derivative."""

    def _largest_time_value(self, forward: Floats, strike: Floats) -> Floats:
        return np.full(forward.shape, np.inf)

    def _parts(self, *given: ArrayLike) -> tuple[Floats, Floats]:
        forward, strike, expiry, vol = _arrays(*given)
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
        """A call is a caplet or a payer swaption. `expiry` is in years."""
        vega, ratio = self._parts(forward, strike, expiry, vol)
        return _intrinsic(*_arrays(forward, strike, call)) + vega * ratio

    def vega(
        self, forward: ArrayLike, strike: ArrayLike, expiry: ArrayLike, vol: ArrayLike
    ) -> Floats:
        """d price / d vol."""
        return self._parts(forward, strike, expiry, vol)[0] * np.sqrt(np.asarray(expiry, float))

    def implied_vol(
        self,
        price: ArrayLike,
        forward: ArrayLike,
        strike: ArrayLike,
        expiry: ArrayLike,
        call: ArrayLike = True,
    ) -> Floats:
        """The volatility that gives `price`: 0 within rounding of intrinsic value, and infinity
        for a price that no volatility reaches. A price clearly under intrinsic is refused."""
        prices, forwards, strikes, years, calls = _arrays(price, forward, strike, expiry, call)
        if np.any(years <= 0):
            raise InputError("an implied volatility needs a positive time to expiry")
        intrinsic = _intrinsic(forwards, strikes, calls)
        time_value = prices - intrinsic
        rounding = 4 * np.spacing(np.maximum(abs(forwards), abs(strikes))) * (intrinsic > 0)
        if (under := time_value < -rounding).any():
            raise InputError(
                f"the price {prices[under][0]:g} is under its intrinsic value "
                f"{intrinsic[under][0]:g}"
            )
        deviation = np.where(time_value >= self._largest_time_value(forwards, strikes), np.inf, 0.0)
        deviation[np.isnan(time_value)] = np.nan
        solvable = (time_value > rounding) & (deviation == 0)
        deviation[solvable] = self._solve(
            forwards[solvable], strikes[solvable], time_value[solvable]
        )
        return deviation / np.sqrt(years)

    def _solve(self, forward: Floats, strike: Floats, time_value: Floats) -> Floats:
        """Newton's method for ln(time value) in ln(deviation), kept inside a shrinking bracket."""
        low, high = (
            np.full(len(forward), -200.0),
            np.full(len(forward), 4.0 + np.log1p(time_value + abs(forward - strike))),
        )
        guess = np.full(len(forward), -3.0)
        for _ in range(100):
            log_vega, ratio = self._log_vega_and_ratio(forward, strike, np.exp(guess))
            miss = log_vega + np.log(ratio) - np.log(time_value)
            low, high = np.where(miss < 0, guess, low), np.where(miss > 0, guess, high)
            newton = guess - miss * ratio / np.exp(guess)
            newton = np.clip(newton, guess - 3, guess + 3)
            following = np.where((newton >= low) & (newton <= high), newton, (low + high) / 2)
            guess, step = following, np.abs(following - guess)
            if np.all(step < 1e-13):
                break
        return np.exp(guess)


@dataclass(frozen=True)
class Black(_Formula):
    """The rate plus `shift` is lognormal."""

    shift: float = 0.0

    def _shifted(self, forward: Floats, strike: Floats) -> tuple[Floats, Floats]:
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
        f, k = self._shifted(forward, strike)
        h = -np.log1p(np.abs(forward - strike) / np.minimum(f, k)) / deviation
        t = np.minimum(deviation / 2, 30 - h)  # by then the price has reached its limit
        # Y(h + t) - Y(h - t) cancels when t is small beside h, so integrate its slope there.
        narrow = t < np.maximum(0.5, -h / 4)
        width = np.where(narrow, t, 0.0)
        integral = width * (_mills_slope(h[..., None] + width[..., None] * _NODES) @ _WEIGHTS)
        ratio = np.where(narrow, integral, _mills(h + t) - _mills(h - t))
        return np.log(f * k) / 2 - (h * h + t * t) / 2 - _LOG_ROOT_2PI, ratio


@dataclass(frozen=True)
class Bachelier(_Formula):
    """The rate is normal, and the volatility absolute: 60 bp is 0.006."""

    def _log_vega_and_ratio(
        self, forward: Floats, strike: Floats, deviation: Floats
    ) -> tuple[Floats, Floats]:
        d = -np.abs(forward - strike) / deviation
        return -d * d / 2 - _LOG_ROOT_2PI, deviation * _mills_slope(d)


def _arrays(*values: ArrayLike) -> tuple[Floats, ...]:
    return tuple(np.broadcast_arrays(*(np.asarray(value, float) for value in values)))


def _intrinsic(forward: Floats, strike: Floats, call: Floats) -> Floats:
    return np.maximum(np.where(call, forward - strike, strike - forward), 0)
