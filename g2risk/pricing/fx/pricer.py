"""The value of FX claims on later days, in the base currency, given the joint states."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.fx import ClaimsByCurrency
from g2risk.cashflows.matrices import columns_of_rows
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.claims import FlatClaims, flat_claims
from g2risk.pricing.fx.events import Events, claim_events
from g2risk.pricing.fx.kernels import (
    BondTables,
    Holders,
    Points,
    add_options,
    add_resets,
    bond_tables,
)

# Given the states (days, state, paths), the settled events, the points, and `out`.
AddValues = Callable[[Floats, Floats, Points, Floats], None]


def claims_of(flows: JobFlows) -> ClaimsByCurrency:
    """Empty if there are none."""
    return {currency: own.fx for currency, own in flows.by_currency.items() if own.fx}


@dataclass(frozen=True)
class FxPricer:
    """All that does not depend on the states. It is made by `fx_pricer`."""

    model: JointModel
    claims: FlatClaims
    events: Events
    tables: BondTables
    covariance: Floats  # (days up to the last expiry, state, state)

    def gross_values(self) -> Floats:
        """(rows,) the sum of the claims' absolute amounts, at today's exchange rates."""
        claims = self.claims
        base = self.model.currencies[0]
        rates = np.array([self.model.rates.rate(name, base) for name in self.model.currencies])
        of_resets = abs(claims.reset_weights) @ rates[claims.resets.other]
        return of_resets + abs(claims.option_weights) @ rates[claims.options.other]

    def on(self, days: Ints, places: Ints) -> AddValues:
        """What adds the values on some increasing days to `out` (rows, days, points), where each
        row has its place in `places`, or -1."""
        resets, options = self.claims.resets, self.claims.options
        count_then = (resets.first <= days[-1]) & (resets.stop > days[0])
        of_resets = _held(self.claims.reset_weights, np.flatnonzero(count_then), places)
        of_options = _held(
            self.claims.option_weights, np.flatnonzero(options.expiry > days[0]), places
        )

        def add_values(states: Floats, settled: Floats, points: Points, out: Floats) -> None:
            if of_resets:
                events = self.events.of_claims
                add_resets(self.tables, resets, events, *of_resets, points, states, settled, out)
            if of_options:
                add_options(self.tables, self.covariance, options, *of_options, points, states, out)

        return add_values


def fx_pricer(by_currency: ClaimsByCurrency, model: JointModel, last_day: int) -> FxPricer:
    """For days up to `last_day`. There must be claims in some currency."""
    return _pricer(flat_claims(by_currency, model), model, last_day)


def _pricer(claims: FlatClaims, model: JointModel, last_day: int) -> FxPricer:
    last_day = min(last_day, claims.last_day)
    option_days = np.arange(min(last_day, claims.options.expiry.max(initial=0)) + 1)
    return FxPricer(
        model=model,
        claims=claims,
        events=claim_events(claims.resets, model, last_day),
        tables=bond_tables(model, last_day, claims.last_day),
        covariance=model.covariance(0, option_days / DAYS_PER_YEAR),
    )


def _held(weights: csc_array, columns: Ints, places: Ints) -> tuple[Ints, Holders] | None:
    """Those of the `columns` that a row with a place holds, and its weights; None if none does."""
    held, matrix = columns_of_rows(weights, columns, places)
    if not held.size:
        return None
    starts, rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    return columns[held], Holders(starts, rows, matrix.data)


def expiry_payoffs(claims: FlatClaims, chosen: Ints, model: JointModel, states: Floats) -> Floats:
    """What some options pay (options, paths), each in its own currency, given the states (options,
    state, paths) on their expiries."""
    options = claims.options
    prices = np.array([model.exchange_rate(currency, states) for currency in model.currencies])
    each = np.arange(len(chosen))
    rates = prices[options.other[chosen], each] / prices[options.currency[chosen], each]
    return np.maximum(options.omega[chosen, None] * (rates - options.strike[chosen, None]), 0)


@dataclass(frozen=True)
class FxAtHorizon:
    """The claims' value on one day, with all that they have paid by then. That cash stays in its
    own currency, and earns nothing. It is made by `fx_at_horizon`."""

    pricer: FxPricer
    add_values: AddValues
    days: Ints  # whose states it needs, increasing; the horizon is the last

    def __call__(self, states: Floats) -> Floats:
        """(rows, points), given the states (days, state, points) on its `days`."""
        model, claims, events = self.pricer.model, self.pricer.claims, self.pricer.events
        point_count = states.shape[-1]
        settled = np.empty((max(len(events.day), 1), point_count))
        events.settle(
            np.arange(len(events.day)), lambda day: states[self.days.searchsorted(day)], settled
        )
        values = np.zeros((claims.row_count, 1, point_count))
        only = np.zeros(1, np.int64)
        at_horizon = np.ascontiguousarray(states[-1:])
        self.add_values(at_horizon, settled, Points(self.days[-1:], only, only), values)

        expired = np.flatnonzero(claims.options.expiry <= self.days[-1])
        on_expiry = states[self.days.searchsorted(claims.options.expiry[expired])]
        rates = np.array(
            [model.exchange_rate(currency, states[-1]) for currency in model.currencies]
        )
        cash = (
            expiry_payoffs(claims, expired, model, on_expiry)
            * rates[claims.options.currency[expired]]
        )
        return values[:, 0] + claims.option_weights[:, expired] @ cash


def fx_at_horizon(by_currency: ClaimsByCurrency, model: JointModel, day: int) -> FxAtHorizon:
    claims = flat_claims(by_currency, model)
    resets = claims.resets
    never_ending = resets._replace(stop=np.where(resets.first >= 0, day + 1, resets.stop))
    pricer = _pricer(replace(claims, resets=never_ending), model, day)
    expiries = claims.options.expiry
    days = np.unique(np.concatenate([pricer.events.day, expiries[expiries < day], [day]]))
    return FxAtHorizon(pricer, pricer.on(days[-1:], np.arange(claims.row_count)), days)
