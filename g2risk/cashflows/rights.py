"""Exercise rights: European and Bermudan swaptions, and bond options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np
from scipy.sparse import csc_array, hstack

from g2risk.arrays import Bools, Floats, Ints, concatenate, take
from g2risk.cashflows.linear import Linear, stack_linear
from g2risk.cashflows.matrices import selection
from g2risk.cashflows.par_yield import ParYieldPeriods


@dataclass(frozen=True)
class Exercises:
    """The days on which rights can be used, by right and then by day. Each array is
    (exercises,)."""

    right: Ints  # whose exercise it is
    day: Ints
    physical: Bools  # the holder then keeps the underlying; otherwise its value is paid at once
    is_swap: Bools  # whether the underlying is a swap, and so has an annuity
    notional: Floats  # of the trade; the pricing tolerance is a share of it

    @staticmethod
    def none() -> "Exercises":
        integers = np.empty(0, np.int64)
        flags = np.empty(0, bool)
        return Exercises(integers, integers, flags, flags, np.empty(0))

    def __len__(self) -> int:
        return len(self.day)

    @property
    def european(self) -> Bools:
        """Whether each is its right's only one."""
        return np.bincount(self.right)[self.right] == 1


@dataclass(frozen=True)
class ExerciseRights(Generic[Linear]):
    """Each right lets its holder take some linear flows, once, on one of its exercise days."""

    weights: csc_array  # (rows, rights): +1 for one that a row holds, and -1 for one it has sold
    exercises: Exercises
    underlying: Linear  # a row per exercise: what the holder gets
    annuity: Linear  # the same rows: a swap's fixed leg at a rate of 1
    par_yield: ParYieldPeriods  # of the swaps whose cash is on the par-yield annuity instead

    @property
    def count(self) -> int:
        return self.weights.shape[1]

    @property
    def by_par_yield(self) -> Bools:
        """(exercises,) whether each is settled on the par-yield annuity."""
        return np.bincount(self.par_yield.exercise, minlength=len(self.exercises)) > 0

    def only(self, kept: Bools) -> "ExerciseRights[Linear]":
        """With the exercises `kept` (exercises,), and only the rights that still have one."""
        if kept.all():
            return self
        exercises = take(self.exercises, kept)
        kept_rights, renumbered = np.unique(exercises.right, return_inverse=True)
        if kept.any():
            kept_rows = selection(np.flatnonzero(kept), len(kept))
            underlying = self.underlying.combined(kept_rows).trimmed()
            annuity = self.annuity.combined(kept_rows).trimmed()
        else:
            underlying = annuity = self.underlying.from_entries(0, self.underlying.indices)
        return ExerciseRights(
            weights=self.weights[:, kept_rights],
            exercises=replace(exercises, right=renumbered),
            underlying=underlying,
            annuity=annuity,
            par_yield=self.par_yield.only(kept),
        )


def join_rights(groups: Sequence[ExerciseRights[Linear]]) -> ExerciseRights[Linear]:
    """The rights of several groups, which have the same rows, side by side."""
    offsets = np.cumsum([0, *(group.count for group in groups[:-1])])
    exercises = [
        replace(group.exercises, right=group.exercises.right + offset)
        for group, offset in zip(groups, offsets, strict=True)
    ]
    firsts = np.cumsum([0, *(len(group.exercises) for group in groups[:-1])])
    par_yield = [group.par_yield.after(first) for group, first in zip(groups, firsts, strict=True)]
    return ExerciseRights(
        weights=hstack([group.weights for group in groups], format="csc"),
        exercises=concatenate(exercises),
        underlying=stack_linear([group.underlying for group in groups]),
        annuity=stack_linear([group.annuity for group in groups]),
        par_yield=concatenate(par_yield),
    )
