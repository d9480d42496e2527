"""What a job says of its other currencies' models, and of what joins them."""

from collections.abc import Mapping
from dataclasses import dataclass

from g2risk.arrays import Floats
from g2risk.calibration.settings import Calibration
from g2risk.market.snapshot import Market
from g2risk.models.fx import FxParameters, FxVolatility
from g2risk.models.gaussian import GaussianModel
from g2risk.models.parameters import ModelChoice


@dataclass(frozen=True)
class CurrencyChoice:
    """One currency's model, and what it is fitted to."""

    model: ModelChoice
    calibration: Calibration | None


@dataclass(frozen=True)
class FxChoice:
    """The models of a job's [currencies], with its `correlations`."""

    currencies: Mapping[str, CurrencyChoice]  # all but the base
    volatilities: tuple[FxVolatility, ...]  # of each of the market's pairs
    correlations: Floats  # (drivers, drivers)

    def parameters(self, market: Market, models: Mapping[str, GaussianModel]) -> FxParameters:
        """On the market's date, given each currency's model."""
        return FxParameters(self.volatilities, self.correlations)
