"""The group `credit`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from g2risk.arrays import spans
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, ChunksByResult, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.stored_models import stored_parameters
from g2risk.batch.tasks import Task
from g2risk.batch.tiling import Tiling
from g2risk.cube.layout import Group
from g2risk.measures.credit import (
    INTENSITY_PARAMETERS,
    CreditCurves,
    DefaultPaths,
    credit_curves,
    default_paths,
)
from g2risk.measures.intensity_warnings import intensity_warnings
from g2risk.scenarios.credit_correlation import sign_warnings

_NAMES_PER_TASK = 4


@dataclass(frozen=True)
class CreditStage(Stage):
    """Each name's curves and, if a simulation meets a random intensity, every name's paths."""

    tiling: Tiling | None

    @cached_property
    def has_random_intensity(self) -> bool:
        return any(quotes.fixed_parameters is not None for quotes in self.job.credit.values())

    def groups(self) -> Iterator[Group]:
        axes = [
            labels.credit_names(self.job),
            labels.tenors(self.job),
            labels.texts("parameter", INTENSITY_PARAMETERS, "parameter of the intensity"),
        ]
        results: ChunksByResult = {CreditCurves: WHOLE}
        if self.tiling and self.has_random_intensity:
            axes += [labels.steps(self.tiling), labels.paths(self.tiling.path_count)]
            results[DefaultPaths] = self.tiling.chunks | {"name": 1}
        yield self.group(axes, results)

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        args = date.environment, Input.TENORS
        yield Task(date.key(Kind.CREDIT_CURVES), credit_curves, args, writes=(CreditCurves,))
        if not (self.tiling and self.has_random_intensity):
            return
        for names in spans(len(self.job.credit), _NAMES_PER_TASK):
            for paths in self.tiling.path_spans():
                yield Task(
                    date.key(Kind.DEFAULT_PATHS, name=names, path=paths),
                    default_paths,
                    (date.environment, Input.SIMULATION, names, paths),
                    writes=(DefaultPaths,),
                )

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        if not self.has_random_intensity:
            return
        job = self.job
        as_of = stored.as_of
        market = replace(job.market, credit={}).on(as_of)
        last_day = self._last_simulated_day(as_of)
        parameters = stored.read(CreditCurves, "intensity_parameter")
        for quotes, own_parameters in zip(job.credit.values(), parameters, strict=True):
            yield from intensity_warnings(quotes, own_parameters, market, last_day)
        if job.calibration:  # otherwise they were raised when the job was loaded
            correlations = {name: quotes.correlation for name, quotes in job.credit.items()}
            of_base = stored_parameters(stored, job)[job.market.currency]
            yield from sign_warnings(of_base, correlations)

    def _last_simulated_day(self, as_of: int) -> int:
        """The later of the last step and the trades' last flow; 0 with no simulation."""
        job = self.job
        if job.simulation is None:
            return 0
        return max(int(job.simulation.steps(as_of, job.calendar)[-1]), job.last_flow_day(as_of))
