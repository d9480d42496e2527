"""The scenarios that a job asks for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, month_of
from g2risk.market.curves import FlatCurve
from g2risk.models.parameters import Parameters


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


def sampling_warnings(model: Parameters, simulation: Simulation, last_step: int) -> Iterator[str]:
    """The variance of a lognormal sample's own variance grows as exp(4 v), where v is that of the
    log. Once that passes the number of paths, the standard errors cannot be trusted."""
    years = last_step / DAYS_PER_YEAR
    variance = float(model.on(FlatCurve(0.0)).log_deflator_variance(years))
    if variance > max(1.0, np.log(simulation.paths) / 4):
        yield (
            f"the log deflator's variance reaches {variance:.3g} at {years:.0f} years: a few paths "
            f"dominate, so with {simulation.paths:,} paths the discounted figures and their "
            "standard errors cannot be trusted that far out"
        )
