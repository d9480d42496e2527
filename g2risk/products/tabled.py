"""Trades whose flows stand in the job's `legs` and `cash_flows` tables, and options on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.indices import Index
from g2risk.products.leg_rows import FIXED_LEG, FLOATING_LEG, RowLeg
from g2risk.products.swaption import EXERCISE, SETTLEMENT
from g2risk.trades import features
from g2risk.trades.columns import EXPIRY, Column, TermColumn
from g2risk.trades.dated import DatedTrades, with_dates
from g2risk.trades.dated_values import rows_of
from g2risk.trades.dates import NO_DAY
from g2risk.trades.exercises import delivered, notice_dates
from g2risk.trades.floating_coupons import Coupons
from g2risk.trades.legs import (
    ExerciseLeg,
    FixedLeg,
    FloatingLeg,
    Leg,
    PaymentLeg,
    ResetLeg,
    UnderlyingLeg,
    reassigned,
)
from g2risk.trades.product import LONG_SHORT, Product
from g2risk.trades.resets import RESET
from g2risk.trades.standard_legs import premium_legs
from g2risk.trades.terms import Terms

# The reader adds these to a trade's terms: the `terms_code`s of its leg rows, and their indices.
LEG_TERMS: TermColumn[tuple[int, ...]] = TermColumn("leg_terms")
LEG_INDICES: TermColumn[tuple[Index, ...]] = TermColumn("leg_indices")

# What a leg under an option cannot have.
NOT_DELIVERABLE = (
    *features.OVERNIGHT_COLUMNS,
    features.COUPON_CAP,
    features.COUPON_FLOOR,
    features.IN_ARREARS,
    features.FIRST_FIXING,
    features.IN_ADVANCE,
    features.EXCHANGE_ONLY,
    RESET,
)


class CashFlows(Product):
    """The holder receives its signed rows of `cash_flows`."""

    sides = LONG_SHORT
    amortises = False
    accrues = False
    side_table = "cash_flows"

    def legs(self, trades: DatedTrades) -> list[Leg]:
        return [*_payments_by_currency(trades)]

    def last_date(self, trades: DatedTrades) -> Ints:
        payments = _payments(trades)
        return _latest(len(trades), payments.trade, payments.pay)


class Legs(Product):
    """The holder pays and receives its rows of `legs`, and any of `cash_flows`."""

    sides = LONG_SHORT
    optional: ClassVar[tuple[Column, ...]] = features.PREMIUM_COLUMNS
    accrues = False
    side_table = "legs"

    def legs(self, trades: DatedTrades) -> list[Leg]:
        return [*_legs_of_rows(trades), *_payments_by_currency(trades), *premium_legs(trades)]

    def last_date(self, trades: DatedTrades) -> Ints:
        payments = _payments(trades)
        last_date = _latest(len(trades), payments.trade, payments.pay)
        for rows in _leg_groups(trades):
            np.maximum.at(last_date, rows.owner, rows.legs.last_date)
        return last_date


@dataclass(frozen=True)
class _Exercises:
    """Each array is (exercises,), by trade and then by date."""

    trade: Ints
    date: Ints
    first_day: Ints  # it delivers the periods that start from then on
    fee: Floats  # which the holder pays on that day


class LegsOption(Legs):
    """On `expiry`, or on one of its rows of `exercises`, the holder may take those periods of its
    legs that start from then on."""

    optional = (EXPIRY, EXERCISE, SETTLEMENT, features.NOTICE, *features.PREMIUM_COLUMNS)

    def legs(self, trades: DatedTrades) -> list[Leg]:
        terms = trades.terms
        exercises = _exercises(trades)
        coupons = _delivered_coupons(trades, exercises)
        fee = PaymentLeg(
            currency=terms.currency,
            trade=np.arange(len(exercises.fee)),
            pay=exercises.first_day,
            amount=-exercises.fee,
        )
        underlying: tuple[UnderlyingLeg, ...] = (*coupons, fee.select(exercises.fee != 0))
        is_par_yield = terms[SETTLEMENT] == "par yield"
        annuity = None
        if is_par_yield:
            fixed = next(leg for leg in coupons if isinstance(leg, FixedLeg))
            underlying = (fixed, next(leg for leg in coupons if isinstance(leg, FloatingLeg)))
            annuity = replace(fixed, notional=abs(fixed.notional), rate=np.ones(len(fixed.rate)))
        right = ExerciseLeg(
            currency=terms.currency,
            trade=exercises.trade,
            date=exercises.date,
            sign=trades.sign[exercises.trade],
            trade_notional=trades.notional[exercises.trade],
            underlying=underlying,
            annuity=annuity,
            physical=terms[SETTLEMENT] == "physical",
            bermudan=terms[EXERCISE] == "bermudan",
            par_yield=is_par_yield,
        )
        return [right, *premium_legs(trades)]

    def check_legs(self, terms: Terms, of_legs: list[Terms]) -> None:
        """Raises ValueError if these legs cannot be the underlying."""
        for leg in of_legs:
            for column in NOT_DELIVERABLE:
                if column in leg:
                    raise ValueError(f"a leg under an option cannot have {column.name}")
            if leg.get(features.EXCHANGE) not in (None, "none"):
                raise ValueError("a leg under an option cannot exchange its notional")
        products = [leg.product for leg in of_legs]
        is_plain_swap = len(products) == 2 and set(products) == {FIXED_LEG, FLOATING_LEG}
        if terms[SETTLEMENT] == "par yield" and not is_plain_swap:
            raise ValueError("par yield settlement needs one fixed leg and one floating leg")

    def faults(self, trades: DatedTrades) -> Mapping[str, Bools]:
        exercises = _exercises(trades)
        counts = np.bincount(exercises.trade, minlength=len(trades))
        listed, _ = rows_of(trades.as_written.exercises.number, trades.as_written.number)
        has_rows = np.isin(np.arange(len(trades)), listed)
        has_expiry = ~trades.as_written.expiry.is_empty
        has_fee = np.bincount(exercises.trade, exercises.fee != 0, len(trades)) > 0
        is_european = trades.terms[EXERCISE] == "european"
        return {
            "expiry: give either this or rows in the job's exercises table": has_rows == has_expiry,
            "expiry: no period starts from then on": (counts == 0) & has_expiry & ~has_rows,
            "type: no period starts on or after any of its dates in the exercises table": (
                (counts == 0) & has_rows & ~has_expiry
            ),
            "exercise: it has several dates, so it must be bermudan": (counts > 1) & is_european,
            "settlement: par yield cannot have an exercise fee": (
                has_fee & (trades.terms[SETTLEMENT] == "par yield")
            ),
        }

    def cautions(self, trades: DatedTrades) -> Mapping[str, Bools]:
        exercises = _exercises(trades)
        misses_a_period = np.zeros(len(trades), bool)
        for leg in _legs_of_rows(trades.select(exercises.trade)):
            assert isinstance(leg, Coupons)
            day = exercises.first_day[leg.trade]
            is_missed = (leg.schedule.start < day) & (day <= leg.schedule.unadjusted_start)
            misses_a_period[exercises.trade[leg.trade[is_missed]]] = True
        is_due = (exercises.fee != 0) & (exercises.date == exercises.first_day)
        pays_today = exercises.trade[is_due & (exercises.date == trades.as_of)]
        listed, _ = rows_of(trades.as_written.exercises.number, trades.as_written.number)
        counts = [np.bincount(each, minlength=len(trades)) for each in (listed, exercises.trade)]
        return {
            "an exercise date of {ids} is after the last period's start, and so gives nothing": (
                counts[0] > counts[1]
            ),
            "an exercise of {ids} leaves out a period whose start is rolled back to before it; to "
            "include that period, give the rolled date": misses_a_period,
            "an exercise of {ids} has its fee due on the as-of date, and is taken as not used; if "
            "it was, enter the legs instead": np.isin(np.arange(len(trades)), pays_today),
        }

    def last_date(self, trades: DatedTrades) -> Ints:
        if trades.terms[SETTLEMENT] == "physical":
            return super().last_date(trades)
        exercises = _exercises(trades)
        return _latest(len(trades), exercises.trade, exercises.date)


@dataclass(frozen=True)
class _LegGroup:
    """Leg rows that share their terms. Each array is (rows,)."""

    owner: Ints  # position among the trades
    position: Ints
    legs: DatedTrades


def _leg_groups(trades: DatedTrades) -> Iterator[_LegGroup]:
    table = trades.as_written.leg_rows
    if table is None:  # it could not be read, and the job will be refused
        return
    owner, rows = rows_of(table.owner, trades.as_written.number)
    for code in trades.terms[LEG_TERMS]:
        chosen = table.legs.terms_code[rows] == code
        legs = table.legs.select(rows[chosen])
        legs = replace(legs, sign=legs.sign * trades.sign[owner[chosen]])
        dated = with_dates(legs, table.legs.distinct_terms[code], trades.as_of)
        yield _LegGroup(owner[chosen], table.position[rows[chosen]], dated)


def _legs_of_rows(trades: DatedTrades) -> Iterator[RowLeg]:
    for group in _leg_groups(trades):
        for leg in group.legs.terms.product.legs(group.legs):
            if isinstance(leg, ResetLeg):
                position = group.position[leg.trade]
                flows = tuple(replace(each, position=position[each.trade]) for each in leg.flows)
                yield replace(leg, trade=group.owner[leg.trade], flows=flows)
                continue
            assert isinstance(leg, Coupons | PaymentLeg)
            numbered = replace(leg, position=group.position[leg.trade])
            yield reassigned(numbered, group.owner[leg.trade])


def _payments_by_currency(trades: DatedTrades) -> Iterator[PaymentLeg]:
    """Those in the trades' own currency come first."""
    table = trades.as_written.payments
    _, rows = rows_of(table.number, trades.as_written.number)
    every = _payments(trades)
    for stated in ("", *table.other_currencies):
        payments = every.select(table.currency[rows] == stated)
        yield replace(payments, currency=stated or every.currency)


