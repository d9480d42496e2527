"""The legs of trades on an as-of date. Over a range of dates, most need be laid out only once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Ints
from g2risk.market.snapshot import Market
from g2risk.pricing.trade_flows import ScheduledTrades, is_done_afresh, struck
from g2risk.trades.dated import DatedTrades, dated_groups
from g2risk.trades.legs import Leg
from g2risk.trades.table import Trades


@dataclass(frozen=True)
class GroupLegs:
    """Trades that share their terms, and their legs."""

    rows: Ints  # among the scheduled trades
    trades: DatedTrades
    legs: Sequence[Leg]


def standing_legs(scheduled: ScheduledTrades, first_date: int) -> list[GroupLegs]:
    """Of the trades that are the same on every as-of date from this one on."""
    trades = scheduled.trades
    rows = np.flatnonzero(~is_done_afresh(trades) & (trades.trade_date <= first_date))
    return list(_groups(trades.select(rows), rows, first_date))


def legs_on(
    scheduled: ScheduledTrades, market: Market, standing: Sequence[GroupLegs] = ()
) -> Iterator[GroupLegs]:
    """Of every trade that has been done by the market's date. `standing` saves work."""
    is_left = scheduled.trades.trade_date <= market.as_of
    for group in standing:
        is_left[group.rows] = False
        yield replace(group, trades=replace(group.trades, as_of=market.as_of))
    rows = np.flatnonzero(is_left)
    if not rows.size:
        return
    others = struck(scheduled.trades.select(rows), scheduled.indices, market)
    yield from _groups(others, rows, market.as_of)


def _groups(trades: Trades, rows: Ints, as_of: int) -> Iterator[GroupLegs]:
    for positions, group in dated_groups(trades, as_of):
        yield GroupLegs(rows[positions], group, group.terms.product.legs(group))
