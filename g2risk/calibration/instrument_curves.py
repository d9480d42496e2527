"""Bootstrap a curve from deposits, FRAs, futures and swaps on one index.

Each but a future is a trade whose par rate is quoted, with the dates and the legs of the same
row in a portfolio. A deposit has the rate of an FRA over its period.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, concatenate
from g2risk.calibration.futures import Future, FutureRates
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, iso
from g2risk.conventions.indices import Index
from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.market.fixings import Fixings
from g2risk.market.quotes import CurveQuotes, CurveSource, QuoteTable
from g2risk.products.fra import FRA
from g2risk.products.swap import SWAP, swap_legs
from g2risk.trades.columns import INDEX
from g2risk.trades.dated import DatedTrades, with_dates
from g2risk.trades.dates import DatesOrTenors
from g2risk.trades.legs import CouponLeg, FraLeg
from g2risk.trades.table import unit_trades
from g2risk.trades.terms import StatedTerms, Terms, make_terms

FUTURE = "future"  # on a term rate, or on a compounded overnight one
AVERAGED_FUTURE = "averaged future"
FUTURES = (FUTURE, AVERAGED_FUTURE)

_Point = Tenor | int | None
_Implied = Callable[[Curve, Curve], Floats]  # rates, from the index's curve and the discount curve


def instrument_terms(kind: str, index: Index, stated: StatedTerms) -> Terms:
    """The terms of an instrument. ValueError says if they do not go together."""
    stated = replace(stated, by_column={INDEX.name: index})
    if kind == "swap":
        return make_terms(SWAP, stated)
    # Unlike a traded FRA, a quoted one may be on an overnight rate. The rate of a single period
    # depends neither on a frequency nor on when it is paid.
    single_period = replace(stated, fixed_frequency=None, payment_lag=0)
    on_term_rate = replace(index, tenor=Tenor(1, "Y"))
    terms = make_terms(FRA, replace(single_period, by_column={INDEX.name: on_term_rate}))
    return replace(terms, by_column=((INDEX.name, index),))


@dataclass(frozen=True)
class Instrument:
    """What one of a curve's quotes is the rate of. Dates are days since 1970."""

    kind: str  # deposit, fra, swap or one of FUTURES
    start: _Point  # a tenor from spot, or a date; None is spot
    maturity: Tenor | int | str  # a tenor from the start, or a date; or ON or TN
    terms: Terms = field(hash=False)  # slow to hash, and a history has many rows
    spread: float  # on a swap's floating leg

    def __str__(self) -> str:
        points = [point for point in (self.start, self.maturity) if point is not None]
        labels = [iso(point) if isinstance(point, int) else str(point) for point in points]
        return " ".join([self.kind, *labels])

    @property
    def nominal_maturity(self) -> float | int:
        """In years, as a float; or a date, if it has fixed dates."""
        if isinstance(self.maturity, str):
            return 1 / DAYS_PER_YEAR
        if isinstance(self.maturity, int):
            return self.maturity
        if isinstance(self.start, int):
            return self.start + round(self.maturity.years * DAYS_PER_YEAR)
        return self.maturity.years + (self.start.years if self.start else 0)

    @cached_property
    def future(self) -> Future | None:
        if self.kind not in FUTURES:
            return None
        assert isinstance(self.start, int)
        assert isinstance(self.maturity, int)
        return Future(self.terms.index, self.start, self.maturity, self.kind == AVERAGED_FUTURE)

    @cached_property
    def full_name(self) -> str:
        """With each term that is not its index's standard one: 'swap 5Y (payment_lag 2)'."""
        standard = _by_column(instrument_terms(self.kind, self.terms.index, StatedTerms()), 0.0)
        own = _by_column(self.terms, self.spread)
        others = [f"{name} {value}" for name, value in own.items() if value != standard[name]]
        return f"{self} ({', '.join(others)})" if others else str(self)

    def start_and_maturity(self, as_of: int) -> tuple[_Point, _Point]:
        """As a portfolio would write them."""
        if not isinstance(self.maturity, str):
            return self.start, self.maturity
        calendar = self.terms.rules.calendar
        first_business_day = calendar.advance(as_of, 0)
        lag = 1 if self.maturity == "TN" else 0
        start = int(calendar.advance(first_business_day, lag))
        return start, int(calendar.advance(start, 1))


def _by_column(terms: Terms, spread: float) -> dict[str, object]:
    rules = terms.rules
    return {
        "calendar": rules.calendar.name,
        "roll": f"forward {rules.roll}" if rules.forward else rules.roll,
        "end_of_month": rules.end_of_month,
        "fixed_frequency": terms.fixed_frequency,
        "fixed_day_count": terms.fixed_day_count,
        "payment_lag": terms.payment_lag,
        "spread": spread,
    }


