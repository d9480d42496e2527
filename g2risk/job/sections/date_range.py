"""The as-of dates of a job, where a range follows the dates that its market has."""

import datetime as dt
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.dates import iso
from g2risk.errors import InputError, abridge
from g2risk.job.sections.scenarios import as_of_dates
from g2risk.market.quotes import CurveSource
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.readers.schema import DateRange
from g2risk.readers.tables import cells


def job_dates(
    spec: dt.date | list[dt.date] | DateRange, market: MarketHistory, warn: Callable[[str], None]
) -> Ints | None:
    """A range has the dates on which every currency has its curves and its exchange rate. It is
    None if a discount curve could not be read."""
    if not isinstance(spec, DateRange):
        return as_of_dates(spec, None)
    if not market.has_discount_curves:
        return None
    histories = _histories(market)
    if len(histories) < 2:
        return as_of_dates(spec, next(iter(histories.values()), None))

    first, last = cells.checked_day(spec.first), cells.checked_day(spec.to)
    shared = reduce(np.intersect1d, histories.values())
    if first <= last and not ((shared >= first) & (shared <= last)).any():
        spans = [f"{key} {iso(days[0])} to {iso(days[-1])}" for key, days in histories.items()]
        raise InputError(
            f"no date from {spec.first} to {spec.to} is in all the histories: {', '.join(spans)}"
        )
    dates = as_of_dates(spec, shared)
    wanted = as_of_dates(spec, reduce(np.union1d, histories.values()))
    for key, days in histories.items():
        if (lacking := np.setdiff1d(wanted, days)).size:
            warn(f"as_of: the range leaves out {abridge(map(iso, lacking))}, which {key} lacks")
    return dates


def _histories(market: MarketHistory) -> dict[str, Ints]:
    """The dates of each currency's curves and of each pair, if they have some, by the job's key."""
    histories = {}
    for currency, sources in market.curves.items():
        if (dates := _curve_dates(sources)) is not None:
            dated = [name for name, source in sources.items() if source.dates is not None]
            histories[market.seen_from(currency).key_of(dated[0])] = dates
    for key, quotes in market.fx_by_key.items():
        if quotes.spot is None:
            histories[key] = quotes.history.days
    return histories


def _curve_dates(sources: Mapping[str, CurveSource]) -> Ints | None:
    """Those of the discount curve's history or, if it has none, of the other curves'."""
    history = sources[DISCOUNT].dates
    others = [source.dates for source in sources.values() if source.dates is not None]
    return reduce(np.union1d, others) if history is None and others else history
