"""The distribution of some rows' P&L at one horizon, in one currency.

A row's P&L is integrated over the shock if that is all that it depends on. If it also depends on
the way there, through the events of `path_pnl`, its paths are sampled.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.conventions.dates import Tenor
from g2risk.measures.distant_options import ReducedFlows, on_grid
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.path_pnl import PathPnl, RestPnl, event_pnl, rest_pnl, rows_with_events
from g2risk.measures.pnl import LONGEST_SHOCK, Pnl, pnl_by_horizon
from g2risk.numerics.sampled_tails import (
    NormalFunction,
    RandomNormals,
    SampledTails,
    sampled_tails,
    trial_normals,
)
from g2risk.numerics.tails import Tail, integration_axes, tails, worst_shocks
from g2risk.scenarios.horizon_paths import normals_per_day

_NEGLIGIBLE_EFFECT = 1e-3  # of the VaR: the most that the grid may leave out, of linear events
_LEAST_SAMPLED_ERROR = 3e-4  # of the ES: for interpolation, and a square-root model's daily steps

RowTails = Sequence[Tail] | SampledTails  # at each level


@dataclass(frozen=True)
class RowRisk:
    """One row's tails, and its figures (levels,)."""

    tails: RowTails
    var: Floats
    es: Floats
    var_error: Floats
    es_error: Floats


@dataclass(frozen=True)
class Distribution:
    """The P&L of some rows at one horizon. Each form of it is computed when it is first needed."""

    reduced: ReducedFlows
    environment: PricingEnvironment

    @property
    def flows(self) -> ResolvedFlows:
        """All but the distant options."""
        return self.reduced.flows

    @property
    def horizon(self) -> Tenor:
        return self.reduced.horizon

    @cached_property
    def axes(self) -> tuple[Floats, Floats]:
        return integration_axes(self.environment.model.layout.factor_count)

    @cached_property
    def pnl(self) -> Pnl:
        return next(pnl_by_horizon(self.flows, self.environment, (self.horizon,), LONGEST_SHOCK))

    @cached_property
    def shock_grid(self) -> Floats:
        """(rows, eps1, eps2) for the shocks of the group `shocks`, which know no trading days."""
        return self.pnl.on_fine_grid(*self.axes) + on_grid(self.reduced.shock_series, *self.axes)

    @cached_property
    def grid(self) -> Floats:
        """(rows, eps1, eps2) for shocks with the variance that VaR gives the horizon."""
        moves = self.environment.moves_until(self.horizon)
        if moves is self.environment.model:
            return self.shock_grid
        distant = on_grid(self.reduced.series, *self.axes)
        return self.pnl.moving_as(moves).on_fine_grid(*self.axes) + distant

    @cached_property
    def rest(self) -> RestPnl:
        return rest_pnl(self.reduced, self.environment)

    @cached_property
    def normals(self) -> RandomNormals:
        return RandomNormals(normals_per_day(self.environment.model))

    @cached_property
    def residual_sizes(self) -> Floats:
        """(rows,) the root mean square of the P&L that the grid leaves out. For a row with an
        option's event it is infinite, since a small sample could miss that."""
        day = int(self.environment.days_to((self.horizon,))[0])
        has_linear_event, has_option_event = rows_with_events(self.flows, day)
        sizes = np.zeros(self.flows.row_count)
        if np.any(has_linear_event & ~has_option_event):
            events = event_pnl(self.flows, self.environment, self.horizon, with_options=False)
            normals = trial_normals(events.paths.normal_days, self.normals.per_key)
            sizes = np.sqrt(np.mean(events.residuals(normals) ** 2, axis=1)) * has_linear_event
        return np.where(has_option_event, np.inf, sizes)

    def of_row(self, row: int, levels: tuple[float, ...]) -> RowRisk:
        residual = self.residual_sizes[row]
        if np.isfinite(residual):
            risk = _integrated(self.grid[row], *self.axes, levels)
            # Noise of variance s^2 moves an exponential tail by s^2 / 2 over its scale, ES - VaR.
            # The half is left out, since the noise is larger in some shocks than in others.
            effect = residual**2 / np.maximum(risk.es - risk.var, 1e-100)
            if np.all(effect <= _NEGLIGIBLE_EFFECT * np.abs(risk.var)):
                return _with_error_at_least(risk, effect)
        return self._sampled(row, levels)

    def _sampled(self, row: int, levels: tuple[float, ...]) -> RowRisk:
        rows = np.array([row])
        flows = self.flows.select(rows)
        return sampled_risk(self._on_paths(flows, self.rest.of_rows(rows)), levels)

    def _on_paths(self, flows: ResolvedFlows, rest: RestPnl) -> NormalFunction:
        events = event_pnl(flows, self.environment, self.horizon)
        return NormalFunction(PathPnl(events, rest), events.paths.normal_days, self.normals)

    def mean_losses(self, row_tails: RowTails) -> Floats:
        """(rows, levels) over the tails of any row."""
        if isinstance(row_tails, SampledTails):
            return row_tails.mean_losses(self._on_paths(self.flows, self.rest))
        return np.transpose([tail.mean_loss(self.grid) for tail in row_tails])

    def worst_shocks(self, levels: tuple[float, ...]) -> Floats:
        """(3, rows, levels) the loss, eps1 and eps2 of each row's worst shock."""
        return worst_shocks(self.shock_grid, *self.axes, levels)


def sampled_risk(pnl: NormalFunction, levels: tuple[float, ...]) -> RowRisk:
    """Of a P&L with one row."""
    sampled = sampled_tails(pnl, levels)
    risk = RowRisk(sampled, sampled.var, sampled.es, sampled.var_error, sampled.es_error)
    return _with_error_at_least(risk, _LEAST_SAMPLED_ERROR * np.abs(sampled.es))


def _integrated(pnl: Floats, eps1: Floats, eps2: Floats, levels: tuple[float, ...]) -> RowRisk:
    """From the P&L (eps1, eps2). The errors are the changes on a grid half as fine."""
    fine_tails = tails(pnl, eps1, eps2, levels)
    var, es = _var_and_es(pnl, fine_tails)
    coarse_pnl = pnl[::2, ::2]
    coarse_var, coarse_es = _var_and_es(coarse_pnl, tails(coarse_pnl, eps1[::2], eps2[::2], levels))
    return RowRisk(fine_tails, var, es, np.abs(var - coarse_var), np.abs(es - coarse_es))


def _var_and_es(pnl: Floats, by_level: Sequence[Tail]) -> Floats:
    """(2, levels)."""
    return np.transpose([[tail.var, tail.mean_loss(pnl[None])[0]] for tail in by_level])


def _with_error_at_least(risk: RowRisk, error: Floats) -> RowRisk:
    var_error, es_error = np.maximum([risk.var_error, risk.es_error], error)
    return replace(risk, var_error=var_error, es_error=es_error)
