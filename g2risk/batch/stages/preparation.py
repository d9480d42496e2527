"""The tasks that get some rows ready to be valued along paths."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.batch.stages.paths import step_days, tiling
from g2risk.batch.stages.sources import Scene, some_rows
from g2risk.batch.tasks import Context, Task
from g2risk.inputs.job import Job
from g2risk.instruments.holdings import Holdings
from g2risk.pricing.on_paths import LinearPart, PathPricer, linear_part, path_pricer
from g2risk.pricing.option_paths import OptionStep, Policies, option_part, option_step, policies

_SURFACE_TASKS = 8


@dataclass(frozen=True)
class Prepared:
    pricer: PathPricer
    compression_error: Floats  # (rows, steps), in money
    interpolation_error: Floats  # the same, as a share of the row's gross option notional


def preparation(job: Job, about: str, scene: Task, held: Task, rows: slice) -> Task:
    """A task that gives Prepared. Options' surfaces are the slow part, so several tasks share
    them."""
    linear = Task(f"cash flows on paths of {about}", _linear, (scene, held, rows))
    options = []
    if job.portfolio and job.portfolio.has_options:
        solved = Task(f"exercise policies of {about}", _policies, (scene, held, rows))
        shares = min(_SURFACE_TASKS, tiling(job).all_steps)
        options = [
            solved,
            *(
                Task(
                    f"option surfaces of {about}, part {n + 1}",
                    _surfaces,
                    (scene, solved, slice(n, None, shares)),
                )
                for n in range(shares)
            ),
        ]
    return Task(f"preparing {about}", _assemble, (scene, linear, *options))


def _linear(context: Context, scene: Scene, held: Holdings, rows: slice) -> LinearPart:
    return linear_part(
        some_rows(held, rows).linear, scene.model, step_days(context.job, scene.market.as_of)
    )


def _policies(context: Context, scene: Scene, held: Holdings, rows: slice) -> Policies:
    return policies(some_rows(held, rows), scene.model, context.job.pricing)


def _surfaces(
    context: Context, scene: Scene, solved: Policies, steps: slice
) -> dict[int, OptionStep]:
    days = step_days(context.job, scene.market.as_of)[steps]
    return {day: option_step(solved, day) for day in days.tolist()}


def _assemble(
    context: Context,
    scene: Scene,
    linear: LinearPart,
    solved: Policies | None = None,
    *shares: dict[int, OptionStep],
) -> Prepared:
    days = step_days(context.job, scene.market.as_of)
    compression = np.transpose([step.error for step in linear.steps])
    if solved is None or not solved.book.held.has_options:
        return Prepared(
            path_pricer(scene.model, days, linear), compression, np.zeros_like(compression)
        )
    by_day = {day: step for share in shares for day, step in share.items()}
    options = option_part(solved.book, days, [by_day[day] for day in days.tolist()])
    notionals = np.maximum(solved.book.held.option_notionals(), 1e-300)
    interpolation = np.transpose([step.error / notionals for step in options.steps])
    return Prepared(path_pricer(scene.model, days, linear, options), compression, interpolation)
