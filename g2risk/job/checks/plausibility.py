"""Warn of inputs that are valid, but more likely a slip than meant."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from g2risk.calibration.correlation_history import WINDOW_KEY
from g2risk.calibration.cross_currency_curves import OUTRIGHT, CrossCurrencyQuotes
from g2risk.errors import abridge
from g2risk.job.checks.convexity import convexity_warnings
from g2risk.job.checks.dates import exact_curves, unfitted
from g2risk.job.checks.fx import correlation_warnings
from g2risk.job.checks.holes import hole_warnings
from g2risk.job.checks.model import naming_currency
from g2risk.job.checks.unused import unmatched_names
from g2risk.job.job import Job
from g2risk.market.curves import PillarCurve
from g2risk.market.holes import CurveHistory
from g2risk.market.quotes import PillarQuotes
from g2risk.market.snapshot import DISCOUNT, CurrencyCurves, Market, MarketHistory
from g2risk.scenarios.credit_correlation import sign_warnings
from g2risk.scenarios.simulation import quantile_warnings, sampling_warnings
from g2risk.trades.portfolio import Portfolio

# A rate this far from the curve's is probably in percent.
_FAR_FOR_A_FIXING = 0.08
_FAR_FOR_A_COUPON = 0.12
_WIDE_SPREAD = 0.05
_HIGHEST_PLAUSIBLE_RATE = 1.0
_LOWEST_PLAUSIBLE_RATE = -0.03
_WIDE_BASIS = 0.015
_PAST_THE_TURN = 0.25  # years: over a year's end, a few days can cost any basis
_RECENT_DAYS = 400
_SHORT_END, _LONG_END = 0.25, 10.0  # years


def doubts(job: Job) -> Iterator[str]:
    """Of a job that has no fault, apart from its `history_doubts`."""
    market = exact_curves(job.market).on(job.last_sound_date)
    by_currency = job.by_currency()
    for currency, own in by_currency.items():
        yield from naming_currency(job, currency, _model_warnings(own))
        yield from convexity_warnings(own, market.seen_from(currency))
    yield from correlation_warnings(job)
    if job.portfolio:
        yield from unmatched_names(job, job.portfolio)
    if job.portfolio and job.simulation:
        yield from quantile_warnings(job.simulation)
    for currency, own in by_currency.items():
        yield from _implausible_curves(own.market, market.curves[currency])
        yield from _implausible_basis(own.market, market.curves[currency])
    yield from _fixings_far_from_the_curve(job.market, market)
    if job.portfolio:
        yield from _rates_far_from_the_curve(job.portfolio, market)


def history_doubts(job: Job, histories: Mapping[str, Mapping[str, CurveHistory]]) -> Iterator[str]:
    """Those about how the curves' files serve the job's dates, whatever its trades. `histories` are
    its `histories_by_currency`, from before its trades may have named the base currency."""
    for own, own_histories in zip(job.by_currency().values(), histories.values(), strict=True):
        if job.has_several_currencies:
            own = _looking_back_alone(own, own_histories)
        yield from _dated_pillars(own)
        yield from hole_warnings(own, own_histories)


def _looking_back_alone(job: Job, histories: Mapping[str, CurveHistory]) -> Job:
    """One currency's job, with the windows that read its curves, and with its own sound dates."""
    windows = {}
    if job.calibration and job.calibration.window:
        windows["calibration.history"] = job.calibration.window
    if WINDOW_KEY in job.windows:
        windows[WINDOW_KEY] = job.windows[WINDOW_KEY]
    if job.risk and job.risk.window:
        windows["risk.historical"] = job.risk.window
    if DISCOUNT not in histories:
        return replace(job, windows=windows)
    dates = histories[DISCOUNT].dates
    return replace(job, windows=windows, history_dates=dates[histories[DISCOUNT].is_sound(dates)])


