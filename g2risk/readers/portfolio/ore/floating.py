"""ORE's FloatingLegData: the index, how it is observed, limits on the coupon, and own fixings."""

from dataclasses import replace

import numpy as np

from g2risk.conventions.dates import iso
from g2risk.conventions.indices import Index, accrual_days
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.ore.drafts import Cells, Draft
from g2risk.readers.portfolio.ore.legs import OreLeg, read_leg
from g2risk.readers.portfolio.ore.series import Series, amortised, read_series

_LISTS = {"spread": "Spread", "gearing": "Gearing", "cap": "Cap", "floor": "Floor"}
_NO_FLOOR = -0.9  # no rate gets there
_SAME_RATE = 1e-10
_SHIFTED = (
    "coupons with a Lookback ({ids}) accrue over their own periods, as ISDA has it; ORE 1.8.17 "
    "accrues over the shifted ones, which may be some days longer or shorter"
)
_TOMORROW_NEXT = "TOIS"  # its fixings are kept under the day on which they start to accrue


def read_index(node: Node, leg_currency: str, draft: Draft) -> Index:
    try:
        index = draft.job.find_index(node.text)
    except ValueError as error:
        if draft.job.names.find_index_name(node.text):
            raise Fault(node, str(error)) from None
        cause = f"'{node.text}' is neither built in nor in the job's [indices]"
        raise Unsupported(node, cause) from None
    prefix, dash, _ = node.text.partition("-")
    currency = index.currency or (prefix if dash and len(prefix) == 3 else None)
    if currency not in (None, leg_currency):
        raise Unsupported(node, "an index of another currency than its leg's is not supported")
    return index


def read_floating_leg(node: Node, draft: Draft, limits_from: Node | None = None) -> OreLeg:
    """With `limits_from`, the leg is only the caps and floors that this element lists."""
    data = node.required("FloatingLegData")
    currency = draft.take_currency(node.required("Currency"))
    index = read_index(data.required("Index"), currency, draft)
    leg = read_leg(node, draft, pays_on=index.calendar if index.overnight else None)
    if leg.schedule.rules and index.overnight and leg.schedule.rules.tenor.days == 1:
        raise Unsupported(leg.schedule.node, "daily coupons on an overnight rate are not supported")

    series = {"notional": amortised(node, leg.series["notional"], leg.schedule, interest=None)}
    for column, tag in _LISTS.items():
        source = limits_from if limits_from and column in ("cap", "floor") else data
        items = source.listed(f"{tag}s", tag)
        if source is limits_from:
            items = items or source.listed(f"{tag}Rates", "Rate")  # as older files have them
        if numbers := read_series(items, leg.schedule):
            series[column] = numbers
    if {"cap", "floor"} & series.keys() and not all(_gearings(series)):
        raise Unsupported(data, "Caps and Floors are not supported with a gearing of 0")
    observation = _overnight_cells if index.overnight else _term_cells
    cells = {"index": index.name, **observation(data, index, series)}
    leg = replace(leg, series=series, cells=cells)
    if "observation_shift" in cells:
        draft.cautions.append(_SHIFTED)

    is_naked = values.flag(data, "NakedOption", data.find("NakedOption") is not None)
    if limits_from or is_naked:
        leg = _options_alone(leg, limits_from or data, is_trade=limits_from is not None)
    elif "floor" in series and max(series["floor"]) <= _NO_FLOOR < 0 < min(_gearings(series)):
        del series["floor"]
    return _with_own_fixings(leg, data, index, draft)


def _gearings(series: dict[str, Series]) -> Series:
    return series.get("gearing", [1.0])


def _term_cells(data: Node, index: Index, series: dict[str, Series]) -> Cells:
    """ORE forecasts over the coupon's own period, whatever the index's tenor."""
    values.refuse_flag(data, "HasSubPeriods")
    data.pass_over("IsAveraged", "IncludeSpread", "LocalCapFloor")  # they are about sub-periods
    for tag in ("Lookback", "RateCutoff"):
        if values.business_days(data, tag):
            raise Unsupported(data.required(tag), "it is supported only on an overnight rate")
    cells = {"forecast": "period"}
    fixing_days = values.business_days(data, "FixingDays")
    if fixing_days not in (None, index.fixing_lag):
        cells["fixing_days"] = str(fixing_days)
    if values.flag(data, "IsInArrears", False):
        cells["in_arrears"] = "true"
    return cells


