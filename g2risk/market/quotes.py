"""Curve quotes, for one date or a history, and the curve that they give on an as-of date."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Protocol, runtime_checkable

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor, iso
from g2risk.errors import InputError
from g2risk.market.bootstrap import par_yields, solve_curve
from g2risk.market.curves import AnnualCurve, Curve, PillarCurve, SvenssonCurve

PERIODS_PER_YEAR = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
SVENSSON_PARAMETERS = ("beta0", "beta1", "beta2", "beta3", "tau1", "tau2")


class CurveSource(Protocol):
    """Anything that gives a curve on an as-of date."""

    @property
    def dates(self) -> Ints | None:
        """The dates of a history; None if the same quotes serve every date."""

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        """The curve on a date. `discount` is None when this is the discount curve."""

    def content(self, as_of: int) -> object:
        """The quotes that `build` uses, as plain values: equal content, equal curve. None on a
        date that a history lacks."""


@dataclass(frozen=True)
class CurveQuotes:
    """One date's quotes, as rates by maturity, and what a curve implies for them."""

    columns: Ints  # positions among the `risk_labels` of their source
    times: Floats  # years to each quote's pillar, increasing
    values: Floats  # decimals
    implied: Callable[[Curve, Curve], Floats]  # of this curve and of the discount curve
    interpolation: str
    places: list[str]  # where each quote stands in its file, for messages
    discount: Curve | None = None  # None if this is the discount curve

    def implied_by(self, curve: Curve) -> Floats:
        """(quotes,): what each quote would be, were `curve` the market's."""
        return self.implied(curve, self.discount or curve)

    def solve(self) -> PillarCurve:
        """The curve that reprices every quote."""
        return solve_curve(
            self.times, self.values, self.implied_by, self.interpolation, self.places
        )


@runtime_checkable
class QuotedSource(CurveSource, Protocol):
    """A curve source whose quotes can be compared with those that any curve implies."""

    @property
    def risk_labels(self) -> list[str]:
        """A name for each quote that some date may have, as the cube shows it."""

    def quoted(self, as_of: int, discount: Curve | None) -> CurveQuotes:
        """The quotes of a date. `discount` is None when this is the discount curve."""


@runtime_checkable
class FittedSource(Protocol):
    """A curve source that comes near the quotes of another."""

    @property
    def exact(self) -> QuotedSource:
        """The source that matches them."""

    def fitted_to(self, exact: QuotedSource) -> CurveSource:
        """The same kind of fit to other quotes."""


@dataclass(frozen=True)
class GivenCurve:
    """The same curve, in time from the as-of date, on every date."""

    curve: Curve
    dates: None = None

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        return self.curve

    def content(self, as_of: int) -> object:
        curve = self.curve
        if isinstance(curve, PillarCurve):  # its repr leaves out the middle of a long one
            return curve.times.tolist(), curve.discounts.tolist(), curve.interpolation
        return repr(curve)


@dataclass(frozen=True)
class QuoteTable:
    """A file's quotes, for each of its increasing dates or, if `dates` is None, for any date."""

    file: str
    dates: Ints | None
    values: Floats  # (dates or 1, columns), as decimals; NaN where missing
    lines: Ints  # the file's row number of each value

    def row(self, as_of: int) -> int:
        """The row of `values` that serves a date; InputError if none does."""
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

    def has(self, as_of: int) -> bool:
        """Whether some row serves the date."""
        return self.dates is None or as_of in self.dates

    def column_maturities(self) -> list[float | int]:
        """Of each column: nominal years as a float, or a date as an int."""
        raise NotImplementedError

    def place(self, as_of: int, column: int) -> str:
        """Where a quote stands in the file, for a message."""
        return f"{self.file}, row {self.lines[self.row(as_of), column]}, {self.labels[column]}"

    def by_maturity(self, as_of: int, days: Ints, present: Bools) -> tuple[Ints, list[str]]:
        """The columns that are present, in order of their days, and the place of each."""
        columns = np.flatnonzero(present)
        columns = columns[np.argsort(days[columns], kind="stable")]
        labels = self.labels
        lines = self.lines[self.row(as_of)]
        places = [f"{self.file}, row {lines[column]}, {labels[column]}" for column in columns]
        if not columns.size:
            raise InputError(f"{self.file}: no quotes for {iso(as_of)}")
        if days[columns[0]] <= as_of:
            raise InputError(f"{places[0]}: this pillar is not after the as-of date {iso(as_of)}")
        repeats = np.flatnonzero(np.diff(days[columns]) == 0)
        if repeats.size:
            raise InputError(
                *(f"{places[i + 1]}: the same maturity as {places[i]}" for i in repeats)
            )
        return columns, places