def _model_warnings(job: Job) -> Iterator[str]:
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
        key = job.market.key_of(name)
        quotes = unfitted(source)
        pillars = quotes.pillars if isinstance(quotes, PillarQuotes) else ()
        if any(isinstance(pillar, int) for pillar in pillars):
            yield (
                f"{key}: its pillars are dates, and each as-of date reads the same values "
                "for them as its own; give tenors, or a history with a row for each date"
            )
        if isinstance(quotes, CrossCurrencyQuotes) and quotes.dates is None:
            has_outrights = any(one.kind == OUTRIGHT for one in quotes.instruments)
            if has_outrights and quotes.spots.spot is None:
                yield (
                    f"{key}: its outrights stand still while the spot rate moves, so the curve "
                    "takes up each move; give points, or a column date"
                )


def _implausible_curves(sources: MarketHistory, curves: CurrencyCurves) -> Iterator[str]:
    """Of the currency that `sources` are seen from."""
    for name, curve in curves.by_name.items():
        rate = float(curve.zero_rate(1.0))
        if rate > _HIGHEST_PLAUSIBLE_RATE:
            yield (
                f"{sources.key_of(name)}: its one-year zero rate is {rate:.0%}; check that rates "
                "were not given as discount factors"
            )


def _implausible_basis(sources: MarketHistory, curves: CurrencyCurves) -> Iterator[str]:
    """Likewise. A cross-currency curve lies near its currency's own curves, if there are any."""
    quotes = sources.base[DISCOUNT]
    if not isinstance(quotes, CrossCurrencyQuotes):
        return
    assert isinstance(curves.discount, PillarCurve)
    times = np.maximum(curves.discount.times, _PAST_THE_TURN)
    rates = curves.discount.zero_rate(times)
    advice = f"check the sign and the unit of its quotes, and that they are of {quotes.pair}"
    key = sources.key_of(DISCOUNT)
    gaps = {
        name: np.abs(rates - curve.zero_rate(times)).max()
        for name, curve in curves.projection.items()
    }
    if gaps and min(gaps.values()) > _WIDE_BASIS:
        nearest = min(gaps, key=lambda name: gaps[name])
        yield f"{key}: its zero rates lie up to {gaps[nearest]:.2%} from {nearest}'s; {advice}"
    elif rates.min() < _LOWEST_PLAUSIBLE_RATE or rates.max() > _HIGHEST_PLAUSIBLE_RATE:
        yield f"{key}: its zero rates run from {rates.min():.2%} to {rates.max():.2%}; {advice}"


def _fixings_far_from_the_curve(sources: MarketHistory, market: Market) -> Iterator[str]:
    for name, fixings in market.fixings.items():
        if not fixings.days.size or market.as_of - fixings.days[-1] >= _RECENT_DAYS:
            continue
        currency = sources.fixing_currencies.get(name) or market.currency
        if currency not in market.curves:  # no trade that is valued can use them
            continue
        short_rate = float(market.curves[currency].discount.zero_rate(_SHORT_END))
        latest = fixings.rates[-1]
        if abs(latest - short_rate) > _FAR_FOR_A_FIXING:
            yield (
                f"fixings.{name}: the latest is {latest:.2%} and the curve starts at "
                f"{short_rate:.2%}; check its unit"
            )


def _rates_far_from_the_curve(portfolio: Portfolio, market: Market) -> Iterator[str]:
    trades = portfolio.trades
    levels = {
        currency: curves.discount.zero_rate([_SHORT_END, _LONG_END]).max()
        for currency, curves in market.curves.items()
    }
    base_level = levels[market.currency]
    by_terms = np.array([levels.get(terms.currency, base_level) for terms in trades.distinct_terms])
    rate_is_odd = trades.rate > by_terms[trades.terms_code] + _FAR_FOR_A_COUPON
    is_odd = rate_is_odd | (np.abs(trades.spread) > _WIDE_SPREAD)
    if is_odd.any():
        yield (
            f"{portfolio.file}: the rate or spread of {abridge(trades.id[is_odd])} is far above "
            "the curve; a bare number is a decimal, so 0.25 is 25%"
        )
