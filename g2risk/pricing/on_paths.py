"""Value a position along simulated paths."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import Any, Protocol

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


class Part(Protocol):
    """Some of a position, stepped along one block of paths. It keeps nothing itself."""

    def days(self, step: int) -> Ints:
        """The days since the step before whose states it needs."""

    def start(self, draws: Draws) -> Any:
        """Its memory before the first step."""

    def advance(self, step: int, memory: Any, days: Ints, states: Floats) -> tuple[Floats, Any]:
        """Values (rows, paths) and the new memory, given the states on `days`, the step's last."""


@dataclass(frozen=True)
class LinearPart:
    held: Ledger
    model: Model
    steps: tuple[LinearStep, ...]

    def days(self, step: int) -> Ints:
        return self.steps[step].carry.days

    def start(self, draws: Draws) -> Floats:
        return np.empty((0, draws.size))

    def advance(
        self, step: int, memory: Floats, days: Ints, states: Floats
    ) -> tuple[Floats, Floats]:
        settled = self.steps[step].carry.advance(memory, days, states)
        return self.steps[step].values(self.held, self.model, states[-1], settled), settled


def linear_part(held: Ledger, model: Model, steps: Ints) -> LinearPart:
    """`steps` are increasing days from 0."""
    return LinearPart(held, model, tuple(linear_steps(held, model, steps)))


@dataclass(frozen=True)
class PathPricer:
    """All that does not depend on the random numbers, prepared once for every block of paths."""

    parts: tuple[Part, ...]
    days: tuple[Ints, ...]  # those sampled for each valuation, its own day last
    per_step: Ints  # how many valuations each of the sampler's steps serves
    sampler: PathSampler

    def run(self, draws: Draws) -> Iterator[Floats]:
        """The values (rows, paths) on each valuation day."""
        memories, valuations = [part.start(draws) for part in self.parts], enumerate(self.days)
        for count, states in zip(self.per_step.tolist(), self.sampler.sample(draws), strict=True):
            for number, days in islice(valuations, count):
                own, states = states[: len(days)], states[len(days) :]
                advanced = [
                    part.advance(number, memory, days, own)
                    for part, memory in zip(self.parts, memories, strict=True)
                ]
                memories = [memory for _, memory in advanced]
                yield reduce(np.add, (values for values, _ in advanced))


def path_pricer(model: Model, steps: Ints, valuation_days: Ints, *parts: Part) -> PathPricer:
    """The valuation days include the `steps`. The others are bridged, so they change no path."""
    days = tuple(
        reduce(np.union1d, (part.days(k) for part in parts), day)
        for k, day in enumerate(valuation_days[:, None])
    )
    every = np.concatenate(days)
    between = [
        part[:-1] for part in np.split(every, np.searchsorted(every, steps[:-1], side="right"))
    ]
    per_step = np.bincount(np.searchsorted(steps, valuation_days))
    return PathPricer(parts, days, per_step, model.path_sampler(steps, between))
