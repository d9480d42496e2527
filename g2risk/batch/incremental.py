"""What new trades would add to the CVA and DVA of a stored cube."""

from functools import partial

from g2risk.batch.admission import differences
from g2risk.batch.identity import as_first_run, identify
from g2risk.batch.origins import Origins
from g2risk.batch.stored_models import parameters_in
from g2risk.batch.trade_batches import net_in_process
from g2risk.cashflows.currencies import JobFlows
from g2risk.conventions.dates import iso
from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError, InputError, abridge
from g2risk.job.job import Job
from g2risk.measures.netting import named_set_weights
from g2risk.measures.xva.increments import XvaIncrements, xva_increments
from g2risk.trades.portfolio import Portfolio


def increment(job: Job, folder: Folder, new: Portfolio) -> XvaIncrements:
    """For each netting set of the `new` trades, on the job's last date with the cube's model."""
    cube = StoredCube(folder, read_root(folder))
    job = _as_stored(job, cube)
    simulation = job.simulation
    if simulation is None or job.portfolio is None:
        raise InputError(f"{job.name}: an incremental CVA needs a [portfolio] and a [simulation]")
    if unnamed := [name for name in new.netting_sets if not job.agreement(name).counterparty]:
        raise InputError(
            f"{new.file}: the job's [netting_sets] name no counterparty for {abridge(unnamed)}"
        )
    as_of = int(job.dates[-1])
    parameters = parameters_in(cube, cube.dates.index(iso(as_of)), job)
    environment = parameters.on(job.market.on(as_of), job.pricing, job.calendar)

    agreements = [job.agreement(name) for name in new.netting_sets]
    old = job.portfolio
    indices = tuple(dict.fromkeys(old.indices + new.indices))

    def netted(portfolio: Portfolio) -> JobFlows:
        weights_of = partial(named_set_weights, portfolio.netting_sets, new.netting_sets)
        return net_in_process(portfolio.trades, indices, environment.market, weights_of)

    return xva_increments(
        netted(old), netted(new), agreements, environment, simulation, job.own_name
    )


def _as_stored(job: Job, cube: StoredCube) -> Job:
    """The job as it was when it made its last date, which the cube must have from these inputs."""
    folder = cube.folder
    if not cube.root.complete:
        raise CubeError(f"{folder}: the cube is incomplete; run the job again to finish it")
    stored = Origins(cube)
    job = as_first_run(job, stored.records)
    if reasons := differences(job, identify(job), stored):
        raise InputError(
            f"{folder} does not hold this job's results: {'; '.join(reasons)}\n"
            "  For a date that was added to it, give that run's --as-of and --set."
        )
    if (date := iso(job.dates[-1])) not in stored.records:
        raise InputError(f"{folder}: the cube has no results for the job's last date, {date}")
    return job
