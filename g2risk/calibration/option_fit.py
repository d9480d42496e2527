"""Fit a model to option quotes: a global search on a fast approximation, then exact prices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.calibration.search import Space, global_search
from g2risk.calibration.vol_quotes import VolQuotes
from g2risk.market.curves import Curve
from g2risk.models.affine import Model
from g2risk.pricing.options import Pricing, option_book


@dataclass(frozen=True)
class TableFit:
    quotes: VolQuotes
    model_prices: Floats
    model_vols: Floats  # NaN where no volatility gives the model's price
    errors: Floats  # as the loss measures them, unweighted

    @property
    def fitted(self) -> Bools:
        return ~self.quotes.table.held_out[self.quotes.cells]


def exact_prices(quotes: VolQuotes, model: Model) -> Floats:
    book = option_book(quotes.held, model, Pricing(), claims=quotes.claims)
    which, contracts = (
        book.later_europeans(0) if len(quotes.claims) else book.later_optionlets(0, also_today=True)
    )
    return quotes.total(contracts.values(np.arange(len(which)), model.origin[:-1, None])[:, 0])


def approximate_prices(quotes: VolQuotes, space: Space, vectors: Floats) -> Floats:
    """(..., quotes). Each leg's rate is normal, with the weights of Schrager and Pelsser (2006)."""
    from scipy.special import ndtr

    times, position = np.unique(quotes.fixing_times, return_inverse=True)
    loadings, covariance = space.choice.family.moments(
        space.values(vectors), space.choice.steps, quotes.bond_terms, times
    )
    by_bond = np.moveaxis(loadings, -2, 0)
    risk = np.moveaxis(
        (quotes.risk @ by_bond.reshape(len(by_bond), -1)).reshape(-1, *by_bond.shape[1:]), 0, -2
    )
    variance = np.einsum("...i,...ij,...j->...", risk, covariance[..., position, :, :], risk)
    deviation, value = (
        np.sqrt(np.maximum(variance, 1e-30)),
        quotes.legs.annuity * (quotes.legs.forward - quotes.legs.strike),
    )
    if not value.any():
        return quotes.total(deviation) / np.sqrt(2 * np.pi)
    d = value / deviation
    return quotes.total(value * ndtr(d) + deviation * np.exp(-d * d / 2) / np.sqrt(2 * np.pi))


@dataclass(frozen=True)
class _Target:
    """A table's market prices, and what turns a miss in price into the loss's error."""

    quotes: VolQuotes
    loss: str
    prices: Floats
    scale: Floats
    weights: Floats

    @staticmethod
    def of(quotes: VolQuotes, loss: str) -> "_Target":
        prices, vegas = quotes.prices(quotes.vols), np.maximum(quotes.vegas(quotes.vols), 1e-12)
        scale = {
            "relative-price": np.maximum(prices, 1e-12),
            "vega": vegas,
            "relative-vol": vegas * quotes.vols,
        }[loss]
        return _Target(
            quotes,
            loss,
            prices,
            scale,
            np.sqrt(quotes.table.weight) * ~quotes.table.held_out[quotes.cells],
        )

    def first_order_errors(self, prices: Floats) -> Floats:
        return (prices - self.prices) / self.scale

    def errors(self, prices: Floats) -> Floats:
        if self.loss != "relative-vol":
            return self.first_order_errors(prices)
        return self.quotes.implied_vols(prices)[0] / self.quotes.vols - 1


def fit_options(
    tables: Sequence[VolQuotes],
    curve: Curve,
    space: Space,
    loss: str,
    method: str,
    seed: int,
    smoothing: float,
) -> tuple[Space, Floats, list[TableFit]]:
    """`space` has its volatilities tied. Any steps are freed once the constant fit is found."""
    targets = [_Target.of(quotes, loss) for quotes in tables]
    typical = (
        np.sqrt(np.mean(np.concatenate([t.quotes.vols for t in targets]) ** 2))
        if loss == "vega"
        else 1.0
    )

    def rough(space: Space, vectors: Floats) -> Floats:
        errors = [
            t.weights * t.first_order_errors(approximate_prices(t.quotes, space, vectors)) / typical
            for t in targets
        ]
        return np.concatenate([*errors, smoothing * _roughness(space, vectors)], axis=-1)

    def exact(vector: Floats) -> Floats:
        model = space.parameters(vector).on(curve)
        errors = [t.weights * t.errors(exact_prices(t.quotes, model)) / typical for t in targets]
        return np.concatenate([*errors, smoothing * _roughness(space, vector)])

    def refine(space: Space, start: Floats) -> tuple[float, Floats]:
        return _least_squares(lambda vectors: rough(space, vectors), space, start, batched=True)

    starts = global_search(
        lambda vectors: (rough(space, vectors) ** 2).sum(axis=-1), space, method, seed
    )
    _, best = min((refine(space, start) for start in starts), key=lambda found: found[0])
    if space.choice.steps:
        space, best = space.untied(best)
        _, best = refine(space, best)
    best = space.ordered(_least_squares(exact, space, best, batched=False)[1])
    model, fits = space.parameters(best).on(curve), []
    for target in targets:
        prices = exact_prices(target.quotes, model)
        vols, exists = target.quotes.implied_vols(prices)
        fits.append(
            TableFit(target.quotes, prices, np.where(exists, vols, np.nan), target.errors(prices))
        )
    return space, best, fits


def _roughness(space: Space, vectors: Floats) -> Floats:
    """The jumps in log volatility from one step to the next."""
    values, meanings = space.values(vectors), space.choice.family.meanings
    jumps = [
        np.diff(np.log(values[name] + 1e-4))
        for name, size in space.sizes.items()
        if meanings[name].stepped and size > 1
    ]
    return np.concatenate([vectors[..., :0], *jumps], axis=-1)


def _least_squares(
    residuals: Callable[[Floats], Floats], space: Space, start: Floats, batched: bool
) -> tuple[float, Floats]:
    """The cost and the vector at a local minimum. `batched` residuals take many vectors at once."""
    from scipy.optimize import least_squares

    if not start.size:
        return 0.0, start
    low, high = space.limits

    def jacobian(vector: Floats) -> Floats:
        steps = 1e-8 * (high - low) * np.where(vector > (low + high) / 2, -1, 1)
        bumped = np.vstack([vector, vector + np.diag(steps)])
        values = residuals(bumped) if batched else np.array(list(map(residuals, bumped)))
        return ((values[1:] - values[0]) / steps[:, None]).T

    found = least_squares(
        residuals,
        start,
        jacobian,
        (low, high),
        x_scale="jac",
        ftol=1e-6,
        xtol=1e-9,
        gtol=1e-12,
        max_nfev=150,
    )
    return found.cost, found.x
