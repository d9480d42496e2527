"""Faults that show only when trades meet the as-of dates: bad date order, missing fixings."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace

import numpy as np

from g2risk.arrays import Bools, Ints, spans, take
from g2risk.conventions.calendars import LAST_DAY
from g2risk.conventions.dates import iso
from g2risk.conventions.indices import Index
from g2risk.errors import abridge
from g2risk.inputs.job import Portfolio
from g2risk.inputs.option_checks import last_exercises, option_faults, unknown_exercises
from g2risk.inputs.problems import Problems
from g2risk.instruments.building import build, dated_groups
from g2risk.instruments.ledger import Floating, Ledger, Periods, add_ledgers, make_ledger
from g2risk.instruments.linear import Dated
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
    """Record what is wrong on any date. Yield each fault that spoils only some: the index that
    lacks fixings, if that is the cause; the message; and those as-of dates."""
    trades = take(portfolio.trades, _check_dates(portfolio, dates, problems))
    _warn_of_idle_trades(replace(portfolio, trades=trades), dates, problems)
    for _, group in dated_groups(trades, portfolio.indices, int(dates[-1])):
        yield from (("", *fault) for fault in unknown_exercises(portfolio.file, group, dates))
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
        if terms.kind.startswith(("bond_", "structured")):
            faults["rate: this type has no par rate"] = at_par
        ordered = np.flatnonzero(~too_late & (end > first))
        dated = Dated(
            terms,
            take(group, ordered),
            start[ordered],
            maturity[ordered],
            group.expiries(terms, last)[ordered],
            portfolio.indices,
        )
        for cause, at_fault in option_faults(dated).items():
            faults[cause] = np.isin(np.arange(len(group)), ordered[at_fault])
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


def _warn_of_idle_trades(portfolio: Portfolio, dates: Ints, problems: Problems) -> None:
    trades = portfolio.trades
    last_payment = np.zeros(len(trades), np.int64)
    for rows, dated in dated_groups(trades, portfolio.indices, int(dates[-1])):
        terms, expiries = dated.terms, last_exercises(dated)
        last = terms.payment_days(
            terms.rules.adjust(dated.start if terms.kind == "fra" else dated.maturity)
        )
        last_payment[rows] = last if expiries is None or terms.physical else expiries
    idle = {
        f"ended by {iso(dates[-1])}, and are worth 0 from then on": last_payment <= dates[-1],
        f"have a trade_date after {iso(dates[0])}, and are worth 0 until then": trades.trade_date
        > dates[0],
    }
    for cause, which in idle.items():
        if which.any():
            problems.warn(
                f"{portfolio.file}: {which.sum():,} trade(s) {cause}: {abridge(trades.id[which])}"
            )


def _fixing_needs(trades: Trades, indices: tuple[Index, ...], as_of: int) -> Ledger:
    """A ledger with an entry for each period whose fixing a trade depends on."""
    held = build(trades, indices, as_of)
    holders = held.optionlet_weights.tocoo()
    periods = Periods(*(getattr(held.optionlets, f.name)[holders.col] for f in fields(Periods)))
    return add_ledgers(
        held.linear,
        make_ledger(len(trades), indices, [], [Floating(holders.row, holders.data, periods)]),
    )


def _find_gaps(
    trades: Trades,
    indices: tuple[Index, ...],
    market: MarketHistory,
    dates: Ints,
    gaps: dict[str, _Gap],
) -> None:
    ledger = _fixing_needs(trades, indices, int(dates[0]))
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
