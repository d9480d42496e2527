"""A portfolio file, with a row per trade."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.dates import month_of
from g2risk.cube.layout import ALL
from g2risk.errors import InputError, abridge
from g2risk.products.catalogue import OF_TRADES, PORTFOLIO_COLUMNS
from g2risk.readers import limits
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.changes import with_changes
from g2risk.readers.portfolio.coupon_formulas import read_coupon_formulas
from g2risk.readers.portfolio.currencies import (
    base_currency,
    warn_of_guesses,
    with_currencies_settled,
)
from g2risk.readers.portfolio.doubts import warn_of_doubts
from g2risk.readers.portfolio.ignored import warn_of_ignored_columns
from g2risk.readers.portfolio.legs import LegTable, read_legs
from g2risk.readers.portfolio.misfits import without_misfits
from g2risk.readers.portfolio.payments import read_exercises, read_payments
from g2risk.readers.portfolio.products import without_issuers, without_stray_cells
from g2risk.readers.portfolio.rows import Reading, read_rows
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.portfolio.side_units import warn_of_lost_units
from g2risk.readers.portfolio.skipping import warn_of_skipped
from g2risk.readers.portfolio.sources import read_tables
from g2risk.readers.portfolio.synonyms import COUSINS
from g2risk.readers.portfolio.table import require_columns
from g2risk.readers.portfolio.tabled import STAND_INS, completed, tabled_rows, with_stand_ins
from g2risk.readers.portfolio.tables import PortfolioTables
from g2risk.readers.problems import Problems
from g2risk.readers.schema import PortfolioSpec
from g2risk.readers.tables.files import Files
from g2risk.readers.tables.table import Table
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades


def read_portfolio(
    spec: PortfolioSpec,
    names: KnownNames,
    files: Files,
    problems: Problems,
    other_columns: Sequence[str] = (),
    scope: Scope | None = None,
) -> Portfolio:
    """With the trades that could be read. Each of the others is among `problems`.

    `other_columns` are those that the caller reads.
    """
    scope = scope or Scope.of(names)
    tables = read_tables(spec, names, scope, files, problems)
    warn_of_skipped(spec.file, tables.skipped, problems)
    if not tables.trades.lines:
        raise InputError(_no_trades(tables))
    warn_of_lost_units(tables, spec.rate_unit, problems)
    reading = Reading(names, spec.rate_unit)
    table = _checked_table(tables.trades, spec, reading, other_columns, problems)
    books, book = _groups(table, "book", problems)
    netting_sets, netting_set = _groups(table, "netting_set", problems)
    _check_ids(table, problems)
    trades, is_sound = read_rows(
        with_stand_ins(table, tabled_rows(table)), OF_TRADES, reading, problems
    )
    trades = replace(trades, book=book, netting_set=netting_set)

    legs = None
    if tables.legs:
        with problems.collecting():
            legs = read_legs(tables.legs, table, trades, reading, problems)
            trades = replace(trades, leg_rows=legs.rows)
            is_sound[legs.rows.owner[~legs.is_sound]] = False
    trades = _with_side_tables(trades, tables, legs, reading, problems)
    currency = base_currency(table, trades, legs, tables.cash_flows, scope, problems)
    trades = completed(table, trades, is_sound, currency, problems)
    if not is_sound.all():
        trades = trades.batch(is_sound)
    if scope.other_currencies and len(trades):
        warn_of_guesses(table, tables.legs, trades, currency, problems)
    trades = with_currencies_settled(trades, currency)
    warn_of_doubts(table, trades, problems)
    if legs and trades.leg_rows:
        warn_of_doubts(legs.table, trades.leg_rows.legs, problems)
    return Portfolio(
        file=table.file,
        currency=currency,
        books=books,
        netting_sets=netting_sets,
        trades=trades,
        skipped=tables.skipped,
        counterparties=tables.counterparties,
        fixings=tables.fixings,
        credit_names=tuple(sorted(names.issuers)),
    )


def _no_trades(tables: PortfolioTables) -> str:
    cause = f"{tables.trades.file}: no trade is left to value"
    if not tables.skipped:
        return cause
    reasons = abridge(dict.fromkeys(f"({trade.reason})" for trade in tables.skipped))
    return f"{cause}; {len(tables.skipped):,} are skipped: {reasons}"


def _checked_table(
    table: Table,
    spec: PortfolioSpec,
    reading: Reading,
    other_columns: Sequence[str],
    problems: Problems,
) -> Table:
    """Without the cells that are not to be read."""
    is_tabled = tabled_rows(table) if table.names.count("type") == 1 else []
    all_are_tabled = bool(is_tabled) and all(is_tabled)
    require_columns(table, ("id", "type", *(() if all_are_tabled else STAND_INS)))
    if len(table.lines) > limits.TRADES:
        raise InputError(
            f"{table.file}: {len(table.lines):,} trades are over the limit of {limits.TRADES:,}"
        )
    warn_of_ignored_columns(table, (*PORTFOLIO_COLUMNS, *other_columns), problems, COUSINS)
    table = without_stray_cells(table, OF_TRADES, problems)
    table = without_misfits(table, OF_TRADES, spec, reading, problems)
    return table if reading.names.issuers else without_issuers(table, problems)


def _check_ids(table: Table, problems: Problems) -> None:
    ids = table.texts("id")
    if all(ids) and len(set(ids)) == len(ids):
        return
    first_row: dict[str, int] = {}
    for row, trade_id in enumerate(ids):
        if not trade_id:
            table.complain(problems, row, "id", "it is empty")
        elif first_row.setdefault(trade_id, row) != row:
            first_line = table.lines[first_row[trade_id]]
            cause = f"duplicate id '{trade_id}', first used in row {first_line}"
            table.complain(problems, row, "id", cause)


def _groups(table: Table, column: str, problems: Problems) -> tuple[tuple[str, ...], Ints]:
    """The sorted names of the books or netting sets, and each row's position among them."""
    texts = [text or "default" for text in table.texts(column)]
    position = {name: number for number, name in enumerate(sorted(set(texts)))}
    if ALL in position:
        table.complain(problems, texts.index(ALL), column, f"{ALL} is kept for the total")
    return tuple(position), np.array([position[text] for text in texts])


def _with_side_tables(
    trades: Trades,
    tables: PortfolioTables,
    legs: LegTable | None,
    reading: Reading,
    problems: Problems,
) -> Trades:
    """Their dates lie within the trades' lives, which settles a two-digit year."""
    start_years = 1970 + month_of(trades.start.date[trades.start.is_date]) // 12
    first_year = int(start_years.min(initial=reading.first_end_year))
    if tables.notionals:
        with problems.collecting():
            rate_unit = reading.rate_unit
            trades = with_changes(tables.notionals, trades, legs, rate_unit, first_year, problems)
    if tables.coupons:
        with problems.collecting():
            formulas = read_coupon_formulas(tables.coupons, trades, first_year, problems)
            trades = replace(trades, coupon_formulas=formulas)
    if tables.cash_flows:
        with problems.collecting():
            scope = Scope.of(reading.names)
            payments = read_payments(tables.cash_flows, trades, first_year, scope, problems)
            trades = replace(trades, payments=payments)
    if tables.exercises:
        with problems.collecting():
            exercises = read_exercises(tables.exercises, trades, first_year, problems)
            trades = replace(trades, exercises=exercises)
    return trades
