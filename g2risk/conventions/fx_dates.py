"""The days on which two currencies are exchanged."""

from contextlib import suppress
from dataclasses import dataclass

from g2risk.conventions.calendars import WEEKENDS, Calendar, calendar_named
from g2risk.conventions.currencies import Pair

_DOLLAR = "USD"  # whose holidays delay a spot date only when it falls on one


@dataclass(frozen=True)
class SpotRule:
    """When a pair that is dealt at its quoted spot rate is exchanged."""

    days: int = 0  # business days; 0 is the day itself, whatever the holidays
    lag_calendar: Calendar = WEEKENDS  # counts them
    calendar: Calendar = WEEKENDS  # of the days on which both currencies can be paid

    @staticmethod
    def of(pair: Pair, days: int, calendar: Calendar | None = None) -> "SpotRule":
        """By default with the holidays of each currency whose code names a calendar."""
        if calendar:
            return SpotRule(days, calendar, calendar)
        currencies = sorted([pair.unit, pair.price])
        counted = [currency for currency in currencies if currency != _DOLLAR]
        return SpotRule(days, _calendar_of(counted), _calendar_of(currencies))

    def spot_date(self, as_of: int) -> int:
        if not self.days:
            return as_of
        return int(self.calendar.advance(self.lag_calendar.advance(as_of, self.days), 0))


def _calendar_of(currencies: list[str]) -> Calendar:
    known = []
    for currency in currencies:
        with suppress(ValueError):
            calendar_named(currency)
            known.append(currency)
    return calendar_named("+".join(known)) if known else WEEKENDS
