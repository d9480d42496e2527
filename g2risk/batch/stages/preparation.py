"""`path_preparation.prepare_rows`, as tasks whose work serves those of many paths."""

from collections.abc import Sequence

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.tasks import FlowRows, Task
from g2risk.batch.tiling import Tiling
from g2risk.cashflows.currencies import JobFlows
from g2risk.measures.collateral import Agreement
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.path_preparation import (
    RowsToPrepare,
    assemble,
    exercise_policies,
    option_surfaces,
    prepare_decided,
    rows_to_prepare,
)
from g2risk.scenarios.simulation import Simulation

_MOST_SURFACE_TASKS = 8


def preparation_task(
    date: DateTasks, rows: FlowRows, tiling: Tiling, *, has_options: bool, margined: bool = False
) -> Task:
    """Gives PreparedRows. Only netting sets can be `margined`."""
    region = rows.region
    picked = picking_task(date, rows, margined)
    pieces = [Task(date.key(Kind.PREPARE_LINEAR, **region), prepare_decided, (picked,))]
    if has_options:
        exercise = Task(date.key(Kind.EXERCISE_POLICIES, **region), exercise_policies, (picked,))
        pieces.append(exercise)
        share_count = min(_MOST_SURFACE_TASKS, tiling.step_count)
        for first_day in range(share_count):
            key = date.key(Kind.OPTION_SURFACES, **region, part=first_day + 1)
            share = slice(first_day, None, share_count)
            pieces.append(Task(key, option_surfaces, (picked, exercise, share)))
    return Task(date.key(Kind.ASSEMBLE, **region), assemble, (picked, *pieces))


def picking_task(date: DateTasks, rows: FlowRows, margined: bool) -> Task:
    """Gives RowsToPrepare."""
    key = date.key(Kind.PICK_ROWS, **rows.region)
    args = rows, date.environment, Input.SIMULATION
    if margined:
        return Task(key, _margined_rows, (*args, Input.AGREEMENTS, rows.rows))
    return Task(key, rows_to_prepare, args)


def _margined_rows(
    flows: JobFlows,
    environment: PricingEnvironment,
    simulation: Simulation,
    every_agreement: Sequence[Agreement],
    netting_sets: slice,
) -> RowsToPrepare:
    return rows_to_prepare(flows, environment, simulation, every_agreement[netting_sets])
