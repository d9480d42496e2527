"""The two-factor Gaussian model G2++."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.models.gaussian import GaussianModel

_MAX_VOLATILITY = 0.25
_MAX_SPEED = 100


@dataclass(frozen=True)
class G2pp:
    """r = x + y + phi(t), dx = -a x dt + sigma dW1, dy = -b y dt + eta dW2, dW1 dW2 = rho dt."""

    a: float
    sigma: float
    b: float
    eta: float
    rho: float

    kind: ClassVar[str] = "g2++"
    factor_names: ClassVar[tuple[str, ...]] = ("x", "y")
    units: ClassVar[dict[str, tuple[str, str]]] = {
        "a": ("mean reversion of x", "1/year"),
        "sigma": ("volatility of x", "1/year^1.5"),
        "b": ("mean reversion of y", "1/year"),
        "eta": ("volatility of y", "1/year^1.5"),
        "rho": ("correlation of the factors' noise", "1"),
    }

    def __post_init__(self) -> None:
        problems = [
            f"{name} = {value}: a mean reversion lies between 0 and {_MAX_SPEED}"
            for name, value in (("a", self.a), ("b", self.b))
            if not 0 <= value <= _MAX_SPEED
        ]
        problems += [
            f"{name} = {value}: a volatility lies between 0 and {_MAX_VOLATILITY} (100 bp is 0.01)"
            for name, value in (("sigma", self.sigma), ("eta", self.eta))
            if not 0 <= value <= _MAX_VOLATILITY
        ]
        if not -1 <= self.rho <= 1:
            problems.append(f"rho = {self.rho}: a correlation lies between -1 and 1")
        if problems:
            raise InputError(*problems)

    def on(self, curve: Curve) -> GaussianModel:
        """The model with phi(t) chosen so that its bond prices today are those of `curve`."""
        cross = self.rho * self.sigma * self.eta
        noise = np.array([[self.sigma**2, cross], [cross, self.eta**2]])
        return GaussianModel(curve, np.array([self.a, self.b], float), noise)
