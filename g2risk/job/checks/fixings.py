"""Find the past fixings and exchange rates that trades need and the job does not give."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import groupby
from typing import TypeGuard

import numpy as np

from g2risk.arrays import Ints, spans, take
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.linear import FloatingEntries, ScheduledLinearFlows
from g2risk.cashflows.periods import RatePeriods
from g2risk.cashflows.resolution import growth_so_far
from g2risk.cashflows.scheduling import PlacedLeg, flows_of_legs, legs_of
from g2risk.conventions.currencies import Pair, route
from g2risk.conventions.dates import iso
from g2risk.conventions.indices import Index
from g2risk.errors import abridge
from g2risk.job.checks.faults import DateFault
from g2risk.market.fixings import Fixings
from g2risk.market.fx import PairQuotes
from g2risk.market.snapshot import MarketHistory
from g2risk.products.tabled import LEG_TERMS
from g2risk.trades.features import FIRST_REGULAR_DATE, LAST_REGULAR_DATE
from g2risk.trades.legs import FloatingLeg, FraLeg, Leg, OptionletLeg, ResetLeg, reassigned
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades

_TRADES_AT_ONCE = 16384
_STUB_DATES = (FIRST_REGULAR_DATE, LAST_REGULAR_DATE)


@dataclass(frozen=True, order=True)
class HoldingPeriod:
    """The trades as they stand on one date, valued on that date or a later one."""

    start: int
    end: int


@dataclass
class _Gap:
    """The missing fixings of one index or pair."""

    fixing_dates: set[int] = field(default_factory=set)
    trade_ids: dict[int, str] = field(default_factory=dict)  # by row of the file
    as_of_dates: set[int] = field(default_factory=set)

    def add(self, dates: Ints, trades: Trades, holders: Ints, as_of: int) -> None:
        self.fixing_dates.update(dates.tolist())
        self.trade_ids.update(zip(trades.line[holders].tolist(), trades.id[holders], strict=True))
        self.as_of_dates.add(as_of)

    def __str__(self) -> str:
        dates = abridge(map(iso, sorted(self.fixing_dates)), 10)
        rows = abridge(f"'{name}' (row {line})" for line, name in sorted(self.trade_ids.items()))
        return f"for {dates}, needed by {rows}"


def has_fixings(leg: Leg) -> TypeGuard[FloatingLeg | FraLeg | OptionletLeg]:
    """An exercise right has none: it delivers only periods that are still to fix."""
    return isinstance(leg, FloatingLeg | FraLeg | OptionletLeg)


def missing_fixings(
    portfolio: Portfolio, trades: Trades, market: MarketHistory, periods: Sequence[HoldingPeriod]
) -> Iterator[DateFault]:
    """One fault for each index or pair that lacks any which these of the portfolio's trades need.

    `periods` are in order.
    """
    file = portfolio.file
    # Which fixings a trade needs does not depend on its rate.
    trades = replace(trades, rate=np.nan_to_num(trades.rate))
    may_need = [
        any(has_fixings(leg) or isinstance(leg, ResetLeg) for leg in legs)
        for legs in portfolio.kinds_of_legs
    ]
    trades = trades.select(np.array(may_need, bool)[trades.terms_code])
    gaps: dict[str, _Gap] = defaultdict(_Gap)
    fx_gaps: dict[Pair, _Gap] = defaultdict(_Gap)
    for batch, its_periods in _batches(trades, periods):
        legs: list[PlacedLeg] = []
        for rows, leg in legs_of(batch, as_of=its_periods[0].start):
            legs += [(rows, coupons) for coupons in _coupons_under_way(leg, its_periods)]
            if isinstance(leg, ResetLeg):
                _add_fx_gaps(fx_gaps, batch.select(rows), leg, market.fx, its_periods)
        for flows in flows_of_legs(legs, len(batch), portfolio.indices).values():
            needs = _fixings_needed(flows)
            for period in its_periods:
                _add_gaps(gaps, batch, needs, market, period)

    for index, gap in gaps.items():
        has_file = index in market.fixings
        place = "the fixings file" if has_file else f"a file named in [fixings.{index}]"
        message = f"{file}: missing {index} fixing {gap}; add it to {place}"
        yield DateFault(message, frozenset(gap.as_of_dates), index)
    files = {quotes.pair: quotes.file for quotes in market.fx}
    for pair, gap in fx_gaps.items():
        place = files[pair] or "a file named in that pair's fx"
        message = (
            f"{file}: missing {pair} rate {gap} to reset a notional; add it to {place}, or give "
            "that period's notional in the notionals table"
        )
        yield DateFault(message, frozenset(gap.as_of_dates))


def _batches(
    trades: Trades, periods: Sequence[HoldingPeriod]
) -> Iterator[tuple[Trades, Sequence[HoldingPeriod]]]:
    """Trades, with holding periods over which one schedule serves them."""
    if not len(trades):
        return
    dated = trades.select(~trades.has_rolling_dates)
    for rows in spans(len(dated), _TRADES_AT_ONCE):
        yield dated.select(rows), periods

    # The others must be scheduled for each date, so one of each shape stands for all like it.
    rolling = trades.select(trades.has_rolling_dates)
    if not len(rolling):
        return
    dates = (rolling.start, rolling.maturity, rolling.expiry)
    stubs = [rolling.by_column[each.name] for each in _STUB_DATES if each.name in rolling.by_column]
    own_legs = np.where(rolling.have(LEG_TERMS), rolling.number, -1)
    shapes = np.column_stack(
        [rolling.terms_code, own_legs, *stubs, *(column.as_table() for column in dates)]
    )
    _, examples = np.unique(shapes, axis=0, return_index=True)
    one_of_each = rolling.select(examples)
    for _, same_start in groupby(periods, key=lambda period: period.start):
        yield one_of_each, list(same_start)


def _coupons_under_way(leg: Leg, periods: Sequence[HoldingPeriod]) -> Iterator[Leg]:
    """Its coupons on an index that fix by the end of the last holding period and are paid after the
    start of the first. Those of a resetting leg are taken as plain ones."""
    if isinstance(leg, ResetLeg):
        for flows in leg.flows:
            yield from _coupons_under_way(reassigned(flows, leg.trade[flows.trade]), periods)
    elif has_fixings(leg):
        end = max(period.end for period in periods)
        is_under_way = (leg.fixing <= end) & (leg.pay > periods[0].start)
        if is_under_way.any():
            yield leg.select(is_under_way)


def _add_fx_gaps(
    gaps: dict[Pair, _Gap],
    trades: Trades,
    leg: ResetLeg,
    quoted: Sequence[PairQuotes],
    periods: Sequence[HoldingPeriod],
) -> None:
    """For the `trades` of this leg. A cross rate needs each of the job's pairs that it is made of.
    The rate of the as-of date itself is forecast until it is published."""
    last_payment = leg.fixing.copy()
    for flows in leg.flows:
        np.maximum.at(last_payment, flows.trade, flows.pay)
    pairs = [quotes.pair for quotes in quoted]
    if not all(any(name in pair for pair in pairs) for name in (leg.currency, leg.other_currency)):
        return  # a currency that the job lacks has been reported
    for position in np.flatnonzero(route(pairs, Pair(leg.other_currency, leg.currency))).tolist():
        is_missing = np.isnan(quoted[position].history.on(leg.fixing))
        for holding in periods:
            is_needed = (leg.fixing < holding.end) & (last_payment > holding.start)
            lacks = is_missing & is_needed & (trades.trade_date[leg.trade] <= holding.start)
            if lacks.any():
                gaps[pairs[position]].add(leg.fixing[lacks], trades, leg.trade[lacks], holding.end)


def _fixings_needed(flows: ScheduledFlows) -> ScheduledLinearFlows:
    """Flows with a floating entry for each period whose fixing a trade depends on."""
    holdings = flows.optionlet_weights.tocoo()
    optionlets = take(flows.optionlets, holdings.col)
    periods = RatePeriods(*(getattr(optionlets, column.name) for column in fields(RatePeriods)))
    return flows.linear.plus(floating=[FloatingEntries(holdings.row, holdings.data, periods)])


def _add_gaps(
    gaps: dict[str, _Gap],
    trades: Trades,
    needs: ScheduledLinearFlows,
    market: MarketHistory,
    holding: HoldingPeriod,
) -> None:
    periods = needs.periods
    fixings = market.fixings_on(holding.end)
    live = np.flatnonzero((periods.pay > holding.start) & (periods.fixing <= holding.end))
    growth, settled_until = growth_so_far(take(periods, live), needs.indices, fixings, holding.end)
    lacks_one = np.isnan(growth)
    for period, until in zip(live[lacks_one], settled_until[lacks_one], strict=True):
        first, last = needs.floating.indptr[period : period + 2]
        holders = needs.floating.indices[first:last]
        holders = holders[trades.trade_date[holders] <= holding.start]
        if not holders.size:
            continue
        index = needs.indices[periods.index[period]]
        dates = _fixing_dates(index, int(periods.fixing[period]), int(until))
        is_missing = np.isnan(fixings.get(index.name, Fixings()).on(dates))
        gaps[index.name].add(dates[is_missing], trades, holders, holding.end)


def _fixing_dates(index: Index, first: int, settled_until: int) -> Ints:
    """Of one period: its one fixing, or each business day that has compounded so far."""
    if not index.overnight:
        return np.array([first])
    return index.calendar.business_days(int(index.calendar.preceding(first)), settled_until - 1)
