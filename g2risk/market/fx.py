"""Exchange rates: through time, and on one as-of date.

A job quotes one pair for each currency but the base, and they form no loop. Any other rate is a
product of theirs. Nothing here depends on which currency is the base.
"""

from dataclasses import dataclass, field

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import Pair, route
from g2risk.conventions.dates import iso
from g2risk.errors import InputError
from g2risk.market.fixings import Fixings


@dataclass(frozen=True)
class PairQuotes:
    """One pair's rate on every date."""

    pair: Pair
    spot: float | None  # if given, the rate on any as-of date
    history: Fixings = field(default_factory=Fixings)  # which also fixes resetting notionals
    file: str = ""  # of the history

    def on(self, as_of: int) -> float:
        if self.spot is not None:
            return self.spot
        (rate,) = self.history.on(np.array([as_of]))
        if np.isnan(rate):
            raise InputError(f"{self.file}: there is no rate of {self.pair} for {iso(as_of)}")
        return float(rate)


@dataclass(frozen=True)
class ExchangeRates:
    """The rates of one as-of date, for exchange on that date, and those published by then."""

    pairs: tuple[Pair, ...] = ()
    spots: tuple[float, ...] = ()
    histories: tuple[Fixings, ...] = ()

    def rate(self, unit: str, price: str) -> float:
        """What one of the currency `unit` is worth in the currency `price`."""
        if unit == price:
            return 1.0
        return float(np.prod(np.power(self.spots, route(self.pairs, Pair(unit, price)))))

    def fixings(self, unit: str, price: str, dates: Ints) -> Floats:
        """The same, as published on each of the dates; NaN where it was not."""
        powers = route(self.pairs, Pair(unit, price))
        rates = np.ones(len(dates))
        for position in np.flatnonzero(powers):
            rates *= self.histories[position].on(dates) ** powers[position]
        return rates
