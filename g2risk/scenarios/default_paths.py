"""Intensities and default times, along the same paths as the rates.

An intensity is z + psi(t): see `market.intensity`. z steps by its exact non-central chi-square law
on a *grid* of days: weekly, and on each simulation date. The normal in that step is mixed with the
rate factors' own innovations over the same week, so the correlation leaves z's law exact and is
itself accurate to first order in the step. The integral takes the trapezoid rule, and days between
grid points are interpolated.
"""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.intensity import Intensity
from g2risk.models.affine import PathSampler
from g2risk.models.gaussian import GaussianModel
from g2risk.models.joint import Dynamics, base_model
from g2risk.models.state import StateLayout
from g2risk.numerics.cir_process import CirProcess
from g2risk.pricing.paths.credit import NamePaths
from g2risk.scenarios.credit_correlation import RateRegression, regression_on_rates
from g2risk.scenarios.draws import BlockDraws

_GRID_DAYS = 7

# The keys of the random numbers, which are part of the meaning of a seed.
_CREDIT_STREAM = 3
_THRESHOLD_KEY = 0
_NOISE_KEY = 1
_CHI_SQUARE_KEY = 2


@dataclass(frozen=True)
class _RateInnovations:
    """The sampler of the rate factors' innovations over each step of the grid."""

    sampler: PathSampler  # of the states on the grid
    layout: StateLayout
    decay: Floats  # (grid steps, factors) the share of a factor that is left after the step

    def sample(self, draws: BlockDraws) -> Floats:
        """(grid steps, factors, paths)."""
        by_step = [states[:, self.layout.factors].copy() for states in self.sampler.sample(draws)]
        factors = np.concatenate(by_step)
        return factors[1:] - self.decay[..., None] * factors[:-1]


@dataclass(frozen=True)
class DefaultSimulator:
    """A function from a block's draws to each credit name's paths on `days`, by its code."""

    names: Mapping[int, Intensity]
    days: Ints
    grid: Ints
    rates: _RateInnovations | None  # None if no name is correlated with them
    regressions: Mapping[int, RateRegression]  # of the correlated names

    def __call__(self, draws: BlockDraws) -> dict[int, NamePaths]:
        innovations = self.rates.sample(draws) if self.rates else np.zeros(0)
        return {code: self._name_paths(code, draws, innovations) for code in self.names}

    def _name_paths(self, code: int, rate_draws: BlockDraws, innovations: Floats) -> NamePaths:
        """One name's paths. Its random numbers depend on its name, and on no other's."""
        intensity = self.names[code]
        draws = replace(rate_draws, stream=(_CREDIT_STREAM, zlib.crc32(intensity.name.encode())))
        times = self.grid / DAYS_PER_YEAR
        if intensity.process:
            regression = self.regressions.get(code)
            z = sample_factor(
                intensity.process, self.grid, draws, regression, innovations, intensity.z0
            )
            z_integral = cumulative_trapezoid(z, times)
        else:
            z = z_integral = np.zeros((len(times), 1))

        cumulative_hazard = z_integral + intensity.shift_integral(times)[:, None]
        thresholds = draws.generator(_THRESHOLD_KEY).standard_exponential(draws.size)
        shift_integral = intensity.shift_integral(self.days / DAYS_PER_YEAR)[:, None]
        return NamePaths(
            self._on_days(z, draws.size),
            self._on_days(z_integral, draws.size) + shift_integral,
            default_times(cumulative_hazard, times, thresholds),
        )

    def _on_days(self, on_grid: Floats, paths: int) -> Floats:
        """(days, paths) by linear interpolation in values (grid, paths or 1)."""
        position = np.interp(self.days, self.grid, np.arange(len(self.grid)))
        before = np.minimum(position.astype(int), len(self.grid) - 2)
        share = (position - before)[:, None]
        values = on_grid[before] + share * (on_grid[before + 1] - on_grid[before])
        return np.broadcast_to(values, (len(self.days), paths))


