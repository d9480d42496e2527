"""Numbers by trade and date, from a side table: changes of notional or of rate, or payments."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Floats, Ints, expand, take
from g2risk.trades.dates import trade_and_date_keys


@dataclass(frozen=True)
class DatedValues:
    """In order of trade and then of date. Each array is (entries,)."""

    number: Ints  # the trade's `Trades.number`
    date: Ints
    value: Floats

    @staticmethod
    def none() -> "DatedValues":
        return DatedValues(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))

    @staticmethod
    def in_order(number: Ints, date: Ints, value: Floats) -> "DatedValues":
        return take(DatedValues(number, date, value), np.lexsort((date, number)))

    def __len__(self) -> int:
        return len(self.number)

    def only(self, numbers: Ints) -> Self:
        """Those of some trades."""
        return take(self, np.isin(self.number, numbers))

    def in_force(self, number: Ints, date: Ints, initial: Floats) -> Floats:
        """For changes: the value of each trade `number` on its `date`, which is `initial` until the
        first."""
        if not len(self):
            return initial
        changes = trade_and_date_keys(self.number, self.date)
        latest = np.searchsorted(changes, trade_and_date_keys(number, date), side="right") - 1
        has_changed = (latest >= 0) & (self.number[latest] == number)
        return np.where(has_changed, self.value[latest], initial)


@dataclass(frozen=True)
class Payments(DatedValues):
    """The rows of the job's `cash_flows` table."""

    currency: NDArray[np.str_]  # empty for that of the payment's trade

    @staticmethod
    def none() -> "Payments":
        return Payments(**vars(DatedValues.none()), currency=np.empty(0, "U3"))

    @property
    def other_currencies(self) -> list[str]:
        """Those that some payment states."""
        return np.unique(self.currency[self.currency != ""]).tolist()


def rows_of(owners: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """The rows of a side table that belong to some trades, given the increasing number of each
    row's trade. For each such row: its trade's position among `numbers`, and its own position."""
    first = np.searchsorted(owners, numbers)
    trade, within = expand(np.searchsorted(owners, numbers, side="right") - first)
    return trade, first[trade] + within
