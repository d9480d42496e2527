"""Trades whose tenors have become dates: what a product is given to make its legs from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.conventions.calendars import LAST_DAY
from g2risk.conventions.dates import Tenor, month_end, month_of
from g2risk.conventions.schedules import ONCE, DateRules, Schedule, make_schedule
from g2risk.conventions.stubs import schedule_with_stubs
from g2risk.trades.columns import INDEX, RATE, SPREAD, Column, DateColumn, NumberColumn
from g2risk.trades.dated_values import DatedValues
from g2risk.trades.dates import NO_DAY, DatesOrTenors
from g2risk.trades.features import FIRST_REGULAR_DATE, LAST_REGULAR_DATE, PREMIUM_DATE
from g2risk.trades.table import Trades
from g2risk.trades.terms import Terms

_LATEST_DATE = LAST_DAY - 400  # within the calendars; the job's checks refuse so late a trade


@dataclass(frozen=True)
class DatedTrades:
    """Trades that share one set of terms. Each array is (trades,), and dates are days since 1970.

    It is made for one as-of date, and stale on another if any trade has rolling dates or can go
    ex-dividend.
    """

    terms: Terms
    as_written: Trades
    as_of: int
    start: Ints  # unadjusted
    maturity: Ints  # unadjusted
    expiry: Ints  # on a business day; the trade date, where the row has none

    def __len__(self) -> int:
        return len(self.start)

    @property
    def sign(self) -> Floats:
        """+1 or -1, from each row's side; see `Product.sides`."""
        return self.as_written.sign

    @property
    def notional(self) -> Floats:
        """The initial notional, which is positive."""
        return self.as_written.notional

    @property
    def rate(self) -> Floats:
        return self.as_written.rate

    @property
    def spread(self) -> Floats:
        return self.as_written.spread

    @property
    def adjusted_start(self) -> Ints:
        return self.terms.rules.adjust(self.start)

    @property
    def adjusted_maturity(self) -> Ints:
        return self.terms.rules.adjust_maturity(self.maturity)

    @property
    def last_date(self) -> Ints:
        """The date from which each is worth 0."""
        return np.maximum(self.terms.product.last_date(self), self.dates(PREMIUM_DATE))

    def numbers(self, column: NumberColumn) -> Floats:
        """The values in one of the product's own columns."""
        if column.name not in self.as_written.by_column:
            return np.full(len(self), column.default)
        return np.asarray(self.as_written.by_column[column.name], float)

    def dates(self, column: DateColumn) -> Ints:
        if column.name not in self.as_written.by_column:
            return np.full(len(self), NO_DAY)
        return np.asarray(self.as_written.by_column[column.name], np.int64)

    def schedule(self, frequency: Tenor) -> Schedule:
        """Every trade's periods from its start to its maturity, under the row's date rules."""
        rules = self.terms.rules
        regular = self.dates(FIRST_REGULAR_DATE), self.dates(LAST_REGULAR_DATE)
        if frequency == ONCE or not any((dates != NO_DAY).any() for dates in regular):
            return make_schedule(self.start, self.maturity, frequency, rules)
        return schedule_with_stubs(self.start, self.maturity, *regular, frequency, rules)

    def signed_notionals(self, schedule: Schedule) -> Floats:
        """(periods,) the notional in force at the start of each period, times its trade's sign."""
        notional = self._in_force(self.as_written.amortisation, self.notional, schedule)
        return self.sign[schedule.trade] * notional

    def by_period(self, column: Column, schedule: Schedule) -> Floats:
        """(periods,) the rate, the spread or another number in force at each period's start."""
        if isinstance(column, NumberColumn):
            initial = self.numbers(column)
        else:
            initial = {RATE: self.rate, SPREAD: self.spread}[column]
        steps = self.as_written.steps.get(column.name, DatedValues.none())
        return self._in_force(steps, initial, schedule)

    def _in_force(self, changes: DatedValues, initial: Floats, schedule: Schedule) -> Floats:
        if not len(changes):
            return initial[schedule.trade]
        return changes.in_force(
            number=self.as_written.number[schedule.trade],
            date=np.maximum(schedule.start, schedule.unadjusted_start),
            initial=initial[schedule.trade],
        )

    def select(self, rows: Ints | Bools) -> "DatedTrades":
        """Some of the trades. One may be chosen several times."""
        return replace(take(self, rows), as_written=self.as_written.select(rows))

    def with_sign(self, sign: float) -> "DatedTrades":
        """The same trades, all on one side."""
        return replace(self, as_written=replace(self.as_written, sign=np.full(len(self), sign)))


def dated_groups(trades: Trades, as_of: int) -> Iterator[tuple[Ints, DatedTrades]]:
    """For each set of terms in use: the positions of its trades, and those trades with dates."""
    for terms, rows in trades.by_terms():
        group = trades if len(rows) == len(trades) else trades.select(rows)
        yield rows, with_dates(group, terms, as_of)


def with_dates(trades: Trades, terms: Terms, as_of: int) -> DatedTrades:
    """Of trades that all have these terms. One with no trade date is done on `as_of`."""
    trade_date = np.where(trades.trade_date == NO_DAY, as_of, trades.trade_date)
    expiry = terms.rules.adjust(np.minimum(trades.expiry.counted_from(trade_date), _LATEST_DATE))
    spot = trade_date
    if INDEX in terms:
        starts_after_expiry = trades.start.is_empty & ~trades.expiry.is_empty
        spot = terms.index.spot(np.where(starts_after_expiry, expiry, trade_date))
    start = trades.start.counted_from(spot)
    maturity = _maturities(trades.maturity, start, terms.rules)
    if frequency := terms.product.seasoned_frequency(terms):
        is_seasoned = trades.start.is_empty & trades.maturity.is_date
        start = np.where(is_seasoned, _past_coupon_date(maturity, trade_date, frequency), start)
    return DatedTrades(terms, trades, as_of, start, maturity, expiry)


def _past_coupon_date(maturity: Ints, today: Ints, frequency: Tenor) -> Ints:
    """A date counted back from each maturity, so long ago that the first coupon has been paid."""
    if frequency.months:
        periods = (month_of(maturity) - month_of(today)) // frequency.months
    else:
        periods = (maturity - today) // frequency.days
    return frequency.after(maturity, -np.maximum(periods, 0) - 3)


def _maturities(written: DatesOrTenors, start: Ints, rules: DateRules) -> Ints:
    """(trades,) unadjusted. A tenor follows the month-end rule as QuantLib's `Calendar.advance`
    does, and one that would roll back onto its start runs to the next business day."""
    maturity = written.counted_from(start)
    in_calendars = maturity <= _LATEST_DATE
    if rules.roll_day is not None:
        maturity = np.where(written.months > 0, rules.on_roll_day(month_of(maturity)), maturity)
    elif rules.end_of_month:
        rows = np.flatnonzero((written.months > 0) & in_calendars)
        last_day = month_end(maturity[rows])
        if rules.roll == "unadjusted":
            from_month_end = start[rows] == month_end(start[rows])
        else:
            from_month_end = rules.keeps_month_end(start[rows])
            last_day = rules.calendar.preceding(last_day)
        maturity[rows] = np.where(from_month_end, last_day, maturity[rows])
    rows = np.flatnonzero((written.days > 0) & in_calendars)
    if rows.size:
        first_day = rules.adjust(start[rows])
        has_no_length = rules.adjust(maturity[rows]) <= first_day
        next_day = rules.calendar.advance(first_day, 1)
        maturity[rows] = np.where(has_no_length, next_day, maturity[rows])
    return maturity
