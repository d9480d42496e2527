"""Today's value of FX options and of resetting notionals, in the currency that they pay.

Under the joint model a forward exchange rate is lognormal in its own forward measure, so an option
has Black's formula, with a variance that includes both currencies' rates (Amin and Jarrow, 1991).
A reset is forecast at its forward rate. Like a coupon's, its convexity is reported and not added.
"""

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.fx import ClaimsByCurrency, Currencies, FxClaims, FxOptions
from g2risk.cashflows.linear import ResolvedLinearFlows
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.joint import JointModel
from g2risk.pricing.linear.today import present_values


def fx_values_today(
    claims: FxClaims[ResolvedLinearFlows], currency: str, model: JointModel
) -> Floats:
    """(rows,) of claims that are paid in `currency`."""
    curve = model.models[currency].curve
    resets = claims.resets
    reset_rates = forward_rates(resets.other_currency, resets.delivery, currency, model)
    of_resets = reset_rates * present_values(claims.reset_flows, curve)
    of_options = option_values(claims.options, currency, model)
    return claims.reset_weights @ of_resets + claims.option_weights @ of_options


def option_values(options: FxOptions, currency: str, model: JointModel) -> Floats:
    """(options,) each on one unit of the other currency."""
    curve = model.models[currency].curve
    forwards = forward_rates(options.other_currency, options.expiry, currency, model)
    deviations = np.sqrt(option_variances(options, currency, model))
    discounts = curve.discount(options.expiry / DAYS_PER_YEAR)
    return discounts * black(forwards, options.strike, deviations, options.omega)


def fx_values_in_base(by_currency: ClaimsByCurrency, model: JointModel) -> Floats:
    """(rows,) of claims in any currencies, in the base one."""
    base = model.currencies[0]
    values = [
        model.rates.rate(currency, base) * fx_values_today(claims, currency, model)
        for currency, claims in by_currency.items()
    ]
    return np.sum(values, axis=0)


def forward_rates(others: Currencies, days: Ints, currency: str, model: JointModel) -> Floats:
    """The forward price in `currency` of each of the other currencies, for delivery on its day."""
    times = days / DAYS_PER_YEAR
    forwards = 1 / model.models[currency].curve.discount(times)
    for other in np.unique(others).tolist():
        rows = others == other
        forwards[rows] *= model.rates.rate(other, currency) * model.models[other].curve.discount(
            times[rows]
        )
    return forwards


def option_variances(options: FxOptions, currency: str, model: JointModel) -> Floats:
    """(options,) of the log exchange rate on each expiry."""
    times = options.expiry / DAYS_PER_YEAR
    variances = np.empty(len(options))
    for other in np.unique(options.other_currency).tolist():
        rows = options.other_currency == other
        variances[rows] = model.forward_variance(Pair(other, currency), times[rows], times[rows])
    return np.maximum(variances, 0)


def black(forward: Floats, strike: Floats, deviation: Floats, omega: Floats) -> Floats:
    """The mean payoff of a call (omega 1) or a put (-1) on a lognormal. The arguments broadcast."""
    from scipy.special import ndtr

    deviation = np.maximum(deviation, 1e-150)
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return omega * (forward * ndtr(omega * d1) - strike * ndtr(omega * (d1 - deviation)))


def black_delta(forward: Floats, strike: Floats, deviation: Floats, omega: Floats) -> Floats:
    """The slope of `black` in the forward."""
    from scipy.special import ndtr

    d1 = np.log(forward / strike) / np.maximum(deviation, 1e-150) + deviation / 2
    return omega * ndtr(omega * d1)
