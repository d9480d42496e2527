"""The columns of date rules that a product's own contract overrules."""

from g2risk.conventions.calendars import NO_HOLIDAYS, WEEKENDS
from g2risk.products.bond import Bond
from g2risk.products.bond_option import BondOption
from g2risk.products.callable_bond import CallableBond
from g2risk.products.cds import Cds
from g2risk.products.fra import Fra
from g2risk.products.fx import FxOption, FxTrade
from g2risk.products.loan import Loan
from g2risk.products.swap import Swap
from g2risk.products.swaption import Swaption
from g2risk.products.zero import Zero
from g2risk.trades import features
from g2risk.trades.columns import ISSUER
from g2risk.trades.product import Product
from g2risk.trades.terms import Terms

_NO_CALENDAR = "with no calendar, every day is a business day"


def has_fixed_leg(product: Product) -> bool:
    """Whether it has coupons that follow `fixed_frequency` and `fixed_day_count`."""
    return isinstance(product, Swap | Swaption | Bond | BondOption | CallableBond | Loan)


def overruled(terms: Terms) -> dict[str, str]:
    """Each column whose value in `terms` is not honoured, with the reason. Some of those values
    may be defaults, from empty cells."""
    product = terms.product
    if isinstance(product, Cds):
        return _overruled_by_cds(terms)
    if product.side_table:  # its legs have taken them
        return {}
    reasons = _overruled_by_index(terms)
    if isinstance(product, Zero):
        reasons |= dict.fromkeys(("fixed_frequency", "fixed_day_count"), "a zero has no coupons")
    if isinstance(product, FxTrade):
        reasons |= dict.fromkeys(("fixed_frequency", "fixed_day_count"), "it has no coupons")
    if isinstance(product, FxOption) and terms.payment_lag:
        reasons["payment_lag"] = "an FX option is paid on its maturity"
    if isinstance(product, Fra) and terms.fixed_frequency != terms.index.tenor:
        reasons["fixed_frequency"] = "an FRA has one period"
    rules = terms.rules
    has_no_holidays = rules.calendar == NO_HOLIDAYS and not terms.indices
    if has_no_holidays and rules.roll != "unadjusted" and not rules.forward:
        reasons["roll"] = _NO_CALENDAR
    pays_any_day = has_no_holidays and features.PAYMENT_CALENDAR not in terms
    if pays_any_day and terms.get(features.PAYMENT_ROLL) not in (None, "unadjusted"):
        reasons[features.PAYMENT_ROLL.name] = _NO_CALENDAR
    if rules.roll_day is not None and rules.end_of_month:
        reasons["end_of_month"] = "the roll_day settles the dates"
    return reasons


def _overruled_by_index(terms: Terms) -> dict[str, str]:
    if not any(index.overnight for index in terms.indices):
        stated = [column for column in features.OVERNIGHT_COLUMNS if column in terms]
        return {column.name: "it is for an overnight rate" for column in stated}
    if features.OBSERVATION_SHIFT in terms and features.LOOKBACK not in terms:
        return {features.OBSERVATION_SHIFT.name: "its length is the lookback, and there is none"}
    return {}


def _overruled_by_cds(terms: Terms) -> dict[str, str]:
    rules = terms.rules
    if terms[ISSUER].standard:
        reason = "a standard CDS pays quarterly on ACT/360, on the 20th or the next weekday"
        calendar = WEEKENDS
        roll = "following"
    else:
        reason = "a plain CDS pays on ACT/360, on unadjusted quarters from its start"
        calendar = NO_HOLIDAYS
        roll = "unadjusted"
    differs = {
        "calendar": rules.calendar != calendar,
        "roll": rules.roll != roll,
        "end_of_month": rules.end_of_month,
        "fixed_frequency": terms.fixed_frequency.months != 3,
        "fixed_day_count": terms.fixed_day_count != "ACT/360",
        "payment_lag": terms.payment_lag != 0,
    }
    return {column: reason for column, is_different in differs.items() if is_different}
