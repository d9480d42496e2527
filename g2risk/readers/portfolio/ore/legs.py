"""ORE's LegData with coupons, as one object; `leg_rows.py` writes it in our tables."""

from dataclasses import dataclass, field, replace

import numpy as np

from g2risk.conventions.calendars import NO_HOLIDAYS, Calendar
from g2risk.conventions.day_counts import ICMA, year_fraction
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.ore.drafts import Cells, Draft
from g2risk.readers.portfolio.ore.schedules import OreSchedule, read_schedule
from g2risk.readers.portfolio.ore.series import Series, amortised, for_each_period, read_series


@dataclass(frozen=True)
class Payments:
    """When amounts are paid: `lag` business days after they are due, or else rolled."""

    calendar: Calendar
    roll: str
    lag: int = 0

    def dates(self, due: list[int]) -> list[int]:
        if self.lag:
            return self.calendar.advance(due, self.lag).tolist()
        return self.calendar.adjust(np.array(due, np.int64), self.roll).tolist()


@dataclass(frozen=True)
class Exchanges:
    """Which of the notional changes hands."""

    initial: bool
    amortising: bool
    final: bool
    payments: Payments


@dataclass(frozen=True)
class Reset:
    """Of a leg with an FXReset, whose rows also have its exchanges."""

    cells: Cells  # that each of its rows has
    has_first_notional: bool
    initial: bool  # whether the first period's notional is exchanged
    final: bool


@dataclass(frozen=True)
class OreLeg:
    node: Node
    currency: str
    sign: float  # +1 if it is received
    schedule: OreSchedule
    day_count: str
    payments: Payments
    series: dict[str, Series]  # by our column: the notional, and the rate or the spread and so on
    exchanges: Exchanges | None
    cells: Cells = field(default_factory=dict)  # its other terms, in our words
    known_rates: dict[int, float] = field(default_factory=dict)  # of floating coupons, by period
    accrues_from_start: bool = False  # every coupon does, as on a zero-coupon leg
    reset: Reset | None = None

    def by_period(self, column: str) -> Series:
        return for_each_period(self.series[column], len(self.schedule.periods))


def sign_of(node: Node) -> float:
    """ORE takes a leg that does not say to be paid."""
    return -1.0 if values.flag(node, "Payer", True) else 1.0


def read_leg(node: Node, draft: Draft, pays_on: Calendar | None = None) -> OreLeg:
    """What every leg with coupons has. It pays on the calendar `pays_on`, or else on that of its
    schedule, unless it names another. Its notionals are not yet amortised."""
    currency = draft.take_currency(node.required("Currency"))
    values.refuse_flag(node, "StrictNotionalDates")
    if indexings := node.find("Indexings"):
        values.refuse_flag(indexings, "FromAssetLeg")
        indexings.refuse_unread()
    schedule = read_schedule(node.required("ScheduleData"))
    payments = Payments(
        calendar=values.calendar(node, "PaymentCalendar", pays_on or schedule.calendar),
        roll=values.roll(node, "PaymentConvention"),
        lag=values.business_days(node, "PaymentLag") or 0,
    )
    notionals = read_series(node.listed("Notionals", "Notional"), schedule)
    if not notionals and any(each.tag == "FXReset" for each in node.required("Notionals").children):
        notionals = [1.0]  # a stand-in, since even the first resets
    if not notionals:
        node.required("Notionals").refuse_unread()
        raise Fault(node.required("Notionals"), "it needs Notional")
    return OreLeg(
        node=node,
        currency=currency,
        sign=sign_of(node),
        schedule=schedule,
        day_count=values.choice(node.required("DayCounter"), values.DAY_COUNTS),
        payments=payments,
        series={"notional": notionals},
        exchanges=_exchanges(node, payments),
    )


def _exchanges(leg: Node, of_coupons: Payments) -> Exchanges | None:
    payments = exchange_payments(leg, of_coupons)
    node = leg.required("Notionals").find("Exchanges")
    if node is None:
        return None
    initial = values.flag(node, "NotionalInitialExchange", True)
    final = values.flag(node, "NotionalFinalExchange", True)
    amortising_tag = "NotionalAmortizingExchange"
    amortising = values.flag(node, amortising_tag, node.find(amortising_tag) is not None)
    if not (initial or amortising or final):
        return None
    return Exchanges(initial, amortising, final, payments)


def exchange_payments(leg: Node, of_coupons: Payments) -> Payments:
    calendar = values.calendar(leg, "PaymentCalendar", NO_HOLIDAYS)
    return Payments(calendar, of_coupons.roll, values.business_days(leg, "NotionalPaymentLag") or 0)


def read_fixed_leg(node: Node, draft: Draft) -> OreLeg:
    leg = read_leg(node, draft)
    rates = _rates(node.required("FixedLegData"), leg)
    last_day_count = node.filled("LastPeriodDayCounter")
    if last_day_count and values.DAY_COUNTS.get(last_day_count.text) != leg.day_count:
        raise Unsupported(last_day_count, "one that differs from the DayCounter is not supported")
    interest = None
    if node.find("Amortizations"):
        accruals = _accruals(leg, leg.schedule.periods)
        interest = (accruals * for_each_period(rates, len(accruals))).tolist()
    notionals = amortised(node, leg.series["notional"], leg.schedule, interest)
    return replace(leg, series={"notional": notionals, "rate": rates})


def read_zero_coupon_leg(node: Node, draft: Draft) -> OreLeg:
    """On each date ORE pays all that has compounded since the start. That becomes a simple rate."""
    leg = read_leg(node, draft)
    if leg.exchanges:
        raise Unsupported(node, "Exchanges are not supported on a zero-coupon leg")
    if leg.day_count == ICMA:
        raise Unsupported(node.required("DayCounter"), "ICMA is not supported on a zero-coupon leg")
    data = node.required("ZeroCouponFixedLegData")
    periods = leg.schedule.periods
    rates = np.array(for_each_period(_rates(data, leg), len(periods)))
    if rates.min() <= -1 or rates.max() > 10:
        raise Fault(data.required("Rates"), "a rate is not between -100% and 1,000%")
    accruals = _accruals(leg, periods)
    method = data.filled("Compounding")
    if method and values.choice(method, {"Simple": True, "Compounded": False}):
        growth = np.array([np.prod(1 + rate * accruals[: n + 1]) for n, rate in enumerate(rates)])
    else:
        growth = (1 + rates) ** np.cumsum(accruals)
    years = _accruals(leg, [(periods[0][0], end) for _, end in periods])
    if not years.all():
        raise Fault(leg.schedule.node, "it has a period of no length")
    cells = {} if values.flag(data, "SubtractNotional", True) else {"exchange": "final"}
    series = {**leg.series, "rate": ((growth - 1) / years).tolist()}
    return replace(leg, series=series, cells=cells, accrues_from_start=True)


def _rates(data: Node, leg: OreLeg) -> Series:
    rates = read_series(data.listed("Rates", "Rate"), leg.schedule)
    if not rates:
        raise Fault(data, "it needs Rates")
    return rates


def _accruals(leg: OreLeg, periods: list[tuple[int, int]]) -> np.ndarray:
    """(periods,) in years. With no regular period to go by, ICMA counts whole months in ORE."""
    start, end = np.array(periods).T
    if leg.day_count == ICMA:
        months = np.round(12 * (end - start) / 365)
        return np.where(months > 0, months / 12, (end - start) / 365)
    return year_fraction(leg.day_count, start, end)
