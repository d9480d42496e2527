"""The value of resolved flows on any day, one span after another."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints, take
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.matrices import places_of
from g2risk.models.affine import Model
from g2risk.pricing.options.pricer import OptionPricer, option_pricer
from g2risk.pricing.paths.daily.credit import credit_values
from g2risk.pricing.paths.daily.delivered import AddValues, DailyDelivered, DeliveredSpan
from g2risk.pricing.paths.daily.linear import DailyLinear, LinearSpan, RowValues, daily_linear
from g2risk.pricing.paths.daily.nodes import USUAL_REACH, SpanNodes, node_count, span_nodes
from g2risk.pricing.paths.daily.optionlets import OvernightOptionlets, overnight_optionlets
from g2risk.pricing.paths.daily.spans import PathRuns, Span
from g2risk.pricing.paths.daily.tables import Lookup
from g2risk.pricing.paths.daily.undecided import Edge, Tier, tiers_of
from g2risk.pricing.paths.daily.valuer import SpanValuer
from g2risk.pricing.paths.holdings import Deliveries, none_taken, take_exercises
from g2risk.pricing.settings import PricingSettings


@dataclass(frozen=True)
class DailyPricer:
    """All that does not depend on the random numbers. It is made by `daily_pricer`."""

    flows: ResolvedFlows
    model: Model
    linear: DailyLinear
    options: OptionPricer | None
    tiers: tuple[Tier, ...]
    delivered: DailyDelivered | None
    node_count: int  # this and the next two are for `span_nodes`
    reach: int
    last_maturity: int

    def run(self, spans: Iterable[Span]) -> Iterator["OneCurrencyValuer"]:
        """The spans are those of `span_edges`, in order and on the same paths."""
        valuer = None
        for span in spans:
            valuer = self.in_span(span, valuer)
            yield valuer

    def in_span(self, span: Span, before: "OneCurrencyValuer | None") -> "OneCurrencyValuer":
        flows = self.flows
        nodes = span_nodes(self.model, span, self.node_count, self.reach, self.last_maturity)
        taken = before.taken if before else none_taken(flows.rights.count, span.path_count)
        if self.options:
            take_exercises(self.options, span.first, span.stop, span.on, taken)
        edges = before.edges if before else (None,) * len(self.tiers)
        by_tier = [tier.lookups(span, edge) for tier, edge in zip(self.tiers, edges, strict=True)]
        delivered = None
        if self.delivered:
            delivered = self.delivered.in_span(nodes, taken, before.delivered if before else None)
        return OneCurrencyValuer(
            pricer=self,
            span=span,
            nodes=nodes,
            linear=self.linear.in_span(
                nodes, np.arange(flows.row_count), before.linear if before else None
            ),
            taken=taken,
            lookups=tuple(lookup for lookups, _ in by_tier for lookup in lookups),
            edges=tuple(edge for _, edge in by_tier),
            delivered=delivered,
            compounding=overnight_optionlets(
                flows, self.model, span, before.compounding if before else None
            ),
        )

    def event_days(self) -> Ints:
        """The days whose states it needs besides those on which it values: fixings, the ends of
        overnight periods, and exercises."""
        flows = self.flows
        days = [flows.rights.exercises.day, flows.optionlets.fixing]
        days.append(flows.optionlets.end[flows.overnight_optionlets])
        for linear in (flows.linear, flows.rights.underlying):
            days += [linear.periods.fixing, linear.periods.end[linear.overnight]]
        return np.unique(np.concatenate(days))


def daily_pricer(
    flows: ResolvedFlows,
    model: Model,
    pricing: PricingSettings,
    look_back: int = 0,
    runs_again: bool = False,
) -> DailyPricer:
    """A day may be valued until a span begins more than `look_back` days after it. A pricer that
    `runs_again`, on other paths, keeps its options' tables, which saves time and takes memory."""
    on_term_rates = np.flatnonzero(~flows.overnight_optionlets)
    optionlets = take(flows.optionlets, on_term_rates)
    weights = flows.optionlet_weights[:, on_term_rates]
    linear = daily_linear(flows.linear, model, look_back, optionlets, weights)
    delivered = None
    if flows.rights.exercises.physical.any():
        underlying = daily_linear(flows.rights.underlying, model, look_back)
        delivered = DailyDelivered(Deliveries.of(flows.rights), underlying)
    last_delivered = delivered.underlying.last_maturity if delivered else 0
    options = option_pricer(flows, model, pricing) if flows.has_options else None
    return DailyPricer(
        flows=flows,
        model=model,
        linear=linear,
        options=options,
        tiers=tuple(tiers_of(options, keeps_edges=runs_again)) if options else (),
        delivered=delivered,
        node_count=node_count(model),
        reach=int((optionlets.pay - np.maximum(optionlets.fixing, 0)).max(initial=USUAL_REACH)),
        last_maturity=max(linear.last_maturity, last_delivered),
    )


@dataclass(frozen=True)
class OneCurrencyValuer(SpanValuer):
    """That of a `DailyPricer`, in the units of its currency."""

    pricer: DailyPricer
    nodes: SpanNodes
    linear: LinearSpan
    taken: Ints  # see `holdings.none_taken`
    lookups: tuple[Lookup, ...]
    edges: tuple[Edge | None, ...]  # of each tier, as the span ends
    delivered: DeliveredSpan | None
    compounding: OvernightOptionlets | None

    def on(self, days: Ints, rows: Ints) -> "_DaysValuer":
        places = places_of(rows, self.pricer.flows.row_count)
        return _DaysValuer(
            valuer=self,
            days=days,
            rows=rows,
            places=places,
            linear_values=self.linear.on(days, rows),
            add_delivered=self.delivered.on(days, places) if self.delivered else None,
            lookups=[
                each for each in self.lookups if each.first <= days[-1] and each.stop > days[0]
            ],
        )


@dataclass(frozen=True)
class _DaysValuer:
    """What values some rows on some days of a span, for any paths."""

    valuer: OneCurrencyValuer
    days: Ints
    rows: Ints
    places: Ints  # of every row among `rows`, or -1
    linear_values: RowValues
    add_delivered: AddValues | None
    lookups: list[Lookup]

    def __call__(self, runs: PathRuns) -> Floats:
        valuer = self.valuer
        span = valuer.span
        flows = valuer.pricer.flows
        nodes = valuer.nodes.values(self.days, runs)
        values = self.linear_values(runs, nodes)
        if self.add_delivered:
            self.add_delivered(runs, nodes, values)
        for lookup in self.lookups:
            lookup.add_values(span, self.days, runs, self.places, valuer.taken, values)
        if valuer.compounding:
            valuer.compounding.add_values(span.samples(self.days, runs), self.rows, values)
        if (flows.credit.pay > span.first).any():
            samples = span.samples(self.days, runs)
            of_credit = credit_values(flows, valuer.pricer.model, span, samples)
            values += of_credit[self.rows]
        return values
