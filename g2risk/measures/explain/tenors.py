"""The step of the curves, by curve and by tenor.

A tenor's share of a curve's move is the move in the zero rate times the tenor's key-rate weight,
which is 1 at the tenor and falls to 0 at its neighbours. The weights add up to 1 at every time, so
the shares add up to the whole move, whatever its shape. They are applied one after another, each
curve in turn from its shortest tenor, and the books are revalued after each. With several
currencies, one's curves follow another's.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.cashflows.flows import ScheduledFlows, add_flows
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import no_flows
from g2risk.conventions.overnight import ObservedIndex
from g2risk.market.curves import Curve
from g2risk.market.shifts import MarketShifts, Shapes, Shifts, key_rate_shapes
from g2risk.market.snapshot import DISCOUNT, CurrencyCurves
from g2risk.measures.environment import PricingEnvironment, joined
from g2risk.measures.explain.exercises import outcomes
from g2risk.measures.explain.fx_claims import following
from g2risk.measures.explain.holdings import Holdings, value_with_cash
from g2risk.measures.explain.states import States
from g2risk.pricing.fx.shifted import claims_by_pair
from g2risk.pricing.revaluation import value_changes


@dataclass(frozen=True)
class _Steps:
    """One currency's curves on their way to the end's. Each scenario is one share further."""

    origin: PricingEnvironment  # that currency's own, before the first
    shifts: Shifts
    curve: list[str]  # of each step
    tenor: Ints

    def states(self) -> Iterator[PricingEnvironment]:
        """After each step."""
        origin = self.origin
        for step in range(len(self.shifts)):
            market = self.shifts.select(slice(step, step + 1)).applied(origin.market)
            yield replace(origin, market=market, model=origin.model.on(market.base.discount))


def tenor_pnl(
    books: Sequence[Holdings], states: States, curves: Mapping[str, Sequence[str]], knots: Floats
) -> Floats:
    """(currencies, curves, tenors, books) in the base currency, at the start's exchange rates.

    `books` are by currency. `curves` are the names of the end's, by currency, and `knots` its
    tenors in years. The result has every currency's names, and 0 where a currency lacks one.
    """
    names = list(dict.fromkeys(name for own in curves.values() for name in own))
    pnl = np.zeros((len(curves), len(names), len(knots), books[0].near.row_count))
    if states.curves is states.time:
        return pnl
    start = states.start.as_of
    held = {holdings.currency: holdings for holdings in books}
    so_far = states.time  # with the end's curves in the currencies that are done
    for own_pnl, (currency, own_curves) in zip(pnl, curves.items(), strict=True):
        claims = following(currency, [holdings.claims for holdings in books])
        if not (currency in held or claims):
            continue
        own = states.of_currency(currency)
        steps = _steps(own, own_curves, knots)
        changes = np.zeros((pnl.shape[-1], len(steps.shifts)))
        if currency in held:
            changes += so_far.market.exchange_rate(currency) * _changes(
                held[currency], start, steps
            )
        if claims:
            changes += _claim_changes(claims, start, steps, so_far)
            so_far = _with_currency(so_far, own.curves)
        curve_of_step = [names.index(name) for name in steps.curve]
        own_pnl[curve_of_step, steps.tenor] = np.diff(changes, prepend=0).T
    return pnl


def _steps(states: States, curves: Sequence[str], knots: Floats) -> _Steps:
    """`states` are one currency's own, and `curves` the names of its curves at the end."""
    every_name = [*curves, *states.time.market.base.by_name]
    before = _by_name(states.time.market.base, every_name)
    after = _by_name(states.curves.market.base, every_name)
    market = states.time.market.with_base(CurrencyCurves.named(before))
    origin = replace(states.time, market=market)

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
    return _Steps(origin, shifts, [curves[each] for each in curve_of_step.tolist()], tenor_of_step)


def _by_name(curves: CurrencyCurves, names: Sequence[str]) -> dict[str, Curve]:
    return {name: curves.projection.get(name, curves.discount) for name in names}


def _shares(before: Curve, after: Curve, key_rates: Shapes, times: Floats) -> Floats:
    """(..., tenors) of the change in ln P at the times (...). What has been paid does not move."""
    ahead = np.maximum(times, 0)
    zero_rate_move = after.zero_rate(ahead) - before.zero_rate(ahead)
    return key_rates(ahead) * zero_rate_move[..., None]


def _changes(books: Holdings, start: int, steps: _Steps) -> Floats:
    """(books, steps) in value, in their own currency and without the FX claims. Most flows take all
    the steps at once."""
    state, shifts = steps.origin, steps.shifts
    observed, plain = _observed_and_plain(add_flows(books.near, books.distant))
    flows = resolve(plain, state.market, paid_after=start)
    changes = value_changes(flows, state.market, state.model, state.pricing, shifts)
    if not (books.decided.count or len(observed.linear.periods) or len(observed.optionlets)):
        return changes

    def of_others(each: PricingEnvironment) -> Floats:
        return value_with_cash(observed, start, each) + outcomes(books.decided, start, each).value

    unshifted = of_others(state)
    for step, shifted in enumerate(steps.states()):
        changes[:, step] += of_others(shifted) - unshifted
    return changes


def _claim_changes(
    claims: Sequence[ScheduledFlows], start: int, steps: _Steps, others: PricingEnvironment
) -> Floats:
    """(books, steps) in the value of FX claims, in the base currency. `others` has the curves of
    the other currencies."""
    own = steps.origin
    state = _with_currency(others, own)
    assert state.joint is not None
    shifts = MarketShifts.of_curves({own.market.currency: steps.shifts}, state.market)
    total = np.zeros((claims[0].row_count, len(shifts)))
    for flows in claims:
        resolved = resolve(flows, state.market, paid_after=start)
        rate = state.market.exchange_rate(flows.currency)
        if flows.currency == own.market.currency:  # resets that have fixed are its own plain flows
            total += rate * value_changes(
                resolved, own.market, own.model, own.pricing, steps.shifts
            )
        if resolved.fx:
            for on_pair in claims_by_pair(resolved.fx, flows.currency, state.joint):
                total += rate * on_pair.changes(shifts)
    return total


def _with_currency(state: PricingEnvironment, own: PricingEnvironment) -> PricingEnvironment:
    """With another environment for one of its currencies."""
    assert state.joint is not None
    by_currency = {name: state.of_currency(name) for name in state.currencies}
    return joined(by_currency | {own.market.currency: own}, state.joint.parameters)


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
