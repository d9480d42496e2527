"""The job's `notionals` table: a row for each change in a trade's notional, rate or spread."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from g2risk.conventions.dates import iso
from g2risk.products.leg_rows import FIXED_LEG
from g2risk.readers.portfolio import numbers
from g2risk.readers.portfolio.ignored import warn_of_ignored_columns
from g2risk.readers.portfolio.leg_currencies import with_constant_amounts
from g2risk.readers.portfolio.legs import LegTable
from g2risk.readers.portfolio.misfits import without_misfit
from g2risk.readers.portfolio.owners import NO_OWNER, read_owners
from g2risk.readers.portfolio.products import has_effect, is_blank, lists_column
from g2risk.readers.portfolio.terms import UNREADABLE
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table
from g2risk.trades.columns import INDEX, RATE, SPREAD
from g2risk.trades.dated_values import DatedValues
from g2risk.trades.features import COUPON_CAP, COUPON_FLOOR, GEARING
from g2risk.trades.resets import RESET_NOTIONAL
from g2risk.trades.table import Trades
from g2risk.trades.terms import Terms

_NOTIONAL = "notional"
_Changes = dict[tuple[int, int], float]  # by the number of a trade or of a leg's row, and by date


def with_changes(
    table: Table,
    trades: Trades,
    legs: LegTable | None,
    rate_unit: str | None,
    first_year: int,
    problems: Problems,
) -> Trades:
    """`trades` has every row of the portfolio, even those with faults. A two-digit year is not
    before `first_year`."""
    readers = _readers(rate_unit)
    if not readers.keys() & set(table.names):
        table.require("id", "date", _NOTIONAL)
    table.require("id", "date")
    warn_of_ignored_columns(table, ("id", "date", "leg", *readers), problems)
    for name in [name for name in readers if name != _NOTIONAL and name in table.names]:
        if _NOTIONAL in table.names and all(table.texts(_NOTIONAL)) and legs is None:
            table = without_misfit(table, name, partial(_unless_blank, readers[name]), problems)

    owners = read_owners(table, trades, lambda each: each.amortises, "cannot amortise", problems)
    read_date = partial(cells.day, order=table.order_of("date"), first_year=first_year)
    dates = table.parse("date", read_date, problems)
    values = {
        name: table.parse(name, partial(_unless_blank, read), problems)
        for name, read in readers.items()
        if name in table.names
    }
    of_trades: dict[str, _Changes] = {name: {} for name in values}
    of_legs: dict[str, _Changes] = {name: {} for name in values}
    for row, (owner, date) in enumerate(zip(owners.tolist(), dates, strict=True)):
        if owner == NO_OWNER or date is None:
            continue
        stated = {name: column[row] for name, column in values.items()}
        if all(value is not None and np.isnan(value) for value in stated.values()):
            table.complain(problems, row, next(iter(values)), "it is empty")
        has_legs = trades.distinct_terms[trades.terms_code[owner]].product.side_table is not None
        for name, value in stated.items():
            if value is None or np.isnan(value):
                continue
            try:
                if not has_legs:
                    targets = list(_trade_itself(name, table, row, trades, owner, problems))
                else:
                    targets = _leg_rows(name, table.texts("leg")[row], legs, owner) if legs else []
                changes = (of_legs if has_legs else of_trades)[name]
                if any(changes.setdefault((each, date), value) != value for each in targets):
                    table.complain(
                        problems, row, "date", f"a second {name} for this trade on {iso(date)}"
                    )
            except ValueError as error:
                table.complain(problems, row, name, str(error))

    trades = _changed(trades, of_trades)
    if trades.leg_rows is None or legs is None:
        return trades
    leg_rows = replace(trades.leg_rows, legs=_changed(trades.leg_rows.legs, of_legs))
    return replace(trades, leg_rows=with_constant_amounts(leg_rows, legs.constant_legs))


def _readers(rate_unit: str | None) -> dict[str, Callable[[str], float]]:
    other_rate = partial(numbers.other_rate, rate_unit=rate_unit)
    return {
        _NOTIONAL: partial(numbers.notional, zero_allowed=True),
        RATE.name: partial(cells.rate, unit=rate_unit, unit_key="portfolio.rate_unit"),
        SPREAD.name: other_rate,
        COUPON_CAP.name: other_rate,
        COUPON_FLOOR.name: other_rate,
        GEARING.name: cells.amount,
        RESET_NOTIONAL.name: partial(numbers.notional, zero_allowed=True),
    }


def _unless_blank(read: Callable[[str], float], text: str) -> float:
    return np.nan if is_blank(text) else read(text)


def _can_change(name: str, terms: Terms) -> bool:
    if name in (COUPON_CAP.name, COUPON_FLOOR.name, RESET_NOTIONAL.name):
        return name in dict(terms.by_column)
    if name == _NOTIONAL:
        return True
    is_optional_index = INDEX in terms.product.optional and terms.product != FIXED_LEG
    if is_optional_index and (name == RATE.name) == (INDEX in terms):
        return False  # a loan is either fixed or floating
    return lists_column(terms.product, name)


def _trade_itself(
    name: str, table: Table, row: int, trades: Trades, owner: int, problems: Problems
) -> Iterator[int]:
    """The trade, if it has such a number. Its rate is its fixed leg's, and so on."""
    terms = trades.distinct_terms[trades.terms_code[owner]]
    if _can_change(name, terms):
        if name == _NOTIONAL and table.texts("leg")[row]:
            problems.warn(
                f"{table.file}: a notional changes on every leg, whatever the column 'leg' says, "
                "unless the trade's type is legs"
            )
        yield owner
    elif has_effect(table.texts(name)[row]):
        title = table.header[table.names.index(name)]
        problems.warn(
            f"{table.file}: the column '{title}' is ignored for a {terms.product.name} that has "
            f"no {name} to change"
        )


