"""The market through time, and as it stood on one as-of date."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.conventions.indices import Index
from g2risk.errors import InputError
from g2risk.market.curves import Curve
from g2risk.market.fixings import Fixings
from g2risk.market.quotes import CurveSource

DISCOUNT = "discount"


@dataclass(frozen=True)
class _SameBasis(Curve):
    """Stands to `new` as `projection` stands to `old`."""

    projection: Curve
    old: Curve
    new: Curve

    def log_discount(self, t: ArrayLike) -> Floats:
        return self.new.log_discount(t) + (
            self.projection.log_discount(t) - self.old.log_discount(t)
        )

    def forward(self, t: ArrayLike) -> Floats:
        return self.new.forward(t) + (self.projection.forward(t) - self.old.forward(t))


@dataclass(frozen=True)
class Market:
    """Curves and fixings, by index name, with nothing in them from after `as_of`."""

    as_of: int
    curves: Mapping[str, Curve]
    fixings: Mapping[str, Fixings] = field(default_factory=dict)
    credit: tuple[Any, ...] = ()  # each name's `models.intensity.Intensity`

    @property
    def discount(self) -> Curve:
        return self.curves[DISCOUNT]

    def discounting_on(self, curve: Curve) -> "Market":
        """With another discount curve, to which each projection curve keeps its basis."""
        if curve is self.discount:
            return self
        curves: dict[str, Curve] = {
            name: _SameBasis(own, self.discount, curve) for name, own in self.curves.items()
        }
        return replace(self, curves=curves | {DISCOUNT: curve})

    def log_basis(self, index: Index, start: Ints, end: Ints) -> Floats:
        """ln of the index's forward growth over each period, less that of the discount curve."""
        projection = self.curves.get(index.name, self.discount)

        def spread(days: Ints) -> Floats:
            times = (days - self.as_of) / DAYS_PER_YEAR
            return projection.log_discount(times) - self.discount.log_discount(times)

        return spread(start) - spread(end)


@dataclass(frozen=True)
class MarketHistory:
    curves: Mapping[str, CurveSource]  # the discount curve comes first
    fixings: Mapping[str, Fixings]
    credit: Mapping[str, Any] = field(default_factory=dict)  # sources, with build(market)
    withheld: frozenset[tuple[str, int]] = frozenset()  # fixings not yet out on their own day

    def fixings_on(self, as_of: int) -> dict[str, Fixings]:
        return {
            name: fixings.until(as_of - ((name, as_of) in self.withheld))
            for name, fixings in self.fixings.items()
        }

    def on(self, as_of: int) -> Market:
        curves, problems = dict[str, Curve](), list[str]()
        for name, source in self.curves.items():
            try:
                curves[name] = source.build(as_of, curves.get(DISCOUNT))
            except InputError as error:
                problems += error.problems
        if problems:
            raise InputError(*problems)
        market = Market(as_of, curves, self.fixings_on(as_of))
        return replace(
            market, credit=tuple(source.build(market) for source in self.credit.values())
        )
