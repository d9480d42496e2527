"""The value of resolved flows along simulated paths, one valuation day after another.

Each kind of flow has a *valuer*: linear flows, options, credit flows. The pricer samples the states
on every day that a valuer needs, such as fixings and exercises, and adds up the valuers' values.

The sampler steps between the simulation dates. The valuation days include those, and may have
others between them, such as margin calls. A valuer's `step` is a position among the valuation days.
On each it values only some rows: a netting set that has ended needs none, and one with no margin
period needs no margin call.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.models.affine import Draws, PathSampler
from g2risk.models.joint import Dynamics, state_size
from g2risk.models.shifted_paths import step_writer
from g2risk.pricing.paths.states import SampledStates

Progress = TypeVar("Progress")


class PathValuer(Protocol[Progress]):
    """What values one kind of flow along paths.

    It never changes, so one serves all the paths. What it must know of some from one step to the
    next, such as the rates that have fixed, is in their `Progress`.
    """

    def days_needed(self, step: int) -> Ints:
        """The days since the step before whose states it needs, besides the step's own."""

    def start(self, blocks: Sequence[Draws]) -> Progress:
        """That of the blocks' paths, side by side, before the first step."""

    def advance(self, step: int, progress: Progress, sampled: SampledStates) -> Floats:
        """The values (the step's rows, paths). It updates `progress` in place. The last day of
        `sampled` is the step's own."""


@dataclass(frozen=True)
class PathPricer:
    """All that does not depend on the random numbers, prepared once for every block of paths."""

    valuers: tuple[PathValuer, ...]
    valuation_days: Ints
    sampled_days: tuple[Ints, ...]  # for each of the sampler's steps, those before it and itself
    sampler: PathSampler
    state_size: int

    def sample(self, blocks: Sequence[Draws]) -> Iterator[SampledStates]:
        """For each of the sampler's steps, with the blocks' paths side by side."""
        writers = [step_writer(self.sampler, draws) for draws in blocks]
        first_paths = np.cumsum([0, *(draws.size for draws in blocks)]).tolist()
        for days in self.sampled_days:
            states = np.empty((len(days), self.state_size, first_paths[-1]))
            for write_step, first_path in zip(writers, first_paths, strict=False):
                write_step(states, first_path)
            yield SampledStates(days, states)

    def run(
        self, blocks: Sequence[Draws], sampled: Iterable[SampledStates] | None = None
    ) -> Iterator[Floats]:
        """The values (that day's rows, paths) on each valuation day. `sampled` is what `sample`
        gives, for a caller that needs it too."""
        return (values for values, _ in self.run_with_states(blocks, sampled))

    def run_with_states(
        self, blocks: Sequence[Draws], sampled: Iterable[SampledStates] | None = None
    ) -> Iterator[tuple[Floats, Floats]]:
        """The same, each with that day's state (state, paths)."""
        progress = [valuer.start(blocks) for valuer in self.valuers]
        step = 0
        for states in sampled or self.sample(blocks):
            for day in self.valuation_days[step:][self.valuation_days[step:] <= states.days[-1]]:
                until_day = states.until(day)
                yield summed_values(self.valuers, step, progress, until_day), until_day.on_last_day
                step += 1


def summed_values(
    valuers: Sequence[PathValuer], step: int, progress: Sequence[object], sampled: SampledStates
) -> Floats:
    """Advance valuers of the same rows, each with its own progress."""
    values = valuers[0].advance(step, progress[0], sampled)
    for valuer, its_progress in zip(valuers[1:], progress[1:], strict=True):
        values += valuer.advance(step, its_progress, sampled)
    return values


def path_pricer(
    model: Dynamics,
    steps: Ints,
    valuation_days: Ints,
    valuers: Sequence[PathValuer],
    other_days: Ints | None = None,
) -> PathPricer:
    """The pricer of the valuers' sum. The valuation days include the sampler's `steps`. The rest,
    and any `other_days` that are to be sampled, are bridged, so they change no path."""
    needed = [valuer.days_needed(step) for step in range(len(valuation_days)) for valuer in valuers]
    every_day = np.unique(np.concatenate([valuation_days, *needed]))
    if other_days is not None:
        every_day = np.union1d(every_day, other_days)
    by_step = np.split(every_day, np.searchsorted(every_day, steps[:-1], side="right"))
    sampler = model.path_sampler(steps, [days[:-1] for days in by_step])
    return PathPricer(tuple(valuers), valuation_days, tuple(by_step), sampler, state_size(model))
