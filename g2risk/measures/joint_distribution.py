"""The distribution of some rows' P&L at one horizon, when all currencies and exchange rates move.

With X a currency's price in the base one, V the value of the flows in it, and P their own P&L,

    P&L = sum over currencies of X(horizon) (V + P) - X(0) V,  plus that of the FX claims.

Each P is that of `path_pnl`, on the currency's own part of the joint paths. Cash that is paid on
the way stays in its currency. The state is too large for a grid, so the tails are sampled.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.cashflows.currencies import MultiCurrencyFlows
from g2risk.conventions.dates import Tenor
from g2risk.measures.currencies import currency_parts
from g2risk.measures.distant_options import ReducedFlows, reduce_flows, total_of
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.fx_shocks import fx_shock_pnl
from g2risk.measures.path_pnl import EventPnl, RestPnl, event_pnl
from g2risk.measures.pnl_distribution import Distribution, RowRisk, RowTails, sampled_risk
from g2risk.models.joint import JointModel
from g2risk.numerics.sampled_tails import NormalFunction, RandomNormals, SampledTails
from g2risk.numerics.tails import worst_shocks
from g2risk.pricing.fx.pricer import FxAtHorizon, claims_of, fx_at_horizon
from g2risk.pricing.fx.today import fx_values_in_base
from g2risk.pricing.today import values_today
from g2risk.scenarios.horizon_paths import HorizonPaths, horizon_paths


@dataclass(frozen=True)
class ReducedJointFlows:
    """Some rows as seen from one horizon. Each mapping is by currency, in its own units."""

    reduced: Mapping[str, ReducedFlows]
    values: Mapping[str, Floats]  # (rows,) today, without the FX claims
    is_held: Mapping[str, Bools]  # (rows,) whether there are any flows
    is_total: bool = False

    @property
    def flows(self) -> MultiCurrencyFlows:
        """All but the distant options."""
        return MultiCurrencyFlows({name: own.flows for name, own in self.reduced.items()})

    @property
    def horizon(self) -> Tenor:
        return next(iter(self.reduced.values())).horizon


def reduce_joint_flows(
    flows: MultiCurrencyFlows, environment: PricingEnvironment, horizon: Tenor
) -> ReducedJointFlows:
    parts = {part.currency: part for part in currency_parts(flows, environment)}
    return ReducedJointFlows(
        reduced={
            name: reduce_flows(own.flows, own.environment, horizon) for name, own in parts.items()
        },
        values={
            name: values_today(own.flows, own.environment.model, environment.pricing)
            for name, own in parts.items()
        },
        is_held={name: own.flows.last_days() > 0 for name, own in parts.items()},
    )


def joint_total_of(runs: Sequence[ReducedJointFlows]) -> ReducedJointFlows:
    """As `total_of`."""
    currencies = runs[0].reduced
    return ReducedJointFlows(
        reduced={name: total_of([run.reduced[name] for run in runs]) for name in currencies},
        values={
            name: np.array([sum(run.values[name].sum() for run in runs)]) for name in currencies
        },
        is_held={
            name: np.array([any(run.is_held[name].any() for run in runs)]) for name in currencies
        },
        is_total=True,
    )


@dataclass(frozen=True)
class _CurrencyPnl:
    """Some rows' flows in one currency."""

    currency: str
    events: EventPnl
    rest: RestPnl
    value_today: Floats  # (rows, 1)


@dataclass(frozen=True)
class _JointPnl:
    """The P&L (rows, points), as a function of the normals of `paths`."""

    model: JointModel
    row_count: int
    days: Ints
    paths: HorizonPaths  # on those days
    by_currency: Sequence[_CurrencyPnl]
    fx: FxAtHorizon | None
    fx_today: Floats  # (rows, 1)

    def __call__(self, normals: Floats) -> Floats:
        model = self.model
        states = self.paths.states(normals)
        pnl = np.zeros((self.row_count, states.shape[-1]))
        for own in self.by_currency:
            own_states = states[
                self.days.searchsorted(own.events.days), model.own_states[own.currency]
            ]
            own_pnl = own.events(own_states) + own.rest(own.events.drivers(own_states))
            rate = model.exchange_rate(own.currency, states[-1])
            spot = model.rates.rate(own.currency, model.currencies[0])
            pnl += rate * own_pnl + (rate - spot) * own.value_today
        if self.fx:
            pnl += self.fx(states[self.days.searchsorted(self.fx.days)]) - self.fx_today
        return pnl


