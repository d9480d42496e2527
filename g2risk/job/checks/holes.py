"""Say where the curves' histories have holes, and what is done about each."""

from collections.abc import Iterator, Mapping

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.conventions.dates import iso
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.market.history import window_of
from g2risk.market.holes import CurveHistory, Flaw, gaps_in, runs_of
from g2risk.market.snapshot import DISCOUNT

_RECENT_ROWS = 21  # a quote that none of these had is not expected on an as-of date
_FROZEN = "an old quote is repeated for"


def hole_warnings(job: Job, histories: Mapping[str, CurveHistory]) -> Iterator[str]:
    """Of one currency of a job that has no fault. `histories` are its `curve_histories`."""
    as_of_dates = job.sound_dates
    for history in histories.values():
        yield from _holes_on_as_of_dates(history, as_of_dates)

    has_backtest = bool(job.risk and job.risk.backtest) and len(as_of_dates) > 1
    if DISCOUNT not in histories:
        if has_backtest and histories:
            yield (
                f"{job.market.key_of(DISCOUNT)}: it has no history, so in the backtest's realised "
                f"P&L it stands still while {abridge(histories)} moves"
            )
        return

    discount = histories[DISCOUNT]
    is_compared = np.isin(discount.dates, as_of_dates) & has_backtest
    for as_of in as_of_dates.tolist() if job.windows else ():
        for length in job.windows.values():
            used = job.history_dates[window_of(job.history_dates, as_of, length)]
            listed = discount.dates[window_of(discount.dates, as_of, length)]
            is_recent = discount.dates >= min([as_of, *used[:1], *listed[:1]])
            is_compared |= is_recent & (discount.dates <= as_of)
    dates = discount.dates[is_compared]
    yield from _holes_in_moves(discount, dates, "left out of the curve's moves")
    yield from _gaps(job, discount, as_of_dates, has_backtest)
    if has_backtest or (job.risk and job.risk.window):
        yield from _held_bases(job, histories, dates[discount.is_sound(dates)])


def date_spans(dates: Ints, is_chosen: Bools) -> str:
    """The chosen ones of some increasing dates, with each run of them as 'first to last'."""
    return abridge(
        iso(dates[first]) if stop == first + 1 else f"{iso(dates[first])} to {iso(dates[stop - 1])}"
        for first, stop in runs_of(is_chosen)
    )


def gap_spans(dates: Ints) -> list[str]:
    """A phrase for each gap in some increasing dates."""
    return [
        f"nothing lies between {iso(dates[step])} and {iso(dates[step + 1])}"
        for step in np.flatnonzero(gaps_in(dates))
    ]


def _flawed_rows(history: CurveHistory, dates: Ints) -> Iterator[str]:
    for flaw in Flaw:
        has_flaw = np.array([history.flaws.get(date) is flaw for date in dates.tolist()], bool)
        if has_flaw.any():
            yield f"on {date_spans(dates, has_flaw)}, {flaw.value}"


def _lacking(history: CurveHistory, dates: Ints, is_lacking: Bools) -> str:
    """Which columns are missing on which dates. `is_lacking` is (dates, columns)."""
    labels_by_span: dict[str, list[str]] = {}
    for label, on_dates in zip(history.table.labels, is_lacking.T, strict=True):
        if on_dates.any():
            labels_by_span.setdefault(date_spans(dates, on_dates), []).append(label)
    return abridge(f"{abridge(labels)} on {span}" for span, labels in labels_by_span.items())


def _holes_on_as_of_dates(history: CurveHistory, as_of_dates: Ints) -> Iterator[str]:
    consequence = "an as-of date is valued on its row as it stands"
    for flawed in _flawed_rows(history, as_of_dates):
        yield f"{history.table.file}: {flawed}; {consequence}"

    dates = as_of_dates[history.is_sound(as_of_dates)]
    rows = np.searchsorted(history.dates, dates)
    is_lost = np.zeros((len(rows), history.is_missing.shape[1]), bool)
    for position, row in enumerate(rows.tolist()):
        recent = history.table.values[max(row - _RECENT_ROWS, 0) : row]
        is_lost[position] = history.is_missing[row] & (~np.isnan(recent)).any(axis=0)
    is_zero = history.is_false_zero[rows]
    is_frozen = history.is_frozen[rows]
    for cause, is_lacking in (
        ("there is no", is_lost & ~is_zero & ~is_frozen),
        ("a 0 stands for", is_zero),
        (_FROZEN, is_frozen),
    ):
        if is_lacking.any():
            lacking = _lacking(history, dates, is_lacking)
            yield f"{history.table.file}: {cause} {lacking}; {consequence}"


def _holes_in_moves(history: CurveHistory, dates: Ints, fate: str) -> Iterator[str]:
    """`fate` is that of a flawed row."""
    for flawed in _flawed_rows(history, dates):
        yield f"{history.table.file}: {flawed}; each such row is {fate}"

    sound_dates = dates[history.is_sound(dates)]
    rows = np.searchsorted(history.dates, sound_dates)
    is_missing = history.is_missing[rows]
    is_frozen = history.is_frozen[rows]
    is_absent = (is_missing & ~is_missing.all(axis=0)) | history.is_false_zero[rows]
    for cause, is_lacking in (("there is no", is_absent & ~is_frozen), (_FROZEN, is_frozen)):
        if is_lacking.any():
            yield (
                f"{history.table.file}: {cause} {_lacking(history, sound_dates, is_lacking)}; a "
                "move from or to such a date is taken from the quotes that both its dates have"
            )


def _gaps(job: Job, discount: CurveHistory, as_of_dates: Ints, has_backtest: bool) -> Iterator[str]:
    spans = []
    for length in job.windows.values():
        for as_of in as_of_dates.tolist():
            spans += gap_spans(job.history_dates[window_of(job.history_dates, as_of, length)])
    if has_backtest:
        is_in_range = (discount.dates >= as_of_dates[0]) & (discount.dates <= as_of_dates[-1])
        spans += gap_spans(discount.dates[is_in_range])
    if spans:
        yield (
            f"{discount.table.file}: {abridge(sorted(set(spans)))}; a move across such a gap is "
            "not taken for a shorter one"
        )


def _stands_still(history: CurveHistory, dates: Ints) -> bool:
    values = np.nan_to_num(history.table.values[np.isin(history.dates, dates)])
    return len(values) > _RECENT_ROWS and bool((values == values[0]).all())


def _held_bases(job: Job, histories: Mapping[str, CurveHistory], dates: Ints) -> Iterator[str]:
    """`dates` are those between which the discount curve's moves are taken."""
    held = "it moves with the discount curve, and the risk of its basis is left out"
    for name in job.market.base:
        if name not in histories:
            yield f"curves.{name}: it has no history, so {held}"
        elif name != DISCOUNT:
            history = histories[name]
            if _stands_still(history, dates) and not _stands_still(histories[DISCOUNT], dates):
                yield (
                    f"curves.{name}: its quotes never change from {iso(dates[0])} to "
                    f"{iso(dates[-1])}, so it stands still while the discount curve moves; give "
                    "it one undated set of quotes if it should keep its basis"
                )
            is_absent = ~np.isin(dates, history.dates)
            if is_absent.any():
                spans = date_spans(dates, is_absent)
                yield f"curves.{name}: {history.table.file} has no quotes for {spans}; there {held}"
            yield from _holes_in_moves(history, dates, f"left out, and {name} keeps its basis")
