"""A VaR's exceptions, and tests of them as they stand on each date.

These results compare dates, so their arrays have the as-of dates as a first axis.
"""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.measures.results import MONEY, CubeResult, variable

_TRAFFIC_LIGHT_OBSERVATIONS = 250
_YELLOW, _RED = 0.95, 0.9999  # the probability, under a true VaR, of no more exceptions

_DIMS = ("method", "horizon", "book", "level")


@dataclass(frozen=True)
class VarExceptions(CubeResult):
    """Each period's loss against its forecast. NaN where either is missing."""

    group = "backtest"

    var: Floats = variable(_DIMS, "VaR at the start of that period", MONEY, has_holes=True)
    exception: Floats = variable(
        _DIMS, "1 if the period's loss was above the VaR at its start", "1", has_holes=True
    )


@dataclass(frozen=True)
class CoverageTests(CubeResult):
    """Whether the exceptions so far are as rare, and as scattered, as a true VaR's.

    Kupiec (1995) tests their rate, Christoffersen (1998) their independence and the two together.
    The traffic light is the Basel Committee's (1996). Each is NaN before the first observation.
    """

    group = "backtest"

    observations: Floats = variable(
        _DIMS, "periods so far that do not overlap", "1", has_holes=True
    )
    exceptions: Floats = variable(_DIMS, "exceptions among those", "1", has_holes=True)
    kupiec_p: Floats = variable(_DIMS, "p-value of their rate", "1", has_holes=True)
    christoffersen_p: Floats = variable(_DIMS, "p-value of their independence", "1", has_holes=True)
    conditional_coverage_p: Floats = variable(
        _DIMS, "p-value of rate and independence together", "1", has_holes=True
    )
    traffic_light: Floats = variable(
        _DIMS, "over the last 250 of them: 0 green, 1 yellow, 2 red", "1", has_holes=True
    )


def backtest(
    forecasts: Floats, realised_pnl: Floats, starts: Ints, levels: tuple[float, ...]
) -> tuple[VarExceptions, CoverageTests]:
    """`forecasts` (dates, methods, horizons, books, levels) is the VaR as of each date, and
    `realised_pnl` (dates, horizons, books) the P&L of the period that ends on it. `starts`
    (dates, horizons) is the position of the date on which that period starts, or -1."""
    start = starts[:, None, :, None, None]
    var_at_start = np.take_along_axis(forecasts, np.maximum(start, 0), axis=0)
    var = np.where(start >= 0, var_at_start, np.nan)

    loss = -realised_pnl[:, None, :, :, None]
    is_above = loss > var + 1e-12 * np.abs(var) + 1e-6  # by more than rounding
    exception = np.where(np.isnan(loss + var), np.nan, is_above)

    is_counted = np.transpose([without_overlap(of_horizon) for of_horizon in starts.T])
    counted = np.where(is_counted[:, None, :, None, None], exception, np.nan)
    return VarExceptions(var=var, exception=exception), coverage_tests(counted, np.array(levels))


def without_overlap(starts: Ints) -> Bools:
    """Periods that follow one another, from the first on. `starts` is the position at which the
    period ending on each date starts, or -1."""
    is_chosen = np.zeros(len(starts), bool)
    last_end = 0
    for end, start in enumerate(starts.tolist()):
        if start >= last_end:
            is_chosen[end] = True
            last_end = end
    return is_chosen


def coverage_tests(exceptions: Floats, levels: Floats) -> CoverageTests:
    """Of exceptions (dates, ..., levels) that are 1, 0, or NaN where there is no observation."""
    from scipy.special import chdtrc

    is_observed = ~np.isnan(exceptions)
    is_exception = exceptions == 1
    observation_count = is_observed.cumsum(axis=0)
    exception_count = is_exception.cumsum(axis=0)

    at_observed_rate = _best_log_likelihood(is_exception, is_observed)
    at_promised_rate = _log_likelihood(exception_count, observation_count, 1 - levels)
    rate_statistic = np.maximum(2 * (at_observed_rate - at_promised_rate), 0)
    independence_statistic = _independence_statistic(is_exception, is_observed)

    def once_observed(figure: Floats) -> Floats:
        return np.where(observation_count > 0, figure, np.nan)

    return CoverageTests(
        observations=observation_count.astype(float),
        exceptions=exception_count.astype(float),
        kupiec_p=once_observed(chdtrc(1, rate_statistic)),
        christoffersen_p=once_observed(chdtrc(1, independence_statistic)),
        conditional_coverage_p=once_observed(chdtrc(2, rate_statistic + independence_statistic)),
        traffic_light=once_observed(_traffic_light(exception_count, observation_count, levels)),
    )


def _log_likelihood(exception_count: Ints, observation_count: Ints, rate: Floats) -> Floats:
    from scipy.special import xlogy

    return xlogy(exception_count, rate) + xlogy(observation_count - exception_count, 1 - rate)


def _best_log_likelihood(is_exception: Bools, is_included: Bools) -> Floats:
    """Of the included observations up to each date, at their own rate of exceptions."""
    exception_count = (is_exception & is_included).cumsum(axis=0)
    observation_count = is_included.cumsum(axis=0)
    rate = exception_count / np.maximum(observation_count, 1)
    return _log_likelihood(exception_count, observation_count, rate)


def _independence_statistic(is_exception: Bools, is_observed: Bools) -> Floats:
    """Twice what the log likelihood gains if the rate may depend on the observation before."""
    positions = np.arange(len(is_observed)).reshape(-1, *np.ones(is_observed.ndim - 1, int))
    latest = np.maximum.accumulate(np.where(is_observed, positions, -1), axis=0)
    previous = np.concatenate([np.full_like(latest[:1], -1), latest[:-1]])
    has_previous = is_observed & (previous >= 0)
    previous_is_exception = np.take_along_axis(is_exception, np.maximum(previous, 0), axis=0)

    after_exception = _best_log_likelihood(is_exception, has_previous & previous_is_exception)
    after_none = _best_log_likelihood(is_exception, has_previous & ~previous_is_exception)
    at_one_rate = _best_log_likelihood(is_exception, has_previous)
    return np.maximum(2 * (after_exception + after_none - at_one_rate), 0)


def _traffic_light(exception_count: Ints, observation_count: Ints, levels: Floats) -> Floats:
    from scipy.special import bdtr

    date_count, *other_axes = exception_count.shape
    exceptions_after = np.zeros((date_count + 1, *other_axes), int)  # so many observations
    np.put_along_axis(exceptions_after, observation_count, exception_count, axis=0)

    recent_count = np.minimum(observation_count, _TRAFFIC_LIGHT_OBSERVATIONS)
    earlier = np.take_along_axis(exceptions_after, observation_count - recent_count, axis=0)
    recent_exceptions = exception_count - earlier
    at_most_so_many = bdtr(recent_exceptions, np.maximum(recent_count, 1), 1 - levels)
    probability = np.where(recent_exceptions > 0, at_most_so_many, 0)
    return np.select([probability >= _RED, probability >= _YELLOW], [2.0, 1.0], 0.0)
