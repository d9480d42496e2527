"""Get some rows ready to be valued along paths: all the work that needs no random number.

`prepare_rows` does it in one go. Its steps are public so that, where many tasks take
some paths each, they can share the options' surfaces.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows, own_rows
from g2risk.measures.collateral import Agreement
from g2risk.measures.collateral_rates import CollateralRates
from g2risk.measures.currencies import CurrencyPart, currency_parts, in_base_currency
from g2risk.measures.earlier_calls import EarlierBalances, earlier_calls
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.lifetime import LifetimeSets, lifetime_sets
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.pricing.fx.pricer import claims_of, fx_pricer
from g2risk.pricing.paths.credit import CreditValuer
from g2risk.pricing.paths.currencies import CurrencyValuers, JointValuer
from g2risk.pricing.paths.option_steps import (
    ExercisePolicies,
    OptionStep,
    option_step,
    solve_policies,
)
from g2risk.pricing.paths.options import DecidedFlows, OptionValuer, decided_flows
from g2risk.pricing.paths.pricer import PathPricer, PathValuer, path_pricer
from g2risk.scenarios.default_paths import default_simulator
from g2risk.scenarios.simulation import Simulation

OptionErrors = Mapping[int, Floats]  # (rows,) in money, for each day that has been fitted
Surfaces = Mapping[int, OptionStep]  # by day


@dataclass(frozen=True)
class PricingErrors(CubeResult):
    """What the short cuts of valuation along paths cost in accuracy."""

    group = "exposure"

    compression_error: Floats = variable(
        ("netting_set", "step"),
        "worst error of the shortened cash-flow sum on the states checked",
        MONEY,
    )
    interpolation_error: Floats = variable(
        ("netting_set", "step"),
        "worst error of option values on the states checked, over notional",
        "1",
    )


@dataclass(frozen=True)
class ValuationDays:
    """The days, from the as-of date, on which some rows are valued along paths."""

    steps: Ints
    calls: Ints  # (agreements, steps) the margin call that each step depends on
    every: Ints  # those of both kinds, increasing
    rows: Sequence[Ints]  # for each of those, the rows that need it and have not ended

    def of_rows(self, rows: Ints, last_days: Ints) -> "ValuationDays":
        """Those of some increasing rows, numbered among themselves, which end on `last_days`."""
        by_day = [
            np.flatnonzero(np.isin(rows, needed) & (day < last_days))
            for day, needed in zip(self.every, self.rows, strict=True)
        ]
        return replace(self, calls=self.calls[rows] if len(self.calls) else self.calls, rows=by_day)


@dataclass(frozen=True)
class RowsToPrepare:
    """Some rows, with the simulation that will value them. With no agreements, none is margined."""

    sets: LifetimeSets
    days: ValuationDays
    follows_calls: bool = True  # the earlier ones, if a set has a minimum transfer

    @cached_property
    def by_currency(self) -> list["CurrencyRows"]:
        """Of several currencies, those in which some row has flows."""
        parts = list(currency_parts(self.sets.flows, self.sets.environment))
        if len(parts) == 1:
            return [CurrencyRows(parts[0], np.arange(self.sets.flows.row_count), self.days)]
        by_currency = []
        for part in parts:
            rows, flows = own_rows(part.flows)
            if rows.size:
                days = self.days.of_rows(rows, flows.last_days())
                by_currency.append(CurrencyRows(replace(part, flows=flows), rows, days))
        return by_currency


@dataclass(frozen=True)
class CurrencyRows:
    """The rows that have flows in one currency, as a job of that currency alone would have them."""

    part: CurrencyPart
    rows: Ints  # among all the rows
    days: ValuationDays

    def in_base(self, amounts: Floats, row_count: int) -> Floats:
        """(all the rows, ...) from amounts (its rows, ...), at today's exchange rate."""
        converted = np.zeros((row_count, *amounts.shape[1:]))
        converted[self.rows] = self.part.exchange_rate * amounts
        return converted


