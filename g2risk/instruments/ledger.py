"""The cash flows of linear trades, as sparse weights on the dates and periods that they share.

A row is a trade or, after netting, a book. Nothing downstream loops over rows.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Floats, Ints, concatenate, take
from g2risk.conventions.indices import Index


@dataclass(frozen=True)
class Payments:
    """Known amounts."""

    row: Ints
    pay: Ints
    amount: Floats


@dataclass(frozen=True)
class Periods:
    """Claims to growth ** power on the day `pay`, where growth = 1 + accrual x the index's rate.

    A floating coupon is its notional times growth, less its notional. An FRA has power -1.
    """

    fixing: Ints
    start: Ints
    end: Ints
    pay: Ints
    power: Ints
    index: Ints  # position among the job's indices

    def __len__(self) -> int:
        return len(self.pay)


@dataclass(frozen=True)
class Floating:
    """Amounts of `periods`, entry by entry."""

    row: Ints
    amount: Floats
    periods: Periods


@dataclass(frozen=True)
class Ledger:
    indices: tuple[Index, ...]
    days: Ints  # increasing
    fixed: csc_array  # (rows, days)
    periods: Periods  # distinct, by fixing day
    floating: csc_array  # (rows, periods)

    @property
    def rows(self) -> int:
        return self.fixed.shape[0]

    @property
    def overnight(self) -> Any:
        """Whether each period compounds."""
        return np.array([index.overnight for index in self.indices], bool)[self.periods.index]

    def combined(self, weights: Any) -> "Ledger":
        """The ledger whose rows are `weights` (new rows, rows) times these rows."""
        mix = csc_array(weights)
        return replace(self, fixed=mix @ self.fixed, floating=mix @ self.floating)

    def trimmed(self) -> "Ledger":
        """Without the days and periods that no row uses."""
        days, periods = (np.flatnonzero(np.diff(m.indptr)) for m in (self.fixed, self.floating))
        kept = take(self.periods, periods), self.floating[:, periods]
        return Ledger(self.indices, self.days[days], self.fixed[:, days], *kept)

    def entries(self) -> tuple[Payments, Floating]:
        fixed, floating = self.fixed.tocoo(), self.floating.tocoo()
        return (
            Payments(fixed.row, self.days[fixed.col], fixed.data),
            Floating(floating.row, floating.data, take(self.periods, floating.col)),
        )


def grouping(groups: Ints, count: int) -> csc_array:
    """(count, rows) weights that add each row to its group."""
    rows = len(groups)
    return csc_array((np.ones(rows), groups, np.arange(rows + 1)), shape=(count, rows))


def make_ledger(
    rows: int, indices: tuple[Index, ...], payments: list[Payments], floating: list[Floating]
) -> Ledger:
    """Collect entries, adding up those of one row on one day or period."""
    none = np.empty(0, np.int64)
    known = concatenate([Payments(none, none, np.empty(0)), *payments])
    days, day_column = distinct_days(known.pay)
    periods, period_column = distinct_periods(
        concatenate([Periods(*[none] * 6), *(leg.periods for leg in floating)])
    )
    row = np.concatenate([none, *(leg.row for leg in floating)])
    amount = np.concatenate([np.empty(0), *(leg.amount for leg in floating)])
    return Ledger(
        indices,
        days,
        sparse(known.amount, known.row, day_column, (rows, len(days))),
        periods,
        sparse(amount, row, period_column, (rows, len(periods))),
    )


def add_ledgers(*ledgers: Ledger) -> Ledger:
    """The row-by-row sum."""
    used = [ledger for ledger in ledgers if ledger.fixed.nnz or ledger.floating.nnz]
    if len(used) <= 1:
        return (used or ledgers)[0]
    payments, floating = zip(*(ledger.entries() for ledger in used), strict=True)
    return make_ledger(used[0].rows, used[0].indices, list(payments), list(floating))


def stack_ledgers(ledgers: list[Ledger]) -> Ledger:
    """The rows of each, one after another."""
    ends = np.cumsum([ledger.rows for ledger in ledgers])
    places = (
        grouping(np.arange(end - one.rows, end), ends[-1])
        for one, end in zip(ledgers, ends, strict=True)
    )
    return add_ledgers(*(one.combined(place) for one, place in zip(ledgers, places, strict=True)))


def sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> csc_array:
    return csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def distinct_days(days: Ints) -> tuple[Ints, Ints]:
    """np.unique with its inverse, without sorting: days lie close together."""
    first = days.min(initial=0)
    seen = np.bincount(days - first) > 0
    return np.flatnonzero(seen) + first, (np.cumsum(seen) - 1)[days - first]


def distinct_periods(periods: Periods) -> tuple[Periods, Ints]:
    """The distinct periods by fixing day, and the position of each given one among them."""
    if not len(periods):
        return periods, np.empty(0, np.int64)
    p = periods
    columns = [p.fixing, p.start - p.fixing, p.end - p.start, p.pay - p.end, p.power, p.index]
    columns = [column - column.min() for column in columns]
    keys = np.ravel_multi_index(tuple(columns), [column.max() + 1 for column in columns])
    unique, position = np.unique(keys, return_inverse=True)
    example = np.empty(len(unique), np.int64)
    example[position] = np.arange(len(keys))
    return take(periods, example), position
