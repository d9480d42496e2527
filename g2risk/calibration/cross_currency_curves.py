"""Bootstrap a discount curve from FX forwards and cross-currency basis swaps.

It is the curve of one currency's flows under collateral in another. With s the spot date, and
D(t) = P(0, t) / P(0, s) in each currency, a pair's forward rate is

    F(t) = F(s) D_unit(t) / D_price(t).

A basis swap exchanges its notionals at F(s). A notional that resets does so at the forward rate of
each period's start, with no adjustment for convexity.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, iso, month_end
from g2risk.conventions.indices import Index
from g2risk.conventions.schedules import DateRules, make_schedule
from g2risk.errors import InputError
from g2risk.market.bootstrap import solve_curve
from g2risk.market.curves import Curve
from g2risk.market.fx import PairQuotes
from g2risk.market.quotes import CurveSource, QuoteTable
from g2risk.market.snapshot import DISCOUNT, build_curves

POINTS, OUTRIGHT, BASIS = "points", "outright", "basis"
DAYS_TO_START = {"ON": 0, "TN": 1}  # of the one-day swaps before spot, in business days

_Discounts = Mapping[str, Curve]  # by currency
_Implied = Callable[[_Discounts], Floats]


@dataclass(frozen=True)
class CrossCurrencyInstrument:
    kind: str  # POINTS, OUTRIGHT or BASIS
    maturity: Tenor | int | str  # a tenor from spot, or a date; or ON or TN

    def __str__(self) -> str:
        maturity = self.maturity
        return f"{self.kind} {iso(maturity) if isinstance(maturity, int) else maturity}"

    @property
    def nominal_maturity(self) -> float | int:
        """In years, as a float; or a date."""
        if isinstance(self.maturity, str):
            return 1 / DAYS_PER_YEAR
        return self.maturity if isinstance(self.maturity, int) else self.maturity.years


@dataclass(frozen=True)
class BasisSwapTerms:
    """What all the basis swaps of a curve share."""

    indices: tuple[Index, Index]  # that of the leg with the spread, and that of the other
    frequencies: tuple[Tenor, Tenor]  # likewise
    payment_lag: int  # business days, of the coupons alone
    constant_currency: str | None  # if the other's notional resets


@dataclass(frozen=True)
class CrossCurrencyQuotes(QuoteTable):
    """The source of a discount curve, with a pillar at each instrument's maturity. It holds all
    else that it is built from, so curves can be built in any order.

    Points and outrights are in the pair's price currency, and a basis is a decimal rate. It is no
    `QuotedSource`, since its quotes depend on the curves of two currencies.
    """

    instruments: tuple[CrossCurrencyInstrument, ...]
    interpolation: str
    currency: str  # whose curve it is
    pair: Pair  # as the forwards are quoted
    spots: PairQuotes  # of that pair, or of its inverse
    other_sources: Mapping[str, CurveSource]  # the other currency's DISCOUNT, and its leg's index
    own_projection: CurveSource | None  # of this currency's leg
    swap_terms: BasisSwapTerms | None

    @property
    def labels(self) -> list[str]:
        return [str(instrument) for instrument in self.instruments]

    def column_maturities(self) -> list[float | int]:
        return [instrument.nominal_maturity for instrument in self.instruments]

    @property
    def _sources(self) -> list[CurveSource]:
        """Of the curves that this one is built from."""
        return [source for source in (*self.other_sources.values(), self.own_projection) if source]

    def on_shared_dates(self) -> "CrossCurrencyQuotes":
        """Without the dates that its spot rate or one of those curves lacks, such as the other
        market's holidays. If that is all of them it is unchanged, and `build` names the cause."""
        if self.dates is None:
            return self
        is_shared = np.array([self.spots.has(date) for date in self.dates.tolist()])
        for source in self._sources:
            if source.dates is not None:
                is_shared &= np.isin(self.dates, source.dates)
        if not is_shared.any():
            return self
        rows = np.flatnonzero(is_shared)
        return replace(
            self, dates=self.dates[rows], values=self.values[rows], lines=self.lines[rows]
        )

    def content(self, as_of: int) -> object:
        if not self.has(as_of):
            return None
        quotes = zip(self.labels, self.values[self.row(as_of)].tolist(), strict=True)
        return (
            sorted((label, value) for label, value in quotes if not np.isnan(value)),
            self.spots.on(as_of) if self.spots.has(as_of) else None,
            [source.content(as_of) for source in self._sources],
        )

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        # What it rests on comes first, so that a date which one of those lacks is blamed on that.
        other_curves = build_curves(self.other_sources, as_of)
        own_projection = self.own_projection.build(as_of, None) if self.own_projection else None
        spot = self.spots.on(as_of) ** (1 if self.spots.pair == self.pair else -1)
        values = self.values[self.row(as_of)]
        spot_date = self.spots.rule.spot_date(as_of)
        periods = np.array([self._period(one, as_of, spot_date) for one in self.instruments])
        columns, places = self.by_maturity(as_of, periods[:, 1], ~np.isnan(values))
        starts, ends = periods[columns].T
        if (misdated := np.flatnonzero(ends <= starts)).size:
            cause = f"it must end after the spot date {iso(spot_date)}"
            raise InputError(*(f"{places[quote]}: {cause}" for quote in misdated))

        kinds = np.array([self.instruments[column].kind for column in columns])
        is_swap = kinds == BASIS
        points = values[columns] - spot * (kinds == OUTRIGHT)
        yearly_premiums = points / spot * DAYS_PER_YEAR / (ends - starts)
        quotes = np.where(is_swap, values[columns], yearly_premiums)
        premiums = _premiums(self.pair, as_of, spot_date, starts[~is_swap], ends[~is_swap])
        parts = [(~is_swap, premiums)]
        if is_swap.any():
            swaps = [self.instruments[column] for column in columns[is_swap]]
            spreads = self._spreads(swaps, as_of, spot_date, other_curves, own_projection)
            parts.append((is_swap, spreads))
        other_discount = {self.pair.other_than(self.currency): other_curves[DISCOUNT]}

        def implied(curve: Curve) -> Floats:
            rates = np.empty(len(columns))
            for is_of_part, of_part in parts:
                rates[is_of_part] = of_part({self.currency: curve, **other_discount})
            return rates

        times = (ends - as_of) / DAYS_PER_YEAR
        return solve_curve(times, quotes, implied, self.interpolation, places)

    def _period(
        self, instrument: CrossCurrencyInstrument, as_of: int, spot_date: int
    ) -> tuple[int, int]:
        """The days of its two exchanges. A forward from a month's end runs to a month's end."""
        maturity = instrument.maturity
        rules = DateRules(self.spots.rule.calendar, end_of_month=instrument.kind != BASIS)
        calendar = rules.calendar
        if isinstance(maturity, str):
            start = int(calendar.advance(as_of, 1)) if DAYS_TO_START[maturity] else as_of
            return start, int(calendar.advance(start, 1))
        if isinstance(maturity, int):
            return spot_date, int(rules.adjust(np.array([maturity]))[0])
        end = calendar.add(np.array([spot_date]), maturity)
        if not maturity.months:
            return spot_date, int(calendar.advance(end, 0)[0])
        if rules.keeps_month_end(np.array([spot_date]))[0]:
            end = month_end(end)
        return spot_date, int(rules.adjust(end)[0])

    def _spreads(
        self,
        swaps: list[CrossCurrencyInstrument],
        as_of: int,
        spot_date: int,
        other_curves: Mapping[str, Curve],
        own_projection: Curve | None,
    ) -> _Implied:
        """(swaps,) the spread at which each one's two legs are worth the same."""
        terms = self.swap_terms
        assert terms is not None and own_projection is not None
        maturities = np.array(
            [
                one.maturity.after(spot_date) if isinstance(one.maturity, Tenor) else one.maturity
                for one in swaps
            ]
        )
        rules = DateRules(self.spots.rule.calendar)

        def leg_on(index: Index, frequency: Tenor) -> _Leg:
            assert index.currency is not None
            projection = other_curves.get(index.name, other_curves[DISCOUNT])
            if index.currency == self.currency:
                projection = own_projection
            schedule = make_schedule(np.full(len(swaps), spot_date), maturities, frequency, rules)
            pay_days = rules.calendar.advance(schedule.end, terms.payment_lag)
            days = np.array([schedule.start, schedule.end, pay_days])
            start, end, pay = (days - as_of) / DAYS_PER_YEAR
            return _Leg(
                currency=index.currency,
                constant_currency=terms.constant_currency or index.currency,
                swap=schedule.trade,
                start=start,
                end=end,
                pay=pay,
                accrual=schedule.accruals(index.day_count),
                coupon=np.expm1(projection.log_discount(start) - projection.log_discount(end)),
            )

        with_spread, flat = map(leg_on, terms.indices, terms.frequencies)
        spot_time = (spot_date - as_of) / DAYS_PER_YEAR

        def implied(discounts: _Discounts) -> Floats:
            value, annuity = with_spread.value_and_annuity(discounts, spot_time)
            flat_value, _ = flat.value_and_annuity(discounts, spot_time)
            return (flat_value - value) / annuity

        return implied


