"""All the flows of some rows, in one currency: as scheduled, and as resolved on an as-of date.

A *row* is a trade or, after netting, a book or a netting set. Linear flows net. Options and credit
flows do not, so each stays a column of its own, with a sparse weight in each row.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, Self, TypeVar

import numpy as np
from scipy.sparse import csc_array, hstack

from g2risk.arrays import Bools, Floats, Ints, concatenate, take
from g2risk.cashflows.credit import CreditFlows
from g2risk.cashflows.fx import FxClaims, join_claims
from g2risk.cashflows.linear import Linear, ResolvedLinearFlows, ScheduledLinearFlows, add_linear
from g2risk.cashflows.matrices import RowWeights, run_of_rows, selection, used_columns
from g2risk.cashflows.optionlets import Optionlets
from g2risk.cashflows.rights import ExerciseRights, join_rights
from g2risk.market.intensity import Intensity


@dataclass(frozen=True)
class _Flows(Generic[Linear]):
    """The shape that the two types share, and the sums of their rows."""

    currency: str
    linear: Linear
    optionlets: Optionlets
    optionlet_weights: csc_array  # (rows, optionlets)
    rights: ExerciseRights[Linear]
    credit: CreditFlows
    credit_weights: csc_array  # (rows, credit flows) amounts
    # They need the joint model, so one currency's pricers leave them to those of `pricing.fx`.
    fx: FxClaims[Linear] | None = field(default=None, kw_only=True)

    @property
    def row_count(self) -> int:
        return self.linear.row_count

    @property
    def has_options(self) -> bool:
        return bool(len(self.optionlets) or len(self.rights.exercises))

    @property
    def overnight_optionlets(self) -> Bools:
        """(optionlets,) whether each one's rate compounds."""
        return self.optionlets.are_overnight(self.linear.indices)

    def option_notionals(self) -> Floats:
        """(rows,) the gross notional of each row's options."""
        exercises = self.rights.exercises
        notional_of_right = np.zeros(self.rights.count)
        notional_of_right[exercises.right] = exercises.notional
        of_optionlets = abs(self.optionlet_weights) @ self.optionlets.notional
        return of_optionlets + abs(self.rights.weights) @ notional_of_right

    def combined(self, weights: RowWeights) -> Self:
        """The flows whose rows are `weights` (new rows, rows) times these rows."""
        matrix = csc_array(weights)
        return replace(
            self,
            linear=self.linear.combined(matrix),
            optionlet_weights=matrix @ self.optionlet_weights,
            rights=replace(self.rights, weights=matrix @ self.rights.weights),
            credit_weights=matrix @ self.credit_weights,
            fx=self.fx and self.fx.combined(matrix),
        )

    def trimmed(self) -> Self:
        """Without what no row holds."""
        optionlets = used_columns(self.optionlet_weights)
        credit = used_columns(self.credit_weights)
        right_is_used = np.diff(self.rights.weights.indptr) > 0
        return replace(
            self,
            linear=self.linear.trimmed(),
            optionlets=take(self.optionlets, optionlets),
            optionlet_weights=self.optionlet_weights[:, optionlets],
            rights=self.rights.only(right_is_used[self.rights.exercises.right]),
            credit=take(self.credit, credit),
            credit_weights=self.credit_weights[:, credit],
            fx=self.fx and self.fx.trimmed(),
        )

    def with_options(self, optionlets: Bools, rights: Bools) -> Self:
        """With only the `optionlets` (optionlets,) and the `rights` (rights,) that are true."""
        return replace(
            self,
            optionlets=take(self.optionlets, optionlets),
            optionlet_weights=self.optionlet_weights[:, optionlets],
            rights=self.rights.only(rights[self.rights.exercises.right]),
        )

    def without_options(self) -> Self:
        if not self.has_options:
            return self
        return self.with_options(
            np.zeros(len(self.optionlets), bool), np.zeros(self.rights.count, bool)
        )

    def share_of_options(self, share: int, count: int) -> Self:
        """One of `count` shares of the options, of about equal work, with no other flows."""
        optionlet_count = len(self.optionlets)
        share_of_optionlet = np.arange(optionlet_count) * count // max(optionlet_count, 1)
        exercise_counts = np.bincount(self.rights.exercises.right, minlength=self.rights.count)
        rank_of_right = np.argsort(np.argsort(exercise_counts, kind="stable"))
        return replace(
            self.with_options(share_of_optionlet == share, rank_of_right % count == share),
            linear=self.linear.from_entries(self.row_count, self.linear.indices),
            credit=CreditFlows.none(),
            credit_weights=csc_array((self.row_count, 0)),
            fx=None,
        )

    def rows_with_options(self) -> Ints:
        return np.union1d(self.optionlet_weights.indices, self.rights.weights.indices)

    def select(self, rows: Ints | slice) -> Self:
        """Some rows, without what only the others hold."""
        every_row = np.arange(self.row_count)
        chosen = every_row[rows]
        if np.array_equal(chosen, every_row):
            return self
        if not (chosen.size and (np.diff(chosen) == 1).all()):
            return self.combined(selection(chosen, self.row_count)).trimmed()
        run = range(chosen[0], chosen[-1] + 1)
        return replace(
            self,
            linear=self.linear.run_of_rows(run),
            optionlet_weights=run_of_rows(self.optionlet_weights, run),
            rights=replace(self.rights, weights=run_of_rows(self.rights.weights, run)),
            credit_weights=run_of_rows(self.credit_weights, run),
            fx=self.fx and self.fx.combined(csc_array(selection(chosen, self.row_count))),
        ).trimmed()


