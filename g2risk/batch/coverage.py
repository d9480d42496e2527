"""Hold each period's stored P&L against the VaR that was stored at its start."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from g2risk.arrays import Floats
from g2risk.batch.stages.backtest import VAR_BY_METHOD
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor
from g2risk.cube.amendment import Amendment
from g2risk.cube.contents import Contents
from g2risk.cube.layout import StoredArray
from g2risk.cube.sources import InMemory, Source
from g2risk.measures.backtest.exceptions import backtest
from g2risk.measures.backtest.realised import RealisedPnl
from g2risk.scenarios.risk import period_starts

REALISED_PNL = RealisedPnl.path("realised_pnl")


def stored_horizons(cube: Contents) -> list[Tenor]:
    """Those of the cube's backtest; none if it has none."""
    has_backtest = REALISED_PNL in cube.arrays()
    return list(map(Tenor.parse, cube.labels("backtest/horizon"))) if has_backtest else []


def stored_var(
    cube: Contents, slots: Sequence[int], methods: Sequence[object], **labels: Sequence[object]
) -> Floats:
    """(slots, methods, horizons, books, levels) at these labels; NaN where it is absent or lost."""
    shape = (len(slots), len(labels["horizon"]), len(labels["book"]), len(labels["level"]))
    paths = [VAR_BY_METHOD[str(method)] for method in methods]
    by_method = [
        cube.read(path, slots, True, **labels) if path in cube.arrays() else np.full(shape, np.nan)
        for path in paths
    ]
    return np.stack(by_method, axis=1)


def write_coverage(cube: Amendment, first_changed: int, calendar: Calendar) -> None:
    """The exceptions and their tests, from an as-of date on. Earlier dates' do not depend on it."""
    days = cube.days
    slots = np.argsort(days).tolist()
    axes = {dim: cube.labels(f"backtest/{dim}").tolist() for dim in ("horizon", "book", "level")}
    forecasts = stored_var(cube, slots, cube.labels("backtest/method").tolist(), **axes)
    horizons = stored_horizons(cube)
    starts = np.transpose([period_starts(days[slots], horizon, calendar) for horizon in horizons])
    results = backtest(
        forecasts, cube.read(REALISED_PNL, slots, True), starts, tuple(axes["level"])
    )

    rows = {slot: row for row, slot in enumerate(slots) if days[slot] >= first_changed}

    def source(array: StoredArray, by_date: Floats, slot: int) -> Source:
        positions = cube.holdings(slot).positions(array)
        return InMemory(positions, by_date[rows[slot]][np.ix_(*positions)])

    for result in results:
        for path, by_date in result.arrays().items():
            array = cube.arrays()[path]
            held = sorted(slot for slot in rows if cube.holdings(slot).has(array))
            cube.write(path, held, partial(source, array, by_date))