@dataclass(frozen=True)
class PreparedRows:
    """The same rows with a pricer, which serves every block of paths."""

    pricer: PathPricer
    simulation: Simulation
    agreements: Sequence[Agreement]
    days: ValuationDays
    last_days: Ints  # (rows,) of their flows
    earlier: EarlierBalances | None
    collateral_rates: CollateralRates
    compression_error: Floats  # (rows, steps)
    option_errors: Sequence[OptionErrors]  # which add up
    option_notionals: Floats

    def errors(self) -> PricingErrors:
        """If the options are fitted as they are needed, ask only once some paths have been run."""
        in_money = np.zeros(self.compression_error.shape)
        for by_day in self.option_errors:
            for step, day in enumerate(self.days.steps.tolist()):
                in_money[:, step] += by_day.get(day, 0.0)
        notionals = np.maximum(self.option_notionals, 1e-300)[:, None]
        return PricingErrors(self.compression_error, in_money / notionals)


def prepare_rows(
    flows: JobFlows,
    environment: PricingEnvironment,
    simulation: Simulation,
    agreements: Sequence[Agreement] = (),
) -> PreparedRows:
    return prepare(rows_to_prepare(flows, environment, simulation, agreements))


def prepare(rows: RowsToPrepare) -> PreparedRows:
    """Each run fits the options' surfaces as it needs them, and keeps none."""
    return assemble(rows, prepare_decided(rows), exercise_policies(rows))


def rows_to_prepare(
    flows: JobFlows,
    environment: PricingEnvironment,
    simulation: Simulation,
    agreements: Sequence[Agreement] = (),
) -> RowsToPrepare:
    sets = lifetime_sets(flows, environment, simulation, agreements)
    steps = simulation.steps(environment.as_of, environment.calendar)
    by_period = {terms.margin_period: terms for terms in agreements}
    calls_by_period = {
        period: terms.call_days(steps, environment.as_of, environment.calendar)
        for period, terms in by_period.items()
    }
    calls = np.array([calls_by_period[terms.margin_period] for terms in agreements], np.int64)
    calls = calls.reshape(len(agreements), len(steps))

    every = np.union1d(steps, calls[calls < sets.last_days[: len(calls), None]])
    is_needed = np.tile(np.isin(every, steps), (flows.row_count, 1))
    row, step = np.nonzero(np.isin(calls, every))
    is_needed[row, np.searchsorted(every, calls[row, step])] = True
    is_needed &= every < sets.last_days[:, None]
    rows_by_day = [np.flatnonzero(column) for column in is_needed.T]
    return RowsToPrepare(sets, ValuationDays(steps, calls, every, rows_by_day))


# These three give a list, with an entry for each of `rows.by_currency`.


def prepare_decided(rows: RowsToPrepare) -> list[DecidedFlows]:
    return [
        decided_flows(own.part.flows, own.part.environment.model, own.days.every, own.days.rows)
        for own in rows.by_currency
    ]


def exercise_policies(rows: RowsToPrepare) -> list[ExercisePolicies | None]:
    """None for a currency with no options."""
    pricing = rows.sets.environment.pricing
    parts = [own.part for own in rows.by_currency]
    return [
        solve_policies(part.flows, part.environment.model, pricing)
        if part.flows.has_options
        else None
        for part in parts
    ]


def option_surfaces(
    rows: RowsToPrepare, exercise: Sequence[ExercisePolicies | None], share: slice = slice(None)
) -> list[Surfaces]:
    """The options' values as functions of the factors, on a share of the valuation days."""
    days = rows.days.every[share].tolist()
    by_currency: list[Surfaces] = []
    for own, policies in zip(rows.by_currency, exercise, strict=True):
        fit = policies and _Fitter.of(own.days, policies)
        by_currency.append({day: fit(day) for day in days} if fit else {})
    return by_currency


@dataclass(frozen=True)
class _Fitter:
    """Fits a day's OptionStep. Between steps, it serves only the rows with a margin period."""

    steps: Ints
    on_steps: ExercisePolicies
    on_calls: ExercisePolicies

    @staticmethod
    def of(days: ValuationDays, exercise: ExercisePolicies) -> "_Fitter":
        called_earlier = np.flatnonzero((days.calls < days.steps).any(axis=1))
        on_calls = replace(exercise, pricer=exercise.pricer.of_rows(called_earlier))
        return _Fitter(days.steps, exercise, on_calls)

    def __call__(self, day: int) -> OptionStep:
        if day in self.steps:
            return option_step(self.on_steps, day)
        return option_step(self.on_calls, day, checked=False)


