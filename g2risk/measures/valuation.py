"""What each trade is worth on the as-of date."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.errors import abridge
from g2risk.measures.currencies import job_values
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import MONEY, CubeResult, variable


@dataclass(frozen=True)
class Valuation(CubeResult):
    """Values today, from the curves for linear flows and from the model for options."""

    group = "valuation"

    npv: Floats = variable(("trade",), "net present value", MONEY)


def valuation(
    trades: JobFlows, environment: PricingEnvironment, trade_ids: NDArray[np.object_]
) -> Valuation:
    """`trade_ids` name the rows, for the error that is raised if one has no finite value."""
    values = job_values(trades, environment)
    is_finite = np.isfinite(values)
    if not is_finite.all():
        raise FloatingPointError(f"no finite value for {abridge(trade_ids[~is_finite])}")
    return Valuation(npv=values)
