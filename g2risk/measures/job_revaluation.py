"""The change in today's value of a job's flows, when all its curves and exchange rates shift."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows
from g2risk.market.shifts import MarketShifts, Shifts
from g2risk.measures.currencies import CurrencyPart, currency_parts
from g2risk.measures.environment import PricingEnvironment
from g2risk.pricing.fx.shifted import PairClaims, claims_by_pair
from g2risk.pricing.revaluation import reconciled_changes, value_changes
from g2risk.pricing.today import values_today


def job_value_changes(
    flows: JobFlows, environment: PricingEnvironment, shifts: MarketShifts, reconciled: bool = False
) -> Floats:
    """(rows, scenarios) in the base currency, by full revaluation with the models' parameters
    unchanged. For `reconciled`, see `reconciled_changes`."""
    return Revaluation(flows, environment).changes(shifts, reconciled)


@dataclass(frozen=True)
class Revaluation:
    """Some flows on their date, with what one set of shifts after another can share. All its
    results are in the base currency."""

    flows: JobFlows
    environment: PricingEnvironment

    @cached_property
    def parts(self) -> list[CurrencyPart]:
        return list(currency_parts(self.flows, self.environment))

    @property
    def has_fx_claims(self) -> bool:
        return any(part.flows.fx for part in self.parts)

    def changes(self, shifts: MarketShifts, reconciled: bool = False) -> Floats:
        """As `job_value_changes`."""
        revalue = reconciled_changes if reconciled else value_changes

        def of_part(part: CurrencyPart) -> Floats:
            own = part.environment
            own_shifts = shifts.curves[part.currency]
            in_own_units = revalue(part.flows, own.market, own.model, own.pricing, own_shifts)
            log_price = shifts.log_prices[part.currency]
            return _converted(part, in_own_units, log_price, lambda: self._values[part.currency])

        of_base, *of_others = map(of_part, self.parts)
        totals = sum(of_others, of_base)
        return totals + self.fx_claim_changes(shifts) if self.has_fx_claims else totals

    def fx_claim_changes(self, shifts: MarketShifts) -> Floats:
        """(rows, scenarios) of the FX options and the resets alone."""
        totals = np.zeros((self.flows.row_count, len(shifts)))
        for part, claims in self._fx_claims:
            log_price = shifts.log_prices[part.currency]
            totals += _converted(part, claims.changes(shifts), log_price, claims.values)
        return totals

    def fx_claim_derivatives(self, currency: str, shifts: Shifts) -> Floats:
        """Their derivatives (rows, scenarios) along shifts of one currency's curves."""
        alone = MarketShifts.of_curves({currency: shifts}, self.environment.market)
        totals = np.zeros((self.flows.row_count, len(shifts)))
        for part, claims in self._fx_claims:
            if currency in claims.pair:
                totals += part.exchange_rate * claims.derivatives(alone)
        return totals

    def currency_holdings(self) -> Floats:
        """(currencies, rows) the derivative of all the flows' value by the log of each currency's
        price. It is 0 for the base, whose price is 1."""
        currencies = self.environment.currencies
        each_alone = np.eye(len(currencies))
        each_alone[0] = 0
        log_prices = dict(zip(currencies, each_alone, strict=True))
        shifts = MarketShifts.of_prices(log_prices, self.environment.market)

        holdings = np.zeros((len(currencies), self.flows.row_count))
        for position, part in enumerate(self.parts[1:], start=1):
            holdings[position] = part.exchange_rate * self._values[part.currency]
        for part, claims in self._fx_claims:
            of_conversion = np.outer(claims.values(), log_prices[part.currency])
            holdings += part.exchange_rate * (claims.derivatives(shifts) + of_conversion).T
        return holdings

    @cached_property
    def _values(self) -> dict[str, Floats]:
        """(rows,) by currency, for all but the base: in its own units, without its FX claims."""
        return {
            part.currency: values_today(
                part.flows, part.environment.model, part.environment.pricing
            )
            for part in self.parts[1:]
        }

    @cached_property
    def _fx_claims(self) -> list[tuple[CurrencyPart, PairClaims]]:
        """Each with the part that pays it."""
        return [(part, claims) for part in self.parts for claims in self._claims_of(part)]

    def _claims_of(self, part: CurrencyPart) -> Iterator[PairClaims]:
        if part.flows.fx is not None:
            assert self.environment.joint is not None
            yield from claims_by_pair(part.flows.fx, part.currency, self.environment.joint)


def _converted(
    part: CurrencyPart, changes: Floats, log_price: Floats, values: Callable[[], Floats]
) -> Floats:
    """In the base currency, the `changes` (rows, scenarios) in a part's own units, while the log of
    its price moves too (scenarios,). Only then are today's `values` (rows,) worked out."""
    if log_price.any():
        changes = changes * np.exp(log_price) + np.outer(values(), np.expm1(log_price))
    return part.exchange_rate * changes
