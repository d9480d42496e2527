"""The currency of a trade that states none, where its rows in the side tables do."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Bools, Ints
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.trades.table import Trades


def with_currencies_of_rows(trades: Trades, is_tabled: Bools) -> Trades:
    """It is that of its legs or, with none, of its payments, if they all state the same one.
    Otherwise it is left to the base. `trades` has every row of the portfolio."""
    owner, currency = _telling_rows(trades)
    is_open = is_tabled & (trades.currencies == UNSTATED_CURRENCY)
    distinct = list(trades.distinct_terms)
    terms_code = trades.terms_code.copy()
    for stated in np.setdiff1d(currency, [UNSTATED_CURRENCY]).tolist():
        takes_it = is_open & ~np.isin(trades.number, owner[currency != stated])
        for code in np.unique(trades.terms_code[takes_it]).tolist():
            terms_code[takes_it & (trades.terms_code == code)] = len(distinct)
            distinct.append(replace(distinct[code], currency=stated))
    return replace(trades, distinct_terms=tuple(distinct), terms_code=terms_code)


def _telling_rows(trades: Trades) -> tuple[Ints, NDArray[np.str_]]:
    """The trade and the currency of each leg, and of each payment of a trade with no legs."""
    payments = trades.payments
    currency = np.where(payments.currency == "", UNSTATED_CURRENCY, payments.currency)
    if (rows := trades.leg_rows) is None:
        return payments.number, currency
    tells = ~np.isin(payments.number, rows.owner)
    owner = np.append(payments.number[tells], rows.owner)
    return owner, np.append(currency[tells], rows.legs.currencies)
