"""ORE's FxForward, FxSwap and FxOption."""

from contextlib import suppress
from dataclasses import dataclass

from g2risk.conventions.calendars import NO_HOLIDAYS
from g2risk.conventions.currencies import Pair
from g2risk.readers.portfolio.ore import values
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.ore.drafts import Cells, Draft, calendar_cell, date_cell
from g2risk.readers.portfolio.ore.leg_rows import EXCHANGE_ALONE
from g2risk.readers.portfolio.ore.legs import Payments
from g2risk.readers.portfolio.ore.resets import check_fx_index, pair_calendar
from g2risk.readers.portfolio.ore.swaps import only_premium, read_premiums
from g2risk.trades.resets import SPOT_DAYS

_IS_CASH = {"Physical": False, "Cash": True}
_OPTION_TYPES = {"Call": "fx_call", "Put": "fx_put"}
_SAME_DAY = Payments(NO_HOLIDAYS, "unadjusted")
_PAID_LATER = (
    "forwards on a pair that the job does not quote ({ids}) are paid two business days after their "
    "ValueDate, as in ORE 1.8.17; a Date in SettlementData would say otherwise"
)


@dataclass(frozen=True)
class _Deal:
    """One amount of a currency that is bought for one of another."""

    bought: str
    bought_amount: float
    sold: str
    sold_amount: float

    @property
    def amounts(self) -> dict[str, float]:
        """By currency; positive if received."""
        return {self.bought: self.bought_amount, self.sold: -self.sold_amount}

    def cells(self, day: int) -> Cells:
        """Of a forward or an option."""
        return {
            "currency": self.bought,
            "notional": repr(self.bought_amount),
            "pair": self.bought + self.sold,
            "strike": repr(self.sold_amount / self.bought_amount),
            "maturity": date_cell(day),
            "calendar": calendar_cell(NO_HOLIDAYS),
            "roll": "unadjusted",
        }


def _read_deal(data: Node, draft: Draft, prefix: str = "") -> _Deal:
    bought = draft.take_currency(data.required(f"{prefix}BoughtCurrency"))
    sold = draft.take_currency(data.required(f"{prefix}SoldCurrency"))
    if bought == sold:
        raise Fault(data.required(f"{prefix}SoldCurrency"), f"{sold} is also the one bought")
    bought_amount = values.positive(data.required(f"{prefix}BoughtAmount"))
    return _Deal(bought, bought_amount, sold, values.positive(data.required(f"{prefix}SoldAmount")))


def translate_fx_forward(data: Node, draft: Draft) -> None:
    """One that is settled in cash with no index is worth the same as one that is delivered."""
    deal = _read_deal(data, draft)
    value_date = values.date(data.required("ValueDate"))
    method = data.filled("Settlement")
    is_cash = values.choice(method, _IS_CASH) if method else False
    settlement = data.find("SettlementData") or Node("SettlementData", {}, data.line)
    if is_cash and settlement.filled("FXIndex"):
        _write_non_deliverable(settlement, deal, value_date, draft)
        return
    settlement.pass_over("Currency", "FXIndex")
    spot = _SAME_DAY if is_cash else _spot_rule(data, deal, draft)
    pay = _payment_date(settlement, value_date, spot)
    if is_cash and pay > value_date:
        raise Fault(settlement, "cash that is paid after the ValueDate needs an FXIndex")
    if pay > value_date and not settlement.has_content:
        draft.cautions.append(_PAID_LATER)
    draft.cells |= {"type": "fx_forward", "side": "long", **deal.cells(pay)}


def _spot_rule(node: Node, deal: _Deal, draft: Draft) -> Payments:
    """From a day to its spot date, which ORE takes from its conventions. A pair that the job quotes
    has its `spot_days`. Any other has ORE's default."""
    days = SPOT_DAYS
    for text, stated in draft.job.names.spot_days.items():
        with suppress(ValueError):  # which the job's own reader reports
            if all(currency in Pair.parse(text) for currency in deal.amounts):
                days = stated
    return (
        Payments(pair_calendar(node, deal.bought, deal.sold), "following", days)
        if days
        else _SAME_DAY
    )


