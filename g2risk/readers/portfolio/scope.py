"""What the rest of a job says about which trades it can value."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from g2risk.market.fixings import Fixings


@dataclass(frozen=True)
class Scope:
    """By default nothing is known, as for a file of trades beside the portfolio."""

    currency: str | None = None  # the job's key
    dates: tuple[int, ...] = ()  # the as-of dates, increasing
    fixings: Mapping[str, Fixings] = field(default_factory=dict)  # by index name
    other_currencies: tuple[str, ...] = ()  # those of its [currencies]

    def has_currency(self, currency: str) -> bool:
        return self.currency in (None, currency) or currency in self.other_currencies

    def currency_cause(self, currency: str) -> str:
        return f"{currency} is not the job's currency, {self.currency}"
