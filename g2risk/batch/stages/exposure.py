"""The group `exposure`: values along paths, then statistics across them."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from g2risk.analytics.exposure import effective_ee, profiles
from g2risk.arrays import spans
from g2risk.batch.stages import labels
from g2risk.batch.stages.paths import Tiling, draws_for, simulation_of, step_days, tiling
from g2risk.batch.stages.preparation import Prepared, preparation
from g2risk.batch.stages.sources import Sources, describe
from g2risk.batch.tasks import Blocks, Context, Task
from g2risk.cube.layout import Group, Labels, Variable, even_chunk
from g2risk.inputs.job import Job, Portfolio

_PROFILES = {
    "ee": "expected exposure",
    "ene": "expected negative exposure",
    "discounted_ee": "expected discounted exposure",
    "discounted_ene": "expected discounted negative exposure",
    "effective_ee": "running maximum of the expected exposure",
    "pfe": "potential future exposure",
}
_VALUES_AT_ONCE = 2**16
_ROWS_WITH_OPTIONS = 32  # each row keeps a surface for each step


def _sets_per_chunk(portfolio: Portfolio, tiles: Tiling) -> int:
    return even_chunk(len(portfolio.netting_sets), tiles.rows_per_chunk)


def groups(job: Job) -> Iterator[Group]:
    simulation, portfolio = job.simulation, job.portfolio
    if simulation is None or portfolio is None:
        return
    tiles, dims = tiling(job), ("netting_set", "step")
    by_set = {"netting_set": _sets_per_chunk(portfolio, tiles)}
    axes = [
        *tiles.axes(),
        labels.netting_sets(portfolio),
        Labels("quantile", simulation.quantiles, "quantile"),
    ]
    variables = [
        labels.dates_along("step"),
        Variable(
            "value", (*dims, "path"), "value, not discounted", job.money, by_set | tiles.chunks
        ),
        Variable(
            "compression_error",
            dims,
            "worst error of the shortened cash-flow sum on the states checked",
            job.money,
            by_set,
        ),
        Variable(
            "interpolation_error",
            dims,
            "worst error of option values on the states checked, over their gross notional",
            "1",
            by_set,
        ),
    ]
    for name, about in _PROFILES.items():
        shape = (*dims, "quantile") if name == "pfe" else dims
        variables.append(Variable(name, shape, about, job.money, by_set))
        variables.append(
            Variable(f"{name}_stderr", shape, f"standard error of {name}", job.money, by_set)
        )
    if simulation.per_trade:
        axes += labels.trades(portfolio)
        chunks = {"trade": tiles.rows_per_chunk} | tiles.chunks
        variables.append(
            Variable(
                "trade_value", ("trade", "step", "path"), "value, not discounted", job.money, chunks
            )
        )
    yield Group("exposure", tuple(axes), tuple(variables))


def tasks(job: Job, given: Sources) -> Iterator[Task]:
    simulation, portfolio = job.simulation, job.portfolio
    if simulation is None or portfolio is None:
        return
    tiles, count = tiling(job), len(portfolio.netting_sets)
    per_chunk = _sets_per_chunk(portfolio, tiles)

    def valuations(path: str, dim: str, rows: slice, pricer: Task) -> Iterator[Task]:
        for paths in tiles.path_spans():
            about = f"{path} of {describe(dim + 's', rows)}, {describe('paths', paths)}"
            writes = ((path, {dim: rows, "path": paths}),)
            yield Task(about, _values, (pricer, path, {dim: rows}, paths), writes)

    per_task = (
        min(tiles.rows_per_task, _ROWS_WITH_OPTIONS)
        if portfolio.has_options
        else tiles.rows_per_task
    )
    for rows in spans(count, max(per_task // per_chunk, 1) * per_chunk):
        about = describe("netting sets", rows)
        pricer = preparation(job, about, given.scene, given.netting_sets, rows)
        yield from valuations("exposure/value", "netting_set", rows, pricer)
        writes = [
            (f"exposure/{name}_error", {"netting_set": rows})
            for name in ("compression", "interpolation")
        ]
        writes += [("exposure/date", {})] * (rows.start == 0)
        yield Task(f"checks of {about}", _checks, (pricer, given.as_of, rows), tuple(writes))
    for batch in given.positions if simulation.per_trade else ():
        for local, rows in batch.pieces(per_task):
            pricer = preparation(job, describe("trades", rows), given.scene, batch.task, local)
            yield from valuations("exposure/trade_value", "trade", rows, pricer)
    for rows in spans(count, per_chunk):
        region = {"netting_set": rows}
        yield Task(
            f"exposure of {describe('netting sets', rows)}",
            _statistics,
            (given.date, rows),
            tuple(
                (f"exposure/{name}{end}", region) for name in _PROFILES for end in ("", "_stderr")
            ),
            reads=("exposure/value", "paths/deflator"),
        )


def _values(
    context: Context, prepared: Prepared, path: str, rows: dict[str, slice], paths: slice
) -> Blocks:
    streams = [prepared.pricer.run(draws) for draws in draws_for(context.job, paths)]
    for steps, values in tiling(context.job).gather(streams, paths):
        yield path, rows | {"step": steps, "path": paths}, values


def _checks(context: Context, prepared: Prepared, as_of: int, rows: slice) -> Blocks:
    yield "exposure/compression_error", {"netting_set": rows}, prepared.compression_error
    yield "exposure/interpolation_error", {"netting_set": rows}, prepared.interpolation_error
    if rows.start == 0:
        yield "exposure/date", {}, step_days(context.job, as_of) + as_of


def findings(context: Context, date: int) -> Iterator[str]:
    job = context.job
    if job.simulation and job.portfolio and job.portfolio.has_options:
        worst = context.read("exposure/interpolation_error", date).max()
        if worst > job.pricing.tolerance:
            yield "option values on paths miss pricing.tolerance; see exposure/interpolation_error"


def _statistics(context: Context, date: int, rows: slice) -> Blocks:
    simulation = simulation_of(context.job)
    pieces = defaultdict(list)
    for steps in tiling(context.job).step_spans():
        values = context.read("exposure/value", date, netting_set=rows, step=steps)
        deflator = context.read("paths/deflator", date, step=steps)
        for some in spans(len(deflator), max(_VALUES_AT_ONCE // values[:, 0].size, 1)):
            found = profiles(
                values[:, some], deflator[some], simulation.quantiles, simulation.antithetic
            )
            for name, piece in found.items():
                pieces[name].append(piece)
    results = {name: np.concatenate(parts, axis=1) for name, parts in pieces.items()}
    results["effective_ee"], results["effective_ee_stderr"] = effective_ee(
        results["ee"], results["ee_stderr"]
    )
    for name, result in results.items():
        yield f"exposure/{name}", {"netting_set": rows}, result
