"""What measures ask of a span: values on any of its days, in pieces that fit a cache."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints, spans
from g2risk.numerics.lanes import LANES
from g2risk.pricing.paths.daily.spans import PathRuns, Span

_VALUES_AT_ONCE = 2**19  # days times points, times rows and nodes
_NODES_AS_ROWS = 40
_MOST_DAYS_AT_ONCE = 32

ValuesOnDays = Callable[[PathRuns], Floats]  # gives (rows, days, points), not discounted


@dataclass(frozen=True)
class ValuedPiece:
    """The values of some rows at some of the days and points that were asked for."""

    days: Ints
    runs: PathRuns  # the same on each day
    values: Floats  # (rows, days, points), not discounted

    @property
    def first_path(self) -> int:
        return int(self.runs.first[0])


@dataclass(frozen=True)
class SpanValuer(ABC):
    """What values the rows in one span, on its paths. The days that it is given never go back."""

    span: Span

    @abstractmethod
    def on(self, days: Ints, rows: Ints) -> ValuesOnDays:
        """What values some increasing rows on some of the span's days, for any paths."""

    def values(self, days: Ints, rows: Ints, runs: PathRuns) -> Floats:
        """(rows, days, points), not discounted."""
        days_at_once = max(_points_at_once(len(rows)) // runs.count, 1)
        if len(days) <= days_at_once:
            return self.on(days, rows)(runs)
        values = np.empty((len(rows), len(days), runs.count))
        for piece in spans(len(days), days_at_once):
            values[:, piece] = self.on(days[piece], rows)(replace(runs, first=runs.first[piece]))
        return values

    def pieces(self, days: Ints, rows: Ints, path_count: int) -> Iterator[ValuedPiece]:
        """The values on each of the first paths, in pieces that fit a cache. Each path has its days
        in order."""
        for among_days in spans(len(days), _MOST_DAYS_AT_ONCE):
            their_days = days[among_days]
            on_days = self.on(their_days, rows)
            vectors = _points_at_once(len(rows)) // (len(their_days) * LANES)
            for paths in spans(path_count, max(vectors, 1) * LANES):
                runs = PathRuns.same(paths, len(their_days))
                yield ValuedPiece(their_days, runs, on_days(runs))


def _points_at_once(row_count: int) -> int:
    return _VALUES_AT_ONCE // (row_count + _NODES_AS_ROWS)
