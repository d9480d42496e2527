"""Hedge a book on the job's last as-of date that is not skipped, in this process."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.batch.inputs import environment_source
from g2risk.batch.trade_batches import net_in_process
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.matrices import RowWeights
from g2risk.conventions.dates import iso
from g2risk.cube.layout import ALL
from g2risk.errors import InputError, unknown
from g2risk.job.checks.dates import LEAST_CHANGES
from g2risk.job.job import Hedge, Job
from g2risk.market.history import past_markets, window_of
from g2risk.measures.dv01 import dv01
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.hedge.book import HedgedBook, HedgeGoal, hedge_book
from g2risk.measures.hedge.programme import HedgeConstraints
from g2risk.measures.historical_var import historical_var
from g2risk.measures.netting import book_weights
from g2risk.pricing.trade_flows import schedule_trades
from g2risk.scenarios.risk import period_starts
from g2risk.trades.table import Trades

_DEFAULT_LEVELS = (0.99,)
_NO_RISE = 1.01  # of the key-rate risk


@dataclass(frozen=True)
class HedgeReport:
    """A hedge, and what it does to the risks that the model's factors do not show."""

    hedged: HedgedBook
    ladder: Floats  # (curves, tenors, 2) the key-rate DV01s before and after
    historical_var: Mapping[float, Floats]  # before and after, by level; empty with no history
    warnings: tuple[str, ...]


def hedge(job: Job, settings: Hedge) -> HedgeReport:
    portfolio = job.portfolio
    assert portfolio is not None and job.shocks is not None
    as_of = job.last_sound_date
    books = (*portfolio.books, ALL)
    if settings.book not in books:
        raise InputError(f"as of {iso(as_of)}, {unknown('book', settings.book, books)}")
    environment = environment_source(job).on(as_of)
    indices = tuple(dict.fromkeys(portfolio.indices + settings.candidates.indices))

    def weights_in_book(trades: Trades) -> RowWeights:
        return book_weights(trades, len(portfolio.books))[[books.index(settings.book)]]

    book = net_in_process(portfolio.trades, indices, environment.market, weights_in_book)
    assert isinstance(book, ResolvedFlows)  # a job with several currencies has no Hedge
    hedged = hedge_book(
        book=book,
        candidates=schedule_trades(settings.candidates.trades, indices),
        environment=environment,
        goal=HedgeGoal(settings.horizon, settings.order, settings.tolerance),
        constraints=HedgeConstraints(
            limits=settings.limits,
            lots=settings.lots,
            costs=settings.costs,
            penalty=settings.penalty,
        ),
        shocks=job.shocks,
        levels=job.risk.levels if job.risk else _DEFAULT_LEVELS,
    )
    ladder = dv01(hedged.flows, environment, job.tenors).dv01
    warnings = list(_ladder_warnings(ladder))
    var_by_level: Mapping[float, Floats] = {}
    if job.risk and job.risk.window:
        var_by_level = _historical_var(job, settings, hedged, environment)
        if not var_by_level:
            warnings.append(
                f"the history has under {LEAST_CHANGES} moves of {settings.horizon}, so the hedge "
                "has no historical VaR"
            )
    return HedgeReport(hedged, ladder, var_by_level, tuple(warnings))


def _ladder_warnings(ladder: Floats) -> Iterator[str]:
    before, after = np.abs(ladder).sum(axis=(0, 1))
    if after > _NO_RISE * before:
        yield (
            f"the hedge raises the key-rate risk, the sum of the DV01s' sizes, from {before:,.0f} "
            f"to {after:,.0f}: it cancels only the moves that the model makes; "
            "add candidates nearer the book's own maturities and indices"
        )


def _historical_var(
    job: Job, settings: Hedge, hedged: HedgedBook, environment: PricingEnvironment
) -> dict[float, Floats]:
    """By level. Empty if the window has too few moves as long as the hedge's horizon."""
    risk = job.risk
    assert risk is not None and risk.window is not None
    dates = job.history_dates[window_of(job.history_dates, hedged.as_of, risk.window)]
    if (period_starts(dates, settings.horizon, job.calendar) >= 0).sum() < LEAST_CHANGES:
        return {}
    history = past_markets(job.market, dates, job.tenors)
    tails = historical_var(
        hedged.flows, environment, history, job.tenors, (settings.horizon,), risk
    )
    return dict(zip(risk.levels, tails.historical_var[0].T, strict=True))
