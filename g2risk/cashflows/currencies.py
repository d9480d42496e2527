"""The flows of some rows in every currency of a job."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from g2risk.arrays import Ints
from g2risk.cashflows.flows import ResolvedFlows, add_flows
from g2risk.cashflows.matrices import RowWeights
from g2risk.market.intensity import Intensity


@dataclass(frozen=True)
class MultiCurrencyFlows:
    """The same rows in each currency. Its methods do to each what those of ResolvedFlows do.

    It has no `linear`, no `rights` and so on: a pricer of one currency cannot take it by mistake.
    """

    by_currency: Mapping[str, ResolvedFlows]  # for each of the market's currencies, in its order

    def each(self, change: Callable[[ResolvedFlows], ResolvedFlows]) -> "MultiCurrencyFlows":
        """With the same change to the flows of each currency."""
        return MultiCurrencyFlows({name: change(flows) for name, flows in self.by_currency.items()})

    @property
    def row_count(self) -> int:
        return next(iter(self.by_currency.values())).row_count

    @property
    def has_options(self) -> bool:
        """On interest rates."""
        return any(flows.has_options for flows in self.by_currency.values())

    def combined(self, weights: RowWeights) -> "MultiCurrencyFlows":
        return self.each(lambda flows: flows.combined(weights))

    def trimmed(self) -> "MultiCurrencyFlows":
        return self.each(ResolvedFlows.trimmed)

    def select(self, rows: Ints | slice) -> "MultiCurrencyFlows":
        return self.each(lambda flows: flows.select(rows))

    def without_options(self) -> "MultiCurrencyFlows":
        return self.each(ResolvedFlows.without_options)

    def share_of_options(self, share: int, count: int) -> "MultiCurrencyFlows":
        return self.each(lambda flows: flows.share_of_options(share, count))

    def rows_with_options(self) -> Ints:
        return reduce(np.union1d, map(ResolvedFlows.rows_with_options, self.by_currency.values()))

    def last_days(self) -> Ints:
        return np.max([flows.last_days() for flows in self.by_currency.values()], axis=0)

    def issuers(self) -> dict[int, Intensity]:
        issuers: dict[int, Intensity] = {}
        for flows in self.by_currency.values():
            issuers |= flows.issuers()
        return issuers


JobFlows = ResolvedFlows | MultiCurrencyFlows  # of a job with one currency, or with several


def add_job_flows(*terms: JobFlows) -> JobFlows:
    """The row-by-row sum of flows of one job and date."""
    return terms[0].each(
        lambda first: add_flows(*(term.by_currency[first.currency] for term in terms))
    )


def own_rows(flows: ResolvedFlows) -> tuple[Ints, ResolvedFlows]:
    """The rows that have any flows but FX claims, and those flows with only those rows."""
    plain = replace(flows, fx=None)
    rows = np.flatnonzero(plain.last_days() > 0)
    return rows, plain.select(rows)
