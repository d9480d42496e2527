"""Check that each as-of date has its curves, and that the scenarios fit it."""

from collections.abc import Iterator

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import DAYS_PER_YEAR, iso
from g2risk.errors import InputError
from g2risk.inputs import limits
from g2risk.market.curves import FlatCurve
from g2risk.market.snapshot import MarketHistory
from g2risk.models.affine import Parameters
from g2risk.scenarios.grids import Simulation


def curve_faults(market: MarketHistory, dates: Ints) -> Iterator[tuple[str, set[int]]]:
    """Each fault, with the as-of date that it spoils."""
    for as_of in dates.tolist():
        try:
            market.on(as_of)
        except InputError as error:
            yield from ((problem, {as_of}) for problem in error.problems)


def check_steps(simulation: Simulation, dates: Ints, calendar: Calendar) -> None:
    """The cube has one `step` axis, so every as-of date needs as many steps."""
    count = None
    for as_of in dates.tolist():
        steps = simulation.steps(as_of, calendar)
        if len(steps) == 1 or steps[1] <= 0:
            raise InputError(f"each date must come after the as-of date {iso(as_of)}")
        if (twins := steps[1:][np.diff(steps) == 0]).size:
            raise InputError(f"two entries fall on {iso(as_of + twins[0])}")
        if len(steps) > limits.STEPS:
            raise InputError(f"{len(steps):,} steps are over the limit of {limits.STEPS:,}")
        if count not in (None, len(steps)):
            raise InputError(
                f"there are {count} steps from {iso(dates[0])} but {len(steps)} from {iso(as_of)}; "
                "give `every` and `to` as tenors of the same kind, or list the tenors"
            )
        count = len(steps)


def sampling_warnings(model: Parameters, simulation: Simulation, last_step: int) -> Iterator[str]:
    """The variance of a lognormal sample's own variance grows as exp(4 v), where v is that of the
    log. Once that passes the number of paths, the standard errors cannot be trusted."""
    years = last_step / DAYS_PER_YEAR
    variance = float(model.on(FlatCurve(0.0)).log_deflator_variance(years))
    if variance > max(1.0, np.log(simulation.paths) / 4):
        yield (
            f"the log deflator's variance reaches {variance:.3g} at {years:.0f} years: a few paths "
            f"dominate, so with {simulation.paths:,} paths the discounted figures and their "
            "standard errors cannot be trusted that far out"
        )
