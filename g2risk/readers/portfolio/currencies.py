"""The currency of a whole portfolio, and of those trades whose rows do not show one."""

from dataclasses import replace

import numpy as np

from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.errors import abridge
from g2risk.readers.portfolio.legs import LegTable
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.problems import Problems
from g2risk.readers.tables.table import Table
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import PREMIUM_DATE
from g2risk.trades.table import Trades


def base_currency(
    table: Table,
    trades: Trades,
    legs: LegTable | None,
    payments: Table | None,
    scope: Scope,
    problems: Problems,
) -> str:
    """The job's, or else the one that the rows and their indices show, if they show any."""
    if scope.other_currencies:  # each row has been checked by itself
        return scope.currency or UNSTATED_CURRENCY
    places = {name: f"row {line}" for name, line in _first_lines(table, trades).items()}
    side_tables = [(legs.table, legs.rows.legs)] if legs else []
    for side_table, rows in [*side_tables, *([(payments, None)] if payments else [])]:
        for name, line in _first_lines(side_table, rows).items():
            places.setdefault(name, f"row {line} of {side_table.file}")
    for name, place in places.items():
        if not scope.has_currency(name):
            problems.add(f"{table.file}, {place}: {scope.refusal(name)}")
    if len(places) > 1 and not scope.currency:
        shown = ", ".join(f"{name} in {place}" for name, place in places.items())
        base, other, *_ = places
        problems.add(
            f"{table.file}: with no [currencies], a job has one currency, but the trades have "
            f'{shown}; set currency = "{base}" at the top of the job, and either give each other '
            f"one a table such as [currencies.{other}], or leave its trades out with "
            "skip_unsupported = true in [portfolio]"
        )
    return scope.currency or next(iter(places), UNSTATED_CURRENCY)


def _first_lines(table: Table, rows: Trades | None) -> dict[str, int]:
    """The first line with each currency, in its own column or by an index."""
    texts = table.texts("currency")
    lines: dict[str, int] = {}
    for text in filter(None, dict.fromkeys(texts)):
        lines.setdefault(text.upper(), table.lines[texts.index(text)])
    for code, terms in enumerate(rows.distinct_terms if rows else ()):
        for index in terms.indices:
            if rows and index.currency and index.currency not in lines:
                lines[index.currency] = table.lines[np.argmax(rows.terms_code == code)]
    return lines


def warn_of_guesses(file: str, trades: Trades, base: str, problems: Problems) -> None:
    """In a job with several currencies: of the amounts that will be taken to be in the base."""
    has_no_tables = np.array([not terms.product.side_table for terms in trades.distinct_terms])
    has_own_amounts = has_no_tables[trades.terms_code]
    has_own_amounts |= trades.by_column.get(PREMIUM_DATE.name, NO_DAY) != NO_DAY
    payments = trades.payments
    has_own_amounts |= np.isin(trades.number, payments.number[payments.currency == ""])
    is_guessed = has_own_amounts & (trades.currencies == UNSTATED_CURRENCY)
    if rows := trades.leg_rows:
        is_guessed |= np.isin(trades.number, rows.owner[rows.legs.currencies == UNSTATED_CURRENCY])
    if is_guessed.any():
        problems.warn(
            f"{file}: {is_guessed.sum():,} trade(s) have amounts in no stated currency, which are "
            f"taken to be in {base}: {abridge(trades.id[is_guessed])}; fill in their `currency`"
        )


def with_currencies_settled(trades: Trades, base: str) -> Trades:
    """What states no currency is in the base. A payment keeps its own only if it is not its
    trade's, so that two ways to write one trade read alike."""
    trades = trades.in_currency(base)
    payments = trades.payments
    if not payments.other_currencies:
        return trades
    of_trades = trades.currencies[np.searchsorted(trades.number, payments.number)]
    own = np.where(payments.currency == of_trades, "", payments.currency)
    return replace(trades, payments=replace(payments, currency=own))
