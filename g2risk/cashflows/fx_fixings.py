"""What published exchange rates settle of FX options and of resetting notionals."""

from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats, Ints, take
from g2risk.cashflows.flows import last_payment_days
from g2risk.cashflows.fx import Currencies, FxClaims
from g2risk.cashflows.linear import FixedEntries, ResolvedLinearFlows, ScheduledLinearFlows
from g2risk.cashflows.matrices import diagonal
from g2risk.market.snapshot import Market


def settled_claims(
    claims: FxClaims[ScheduledLinearFlows],
    reset_flows: ResolvedLinearFlows,
    currency: str,
    market: Market,
    cutoff: int,
) -> tuple[FxClaims[ResolvedLinearFlows] | None, ResolvedLinearFlows]:
    """The claims that are still open on the market's date, and the flows that the others have
    become. `reset_flows` are the claims' own, resolved. What is paid by `cutoff` is gone."""
    as_of = market.as_of
    resets = claims.resets
    is_unpaid = last_payment_days(reset_flows) > 0
    if cutoff < as_of:
        is_unpaid = abs(reset_flows.fixed).sum(axis=1) + abs(reset_flows.floating).sum(axis=1) > 0
    rates = _published(resets.other_currency, resets.fixing, currency, market)
    is_fixed = is_unpaid & ~np.isnan(rates)
    is_open = is_unpaid & ~is_fixed
    if (is_open & (resets.fixing < as_of)).any():
        raise ValueError("a past exchange rate is missing")  # the job's checks name it first
    fixed = reset_flows.combined(claims.reset_weights @ diagonal(np.where(is_fixed, rates, 0.0)))

    from_as_of = FxClaims(
        options=replace(claims.options, expiry=claims.options.expiry - as_of),
        option_weights=claims.option_weights,
        resets=replace(resets, fixing=resets.fixing - as_of, delivery=resets.delivery - as_of),
        reset_weights=claims.reset_weights,
        reset_flows=reset_flows,
    )
    still_open = from_as_of.only(
        np.flatnonzero(claims.options.expiry > as_of), np.flatnonzero(is_open)
    )
    return still_open, fixed.plus([_payoffs(claims, currency, market, cutoff)]).trimmed()


def _payoffs(
    claims: FxClaims[ScheduledLinearFlows], currency: str, market: Market, cutoff: int
) -> FixedEntries:
    """Of the options that expired after `cutoff`. Today's rate stands in for one not published."""
    expiry = claims.options.expiry
    has_expired = np.flatnonzero((expiry > cutoff) & (expiry <= market.as_of))
    options = take(claims.options, has_expired)
    rates = _published(options.other_currency, options.expiry, currency, market)
    for other in np.unique(options.other_currency).tolist():
        rates[np.isnan(rates) & (options.other_currency == other)] = market.fx.rate(other, currency)
    payoff = np.maximum(options.omega * (rates - options.strike), 0)
    holdings = claims.option_weights[:, has_expired].tocoo()
    paid_on = options.expiry[holdings.col] - market.as_of
    return FixedEntries(holdings.row, paid_on, payoff[holdings.col] * holdings.data)


def _published(others: Currencies, dates: Ints, currency: str, market: Market) -> Floats:
    """The price of each of the other currencies on its date; NaN where the market has none."""
    rates = np.empty(len(dates))
    for other in np.unique(others).tolist():
        rows = others == other
        rates[rows] = market.fx.fixings(other, currency, dates[rows])
    return rates
