"""Warnings that rest on which of a portfolio's cells are empty, which its trades do not record.

`trades` has the rows that could be read, and `trades.number` is the row of each in the table.
"""

from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools
from g2risk.conventions.calendars import LAST_DAY
from g2risk.conventions.dates import month_end, month_of, month_start
from g2risk.errors import abridge
from g2risk.readers.portfolio.overruled import overruled
from g2risk.readers.problems import Problems
from g2risk.readers.tables.table import Table
from g2risk.trades.columns import INDEX
from g2risk.trades.dated import DatedTrades, with_dates
from g2risk.trades.dates import NO_DAY, trade_and_date_keys
from g2risk.trades.features import CONVENTION
from g2risk.trades.table import Trades

_LATEST_MATURITY = LAST_DAY - 800  # the job's checks refuse a later one


def warn_of_doubts(table: Table, trades: Trades, problems: Problems) -> None:
    _warn_of_overruled_cells(table, trades, problems)
    _warn_of_no_starts(table, trades, problems)
    _warn_of_month_ends(table, trades, problems)


def _ids(trades: Trades, is_meant: Bools) -> str:
    """Each one once: in a table of legs, a trade has several rows."""
    return abridge(dict.fromkeys(trades.id[is_meant]))


def _is_filled(table: Table, column: str, trades: Trades) -> Bools:
    """(trades,) whose cell in this column is not empty."""
    return np.fromiter(map(bool, table.texts(column)), bool)[trades.number]


def _warn_of_overruled_cells(table: Table, trades: Trades, problems: Problems) -> None:
    codes: dict[tuple[str, str], list[int]] = {}
    for code, terms in enumerate(trades.distinct_terms):
        for column, reason in overruled(terms).items():
            if column in table.names:
                codes.setdefault((column, reason), []).append(code)
    for (column, reason), own_codes in codes.items():
        is_lost = np.isin(trades.terms_code, own_codes) & _is_filled(table, column, trades)
        if is_lost.any():
            title = table.header[table.names.index(column)]
            ids = _ids(trades, is_lost)
            problems.warn(f"{table.file}: the column '{title}' is ignored for {ids}; {reason}")


def _warn_of_no_starts(table: Table, trades: Trades, problems: Problems) -> None:
    """Of trades on an index. A bond or a note has its own caution, and a CDS needs no start."""
    if "start" in table.names:
        return
    codes = [
        code
        for code, terms in enumerate(trades.distinct_terms)
        if INDEX in terms and not terms.product.is_bond
    ]
    starts_today = trades.expiry.is_empty & (trades.trade_date == NO_DAY)
    in_doubt = np.isin(trades.terms_code, codes) & trades.maturity.is_date & starts_today
    if in_doubt.any():
        problems.warn(
            f"{table.file}: there is no column 'start', so trades with a maturity date "
            f"({_ids(trades, in_doubt)}) start spot; if that is meant, add an empty one"
        )


def _warn_of_month_ends(table: Table, trades: Trades, problems: Problems) -> None:
    """Of trades from one month's end to another's, whose dates the month-end rule would move."""
    start = trades.start.date
    is_late_in_month = trades.start.is_date & (month_end(start) - start < 7)
    unsaid = trades.select(is_late_in_month & ~_is_filled(table, "end_of_month", trades))
    in_doubt = np.zeros(len(unsaid), bool)
    for terms, rows in unsaid.by_terms():
        has_own_rule = CONVENTION in terms or terms.rules.roll_day is not None
        follows_rule = terms.product.amortises and not terms.product.side_table
        if follows_rule and not has_own_rule:
            group = with_dates(unsaid.select(rows), terms, as_of=0)
            is_sound = (group.start < group.maturity) & (group.maturity <= _LATEST_MATURITY)
            in_doubt[rows[is_sound]] = _rule_would_matter(group.select(is_sound))
    if in_doubt.any():
        problems.warn(
            f"{table.file}: trades that start and mature at month ends "
            f"({_ids(unsaid, in_doubt)}) have coupon dates that are not; set end_of_month "
            "to true to move them there, or to false if they are right"
        )


def _rule_would_matter(trades: DatedTrades) -> Bools:
    terms = trades.terms
    rules = replace(terms.rules, end_of_month=True)
    start = trades.start
    maturity = trades.maturity
    are_last_days = (start == month_end(start)) & (maturity == month_end(maturity))
    are_last_business_days = rules.keeps_month_end(start) & rules.keeps_month_end(maturity)
    # From one 29th to another is a roll on the 29th, even if both are Fridays.
    on_same_day = start - month_start(month_of(start)) == maturity - month_start(month_of(maturity))
    rows = np.flatnonzero(are_last_days | (are_last_business_days & ~on_same_day))

    as_written = trades.select(rows)
    with_rule = replace(as_written, terms=replace(terms, rules=rules))
    would_matter = np.zeros(len(trades), bool)
    for frequency in {terms.fixed_frequency, *(index.frequency for index in terms.indices)}:
        old = as_written.schedule(frequency)
        new = with_rule.schedule(frequency)
        is_kept = np.isin(
            trade_and_date_keys(old.trade, old.end), trade_and_date_keys(new.trade, new.end)
        )
        would_matter[rows[old.trade[~is_kept]]] = True
    return would_matter
