"""The two-factor Gaussian model G2++."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from g2risk.arrays import Floats
from g2risk.models.gaussian import GaussianParameters
from g2risk.models.parameters import CORRELATION, Meaning, Values, speed, volatility


@dataclass(frozen=True)
class G2pp(GaussianParameters):
    """r = x + y + phi(t), dx = -a x dt + sigma dW1, dy = -b y dt + eta dW2, dW1 dW2 = rho dt."""

    a: float
    sigma: float | tuple[float, ...]
    b: float
    eta: float | tuple[float, ...]
    rho: float

    kind: ClassVar[str] = "g2++"
    factor_names: ClassVar[tuple[str, ...]] = ("x", "y")
    meanings: ClassVar[dict[str, Meaning]] = {
        "a": speed("mean reversion of x", 0.5),
        "sigma": volatility("volatility of x"),
        "b": speed("mean reversion of y", 0.05),
        "eta": volatility("volatility of y"),
        "rho": CORRELATION,
    }

    @staticmethod
    def dynamics(values: Values) -> tuple[Floats, Floats]:
        sigma, eta = values["sigma"], values["eta"]
        cross = values["rho"] * sigma * eta
        noise = np.stack([sigma**2, cross, cross, eta**2], axis=-1).reshape(*cross.shape, 2, 2)
        return np.concatenate([values["a"], values["b"]], axis=-1), noise

    def ordered(self) -> Self:
        if self.a >= self.b:
            return self
        return replace(self, a=self.b, sigma=self.eta, b=self.a, eta=self.sigma)

    def cautions(self, fitted: bool) -> Iterator[str]:
        if fitted and abs(self.rho) > 0.99:
            yield (
                f"rho is within 0.01 of {round(self.rho)}, so in effect one source of noise is left"
            )