@dataclass(frozen=True)
class _Undecided:
    """Gives each day's OptionStep: one that was fitted before, or else a new one."""

    fit: _Fitter
    fitted: Surfaces
    errors: dict[int, Floats]  # see `OptionErrors`
    in_base: Callable[[Floats], Floats]

    def __call__(self, day: int) -> OptionStep:
        step = self.fitted.get(day) or self.fit(day)
        self.errors[day] = self.in_base(step.error)
        return step


def assemble(
    rows: RowsToPrepare,
    decided: Sequence[DecidedFlows],
    exercise: Sequence[ExercisePolicies | None] = (),
    *surface_shares: Sequence[Surfaces],
) -> PreparedRows:
    """Rows with options need their `exercise` policies. Surfaces given here serve every run."""
    sets = rows.sets
    days = rows.days
    dynamics = sets.environment.dynamics
    row_count = sets.flows.row_count
    steps = np.searchsorted(days.every, days.steps)
    by_currency = []
    option_errors = []
    compression_error = np.zeros((row_count, len(steps)))
    for position, own in enumerate(rows.by_currency):
        flows = own.part.flows
        in_base = partial(own.in_base, row_count=row_count)
        linear = decided[position].linear
        compression_error += in_base(
            np.transpose([linear.errors(step) for step in steps])[: len(own.rows)]
        )
        valuers: list[PathValuer] = [linear]
        if flows.has_options:
            policies = exercise[position]
            assert policies is not None
            fitted = {
                day: step for share in surface_shares for day, step in share[position].items()
            }
            option_errors.append({day: in_base(step.error) for day, step in fitted.items()})
            undecided = _Undecided(
                _Fitter.of(own.days, policies), fitted, option_errors[-1], in_base
            )
            valuers = [OptionValuer(policies.pricer, decided[position], undecided)]
        if len(flows.credit):
            simulator = default_simulator(dynamics, flows.issuers(), days.steps, days.every)
            model = own.part.environment.model
            valuers.append(CreditValuer(flows, model, days.every, own.days.rows, simulator))
        rows_by_day = [own.rows[live] for live in own.days.rows]
        by_currency.append(CurrencyValuers(flows.currency, valuers, rows_by_day))

    earlier = earlier_calls(sets) if rows.follows_calls else None
    other_days = earlier.paths.days if earlier else None
    return PreparedRows(
        pricer=path_pricer(
            dynamics, days.steps, days.every, _in_base(rows, by_currency), other_days
        ),
        simulation=sets.simulation,
        agreements=sets.agreements,
        days=days,
        last_days=sets.last_days,
        earlier=earlier,
        collateral_rates=sets.collateral_rates,
        compression_error=compression_error,
        option_errors=option_errors,
        option_notionals=option_notionals(sets.flows, sets.environment),
    )


def _in_base(rows: RowsToPrepare, by_currency: Sequence[CurrencyValuers]) -> Sequence[PathValuer]:
    """Valuers whose sum is in the base currency, with the FX claims."""
    flows, joint, days = rows.sets.flows, rows.sets.environment.joint, rows.days
    if joint is None:
        return by_currency[0].valuers
    claims = claims_of(flows)
    fx = fx_pricer(claims, joint, int(days.every[-1])) if claims else None
    return [JointValuer(joint, flows.row_count, days.every, days.rows, by_currency, fx)]


def option_notionals(flows: JobFlows, environment: PricingEnvironment) -> Floats:
    """(rows,) of the options on rates, in the base currency."""
    return in_base_currency(flows, environment, lambda part: part.flows.option_notionals())


def interpolation_warnings(interpolation_error: Floats, tolerance: float) -> Iterator[str]:
    if interpolation_error.max() > tolerance:
        where = PricingErrors.path("interpolation_error")
        yield f"option values on paths miss pricing.tolerance; see {where}"
