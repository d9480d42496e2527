"""A model's states up to one horizon, as a function of independent standard normals.

Each normal belongs to a day, and wanting more days changes no other day's state.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.affine import PathSampler
from g2risk.models.joint import Dynamics, state_size
from g2risk.models.square_root import SquareRootModel

_LARGEST_QUADRATIC_RATIO = 1.5  # of a step's variance to its squared mean


class HorizonPaths(Protocol):
    """The map from normals to the states on some days."""

    @property
    def normal_days(self) -> Ints:
        """The increasing days whose normals are used."""

    def states(self, normals: Floats) -> Floats:
        """The states (days, state, points), from the normals (normal days, per day, points)."""


def normals_per_day(model: Dynamics) -> int:
    return model.layout.factor_count if isinstance(model, SquareRootModel) else state_size(model)


def horizon_paths(model: Dynamics, days: Ints) -> HorizonPaths:
    """For the increasing `days`, of which the first is 0 and the last is the horizon."""
    if isinstance(model, SquareRootModel):
        return _SquareRootPaths(model, days)
    sampler = model.path_sampler(days[[0, -1]], [days[:0], days[1:-1]])
    trial = _GivenNormals(days[:1], np.zeros((1, state_size(model), 1)))
    list(sampler.sample(trial))
    normal_days = np.setdiff1d(np.concatenate(trial.asked), [0])
    return _BridgePaths(sampler, normal_days)


@dataclass(frozen=True)
class _GivenNormals:
    """`Draws` that hand out given normals, and note the days that were asked for."""

    days: Ints
    normals: Floats  # (days, per day, points)
    asked: list[Ints] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.normals.shape[-1]

    @property
    def width(self) -> int:
        return self.size

    def fill(self, days: Ints, out: Floats) -> None:
        self.asked.append(days)
        self.normals.take(np.searchsorted(self.days, days), axis=0, out=out, mode="clip")

    def generator(self, key: int) -> np.random.Generator:
        raise NotImplementedError("these paths are functions of normals alone")

    def paths(self, centred: Floats) -> Floats:
        return centred


@dataclass(frozen=True)
class _BridgePaths:
    """The exact paths of a Gaussian model."""

    sampler: PathSampler
    normal_days: Ints

    def states(self, normals: Floats) -> Floats:
        return np.concatenate(list(self.sampler.sample(_GivenNormals(self.normal_days, normals))))


@dataclass(frozen=True)
class _SquareRootPaths:
    """Daily steps with the exact mean and variance, and the trapezoid rule for the integral.

    The exact step takes more than one random number, or a slow inverse.
    """

    model: SquareRootModel
    days: Ints

    @property
    def normal_days(self) -> Ints:
        return np.arange(1, self.days[-1] + 1)

    def states(self, normals: Floats) -> Floats:
        process = self.model.process
        layout = self.model.layout
        scale, noncentrality_per_x = np.array(process.transition(1 / DAYS_PER_YEAR))[..., None]
        freedom = process.degrees_of_freedom[:, None]
        states = np.empty((len(self.days), layout.size, normals.shape[-1]))
        state = states[0]
        state[:] = layout.vectors(process.x0)[:, None]
        for position in range(1, len(self.days)):
            states[position] = state
            state = states[position]
            for of_day in normals[self.days[position - 1] : self.days[position]]:
                before = state[layout.factors]
                noncentrality = noncentrality_per_x * before
                mean = freedom + noncentrality
                after = scale * _with_moments(mean, 2 * (mean + noncentrality), of_day)
                state[layout.bank_account] += (before + after).sum(axis=0) / (2 * DAYS_PER_YEAR)
                state[layout.factors] = after
        return states


def _with_moments(mean: Floats, variance: Floats, normal: Floats) -> Floats:
    """A variable that is never negative: the square of a shifted normal or, close to 0, either 0 or
    an exponential. This is the quadratic-exponential scheme."""
    from scipy.special import log_ndtr

    mean = np.maximum(mean, 1e-100)
    ratio = np.maximum(variance / mean**2, 1e-100)
    inverse = 2 / np.minimum(ratio, _LARGEST_QUADRATIC_RATIO)
    squared_shift = inverse - 1 + np.sqrt(inverse * (inverse - 1))
    values = mean / (1 + squared_shift) * (np.sqrt(squared_shift) + normal) ** 2
    is_near_zero = ratio > _LARGEST_QUADRATIC_RATIO
    if is_near_zero.any():
        chance_positive = 2 / (ratio[is_near_zero] + 1)
        exponential = np.log(chance_positive) - log_ndtr(-normal[is_near_zero])
        values[is_near_zero] = mean[is_near_zero] / chance_positive * np.maximum(exponential, 0)
    return values
