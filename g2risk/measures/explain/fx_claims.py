"""FX options and resetting notionals between two as-of dates. Each follows two currencies.

A reset's published rate is a fixing like any other. An option that expires is paid at the state's
spot until both its currencies have moved, and then at the rate of its expiry. So all that it makes
from exchange rates is under `fx`, on its last day as on any other.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.fx import Currencies, FxClaims
from g2risk.cashflows.linear import ScheduledLinearFlows
from g2risk.cashflows.matrices import used_columns
from g2risk.cashflows.resolution import resolve
from g2risk.cashflows.scheduling import no_flows
from g2risk.measures.currencies import job_values
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.exchange_rates import PeriodRates
from g2risk.measures.explain.states import States

Claims = FxClaims[ScheduledLinearFlows]
_NONE: Ints = np.empty(0, np.int64)


def claim_values(
    flows: ScheduledFlows,
    state: PricingEnvironment,
    paid_after: int | None = None,
    moved: Collection[str] = (),
) -> Floats:
    """(rows,) of `flows.fx` alone, in the base currency at the state's rates.

    `moved` are the currencies whose rates are the end's. See `resolve` for `paid_after`.
    """
    values = np.zeros(flows.row_count)
    if (claims := flows.fx) is None:
        return values
    has_moved = np.isin(claims.options.other_currency, list(moved)) & (flows.currency in moved)
    as_published = claims.only(np.flatnonzero(has_moved), np.arange(len(claims.resets)))
    at_spot = claims.only(np.flatnonzero(~has_moved), _NONE)
    rates = state.market.fx
    unpublished = replace(state.market, fx=PeriodRates(rates.pairs, rates.spots))
    nothing = no_flows(flows.currency, flows.row_count, flows.linear.indices)
    for part, market in [(as_published, state.market), (at_spot, unpublished)]:
        if part:
            values += job_values(resolve(replace(nothing, fx=part), market, paid_after), state)
    return values


def following(currency: str, by_currency: Sequence[ScheduledFlows]) -> list[ScheduledFlows]:
    """The flows that have claims in a currency or on it, with no other claims."""
    chosen = [
        flows if flows.currency == currency else replace(flows, fx=flows.fx.on_currency(currency))
        for flows in by_currency
        if flows.fx
    ]
    return [flows for flows in chosen if flows.fx]


def live_claims(claims: Claims | None, start: int) -> Claims | None:
    """Those that some row holds, and that have something to pay after the date `start`."""
    if claims is None:
        return None
    options, resets = used_columns(claims.option_weights), used_columns(claims.reset_weights)
    flows = claims.reset_flows
    still_due = abs(flows.fixed) @ (flows.days > start)
    still_due += abs(flows.floating) @ (flows.periods.pay > start)
    is_unexpired = claims.options.expiry > start
    return claims.only(options[is_unexpired[options]], resets[still_due[resets] > 0])


def lack_a_rate(flows: ScheduledFlows, states: States) -> Bools:
    """(rows,) which need a past exchange rate that neither date has. `flows.fx` are live."""
    if (claims := flows.fx) is None:
        return np.zeros(flows.row_count, bool)

    def is_missing(others: Currencies, dates: Ints) -> Bools:
        missing = dates < states.time.as_of
        for other in np.unique(others).tolist():
            rows = others == other
            rates = states.published_rates.fixings(other, flows.currency, dates[rows])
            missing[rows] &= np.isnan(rates)
        return missing

    options, resets = claims.options, claims.resets
    of_options = abs(claims.option_weights) @ is_missing(options.other_currency, options.expiry)
    of_resets = abs(claims.reset_weights) @ is_missing(resets.other_currency, resets.fixing)
    return of_options + of_resets > 0
