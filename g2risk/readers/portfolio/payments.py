"""The job's `cash_flows` and `exercises` tables: a row for each of a trade's dates."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Ints, take
from g2risk.conventions.dates import iso
from g2risk.products.tabled import LegsOption
from g2risk.readers.portfolio.ignored import warn_of_ignored_columns
from g2risk.readers.portfolio.owners import NO_OWNER, read_owners
from g2risk.readers.portfolio.products import is_blank
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table
from g2risk.trades.dated_values import DatedValues, Payments
from g2risk.trades.product import Product
from g2risk.trades.table import Trades


def read_payments(
    table: Table, trades: Trades, first_year: int, scope: Scope, problems: Problems
) -> Payments:
    """`trades` has every row of the portfolio. A two-digit year is not before `first_year`."""

    def takes_payments(product: Product) -> bool:
        return product.side_table is not None and not isinstance(product, LegsOption)

    table.require("id", "date", "amount")
    warn_of_ignored_columns(table, ("id", "date", "amount", "currency"), problems)
    owner = read_owners(table, trades, takes_payments, "has no rows of cash_flows", problems)
    amounts = table.parse("amount", cells.amount, problems)
    dated, rows = _by_date(table, owner, amounts, first_year, problems)
    return Payments(**vars(dated), currency=_currencies(table, scope, problems)[rows])


def _currencies(table: Table, scope: Scope, problems: Problems) -> NDArray[np.str_]:
    """(rows,). In a job with one currency they are empty, and are checked with the portfolio's."""

    def read(text: str) -> str:
        if is_blank(text) or not scope.other_currencies:
            return ""
        if not scope.has_currency(text.upper()):
            raise ValueError(scope.refusal(text.upper()))
        return text.upper()

    return np.array([each or "" for each in table.parse("currency", read, problems)], "U3")


def read_exercises(
    table: Table, trades: Trades, first_year: int, problems: Problems
) -> DatedValues:
    """With the fee that the holder pays on each, which is 0 by default."""
    table.require("id", "date")
    warn_of_ignored_columns(table, ("id", "date", "fee"), problems)
    owner = read_owners(
        table, trades, lambda each: isinstance(each, LegsOption), "has no such rows", problems
    )
    fees = table.parse("fee", lambda text: cells.amount(text or "0"), problems)
    exercises, _ = _by_date(table, owner, fees, first_year, problems)
    is_repeat = (np.diff(exercises.number) == 0) & (np.diff(exercises.date) == 0)
    for entry in np.flatnonzero(is_repeat):
        trade_id = trades.id[exercises.number[entry]]
        problems.add(f"{table.file}: '{trade_id}' has two rows for {iso(exercises.date[entry])}")
    return exercises


def _by_date(
    table: Table, owner: Ints, values: list[float | None], first_year: int, problems: Problems
) -> tuple[DatedValues, Ints]:
    """The sound rows, and the position of each in the table."""
    read_date = partial(cells.day, order=table.order_of("date"), first_year=first_year)
    dates = np.array(table.parse("date", read_date, problems), float)
    numbers = np.array(values, float)
    rows = np.flatnonzero((owner != NO_OWNER) & ~np.isnan(dates + numbers))
    sound = DatedValues(owner[rows], dates[rows].astype(np.int64), numbers[rows])
    order = np.lexsort((sound.date, sound.number))
    return take(sound, order), rows[order]
