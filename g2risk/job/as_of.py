"""An as-of date that is given beside a job, in any of the forms that Python has for one."""

import datetime as dt
from contextlib import suppress

import numpy as np

from g2risk.conventions.dates import day_of
from g2risk.errors import InputError

AnyDate = str | dt.date | np.datetime64  # pandas' Timestamp is a date


def as_of_day(as_of: AnyDate) -> int:
    """As days since 1970. A time of day is dropped."""
    date: object = as_of
    if isinstance(as_of, np.datetime64):
        date = str(as_of).partition("T")[0]
    elif isinstance(as_of, dt.date):
        date = as_of.isoformat().partition("T")[0]
    if isinstance(date, str):
        with suppress(ValueError):
            return day_of(dt.date.fromisoformat(date.strip()))
    raise InputError(f"the as-of date should be a day such as 2025-03-31, not {as_of!r}")
