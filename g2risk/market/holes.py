"""What a curve's history lacks: quotes, whole rows, and runs of dates.

A row is judged by the rows before it, so that a history which grows keeps its past. The exceptions
are the first few rows, and a run of repeats, which is known only once it is long.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.calendars import WEEKENDS, fewest_business_days
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.market.quotes import CurveSource, FittedSource, QuotedSource, QuoteTable, SvenssonQuotes
from g2risk.market.snapshot import MarketHistory, build_curves

_USUAL_ROWS = 63  # what is usual is the median of so many rows before
_FIRST_ROWS = 11  # that stand for those before the file's start
_SHORT_END = 0.25  # years: maturities up to this can stand for each other
_FAR_FROM_ZERO = 0.005  # a rate that no day's move, and no next tenor, takes to exactly 0
_ROW_FAR_FROM_ZERO = 0.001  # likewise, for every tenor at once
_LEAST_GAP = 2  # business days; one alone may be any country's holiday
_LEAST_STALE_DAYS = 3
_LEAST_STALE_QUOTES = 3  # fewer can repeat by chance
_MOVING_ROWS = 5  # before a stale run: a curve that seldom moves is not stale
_LEAST_FROZEN_ROWS = 5
_FROZEN_CHANCE = 1e-5  # the most that a run of repeats may have, to be called frozen


class Flaw(Enum):
    """Why a row of a history is left out, in the words of a warning."""

    ZEROS = "zeros stand in place of the rates"
    THIN = "too many of the usual quotes are missing"
    SHORT = "one end of the curve has lost its usual quotes"
    STALE = "the quotes only repeat those of the day before"


@dataclass(frozen=True)
class CurveHistory:
    """A curve's quotes through time, with their holes marked."""

    source: CurveSource
    table: QuoteTable  # the source's quotes
    is_false_zero: Bools  # (dates, columns) a 0 that marks a missing quote
    is_frozen: Bools  # (dates, columns) a quote that is no longer updated
    is_missing: Bools  # (dates, columns) either of those; or empty, where a quote could be
    flaws: Mapping[int, Flaw]  # by date, of the rows that are left out

    @property
    def dates(self) -> Ints:
        assert self.table.dates is not None
        return self.table.dates

    def is_sound(self, dates: Ints) -> Bools:
        """Whether it has a row that can be used, on each date."""
        return np.isin(dates, self.dates) & ~np.isin(dates, list(self.flaws))

    def missing_on(self, date: int) -> Bools:
        """(columns,)"""
        return self.is_missing[self.table.row(date)]

    def without(self, date: int, is_unwanted: Bools) -> CurveSource:
        """A source for that one date, without some columns."""
        row = slice(self.table.row(date), self.table.row(date) + 1)
        values = np.where(is_unwanted, np.nan, self.table.values[row])
        table = replace(
            self.table, dates=self.dates[row], values=values, lines=self.table.lines[row]
        )
        if not isinstance(self.source, FittedSource):
            return cast(CurveSource, table)  # it is its own source
        assert isinstance(table, QuotedSource)
        return self.source.fitted_to(table)


def quote_table(source: CurveSource) -> QuoteTable | None:
    """None for a curve that the job itself gives."""
    table = source.exact if isinstance(source, FittedSource) else source
    return table if isinstance(table, QuoteTable) else None


def curve_histories(sources: Mapping[str, CurveSource]) -> dict[str, CurveHistory]:
    """Of the curves that have one, by name."""
    histories = {}
    for name, source in sources.items():
        table = quote_table(source)
        if table is not None and table.dates is not None:
            histories[name] = _examined(source, table)
    return histories


def histories_by_currency(market: MarketHistory) -> dict[str, dict[str, CurveHistory]]:
    return {currency: curve_histories(sources) for currency, sources in market.curves.items()}


def shared_quotes(
    histories: Mapping[str, CurveHistory], date: int, other_date: int
) -> dict[str, CurveSource]:
    """Sources for `date` with only the quotes that both dates have. So their curves differ from
    the other date's by the market's move alone. Each history has a row on both dates."""
    return {
        name: history.without(date, history.missing_on(date) | history.missing_on(other_date))
        for name, history in histories.items()
    }


