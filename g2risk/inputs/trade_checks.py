"""Faults that show only when trades meet the as-of dates: bad date order, missing fixings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from g2risk.arrays import Bools, Ints, spans, take
from g2risk.conventions.calendars import LAST_DAY
from g2risk.conventions.dates import iso
from g2risk.conventions.indices import Index
from g2risk.errors import abridge
from g2risk.inputs.job import Portfolio
from g2risk.inputs.problems import Problems
from g2risk.instruments.ledger import Ledger
from g2risk.instruments.linear import build_ledger
from g2risk.instruments.trades import NO_DAY, Trades
from g2risk.market.fixings import Fixings
from g2risk.market.snapshot import MarketHistory
from g2risk.pricing.position import growth_so_far

_TRADES_AT_ONCE = 4096


@dataclass
class _Gap:
    """The fixings of one index that are needed but not given."""

    days: set[int] = field(default_factory=set)
    trades: dict[int, str] = field(default_factory=dict)  # ids by row of the file
    as_of_dates: set[int] = field(default_factory=set)


def check_trades(
    portfolio: Portfolio, market: MarketHistory, dates: Ints, problems: Problems
) -> Iterator[tuple[str, str, set[int]]]:
    """Record what is wrong on any date. Yield, for each index that lacks fixings, its name, the
    message and the as-of dates that it spoils."""
    trades = take(portfolio.trades, _check_dates(portfolio, dates, problems))
    _warn_of_idle_trades(portfolio.file, trades, dates, problems)
    gaps: dict[str, _Gap] = defaultdict(_Gap)
    # A trade whose start follows the as-of date can need a past fixing only over a holiday.
    follows = (trades.start[:, 0] == NO_DAY) & (trades.trade_date == NO_DAY)
    trades = replace(trades, rate=np.nan_to_num(trades.rate))
    dated, rolling = take(trades, ~follows), take(trades, follows & (trades.start[:, 1] == 0))
    for batch in spans(len(dated), _TRADES_AT_ONCE):
        _find_gaps(take(dated, batch), portfolio.indices, market, dates, gaps)
    _, examples = np.unique(
        np.column_stack([rolling.terms, rolling.start]), axis=0, return_index=True
    )
    for as_of in dates if examples.size else ():
        _find_gaps(take(rolling, examples), portfolio.indices, market, np.array([as_of]), gaps)
    for name, gap in gaps.items():
        rows = [f"'{gap.trades[line]}' (row {line})" for line in sorted(gap.trades)]
        where = (
            "the fixings file" if name in market.fixings else f"a file named in [fixings.{name}]"
        )
        message = (
            f"{portfolio.file}: missing {name} fixing for "
            f"{abridge(map(iso, sorted(gap.days)), 10)}, "
            f"needed by {abridge(rows)}; add it to {where}"
        )
        yield name, message, gap.as_of_dates


def _check_dates(portfolio: Portfolio, dates: Ints, problems: Problems) -> Bools:
    """Which trades have dates that make sense on every as-of date."""
    sound = np.ones(len(portfolio.trades), bool)
    last = int(dates[-1])
    for terms, rows, group in portfolio.trades.by_terms():
        start, maturity = group.dates(terms, last)
        too_late = np.maximum(start, maturity) > LAST_DAY - 800
        first, end = (terms.rules.adjust(np.where(too_late, 0, day)) for day in (start, maturity))
        at_par, has_trade_date = np.isnan(group.rate), group.trade_date != NO_DAY
        needs_start = (terms.kind != "zero") | (group.start[:, 0] != NO_DAY)
        faults = {
            "maturity: {maturity} is past the calendars' last year": too_late,
            "maturity: {maturity} is not after the start, {start}": ~too_late
            & (end <= first)
            & needs_start,
            "rate: par is struck on each as-of date, not on the trade_date; give the rate": (
                at_par & has_trade_date & ((group.trade_date != last) | (len(dates) > 1))
            ),
            "rate: par has no meaning for a trade that started on {start}; give its rate": (
                at_par
                & ~too_late
                & (np.maximum(first, start) < last)
                & (group.start[:, 0] != NO_DAY)
            ),
        }
        for cause, at_fault in faults.items():
            sound[rows[at_fault]] = False
            for i in np.flatnonzero(at_fault):
                text = cause.format(start=iso(start[i]), maturity=iso(maturity[i]))
                problems.add(
                    f"{portfolio.file}, row {group.line[i]}, {text}", f"{portfolio.file}, dates"
                )
        undated = (group.start[:, 0] == NO_DAY) & (group.maturity[:, 0] != NO_DAY)
        if terms.kind == "bond" and undated.any():
            problems.warn(
                f"{portfolio.file}: bonds with no start ({abridge(group.id[undated])}) are taken "
                "as "
                "new issues, with no accrued interest; for an existing bond, give a past coupon "
                "date"
            )
    return sound


def _warn_of_idle_trades(file: str, trades: Trades, dates: Ints, problems: Problems) -> None:
    last_payment = np.zeros(len(trades), np.int64)
    for terms, rows, group in trades.by_terms():
        start, maturity = group.dates(terms, int(dates[-1]))
        last_payment[rows] = terms.payment_days(
            terms.rules.adjust(start if terms.kind == "fra" else maturity)
        )
    idle = {
        f"made their last payment by {iso(dates[-1])}, and are worth 0 from then on": last_payment
        <= dates[-1],
        f"have a trade_date after {iso(dates[0])}, and are worth 0 until then": trades.trade_date
        > dates[0],
    }
    for cause, which in idle.items():
        if which.any():
            problems.warn(f"{file}: {which.sum():,} trade(s) {cause}: {abridge(trades.id[which])}")


def _find_gaps(
    trades: Trades,
    indices: tuple[Index, ...],
    market: MarketHistory,
    dates: Ints,
    gaps: dict[str, _Gap],
) -> None:
    ledger = build_ledger(trades, indices, int(dates[0]))
    for as_of in dates.tolist():
        live = np.flatnonzero((ledger.periods.pay > as_of) & (ledger.periods.fixing <= as_of))
        fixings = market.fixings_on(as_of)
        growth, until = growth_so_far(take(ledger.periods, live), indices, fixings, as_of)
        lacking = np.isnan(growth)
        for period, known_until in zip(live[lacking], until[lacking], strict=True):
            holders = _holders(ledger, period)
            holders = holders[trades.trade_date[holders] <= as_of]
            if not holders.size:
                continue
            index = indices[ledger.periods.index[period]]
            needed = ledger.periods.fixing[period : period + 1]
            if index.overnight:
                needed = index.calendar.business_days(
                    int(index.calendar.preceding(needed[0])), known_until - 1
                )
            gap = gaps[index.name]
            gap.days.update(
                needed[np.isnan(fixings.get(index.name, Fixings()).on(needed))].tolist()
            )
            gap.trades.update(zip(trades.line[holders].tolist(), trades.id[holders], strict=True))
            gap.as_of_dates.add(as_of)


def _holders(ledger: Ledger, period: int) -> Ints:
    pointers = ledger.floating.indptr
    return ledger.floating.indices[pointers[period] : pointers[period + 1]]
