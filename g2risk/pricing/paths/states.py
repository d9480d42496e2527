"""The states of some paths, and where they lie in a box."""

from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.numerics.box import StateBox


@dataclass(frozen=True)
class SampledStates:
    """Some paths' states on some days. Only those days may be asked for."""

    days: Ints  # increasing
    states: Floats  # (days, state, paths)

    @property
    def path_count(self) -> int:
        return self.states.shape[-1]

    @property
    def on_last_day(self) -> Floats:
        """(state, paths)."""
        return self.states[-1]

    def until(self, day: int) -> "SampledStates":
        stop = np.searchsorted(self.days, day, side="right")
        return SampledStates(self.days[:stop], self.states[:stop])

    def on_day(self, day: int) -> Floats:
        """(state, paths)."""
        return self.states[self.days.searchsorted(day)]

    def on(self, days: Ints) -> Floats:
        """The states (days, state, paths). This method is a `StateHistory`."""
        return self.states[np.searchsorted(self.days, days)]


@dataclass(frozen=True)
class InvertedBox:
    """A `StateBox` with its axes inverted once, for every block of paths."""

    centre: Floats  # (factors,)
    inverse_axes: Floats  # (factors, factors)

    @staticmethod
    def of(box: StateBox) -> "InvertedBox":
        at_origin = replace(box, centre=np.zeros_like(box.centre))
        return InvertedBox(box.centre, at_origin.coordinates(np.eye(len(box.centre))))

    def coordinates(self, factors: Floats) -> Floats:
        """The same as `StateBox.coordinates`."""
        return self.inverse_axes @ (factors - self.centre[:, None])


def outside_box(coordinates: Floats) -> Ints:
    """The positions of the paths whose `coordinates` (axes, paths) are not all within [-1, 1]."""
    return np.flatnonzero(np.abs(coordinates).max(axis=0) > 1)
