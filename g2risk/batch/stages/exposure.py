"""The group `exposure`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats, spans
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.set_groups import (
    Costs,
    SetGroup,
    in_tasks,
    joined,
    set_costs,
    set_groups,
)
from g2risk.batch.stages import labels
from g2risk.batch.stages.lifetime import lifetime_groups, lifetime_task
from g2risk.batch.stages.one_pass import PathTypes, one_pass_task
from g2risk.batch.stages.paths import step_dates_task
from g2risk.batch.stages.preparation import preparation_task
from g2risk.batch.stages.stage import WHOLE, ChunksByResult, ChunkSizes, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.batch.tiling import Tiling
from g2risk.cube.layout import Group, Labels
from g2risk.errors import CubeError
from g2risk.measures.effective_epe import CollateralisedEffectiveEpe, EffectiveEpe, effective_epes
from g2risk.measures.exposure import (
    CollateralisedExposure,
    Exposure,
    exposure_profiles,
)
from g2risk.measures.path_preparation import (
    PreparedRows,
    PricingErrors,
    interpolation_warnings,
)
from g2risk.measures.path_values import (
    CallValues,
    CollateralBalances,
    ExposureDates,
    NettingSetValues,
    PathResult,
    TradeValues,
    path_values,
)
from g2risk.measures.paths import RatePaths
from g2risk.measures.tiles import ValueTile
from g2risk.scenarios.draws import BLOCK
from g2risk.scenarios.simulation import Simulation
from g2risk.trades.portfolio import Portfolio

_COSTS = Costs(netting_set=0.017, linear=0.0004, cap=0.0056, european=0.007, bermudan=0.07)
_OPTION_COSTS = _COSTS._replace(netting_set=0, linear=0)
_MOST_SHARED_STEPS = 160  # shares of some sets pass whole paths to each other
_MOST_UNSHARED = 1.25  # tasks' worth
_COSTS_AT = 121 * 4096  # steps times paths
_COST_OF_EARLIER_CALLS = 1.7  # as a multiple
_SIZE_OF_JOINT_GROUPS = 0.8  # as a multiple: one task has the memory of the steps and of the calls
_FIRST_YEAR_COSTS = Costs(
    netting_set=0.014, linear=0.0002, cap=0.011, european=0.005, bermudan=0.03
)
_LEAST_VALUES_OF_A_SET = 2**14
_MOST_SETS = 192
_MOST_SETS_WITH_KEPT_SURFACES = 32
_VALUES_BETWEEN_WRITES = 2**25


@dataclass(frozen=True)
class ExposureStage(Stage):
    """A task values a group of netting sets. If it can take all the paths, it takes the statistics
    too. Otherwise the values are stored, in the cube or else in the run's scratch folder, and are
    read back across all the paths. If any netting set has collateral, all have its variables."""

    portfolio: Portfolio
    simulation: Simulation
    tiling: Tiling

    @cached_property
    def has_collateral(self) -> bool:
        return self.job.has_collateral

    @cached_property
    def sets_per_chunk(self) -> int:
        return self.tiling.sets_per_chunk(len(self.portfolio.netting_sets))

    @cached_property
    def has_minimum(self) -> bool:
        return any(terms.minimum_transfer for terms in self.job.agreements.values())

    @cached_property
    def paths_per_task(self) -> int:
        return self.tiling.paths_per_task(self.has_minimum, self.job.has_several_currencies)

    @property
    def is_one_pass(self) -> bool:
        return self.paths_per_task >= self.tiling.path_count

    @cached_property
    def stored(self) -> PathTypes:
        """What the cube keeps path by path."""
        by_name: dict[str, type[PathResult]] = {"value": NettingSetValues}
        if self.has_collateral:
            by_name |= {"call_value": CallValues, "collateral": CollateralBalances}
        return tuple(each for name, each in by_name.items() if name in self.simulation.store)

    @cached_property
    def read_back(self) -> PathTypes:
        if self.is_one_pass:
            return ()
        return (
            (NettingSetValues, CollateralBalances) if self.has_collateral else (NettingSetValues,)
        )

    @cached_property
    def on_paths(self) -> PathTypes:
        return tuple(dict.fromkeys(self.stored + self.read_back))

    @cached_property
    def most_sets(self) -> int:
        """Of a task, unless a chunk has more."""
        values_per_set = len(self.on_paths) * self.tiling.steps_per_tile * self.paths_per_task
        keeps_surfaces = self.portfolio.has_options and not self.is_one_pass
        most = _MOST_SETS_WITH_KEPT_SURFACES if keeps_surfaces else _MOST_SETS
        return min(_VALUES_BETWEEN_WRITES // max(values_per_set, 1), most)

    @cached_property
    def costs(self) -> Floats:
        """(2, netting sets) in one task's paths: of the steps, and of the earlier margin calls."""
        names = self.portfolio.netting_sets
        has_minimum = [self.job.agreement(name).minimum_transfer > 0 for name in names]
        of_steps = self._costs_on_steps(_COSTS)
        return np.array([of_steps, _COST_OF_EARLIER_CALLS * of_steps * has_minimum])

    def _costs_on_steps(self, costs: Costs) -> Floats:
        size = self.tiling.step_count * max(self.paths_per_task, BLOCK) / _COSTS_AT
        return size * set_costs(self.portfolio, costs)

    @cached_property
    def set_groups(self) -> list[SetGroup]:
        """Where the earlier calls can have a task of their own, a group fills about two."""
        of_steps, of_calls = self.costs
        costs = of_steps + of_calls
        if self._may_share:
            costs /= 1 + min(of_calls.sum() / of_steps.sum(), 1)
        if self.job.has_several_currencies and self.has_minimum:
            costs /= _SIZE_OF_JOINT_GROUPS
        return set_groups(costs, self.sets_per_chunk, self.most_sets)

    @cached_property
    def first_year_groups(self) -> list[SetGroup]:
        return lifetime_groups(self.job, _FIRST_YEAR_COSTS, self.sets_per_chunk)

    @property
    def profiles(self) -> ResultTypes:
        return (Exposure, CollateralisedExposure) if self.has_collateral else (Exposure,)

    @property
    def first_year(self) -> ResultTypes:
        return (
            (EffectiveEpe, CollateralisedEffectiveEpe) if self.has_collateral else (EffectiveEpe,)
        )

    @property
    def _axes(self) -> list[Labels]:
        return [
            labels.steps(self.tiling),
            labels.paths(self.tiling.path_count),
            labels.netting_sets(self.portfolio),
            Labels("quantile", self.simulation.quantiles, "quantile"),
        ]

    @property
    def _path_chunks(self) -> ChunkSizes:
        """Each set has chunks of its own, if those are not too small. They can then lie anywhere
        among the sets of other dates, and a set without collateral takes no room for it."""
        paths = min(self.paths_per_task, self.tiling.path_count)
        if self.tiling.steps_per_tile * paths >= _LEAST_VALUES_OF_A_SET:
            return self.tiling.chunks | {"netting_set": 1, "path": paths}
        return self.tiling.chunks | {"netting_set": self.sets_per_chunk}

    def groups(self) -> Iterator[Group]:
        axes = self._axes
        by_set = {"netting_set": self.sets_per_chunk}
        results: ChunksByResult = {
            ExposureDates: WHOLE,
            **dict.fromkeys(self.stored, self._path_chunks),
            PricingErrors: by_set,
            **dict.fromkeys(self.profiles + self.first_year, by_set),
        }
        if self.simulation.per_trade:
            axes.append(labels.trades(self.portfolio))
            results[TradeValues] = {"trade": self.tiling.rows_per_chunk} | self.tiling.chunks
        yield self.group(axes, results)

    def transient_groups(self) -> Iterator[Group]:
        if transient := [each for each in self.read_back if each not in self.stored]:
            yield self.group(self._axes, dict.fromkeys(transient, self._path_chunks))

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        for group in self.set_groups:
            if self.is_one_pass:
                yield self._one_pass_task(date, group)
            else:
                yield from self._two_pass_tasks(date, group.rows)
        yield step_dates_task(date, ExposureDates)
        if self.simulation.per_trade:
            yield from self._trade_tasks(date)
        for group in self.first_year_groups:
            args = effective_epes, self.has_collateral
            parts = [lifetime_task(date, Kind.EFFECTIVE_EPE, sets, *args) for sets in group.parts]
            yield _written(date, group, parts, "effective EPE", self.first_year)

    def _one_pass_task(self, date: DateTasks, group: SetGroup) -> Task:
        parts = [
            one_pass_task(
                date,
                sets,
                self.tiling,
                self.stored,
                margined=self.has_collateral,
                streams=len(group.parts) == 1,
                is_shared=self._is_shared(sets),
                share_count=self.share_count(sets),
            )
            for sets in group.parts
        ]
        return _written(
            date, group, parts, "exposure", (*self.stored, *self.profiles, PricingErrors)
        )

    @property
    def _may_share(self) -> bool:
        return self.is_one_pass and self.tiling.step_count <= _MOST_SHARED_STEPS

    def _is_shared(self, sets: slice) -> bool:
        """Whether another task follows their margin calls. It draws the paths again, which in
        several currencies is too much work, unless the options are shared out as well."""
        if self.job.has_several_currencies:
            return self.share_count(sets) > 0
        return self._may_share and in_tasks(self.costs[:, sets]).sum() > 1

    @property
    def passed_values(self) -> int:
        """The most balances and option values that tasks pass to that of a part of a group."""
        if not self._may_share:
            return 0
        rows = [
            np.count_nonzero(self.costs[1, sets]) + 2 * self.share_count(sets)
            for group in self.set_groups
            for sets in group.parts
            if self._is_shared(sets)
        ]
        return int(max(rows, default=0)) * self.tiling.step_count * self.tiling.path_count

    def share_count(self, sets: slice) -> int:
        """Into how many tasks some sets' options go; 0 if one can take all their steps."""
        if in_tasks(self.costs[0, sets]).sum() <= _MOST_UNSHARED or not self._may_share:
            return 0
        return int(np.ceil(in_tasks(self._costs_on_steps(_OPTION_COSTS)[sets]).sum()))

    def _two_pass_tasks(self, date: DateTasks, rows: slice) -> Iterator[Task]:
        tiling = self.tiling
        sets = date.some_netting_sets(rows)
        prepared = preparation_task(
            date, sets, tiling, has_options=self.portfolio.has_options, margined=self.has_collateral
        )
        for paths in spans(tiling.path_count, self.paths_per_task):
            yield Task(
                date.key(Kind.PATH_VALUES, **sets.region, path=paths),
                path_values,
                (prepared, paths, tiling.steps_per_tile, self.on_paths),
                writes=self.on_paths,
            )
        key = date.key(Kind.PRICING_ERRORS, **sets.region)
        yield Task(key, PreparedRows.errors, (prepared,), writes=(PricingErrors,))
        for chunk in spans(rows.stop - rows.start, self.sets_per_chunk):
            chunk = slice(rows.start + chunk.start, rows.start + chunk.stop)
            yield Task(
                date.key(Kind.EXPOSURE, netting_set=chunk),
                _profiles,
                (chunk, self.has_collateral, tiling, Input.SIMULATION),
                writes=self.profiles,
                reads=(RatePaths, *self.read_back),
            )

    def _trade_tasks(self, date: DateTasks) -> Iterator[Task]:
        tiling = self.tiling
        has_options = self.portfolio.has_options
        for trades in date.trades_in_runs(tiling.rows_per_task(has_options)):
            prepared = preparation_task(date, trades, tiling, has_options=has_options)
            for paths in tiling.path_spans():
                yield Task(
                    date.key(Kind.PATH_VALUES, **trades.region, path=paths),
                    path_values,
                    (prepared, paths, tiling.steps_per_tile, (TradeValues,)),
                    writes=(TradeValues,),
                )

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        if self.portfolio.has_options:
            errors = stored.read(PricingErrors, "interpolation_error")
            yield from interpolation_warnings(errors, self.job.pricing.tolerance)


