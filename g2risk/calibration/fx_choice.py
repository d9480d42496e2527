"""What a job says of its other currencies' models, and of what joins them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.calibration.correlation_history import EstimatedCorrelations
from g2risk.calibration.correlations import StatedCorrelations, own_blocks
from g2risk.calibration.fx_volatility import FxQuotes, PairModel, bootstrap
from g2risk.calibration.settings import Calibration
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.market.curves import FlatCurve
from g2risk.market.fx import ExchangeRates
from g2risk.market.history import YieldHistory
from g2risk.models.fx import FxParameters, FxVolatility, driver_names
from g2risk.models.gaussian import GaussianModel, GaussianParameters
from g2risk.models.joint import JointModel
from g2risk.models.parameters import ModelChoice, Parameters


@dataclass(frozen=True)
class CurrencyChoice:
    """One currency's model, and what it is fitted to."""

    model: ModelChoice
    calibration: Calibration | None
    # How far back its own curves are looked at, by the job's key; and the dates within that reach.
    windows: Mapping[str, Tenor] = field(default_factory=dict)
    history_dates: Ints = field(default_factory=lambda: np.empty(0, np.int64))


@dataclass(frozen=True)
class FxChoice:
    """The models of a job's [currencies], with its `correlations`."""

    currencies: Mapping[str, CurrencyChoice]  # all but the base
    volatilities: Mapping[Pair, FxVolatility | FxQuotes]  # of each of the market's pairs, in order
    correlations: StatedCorrelations | EstimatedCorrelations

    @property
    def quotes(self) -> dict[Pair, FxQuotes]:
        """Of the pairs whose volatility is fitted."""
        return {pair: own for pair, own in self.volatilities.items() if isinstance(own, FxQuotes)}

    @property
    def estimation(self) -> EstimatedCorrelations | None:
        return self.correlations if isinstance(self.correlations, EstimatedCorrelations) else None

    def drivers(self, base: str, of_base: ModelChoice) -> list[str]:
        """Given the base currency and its model."""
        models = {base: of_base} | {name: own.model for name, own in self.currencies.items()}
        factor_names: dict[str, Sequence[str]] = {
            name: model.family.factor_names for name, model in models.items()
        }
        return driver_names(factor_names, list(self.volatilities))

    def correlation_warnings(self, parameters: Mapping[str, Parameters], used: Floats) -> list[str]:
        """How far the matrix that was used, with each currency's parameters, is from the file's."""
        if not isinstance(self.correlations, StatedCorrelations):
            return []
        models = {
            currency: own.fitted_to(FlatCurve(0.0))
            for currency, own in parameters.items()
            if isinstance(own, GaussianParameters)
        }
        own = own_blocks(models, len(self.volatilities))
        return self.correlations.move_warnings(used, self._drivers_of(models), own)

    def _drivers_of(self, models: Mapping[str, GaussianModel]) -> list[str]:
        factor_names = {name: model.layout.factor_names for name, model in models.items()}
        return driver_names(factor_names, list(self.volatilities))

    def parameters(
        self,
        as_of: int,
        rates: ExchangeRates,
        models: Mapping[str, GaussianModel],
        calendar: Calendar,
        yields: Mapping[str, YieldHistory],
    ) -> FxParameters:
        """On one date, given each currency's model. `yields` are by currency, at the tenors of the
        `estimation` if there is one."""
        if isinstance(self.correlations, EstimatedCorrelations):
            correlations = self.correlations.on(as_of, models, yields, rates)
        else:
            own = own_blocks(models, len(rates.pairs))
            correlations = self.correlations.completed(self._drivers_of(models), own)

        unfitted = JointModel(models, rates, FxParameters((), correlations))
        volatilities = tuple(
            bootstrap(given, PairModel.of(unfitted, pair), as_of, calendar)
            if isinstance(given, FxQuotes)
            else given
            for pair, given in self.volatilities.items()
        )
        return FxParameters(volatilities, correlations)
