"""Swaps, FRAs and bonds as cash flows.

Each builder takes trades with the same terms and their unadjusted dates, and returns entries whose
`row` is the position among those trades. Amounts are signed from the holder's side.
"""

from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Ints, take
from g2risk.conventions.dates import Tenor
from g2risk.conventions.day_counts import year_fraction
from g2risk.conventions.indices import Index
from g2risk.conventions.schedules import Schedule, make_schedule
from g2risk.instruments.ledger import Floating, Payments, Periods
from g2risk.instruments.trades import Terms, Trades

Flows = list[Payments | Floating]


@dataclass(frozen=True)
class Dated:
    """Trades that share their terms, with dates resolved."""

    terms: Terms
    trades: Trades
    start: Ints
    maturity: Ints
    expiry: Ints  # where the trade has one
    indices: tuple[Index, ...]  # the job's
    accruing_from: Ints | None = None  # earlier periods are left out

    @property
    def index(self) -> Index:
        assert self.terms.index is not None
        return self.terms.index

    def fixed_schedule(self) -> Schedule:
        return self._schedule(self.terms.fixed_frequency)

    def floating_schedule(self) -> Schedule:
        return self._schedule(self.index.frequency)

    def _schedule(self, frequency: Tenor) -> Schedule:
        coupons = make_schedule(self.start, self.maturity, frequency, self.terms.rules)
        if self.accruing_from is None:
            return coupons
        return take(coupons, coupons.start >= self.accruing_from[coupons.trade])

    def periods(self, start: Ints, end: Ints, pay: Ints, power: int = 1) -> Periods:
        code = np.full(len(pay), self.indices.index(self.index))
        return Periods(
            self.index.fixing_day(start), start, end, pay, np.full(len(pay), power), code
        )


def fixed_leg(dated: Dated, coupons: Schedule, direction: int) -> Payments:
    interest = dated.trades.rate[coupons.trade] * coupons.accruals(dated.terms.fixed_day_count)
    amount = direction * dated.trades.notionals(coupons) * interest
    return Payments(coupons.trade, dated.terms.payment_days(coupons.end), amount)


def floating_leg(dated: Dated) -> Flows:
    """Receives the index plus the spread. The spread does not compound."""
    coupons = dated.floating_schedule()
    notional, pay = dated.trades.notionals(coupons), dated.terms.payment_days(coupons.end)
    margin = dated.trades.spread[coupons.trade] * coupons.accruals(dated.index.day_count)
    return [
        Floating(coupons.trade, notional, dated.periods(coupons.start, coupons.end, pay)),
        Payments(coupons.trade, pay, notional * (margin - 1)),
    ]


def swap(dated: Dated) -> Flows:
    return [fixed_leg(dated, dated.fixed_schedule(), -1), *floating_leg(dated)]


def fra(dated: Dated) -> Flows:
    """Settles at its start for N tau (L - K) / (1 + tau L), which is N - N (1 + tau K) / growth."""
    trades, rows = dated.trades, np.arange(len(dated.trades))
    start, end = dated.terms.rules.adjust(dated.start), dated.terms.rules.adjust(dated.maturity)
    notional, pay = trades.sign * trades.notional, dated.terms.payment_days(start)
    strike = 1 + trades.rate * year_fraction(dated.terms.fixed_day_count, start, end)
    return [
        Payments(rows, pay, notional),
        Floating(rows, -notional * strike, dated.periods(start, end, pay, power=-1)),
    ]


def bond(dated: Dated) -> Flows:
    """Coupons, and principal whenever the notional falls."""
    coupons = dated.fixed_schedule()
    interest, notional = fixed_leg(dated, coupons, 1), dated.trades.notionals(coupons)
    continues = np.append(coupons.trade[1:] == coupons.trade[:-1], False)
    repaid = notional - np.where(continues, np.roll(notional, -1), 0)
    return [replace(interest, amount=interest.amount + repaid)]


def zero(dated: Dated) -> Flows:
    pay = dated.terms.payment_days(dated.terms.rules.adjust(dated.maturity))
    return [Payments(np.arange(len(pay)), pay, dated.trades.sign * dated.trades.notional)]
