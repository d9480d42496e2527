"""The P&L that the books of one date made by a later one, had they been left alone."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.flows import add_flows
from g2risk.cashflows.resolution import resolve
from g2risk.errors import InputError
from g2risk.market.holes import curve_histories, shared_quotes
from g2risk.market.quotes import CurveSource
from g2risk.market.snapshot import DISCOUNT, CurrencyCurves, Market, build_curves
from g2risk.measures.environment import PricingEnvironment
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
    book_count: int,
    start: PricingEnvironment,
    end: PricingEnvironment,
    sources: Mapping[str, CurveSource],
    requoted: Collection[str] = (),
) -> Floats:
    """(books + 1,) of trades as they stood at the start, on the market's curves even if the model
    has one of its own. NaN for a book with an exercise in the period, since no market says what was
    decided; and for every book if the curves of the two dates cannot be compared.

    `sources` are the end's. Those `requoted` no longer have the quotes of the start.
    """
    markets = _comparable_markets(start.quoted_market, end.quoted_market, sources, requoted)
    if markets is None:
        return np.full(book_count + 1, np.nan)
    start_market, end_market = markets

    weights = book_weights(scheduled.trades, book_count)
    books = [flows.combined(weights) for flows in flows_as_traded(scheduled, start_market)]
    at_start = add_flows(*(resolve(flows, start_market) for flows in books))
    at_end = add_flows(*(resolve(flows, end_market, paid_after=start.as_of) for flows in books))
    end_model = end.parameters.fitted_to(end_market.base.discount)
    start_model = start.parameters.fitted_to(start_market.base.discount)
    value_at_end = values_today(at_end, end_model, end.pricing)
    value_at_start = values_today(at_start, start_model, start.pricing)

    exercises = at_start.rights.exercises
    rights_decided = exercises.right[exercises.day <= end.as_of - start.as_of]
    has_decided = abs(at_start.rights.weights[:, rights_decided]).sum(axis=1) > 0
    return np.where(has_decided, np.nan, value_at_end - value_at_start)


def _comparable_markets(
    start: Market, end: Market, sources: Mapping[str, CurveSource], requoted: Collection[str]
) -> tuple[Market, Market] | None:
    """The two markets, differing only by what has moved: each curve has the same quotes in both,
    and one with no history keeps its basis, unless it was quoted anew. None if a date's row is not
    sound."""
    histories = {
        name: each for name, each in curve_histories(sources).items() if name not in requoted
    }
    dates = np.array([start.as_of, end.as_of])
    if not all(history.is_sound(dates).all() for history in histories.values()):
        return None

    def on_shared_quotes(market: Market, other: Market) -> Market:
        is_complete = not any(
            history.is_false_zero[history.table.row(market.as_of)].any()
            or (history.missing_on(other.as_of) & ~history.missing_on(market.as_of)).any()
            for history in histories.values()
        )
        if is_complete:
            return market
        shared = {**sources, **shared_quotes(histories, market.as_of, other.as_of)}
        curves = {name: source for name, source in shared.items() if name not in requoted}
        if DISCOUNT not in curves:
            return market
        rebuilt = market.base.by_name | build_curves(curves, market.as_of)
        return market.with_base(CurrencyCurves.named(rebuilt))

    try:
        start, end = on_shared_quotes(start, end), on_shared_quotes(end, start)
    except InputError:  # they share too few
        return None
    if DISCOUNT in histories or DISCOUNT in requoted:
        same_basis = start.base.discounting_on(end.base.discount).by_name
        moved = {name: end.base.by_name[name] for name in (*histories, *requoted)}
        end = end.with_base(CurrencyCurves.named(same_basis | moved))
    return start, end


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
