"""The portfolio columns that say what a trade is. Few combinations occur, so each is read once."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from g2risk.conventions.calendars import NO_HOLIDAYS, ROLLS, calendar_named
from g2risk.conventions.dates import Tenor
from g2risk.conventions.day_counts import ICMA, day_count_named
from g2risk.conventions.schedules import DateRules
from g2risk.errors import unknown
from g2risk.inputs import cells
from g2risk.inputs.indices import KnownIndices, check_day_count, frequency
from g2risk.instruments.trades import Terms

PAYER_RECEIVER = {"payer": 1.0, "receiver": -1.0}
LONG_SHORT = {"long": 1.0, "short": -1.0}


@dataclass(frozen=True)
class Kind:
    """What a type of trade asks of its row."""

    sides: Mapping[str, float]
    needs: tuple[str, ...]
    ignores: tuple[str, ...] = ()  # a value in one of these would be lost, so it is refused


_OPTION_COLUMNS = ("expiry", "exercise", "settlement")
KINDS = {
    "swap": Kind(PAYER_RECEIVER, ("index", "rate"), _OPTION_COLUMNS),
    "fra": Kind(PAYER_RECEIVER, ("index", "rate"), ("spread", *_OPTION_COLUMNS)),
    "bond": Kind(LONG_SHORT, ("rate",), ("index", "spread", *_OPTION_COLUMNS)),
    "zero": Kind(LONG_SHORT, (), ("rate", "index", "spread", *_OPTION_COLUMNS)),
}


def _roll(text: str) -> dict[str, Any]:
    """A business-day rule, a direction, or both: 'following', 'forward', 'forward preceding'."""
    words = re.findall(r"[a-z]+", text.lower())
    rules: dict[str, Any] = {"forward": "forward" in words}
    rule = "".join(word for word in words if word not in ("forward", "backward"))
    known = {roll.replace(" ", ""): roll for roll in ROLLS} | {"mf": ROLLS[0], "none": ROLLS[-1]}
    if rule in known:
        return rules | {"roll": known[rule]}
    if rule or not words:
        raise ValueError(unknown("roll", text, [*ROLLS, "forward", "backward"]))
    return rules


def _payment_lag(text: str) -> int:
    match = re.fullmatch(r"(\d\d?)(?:\.0*)?\s*(?:b|d|bd)?", text.lower())
    if not match:
        raise ValueError(f"'{text}' is not a number of business days from 0 to 99")
    return int(match[1])


def term_readers(indices: KnownIndices) -> dict[str, Callable[[str], Any]]:
    """For each column, how to read a cell that is not empty."""
    return {
        "type": lambda text: cells.keyword("type", text, {kind: kind for kind in KINDS}),
        "index": indices.get,
        "calendar": calendar_named,
        "roll": _roll,
        "end_of_month": cells.flag,
        "fixed_frequency": frequency,
        "fixed_day_count": day_count_named,
        "payment_lag": _payment_lag,
    }


def make_terms(given: Mapping[str, Any]) -> Terms:
    """From the values that a row gives, by column; the index supplies the rest."""
    index = given.get("index")
    if given["type"] == "fra" and index and index.overnight:
        raise ValueError(f"an FRA needs a term rate, and {index.name} is overnight")
    rules = DateRules(
        given.get("calendar", index.calendar if index else NO_HOLIDAYS),
        end_of_month=given.get("end_of_month", False),
        **given.get("roll", {}),
    )
    terms = Terms(
        given["type"],
        index,
        rules,
        given.get("fixed_frequency", index.fixed_frequency if index else Tenor(1, "Y")),
        given.get("fixed_day_count", index.fixed_day_count if index else ICMA),
        given.get("payment_lag", 0),
    )
    check_day_count(terms.fixed_day_count, terms.fixed_frequency)
    return terms
