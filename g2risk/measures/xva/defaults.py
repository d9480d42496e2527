"""What a default on each day would cost, for an exposure of 1: (1 - R) (S(d) - S(d + 1)) D(d).

R and S are the name's recovery and survival probability, and D is the deflator. It is kept as a
*day factor* times a *path factor*. Names that survive as their curves say share one path factor.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.intensity import Intensity
from g2risk.measures.environment import PricingEnvironment
from g2risk.pricing.paths.daily.spans import PathRuns, Span


@dataclass(frozen=True)
class Defaulters:
    """For each of some rows, the name whose default costs."""

    day_factors: Floats  # (names, days from 0)
    name_of_row: Ints
    path_factor_of_row: Ints

    def on(self, days: Ints, rows: Ints) -> Floats:
        """The day factors (rows, days)."""
        return self.day_factors.take(days, axis=1)[self.name_of_row[rows]]


@dataclass(frozen=True)
class DefaultRisk:
    """Some names that can default, on the days up to a last one."""

    bank_account: int  # its place in the state
    mean_deflators: Floats  # (days from 0,) the deflator where that entry is 0
    intensities: Mapping[str, Intensity]  # by name
    correlated: Mapping[int, Intensity]  # by code: those whose intensities must be simulated

    @staticmethod
    def of(
        environment: PricingEnvironment, names: Iterable[str | None], stop: int
    ) -> "DefaultRisk":
        """For the days before `stop`."""
        wanted = set(names)
        credit = environment.market.credit
        by_code = {code: each for code, each in enumerate(credit) if each.name in wanted}
        model = environment.model
        return DefaultRisk(
            bank_account=model.layout.bank_account,
            mean_deflators=np.exp(-model.shift_integral(np.arange(stop) / DAYS_PER_YEAR)),
            intensities={each.name: each for each in by_code.values()},
            correlated={code: each for code, each in by_code.items() if each.is_correlated},
        )

    def defaulters(self, names: Sequence[str], independent: bool = False) -> Defaulters:
        """If `independent`, every name survives as its curve says, whatever the path."""
        simulated = [] if independent else [each.name for each in self.correlated.values()]
        distinct, name_of_row = np.unique(names, return_inverse=True)
        times = np.arange(len(self.mean_deflators) + 1) / DAYS_PER_YEAR
        day_factors = []
        probabilities: Floats
        path_factors = []
        for name in distinct.tolist():
            intensity = self.intensities[name]
            if name in simulated:
                probabilities = np.ones(len(self.mean_deflators))
                path_factors.append(1 + simulated.index(name))
            else:
                probabilities = -np.diff(intensity.survival.discount(times))
                path_factors.append(0)
            day_factors.append((1 - intensity.recovery) * probabilities * self.mean_deflators)
        return Defaulters(np.array(day_factors), name_of_row, np.array(path_factors)[name_of_row])

    def path_factors(self, span: Span, days: Ints, runs: PathRuns) -> Floats:
        """(1 + correlated names, days, points)."""
        offsets = days[:, None] - span.first
        paths = runs.paths
        deflator = np.exp(-span.states[offsets, self.bank_account, paths], dtype=float)
        factors = [deflator]
        for code in self.correlated:
            hazard = span.names[code].integrated_intensity
            defaults = np.exp(-hazard[offsets, paths]) - np.exp(-hazard[offsets + 1, paths])
            factors.append(defaults * deflator)
        return np.array(factors)