def comparable_curves(
    histories: Mapping[str, CurveHistory], date: int, other_date: int
) -> dict[str, Curve]:
    """The curves of `shared_quotes`, of which the discount curve is the first."""
    return build_curves(shared_quotes(histories, date, other_date), date)


def are_comparable(histories: Mapping[str, CurveHistory], date: int, other_date: int) -> bool:
    """Whether the two dates share enough quotes to build every curve."""
    try:
        comparable_curves(histories, date, other_date)
        comparable_curves(histories, other_date, date)
    except InputError:
        return False
    return True


def gaps_in(dates: Ints) -> Bools:
    """(dates - 1,) whether each step to the next date is longer than the usual one, by more than a
    holiday in any of the known calendars explains."""
    if len(dates) < 2:
        return np.zeros(0, bool)
    days = dates.astype("datetime64[D]")
    weekdays = np.busday_count(days[:-1] + 1, days[1:]) + 1
    usual = np.quantile(weekdays, 0.5, method="lower")
    shortest_gap = max(usual + _LEAST_GAP, 1.75 * usual)  # a weekly history may skip a week
    is_gap = weekdays >= shortest_gap
    for step in np.flatnonzero(is_gap):
        skipped = fewest_business_days(int(dates[step]) + 1, int(dates[step + 1]) - 1)
        is_gap[step] = skipped + 1 >= shortest_gap
    return is_gap


def _examined(source: CurveSource, table: QuoteTable) -> CurveHistory:
    assert table.dates is not None
    is_empty = np.isnan(table.values)
    if isinstance(table, SvenssonQuotes):
        is_false_zero = is_frozen = is_missing = np.zeros_like(is_empty)
        betas = np.nan_to_num(table.values[:, :4])
        is_zeros = np.abs(betas).sum(axis=1) == 0
        is_zeros &= _usual(is_zeros) == 0
        parameter_count = (~is_empty).sum(axis=1)
        is_thin = parameter_count < _usual(parameter_count)
        is_short = np.zeros_like(is_thin)
    else:
        maturities = table.column_maturities()
        is_dated = np.array([isinstance(maturity, int) for maturity in maturities])
        years = np.transpose([_years_to(maturity, table.dates) for maturity in maturities])
        is_false_zero = _false_zeros(table.values, years)
        is_frozen = _frozen_quotes(table.values) & (years > _SHORT_END) & ~is_false_zero
        # An instrument with fixed dates is not missing before it is listed, or once it has begun.
        is_listed = _so_far(~is_empty) & _so_far(~is_empty[::-1])[::-1]
        is_missing = is_false_zero | is_frozen | (is_empty & (is_listed | ~is_dated))
        is_quoted = ~is_empty & ~is_missing
        quote_count = is_quoted.sum(axis=1)
        is_thin = 2 * quote_count <= _usual(quote_count)
        is_short = _are_short(is_quoted, years)
        is_zeros = (is_thin | is_short) & is_false_zero.any(axis=1)

    flaws = dict.fromkeys(table.dates[_are_stale(table.dates, table.values)].tolist(), Flaw.STALE)
    flaws |= dict.fromkeys(table.dates[is_short].tolist(), Flaw.SHORT)
    flaws |= dict.fromkeys(table.dates[is_thin].tolist(), Flaw.THIN)
    flaws |= dict.fromkeys(table.dates[is_zeros].tolist(), Flaw.ZEROS)
    return CurveHistory(source, table, is_false_zero, is_frozen, is_missing, flaws)


def _years_to(maturity: float | int, dates: Ints) -> Floats:
    if isinstance(maturity, int):
        return (maturity - dates) / DAYS_PER_YEAR
    return np.full(len(dates), maturity)


def _so_far(flags: Bools) -> Bools:
    return np.logical_or.accumulate(flags, axis=0)


def _usual(by_row: Floats | Ints | Bools) -> Floats:
    """(dates,) the median of the rows before each."""
    at_first = np.quantile(by_row[:_FIRST_ROWS].astype(float), 0.5, method="lower")
    padded = np.concatenate([np.full(_USUAL_ROWS, at_first), by_row[:-1]])
    return np.median(sliding_window_view(padded, _USUAL_ROWS), axis=1)


