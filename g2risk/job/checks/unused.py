"""Warn of the netting sets and the hedge's book that a job names and no trade is in.

In a book that changes, one empties when its last trade leaves. That alone deserves no warning.
"""

from collections.abc import Iterator

from g2risk.cube.layout import ALL
from g2risk.errors import abridge, misspelling_of, unknown
from g2risk.job.job import Job
from g2risk.trades.portfolio import Portfolio

_UNNAMED = "default"  # the netting set of the trades that name none


def unmatched_names(job: Job, portfolio: Portfolio) -> Iterator[str]:
    in_use = portfolio.netting_sets
    idle = [name for name in job.agreements if name not in in_use]
    undescribed = [name for name in in_use if name not in job.agreements]
    if idle and not job.book_changes:
        yield f"netting_sets: no trade is in {abridge(idle)}; the portfolio has {abridge(in_use)}"
    elif idle:
        yield from _perhaps_misnamed(idle, undescribed)

    unnamed = [name for name in in_use if not job.agreement(name).counterparty]
    if unnamed and any(agreement.counterparty for agreement in job.agreements.values()):
        yield f"netting_sets: the CVA of {abridge(unnamed)} is NaN, for want of a counterparty"

    books = (*portfolio.books, ALL)
    if job.hedge and job.hedge.book not in books and misspelling_of(job.hedge.book, books):
        yield f"hedge: {unknown('book', job.hedge.book, books)}"


def _perhaps_misnamed(idle: list[str], undescribed: list[str]) -> Iterator[str]:
    """Tables with no trades, beside netting sets with no table."""
    meant = {name: misspelling_of(name, undescribed) for name in idle}
    for name in filter(meant.get, idle):
        yield f"netting_sets: no trade is in {name}; did you mean '{meant[name]}'?"
    tables = [name for name in idle if not meant[name]]
    others = [name for name in undescribed if name not in (_UNNAMED, *meant.values())]
    if tables and others:
        yield f"netting_sets: no trade is in {abridge(tables)}, and {abridge(others)} has no table"


def never_used(job: Job) -> Iterator[str]:
    """Those that are in the portfolio of none of a range's dates, though that changes."""
    if len(job.editions) == 1:
        return
    portfolios = [edition.portfolio for edition in job.editions if edition.portfolio]
    netting_sets = {name for portfolio in portfolios for name in portfolio.netting_sets}
    books = {ALL, *(name for portfolio in portfolios for name in portfolio.books)}
    if idle := [name for name in job.agreements if name not in netting_sets]:
        yield f"netting_sets: no trade is in {abridge(idle)} on any as-of date"
    if job.hedge and job.hedge.book not in books:
        yield f"hedge: no trade is in the book {job.hedge.book} on any as-of date"
