"""Day-count fractions on arrays of dates (2006 ISDA Definitions, section 4.16)."""

import re

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import month_of, month_start
from g2risk.errors import unknown

ICMA = "ACT/ACT ICMA"  # needs the coupon's regular period: see Schedule.accruals
DAYS_IN_YEAR = {"ACT/360": 360.0, "ACT/365F": 365.0}
_SPELLINGS = {
    "ACT/360": ("a360",),
    "ACT/365F": ("a365", "a365f", "a365fixed"),
    "30/360": ("30360", "30360bondbasis", "bondbasis"),
    "30E/360": ("30e360", "eurobondbasis"),
    "ACT/ACT ISDA": ("aaisda",),
    ICMA: ("aaicma", "aaisma", "aabond"),
}


def day_count_named(name: str) -> str:
    """The standard spelling of a day count's name."""
    squashed = re.sub(r"act(ual)?", "a", re.sub(r"[^a-z0-9]", "", name.lower()))
    if squashed == "aa":
        raise ValueError(f"'{name}' is ambiguous: write ACT/ACT ICMA (bonds) or ACT/ACT ISDA")
    for standard, spellings in _SPELLINGS.items():
        if squashed in spellings:
            return standard
    raise ValueError(unknown("day count", name, _SPELLINGS))


def year_fraction(day_count: str, start: Ints, end: Ints) -> Floats:
    """Years from `start` to `end` under any day count but ICMA."""
    if day_count in DAYS_IN_YEAR:
        return (end - start) / DAYS_IN_YEAR[day_count]
    if day_count == "ACT/ACT ISDA":
        (first_year, first_part), (last_year, last_part) = _split_year(start), _split_year(end)
        return (last_year - first_year) + (last_part - first_part)
    first_month, last_month = month_of(start), month_of(end)
    first_day = np.minimum(start - month_start(first_month) + 1, 30)
    last_day = end - month_start(last_month) + 1
    capped = {"30/360": first_day == 30, "30E/360": True}[day_count]
    last_day = np.where(capped, np.minimum(last_day, 30), last_day)
    return (30 * (last_month - first_month) + last_day - first_day) / 360


def _split_year(days: Ints) -> tuple[Ints, Floats]:
    year = month_of(days) // 12
    new_year = month_start(12 * year)
    return year, (days - new_year) / (month_start(12 * year + 12) - new_year)
