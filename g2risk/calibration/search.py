"""The free parameters of a calibration as a vector, and the seeded global search over them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.models.parameters import ModelChoice, Parameters, Values

Bounds = Mapping[str, tuple[float, float]]
Loss = Callable[[Floats], Floats]  # candidates (..., free) -> (...)
_STRETCH = 6.0  # the search spends as long on each decade, over about three of them


@dataclass(frozen=True)
class Space:
    choice: ModelChoice
    bounds: Bounds
    tied: bool = False  # one value of each volatility serves all its steps

    @property
    def sizes(self) -> dict[str, int]:
        """The number of entries of each free parameter."""
        steps = 0 if self.tied else len(self.choice.steps)
        family = self.choice.family
        return {
            name: family.entries(name, steps)
            for name in family.meanings
            if name not in self.choice.given
        }

    def _each(self, value: Callable[[str], object]) -> Floats:
        return np.concatenate(
            [
                np.empty(0),
                *(
                    np.broadcast_to(np.array(value(name), float), size)
                    for name, size in self.sizes.items()
                ),
            ]
        )

    @property
    def limits(self) -> tuple[Floats, Floats]:
        ranges = {
            name: meaning.search for name, meaning in self.choice.family.meanings.items()
        } | dict(self.bounds)
        return self._each(lambda name: ranges[name][0]), self._each(lambda name: ranges[name][1])

    def start(self) -> Floats:
        return np.clip(
            self._each(lambda name: self.choice.family.meanings[name].start), *self.limits
        )

    def vector(self, values: Values) -> Floats:
        return self._each(lambda name: values[name][: self.sizes[name]])

    def values(self, vectors: Floats) -> dict[str, Floats]:
        parts = np.split(vectors, np.cumsum(list(self.sizes.values()), dtype=int), axis=-1)
        named = {**self.choice.given, **dict(zip(self.sizes, parts, strict=False))}
        return {
            name: np.broadcast_to(
                np.asarray(value, float), (*vectors.shape[:-1], self.choice.entries(name))
            )
            for name, value in named.items()
        }

    def parameters(self, vector: Floats) -> Parameters:
        return self.choice.family.of(self.values(vector), self.choice.steps)

    def untied(self, vector: Floats) -> tuple["Space", Floats]:
        space = replace(self, tied=False)
        return space, space.vector(self.values(vector))

    def ordered(self, vector: Floats) -> Floats:
        """With the faster factor first, unless fixed values or bounds tell the factors apart."""
        values = self.parameters(vector).ordered().values()
        swapped, (low, high) = self.vector(values), self.limits
        keeps_given = all(
            np.all(values[name] == value) for name, value in self.choice.given.items()
        )
        return swapped if keeps_given and np.all((low <= swapped) & (swapped <= high)) else vector

    def at_bound(self, vector: Floats) -> Bools:
        low, high = self.limits
        return np.minimum(vector - low, high - vector) <= 1e-5 * (high - low)

    def from_unit(self, unit: Floats) -> Floats:
        """Positive parameters are spread over their decades; signed ones crowd towards both
        ends."""
        low, high = self.limits
        stretch = np.minimum(
            np.log(np.maximum(high, 1e-300) / np.maximum(low, 1e-300)).clip(1e-6), _STRETCH
        )
        share = np.where(
            low < 0, (1 - np.cos(np.pi * unit)) / 2, np.expm1(stretch * unit) / np.expm1(stretch)
        )
        return np.clip(low + (high - low) * share, low, high)


def global_search(loss: Loss, space: Space, method: str, seed: int) -> Floats:
    """(starts, free): where to begin local searches, best first."""
    from scipy.optimize import differential_evolution, dual_annealing

    size, rng = len(space.start()), np.random.default_rng(seed)
    if method == "local" or not size:
        return space.start()[None]

    def of_unit(unit: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(loss(space.from_unit(unit.T)), nan=1e30, posinf=1e30)

    if method == "annealing":
        best = dual_annealing(
            lambda unit: float(of_unit(unit)), [(0, 1)] * size, maxfun=1000 * size, rng=rng
        ).x
        return space.from_unit(best)[None]
    found = differential_evolution(
        of_unit,
        [(0, 1)] * size,
        strategy="rand1bin",
        popsize=10,
        maxiter=60,
        recombination=0.9,
        mutation=(0.4, 0.8),
        tol=0,
        rng=rng,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    ranked = found.population[np.argsort(found.population_energies)]
    return space.from_unit(ranked[:: len(ranked) // 4][:4])
