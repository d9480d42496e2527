"""Faults that show only when trades meet the as-of dates."""

from collections.abc import Iterator, Set
from typing import TypeGuard

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.conventions.calendars import LAST_DAY
from g2risk.conventions.dates import iso
from g2risk.errors import abridge
from g2risk.job.checks.cautions import warn_of_cautions
from g2risk.job.checks.faults import DateFault
from g2risk.job.checks.fixings import HoldingPeriod, missing_fixings
from g2risk.job.checks.leg_notionals import warn_of_split_exchanges, warn_of_uneven_notionals
from g2risk.job.checks.strikes import warn_of_odd_strikes
from g2risk.market.snapshot import MarketHistory
from g2risk.products.bond import is_quoted
from g2risk.products.bond_option import STRIKE
from g2risk.products.fx import PAIR
from g2risk.readers.problems import Problems
from g2risk.trades.columns import RATE
from g2risk.trades.dated import DatedTrades, dated_groups
from g2risk.trades.dates import NO_DAY
from g2risk.trades.features import (
    COUPON_CAP,
    COUPON_FLOOR,
    FIRST_REGULAR_DATE,
    LAST_REGULAR_DATE,
    PRICE,
)
from g2risk.trades.legs import ExerciseLeg, Leg, OptionLeg
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades

_LATEST_MATURITY = LAST_DAY - 800  # leaves room within the calendars for rolls and lags


def check_trades(
    portfolio: Portfolio,
    market: MarketHistory,
    dates: Ints,
    problems: Problems,
    periods: Set[HoldingPeriod] = frozenset(),
) -> list[DateFault]:
    """Record in `problems` what is wrong on any date, and return the faults that spoil only some.

    `periods` are those between as-of dates over which the trades are left unchanged.
    """
    file = portfolio.file
    trades = _with_sound_dates(file, portfolio.trades, dates, problems)
    if len(dates) > 1 and (has_price := trades.have(PRICE)).any():
        problems.add(
            f"{file}: fit_prices needs a single as-of date, since the prices of "
            f"{abridge(trades.id[has_price])} are those of one day; or name a file for each date, "
            "such as book-{date}.csv"
        )
    warn_of_cautions(file, trades, int(dates[-1]), problems)
    warn_of_odd_strikes(file, trades, market, int(dates[-1]), problems)
    warn_of_uneven_notionals(file, trades, market, int(dates[-1]), problems)
    warn_of_split_exchanges(file, trades, int(dates[-1]), problems)
    _warn_of_idle_trades(file, trades, dates, problems)
    faults = list(_unknown_exercises(portfolio, trades, dates))

    valuations = {HoldingPeriod(date, date) for date in dates.tolist()}
    return [*faults, *missing_fixings(portfolio, trades, market, sorted({*valuations, *periods}))]


def _with_sound_dates(file: str, trades: Trades, dates: Ints, problems: Problems) -> Trades:
    if rows := trades.leg_rows:
        at_fault = rows.owner[~_have_sound_dates(rows.file, rows.legs, dates, problems)]
        trades = trades.select(~np.isin(trades.number, at_fault))
    return trades.select(_have_sound_dates(file, trades, dates, problems))


def _have_sound_dates(file: str, trades: Trades, dates: Ints, problems: Problems) -> Bools:
    """(trades,) which have dates that make sense on every as-of date."""
    is_sound = np.ones(len(trades), bool)
    is_rolling = trades.has_rolling_dates
    for as_of in dates[::-1].tolist():
        to_check = np.flatnonzero(is_sound & (is_rolling | (as_of == dates[-1])))
        for rows, group in dated_groups(trades.select(to_check), as_of):
            for cause, at_fault in _date_faults(group, dates).items():
                is_sound[to_check[rows[at_fault]]] = False
                for n in np.flatnonzero(at_fault).tolist():
                    text = cause.format(**_quotable(group, n))
                    problems.add(
                        f"{file}, row {group.as_written.line[n]}, {text}", f"{file}, dates"
                    )
    return is_sound


def _quotable(trades: DatedTrades, position: int) -> dict[str, str | float]:
    """What a fault may quote of one trade, by column."""
    numbers = {"rate": trades.rate, "spread": trades.spread, **trades.as_written.by_column}
    return {
        "start": iso(trades.start[position]),
        "maturity": iso(trades.maturity[position]),
        **{name: float(column[position]) for name, column in numbers.items()},
    }


def _has_par_rate(trades: DatedTrades) -> bool:
    """Par is solved for on linear legs, so an option must give others than its own."""
    no_trades = trades.select(np.empty(0, np.int64))
    return not any(isinstance(leg, OptionLeg) for leg in trades.terms.product.par_legs(no_trades))


