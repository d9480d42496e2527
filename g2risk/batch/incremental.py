"""What new trades would add to the CVA and DVA of a stored cube."""

from functools import partial

from g2risk.batch.destination import stored_identity
from g2risk.batch.identity import as_first_run, differences, identify
from g2risk.batch.stages.calibration import stored_parameters
from g2risk.batch.storage import TaskContext
from g2risk.batch.trade_batches import net_in_process
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.conventions.dates import iso
from g2risk.cube.folder import Folder
from g2risk.cube.root import Root, read_root
from g2risk.errors import CubeError, InputError, abridge
from g2risk.job.job import Job
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.netting import named_set_weights
from g2risk.measures.xva.increments import XvaIncrements, xva_increments
from g2risk.trades.portfolio import Portfolio


def increment(job: Job, folder: Folder, new: Portfolio) -> XvaIncrements:
    """For each netting set of the `new` trades, on the job's last date with the cube's model."""
    root = read_root(folder)
    job = _as_stored(job, folder, root)
    simulation = job.simulation
    if simulation is None or job.portfolio is None:
        raise InputError(f"{job.name}: an incremental CVA needs a [portfolio] and a [simulation]")
    if unnamed := [name for name in new.netting_sets if not job.agreement(name).counterparty]:
        raise InputError(
            f"{new.file}: the job's [netting_sets] name no counterparty for {abridge(unnamed)}"
        )
    as_of = int(job.dates[-1])
    if root.last_with_results != len(job.dates) - 1:
        raise InputError(f"{folder}: the cube has no results for the job's last date, {iso(as_of)}")

    stored = TaskContext(folder, scratch=folder, arrays=root.arrays()).on(root.last_with_results)
    parameters = stored_parameters(stored, job.model)
    environment = PricingEnvironment.of(job.market.on(as_of), parameters, job.pricing, job.calendar)

    agreements = [job.agreement(name) for name in new.netting_sets]
    old = job.portfolio
    indices = tuple(dict.fromkeys(old.indices + new.indices))

    def netted(portfolio: Portfolio) -> ResolvedFlows:
        weights_of = partial(named_set_weights, portfolio.netting_sets, new.netting_sets)
        return net_in_process(portfolio.trades, indices, environment.market, weights_of)

    return xva_increments(
        netted(old), netted(new), agreements, environment, simulation, job.own_name
    )


def _as_stored(job: Job, folder: Folder, root: Root) -> Job:
    """The job as it was when it made the cube, which must be complete and its own."""
    if not root.complete:
        raise CubeError(f"{folder}: the cube is incomplete; run the job again to finish it")
    identity = stored_identity(root)
    job = as_first_run(job, identity)
    if reasons := differences(identity, identify(job).continuing(identity)):
        raise InputError(f"{folder} does not hold this job's results: {'; '.join(reasons)}")
    return job
