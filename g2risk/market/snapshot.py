"""The market through time, and as it stood on one as-of date."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.conventions.indices import Index
from g2risk.errors import InputError
from g2risk.market.curves import Curve, PillarCurve
from g2risk.market.fixings import Fixings
from g2risk.market.fx import ExchangeRates, PairQuotes
from g2risk.market.intensity import Intensity
from g2risk.market.quotes import CurveSource

DISCOUNT = "discount"  # a discount curve's name in a job and a cube; any other is an index's


def curve_key(name: str, currency: str, base: str) -> str:
    """The job's table of one of a currency's curves."""
    is_own_table = name == DISCOUNT and currency != base
    return f"currencies.{currency}.{DISCOUNT}" if is_own_table else f"curves.{name}"


@dataclass(frozen=True)
class CurrencyCurves:
    """One currency's curves on one date. An index with no curve of its own follows `discount`."""

    discount: Curve
    projection: Mapping[str, Curve] = field(default_factory=dict)  # by index name

    @staticmethod
    def named(curves: Mapping[str, Curve]) -> "CurrencyCurves":
        """The inverse of `by_name`."""
        projection = {name: curve for name, curve in curves.items() if name != DISCOUNT}
        return CurrencyCurves(curves[DISCOUNT], projection)

    @property
    def by_name(self) -> dict[str, Curve]:
        """Every curve under its name in the job, the discount curve first."""
        return {DISCOUNT: self.discount, **self.projection}

    def log_basis(self, index: Index, start: Ints, end: Ints) -> Floats:
        """ln of the index's forward growth over each period, less that of the discount curve.
        Days count from the as-of date."""
        projection = self.projection.get(index.name, self.discount)

        def log_ratio(days: Ints) -> Floats:
            times = days / DAYS_PER_YEAR
            return projection.log_discount(times) - self.discount.log_discount(times)

        return log_ratio(start) - log_ratio(end)

    def discounting_on(self, curve: Curve) -> "CurrencyCurves":
        """With another discount curve, to which each projection curve keeps its basis."""
        projection = {
            name: _SameBasis(old, old_discount=self.discount, new_discount=curve)
            for name, old in self.projection.items()
        }
        return CurrencyCurves(curve, projection)


@dataclass(frozen=True)
class _SameBasis(Curve):
    """Stands to `new_discount` as `projection` stands to `old_discount`."""

    projection: Curve
    old_discount: Curve
    new_discount: Curve

    def log_discount(self, t: ArrayLike) -> Floats:
        basis = self.projection.log_discount(t) - self.old_discount.log_discount(t)
        return self.new_discount.log_discount(t) + basis

    def forward(self, t: ArrayLike) -> Floats:
        basis = self.projection.forward(t) - self.old_discount.forward(t)
        return self.new_discount.forward(t) + basis


@dataclass(frozen=True)
class Market:
    """All that is known on one as-of date, and nothing from after it."""

    as_of: int  # days since 1970
    currency: str  # the base currency, which results are in
    curves: Mapping[str, CurrencyCurves]  # by currency
    fixings: Mapping[str, Fixings] = field(default_factory=dict)  # by index name
    credit: tuple[Intensity, ...] = ()  # in the order of the job's credit names
    fx: ExchangeRates = field(default_factory=ExchangeRates)

    @property
    def has_several_currencies(self) -> bool:
        return len(self.curves) > 1

    def exchange_rate(self, currency: str) -> float:
        """What one unit of a currency is worth in the base currency."""
        return self.fx.rate(currency, self.currency)

    def prices_in_base(self) -> dict[str, float]:
        """The `exchange_rate` of each of its currencies."""
        return {currency: self.exchange_rate(currency) for currency in self.curves}

    def seen_from(self, currency: str) -> "Market":
        """The same market with another of its currencies as the base."""
        return self if currency == self.currency else replace(self, currency=currency)

    @property
    def base(self) -> CurrencyCurves:
        """The base currency's curves."""
        return self.curves[self.currency]

    def curves_of(self, currency: str) -> CurrencyCurves:
        if currency not in self.curves:
            raise ValueError(f"the market has no discount curve for {currency}")
        return self.curves[currency]

    def with_base(self, curves: CurrencyCurves) -> "Market":
        """With other curves for the base currency."""
        return replace(self, curves={**self.curves, self.currency: curves})

    def discounting_on(self, curve: Curve) -> "Market":
        """With another base discount curve, to which each projection curve keeps its basis."""
        if curve is self.base.discount:
            return self
        return self.with_base(self.base.discounting_on(curve))


