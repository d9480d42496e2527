"""Basel's effective EPE: the mean, over the days of the first year or of a shorter life, of the
running maximum of the expected exposure. Every path is valued on every one of those days."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.measures.lifetime import LifetimeSets, batches_of_blocks
from g2risk.measures.margin_calls import DailyCollateral
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.numerics.compiled import summing_kernel
from g2risk.scenarios.daily_paths import daily_paths
from g2risk.scenarios.draws import BLOCK

FIRST_YEAR = int(DAYS_PER_YEAR)  # days
_WEIGHT_OF_MAXIMUM = 1 / 8  # empirical: about the least bias for flat and for rising EE
_PATHS_PER_HALF = BLOCK // 2


@dataclass(frozen=True)
class EffectiveEpe(CubeResult):
    """Of max(V, 0), for a netting set's value V."""

    group = "exposure"

    effective_epe: Floats = variable(("netting_set",), "mean effective EE of the first year", MONEY)


class CollateralisedEffectiveEpe(EffectiveEpe):
    """The same, where V is the value less the collateral that we hold."""

    prefix = "collateralised_"
    long_name_suffix = ", net of collateral"


def effective_epes(sets: LifetimeSets, with_collateralised: bool) -> list[EffectiveEpe]:
    """The EffectiveEpe and, if it is asked for, then the CollateralisedEffectiveEpe."""
    ends = np.clip(sets.last_days, 1, FIRST_YEAR)
    gross, net = _daily_ee(sets, int(ends.max()))
    results = [EffectiveEpe(_mean_of_running_maximum(gross, ends))]
    if with_collateralised:
        results.append(CollateralisedEffectiveEpe(_mean_of_running_maximum(net, ends)))
    return results


def _daily_ee(sets: LifetimeSets, last_day: int) -> tuple[Floats, Floats]:
    """The EE (halves, netting sets, days from 0) of each half of the blocks' paths: before
    collateral, and net of it."""
    pricer = sets.pricer()
    calls = sets.calls(last_day)
    simulated = daily_paths(sets.environment.dynamics, sets.flows.issuers(), last_day)
    rows = np.arange(sets.flows.row_count)
    has_collateral = calls.has_collateral.any()
    gross, net = np.zeros((2, 2, len(rows), last_day + 1))
    paths_per_half = 0
    for blocks in batches_of_blocks(sets.simulation):
        path_count = len(blocks) * BLOCK
        paths_per_half += path_count // 2
        collateral = DailyCollateral.at_first(calls, path_count)
        for valuer in pricer.run(simulated.spans(blocks)):
            days = valuer.span.days
            for piece in valuer.pieces(days[days <= last_day], rows, path_count):
                _add_exposures(piece.values, piece.days, piece.first_path, gross)
                if has_collateral:
                    collateral.subtract(rows, valuer.span, piece)
                    _add_exposures(piece.values, piece.days, piece.first_path, net)
    return gross / paths_per_half, (net if has_collateral else gross) / paths_per_half


@summing_kernel
def _add_exposures(values: Floats, days: Ints, first_path: int, sums: Floats) -> None:
    """Add the positive parts of `values` (netting sets, days, points), whose paths begin with
    `first_path`, to `sums` (halves, netting sets, days from 0)."""
    row_count, day_count, count = values.shape
    start = 0
    while start < count:
        halves_before, paths_before = divmod(first_path + start, _PATHS_PER_HALF)
        stop = min(start + _PATHS_PER_HALF - paths_before, count)
        first = max(start, 0)
        for row in range(row_count):
            for day in range(day_count):
                total = 0.0
                for point in range(stop - start):
                    value = values[row, day, first + point]
                    total += 0.0 if value < 0 else value
                sums[halves_before % 2, row, days[day]] += total
        start = stop


def _mean_of_running_maximum(halves: Floats, ends: Ints) -> Floats:
    """(netting sets,) over the days from 1 to `ends`, given EE (halves, netting sets, days).

    The maximum of noisy means is too high. One half's EE on the day of the other's maximum is too
    low, though by far less, so this takes a weighted mean of the two.
    """
    days = np.arange(halves.shape[-1])
    is_peak = halves == np.maximum.accumulate(halves, axis=-1)
    day_of_peak = np.maximum.accumulate(np.where(is_peak, days, 0), axis=-1)
    too_low = np.take_along_axis(halves, day_of_peak[::-1], axis=-1).mean(axis=0)
    too_high = np.maximum.accumulate(halves.mean(axis=0), axis=-1)
    is_counted = (days >= 1) & (days <= ends[:, None])
    estimate = too_low + _WEIGHT_OF_MAXIMUM * (too_high - too_low)
    return (estimate * is_counted).sum(axis=-1) / ends
