"""The periods over which the book of one date is held to a later one: to backtest or explain."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from g2risk.conventions.currencies import are_at_odds
from g2risk.conventions.dates import iso
from g2risk.job.checks.faults import DateFault
from g2risk.job.checks.fixings import HoldingPeriod, missing_fixings
from g2risk.job.checks.model import unsupported_trades
from g2risk.job.job import Job
from g2risk.scenarios.risk import period_starts
from g2risk.trades.columns import ISSUER
from g2risk.trades.legs import FxLeg
from g2risk.trades.portfolio import Portfolio


def backtest_periods(job: Job) -> set[HoldingPeriod]:
    """Those between the job's own dates whose P&L is realised."""
    if not (job.risk and job.risk.backtest and job.shocks):
        return set()
    dates = job.dates.tolist()
    periods = set()
    for horizon in job.shocks.horizons:
        starts = period_starts(job.dates, horizon, job.calendar).tolist()
        pairs = zip(starts, dates, strict=True)
        periods |= {HoldingPeriod(dates[start], end) for start, end in pairs if start >= 0}
    return periods


def holding_periods(job: Job) -> set[HoldingPeriod]:
    """Those of the backtest and, with [explain], that from each date to the next."""
    steps = pairwise(job.dates.tolist()) if job.explains else ()
    return backtest_periods(job) | {HoldingPeriod(start, end) for start, end in steps}


def period_faults(start_portfolio: Portfolio, start: int, end_job: Job, end: int) -> list[str]:
    """Why the book of `start` cannot be carried to `end` on the market of `end_job`, if it cannot.

    `start_portfolio` is that of a loaded job, which may be another than `end_job`.
    """
    if end in end_job.bad_dates:
        return [end_job.bad_dates[end]]
    if faults := currency_faults(start_portfolio, start, end_job, end):
        return faults
    mismatches = [
        *_curve_faults(start_portfolio, end_job),
        *_index_faults(start_portfolio, end_job),
        *_credit_faults(start_portfolio, end_job),
        *unsupported_trades(start_portfolio, end_job.model),
    ]
    period = HoldingPeriod(start, end)
    gaps = fixings_to_carry(start_portfolio, end_job, [period])
    return [*(_of_period(cause, period) for cause in mismatches), *(gap.message for gap in gaps)]


def currency_faults(start_portfolio: Portfolio, start: int, end_job: Job, end: int) -> list[str]:
    """Those of `period_faults` that come of a currency which the job has dropped."""
    legs = [leg for legs in start_portfolio.kinds_of_legs for leg in legs]
    used = {leg.currency for leg in legs}
    used |= {leg.other_currency for leg in legs if isinstance(leg, FxLeg)}
    dropped = used - {start_portfolio.currency, *end_job.market.curves}
    causes = [
        f"its trades need [currencies.{name}], which the job no longer has; keep that table for "
        "as long as a period starts on a date with such trades"
        for name in sorted(dropped)
    ]
    return [_of_period(cause, HoldingPeriod(start, end)) for cause in causes]


def fixings_to_carry(
    portfolio: Portfolio, end_job: Job, periods: Iterable[HoldingPeriod]
) -> Iterator[DateFault]:
    """A fault for each index that lacks a fixing which the portfolio needs by a period's end."""
    periods = sorted(periods)
    for gap in missing_fixings(portfolio, portfolio.trades, end_job.market, periods):
        first_spoilt = next(period for period in periods if period.end in gap.dates)
        yield DateFault(_of_period(gap.message, first_spoilt), gap.dates, gap.index)


def _of_period(cause: str, period: HoldingPeriod) -> str:
    return f"the book of {iso(period.start)} cannot be carried to {iso(period.end)}: {cause}"


def _curve_faults(portfolio: Portfolio, end_job: Job) -> Iterator[str]:
    market = end_job.market
    if are_at_odds(portfolio.currency, market.currency):
        yield f"its trades are in {portfolio.currency}, and the job is now in {market.currency}"
    for name in dict.fromkeys(index.name for index in portfolio.indices):
        if name in portfolio.curve_names and name not in market.curve_names:
            yield f"its trades project on [curves.{name}], which the job no longer has"


def _index_faults(portfolio: Portfolio, end_job: Job) -> Iterator[str]:
    for name, index in portfolio.own_indices.items():
        is_used = any(used.name == name for used in portfolio.indices)
        end_indices = end_job.portfolio.own_indices if end_job.portfolio else {}
        if is_used and end_indices.get(name) != index:
            yield f"its trades are on [indices.{name}], which has been changed or removed"


def issuer_names(portfolio: Portfolio) -> list[str]:
    """The credit names that its trades refer to."""
    codes = {terms[ISSUER].code for terms in portfolio.trades.distinct_terms if ISSUER in terms}
    return [portfolio.credit_names[code] for code in sorted(codes)]


def _credit_faults(portfolio: Portfolio, end_job: Job) -> Iterator[str]:
    """A trade knows its issuer by position, so a name that has moved would be taken for another."""
    end_names = list(end_job.credit)
    for name in issuer_names(portfolio):
        if name not in end_names:
            yield f"its trades need [credit.{name}], which the job no longer has"
        elif end_names.index(name) != portfolio.credit_names.index(name):
            yield f"credit names that sort before [credit.{name}] have been added or removed"
