"""The change in today's value of FX options and of resets, when curves and exchange rates shift.

A shift moves the log of a forward exchange rate by its move of the log spot, plus that of the other
currency's ln P, less that of the paying one's. A reset's flow is worth that forward times a linear
claim, so it is revalued as in `pricing.revaluation`, once equal flows have been netted. An option
keeps its variance, which depends on the models' parameters alone.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array, hstack

from g2risk.arrays import Floats, Ints, spans
from g2risk.cashflows.fx import FxClaims
from g2risk.cashflows.linear import ResolvedLinearFlows
from g2risk.cashflows.matrices import diagonal, sparse
from g2risk.cashflows.periods import RatePeriods
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.shifts import MarketShifts
from g2risk.models.joint import JointModel
from g2risk.pricing.claim_moves import shifted_claims
from g2risk.pricing.fx.today import black, black_delta, forward_rates, option_variances
from g2risk.pricing.linear.today import claim_values

_SCENARIOS_AT_ONCE = 16

_Moves = Callable[[slice], Floats]  # some scenarios -> (..., those scenarios) changes in logs


@dataclass(frozen=True)
class PairClaims:
    """The claims on one exchange rate, valued today in the currency that they pay. It is made by
    `claims_by_pair`, and serves any number of shifts."""

    pair: Pair  # its price is the currency that they pay
    resets: "_NettedResets"
    options: "_ValuedOptions"

    def values(self) -> Floats:
        """(rows,)"""
        return self.resets.values.sum(axis=1) + self.options.weights @ self.options.unit_values()

    def changes(self, shifts: MarketShifts) -> Floats:
        """(rows, scenarios) by full revaluation."""
        return self._responses(shifts, np.expm1, self.options.unit_changes)

    def derivatives(self, shifts: MarketShifts) -> Floats:
        """(rows, scenarios) along the shifts, per shift."""
        return self._responses(shifts, np.positive, self.options.unit_derivatives)

    def _responses(
        self,
        shifts: MarketShifts,
        of_log: Callable[[Floats], Floats],
        of_options: Callable[[Floats, Floats], Floats],
    ) -> Floats:
        resets, options = self.resets, self.options
        own_shifts = shifts.curves[self.pair.price]
        flows = shifted_claims(
            resets.flows.days, resets.flows.periods, resets.flows.indices, own_shifts
        )
        reset_forwards = _forward_moves(shifts, self.pair, resets.deliveries)
        option_forwards = _forward_moves(shifts, self.pair, options.expiry)
        option_discounts = _discount_moves(shifts, self.pair.price, options.expiry)

        totals = np.empty((resets.values.shape[0], len(shifts)))
        for scenarios in spans(len(shifts), _SCENARIOS_AT_ONCE):
            moves = flows.moves(scenarios)
            by_claim = np.concatenate([moves.payment, moves.growth + moves.discount])
            by_term = by_claim[resets.claim] + reset_forwards(scenarios)[resets.delivery]
            by_option = of_options(option_forwards(scenarios), option_discounts(scenarios))
            totals[:, scenarios] = resets.values @ of_log(by_term) + options.weights @ by_option
        return totals


def claims_by_pair(
    claims: FxClaims[ResolvedLinearFlows], currency: str, model: JointModel
) -> list[PairClaims]:
    """Of claims that are paid in `currency`."""
    by_pair = []
    for other in claims.other_currencies:
        own = claims.on_currency(other)
        assert own is not None
        resets = _netted_resets(own, currency, model)
        options = _valued_options(own, currency, model)
        by_pair.append(PairClaims(Pair(other, currency), resets, options))
    return by_pair


def _discount_moves(shifts: MarketShifts, currency: str, days: Ints) -> _Moves:
    """Of ln P (days,) on a currency's discount curve."""
    payments = shifted_claims(days, RatePeriods.none(), (), shifts.curves[currency].of_discount())
    return lambda scenarios: payments.moves(scenarios).payment


def _forward_moves(shifts: MarketShifts, pair: Pair, days: Ints) -> _Moves:
    """Of the log of a pair's forward (days,) for delivery on each day."""
    of_spot = shifts.log_prices[pair.unit] - shifts.log_prices[pair.price]
    of_unit = _discount_moves(shifts, pair.unit, days)
    of_price = _discount_moves(shifts, pair.price, days)
    return lambda scenarios: of_spot[scenarios] + of_unit(scenarios) - of_price(scenarios)


@dataclass(frozen=True)
class _NettedResets:
    """A *term* is one payment or rate period of `flows`, times the forward of one delivery."""

    flows: ResolvedLinearFlows
    deliveries: Ints  # distinct days
    delivery: Ints  # (terms,) a position among those
    claim: Ints  # (terms,) a position among the payments and then the periods of `flows`
    values: csc_array  # (rows, terms) today


def _netted_resets(
    claims: FxClaims[ResolvedLinearFlows], currency: str, model: JointModel
) -> _NettedResets:
    resets, flows = claims.resets, claims.reset_flows
    forwards = forward_rates(resets.other_currency, resets.delivery, currency, model)
    unit_values = np.concatenate(claim_values(flows, model.models[currency].curve))
    entries = hstack([flows.fixed, flows.floating], format="coo")  # (resets, claims)
    entry_values = entries.data * forwards[entries.row] * unit_values[entries.col]

    deliveries, delivery_of_reset = np.unique(resets.delivery, return_inverse=True)
    claim_count = max(len(unit_values), 1)
    codes = delivery_of_reset[entries.row] * claim_count + entries.col
    terms, term_of_entry = np.unique(codes, return_inverse=True)
    by_reset = sparse(entry_values, entries.row, term_of_entry, (len(resets), len(terms)))
    delivery, claim = np.divmod(terms, claim_count)
    return _NettedResets(flows, deliveries, delivery, claim, claims.reset_weights @ by_reset)


@dataclass(frozen=True)
class _ValuedOptions:
    """The arguments of Black's formula, each (options, 1). Its methods give undiscounted values,
    and take changes (options, scenarios) in the logs of the forward and of the discount factor."""

    expiry: Ints  # (options,)
    weights: csc_array  # (rows, options) amounts, discounted
    forward: Floats
    strike: Floats
    deviation: Floats
    omega: Floats

    def unit_values(self) -> Floats:
        """(options,)"""
        return self._black(self.forward)[:, 0]

    def unit_changes(self, of_forward: Floats, of_discount: Floats) -> Floats:
        shifted = self._black(self.forward * np.exp(of_forward))
        return np.exp(of_discount) * shifted - self._black(self.forward)

    def unit_derivatives(self, of_forward: Floats, of_discount: Floats) -> Floats:
        delta = black_delta(self.forward, self.strike, self.deviation, self.omega)
        return delta * self.forward * of_forward + self._black(self.forward) * of_discount

    def _black(self, forward: Floats) -> Floats:
        return black(forward, self.strike, self.deviation, self.omega)


def _valued_options(
    claims: FxClaims[ResolvedLinearFlows], currency: str, model: JointModel
) -> _ValuedOptions:
    options = claims.options
    discounts = model.models[currency].curve.discount(options.expiry / DAYS_PER_YEAR)
    return _ValuedOptions(
        expiry=options.expiry,
        weights=claims.option_weights @ diagonal(discounts),
        forward=forward_rates(options.other_currency, options.expiry, currency, model)[:, None],
        strike=options.strike[:, None],
        deviation=np.sqrt(option_variances(options, currency, model))[:, None],
        omega=options.omega[:, None],
    )