@dataclass(frozen=True)
class _Leg:
    """One floating leg of every basis swap. Each array is (periods,), and times are years."""

    currency: str
    constant_currency: str  # in which its notional stays the same
    swap: Ints
    start: Floats
    end: Floats
    pay: Floats
    accrual: Floats
    coupon: Floats  # the index's interest on 1

    def value_and_annuity(self, discounts: _Discounts, spot_time: float) -> tuple[Floats, Floats]:
        """Each (swaps,), at the spot date and per unit of the first notional. A period is a loan of
        its own notional, so the value has the exchanges in it."""
        own, constant = discounts[self.currency], discounts[self.constant_currency]
        notional = constant.discount(self.start) / own.discount(self.start)
        notional /= constant.discount(spot_time)
        at_payment = own.discount(self.pay)
        loans = self.coupon * at_payment + own.discount(self.end) - own.discount(self.start)
        values = np.bincount(self.swap, notional * loans)
        annuities = np.bincount(self.swap, notional * self.accrual * at_payment)
        return values.astype(float), annuities.astype(float)


def _premiums(pair: Pair, as_of: int, spot_date: int, starts: Ints, ends: Ints) -> _Implied:
    """(forwards,) the points between two days, over the spot rate and over the years between."""
    days = np.array([np.full(len(starts), spot_date), starts, ends])
    times = (days - as_of) / DAYS_PER_YEAR

    def implied(discounts: _Discounts) -> Floats:
        logs = discounts[pair.unit].log_discount(times) - discounts[pair.price].log_discount(times)
        at_start, at_end = np.expm1(logs[1:] - logs[0])
        return (at_end - at_start) / (times[2] - times[1])

    return implied
