"""What the model would add for coupons that are averaged, or not paid on their natural date.

A period's growth G is forecast at its forward F. That is its mean if it is paid at the period's
end (an FRA's discounting, at its start). Paid on another day, its mean is F exp(c), where c is the
covariance of ln G with the log of the bond to that day over the bond to the natural one (Brigo and
Mercurio, 2006, chapter 13). An average is ln G and not G - 1, which takes half the variance of
ln G from c. Both are exact under a Gaussian model; docs/methods.md has the exceptions.
"""

from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats, take
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.periods import RatePeriods
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.conventions.indices import Index
from g2risk.conventions.overnight import ObservedIndex
from g2risk.models.affine import Model
from g2risk.models.gaussian import GaussianModel
from g2risk.pricing.linear.bonds import log_bonds, log_forward_growth
from g2risk.pricing.linear.today import claim_values
from g2risk.pricing.settings import PricingSettings
from g2risk.pricing.today import option_values_today


def timing_adjustments(flows: ResolvedFlows, model: Model, pricing: PricingSettings) -> Floats:
    """(rows,) of floating coupons and optionlets; not of the underlyings of exercise rights."""
    linear = flows.linear
    _, period_values = claim_values(linear, model.curve)
    shares = np.expm1(log_adjustments(linear.periods, linear.indices, model))
    adjustments = linear.floating @ (period_values * shares)

    of_optionlets = log_adjustments(flows.optionlets, linear.indices, model)
    is_adjusted = of_optionlets != 0
    if is_adjusted.any():
        plain = flows.with_options(is_adjusted, np.zeros(flows.rights.count, bool))
        scale = plain.optionlets.scale * np.exp(of_optionlets[is_adjusted])
        adjusted = replace(plain, optionlets=replace(plain.optionlets, scale=scale))
        adjustments += option_values_today(adjusted, model, pricing)
        adjustments -= option_values_today(plain, model, pricing)
    return adjustments


def log_adjustments(every: RatePeriods, indices: tuple[Index, ...], model: Model) -> Floats:
    """c (periods,)."""
    averages = [isinstance(index, ObservedIndex) and index.averaging for index in indices]
    is_averaged = np.array(averages, bool)[every.index]
    natural = np.where(every.power > 0, every.end, every.start)
    adjustments = np.zeros(len(every))
    chosen = np.flatnonzero((every.pay != natural) | is_averaged)
    if not chosen.size:
        return adjustments
    periods = take(every, chosen)

    # What is known by the fixing; ln G is -growth_loadings . X then.
    day = np.maximum(periods.fixing, 0)
    _, growth_loadings = log_forward_growth(model, day, periods)
    _, (to_pay, to_natural) = log_bonds(model, day, np.array([periods.pay, natural[chosen]]))
    times, positions = np.unique(day / DAYS_PER_YEAR, return_inverse=True)
    covariance = model.factor_covariance(times)[positions]
    with_factors = np.einsum("pij,pj->pi", covariance, growth_loadings)
    timing = (with_factors * (to_pay - to_natural)).sum(axis=1)
    variance = (with_factors * growth_loadings).sum(axis=1)

    # An overnight rate goes on moving until its period ends.
    overnight = periods.are_overnight(indices)
    if isinstance(model, GaussianModel) and overnight.any():
        running = take(periods, overnight)
        bank_account = model.layout.bank_account
        start, end = np.maximum([running.start, running.end], 0) / DAYS_PER_YEAR
        within = model.covariance(start, end)[:, bank_account]
        _, over_lag = log_bonds(model, running.end, running.pay)
        timing[overnight] -= (within[:, model.layout.factors] * over_lag).sum(axis=1)
        variance[overnight] += within[:, bank_account]
    adjustments[chosen] = timing - is_averaged[chosen] * variance / 2
    return adjustments
