"""How today's values follow small moves: of zero rates, quotes, CDS spreads and parameters."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.calibration.hazards import CdsQuotes
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.errors import InputError
from g2risk.market.intensity import Intensity
from g2risk.market.quotes import CurveSource, QuotedSource
from g2risk.market.shifts import (
    BASIS_POINT,
    Shifts,
    bootstrapped,
    quote_shifts,
    zero_rate_shifts,
)
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.models.parameters import Parameters
from g2risk.pricing.credit import expected_flows, expected_payments
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.revaluation import first_derivatives, second_derivatives
from g2risk.pricing.today import option_values_by_model

_PARAMETER_BUMP = 1e-3  # of the value, or of a hundredth of the search range if that is larger


@dataclass(frozen=True)
class Dv01(CubeResult):
    """Sensitivities to the zero rates, with the model's parameters unchanged."""

    group = "risk"

    dv01: Floats = variable(
        ("curve", "tenor", "book"), "change in value for +1 bp of this zero rate", MONEY
    )
    parallel_dv01: Floats = variable(
        ("book",), "change in value for +1 bp of every zero rate", MONEY
    )
    convexity: Floats = variable(
        ("book",), "change in the parallel DV01 for +1 bp of every zero rate", MONEY
    )


@dataclass(frozen=True)
class TradeDv01(CubeResult):
    """Each trade's part in its book's `Dv01.dv01`."""

    group = "risk"

    trade_dv01: Floats = variable(
        ("curve", "tenor", "trade"), "change in value for +1 bp of this zero rate", MONEY
    )


@dataclass(frozen=True)
class ParDv01(CubeResult):
    """Sensitivities to the quotes of bootstrapped curves. NaN for one that the date lacks."""

    group = "risk"

    par_dv01: Floats = variable(
        ("quote", "book"), "change in value for +1 bp of this quote", MONEY, has_holes=True
    )


@dataclass(frozen=True)
class CreditDv01(CubeResult):
    """Sensitivities to each name's spreads. Its hazard curve is stripped again, and its intensity's
    parameters stay."""

    group = "risk"

    credit_dv01: Floats = variable(
        ("name", "book"), "change in value for +1 bp of every CDS spread", MONEY
    )


@dataclass(frozen=True)
class ParameterSensitivities(CubeResult):
    """Derivatives by each entry of each of the model's parameters, with the quotes unchanged."""

    group = "risk"

    parameter_sensitivity: Floats = variable(
        ("parameter", "book"), "derivative of the value", MONEY
    )


def dv01(books: ResolvedFlows, environment: PricingEnvironment, tenors: tuple[Tenor, ...]) -> Dv01:
    """`tenors` are the key rates of every curve."""
    ladder, *_ = curve_sensitivities(books, environment, tenors, sources={})
    assert isinstance(ladder, Dv01)
    return ladder


def trade_dv01(
    trades: ResolvedFlows, environment: PricingEnvironment, tenors: tuple[Tenor, ...]
) -> TradeDv01:
    """As `dv01`, but without the convexity, for which each option is valued twice more."""
    priced = trades, environment.market, environment.model, environment.pricing
    (derivatives,) = first_derivatives(*priced, [_key_rate_shifts(environment, tenors)])
    return TradeDv01(derivatives.T.reshape(-1, len(tenors), trades.row_count))


def _key_rate_shifts(environment: PricingEnvironment, tenors: tuple[Tenor, ...]) -> Shifts:
    """+1 bp of each zero rate alone, for one curve's tenors after another's."""
    market = environment.market
    shape = len(market.base.by_name), len(tenors)
    each_alone = np.eye(shape[0] * shape[1]).reshape(-1, *shape)
    return zero_rate_shifts(market, environment.times_to(tenors), BASIS_POINT * each_alone)


