"""Margin calls from one day to the next, along paths. See `collateral` for the rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.calendars import Calendar
from g2risk.measures.collateral import Agreement, scheduled_calls
from g2risk.measures.collateral_rates import CollateralRates, rates_at
from g2risk.numerics.compiled import inlined, kernel
from g2risk.numerics.lanes import LANES, Lanes, load, store, where_less
from g2risk.pricing.paths.daily.spans import Span
from g2risk.pricing.paths.daily.valuer import ValuedPiece

_MINIMUM = 2  # its column of `margin_terms`
NOWHERE = -1  # as a slot or a place


def margin_terms(agreements: Sequence[Agreement]) -> Floats:
    """(netting sets, 4) the threshold, our own, the minimum transfer and the independent amount."""
    amounts = [
        (terms.threshold, terms.own_threshold, terms.minimum_transfer, terms.independent_amount)
        for terms in agreements
    ]
    return np.array(amounts, float).reshape(-1, 4)


def make_call(terms: Floats, call_values: Floats, balances: Floats) -> None:
    """Update the `balances` (netting sets, paths) for one call on values of that shape. Before the
    first call, which has no minimum transfer, a balance is NaN."""
    sets = np.arange(len(terms))
    _follow(
        terms, sets, call_values[:, None], 0, balances, np.empty((0, 0, 0)), np.full(1, NOWHERE)
    )


@dataclass(frozen=True)
class MarginCalls:
    """Some netting sets' terms, with a *timetable* for each margin period among them."""

    terms: Floats  # see `margin_terms`
    has_collateral: Bools  # (netting sets,)
    last_days: Ints  # (netting sets,) of their flows
    timetable_of_set: Ints
    timetables: Ints  # (timetables, days from 0) the last call that is met before each day
    is_scheduled: Bools  # (days from 0,)
    rates: CollateralRates  # calls take their values, and give their balances, in those currencies

    @staticmethod
    def of(
        agreements: Sequence[Agreement],
        last_days: Ints,
        stop: int,
        as_of: int,
        calendar: Calendar,
        rates: CollateralRates,
    ) -> "MarginCalls":
        """For the days before `stop`."""
        days = np.arange(stop)
        margined = [terms if terms.has_collateral else Agreement() for terms in agreements]
        by_period = {terms.margin_period: terms for terms in margined}
        periods = list(by_period)
        return MarginCalls(
            terms=margin_terms(margined),
            has_collateral=np.array([terms.has_collateral for terms in margined]),
            last_days=last_days,
            timetable_of_set=np.array([periods.index(terms.margin_period) for terms in margined]),
            timetables=np.array(
                [each.call_days(days, as_of, calendar) for each in by_period.values()]
            ),
            is_scheduled=np.isin(days, scheduled_calls(stop - 1, as_of, calendar)),
            rates=rates,
        )

    @property
    def has_minimum(self) -> Bools:
        return self.terms[:, _MINIMUM] > 0

    @property
    def longest_lag(self) -> int:
        """The most days from a call to a day that depends on it."""
        return int((np.arange(self.timetables.shape[1]) - self.timetables).max())

    def are_open(self, day: int) -> Bools:
        """(netting sets,) whether a value or some collateral may be left on `day`, or later."""
        return self.timetables[self.timetable_of_set, day] < self.last_days

    def subtract_due(
        self,
        sets: Ints,
        call_days: Ints,
        call_values: Floats,
        places: Ints,
        days_before: int,
        values: Floats,
    ) -> None:
        """Take from `values` (rows, days, points) the collateral that is due with no minimum.

        The `sets` have those `places` among the rows, and `call_values` (sets, days, points) on the
        `call_days`, which serve the days after the first `days_before`.
        """
        _subtract_due(
            self.terms[sets],
            self.last_days[sets],
            call_days,
            call_values,
            places,
            days_before,
            values,
        )

    def follow(
        self,
        sets: Ints,
        values: Floats,
        first_path: int,
        balances: Floats,
        kept: Floats,
        slots: Ints,
    ) -> None:
        """Make a call on each day of the `values` (sets, days, points), whose paths begin with
        `first_path`, and update the `balances` (netting sets, paths), which are NaN at first.

        The balance after a call also goes to its day's slot in `kept` (slots, netting sets, paths).
        """
        _follow(self.terms, sets, values, first_path, balances, kept, slots)


