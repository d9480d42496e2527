"""What the joint model would add for flows whose notional resets.

A reset takes the forward exchange rate F for its delivery, which is a martingale in the measure of
the bond to that day. Times a flow whose own value is V, it is worth F(0) V(0) exp(c). Here c is the
covariance, up to the reset's fixing, of ln F with the log of V over that bond. V is a bond, or a
bond times a period's growth, which is a ratio of bonds. So c is a sum of covariances with bonds,
and is exact. V(0) has the coupon's own adjustment too; see `pricing.timing`.
"""

from functools import partial

import numpy as np

from g2risk.arrays import Floats, Ints, take
from g2risk.cashflows.fx import FxClaims
from g2risk.cashflows.linear import ResolvedLinearFlows
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.today import forward_rates
from g2risk.pricing.linear.today import claim_values
from g2risk.pricing.timing import log_adjustments


def reset_adjustments(
    claims: FxClaims[ResolvedLinearFlows], currency: str, model: JointModel
) -> Floats:
    """(rows,) of claims that are paid in `currency`, in that currency."""
    adjustments = np.zeros(claims.reset_weights.shape[0])
    for other in np.unique(claims.resets.other_currency).tolist():
        on_pair = claims.on_currency(other)
        assert on_pair is not None
        resets = on_pair.resets
        rates = forward_rates(resets.other_currency, resets.delivery, currency, model)
        adjustments += on_pair.reset_weights @ (
            rates * _per_unit_of_rate(on_pair, Pair(other, currency), model)
        )
    return adjustments


def _per_unit_of_rate(
    claims: FxClaims[ResolvedLinearFlows], pair: Pair, model: JointModel
) -> Floats:
    """(resets,) which are all on this pair, and are paid in its price currency."""
    resets, flows = claims.resets, claims.reset_flows
    own_model = model.models[pair.price]
    payment_values, period_values = claim_values(flows, own_model.curve)
    with_ratio = partial(_covariance_with_ratio, model, pair)

    payments = flows.fixed.tocoo()
    paying = take(resets, payments.row)
    of_payments = with_ratio(
        paying.fixing, paying.delivery, flows.days[payments.col], paying.delivery
    )

    coupons = flows.floating.tocoo()
    accruing = take(resets, coupons.row)
    periods = take(flows.periods, coupons.col)
    # A term rate moves only until it is set.
    both_move_until = np.where(
        periods.are_overnight(flows.indices),
        accruing.fixing,
        np.minimum(accruing.fixing, periods.fixing),
    )
    of_coupons = (
        log_adjustments(flows.periods, flows.indices, own_model)[coupons.col]
        + with_ratio(accruing.fixing, accruing.delivery, periods.pay, accruing.delivery)
        + with_ratio(both_move_until, accruing.delivery, periods.start, periods.end) * periods.power
    )

    on_payments = payments.data * payment_values[payments.col] * np.expm1(of_payments)
    on_coupons = coupons.data * period_values[coupons.col] * np.expm1(of_coupons)
    rows = np.append(payments.row, coupons.row)
    return np.bincount(rows, np.append(on_payments, on_coupons), len(resets))


def _covariance_with_ratio(
    model: JointModel, pair: Pair, until: Ints, delivery: Ints, above: Ints, below: Ints
) -> Floats:
    """Of the log forward for each `delivery` with ln(P(above) / P(below)), up to the day `until`.
    The bonds are in the pair's price currency, and one that matures goes into the bank account."""
    with_bond = partial(_covariance_with_bond, model, pair, until, delivery)
    return with_bond(above) - with_bond(below)


def _covariance_with_bond(
    model: JointModel, pair: Pair, until: Ints, delivery: Ints, maturity: Ints
) -> Floats:
    """The same with one bond over the bank account, which is constant from its maturity on."""
    day = np.maximum(np.minimum(until, maturity), 0)
    of_forward = model.forward_loadings(pair, (delivery - day) / DAYS_PER_YEAR)
    to_maturity = model.models[pair.price].loadings(np.maximum(maturity - day, 0) / DAYS_PER_YEAR)
    of_bond = -np.column_stack([to_maturity, np.ones(len(day))])

    forward_entries = np.flatnonzero(of_forward.any(axis=0))
    bond_entries = np.append(model.factor_entries(pair.price), model.bank_account_entry(pair.price))
    days, positions = np.unique(day, return_inverse=True)
    of_state = model.covariance(0, days / DAYS_PER_YEAR)
    covariance = of_state[:, forward_entries[:, None], bond_entries][positions]
    return np.einsum("ni,nij,nj->n", of_forward[:, forward_entries], covariance, of_bond)
