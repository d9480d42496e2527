"""The exchange rates between two as-of dates, whose jobs need not quote the same pairs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.fx import ExchangeRates
from g2risk.market.snapshot import Market

FixingSource = Callable[[str, str, Ints], Floats]  # as `ExchangeRates.fixings`


@dataclass(frozen=True)
class PeriodRates(ExchangeRates):
    """Rates whose fixings each come from the first of some sources that has one."""

    sources: tuple[FixingSource, ...] = ()

    def fixings(self, unit: str, price: str, dates: Ints) -> Floats:
        rates = np.full(len(dates), np.nan)
        for source in self.sources:
            rates = np.where(np.isnan(rates), source(unit, price, dates), rates)
        return rates


def period_rates(
    pairs: Sequence[Pair], prices: Mapping[str, float], sources: Sequence[FixingSource]
) -> PeriodRates:
    """`prices` has that of each currency of the pairs, in the base currency."""
    spots = tuple(prices[pair.unit] / prices[pair.price] for pair in pairs)
    return PeriodRates(tuple(pairs), spots, sources=tuple(sources))


def forecast_fixings(start: Market, end: Market) -> FixingSource:
    """The start's forward rates, for the days of the period. The end's own day is among them only
    if its rate has been published."""
    return partial(_forecasts, start, end.as_of, end.fx)


def _forecasts(
    start: Market, end: int, published: ExchangeRates, unit: str, price: str, dates: Ints
) -> Floats:
    times = np.maximum(dates - start.as_of, 0) / DAYS_PER_YEAR
    of_unit, of_price = (start.curves[each].discount.discount(times) for each in (unit, price))
    forwards = start.fx.rate(unit, price) * of_unit / of_price
    has_fixed = (dates < end) | ~np.isnan(published.fixings(unit, price, dates))
    return np.where((dates >= start.as_of) & has_fixed, forwards, np.nan)
