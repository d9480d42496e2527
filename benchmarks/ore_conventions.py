"""The made-up books' indices and their standard swaps, in ORE's words."""

from dataclasses import dataclass, replace

import QuantLib as ql

THIRTY = "30/360 (Bond Basis)"  # to ORE, plain 30/360 is the US rule, which differs in February
_CALENDARS = {
    "TARGET": ql.TARGET(),
    "UK": ql.UnitedKingdom(),
    "JP": ql.Japan(),
    "CH": ql.Switzerland(),
    "US-FED": ql.UnitedStates(ql.UnitedStates.FederalReserve),
    "US with Libor impact": ql.UnitedStates(ql.UnitedStates.LiborImpact),
}


@dataclass(frozen=True)
class Index:
    name: str
    calendar: str  # several are joined by commas
    day_count: str
    fixed_day_count: str
    fixed_tenor: str = "1Y"
    fixing_days: int = 0
    tenor: str = "1Y"  # of its coupons

    @property
    def currency(self) -> str:
        return self.name[:3]

    @property
    def holidays(self) -> ql.Calendar:
        return ql.JointCalendar([_CALENDARS[name] for name in self.calendar.split(",")])

    @property
    def fixing_holidays(self) -> ql.Calendar:
        return _CALENDARS[self.calendar.split(",")[0]]


_TERM_RATES = {
    "EURIBOR": Index("EUR-EURIBOR", "TARGET", "A360", THIRTY, "1Y", 2),
    "USD-LIBOR": Index("USD-LIBOR", "UK,US with Libor impact", "A360", THIRTY, "6M", 2),
    "GBP-LIBOR": Index("GBP-LIBOR", "UK", "A365F", "A365F", "6M", 0),
    "JPY-LIBOR": Index("JPY-LIBOR", "UK,JP", "A360", "A365F", "6M", 2),
    "CHF-LIBOR": Index("CHF-LIBOR", "UK,CH", "A360", THIRTY, "1Y", 2),
}
INDICES = {  # by our names
    f"{family}-{tenor}": replace(index, name=f"{index.name}-{tenor}", tenor=tenor)
    for family, index in _TERM_RATES.items()
    for tenor in ("6M", "3M")
} | {
    "ESTR": Index("EUR-ESTER", "TARGET", "A360", "A360"),
    "FED-FUNDS": Index("USD-FedFunds", "US-FED", "A360", "A360"),
    "SONIA": Index("GBP-SONIA", "UK", "A365F", "A365F"),
    "TONA": Index("JPY-TONAR", "JP", "A365F", "A365F"),
    "SARON": Index("CHF-SARON", "CH", "A360", "A360"),
}


def six_month_index(currency: str) -> str:
    return "EUR-EURIBOR-6M" if currency == "EUR" else f"{currency}-LIBOR-6M"


def swap_index(currency: str) -> str:
    return f"{currency}-CMS-1Y"


def fx_index(unit: str, price: str) -> str:
    return f"FX-ECB-{unit}-{price}"
