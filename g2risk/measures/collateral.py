"""Collateral agreements.

Margin is called on each business day. The collateral at a default is that after a last call, one
margin period earlier, whatever day that is. It is 0 if the set's last flow had been paid by then.
"""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor


@dataclass(frozen=True)
class Agreement:
    """A netting set's terms. With the default thresholds, no collateral ever moves."""

    counterparty: str | None = None
    threshold: float = np.inf  # the counterparty posts what our value is above this
    own_threshold: float = np.inf
    minimum_transfer: float = 0.0
    independent_amount: float = 0.0  # held by us; negative if posted
    margin_period: Tenor = Tenor(0, "D")  # noqa: RUF009
    currency: str | None = None  # of the collateral and of the amounts above; by default the base

    @property
    def has_collateral(self) -> bool:
        return min(self.threshold, self.own_threshold) < np.inf or self.independent_amount != 0

    def call_days(self, days: Ints, as_of: int, calendar: Calendar) -> Ints:
        """The day of the last margin call that is met before each day; today at the earliest."""
        if not self.margin_period.count:
            return days
        call_dates = calendar.add(as_of + days, self.margin_period, -1)
        return np.maximum(call_dates - as_of, 0)


def scheduled_calls(last_day: int, as_of: int, calendar: Calendar) -> Ints:
    """The days up to `last_day` on which margin is called: today, and each business day."""
    return np.append(0, calendar.business_days(as_of + 1, as_of + last_day) - as_of)
