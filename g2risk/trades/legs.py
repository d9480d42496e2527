"""The legs that a product can be made of. Every group of the cube can value each of them.

One leg object serves many trades at once. Its arrays have an entry per period or per payment, and
`trade` says whose each is, by position among the trades that the product was given. Dates are days
since 1970, rates are decimals, and amounts are in the leg's currency, positive when received.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar, cast

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.conventions.day_counts import year_fraction
from g2risk.conventions.indices import Index
from g2risk.conventions.schedules import Schedule
from g2risk.trades.columns import Issuer


@dataclass(frozen=True, kw_only=True)
class PaymentLeg:
    """Known amounts on known dates, such as principal or a fee. Each array is (payments,)."""

    currency: str
    trade: Ints
    pay: Ints
    amount: Floats
    kind: str = "principal"  # as `g2risk flows` shows it, like `position`
    position: Ints | int = 0  # which of its trade's legs it is or belongs to

    def select(self, payments: Bools) -> Self:
        return take(self, payments)


@dataclass(frozen=True, kw_only=True)
class CouponLeg:
    """What all legs with accrual periods have. Each array is (periods,)."""

    currency: str
    schedule: Schedule
    pay: Ints
    notional: Floats  # signed
    day_count: str
    position: Ints | int = 0  # which of its trade's legs it is or belongs to

    @property
    def trade(self) -> Ints:
        return self.schedule.trade

    @cached_property
    def accrual(self) -> Floats:
        """Each period's length in years, on the leg's day count."""
        return self.schedule.accruals(self.day_count)

    def select(self, periods: Bools | Ints) -> Self:
        return replace(take(self, periods), schedule=take(self.schedule, periods))

    def paid(self) -> Self:
        """The same leg, from the other side."""
        return replace(self, notional=-self.notional)


@dataclass(frozen=True, kw_only=True)
class FixedLeg(CouponLeg):
    """Pays notional x accrual x rate."""

    rate: Floats
    fixing: Ints | None = None  # if these are floating coupons whose rate the row gives
    is_forgone: Bools | None = None  # the bond is ex-dividend, so the coupon is another's

    @property
    def amount(self) -> Floats:
        amount = self.notional * (self.rate * self.accrual)
        return amount if self.is_forgone is None else np.where(self.is_forgone, 0.0, amount)


@dataclass(frozen=True, kw_only=True)
class IndexLeg(CouponLeg):
    """Coupons that depend on L, an index's rate from `rate_start` to `rate_end`. Those are usually
    the accrual dates. A term rate is set on the day `fixing`; an overnight rate starts then."""

    index: Index
    fixing: Ints
    rate_start: Ints
    rate_end: Ints

    @property
    def index_accrual(self) -> Floats:
        """The years over which L is quoted, on the index's own day count."""
        return year_fraction(self.index.day_count, self.rate_start, self.rate_end)


@dataclass(frozen=True, kw_only=True)
class FloatingLeg(IndexLeg):
    """Pays notional x accrual x (gearing x L + spread)."""

    spread: Floats
    gearing: Floats | float = 1.0


@dataclass(frozen=True, kw_only=True)
class FraLeg(IndexLeg):
    """Pays a term rate L less a fixed rate at the period's start, discounted at L:
    notional x (tau L - accrual x rate) / (1 + tau L), where tau is on the index's day count."""

    rate: Floats
    stretch: Floats | None = None  # tau over `index_accrual`, if L is quoted for another period


@dataclass(frozen=True, kw_only=True)
class OptionletLeg(IndexLeg):
    """Caplets, floorlets and digitals on the index's rate L over each period. In the money, one
    pays notional x accrual x (slope x |L - strike| + jump), and otherwise nothing."""

    strike: Floats
    omega: Floats  # +1 is in the money above the strike, as a caplet is, and -1 below it
    slope: Floats
    jump: Floats
    inclusive: Bools  # whether a fixing exactly at the strike is in the money
    trade_notional: Floats  # positive; the pricing tolerance is a share of it


UnderlyingLeg = PaymentLeg | FixedLeg | FloatingLeg