def _written(
    date: DateTasks, group: SetGroup, parts: Sequence[Task], what: str, writes: ResultTypes
) -> Task:
    """The task that writes a group's results: its only part, or one that joins them."""
    if len(parts) == 1:
        return replace(parts[0], writes=writes)
    key = date.key(Kind.JOIN, netting_set=group.rows, what=what)
    return Task(key, joined, tuple(parts), writes=writes)


def _profiles(
    stored: StoredDate,
    netting_sets: slice,
    has_collateral: bool,
    tiling: Tiling,
    simulation: Simulation,
) -> Iterator[Exposure]:
    def read_tile(steps: slice) -> ValueTile:
        region = {"netting_set": netting_sets, "step": steps}
        value = stored.read(NettingSetValues, "value", **region)
        deflator = stored.read(RatePaths, "deflator", step=steps)
        if not has_collateral:
            return ValueTile(deflator, value)
        return ValueTile(deflator, value, stored.read(CollateralBalances, "collateral", **region))

    tiles = map(read_tile, tiling.step_spans())
    try:
        yield from exposure_profiles(tiles, tiling.step_count, simulation)
    except CubeError:
        # Run a second time, it finds transient values gone, and its own results there.
        last_result = CollateralisedExposure if has_collateral else Exposure
        has_transients = bool(stored.context.transient)
        if not (has_transients and stored.is_written(last_result, netting_set=netting_sets)):
            raise
    stored.drop_transient(netting_set=netting_sets)