def _leg_rows(name: str, leg: str, legs: LegTable, owner: int) -> list[int]:
    """Those of a trade's rows in the `legs` table that `leg` names and that have such a number.

    It may be a name from that table's own `leg` column, a position from 0, a direction, `fixed`,
    `floating` or a currency. An empty one names them all.
    """
    rows = legs.rows
    own = range(*np.searchsorted(rows.owner, [owner, owner + 1]))
    if any(rows.legs.terms_code[row] == UNREADABLE for row in own):
        return []
    terms = {row: rows.legs.distinct_terms[rows.legs.terms_code[row]] for row in own}

    def other_names(row: int) -> tuple[str, ...]:
        kind = "fixed" if terms[row].product == FIXED_LEG else "floating"
        direction = "pay" if rows.legs.sign[row] < 0 else "receive"
        return "", str(rows.position[row]), kind, direction, terms[row].currency.lower()

    named = [row for row in own if leg and legs.table.texts("leg")[row] == leg]
    named = named or [row for row in own if leg.lower().removesuffix(".0") in other_names(row)]
    if not named:
        raise ValueError(f"this trade has no leg '{leg}'; legs are counted from 0")
    if not (changed := [row for row in named if _can_change(name, terms[row])]):
        which = f"leg '{leg}'" if leg else "this trade"
        raise ValueError(f"{which} has no {name} to change; legs are counted from 0")
    if name == _NOTIONAL and len({terms[row].currency for row in changed}) > 1:
        raise ValueError("it would change legs in several currencies; name one in the column 'leg'")
    return changed


def _changed(trades: Trades, changes: dict[str, _Changes]) -> Trades:
    steps = {}
    for name, by_key in changes.items():
        number, date = np.array(list(by_key), np.int64).reshape(-1, 2).T
        steps[name] = DatedValues.in_order(number, date, np.array(list(by_key.values()), float))
    amortisation = steps.pop(_NOTIONAL, DatedValues.none())
    in_use = {name: each for name, each in steps.items() if len(each)}
    return replace(trades, amortisation=amortisation, steps=in_use)
