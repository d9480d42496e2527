"""Curve quotes, for one date or a history, and the curve that they give on an as-of date."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from g2risk.arrays import Floats, Ints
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

    def build(self, as_of: int) -> Curve: ...

    def content(self, as_of: int) -> object:
        """The quotes that `build` uses, as plain values: equal content, equal curve."""


@dataclass(frozen=True)
class GivenCurve:
    """The same curve, in time from the as-of date, on every date."""

    curve: Curve
    dates: None = None

    def build(self, as_of: int) -> Curve:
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
                f"{self.file}: no curve for {iso(as_of)}; the file has {len(self.dates):,} dates "
                f"from {iso(self.dates[0])} to {iso(self.dates[-1])}"
            )
        return row


@dataclass(frozen=True)
class SvenssonQuotes(QuoteTable):
    """The columns are `SVENSSON_PARAMETERS`."""

    def build(self, as_of: int) -> Curve:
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
        return repr(self.build(as_of))


@dataclass(frozen=True)
class PillarQuotes(QuoteTable):
    """The columns are pillars: tenors from the as-of date, or days."""

    pillars: tuple[Tenor | int, ...]
    kind: str  # discount, zero or par
    compounding: str
    interpolation: str

    def quotes(self, as_of: int) -> tuple[Ints, Floats, list[str]]:
        """Maturity, value and place in the file of each quote, by maturity."""
        row = self.row(as_of)
        days = np.array([p if isinstance(p, int) else p.after(as_of) for p in self.pillars])
        values = self.values[row]
        trivial = (days == as_of) & (values == 1) & (self.kind == "discount")
        used = np.flatnonzero(~np.isnan(values) & ~trivial)
        used = used[np.argsort(days[used], kind="stable")]
        places = [f"{self.file}, row {self.lines[row, i]}, {self._label(i)}" for i in used.tolist()]
        if not used.size:
            raise InputError(f"{self.file}: no quotes for {iso(as_of)}")
        if days[used[0]] <= as_of:
            raise InputError(f"{places[0]}: this pillar is not after the as-of date {iso(as_of)}")
        if (twins := np.flatnonzero(np.diff(days[used]) == 0)).size:
            raise InputError(*(f"{places[i + 1]}: the same maturity as {places[i]}" for i in twins))
        return days[used], values[used], places

    def _label(self, column: int) -> str:
        pillar = self.pillars[column]
        return iso(pillar) if isinstance(pillar, int) else str(pillar)

    def build(self, as_of: int) -> Curve:
        days, values, places = self.quotes(as_of)
        times = (days - as_of) / DAYS_PER_YEAR
        if self.kind == "par":
            implied = par_yields(as_of, days, PERIODS_PER_YEAR[self.compounding])
            return solve_curve(times, values, implied, self.interpolation, places)
        discounts = (
            values if self.kind == "discount" else _discount(values, times, self.compounding)
        )
        if (bad := np.flatnonzero(~(discounts > 0))).size:
            raise InputError(*(f"{places[i]}: the discount factor is not positive" for i in bad))
        return PillarCurve(times, discounts, self.interpolation)

    def content(self, as_of: int) -> object:
        days, values, _ = self.quotes(as_of)
        return days.tolist(), values.tolist()


def _discount(zero_rates: Floats, times: Floats, compounding: str) -> Floats:
    if compounding == "continuous":
        return np.exp(-zero_rates * times)
    if compounding == "simple":
        return 1 / (1 + zero_rates * times)
    periods = PERIODS_PER_YEAR[compounding]
    return (1 + zero_rates / periods) ** (-periods * times)
