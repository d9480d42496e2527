"""Caps, floors, digitals, swaptions, bond options and structured swaps as contracts."""

from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, expand, take
from g2risk.conventions.schedules import Schedule
from g2risk.instruments import linear
from g2risk.instruments.holdings import Exercises, Optionlets
from g2risk.instruments.ledger import Floating, Payments
from g2risk.instruments.linear import Dated, Flows
from g2risk.instruments.trades import NO_DAY


@dataclass(frozen=True)
class Strip:
    """Optionlets, and the trade that holds each."""

    row: Ints
    optionlets: Optionlets


@dataclass(frozen=True)
class Choices:
    """One right per trade. The flows' `row` is the exercise."""

    row: Ints
    sign: Floats
    exercises: Exercises
    underlying: Flows
    annuity: list[Payments]


def _strip(
    dated: Dated,
    coupons: Schedule,
    *,
    side: Floats,
    rate: Floats,
    slope: Floats,
    jump: Floats,
    inclusive: Bools,
) -> Strip:
    """Each coupon pays, as a rate, slope x |index - rate| + jump when in the money."""
    index_accrual = coupons.accruals(dated.index.day_count)
    amount = dated.trades.notionals(coupons) * coupons.accruals(dated.terms.fixed_day_count)
    optionlets = Optionlets(
        **vars(dated.periods(coupons.start, coupons.end, dated.terms.payment_days(coupons.end))),
        scale=np.ones(len(rate)),
        strike=1 + index_accrual * rate,
        side=side,
        slope=amount * slope / index_accrual,
        jump=amount * jump,
        inclusive=inclusive,
        notional=dated.trades.notional[coupons.trade] / np.bincount(coupons.trade)[coupons.trade],
    )
    return Strip(coupons.trade, optionlets)


def cap(dated: Dated) -> list[Strip]:
    """Also floors and digitals. A fixing at the strike counts as above it."""
    coupons, kind = dated.floating_schedule(), dated.terms.kind
    ones = np.ones(len(coupons.trade))
    strip = _strip(
        dated,
        coupons,
        side=ones if kind.endswith("cap") else -ones,
        rate=dated.trades.rate[coupons.trade],
        slope=ones * (not kind.startswith("digital")),
        jump=dated.trades.payout[coupons.trade],
        inclusive=np.full(len(ones), kind.endswith("cap")),
    )
    return [strip]


def structured(dated: Dated) -> list[Payments | Floating | Strip]:
    """The payer pays the formula and receives the index. The formula is its lowest band's line
    plus, at each boundary, a cap for the change of slope and a digital for the jump."""
    coupons, bands = dated.floating_schedule(), dated.trades.bands
    periods = dated.periods(coupons.start, coupons.end, dated.terms.payment_days(coupons.end))
    first, count = bands.in_force(dated.trades.number[coupons.trade], periods.fixing)
    amount = -dated.trades.notionals(coupons) * coupons.accruals(dated.terms.fixed_day_count)
    of_growth = amount * bands.slope[first] / coupons.accruals(dated.index.day_count)
    coupon, position = expand(count - 1)
    above = first[coupon] + position + 1
    slope = bands.slope[above] - bands.slope[above - 1]
    jump = bands.level[above] - bands.level[above - 1] + slope * bands.lower[above]
    strip = _strip(
        dated,
        take(coupons, coupon),
        side=np.ones(len(above)),
        rate=bands.lower[above],
        slope=-slope,
        jump=-jump,
        inclusive=bands.inclusive[above],
    )
    return [
        *linear.floating_leg(dated),
        Floating(coupons.trade, of_growth, periods),
        Payments(coupons.trade, periods.pay, amount * bands.level[first] - of_growth),
        strip,
    ]


def exercise_days(dated: Dated) -> tuple[Ints, Ints, Ints]:
    """Trade, exercise day and the first day of the swap that it gives, for each exercise."""
    trade: Ints = np.arange(len(dated.trades))
    start = dated.terms.rules.adjust(dated.start)
    if dated.terms.bermudan:
        coupons = dated.fixed_schedule()
        trade, start = coupons.trade, coupons.start
    is_first = np.diff(trade, prepend=-1) > 0
    # The same tenor to expiry and to start can differ by a holiday; it means the usual notice.
    distinct = (dated.trades.expiry != dated.trades.start).any(axis=1) | (
        dated.trades.start[:, 0] != NO_DAY
    )
    given = is_first & (dated.trades.has_expiry & distinct)[trade]
    return trade, np.where(given, dated.expiry[trade], dated.index.notice_day(start)), start


def swaption(dated: Dated) -> list[Choices]:
    trade, day, start = exercise_days(dated)
    direction = np.full(len(trade), 1.0 if dated.terms.kind.startswith("payer") else -1.0)
    swaps = replace(
        dated,
        trades=replace(take(dated.trades, trade), sign=direction),
        start=dated.start[trade],
        maturity=dated.maturity[trade],
        accruing_from=start,
    )
    unit = replace(swaps, trades=replace(swaps.trades, sign=abs(direction), rate=abs(direction)))
    annuity = linear.fixed_leg(unit, unit.fixed_schedule(), 1)
    return [_choices(dated, trade, day, linear.swap(swaps), [annuity])]


def bond_option(dated: Dated) -> list[Choices]:
    """The bond's flows after expiry, against the strike (a dirty price) on what is outstanding."""
    trades, rows = dated.trades, np.arange(len(dated.trades))
    direction = np.full(len(rows), 1.0 if dated.terms.kind == "bond_call" else -1.0)
    bonds = replace(dated, trades=replace(trades, sign=direction))
    coupons = bonds.fixed_schedule()
    later = dated.terms.payment_days(coupons.end) > dated.expiry[coupons.trade]
    flows = [take(leg, later) for leg in linear.bond(bonds)]
    _, first = np.unique(coupons.trade[later], return_index=True)
    outstanding = bonds.trades.notionals(coupons)[later][first]
    flows.append(Payments(rows, dated.expiry, -trades.strike * outstanding))
    return [_choices(dated, rows, dated.expiry, flows, [])]


def _choices(
    dated: Dated, trade: Ints, day: Ints, flows: Flows, annuity: list[Payments]
) -> Choices:
    physical, is_swap = (np.full(len(day), flag) for flag in (dated.terms.physical, bool(annuity)))
    exercises = Exercises(trade, day, physical, is_swap, dated.trades.notional[trade])
    return Choices(np.arange(len(dated.trades)), dated.trades.sign, exercises, flows, annuity)