class CreditSource(Protocol):
    """One credit name's quotes through time."""

    def strip(self, market: Market) -> PillarCurve:
        """Its survival probabilities on the market's date."""

    def build(self, market: Market) -> Intensity:
        """The same with the intensity's process, which can be slow to fit."""


@dataclass(frozen=True)
class MarketHistory:
    """The quotes and fixings of every date. `on` builds the market of one."""

    currency: str  # the base currency
    curves: Mapping[str, Mapping[str, CurveSource]]  # by currency and name; DISCOUNT comes first
    fixings: Mapping[str, Fixings]  # by index name
    credit: Mapping[str, CreditSource] = field(default_factory=dict)  # by credit name
    withheld: frozenset[tuple[str, int]] = frozenset()  # indices or pairs, not out on their day
    fx: tuple[PairQuotes, ...] = ()  # one for each currency but the base, in their order
    fixing_currencies: Mapping[str, str | None] = field(default_factory=dict)  # if it has several

    def seen_from(self, currency: str) -> "MarketHistory":
        """The same history with another of its currencies as the base, and with no credit names,
        since those are stripped on the base currency's curve."""
        return self if currency == self.currency else replace(self, currency=currency, credit={})

    @property
    def curve_names(self) -> list[str]:
        """DISCOUNT, which every currency has, and then the indices that have a curve."""
        return list(dict.fromkeys(name for sources in self.curves.values() for name in sources))

    @property
    def has_discount_curves(self) -> bool:
        """Whether each currency's could be read."""
        return all(DISCOUNT in sources for sources in self.curves.values())

    def key_of(self, name: str) -> str:
        """The job's table of one of the curves in `base`, whichever currency it is seen from."""
        return curve_key(name, self.currency, base=next(iter(self.curves)))

    @property
    def fx_by_key(self) -> dict[str, PairQuotes]:
        """By the job's table."""
        _, *others = self.curves
        return {f"currencies.{name}.fx": each for name, each in zip(others, self.fx, strict=True)}

    def exchange_rates_on(
        self, as_of: int, curves: Mapping[str, CurrencyCurves] | None = None
    ) -> ExchangeRates:
        """Pass the date's `curves`, by currency, to save building those that a spot lag needs."""

        def discount(currency: str) -> Curve:
            if curves:
                return curves[currency].discount
            return self.curves[currency][DISCOUNT].build(as_of, None)

        return ExchangeRates(
            pairs=tuple(quotes.pair for quotes in self.fx),
            spots=tuple(quotes.for_today(as_of, discount) for quotes in self.fx),
            histories=tuple(self.published(str(one.pair), one.history, as_of) for one in self.fx),
        )

    @property
    def base(self) -> Mapping[str, CurveSource]:
        """The sources of the base currency's curves, by name."""
        return self.curves[self.currency]

    def with_base(self, sources: Mapping[str, CurveSource]) -> "MarketHistory":
        """With other sources for the base currency's curves."""
        return replace(self, curves={**self.curves, self.currency: sources})

    def in_currency(self, currency: str) -> "MarketHistory":
        """The same history, with its base currency taken to be `currency`."""
        others = {name: sources for name, sources in self.curves.items() if name != self.currency}
        return replace(self, currency=currency, curves={currency: self.base, **others})

    def fixings_on(self, as_of: int) -> dict[str, Fixings]:
        """What had been published by the end of `as_of`."""
        return {name: self.published(name, each, as_of) for name, each in self.fixings.items()}

    def published(self, name: str, fixings: Fixings, as_of: int) -> Fixings:
        """The same, of one index or pair."""
        return fixings.until(as_of - 1 if (name, as_of) in self.withheld else as_of)

    def on(self, as_of: int) -> Market:
        curves = {
            currency: CurrencyCurves.named(build_curves(sources, as_of))
            for currency, sources in self.curves.items()
        }
        rates = self.exchange_rates_on(as_of, curves)
        market = Market(as_of, self.currency, curves, self.fixings_on(as_of), fx=rates)
        intensities = tuple(source.build(market) for source in self.credit.values())
        return replace(market, credit=intensities)


def build_curves(sources: Mapping[str, CurveSource], as_of: int) -> dict[str, Curve]:
    """One currency's curves, by name. InputError lists the faults of them all."""
    curves: dict[str, Curve] = {}
    problems: list[str] = []
    for name, source in sources.items():
        try:
            curves[name] = source.build(as_of, curves.get(DISCOUNT))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return curves