def _payments(trades: DatedTrades) -> PaymentLeg:
    """Whatever their own currency."""
    table = trades.as_written.payments
    trade, rows = rows_of(table.number, trades.as_written.number)
    return PaymentLeg(
        currency=trades.terms.currency,
        trade=trade,
        pay=table.date[rows],
        amount=trades.sign[trade] * table.value[rows],
        kind="payment",
    )


def _latest(count: int, trade: Ints, dates: Ints) -> Ints:
    latest = np.full(count, NO_DAY)
    np.maximum.at(latest, trade, dates)
    return latest


def _exercises(trades: DatedTrades) -> _Exercises:
    """Those that would deliver something."""
    table = trades.as_written.exercises
    listed, rows = rows_of(table.number, trades.as_written.number)
    single = np.flatnonzero(~trades.as_written.expiry.is_empty)
    trade = np.append(listed, single)
    first_day = np.append(table.date[rows], trades.expiry[single])
    fee = np.append(table.value[rows], np.zeros(len(single)))

    last_start = np.full(len(trades), NO_DAY)
    for leg in _legs_of_rows(trades):
        assert isinstance(leg, Coupons)
        np.maximum.at(last_start, leg.trade, leg.schedule.start)
    kept = np.argsort(trade, kind="stable")
    kept = kept[first_day[kept] <= last_start[trade[kept]]]
    date = notice_dates(trades.terms, first_day[kept], first_day[kept])
    return _Exercises(trade[kept], date, first_day[kept], fee[kept])


def _delivered_coupons(trades: DatedTrades, exercises: _Exercises) -> list[FixedLeg | FloatingLeg]:
    coupons: list[FixedLeg | FloatingLeg] = []
    for leg in _legs_of_rows(trades.select(exercises.trade).with_sign(1.0)):
        assert isinstance(leg, FixedLeg | FloatingLeg)
        coupons.append(delivered(leg, exercises.first_day, exercises.date))
    return coupons


PRODUCTS = (Legs("legs"), LegsOption("legs_option"), CashFlows("cash_flows"))
