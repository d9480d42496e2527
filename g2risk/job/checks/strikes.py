"""Warn of the strikes of FX trades that do not look like their pair's spot."""

import numpy as np

from g2risk.errors import InputError, abridge
from g2risk.market.snapshot import MarketHistory
from g2risk.products.bond_option import STRIKE
from g2risk.products.fx import PAIR
from g2risk.readers.problems import Problems
from g2risk.trades.dated import dated_groups
from g2risk.trades.table import Trades

# Distances between the logs of a strike and of a spot.
_NEAR = 0.15  # so near, a strike is not doubted, though its inverse may be nearer still
_FAR = np.log(4)
_TIMES_NEARER = 3  # that a strike's inverse must be, to look like what was meant


def warn_of_odd_strikes(
    file: str, trades: Trades, market: MarketHistory, as_of: int, problems: Problems
) -> None:
    on_pairs = trades.select(trades.have(PAIR) & ~trades.is_at_par)
    for _, group in dated_groups(on_pairs, as_of):
        pair = group.terms[PAIR]
        try:
            spot = market.exchange_rates_on(as_of).rate(pair.unit, pair.price)
        except (InputError, ValueError):  # the market's own checks name it
            continue
        strike = group.numbers(STRIKE)
        distance = np.abs(np.log(strike / spot))
        of_inverse = np.abs(np.log(strike * spot))
        looks_inverted = (distance > _NEAR) & (_TIMES_NEARER * of_inverse < distance)
        quoted = f"{pair} is the price of one {pair.unit} in {pair.price}, now {spot:.5g}"
        for doubt, applies in (
            ("looks inverted", looks_inverted),
            ("is far from the spot", ~looks_inverted & (distance > _FAR)),
        ):
            if applies.any():
                ids = abridge(group.as_written.id[applies])
                problems.warn(f"{file}: the strike of {ids} {doubt}; {quoted}")
