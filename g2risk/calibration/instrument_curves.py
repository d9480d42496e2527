"""Bootstrap a curve from deposits, FRAs and swaps on one index."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from g2risk.arrays import Floats, Ints, concatenate
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, iso
from g2risk.conventions.indices import Index
from g2risk.conventions.schedules import DateRules, make_schedule
from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.market.quotes import Quoted, QuoteTable

_SINGLE = Tenor(200, "Y")  # as a frequency: one period, however long


@dataclass(frozen=True)
class Instrument:
    kind: str  # deposit, fra or swap
    start: Tenor | int | None  # from spot, or a day; None is spot
    maturity: Tenor | int | str  # from the start, or a day; or ON or TN

    def __str__(self) -> str:
        points = (p for p in (self.start, self.maturity) if p is not None)
        return " ".join([self.kind, *(iso(p) if isinstance(p, int) else str(p) for p in points)])

    def dates(self, index: Index, as_of: int) -> tuple[int, int]:
        """Unadjusted, as for the same row in a portfolio."""
        if isinstance(self.maturity, str):
            first = index.calendar.advance(
                index.calendar.advance(as_of, 0), int(self.maturity == "TN")
            )
            return int(first), int(index.calendar.advance(first, 1))
        start = (
            self.start
            if isinstance(self.start, int)
            else (self.start or Tenor(0, "D")).after(index.spot(as_of))
        )
        return int(start), int(
            self.maturity if isinstance(self.maturity, int) else self.maturity.after(start)
        )


@dataclass(frozen=True)
class _Leg:
    quote: Ints
    start: Floats
    end: Floats
    accrual: Floats


@dataclass(frozen=True)
class InstrumentQuotes(QuoteTable):
    """The columns are instruments. Each has a pillar at its maturity."""

    instruments: tuple[Instrument, ...]
    index: Index
    interpolation: str

    @property
    def labels(self) -> list[str]:
        return list(map(str, self.instruments))

    def quoted(self, as_of: int, discount: Curve | None) -> Quoted:
        row, rules = self.row(as_of), DateRules(self.index.calendar)
        dates = np.array([instrument.dates(self.index, as_of) for instrument in self.instruments])
        start, end = rules.adjust(dates).T
        used, places = self.by_maturity(as_of, end, ~np.isnan(self.values[row]))
        if (bad := np.flatnonzero((start[used] < as_of) | (end[used] <= start[used]))).size:
            raise InputError(
                *(f"{places[i]}: it must start from {iso(as_of)} and end later" for i in bad)
            )
        is_swap = np.array([self.instruments[column].kind == "swap" for column in used])

        def leg(frequency: Tenor, day_count: str) -> _Leg:
            parts = []
            for which, every, basis in (
                (is_swap, frequency, day_count),
                (~is_swap, _SINGLE, self.index.day_count),
            ):
                rows = np.flatnonzero(which)
                coupons = make_schedule(dates[used[rows], 0], dates[used[rows], 1], every, rules)
                first, last = (
                    (day - as_of) / DAYS_PER_YEAR for day in (coupons.start, coupons.end)
                )
                parts.append(_Leg(rows[coupons.trade], first, last, coupons.accruals(basis)))
            return concatenate(parts)

        floating, fixed = (
            leg(self.index.frequency, self.index.day_count),
            leg(self.index.fixed_frequency, self.index.fixed_day_count),
        )
        times = (end[used] - as_of) / DAYS_PER_YEAR
        return Quoted(
            used,
            times,
            self.values[row, used],
            partial(_par_rates, floating, fixed),
            self.interpolation,
            places,
            discount,
        )

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        return self.quoted(as_of, discount).solve()

    def content(self, as_of: int) -> object:
        pairs = zip(self.labels, self.values[self.row(as_of)].tolist(), strict=True)
        return sorted(pair for pair in pairs if not np.isnan(pair[1]))


def _par_rates(floating: _Leg, fixed: _Leg, curve: Curve, discount: Curve) -> Floats:
    interest = np.expm1(curve.log_discount(floating.start) - curve.log_discount(floating.end))
    annuity = np.bincount(fixed.quote, fixed.accrual * discount.discount(fixed.end))
    return np.bincount(floating.quote, interest * discount.discount(floating.end)) / annuity
