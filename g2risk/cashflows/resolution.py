"""From scheduled flows to what is still to come on an as-of date."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.cashflows.credit import CreditFlows
from g2risk.cashflows.daily_rates import forecast, published_growth
from g2risk.cashflows.flows import ResolvedFlows, ScheduledFlows
from g2risk.cashflows.fx import FxClaims
from g2risk.cashflows.fx_fixings import settled_claims
from g2risk.cashflows.linear import (
    FixedEntries,
    ResolvedLinearFlows,
    ScheduledLinearFlows,
    add_linear,
)
from g2risk.cashflows.matrices import diagonal, sparse
from g2risk.cashflows.optionlets import Optionlets
from g2risk.cashflows.periods import RatePeriods, distinct_days
from g2risk.cashflows.rights import ExerciseRights
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.conventions.day_counts import year_fraction
from g2risk.conventions.indices import Index
from g2risk.conventions.overnight import ObservedIndex
from g2risk.market.fixings import Fixings
from g2risk.market.snapshot import CurrencyCurves, Market

Periods = TypeVar("Periods", RatePeriods, Optionlets)

_LEAST_STRIKE = 1e-6  # as a growth, whose log is taken


def resolve(flows: ScheduledFlows, market: Market, paid_after: int | None = None) -> ResolvedFlows:
    """The flows on the market's date. One that is paid on that date is gone.

    With an earlier date as `paid_after`, what has been paid since stays in, as cash: a realised
    P&L needs it.
    """
    cutoff = market.as_of if paid_after is None else paid_after
    linear = _resolve_linear(flows.linear, flows.currency, market, cutoff)
    optionlets = flows.optionlets
    optionlet_weights = flows.optionlet_weights
    if len(optionlets):
        optionlets, optionlet_weights, payoffs = _resolve_optionlets(flows, market, cutoff)
        linear = linear.plus([payoffs])
    fx: FxClaims[ResolvedLinearFlows] | None = None
    if flows.fx:
        reset_flows = _resolve_linear(flows.fx.reset_flows, flows.currency, market, cutoff)
        fx, settled = settled_claims(flows.fx, reset_flows, flows.currency, market, cutoff)
        linear = add_linear(linear, settled)
    credit, credit_weights = _resolve_credit(flows, market.as_of, cutoff)
    return ResolvedFlows(
        currency=flows.currency,
        linear=linear,
        optionlets=optionlets,
        optionlet_weights=optionlet_weights,
        rights=_resolve_rights(flows.rights, flows.currency, market),
        credit=credit,
        credit_weights=credit_weights,
        as_of=market.as_of,
        intensities=market.credit,
        fx=fx,
    )


def growth_so_far(
    periods: RatePeriods, indices: tuple[Index, ...], fixings: Mapping[str, Fixings], as_of: int
) -> tuple[Floats, Ints]:
    """Each scheduled period's growth that published fixings settle, and the date up to which they
    do. That is its start if nothing is settled, and its end if all is. The growth is NaN where a
    past fixing is missing. For an `ObservedIndex`, that date is in the period of observation."""
    growth = np.ones(len(periods))
    settled_until = periods.start.copy()
    for code, index in enumerate(indices):
        published = fixings.get(index.name, Fixings())
        on_index = periods.index == code
        if isinstance(index, ObservedIndex):
            known_until = published.known_until(index, as_of)
            begun = np.flatnonzero(on_index & (periods.fixing < known_until))
            if begun.size:
                start, end = periods.start[begun], periods.end[begun]
                settled_until[begun] = np.minimum(index.observed_until(start, end), known_until)
                growth[begun] = published_growth(index, start, end, published, as_of, until=end)
        elif index.overnight:
            known_until = published.known_until(index, as_of)
            begun = np.flatnonzero(on_index & (periods.start < known_until))
            if begun.size:
                settled_until[begun] = np.minimum(periods.end[begun], known_until)
                growth[begun] = published.compounded(
                    index, periods.start[begun], settled_until[begun]
                )
        else:
            last_fixing = as_of if as_of in published.days else as_of - 1
            fixed = np.flatnonzero(on_index & (periods.fixing <= last_fixing))
            settled_until[fixed] = periods.end[fixed]
            accrual = year_fraction(index.day_count, periods.start[fixed], periods.end[fixed])
            growth[fixed] = 1 + accrual * published.on(periods.fixing[fixed])
    return growth, settled_until


@dataclass(frozen=True)
class _Remainders(Generic[Periods]):
    """What published fixings leave open of some periods. Each array is (periods,)."""

    periods: Periods  # from the day up to which each is settled; days count from the as-of date
    # The index's growth over the whole is `offset` + `scale` x the discount curve's over this.
    scale: Floats
    offset: Floats
    is_known: Bools  # nothing is left open, so `scale` is the growth


def _remainders(
    periods: Periods, indices: tuple[Index, ...], currency: str, market: Market
) -> _Remainders[Periods]:
    as_of = market.as_of
    scale, settled_until = growth_so_far(periods, indices, market.fixings, as_of)
    if np.isnan(scale).any():
        raise ValueError("a past fixing is missing")  # the job's checks name it first
    fixing = np.where(settled_until > periods.start, settled_until, periods.fixing)
    remaining = replace(
        periods,
        fixing=fixing - as_of,
        start=settled_until - as_of,
        end=periods.end - as_of,
        pay=periods.pay - as_of,
    )
    curves = market.curves_of(currency)
    for code, index in enumerate(indices):
        if not isinstance(index, ObservedIndex):
            on_index = periods.index == code
            log_basis = curves.log_basis(index, remaining.start[on_index], remaining.end[on_index])
            scale[on_index] *= np.exp(log_basis)
    offset = np.zeros(len(periods))
    remainders = _Remainders(remaining, scale, offset, is_known=settled_until == periods.end)
    for code, index in enumerate(indices):
        if (
            isinstance(index, ObservedIndex)
            and (rows := np.flatnonzero(periods.index == code)).size
        ):
            _observe_daily(remainders, rows, take(periods, rows), index, curves, market)
    return remainders


def _observe_daily(
    remainders: _Remainders[Periods],
    rows: Ints,
    periods: Periods,
    index: ObservedIndex,
    curves: CurrencyCurves,
    market: Market,
) -> None:
    """Fill in the `rows`, whose scheduled `periods` are on this index; see `daily_rates`."""
    as_of = market.as_of
    curve = curves.projection.get(index.name, curves.discount)
    fixings = market.fixings.get(index.name, Fixings())
    coupons = forecast(index, periods.start, periods.end, fixings, curve, as_of)
    start = np.maximum(coupons.start - as_of, 0)
    end = np.maximum(coupons.end - as_of, 0)
    log_start, log_end = curves.discount.log_discount(np.array([start, end]) / DAYS_PER_YEAR)
    is_known = coupons.start == coupons.end

    remainders.periods.fixing[rows] = remainders.periods.start[rows] = start
    remainders.periods.end[rows] = end
    per_unit_of_growth = coupons.slope * np.exp(log_end - log_start)
    remainders.scale[rows] = np.where(is_known, coupons.growth, per_unit_of_growth)
    remainders.offset[rows] = np.where(is_known, 0.0, coupons.growth - coupons.slope)
    remainders.is_known[rows] = is_known


def _resolve_linear(
    flows: ScheduledLinearFlows, currency: str, market: Market, cutoff: int
) -> ResolvedLinearFlows:
    if not (len(flows.days) or len(flows.periods)):
        return ResolvedLinearFlows(**vars(flows))
    unpaid = np.flatnonzero(flows.periods.pay > cutoff)
    remainders = _remainders(take(flows.periods, unpaid), flows.indices, currency, market)
    periods = remainders.periods
    is_known = remainders.is_known
    scale = remainders.scale**periods.power

    known_part = np.where(is_known, scale, remainders.offset)
    known = np.flatnonzero(is_known | (remainders.offset != 0))

    # Later payments, and what is known of the periods' growth, share the new payment days.
    later = np.flatnonzero(flows.days > cutoff)
    days, columns = distinct_days(np.append(flows.days[later] - market.as_of, periods.pay[known]))
    of_later, of_known = np.split(columns, [len(later)])
    from_fixed = sparse(np.ones(len(later)), later, of_later, (len(flows.days), len(days)))
    from_floating = sparse(
        known_part[known], unpaid[known], of_known, (len(flows.periods), len(days))
    )

    still_open = np.flatnonzero(~is_known)
    still_open = still_open[np.argsort(periods.fixing[still_open], kind="stable")]
    floating = flows.floating
    if len(flows.periods):
        floating = floating[:, unpaid[still_open]] @ diagonal(scale[still_open])
    return ResolvedLinearFlows(
        indices=flows.indices,
        days=days,
        fixed=flows.fixed @ from_fixed + flows.floating @ from_floating,
        periods=take(periods, still_open),
        floating=floating,
    )


def _resolve_optionlets(
    flows: ScheduledFlows, market: Market, cutoff: int
) -> tuple[Optionlets, csc_array, FixedEntries]:
    """Those that are still open, with their weights; and the payoffs of those that have fixed."""
    unpaid = np.flatnonzero(flows.optionlets.pay > cutoff)
    remainders = _remainders(
        take(flows.optionlets, unpaid), flows.linear.indices, flows.currency, market
    )
    optionlets = replace(
        remainders.periods,
        scale=remainders.scale,
        strike=np.maximum(remainders.periods.strike - remainders.offset, _LEAST_STRIKE),
    )
    is_known = remainders.is_known

    known = take(optionlets, is_known)
    payoff = known.payoff(known.scale[:, None])[:, 0]
    holdings = flows.optionlet_weights[:, unpaid[is_known]].tocoo()
    payoffs = FixedEntries(
        holdings.row, known.pay[holdings.col], payoff[holdings.col] * holdings.data
    )
    return take(optionlets, ~is_known), flows.optionlet_weights[:, unpaid[~is_known]], payoffs


def live_exercises(rights: ExerciseRights[ScheduledLinearFlows], as_of: int) -> Bools:
    """(exercises,) which are still open on a date.

    Past exercises are dropped unused: the job's checks refuse a right that may have been used.
    So is one that would pay cash today. A European's has been paid, and a Bermudan or a callable
    bond is in the portfolio because it has not been exercised.
    """
    exercises = rights.exercises
    is_live = exercises.day > as_of
    is_today = exercises.physical & (exercises.day == as_of)
    if is_today.any():
        pays_today = abs(rights.underlying.fixed) @ (rights.underlying.days == as_of) > 0
        is_live |= is_today & ~pays_today
    return is_live


def _resolve_rights(
    rights: ExerciseRights[ScheduledLinearFlows], currency: str, market: Market
) -> ExerciseRights[ResolvedLinearFlows]:
    as_of = market.as_of
    live = rights.only(live_exercises(rights, as_of))
    return ExerciseRights(
        weights=live.weights,
        exercises=replace(live.exercises, day=live.exercises.day - as_of),
        underlying=_resolve_linear(live.underlying, currency, market, as_of),
        annuity=_resolve_linear(live.annuity, currency, market, as_of),
        par_yield=live.par_yield,
    )


def _resolve_credit(
    flows: ScheduledFlows, as_of: int, cutoff: int
) -> tuple[CreditFlows, csc_array]:
    """The distinct flows that can still be paid, and their weights. No name has defaulted yet."""
    credit = flows.credit
    if not len(credit):
        return credit, flows.credit_weights
    live = np.flatnonzero(credit.pay > np.where(credit.on_default, as_of, cutoff))
    if credit.spread.any():  # each bond has its own, so few flows would be alike
        examples = positions = np.arange(len(live))
    else:
        table = np.column_stack([column[live] for column in vars(credit).values()])
        _, examples, positions = np.unique(table, axis=0, return_index=True, return_inverse=True)
    distinct = take(credit, live[examples])
    merge = sparse(np.ones(len(live)), live, positions.ravel(), (len(credit), len(distinct)))
    from_as_of = replace(
        distinct,
        start=distinct.start - as_of,
        end=distinct.end - as_of,
        pay=distinct.pay - as_of,
        accrual_start=distinct.accrual_start - as_of,
    )
    return from_as_of, flows.credit_weights @ merge
