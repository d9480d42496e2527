"""The cells of a portfolio that hold amounts, rates and prices. Each function raises ValueError
with the cause."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np

from g2risk.readers.tables import cells
from g2risk.trades.columns import Unit

_HIGHEST_PRICE = 5.0  # per unit of notional; above it, a percent sign has been forgotten
_THIRTY_SECONDS = re.compile(r"(?P<points>\d{1,3})[-'](?P<ticks>[0-2]\d|3[01])(?P<eighths>[0-7+])?")


def notional(text: str, zero_allowed: bool = False) -> float:
    value = cells.amount(text)
    if value < 0 or (value == 0 and not zero_allowed):
        raise ValueError(f"{text} is not positive; the side gives the direction")
    return value


def fixed_rate(text: str, rate_unit: str | None) -> float:
    """The column `rate`, where `par` is NaN and a bare number is in the job's `rate_unit`."""
    if text.lower() == "par":
        return np.nan
    return cells.rate(text, rate_unit, "portfolio.rate_unit")


def other_rate(text: str, rate_unit: str | None) -> float:
    """Beside rates in percent, a bare spread could be in percent, in bp or a decimal."""
    if rate_unit not in (None, "decimal") and cells.NUMBER.fullmatch(text) and float(text):
        raise ValueError(f"{text} has no unit; put % or bp after it, or in the column's title")
    return cells.rate(text)


def price(text: str) -> float:
    value = cells.rate(text, "decimal")
    if not 0 < value < _HIGHEST_PRICE:
        raise ValueError(f"{text} is not a price per unit of notional, such as 0.985 or 98.5%")
    return value


def exchange_strike(text: str) -> float:
    """The `strike` of an FX trade, where `par` is NaN."""
    if text.lower() in ("par", "atmf"):
        return np.nan
    if not cells.NUMBER.fullmatch(text) or float(text) <= 0:
        raise ValueError(
            f"'{text}' is not an exchange rate; give a positive one as the pair quotes it, or par"
        )
    return float(text)


def price_per_hundred(text: str) -> float:
    """A bond's price: '98.5', '98.5%', or '98-16+' in 32nds and halves or eighths of one."""
    if match := _THIRTY_SECONDS.fullmatch(text):
        eighths = 4 if match["eighths"] == "+" else int(match["eighths"] or 0)
        return int(match["points"]) + (int(match["ticks"]) + eighths / 8) / 32
    value = cells.number(text.removesuffix("%"))
    if not 0 < value < 100 * _HIGHEST_PRICE:
        raise ValueError(f"{text} is not a price per 100 of notional, such as 98.5")
    return value


def reader_of(unit: Unit, rate_unit: str | None) -> Callable[[str], float]:
    """For a product's own column of numbers."""
    readers: dict[Unit, Callable[[str], float]] = {
        Unit.RATE: partial(other_rate, rate_unit=rate_unit),
        Unit.PRICE: price,
        Unit.PER_HUNDRED: price_per_hundred,
        Unit.AMOUNT: cells.amount,
    }
    return readers[unit]
