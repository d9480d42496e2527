"""Python's, NumPy's and pandas' values as the text that a file would have for them."""

import datetime as dt
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from g2risk.readers.tables import numerals

DATE_TYPES = (dt.date, np.datetime64, pd.Period)
DURATION_TYPES = (dt.timedelta, np.timedelta64)

_LARGEST_INTEGER = 1e16  # from here on, a float is written with an exponent
_FEW_CELLS = 64  # for more, it pays to write each distinct value once


def column_texts(column: "pd.Series | pd.Index") -> list[str]:
    """The text of each cell."""
    # Among objects, True and 1 would count as one value.
    if len(column) <= _FEW_CELLS or column.dtype == object:
        return list(map(cell_text, _scalars(column)))
    codes, distinct = pd.factorize(column)
    texts = np.array([*map(cell_text, _scalars(distinct)), ""], object)
    return texts[codes].tolist()  # a missing value's code is -1


def _scalars(column: "pd.Series | pd.Index") -> "np.ndarray | list[object]":
    if is_short_float(column.dtype):
        return column.to_numpy(f"f{column.dtype.itemsize}", na_value=np.nan)
    return column.tolist()


def is_short_float(dtype: Any) -> bool:
    """Such a number must stay as it is: 0.03 as a float32 is 0.029999999329447746 as a float."""
    return dtype.kind == "f" and getattr(dtype, "itemsize", 8) < 8


def cell_text(value: object) -> str:
    """A number is in the fewest digits that give it back. NaN, None and NaT are empty."""
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, float | np.floating):
        return _float_text(value)
    if is_missing(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, DATE_TYPES):
        return str(date_of(value))
    if isinstance(value, DURATION_TYPES):
        return _duration_text(value)
    if isinstance(value, Decimal):
        return numerals.unambiguous(f"{value:f}")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if pd.api.types.is_list_like(value):
        return f"(a {type(value).__name__})"
    return str(value)


def is_missing(value: object) -> bool:
    return pd.api.types.is_scalar(value) and bool(pd.isna(value))


def date_of(value: "dt.date | np.datetime64 | pd.Period") -> dt.date | str:
    """A timestamp's date in its own zone; or, if that is not one clear day, a text that no reader
    takes for a date. UTC is often not the zone that was meant, so there only midnight is clear."""
    if isinstance(value, pd.Period):
        first, last = value.start_time.date(), value.end_time.date()
        return first if first == last else f"the period {value}"
    if isinstance(value, np.datetime64):
        day = value.astype("M8[D]").item()
        is_one_day = np.datetime_data(value.dtype)[0] not in ("Y", "M", "W")
        return day if is_one_day and isinstance(day, dt.date) else f"the period {value}"
    if not isinstance(value, dt.datetime):
        return value
    if value.tzname() == "UTC" and value.time() != dt.time():
        return f"{value:%Y-%m-%d %H:%M:%S} UTC"
    return value.date()


def _float_text(value: float | np.floating) -> str:
    """A whole number has no point: pandas makes floats of a column of counts that has a gap."""
    if value != value:
        return ""
    if float(value).is_integer() and abs(float(value)) < _LARGEST_INTEGER:
        return str(int(value))
    return numerals.unambiguous(str(value))


def _duration_text(value: dt.timedelta | np.timedelta64) -> str:
    """A tenor, if it is one."""
    if isinstance(value, np.timedelta64):
        unit, count = np.datetime_data(value.dtype)
        if unit in ("Y", "M"):
            return f"{count * value.astype(int)}{unit}"
    days, rest = divmod(pd.Timedelta(value), pd.Timedelta(days=1))
    return f"(a duration of {value})" if rest else f"{days}D"
