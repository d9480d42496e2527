"""The text of single elements, as ORE's parsers read it. Its names are not always ours."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from g2risk.conventions.calendars import NO_HOLIDAYS, Calendar, calendar_named
from g2risk.conventions.dates import Tenor, day_of
from g2risk.conventions.day_counts import ICMA
from g2risk.readers import limits
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported

_Value = TypeVar("_Value")


def _by_spelling(spellings: Mapping[_Value, str]) -> dict[str, _Value]:
    return {text: value for value, texts in spellings.items() for text in texts.split("|")}


_FLAGS = _by_spelling({True: "Y|YES|TRUE|True|true|1", False: "N|NO|FALSE|False|false|0"})
_SIDES = _by_spelling({"long": "Long|L", "short": "Short|S"})
_ROLLS = _by_spelling(
    {
        "following": "F|Following|FOLLOWING",
        "modified following": "MF|ModifiedFollowing|Modified Following|MODIFIEDF|MODFOLLOWING",
        "preceding": "P|Preceding|PRECEDING",
        "modified preceding": "MP|ModifiedPreceding|Modified Preceding|MODIFIEDP",
        "unadjusted": "U|Unadjusted|INDIFF|NONE|NotApplicable",
    }
)
DAY_COUNTS = _by_spelling(
    {
        "ACT/360": "A360|Actual/360|ACT/360|Act/360",
        "ACT/365F": (
            "A365|A365F|Actual/365 (Fixed)|Actual/365 (fixed)|ACT/365.FIXED|ACT/365|Act/365"
            "|ACT/365L|Act/365L"
        ),
        "30/360 US": "T360|30/360|30/360 US|30/360 (US)|30U/360|30US/360|ACT/nACT",
        "30/360": "30/360 (Bond Basis)",
        "30E/360": "30E/360|30E/360 (Eurobond Basis)|30/360 AIBD (Euro)|30E/360.ICMA|30E/360 ICMA",
        "30E/360 ISDA": "30E/360E|30E/360.ISDA|30E/360 ISDA|30/360 German|30/360 (German)",
        "30/360 Italian": "30/360 Italian|30/360 (Italian)",
        "ACT/ACT ISDA": (
            "ACT/ACT|Act/Act|ACT|ActActISDA|ACT/ACT.ISDA|Actual/Actual (ISDA)|ActualActual (ISDA)"
        ),
        ICMA: (
            "ActActISMA|ACT/ACT.ISMA|Actual/Actual (ISMA)|ActualActual (ISMA)"
            "|ActActICMA|ACT/ACT.ICMA|Actual/Actual (ICMA)|ActualActual (ICMA)"
        ),
        "ACT/ACT AFB": "ActActAFB|ACT/ACT.AFB|Actual/Actual (AFB)|ACT29",
        "ACT/365 NL": "Actual/365 (No Leap)|Act/365 (NL)|NL/365|Actual/365 (JGB)",
        "ACT/364": "A364|Actual/364|Act/364|ACT/364",
        "1/1": "1/1",
        "BUS/252": "BUS/252|Business/252",
    }
)
# Names that only ORE has, or that mean another market to us.
_CALENDARS = {"SA": "South Africa", "FRA": "Germany Settlement", "UNMAPPED": "weekends"}

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.:]?(\d\d)[-/.:]?(\d\d)", re.ASCII)
_DAY_FIRST = re.compile(r"(\d\d)[-/.:](\d\d)[-/.:](\d{4}|\d\d)", re.ASCII)
_SERIAL = re.compile(r"\d{5,6}", re.ASCII)
_SERIAL_ZERO = dt.date(1899, 12, 30)
_PERIOD = re.compile(r"(\d{1,4})([DWMY])", re.ASCII)
MOST_DAYS = 99  # of a lag


def number(node: Node) -> float:
    if not (_NUMBER.fullmatch(node.text) and math.isfinite(value := float(node.text))):
        raise Fault(node, f"'{node.text}' is not a number" if node.text else "it is empty")
    return value


def positive(node: Node) -> float:
    if (value := number(node)) <= 0:
        raise Fault(node, f"{node.text} is not positive")
    return value


def flag(parent: Node, tag: str, default: bool) -> bool:
    node = parent.filled(tag)
    if node and node.text not in _FLAGS:
        raise Fault(node, f"'{node.text}' is neither true nor false")
    return _FLAGS[node.text] if node else default


def refuse_flag(parent: Node, tag: str, default: bool = False) -> None:
    """Allow a flag only at its default."""
    if flag(parent, tag, default) != default:
        raise Unsupported(parent.required(tag), f"{str(not default).lower()} is not supported")


def side(parent: Node) -> str:
    node = parent.required("LongShort")
    if node.text not in _SIDES:
        raise Fault(node, f"'{node.text}' is neither Long nor Short")
    return _SIDES[node.text]


def choice(node: Node, choices: Mapping[str, _Value]) -> _Value:
    """For a word of which ORE knows more than we do."""
    if node.text not in choices:
        raise Unsupported(node, f"'{node.text}' is not supported")
    return choices[node.text]


def roll(parent: Node, tag: str, default: str | None = None) -> str:
    """With no `default`, the element is required."""
    if default and not parent.filled(tag):
        return default
    return choice(parent.required(tag), _ROLLS)


def calendar(parent: Node, tag: str, default: Calendar = NO_HOLIDAYS) -> Calendar:
    node = parent.filled(tag)
    if node is None:
        return default
    try:
        return _calendar_named(node.text)
    except ValueError:
        raise Unsupported(node, f"'{node.text}' is not supported") from None


@lru_cache(maxsize=1024)
def _calendar_named(text: str) -> Calendar:
    return calendar_named(",".join(_CALENDARS.get(part.strip(), part) for part in text.split(",")))


def date(node: Node, text: str | None = None) -> int:
    """Of the element's text, or of `text` from one of its attributes."""
    text = node.text if text is None else text
    day = _day(text)
    if day is None:
        years = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
        raise Fault(node, f"'{text}' is not a date such as 2025-03-31, in the years {years}")
    return day


