"""What a job's [risk] table asks for."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor
from g2risk.scenarios.stresses import Stress

_LONGEST_CLOSURE = 4  # days: a weekend and its holidays


@dataclass(frozen=True)
class Risk:
    levels: tuple[float, ...]  # empty if there are no shock horizons
    per_trade: bool
    dv01: bool
    stresses: Mapping[str, Stress]
    window: Tenor | None  # of the historical simulation
    decay: float  # of the weights in its volatility estimate
    backtest: bool


def period_starts(dates: Ints, horizon: Tenor, calendar: Calendar) -> Ints:
    """For each date, the position of the last one that is at least `horizon` earlier; -1 if there
    is none, or if it is earlier by more than a closure explains."""
    wanted = calendar.add(dates, horizon, -1)
    start = np.searchsorted(dates, wanted, side="right") - 1
    return np.where(wanted - dates[start] <= _LONGEST_CLOSURE, start, -1)
