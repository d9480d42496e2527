"""Curve quotes, for one date or a history, and the curve that they give on an as-of date."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, iso
from g2risk.errors import InputError
from g2risk.market.bootstrap import par_yields, solve_curve
from g2risk.market.curves import Curve, PillarCurve, SvenssonCurve

PERIODS_PER_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
SVENSSON_PARAMETERS = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")


class CurveSource(Protocol):
    @property
    def dates(self) -> Ints | None:
        """The dates of a history; None if the same quotes serve every date."""

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        """`discount` is None when this is the discount curve."""

    def content(self, as_of: int) -> object:
        """The quotes that `build` uses, as plain values: equal content, equal curve."""


@dataclass(frozen=True)
class Quoted:
    """One date's quotes, as rates by maturity, and what a curve implies for them."""

    columns: Ints  # of the table that they come from
    times: Floats
    values: Floats
    implied: Callable[[Curve, Curve], Floats]  # of this curve and of the discount curve
    interpolation: str
    places: list[str]
    discount: Curve | None = None  # None if this is the discount curve

    def implied_by(self, curve: Curve) -> Floats:
        return self.implied(curve, self.discount or curve)

    def solve(self) -> PillarCurve:
        return solve_curve(
            self.times, self.values, self.implied_by, self.interpolation, self.places
        )


@runtime_checkable
class QuotedSource(CurveSource, Protocol):
    @property
    def labels(self) -> list[str]: ...

    def quoted(self, as_of: int, discount: Curve | None) -> Quoted: ...


@dataclass(frozen=True)
class GivenCurve:
    """The same curve, in time from the as-of date, on every date."""

    curve: Curve
    dates: None = None

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        return self.curve

    def content(self, as_of: int) -> object:
        return repr(self.curve)


@dataclass(frozen=True)
class QuoteTable:
    """Values (dates, columns) as decimals, NaN where missing; one row if `dates` is None."""

    file: str
    dates: Ints | None
    values: Floats
    lines: Ints  # the file's row number of each value

    def row(self, as_of: int) -> int:
        if self.dates is None:
            return 0
        row = int(np.searchsorted(self.dates, as_of))
        if row == len(self.dates) or self.dates[row] != as_of:
            raise InputError(
                f"{self.file}: no quotes for {iso(as_of)}; the file has {len(self.dates):,} dates "
                f"from {iso(self.dates[0])} to {iso(self.dates[-1])}"
            )
        return row

    @property
    def labels(self) -> list[str]:
        """A name for each column."""
        return [f"column {n + 1}" for n in range(self.values.shape[1])]

    def place(self, as_of: int, column: int) -> str:
        return f"{self.file}, row {self.lines[self.row(as_of), column]}, {self.labels[column]}"

    def by_maturity(self, as_of: int, days: Ints, present: Bools) -> tuple[Ints, list[str]]:
        """The columns that are present, in order of their days, and the place of each."""
        used = np.flatnonzero(present)
        used, labels, lines = (
            used[np.argsort(days[used], kind="stable")],
            self.labels,
            self.lines[self.row(as_of)],
        )
        places = [f"{self.file}, row {lines[i]}, {labels[i]}" for i in used]
        if not used.size:
            raise InputError(f"{self.file}: no quotes for {iso(as_of)}")
        if days[used[0]] <= as_of:
            raise InputError(f"{places[0]}: this pillar is not after the as-of date {iso(as_of)}")
        if (twins := np.flatnonzero(np.diff(days[used]) == 0)).size:
            raise InputError(*(f"{places[i + 1]}: the same maturity as {places[i]}" for i in twins))
        return used, places


@dataclass(frozen=True)
class SvenssonQuotes(QuoteTable):
    """The columns are `SVENSSON_PARAMETERS`."""

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        row = self.row(as_of)
        given = dict(zip(SVENSSON_PARAMETERS, self.values[row].tolist(), strict=True))
        if not np.nan_to_num(given["beta3"]) and not given["tau2"] > 0:
            given |= {"beta3": 0.0, "tau2": 1.0}  # Nelson-Siegel
        try:
            if missing := [name for name, value in given.items() if np.isnan(value)]:
                raise InputError(f"{', '.join(missing)} missing")
            return SvenssonCurve(**given)
        except InputError as error:
            raise InputError(f"{self.file}, row {self.lines[row, 0]}: {error}") from None

    def content(self, as_of: int) -> object:
        return repr(self.build(as_of, None))


@dataclass(frozen=True)
class PillarQuotes(QuoteTable):
    """The columns are pillars: tenors from the as-of date, or days."""

    pillars: tuple[Tenor | int, ...]
    kind: str  # discount, zero or par
    compounding: str
    interpolation: str

    @property
    def labels(self) -> list[str]:
        return [iso(pillar) if isinstance(pillar, int) else str(pillar) for pillar in self.pillars]

    def _used(self, as_of: int) -> tuple[Ints, Ints, Floats, list[str]]:
        """Column, maturity, value and place in the file of each quote, by maturity."""
        days = np.array([p if isinstance(p, int) else p.after(as_of) for p in self.pillars])
        values = self.values[self.row(as_of)]
        trivial = (days == as_of) & (values == 1) & (self.kind == "discount")
        used, places = self.by_maturity(as_of, days, ~np.isnan(values) & ~trivial)
        return used, days[used], values[used], places

    def quoted(self, as_of: int, discount: Curve | None) -> Quoted:
        """Discount factors and zero rates are restated as continuous zero rates."""
        used, days, values, places = self._used(as_of)
        times = (days - as_of) / DAYS_PER_YEAR
        if self.kind == "par":
            implied = par_yields(as_of, days, PERIODS_PER_YEAR[self.compounding])
            return Quoted(
                used, times, values, lambda curve, _: implied(curve), self.interpolation, places
            )
        rates = -np.log(self._discounts(times, values, places)) / times
        return Quoted(
            used, times, rates, lambda curve, _: curve.zero_rate(times), self.interpolation, places
        )

    def _discounts(self, times: Floats, values: Floats, places: list[str]) -> Floats:
        with np.errstate(all="ignore"):
            factors = (
                values if self.kind == "discount" else _discount(values, times, self.compounding)
            )
        if (bad := np.flatnonzero(~((factors > 0) & np.isfinite(factors)))).size:
            raise InputError(
                *(f"{places[i]}: the discount factor is not a positive number" for i in bad)
            )
        return factors

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        if self.kind == "par":
            return self.quoted(as_of, discount).solve()
        _, days, values, places = self._used(as_of)
        times = (days - as_of) / DAYS_PER_YEAR
        return PillarCurve(times, self._discounts(times, values, places), self.interpolation)

    def content(self, as_of: int) -> object:
        _, days, values, _ = self._used(as_of)
        return days.tolist(), values.tolist()


def _discount(zero_rates: Floats, times: Floats, compounding: str) -> Floats:
    if compounding == "continuous":
        return np.exp(-zero_rates * times)
    if compounding == "simple":
        return 1 / (1 + zero_rates * times)
    periods = PERIODS_PER_YEAR[compounding]
    return (1 + zero_rates / periods) ** (-periods * times)
