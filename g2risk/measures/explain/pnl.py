"""The change in value by cause, for each book and each trade."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.measures.currencies import along_currency
from g2risk.measures.explain.carry import Carried
from g2risk.measures.explain.matching import Matching
from g2risk.measures.results import MONEY, CubeResult, earlier_date, variable

NEW, AMENDED, ENDED = "new trades", "amended trades", "ended trades"
CASH, UNEXPLAINED = "cash", "unexplained"
CAUSES = (
    *("time", "curves", "fixings", "model", "credit", "fx"),
    *(NEW, AMENDED, ENDED, CASH, UNEXPLAINED),
)


@dataclass(frozen=True)
class ValueChange(CubeResult):
    """Along `cause`, the figures add up to the change in `valuation/npv`."""

    group = "explain"

    since: Ints = earlier_date("start of the period")
    pnl: Floats = variable(("cause", "book"), "change in value", MONEY)
    trade_pnl: Floats = variable(("cause", "trade"), "change in value", MONEY)
    curve_pnl: Floats = variable(
        ("curve", "tenor", "book"), "change in value from the curves", MONEY, by_currency=True
    )
    curve_residual: Floats = variable(
        ("book",), "change in value from the curves that no tenor has", MONEY
    )
    lacks_fixing: Bools = variable(
        ("trade",), "a forecast stands in for a fixing that neither date has", "1", dtype="bool"
    )


@dataclass(frozen=True)
class FxChange(CubeResult):
    """With several currencies: the cause `fx`, by the one whose rate has moved."""

    group = "explain"

    fx_pnl: Floats = variable(
        ("book",), "change in value from the exchange rate", MONEY, by_currency=True
    )


@dataclass(frozen=True)
class Stored:
    """One of the two dates, as the cube has it."""

    as_of: int
    npv: Floats  # (trades,) in the order of that date's portfolio


def value_change(
    matching: Matching,
    start: Stored,
    end: Stored,
    carried: Carried,
    afresh: Floats,
    tenors: Floats,
    prices: Mapping[str, float],
) -> ValueChange:
    """`carried` has all the start's trades, and `afresh` (end's trades,) the values of those that
    `Matching.needs_value`. `tenors` is (currencies, curves, tenors, books), without `(all)`.
    `prices` are the end's, of each currency in the base one.

    The stored values enter `unexplained` alone, so it checks everything else.
    """
    of_rates = carried.fx.sum(axis=1)
    remaining = carried.credit + of_rates - carried.paid
    is_held = matching.is_held_throughout(start.as_of, end.as_of)
    stays = is_held & (matching.start.book[matching.earlier] == matching.end.book)
    leaves = np.ones(len(remaining), bool)
    leaves[matching.earlier[stays]] = False
    brought = np.where(is_held, remaining[matching.earlier], afresh)
    premiums = matching.new_premiums(start.as_of, end.as_of, prices)

    of_start = _by_cause(
        {
            "time": carried.time - carried.start,
            "curves": carried.curves - carried.time,
            "fixings": carried.fixings - carried.curves,
            "model": carried.model - carried.fixings,
            "credit": carried.credit - carried.model,
            "fx": of_rates,
            ENDED: np.where(leaves, -remaining, 0.0),
            CASH: -carried.paid,
        },
        stored_change=-start.npv,
    )
    of_end = _by_cause(
        {
            NEW: np.where(stays, 0.0, brought) + premiums,
            AMENDED: np.where(is_held & matching.is_amended, afresh - brought, 0.0),
            CASH: -premiums,
        },
        stored_change=end.npv,
    )
    both = np.hstack([of_start, of_end])
    trade = np.append(matching.start.trade, matching.end.trade)
    book = np.append(matching.start.book, matching.end.book)
    pnl = _with_total(_summed(both, book, matching.book_count))
    curve_pnl = _with_total(tenors)
    lacks_fixing = np.zeros(matching.trade_count, bool)
    lacks_fixing[matching.start.trade] = carried.lacks_fixing
    return ValueChange(
        since=np.array(start.as_of),
        pnl=pnl,
        trade_pnl=_summed(both, trade, matching.trade_count),
        curve_pnl=along_currency(curve_pnl),
        curve_residual=pnl[CAUSES.index("curves")] - curve_pnl.sum(axis=0).sum(axis=(0, 1)),
        lacks_fixing=lacks_fixing,
    )


def fx_change(matching: Matching, carried: Carried) -> FxChange:
    return FxChange(_with_total(_summed(carried.fx.T, matching.start.book, matching.book_count)))


def _by_cause(steps: dict[str, Floats], stored_change: Floats) -> Floats:
    """(causes, trades), with what the steps leave of the stored change as `unexplained`."""
    steps = steps | {UNEXPLAINED: stored_change - sum(steps.values())}
    return np.array([steps.get(cause, np.zeros(len(stored_change))) for cause in CAUSES])


def _summed(by_trade: Floats, groups: Ints, count: int) -> Floats:
    """(rows, count) from (rows, trades), given each trade's group."""
    return np.array([np.bincount(groups, row, count) for row in by_trade])


def _with_total(by_book: Floats) -> Floats:
    return np.concatenate([by_book, by_book.sum(axis=-1, keepdims=True)], axis=-1)
