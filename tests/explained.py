"""Run the explain stage in this process, between jobs that have each been run on their own."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from g2risk import RiskWarning, load_job
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import environment_source
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.periods import Period, Start
from g2risk.batch.stages.explain import ExplainStage
from g2risk.batch.tasks import Task
from g2risk.batch.trade_batches import Schedules
from g2risk.cube.folder import Folder
from tests.support import run


@dataclass(frozen=True)
class Night:
    start: Start
    cube: xr.DataTree
    scratch: Folder


def night(path):
    """Of a job with one as-of date."""
    with warnings.catch_warnings(action="ignore", category=RiskWarning):
        job = load_job(path)
    cube = run(path)
    as_of = int(job.dates[0])
    key = TaskKey.of(Kind.ENVIRONMENT, as_of)
    environment = Task(key, environment_source(job).on, (as_of,))
    start = Start(as_of, job, environment, lambda: cube["valuation/npv"].values[0])
    return Night(start, cube, Folder.at(path.parent / "scratch"))


@dataclass(frozen=True)
class _Stored:
    as_of: int
    results: dict

    def read_result(self, result_type):
        return self.results[result_type]


def explained(first, second):
    """The group `explain` of the second night, with the stage's warnings as an attribute."""
    start, end = first.start, second.start
    stage = ExplainStage(
        end.job, end.job.portfolio, start.job.portfolio, lambda _: Period(start, end)
    )
    (writer,) = stage.tasks(DateTasks(end.job, 0, Schedules(second.scratch)))
    results = {type(result): result for result in _value(writer, {})}
    (group,) = stage.groups()
    arrays = {path: array for each in results.values() for path, array in each.arrays().items()}
    data = xr.Dataset(
        {each.name: (each.dims, arrays[f"explain/{each.name}"]) for each in group.variables},
        {labels.name: np.array(labels.values, object) for labels in group.labels},
        {"warnings": list(stage.warnings(_Stored(end.as_of, results)))},
    )
    since, as_of = np.array([data["since"].item(), end.as_of], "M8[D]").astype("M8[ns]")
    return data.drop_vars("since").assign_coords(since=since, as_of=as_of)


def _value(task, done):
    if task.key not in done:
        args = [_value(arg, done) if isinstance(arg, Task) else arg for arg in task.args]
        done[task.key] = task, task.function(*args)
    first, value = done[task.key]
    assert first.args is task.args, f"two tasks are called {task.key}"
    return value


def through_time(datasets):
    """On the union of their labels, with NaN for what a date lacks."""
    return xr.concat(datasets, "as_of", data_vars="all", coords="all", join="outer")
