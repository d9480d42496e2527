"""ORE's Swaption. An exercise takes the periods that start on or after its notice date."""

from bisect import bisect_left, bisect_right

import numpy as np

from g2risk.conventions.calendars import calendar_named
from g2risk.conventions.dates import Tenor
from g2risk.products.tabled import NOT_DELIVERABLE
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.ore.drafts import Draft, date_cell
from g2risk.readers.portfolio.ore.legs import OreLeg
from g2risk.readers.portfolio.ore.schedules import read_schedule
from g2risk.readers.portfolio.ore.swaps import read_premiums, write_legs, write_premium

_STYLES = {"European": "european", "Bermudan": "bermudan"}
_IS_CASH = {"Physical": False, "P": False, "Cash": True, "C": True}
_CASH_METHODS = {"ParYieldCurve": "par yield", "CollateralizedCashPrice": "cash"}
_PHYSICAL_METHODS = {"PhysicalOTC": "physical", "PhysicalCleared": "physical"}
_BERMUDAN_PAR_YIELD = (
    "Bermudan swaptions with par-yield settlement ({ids}) are valued as in ORE, as if they paid "
    "their swap's value"
)


def translate_swaption(data: Node, draft: Draft) -> None:
    legs = write_legs(data, draft)
    _check_underlying(data, legs, draft)
    for row in draft.rows_of("legs"):
        row.pop("forecast", None)  # on periods unlike its tenor, ORE's models too keep to the tenor
    option = data.required("OptionData")
    # The legs show who pays, and a swaption's value does not depend on the other two.
    option.pass_over("OptionType", "PayOffAtExpiry", "AutomaticExercise")
    style = values.choice(option.required("Style"), _STYLES)
    values.refuse_flag(option, "MidCouponExercise")
    draft.cells |= {"type": "legs_option", "side": values.side(option), "exercise": style}
    draft.cells["settlement"] = _settlement(option, style, draft)
    write_premium(read_premiums(option, draft), option, draft)
    _write_exercises(option, legs, draft)


def _check_underlying(data: Node, legs: list[OreLeg], draft: Draft) -> None:
    if draft.rows_of("cash_flows") or any("exchange" in row for row in draft.rows_of("legs")):
        raise Unsupported(data, "only coupons are supported under an option")
    if not draft.rows_of("legs"):
        raise Unsupported(data, "a trade with no cash flows is not supported")
    if len({leg.currency for leg in legs}) > 1:
        raise Unsupported(data, "an option on legs in several currencies is not supported")
    for leg in legs:
        for column in NOT_DELIVERABLE:
            if column.name in leg.cells or column.name in leg.series:
                cause = f"a leg with {column.name} is not supported under an option"
                raise Unsupported(leg.node, cause)


def _settlement(option: Node, style: str, draft: Draft) -> str:
    is_cash = values.choice(option.required("Settlement"), _IS_CASH)
    settlement = "par yield" if is_cash else "physical"
    if method := option.filled("SettlementMethod"):
        settlement = values.choice(method, _CASH_METHODS if is_cash else _PHYSICAL_METHODS)
    if settlement != "par yield":
        return settlement
    if style == "bermudan":
        draft.cautions.append(_BERMUDAN_PAR_YIELD)
        return "cash"
    if sorted("index" in row for row in draft.rows_of("legs")) != [False, True]:
        cause = "par yield is supported only on one fixed and one floating leg, with plain Rules"
        raise Unsupported(option.required("Settlement"), cause)
    return settlement


def _write_exercises(option: Node, legs: list[OreLeg], draft: Draft) -> None:
    days = _exercise_dates(option)
    if draft.cells["exercise"] == "european" and len(days) > 1:
        raise Fault(option, "a European option has one exercise date")
    notice_days = _advanced(option, "Notice", days, direction=-1)
    fees = _fees(option, days, legs)
    fee_days = _advanced(option, "ExerciseFeeSettlement", days, direction=1)
    if any(fees) and draft.cells["settlement"] == "par yield":
        raise Unsupported(option, "ExerciseFees are not supported with par-yield settlement")
    if any(fees) and fee_days != notice_days:
        draft.cells["notice"] = str(_notice(option, notice_days, fee_days, legs, draft))
    written = fee_days if "notice" in draft.cells else notice_days
    for day, fee in dict(zip(written, fees, strict=True)).items():
        draft.add("exercises", option, {"date": date_cell(day), "fee": repr(fee)})


