"""Rows of the `legs` table whose notional resets, as on a mark-to-market cross-currency swap.

Each period's notional is a constant amount of another currency, at the exchange rate of a day just
before the period. That rate is for delivery at the period's start. The row itself may give the
first period's notional, and the `notionals` table that of any other which has been set.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, concatenate
from g2risk.conventions.calendars import NO_HOLIDAYS, WEEKENDS
from g2risk.conventions.schedules import Schedule
from g2risk.trades.columns import (
    CalendarColumn,
    DaysColumn,
    FlagColumn,
    NumberColumn,
    PairColumn,
    Unit,
)
from g2risk.trades.dated import DatedTrades
from g2risk.trades.dated_values import rows_of
from g2risk.trades.dates import trade_and_date_keys
from g2risk.trades.features import COUPON_CAP, COUPON_FLOOR, EXCHANGE, EXCHANGE_LAG, EXCHANGE_ONLY
from g2risk.trades.floating_coupons import with_first_fixing
from g2risk.trades.legs import (
    FixedLeg,
    FloatingLeg,
    PaymentLeg,
    ResetLeg,
    UnderlyingLeg,
    reassigned,
)
from g2risk.trades.terms import StatedTerms

# A user writes the constant currency. The reader makes that the unit of a pair, with the leg's own.
RESET = PairColumn("reset")
RESET_NOTIONAL = NumberColumn("reset_notional", Unit.AMOUNT, np.nan, zero_is_filler=True)
FX_FIXING_DAYS = DaysColumn("fx_fixing_days", keeps_zero=True)
FX_CALENDAR = CalendarColumn("fx_calendar")
FIRST_RESETS = FlagColumn("first_resets")  # the reader sets it where the row has no notional
RESET_COLUMNS = (RESET, RESET_NOTIONAL, FX_FIXING_DAYS, FX_CALENDAR, FIRST_RESETS)

SPOT_DAYS = 2


def check_reset(stated: StatedTerms) -> None:
    """Raises ValueError for terms that do not go together."""
    if RESET in stated:
        if {COUPON_CAP.name, COUPON_FLOOR.name} & stated.filled:
            raise ValueError("a cap or a floor is not supported on a leg whose notional resets")
        return
    for column in RESET_COLUMNS:
        if column.name in stated.effective:
            raise ValueError(f"{column.name} is for a leg with a reset; leave it empty")


def resetting_legs(
    trades: DatedTrades, coupons: FixedLeg | FloatingLeg
) -> list[UnderlyingLeg | ResetLeg]:
    """Plain legs for the periods whose notional is given, and a ResetLeg for the others. The
    notionals of `coupons` are not used."""
    terms = trades.terms
    schedule = coupons.schedule
    given = _given_notionals(trades, schedule)
    resets = np.isnan(given)
    amounts = np.where(resets, trades.by_period(RESET_NOTIONAL, schedule), given)
    coupons = replace(coupons, notional=trades.sign[schedule.trade] * amounts)

    flows = [_exchanges(trades, coupons)]  # in each, `trade` is the period
    if EXCHANGE_ONLY not in terms:
        flows = [*_by_period(trades, coupons), *flows]
    reset_of_period = np.cumsum(resets) - 1
    reset_leg = ResetLeg(
        currency=terms.currency,
        other_currency=terms[RESET].unit,
        trade=schedule.trade[resets],
        fixing=_fixing_dates(trades, schedule)[resets],
        delivery=schedule.start[resets],
        flows=tuple(_of_periods(leg, resets, reset_of_period) for leg in flows),
    )
    return [*(_of_periods(leg, ~resets, schedule.trade) for leg in flows), reset_leg]


def reset_faults(trades: DatedTrades) -> Mapping[str, Bools]:
    """For `Product.faults`, of rows of `legs`."""
    if RESET not in trades.terms:
        return {}
    schedule = trades.schedule(trades.terms.fixed_frequency)
    trade, period, notional = _listed_notionals(trades, schedule)
    is_outside = period < 0
    is_early = ~is_outside & (_fixing_dates(trades, schedule)[period] > trades.as_of)
    is_second = (np.diff(period, prepend=-1) == 0) & (np.diff(notional, prepend=0) != 0)
    causes = {
        "a notional for a date outside this leg's periods": is_outside,
        "a notional for a period that has not yet reset; to amortise a leg that resets, change "
        "its reset_notional or the constant leg's notional": is_early,
        "two notionals for one period": is_second & ~is_outside,
    }
    return {
        f"reset: the notionals table has {cause}": np.bincount(trade, applies, len(trades)) > 0
        for cause, applies in causes.items()
    }


def _fixing_dates(trades: DatedTrades, schedule: Schedule) -> Ints:
    """(periods,). Even a leg with no calendar does not look for an exchange rate at a weekend."""
    terms = trades.terms
    own = WEEKENDS if terms.rules.calendar == NO_HOLIDAYS else terms.rules.calendar
    calendar = terms.get(FX_CALENDAR) or own
    stated_lag = terms.get(FX_FIXING_DAYS)
    lag = SPOT_DAYS if stated_lag is None else stated_lag
    fixing = calendar.advance(schedule.start, -lag) if lag else calendar.preceding(schedule.start)
    return np.minimum(fixing, terms.payment_dates(schedule.start, lag=0))


def _given_notionals(trades: DatedTrades, schedule: Schedule) -> Floats:
    """(periods,) in the leg's own currency; NaN where the exchange rate is to set it."""
    given = np.full(len(schedule.trade), np.nan)
    if FIRST_RESETS not in trades.terms:
        given[schedule.is_first] = trades.notional[schedule.trade[schedule.is_first]]
    _, period, notional = _listed_notionals(trades, schedule)
    given[period[period >= 0]] = notional[period >= 0]
    return given


