"""The P&L that the books of one date made by a later one, had they been left alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.market.snapshot import Market
from g2risk.measures.backtest.comparable import SourcesByCurrency, comparable_markets
from g2risk.measures.currencies import job_values
from g2risk.measures.environment import EnvironmentSource, PricingEnvironment, joined
from g2risk.measures.explain.holdings import added_by_currency
from g2risk.measures.explain.marks import credit_and_cash, recoveries_in, remarked
from g2risk.measures.netting import book_weights
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.pricing.trade_flows import ScheduledTrades, flows_as_traded, resolve_flows


@dataclass(frozen=True)
class RealisedPnl(CubeResult):
    """The change in value, with what was paid meanwhile. NaN if no period ends on the date."""

    group = "backtest"

    realised_pnl: Floats = variable(
        ("horizon", "book"),
        "P&L of the unchanged book over the period that ends here",
        MONEY,
        has_holes=True,
    )


def period_pnl(
    scheduled: ScheduledTrades,
    prices: Floats,
    book_count: int,
    start: PricingEnvironment,
    end: PricingEnvironment,
    source: EnvironmentSource,
    former: SourcesByCurrency,
) -> Floats:
    """(books + 1,) of trades as they stood at the start, on the market's curves even if the model
    has one of its own. NaN for a book with an exercise in the period, since no market says what was
    decided; and for every book if the curves of the two dates cannot be compared.

    It is in the base currency, and what was paid in another is converted at the end's rate.
    `prices` (trades,) are the trades' `Fates.price`, and `source` is the end's. See
    `comparable_markets` for `former`.
    """
    sources = source.market.in_currency(end.market.currency).curves
    markets = comparable_markets(start.quoted_market, end.quoted_market, sources, former)
    if markets is None:
        return np.full(book_count + 1, np.nan)
    start, end = _on(markets[0], start), _on(markets[1], end)

    weights = book_weights(scheduled.trades, book_count)
    by_trade = flows_as_traded(scheduled, start.market)
    books = [flows.combined(weights) for flows in by_trade]
    at_start = resolve_flows(books, start.market)
    value_at_start = job_values(at_start, start)
    value_at_end = job_values(resolve_flows(books, end.market, paid_after=start.as_of), end)
    _, is_remarked = remarked(scheduled.trades, recoveries_in(end), prices)
    if is_remarked.any():
        by_currency = added_by_currency(by_trade)
        of_marks, _ = credit_and_cash(scheduled, by_currency, prices, start, end, end)
        rates = np.array([end.market.exchange_rate(flows.currency) for flows in by_currency])
        value_at_end = value_at_end + weights @ (rates @ of_marks)

    days = end.as_of - start.as_of
    has_decided = [_has_exercise(flows, days) for flows in at_start.by_currency.values()]
    return np.where(np.any(has_decided, axis=0), np.nan, value_at_end - value_at_start)


def _has_exercise(flows: ResolvedFlows, days: int) -> Bools:
    """(rows,) within so many days."""
    exercises = flows.rights.exercises
    rights_decided = exercises.right[exercises.day <= days]
    return abs(flows.rights.weights[:, rights_decided]).sum(axis=1) > 0


def _on(market: Market, environment: PricingEnvironment) -> PricingEnvironment:
    """With each currency's model shifted to fit that market."""
    by_currency = {}
    for currency in environment.currencies:
        own, view = environment.of_currency(currency), market.seen_from(currency)
        model = own.parameters.fitted_to(view.base.discount)
        by_currency[currency] = replace(own, quoted_market=view, market=view, model=model)
    joint = environment.joint
    return joined(by_currency, joint.parameters) if joint else by_currency[market.currency]


def realised_pnl(
    by_horizon: Sequence[Sequence[Floats]], columns: Sequence[Sequence[int]], book_count: int
) -> RealisedPnl:
    """From the `period_pnl` of each batch of trades; a horizon with no period has none. `columns`
    says for each where its start's books are among so many."""
    pnl = np.full((len(by_horizon), book_count + 1), np.nan)
    for horizon, by_batch in enumerate(by_horizon):
        if by_batch:
            pnl[horizon, columns[horizon]] = np.sum(by_batch, axis=0)
    return RealisedPnl(pnl)
