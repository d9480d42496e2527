"""Rights that may have been used between two as-of dates.

No input says what the holder did, but the end's portfolio shows much of it. A right that is still
there, unchanged, has not been used, unless it is settled in cash and has expired. Any other is
taken to be used if that is worth more than keeping it, as seen on the end date.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import eye_array

from g2risk.arrays import Bools, Floats
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.linear import ResolvedLinearFlows, ScheduledLinearFlows
from g2risk.cashflows.resolution import live_exercises, resolve
from g2risk.cashflows.rights import ExerciseRights
from g2risk.cashflows.scheduling import no_flows
from g2risk.measures.environment import PricingEnvironment
from g2risk.pricing.linear.direct import factors_on, history_today
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.par_yield import par_yield_flows
from g2risk.pricing.today import values_today

Rights = ExerciseRights[ScheduledLinearFlows]


@dataclass(frozen=True)
class Outcomes:
    """Each array is (rows,)."""

    value: Floats  # with what has been paid
    paid: Floats  # since the start


def which_decided(rights: Rights, is_replaced: Bools, end: int) -> Bools:
    """(rights,) of some that were live at the start, given which rows are `Fates.is_replaced`."""
    exercises = rights.exercises
    is_live = live_exercises(rights, end)
    has_passed_one = any_exercise(rights, ~is_live)
    has_expired_in_cash = ~any_exercise(rights, is_live | exercises.physical)
    has_left = abs(rights.weights).T @ is_replaced > 0
    return has_passed_one & (has_left | has_expired_in_cash)


def any_exercise(rights: Rights, is_chosen: Bools) -> Bools:
    """(rights,) which have one of the chosen exercises (exercises,)."""
    return np.bincount(rights.exercises.right, is_chosen, rights.count) > 0


def as_flows(rights: Rights, currency: str) -> ScheduledFlows:
    """These rights, and nothing else."""
    row_count = rights.weights.shape[0]
    return replace(no_flows(currency, row_count, rights.underlying.indices), rights=rights)


def outcomes(rights: Rights, start: int, state: PricingEnvironment) -> Outcomes:
    """Of rights that were live on the date `start` and are decided, in a state of the end date."""
    if not rights.count:
        nothing = np.zeros(rights.weights.shape[0])
        return Outcomes(nothing, nothing)
    market = state.market
    one_by_one = replace(rights, weights=eye_array(rights.count, format="csc"))
    remaining = resolve(as_flows(one_by_one, market.currency), market)
    if_kept = values_today(remaining, state.model, state.pricing)

    passed = one_by_one.only(~live_exercises(rights, market.as_of))
    exercises = passed.exercises
    if_used = _exercise_values(passed, start, state)
    still_due = present_values(_resolved(passed.underlying, state), state.model.curve)
    paid = np.where(exercises.physical, if_used - still_due, if_used)

    by_value = np.lexsort((if_used, exercises.right))
    best = by_value[np.diff(exercises.right[by_value], append=-1) != 0]
    is_used = if_used[best] > if_kept
    return Outcomes(
        value=rights.weights @ np.where(is_used, if_used[best], if_kept),
        paid=rights.weights @ np.where(is_used, paid[best], 0.0),
    )


def _exercise_values(passed: Rights, start: int, state: PricingEnvironment) -> Floats:
    """(exercises,) what each gives, with its payments since `start`, as if it were used today."""
    underlying = _resolved(passed.underlying, state, paid_after=start)
    values = present_values(underlying, state.model.curve)
    if not passed.par_yield:
        return values
    periods = passed.par_yield  # their days count from the exercise
    delay = state.as_of - passed.exercises.day[periods.exercise]
    today = ExerciseRights(
        weights=passed.weights,
        exercises=replace(passed.exercises, day=np.zeros_like(passed.exercises.day)),
        underlying=underlying,
        annuity=_resolved(passed.annuity, state, paid_after=start),
        par_yield=replace(periods, start=periods.start - delay, pay=periods.pay - delay),
    )
    swaps = par_yield_flows(today).swaps
    factors = factors_on(0, history_today(state.model), state.model)
    ratios = swaps.ratios_at_exercise(state.model, np.tile(factors, (len(swaps), 1, 1)))
    values[swaps.exercise] *= ratios[:, 0]
    return values


def _resolved(
    linear: ScheduledLinearFlows, state: PricingEnvironment, paid_after: int | None = None
) -> ResolvedLinearFlows:
    flows = no_flows(state.market.currency, linear.row_count, linear.indices)
    return resolve(replace(flows, linear=linear), state.market, paid_after).linear
