"""The P&L of some rows at one horizon, as a function of the shock eps = (eps1, eps2)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from g2risk.arrays import Floats, spans
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.measures.environment import PricingEnvironment
from g2risk.models.affine import Model
from g2risk.numerics.exponential_sums import ExponentialSum, evaluate_in_pieces
from g2risk.numerics.measured_taylor import (
    Measurements,
    grid_points,
    local_series,
    measure,
    measured_expansion,
)
from g2risk.numerics.tails import INTEGRATION_RADIUS, adaptive_grid_values
from g2risk.numerics.taylor import (
    Expansion,
    grid_values,
    proven_expansion,
    sensitivity_scale,
    series,
    summed_series,
)
from g2risk.pricing.bermudan.induction import GRID_REACH
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.linear.direct import history_today, shocked_history
from g2risk.pricing.linear.shocked import pnl_in_drivers
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.options.on_day import OptionsOnDay, options_on_day
from g2risk.pricing.options.pricer import OptionPricer, option_pricer

LONGEST_SHOCK = INTEGRATION_RADIUS - 1  # that the option pricers are made ready for, for VaR

# How rough a computed value is, which limits the steps of a numerical expansion.
_CLOSED_FORM_NOISE = 2e-14  # of notional
_BERMUDAN_NOISE = 1e-9  # of notional
_ROUNDING_NOISE = 2e-15  # of gross value

_GRID_MARGIN = 3  # standard deviations of a Bermudan's grid beyond the longest shock


@dataclass(frozen=True)
class OptionPnl:
    """The options' part of the P&L, by full revaluation."""

    at_horizon: OptionsOnDay
    moves: Model  # that the shocked states follow
    value_today: Floats  # (rows, 1)

    @property
    def pricer(self) -> OptionPricer:
        return self.at_horizon.pricer

    def __call__(self, eps: Floats, frozen: bool = False) -> Floats:
        """(rows, points) at eps (2, points). If `frozen`, what is decided before the horizon is
        decided as at eps = 0, which leaves a smooth function with the same derivatives there."""
        history = partial(shocked_history, self.moves, self.at_horizon.day)
        deciding = history(np.zeros((2, 1))) if frozen else None
        values = [
            self.at_horizon(history(eps[:, points]), deciding)
            for points in spans(eps.shape[1], self.at_horizon.points_at_once)
        ]
        return np.hstack(values) - self.value_today

    def series(self, highest_order: int) -> Floats:
        """(rows, terms) Taylor coefficients at eps = 0."""
        flows = self.pricer.flows
        bermudan_notional = np.zeros(flows.rights.count)
        for right in self.pricer.bermudans:
            first_exercise = self.pricer.exercises_of(right).start
            bermudan_notional[right] = flows.rights.exercises.notional[first_exercise]
        closed_form_noise = _CLOSED_FORM_NOISE * flows.option_notionals()
        bermudan_noise = _BERMUDAN_NOISE * (abs(flows.rights.weights) @ bermudan_notional)
        noise = closed_form_noise + bermudan_noise
        return local_series(lambda eps: self(eps, frozen=True), noise, highest_order)

    def measured(self, eps1: Floats, eps2: Floats, highest_order: int) -> Measurements:
        return measure(self, self.series(highest_order), eps1, eps2)


