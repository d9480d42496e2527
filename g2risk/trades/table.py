"""Trades as a table of arrays, so that nothing need loop over them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.trades.columns import Column
from g2risk.trades.coupon_formulas import CouponFormulas
from g2risk.trades.dated_values import DatedValues, Payments
from g2risk.trades.dates import NO_DAY, DatesOrTenors
from g2risk.trades.terms import Terms


@dataclass(frozen=True)
class Trades:
    """Rows of a portfolio, as they were written. Each array is (trades,).

    No as-of date has been applied: a date may still be a tenor, and a rate may be `par`.
    """

    distinct_terms: tuple[Terms, ...]
    amortisation: DatedValues  # the changes of notional
    coupon_formulas: CouponFormulas
    number: Ints  # position in the whole portfolio
    line: Ints  # row of the file
    id: NDArray[np.object_]
    book: Ints  # position among the portfolio's books
    netting_set: Ints  # and among its netting sets
    terms_code: Ints  # position in `distinct_terms`
    sign: Floats  # +1 or -1, from the row's side; see `Product.sides`
    notional: Floats  # positive
    rate: Floats  # a decimal; NaN for `par`
    spread: Floats  # a decimal
    start: DatesOrTenors  # tenors count from spot
    maturity: DatesOrTenors  # from the start
    expiry: DatesOrTenors  # from the trade date
    trade_date: Ints  # NO_DAY if the trade is done afresh on each as-of date
    by_column: Mapping[str, Floats | Ints]  # the NumberColumns and DateColumns that the file has
    steps: Mapping[str, DatedValues] = field(default_factory=dict)  # of `rate` and the like
    payments: Payments = field(default_factory=Payments.none)  # from `cash_flows`
    exercises: DatedValues = field(default_factory=DatedValues.none)  # dates, with their fees
    leg_rows: "LegRows | None" = None

    def __len__(self) -> int:
        return len(self.number)

    def select(self, rows: Ints | Bools | slice) -> "Trades":
        return replace(
            take(self, rows),
            start=take(self.start, rows),
            maturity=take(self.maturity, rows),
            expiry=take(self.expiry, rows),
            by_column={name: numbers[rows] for name, numbers in self.by_column.items()},
        )

    def batch(self, rows: slice | Bools) -> "Trades":
        """Some trades with no other trade's rows in the side tables, to send to a worker."""
        batch = self.select(rows)
        own_bands = np.isin(self.coupon_formulas.number, batch.number)
        return replace(
            batch,
            amortisation=self.amortisation.only(batch.number),
            coupon_formulas=take(self.coupon_formulas, own_bands),
            steps={name: steps.only(batch.number) for name, steps in self.steps.items()},
            payments=self.payments.only(batch.number),
            exercises=self.exercises.only(batch.number),
            leg_rows=self.leg_rows and self.leg_rows.only(batch.number),
        )

    def by_terms(self) -> Iterator[tuple[Terms, Ints]]:
        """Each set of terms in use, with the positions of its trades."""
        for code in np.unique(self.terms_code):
            yield self.distinct_terms[code], np.flatnonzero(self.terms_code == code)

    def in_currency(self, currency: str, old: str = UNSTATED_CURRENCY) -> "Trades":
        """With the trades and legs that are in the currency `old` taken to be in `currency`."""
        relabelled = tuple(
            replace(terms, currency=currency) if terms.currency == old else terms
            for terms in self.distinct_terms
        )
        leg_rows = self.leg_rows
        if leg_rows:
            leg_rows = replace(leg_rows, legs=leg_rows.legs.in_currency(currency, old))
        return replace(self, distinct_terms=relabelled, leg_rows=leg_rows)

    @property
    def currencies(self) -> NDArray[np.str_]:
        """That of each trade's notional. Its legs and payments may have others."""
        return np.array([terms.currency for terms in self.distinct_terms], str)[self.terms_code]

    def have(self, column: Column) -> Bools:
        """Which trades have a value in this column of the terms."""
        by_terms = np.array([column in terms for terms in self.distinct_terms], bool)
        return by_terms[self.terms_code]

    @property
    def is_at_par(self) -> Bools:
        return np.isnan(self.rate)

    @property
    def has_rolling_dates(self) -> Bools:
        """Which trades have dates that follow the as-of date."""
        expiry_is_tenor = ~self.expiry.is_empty & ~self.expiry.is_date
        return (~self.start.is_date | expiry_is_tenor) & (self.trade_date == NO_DAY)


@dataclass(frozen=True)
class LegRows:
    """The job's `legs` table, in order of trade. Each row is held as a trade of its own."""

    file: str
    owner: Ints  # the `Trades.number` of the trade that it is a leg of
    position: Ints  # which of that trade's legs it is or belongs to, from 0
    legs: Trades

    def only(self, numbers: Ints) -> "LegRows":
        """Those of some trades."""
        rows = np.isin(self.owner, numbers)
        return replace(take(self, rows), legs=self.legs.batch(rows))


def unit_trades(
    terms: Terms,
    maturity: DatesOrTenors,
    *,
    start: DatesOrTenors | None = None,
    expiry: DatesOrTenors | None = None,
    rate: Floats | None = None,
) -> Trades:
    """The instruments behind market quotes: long, of notional 1, and by default spot-starting at
    par."""
    count = len(maturity.date)
    numbers = np.arange(count)
    first = np.zeros(count, np.int64)
    empty = DatesOrTenors.empty(count)
    return Trades(
        distinct_terms=(terms,),
        amortisation=DatedValues.none(),
        coupon_formulas=CouponFormulas.none(),
        number=numbers,
        line=numbers,
        id=numbers.astype(object),
        book=first,
        netting_set=first,
        terms_code=first,
        sign=np.ones(count),
        notional=np.ones(count),
        rate=np.full(count, np.nan) if rate is None else rate,
        spread=np.zeros(count),
        start=start or empty,
        maturity=maturity,
        expiry=expiry or empty,
        trade_date=np.full(count, NO_DAY),
        by_column={},
    )
