"""What new trades add to the CVA and DVA of their netting sets, on the same paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, spans
from g2risk.cashflows.currencies import JobFlows, add_job_flows
from g2risk.measures.collateral import Agreement
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.lifetime import lifetime_sets
from g2risk.measures.results import WithStderr
from g2risk.measures.xva.losses import CVA, DVA, mean_losses, path_losses
from g2risk.scenarios.simulation import Simulation

_SETS_AT_ONCE = 16


@dataclass(frozen=True)
class Increment:
    """One adjustment (netting sets,) without the new trades, and what they add to it."""

    before: Floats
    change: WithStderr


@dataclass(frozen=True)
class XvaIncrements:
    cva: Increment
    dva: Increment


def xva_increments(
    old: JobFlows,
    new: JobFlows,
    agreements: Sequence[Agreement],
    environment: PricingEnvironment,
    simulation: Simulation,
    own_name: str | None,
) -> XvaIncrements:
    """The `old` and the `new` flows have a row for each of the agreements."""
    by_run = []
    for rows in spans(len(agreements), _SETS_AT_ONCE):
        one_each = np.eye(rows.stop - rows.start)
        flows = add_job_flows(
            old.select(rows).combined(np.vstack([one_each, one_each])),
            new.select(rows).combined(np.vstack([0 * one_each, one_each])),
        )
        sets = lifetime_sets(flows, environment, simulation, 2 * list(agreements[rows]))
        losses = (_before_and_change(batch.losses) for batch in path_losses(sets, own_name))
        by_run.append(mean_losses(losses, simulation.antithetic))
    before, change = np.concatenate([means.value for means in by_run], axis=-1)
    _, stderr = np.concatenate([means.stderr for means in by_run], axis=-1)
    return XvaIncrements(
        cva=Increment(before[CVA], WithStderr(change[CVA], stderr[CVA])),
        dva=Increment(before[DVA], WithStderr(change[DVA], stderr[DVA])),
    )


def _before_and_change(losses: Floats) -> Floats:
    before, after = np.split(losses, 2, axis=1)
    return np.array([before, after - before])
