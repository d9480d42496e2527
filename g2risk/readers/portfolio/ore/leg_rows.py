"""Write a leg in our tables: as one row with its changes if our date rules can lay its periods, and
otherwise as a row for each period."""

from itertools import pairwise

from g2risk.conventions.calendars import NO_HOLIDAYS, Calendar
from g2risk.conventions.dates import month_end, month_of
from g2risk.conventions.day_counts import ICMA
from g2risk.readers.portfolio.ore.document import Unsupported
from g2risk.readers.portfolio.ore.drafts import Cells, Draft, calendar_cell, date_cell, number_cell
from g2risk.readers.portfolio.ore.legs import OreLeg, Payments
from g2risk.readers.portfolio.ore.series import Series, for_each_period

_ONE_PERIOD = {"frequency": "once", "roll": "unadjusted", "end_of_month": "false"}
# By whether the initial and the final notional change hands.
_EXCHANGES = {
    (False, False): "none",
    (True, False): "initial",
    (False, True): "final",
    (True, True): "both",
}
EXCHANGE_ALONE = _ONE_PERIOD | {"exchange_only": "true", "rate": "0%", "day_count": "ACT/365F"}
_ROUNDING = 1e-12  # of the largest notional; what amortisation leaves below this is 0


def write_leg(leg: OreLeg, name: str, draft: Draft) -> None:
    sign, series = positive_series(leg)
    if not any(series["notional"]):
        return
    common = {
        "leg": name,
        "currency": leg.currency,
        "direction": "receive" if sign > 0 else "pay",
        "day_count": leg.day_count,
        **payment_cells(leg.payments, leg.schedule.calendar),
    }
    dates = date_cells(leg)
    if dates is None:
        _write_periods(leg, series, common, draft)
        return
    numbers = first_numbers(series)
    draft.add("legs", leg.node, common | dates | leg.cells | numbers | _reset_cells(leg))
    write_changes(leg, series, name, draft)


def positive_series(leg: OreLeg) -> tuple[float, dict[str, Series]]:
    """The leg's sign and numbers, turned round if its notionals are negative."""
    notionals = leg.series["notional"]
    least = _ROUNDING * max(map(abs, notionals))
    notionals = [each if abs(each) > least else 0.0 for each in notionals]
    if min(notionals) < 0 < max(notionals):
        raise Unsupported(leg.node, "a notional that changes its sign is not supported")
    sign = -leg.sign if min(notionals) < 0 else leg.sign
    return sign, {**leg.series, "notional": list(map(abs, notionals))}


def date_cells(leg: OreLeg) -> Cells | None:
    """Of one row that has all the leg's periods, if there is such a row."""
    rules = leg.schedule.rules
    if rules is None or leg.known_rates or leg.accrues_from_start:
        return None
    if leg.day_count == ICMA and not rules.tenor.months:
        return None
    if leg.day_count == "30E/360 ISDA":
        _refuse_february(leg, leg.schedule.dates[-1])
    return rules.cells()


def payment_cells(payments: Payments, calendar: Calendar) -> Cells:
    """For a row on this calendar; only those that can move a date."""
    cells = {}
    if payments.calendar != calendar:
        cells["payment_calendar"] = calendar_cell(payments.calendar)
    if payments.calendar != NO_HOLIDAYS:
        cells["payment_roll"] = payments.roll
    if payments.lag:
        cells["payment_lag"] = str(payments.lag)
    return cells


def first_numbers(series: dict[str, Series]) -> Cells:
    """A row's notional must be positive. If it starts at 0, that is among the changes."""
    first = {column: numbers[0] for column, numbers in series.items()}
    first["notional"] = first["notional"] or max(series["notional"])
    return {column: number_cell(column, number) for column, number in first.items()}


