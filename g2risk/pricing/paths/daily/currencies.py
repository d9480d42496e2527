"""The value of flows in several currencies on any day, in the base currency.

Each currency has a `DailyPricer` of the rows that have flows in it, which sees only its own state.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows, own_rows
from g2risk.cashflows.matrices import places_of
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.kernels import Points
from g2risk.pricing.fx.pricer import FxPricer, claims_of, fx_pricer
from g2risk.pricing.paths.currencies import add_converted
from g2risk.pricing.paths.daily.pricer import DailyPricer, OneCurrencyValuer, daily_pricer
from g2risk.pricing.paths.daily.spans import LONGEST_SPAN, PathRuns, Span
from g2risk.pricing.paths.daily.valuer import SpanValuer, ValuesOnDays
from g2risk.pricing.settings import PricingSettings


@dataclass(frozen=True)
class _CurrencyPricer:
    currency: str
    rows: Ints  # among all the rows
    last_days: Ints  # of their flows in this currency
    pricer: DailyPricer


@dataclass(frozen=True)
class JointDailyPricer:
    """As `DailyPricer`, on spans of the joint state. It is made by `joint_daily_pricer`."""

    model: JointModel
    row_count: int
    by_currency: tuple[_CurrencyPricer, ...]
    fx: FxPricer | None
    look_back: int

    def run(self, spans: Iterable[Span]) -> Iterator[SpanValuer]:
        valuers: dict[str, OneCurrencyValuer] = {}
        slot_count = self.fx.events.slot_count(self.look_back + LONGEST_SPAN) if self.fx else 0
        settled = None
        for span in spans:
            valuers = {
                own.currency: own.pricer.in_span(
                    self._own_span(span, own), valuers.get(own.currency)
                )
                for own in self.by_currency
                if own.last_days.max() > span.first
            }
            if settled is None:
                settled = np.empty((slot_count, span.path_count))
            if self.fx:
                events = self.fx.events.between(span.first, span.stop, needed_on=span.first)
                self.fx.events.settle(events, span.on_day, settled)
            yield _JointValuer(span, self, valuers, settled)

    def _own_span(self, span: Span, own: _CurrencyPricer) -> Span:
        return replace(span, states=span.states[:, self.model.own_states[own.currency]])

    def event_days(self) -> Ints:
        days = [own.pricer.event_days() for own in self.by_currency]
        days.append(self.fx.events.day if self.fx else np.empty(0, np.int64))
        return np.unique(np.concatenate(days))


def joint_daily_pricer(
    flows: JobFlows,
    model: JointModel,
    pricing: PricingSettings,
    look_back: int = 0,
    runs_again: bool = False,
) -> JointDailyPricer:
    """The arguments are those of `daily_pricer`."""
    by_currency = []
    for currency, every_row in flows.by_currency.items():
        rows, own = own_rows(every_row)
        if rows.size:
            pricer = daily_pricer(own, model.models[currency], pricing, look_back, runs_again)
            by_currency.append(_CurrencyPricer(currency, rows, own.last_days(), pricer))
    claims = claims_of(flows)
    fx = fx_pricer(claims, model, int(flows.last_days().max())) if claims else None
    return JointDailyPricer(model, flows.row_count, tuple(by_currency), fx, look_back)


@dataclass(frozen=True)
class _JointValuer(SpanValuer):
    pricer: JointDailyPricer
    valuers: dict[str, OneCurrencyValuer]  # of the currencies that have flows left
    settled: Floats  # see `Events.settle`

    def on(self, days: Ints, rows: Ints) -> ValuesOnDays:
        pricer = self.pricer
        places = places_of(rows, pricer.row_count)
        by_currency = []
        for own in pricer.by_currency:
            live = np.flatnonzero((places[own.rows] >= 0) & (own.last_days > days[0]))
            if live.size:
                own_values = self.valuers[own.currency].on(days, live)
                by_currency.append((own.currency, own_values, places[own.rows[live]]))
        add_fx_values = pricer.fx.on(days, places) if pricer.fx else None

        def values(runs: PathRuns) -> Floats:
            out = np.zeros((len(rows), len(days), runs.count))
            for currency, own_values, own_places in by_currency:
                add_converted(own_values(runs), self._rates(currency, days, runs), own_places, out)
            if add_fx_values:
                points = Points(days, days - self.span.first, runs.first)
                add_fx_values(self.span.states, self.settled, points, out)
            return out

        return values

    def _rates(self, currency: str, days: Ints, runs: PathRuns) -> Floats:
        """(days, points)."""
        entry = self.pricer.model.log_rates.get(currency)
        if entry is None:
            return np.ones((len(days), runs.count))
        return self.span.exponential(entry, 1, days, runs)
