"""Check that each as-of date has its quotes and its history, and that the scenarios fit it."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.calibration.settings import Calibration
from g2risk.calibration.svensson_fit import FittedCurve
from g2risk.calibration.vol_quotes import vol_quotes
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import Tenor, iso
from g2risk.errors import InputError, abridge
from g2risk.job.checks.faults import DateFault
from g2risk.job.checks.holes import date_spans, gap_spans
from g2risk.job.job import Job
from g2risk.market.history import (
    histories_on,
    quote_sets_of,
    reaches_back,
    steps_to_splice,
    window_of,
)
from g2risk.market.holes import CurveHistory, are_comparable, comparable_curves, curve_histories
from g2risk.market.quotes import CurveSource
from g2risk.market.snapshot import DISCOUNT, Market, MarketHistory, build_curves
from g2risk.readers import limits
from g2risk.readers.problems import Problems
from g2risk.scenarios.risk import period_starts
from g2risk.scenarios.simulation import Simulation

LEAST_CHANGES = 20  # in a window of the history


def unfitted(source: CurveSource) -> CurveSource:
    """A curve that is fitted to its quotes, as the one that matches them exactly."""
    return source.exact if isinstance(source, FittedCurve) else source


def exact_curves(history: MarketHistory) -> MarketHistory:
    """With every curve `unfitted`, and with no credit names."""
    curves = {
        currency: {name: unfitted(source) for name, source in sources.items()}
        for currency, sources in history.curves.items()
    }
    return replace(history, curves=curves, credit={})


def market_faults(job: Job) -> Iterator[DateFault]:
    """Quotes that are missing, or that no curve gives. Nothing is fitted: that is slow, and is
    left to the workers."""
    exact = exact_curves(job.market)
    by_currency = job.by_currency()
    for as_of in job.dates.tolist():
        problems = Problems()
        if market := _market_on(exact, as_of, problems):
            for currency, own in by_currency.items():
                _check_quotes(own.market, own.calibration, market.seen_from(currency), problems)
        for problem in problems.errors:
            yield DateFault(problem, frozenset({as_of}))


def _market_on(history: MarketHistory, as_of: int, problems: Problems) -> Market | None:
    """None if it cannot be built. Then `problems` has the faults of each curve and each pair."""
    if history.has_discount_curves:
        with problems.collecting():
            return history.on(as_of)
    for sources in history.curves.values():
        with problems.collecting():
            build_curves(sources, as_of)
    for quotes in history.fx:
        with problems.collecting():
            quotes.on(as_of)
    return None


def _check_quotes(
    history: MarketHistory, calibration: Calibration | None, market: Market, problems: Problems
) -> None:
    """Those that need the date's curves: of fits, of options and of credit."""
    for name, source in history.base.items():
        if isinstance(source, FittedCurve):
            with problems.collecting():
                source.check(market.as_of, None if name == DISCOUNT else market.base.discount)
    for table in calibration.tables if calibration else ():
        with problems.collecting():
            vol_quotes(table, market)
    for quotes in history.credit.values():
        with problems.collecting():
            quotes.strip(market)


def history_in_reach(
    history: MarketHistory, dates: Ints, windows: Mapping[str, Tenor]
) -> tuple[Ints, list[DateFault]]:
    """The sound dates of the curve history that the windows reach; and a fault for each window
    that the history cannot fill, or that holds a bad curve. `windows` is by place in the job. A row
    that is left out for its holes counts as if the file did not have it."""
    if not windows or DISCOUNT not in history.base:
        return dates[:0], []
    histories = curve_histories(history.base)
    if DISCOUNT not in histories:
        cause = "this needs a history of the discount curve"
        if histories:
            cause += f"; that of {abridge(histories)} is not enough, but its file may serve as both"
        raise InputError(*(f"{place}: {cause}" for place in windows))
    listed = histories[DISCOUNT].dates
    past = listed[histories[DISCOUNT].is_sound(listed)]

    faults = []
    in_reach = np.zeros(len(past), bool)
    for place, length in windows.items():
        too_early = []
        for as_of in dates.tolist():
            window = window_of(past, as_of, length)
            if reaches_back(listed, as_of, length) and len(past[window]) > LEAST_CHANGES:
                in_reach[window] = True
            else:
                too_early.append(as_of)
        if too_early:
            message = (
                f"{place}: a window of {length} is longer than the history, which starts on "
                f"{iso(listed[0])}, or has under {LEAST_CHANGES} changes, as of "
                f"{abridge(map(iso, too_early), 3)}{_holes_note(history, too_early[-1], length)}"
            )
            faults.append(DateFault(message, frozenset(too_early)))

    names, lengths = list(history.base), windows.values()
    is_kept, bad = without_bad_curves(names, histories, past, in_reach, dates, lengths)
    return past[is_kept], faults + bad


