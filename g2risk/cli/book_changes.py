"""Which trades, books and netting sets are new, gone or moved."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from g2risk.cube.view import GROUPINGS_OF_TRADES, View


@dataclass(frozen=True)
class BookChanges:
    """From a first portfolio to a second. `gone` and `new` are by dimension, such as `book`."""

    gone: dict[str, list[str]]
    new: dict[str, list[str]]
    moved: list[str]  # such as 'S1 (book A -> B)'


def book_changes(first: pd.DataFrame, second: pd.DataFrame) -> BookChanges:
    """Each table has a row for each trade, with its `trade`, `book` and `netting_set`."""
    gone = {dim: _only_in(first[dim], second[dim]) for dim in first}
    new = {dim: _only_in(second[dim], first[dim]) for dim in first}
    both = first.merge(second, on="trade", suffixes=("", "_now"))
    moved: list[str] = []
    for name in GROUPINGS_OF_TRADES:
        movers = both[both[name] != both[f"{name}_now"]]
        moves = zip(movers["trade"], movers[name], movers[f"{name}_now"], strict=True)
        moved.extend(f"{trade} ({name} {before} -> {now})" for trade, before, now in moves)
    return BookChanges(gone, new, moved)


def trades_by_date(view: View, dates: list[str]) -> Iterator[pd.DataFrame]:
    """For each date, the table that `book_changes` takes."""
    npv = view.group("valuation")["npv"].sel(as_of=np.array(dates, "datetime64[D]"))
    is_held = view.masked(npv, "valuation/npv").present_along("as_of", "trade")
    trades = npv["trade"].values.astype(object)
    for date, held in zip(npv["as_of"].values, is_held, strict=True):
        groups = {
            name: view.grouping(name, np.array([date])).values.ravel()[held]
            for name in GROUPINGS_OF_TRADES
        }
        yield pd.DataFrame({"trade": trades[held], **groups}, dtype=object)


def _only_in(labels: pd.Series, others: pd.Series) -> list[str]:
    return labels[~labels.isin(others)].unique().tolist()
