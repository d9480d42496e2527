"""How today's values follow the parameters of each currency's model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.errors import InputError
from g2risk.measures.currencies import CurrencyPart, along_currency_and_label, currency_parts
from g2risk.measures.environment import PricingEnvironment, gaussian_models
from g2risk.measures.fx_claims import claim_values_by_model
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.models.parameters import Parameters, entry_labels
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.today import option_values_by_model

_PARAMETER_BUMP = 1e-3  # of the value, or of a hundredth of the search range if that is larger

_Values = Callable[[Parameters], Floats]  # (rows,), less what does not depend on the parameters


@dataclass(frozen=True)
class ParameterSensitivities(CubeResult):
    """Derivatives by each entry of each of the model's parameters, with the quotes unchanged. They
    are 0 for a parameter that a currency's model lacks."""

    group = "risk"

    parameter_sensitivity: Floats = variable(
        ("parameter", "book"), "derivative of the value", MONEY, by_currency=True
    )


def parameter_sensitivities(
    books: JobFlows, environment: PricingEnvironment
) -> ParameterSensitivities:
    """The exchange rates' volatilities and the job's correlations stay as they are."""
    by_currency = []
    for part in currency_parts(books, environment):
        parameters = part.environment.parameters
        values = parameters.values()
        labels = [
            label for name in parameters.meanings for label in entry_labels(name, len(values[name]))
        ]
        slopes: list[Floats] = [np.zeros(books.row_count)] * len(labels)
        if value_with := _values_by_parameters(books, environment, part):
            slopes = _slopes(parameters, value_with)
        by_currency.append(dict(zip(labels, slopes, strict=True)))
    return ParameterSensitivities(along_currency_and_label(by_currency))


def _values_by_parameters(
    books: JobFlows, environment: PricingEnvironment, part: CurrencyPart
) -> _Values | None:
    """Of all the books' flows, by those of one part's model. None if no value depends on them."""
    own = part.environment
    has_own_curve = own.market.base is not own.quoted_market.base
    fx_claims_value = claim_values_by_model(
        books, environment, lambda pair: part.currency in pair, with_resets=has_own_curve
    )
    if not (has_own_curve or part.flows.has_options or fx_claims_value):
        return None

    # The flows stay as they are, since each projection curve keeps its basis to a model's own.
    options_value = option_values_by_model(part.flows, own.pricing)

    def value_with(parameters: Parameters) -> Floats:
        bumped = own.with_parameters(parameters)
        values = options_value(bumped.model)
        if has_own_curve:
            values = values + present_values(expected_flows(part.flows), bumped.model.curve)
        if fx_claims_value is None:
            return part.exchange_rate * values
        assert environment.joint is not None
        joint = environment.joint.with_models(gaussian_models({part.currency: bumped}))
        return part.exchange_rate * values + fx_claims_value(joint)

    return value_with


def _slopes(parameters: Parameters, value_with: _Values) -> list[Floats]:
    """(rows,) by each entry: central differences, one-sided at the edge of what is valid."""
    values = parameters.values()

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

    slopes = []
    for name, meaning in parameters.meanings.items():
        for entry, value in enumerate(values[name].tolist()):
            bump = _PARAMETER_BUMP * max(abs(value), np.ptp(meaning.search) / 100)
            low, high = np.clip([value - bump, value + bump], *meaning.valid)
            low = low if is_valid(name, entry, low) else value
            high = high if is_valid(name, entry, high) else value
            after_rise = value_with(parameters_with(name, entry, high))
            after_fall = value_with(parameters_with(name, entry, low))
            slopes.append((after_rise - after_fall) / (high - low))
    return slopes