def _exercise_dates(option: Node) -> list[int]:
    days = {values.date(node) for node in option.listed("ExerciseDates", "ExerciseDate")}
    schedule = option.find("ExerciseSchedule")
    if schedule and schedule.has_content:
        if days:
            raise Fault(schedule, "give either this or ExerciseDates")
        return read_schedule(schedule).dates
    if not days:
        raise Fault(option, "it needs ExerciseDates")
    return sorted(days)


def _advanced(option: Node, prefix: str, days: list[int], direction: int) -> list[int]:
    """By the Period, Calendar and Convention that have this prefix. Days are business days."""
    node = option.filled(f"{prefix}Period")
    period = values.period(node) if node else Tenor(0, "D")
    calendar = values.calendar(option, f"{prefix}Calendar")
    roll = values.roll(option, f"{prefix}Convention", "unadjusted")
    if node and period.years > 5:
        raise Unsupported(node, "more than five years are not supported")
    if period.unit == "D" and period.count:
        return calendar.advance(days, direction * period.count).tolist()
    return calendar.adjust(period.after(np.array(days), direction), roll).tolist()


def _fees(option: Node, days: list[int], legs: list[OreLeg]) -> list[float]:
    """What the holder pays on each exercise. They are listed as a leg's notionals are."""
    items = option.listed("ExerciseFees", "ExerciseFee")
    if not items:
        return [0.0] * len(days)
    kinds = [item.attribute("type") or "Absolute" for item in items]
    starts = [item.attribute("startDate") for item in items]
    if unknown := set(kinds) - {"Absolute", "Percentage"}:
        raise Unsupported(items[0], f"the type '{min(unknown)}' is not supported")
    if len(items) == 1 or not any(starts):
        chosen = [min(number, len(items) - 1) for number in range(len(days))]
    else:
        dated = zip(items[1:], starts[1:], strict=True)
        changes = [values.date(item, text) for item, text in dated]
        if starts[0] or changes != sorted(changes):
            raise Fault(items[0], "every fee but the first needs a startDate, in order")
        chosen = [bisect_right(changes, day) for day in days]
    amounts = [values.number(item) for item in items]
    return [
        amounts[item] * (_next_notional(legs, day) if kinds[item] == "Percentage" else 1.0)
        for item, day in zip(chosen, days, strict=True)
    ]


def _next_notional(legs: list[OreLeg], day: int) -> float:
    """Of the first period that starts from `day` on; the least, if the legs differ."""
    coupons = [
        (start, notional)
        for leg in legs
        for (start, _), notional in zip(
            leg.schedule.periods, leg.by_period("notional"), strict=True
        )
        if start >= day
    ]
    return min(coupons)[1] if coupons else 0.0


def _notice(
    option: Node, notice_days: list[int], fee_days: list[int], legs: list[OreLeg], draft: Draft
) -> Tenor:
    """Our fee is paid on the day from which periods are delivered, and `notice` counts back from
    that on the legs' calendar. This is the notice that gives ORE's dates and periods."""
    starts = sorted(start for leg in legs for start, _ in leg.schedule.periods)
    pairs = zip(notice_days, fee_days, strict=True)
    has_same_periods = all(bisect_left(starts, a) == bisect_left(starts, b) for a, b in pairs)
    names = {row["calendar"] for row in draft.rows_of("legs")}
    if has_same_periods and len(names) == 1 and notice_days[0] < fee_days[0]:
        calendar = calendar_named(names.pop())
        candidates = [
            Tenor(int(calendar.count(notice_days[0], fee_days[0])), "B"),
            Tenor(fee_days[0] - notice_days[0], "D"),
            Tenor(round((fee_days[0] - notice_days[0]) / 30), "M"),
        ]
        for tenor in candidates:
            if calendar.preceding(calendar.add(fee_days, tenor, -1)).tolist() == notice_days:
                return tenor
    raise Unsupported(option, "ExerciseFees are not supported with these notice and payment dates")
