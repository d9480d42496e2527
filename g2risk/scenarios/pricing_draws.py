"""Random numbers for Monte Carlo pricing: pseudo-random, or scrambled Sobol where it matters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from g2risk.arrays import Floats, Ints, spans
from g2risk.scenarios.draws import BLOCK, BlockDraws

_WIDTH = 256  # paths at a time; a large book needs the state on thousands of days
_SOBOL_LEVELS = 7


@dataclass(frozen=True)
class PricingDraws(BlockDraws):
    chosen: Mapping[int, Floats] = field(default_factory=dict)  # replace some days' normals

    def fill(self, days: Ints, out: Floats) -> None:
        super().fill(days, out)
        for row in np.flatnonzero(np.isin(days, list(self.chosen))):
            out[row] = self.chosen[int(days[row])]


def _coarsest_days(terminal: int) -> list[int]:
    """The terminal day, then the bridge's midpoints level by level: most of a path's variance."""
    days, edges = [terminal], np.array([0, terminal])
    for _ in range(_SOBOL_LEVELS):
        middles = np.setdiff1d((edges[:-1] + edges[1:]) // 2, edges)
        days, edges = days + middles.tolist(), np.union1d(edges, middles)
    return days


def pricing_draws(
    seed: int, paths: int, sobol: bool, terminal: int, state_size: int
) -> Iterator[PricingDraws]:
    """Each BLOCK of paths is an independently scrambled Sobol set, so blocks give its error."""
    days = _coarsest_days(terminal)
    for block in range(paths // BLOCK):
        normals = _sobol_normals(seed, block, (len(days), state_size)) if sobol else None
        for part, columns in enumerate(spans(BLOCK, _WIDTH)):
            chosen = {} if normals is None else dict(zip(days, normals[..., columns], strict=True))
            yield PricingDraws(seed, block, False, (1, part), _WIDTH, chosen)


def _sobol_normals(seed: int, block: int, shape: tuple[int, int]) -> Floats:
    from scipy.special import ndtri
    from scipy.stats.qmc import Sobol

    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(block, 2)))
    points = Sobol(shape[0] * shape[1], bits=30, rng=generator).random(BLOCK) + 2.0**-31
    return ndtri(points.T).reshape(*shape, BLOCK)