@dataclass(frozen=True)
class JointDistribution:
    """As `Distribution`, in the base currency."""

    reduced: ReducedJointFlows
    environment: PricingEnvironment

    @property
    def _model(self) -> JointModel:
        assert self.environment.joint is not None
        return self.environment.joint

    @cached_property
    def _flows(self) -> MultiCurrencyFlows:
        return self.reduced.flows

    @cached_property
    def _day(self) -> int:
        return int(self.environment.days_to((self.reduced.horizon,))[0])

    @cached_property
    def _by_currency(self) -> dict[str, Distribution]:
        return {
            currency: Distribution(own, self.environment.of_currency(currency))
            for currency, own in self.reduced.reduced.items()
        }

    @cached_property
    def _normals(self) -> RandomNormals:
        return RandomNormals(self._model.size)

    @cached_property
    def _moves(self) -> JointModel:
        return self.environment.joint_moves_until(self.reduced.horizon)

    def of_row(self, row: int, levels: tuple[float, ...]) -> RowRisk:
        """A row that is wholly in the base currency has the figures of a job with no other. The
        total never does, since every row is valued in its tails."""
        rows = np.array([row])
        flows = self._flows.select(rows)
        base, *others = self._model.currencies
        is_abroad = claims_of(flows) or any(self.reduced.is_held[name][row] for name in others)
        if is_abroad or self.reduced.is_total:
            return sampled_risk(self._on_paths(flows, rows), levels)
        return self._by_currency[base].of_row(row, levels)

    def mean_losses(self, row_tails: RowTails) -> Floats:
        """(rows, levels) over the tails of the total."""
        assert isinstance(row_tails, SampledTails)
        return row_tails.mean_losses(self._on_paths(self._flows, np.arange(self._flows.row_count)))

    def _on_paths(self, flows: MultiCurrencyFlows, rows: Ints) -> NormalFunction:
        """`flows` are those of the `rows`."""
        model = self._model
        by_currency = [
            _CurrencyPnl(
                currency=currency,
                events=event_pnl(flows.by_currency[currency], own.environment, own.horizon),
                rest=own.rest.of_rows(rows),
                value_today=self.reduced.values[currency][rows, None],
            )
            for currency, own in self._by_currency.items()
            if self.reduced.is_held[currency][rows].any()
        ]
        needed = [np.array([0, self._day]), *(own.events.days for own in by_currency)]
        fx = None
        fx_today: Floats = np.zeros((len(rows), 1))
        if claims := claims_of(flows):
            fx = fx_at_horizon(claims, model, self._day)
            fx_today = fx_values_in_base(claims, model)[:, None]
            needed.append(fx.days)
        days = np.unique(np.concatenate(needed))
        paths = horizon_paths(self._moves, days)
        pnl = _JointPnl(model, len(rows), days, paths, by_currency, fx, fx_today)
        return NormalFunction(pnl, paths.normal_days, self._normals)

    def worst_shocks(self, levels: tuple[float, ...]) -> Floats:
        """(3, currencies, rows, levels), each on its currency's grid of the group `shocks`."""
        by_currency = []
        for currency, own in self._by_currency.items():
            grid = self.environment.market.exchange_rate(currency) * own.shock_grid
            if fx_pnl := fx_shock_pnl(self._flows, self.environment, currency, self._day):
                grid += fx_pnl.on_fine_grid(*own.axes)
            by_currency.append(worst_shocks(grid, *own.axes, levels))
        return np.stack(by_currency, axis=1)
