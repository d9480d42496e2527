"""Flows with no optionality, as sparse weights on the days and periods that rows share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self, TypeVar

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Bools, Floats, Ints, concatenate, take
from g2risk.cashflows.matrices import (
    RowWeights,
    added_by_column,
    grouping,
    run_of_rows,
    sparse,
    used_columns,
    without_empty_columns,
)
from g2risk.cashflows.periods import RatePeriods, distinct_days, distinct_periods
from g2risk.conventions.indices import Index


@dataclass(frozen=True)
class FixedEntries:
    """Known amounts, listed one by one. Each array is (entries,)."""

    row: Ints
    pay: Ints
    amount: Floats


@dataclass(frozen=True)
class FloatingEntries:
    """Amounts of periods' growth, listed one by one. Each array is (entries,)."""

    row: Ints
    amount: Floats
    periods: RatePeriods


@dataclass(frozen=True)
class LinearFlows:
    """The shape of linear flows, and the sums of rows that do not depend on how days are counted.

    Make one of its two subclasses. Netting is a product of sparse matrices, after which a book
    costs no more to value than its distinct days and periods do.
    """

    indices: tuple[Index, ...]
    days: Ints  # the days of known payments, increasing
    fixed: csc_array  # (rows, days) amounts
    periods: RatePeriods  # in order of fixing
    floating: csc_array  # (rows, periods) amounts of growth ** power

    @classmethod
    def from_entries(
        cls,
        row_count: int,
        indices: tuple[Index, ...],
        fixed: Sequence[FixedEntries] = (),
        floating: Sequence[FloatingEntries] = (),
    ) -> Self:
        """Entries of one row on one day, or on one period, are added up."""
        if not fixed and not floating:
            return cls(indices, *_no_entries(row_count))
        no_integers = np.empty(0, np.int64)
        payments = concatenate([FixedEntries(no_integers, no_integers, np.empty(0)), *fixed])
        days, day_columns = distinct_days(payments.pay)
        every_period = concatenate([RatePeriods.none(), *(leg.periods for leg in floating)])
        periods, period_columns = distinct_periods(every_period)
        rows = np.concatenate([no_integers, *(leg.row for leg in floating)])
        amounts = np.concatenate([np.empty(0), *(leg.amount for leg in floating)])
        return cls(
            indices=indices,
            days=days,
            fixed=sparse(payments.amount, payments.row, day_columns, (row_count, len(days))),
            periods=periods,
            floating=sparse(amounts, rows, period_columns, (row_count, len(periods))),
        )

    @property
    def row_count(self) -> int:
        return self.fixed.shape[0]

    @property
    def overnight(self) -> Bools:
        """(periods,) whether each compounds."""
        return self.periods.are_overnight(self.indices)

    def combined(self, weights: RowWeights) -> Self:
        """The flows whose rows are `weights` (new rows, rows) times these rows."""
        matrix = csc_array(weights)
        return replace(self, fixed=matrix @ self.fixed, floating=matrix @ self.floating)

    def run_of_rows(self, rows: range) -> Self:
        return replace(
            self, fixed=run_of_rows(self.fixed, rows), floating=run_of_rows(self.floating, rows)
        )

    def trimmed(self) -> Self:
        """Without the days and periods that no row uses."""
        days = used_columns(self.fixed)
        periods = used_columns(self.floating)
        return replace(
            self,
            days=self.days[days],
            fixed=without_empty_columns(self.fixed),
            periods=take(self.periods, periods),
            floating=without_empty_columns(self.floating),
        )

    def plus(
        self, fixed: Sequence[FixedEntries] = (), floating: Sequence[FloatingEntries] = ()
    ) -> Self:
        """With more entries, whose days are counted as these flows' are."""
        return add_linear(self, self.from_entries(self.row_count, self.indices, fixed, floating))

    def fixed_entries(self) -> FixedEntries:
        entries = self.fixed.tocoo()
        return FixedEntries(entries.row, self.days[entries.col], entries.data)


@lru_cache(maxsize=16)
def _no_entries(row_count: int) -> tuple[Ints, csc_array, RatePeriods, csc_array]:
    """Most flows of a few trades have several empty parts, and a sparse matrix is slow to make."""
    no_integers = np.empty(0, np.int64)
    no_columns = sparse(np.empty(0), no_integers, no_integers, (row_count, 0))
    return no_integers, no_columns, RatePeriods.none(), no_columns


class ScheduledLinearFlows(LinearFlows):
    """As in `ScheduledFlows`: days count from 1970, and growth is that of each period's index."""


class ResolvedLinearFlows(LinearFlows):
    """As in `ResolvedFlows`: days count from the as-of date, and growth is the discount curve's."""


Linear = TypeVar("Linear", ScheduledLinearFlows, ResolvedLinearFlows)
_AnyLinear = TypeVar("_AnyLinear", bound=LinearFlows)


def add_linear(*terms: _AnyLinear) -> _AnyLinear:
    """The row-by-row sum."""
    if len({type(term) for term in terms}) > 1:
        raise TypeError("scheduled and resolved flows count their days differently")
    nonzero = [term for term in terms if term.fixed.nnz or term.floating.nnz]
    if len(nonzero) <= 1:
        return (nonzero or terms)[0]
    used = [term.trimmed() for term in nonzero]
    days, day_columns = distinct_days(np.concatenate([term.days for term in used]))
    periods, period_columns = distinct_periods(concatenate([term.periods for term in used]))
    return replace(
        used[0],
        days=days,
        fixed=added_by_column([term.fixed for term in used], day_columns, len(days)),
        periods=periods,
        floating=added_by_column([term.floating for term in used], period_columns, len(periods)),
    )


def stack_linear(blocks: Sequence[_AnyLinear]) -> _AnyLinear:
    """The rows of each block, one after another."""
    ends = np.cumsum([block.row_count for block in blocks])
    placed = [
        block.combined(grouping(np.arange(end - block.row_count, end), ends[-1]))
        for block, end in zip(blocks, ends, strict=True)
    ]
    return add_linear(*placed)
