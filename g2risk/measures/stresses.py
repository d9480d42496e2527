"""What named moves of the zero rates and the exchange rates do to today's values."""

from collections.abc import Mapping
from dataclasses import dataclass

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.job_revaluation import job_value_changes
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.scenarios.stresses import Stress, stress_shifts


@dataclass(frozen=True)
class StressPnl(CubeResult):
    """Full revaluations, with the model's parameters unchanged and no time passed."""

    group = "risk"

    stress_pnl: Floats = variable(("scenario", "book"), "immediate change in value", MONEY)


def stress_pnl(
    books: JobFlows, environment: PricingEnvironment, stresses: Mapping[str, Stress]
) -> StressPnl:
    shifts = stress_shifts(stresses.values(), environment.market)
    return StressPnl(job_value_changes(books, environment, shifts, reconciled=True).T)
