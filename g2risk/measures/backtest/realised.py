"""The P&L that the books of one date made by a later one, had they been left alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.flows import add_flows
from g2risk.cashflows.resolution import resolve
from g2risk.market.snapshot import Market
from g2risk.measures.backtest.comparable import Sources, comparable_markets
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.marks import credit_and_cash, recoveries_in, remarked
from g2risk.measures.netting import book_weights
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.pricing.today import values_today
from g2risk.pricing.trade_flows import ScheduledTrades, flows_as_traded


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
    sources: Sources,
    former: Sources,
) -> Floats:
    """(books + 1,) of trades as they stood at the start, on the market's curves even if the model
    has one of its own. NaN for a book with an exercise in the period, since no market says what was
    decided; and for every book if the curves of the two dates cannot be compared.

    `prices` (trades,) are their `Fates.price`. See `comparable_markets` for the sources.
    """
    markets = comparable_markets(start.quoted_market, end.quoted_market, sources, former)
    if markets is None:
        return np.full(book_count + 1, np.nan)
    start, end = _on(markets[0], start), _on(markets[1], end)

    weights = book_weights(scheduled.trades, book_count)
    by_trade = flows_as_traded(scheduled, start.market)
    books = [flows.combined(weights) for flows in by_trade]
    at_start = add_flows(*(resolve(flows, start.market) for flows in books))
    at_end = add_flows(*(resolve(flows, end.market, paid_after=start.as_of) for flows in books))
    value_at_start = values_today(at_start, start.model, start.pricing)
    value_at_end = values_today(at_end, end.model, end.pricing)
    _, is_remarked = remarked(scheduled.trades, recoveries_in(end), prices)
    if is_remarked.any():
        of_marks, _ = credit_and_cash(scheduled, add_flows(*by_trade), prices, start, end, end)
        value_at_end = value_at_end + weights @ of_marks

    exercises = at_start.rights.exercises
    rights_decided = exercises.right[exercises.day <= end.as_of - start.as_of]
    has_decided = abs(at_start.rights.weights[:, rights_decided]).sum(axis=1) > 0
    return np.where(has_decided, np.nan, value_at_end - value_at_start)


def _on(market: Market, environment: PricingEnvironment) -> PricingEnvironment:
    """With its model shifted to fit that market."""
    model = environment.parameters.fitted_to(market.base.discount)
    return replace(environment, quoted_market=market, market=market, model=model)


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
