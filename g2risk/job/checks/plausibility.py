"""Warn of inputs that are valid, but more likely a slip than meant."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from g2risk.errors import abridge
from g2risk.job.checks.convexity import convexity_warnings
from g2risk.job.checks.dates import unfitted
from g2risk.job.checks.fx import correlation_warnings, window_warnings
from g2risk.job.checks.holes import hole_warnings
from g2risk.job.checks.model import naming_currency
from g2risk.job.checks.unused import unmatched_names
from g2risk.job.job import Job
from g2risk.market.holes import CurveHistory
from g2risk.market.quotes import PillarQuotes
from g2risk.market.snapshot import Market
from g2risk.scenarios.credit_correlation import sign_warnings
from g2risk.scenarios.simulation import quantile_warnings, sampling_warnings
from g2risk.trades.portfolio import Portfolio

# A rate this far from the curve's is probably in percent.
_FAR_FOR_A_FIXING = 0.08
_FAR_FOR_A_COUPON = 0.12
_WIDE_SPREAD = 0.05
_HIGHEST_PLAUSIBLE_RATE = 1.0
_RECENT_DAYS = 400
_SHORT_END, _LONG_END = 0.25, 10.0  # years


def doubts(job: Job) -> Iterator[str]:
    """Of a job that has no fault, apart from its `history_doubts`."""
    sources = {name: unfitted(source) for name, source in job.market.base.items()}
    market = replace(job.market.with_base(sources), credit={}).on(job.last_sound_date)
    yield from _model_warnings(job)
    yield from convexity_warnings(job, market)
    if job.portfolio:
        yield from unmatched_names(job, job.portfolio)
    if job.portfolio and job.simulation:
        yield from quantile_warnings(job.simulation)
    yield from _implausible_curves(market)
    yield from _fixings_far_from_the_curve(market)
    if job.portfolio:
        yield from _rates_far_from_the_curve(job.portfolio, market)


def history_doubts(job: Job, histories: Mapping[str, CurveHistory]) -> Iterator[str]:
    """Those about how the curves' files serve the job's dates, whatever its trades."""
    yield from _dated_pillars(job)
    yield from hole_warnings(job, histories)
    yield from window_warnings(job)


def _model_warnings(job: Job) -> Iterator[str]:
    for currency, own in job.by_currency().items():
        yield from naming_currency(job, currency, _stated_model_warnings(own))
    yield from correlation_warnings(job)


def _stated_model_warnings(job: Job) -> Iterator[str]:
    """Those of a calibrated model are known only after the run."""
    if job.calibration:
        return
    parameters = job.model.parameters()
    yield from parameters.cautions(fitted=False)
    correlations = {name: quotes.correlation for name, quotes in job.credit.items()}
    yield from sign_warnings(parameters, correlations)
    if job.simulation:
        last_day = job.last_discounted_day(job.simulation, int(job.sound_dates[0]))
        yield from sampling_warnings(parameters, job.simulation, last_day)


def _dated_pillars(job: Job) -> Iterator[str]:
    if len(job.dates) == 1:
        return
    for name, source in job.market.base.items():
        quotes = unfitted(source)
        pillars = quotes.pillars if isinstance(quotes, PillarQuotes) else ()
        if any(isinstance(pillar, int) for pillar in pillars):
            yield (
                f"curves.{name}: its pillars are dates, and each as-of date reads the same values "
                "for them as its own; give tenors, or a history with a row for each date"
            )


def _implausible_curves(market: Market) -> Iterator[str]:
    for name, curve in market.base.by_name.items():
        rate = float(curve.zero_rate(1.0))
        if rate > _HIGHEST_PLAUSIBLE_RATE:
            yield (
                f"curves.{name}: its one-year zero rate is {rate:.0%}; check that rates were not "
                "given as discount factors"
            )


def _fixings_far_from_the_curve(market: Market) -> Iterator[str]:
    short_rate = float(market.base.discount.zero_rate(_SHORT_END))
    for name, fixings in market.fixings.items():
        if not fixings.days.size or market.as_of - fixings.days[-1] >= _RECENT_DAYS:
            continue
        latest = fixings.rates[-1]
        if abs(latest - short_rate) > _FAR_FOR_A_FIXING:
            yield (
                f"fixings.{name}: the latest is {latest:.2%} and the curve starts at "
                f"{short_rate:.2%}; check its unit"
            )


def _rates_far_from_the_curve(portfolio: Portfolio, market: Market) -> Iterator[str]:
    trades = portfolio.trades
    curve_level = market.base.discount.zero_rate([_SHORT_END, _LONG_END]).max()
    rate_is_odd = trades.rate > curve_level + _FAR_FOR_A_COUPON
    is_odd = rate_is_odd | (np.abs(trades.spread) > _WIDE_SPREAD)
    if is_odd.any():
        yield (
            f"{portfolio.file}: the rate or spread of {abridge(trades.id[is_odd])} is far above "
            "the curve; a bare number is a decimal, so 0.25 is 25%"
        )