def _date_faults(trades: DatedTrades, dates: Ints) -> dict[str, Bools]:
    """Each cause, with the trades that it applies to: those of any product, then this one's own."""
    product = trades.terms.product
    written = trades.as_written
    last_as_of = dates[-1]
    too_late = np.maximum(trades.start, trades.maturity) > _LATEST_MATURITY
    start = trades.terms.rules.adjust(np.where(too_late, 0, trades.start))
    maturity = trades.terms.rules.adjust_maturity(np.where(too_late, 0, trades.maturity))

    backwards = ~too_late & (maturity <= start) & (written.start.is_date | product.accrues)
    rolls_together = trades.maturity > trades.start
    has_started = ~too_late & written.start.is_date & (np.maximum(start, trades.start) < last_as_of)
    done_on_the_only_date = (written.trade_date == last_as_of) & (len(dates) == 1)
    done_on_another_date = (written.trade_date != NO_DAY) & ~done_on_the_only_date
    at_par = STRIKE.name if PAIR in trades.terms else RATE.name
    faults = {
        "maturity: {maturity} is past the calendars' last year": too_late,
        "maturity: {maturity} is not after the start, {start}": backwards & ~rolls_together,
        "maturity: {maturity} rolls to the same business day as the start, {start}": (
            backwards & rolls_together
        ),
        f"{at_par}: par is struck on each as-of date, not on the trade_date; give the {at_par}": (
            written.is_at_par & done_on_another_date
        ),
        f"{at_par}: par has no meaning for a trade that started on {{start}}; give its {at_par}": (
            written.is_at_par & has_started
        ),
    }
    if written.is_at_par.any() and not _has_par_rate(trades):
        has_limit = COUPON_CAP in trades.terms or COUPON_FLOOR in trades.terms
        what = "a trade with a cap or a floor" if has_limit else "this type"
        faults[f"rate: {what} has no par rate"] = written.is_at_par
    stub_faults = _stub_faults(trades)
    faults |= stub_faults
    has_stub_fault = np.any(list(stub_faults.values()), axis=0)
    in_order = np.flatnonzero((maturity > start) & ~has_stub_fault)
    for cause, at_fault in product.faults(trades.select(in_order)).items():
        faults[cause] = np.isin(np.arange(len(trades)), in_order[at_fault])
    return faults


def _stub_faults(trades: DatedTrades) -> dict[str, Bools]:
    first = trades.dates(FIRST_REGULAR_DATE)
    last = trades.dates(LAST_REGULAR_DATE)
    # An existing bond needs no start once its first coupon is long past.
    is_long_past = (
        trades.as_written.start.is_empty & (first < trades.start) & is_quoted(trades.terms)
    )
    is_unknown = trades.as_written.start.is_empty & (first > trades.as_of) & is_quoted(trades.terms)

    def is_outside(dates: Ints) -> Bools:
        return (dates != NO_DAY) & ((dates < trades.start) | (dates > trades.maturity))

    outside = "it is not between the start, {start}, and the maturity, {maturity}"
    return {
        f"first_regular_date: {outside}": is_outside(first) & ~is_long_past,
        f"last_regular_date: {outside}": is_outside(last),
        "last_regular_date: it is before the first_regular_date": (last != NO_DAY) & (last < first),
        "start: a bond needs one until its first_regular_date has passed": is_unknown,
    }


def _warn_of_idle_trades(file: str, trades: Trades, dates: Ints, problems: Problems) -> None:
    """Of those that are worth 0 on some date, because they have ended or are not yet done."""
    last_date = np.zeros(len(trades), np.int64)
    for rows, group in dated_groups(trades, int(dates[-1])):
        last_date[rows] = group.last_date
    have_ended = last_date <= dates[-1]
    come_later = trades.trade_date > dates[0]
    for cause, applies in (
        (f"ended by {iso(dates[-1])}, and are worth 0 from then on", have_ended),
        (f"have a trade_date after {iso(dates[0])}, and are worth 0 until then", come_later),
    ):
        if applies.any():
            ids = abridge(trades.id[applies])
            problems.warn(f"{file}: {applies.sum():,} trade(s) {cause}: {ids}")


def _unknown_exercises(portfolio: Portfolio, trades: Trades, dates: Ints) -> Iterator[DateFault]:
    """A physical option that expired before an as-of date is its underlying or nothing, and no
    input says which."""
    file = portfolio.file
    for _, group in dated_groups(trades, int(dates[-1])):
        if not any(map(_delivers, portfolio.kinds_of_legs[group.as_written.terms_code[0]])):
            continue
        for leg in filter(_delivers, group.terms.product.legs(group)):
            expiries = leg.date[np.diff(leg.trade, append=-1) != 0]
            last_dates = group.last_date if group.terms.product.side_table else group.maturity
            for n in np.flatnonzero(expiries < dates[-1]):
                spoilt = dates[(dates > expiries[n]) & (dates < last_dates[n])]
                if spoilt.size:
                    message = (
                        f"{file}, row {group.as_written.line[n]}: '{group.as_written.id[n]}' "
                        f"expired on {iso(expiries[n])}, before the as-of date {iso(spoilt[0])}; "
                        "enter its swap if it was exercised, and remove it if not"
                    )
                    yield DateFault(message, frozenset(spoilt.tolist()))


def _delivers(leg: Leg) -> TypeGuard[ExerciseLeg]:
    return isinstance(leg, ExerciseLeg) and leg.physical and not leg.lapses
