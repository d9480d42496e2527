"""A job's [hedge] section, and its file of candidates."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.conventions.currencies import are_at_odds
from g2risk.cube.layout import ALL
from g2risk.errors import InputError, unknown
from g2risk.job.job import Hedge, Job
from g2risk.products.catalogue import PRODUCT_COLUMNS
from g2risk.readers.job_file import JobFile
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.other_files import CandidatesSpec
from g2risk.readers.portfolio.table import portfolio_table
from g2risk.readers.portfolio.trades import read_portfolio
from g2risk.readers.problems import Problems
from g2risk.readers.schema import HedgeSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.files import Files
from g2risk.readers.tables.table import Table
from g2risk.scenarios.shocks import Shocks
from g2risk.trades.columns import TermColumn
from g2risk.trades.portfolio import Portfolio

_SUFFIX_BY_UNIT: Mapping[str | None, str] = {"percent": "%", "bp": "bp"}


def read_hedge(
    job: Job, job_file: JobFile, names: KnownNames, files: Files, problems: Problems
) -> Hedge | None:
    """None if the job has none, or if it or a section that it needs has a fault. With several
    currencies the table is not read, since `g2risk hedge` refuses the job."""
    spec = job_file.spec
    if spec.hedge and job.has_several_currencies:
        problems.warn(f"{job_file.place('hedge')}: it is not used, since the job has [currencies]")
        return None
    if not (spec.hedge and spec.portfolio and job.portfolio and job.shocks):
        return None
    with problems.collecting(job_file.place("hedge")):
        books = (*job.portfolio.books, ALL)
        if spec.hedge.book not in books and not job.book_changes:
            raise InputError(unknown("book", spec.hedge.book, books))
        fit_prices = spec.portfolio.fit_prices
        return _hedge(spec.hedge, fit_prices, job.portfolio, job.shocks, names, files, problems)
    return None


def _hedge(
    spec: HedgeSpec,
    fit_prices: bool,
    portfolio: Portfolio,
    shocks: Shocks,
    names: KnownNames,
    files: Files,
    problems: Problems,
) -> Hedge:
    horizon = cells.tenor(spec.horizon) if spec.horizon else shocks.horizons[0]
    if not horizon.count:
        raise InputError("horizon: a tenor must be longer than 0")

    unrecorded = replace(files, read={})  # no result in a cube depends on the candidates
    as_portfolio = CandidatesSpec.of(spec, fit_prices)
    candidates = read_portfolio(
        as_portfolio, names, unrecorded, problems, other_columns=as_portfolio.other_columns
    )
    if are_at_odds(candidates.currency, portfolio.currency):
        raise InputError(
            f"the candidates are in {candidates.currency}, and the portfolio in "
            f"{portfolio.currency}"
        )
    table = portfolio_table(as_portfolio, unrecorded, Problems())  # its faults are recorded
    return Hedge(
        candidates=candidates.in_currency(portfolio.currency),
        rows=_rows(table, spec.rate_unit, problems),
        limits=_sizes(table, "limit", cells.amount, np.inf, problems),
        lots=_sizes(table, "lot", cells.amount, 0.0, problems),
        costs=_sizes(table, "cost", cells.rate, 0.0, problems),
        book=spec.book,
        horizon=horizon,
        order=spec.order,
        tolerance=spec.tolerance,
        penalty=spec.penalty,
    )


def _rows(table: Table, rate_unit: str | None, problems: Problems) -> tuple[Mapping[str, str], ...]:
    """As typed, but with numbers and tenors in plain form and with the units of their headers.
    They are in our own titles and words, so a file of them needs none of the job's keys."""

    def with_rate_unit(text: str) -> str:
        is_bare = cells.NUMBER.fullmatch(text)
        return text + _SUFFIX_BY_UNIT.get(rate_unit, "") if is_bare else text

    numeric = {"start", "maturity"}
    numeric |= {
        name for name, column in PRODUCT_COLUMNS.items() if not isinstance(column, TermColumn)
    }
    columns = [
        table.parse(name, with_rate_unit if name == "rate" else str, problems)
        if name in numeric
        else texts
        for name, texts in zip(table.names, table.columns, strict=True)
    ]
    return tuple(dict(zip(table.names, row, strict=True)) for row in zip(*columns, strict=True))


def _sizes(
    table: Table, name: str, read: Callable[[str], float], default: float, problems: Problems
) -> Floats:
    """A column of numbers that are not negative."""

    def read_size(text: str) -> float:
        size = read(text) if text else default
        if size < 0:
            raise ValueError(f"{text} is negative")
        return size

    return np.array(table.parse(name, read_size, problems), float)
