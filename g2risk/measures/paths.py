"""The model's factors, its short rate and its deflator, along simulated paths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.measures.currencies import along_currency
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import CubeResult, Tile, dates_along, variable
from g2risk.measures.tiles import block_draws, gather_tiles
from g2risk.scenarios.simulation import Simulation


@dataclass(frozen=True)
class RatePaths(CubeResult):
    """Paths under the measure of the base currency's bank account."""

    group = "paths"

    state: Floats = variable(
        ("step", "path", "factor"), "value of the factor", "1/year", by_some_currencies=True
    )
    short_rate: Floats = variable(("step", "path"), "short rate", "1/year", by_currency=True)
    deflator: Floats = variable(("step", "path"), "1 over the bank account", "1")


@dataclass(frozen=True)
class ExchangeRatePaths(CubeResult):
    """On the same paths, if there are several currencies."""

    group = "paths"

    exchange_rate: Floats = variable(
        ("step", "path"), "price of one unit, in the base currency", "1", by_currency=True
    )


@dataclass(frozen=True)
class StepDates(CubeResult):
    """The simulation's dates. Step 0 is the as-of date."""

    group = "paths"

    date: Ints = dates_along("step")

    @classmethod
    def of(cls, simulation: Simulation, as_of: int, calendar: Calendar) -> Self:
        return cls(date=as_of + simulation.steps(as_of, calendar))


def rate_paths(
    environment: PricingEnvironment, simulation: Simulation, paths: slice, steps_per_tile: int
) -> Iterator[Tile[RatePaths | ExchangeRatePaths]]:
    step_days = simulation.steps(environment.as_of, environment.calendar)
    no_days_between = [np.empty(0, np.int64)] * len(step_days)
    sampler = environment.dynamics.path_sampler(step_days, no_days_between)
    streams = [
        (on_step for (on_step,) in sampler.sample(draws))
        for draws in block_draws(simulation, paths)
    ]
    joint = environment.joint
    for steps, state in gather_tiles(streams, len(step_days), paths, steps_per_tile):
        region = {"step": steps, "path": paths}
        yield Tile(_rates(environment, step_days[steps, None] / DAYS_PER_YEAR, state), region)
        if joint:
            by_step = state.swapaxes(0, 1)
            rates = [joint.exchange_rate(currency, by_step) for currency in joint.currencies]
            yield Tile(ExchangeRatePaths(np.array(rates)), region)


def factor_labels(by_currency: Iterable[Sequence[str]]) -> list[str]:
    """The labels of the dimension `factor`, from each currency's."""
    return list(dict.fromkeys(name for names in by_currency for name in names))


def _rates(environment: PricingEnvironment, times: Floats, state: Floats) -> RatePaths:
    """From the `state` (state, steps, paths) at the `times` (steps, 1)."""
    joint = environment.joint
    models = {name: environment.of_currency(name).model for name in environment.currencies}
    labels = factor_labels(model.layout.factor_names for model in models.values())
    states = np.full((len(models), *state.shape[1:], len(labels)), np.nan)
    short_rates = np.empty(states.shape[:-1])
    for position, (currency, model) in enumerate(models.items()):
        factors = state[joint.factor_entries(currency) if joint else model.layout.factors]
        for name, factor in zip(model.layout.factor_names, factors, strict=True):
            states[position, ..., labels.index(name)] = factor
        short_rates[position] = model.shift(times) + factors.sum(axis=0)
    base = environment.model
    return RatePaths(
        state=along_currency(states),
        short_rate=along_currency(short_rates),
        deflator=np.exp(-base.shift_integral(times) - state[base.layout.bank_account]),
    )
