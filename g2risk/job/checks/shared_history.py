"""Check the histories that historical VaR takes with several currencies, and find the dates that
they share. Markets keep different holidays, and a move must span the same two dates in all."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.calendars import WEEKENDS
from g2risk.conventions.dates import Tenor, iso
from g2risk.errors import InputError, abridge
from g2risk.job.checks.dates import LEAST_CHANGES, without_bad_curves
from g2risk.job.checks.faults import DateFault
from g2risk.job.checks.holes import date_spans, gap_spans
from g2risk.job.job import Job
from g2risk.market.history import reaches_back, window_of
from g2risk.market.holes import CurveHistory, histories_by_currency
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.readers.problems import Problems

_MOST_LOST = 0.1  # of the fullest history's dates; five markets' holidays take about 0.08
_MOST_STALE = 3  # business days from the last shared date to the as-of date

_Histories = Mapping[str, Mapping[str, CurveHistory]]  # by currency and curve


def with_shared_dates(job: Job, place: str, problems: Problems) -> tuple[Job, list[DateFault]]:
    """The job with its `shared_dates`, if it needs any; and a fault for each window that they
    cannot fill, or that holds a bad curve. `place` is that of [risk.historical]."""
    market = job.market
    if not (job.has_several_currencies and job.risk and job.risk.window):
        return job, []
    if not market.has_discount_curves:
        return job, []  # one could not be read, which has been reported
    length = job.risk.window
    histories = histories_by_currency(market)
    usable = _usable_dates(market, histories, place)
    shared = reduce(np.intersect1d, usable.values())

    in_reach = np.zeros(len(shared), bool)
    too_early = []
    for as_of in job.dates.tolist():
        window = window_of(shared, as_of, length)
        if len(shared[window]) > LEAST_CHANGES and reaches_back(shared, as_of, length):
            in_reach[window] = True
        else:
            too_early.append(as_of)
    faults = [_too_short(usable, too_early, length, place)] if too_early else []

    dates = shared[in_reach]
    for currency, own in histories.items():
        names = list(market.curves[currency])
        is_kept, bad = without_bad_curves(names, own, shared, in_reach, job.dates, [length])
        dates = np.intersect1d(dates, shared[is_kept])
        faults += bad

    spoilt = [date for fault in faults for date in fault.dates]
    for warning in _warnings(usable, dates, np.setdiff1d(job.dates, spoilt), length):
        problems.warn(warning)
    return replace(job, shared_dates=dates), faults


def _usable_dates(market: MarketHistory, histories: _Histories, place: str) -> dict[str, Ints]:
    """Those of each discount curve and each pair, by its name in a message. InputError names each
    that has no history."""
    usable = {}
    causes = []
    for currency, own in histories.items():
        name = f"the discount curve of {currency}"
        if discount := own.get(DISCOUNT):
            usable[name] = discount.dates[discount.is_sound(discount.dates)]
        else:
            causes.append(f"this needs a history of {name}")
    for quotes in market.fx:
        usable[str(quotes.pair)] = quotes.history.days
        if not quotes.history.days.size:
            causes.append(f"this needs a history of {quotes.pair}; give its `fx` a `file`")
    if causes:
        raise InputError(*(f"{place}: {cause}" for cause in causes))
    return usable


def _too_short(
    usable: Mapping[str, Ints], as_of_dates: list[int], length: Tenor, place: str
) -> DateFault:
    extents = [
        f"{name} has {len(dates):,} from {iso(dates[0])} to {iso(dates[-1])}"
        if dates.size
        else f"{name} has none"
        for name, dates in usable.items()
    ]
    message = (
        f"{place}: the dates that all the histories share do not fill a window of {length}, or "
        f"have under {LEAST_CHANGES} changes, as of {abridge(map(iso, as_of_dates), 3)}; "
        f"{', '.join(extents)}"
    )
    return DateFault(message, frozenset(as_of_dates))


def _warnings(
    usable: Mapping[str, Ints], shared: Ints, as_of_dates: Ints, length: Tenor
) -> Iterator[str]:
    """Of the windows of some as-of dates that have no fault."""
    windows = {as_of: shared[window_of(shared, as_of, length)] for as_of in as_of_dates.tolist()}
    if not windows:
        return
    yield from _lost_dates(usable, windows)
    yield from _stale_windows(usable, windows)
    if gaps := sorted({span for dates in windows.values() for span in gap_spans(dates)}):
        yield (
            f"risk.historical: among the dates that all the histories share, {abridge(gaps)}; a "
            "move across such a gap is not taken for a shorter one"
        )


def _lost_dates(usable: Mapping[str, Ints], windows: Mapping[int, Ints]) -> Iterator[str]:
    """For the first as-of date whose window lacks many dates of the fullest history."""
    for as_of, window in windows.items():
        in_reach = [dates[(dates >= window[0]) & (dates <= as_of)] for dates in usable.values()]
        # A file that carries its rates over the weekend loses nothing by that.
        fullest = max((dates[WEEKENDS.advance(dates, 0) == dates] for dates in in_reach), key=len)
        lost_count = len(np.setdiff1d(fullest, window))
        if lost_count > _MOST_LOST * len(fullest):
            lacking = {name: len(np.setdiff1d(fullest, dates)) for name, dates in usable.items()}
            causes = [f"{name} lacks {count}" for name, count in lacking.items() if count]
            yield (
                f"risk.historical: as of {iso(as_of)}, {lost_count} of the window's {len(fullest)} "
                f"dates are left out, since not every history has them: {', '.join(causes)}"
            )
            return


def _stale_windows(usable: Mapping[str, Ints], windows: Mapping[int, Ints]) -> Iterator[str]:
    """For the first as-of date whose window stops well before it, as one with a `spot` can."""
    for as_of, window in windows.items():
        days_since = WEEKENDS.business_days(int(window[-1]) + 1, as_of)
        if len(days_since) > _MOST_STALE:
            causes = [
                f"{name} lacks {date_spans(days_since, is_lacking)}"
                for name, dates in usable.items()
                if (is_lacking := ~np.isin(days_since, dates)).any()
            ]
            yield (
                f"risk.historical: as of {iso(as_of)}, the moves end on {iso(window[-1])}, so the "
                f"latest are left out: {', '.join(causes)}"
            )
            return
