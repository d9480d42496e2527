"""From the moves of some pairs to that of each currency's price in the base currency."""

from collections.abc import Sequence
from math import expm1

import numpy as np

from g2risk.conventions.currencies import Pair, route

_ROUNDING = 1e-4  # by which two statements of one move may differ, as +10% and -9.09% do


def log_price_moves(
    moves: Sequence[tuple[Pair, float]], quoted: Sequence[Pair], base: str
) -> dict[str, float]:
    """The change in the log price of each currency that the `moves` of some pairs' logs name.

    Among currencies that the moves link, one keeps its price: the base, or else the one that the
    job's `quoted` pairs put nearest to it. Raises ValueError if two are as near, or if the moves
    contradict each other.
    """
    named = dict.fromkeys(currency for pair, _ in moves for currency in (pair.unit, pair.price))
    distances = {name: np.abs(route(quoted, Pair(name, base))).sum() for name in named}
    log_prices: dict[str, float] = {}
    for anchor in sorted(named, key=distances.__getitem__):
        if anchor in log_prices:
            continue
        linked = _linked_to(anchor, moves)
        if rivals := [
            name for name in linked if name != anchor and distances[name] == distances[anchor]
        ]:
            raise ValueError(
                f"it moves {anchor} against {rivals[0]}, and does not say how either moves against "
                f"{base}; add a row such as {Pair(anchor, base)}, 0%"
            )
        log_prices |= linked

    for pair, log_move in moves:
        implied = log_prices[pair.unit] - log_prices[pair.price]
        if abs(implied - log_move) > _ROUNDING:
            raise ValueError(
                f"{pair} moves by {expm1(log_move):+.2%}, and its other rows move it by "
                f"{expm1(implied):+.2%}"
            )
    return log_prices


def _linked_to(anchor: str, moves: Sequence[tuple[Pair, float]]) -> dict[str, float]:
    """The change in the log price, in `anchor`, of each currency that the moves link to it."""
    log_prices = {anchor: 0.0}
    for _ in moves:
        for pair, log_move in moves:
            if pair.price in log_prices:
                log_prices.setdefault(pair.unit, log_prices[pair.price] + log_move)
            elif pair.unit in log_prices:
                log_prices[pair.price] = log_prices[pair.unit] - log_move
    return log_prices