def _overnight_cells(data: Node, index: Index, series: dict[str, Series]) -> Cells:
    """FixingDays moves each day's rate back and leaves its weight: our plain lookback. Lookback
    moves the whole period, with its weights: our observation shift."""
    data.pass_over("HasSubPeriods", "TelescopicValueDates")
    has_limits = "cap" in series or "floor" in series
    if values.flag(data, "LocalCapFloor", False) and has_limits:
        raise Unsupported(data.required("LocalCapFloor"), "true is not supported")
    is_averaged = values.flag(data, "IsAveraged", False)
    includes_spread = values.flag(data, "IncludeSpread", False)
    if includes_spread and any(series.get("spread", [])) and (has_limits or not is_averaged):
        raise Unsupported(data.required("IncludeSpread"), "a daily spread is not supported")

    own_lag = int(index.name == _TOMORROW_NEXT)
    fixing_days = values.business_days(data, "FixingDays")
    lookback = 0 if fixing_days is None else fixing_days - own_lag
    shift = values.business_days(data, "Lookback") or 0
    if lookback < 0:
        raise Unsupported(data.required("FixingDays"), "fewer than the index's are not supported")
    is_in_advance = not values.flag(data, "IsInArrears", True)
    if shift and (lookback or is_in_advance):
        cause = "it is not supported together with FixingDays, or in advance"
        raise Unsupported(data.required("Lookback"), cause)
    days = {"lookback": lookback or shift, "lockout": values.business_days(data, "RateCutoff")}
    flags = {"observation_shift": shift, "averaging": is_averaged, "in_advance": is_in_advance}
    return {name: str(count) for name, count in days.items() if count} | {
        name: "true" for name, is_set in flags.items() if is_set
    }


def _options_alone(leg: OreLeg, node: Node, is_trade: bool) -> OreLeg:
    """Whoever receives our `options_only` is long the floor and short the cap. In ORE a lone cap is
    long, and so is the cap of a CapFloor trade's collar. That trade ignores its leg's Payer."""
    has_cap = "cap" in leg.series
    has_floor = "floor" in leg.series
    if not (has_cap or has_floor):
        if is_trade:
            node.refuse_unread()
            raise Fault(node, "it needs Caps or Floors")
        raise Unsupported(node, "a NakedOption with no Caps or Floors is not supported")
    if min(_gearings(leg.series)) <= 0:
        raise Unsupported(node, "options alone are supported only with a positive gearing")
    is_long_cap = has_cap and (is_trade or not has_floor)
    sign = (1.0 if is_trade else leg.sign) * (-1.0 if is_long_cap else 1.0)
    if leg.exchanges:
        raise Unsupported(leg.node, "Exchanges are not supported on options alone")
    return replace(leg, sign=sign, cells={**leg.cells, "options_only": "true"})


def _with_own_fixings(leg: OreLeg, data: Node, index: Index, draft: Draft) -> OreLeg:
    """As in ORE, a fixing counts from its own date on, and before that the rate is forecast."""
    items = data.listed("HistoricalFixings", "Fixing")
    if not items:
        return leg
    as_of = draft.job.scope.dates
    if not as_of:
        raise Unsupported(items[0], "a trade's own fixings are supported only in [portfolio]")
    dated = {values.date(item, item.attribute("fixingDate")): item for item in items}
    past = {day: item for day, item in dated.items() if day <= as_of[-1]}
    if not index.overnight:
        return replace(leg, known_rates=_known_rates(leg, index, past, draft))

    periods = leg.schedule.periods
    pay = leg.payments.dates([end for _, end in periods])
    unpaid = [start for (start, _), day in zip(periods, pay, strict=True) if day > as_of[0]]
    if unpaid:
        earliest = index.calendar.advance(unpaid[0], -2 - int(leg.cells.get("lookback", 0)))
        for day, item in past.items():
            if day >= earliest or "in_advance" in leg.cells:
                _publish(item, index, int(accrual_days(index.name, np.array([day]))[0]), draft)
    return leg


def _publish(item: Node, index: Index, day: int, draft: Draft) -> None:
    """An overnight rate is the same for everyone, so it joins the job's fixings."""
    rate = values.number(item)
    known = draft.job.known_fixing(index.name, day)
    if np.isnan(known):
        draft.fixings[index.name, day] = rate
    elif abs(known - rate) > _SAME_RATE:
        raise Unsupported(item, f"the job or another trade has another {index.name} for {iso(day)}")


def _known_rates(
    leg: OreLeg, index: Index, past: dict[int, Node], draft: Draft
) -> dict[int, float]:
    """By period, what the coupons pay whose term rate is the trade's own."""
    first_as_of = draft.job.scope.dates[0]
    start, end = np.array(leg.schedule.periods).T
    lag = int(leg.cells.get("fixing_days", index.fixing_lag))
    fixing_days = replace(index, fixing_lag=lag).notice_day(
        end if "in_arrears" in leg.cells else start
    )
    pay = leg.payments.dates(end.tolist())
    rates = {}
    for period, day in enumerate(fixing_days.tolist()):
        if day not in past or pay[period] <= first_as_of:
            continue
        fixing = values.number(past[day])
        published = draft.job.known_fixing(index.name, day)
        if day <= first_as_of:
            rates[period] = _rate_paid(leg, period, fixing)
        elif not abs(published - fixing) <= _SAME_RATE:
            cause = f"one after the first as-of date must also be in [fixings.{index.name}]"
            raise Unsupported(past[day], cause)
    return rates


def _rate_paid(leg: OreLeg, period: int, fixing: float) -> float:
    own = {column: leg.by_period(column)[period] for column in leg.series}
    rate = own.get("gearing", 1.0) * fixing + own.get("spread", 0.0)
    limited = min(max(rate, own.get("floor", -np.inf)), own.get("cap", np.inf))
    return limited - rate if "options_only" in leg.cells else limited
