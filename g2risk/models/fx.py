"""What joins the currencies' models: the exchange rates' volatilities, and the correlations.

A *driver* is a source of noise: a factor of one currency's model, such as `USD.x`, or the log of a
pair as the job quotes it, such as `EURUSD`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.conventions.currencies import Pair


@dataclass(frozen=True)
class FxVolatility:
    """The instantaneous volatility of one pair's log, per root of a year."""

    values: tuple[float, ...]  # one more than the steps
    steps: tuple[float, ...] = ()  # the years at which it changes

    def after(self, times: Floats) -> Floats:
        """That which holds just after each of the times."""
        return np.array(self.values)[np.searchsorted(self.steps, times, side="right")]

    def with_variance_scaled(self, times: Floats, scales: Floats) -> "FxVolatility":
        """As `GaussianModel.with_noise_scaled`."""
        steps = np.union1d(self.steps, times)
        starts = np.append(0, steps)
        values = self.after(starts) * np.sqrt(scales[np.searchsorted(times, starts, side="right")])
        return FxVolatility(tuple(values.tolist()), tuple(steps.tolist()))


@dataclass(frozen=True)
class FxParameters:
    """All the parameters of a joint model that are no single currency's."""

    volatilities: tuple[FxVolatility, ...]  # of each of the market's pairs
    # (drivers, drivers). Between one currency's own factors, its model's takes their place.
    correlations: Floats


def driver_names(factor_names: Mapping[str, Sequence[str]], pairs: Sequence[Pair]) -> list[str]:
    """Each currency's factors, and then the pairs."""
    factors = [f"{currency}.{name}" for currency, names in factor_names.items() for name in names]
    return [*factors, *map(str, pairs)]