@dataclass(frozen=True)
class ScheduledFlows(_Flows[ScheduledLinearFlows]):
    """What the contracts say, over their whole lives. Days count from 1970.

    It is made from legs by `scheduling.schedule_flows`. No market is in it, so one serves every
    as-of date on which the trades' dates and rates are the same. No pricer takes it.
    """


@dataclass(frozen=True)
class ResolvedFlows(_Flows[ResolvedLinearFlows]):
    """What is still to come on one as-of date. Days count from that date.

    It is made from ScheduledFlows and a market by `resolution.resolve`. Paid flows are gone, and
    published fixings have become known amounts. Each open period's growth is that of the discount
    curve: its index's basis to that curve, and any interest compounded so far, are in its weights.
    So it is stale once the date, a fixing or a basis changes.
    """

    as_of: int  # days since 1970
    intensities: tuple[Intensity, ...]  # of the job's credit names, on that date

    @property
    def by_currency(self) -> Mapping[str, "ResolvedFlows"]:
        """This and `each` are as for `MultiCurrencyFlows`, so that a measure can take either."""
        return {self.currency: self}

    def each(self, change: Callable[["ResolvedFlows"], "ResolvedFlows"]) -> "ResolvedFlows":
        return change(self)

    def last_days(self) -> Ints:
        """(rows,) the last day on which each row may pay or be paid; 0 if it has no flows."""
        exercises = self.rights.exercises
        of_exercises = np.where(exercises.physical, last_payment_days(self.rights.underlying), 0)
        of_rights = np.zeros(self.rights.count, np.int64)
        np.maximum.at(of_rights, exercises.right, np.maximum(of_exercises, exercises.day))
        by_kind = [
            last_payment_days(self.linear),
            _latest(self.optionlet_weights, self.optionlets.pay),
            _latest(self.rights.weights, of_rights),
            _latest(self.credit_weights, self.credit.pay),
        ]
        if self.fx:
            by_kind.append(_latest(self.fx.option_weights, self.fx.options.expiry))
            by_kind.append(_latest(self.fx.reset_weights, last_payment_days(self.fx.reset_flows)))
        return np.maximum.reduce(by_kind)

    def issuers(self) -> dict[int, Intensity]:
        """The credit names on which some flow depends, by code."""
        return {code: self.intensities[code] for code in self.credit.issuers()}


def last_payment_days(linear: ResolvedLinearFlows) -> Ints:
    """(rows,); 0 for a row with no flows."""
    of_payments = _latest(linear.fixed, linear.days)
    return np.maximum(of_payments, _latest(linear.floating, linear.periods.pay))


def _latest(weights: csc_array, days: Ints) -> Ints:
    """(rows,) the latest of the `days` of each row's columns."""
    entries = weights.tocoo()
    latest = np.zeros(weights.shape[0], np.int64)
    np.maximum.at(latest, entries.row, days[entries.col] * (entries.data != 0))
    return latest


Flows = TypeVar("Flows", ScheduledFlows, ResolvedFlows)


def add_flows(*terms: Flows) -> Flows:
    """The row-by-row sum of flows in one currency and, if resolved, on one date."""
    currencies = sorted({term.currency for term in terms})
    if len(currencies) > 1:
        raise ValueError(f"flows in {' and '.join(currencies)} cannot be added up")
    if len(set(map(_origin, terms))) > 1:
        raise ValueError("flows whose days count from different dates cannot be added up")

    with_options = [term for term in terms if term.has_options]
    total = replace(
        (with_options or terms)[0],
        linear=add_linear(*(term.linear for term in terms)),
        credit=concatenate([term.credit for term in terms]),
        credit_weights=hstack([term.credit_weights for term in terms], format="csc"),
        fx=join_claims([term.fx for term in terms if term.fx]),
    )
    if len(with_options) <= 1:
        return total
    return replace(
        total,
        optionlets=concatenate([term.optionlets for term in with_options]),
        optionlet_weights=hstack([term.optionlet_weights for term in with_options], format="csc"),
        rights=join_rights([term.rights for term in with_options]),
    )


def _origin(flows: ScheduledFlows | ResolvedFlows) -> int:
    """The date from which its days count."""
    return flows.as_of if isinstance(flows, ResolvedFlows) else 0
