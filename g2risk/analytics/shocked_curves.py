"""The yield curve at a horizon, under each shock."""

import numpy as np

from g2risk.arrays import Floats
from g2risk.models.affine import Model


def shocked_zero_rates(
    model: Model, horizon: float, maturities: Floats, eps1: Floats, eps2: Floats
) -> Floats:
    """(maturities, eps1, eps2) continuous zero rates from the horizon to each maturity."""
    log_a, loadings = model.log_bond(horizon, maturities)
    first, second = (loadings @ model.shock_response(horizon, np.array([horizon]))[0, :-1]).T
    exponent = first[:, None, None] * eps1[:, None] + second[:, None, None] * eps2
    return (exponent - log_a[:, None, None]) / (maturities - horizon)[:, None, None]
