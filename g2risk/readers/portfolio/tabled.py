"""Complete the trades whose dates and amounts stand in the `legs` and `cash_flows` tables."""

from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.products.tabled import LEG_INDICES, LEG_TERMS, LegsOption
from g2risk.readers.portfolio.products import products_by_text
from g2risk.readers.portfolio.tabled_currencies import (
    check_one_currency,
    own_sizes,
    with_currencies_of_rows,
)
from g2risk.readers.portfolio.terms import UNREADABLE
from g2risk.readers.problems import Problems
from g2risk.readers.tables.table import Table
from g2risk.trades.dates import NO_DAY, DatesOrTenors
from g2risk.trades.table import LegRows, Trades
from g2risk.trades.terms import Terms

# For the cells that such a trade may leave empty. All but the side are replaced later.
STAND_INS = {"side": "long", "notional": "1", "maturity": "1D"}


def tabled_rows(table: Table) -> list[bool]:
    types = {text for text, product in products_by_text(table).items() if product.side_table}
    return [text in types for text in table.texts("type")]


def with_stand_ins(table: Table, is_tabled: list[bool]) -> Table:
    if any(is_tabled):
        for name, stand_in in STAND_INS.items():
            rows = zip(table.texts(name), is_tabled, strict=True)
            texts = [text or (stand_in if tabled else "") for text, tabled in rows]
            table = table.with_texts(name, texts)
    return table


def completed(
    table: Table, trades: Trades, is_sound: Bools, base: str, problems: Problems
) -> Trades:
    """`trades` has every row of `table`, and its side tables. `is_sound` (rows,) is cleared for one
    that lacks its rows there, or whose legs do not suit it. `base` is the job's currency."""
    side_tables = [terms.product.side_table for terms in trades.distinct_terms]
    has_rows = {
        "cash_flows": np.isin(trades.number, trades.payments.number),
        "legs": np.isin(trades.number, trades.leg_rows.owner if trades.leg_rows else []),
    }
    is_tabled = np.zeros(len(trades), bool)
    for name, is_there in has_rows.items():
        codes = [code for code, own in enumerate(side_tables) if own == name]
        needs_rows = np.isin(trades.terms_code, codes)
        for row in np.flatnonzero(needs_rows & ~is_there).tolist():
            table.complain(problems, row, "type", f"the job's portfolio.{name} has no row for it")
        is_sound &= ~needs_rows | is_there
        is_tabled |= needs_rows
    if not is_tabled.any():
        return trades
    trades = with_currencies_of_rows(trades, is_tabled & is_sound)
    trades = _with_spans(trades, is_tabled & is_sound, base)
    if trades.leg_rows is None:
        return trades
    return _with_terms_of_legs(table, trades, trades.leg_rows, is_sound, base, problems)


def _with_spans(trades: Trades, is_tabled: Bools, base: str) -> Trades:
    """Each has its largest leg's or payment's size as its notional, and runs from its first date to
    its last. One with a leg whose dates are tenors has an empty start, and so is done afresh."""
    payments = trades.payments
    count = len(trades)
    size = own_sizes(trades, base)
    first = np.full(count, -NO_DAY)
    last = np.full(count, NO_DAY)
    np.minimum.at(first, payments.number, payments.date - 1)
    np.maximum.at(last, payments.number, payments.date)
    if rows := trades.leg_rows:
        legs = rows.legs
        np.minimum.at(first, rows.owner, legs.start.date)
        nominal_end = legs.maturity.counted_from(np.maximum(legs.start.date, 0))
        np.maximum.at(last, rows.owner, nominal_end)

    has_dates = first != NO_DAY

    def replaced(old: DatesOrTenors, date: Ints, days: Ints | int) -> DatesOrTenors:
        return DatesOrTenors(
            np.where(is_tabled, date, old.date),
            np.where(is_tabled, 0, old.months),
            np.where(is_tabled, days, old.days),
        )

    return replace(
        trades,
        notional=np.where(is_tabled, np.where(size > 0, size, 1.0), trades.notional),
        start=replaced(trades.start, first, days=0),
        maturity=replaced(
            trades.maturity, np.where(has_dates, last, NO_DAY), np.where(has_dates, 0, 7)
        ),
    )


def _with_terms_of_legs(
    table: Table, trades: Trades, rows: LegRows, is_sound: Bools, base: str, problems: Problems
) -> Trades:
    """Trades share their terms only if their legs do."""
    owners, firsts = np.unique(rows.owner, return_index=True)
    by_owner = zip(owners.tolist(), np.split(rows.legs.terms_code, firsts)[1:], strict=True)
    distinct = list(trades.distinct_terms)
    terms_code = trades.terms_code.copy()
    outcomes: dict[tuple[int, ...], int | str] = {}
    for owner, leg_codes in by_owner:
        if not is_sound[owner]:
            terms_code[owner] = UNREADABLE
            continue
        own_code, *codes = key = (int(terms_code[owner]), *sorted(leg_codes.tolist()))
        if key not in outcomes:
            try:
                distinct.append(_joined(distinct[own_code], codes, rows.legs.distinct_terms, base))
                outcomes[key] = len(distinct) - 1
            except ValueError as error:
                outcomes[key] = str(error)
        outcome = outcomes[key]
        if isinstance(outcome, str):
            table.complain(problems, owner, "type", outcome)
            is_sound[owner] = False
        terms_code[owner] = UNREADABLE if isinstance(outcome, str) else outcome

    is_used = np.isin(np.arange(len(distinct)), terms_code)
    new_code = np.append(np.cumsum(is_used) - 1, UNREADABLE)  # the last serves UNREADABLE itself
    used = tuple(terms for terms, is_kept in zip(distinct, is_used, strict=True) if is_kept)
    return replace(trades, distinct_terms=used, terms_code=new_code[terms_code])


def _joined(
    terms: Terms, leg_codes: list[int], of_every_leg: tuple[Terms, ...], base: str
) -> Terms:
    """Its own dates are not rolled, and notice is given on the calendar of one of its legs."""
    of_legs = [of_every_leg[code] for code in leg_codes]
    if isinstance(terms.product, LegsOption):
        terms.product.check_legs(terms, of_legs)
        check_one_currency([terms, *of_legs], base)
    indices = tuple(dict.fromkeys(index for leg in of_legs for index in leg.indices))
    added = (LEG_TERMS.name, tuple(dict.fromkeys(leg_codes))), (LEG_INDICES.name, indices)
    rules = replace(terms.rules, calendar=of_legs[0].rules.calendar, roll="unadjusted")
    return replace(terms, rules=rules, by_column=(*terms.by_column, *added))