def without_bad_curves(
    names: list[str],
    histories: Mapping[str, CurveHistory],
    past: Ints,
    in_reach: Bools,
    as_of_dates: Ints,
    lengths: Collection[Tenor],
) -> tuple[Bools, list[DateFault]]:
    """Which `past` dates are in reach and give one currency's curves; and for each that does not,
    a fault of the as-of dates whose windows hold it."""
    is_kept = in_reach.copy()
    faults = []
    for fault in _history_faults(names, histories, past[in_reach]):
        (bad_date,) = fault.dates
        spoilt = frozenset(
            as_of
            for as_of in as_of_dates.tolist()
            for length in lengths
            if bad_date in past[window_of(past, as_of, length)]
        )
        faults.append(DateFault(fault.message, spoilt))
        is_kept[past == bad_date] = False
    return is_kept, faults


def _history_faults(
    names: list[str], histories: Mapping[str, CurveHistory], dates: Ints
) -> Iterator[DateFault]:
    """Past dates whose quotes give no curve, alone or when cut to those of the date before. A curve
    is built only on the dates for which it has a sound row."""
    quote_sets = quote_sets_of(names, histories, dates)
    exact = {
        name: replace(history, source=unfitted(history.source))
        for name, history in histories.items()
    }
    bad_dates = set()
    for row, date in enumerate(dates.tolist()):
        sound = histories_on(names, exact, quote_sets[[row]])
        problems = Problems()
        with problems.collecting():
            discount = comparable_curves(sound, date, date)[DISCOUNT]
            for name, history in sound.items():
                source = histories[name].without(date, history.missing_on(date))
                if isinstance(source, FittedCurve):
                    source.check(date, None if name == DISCOUNT else discount)
        for problem in problems.errors:
            bad_dates.add(date)
            yield DateFault(problem, frozenset({date}))

    for row in steps_to_splice(quote_sets).tolist():
        earlier, later = dates[row : row + 2].tolist()
        sound = histories_on(names, histories, quote_sets[row : row + 2])
        if bad_dates.isdisjoint((earlier, later)) and not are_comparable(sound, earlier, later):
            message = (
                f"{abridge(history.table.file for history in sound.values())}: {iso(earlier)} and "
                f"{iso(later)} have too few quotes in common to tell how the curve moved"
            )
            yield DateFault(message, frozenset({later}))


def _holes_note(market: MarketHistory, as_of: int, length: Tenor) -> str:
    """The end of a message about too short a window, if holes have shortened it."""
    history = curve_histories(market.base)[DISCOUNT]
    listed = history.dates[window_of(history.dates, as_of, length)]
    is_sound = history.is_sound(listed)
    causes = gap_spans(listed[is_sound])
    if not is_sound.all():
        causes.insert(0, f"the rows of {date_spans(listed, ~is_sound)} are left out")
    return f"; in {history.table.file}, {abridge(causes, 3)}" if causes else ""


def too_few_moves(job: Job, problems: Problems) -> Iterator[DateFault]:
    """A historical VaR's window can hold enough dates, and still too few moves as long as a
    horizon."""
    risk = job.risk
    past = job.scenario_dates
    if not (risk and risk.window and job.shocks and past.size):
        return
    windows = [past[window_of(past, as_of, risk.window)] for as_of in job.dates.tolist()]
    highest_level = risk.levels[-1]
    for horizon in job.shocks.horizons:
        move_counts = np.array(
            [(period_starts(window, horizon, job.calendar) >= 0).sum() for window in windows]
        )
        spoilt = job.dates[move_counts < LEAST_CHANGES].tolist()
        if spoilt:
            note = "; only the dates that all the histories share count"
            if not job.has_several_currencies:
                note = _holes_note(job.market, spoilt[-1], risk.window)
            message = (
                f"risk.historical: the history has under {LEAST_CHANGES} moves of {horizon} "
                f"within {risk.window}, as of {abridge(map(iso, spoilt), 3)}{note}"
            )
            yield DateFault(message, frozenset(spoilt))
        elif move_counts.min() * (1 - highest_level) < 1:
            problems.warn(
                f"{move_counts.min()} historical moves of {horizon} cannot resolve the level "
                f"{highest_level}: that VaR is just the worst of them"
            )


def check_steps(simulation: Simulation, dates: Ints, calendar: Calendar) -> None:
    """The cube has one `step` axis, so every as-of date needs as many steps."""
    first_count = len(simulation.steps(int(dates[0]), calendar))
    for as_of in dates.tolist():
        steps = simulation.steps(as_of, calendar)
        if len(steps) == 1 or steps[1] <= 0:
            raise InputError(f"each date must come after the as-of date {iso(as_of)}")
        repeated = steps[1:][np.diff(steps) == 0]
        if repeated.size:
            raise InputError(f"two entries fall on {iso(as_of + repeated[0])}")
        if len(steps) > limits.STEPS:
            raise InputError(f"{len(steps):,} steps are over the limit of {limits.STEPS:,}")
        if len(steps) != first_count:
            raise InputError(
                f"there are {first_count} steps from {iso(dates[0])} but {len(steps)} from "
                f"{iso(as_of)}; give `every` and `to` as tenors of the same kind, or list the "
                "tenors"
            )
