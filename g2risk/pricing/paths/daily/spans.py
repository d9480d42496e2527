"""Time cut into *spans* of days, and the states of some paths within one.

Work that is slow but smooth in time is done once a span. Short trades need finer steps, so the
early spans are cut again into *stretches*. Both are the same for every job, so no trade's value
depends on what else is valued.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints, spans, take
from g2risk.numerics.compiled import kernel
from g2risk.numerics.lanes import LANES, exp_of_lanes, load, store
from g2risk.pricing.paths.credit import NamePaths

_SHORTEST_SPAN = 64  # days
LONGEST_SPAN = 128
_STRETCHES_PER_DOUBLING = 8


def span_edges(last_day: int) -> Ints:
    """The first day of each span up to that of `last_day`, and then of the next."""
    edges = [0]
    while edges[-1] <= last_day:
        edges.append(edges[-1] + max(stretch_length(edges[-1]), _SHORTEST_SPAN))
    return np.array(edges)


def stretch_length(day: int) -> int:
    """That of the stretch with this day. It is a power of two: one day at first, and then at most
    an eighth of the stretch's start."""
    longest = max(day // _STRETCHES_PER_DOUBLING, 1)
    return min(1 << (longest.bit_length() - 1), LONGEST_SPAN)


def stretch_edges(first: int, stop: int) -> list[int]:
    """The first day of each stretch between two edges of spans, and then `stop`."""
    edges = [first]
    while edges[-1] < stop:
        edges.append(edges[-1] + stretch_length(edges[-1]))
    return edges


@dataclass(frozen=True)
class Span:
    """Some paths on the days from `first` up to, but not including, `stop`."""

    first: int
    stop: int
    states: Floats  # (days, state, paths); perhaps a view of a larger state, in single precision
    names: Mapping[int, NamePaths]  # by code; their days go on to `stop` itself
    days: Ints  # increasing: those on which it may be valued

    def __post_init__(self) -> None:
        assert self.states.strides[-1] == self.states.itemsize  # see `lanes.load_from_view`

    @property
    def path_count(self) -> int:
        return self.states.shape[-1]

    def only(self, days: Ints) -> "Span":
        """One that is quicker to prepare for, and may be valued on no other days."""
        return replace(self, days=np.intersect1d(self.days, days))

    def on(self, days: Ints) -> Floats:
        """The states (days, state, paths) on some of its days."""
        return np.asarray(self.states[days - self.first], float)

    def on_day(self, day: int) -> Floats:
        """(state, paths)."""
        return np.asarray(self.states[day - self.first], float)

    def exponential(self, entry: int, power: float, days: Ints, runs: "PathRuns") -> Floats:
        """exp(power x one entry of the state), at the points (days, points)."""
        offsets = days - self.first
        return _exponential(self.states, entry, float(power), offsets, runs.first, runs.count)

    def positions(self, days: Ints) -> Ints:
        """Where some days stand among those on which it may be valued."""
        return np.searchsorted(self.days, days)

    def samples(self, days: Ints, runs: "PathRuns") -> "Samples":
        offsets = days - self.first
        paths = runs.paths
        states = np.asarray(self.states[offsets[:, None], :, paths], float)
        return Samples(days, offsets, self.positions(days), paths, states)


@dataclass(frozen=True)
class PathRuns:
    """For each of some days, the consecutive paths that are valued on it: its *points*.

    Either every day has the same, or they are *dealt*: each day's follow those of the day before.
    """

    first: Ints  # (days,)
    count: int

    @property
    def are_dealt(self) -> bool:
        return bool(self.first[0] != self.first[-1])

    @staticmethod
    def same(paths: slice, day_count: int) -> "PathRuns":
        return PathRuns(np.full(day_count, paths.start), paths.stop - paths.start)

    @staticmethod
    def dealt(path_count: int, day_count: int) -> "PathRuns":
        """Every path on one day, and as many on each."""
        count = path_count // day_count
        return PathRuns(count * np.arange(day_count), count)

    @property
    def paths(self) -> Ints:
        """(days, points)."""
        return self.first[:, None] + np.arange(self.count)


@dataclass(frozen=True)
class Samples:
    """Some days of one span, with the states at their points gathered."""

    days: Ints  # (days,)
    offsets: Ints  # (days,) from the span's first day
    positions: Ints  # (days,) among the span's `days`
    paths: Ints  # (days, points)
    states: Floats  # (days, points, state)

    def pieces(self, size: int) -> Iterator[tuple[slice, slice, "Samples"]]:
        """Slices of its days and of their points, with those samples: about `size` in each."""
        day_count, point_count = self.paths.shape
        for days in spans(day_count, max(size // point_count, 1)):
            on_days = take(self, days)
            for points in spans(point_count, max(size, 1)):
                paths = on_days.paths[:, points]
                yield days, points, replace(on_days, paths=paths, states=on_days.states[:, points])

    def of(self, by_path: Floats) -> Floats:
        """(days, points, ...) from (paths, ...)."""
        return by_path.take(self.paths, axis=0)


@kernel
def _exponential(
    states: Floats, entry: int, power: float, offsets: Ints, first_paths: Ints, count: int
) -> Floats:
    values = np.empty((len(offsets), count))
    for day, offset in enumerate(offsets):
        for point in range(0, count, LANES):
            logs = load(states, (offset, entry, first_paths[day] + point), count - point)
            store(values, (day, point), count - point, exp_of_lanes(power * logs))
    return values
