"""Collateral in another currency than the base.

A set's thresholds, its minimum transfer and its balance are all in that currency. So its value is
converted for each call, at that day's rate, and the balance is converted back when it is used.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.measures.collateral import Agreement
from g2risk.models.joint import JointModel
from g2risk.pricing.paths.daily.spans import PathRuns, Span

_BASE = -1
# Given an entry of the state and a power: that power of its rate, shaped as one set's amounts.
Rate = Callable[[int, int], Floats]


@dataclass(frozen=True)
class CollateralRates:
    """Where the exchange rates of some netting sets' collateral are in the joint state."""

    entries: Ints  # (netting sets,); _BASE if there is nothing to convert

    @staticmethod
    def of(agreements: Sequence[Agreement], model: JointModel | None) -> "CollateralRates":
        log_rates = model.log_rates if model else {}
        entries = [
            log_rates.get(terms.currency or "", _BASE) if terms.has_collateral else _BASE
            for terms in agreements
        ]
        return CollateralRates(np.array(entries, np.int64))

    @property
    def used_entries(self) -> list[int]:
        return np.unique(self.entries[self.entries != _BASE]).tolist()

    def to_collateral(self, sets: Ints, amounts: Floats, rate: Rate) -> None:
        """Convert `amounts` (sets, ...) from the base currency, in place."""
        self._convert(sets, amounts, rate, power=-1)

    def to_collateral_on_days(
        self, sets: Ints, days: Ints, amounts: Floats, log_rates: Mapping[int, Mapping[int, Floats]]
    ) -> None:
        """The same, each set on its own one of `days`. `log_rates` are by day and entry."""
        entries = self.entries[sets]
        for entry, day in set(zip(entries.tolist(), days.tolist(), strict=True)):
            if entry != _BASE:
                amounts[(entries == entry) & (days == day)] *= np.exp(-log_rates[day][entry])

    def to_base(self, sets: Ints, amounts: Floats, rate: Rate) -> None:
        """The reverse of `to_collateral`."""
        self._convert(sets, amounts, rate, power=1)

    def _convert(self, sets: Ints, amounts: Floats, rate: Rate, power: int) -> None:
        entries = self.entries[sets]
        for entry in set(entries.tolist()) - {_BASE}:
            amounts[entries == entry] *= rate(entry, power)


def rates_at(span: Span, days: Ints, runs: PathRuns) -> Rate:
    """For amounts (sets, days, points)."""
    return lambda entry, power: span.exponential(entry, power, days, runs)


def rates_of(log_rates: Mapping[int, Floats]) -> Rate:
    """For amounts (sets, paths), given some entries of the state (paths,)."""
    return lambda entry, power: np.exp(power * log_rates[entry])
