"""Exchange rates: through time, and on one as-of date.

A job quotes one pair for each currency but the base, and they form no loop. Any other rate is a
product of theirs. Nothing here depends on which currency is the base.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import Pair, route
from g2risk.conventions.dates import DAYS_PER_YEAR, iso
from g2risk.conventions.fx_dates import SpotRule
from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.market.fixings import Fixings


@dataclass(frozen=True)
class PairQuotes:
    """One pair's rate on every date."""

    pair: Pair
    spot: float | None  # if given, the rate on any as-of date
    history: Fixings = field(default_factory=Fixings)  # which also fixes resetting notionals
    file: str = ""  # of the history
    rule: SpotRule = field(default_factory=SpotRule)  # when these rates are for exchange
    spot_since: int | None = None  # the first as-of date; earlier rates are the history's, if any

    def has(self, date: int) -> bool:
        return self._takes_spot(date) or date in self.history.days

    def on(self, as_of: int) -> float:
        """The rate as it is quoted, for exchange on the spot date."""
        if self.spot is not None and self._takes_spot(as_of):
            return self.spot
        (rate,) = self.history.on(np.array([as_of]))
        if np.isnan(rate):
            days = self.history.days
            span = f"; it has some from {iso(days[0])} to {iso(days[-1])}" if days.size else ""
            raise InputError(f"{self.file}: no rate of {self.pair} for {iso(as_of)}{span}")
        return float(rate)

    def for_today(self, as_of: int, discount: Callable[[str], Curve]) -> float:
        """The rate for exchange on the date itself, given each currency's discount curve."""
        quoted = self.on(as_of)
        if not self.rule.days:
            return quoted
        time = (self.rule.spot_date(as_of) - as_of) / DAYS_PER_YEAR
        unit, price = discount(self.pair.unit), discount(self.pair.price)
        return quoted * float(price.discount(time) / unit.discount(time))

    def _takes_spot(self, date: int) -> bool:
        is_past = self.spot_since is not None and date < self.spot_since
        return self.spot is not None and not (is_past and self.history.days.size)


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