@dataclass(frozen=True)
class _Periods:
    """The periods of one leg of every quoted instrument. Each array is (periods,)."""

    quote: Ints
    start: Floats  # years from the as-of date
    end: Floats
    pay: Floats
    accrual: Floats
    spread: Floats


@dataclass(frozen=True)
class LocalDiscounting:
    """What discounts an index's swaps where their currency's discount curve is a cross-currency
    one, which is itself built from the index's curve."""

    source: CurveSource | None  # an overnight curve; None for the index's own curve

    def applied(self, implied: _Implied, as_of: int) -> _Implied:
        local = self.source.build(as_of, None) if self.source else None
        return lambda curve, _: implied(curve, local or curve)


@dataclass(frozen=True)
class InstrumentQuotes(QuoteTable):
    """A curve source whose columns are instruments. Each has a pillar at its maturity.

    The value of a future is the rate of its price, less any convexity that the file gives.
    """

    instruments: tuple[Instrument, ...]
    interpolation: str
    fixings: Fixings = field(default_factory=Fixings)  # of the index, for futures under way
    lines_without_convexity: frozenset[int] = frozenset()  # the file's rows of such futures
    local: LocalDiscounting | None = None  # in place of the discount curve

    @property
    def index(self) -> Index:
        return self.instruments[0].terms.index

    @property
    def labels(self) -> list[str]:
        """Terms are named only where they alone tell two instruments apart."""
        names = [str(instrument) for instrument in self.instruments]
        counts = Counter(names)
        return [
            name if counts[name] == 1 else instrument.full_name
            for name, instrument in zip(names, self.instruments, strict=True)
        ]

    @property
    def risk_labels(self) -> list[str]:
        """Futures come last, and go by their rank on each date: 'future 1' is the first to end. So
        a cube keeps its labels when the contracts roll."""
        labels = [
            label
            for label, one in zip(self.labels, self.instruments, strict=True)
            if not one.future
        ]
        return labels + [
            f"{kind} {rank + 1}" for kind in FUTURES for rank in range(self._most_quoted(kind))
        ]

    def _is_of(self, *kinds: str) -> Bools:
        """(columns,)"""
        return np.array([instrument.kind in kinds for instrument in self.instruments])

    def _most_quoted(self, kind: str) -> int:
        """The most instruments of a kind that any one date has."""
        return int((~np.isnan(self.values[:, self._is_of(kind)])).sum(axis=1).max())

    def _risk_positions(self, columns: Ints) -> Ints:
        """Among `risk_labels`, of one date's columns in order of maturity."""
        keeps_its_label = ~self._is_of(*FUTURES)
        positions = (np.cumsum(keeps_its_label) - 1)[columns]
        first = keeps_its_label.sum()
        for kind in FUTURES:
            is_of_kind = self._is_of(kind)[columns]
            positions[is_of_kind] = first + np.arange(is_of_kind.sum())
            first += self._most_quoted(kind)
        return positions

    def column_maturities(self) -> list[float | int]:
        return [instrument.nominal_maturity for instrument in self.instruments]

    def quoted(self, as_of: int, discount: Curve | None) -> CurveQuotes:
        """One date's par rates, by maturity. `discount` is None if this is the discount curve."""
        rates = self.values[self.row(as_of)]
        is_quoted = ~np.isnan(rates)
        futures = self._futures(as_of)
        others = np.setdiff1d(np.flatnonzero(is_quoted), list(futures)).astype(np.int64)
        groups = self._dated_groups(others, as_of)
        starts = np.full(len(rates), as_of)
        ends = np.zeros(len(rates), np.int64)
        for columns, trades in groups:
            starts[columns] = trades.adjusted_start
            ends[columns] = trades.adjusted_maturity
        parts: list[tuple[Ints, _Implied]] = []  # some columns, and their rates
        if futures:
            parts.append((np.array(list(futures)), self._future_rates(futures, as_of).implied))
            ends[list(futures)] = [future.end for future in futures.values()]
        used, places = self.by_maturity(as_of, ends, is_quoted)
        misdated = np.flatnonzero((starts[used] < as_of) | (ends[used] <= starts[used]))
        if misdated.size:
            cause = f"it must start from {iso(as_of)} and end later"
            raise InputError(*(f"{places[quote]}: {cause}" for quote in misdated))
        if groups:
            parts.append((others, _par_rates_of(groups, others, as_of)))
        implied = partial(_in_order, parts, used)
        return CurveQuotes(
            columns=self._risk_positions(used),
            times=(ends[used] - as_of) / DAYS_PER_YEAR,
            values=rates[used],
            implied=self.local.applied(implied, as_of) if self.local else implied,
            interpolation=self.interpolation,
            places=places,
            discount=discount,
        )

    def unadjusted_futures(self, as_of: int) -> list[Future]:
        """Those quoted on a date with no convexity."""
        lines = self.lines[self.row(as_of)]
        futures = self._futures(as_of).items()
        return [one for column, one in futures if lines[column] in self.lines_without_convexity]

    def _futures(self, as_of: int) -> dict[int, Future]:
        """Those quoted on a date, by column."""
        columns = np.flatnonzero(~np.isnan(self.values[self.row(as_of)])).tolist()
        return {column: one for column in columns if (one := self.instruments[column].future)}

    def _future_rates(self, futures: dict[int, Future], as_of: int) -> FutureRates:
        rates = []
        problems = []
        for column, future in futures.items():
            try:
                rates.append(future.rate(as_of, self.fixings))
            except ValueError as error:
                problems.append(f"{self.place(as_of, column)}: {error}")
        if problems:
            raise InputError(*problems)
        return FutureRates.of(rates, as_of)

    def _dated_groups(self, columns: Ints, as_of: int) -> list[tuple[Ints, DatedTrades]]:
        """For each set of terms among these columns: those that have it, and their trades."""
        columns_by_terms: dict[Terms, list[int]] = {}
        for column in columns.tolist():
            columns_by_terms.setdefault(self.instruments[column].terms, []).append(column)
        groups = []
        for terms, own_columns in columns_by_terms.items():
            instruments = [self.instruments[column] for column in own_columns]
            points = [instrument.start_and_maturity(as_of) for instrument in instruments]
            starts, maturities = zip(*points, strict=True)
            trades = unit_trades(
                terms, DatesOrTenors.of(maturities), start=DatesOrTenors.of(starts)
            )
            spreads = np.array([instrument.spread for instrument in instruments])
            dated = with_dates(replace(trades, spread=spreads), terms, as_of)
            groups.append((np.array(own_columns), dated))
        return groups

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        return self.quoted(as_of, discount).solve()

    def content(self, as_of: int) -> object:
        """One date's quotes as plain values. Cubes store a digest of them."""
        if not self.has(as_of):
            return None
        quotes = zip(self.instruments, self.values[self.row(as_of)].tolist(), strict=True)
        rates = sorted(
            (instrument.full_name, rate) for instrument, rate in quotes if not np.isnan(rate)
        )
        past_days = [future.past_fixing_days(as_of) for future in self._futures(as_of).values()]
        if not any(map(len, past_days)):
            return rates
        return rates, self.fixings.on(np.unique(np.concatenate(past_days))).tolist()


