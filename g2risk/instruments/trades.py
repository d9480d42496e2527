"""A portfolio as columns: one entry per trade, and a short list of the conventions they share."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.conventions.dates import Tenor, add_months, month_end
from g2risk.conventions.indices import Index
from g2risk.conventions.schedules import DateRules, Schedule

NO_DAY = -(10**6)
_KEY = 10**7  # trade number * _KEY + day orders by trade, then by day


@dataclass(frozen=True)
class Terms:
    """What a trade is, apart from its dates and amounts."""

    kind: str
    index: Index | None
    rules: DateRules
    fixed_frequency: Tenor
    fixed_day_count: str
    payment_lag: int = 0

    def spot(self, days: Ints) -> Ints:
        return self.index.spot(days) if self.index else days

    def payment_days(self, ends: Ints) -> Ints:
        return self.rules.calendar.advance(ends, self.payment_lag) if self.payment_lag else ends


@dataclass(frozen=True)
class Notionals:
    """Changes of notional, in order of trade number and then of day."""

    number: Ints
    day: Ints
    notional: Floats


@dataclass(frozen=True)
class Trades:
    """`start` and `maturity` are (trades, 3): a day or NO_DAY, then months and days to add.

    With NO_DAY, they are added to spot for the start and to the start for the maturity.
    """

    conventions: tuple[Terms, ...]
    amortisation: Notionals
    number: Ints  # position in the whole portfolio
    line: Ints  # row of the file
    id: NDArray[Any]
    book: Ints
    netting_set: Ints
    terms: Ints  # position in `conventions`
    sign: Floats  # +1 for long, and for a payer of the fixed rate
    notional: Floats
    rate: Floats  # NaN for par
    spread: Floats
    start: Ints
    maturity: Ints
    trade_date: Ints

    def __len__(self) -> int:
        return len(self.number)

    def part(self, rows: slice) -> "Trades":
        """Consecutive trades, with no amortisation but their own."""
        some = take(self, rows)
        own = np.isin(self.amortisation.number, some.number)
        return replace(some, amortisation=take(self.amortisation, own))

    def by_terms(self) -> Iterator[tuple[Terms, Ints, "Trades"]]:
        """Each set of conventions in use, with the positions of its trades and those trades."""
        for code in np.unique(self.terms):
            rows = np.flatnonzero(self.terms == code)
            yield self.conventions[code], rows, take(self, rows)

    def restruck(self) -> Bools:
        """Which trades have dates or a rate that depend on the as-of date."""
        return np.isnan(self.rate) | ((self.start[:, 0] == NO_DAY) & (self.trade_date == NO_DAY))

    def dates(self, terms: Terms, as_of: int) -> tuple[Ints, Ints]:
        """Unadjusted start and maturity of trades that all have these terms."""
        spot = terms.spot(np.where(self.trade_date == NO_DAY, as_of, self.trade_date))
        start = _resolve(self.start, spot)
        maturity = _resolve(self.maturity, start)
        if terms.rules.end_of_month:
            by_months = self.maturity[:, 1] > 0
            maturity = np.where(
                by_months & terms.rules.keeps_month_end(start),
                terms.rules.calendar.preceding(month_end(maturity)),
                maturity,
            )
        return start, maturity

    def notionals(self, schedule: Schedule) -> Floats:
        """The signed notional in force at the start of each period."""
        notional, changes = self.notional[schedule.trade], self.amortisation
        if changes.number.size:
            number = self.number[schedule.trade]
            day = np.maximum(schedule.start, schedule.unadjusted_start)
            keys = changes.number * _KEY + changes.day
            last = np.searchsorted(keys, number * _KEY + day, side="right") - 1
            changed = (last >= 0) & (changes.number[last] == number)
            notional = np.where(changed, changes.notional[last], notional)
        return self.sign[schedule.trade] * notional


def _resolve(when: Ints, origin: Ints) -> Ints:
    return np.where(when[:, 0] == NO_DAY, add_months(origin, when[:, 1]) + when[:, 2], when[:, 0])
