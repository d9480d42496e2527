"""The currency and the size of a trade whose rows in the side tables have currencies of their own.

`trades` has every row of the portfolio, and its side tables. `base` is the job's currency.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.trades.table import Trades
from g2risk.trades.terms import Terms


def with_currencies_of_rows(trades: Trades, is_tabled: Bools) -> Trades:
    """One that states no currency takes that of its legs or, with none, of its payments, if they
    all state the same one. Otherwise it is left to the base."""
    owner, currency, is_leg = _currencies_of_rows(trades)
    counts = is_leg | ~np.isin(owner, owner[is_leg])
    owner, currency = owner[counts], currency[counts]
    is_open = is_tabled & (trades.currencies == UNSTATED_CURRENCY)

    distinct = list(trades.distinct_terms)
    terms_code = trades.terms_code.copy()
    for stated in np.setdiff1d(currency, [UNSTATED_CURRENCY]).tolist():
        takes_it = is_open & ~np.isin(trades.number, owner[currency != stated])
        for code in np.unique(trades.terms_code[takes_it]).tolist():
            terms_code[takes_it & (trades.terms_code == code)] = len(distinct)
            distinct.append(replace(distinct[code], currency=stated))
    return replace(trades, distinct_terms=tuple(distinct), terms_code=terms_code)


def _currencies_of_rows(trades: Trades) -> tuple[Ints, NDArray[np.str_], Bools]:
    """For each payment and then each leg: its trade, the currency that it states, and whether it is
    a leg."""
    payments = trades.payments
    owner = payments.number
    currency = np.where(payments.currency == "", UNSTATED_CURRENCY, payments.currency)
    if rows := trades.leg_rows:
        owner = np.append(owner, rows.owner)
        currency = np.append(currency, rows.legs.currencies)
    return owner, currency, np.arange(len(owner)) >= len(payments)


def own_sizes(trades: Trades, base: str) -> Floats:
    """(trades,) of each one's largest leg or, with none, its largest payment. Those in the trade's
    own currency come before any others."""
    owner, currency, is_leg = _currencies_of_rows(trades)
    of_legs = trades.leg_rows.legs.notional if trades.leg_rows else np.empty(0)
    amounts = np.append(np.abs(trades.payments.value), of_legs)
    of_trade = trades.in_currency(base).currencies[owner]
    is_own = (currency == of_trade) | (currency == UNSTATED_CURRENCY)
    rank = 2 * is_own + is_leg
    best = np.zeros(len(trades), np.int64)
    np.maximum.at(best, owner, rank)
    sizes = np.zeros(len(trades))
    np.maximum.at(sizes, owner, amounts * (rank == best[owner]))
    return sizes


def check_one_currency(of_option: Iterable[Terms], base: str) -> None:
    """Raises ValueError unless an option and its legs, with these terms, have one currency."""
    stated = {terms.currency for terms in of_option}
    currencies = sorted({base if each == UNSTATED_CURRENCY else each for each in stated})
    if len(currencies) > 1:
        raise ValueError(
            f"an option and its legs must be in one currency, and not in {' and '.join(currencies)}"
        )
