"""Numbers for people: one format for a whole column."""

import math
import re

import numpy as np
import xarray as xr

from g2risk.arrays import Floats
from g2risk.cube.layout import UNNAMED_MONEY

NO_NUMBER = "n/a"  # a hole or a loss; what is absent is left empty
_MONEY_UNITS = re.compile(rf"[A-Z]{{3}}|{UNNAMED_MONEY}")
_DIGITS = 7  # of the largest number in a column
_WHOLE_UNITS_FROM = 1e6
_CENTS_FROM = 100
_MOST_DECIMALS_OF_MONEY = 6  # enough for a notional of 1
_FIXED_POINT_RANGE = (1e-6, 1e18)


def is_money(array: xr.DataArray) -> bool:
    return bool(_MONEY_UNITS.fullmatch(array.attrs.get("units", "")))


def readable(numbers: Floats, money: bool = False) -> np.ndarray:
    """The numbers as texts in an array of the same shape, all in the format that suits the largest.

    So rounding noise beside large numbers reads as 0, and the decimal points line up.
    """
    spec = _format_of(numbers[np.isfinite(numbers)], money)
    texts = [
        NO_NUMBER if math.isnan(number) else format(number, spec)
        for number in numbers.ravel().tolist()
    ]
    return np.array(texts, object).reshape(numbers.shape)


def _format_of(numbers: Floats, money: bool) -> str:
    largest = np.abs(numbers).max(initial=0.0)
    least_fixed, most_fixed = _FIXED_POINT_RANGE
    if largest >= most_fixed or (0 < largest < least_fixed and not money):
        return "z.3e"
    if money and largest >= _CENTS_FROM:
        return "z,.0f" if largest >= _WHOLE_UNITS_FROM else "z,.2f"

    whole_digits = math.floor(math.log10(largest)) + 1 if largest else 1
    most = max(_DIGITS - whole_digits, 0)
    least = 0
    if money:
        least, most = 2, min(most, _MOST_DECIMALS_OF_MONEY)
    # Zeros that end every number are left off.
    rounded = numbers.round(most)
    enough = (n for n in range(least, most) if np.array_equal(numbers.round(n), rounded))
    return f"z,.{next(enough, most)}f"