@dataclass(frozen=True, kw_only=True)
class ExerciseLeg:
    """For each trade, the right to take some legs, once, on one of its exercise dates.

    The arrays are (exercises,), by trade and then by date, and every trade has at least one. In
    the `underlying` legs and the `annuity`, `trade` is the exercise that delivers the flow.
    """

    currency: str
    trade: Ints
    date: Ints
    sign: Floats  # +1 if the trade holds the right, and -1 if it has sold it
    trade_notional: Floats  # positive; the pricing tolerance is a share of it
    underlying: tuple[UnderlyingLeg, ...]  # from the holder's side; nothing fixes before `date`
    annuity: FixedLeg | None = None  # if the underlying is a swap: its fixed leg at a rate of 1
    physical: bool  # the holder keeps the underlying; otherwise its value is paid at exercise
    bermudan: bool = False  # whether a trade may have several exercises
    par_yield: bool = False  # a swap's value is paid on the annuity at its own par rate
    lapses: bool = False  # a trade that is still there after its last exercise was not exercised


@dataclass(frozen=True, kw_only=True)
class SurvivalLeg:
    """Promised payments, each of which is made in full only if the issuer survives."""

    promised: PaymentLeg | FixedLeg
    issuer: Issuer
    survival_date: Ints  # (payments,) the issuer must be alive until then
    loss: float = 1.0  # the share of their value that a default takes

    @property
    def currency(self) -> str:
        return self.promised.currency

    @property
    def trade(self) -> Ints:
        return self.promised.trade


@dataclass(frozen=True, kw_only=True)
class DefaultLeg:
    """Payments at the issuer's default, if it falls in a period. Each array is (periods,).

    Periods should be a quarter at most, since a default is valued at its period's middle.
    """

    currency: str
    issuer: Issuer
    trade: Ints
    start: Ints
    end: Ints
    amount: Floats
    accrual_start: Ints | None = None  # if given, `amount` is paid for each day since


@dataclass(frozen=True, kw_only=True)
class SpreadLeg:
    """Flows that are discounted at a constant spread over the curve, as a bond's price implies."""

    flows: PaymentLeg | FixedLeg | SurvivalLeg | DefaultLeg
    spread: Floats  # (trades,) continuously compounded, ACT/365F
    lapses: Ints | None = None  # (payments,) from then on each is worth 0, and it is never paid

    @property
    def currency(self) -> str:
        return self.flows.currency


@dataclass(frozen=True, kw_only=True)
class FxOptionLeg:
    """European options on another currency. Each array is (options,). On its expiry, one pays
    notional x max(omega x (X - strike), 0), where X is that currency's price in the leg's own."""

    currency: str
    other_currency: str
    trade: Ints
    expiry: Ints
    notional: Floats  # signed, in the other currency
    strike: Floats
    omega: Floats  # +1 for a call on the other currency, and -1 for a put


@dataclass(frozen=True, kw_only=True)
class ResetLeg:
    """Flows whose notional is constant in another currency. Each array is (resets,).

    On its `fixing` a reset takes that currency's forward price for its `delivery`, and its flows
    are paid times that. In `flows`, `trade` is the reset and amounts are in the other currency.
    """

    currency: str
    other_currency: str
    trade: Ints
    fixing: Ints  # no later than any of its flows is paid
    delivery: Ints  # no earlier than the fixing
    flows: tuple[UnderlyingLeg, ...]


FxLeg = FxOptionLeg | ResetLeg
Leg = (
    UnderlyingLeg
    | FraLeg
    | OptionletLeg
    | ExerciseLeg
    | SurvivalLeg
    | DefaultLeg
    | SpreadLeg
    | FxLeg
)
OptionLeg = OptionletLeg | ExerciseLeg

_Simple = TypeVar("_Simple", bound=PaymentLeg | CouponLeg)


def reassigned(leg: _Simple, trade: Ints) -> _Simple:
    """The same flows as those of other trades, given for each flow."""
    if isinstance(leg, CouponLeg):
        return cast(_Simple, replace(leg, schedule=replace(leg.schedule, trade=trade)))
    return cast(_Simple, replace(leg, trade=trade))
