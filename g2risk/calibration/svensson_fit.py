"""Fit a Nelson-Siegel or Svensson curve to quotes.

Given the taus, the betas are a linear regression on zero rates, so the taus are scanned and the
best valleys are refined, on the quotes themselves. A faint ridge keeps the two humps from growing
without limit against each other when the taus nearly coincide.
"""

from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.errors import InputError
from g2risk.market.curves import Curve, SvenssonCurve
from g2risk.market.quotes import Quoted, QuotedSource

_TAUS = np.geomspace(0.1, 30, 28)
_RIDGE = 1e-6  # a hump of 100% costs as much as missing one quote by 0.01 bp
_VALLEYS = 6


@dataclass(frozen=True)
class FittedCurve:
    """A curve source whose quotes are fitted rather than matched."""

    exact: QuotedSource
    humps: int  # 1 for Nelson-Siegel, 2 for Svensson

    @property
    def dates(self) -> Ints | None:
        return self.exact.dates

    def content(self, as_of: int) -> object:
        return self.exact.content(as_of)

    def check(self, as_of: int, discount: Curve | None) -> Quoted:
        quoted = self.exact.quoted(as_of, discount)
        if len(quoted.times) < 2 + 2 * self.humps:
            raise InputError(
                f"{quoted.places[0]}: {len(quoted.times)} quotes cannot fit {2 + 2 * self.humps} "
                "parameters"
            )
        return quoted

    def build(self, as_of: int, discount: Curve | None) -> Curve:
        return fit_svensson(self.check(as_of, discount), self.humps)

    def worst_miss(self, as_of: int, discount: Curve | None, curve: Curve) -> float:
        quoted = self.exact.quoted(as_of, discount)
        return float(np.abs(quoted.implied_by(curve) - quoted.values).max())


def _regress(taus: Floats, times: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """Betas and residuals for taus (..., humps)."""
    u = times[:, None] / taus[..., None, :]
    slope = -np.expm1(-u) / u
    design = np.concatenate([np.ones_like(u[..., :1]), slope[..., :1], slope - np.exp(-u)], axis=-1)
    ridge = _RIDGE * np.eye(design.shape[-1])[2:]
    design = np.concatenate(
        [design, np.broadcast_to(ridge, (*taus.shape[:-1], *ridge.shape))], axis=-2
    )
    target = np.append(rates, np.zeros(len(ridge)))
    betas = np.linalg.pinv(design) @ target
    return betas, (design @ betas[..., None])[..., 0] - target


def _curve(betas: Floats, taus: Floats) -> SvenssonCurve:
    named = {f"beta{n}": beta for n, beta in enumerate(betas.tolist())}
    return SvenssonCurve(
        **named, **{f"tau{n}": tau for n, tau in enumerate(taus.tolist(), start=1)}
    )


def fit_svensson(quoted: Quoted, humps: int) -> SvenssonCurve:
    from scipy.ndimage import minimum_filter
    from scipy.optimize import least_squares

    times, rates = quoted.times, quoted.solve().zero_rate(quoted.times)
    grid = np.stack(np.meshgrid(*[_TAUS] * humps, indexing="ij"), axis=-1)
    losses = (_regress(grid, times, rates)[1] ** 2).sum(axis=-1)
    is_valley = losses == minimum_filter(losses, 3)
    starts = np.log(grid[is_valley][np.argsort(losses[is_valley])[:_VALLEYS]])
    low, high = np.log(_TAUS[0] / 2), np.log(_TAUS[-1] * 2)
    tight = {"xtol": 1e-12, "ftol": 1e-10, "gtol": 1e-14, "max_nfev": 60}
    refined = (
        least_squares(
            lambda x: 1e4 * _regress(np.exp(x), times, rates)[1], start, bounds=(low, high), **tight
        )
        for start in starts
    )
    log_taus = min(refined, key=lambda result: result.cost).x

    def misses(x: Floats) -> Floats:
        curve = _curve(x[humps:], np.exp(x[:humps]))
        return 1e4 * np.append(quoted.implied_by(curve) - quoted.values, _RIDGE * x[humps + 2 :])

    start = np.append(log_taus, _regress(np.exp(log_taus), times, rates)[0])
    free = np.full(humps + 2, np.inf)
    bounds = np.append([low] * humps, -free), np.append([high] * humps, free)
    best = least_squares(misses, start, bounds=bounds, x_scale="jac", **tight).x
    return _curve(best[humps:], np.exp(best[:humps]))
