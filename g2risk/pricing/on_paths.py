"""Value a position along simulated paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from g2risk.arrays import Floats, Ints, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.instruments.ledger import Ledger
from g2risk.models.affine import Draws, Model, PathSampler, StateBox
from g2risk.pricing.compression import compress, evaluate
from g2risk.pricing.exponentials import (
    ExponentialSum,
    StateTerm,
    at_valuation,
    fastest,
    unfixed_value,
)
from g2risk.pricing.fixing_tracker import Carry, carries

BOX_DEVIATIONS = 5.5  # the rare path beyond this takes the plain sum


@dataclass(frozen=True)
class LinearStep:
    """A position's value on one simulation date."""

    day: int
    box: StateBox
    short: ExponentialSum | None  # the unfixed claims, compressed
    error: Floats  # (rows,) the worst seen in checking `short`
    carry: Carry
    under_way: StateTerm
    weights: Any  # (rows, periods under way)

    def values(self, held: Ledger, model: Model, state: Floats, settled: Floats) -> Floats:
        """(rows, paths), given the state (state, paths) and the log growth that `carry` gives."""
        factors = state[:-1]
        if self.short is None:
            values = evaluate(unfixed_value(held, model, self.day), factors)
        else:
            values = self.short(factors)
            outside = np.flatnonzero(np.abs(self.box.coordinates(factors)).max(axis=0) > 1)
            if outside.size:
                full = unfixed_value(held, model, self.day)
                values[:, outside] = evaluate(full, factors[:, outside])
        if settled.size:
            exponent = settled - self.under_way.loadings @ state
            values += self.weights @ np.exp(exponent, out=exponent)
        return values


def linear_steps(held: Ledger, model: Model, steps: Ints) -> Iterator[LinearStep]:
    overnight = held.overnight
    for day, carry in zip(
        steps.tolist(), carries(model, held.periods, overnight, steps), strict=True
    ):
        box = model.state_box(day / DAYS_PER_YEAR, BOX_DEVIATIONS)
        short, error = compress(unfixed_value(held, model, day), box)
        term = at_valuation(model, take(held.periods, carry.members), overnight[carry.members], day)
        weights = fastest(held.floating[:, carry.members] @ diags_array(np.exp(term.log_scale)))
        yield LinearStep(day, box, short, error, carry, term, weights)


@dataclass(frozen=True)
class PathPricer:
    """All that does not depend on the random numbers, prepared once for every block of paths."""

    held: Ledger
    model: Model
    steps: tuple[LinearStep, ...]
    days: tuple[Ints, ...]  # those sampled for each step, itself last
    sampler: PathSampler

    def run(self, draws: Draws) -> Iterator[tuple[Floats, Floats]]:
        """For each step, the state (state, paths) and the values (rows, paths)."""
        settled = None
        for step, days, states in zip(
            self.steps, self.days, self.sampler.sample(draws), strict=True
        ):
            before = np.empty((0, states.shape[-1])) if settled is None else settled
            settled = step.carry.advance(before, days, states)
            yield states[-1], step.values(self.held, self.model, states[-1], settled)


def path_pricer(held: Ledger, model: Model, steps: Ints) -> PathPricer:
    """`steps` are increasing days from 0."""
    prepared = tuple(linear_steps(held, model, steps))
    days = tuple(np.union1d(step.carry.days, [step.day]) for step in prepared)
    return PathPricer(
        held, model, prepared, days, model.path_sampler(steps, [d[:-1] for d in days])
    )
