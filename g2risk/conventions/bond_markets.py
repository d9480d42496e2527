"""The conventions of the main bond markets, which a portfolio's `convention` column names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto


class ShortYield(Enum):
    """How a market quotes the yield of a bond that is near its maturity."""

    COMPOUND = auto()  # as of any other
    SIMPLE = auto()  # in the last period, simple interest on the bond's day count
    # In the last year, simple ACT/365 interest to the payment dates, with a coupon reinvested.
    MONEY_MARKET = auto()
    LAST_MONEY_MARKET = auto()  # the same in the last period alone


@dataclass(frozen=True)
class BondMarket:
    """`cells` stand for a row's empty ones, by column."""

    currency: str
    cells: Mapping[str, str] = field(hash=False)
    short_yield: ShortYield = ShortYield.COMPOUND
    yield_frequency: int | None = None  # compoundings a year, where they are not the coupons'
    accrued_day_count: str | None = None  # where accrued interest is not a share of the coupon
    yield_sees_holidays: bool = False  # its times run to the payment dates


def _cells(frequency: str, day_count: str, calendar: str, **others: str) -> dict[str, str]:
    """Coupons accrue between unadjusted dates, and are paid on the next business day."""
    return {
        "fixed_frequency": frequency,
        "fixed_day_count": day_count,
        "calendar": calendar,
        "roll": "unadjusted",
        "payment_roll": "following",
        **others,
    }


_ICMA = "ACT/ACT ICMA"
_US = "US government bond"
_US_CORPORATE = BondMarket(
    "USD", _cells("6M", "30/360 US", _US, end_of_month="true"), ShortYield.SIMPLE
)
_EURO = BondMarket("EUR", _cells("1Y", _ICMA, "TARGET"))

BOND_MARKETS: Mapping[str, BondMarket] = {
    "US Treasury": BondMarket(
        "USD", _cells("6M", _ICMA, _US, end_of_month="true"), ShortYield.SIMPLE
    ),
    "US corporate": _US_CORPORATE,
    "US agency": _US_CORPORATE,
    # The ex-dividend date is seven days before a coupon, but settlement on it is still with it.
    "gilt": BondMarket(
        "GBP", _cells("6M", _ICMA, "London", ex_dividend_days="6"), ShortYield.MONEY_MARKET
    ),
    **dict.fromkeys(["Bund", "DSL"], BondMarket("EUR", _EURO.cells, ShortYield.SIMPLE)),
    **dict.fromkeys(["OAT", "Bono", "OLO", "EUR corporate"], _EURO),
    "BTP": BondMarket(
        "EUR",
        _cells("6M", _ICMA, "TARGET"),
        ShortYield.SIMPLE,
        yield_frequency=1,
        yield_sees_holidays=True,
    ),
    "Swiss": BondMarket("CHF", _cells("1Y", "30E/360", "Zurich")),
    "Canada": BondMarket(
        "CAD",
        _cells("6M", _ICMA, "Toronto"),
        ShortYield.LAST_MONEY_MARKET,
        accrued_day_count="ACT/365F",
    ),
    "JGB": BondMarket("JPY", _cells("6M", _ICMA, "Tokyo"), accrued_day_count="ACT/365F"),
}