def optional_date(parent: Node, tag: str) -> int | None:
    node = parent.filled(tag)
    return date(node) if node else None


@lru_cache(maxsize=2**16)
def _day(text: str) -> int | None:
    """ORE never puts the month first, and takes a two-digit year to be from 1981 to 2080."""
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            found = dt.date(*map(int, match.groups()))
        elif match := _DAY_FIRST.fullmatch(text):
            day, month, year = map(int, match.groups())
            century = 0 if len(match[3]) == 4 else 1900 if year > 80 else 2000
            found = dt.date(century + year, month, day)
        elif _SERIAL.fullmatch(text):
            found = _SERIAL_ZERO + dt.timedelta(int(text))
        else:
            return None
    except ValueError:
        return None
    return day_of(found) if limits.FIRST_YEAR <= found.year <= limits.LAST_YEAR else None


def period(node: Node) -> Tenor:
    """'6M' or '1Y6M'."""
    text = node.text.upper()
    parts = [Tenor(int(count), unit) for count, unit in _PERIOD.findall(text)]
    months = sum(part.months for part in parts)
    days = sum(part.days for part in parts)
    is_too_long = months / 12 + days / 365 > limits.YEARS_AHEAD
    if not parts or _PERIOD.sub("", text) or (months and days) or is_too_long:
        raise Fault(node, f"'{node.text}' is not a period such as 2D, 6M or 1Y")
    if len(parts) == 1:
        return parts[0]
    return Tenor(months, "M") if months else Tenor(days, "D")


def business_days(parent: Node, tag: str) -> int | None:
    """'2' or '2D'. None if the element is absent or empty."""
    node = parent.filled(tag)
    if node is None:
        return None
    match = re.fullmatch(r"([+-]?\d{1,9})([DWMY]?)", node.text.upper(), re.ASCII)
    if not match:
        raise Fault(node, f"'{node.text}' is not a number of days")
    count = int(match[1])
    if count and (match[2] not in ("", "D") or not 0 < count <= MOST_DAYS):
        raise Unsupported(node, f"only 0 to {MOST_DAYS} business days are supported")
    return count
