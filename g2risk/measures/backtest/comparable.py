"""The markets at the two ends of a period, made to differ only by what has moved."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from g2risk.arrays import Bools
from g2risk.conventions.dates import iso
from g2risk.errors import InputError
from g2risk.market.holes import CurveHistory, curve_histories, quote_table
from g2risk.market.quotes import CurveSource, QuoteTable
from g2risk.market.snapshot import (
    DISCOUNT,
    CurrencyCurves,
    Market,
    MarketHistory,
    build_curves,
    curve_key,
)

Sources = Mapping[str, CurveSource]  # by curve name
SourcesByCurrency = Mapping[str, Sources]


@dataclass(frozen=True)
class _Row:
    """One curve's quotes on one date."""

    history: CurveHistory  # of that date alone, if the source has no dates
    date: int

    @property
    def table(self) -> QuoteTable:
        return self.history.table

    @property
    def rates(self) -> pd.Series:
        return pd.Series(self.table.values[self.table.row(self.date)], self.table.labels)


def comparable_markets(
    start: Market, end: Market, sources: SourcesByCurrency, former: SourcesByCurrency
) -> tuple[Market, Market] | None:
    """Each curve has the same quotes in both. One with no history keeps its basis, unless it was
    quoted anew, and one that the start lacks is dropped. None if a date's row is not sound.

    `sources` are the end's. `former` are the start's own, of the curves that were quoted anew. It
    has an entry for each currency that both dates have, and any other is left as it is.
    """
    at_start, at_end = dict(start.curves), dict(end.curves)
    for currency, own_former in former.items():
        views = start.seen_from(currency), end.seen_from(currency)
        if (markets := _comparable_bases(*views, sources[currency], own_former)) is None:
            return None
        at_start[currency], at_end[currency] = (market.base for market in markets)
    return replace(start, curves=at_start), replace(end, curves=at_end)


def _comparable_bases(
    start: Market, end: Market, sources: Sources, former: Sources
) -> tuple[Market, Market] | None:
    """The same, for the curves of the base currency alone."""
    sources = {name: source for name, source in sources.items() if name in start.base.by_name}
    histories = curve_histories({name: sources[name] for name in sources.keys() - former.keys()})
    dates = np.array([start.as_of, end.as_of])
    if not all(history.is_sound(dates).all() for history in histories.values()):
        return None
    if any(_flaws(start.as_of, end.as_of, sources, former)):
        return None

    # By curve: its row on each date, and which of that row's quotes either date lacks.
    at_start, at_end = {}, {}
    for name, history in histories.items():
        is_missing = history.missing_on(start.as_of) | history.missing_on(end.as_of)
        at_start[name] = _Row(history, start.as_of), is_missing
        at_end[name] = _Row(history, end.as_of), is_missing
    for name, (first, last) in _row_pairs(start.as_of, end.as_of, sources, former).items():
        missing = {*_missing(first, last), *_missing(last, first)}
        at_start[name] = first, first.rates.index.isin(missing)
        at_end[name] = last, last.rates.index.isin(missing)
    try:
        start = _without_quotes(start, {**sources, **former}, at_start)
        end = _without_quotes(end, sources, at_end)
    except InputError:  # they share too few
        return None

    moving = {name: end.base.by_name[name] for name in (*histories, *former)}
    if DISCOUNT in moving:
        curves = start.base.discounting_on(end.base.discount).by_name | moving
    else:
        curves = {name: end.base.by_name[name] for name in sources}
    return start, end.with_base(CurrencyCurves.named(curves))


def flaws(start: int, end: int, market: MarketHistory, former: SourcesByCurrency) -> Iterator[str]:
    """Why the curves that were quoted anew have no move between the dates, if they have none.
    `market` is the end's."""
    for currency, own_former in former.items():
        for name, flaw in _flaws(start, end, market.curves[currency], own_former):
            yield f"in {curve_key(name, currency, market.currency)} {flaw}"


def _flaws(start: int, end: int, sources: Sources, former: Sources) -> Iterator[tuple[str, str]]:
    """Of one currency's curves, each with its curve's name."""
    for name, (first, last) in _row_pairs(start, end, sources, former).items():
        for row, other in [(first, last), (last, first)]:
            judges = [row.history, _after(row, other)]
            found = [each.flaws[row.date] for each in judges if each and row.date in each.flaws]
            if found:
                yield name, f"on {iso(row.date)}, {found[0].value}"


def _row_pairs(
    start: int, end: int, sources: Sources, former: Sources
) -> dict[str, tuple[_Row, _Row]]:
    """Of the curves that were quoted anew, and have a file on both dates."""
    pairs = {name: (_row(former[name], start), _row(sources[name], end)) for name in former}
    return {name: (first, last) for name, (first, last) in pairs.items() if first and last}


def _row(source: CurveSource, date: int) -> _Row | None:
    table = quote_table(source)
    if table is None:
        return None
    if table.dates is None:
        table = replace(table, dates=np.array([date]))
    return _Row(replace(_examined(table), source=source), date)


def _examined(table: QuoteTable) -> CurveHistory:
    return curve_histories({DISCOUNT: table})[DISCOUNT]  # type: ignore[dict-item]


def _after(row: _Row, other: _Row) -> CurveHistory | None:
    """A history that ends with `row`, and in which `other` is what is usual. None unless one of the
    two has all the other's columns: curves on other pillars are compared as they stand."""
    widest = max(row.table, other.table, key=lambda table: len(table.labels))
    labels = widest.labels
    if {*row.table.labels, *other.table.labels} != set(labels) or len(set(labels)) < len(labels):
        return None
    values = np.array([each.rates.reindex(labels) for each in (other, other, row)])
    dates = row.date + np.arange(-2, 1)
    return _examined(replace(widest, dates=dates, values=values, lines=widest.lines[[0, 0, 0]]))


def _missing(row: _Row, other: _Row) -> Collection[str]:
    """The labels of the quotes that it lacks, by its own history or beside the other."""
    judges = filter(None, [row.history, _after(row, other)])
    return [
        label for each in judges for label in np.array(each.table.labels)[each.missing_on(row.date)]
    ]


def _without_quotes(
    market: Market, sources: Sources, unwanted: Mapping[str, tuple[_Row, Bools]]
) -> Market:
    """Its curves are built again only if one of them loses a quote."""
    fewer = {
        name: row.history.without(row.date, is_unwanted)
        for name, (row, is_unwanted) in unwanted.items()
        if row.rates[is_unwanted].notna().any()
    }
    if not fewer:
        return market
    rebuilt = build_curves({**sources, **fewer}, market.as_of)
    return market.with_base(CurrencyCurves.named(market.base.by_name | rebuilt))
