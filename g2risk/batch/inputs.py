"""What workers are told of a job. The Job itself never reaches one.

Settings and quotes are staged once in the cube's scratch folder, and a task names those that it
needs. So tasks stay small, and workers need no other file.
"""

import hashlib
import pickle
from dataclasses import dataclass
from enum import Enum, auto
from typing import Generic, TypeVar

from g2risk.batch.worker import worker_name
from g2risk.cube.folder import Folder
from g2risk.errors import RunError
from g2risk.job.job import Job
from g2risk.measures.collateral import Agreement
from g2risk.measures.environment import EnvironmentSource

Value = TypeVar("Value")


class Input(Enum):
    """Among a task's arguments, each stands for the value that `inputs_of` gives it."""

    ENVIRONMENT_SOURCE = auto()
    CDS_QUOTES = auto()
    SCENARIO_DATES = auto()
    CALENDAR = auto()
    TENORS = auto()
    SHOCKS = auto()
    HORIZONS = auto()
    SIMULATION = auto()
    MONTE_CARLO = auto()
    RISK = auto()
    LEVELS = auto()
    STRESSES = auto()
    AGREEMENTS = auto()
    SET_OF_TRADE = auto()


def inputs_of(job: Job) -> dict[Input, object]:
    """The value of each Input that the job has."""
    inputs: dict[Input, object] = {
        Input.ENVIRONMENT_SOURCE: environment_source(job),
        Input.CDS_QUOTES: job.credit,
        Input.CALENDAR: job.calendar,
        Input.TENORS: job.tenors,
    }
    if job.shocks:
        inputs[Input.SHOCKS] = job.shocks
        inputs[Input.HORIZONS] = job.shocks.horizons
    if job.simulation:
        inputs[Input.SIMULATION] = job.simulation
    if job.monte_carlo:
        inputs[Input.MONTE_CARLO] = job.monte_carlo
    if job.risk:
        inputs[Input.RISK] = job.risk
        inputs[Input.LEVELS] = job.risk.levels
        inputs[Input.SCENARIO_DATES] = job.scenario_dates
        inputs[Input.STRESSES] = job.risk.stresses
    if job.portfolio:
        no_agreement = Agreement()
        inputs[Input.AGREEMENTS] = tuple(
            job.agreements.get(name, no_agreement) for name in job.portfolio.netting_sets
        )
        inputs[Input.SET_OF_TRADE] = job.portfolio.netting_set_of_trade
    return inputs


def environment_source(job: Job) -> EnvironmentSource:
    return EnvironmentSource(
        market=job.market,
        model=job.model,
        calibration=job.calibration,
        tenors=job.tenors,
        history_dates=job.history_dates,
        pricing=job.pricing,
        calendar=job.calendar,
        fx=job.fx,
    )


@dataclass(frozen=True)
class Staged(Generic[Value]):
    """A value that the client has left in the scratch folder, for a worker to load."""

    scratch: Folder
    name: str
    digest: str

    @staticmethod
    def save(scratch: Folder, name: str, value: Value) -> "Staged[Value]":
        content = pickle.dumps(value, protocol=5)
        scratch.write(name, content)
        return Staged(scratch, name, hashlib.sha256(content).hexdigest())

    def load(self) -> Value:
        content = self.scratch.read(self.name)
        # The digest travels with the task, so nothing but the client's own bytes is unpickled.
        if content is None or hashlib.sha256(content).hexdigest() != self.digest:
            raise RunError(f"{worker_name()} cannot see the client's files in {self.scratch}")
        return pickle.loads(content)
