"""Each credit name's curves on the as-of date, and its intensity and default along paths."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.market.curves import PillarCurve
from g2risk.market.intensity import Intensity
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import CubeResult, Tile, variable
from g2risk.measures.tiles import block_draws
from g2risk.scenarios.default_paths import default_simulator
from g2risk.scenarios.simulation import Simulation

INTENSITY_PARAMETERS = ("k", "theta", "sigma", "x0")  # the labels of the dimension `parameter`


@dataclass(frozen=True)
class CreditCurves(CubeResult):
    """What the CDS spreads imply. A deterministic intensity has NaN for parameters."""

    group = "credit"

    survival: Floats = variable(("name", "tenor"), "survival probability", "1")
    hazard_rate: Floats = variable(("name", "tenor"), "hazard rate just after the tenor", "1/year")
    intensity_parameter: Floats = variable(
        ("name", "parameter"), "of the CIR++ intensity", "as the CIR model's", has_holes=True
    )
    least_shift: Floats = variable(("name",), "least value of psi up to the last quote", "1/year")


@dataclass(frozen=True)
class DefaultPaths(CubeResult):
    """Intensities and defaults, on the same paths as the rates."""

    group = "credit"

    intensity: Floats = variable(("name", "step", "path"), "default intensity", "1/year")
    path_survival: Floats = variable(
        ("name", "step", "path"), "survival probability, given the intensity's path", "1"
    )
    default_time: Floats = variable(
        ("name", "path"), "NaN if it is after the last step", "year", has_holes=True
    )


def credit_curves(environment: PricingEnvironment, tenors: tuple[Tenor, ...]) -> CreditCurves:
    intensities = environment.market.credit
    times = environment.times_to(tenors)
    return CreditCurves(
        survival=np.array([intensity.survival.discount(times) for intensity in intensities]),
        hazard_rate=np.array([intensity.survival.forward(times) for intensity in intensities]),
        intensity_parameter=np.array([_parameters(intensity) for intensity in intensities]),
        least_shift=np.array([_least_shift(intensity) for intensity in intensities]),
    )


def _parameters(intensity: Intensity) -> Floats:
    if intensity.process is None:
        return np.full(len(INTENSITY_PARAMETERS), np.nan)
    return np.concatenate([getattr(intensity.process, name) for name in INTENSITY_PARAMETERS])


def _least_shift(intensity: Intensity) -> float:
    """Over every day before the last quote's maturity."""
    assert isinstance(intensity.survival, PillarCurve)
    days = np.arange(round(intensity.survival.times[-1] * DAYS_PER_YEAR))
    return intensity.shift(days / DAYS_PER_YEAR).min()


def default_paths(
    environment: PricingEnvironment, simulation: Simulation, names: slice, paths: slice
) -> Iterator[Tile[DefaultPaths]]:
    """A tile for each of some of the market's credit names, with every step of some paths."""
    step_days = simulation.steps(environment.as_of, environment.calendar)
    intensities = {code: environment.market.credit[code] for code in range(names.start, names.stop)}
    simulate = default_simulator(environment.dynamics, intensities, step_days, step_days)
    blocks = [simulate(draws) for draws in block_draws(simulation, paths)]

    def joined(by_block: list[Floats]) -> Floats:
        """(1, ..., paths), without those that only fill up the last block."""
        return np.hstack(by_block)[None, ..., : paths.stop - paths.start]

    for code, intensity in intensities.items():
        factor = joined([block[code].factor for block in blocks])
        hazard = joined([block[code].integrated_intensity for block in blocks])
        default_time = joined([block[code].default_time for block in blocks])
        result = DefaultPaths(
            intensity=factor + intensity.shift(step_days / DAYS_PER_YEAR)[:, None],
            path_survival=np.exp(-hazard),
            default_time=np.where(np.isinf(default_time), np.nan, default_time),
        )
        yield Tile(result, {"name": slice(code, code + 1), "path": paths})
