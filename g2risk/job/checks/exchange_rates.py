"""Look for exchange rates that are quoted the wrong way round, or are far from their own past.

A move is a difference of logarithms.
"""

from collections.abc import Iterator

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import iso
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.market.fx import PairQuotes
from g2risk.readers.problems import Problems

_FAR_FOR_A_SPOT = 0.04
_FAR_FOR_A_STEP = 0.10  # from one row of a history to the next
_DAILY_MOVE = 0.02  # each of those grows by this, times the root of the days between
_SAME_RATE = 0.02
_PLAINLY_INVERTED = 0.15  # nearer to parity, a stress may well land on the inverse
_ABSURD = np.log(2)
_DAYS_EXAMINED = 3 * 365  # before the first as-of date, unless a window is longer
# Units per dollar, for their order of magnitude alone.
_ROUGH_RATES = {
    **dict.fromkeys(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"), 1),
    **dict.fromkeys(("PLN", "ILS", "BRL", "RON", "MYR", "AED", "SAR"), 4),
    **dict.fromkeys(("SEK", "NOK", "DKK", "CNY", "CNH", "HKD"), 8),
    **dict.fromkeys(("ZAR", "MXN", "CZK", "THB", "TWD"), 20),
    **dict.fromkeys(("JPY", "INR", "ISK", "PHP"), 100),
    "HUF": 300,
    "CLP": 700,
    "KRW": 1200,
    "COP": 3000,
    "IDR": 13_000,
}
_ROUGHNESS = np.log(3)


def check_exchange_rates(job: Job, problems: Problems) -> None:
    first, last = int(job.dates[0]), int(job.dates[-1])
    since = int(job.history_dates.min(initial=first - _DAYS_EXAMINED))
    for key, quotes in job.market.fx_by_key.items():
        is_stand_in = quotes.history.days.size and not quotes.file
        if is_stand_in:
            continue
        _check_spot(key, quotes, last, problems)
        for warning in (*_inverted(key, quotes, last), *_jumps(quotes, since, last)):
            problems.warn(warning)
        if quotes.spot is not None and quotes.file and first < last:
            problems.warn(
                f"{key}: its spot is the rate of every as-of date; leave it out, and each takes "
                f"its own from {quotes.file}"
            )


def _check_spot(key: str, quotes: PairQuotes, as_of: int, problems: Problems) -> None:
    """Against the last rate of its history."""
    past = quotes.history.until(as_of)
    if quotes.spot is None or not past.days.size:
        return
    day, rate = int(past.days[-1]), float(past.rates[-1])
    move = abs(np.log(quotes.spot / rate))
    drift = _drift(np.array(as_of - day))
    if move <= _FAR_FOR_A_SPOT + drift:
        return
    message = (
        f"{key}.spot: {quotes.spot:g} is far from {rate:g}, the rate of {quotes.pair} on "
        f"{iso(day)} in {quotes.file}"
    )
    is_inverse = abs(np.log(quotes.spot * rate)) < min(_SAME_RATE + drift, move / 3)
    if is_inverse:
        message += f"; one of the two looks inverted: {_meaning(quotes)}"
    if move > (_PLAINLY_INVERTED if is_inverse else _ABSURD) + drift:
        if day < as_of:
            message += "; if the move is real, add the as-of date's rate to the file"
        problems.add(message)
    else:
        problems.warn(message)


def _inverted(key: str, quotes: PairQuotes, as_of: int) -> Iterator[str]:
    """Only currencies whose units differ severalfold can show it."""
    pair = quotes.pair
    if not (quotes.has(as_of) and {pair.unit, pair.price} <= _ROUGH_RATES.keys()):
        return
    rate = quotes.on(as_of)
    usual = _ROUGH_RATES[pair.price] / _ROUGH_RATES[pair.unit]
    if abs(np.log(rate * usual)) < _ROUGHNESS < abs(np.log(rate / usual)):
        yield f"{key}: {rate:g} looks like a rate of {pair.inverse}; {_meaning(quotes)}"


def _jumps(quotes: PairQuotes, since: int, until: int) -> Iterator[str]:
    past = quotes.history.until(until)
    moves = np.abs(np.diff(np.log(past.rates)))
    is_wild = (moves > _FAR_FOR_A_STEP + _drift(np.diff(past.days))) & (past.days[1:] >= since)
    jumps = [
        f"from {past.rates[row]:g} to {past.rates[row + 1]:g} on {iso(past.days[row + 1])}"
        for row in np.flatnonzero(is_wild)
    ]
    if jumps:
        yield f"{quotes.file}: {quotes.pair} jumps {abridge(jumps, 3)}; check those rows"


def _drift(days: Ints) -> Floats:
    return _DAILY_MOVE * np.sqrt(days)


def _meaning(quotes: PairQuotes) -> str:
    pair = quotes.pair
    return f"{pair} is the price of one {pair.unit} in {pair.price}"
