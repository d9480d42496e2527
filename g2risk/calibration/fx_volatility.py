"""Fit an exchange rate's volatility to at-the-money options, with a step for each expiry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, iso
from g2risk.errors import InputError
from g2risk.market.fx import ExchangeRates
from g2risk.market.quotes import QuoteTable
from g2risk.models.fx import FxParameters, FxVolatility
from g2risk.models.joint import JointModel
from g2risk.scenarios.dates import days_ahead


@dataclass(frozen=True)
class FxQuotes(QuoteTable):
    """Black volatilities of one pair's at-the-money options, with a column for each expiry."""

    expiries: tuple[Tenor, ...]

    @property
    def labels(self) -> list[str]:
        return [str(expiry) for expiry in self.expiries]

    def quoted(self, as_of: int, calendar: Calendar) -> tuple[Ints, Floats, Floats]:
        """The columns that have a quote on a date, their increasing times, and the quotes."""
        vols = self.values[self.row(as_of)]
        days = days_ahead(self.expiries, as_of, calendar)
        columns = np.array([n for n in np.argsort(days) if not np.isnan(vols[n])])
        for n in np.flatnonzero(np.diff(days[columns]) == 0):
            first, second = (self.expiries[column] for column in columns[n : n + 2])
            raise InputError(f"{self.file}: from {iso(as_of)}, {first} and {second} are one expiry")
        return columns, days[columns] / DAYS_PER_YEAR, vols[columns]

    def content(self, as_of: int) -> object:
        """One date's quotes as plain values, whatever expiries other dates have."""
        vols = self.values[self.row(as_of)].tolist()
        return [quote for quote in zip(self.labels, vols, strict=True) if not np.isnan(quote[1])]


@dataclass(frozen=True)
class PairModel:
    """A pair and its two currencies, which are all that its forward's variance depends on."""

    joint: JointModel  # of those alone

    @staticmethod
    def of(whole: JointModel, pair: Pair) -> "PairModel":
        """For one of the pairs that the market quotes. The volatilities of `whole` are not used."""
        models = {currency: whole.models[currency] for currency in (pair.price, pair.unit)}
        joint = JointModel(models, ExchangeRates((pair,), (1.0,)), whole.parameters)
        kept = [whole.drivers.index(driver) for driver in joint.drivers]
        correlations = whole.parameters.correlations[np.ix_(kept, kept)]
        return PairModel(replace(joint, parameters=FxParameters((), correlations)))

    @property
    def pair(self) -> Pair:
        return self.joint.rates.pairs[0]

    def variances(self, volatility: FxVolatility, times: Floats) -> Floats:
        """Those in Black's formula, for options that expire at the times."""
        parameters = replace(self.joint.parameters, volatilities=(volatility,))
        return replace(self.joint, parameters=parameters).forward_variance(self.pair, times, times)

    def black_vols(self, volatility: FxVolatility, times: Floats) -> Floats:
        return np.sqrt(self.variances(volatility, times).clip(min=0) / times)


NO_VOLATILITY = FxVolatility((0.0,))


def bootstrap(quotes: FxQuotes, model: PairModel, as_of: int, calendar: Calendar) -> FxVolatility:
    """The volatility that meets each quote of a date. The last step goes on for ever.

    With v the volatility since the last expiry, the variance at the next is length x v^2 +
    slope x v + that at v = 0. The slope comes from the correlations with the two currencies' rates.
    If both roots are positive, the larger is taken: only there does the variance grow with v.
    """
    columns, times, vols = quotes.quoted(as_of, calendar)
    lengths = np.diff(times, prepend=0)
    values: list[float] = []
    for number, (time, length, vol) in enumerate(zip(times, lengths, vols, strict=True)):
        at_zero, at_quote = (
            model.variances(_stepped([*values, trial], times), times[[number]])[0]
            for trial in (0.0, vol)
        )
        slope = (at_quote - at_zero) / vol - length * vol
        wanted = vol**2 * time - at_zero
        discriminant = slope**2 + 4 * length * wanted
        if discriminant < 0 or (wanted < 0 and slope > 0):
            least = np.sqrt(max(at_zero - min(slope, 0) ** 2 / (4 * length), 0) / time)
            place = f"{quotes.file}, {quotes.labels[columns[number]]} on {iso(as_of)}"
            raise InputError(f"{place}: {_why_unreachable(model, time, vol, least)}")
        values.append(float((np.sqrt(discriminant) - slope) / (2 * length)))
    return _stepped(values, times)


def _stepped(values: Sequence[float], expiries: Floats) -> FxVolatility:
    return FxVolatility(tuple(values), tuple(expiries[: len(values) - 1].tolist()))


def _why_unreachable(model: PairModel, time: float, vol: float, least: float) -> str:
    pair = model.pair
    start = f"no volatility of {pair} meets the quote of {vol:.2%}"
    (of_rates,) = model.black_vols(NO_VOLATILITY, np.array([time]))
    if of_rates > vol:
        return (
            f"{start}: the rates of {pair.unit} and {pair.price} alone give {of_rates:.2%}, which "
            "is more variance already. Check the quote's unit, the rates' volatilities and their "
            "correlations, or leave the quote out"
        )
    return (
        f"{start}: with the earlier quotes met, the least that the model gives is {least:.2%}. "
        "Check the quotes, or leave one out"
    )
