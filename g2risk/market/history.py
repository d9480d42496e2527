"""Zero rates and exchange rates through time, for whatever is estimated from past markets.

Dates are days since 1970, in increasing order.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import Pair, route
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.market.holes import CurveHistory, comparable_curves, curve_histories, gaps_in
from g2risk.market.snapshot import DISCOUNT, MarketHistory

_LATEST_START = 7  # days: a file may begin a few holidays after the start of a window


def window_of(dates: Ints, as_of: int, length: Tenor) -> slice:
    """The positions of the dates that look back `length` from `as_of`, and of none after it.

    A length in business days counts changes of the history itself.
    """
    end = int(np.searchsorted(dates, as_of, side="right"))
    if length.unit == "B":
        return slice(max(end - length.count - 1, 0), end)
    first_date = length.after(as_of, -1)
    return slice(int(np.searchsorted(dates, first_date)), end)


def reaches_back(dates: Ints, as_of: int, length: Tenor) -> bool:
    """Whether the dates fill the window of that length before `as_of`."""
    if length.unit == "B":
        return window_of(dates, as_of, length).stop > length.count
    return bool(dates[0] <= length.after(as_of, -1) + _LATEST_START)


@dataclass(frozen=True)
class YieldHistory:
    """The zero rates of the base currency's curves, at the same tenors on each date.

    A curve's level jumps when it gains or loses a quote, and that is no move of the market. So
    `rates` is spliced: there it changes as a curve of the quotes that both dates share does. Where
    a curve has no quotes at all, it changes as the discount curve does.
    """

    dates: Ints
    terms: Floats  # the tenors, in nominal years
    rates: Floats  # (dates, curves, terms) continuously compounded; the discount curve is first
    quoted_rates: Floats  # the same, not spliced; NaN where a curve has no quotes
    quote_sets: Ints  # (dates, curves) equal where a curve has the same columns; -1 for none

    def window(self, as_of: int, length: Tenor) -> "YieldHistory":
        """The history on the dates of `window_of`."""
        return self._on(window_of(self.dates, as_of, length))

    def moves(self, starts: Ints) -> Floats:
        """(moves, curves, terms), given the position at which the move to each date starts, or -1.

        A move between dates with the same quotes is exact, whatever holes lie between them.
        """
        end = self._on(np.flatnonzero(starts >= 0))
        start = self._on(starts[starts >= 0])
        is_exact = ((start.quote_sets == end.quote_sets) & (start.quote_sets >= 0))[..., None]
        exact = end.quoted_rates - start.quoted_rates
        spliced = end.rates - start.rates
        of_discount = np.where(is_exact, exact, spliced)[:, :1]
        of_basis = spliced - spliced[:, :1]
        return np.where(is_exact, exact, of_discount + of_basis)

    def evenly_spaced(self) -> "YieldHistory":
        """With each gap cut out, and the move across it: later dates and rates are brought back to
        meet the earlier ones. Only the changes of `dates` and `rates` keep their meaning."""
        is_gap = gaps_in(self.dates)
        if not is_gap.any():
            return self
        days = np.diff(self.dates)[~is_gap]
        changes = np.diff(self.rates, axis=0)[~is_gap]
        return replace(
            self._on(np.flatnonzero(np.append(True, ~is_gap))),
            dates=np.append(self.dates[0], days).cumsum(),
            rates=np.concatenate([self.rates[:1], changes]).cumsum(axis=0),
        )

    def _on(self, rows: slice | Ints) -> "YieldHistory":
        return replace(
            self,
            dates=self.dates[rows],
            rates=self.rates[rows],
            quoted_rates=self.quoted_rates[rows],
            quote_sets=self.quote_sets[rows],
        )


def yield_history(market: MarketHistory, dates: Ints, tenors: tuple[Tenor, ...]) -> YieldHistory:
    """The zero rates of the curves on dates for which the discount curve has a sound row."""
    names = list(market.base)
    histories = curve_histories(market.base)
    quote_sets = quote_sets_of(names, histories, dates)
    times = np.array([tenor.after(dates) - dates for tenor in tenors]).T / DAYS_PER_YEAR

    def zero_rates(row: int, other_row: int) -> Floats:
        """(curves, terms) on one date, from the quotes that another has too."""
        shared = histories_on(names, histories, quote_sets[[row, other_row]])
        curves = comparable_curves(shared, int(dates[row]), int(dates[other_row]))
        unknown = np.full(len(tenors), np.nan)
        return np.array(
            [curves[name].zero_rate(times[row]) if name in curves else unknown for name in names]
        )

    quoted_rates = np.array([zero_rates(row, row) for row in range(len(dates))])
    changes = np.diff(quoted_rates, axis=0)
    splices = steps_to_splice(quote_sets)
    for row in splices.tolist():
        changes[row] = zero_rates(row + 1, row) - zero_rates(row, row + 1)

    rates = quoted_rates
    if splices.size or (quote_sets < 0).any():
        levels_then_changes = np.concatenate([quoted_rates[:1], changes])
        of_discount = levels_then_changes[:, :1]
        rates = np.where(np.isnan(levels_then_changes), of_discount, levels_then_changes).cumsum(0)
    terms = np.array([tenor.years for tenor in tenors])
    return YieldHistory(dates, terms, rates, quoted_rates, quote_sets)


@dataclass(frozen=True)
class PastMarkets:
    """Every currency's zero rates, and its price in the base currency, on the same dates."""

    yields: Mapping[str, YieldHistory]  # by currency, the base first
    log_prices: Floats  # (dates, currencies after the base)

    @property
    def dates(self) -> Ints:
        return next(iter(self.yields.values())).dates

    def window(self, as_of: int, length: Tenor) -> "PastMarkets":
        """On the dates of `window_of`."""
        yields = {currency: own.window(as_of, length) for currency, own in self.yields.items()}
        return PastMarkets(yields, self.log_prices[window_of(self.dates, as_of, length)])


