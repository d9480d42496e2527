"""ORE's FXReset: a swap's leg whose notional is constant in another currency."""

import re
from dataclasses import replace

from g2risk.conventions.calendars import Calendar, calendar_named
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.ore.drafts import Draft, calendar_cell
from g2risk.readers.portfolio.ore.legs import Exchanges, OreLeg, Payments, Reset, exchange_payments
from g2risk.trades.resets import SPOT_DAYS


def with_reset(leg: OreLeg, draft: Draft) -> OreLeg:
    """The leg with its FXReset, if it has one."""
    notionals = leg.node.required("Notionals")
    node = notionals.find("FXReset")
    if node is None or not node.has_content:
        return leg
    if not draft.job.scope.other_currencies:
        raise Unsupported(node, "the job has no [currencies]")
    constant = draft.take_currency(node.required("ForeignCurrency"))
    if constant == leg.currency:
        raise Fault(node.required("ForeignCurrency"), f"{constant} is the leg's own currency")
    check_fx_index(node.required("FXIndex"), constant, leg.currency)
    amount = values.positive(node.required("ForeignAmount"))
    exchanges = leg.exchanges or Exchanges(
        False, False, False, exchange_payments(leg.node, leg.payments)
    )
    _check_leg(leg, node, exchanges)

    calendar = values.calendar(node, "FixingCalendar", pair_calendar(node, constant, leg.currency))
    lag = values.business_days(node, "FixingDays")
    cells = {
        "reset": constant,
        "reset_notional": repr(amount),
        "fx_fixing_days": str(SPOT_DAYS if lag is None else lag),
        "fx_calendar": calendar_cell(calendar),
        "exchange_lag": str(exchanges.payments.lag),
    }
    has_first = bool(notionals.every("Notional"))
    reset = Reset(cells, has_first, exchanges.initial, exchanges.final)
    return replace(leg, reset=reset, exchanges=None)


def _check_leg(leg: OreLeg, node: Node, exchanges: Exchanges) -> None:
    if {"cap", "floor"} & leg.series.keys():
        raise Unsupported(node, "it is not supported with Caps or Floors")
    if leg.accrues_from_start:
        raise Unsupported(node, "it is not supported on a zero-coupon leg")
    notionals = set(leg.series["notional"])
    if len(notionals) > 1 or min(notionals) <= 0 or exchanges.amortising:
        raise Unsupported(node, "it is supported only with one positive Notional, or none")
    # One row has both the coupons and the exchanges, and so one calendar for them.
    on_coupons_calendar = Payments(leg.payments.calendar, leg.payments.roll, exchanges.payments.lag)
    if on_coupons_calendar.dates(leg.schedule.dates) != exchanges.payments.dates(
        leg.schedule.dates
    ):
        raise Unsupported(node, "with these dates of exchange, the leg needs a PaymentCalendar")


def check_fx_index(node: Node, first: str, second: str) -> None:
    """Whichever source it names, the rates are the job's."""
    match = re.fullmatch(r"FX-[^-]+-([A-Z]{3})-([A-Z]{3})", node.text)
    if not match or set(match.groups()) != {first, second}:
        raise Fault(node, f"'{node.text}' is not an index such as FX-ECB-{first}-{second}")


def pair_calendar(node: Node, first: str, second: str) -> Calendar:
    """The holidays of both currencies, on which ORE fixes a pair that its conventions lack."""
    try:
        return calendar_named(f"{first},{second}")
    except ValueError:
        raise Unsupported(node, f"the holidays of {first} or of {second} are not known") from None
