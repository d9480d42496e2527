"""A position at a horizon, as a function of the shock."""

import numpy as np
from scipy.sparse import hstack, issparse

from g2risk.arrays import Floats, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.instruments.ledger import Ledger
from g2risk.models.affine import Model
from g2risk.pricing.exponentials import (
    ExponentialSum,
    StateTerm,
    terms_under_way,
    unfixed_value,
)
from g2risk.pricing.position import present_values


def _per_eps(model: Model, horizon: int, term: StateTerm) -> Floats:
    """(periods, 2) loadings on eps, with each state at its conditional mean."""
    days, position = np.unique(term.day, return_inverse=True)
    response = model.shock_response(horizon / DAYS_PER_YEAR, days / DAYS_PER_YEAR)
    return np.einsum("ps,pse->pe", term.loadings, response[position])


def pnl_in_eps(held: Ledger, model: Model, horizon: int) -> ExponentialSum:
    """Value `horizon` days on, plus cash paid until then, less value today, in (eps1, eps2)."""
    years = horizon / DAYS_PER_YEAR
    unfixed = unfixed_value(held, model, horizon)
    factors = model.shock_response(years, np.array([years]))[0, :-1]

    under_way = slice(np.searchsorted(held.periods.fixing, horizon, side="right"))
    periods, overnight = take(held.periods, under_way), held.overnight[under_way]
    terms = terms_under_way(model, periods, overnight, horizon)
    log_scale = np.sum([term.log_scale for term in terms], axis=0)
    loadings = np.sum([_per_eps(model, horizon, term) for term in terms], axis=0)

    cash = held.fixed @ (held.days <= horizon) - present_values(held, model.curve)
    blocks = [unfixed.weights, held.floating[:, under_way], cash[:, None]]
    if issparse(unfixed.weights):
        weights = hstack(blocks, format="csc")
    else:
        weights = np.hstack([blocks[0], blocks[1].toarray(), blocks[2]])
    return ExponentialSum(
        weights,
        np.concatenate([unfixed.log_scale, log_scale, [0.0]]),
        np.concatenate([unfixed.loadings @ factors, loadings, np.zeros((1, 2))]),
    )
