"""Paths of a Gaussian state that is a mean plus a matrix times a simpler, centred one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.models.affine import Draws, PathSampler
from g2risk.models.gaussian_paths import BridgeSampler
from g2risk.numerics.compiled import kernel

# Puts a block's states on the days of its next step in `out` (days, state, paths), from a path on.
WriteStep = Callable[[Floats, int], None]


@dataclass(frozen=True)
class ShiftedSampler:
    """A `PathSampler`."""

    centred: BridgeSampler
    matrix: Floats  # (state, state), mostly 0
    means: tuple[Floats, ...]  # for each step, (days, state)

    def sample(self, draws: Draws) -> Iterator[Floats]:
        write_step = self.writer(draws)
        for mean in self.means:
            states = np.empty((*mean.shape, draws.size))
            write_step(states, 0)
            yield states

    def writer(self, draws: Draws) -> WriteStep:
        centred = self.centred.unmirrored(draws)
        means = iter(self.means)

        def write_step(out: Floats, first_path: int) -> None:
            states, slots = next(centred)
            mirrors = draws.size > draws.width
            _write(
                states,
                slots.copy(),
                self.matrix.copy(),
                next(means).copy(),
                mirrors,
                first_path,
                out,
            )

        return write_step


def step_writer(sampler: PathSampler, draws: Draws) -> WriteStep:
    """To put several blocks side by side. A large state is not copied on its way there."""
    if isinstance(sampler, ShiftedSampler):
        return sampler.writer(draws)
    by_step = sampler.sample(draws)

    def write_step(out: Floats, first_path: int) -> None:
        out[..., first_path : first_path + draws.size] = next(by_step)

    return write_step


@kernel
def _write(
    centred: Floats,
    slots: Ints,
    matrix: Floats,
    means: Floats,
    mirrors: bool,
    first_path: int,
    out: Floats,
) -> None:
    """If it `mirrors`, each path is followed by its opposite, as in `Draws.paths`."""
    _, size, width = centred.shape
    deviations = np.empty(width)
    for day, slot in enumerate(slots):
        for entry in range(size):
            deviations[:] = 0
            for other in range(size):
                weight = matrix[entry, other]
                for path in range(width if weight != 0 else 0):
                    deviations[path] += weight * centred[slot, other, path]
            mean = means[day, entry]
            paths = out[day, entry, first_path:]
            if mirrors:
                for path in range(width):
                    paths[2 * path] = mean + deviations[path]
                    paths[2 * path + 1] = mean - deviations[path]
            else:
                for path in range(width):
                    paths[path] = mean + deviations[path]
