"""Values in several currencies along the paths of the joint state.

A currency's own flows are a function of its own state, so its valuers are those of a job with one
currency. Their values are then converted at each path's exchange rate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.matrices import places_of
from g2risk.models.affine import Draws
from g2risk.models.joint import JointModel
from g2risk.numerics.compiled import kernel
from g2risk.numerics.lanes import LANES, load, store
from g2risk.pricing.fx.kernels import Points
from g2risk.pricing.fx.pricer import FxPricer
from g2risk.pricing.paths.pricer import PathValuer, summed_values
from g2risk.pricing.paths.states import SampledStates


@dataclass(frozen=True)
class CurrencyValuers:
    """What values the flows of one currency, in its own units."""

    currency: str
    valuers: Sequence[PathValuer]
    rows_by_day: Sequence[Ints]  # that they value, among all the rows

    def days_needed(self, step: int) -> Ints:
        return np.concatenate([valuer.days_needed(step) for valuer in self.valuers])


@dataclass(frozen=True)
class JointProgress:
    by_currency: Sequence[list[object]]  # that of each valuer
    settled: Floats  # see `Events.settle`


@dataclass(frozen=True)
class JointValuer:
    """The `PathValuer` of flows in every currency, and of FX claims, in the base currency."""

    model: JointModel
    row_count: int
    days: Ints
    rows_by_day: Sequence[Ints]
    by_currency: Sequence[CurrencyValuers]
    fx: FxPricer | None

    def days_needed(self, step: int) -> Ints:
        days = [own.days_needed(step) for own in self.by_currency]
        if self.fx:
            days.append(self.fx.events.day[self._new_events(self.fx, step)])
        return np.concatenate([np.empty(0, np.int64), *days])

    def _new_events(self, fx: FxPricer, step: int) -> Ints:
        first = int(self.days[step - 1]) + 1 if step else 0
        return fx.events.between(first, int(self.days[step]) + 1, needed_on=int(self.days[step]))

    def start(self, blocks: Sequence[Draws]) -> JointProgress:
        slot_count = self.fx.events.slot_count(margin=0) if self.fx else 0
        return JointProgress(
            by_currency=[[each.start(blocks) for each in own.valuers] for own in self.by_currency],
            settled=np.empty((slot_count, sum(draws.size for draws in blocks))),
        )

    def advance(self, step: int, progress: JointProgress, sampled: SampledStates) -> Floats:
        rows = self.rows_by_day[step]
        places = places_of(rows, self.row_count)
        out = np.zeros((len(rows), 1, sampled.path_count))
        for own, its_progress in zip(self.by_currency, progress.by_currency, strict=True):
            days = np.union1d(own.days_needed(step), self.days[step])
            states = sampled.states[
                sampled.days.searchsorted(days), self.model.own_states[own.currency]
            ]
            values = summed_values(own.valuers, step, its_progress, SampledStates(days, states))
            rates = self.model.exchange_rate(own.currency, sampled.states[-1:])
            add_converted(values[:, None], rates, places[own.rows_by_day[step]], out)
        if self.fx:
            self.fx.events.settle(self._new_events(self.fx, step), sampled.on_day, progress.settled)
            day, only = self.days[[step]], np.zeros(1, np.int64)
            self.fx.on(day, places)(
                sampled.states[-1:], progress.settled, Points(day, only, only), out
            )
        return out[:, 0]


def add_converted(values: Floats, rates: Floats, places: Ints, out: Floats) -> None:
    """Add `values` (rows, days, points) times `rates` (days, points) to those places of `out`."""
    _add_converted(np.ascontiguousarray(values), np.ascontiguousarray(rates), places, out)


@kernel
def _add_converted(values: Floats, rates: Floats, places: Ints, out: Floats) -> None:
    _, day_count, count = values.shape
    for row, its_place in enumerate(places):
        for day in range(day_count):
            for point in range(0, count, LANES):
                left = count - point
                converted = load(values, (row, day, point), left) * load(rates, (day, point), left)
                place = its_place, day, point
                store(out, place, left, load(out, place, left) + converted)
