"""Warn of cross-currency swaps whose two notionals are not of one size."""

import numpy as np

from g2risk.errors import InputError, abridge
from g2risk.market.snapshot import MarketHistory
from g2risk.readers.problems import Problems
from g2risk.trades.features import EXCHANGE
from g2risk.trades.resets import FIRST_RESETS
from g2risk.trades.table import Trades

_FAR = 5  # times; a slip of a digit is more, and a rate seldom drifts so far in a swap's life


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
    sizes = []
    for currency in market.curves:
        try:
            spot = market.exchange_rates_on(as_of).rate(currency, market.currency)
        except (InputError, ValueError):  # the market's own checks name it
            return
        sizes.append(np.zeros(len(trades)))
        np.maximum.at(sizes[-1], trade, spot * exchanged * (legs.currencies == currency))
    largest, second = np.sort(sizes, axis=0)[[-1, -2]]
    if (are_uneven := (second > 0) & (largest > _FAR * second)).any():
        problems.warn(
            f"{file}: the notionals exchanged by {abridge(trades.id[are_uneven])} are over {_FAR} "
            "times apart at today's exchange rates; each leg's is in its own currency"
        )