@dataclass(frozen=True)
class DailyCollateral:
    """Follows every margin call on some paths, which must be given every day's values in turn."""

    calls: MarginCalls
    place_of_set: Ints  # among those that have collateral; NOWHERE for the others
    # (those sets, groups of paths, slots, kinds, LANES) the balance after each recent day's call,
    # and perhaps what was due, in the slot of the day's remainder. The last slot has the last
    # scheduled call's.
    recent: Floats

    @staticmethod
    def at_first(
        calls: MarginCalls, path_count: int, for_effects: bool = False
    ) -> "DailyCollateral":
        """Paths are taken in whole groups of LANES. It serves either `subtract` or, `for_effects`,
        `effects_of_minimum`."""
        places = np.where(calls.has_collateral, np.cumsum(calls.has_collateral) - 1, NOWHERE)
        kinds = 2 if for_effects else 1
        shape = calls.has_collateral.sum(), path_count // LANES, calls.longest_lag + 2, kinds, LANES
        return DailyCollateral(calls, places, np.full(shape, np.nan))

    def subtract(self, sets: Ints, span: Span, piece: ValuedPiece) -> None:
        """Take the collateral from the sets' values on the next days, in place."""
        self._advance(sets, span, piece, np.empty((0, 0, 0)))

    def effects_of_minimum(
        self, sets: Ints, span: Span, piece: ValuedPiece, on_both_sides: bool
    ) -> tuple[Floats, Floats]:
        """What the minimum transfer adds to our exposure and, if asked, to the counterparty's,
        given the sets' values on the next days. The first overwrites those."""
        theirs = np.empty(piece.values.shape if on_both_sides else (0, 0, 0))
        self._advance(sets, span, piece, theirs)
        return piece.values, theirs

    def _advance(self, sets: Ints, span: Span, piece: ValuedPiece, theirs: Floats) -> None:
        calls = self.calls
        rate = rates_at(span, piece.days, piece.runs)
        calls.rates.to_collateral(sets, piece.values, rate)
        _advance(
            calls.terms,
            calls.last_days,
            calls.timetables,
            calls.timetable_of_set,
            calls.is_scheduled,
            self.place_of_set,
            self.recent,
            sets,
            piece.days,
            piece.first_path,
            piece.values,
            theirs,
        )
        calls.rates.to_base(sets, piece.values, rate)
        if theirs.size:
            calls.rates.to_base(sets, theirs, rate)


@inlined
def _due(value: Lanes, terms: Floats, row: int) -> Lanes:
    """The balance that a call on this value asks for."""
    threshold, own_threshold = terms[row, 0], terms[row, 1]
    within = where_less(value, -own_threshold, -own_threshold, value)
    within = where_less(threshold, within, threshold, within)
    return value - within + terms[row, 3]


@inlined
def _after_call(due: Lanes, balance: Lanes, minimum: float) -> Lanes:
    change = due - balance
    return where_less(change, minimum, where_less(-minimum, change, balance, due), due)


@kernel
def _subtract_due(
    terms: Floats,
    last_days: Ints,
    call_days: Ints,
    call_values: Floats,
    places: Ints,
    days_before: int,
    values: Floats,
) -> None:
    count = values.shape[2]
    for k, row in enumerate(places):
        for day, call_day in enumerate(call_days):
            if call_day >= last_days[k]:
                break
            for point in range(0, count, LANES):
                left = count - point
                due = _due(load(call_values, (k, day, point), left), terms, k)
                place = row, days_before + day, point
                store(values, place, left, load(values, place, left) - due)


@kernel
def _follow(
    terms: Floats,
    sets: Ints,
    values: Floats,
    first_path: int,
    balances: Floats,
    kept: Floats,
    slots: Ints,
) -> None:
    _, day_count, count = values.shape
    for row, its_set in enumerate(sets):
        for point in range(0, count, LANES):
            left = count - point
            path = first_path + point
            balance = load(balances, (its_set, path), left)
            for day in range(day_count):
                due = _due(load(values, (row, day, point), left), terms, its_set)
                balance = _after_call(due, balance, terms[its_set, _MINIMUM])
                if slots[day] >= 0:
                    store(kept, (slots[day], its_set, path), left, balance)
            store(balances, (its_set, path), left, balance)


@kernel
def _advance(
    terms: Floats,
    last_days: Ints,
    timetables: Ints,
    timetable_of_set: Ints,
    is_scheduled: Bools,
    place_of_set: Ints,
    recent: Floats,
    sets: Ints,
    days: Ints,
    first_path: int,
    values: Floats,
    theirs: Floats,
) -> None:
    """See `DailyCollateral`. It leaves alone the values of a set with no collateral."""
    count = values.shape[2]
    last_slot = recent.shape[2] - 1
    slots = days % last_slot
    for row, its_set in enumerate(sets):
        place = place_of_set[its_set]
        timetable = timetable_of_set[its_set]
        for point in range(0, count if place >= 0 else 0, LANES):
            group = (first_path + point) // LANES
            balance = load(recent, (place, group, last_slot, 0, 0), LANES)
            for k, day in enumerate(days):
                value = load(values, (row, k, point), LANES)
                due = _due(value, terms, its_set)
                after = _after_call(due, balance, terms[its_set, _MINIMUM])
                if is_scheduled[day]:
                    balance = after
                store(recent, (place, group, slots[k], 0, 0), LANES, after)

                call_day = timetables[timetable, day]
                lanes_held = LANES * (call_day < last_days[its_set])
                met = slots[k] - (day - call_day)
                met += last_slot * (met < 0)
                net = value - load(recent, (place, group, met, 0, 0), lanes_held)
                if recent.shape[3] == 1:
                    store(values, (row, k, point), LANES, net)
                    continue
                store(recent, (place, group, slots[k], 1, 0), LANES, due)
                without = value - load(recent, (place, group, met, 1, 0), lanes_held)
                ours = where_less(net, 0, 0, net) - where_less(without, 0, 0, without)
                store(values, (row, k, point), LANES, ours)
                if len(theirs):
                    change = where_less(0, without, 0, without) - where_less(0, net, 0, net)
                    store(theirs, (row, k, point), LANES, change)
            store(recent, (place, group, last_slot, 0, 0), LANES, balance)
