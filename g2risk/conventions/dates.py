"""Dates as whole days since 1970-01-01, so that arrays of them are plain integers."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import SupportsInt

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Ints

DAYS_PER_YEAR = 365.0  # model time is ACT/365F
EPOCH = dt.date(1970, 1, 1)
_TENOR = re.compile(r"(\d+(?:\.\d+)?)\s*-?\s*([a-z]+)\.?")
_UNIT_SPELLINGS = {
    "B": ("b", "bd"),
    "D": ("d", "day", "days"),
    "W": ("w", "wk", "wks", "week", "weeks"),
    "M": ("m", "mo", "mos", "mth", "mths", "month", "months"),
    "Y": ("y", "yr", "yrs", "year", "years"),
}
_UNIT_BY_SPELLING = {
    spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings
}


def day_of(date: dt.date) -> int:
    """A date as whole days since 1970-01-01."""
    return (date - EPOCH).days


def date_of(day: SupportsInt) -> dt.date:
    """The inverse of `day_of`."""
    return EPOCH + dt.timedelta(int(day))


def iso(day: SupportsInt) -> str:
    """A day as text, such as '2025-03-31'."""
    return str(np.datetime64(int(day), "D"))


def tabulated(function: Callable[[Ints], Ints], arguments: ArrayLike) -> Ints:
    """A function of each of some integers, such as days. Many that lie close together are looked up
    in a table of their range."""
    integers = np.asarray(arguments, np.int64)
    if integers.size > 1000:
        low, high = int(integers.min()), int(integers.max())
        if high - low < integers.size:
            return function(np.arange(low, high + 1))[integers - low]
    return function(integers)


def _converted(counts: ArrayLike, from_dtype: str, to_dtype: str) -> Ints:
    """Counts since 1970 of one of NumPy's date units, as counts of another, which is slow."""

    def convert(integers: Ints) -> Ints:
        return integers.astype(from_dtype).astype(to_dtype).astype(np.int64)

    return tabulated(convert, counts)


def month_of(days: ArrayLike) -> Ints:
    """Whole months since January 1970."""
    return _converted(days, "M8[D]", "M8[M]")


def month_start(months: ArrayLike) -> Ints:
    """The first day of each month, where months count from January 1970."""
    return _converted(months, "M8[M]", "M8[D]")


def month_end(days: ArrayLike) -> Ints:
    """The last day of the month of each of `days`."""
    return month_start(month_of(days) + 1) - 1


def day_of_month(months: ArrayLike, day: int) -> Ints:
    """That day of each month, or the month's last day if it is shorter."""
    return np.minimum(month_start(months) + day - 1, month_start(np.add(months, 1)) - 1)


def third_wednesday(months: ArrayLike) -> Ints:
    """The IMM date of each month."""
    fifteenth = month_start(months) + 14
    return fifteenth + (6 - fifteenth) % 7  # day 6 was a Wednesday


def add_months(days: ArrayLike, months: ArrayLike) -> Ints:
    """The same day of a later month, or that month's last day if it is shorter."""
    month = month_of(days)
    target = month + np.asarray(months)
    into_month = np.asarray(days) - month_start(month)
    return np.minimum(month_start(target) + into_month, month_start(target + 1) - 1)


@dataclass(frozen=True)
class Tenor:
    """A length of time: `count` business days (B), days, weeks, months or years."""

    count: int
    unit: str

    @staticmethod
    def parse(text: str) -> "Tenor":
        """Read '3M', '10 Yr' or '1.5Y'."""
        match = _TENOR.fullmatch(text.strip().lower())
        if match and match[2] in _UNIT_BY_SPELLING:
            count = float(match[1])
            unit = _UNIT_BY_SPELLING[match[2]]
            if not count.is_integer() and unit == "Y":
                count *= 12
                unit = "M"
            elif not count.is_integer() and unit == "M":
                # Half a month is two weeks: the US Treasury's '1.5 Month' is its six-week bill.
                count *= 4
                unit = "W"
            if count.is_integer() and count < 100_000:
                return Tenor(int(count), unit)
        raise ValueError(f"'{text}' is not a tenor such as 10D, 2W, 3M or 1Y")

    def __str__(self) -> str:
        return f"{self.count}{self.unit}"

    @property
    def months(self) -> int:
        """Its length if it counts months or years; otherwise 0."""
        return self.count * {"M": 1, "Y": 12}.get(self.unit, 0)

    @property
    def days(self) -> int:
        """Its length if it counts calendar days or weeks; otherwise 0."""
        return self.count * {"D": 1, "W": 7}.get(self.unit, 0)

    @property
    def years(self) -> float:
        """Its nominal length, for sorting and limits; no date is involved."""
        if self.unit == "B":
            return self.count / 250
        return self.months / 12 + self.days / 365

    def after(self, days: ArrayLike, times: ArrayLike = 1) -> Ints:
        """`days` plus `times` this tenor, unadjusted. Business days need `Calendar.add`."""
        if self.unit == "B":
            raise ValueError(f"{self} counts business days, which cannot be used here")
        multiple = np.asarray(times)
        return add_months(days, self.months * multiple) + self.days * multiple
