"""The scenarios that a job asks for."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor, month_of


@dataclass(frozen=True)
class Shocks:
    horizons: tuple[Tenor, ...]
    eps1: Floats
    eps2: Floats
    orders: tuple[int, ...]
    per_trade: bool


@dataclass(frozen=True)
class Every:
    """The as-of date plus 1, 2, 3... times `step`, as far as a tenor or a day."""

    step: Tenor
    until: Tenor | int


@dataclass(frozen=True)
class Simulation:
    paths: int
    dates: Every | tuple[Tenor | int, ...]
    seed: int
    antithetic: bool
    quantiles: tuple[float, ...]
    per_trade: bool

    def steps(self, as_of: int, calendar: Calendar) -> Ints:
        """Days from the as-of date to each step, in order. Step 0 is that date."""
        if not isinstance(self.dates, Every):
            return np.append(0, np.sort(days_ahead(self.dates, as_of, calendar)))
        step, last = self.dates.step, days_ahead((self.dates.until,), as_of, calendar)[0]
        most = max(last, 0) // (28 * step.months or step.days or step.count)
        days = calendar.add(as_of, step, np.arange(1, most + 1)) - as_of
        return np.append(0, days[days <= last])


@dataclass(frozen=True)
class MonteCarlo:
    paths: int
    measures: tuple[str, ...]
    sobol: bool
    seed: int
    periods: tuple[Tenor, ...]  # where the buckets of cash flows end


def days_ahead(points: tuple[Tenor | int, ...], origin: int, calendar: Calendar) -> Ints:
    """Days from `origin` to each tenor or day."""
    days = [point if isinstance(point, int) else calendar.add(origin, point) for point in points]
    return np.array(days, np.int64) - origin


def eps_range(first: float, last: float, step: float) -> Floats:
    """`first` to `last` inclusive, rounded so that 0.3 is labelled 0.3."""
    count = int(np.floor((last - first) / step + 1e-9)) + 1
    return np.round(first + step * np.arange(count), 12) + 0.0


def last_of_each_period(days: Ints, first: int, period: Tenor) -> Ints:
    """Months, quarters and years are the calendar's, and weeks end on Sunday. Periods of days run
    from `first`; those of business days count the given days."""
    if period.months:
        bucket = month_of(days) // period.months
    elif period.unit == "W":
        bucket = (days + 3) // period.days
    elif period.unit == "D":
        bucket = (days - first) // period.days
    else:
        bucket = np.arange(len(days)) // period.count
    return days[np.diff(bucket, append=bucket[-1:] + 1) != 0]
