"""Read one cell's text. Each function raises ValueError with the cause."""

import datetime as dt
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TypeVar

from g2risk.conventions.dates import Tenor, day_of
from g2risk.errors import unknown
from g2risk.inputs import limits

Choice = TypeVar("Choice")
UNIT_EXPONENTS = {"decimal": 0, "percent": -2, "bp": -4}
LARGEST_BARE_RATE = 0.3  # above this, a number with no unit is taken for a forgotten percent sign
_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "nd", "null", ".", "-"])
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_ISO_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[ T]00:00(?::00)?)?")
_SHORT_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def squash(text: str) -> str:
    """A header or keyword without its case and spacing: ' Netting Set' -> 'netting_set'."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def number(text: str, exponent: int = 0) -> float:
    """The number times 10 ** exponent, rounded once, so that 3.5% is exactly 0.035."""
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"'{text}' is not a number" if text else "it is empty")
    return float(Decimal(text).scaleb(exponent)) if exponent else float(text)


def rate(text: str, unit: str | None = None, unit_key: str | None = None) -> float:
    """'0.035', '3.5%' or '350bp'. A bare number is in `unit`, which the job's `unit_key` sets."""
    suffix = re.fullmatch(r"(.*?)\s*(%|bps?)", text.lower())
    if suffix:
        return number(suffix[1], -2 if suffix[2] == "%" else -4)
    value = number(text, UNIT_EXPONENTS[unit or "decimal"])
    if unit is None and abs(value) > LARGEST_BARE_RATE:
        fix = f'set {unit_key} = "percent" (or "bp", "decimal")' if unit_key else f"write {text}%"
        raise ValueError(f"{text} would be a rate of {value:.0%}; if it is in percent, {fix}")
    return value


def checked_day(date: dt.date) -> int:
    if not limits.FIRST_YEAR <= date.year <= limits.LAST_YEAR:
        raise ValueError(f"{date} is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return day_of(date)


def day(text: str, order: str | None = None) -> int:
    """An ISO date, or one with the year last if `order` is 'dmy' or 'mdy'."""
    if match := _ISO_DATE.fullmatch(text):
        year, month, day_of_month = map(int, match.groups())
    elif match := _SHORT_DATE.fullmatch(text):
        first, second, year = map(int, match.groups())
        if order is None and first != second:
            raise ValueError(
                f"'{text}' could have the day or the month first, and no other date settles it; "
                'set date_order = "dmy" or "mdy" beside the file\'s name in the job'
            )
        month, day_of_month = (first, second) if order == "mdy" else (second, first)
        year += 0 if len(match[3]) == 4 else 2000 if year < 69 else 1900
    else:
        raise ValueError(f"'{text}' is not a date such as 2025-03-31" if text else "it is empty")
    try:
        date = dt.date(year, month, day_of_month)
    except ValueError:
        raise ValueError(f"'{text}' is not a day of the calendar") from None
    return checked_day(date)


def date_order(texts: Iterable[str]) -> str | None:
    """'dmy' or 'mdy' if some date shows which comes first, such as 29/12/2023."""
    for match in filter(None, map(_SHORT_DATE.fullmatch, texts)):
        if max(int(match[1]), int(match[2])) > 12:
            return "dmy" if int(match[1]) > 12 else "mdy"
    return None


def tenor(text: str) -> Tenor:
    parsed = Tenor.parse(text)
    if parsed.years > limits.YEARS_AHEAD:
        raise ValueError(f"{parsed} is longer than the limit of {limits.YEARS_AHEAD} years")
    return parsed


def calendar_tenor(text: str) -> Tenor:
    parsed = tenor(text)
    if parsed.unit == "B":
        raise ValueError(f"{parsed}: business days cannot be used here")
    return parsed


def day_or_tenor(text: str, order: str | None = None) -> int | Tenor:
    if re.fullmatch(r"[\d.]+\s*-?\s*[A-Za-z]+\.?", text):
        return calendar_tenor(text)
    if not re.search(r"\d[-/.].*[-/.]\d", text):
        raise ValueError(
            f"'{text}' is neither a date nor a tenor such as 10Y" if text else "it is empty"
        )
    return day(text, order)


def keyword(what: str, text: str, choices: Mapping[str, Choice]) -> Choice:
    if squash(text) not in choices:
        raise ValueError(unknown(what, text, choices) if text else "it is empty")
    return choices[squash(text)]


def flag(text: str) -> bool:
    yes, no = ("true", "yes", "y", "1"), ("false", "no", "n", "0")
    return keyword("value", text, dict.fromkeys(yes, True) | dict.fromkeys(no, False))