def past_markets(market: MarketHistory, dates: Ints, tenors: tuple[Tenor, ...]) -> PastMarkets:
    """On dates for which each discount curve has a sound row, and each pair a rate."""
    yields = {name: yield_history(market.seen_from(name), dates, tenors) for name in market.curves}
    pairs = [quotes.pair for quotes in market.fx]
    log_prices = np.empty((len(dates), len(pairs)))
    log_rates = np.log([quotes.history.on(dates) for quotes in market.fx])
    for position, currency in enumerate(list(market.curves)[1:]):
        log_prices[:, position] = route(pairs, Pair(currency, market.currency)) @ log_rates
    return PastMarkets(yields, log_prices)


def quote_sets_of(names: list[str], histories: Mapping[str, CurveHistory], dates: Ints) -> Ints:
    """(dates, curves) a number for each set of missing columns; -1 with no sound row."""
    assert names[0] == DISCOUNT
    quote_sets = np.full((len(dates), len(names)), -1)
    for curve, name in enumerate(names):
        if history := histories.get(name):
            is_sound = history.is_sound(dates)
            is_missing = history.is_missing[np.searchsorted(history.dates, dates[is_sound])]
            _, numbers = np.unique(is_missing, axis=0, return_inverse=True)
            quote_sets[is_sound, curve] = numbers.ravel()
    return quote_sets


def histories_on(
    names: list[str], histories: Mapping[str, CurveHistory], quote_sets: Ints
) -> dict[str, CurveHistory]:
    """Those with a sound row on each of some dates, whose `quote_sets` are (dates, curves)."""
    is_sound = quote_sets.min(axis=0) >= 0
    return {name: histories[name] for name, sound in zip(names, is_sound, strict=True) if sound}


def steps_to_splice(quote_sets: Ints) -> Ints:
    """The positions of the dates after which some curve gains or loses a quote."""
    before, after = quote_sets[:-1], quote_sets[1:]
    return np.flatnonzero(((before != after) & (before >= 0) & (after >= 0)).any(axis=1))