def _payment_date(settlement: Node, value_date: int, spot: Payments) -> int:
    """Its Date, or else by its Rules, whose defaults are `spot`."""
    if node := settlement.filled("Date"):
        settlement.pass_over("Rules")
        if values.date(node) < value_date:
            raise Fault(node, "it is before the ValueDate")
        return values.date(node)
    rules = settlement.find("Rules") or Node("Rules", {}, settlement.line)
    lag = values.business_days(rules, "PaymentLag")
    payments = Payments(
        calendar=values.calendar(rules, "PaymentCalendar", spot.calendar),
        roll=values.roll(rules, "PaymentConvention", spot.roll),
        lag=spot.lag if lag is None else lag,
    )
    return payments.dates([value_date])[0]


def _write_non_deliverable(settlement: Node, deal: _Deal, value_date: int, draft: Draft) -> None:
    """Both amounts are paid in one currency. The other's is converted at the rate of the ValueDate,
    which makes it a reset."""
    check_fx_index(settlement.required("FXIndex"), deal.bought, deal.sold)
    paid_in = settlement.text_of("Currency") or deal.sold
    if paid_in not in deal.amounts:
        raise Fault(settlement.required("Currency"), f"it is neither {deal.bought} nor {deal.sold}")
    spot = _spot_rule(settlement, deal, draft)
    fixing = int(spot.calendar.preceding(value_date))
    (delivery,) = spot.dates([fixing])
    pay = _payment_date(settlement, value_date, spot)
    if not 0 <= pay - delivery <= values.MOST_DAYS:
        cause = f"cash is supported only from 0 to {values.MOST_DAYS} days after the spot date"
        raise Unsupported(settlement, cause)

    draft.cells |= {"type": "legs", "currency": paid_in}
    draft.add_payment(settlement, paid_in, pay, deal.amounts[paid_in])
    (converted,) = deal.amounts.keys() - {paid_in}
    # A reset is for delivery at a period's start, so it is written as a period's initial exchange.
    # That is received by whoever pays the leg.
    cells = {
        "direction": "pay" if converted == deal.bought else "receive",
        "currency": paid_in,
        "reset": converted,
        "reset_notional": repr(abs(deal.amounts[converted])),
        "start": date_cell(delivery),
        "maturity": date_cell(max(pay, delivery + 1)),
        "calendar": calendar_cell(NO_HOLIDAYS),
        "fx_calendar": calendar_cell(NO_HOLIDAYS),
        "fx_fixing_days": str(delivery - fixing),
        "exchange": "initial",
        "exchange_lag": str(pay - delivery),
    }
    draft.add("legs", settlement, EXCHANGE_ALONE | cells)


def translate_fx_swap(data: Node, draft: Draft) -> None:
    """On the far date, the currency that was bought is sold."""
    near = _read_deal(data, draft, "Near")
    far_bought = values.positive(data.required("FarBoughtAmount"))
    far = _Deal(near.sold, far_bought, near.bought, values.positive(data.required("FarSoldAmount")))
    if method := data.filled("Settlement"):
        values.choice(method, _IS_CASH)
    draft.cells["type"] = "cash_flows"
    for tag, deal in (("NearDate", near), ("FarDate", far)):
        day = values.date(data.required(tag))
        for currency, amount in deal.amounts.items():
            draft.add_payment(data, currency, day, amount)


def translate_fx_option(data: Node, draft: Draft) -> None:
    """A call or a put on the currency bought."""
    deal = _read_deal(data, draft)
    option = data.required("OptionData")
    values.choice(option.required("Style"), {"European": None})
    # None of these changes the value of a European option that is settled on its expiry.
    option.pass_over("Settlement", "PayOffAtExpiry", "AutomaticExercise")
    data.pass_over("FXIndex")
    dates = option.listed("ExerciseDates", "ExerciseDate")
    if len(dates) != 1:
        raise Fault(option, "a European option has one exercise date")
    draft.cells |= deal.cells(values.date(dates[0]))
    draft.cells["type"] = values.choice(option.required("OptionType"), _OPTION_TYPES)
    draft.cells["side"] = values.side(option)
    for (currency, day), amount in only_premium(read_premiums(option, draft), option).items():
        draft.cells |= {"premium": repr(amount), "premium_date": date_cell(day)}
        draft.cells["premium_currency"] = currency
