"""What the rest of a job says about which trades it can value."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from g2risk.conventions.currencies import is_currency_code
from g2risk.market.fixings import Fixings
from g2risk.readers.names import KnownNames


@dataclass(frozen=True)
class Scope:
    """By default nothing is known, as for a file of trades beside the portfolio."""

    currency: str | None = None  # the job's key
    dates: tuple[int, ...] = ()  # the as-of dates, increasing
    fixings: Mapping[str, Fixings] = field(default_factory=dict)  # by index name
    other_currencies: tuple[str, ...] = ()  # those of its [currencies]

    @staticmethod
    def of(names: KnownNames) -> "Scope":
        """The currencies of a job that has several. Of any other job, nothing."""
        if not names.other_currencies:
            return Scope()
        return Scope(names.currency, other_currencies=names.other_currencies)

    def has_currency(self, currency: str) -> bool:
        return self.currency in (None, currency) or currency in self.other_currencies

    def currency_cause(self, currency: str) -> str:
        if not self.other_currencies:
            return f"{currency} is not the job's currency, {self.currency}"
        others = ", ".join(self.other_currencies)
        return f"{currency} is not one of the job's currencies, {self.currency}, {others}"

    def refusal(self, currency: str) -> str:
        """The same, with its remedies."""
        if not is_currency_code(currency):
            return f"{self.currency_cause(currency)}; give a currency as its three-letter code"
        return (
            f"{self.currency_cause(currency)}; give the job a table [currencies.{currency}], or "
            "leave such trades out, as skip_unsupported = true in [portfolio] does"
        )

    @staticmethod
    def pair_cause(type_: str) -> str:
        """For a trade on an exchange rate, in a job with one currency."""
        return f"'{type_}' needs two currencies, and the job has no [currencies] table"
