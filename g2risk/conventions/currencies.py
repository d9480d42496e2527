"""Currencies, named by their ISO 4217 codes, and the pairs in which their rates are quoted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats

# ISO 4217's code for "no currency". A job is in it when none of its trades or indices names one.
UNSTATED_CURRENCY = "XXX"


def is_currency_code(text: str) -> bool:
    """Whether it is three capitals."""
    return bool(re.fullmatch(r"[A-Z]{3}", text))


def are_at_odds(first: str, second: str) -> bool:
    """Whether two currencies are both stated, and differ."""
    return first != second and UNSTATED_CURRENCY not in (first, second)


@dataclass(frozen=True)
class Pair:
    """A way to quote an exchange rate. EURUSD is the price of one euro, in dollars."""

    unit: str
    price: str

    @staticmethod
    def parse(text: str) -> "Pair":
        """From 'EURUSD' or 'EUR/USD'. Raises ValueError with the cause."""
        match = re.fullmatch(r"([A-Z]{3})[ ./_-]?([A-Z]{3})", text.strip().upper())
        if not match or match[1] == match[2]:
            raise ValueError(f"'{text}' is not a pair of two currencies, such as EURUSD")
        return Pair(match[1], match[2])

    def __str__(self) -> str:
        return self.unit + self.price

    def __contains__(self, currency: str) -> bool:
        return currency in (self.unit, self.price)

    @property
    def inverse(self) -> "Pair":
        return Pair(self.price, self.unit)

    def other_than(self, currency: str) -> str:
        return self.price if currency == self.unit else self.unit


def route(pairs: Sequence[Pair], wanted: Pair) -> Floats:
    """(pairs,) the powers, each 1, -1 or 0, whose product with the pairs' rates is the wanted rate.

    The pairs must form no loop. Raises ValueError if they do not link the two currencies.
    """
    prices = {wanted.price: np.zeros(len(pairs))}  # the powers that give each currency's price
    for _ in pairs:
        for pair, alone in zip(pairs, np.eye(len(pairs)), strict=True):
            if pair.price in prices:
                prices.setdefault(pair.unit, prices[pair.price] + alone)
            elif pair.unit in prices:
                prices[pair.price] = prices[pair.unit] - alone
    if wanted.unit not in prices:
        raise ValueError(f"no exchange rate links {wanted.unit} to {wanted.price}")
    return prices[wanted.unit]
