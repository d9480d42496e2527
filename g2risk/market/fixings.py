"""Published fixings of an index."""

from dataclasses import dataclass, field

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.day_counts import DAYS_IN_YEAR
from g2risk.conventions.indices import Index


@dataclass(frozen=True)
class Fixings:
    """Rates as decimals, on increasing days."""

    days: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    rates: Floats = field(default_factory=lambda: np.empty(0))

    def until(self, as_of: int) -> "Fixings":
        """What had been published by the end of `as_of`."""
        count = np.searchsorted(self.days, as_of, side="right")
        return Fixings(self.days[:count], self.rates[:count])

    def on(self, days: Ints) -> Floats:
        """The rate of each day; NaN where there is none."""
        position = np.searchsorted(self.days, days)
        found = np.append(self.days, np.iinfo(np.int64).max)[position] == days
        return np.where(found, np.append(self.rates, np.nan)[position], np.nan)

    def known_until(self, index: Index, as_of: int) -> int:
        """The day up to which an overnight index has compounded at rates known on `as_of`."""
        return int(index.calendar.advance(as_of + int(as_of in self.days), 0))

    def compounded(self, index: Index, start: Ints, end: Ints) -> Floats:
        """Growth of 1 at an overnight index from each start to a later end; NaN if a rate lacks.

        Each business day's rate earns simple interest until the next business day.
        """
        first, last = index.calendar.preceding(start.min()), index.calendar.advance(end.max(), 0)
        days = index.calendar.business_days(int(first), int(last))
        daily = self.on(days[:-1]) / DAYS_IN_YEAR[index.day_count]
        head = np.searchsorted(days, start, side="right") - 1
        tail = np.searchsorted(days, end, side="left") - 1
        log_growth = np.append(0, np.cumsum(np.nan_to_num(np.log1p(daily * np.diff(days)))))
        gaps = np.append(0, np.cumsum(np.isnan(daily)))
        opening = 1 + daily[head] * (np.minimum(days[head + 1], end) - start)
        middle = np.exp(log_growth[tail] - log_growth[head + 1])
        closing = 1 + daily[tail] * (end - days[tail])
        growth = opening * np.where(tail > head, middle * closing, 1.0)
        return np.where(gaps[tail + 1] > gaps[head], np.nan, growth)
