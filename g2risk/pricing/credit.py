"""Value flows that depend on a name's survival, taking rates and intensities as independent.

A payment at default is made at the middle of what is left of its period, as in QuantLib's midpoint
engine. Periods are quarters at most, so that errs by about 1e-5 of the payment's value.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from g2risk.arrays import Floats, Ints, spans, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.instruments.holdings import Credit, Holdings, RiskyFlows
from g2risk.instruments.ledger import Ledger, Payments, add_ledgers, make_ledger, sparse
from g2risk.instruments.trades import NO_DAY
from g2risk.models.affine import Model
from g2risk.models.intensity import Intensity
from g2risk.pricing.exponentials import exponentials, log_bonds


def credit_position(
    credit: Credit, intensities: Sequence[Intensity], as_of: int, since: int
) -> Credit:
    """The distinct flows that are still to come after `since`, in days from the as-of date."""
    flows = credit.flows
    live = np.flatnonzero(np.where(flows.on_default, flows.end > as_of, flows.day > since))
    columns = np.column_stack([column[live] for column in vars(flows).values()])
    _, first, position = np.unique(columns, axis=0, return_index=True, return_inverse=True)
    flows = take(flows, live[first])
    day = np.where(flows.day == NO_DAY, NO_DAY, flows.day - as_of)
    merge = sparse(np.ones(len(live)), live, position, (len(credit.flows), len(first)))
    return Credit(
        replace(flows, start=flows.start - as_of, end=flows.end - as_of, day=day),
        credit.weights @ merge,
        tuple(intensities),
    )


def _payment(flows: RiskyFlows, day: int) -> tuple[Ints, Floats]:
    """When each flow is paid, seen from `day`, and how much for a weight of 1."""
    middle = (np.maximum(flows.start, day) + flows.end + 1) // 2
    accrues = flows.on_default & (flows.day != NO_DAY)
    return np.where(flows.on_default, middle, flows.day), np.where(accrues, middle - flows.day, 1.0)


def expected_payments(
    flows: RiskyFlows, intensities: Sequence[Intensity], day: int
) -> tuple[Ints, Floats]:
    """Each flow's day and mean amount, given that its name is alive on `day`."""
    pay, amount = _payment(flows, day)
    for code in np.unique(flows.name):
        mine, name = flows.name == code, intensities[code]
        days = np.maximum([np.full(mine.sum(), day), flows.start[mine], flows.end[mine]], day)
        log_a, loading = name.log_survival(0.0, days / DAYS_PER_YEAR, flows.loss[mine])
        logs = log_a - loading * name.origin
        start, end = np.exp(logs[1:] - logs[0])
        amount[mine] *= np.where(flows.on_default[mine], start - end, end)
    return pay, amount


def expected_ledger(held: Holdings, day: int = 0) -> Ledger:
    """The linear flows, with the risky ones at their means given no default until `day`."""
    if not len(held.credit.flows):
        return held.linear
    pay, amount = expected_payments(held.credit.flows, held.credit.intensities, day)
    entries = held.credit.weights.tocoo()
    payments = Payments(entries.row, pay[entries.col], entries.data * amount[entries.col])
    return add_ledgers(held.linear, make_ledger(held.rows, held.linear.indices, [payments], []))


@dataclass(frozen=True)
class NamePaths:
    """One name along a block of paths."""

    factor: Floats  # (days, paths) z
    hazard: Floats  # (days, paths) the integral of the intensity
    default_time: Floats  # (paths,) years; infinite if it is after the last day


@dataclass(frozen=True)
class CreditPart:
    """See `on_paths.Part`. Its memory is each name's paths, on the valuation days."""

    credit: Credit
    model: Model
    valuation_days: Ints
    simulate: Any  # draws -> {code: NamePaths}

    def days(self, step: int) -> Ints:
        return self.valuation_days[:0]

    def start(self, draws: Any) -> Mapping[int, NamePaths]:
        return self.simulate(draws)

    def advance(
        self, step: int, memory: Mapping[int, NamePaths], days: Ints, states: Floats
    ) -> tuple[Floats, Any]:
        day, every = int(self.valuation_days[step]), self.credit.flows
        values, t = np.zeros((self.credit.weights.shape[0], states.shape[-1])), day / DAYS_PER_YEAR
        for code, paths in memory.items():
            name, x = (
                self.credit.intensities[code],
                np.vstack([states[-1, :-1], paths.factor[step]]),
            )
            live = np.flatnonzero(
                (every.name == code) & (np.where(every.on_default, every.end, every.day) > day)
            )
            for some in spans(len(live), 256):
                flows = take(every, live[some])
                pay, amount = _payment(flows, day)
                log_bond, loadings = log_bonds(self.model, day, pay)
                start, end = (
                    exponentials(log_bond + log_a, np.column_stack([loadings, loading]), x)
                    for log_a, loading in (
                        name.log_survival(t, np.maximum(d, day) / DAYS_PER_YEAR, flows.loss)
                        for d in (flows.start, flows.end)
                    )
                )
                worth = amount[:, None] * np.where(flows.on_default[:, None], start - end, end)
                values += (self.credit.weights[:, live[some]] @ worth) * (paths.default_time > t)
        return values, memory
