"""ORE's Swap, ForwardRateAgreement and CapFloor."""

import numpy as np

from g2risk.products.fra import is_longer_than_tenor
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.ore.drafts import Draft, date_cell, number_cell
from g2risk.readers.portfolio.ore.floating import read_floating_leg, read_index
from g2risk.readers.portfolio.ore.leg_rows import write_exchanges, write_leg
from g2risk.readers.portfolio.ore.legs import (
    OreLeg,
    Payments,
    read_fixed_leg,
    read_zero_coupon_leg,
    sign_of,
)
from g2risk.readers.portfolio.ore.resets import with_reset

Premiums = dict[tuple[str, int], float]  # what the holder pays, by currency and date

COUPON_LEGS = {
    "Fixed": read_fixed_leg,
    "Floating": read_floating_leg,
    "ZeroCouponFixed": read_zero_coupon_leg,
}


def translate_swap(data: Node, draft: Draft) -> None:
    data.pass_over("Settlement")  # ORE values the two kinds alike
    write_legs(data, draft, may_reset=True)
    set_tabled_type(data, draft)


def write_legs(data: Node, draft: Draft, may_reset: bool = False) -> list[OreLeg]:
    """Write every LegData, and return those that have coupons."""
    nodes = data.every("LegData")
    if not nodes:
        raise Fault(data, "it needs LegData")
    for node in nodes:
        if currency := node.filled("Currency"):
            draft.take_currency(currency)
    legs = []
    for position, node in enumerate(nodes):
        leg_type = node.required("LegType")
        if leg_type.text == "Cashflow":
            _write_cash_flows(node, draft)
        else:
            leg = values.choice(leg_type, COUPON_LEGS)(node, draft)
            legs.append(with_reset(leg, draft) if may_reset else leg)
            write_leg(legs[-1], f"leg {position}", draft)
    for position, leg in enumerate(legs):  # ORE numbers these after all the others
        write_exchanges(leg, f"exchanges {position}", draft)
    return legs


def set_tabled_type(data: Node, draft: Draft) -> None:
    if not draft.rows:
        raise Unsupported(data, "a trade with no cash flows is not supported")
    draft.cells["type"] = "legs" if draft.rows_of("legs") else "cash_flows"


def _write_cash_flows(node: Node, draft: Draft) -> None:
    """ORE rolls their dates only if the leg has both a calendar and a convention for payments."""
    currency = draft.take_currency(node.required("Currency"))
    node.pass_over("DayCounter", "ScheduleData")
    if notionals := node.find("Notionals"):
        notionals.pass_over("Notional")
        if exchanges := notionals.find("Exchanges"):
            for kind in ("Initial", "Amortizing", "Final"):
                values.refuse_flag(exchanges, f"Notional{kind}Exchange")
    if values.business_days(node, "PaymentLag"):
        raise Unsupported(node.required("PaymentLag"), "it is not supported on a Cashflow leg")
    payments = Payments(
        calendar=values.calendar(node, "PaymentCalendar"),
        roll=values.roll(node, "PaymentConvention", "unadjusted"),
    )
    sign = sign_of(node)
    data = node.find("CashflowData")
    items = data.listed("Cashflow", "Amount") if data else []
    days = payments.dates([values.date(item, item.attribute("date")) for item in items])
    for item, day in zip(items, days, strict=True):
        draft.add_payment(item, currency, day, sign * values.number(item))


def translate_fra(data: Node, draft: Draft) -> None:
    """Its start is never rolled. On an overnight rate it is one coupon, paid at the end."""
    currency = draft.take_currency(data.required("Currency"))
    index = read_index(data.required("Index"), currency, draft)
    strike = values.number(data.required("Strike"))
    notional = values.number(data.required("Notional"))
    start = values.date(data.required("StartDate"))
    end = values.date(data.required("EndDate"))
    is_long = (values.side(data) == "long") == (notional > 0)
    cells = {
        "notional": number_cell("notional", abs(notional)),
        "start": date_cell(start),
        "maturity": date_cell(end),
        "index": index.name,
        "roll": "unadjusted",
        "end_of_month": "false",
    }
    if index.overnight:
        draft.cells["type"] = "legs"
        cells |= {"direction": "receive" if is_long else "pay", "frequency": "once"}
        draft.add("legs", data, cells | {"spread": number_cell("spread", -strike)})
    else:
        draft.cells |= cells | {"type": "fra", "side": "payer" if is_long else "receiver"}
        draft.cells |= {"rate": number_cell("rate", strike), "forecast": "tenor"}
        rolled_end = index.calendar.adjust(np.array([end]), "modified following")
        draft.cells["maturity"] = date_cell(int(rolled_end[0]))
        if is_longer_than_tenor(index, np.array([start]), rolled_end)[0]:
            cause = "an FRA that is longer than its index's tenor is not supported"
            raise Unsupported(data.required("EndDate"), cause)


def translate_cap(data: Node, draft: Draft) -> None:
    node = data.required("LegData")
    values.choice(node.required("LegType"), {"Floating": None})
    write_leg(read_floating_leg(node, draft, limits_from=data), "leg 0", draft)
    set_tabled_type(data, draft)
    draft.cells["side"] = values.side(data)
    premiums = read_premiums(data, draft)
    if [currency for currency, _ in premiums] == [draft.cells["currency"]]:
        write_premium(premiums, data, draft)
    else:
        for (currency, day), amount in premiums.items():
            draft.add_payment(data, currency, day, -amount)


def read_premiums(parent: Node, draft: Draft) -> Premiums:
    """ORE has a list of them, and an older form for a single one."""
    sources = [(node, "") for node in parent.listed("Premiums", "Premium")]
    premiums: Premiums = {}
    for node, prefix in [*sources, (parent, "Premium")]:
        amount = node.filled(f"{prefix}Amount")
        if amount is None or not values.number(amount):
            node.pass_over(f"{prefix}Currency", f"{prefix}PayDate")
            continue
        currency = draft.take_currency(node.required(f"{prefix}Currency"))
        day = values.date(node.required(f"{prefix}PayDate"))
        premiums[currency, day] = premiums.get((currency, day), 0.0) + values.number(amount)
    return premiums


def only_premium(premiums: Premiums, parent: Node) -> Premiums:
    """For a trade whose row has room for one at most."""
    if len(premiums) > 1:
        raise Unsupported(
            parent, "premiums on several dates or in several currencies are not supported"
        )
    return premiums


def write_premium(premiums: Premiums, parent: Node, draft: Draft) -> None:
    for (currency, day), amount in only_premium(premiums, parent).items():
        if currency != draft.cells["currency"]:
            raise Unsupported(parent, "a premium in another currency is not supported")
        draft.cells |= {"premium": repr(amount), "premium_date": date_cell(day)}
