"""What defaults cost on each path, over a netting set's whole life.

    CVA = E[sum over days d of (1 - R) (S(d) - S(d + 1)) D(d) max(V(d), 0)]

R and S are the counterparty's recovery and survival probability, D is the deflator, and V is the
value less collateral. DVA is the same with our own R and S, and with -V.

A path is valued on one day of each stretch, which counts for all its days. The paths are dealt
evenly among those days, so the mean is unbiased. That leaves out minimum transfers, which need
every call: the first paths of each batch are valued daily, and measure the difference they make.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Floats, Ints
from g2risk.measures.collateral_rates import rates_at
from g2risk.measures.lifetime import LifetimeSets, batches_of_blocks
from g2risk.measures.margin_calls import DailyCollateral, MarginCalls
from g2risk.measures.results import WithStderr
from g2risk.measures.xva.defaults import Defaulters, DefaultRisk
from g2risk.numerics.compiled import inlined, kernel
from g2risk.numerics.lanes import LANES, Lanes, filled, load, store, total, where_less
from g2risk.pricing.paths.daily.spans import PathRuns, stretch_edges
from g2risk.pricing.paths.daily.valuer import SpanValuer
from g2risk.scenarios.daily_paths import daily_paths
from g2risk.scenarios.draws import BLOCK, BlockDraws

# Positions on the axis `adjustments`
ADJUSTMENT_COUNT = 5
CVA, DVA, CVA_INDEPENDENT, DVA_INDEPENDENT, CVA_UNCOLLATERALISED = range(ADJUSTMENT_COUNT)
_PATHS_PER_DAILY_PATH = 16

Bits = NDArray[np.uint8]  # flags along the last axis, eight to a byte


@dataclass(frozen=True)
class BatchLosses:
    """Of one batch of blocks of paths."""

    losses: Floats  # (adjustments, netting sets, paths); only their mean has a meaning
    # For each stretch, if asked for: (netting sets, days x points) whether the value is positive.
    is_exposed: Sequence[Bits]


@dataclass(frozen=True)
class _Adjustment:
    """One that must be summed: it equals no other, and is not 0."""

    positions: list[int]  # on the axis `adjustments`
    defaulters: Defaulters
    sign: float  # of the values that are lost
    is_net: bool  # of collateral


def path_losses(
    sets: LifetimeSets, own_name: str | None, with_signs: bool = False
) -> Iterator[BatchLosses]:
    """For one batch after another; see `mean_losses`. Every set must have a counterparty. With no
    `own_name`, there is no DVA."""
    counterparties = [str(terms.counterparty) for terms in sets.agreements]
    calls = sets.calls(sets.horizon)
    defaults = DefaultRisk.of(
        sets.environment, [*counterparties, own_name], len(calls.is_scheduled)
    )
    adjustments = _adjustments(defaults, counterparties, own_name, bool(calls.has_collateral.any()))
    pricer = sets.pricer(look_back=calls.longest_lag)
    names = {**sets.flows.issuers(), **defaults.correlated}
    simulated = daily_paths(sets.environment.dynamics, names, sets.horizon)
    for blocks in batches_of_blocks(sets.simulation):
        totals = _Totals(calls, defaults, adjustments, blocks, with_signs)
        for valuer in pricer.run(simulated.spans(blocks, calls.longest_lag)):
            totals.add_span(valuer)
        yield totals.result()


def _adjustments(
    defaults: DefaultRisk, counterparties: Sequence[str], own_name: str | None, has_collateral: bool
) -> list[_Adjustment]:
    def with_twin(names: Sequence[str], sign: float, actual: int, twin: int) -> list[_Adjustment]:
        """An adjustment and its twin with no correlation."""
        defaulters = defaults.defaulters(names)
        if not defaulters.path_factor_of_row.any():
            return [_Adjustment([actual, twin], defaulters, sign, is_net=True)]
        return [
            _Adjustment([actual], defaulters, sign, is_net=True),
            _Adjustment([twin], defaults.defaulters(names, independent=True), sign, is_net=True),
        ]

    adjustments = with_twin(counterparties, 1.0, CVA, CVA_INDEPENDENT)
    cva = adjustments[0]
    if has_collateral:
        adjustments.append(replace(cva, positions=[CVA_UNCOLLATERALISED], is_net=False))
    else:
        cva.positions.append(CVA_UNCOLLATERALISED)
    if own_name:
        adjustments += with_twin([own_name] * len(counterparties), -1.0, DVA, DVA_INDEPENDENT)
    return adjustments


class _Totals:
    """The running totals of one batch of paths."""

    def __init__(
        self,
        calls: MarginCalls,
        defaults: DefaultRisk,
        adjustments: Sequence[_Adjustment],
        blocks: Sequence[BlockDraws],
        with_signs: bool,
    ) -> None:
        path_count = len(blocks) * BLOCK
        self._calls = calls
        self._defaults = defaults
        self._adjustments = adjustments
        self._blocks = blocks
        self._by_path = np.zeros((len(adjustments), len(calls.last_days), path_count))
        self._of_every_path = np.zeros(self._by_path.shape[:2])
        self._is_exposed: list[Bits] | None = [] if with_signs else None
        self._recent: deque[SpanValuer] = deque()
        self._daily_count = path_count // _PATHS_PER_DAILY_PATH
        self._collateral = DailyCollateral.at_first(calls, self._daily_count, for_effects=True)

    def add_span(self, valuer: SpanValuer) -> None:
        span = valuer.span
        self._recent.append(valuer)
        is_open = self._calls.are_open(span.first)
        if is_open.any():
            for first, stop in pairwise(stretch_edges(span.first, span.stop)):
                self._add_stretch(valuer, np.flatnonzero(is_open), first, stop)
        # No later call is earlier than the last day's, and a span's states are large.
        while self._recent[0].span.stop <= self._calls.timetables[:, span.stop - 1].min():
            self._recent.popleft()
        with_minimum = np.flatnonzero(is_open & self._calls.has_minimum)
        if with_minimum.size:
            self._add_effect_of_minimum(valuer, with_minimum)

    def result(self) -> BatchLosses:
        self._by_path += self._of_every_path[..., None]
        losses = np.zeros((ADJUSTMENT_COUNT, *self._by_path.shape[1:]))
        for adjustment, totals in zip(self._adjustments, self._by_path, strict=True):
            losses[adjustment.positions] = totals
        return BatchLosses(losses, self._is_exposed or ())

    def _add_stretch(self, valuer: SpanValuer, sets: Ints, first: int, stop: int) -> None:
        days = np.arange(first, stop)
        runs = PathRuns.dealt(valuer.span.path_count, len(days))
        path_factors = self._defaults.path_factors(valuer.span, days, runs)
        values = valuer.values(days, sets, runs)
        if self._is_exposed is not None:
            signs = np.zeros((len(self._calls.last_days), values[0].size // 8), np.uint8)
            signs[sets] = np.packbits((values > 0).reshape(len(sets), -1), axis=-1)
            self._is_exposed.append(signs)
        self._add_dealt(values, sets, days, runs, path_factors, is_net=False)
        rate = rates_at(valuer.span, days, runs)
        self._calls.rates.to_collateral(sets, values, rate)
        self._subtract_collateral(sets, days, runs, values)
        self._calls.rates.to_base(sets, values, rate)
        self._add_dealt(values, sets, days, runs, path_factors, is_net=True)

    def _subtract_collateral(self, sets: Ints, days: Ints, runs: PathRuns, values: Floats) -> None:
        """That with no minimum transfer, from `values` (sets, days, points) in its currency."""
        calls = self._calls
        timetables = np.where(calls.has_collateral[sets], calls.timetable_of_set[sets], -1)
        for timetable in np.unique(timetables[timetables >= 0]):
            places = np.flatnonzero(timetables == timetable)
            call_days = calls.timetables[timetable, days]
            if np.array_equal(call_days, days):
                calls.subtract_due(sets[places], days, values[places], places, 0, values)
                continue
            for valuer in self._recent:
                inside = slice(*np.searchsorted(call_days, [valuer.span.first, valuer.span.stop]))
                if inside.start < inside.stop:
                    their_runs = replace(runs, first=runs.first[inside])
                    called = valuer.values(call_days[inside], sets[places], their_runs)
                    rate = rates_at(valuer.span, call_days[inside], their_runs)
                    calls.rates.to_collateral(sets[places], called, rate)
                    calls.subtract_due(
                        sets[places], call_days[inside], called, places, inside.start, values
                    )

    def _add_effect_of_minimum(self, valuer: SpanValuer, sets: Ints) -> None:
        has_dva = any(adjustment.sign < 0 for adjustment in self._adjustments)
        for piece in valuer.pieces(valuer.span.days, sets, self._daily_count):
            ours, theirs = self._collateral.effects_of_minimum(sets, valuer.span, piece, has_dva)
            path_factors = self._defaults.path_factors(valuer.span, piece.days, piece.runs)
            for adjustment, by_path in zip(self._adjustments, self._by_path, strict=True):
                if adjustment.is_net:
                    defaulters = adjustment.defaulters
                    _add_effects(
                        ours if adjustment.sign > 0 else theirs,
                        _PATHS_PER_DAILY_PATH * defaulters.on(piece.days, sets),
                        path_factors,
                        defaulters.path_factor_of_row[sets],
                        sets,
                        piece.first_path,
                        by_path,
                    )

    def _add_dealt(
        self,
        values: Floats,
        sets: Ints,
        days: Ints,
        runs: PathRuns,
        path_factors: Floats,
        is_net: bool,
    ) -> None:
        """Every day has as many paths, so the differences between days add no error to the mean,
        and must add none to the spread. So a path is given its loss less its own day's mean, and
        every path the mean of the days. A factor makes up for what that takes from the spread."""
        sample_count = runs.count // 2 if self._blocks[0].antithetic else runs.count
        for position, adjustment in enumerate(self._adjustments):
            if adjustment.is_net == is_net:
                defaulters = adjustment.defaulters
                self._of_every_path[position, sets] += _add_deviations(
                    values,
                    adjustment.sign,
                    len(days) * defaulters.on(days, sets),
                    path_factors,
                    defaulters.path_factor_of_row[sets],
                    sets,
                    runs.first,
                    np.sqrt(sample_count / (sample_count - 1)),
                    self._by_path[position],
                )


@inlined
def _exposure(values: Floats, sign: float, day: int, row: int, point: int) -> Lanes:
    value = sign * load(values, (row, day, point), values.shape[2] - point)
    return where_less(value, 0, 0, value)


@kernel
def _add_deviations(
    values: Floats,
    sign: float,
    day_factors: Floats,
    path_factors: Floats,
    path_factor_of_row: Ints,
    sets: Ints,
    first_paths: Ints,
    spread: float,
    by_path: Floats,
) -> Floats:
    """Add `spread` times each loss less its day's mean to `by_path` (netting sets, paths), and
    return the means (rows,) of all the days. `values` is (rows, days, points)."""
    row_count, day_count, count = values.shape
    means = np.zeros(row_count)
    for row, its_set in enumerate(sets):
        factor = path_factor_of_row[row]
        for day in range(day_count):
            sums = filled(0)
            for point in range(0, count, LANES):
                path_factor = load(path_factors, (factor, day, point), count - point)
                sums += _exposure(values, sign, day, row, point) * path_factor
            mean = total(sums) / count
            means[row] += day_factors[row, day] * mean / day_count
            for point in range(0, count, LANES):
                left = count - point
                path_factor = load(path_factors, (factor, day, point), left)
                deviation = _exposure(values, sign, day, row, point) * path_factor - mean
                place = its_set, first_paths[day] + point
                added = day_factors[row, day] * spread * deviation
                store(by_path, place, left, load(by_path, place, left) + added)
    return means


@kernel
def _add_effects(
    exposures: Floats,
    day_factors: Floats,
    path_factors: Floats,
    path_factor_of_row: Ints,
    sets: Ints,
    first_path: int,
    by_path: Floats,
) -> None:
    """Add to `by_path` the losses on some `exposures` (rows, days, points)."""
    _, day_count, count = exposures.shape
    for row, its_set in enumerate(sets):
        for point in range(0, count, LANES):
            left = count - point
            sums = load(by_path, (its_set, first_path + point), left)
            for day in range(day_count):
                exposure = load(exposures, (row, day, point), left)
                path_factor = load(path_factors, (path_factor_of_row[row], day, point), left)
                sums += day_factors[row, day] * exposure * path_factor
            store(by_path, (its_set, first_path + point), left, sums)


def mean_losses(batches: Iterable[Floats], antithetic: bool) -> WithStderr:
    """The mean over the paths, which are the last axis, of `BatchLosses.losses` or of their
    differences. The paths that are valued daily are a stratum of their own."""
    moments: Floats | float = 0.0  # (strata, the count, sum and sum of squares, ...)
    centre = None
    for losses in batches:
        if centre is None:
            centre = losses.mean(axis=-1)
        by_stratum = []
        for samples in np.split(losses, [losses.shape[-1] // _PATHS_PER_DAILY_PATH], axis=-1):
            if antithetic:
                samples = (samples[..., 0::2] + samples[..., 1::2]) / 2
            samples = samples - centre[..., None]
            counts = np.full(centre.shape, samples.shape[-1])
            by_stratum.append([counts, samples.sum(axis=-1), np.vecdot(samples, samples)])
        moments = moments + np.array(by_stratum)
    count, sums, squares = np.swapaxes(moments, 0, 1)
    variance = np.maximum(squares - sums**2 / count, 0) / (count - 1)
    sample_count = count.sum(axis=0)
    return WithStderr(
        value=centre + sums.sum(axis=0) / sample_count,
        stderr=np.sqrt((count * variance).sum(axis=0)) / sample_count,
    )
