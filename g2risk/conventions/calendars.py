"""Business-day calendars: QuantLib's holiday rules, applied to whole arrays of dates."""

import datetime as dt
import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Ints
from g2risk.conventions.dates import Tenor, day_of, month_of
from g2risk.errors import unknown

FIRST_DAY = day_of(dt.date(1940, 1, 1))
LAST_DAY = day_of(dt.date(2199, 12, 30))
ROLLS = ("modified following", "following", "preceding", "modified preceding", "unadjusted")
_QUANTLIB_EPOCH = 25569  # QuantLib's serial number of 1970-01-01
_QUANTLIB_CALENDARS = {
    "TARGET": ("TARGET",),
    "US SOFR": ("UnitedStates", "SOFR"),
    "US government bond": ("UnitedStates", "GovernmentBond"),
    "US Federal Reserve": ("UnitedStates", "FederalReserve"),
    "New York": ("UnitedStates", "Settlement"),
    "London": ("UnitedKingdom", "Settlement"),
    "Zurich": ("Switzerland",),
    "Tokyo": ("Japan",),
    "Toronto": ("Canada", "Settlement"),
    "Sydney": ("Australia",),
    "Stockholm": ("Sweden",),
    "Oslo": ("Norway",),
    "Copenhagen": ("Denmark",),
    "Warsaw": ("Poland",),
}


@dataclass(frozen=True)
class Calendar:
    """Carries its own holidays, so a worker uses the very calendar that the client checked."""

    name: str
    closed_at_weekends: bool = True
    holidays: bytes = field(default=b"", repr=False)  # int64 days

    def advance(self, days: ArrayLike, count: ArrayLike) -> Ints:
        """`count` business days after `days` (before, if negative); for 0, the following one."""
        open_days, earlier = _tables(self)
        steps = np.asarray(count)
        return open_days[earlier[np.asarray(days) - FIRST_DAY + (steps > 0)] + steps - (steps > 0)]

    def preceding(self, days: ArrayLike) -> Ints:
        return self.advance(np.asarray(days) + 1, -1)

    def adjust(self, days: ArrayLike, roll: str) -> Ints:
        """Move each date to a business day by one of `ROLLS`."""
        if roll == "unadjusted":
            return np.asarray(days)
        first, second = self.advance(days, 0), self.preceding(days)
        if roll.endswith("preceding"):
            first, second = second, first
        if roll.startswith("modified"):
            return np.where(month_of(first) == month_of(days), first, second)
        return first

    def add(self, days: ArrayLike, tenor: Tenor, times: ArrayLike = 1) -> Ints:
        """`days` plus `times` a tenor, unadjusted; only business-day tenors see the holidays."""
        if tenor.unit == "B":
            return self.advance(days, tenor.count * np.asarray(times))
        return tenor.after(days, times)

    def business_days(self, first: int, last: int) -> Ints:
        """Every business day from `first` to `last`, both included."""
        open_days, earlier = _tables(self)
        return open_days[earlier[first - FIRST_DAY] : earlier[last + 1 - FIRST_DAY]]


NO_HOLIDAYS = Calendar("none", closed_at_weekends=False)
WEEKENDS = Calendar("weekends")


@cache
def _tables(calendar: Calendar) -> tuple[Ints, Ints]:
    """The business days, and for each day from FIRST_DAY the number of them before it."""
    days = np.arange(FIRST_DAY, LAST_DAY + 1)
    is_open = (days + 3) % 7 < (5 if calendar.closed_at_weekends else 7)
    is_open[np.frombuffer(calendar.holidays, np.int64) - FIRST_DAY] = False
    return days[is_open], np.cumsum(is_open) - is_open


def _squash(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


@cache
def calendar_named(name: str) -> Calendar:
    """A calendar by name. 'TARGET+London' is closed when either is."""
    if "+" in name:
        parts = [calendar_named(part) for part in name.split("+")]
        closed = np.unique(np.concatenate([np.frombuffer(p.holidays, np.int64) for p in parts]))
        weekends = any(part.closed_at_weekends for part in parts)
        return Calendar("+".join(part.name for part in parts), weekends, closed.tobytes())
    for plain in (NO_HOLIDAYS, WEEKENDS):
        if _squash(name) == plain.name:
            return plain
    for known in _QUANTLIB_CALENDARS:
        if _squash(name) == _squash(known):
            return Calendar(known, True, _quantlib_holidays(*_QUANTLIB_CALENDARS[known]).tobytes())
    raise ValueError(unknown("calendar", name, ["none", "weekends", *_QUANTLIB_CALENDARS]))


def _quantlib_holidays(country: str, *market: str) -> Ints:
    import QuantLib as ql

    kind = getattr(ql, country)
    rules = kind(*(getattr(kind, name) for name in market))
    first, last = (ql.Date(day + _QUANTLIB_EPOCH) for day in (FIRST_DAY, LAST_DAY))
    serials = [date.serialNumber() for date in rules.holidayList(first, last)]
    return np.array(serials, np.int64) - _QUANTLIB_EPOCH
