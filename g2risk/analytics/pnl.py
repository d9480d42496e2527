"""The P&L of a position at one horizon, as a function of the shock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from g2risk.analytics.measured import grid_points, local_series, measure
from g2risk.analytics.tails import refined
from g2risk.analytics.taylor import (
    Expansion,
    expand,
    grid_values,
    sensitivity_scale,
    series,
    summed_series,
)
from g2risk.arrays import Floats, spans
from g2risk.instruments.holdings import Holdings
from g2risk.models.affine import Model
from g2risk.pricing.bermudans import REACH
from g2risk.pricing.direct import shocked, today
from g2risk.pricing.exponentials import ExponentialSum
from g2risk.pricing.options import OptionBook, Pricing, option_book, option_valuer
from g2risk.pricing.shocked import pnl_in_eps

_CLOSED_FORM_NOISE, _BERMUDAN_NOISE = 2e-14, 1e-9  # of notional


@dataclass(frozen=True)
class OptionPnl:
    book: OptionBook
    horizon: int
    value_today: Floats  # (rows, 1)
    valuer: Callable[..., Floats]

    def __call__(self, eps: Floats, frozen: bool = False) -> Floats:
        """(rows, points). If `frozen`, what is decided before the horizon is decided as at eps = 0,
        which leaves a smooth function with the same derivatives there."""
        model = self.book.model
        deciding = shocked(model, self.horizon, np.zeros((2, 1))) if frozen else None
        parts = [
            self.valuer(shocked(model, self.horizon, eps[:, some]), deciding)
            for some in spans(eps.shape[1], 512)
        ]
        return np.hstack(parts) - self.value_today

    def series(self, highest: int) -> Floats:
        held = self.book.held
        bermudans = np.zeros(held.rights.weights.shape[1])
        for right in self.book.bermudans:
            bermudans[right] = held.rights.exercises.notional[self.book.exercises_of(right).start]
        noise = _CLOSED_FORM_NOISE * held.option_notionals() + _BERMUDAN_NOISE * (
            abs(held.rights.weights) @ bermudans
        )
        return local_series(lambda eps: self(eps, frozen=True), noise, highest)


@dataclass(frozen=True)
class Pnl:
    linear: ExponentialSum
    options: OptionPnl | None

    def on_grid(self, eps1: Floats, eps2: Floats) -> Floats:
        """(rows, eps1, eps2)."""
        values = grid_values(self.linear, eps1, eps2)
        return (
            values + self.options(grid_points(eps1, eps2)).reshape(values.shape)
            if self.options
            else values
        )

    @property
    def is_proven(self) -> bool:
        return self.options is None

    def on_fine_grid(self, eps1: Floats, eps2: Floats) -> Floats:
        """The same on `tails.integration_axes`, without computing each of its many points."""
        values = summed_series(self.linear, eps1, eps2)
        return values + refined(self.options, eps1, eps2) if self.options else values

    def sensitivities(self, highest: int) -> Floats:
        of_options = self.options.series(highest) if self.options else 0.0
        return (series(self.linear, highest) + of_options) * sensitivity_scale(highest)

    def expanded(
        self, eps1: Floats, eps2: Floats, orders: tuple[int, ...]
    ) -> tuple[Floats, Expansion]:
        """The P&L on the grid, and its expansion. Errors of linear trades and of options add."""
        values, proven = (
            grid_values(self.linear, eps1, eps2),
            expand(self.linear, eps1, eps2, orders),
        )
        if self.options is None:
            return values, proven
        more, measured = measure(self.options, self.options.series(max(orders)), eps1, eps2, orders)
        sums = (getattr(proven, f.name) + getattr(measured, f.name) for f in fields(Expansion))
        return values + more, Expansion(*sums)


def pnl_by_horizon(
    held: Holdings, model: Model, pricing: Pricing, horizons: Sequence[int], largest_eps: float
) -> Iterator[Pnl]:
    """`largest_eps` is the length of the longest shock that will be asked for."""
    book = (
        option_book(held, model, pricing, reach=max(REACH, largest_eps + 3))
        if held.has_options
        else None
    )
    value_today = option_valuer(book, 0)(today(model)) if book else np.zeros(0)
    for day in horizons:
        options = (
            OptionPnl(book, day, value_today, option_valuer(book, day, with_cash=True))
            if book
            else None
        )
        yield Pnl(pnl_in_eps(held.linear, model, day), options)
