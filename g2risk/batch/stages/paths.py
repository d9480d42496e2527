"""The group `paths`."""

from collections.abc import Iterator
from dataclasses import dataclass

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.batch.tiling import Tiling
from g2risk.cube.layout import Group
from g2risk.measures.paths import ExchangeRatePaths, RatePaths, StepDates, factor_labels, rate_paths


@dataclass(frozen=True)
class PathsStage(Stage):
    """The model along paths, with a task for each tile's paths."""

    tiling: Tiling

    @property
    def on_paths(self) -> ResultTypes:
        return (RatePaths, ExchangeRatePaths) if self.job.has_several_currencies else (RatePaths,)

    def groups(self) -> Iterator[Group]:
        factors = factor_labels(
            own.model.family.factor_names for own in self.job.by_currency().values()
        )
        axes = [
            labels.steps(self.tiling),
            labels.paths(self.tiling.path_count),
            labels.texts("factor", factors, "factor of the model"),
        ]
        chunks = self.tiling.chunks | {"currency": 1}
        yield self.group(axes, {StepDates: WHOLE, **dict.fromkeys(self.on_paths, chunks)})

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        for paths in self.tiling.path_spans():
            args = date.environment, Input.SIMULATION, paths, self.tiling.steps_per_tile
            yield Task(
                date.key(Kind.RATE_PATHS, path=paths), rate_paths, args, writes=self.on_paths
            )
        yield step_dates_task(date, StepDates)


def step_dates_task(date: DateTasks, result_type: type[StepDates]) -> Task:
    """Labels the steps of one group with their dates."""
    key = date.key(Kind.STEP_DATES, group=result_type.group)
    args = Input.SIMULATION, date.as_of, Input.CALENDAR
    return Task(key, result_type.of, args, writes=(result_type,))
