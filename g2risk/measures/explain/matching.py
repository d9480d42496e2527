"""Which of one date's trades are which of a later date's, and what has become of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from g2risk.arrays import Bools, Floats, Ints
from g2risk.cashflows.fx import Currencies
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import PREMIUM, PREMIUM_DATE, PRICE
from g2risk.trades.fingerprints import fingerprints
from g2risk.trades.legs import PaymentLeg
from g2risk.trades.portfolio import Portfolio

NO_TRADE = -1


@dataclass(frozen=True)
class Places:
    """Where one portfolio's trades stand among the labels of both. Each array is (trades,)."""

    trade: Ints
    book: Ints
    trade_date: Ints


@dataclass(frozen=True)
class Fates:
    """What the end's portfolio says of some of the start's trades. Each array is (trades,)."""

    is_replaced: Bools  # it is gone, or is of another type, as an exercised option would be
    price: Floats  # of the same bond at the end, whatever the position; otherwise NaN


@dataclass(frozen=True)
class Matching:
    """Two portfolios' trades, paired by id. It serves any two dates that have those portfolios."""

    trade_count: int  # of both together
    book_count: int
    start: Places
    end: Places
    earlier: Ints  # (end's trades,) each one's position at the start, or NO_TRADE
    is_amended: Bools  # (end's trades,) its terms differ, or it is struck anew on each date
    fates: Fates
    premium: Floats  # (end's trades,) what each receives for its option; negative for a buyer
    premium_date: Ints  # (end's trades,) or NO_DAY
    premium_currency: Currencies  # (end's trades,)

    def is_held_throughout(self, start: int, end: int) -> Bools:
        """(end's trades,) which had been done by both dates."""
        was_held = np.append(self.start.trade_date <= start, False)[self.earlier]
        return was_held & (self.end.trade_date <= end)

    def needs_value(self, start: int, end: int) -> Bools:
        """(end's trades,) those whose value does not follow from the start's trades."""
        return (self.end.trade_date <= end) & (
            self.is_amended | ~self.is_held_throughout(start, end)
        )

    def new_premiums(self, start: int, end: int, prices: Mapping[str, float]) -> Floats:
        """(end's trades,) what those that are new have received as a premium in the period, at
        these `prices` of the currencies."""
        is_new = (self.end.trade_date <= end) & ~self.is_held_throughout(start, end)
        is_paid = (start < self.premium_date) & (self.premium_date <= end)
        premiums = np.where(is_new & is_paid, self.premium, 0.0)
        for currency, price in prices.items():
            premiums[self.premium_currency == currency] *= price
        return premiums


def trades_of_both(earlier: Portfolio, later: Portfolio) -> NDArray[np.object_]:
    """The ids, in order of first appearance."""
    return pd.unique(np.concatenate([earlier.trade_ids, later.trade_ids]))


def books_of_both(earlier: Portfolio, later: Portfolio) -> list[str]:
    return list(dict.fromkeys(earlier.books + later.books))


def match(earlier: Portfolio, later: Portfolio) -> Matching:
    trade_ids = pd.Index(trades_of_both(earlier, later))
    books = pd.Index(books_of_both(earlier, later))

    def places(portfolio: Portfolio) -> Places:
        book = books.get_indexer(list(portfolio.books))[portfolio.book_of_trade]
        trade = trade_ids.get_indexer(portfolio.trade_ids)
        return Places(trade, book, portfolio.trades.trade_date)

    at_start = pd.Index(earlier.trade_ids).get_indexer(later.trade_ids)
    is_restruck = later.trades.is_at_par | later.trades.has_rolling_dates
    by_column = later.trades.by_column
    premium_date = by_column.get(PREMIUM_DATE.name, np.full(len(at_start), NO_DAY))
    return Matching(
        trade_count=len(trade_ids),
        book_count=len(books),
        start=places(earlier),
        end=places(later),
        earlier=at_start,
        is_amended=is_restruck | (fingerprints(earlier)[at_start] != fingerprints(later)),
        fates=_fates(earlier, later),
        premium=-later.trades.sign * by_column.get(PREMIUM.name, 0.0),
        premium_date=np.asarray(premium_date, np.int64),
        premium_currency=_premium_currencies(later),
    )


def _premium_currencies(portfolio: Portfolio) -> Currencies:
    """(trades,) empty for a kind of trade that has no premium."""
    by_terms = np.full(len(portfolio.kinds_of_legs), "", "U3")
    for code, legs in enumerate(portfolio.kinds_of_legs):
        for leg in legs:
            if isinstance(leg, PaymentLeg) and leg.kind == "premium":
                by_terms[code] = leg.currency
    return by_terms[portfolio.trades.terms_code]


def later_prices(earlier: Portfolio, later: Portfolio) -> Floats:
    """(earlier trades,) their `Fates.price`, at no cost if none has a price."""
    if not earlier.trades.have(PRICE).any():
        return np.full(len(earlier.trades), np.nan)
    return _fates(earlier, later).price


def _fates(earlier: Portfolio, later: Portfolio) -> Fates:
    at_end = pd.Index(later.trade_ids).get_indexer(earlier.trade_ids)
    is_replaced = (at_end == NO_TRADE) | (_types(earlier) != _types(later)[at_end])
    price = np.full(len(at_end), np.nan)
    if PRICE.name in later.trades.by_column:
        is_same_bond = ~is_replaced & (_of_one_unit(earlier) == _of_one_unit(later)[at_end])
        price = np.where(is_same_bond, later.trades.by_column[PRICE.name][at_end], np.nan)
    return Fates(is_replaced, price)


def _types(portfolio: Portfolio) -> NDArray[np.str_]:
    trades = portfolio.trades
    return np.array([terms.product.name for terms in trades.distinct_terms])[trades.terms_code]


def _of_one_unit(portfolio: Portfolio) -> NDArray[np.uint64]:
    """The fingerprints, but for the size and the side of each position."""
    ones = np.ones(len(portfolio.trades))
    units = replace(portfolio.trades, sign=ones, notional=ones)
    return fingerprints(replace(portfolio, trades=units))