@dataclass(frozen=True)
class SvenssonQuotes(QuoteTable):
    """Published Svensson or Nelson-Siegel curves. The columns are `SVENSSON_PARAMETERS`."""

    compounding: str = "continuous"  # or annual: that of the zero rates which they give

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        row = self.row(as_of)
        parameters = dict(zip(SVENSSON_PARAMETERS, self.values[row].tolist(), strict=True))
        has_beta3 = np.nan_to_num(parameters["beta3"]) != 0
        has_tau2 = parameters["tau2"] > 0
        if not has_beta3 and not has_tau2:
            parameters |= {"beta3": 0.0, "tau2": 1.0}  # Nelson-Siegel
        try:
            if missing := [name for name, value in parameters.items() if np.isnan(value)]:
                raise InputError(f"{', '.join(missing)} missing")
            curve = SvenssonCurve(**parameters)
        except InputError as error:
            raise InputError(f"{self.file}, row {self.lines[row, 0]}: {error}") from None
        return AnnualCurve(curve) if self.compounding == "annual" else curve

    def content(self, as_of: int) -> object:
        try:
            return repr(self.build(as_of, None))
        except InputError:
            return None


@dataclass(frozen=True)
class _Pillars:
    """The quotes that a `PillarQuotes` has for one date, in order of maturity."""

    columns: Ints  # of the table
    maturities: Ints  # days since 1970-01-01
    times: Floats  # years from the as-of date
    values: Floats
    places: list[str]


@dataclass(frozen=True)
class PillarQuotes(QuoteTable):
    """Discount factors, zero rates or par yields.

    The columns are pillars: tenors from the as-of date, or days.
    """

    pillars: tuple[Tenor | int, ...]
    kind: str  # discount, zero or par
    compounding: str
    interpolation: str

    @property
    def labels(self) -> list[str]:
        return [iso(pillar) if isinstance(pillar, int) else str(pillar) for pillar in self.pillars]

    @property
    def risk_labels(self) -> list[str]:
        return self.labels

    def column_maturities(self) -> list[float | int]:
        return [pillar if isinstance(pillar, int) else pillar.years for pillar in self.pillars]

    def quoted(self, as_of: int, discount: Curve | None) -> CurveQuotes:
        """A date's quotes. Discount factors and zero rates become continuous zero rates."""
        pillars = self._pillars_on(as_of)
        implied: Callable[[Curve], Floats]
        if self.kind == "par":
            rates = pillars.values
            implied = par_yields(as_of, pillars.maturities, PERIODS_PER_YEAR[self.compounding])
        else:
            rates = -np.log(self._discount_factors(pillars)) / pillars.times
            implied = partial(_zero_rates, pillars.times)
        return CurveQuotes(
            columns=pillars.columns,
            times=pillars.times,
            values=rates,
            implied=lambda curve, _: implied(curve),
            interpolation=self.interpolation,
            places=pillars.places,
        )

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        if self.kind == "par":
            return self.quoted(as_of, discount).solve()
        pillars = self._pillars_on(as_of)
        return PillarCurve(pillars.times, self._discount_factors(pillars), self.interpolation)

    def content(self, as_of: int) -> object:
        if not self.has(as_of):
            return None
        pillars = self._pillars_on(as_of)
        return pillars.maturities.tolist(), pillars.values.tolist()

    def _pillars_on(self, as_of: int) -> _Pillars:
        """The quotes that are there, but for a discount factor of 1 on the date itself."""
        days = np.array(
            [pillar if isinstance(pillar, int) else pillar.after(as_of) for pillar in self.pillars]
        )
        values = self.values[self.row(as_of)]
        present = ~np.isnan(values)
        if self.kind == "discount":
            present &= ~((days == as_of) & (values == 1))
        columns, places = self.by_maturity(as_of, days, present)
        return _Pillars(
            columns=columns,
            maturities=days[columns],
            times=(days[columns] - as_of) / DAYS_PER_YEAR,
            values=values[columns],
            places=places,
        )

    def _discount_factors(self, pillars: _Pillars) -> Floats:
        """The discount factor at each pillar, from quotes that are not par yields."""
        if self.kind == "discount":
            factors = pillars.values
        else:
            with np.errstate(all="ignore"):
                factors = _discount(pillars.values, pillars.times, self.compounding)
        is_valid = (factors > 0) & np.isfinite(factors)
        if not is_valid.all():
            places = [pillars.places[i] for i in np.flatnonzero(~is_valid)]
            raise InputError(
                *(f"{place}: the discount factor is not a positive number" for place in places)
            )
        return factors


def _zero_rates(times: Floats, curve: Curve) -> Floats:
    return curve.zero_rate(times)


def _discount(zero_rates: Floats, times: Floats, compounding: str) -> Floats:
    """The discount factors of zero rates: continuous, simple or one of `PERIODS_PER_YEAR`."""
    if compounding == "continuous":
        return np.exp(-zero_rates * times)
    if compounding == "simple":
        return 1 / (1 + zero_rates * times)
    periods = PERIODS_PER_YEAR[compounding]
    return (1 + zero_rates / periods) ** (-periods * times)
