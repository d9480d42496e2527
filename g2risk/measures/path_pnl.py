"""The P&L of some rows at one horizon, as a function of the whole path up to it.

An *event* is a fixing, an exercise day or overnight compounding, up to the horizon. Flows with an
event are valued on each path. The rest depend on the horizon's factors alone, and are read off the
integration grid.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, spans, take
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.periods import RatePeriods
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.measures.distant_options import ReducedFlows, on_grid
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.pnl import LONGEST_SHOCK, pnl_by_horizon
from g2risk.models.affine import Model
from g2risk.numerics.tails import integration_axes
from g2risk.pricing.linear.direct import history_today, sampled_history
from g2risk.pricing.linear.on_paths import ClaimsUnderWay, claims_under_way
from g2risk.pricing.linear.today import claim_values
from g2risk.pricing.options.on_day import OptionsOnDay, options_on_day
from g2risk.pricing.options.pricer import option_pricer
from g2risk.scenarios.horizon_paths import HorizonPaths, horizon_paths


def _has_event(periods: RatePeriods, overnight: Bools, last_day: int) -> Bools:
    """(periods,) whether each fixes or compounds after today, and begins to by `last_day`."""
    return (periods.fixing <= last_day) & (overnight | (periods.fixing > 0))


def _events(flows: ResolvedFlows, last_day: int) -> tuple[Bools, Bools, Bools]:
    """Which periods, optionlets and rights have an event by `last_day`."""
    exercises = flows.rights.exercises
    # Today's exercise is known, but what it delivers may fix later.
    is_due = (exercises.day <= last_day) & ((exercises.day > 0) | exercises.physical)
    return (
        _has_event(flows.linear.periods, flows.linear.overnight, last_day),
        _has_event(flows.optionlets, flows.overnight_optionlets, last_day),
        np.isin(np.arange(flows.rights.count), exercises.right[is_due]),
    )


def rows_with_events(flows: ResolvedFlows, horizon: int) -> tuple[Bools, Bools]:
    """(rows,) whether linear flows, and whether options, have an event before the day `horizon`."""
    periods, optionlets, rights = _events(flows, horizon - 1)
    of_options = abs(flows.optionlet_weights) @ optionlets + abs(flows.rights.weights) @ rights
    return abs(flows.linear.floating) @ periods > 0, of_options > 0


def _only(flows: ResolvedFlows, periods: Bools, optionlets: Bools, rights: Bools) -> ResolvedFlows:
    """With only these periods, optionlets and rights."""
    linear = flows.linear
    kept = replace(
        linear, periods=take(linear.periods, periods), floating=linear.floating[:, periods]
    )
    return replace(flows.with_options(optionlets, rights), linear=kept)


@dataclass(frozen=True)
class EventPnl:
    """The P&L of the flows that have an event. It is made by `event_pnl`."""

    claims: ClaimsUnderWay
    options: OptionsOnDay | None
    value_today: Floats  # (rows, 1)
    moves: Model  # that the states follow
    days: Ints  # 0, the days of the events, and the horizon
    paths: HorizonPaths  # on those days

    def __call__(self, states: Floats) -> Floats:
        """(rows, points), given the states (days, state, points)."""
        pnl = self.claims(states) - self.value_today
        if self.options is None:
            return pnl
        for points in spans(pnl.shape[1], self.options.points_at_once):
            pnl[:, points] += self.options(sampled_history(self.days, states[..., points]))
        return pnl

    @cached_property
    def _mean_at_horizon(self) -> Floats:
        return self.moves.mean_state(self.days[-1] / DAYS_PER_YEAR)[self.moves.layout.factors, None]

    @cached_property
    def _to_drivers(self) -> Floats:
        time = self.days[-1:] / DAYS_PER_YEAR
        return np.linalg.pinv(
            self.moves.shock_response(time[0], time)[0, self.moves.layout.factors]
        )

    def drivers(self, states: Floats) -> Floats:
        """The `Model.shock_drivers` (2, points) of the shock at which each path ends."""
        return self._to_drivers @ (states[-1, self.moves.layout.factors] - self._mean_at_horizon)

    def residuals(self, normals: Floats) -> Floats:
        """(rows, points) the P&L on each path, less that on the mean path to the same shock."""
        states = self.paths.states(normals)
        times = self.days / DAYS_PER_YEAR
        mean_states = self.moves.shock_response(times[-1], times) @ self.drivers(states)
        mean_states += self.moves.mean_state(times)[..., None]
        return self(states) - self(mean_states)


def event_pnl(
    flows: ResolvedFlows, environment: PricingEnvironment, horizon: Tenor, with_options: bool = True
) -> EventPnl:
    """Known payments have no event: they are left to `rest_pnl`."""
    model = environment.model
    day = int(environment.days_to((horizon,))[0])
    periods, optionlets, rights = _events(flows, day)
    flows = _only(flows, periods, optionlets & with_options, rights & with_options)
    linear = flows.linear
    _, period_values = claim_values(linear, model.curve)
    value_today = (linear.floating @ period_values)[:, None]
    event_days = [_event_days(linear.periods, linear.overnight)]

    options = None
    if flows.has_options:
        pricer = option_pricer(flows, model, environment.pricing)
        value_today = value_today + options_on_day(pricer, 0)(history_today(model))
        options = options_on_day(pricer, day, with_cash=True)
        event_days += [
            _event_days(flows.optionlets, flows.overnight_optionlets),
            _event_days(options.delivered.periods, options.delivered.overnight),
            flows.rights.exercises.day,
        ]
    days = np.union1d(np.clip(np.concatenate(event_days), 0, day), [0, day])
    moves = environment.moves_until(horizon)
    return EventPnl(
        claims=claims_under_way(linear, model, days),
        moves=moves,
        options=options,
        value_today=value_today,
        days=days,
        paths=horizon_paths(moves, days),
    )


def _event_days(periods: RatePeriods, overnight: Bools) -> Ints:
    return np.append(periods.fixing, periods.end[overnight])


@dataclass(frozen=True)
class RestPnl:
    """The P&L of the flows that have no event. It is made by `rest_pnl`."""

    grid: Floats  # (rows, eps1, eps2) on `integration_axes`
    axes: tuple[Floats, Floats]  # their drivers

    def of_rows(self, rows: Ints) -> "RestPnl":
        """Some increasing rows."""
        return self if len(rows) == len(self.grid) else replace(self, grid=self.grid[rows])

    def __call__(self, drivers: Floats) -> Floats:
        """(rows, points), by linear interpolation in the drivers (2, points)."""
        from scipy.ndimage import map_coordinates

        cells = [
            np.interp(along_axis, axis, np.arange(len(axis)))
            for along_axis, axis in zip(drivers, self.axes, strict=True)
        ]
        return np.array([map_coordinates(row, cells, order=1, mode="nearest") for row in self.grid])


def rest_pnl(reduced: ReducedFlows, environment: PricingEnvironment) -> RestPnl:
    flows = reduced.flows
    horizon = reduced.horizon
    periods, optionlets, rights = _events(flows, int(environment.days_to((horizon,))[0]))
    rest = _only(flows, ~periods, ~optionlets, ~rights)
    pnl = next(pnl_by_horizon(rest, environment, (horizon,), LONGEST_SHOCK))
    pnl = pnl.moving_as(environment.moves_until(horizon))
    eps1, eps2 = integration_axes(environment.model.layout.factor_count)
    grid = pnl.on_fine_grid(eps1, eps2) + on_grid(reduced.series, eps1, eps2)
    return RestPnl(grid, pnl.drivers(eps1, eps2))


@dataclass(frozen=True)
class PathPnl:
    """The whole P&L, as a function of the normals of `events.paths`."""

    events: EventPnl
    rest: RestPnl

    def __call__(self, normals: Floats) -> Floats:
        """(rows, points), given the normals (days, per day, points)."""
        states = self.events.paths.states(normals)
        return self.events(states) + self.rest(self.events.drivers(states))