def curve_sensitivities(
    books: ResolvedFlows,
    environment: PricingEnvironment,
    tenors: tuple[Tenor, ...],
    sources: Mapping[str, CurveSource],
) -> Iterator[Dv01 | ParDv01]:
    """The Dv01 and, if a curve is bootstrapped, the ParDv01, from one solution of each option.
    `sources` are those from which the market's base curves were built."""
    market = environment.market
    priced = books, market, environment.model, environment.pricing
    knots = environment.times_to(tenors)
    shape = len(market.base.by_name), len(tenors)
    shift_sets = [_key_rate_shifts(environment, tenors)]
    if solved := bootstrapped(sources):
        by_quote, quotes_present = quote_shifts(environment.quoted_market, solved)
        shift_sets.append(by_quote)

    derivatives = first_derivatives(*priced, shift_sets)
    parallel = zero_rate_shifts(market, knots, np.full((1, *shape), BASIS_POINT))
    yield Dv01(
        dv01=derivatives[0].T.reshape(*shape, -1),
        parallel_dv01=derivatives[0].sum(axis=1),
        convexity=second_derivatives(*priced, parallel)[:, 0],
    )
    if solved:
        yield _par_dv01(solved, quotes_present, derivatives[1])


def par_quote_labels(sources: Mapping[str, CurveSource]) -> list[str]:
    """The labels of the dimension `quote`; none if no curve is bootstrapped."""
    return [
        f"{name} {label}"
        for name, source in bootstrapped(sources).items()
        for label in source.risk_labels
    ]


def _par_dv01(
    solved: Mapping[str, QuotedSource], quotes: Sequence[tuple[str, int]], derivatives: Floats
) -> ParDv01:
    """From the `derivatives` (rows, quotes) by the quotes that the date has."""
    by_quote = dict(zip(quotes, derivatives.T, strict=True))
    absent = np.full(len(derivatives), np.nan)
    every_quote = [
        by_quote.get((name, column), absent)
        for name, source in solved.items()
        for column in range(len(source.risk_labels))
    ]
    return ParDv01(np.array(every_quote))


def credit_dv01(
    books: ResolvedFlows, environment: PricingEnvironment, quotes_by_name: Mapping[str, CdsQuotes]
) -> CreditDv01:
    """`quotes_by_name` are in the order of the market's credit names."""

    def value_with(intensities: Sequence[Intensity]) -> Floats:
        pay, amount = expected_payments(books.credit, intensities, day=0)
        discounts = environment.model.curve.discount(np.maximum(pay, 0) / DAYS_PER_YEAR)
        return books.credit_weights @ (amount * discounts)

    unbumped = value_with(environment.market.credit)
    by_name = np.zeros((len(quotes_by_name), books.row_count))
    for code, quotes in enumerate(quotes_by_name.values()):
        if code in books.credit.name:
            intensities = list(environment.market.credit)
            survival = quotes.strip(environment.quoted_market, BASIS_POINT)
            intensities[code] = replace(intensities[code], survival=survival)
            by_name[code] = value_with(intensities) - unbumped
    return CreditDv01(by_name)


def parameter_sensitivities(
    books: ResolvedFlows, environment: PricingEnvironment
) -> ParameterSensitivities:
    """By central differences, which are one-sided at the edge of what is valid."""
    parameters = environment.parameters
    values = parameters.values()
    discounts_on_market_curve = environment.market.base is environment.quoted_market.base
    if discounts_on_market_curve and not books.has_options:
        entry_count = sum(map(len, values.values()))
        return ParameterSensitivities(np.zeros((entry_count, books.row_count)))

    # The flows stay as they are, since each projection curve keeps its basis to a model's own.
    options_value = option_values_by_model(books, environment.pricing)

    def parameters_with(name: str, entry: int, bumped_value: float) -> Parameters:
        entries = values[name].copy()
        entries[entry] = bumped_value
        return parameters.of(values | {name: entries}, parameters.steps)

    def is_valid(name: str, entry: int, bumped_value: float) -> bool:
        try:
            parameters_with(name, entry, bumped_value)
        except InputError:
            return False
        return True

    def value_with(name: str, entry: int, bumped_value: float) -> Floats:
        bumped = environment.with_parameters(parameters_with(name, entry, bumped_value))
        of_options = options_value(bumped.model)
        if discounts_on_market_curve:
            return of_options
        return of_options + present_values(expected_flows(books), bumped.model.curve)

    slopes = []
    for name, meaning in parameters.meanings.items():
        for entry, value in enumerate(values[name].tolist()):
            bump = _PARAMETER_BUMP * max(abs(value), np.ptp(meaning.search) / 100)
            low, high = np.clip([value - bump, value + bump], *meaning.valid)
            low = low if is_valid(name, entry, low) else value
            high = high if is_valid(name, entry, high) else value
            rise = value_with(name, entry, high) - value_with(name, entry, low)
            slopes.append(rise / (high - low))
    return ParameterSensitivities(np.array(slopes))
