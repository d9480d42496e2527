"""Credit default swaps and defaultable bonds, as flows that depend on a name's survival."""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.calendars import NO_HOLIDAYS, WEEKENDS
from g2risk.conventions.dates import Tenor, add_months, month_of, month_start
from g2risk.conventions.schedules import DateRules, Schedule, make_schedule
from g2risk.instruments import linear
from g2risk.instruments.holdings import RiskyFlows
from g2risk.instruments.ledger import Payments
from g2risk.instruments.linear import Dated
from g2risk.instruments.trades import NO_DAY, Issuer

_QUARTER = Tenor(3, "M")
_UNADJUSTED = DateRules(NO_HOLIDAYS, "unadjusted", forward=True)
_SETTLEMENT_DAYS = 3


@dataclass(frozen=True)
class Risky:
    """Flows, and the trade that holds each."""

    row: Ints
    amount: Floats
    flows: RiskyFlows


def _issuer(dated: Dated) -> Issuer:
    assert dated.terms.issuer is not None
    return dated.terms.issuer


def _if_alive(dated: Dated, leg: Payments, until: Ints, loss: float = 1.0) -> Risky:
    ones, never = np.ones(len(until)), np.zeros(len(until), bool)
    name = np.full(len(until), _issuer(dated).code)
    return Risky(leg.row, leg.amount, RiskyFlows(name, never, until, until, leg.pay, loss * ones))


def _on_default(
    dated: Dated,
    row: Ints,
    start: Ints,
    end: Ints,
    amount: Floats,
    accrued_from: Ints | None = None,
) -> Risky:
    name, always = np.full(len(row), _issuer(dated).code), np.ones(len(row), bool)
    since = np.full(len(row), NO_DAY) if accrued_from is None else accrued_from
    return Risky(row, amount, RiskyFlows(name, always, start, end, since, np.ones(len(row))))


def _twentieth_until(days: Ints) -> Ints:
    """The last 20th of March, June, September or December, up to each day."""
    month = month_of(days - 19)
    return month_start(month - (month + 1) % 3) + 19


def _standard_periods(dated: Dated) -> tuple[Schedule, Ints, Bools]:
    """ISDA's standard contract: accrual from the last coupon date, to a maturity that rolls every
    March and September. Returns the coupons, their payment days, and which is each trade's last."""
    roll = _twentieth_until(dated.start)
    by_tenor = add_months(roll, dated.trades.maturity[:, 1] + 3 * (month_of(roll) % 6 == 2))
    maturity = np.where(dated.trades.maturity[:, 1] > 0, by_tenor, dated.maturity)
    first = np.where(WEEKENDS.advance(roll, 0) > dated.start, add_months(roll, -3), roll)
    plain = make_schedule(first, maturity, _QUARTER, _UNADJUSTED)
    is_last, pay = np.diff(plain.trade, append=-1) != 0, WEEKENDS.advance(plain.end, 0)
    start, end = WEEKENDS.advance(plain.start, 0), np.where(is_last, plain.end, pay)
    return (
        Schedule(_QUARTER, plain.trade, start, end, plain.start, plain.regular_days),
        pay,
        is_last,
    )


def cds(dated: Dated) -> list[Risky | Payments]:
    """The buyer pays the spread, ACT/360, and what has accrued at default."""
    issuer, trades = _issuer(dated), dated.trades
    if issuer.standard:
        coupons, pay, is_last = _standard_periods(dated)
    else:
        coupons = make_schedule(dated.start, dated.maturity, _QUARTER, _UNADJUSTED)
        pay, is_last = coupons.end, np.zeros(len(coupons.end), bool)
    row, notional = coupons.trade, trades.notionals(coupons)
    daily, covered_from = (
        notional * trades.rate[row] / 360,
        np.maximum(coupons.start, dated.start[row]),
    )
    legs: list[Risky | Payments] = [
        _if_alive(
            dated, Payments(row, pay, -daily * (coupons.end - coupons.start + is_last)), coupons.end
        ),
        _on_default(dated, row, covered_from, coupons.end, notional * (1 - issuer.recovery)),
        _on_default(dated, row, covered_from, coupons.end, -daily, coupons.start),
    ]
    if issuer.standard:  # the first coupon is paid in full, and its past days are refunded
        first = np.diff(row, prepend=-1) != 0
        refund = daily[first] * (dated.start + 1 - coupons.start[first])
        legs.append(Payments(row[first], WEEKENDS.advance(dated.start, _SETTLEMENT_DAYS), refund))
    return legs


def defaultable(dated: Dated) -> list[Risky]:
    """A bond or a zero with an issuer. Recovery of face is paid at default, on the principal
    then outstanding and not on coupons."""
    issuer, rule = _issuer(dated), dated.terms.recovery
    (promised,) = linear.bond(dated) if dated.terms.kind == "bond" else linear.zero(dated)
    assert isinstance(promised, Payments)
    legs = [
        _if_alive(dated, promised, promised.pay, 1 - issuer.recovery if rule == "market" else 1.0)
    ]
    if rule == "face":
        start = np.minimum(dated.start, dated.maturity - 1)
        quarters = make_schedule(
            start, dated.maturity, _QUARTER, DateRules(NO_HOLIDAYS, "unadjusted")
        )
        face = issuer.recovery * dated.trades.notionals(quarters)
        legs.append(_on_default(dated, quarters.trade, quarters.start, quarters.end, face))
    return legs
