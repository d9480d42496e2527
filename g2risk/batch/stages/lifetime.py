"""Tasks on daily paths, each for a group of netting sets."""

from collections.abc import Callable, Sequence
from functools import partial

from g2risk.arrays import Floats
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.set_groups import Costs, SetGroup, set_costs, set_groups
from g2risk.batch.tasks import Task
from g2risk.cashflows.currencies import JobFlows
from g2risk.job.job import Job
from g2risk.measures.collateral import Agreement
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.lifetime import lifetime_sets
from g2risk.scenarios.simulation import Simulation

MOST_SETS = 192
_USUAL_MARGIN_DAYS = 16
_DAYS_PER_MONTH = 31


def lifetime_groups(
    job: Job, costs: Costs, sets_per_chunk: int, size: float = 1.0
) -> list[SetGroup]:
    """A set keeps a balance for each day of its margin period, so long ones make groups smaller.
    They are `size` times as large as usual."""
    assert job.portfolio is not None
    by_set: Floats = set_costs(job.portfolio, costs)
    return set_groups(by_set / size, sets_per_chunk, int(size * most_lifetime_sets(job)))


def most_lifetime_sets(job: Job) -> int:
    return max(MOST_SETS * _USUAL_MARGIN_DAYS // margin_days(job), 1)


def margin_days(job: Job) -> int:
    """At least the longest margin period, and at least a usual one."""
    periods = {terms.margin_period for terms in job.agreements.values()}
    days = [_DAYS_PER_MONTH * each.months or each.days or 2 * each.count for each in periods]
    return max([*days, _USUAL_MARGIN_DAYS])


def lifetime_task(
    date: DateTasks, kind: Kind, sets: slice, measure: Callable[..., object], *args: object
) -> Task:
    """Gives `measure(LifetimeSets, *args)`."""
    rows = date.some_netting_sets(sets)
    common = rows, date.environment, Input.SIMULATION, Input.AGREEMENTS, sets
    return Task(date.key(kind, **rows.region), partial(_measured, measure), (*common, *args))


def _measured(
    measure: Callable[..., object],
    flows: JobFlows,
    environment: PricingEnvironment,
    simulation: Simulation,
    every_agreement: Sequence[Agreement],
    sets: slice,
    *args: object,
) -> object:
    return measure(lifetime_sets(flows, environment, simulation, every_agreement[sets]), *args)
