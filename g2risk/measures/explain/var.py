"""The change in VaR, split into that of the market and that of the positions."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.measures.results import MONEY, CubeResult, variable

VAR_CAUSES = ("market", "positions")


@dataclass(frozen=True)
class VarChange(CubeResult):
    """Along `var_cause`, the figures add up to the change in the stored VaR."""

    group = "explain"

    var: Floats = variable(
        ("var_cause", "method", "horizon", "book", "level"),
        "change in value at risk",
        MONEY,
        has_holes=True,
    )


def var_change(at_start: Floats, held: Floats, at_end: Floats) -> VarChange:
    """Each argument is (methods, horizons, books, levels), with 0 for a book that a date lacks.

    `held` is the VaR of the start's books on the end date. Where it is NaN, so are both causes.
    """
    return VarChange(np.stack([held - at_start, at_end - held]))
