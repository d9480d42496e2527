"""A hash of each trade's economic terms, which tells an amended trade from an unchanged one."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Ints
from g2risk.trades.columns import Column, DateColumn, Issuer, NumberColumn
from g2risk.trades.dated_values import rows_of
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import PRICE
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades
from g2risk.trades.terms import Terms

Hashes = NDArray[np.uint64]

# What the reader copies from a trade's leg rows into its terms. The rows themselves are hashed.
_OF_LEG_ROWS = ("leg_terms", "leg_indices")


def fingerprints(portfolio: Portfolio, with_prices: bool = False) -> Hashes:
    """(trades,) of the terms, the amounts, the dates and the rows of every side table.

    A trade's id, row, book and netting set do not count, and nor does any other trade. An issuer
    counts by its name and schedule; its recovery is market data. So is a bond's `price`, which
    counts only `with_prices`. The hashes are the same in every process.
    """
    return _of_trades(portfolio.trades, portfolio, with_prices)


def _of_trades(trades: Trades, portfolio: Portfolio, with_prices: bool) -> Hashes:
    """A sum of named parts, so that a part which a trade lacks leaves no trace."""
    of_terms = np.array([_of_terms(terms, portfolio) for terms in trades.distinct_terms], np.uint64)
    dates = [*trades.start.as_table().T, *trades.maturity.as_table().T, *trades.expiry.as_table().T]
    amounts = trades.sign, trades.notional, trades.rate, trades.spread
    total = _hashed("row", of_terms[trades.terms_code], *amounts, *dates, trades.trade_date)

    for column, values in _own_columns(trades):
        if with_prices or column != PRICE:
            empty = column.default if isinstance(column, NumberColumn) else NO_DAY
            is_filled = _bits(values) != _bits(np.full(1, empty, values.dtype))
            total += _hashed(column.name, values) * is_filled

    for owners, of_rows in _side_tables(trades, portfolio, with_prices):
        trade, rows = rows_of(owners, trades.number)
        np.add.at(total, trade, of_rows[rows])
    return total


def _own_columns(trades: Trades) -> Iterator[tuple[Column, np.ndarray]]:
    """The products' columns of numbers and of dates, with their values (trades,)."""
    listed = {each.name: each for terms in trades.distinct_terms for each in terms.product.columns}
    for name, values in trades.by_column.items():
        if isinstance(column := listed.get(name), NumberColumn | DateColumn):
            yield column, values


def _side_tables(
    trades: Trades, portfolio: Portfolio, with_prices: bool
) -> Iterator[tuple[Ints, Hashes]]:
    """For each table: the number of each row's trade, and the row's hash."""
    dated = {
        "notionals": trades.amortisation,
        "exercises": trades.exercises,
        **{f"steps of {name}": steps for name, steps in trades.steps.items()},
    }
    for name, table in dated.items():
        yield table.number, _hashed(name, table.date, table.value)
    payments = trades.payments
    of_payments = _hashed("payments", payments.date, payments.value)
    for currency in payments.other_currencies:
        is_in_it = payments.currency == currency
        of_payments[is_in_it] = _hashed(f"payments in {currency}", of_payments[is_in_it])
    yield payments.number, of_payments
    bands = trades.coupon_formulas
    formulas = bands.until, bands.lower, bands.inclusive, bands.level, bands.slope
    yield bands.number, _hashed("coupons", *formulas)
    if rows := trades.leg_rows:
        yield rows.owner, _hashed("legs", _of_trades(rows.legs, portfolio, with_prices))


def _of_terms(terms: Terms, portfolio: Portfolio) -> int:
    by_column = {name: value for name, value in terms.by_column if name not in _OF_LEG_ROWS}
    for name, value in by_column.items():
        if isinstance(value, Issuer):
            by_column[name] = portfolio.credit_names[value.code], value.standard
    content = (
        terms.product.name,
        # The portfolio's currency may be known only from another trade.
        None if terms.currency == portfolio.currency else terms.currency,
        terms.rules,
        terms.fixed_frequency,
        terms.fixed_day_count,
        terms.payment_lag,
        by_column,
    )
    return _of_bytes(b"\0".join(_contents(content)))


def _contents(value: object) -> Iterator[bytes]:
    """Field by field, since a calendar's repr leaves out its holidays."""
    if is_dataclass(value):
        yield from _contents({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, Mapping):
        yield from _contents(tuple(sorted(value.items())))
    elif isinstance(value, tuple):
        for item in value:
            yield from _contents(item)
    else:
        yield value if isinstance(value, bytes) else str(value).encode()


def _of_bytes(content: bytes) -> int:
    return int.from_bytes(hashlib.sha256(content).digest()[:8], "little")


def _hashed(name: str, *columns: np.ndarray) -> Hashes:
    """(rows,) of each row of some columns, by the mixing function of SplitMix64."""
    state = np.full(len(columns[0]), _of_bytes(name.encode()), np.uint64)
    for column in columns:
        state = (state ^ _bits(column)) + np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        state ^= state >> np.uint64(31)
    return state


def _bits(values: np.ndarray) -> Hashes:
    """With one pattern for every NaN, and one for 0 and -0."""
    if values.dtype.kind != "f":
        return values.astype(np.uint64)
    return np.where(np.isnan(values), np.nan, values + 0.0).view(np.uint64)
