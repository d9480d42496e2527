"""How everything that has a path dimension is cut into chunks and tasks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import spans
from g2risk.conventions.calendars import Calendar
from g2risk.cube.layout import even_chunk
from g2risk.scenarios.draws import BLOCK
from g2risk.scenarios.simulation import Simulation

_WANTED_PATH_TASKS = 32
_MOST_BLOCKS_PER_TILE = 8
_BLOCKS_PER_TASK = 4
_DAILY_BLOCKS_BETWEEN_STEPS = 1500  # days times blocks
_JOINT_BLOCKS_BETWEEN_STEPS = 400  # the same, for the larger state of several currencies
_MOST_STEPS_PER_TILE = 32
_MOST_ROWS_PER_CHUNK = 32
_MOST_ROWS_PER_TASK = 1024
_MOST_OPTION_ROWS_PER_TASK = 32  # each keeps a surface for every step as well

# Counts of values, each of 8 bytes
_PER_CHUNK = 2**17
_PER_ROW_ACROSS_PATHS = 2**22
_PER_CHUNK_ACROSS_PATHS = 2**23
_BETWEEN_WRITES = 2**24


@dataclass(frozen=True, slots=True)
class Tiling:
    """A task takes one tile's paths through every step, and writes after each tile's steps.
    Statistics then read those steps across all paths, so neither needs the whole cube in memory."""

    step_count: int
    path_count: int
    steps_per_tile: int
    paths_per_tile: int
    longest_step: int  # days

    @staticmethod
    def of(simulation: Simulation, as_of: int, calendar: Calendar) -> "Tiling":
        """Every as-of date of a job has as many steps, so any of them will do."""
        steps = simulation.steps(as_of, calendar)
        step_count = len(steps)
        most_steps = min(_PER_ROW_ACROSS_PATHS // simulation.paths, _MOST_STEPS_PER_TILE)
        block_count = -(-simulation.paths // BLOCK)
        blocks_per_tile = min(-(-block_count // _WANTED_PATH_TASKS), _MOST_BLOCKS_PER_TILE)
        return Tiling(
            step_count=step_count,
            path_count=simulation.paths,
            steps_per_tile=even_chunk(step_count, most_steps),
            paths_per_tile=min(simulation.paths, BLOCK * blocks_per_tile),
            longest_step=int(np.diff(steps).max(initial=1)),
        )

    @property
    def chunks(self) -> dict[str, int]:
        return {"step": self.steps_per_tile, "path": self.paths_per_tile}

    @property
    def rows_per_chunk(self) -> int:
        """A power of two: about 1 MB a chunk, and at most 64 MB across all paths."""
        fit_a_chunk = _PER_CHUNK // (self.steps_per_tile * self.paths_per_tile)
        fit_across_paths = _PER_CHUNK_ACROSS_PATHS // (self.steps_per_tile * self.path_count)
        return power_of_two_within(min(fit_a_chunk, fit_across_paths, _MOST_ROWS_PER_CHUNK))

    def sets_per_chunk(self, set_count: int) -> int:
        return even_chunk(set_count, self.rows_per_chunk)

    def rows_per_task(self, has_options: bool = False) -> int:
        """A power of two: at most 128 MB between writes."""
        values_per_row = self.steps_per_tile * max(self.paths_per_tile, BLOCK)
        most = _MOST_OPTION_ROWS_PER_TASK if has_options else _MOST_ROWS_PER_TASK
        return power_of_two_within(min(_BETWEEN_WRITES // values_per_row, most))

    def paths_per_task(self, has_minimum: bool, is_joint: bool = False) -> int:
        """Whole tiles, of a few blocks if the states between two steps then fit in memory. Only a
        minimum transfer needs them on nearly every day."""
        most_blocks = _BLOCKS_PER_TASK
        if has_minimum:
            between = _JOINT_BLOCKS_BETWEEN_STEPS if is_joint else _DAILY_BLOCKS_BETWEEN_STEPS
            most_blocks = min(between // self.longest_step, most_blocks)
        tile_count = -(-self.path_count // self.paths_per_tile)
        most_tiles = most_blocks // -(-self.paths_per_tile // BLOCK)
        return self.paths_per_tile * even_chunk(tile_count, most_tiles)

    def path_spans(self) -> Iterator[slice]:
        return spans(self.path_count, self.paths_per_tile)

    def step_spans(self) -> Iterator[slice]:
        return spans(self.step_count, self.steps_per_tile)


def power_of_two_within(most: int) -> int:
    """The largest power of two up to `most`, and at least 1."""
    return 2 ** max(most.bit_length() - 1, 0)
