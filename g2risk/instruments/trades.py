"""A portfolio as columns: one entry per trade, and a short list of the conventions they share."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.conventions.calendars import LAST_DAY
from g2risk.conventions.dates import Tenor, add_months, month_end
from g2risk.conventions.indices import Index
from g2risk.conventions.schedules import DateRules, Schedule

NO_DAY = -(10**6)
SPOT = (NO_DAY, 0, 0)  # an empty start; also, no expiry
_KEY = 10**7  # trade number * _KEY + day orders by trade, then by day


@dataclass(frozen=True)
class Issuer:
    code: int  # position among the job's credit names
    recovery: float
    standard: bool  # whether its CDS follow the IMM schedule


@dataclass(frozen=True)
class Terms:
    """What a trade is, apart from its dates and amounts."""

    kind: str
    index: Index | None
    rules: DateRules
    fixed_frequency: Tenor
    fixed_day_count: str
    payment_lag: int = 0
    bermudan: bool = False
    physical: bool = True
    issuer: Issuer | None = None
    recovery: str = "face"  # of a defaultable bond: face, market or zero

    def spot(self, days: Ints) -> Ints:
        return self.index.spot(days) if self.index else days

    def payment_days(self, ends: Ints) -> Ints:
        return self.rules.calendar.advance(ends, self.payment_lag) if self.payment_lag else ends


def _none() -> Any:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Notionals:
    """Changes of notional, in order of trade number and then of day."""

    number: Ints = field(default_factory=_none)
    day: Ints = field(default_factory=_none)
    notional: Floats = field(default_factory=_none)


@dataclass(frozen=True)
class Bands:
    """Structured coupons: from `lower` up to the next band, the rate is level + slope x index.

    They are sorted by trade number, `until` (the last fixing day covered) and `lower`.
    """

    number: Ints = field(default_factory=_none)
    until: Ints = field(default_factory=_none)
    lower: Floats = field(default_factory=_none)
    inclusive: Bools = field(default_factory=_none)  # whether `lower` itself is in the band
    level: Floats = field(default_factory=_none)
    slope: Floats = field(default_factory=_none)

    def in_force(self, number: Ints, fixing: Ints) -> tuple[Ints, Ints]:
        """The first band of each coupon's formula, and how many it has; 0 if there is none."""
        keys = np.append(self.number * _KEY + self.until, np.iinfo(np.int64).max)
        first = np.searchsorted(keys, number * _KEY + fixing)
        count = np.searchsorted(keys, keys[first], side="right") - first
        return first, np.where(np.append(self.number, -1)[first] == number, count, 0)


@dataclass(frozen=True)
class Trades:
    """`start`, `maturity` and `expiry` are (trades, 3): a day or NO_DAY, then months and days.

    With NO_DAY, those are added to spot, to the start and to the trade date respectively.
    """

    conventions: tuple[Terms, ...]
    amortisation: Notionals
    bands: Bands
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
    expiry: Ints
    trade_date: Ints
    strike: Floats  # of a bond option, as a price
    payout: Floats  # of a digital, as a rate

    def __len__(self) -> int:
        return len(self.number)

    def part(self, rows: slice) -> "Trades":
        """Consecutive trades, with no amortisation or bands but their own."""
        some = take(self, rows)
        return replace(
            some,
            amortisation=take(self.amortisation, np.isin(self.amortisation.number, some.number)),
            bands=take(self.bands, np.isin(self.bands.number, some.number)),
        )

    @property
    def has_expiry(self) -> Bools:
        return (self.expiry != SPOT).any(axis=1)

    @property
    def rolling(self) -> Bools:
        """Which trades have dates that follow the as-of date."""
        undated = (self.start[:, 0] == NO_DAY) | (self.has_expiry & (self.expiry[:, 0] == NO_DAY))
        return undated & (self.trade_date == NO_DAY)

    def _struck_on(self, as_of: int) -> Ints:
        return np.where(self.trade_date == NO_DAY, as_of, self.trade_date)

    def expiries(self, terms: Terms, as_of: int) -> Ints:
        """The expiries that were given, on business days."""
        days = np.minimum(_resolve(self.expiry, self._struck_on(as_of)), LAST_DAY - 400)
        return terms.rules.adjust(days)

    def by_terms(self) -> Iterator[tuple[Terms, Ints, "Trades"]]:
        """Each set of conventions in use, with the positions of its trades and those trades."""
        for code in np.unique(self.terms):
            rows = np.flatnonzero(self.terms == code)
            yield self.conventions[code], rows, take(self, rows)

    def restruck(self) -> Bools:
        """Which trades have dates or a rate that depend on the as-of date."""
        return np.isnan(self.rate) | self.rolling

    def dates(self, terms: Terms, as_of: int) -> tuple[Ints, Ints]:
        """Unadjusted start and maturity of trades that all have these terms."""
        origin = self._struck_on(as_of)
        if terms.index:  # a swaption with an expiry but no start is spot-starting at expiry
            from_expiry = self.has_expiry & (self.start == SPOT).all(axis=1)
            origin = np.where(from_expiry, self.expiries(terms, as_of), origin)
        start = _resolve(self.start, terms.spot(origin))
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


def unit_trades(terms: Terms, maturity: Ints, **columns: Any) -> Trades:
    """Long, spot-starting trades of notional 1 at par, but for the columns given."""
    count = len(maturity)
    numbers, spot = np.arange(count), np.tile(SPOT, (count, 1))
    defaults: dict[str, Any] = {
        **dict.fromkeys(["number", "line", "id"], numbers),
        **dict.fromkeys(["book", "netting_set", "terms"], 0 * numbers),
        **dict.fromkeys(["sign", "notional"], np.ones(count)),
        **dict.fromkeys(["spread", "strike", "payout"], np.zeros(count)),
        **dict.fromkeys(["start", "expiry"], spot),
        "rate": np.full(count, np.nan),
        "trade_date": np.full(count, NO_DAY),
    }
    return Trades((terms,), Notionals(), Bands(), maturity=maturity, **defaults | columns)
