"""The step of the curves, by curve and by tenor.

A tenor's share of a curve's move is the move in the zero rate times the tenor's key-rate weight,
which is 1 at the tenor and falls to 0 at its neighbours. The weights add up to 1 at every time, so
the shares add up to the whole move, whatever its shape. They are applied one after another, each
curve in turn from its shortest tenor, and the books are revalued after each.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from g2risk.arrays import Bools, Floats, take
from g2risk.cashflows.flows import ScheduledFlows, add_flows
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import no_flows
from g2risk.conventions.overnight import ObservedIndex
from g2risk.market.curves import Curve
from g2risk.market.shifts import Shapes, Shifts, key_rate_shapes
from g2risk.market.snapshot import DISCOUNT, CurrencyCurves
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exercises import outcomes
from g2risk.measures.explain.holdings import Holdings, value_with_cash
from g2risk.measures.explain.states import States
from g2risk.pricing.revaluation import value_changes


def tenor_pnl(books: Holdings, states: States, curves: Sequence[str], knots: Floats) -> Floats:
    """(curves, tenors, books), given the end's `curves` and its tenors' `knots` in years."""
    pnl = np.zeros((len(curves), len(knots), books.near.row_count))
    if states.curves is states.time:
        return pnl
    every_name = [*curves, *states.time.market.base.by_name]
    before = _by_name(states.time.market.base, every_name)
    after = _by_name(states.curves.market.base, every_name)
    market = states.time.market.with_base(CurrencyCurves.named(before))
    state = replace(states.time, market=market)

    curve_of_step = np.repeat(np.arange(len(curves)), len(knots))
    tenor_of_step = np.tile(np.argsort(knots), len(curves))
    is_applied = np.zeros((len(curves), len(knots), len(curve_of_step)))
    is_applied[curve_of_step, tenor_of_step] = np.triu(np.ones(len(curve_of_step)))
    sizes = dict(zip(curves, is_applied, strict=True))
    key_rates = key_rate_shapes(knots)
    shifts = Shifts(
        shapes={name: partial(_shares, before[name], after[name], key_rates) for name in before},
        # An index that has lost its curve now follows the discount curve, and moves with it.
        sizes={name: sizes.get(name, sizes[DISCOUNT]) for name in before},
    )
    changes = _changes(books, states.start.as_of, state, shifts)
    pnl[curve_of_step, tenor_of_step] = np.diff(changes, prepend=0).T
    return pnl


def _by_name(curves: CurrencyCurves, names: Sequence[str]) -> dict[str, Curve]:
    return {name: curves.projection.get(name, curves.discount) for name in names}


def _shares(before: Curve, after: Curve, key_rates: Shapes, times: Floats) -> Floats:
    """(..., tenors) of the change in ln P at the times (...). What has been paid does not move."""
    ahead = np.maximum(times, 0)
    zero_rate_move = after.zero_rate(ahead) - before.zero_rate(ahead)
    return key_rates(ahead) * zero_rate_move[..., None]


def _changes(books: Holdings, start: int, state: PricingEnvironment, shifts: Shifts) -> Floats:
    """(books, scenarios) in value. Most flows take all the scenarios at once."""
    observed, plain = _observed_and_plain(add_flows(books.near, books.distant))
    flows = resolve(plain, state.market, paid_after=start)
    changes = value_changes(flows, state.market, state.model, state.pricing, shifts)
    if not (books.decided.count or len(observed.linear.periods) or len(observed.optionlets)):
        return changes

    def of_others(each: PricingEnvironment) -> Floats:
        return value_with_cash(observed, start, each) + outcomes(books.decided, start, each).value

    unshifted = of_others(state)
    for scenario in range(len(shifts)):
        market = shifts.select(slice(scenario, scenario + 1)).applied(state.market)
        shifted = replace(state, market=market, model=state.model.on(market.base.discount))
        changes[:, scenario] += of_others(shifted) - unshifted
    return changes


def _observed_and_plain(flows: ScheduledFlows) -> tuple[ScheduledFlows, ScheduledFlows]:
    """The coupons with a lookback, a lockout or averaging, which once resolved follow the curves
    only to first order; and all the other flows."""
    linear = flows.linear
    is_observed = np.array([isinstance(index, ObservedIndex) for index in linear.indices], bool)

    def part(rest: ScheduledFlows, has_index: Bools) -> ScheduledFlows:
        periods = has_index[linear.periods.index]
        optionlets = has_index[flows.optionlets.index]
        floating = linear.floating[:, periods]
        return replace(
            rest,
            linear=replace(rest.linear, periods=take(linear.periods, periods), floating=floating),
            optionlets=take(flows.optionlets, optionlets),
            optionlet_weights=flows.optionlet_weights[:, optionlets],
        )

    nothing = no_flows(flows.currency, flows.row_count, linear.indices)
    return part(nothing, is_observed), part(flows, ~is_observed)
