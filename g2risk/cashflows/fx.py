"""Flows whose amounts depend on an exchange rate: FX options, and notionals that reset.

They are kept with the flows of the currency in which they are paid. A forward or an exchange of
notionals is not among them, being plain flows in two currencies.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, hstack

from g2risk.arrays import Floats, Ints, concatenate, take
from g2risk.cashflows.linear import Linear, ResolvedLinearFlows, stack_linear
from g2risk.cashflows.matrices import selection, used_columns

Currencies = NDArray[np.str_]


@dataclass(frozen=True)
class FxOptions:
    """Each pays max(omega x (X - strike), 0) on its expiry, where X is the other currency's price.
    Each array is (options,)."""

    other_currency: Currencies
    expiry: Ints
    strike: Floats
    omega: Floats

    @staticmethod
    def none() -> "FxOptions":
        return FxOptions(np.empty(0, "U3"), np.empty(0, np.int64), np.empty(0), np.empty(0))

    def __len__(self) -> int:
        return len(self.expiry)


@dataclass(frozen=True)
class Resets:
    """Each takes, on its fixing, the other currency's forward price for its delivery. Each array is
    (resets,)."""

    other_currency: Currencies
    fixing: Ints
    delivery: Ints

    @staticmethod
    def none() -> "Resets":
        return Resets(np.empty(0, "U3"), np.empty(0, np.int64), np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.fixing)


@dataclass(frozen=True)
class FxClaims(Generic[Linear]):
    """Those of some rows. Days count as in the flows that hold them."""

    options: FxOptions
    option_weights: csc_array  # (rows, options) amounts of the other currency
    resets: Resets
    reset_weights: csc_array  # (rows, resets)
    reset_flows: Linear  # a row per reset: what it pays, for a price of 1

    @property
    def other_currencies(self) -> list[str]:
        return np.union1d(self.options.other_currency, self.resets.other_currency).tolist()

    def combined(self, weights: csc_array) -> "FxClaims[Linear]":
        """The claims whose rows are `weights` (new rows, rows) times these rows."""
        return replace(
            self,
            option_weights=weights @ self.option_weights,
            reset_weights=weights @ self.reset_weights,
        )

    def only(self, options: Ints, resets: Ints) -> "FxClaims[Linear] | None":
        """With those at these positions; None if there are none."""
        if not (options.size or resets.size):
            return None
        return FxClaims(
            options=take(self.options, options),
            option_weights=self.option_weights[:, options],
            resets=take(self.resets, resets),
            reset_weights=self.reset_weights[:, resets],
            reset_flows=self.reset_flows.combined(selection(resets, len(self.resets))).trimmed(),
        )

    def trimmed(self) -> "FxClaims[Linear] | None":
        """Without what no row holds."""
        return self.only(used_columns(self.option_weights), used_columns(self.reset_weights))

    def on_currency(self, other_currency: str) -> "FxClaims[Linear] | None":
        return self.only(
            np.flatnonzero(self.options.other_currency == other_currency),
            np.flatnonzero(self.resets.other_currency == other_currency),
        )


ClaimsByCurrency = Mapping[str, FxClaims[ResolvedLinearFlows]]  # by the currency that they pay


def join_claims(groups: Sequence[FxClaims[Linear]]) -> FxClaims[Linear] | None:
    """The claims of several groups, which have the same rows, side by side."""
    if len(groups) <= 1:
        return groups[0] if groups else None
    return FxClaims(
        options=concatenate([group.options for group in groups]),
        option_weights=hstack([group.option_weights for group in groups], format="csc"),
        resets=concatenate([group.resets for group in groups]),
        reset_weights=hstack([group.reset_weights for group in groups], format="csc"),
        reset_flows=stack_linear([group.reset_flows for group in groups]),
    )
