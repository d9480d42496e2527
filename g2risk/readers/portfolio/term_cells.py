"""The cells that hold part of a trade's terms. Each reader raises ValueError with the cause."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial

from g2risk.conventions.calendars import ROLLS, calendar_named
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.conventions.day_counts import day_count_named
from g2risk.conventions.schedules import IMM, ONCE
from g2risk.errors import unknown
from g2risk.readers.names import KnownNames, frequency
from g2risk.readers.tables import cells
from g2risk.trades import columns
from g2risk.trades.terms import StatedTerms

Reader = Callable[[StatedTerms, str], StatedTerms]  # adds a cell that is not empty

_ROLL_BY_LETTERS = {roll.replace(" ", ""): roll for roll in ROLLS} | {
    "mf": "modified following",
    "none": "unadjusted",
}
_SINGLE_PERIOD = ("once", "term", "at_maturity")
_MONTH_END = 31


def cell_reader(column: columns.Column, names: KnownNames) -> Callable[[str], Hashable] | None:
    """None for a column of dates or numbers, which is no part of the terms. The reader gives None
    for a cell that says no more than an empty one."""
    match column:
        case columns.IndexColumn():
            return names.index
        case columns.IssuerColumn():
            return names.issuer
        case columns.ChoiceColumn():
            return partial(cells.keyword, column.name, choices=column.spellings)
        case columns.FlagColumn():
            return lambda text: cells.flag(text) or None
        case columns.DaysColumn(keeps_zero=keeps_zero):
            return business_days if keeps_zero else lambda text: business_days(text) or None
        case columns.TenorColumn():
            return cells.tenor
        case columns.RollColumn():
            return _roll
        case columns.RollDayColumn():
            return _roll_day
        case columns.CalendarColumn():
            return calendar_named
        case columns.PairColumn():
            return Pair.parse
        case columns.CurrencyColumn():
            return str.upper
    return None


def business_days(text: str) -> int:
    """'2', '2.0' or '2bd'."""
    match = re.fullmatch(r"(\d\d?)(?:\.0*)?\s*(?:b|d|bd)?", text.lower())
    if not match:
        raise ValueError(f"'{text}' is not a number of business days from 0 to 99")
    return int(match[1])


def _roll(text: str) -> str:
    letters = "".join(re.findall(r"[a-z]+", text.lower()))
    if letters not in _ROLL_BY_LETTERS:
        raise ValueError(unknown("roll", text, ROLLS))
    return _ROLL_BY_LETTERS[letters]


def _roll_day(text: str) -> int:
    words = {"imm": IMM, "eom": _MONTH_END}
    if text.lower() in words:
        return words[text.lower()]
    match = re.fullmatch(r"(\d\d?)(?:\.0*)?", text)
    if not (match and 1 <= int(match[1]) <= _MONTH_END):
        raise ValueError(f"'{text}' is neither IMM, EOM nor a day of the month")
    return int(match[1])


def _coupon_frequency(text: str) -> Tenor:
    return ONCE if cells.squash(text) in _SINGLE_PERIOD else frequency(text)


def _with_roll(stated: StatedTerms, text: str) -> StatedTerms:
    """A business-day rule, a direction, or both: 'following', 'forward', 'forward preceding'."""
    words = re.findall(r"[a-z]+", text.lower())
    rule = "".join(word for word in words if word not in ("forward", "backward"))
    if not words or (rule and rule not in _ROLL_BY_LETTERS):
        raise ValueError(unknown("roll", text, [*ROLLS, "forward", "backward"]))
    return replace(stated, roll=_ROLL_BY_LETTERS.get(rule, stated.roll), forward="forward" in words)


# For each column of date rules, which every product and every curve instrument may have.
RULE_READERS: Mapping[str, Reader] = {
    "calendar": lambda stated, text: replace(stated, calendar=calendar_named(text)),
    "roll": _with_roll,
    "end_of_month": lambda stated, text: replace(stated, end_of_month=cells.flag(text)),
    "fixed_frequency": lambda stated, text: replace(
        stated, fixed_frequency=_coupon_frequency(text)
    ),
    "fixed_day_count": lambda stated, text: replace(stated, fixed_day_count=day_count_named(text)),
    "payment_lag": lambda stated, text: replace(stated, payment_lag=business_days(text)),
}