def default_simulator(
    dynamics: Dynamics, names: Mapping[int, Intensity], steps: Ints, days: Ints
) -> DefaultSimulator:
    """The simulator of the names' defaults, along the paths of rates with the days `steps`.

    `days` are those on which results are wanted. Correlations are with the base currency's rates.
    """
    grid = np.union1d(steps, np.arange(0, steps[-1], _GRID_DAYS))
    correlated = {code: name for code, name in names.items() if name.is_correlated}
    if not correlated:
        return DefaultSimulator(names, days, grid, rates=None, regressions={})

    model = base_model(dynamics)
    assert isinstance(model, GaussianModel)
    times = grid / DAYS_PER_YEAR
    regressions = {
        code: regression_on_rates(model, name.correlation, times)
        for code, name in correlated.items()
    }
    grid_by_step = np.split(grid, np.searchsorted(grid, steps[:-1], side="right"))
    days_between_steps = [days_to_step[:-1] for days_to_step in grid_by_step]
    rates = _RateInnovations(
        sampler=dynamics.path_sampler(steps, days_between_steps),
        layout=model.layout,
        decay=np.exp(-np.outer(np.diff(times), model.speeds)),
    )
    return DefaultSimulator(names, days, grid, rates, regressions)


def sample_factor(
    process: CirProcess,
    grid: Ints,
    draws: BlockDraws,
    regression: RateRegression | None,
    innovations: Floats,
    start: Floats | float,
) -> Floats:
    """z (grid, paths) from `start`, correlated with the rates' innovations if there is a regression
    on them.

    With more than one degree of freedom, a non-central chi-square is the square of a shifted normal
    plus a central chi-square. With fewer, it has no normal to correlate or to mirror.
    """
    scales, noncentralities = process.transition(np.diff(grid) / DAYS_PER_YEAR)
    scale = scales[:, 0]
    noncentrality_per_z = noncentralities[:, 0]
    freedom = process.degrees_of_freedom[0]
    generator = draws.generator(_NOISE_KEY)
    z = np.full((len(grid), draws.size), start)
    if freedom <= 1:
        for k in range(len(scale)):
            noncentrality = noncentrality_per_z[k] * z[k]
            z[k + 1] = scale[k] * generator.noncentral_chisquare(freedom, noncentrality)
        return z

    shape = (len(scale), draws.width)
    normals = draws.paths(generator.standard_normal(shape))
    if regression:
        normals = regression.correlate(normals, innovations)
    central = draws.generator(_CHI_SQUARE_KEY).chisquare(freedom - 1, shape)
    central = central.repeat(draws.size // draws.width, axis=1)  # a mirrored pair shares it
    for k in range(len(scale)):
        shifted_normal = normals[k] + np.sqrt(noncentrality_per_z[k] * z[k])
        z[k + 1] = scale[k] * (shifted_normal**2 + central[k])
    return z


def cumulative_trapezoid(values: Floats, times: Floats) -> Floats:
    """The integral of values (times, paths) up to each time."""
    integral = np.zeros_like(values)
    areas = (values[1:] + values[:-1]) * np.diff(times)[:, None] / 2
    np.cumsum(areas, axis=0, out=integral[1:])
    return integral


def default_times(cumulative_hazard: Floats, times: Floats, thresholds: Floats) -> Floats:
    """(paths,) the time at which each path's cumulative hazard (times, paths or 1) first reaches
    its threshold, by linear interpolation; infinite if it never does."""
    paths = np.arange(len(thresholds))
    cumulative_hazard = np.broadcast_to(cumulative_hazard, (len(times), len(paths)))
    has_crossed = cumulative_hazard >= thresholds
    after = np.maximum(has_crossed.argmax(axis=0), 1)
    before = after - 1
    hazard_before = cumulative_hazard[before, paths]
    rise = np.maximum(cumulative_hazard[after, paths] - hazard_before, 1e-300)
    crossing_times = times[before] + np.diff(times)[before] * (thresholds - hazard_before) / rise
    return np.where(has_crossed.any(axis=0), crossing_times, np.inf)
