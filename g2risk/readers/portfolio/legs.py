"""The job's `legs` table: a row for each leg of a trade of type `legs` or `legs_option`."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.products.catalogue import OF_LEGS, RULE_COLUMNS
from g2risk.products.leg_rows import FIXED_LEG, FLOATING_LEG
from g2risk.readers.portfolio.ignored import warn_of_ignored_columns
from g2risk.readers.portfolio.leg_currencies import (
    Faults,
    LegCurrencies,
    constant_legs,
    leg_currencies,
    with_constant_amounts,
    with_first_resets,
    with_reset_pairs,
)
from g2risk.readers.portfolio.misfits import without_fillers
from g2risk.readers.portfolio.owners import NO_OWNER, read_owners
from g2risk.readers.portfolio.products import is_blank, without_stray_cells
from g2risk.readers.portfolio.rows import Reading, read_rows
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table
from g2risk.trades.resets import FIRST_RESETS, RESET
from g2risk.trades.table import LegRows, Trades

_ALIASES = {
    "direction": "side",
    "frequency": "fixed_frequency",
    "day_count": "fixed_day_count",
    "start_date": "start",
    "maturity_date": "maturity",
    "end_date": "maturity",
    "ccy": "currency",
}
_COMMON = ("id", "leg", "side", "currency", "notional", "start", "maturity", *RULE_COLUMNS)
# A leg whose cell is empty has its trade's. A floating leg takes neither `fixed_` column.
_INHERITED = ("currency", "start", "maturity", "trade_date", *RULE_COLUMNS)
_NONE_IS_A_VALUE = (
    *("id", "leg", "exchange"),
    *("calendar", "payment_calendar", "roll", "payment_roll", "maturity_roll"),
)


@dataclass(frozen=True)
class LegTable:
    """The rows that have a trade, in order of trade; and what was read from them."""

    table: Table
    rows: LegRows
    is_sound: Bools
    constant_legs: Ints  # for each row that resets, the one whose notional it follows


def read_legs(
    typed: Table,
    of_trades: Table,
    trades: Trades,
    reading: Reading,
    problems: Problems,
) -> LegTable:
    """`of_trades` is the portfolio's table, and `trades` has all its rows."""
    table = replace(typed, aliases={**typed.aliases, **_ALIASES})
    known = [name for name in OF_LEGS.columns if name != FIRST_RESETS.name]
    warn_of_ignored_columns(table, (*_COMMON, *known), problems)
    if "side" not in table.names:
        table.require("direction")
    owner = read_owners(
        table, trades, lambda each: each.side_table == "legs", "has no legs", problems
    )
    order = np.argsort(owner, kind="stable")[np.count_nonzero(owner == NO_OWNER) :]
    owner = owner[order]
    table = _in_order(table, order)
    faults = Faults(table, problems, np.ones(len(owner), bool))
    scope = Scope.of(reading.names)
    stated_by_trade = of_trades.texts("currency")
    currencies = leg_currencies(table, stated_by_trade, owner, reading.names, faults)
    if scope.other_currencies:
        table = table.with_texts("currency", currencies.cells)
    table = with_reset_pairs(table, currencies.own, scope, faults)
    table = _with_types(table, owner, currencies.own)
    table = _with_inherited_cells(table, of_trades, owner)
    table = without_fillers(without_stray_cells(table, OF_LEGS, problems), OF_LEGS, problems)
    table = _with_sound_directions(table, problems)

    # The trade's notional has been read, perhaps in other units than this table's.
    takes_notional = _takes_notional(table, of_trades, owner, currencies, faults)
    table = with_first_resets(table, takes_notional, faults)
    legs, is_sound = read_rows(table, OF_LEGS, reading, problems)
    legs = replace(legs, notional=np.where(takes_notional, trades.notional[owner], legs.notional))
    rows = LegRows(table.file, owner, _positions(table, owner), legs)
    faults = Faults(table, problems, is_sound & faults.is_sound)
    sources = constant_legs(rows, currencies.own, faults)
    return LegTable(table, with_constant_amounts(rows, sources), faults.is_sound, sources)


def _takes_notional(
    table: Table, of_trades: Table, owner: Ints, currencies: LegCurrencies, faults: Faults
) -> Bools:
    """(rows,) which have their trade's. One in another currency cannot, and needs its own unless it
    resets."""
    has_one = np.array(list(map(bool, of_trades.texts("notional"))), bool)
    would_take = has_one[owner] & ~np.array(list(map(bool, table.texts("notional"))), bool)
    is_alike = np.array(currencies.own, str) == np.array(currencies.of_trade, str)
    resets = table.texts(RESET.name)
    for row in np.flatnonzero(would_take & ~is_alike & faults.is_sound).tolist():
        if not resets[row]:
            theirs = f"its trade's is in {currencies.of_trade[row]}"
            faults.add(
                row, "notional", f"it is empty, and {theirs}; give one in {currencies.own[row]}"
            )
    return would_take & is_alike


def _with_sound_directions(table: Table, problems: Problems) -> Table:
    """A fault there is reported once, under the file's own title."""
    read = partial(cells.keyword, "direction", choices=FIXED_LEG.sides)
    signs = table.parse(table.names.index("side"), read, problems)
    return table.with_texts("side", ["pay" if sign == -1 else "receive" for sign in signs])


def _in_order(table: Table, rows: Ints) -> Table:
    """These rows, with 'N/A' and the like as empty cells."""
    columns = []
    for name, texts in zip(table.names, table.columns, strict=True):
        blanks = () if name in _NONE_IS_A_VALUE else set(filter(is_blank, set(texts)))
        columns.append(["" if texts[row] in blanks else texts[row] for row in rows.tolist()])
    return replace(table, columns=columns, lines=[table.lines[row] for row in rows.tolist()])


def _with_types(table: Table, owner: Ints, currencies: list[str]) -> Table:
    """A row with an index floats. A fixed one gets its trade's first index in its own currency, for
    its defaults."""
    keys = zip(owner.tolist(), currencies, strict=True)
    rows = list(zip(keys, table.texts("index"), strict=True))
    first_index = {key: index for key, index in reversed(rows) if index}
    types = [FLOATING_LEG.name if index else FIXED_LEG.name for _, index in rows]
    indices = [index or first_index.get(key, "") for key, index in rows]
    return table.with_texts("type", types).with_texts("index", indices)


def _with_inherited_cells(table: Table, of_trades: Table, owner: Ints) -> Table:
    is_fixed = [text == FIXED_LEG.name for text in table.texts("type")]
    table = table.with_texts("trade_date", [""] * len(owner))
    for name in _INHERITED:
        if name not in of_trades.names:
            continue
        theirs = of_trades.texts(name)
        inherits = is_fixed if name.startswith("fixed_") else [True] * len(owner)
        rows = zip(table.texts(name), owner.tolist(), inherits, strict=True)
        table = table.with_texts(
            name, [own or (theirs[number] if takes else "") for own, number, takes in rows]
        )
    return table


def _positions(table: Table, owner: Ints) -> Ints:
    """Each row's leg within its trade, from 0. Rows with one name in `leg` are parts of one."""
    seen: dict[int, dict[str | int, int]] = {}
    positions = []
    for row, (number, name) in enumerate(zip(owner.tolist(), table.texts("leg"), strict=True)):
        of_trade = seen.setdefault(number, {})
        positions.append(of_trade.setdefault(name or row, len(of_trade)))
    return np.array(positions, np.int64)
