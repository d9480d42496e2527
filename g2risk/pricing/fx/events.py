"""What fixes along paths for reset claims: exchange rates, term rates and bank accounts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.cashflows.periods import RatePeriods
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.claims import ResetClaims, distinct_columns
from g2risk.pricing.linear.under_way import StateTerm, at_end, at_fixing

# The kinds of event that a claim may have. See `linear.under_way` for the last two.
RESET, FIXING, END = range(3)
NO_EVENT = -1


@dataclass(frozen=True)
class Events:
    """The distinct events of some claims, in order of day.

    Along paths each one's log is kept in a *slot*, which a later event takes once it is not needed.
    """

    day: Ints  # (events,)
    level: Floats  # (events,) its log is this plus `slopes` times the state
    slopes: Floats  # (events, state)
    needed_until: Ints  # (events,) the last payment of a claim that has it
    of_claims: Ints  # (claims, kinds) the position of each claim's events, or NO_EVENT

    def slot_count(self, margin: int) -> int:
        """If each event is kept for `margin` days more than it is needed. Its slot is its position,
        modulo this."""
        passed_by_then = np.searchsorted(self.day, self.needed_until + margin, side="right")
        return int((passed_by_then - np.arange(len(self.day))).max(initial=1))

    def between(self, first: int, stop: int, needed_on: int) -> Ints:
        """The positions of those from the day `first` to before `stop` that a day still needs."""
        positions = np.arange(*np.searchsorted(self.day, [first, stop]))
        return positions[self.needed_until[positions] > needed_on]

    def settle(self, positions: Ints, state_on: Callable[[int], Floats], settled: Floats) -> None:
        """Put some in their slots of `settled` (slots, paths), given the state (state, paths) on
        each of their days."""
        days, firsts = np.unique(self.day[positions], return_index=True)
        for day, events in zip(days.tolist(), np.split(positions, firsts[1:]), strict=False):
            logs = self.slopes[events] @ state_on(day) + self.level[events, None]
            settled[events % len(settled)] = logs


def claim_events(claims: ResetClaims, model: JointModel, last_day: int) -> Events:
    """Those up to `last_day`."""
    is_late = claims.first >= 0
    zeros = np.zeros(len(is_late), np.int64)
    # For each kind: which claims have one, and what tells it from others of its currency and day.
    has_event = [is_late, is_late & (claims.power != 0), is_late & (claims.overnight == 1)]
    days = [claims.reset, claims.fixing, claims.end]
    details: list[list[Ints]] = [
        [claims.other, claims.delivery, zeros, zeros],
        [claims.start, claims.end, claims.power, claims.overnight],
        [zeros, zeros, zeros, zeros],
    ]
    keys = [
        np.array([days[kind], zeros + kind, claims.currency, *details[kind]])
        for kind in (RESET, FIXING, END)
    ]
    kinds, owners = np.nonzero(np.array(has_event) & (np.array(days) <= last_day))
    table, positions = distinct_columns(np.array(keys)[kinds, :, owners].T)
    of_claims = np.full((len(is_late), len(keys)), NO_EVENT)
    of_claims[owners, kinds] = positions
    needed_until = np.zeros(table.shape[1], np.int64)
    np.maximum.at(needed_until, positions, claims.stop[owners])
    level, slopes = _exponents(table, model)
    return Events(table[0], level, slopes, needed_until, of_claims)


def _exponents(table: Ints, model: JointModel) -> tuple[Floats, Floats]:
    """The level and the slopes of each event, from the keys of `claim_events`."""
    day, kind, currency_of_event, *details = table
    level = np.zeros(len(day))
    slopes = np.zeros((len(day), model.size))

    def put(rows: Bools, currency: str, term: StateTerm) -> None:
        level[rows] = term.log_scale
        slopes[rows, model.own_states[currency]] = -term.loadings

    for position in np.unique(currency_of_event).tolist():
        currency = model.currencies[position]
        own = model.models[currency]
        is_own = currency_of_event == position
        if (rows := is_own & (kind == FIXING)).any():
            start, end, power, overnight = (detail[rows] for detail in details)
            periods = RatePeriods(day[rows], start, end, end, power, index=np.zeros_like(end))
            put(rows, currency, at_fixing(own, periods, overnight == 1))
        if (rows := is_own & (kind == END)).any():
            put(rows, currency, at_end(own, day[rows]))
        others, deliveries, *_ = details
        for other in np.unique(others[is_own & (kind == RESET)]).tolist():
            rows = is_own & (kind == RESET) & (others == other)
            pair = Pair(model.currencies[other], currency)
            times, maturities = day[rows] / DAYS_PER_YEAR, deliveries[rows] / DAYS_PER_YEAR
            of_unit, _ = model.models[pair.unit].log_bond(times, maturities)
            of_price, _ = own.log_bond(times, maturities)
            level[rows] = of_unit - of_price
            slopes[rows] = model.forward_loadings(pair, maturities - times)
    return level, slopes