@dataclass(frozen=True)
class Pnl:
    """The P&L of some rows from the as-of date to one horizon.

    Where the linear trades are exponentials of eps itself, their expansion is exact and its bounds
    are proven. Everything else is expanded numerically, with a measured error.
    """

    model: Model
    horizon: float  # years
    linear: ExponentialSum  # in the model's drivers
    options: OptionPnl | None
    linear_under: Callable[[Model], ExponentialSum]  # `linear`, if the states follow that model

    def moving_as(self, moves: Model) -> "Pnl":
        """With the same values in each state, but with the shocked states of the model `moves`."""
        if moves is self.model:
            return self
        options = self.options and replace(self.options, moves=moves)
        return replace(self, linear=self.linear_under(moves), options=options)

    @property
    def is_proven(self) -> bool:
        return self.options is None and self.model.shocks_are_linear

    def on_grid(self, eps1: Floats, eps2: Floats) -> Floats:
        """(rows, eps1, eps2)."""
        linear = grid_values(self.linear, *self.drivers(eps1, eps2))
        if self.options is None:
            return linear
        return linear + self.options(grid_points(eps1, eps2)).reshape(linear.shape)

    def on_fine_grid(self, eps1: Floats, eps2: Floats) -> Floats:
        """The same on `tails.integration_axes`, without computing each of its many points."""
        linear = summed_series(self.linear, *self.drivers(eps1, eps2))
        if self.options is None:
            return linear
        return linear + adaptive_grid_values(self.options, eps1, eps2)

    def sensitivities(self, highest_order: int) -> Floats:
        """(rows, terms); see `taylor.sensitivity_scale`."""
        coefficients = self._linear_series(highest_order)
        if self.options:
            coefficients = coefficients + self.options.series(highest_order)
        return coefficients * sensitivity_scale(highest_order)

    def expanded(
        self,
        eps1: Floats,
        eps2: Floats,
        orders: tuple[int, ...],
        others: Sequence[Measurements] = (),
    ) -> tuple[Floats, Expansion]:
        """The P&L (rows, eps1, eps2), and its expansion. The errors of its parts add.

        `others` are more options or claims of the same rows, which have been valued already.
        """
        measured = []
        if not self.model.shocks_are_linear:
            measured.append(measure(self._linear_at, self._linear_series(max(orders)), eps1, eps2))
        if self.options:
            measured.append(self.options.measured(eps1, eps2, max(orders)))
        measured += others

        grids = []
        expansions = []
        for measurements in measured:
            grid, expansion = measured_expansion(measurements, eps1, eps2, orders)
            grids.append(grid)
            expansions.append(expansion)
        if self.model.shocks_are_linear:
            grids.append(grid_values(self.linear, eps1, eps2))
            expansions.append(proven_expansion(self.linear, eps1, eps2, orders))
        total = Expansion(
            sensitivity=np.sum([term.sensitivity for term in expansions], axis=0),
            taylor=np.sum([term.taylor for term in expansions], axis=0),
            error_bound=np.sum([term.error_bound for term in expansions], axis=0),
            domain_bound=np.sum([term.domain_bound for term in expansions], axis=0),
        )
        return np.sum(grids, axis=0), total

    def drivers(self, eps1: Floats, eps2: Floats) -> tuple[Floats, Floats]:
        first = self.model.shock_drivers(self.horizon, 0, eps1)
        second = self.model.shock_drivers(self.horizon, 1, eps2)
        return first, second

    def _linear_at(self, eps: Floats) -> Floats:
        return evaluate_in_pieces(self.linear, np.array(self.drivers(*eps)))

    def _linear_series(self, highest_order: int) -> Floats:
        """(rows, terms) Taylor coefficients at eps = 0, exact if the model allows it."""
        if self.model.shocks_are_linear:
            return series(self.linear, highest_order)
        gross_value = abs(self.linear.weights) @ np.exp(self.linear.log_scale)
        return local_series(self._linear_at, _ROUNDING_NOISE * gross_value, highest_order)


def option_pnl_by_horizon(
    flows: ResolvedFlows,
    environment: PricingEnvironment,
    horizons: tuple[Tenor, ...],
    longest_shock: float,
) -> Iterator[OptionPnl]:
    """Of flows that have options; see `pnl_by_horizon`."""
    model = environment.model
    reach = max(GRID_REACH, longest_shock + _GRID_MARGIN)
    pricer = option_pricer(flows, model, environment.pricing, reach=reach)
    value_today = options_on_day(pricer, 0)(history_today(model))
    for day in environment.days_to(horizons).tolist():
        yield OptionPnl(options_on_day(pricer, day, with_cash=True), model, value_today)


def pnl_by_horizon(
    flows: ResolvedFlows,
    environment: PricingEnvironment,
    horizons: tuple[Tenor, ...],
    longest_shock: float,
) -> Iterator[Pnl]:
    """`longest_shock` is the greatest length of an eps that will be asked for."""
    model = environment.model
    option_pnls = option_pnl_by_horizon(flows, environment, horizons, longest_shock)
    linear_today = present_values(expected_flows(flows), model.curve)
    for day in environment.days_to(horizons).tolist():
        options = next(option_pnls) if flows.has_options else None
        linear_under = partial(pnl_in_drivers, expected_flows(flows, day), model, day, linear_today)
        yield Pnl(model, day / DAYS_PER_YEAR, linear_under(model), options, linear_under)
