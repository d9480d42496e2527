"""The two-factor Gaussian model G2++."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from g2risk.arrays import Floats
from g2risk.models.gaussian import GaussianParameters
from g2risk.models.parameters import CORRELATION, ParameterDefinition, Values, speed, volatility


def two_factor_noise(x_variance: Floats, covariance: Floats, y_variance: Floats) -> Floats:
    """The covariance matrices (..., 2, 2) with those entries (...)."""
    entries = np.stack([x_variance, covariance, covariance, y_variance], axis=-1)
    return entries.reshape(*covariance.shape, 2, 2)


@dataclass(frozen=True, repr=False)
class G2pp(GaussianParameters):
    """r = x + y + phi(t), dx = -a x dt + sigma dW1, dy = -b y dt + eta dW2, dW1 dW2 = rho dt.

    Each parameter is one number: speeds are per year, and 100 bp of volatility is 0.01. With
    `steps` (n,), the years at which they change, `sigma` and `eta` may be (n + 1,).

    >>> import g2risk
    >>> model = g2risk.G2pp(a=0.5, sigma=0.01, b=0.05, eta=0.008, rho=-0.7)
    >>> model.on(g2risk.FlatCurve(0.03)).bond_price(1.0, [2, 10], factors=[0.01, 0]).round(4)
    array([0.9628, 0.7475])
    """

    a: float
    sigma: float | tuple[float, ...]
    b: float
    eta: float | tuple[float, ...]
    rho: float

    kind: ClassVar[str] = "g2++"
    factor_names: ClassVar[tuple[str, ...]] = ("x", "y")
    meanings: ClassVar[dict[str, ParameterDefinition]] = {
        "a": speed("mean reversion of x", 0.5),
        "sigma": volatility("volatility of x"),
        "b": speed("mean reversion of y", 0.05),
        "eta": volatility("volatility of y"),
        "rho": CORRELATION,
    }

    @staticmethod
    def dynamics(values: Values) -> tuple[Floats, Floats]:
        sigma, eta = values["sigma"], values["eta"]
        noise = two_factor_noise(sigma**2, values["rho"] * sigma * eta, eta**2)
        return np.concatenate([values["a"], values["b"]], axis=-1), noise

    def ordered(self) -> Self:
        if self.a >= self.b:
            return self
        exchanged = {"a": self.b, "sigma": self.eta, "b": self.a, "eta": self.sigma}
        return self.of({**exchanged, "rho": self.rho}, self.steps)

    def cautions(self, fitted: bool) -> Iterator[str]:
        yield from super().cautions(fitted)
        if fitted and abs(self.rho) > 0.99:
            yield (
                f"rho is within 0.01 of {round(self.rho)}, so in effect one source of noise is left"
            )