def write_changes(leg: OreLeg, series: dict[str, Series], name: str, draft: Draft) -> None:
    changes: dict[int, Cells] = {}
    for column, numbers in series.items():
        if column == "notional" and not numbers[0]:
            changes[0] = {column: "0"}
        for period, (before, number) in enumerate(pairwise(numbers), 1):
            if number != before:
                changes.setdefault(period, {})[column] = number_cell(column, number)
    for period, cells in changes.items():
        start = date_cell(leg.schedule.dates[period])
        draft.add("notionals", leg.node, {"leg": name, "date": start, **cells})


def _write_periods(leg: OreLeg, series: dict[str, Series], common: Cells, draft: Draft) -> None:
    if leg.day_count == ICMA:
        cause = "ICMA is supported only on one block of plain Rules, in months or years"
        raise Unsupported(leg.node.required("DayCounter"), cause)
    if "in_advance" in leg.cells:
        cause = "an overnight rate in advance is supported only on one block of plain Rules"
        raise Unsupported(leg.schedule.node, cause)
    periods = leg.schedule.periods
    by_period = {column: for_each_period(each, len(periods)) for column, each in series.items()}
    common = common | _ONE_PERIOD | {"calendar": calendar_cell(leg.schedule.calendar)}
    for period, (start, end) in enumerate(periods):
        numbers = {column: each[period] for column, each in by_period.items()}
        if not numbers["notional"]:
            continue
        if leg.day_count == "30E/360 ISDA":
            _refuse_february(leg, end)
        terms = leg.cells
        if period in leg.known_rates:
            terms = {}
            numbers = {"notional": numbers["notional"], "rate": leg.known_rates[period]}
        cells = {column: number_cell(column, number) for column, number in numbers.items()}
        cells["start"] = date_cell(periods[0][0] if leg.accrues_from_start else start)
        cells["maturity"] = date_cell(end)
        cells |= _reset_cells(leg, is_first=period == 0, is_last=period == len(periods) - 1)
        draft.add("legs", leg.node, common | terms | cells)


def _reset_cells(leg: OreLeg, is_first: bool = True, is_last: bool = True) -> Cells:
    """Of a row that has the leg's first period or not, and its last or not."""
    reset = leg.reset
    if reset is None:
        return {}
    exchange = _EXCHANGES[reset.initial or not is_first, reset.final or not is_last]
    cells = reset.cells | {"exchange": exchange}
    return cells if is_first and reset.has_first_notional else cells | {"notional": ""}


def _refuse_february(leg: OreLeg, last_day: int) -> None:
    """At a row's maturity we leave February's last day as it is, and ORE makes it the 30th."""
    if month_of(last_day) % 12 == 1 and last_day == month_end(last_day):
        cause = "30E/360 ISDA is not supported up to the last day of February"
        raise Unsupported(leg.node.required("DayCounter"), cause)


def write_exchanges(leg: OreLeg, name: str, draft: Draft) -> None:
    """As a leg of their own, with a row for each. Whoever receives the coupons lends."""
    exchanges = leg.exchanges
    if exchanges is None:
        return
    sign, series = positive_series(leg)
    dates = leg.schedule.dates
    outstanding = [0.0, *for_each_period(series["notional"], len(dates) - 1), 0.0]
    are_paid = [exchanges.initial, *[exchanges.amortising] * (len(dates) - 2), exchanges.final]
    calendar = exchanges.payments.calendar
    common = EXCHANGE_ALONE | payment_cells(exchanges.payments, calendar)
    common |= {"leg": name, "currency": leg.currency, "exchange_lag": str(exchanges.payments.lag)}
    common |= {"calendar": calendar_cell(calendar)}
    for day, is_paid, (before, after) in zip(dates, are_paid, pairwise(outstanding), strict=True):
        if not is_paid or before == after:
            continue
        is_initial = day == dates[0]
        lent = sign * (after if is_initial else before - after)
        cells = {
            "direction": "receive" if lent > 0 else "pay",
            "notional": repr(abs(lent)),
            "start": date_cell(dates[0]),
            "maturity": date_cell(dates[-1] if is_initial else day),
            "exchange": "initial" if is_initial else "final",
        }
        draft.add("legs", leg.node, common | cells)
