"""Warn of cross-currency swaps whose two notionals are not of one size, or of one day."""

import numpy as np

from g2risk.errors import InputError, abridge
from g2risk.market.snapshot import MarketHistory
from g2risk.readers.problems import Problems
from g2risk.trades.dated import dated_groups
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import EXCHANGE, EXCHANGE_LAG
from g2risk.trades.resets import FIRST_RESETS
from g2risk.trades.table import Trades

_FAR = 5  # times; a slip of a digit is more, and a rate seldom drifts so far in a swap's life
_MOST_DAYS_ROLLED = 10  # exchanges that are further apart were meant to be


def warn_of_uneven_notionals(
    file: str, trades: Trades, market: MarketHistory, as_of: int, problems: Problems
) -> None:
    """Only notionals that are exchanged count: of each trade, the largest in each currency."""
    if trades.leg_rows is None or not market.fx:
        return
    rows = trades.leg_rows.only(trades.number)
    legs = rows.legs
    exchanges = [
        terms.get(EXCHANGE) not in (None, "none") and FIRST_RESETS not in terms
        for terms in legs.distinct_terms
    ]
    exchanged = legs.notional * np.array(exchanges, bool)[legs.terms_code]
    trade = np.searchsorted(trades.number, rows.owner)
    try:
        rates = market.exchange_rates_on(as_of)
        spots = {currency: rates.rate(currency, market.currency) for currency in market.curves}
    except (InputError, ValueError):  # the market's own checks name it
        return
    sizes = []
    for currency, spot in spots.items():
        sizes.append(np.zeros(len(trades)))
        np.maximum.at(sizes[-1], trade, spot * exchanged * (legs.currencies == currency))
    largest, second = np.sort(sizes, axis=0)[[-1, -2]]
    if (are_uneven := (second > 0) & (largest > _FAR * second)).any():
        problems.warn(
            f"{file}: the notionals exchanged by {abridge(trades.id[are_uneven])} are over {_FAR} "
            "times apart at today's exchange rates; each leg's is in its own currency"
        )


def warn_of_split_exchanges(file: str, trades: Trades, as_of: int, problems: Problems) -> None:
    """Of first or last exchanges that legs in different currencies make a few days apart, as when
    each has its own index's holidays. In between, the whole notional is exposed."""
    if trades.leg_rows is None:
        return
    rows = trades.leg_rows.only(trades.number)
    currencies, currency_of_row = np.unique(rows.legs.currencies, return_inverse=True)
    if len(currencies) < 2:
        return
    trade_of_row = np.searchsorted(trades.number, rows.owner)
    first, last = dates = np.full((2, len(trades), len(currencies)), NO_DAY)
    for own, legs in dated_groups(rows.legs, as_of):
        terms = legs.terms
        lag = terms.get(EXCHANGE_LAG)
        places = trade_of_row[own], currency_of_row[own]
        if terms.get(EXCHANGE) in ("initial", "both"):
            first[places] = terms.payment_dates(legs.adjusted_start, lag or 0)
        if terms.get(EXCHANGE) in ("final", "both"):
            np.maximum.at(last, places, terms.payment_dates(legs.adjusted_maturity, lag))
    earlier, later = np.moveaxis(np.sort(dates)[..., -2:], -1, 0)
    is_split = (later > as_of) & (later > earlier) & (earlier >= later - _MOST_DAYS_ROLLED)
    if is_split.any():
        problems.warn(
            f"{file}: the legs of {abridge(trades.id[is_split.any(axis=0)])} exchange their "
            "notionals on different days, so a whole notional is exposed in between; if that is "
            "not meant, give them one calendar, such as TARGET+US, and one exchange_lag"
        )