def _listed_notionals(trades: DatedTrades, schedule: Schedule) -> tuple[Ints, Ints, Floats]:
    """For each of their rows in the `notionals` table: the trade, the period that its date lies in
    (or -1), and the notional. A period begins on its start, rolled or not."""
    table = trades.as_written.amortisation
    trade, rows = rows_of(table.number, trades.as_written.number)
    dates = table.date[rows]
    begins = np.minimum(schedule.start, schedule.unadjusted_start)
    keys = trade_and_date_keys(schedule.trade, begins)
    period = np.searchsorted(keys, trade_and_date_keys(trade, dates), side="right") - 1
    is_inside = (period >= 0) & (schedule.trade[period] == trade) & (dates < schedule.end[period])
    return trade, np.where(is_inside, period, -1), table.value[rows]


def _by_period(trades: DatedTrades, coupons: FixedLeg | FloatingLeg) -> list[UnderlyingLeg]:
    """The coupons, with any first rate that the rows give. Their `trade` is the period."""
    parts = [coupons] if isinstance(coupons, FixedLeg) else with_first_fixing(trades, coupons)
    keys = trade_and_date_keys(coupons.trade, coupons.schedule.start)
    legs: list[UnderlyingLeg] = []
    for part in parts:
        assert isinstance(part, FixedLeg | FloatingLeg)
        period = np.searchsorted(keys, trade_and_date_keys(part.trade, part.schedule.start))
        legs.append(reassigned(part, period))
    return legs


def _exchanges(trades: DatedTrades, coupons: FixedLeg | FloatingLeg) -> UnderlyingLeg:
    """Each period's notional is lent on the day that the last one's is repaid, so the difference
    changes hands. `exchange` says whether the first is lent, and the last repaid. Their `trade` is
    the period."""
    terms = trades.terms
    schedule = coupons.schedule
    exchange = terms.get(EXCHANGE) or ("both" if EXCHANGE_ONLY in terms else "none")
    lag = terms.get(EXCHANGE_LAG)
    repaid = PaymentLeg(
        currency=coupons.currency,
        trade=np.arange(len(schedule.trade)),
        pay=terms.payment_dates(schedule.end, lag),
        amount=coupons.notional,
    )
    first_day = terms.payment_dates(schedule.start, lag or 0)
    lent_on = np.where(schedule.is_first, first_day, np.roll(repaid.pay, 1))
    lent = replace(repaid, pay=lent_on, amount=-coupons.notional)
    is_last = np.diff(schedule.trade, append=-1) != 0
    return concatenate(
        [
            lent.select(~schedule.is_first | (exchange in ("initial", "both"))),
            repaid.select(~is_last | (exchange in ("final", "both"))),
        ]
    )


def _of_periods(leg: UnderlyingLeg, chosen: Bools, owner: Ints) -> UnderlyingLeg:
    """The flows of the `chosen` (periods,), each as its period's `owner`'s."""
    own = leg.select(chosen[leg.trade])
    return reassigned(own, owner[own.trade])
