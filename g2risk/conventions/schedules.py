"""Coupon schedules for many trades at once."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, expand
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor, month_end, month_of
from g2risk.conventions.day_counts import ICMA, year_fraction


@dataclass(frozen=True)
class DateRules:
    """How coupon dates are laid out and moved to business days."""

    calendar: Calendar
    roll: str = "modified following"
    forward: bool = False  # count from the start, leaving any stub last
    end_of_month: bool = False

    def adjust(self, days: Ints) -> Ints:
        return self.calendar.adjust(days, self.roll)

    def keeps_month_end(self, days: Ints) -> Bools:
        """Whether a schedule counted from each of `days` stays on month ends."""
        return (days >= self.calendar.preceding(month_end(days))) & self.end_of_month


@dataclass(frozen=True)
class Schedule:
    """One row per coupon period, in order of trade and then of date."""

    frequency: Tenor
    trade: Ints
    start: Ints
    end: Ints
    unadjusted_start: Ints
    regular_days: Ints  # the period's length, had it not been cut to a stub

    def accruals(self, day_count: str) -> Floats:
        if day_count == ICMA:
            return (self.end - self.start) / self.regular_days * (self.frequency.months / 12)
        return year_fraction(day_count, self.start, self.end)


def make_schedule(start: Ints, maturity: Ints, frequency: Tenor, rules: DateRules) -> Schedule:
    """The periods between each unadjusted start and maturity. A stub of no length is dropped."""
    if frequency.months:
        counts = (month_of(maturity) - month_of(start)) // frequency.months + 1
    else:
        counts = (maturity - start) // frequency.days + 1
    trade, position = expand(counts + 1)
    anchor = start if rules.forward else maturity
    multiple = position if rules.forward else position - counts[trade]
    regular = frequency.after(anchor[trade], multiple)
    if rules.end_of_month and frequency.months:
        to_month_end = rules.keeps_month_end(anchor)[trade] & (multiple != 0)
        last_day = month_end(regular)
        if rules.roll != "unadjusted":
            last_day = rules.calendar.preceding(last_day)
        regular = np.where(to_month_end, last_day, regular)
    unadjusted = np.clip(regular, start[trade], maturity[trade])
    # The outermost dates are the trade's own, whatever the month-end rule made of them.
    unadjusted = np.where(position == 0, start[trade], unadjusted)
    unadjusted = np.where(position == counts[trade], maturity[trade], unadjusted)
    adjusted, regular = rules.adjust(unadjusted), rules.adjust(regular)
    first = np.flatnonzero((trade[:-1] == trade[1:]) & (adjusted[:-1] < adjusted[1:]))
    return Schedule(
        frequency,
        trade[first],
        adjusted[first],
        adjusted[first + 1],
        unadjusted[first],
        regular[first + 1] - regular[first],
    )