def _in_order(
    parts: list[tuple[Ints, _Implied]], columns: Ints, projection: Curve, discount: Curve
) -> Floats:
    """The rates of `columns`, each of which is in one of the parts."""
    by_column = np.empty(columns.max() + 1)
    for own_columns, implied in parts:
        by_column[own_columns] = implied(projection, discount)
    return by_column[columns]


def _par_rates_of(groups: list[tuple[Ints, DatedTrades]], columns: Ints, as_of: int) -> _Implied:
    """Those of the increasing `columns`, which are all that the groups have."""
    fixed = []
    floating = []
    for own_columns, trades in groups:
        legs = swap_legs(trades) if trades.terms.product == SWAP else FRA.legs(trades)
        quote_of_trade = np.searchsorted(columns, own_columns)
        periods = [_periods(leg, trades, quote_of_trade, as_of) for leg in legs]
        fixed.append(periods[0])
        floating.append(periods[-1])  # an FRA's one leg serves as both
    return partial(_par_rates, concatenate(floating), concatenate(fixed))


def _periods(leg: CouponLeg, trades: DatedTrades, quote_of_trade: Ints, as_of: int) -> _Periods:
    # Discounting an FRA's settlement at its own rate has the par rate of paying at the end.
    pay = leg.schedule.end if isinstance(leg, FraLeg) else leg.pay
    return _Periods(
        quote=quote_of_trade[leg.trade],
        start=(leg.schedule.start - as_of) / DAYS_PER_YEAR,
        end=(leg.schedule.end - as_of) / DAYS_PER_YEAR,
        pay=(pay - as_of) / DAYS_PER_YEAR,
        accrual=leg.accrual,
        spread=trades.spread[leg.trade],
    )


def _par_rates(floating: _Periods, fixed: _Periods, projection: Curve, discount: Curve) -> Floats:
    """(quotes,) the value of each floating leg over the annuity of its fixed leg."""
    log_growth = projection.log_discount(floating.start) - projection.log_discount(floating.end)
    coupons = np.expm1(log_growth) + floating.spread * floating.accrual
    annuities = np.bincount(fixed.quote, fixed.accrual * discount.discount(fixed.pay))
    return np.bincount(floating.quote, coupons * discount.discount(floating.pay)) / annuities
