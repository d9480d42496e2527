"""How a measure of one currency serves a job that has several."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import Result
from g2risk.pricing.fx.today import fx_values_today
from g2risk.pricing.today import values_today


@dataclass(frozen=True)
class CurrencyPart:
    """What some rows pay and receive in one currency."""

    flows: ResolvedFlows
    environment: PricingEnvironment  # that currency's own
    exchange_rate: float  # today's price of its unit, in the base currency

    @property
    def currency(self) -> str:
        return self.flows.currency


def currency_parts(flows: JobFlows, environment: PricingEnvironment) -> Iterator[CurrencyPart]:
    """One for each of the job's currencies, the base first. A measure of one currency leaves out a
    part's `flows.fx`, which the caller must add."""
    for currency, own in flows.by_currency.items():
        rate = environment.market.exchange_rate(currency)
        yield CurrencyPart(own, environment.of_currency(currency), rate)


def in_base_currency(
    flows: JobFlows, environment: PricingEnvironment, amounts: Callable[[CurrencyPart], Floats]
) -> Floats:
    """The sum of each part's amounts, at today's exchange rates."""
    first, *others = [
        part.exchange_rate * amounts(part) for part in currency_parts(flows, environment)
    ]
    return sum(others, first)


def job_values(flows: JobFlows, environment: PricingEnvironment) -> Floats:
    """Today's value (rows,) of all the flows, in the base currency."""

    def of_part(part: CurrencyPart) -> Floats:
        values = values_today(part.flows, part.environment.model, environment.pricing)
        if part.flows.fx is None:
            return values
        assert environment.joint is not None
        return values + fx_values_today(part.flows.fx, part.currency, environment.joint)

    return in_base_currency(flows, environment, of_part)


def along_currency(arrays: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    """A variable that is `by_currency`, from each currency's. With one, it has no such axis."""
    return arrays[0] if len(arrays) == 1 else np.asarray(arrays)


def stacked(results: Sequence[Result]) -> Result:
    """The same of a result, all of whose variables are `by_currency`."""
    arrays = [result.arrays() for result in results]
    return results[0].from_arrays(lambda path: along_currency([each[path] for each in arrays]))


def along_currency_and_label(by_currency: Sequence[Mapping[str, Floats]]) -> Floats:
    """The same (currencies, labels, ...), from each currency's arrays by label. The labels are in
    the order in which they first come, and one that a currency lacks is 0 there."""
    of_any = {label: array for own in by_currency for label, array in own.items()}
    zeros = np.zeros_like(next(iter(of_any.values())))
    return along_currency(
        [np.stack([own.get(label, zeros) for label in of_any]) for own in by_currency]
    )
