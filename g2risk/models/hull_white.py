"""Hull and White's models, of one factor and of two, and Vasicek's."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats
from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.models.g2pp import G2pp, two_factor_noise
from g2risk.models.gaussian import GaussianModel, GaussianParameters
from g2risk.models.parameters import (
    CORRELATION,
    Bounds,
    Feature,
    OwnCurve,
    ParameterDefinition,
    Values,
    speed,
    volatility,
)
from g2risk.numerics.decay import decay_integrals, loading

_LEAST_GAP = 1e-4  # between a and b: the factors' volatilities grow as 1 / (a - b), and cancel


@dataclass(frozen=True, repr=False)
class HullWhite(GaussianParameters):
    """G1++: r = x + phi(t), dx = -a x dt + sigma dW.

    Each parameter is one number: `a` is per year, and 100 bp of volatility is 0.01. With `steps`
    (n,), the years at which it changes, `sigma` may be (n + 1,).

    >>> import g2risk
    >>> model = g2risk.HullWhite(a=0.05, sigma=(0.01, 0.008), steps=(2.0,))
    >>> model.on(g2risk.FlatCurve(0.03)).bond_price(1.0, [2, 10], factors=[0.01]).round(4)
    array([0.9609, 0.708 ])
    """

    a: float
    sigma: float | tuple[float, ...]

    kind: ClassVar[str] = "hull-white"
    factor_names: ClassVar[tuple[str, ...]] = ("x",)
    meanings: ClassVar[dict[str, ParameterDefinition]] = {
        "a": speed("mean reversion", 0.05),
        "sigma": volatility("volatility"),
    }

    @staticmethod
    def dynamics(values: Values) -> tuple[Floats, Floats]:
        return values["a"], values["sigma"][..., None, None] ** 2


@dataclass(frozen=True, repr=False)
class Vasicek(OwnCurve, GaussianParameters):
    """dr = k (theta - r) dt + sigma dW, r(0) = x0: Hull-White on a curve of its own.

    Its factor is the short rate less its mean.

    Each parameter is one number: `k` is per year, and the others are decimals.

    >>> import g2risk
    >>> model = g2risk.Vasicek(k=0.1, theta=0.04, sigma=0.01, x0=0.02)
    >>> model.on().curve.zero_rate([1, 10]).round(4)
    array([0.021 , 0.0265])
    """

    k: float
    theta: float
    sigma: float
    x0: float

    kind: ClassVar[str] = "vasicek"
    factor_names: ClassVar[tuple[str, ...]] = ("x",)
    # Changes in yields say nothing of x0.
    lacks: ClassVar[frozenset[Feature]] = frozenset([Feature.ESTIMATION])
    meanings: ClassVar[dict[str, ParameterDefinition]] = {
        "k": speed("mean reversion", 0.1),
        "theta": ParameterDefinition(
            "long-run mean", "1/year", valid=(-0.3, 1), search=(-0.05, 0.3), start=(0.04,)
        ),
        "sigma": replace(volatility("volatility"), stepped=False),
        "x0": ParameterDefinition(
            "short rate today", "1/year", valid=(-0.3, 1), search=(-0.05, 0.3), start=(0.02,)
        ),
    }

    @staticmethod
    def dynamics(values: Values) -> tuple[Floats, Floats]:
        return values["k"], values["sigma"][..., None, None] ** 2

    @classmethod
    def own_curve(cls, values: Values, t: ArrayLike) -> tuple[Floats, Floats]:
        k = values["k"][..., 0]
        theta = values["theta"][..., 0]
        sigma = values["sigma"][..., 0]
        x0 = values["x0"][..., 0]
        years = np.asarray(t, float)
        bond_loading = loading(k, t)
        _, squared_loading_integral = decay_integrals(k, k, years)
        convexity = sigma**2 * squared_loading_integral / 2
        log_discount = convexity - theta * years - (x0 - theta) * bond_loading
        mean_short_rate = theta + (x0 - theta) * np.exp(-k * years)
        return log_discount, mean_short_rate - (sigma * bond_loading) ** 2 / 2


@dataclass(frozen=True, repr=False)
class HullWhite2F(GaussianParameters):
    """dr = (theta(t) + u - a r) dt + sigma1 dZ1, du = -b u dt + sigma2 dZ2, dZ1 dZ2 = rho dt.

    It is G2++ with y = u / (a - b) (Brigo and Mercurio, 2006, section 4.2.5), so a = b is refused.

    Each parameter is one number: speeds are per year, and volatilities decimals. With `steps` (n,),
    the years at which they change, `sigma1` and `sigma2` may be (n + 1,).

    >>> import g2risk
    >>> model = g2risk.HullWhite2F(a=0.5, sigma1=0.01, b=0.05, sigma2=0.004, rho=-0.3)
    >>> model.on(g2risk.FlatCurve(0.03)).bond_price(1.0, [2, 10], factors=[0.01, 0]).round(4)
    array([0.9628, 0.7476])
    """

    a: float
    sigma1: float | tuple[float, ...]
    b: float
    sigma2: float | tuple[float, ...]
    rho: float

    kind: ClassVar[str] = "hull-white-2f"
    factor_names: ClassVar[tuple[str, ...]] = ("x", "y")
    meanings: ClassVar[dict[str, ParameterDefinition]] = {
        "a": speed("mean reversion of the short rate", 0.5),
        "sigma1": volatility("volatility of the short rate"),
        "b": speed("mean reversion of its drift u", 0.05),
        "sigma2": ParameterDefinition(
            "volatility of u",
            "1/year^2.5",
            valid=(0, 5),
            search=(1e-5, 0.2),
            start=(0.004,),
            stepped=True,
        ),
        "rho": CORRELATION,
    }

    def _faults(self) -> Iterator[str]:
        faults = list(super()._faults())
        if not faults and abs(self.a - self.b) < _LEAST_GAP:
            faults.append(
                f"with a = b this model has no G2++ form; keep them at least {_LEAST_GAP} apart"
            )
        yield from faults

    @classmethod
    def admissible(cls, values: Values, free: Bounds) -> Values:
        """With a and b just far enough apart, and in the same order if their bounds allow."""
        if values["a"].size != 1 or values["b"].size != 1:  # `_faults` says so
            return values
        gap = float(values["a"][0] - values["b"][0])
        if abs(gap) >= _LEAST_GAP:
            return values
        least = np.copysign(_LEAST_GAP * (1 + 1e-6), gap)  # the margin is for rounding
        for new_gap in (least, -least):
            for name, moved in (("a", values["b"] + new_gap), ("b", values["a"] - new_gap)):
                if name in free and free[name][0] <= moved[0] <= free[name][1]:
                    return {**values, name: moved}
        return values

    @staticmethod
    def dynamics(values: Values) -> tuple[Floats, Floats]:
        gap = values["a"] - values["b"]
        eta = values["sigma2"] / np.copysign(np.maximum(np.abs(gap), _LEAST_GAP), gap)
        # x is r less y, so its noise is sigma1 dZ1 - eta dZ2.
        rate_with_y = values["rho"] * values["sigma1"] * eta
        x_variance = values["sigma1"] ** 2 + eta**2 - 2 * rate_with_y
        x_with_y = rate_with_y - eta**2
        noise = two_factor_noise(x_variance, x_with_y, eta**2)
        return np.concatenate([values["a"], values["b"]], axis=-1), noise

    def fitted_to(self, curve: Curve) -> GaussianModel:
        # Beside a large eta^2, sigma1^2 is lost to rounding in the noise, but not in its root.
        values = self.values()
        eta = values["sigma2"] / (self.a - self.b)
        rate_root = np.outer(values["sigma1"], [1, 0])
        y_root = np.outer(eta, [self.rho, np.sqrt(1 - self.rho**2)])
        noise_root = np.stack([rate_root - y_root, y_root], axis=1)
        return replace(super().fitted_to(curve), noise_root=noise_root)

    def ordered(self) -> Self:
        """The same model with a > b, if there is one and its factors have usual volatilities.

        G2++ is the same with its factors exchanged, so each a > b has a twin with a < b.
        """
        if self.a > self.b or self.steps:
            return self
        with suppress(InputError):
            g2pp = self.to_g2pp()
            if not g2pp._unusual_volatilities():
                return self.from_g2pp(g2pp.ordered())
        return self

    def to_g2pp(self) -> G2pp:
        """The same model as G2++. With volatility steps there is none: rho would step too.

        Each of its parameters is one number.

        >>> import g2risk
        >>> model = g2risk.HullWhite2F(a=0.5, sigma1=0.01, b=0.05, sigma2=0.004, rho=-0.3)
        >>> round(model.to_g2pp().eta, 6)
        0.008889
        """
        if self.steps:
            raise InputError("with volatility steps, the G2++ correlation would not be constant")
        _, (noise,) = self.dynamics(self.values())
        sigma, eta = np.sqrt(np.maximum(np.diag(noise), 0))
        rho = np.clip(noise[0, 1] / (sigma * eta), -1, 1) if sigma * eta else 0.0
        return G2pp.of({"a": self.a, "sigma": sigma, "b": self.b, "eta": eta, "rho": rho})

    @classmethod
    def from_g2pp(cls, model: G2pp) -> Self:
        """The inverse of `to_g2pp`.

        Each of its parameters is one number.

        >>> import g2risk
        >>> model = g2risk.G2pp(a=0.5, sigma=0.01, b=0.05, eta=0.008, rho=-0.7)
        >>> round(g2risk.HullWhite2F.from_g2pp(model).sigma2, 6)
        0.0036
        """
        if model.steps:
            raise InputError(
                "with volatility steps, the Hull-White correlation would not be constant"
            )
        _, (noise,) = model.dynamics(model.values())
        gap = model.a - model.b
        sigma1 = np.sqrt(max(noise.sum(), 0))
        eta = np.sqrt(noise[1, 1])
        rate_with_y = noise[1].sum()
        rho = np.clip(np.sign(gap) * rate_with_y / (sigma1 * eta), -1, 1) if sigma1 * eta else 0.0
        return cls.of(
            {"a": model.a, "sigma1": sigma1, "b": model.b, "sigma2": eta * abs(gap), "rho": rho}
        )
