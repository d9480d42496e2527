"""The groups `market`, `model` and `valuation`: things as they stand on the as-of date."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from g2risk.batch.stages import labels
from g2risk.batch.stages.sources import Scene, Sources
from g2risk.batch.tasks import Blocks, Context, Task
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.cube.layout import Group, Variable
from g2risk.errors import abridge
from g2risk.inputs.job import TRADES_PER_BATCH, Job
from g2risk.instruments.holdings import Holdings
from g2risk.pricing.options import values_today
from g2risk.pricing.striking import Scheduled
from g2risk.scenarios.grids import days_ahead


def groups(job: Job) -> Iterator[Group]:
    curves = labels.texts("curve", job.market.curves, "curve")
    tenors = labels.texts("tenor", job.tenors, "time from the as-of date")
    yield Group(
        "market",
        (curves, tenors),
        (Variable("discount_factor", ("curve", "tenor"), "discount factor", "1"),),
    )
    yield Group(
        "model", (), tuple(Variable(name, (), *about) for name, about in job.model.units.items())
    )
    if job.portfolio:
        npv = Variable(
            "npv", ("trade",), "net present value", job.money, {"trade": TRADES_PER_BATCH}
        )
        yield Group("valuation", labels.trades(job.portfolio, "book", "netting_set"), (npv,))


def tasks(job: Job, given: Sources) -> Iterator[Task]:
    paths = ["market/discount_factor", *(f"model/{name}" for name in job.model.units)]
    yield Task(
        "curves and parameters", _market, (given.scene,), tuple((path, {}) for path in paths)
    )
    for scheduled, held in zip(given.schedules, given.positions, strict=True):
        writes = (("valuation/npv", {"trade": held.rows}),)
        yield Task(
            f"value of {held.about}",
            _npv,
            (given.scene, scheduled.task, held.task, held.rows),
            writes,
        )


def _market(context: Context, scene: Scene) -> Blocks:
    times = days_ahead(context.job.tenors, scene.market.as_of, context.job.calendar) / DAYS_PER_YEAR
    yield "market/discount_factor", {}, [c.discount(times) for c in scene.market.curves.values()]
    parameters: Any = scene.parameters
    yield from ((f"model/{name}", {}, value) for name, value in asdict(parameters).items())


def _npv(
    context: Context, scene: Scene, scheduled: Scheduled, held: Holdings, rows: slice
) -> Blocks:
    values = values_today(held, scene.model, context.job.pricing)
    if not np.isfinite(values).all():
        raise FloatingPointError(
            f"no finite value for {abridge(scheduled.trades.id[~np.isfinite(values)])}"
        )
    yield "valuation/npv", {"trade": rows}, values