def _are_short(is_quoted: Bools, years: Floats) -> Bools:
    """(dates,) whether a row has lost half of its usual reach, at either end."""
    longest = np.where(is_quoted, years, 0).max(axis=1)
    shortest = np.maximum(np.where(is_quoted, years, np.inf).min(axis=1), _SHORT_END)
    return (2 * longest <= _usual(longest)) | (shortest > 2 * _usual(shortest))


def _false_zeros(values: Floats, years: Floats) -> Bools:
    """(dates, columns) the zeros that are far from both the column's last rate (or its first, if it
    has had none yet) and the nearest tenor's. Rates of exactly 0 do occur, but among small ones."""
    is_zero = values == 0
    if not is_zero.any():
        return is_zero
    sizes = np.nan_to_num(np.abs(values))
    is_rate = sizes > 0
    rows = np.arange(len(values))[:, None]
    latest = np.maximum.accumulate(np.where(is_rate, rows, -1), axis=0)
    in_time = np.take_along_axis(sizes, np.where(latest < 0, is_rate.argmax(axis=0), latest), 0)

    is_false = np.zeros_like(is_zero)
    for row in np.flatnonzero(is_zero.any(axis=1)):
        if is_rate[row].any():
            distances = np.abs(years[row, :, None] - years[row, is_rate[row]])
            beside = sizes[row, is_rate[row]][distances.argmin(axis=1)]
            never_quoted = in_time[row] == 0
            is_far_in_time = never_quoted | (in_time[row] > _FAR_FROM_ZERO)
            is_false[row] = is_far_in_time & (beside > _FAR_FROM_ZERO)
        else:
            least = _ROW_FAR_FROM_ZERO if is_zero[row].sum() > 1 else _FAR_FROM_ZERO
            is_false[row] = in_time[row].max() > least
    return is_zero & is_false


def _are_stale(dates: Ints, values: Floats) -> Bools:
    """(dates,) the rows that repeat every quote for several business days, in a history that had
    been moving every business day. A holiday that carries the last close forward is not stale."""
    is_same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    is_repeat = np.append(False, is_same.all(axis=1))
    is_repeat &= (~np.isnan(values)).sum(axis=1) >= _LEAST_STALE_QUOTES
    is_weekday = WEEKENDS.advance(dates, 0) == dates

    is_stale = np.zeros(len(dates), bool)
    for first, stop in runs_of(is_repeat).tolist():
        if is_weekday[first:stop].sum() < _LEAST_STALE_DAYS:
            continue
        before = is_repeat[1:first][is_weekday[1:first]][-_MOVING_ROWS:]
        if len(before) == _MOVING_ROWS and before.sum() <= 1:
            open_days = fewest_business_days(int(dates[first]), int(dates[stop - 1]))
            is_stale[first:stop] = open_days >= _LEAST_STALE_DAYS
    return is_stale


def _frozen_quotes(values: Floats) -> Bools:
    """(dates, columns) the quotes that repeat while others move, for longer than their own habit
    of repeating makes credible. That habit is Laplace's estimate from the rows before."""
    changes = np.diff(values, axis=0)
    moving_rows = np.flatnonzero((np.abs(changes) > 0).any(axis=1)) + 1
    edges = np.append(moving_rows, len(values))

    is_frozen = np.zeros(values.shape, bool)
    for column, own_changes in enumerate(changes[moving_rows - 1].T):
        runs = runs_of(own_changes == 0)
        for first, stop in runs[runs[:, 1] - runs[:, 0] >= _LEAST_FROZEN_ROWS].tolist():
            before = own_changes[max(first - _USUAL_ROWS, 0) : first]
            habit = (np.sum(before == 0) + 1) / (np.sum(~np.isnan(before)) + 2)
            if habit ** (stop - first) < _FROZEN_CHANCE and len(before) >= _FIRST_ROWS:
                is_frozen[edges[first] : edges[stop], column] = True
    return is_frozen


def runs_of(flags: Bools) -> Ints:
    """(runs, 2) the first position of each run of true flags, and the one after its last."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
