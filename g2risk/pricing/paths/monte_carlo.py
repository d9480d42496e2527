"""Price by simulating every cash flow: a check on the closed forms, and the payoff's distribution.

Each fixing, exercise and payment is simulated on its own day. A payment on the day t is deflated by
N(0) / N(t), where the numeraire N is the bank account or, under the forward measure, the bond that
matures on the terminal day. The mean of the deflated payments is the price.

Only a Bermudan's exercise policy, and an underlying's value at its exercise, come from formulas.
Linear flows take a model of any number of factors. The forward measure needs a Gaussian one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Floats, Ints
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.linear import ResolvedLinearFlows
from g2risk.cashflows.periods import RatePeriods
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.affine import Draws, PathSampler
from g2risk.models.joint import Dynamics, JointModel, base_model
from g2risk.pricing.fx.payments import FxPayments, fx_payments
from g2risk.pricing.linear.direct import log_value_under_way
from g2risk.pricing.model_limits import as_gaussian
from g2risk.pricing.options.exercise import decide_exercises
from g2risk.pricing.options.pricer import OptionPricer
from g2risk.pricing.paths.flow_totals import Delivery, FlowTotals, no_totals
from g2risk.pricing.paths.states import SampledStates


def event_days(flows: ResolvedFlows) -> Ints:
    """Every day on which something is fixed, decided or paid, in order."""
    underlying = flows.rights.underlying
    days = [flows.linear.days, underlying.days, flows.rights.exercises.day]
    every_periods = [flows.linear.periods, underlying.periods, flows.optionlets]
    if flows.fx:
        days += [flows.fx.options.expiry, flows.fx.resets.fixing, flows.fx.reset_flows.days]
        every_periods.append(flows.fx.reset_flows.periods)
    for periods in every_periods:
        days += [periods.fixing, np.minimum(periods.end, periods.pay), periods.pay]
    return np.unique(np.concatenate(days)).astype(np.int64)


@dataclass(frozen=True)
class FlowSimulator:
    """All that does not depend on the random numbers. It is made by `flow_simulator`."""

    dynamics: Dynamics
    pricers: Sequence[OptionPricer]  # one for each currency
    fx: FxPayments | None
    days: Ints  # 0, the event days and the terminal day
    sampler: PathSampler
    forward_drift: Floats | None  # (days, state); None with the bank account as the numeraire
    bucket_ends: Ints  # the last day of each time bucket but the final one

    def flows(self, draws: Draws) -> Floats:
        """The payments of one block, as `FlowTotals.sums`: (rows, 2, buckets, paths)."""
        sampled = self._sample(draws)
        totals = no_totals(
            row_count=self.pricers[0].flows.row_count,
            bucket_ends=self.bucket_ends,
            curve=base_model(self.dynamics).curve,
            days=self.days,
            deflators=self._deflators(sampled.states),
        )
        if isinstance(self.dynamics, JointModel):
            self._add_every_currency(self.dynamics, totals, sampled)
        else:
            _Payments(self.pricers[0], totals, sampled).add()
        return totals.sums

    def _add_every_currency(
        self, model: JointModel, totals: FlowTotals, sampled: SampledStates
    ) -> None:
        """A payment is converted at the rate of its own day."""
        for position, pricer in enumerate(self.pricers):
            currency = pricer.flows.currency
            rates = model.exchange_rate(currency, sampled.states)
            converting = replace(totals, deflators=totals.deflators * rates)
            own = SampledStates(self.days, sampled.states[:, model.own_states[currency]].copy())
            _Payments(pricer, converting, own).add()
            for payments in self.fx.payments(position, sampled.on) if self.fx else ():
                converting.add(*payments)

    def _sample(self, draws: Draws) -> SampledStates:
        states = np.concatenate(list(self.sampler.sample(draws)))
        if self.forward_drift is not None:
            states += self.forward_drift[..., None]
        return SampledStates(self.days, states)

    def _deflators(self, states: Floats) -> Floats:
        """N(0) / N(t), as (days, paths)."""
        model = base_model(self.dynamics)
        times = self.days / DAYS_PER_YEAR
        if self.forward_drift is None:
            integral = states[:, model.layout.bank_account]
            return np.exp(-model.shift_integral(times)[:, None] - integral)
        # The factors of a Gaussian model start at 0, so N(0) is the first A.
        log_scale, loadings = model.log_bond(times, times[-1])
        factors = states[:, model.layout.factors]
        log_ratio = (log_scale[0] - log_scale)[:, None]
        return np.exp(log_ratio + np.einsum("df,dfp->dp", loadings, factors))


@dataclass(frozen=True)
class _Payments:
    """Adds what one currency's flows pay on some paths to their totals."""

    pricer: OptionPricer
    totals: FlowTotals
    sampled: SampledStates  # of that currency's own state

    def add(self) -> None:
        flows = self.pricer.flows
        self._add_linear(flows.linear)
        self._add_optionlets()
        if len(flows.rights.exercises):
            self._add_rights()

    def _growth(self, periods: RatePeriods, overnight: Bools) -> Floats:
        """Each period's growth ** power (periods, paths): the cash that its claim has paid by the
        terminal day."""
        model = self.pricer.model
        terminal = int(self.sampled.days[-1])
        return np.exp(log_value_under_way(model, periods, overnight, terminal, self.sampled.on))

    def _add_linear(self, linear: ResolvedLinearFlows, delivery: Delivery | None = None) -> None:
        self.totals.add(linear.fixed, linear.days, 1.0, delivery)
        growth = self._growth(linear.periods, linear.overnight)
        self.totals.add(linear.floating, linear.periods.pay, growth, delivery)

    def _add_optionlets(self) -> None:
        flows = self.pricer.flows
        optionlets = flows.optionlets
        growth = self._growth(optionlets, flows.overnight_optionlets)
        growth *= optionlets.scale[:, None]
        self.totals.add(flows.optionlet_weights, optionlets.pay, optionlets.payoff(growth))

    def _add_rights(self) -> None:
        """Add what the used exercises give: the underlying's value at once, or its flows."""
        rights = self.pricer.flows.rights
        exercises = rights.exercises
        decisions = decide_exercises(
            self.pricer,
            due=np.arange(len(exercises)),
            factors=self.sampled.on(exercises.day)[:, self.pricer.model.layout.factors],
            alive=np.ones((rights.count, self.sampled.path_count), bool),
        )
        weights = rights.weights[:, exercises.right]
        pays_cash = ~exercises.physical & (exercises.day > 0)
        cash = decisions.underlying_value * decisions.used * pays_cash[:, None]
        self.totals.add(weights, exercises.day, cash)
        delivery = Delivery(weights, is_delivered=decisions.used & exercises.physical[:, None])
        self._add_linear(rights.underlying, delivery)


def flow_simulator(
    pricers: Sequence[OptionPricer], dynamics: Dynamics, terminal: int, measure: str, edges: Ints
) -> FlowSimulator:
    """The simulator of the linear flows, options and FX claims of each currency's pricer.

    The day `terminal` is no earlier than the last payment. `measure` is "bank-account", or
    "forward" for that day's, both of the base currency. `edges` are the last days of the time
    buckets but the final one.
    """
    days = np.unique(np.concatenate([[0, terminal], *(event_days(each.flows) for each in pricers)]))
    # One step, with every event bridged, so that other trades' events change no path.
    no_days = np.empty(0, np.int64)
    sampler = dynamics.path_sampler(days[[0, -1]], [no_days, days[1:-1]])
    drift = None
    if measure == "forward":
        gaussian = (
            dynamics
            if isinstance(dynamics, JointModel)
            else as_gaussian(dynamics, "the forward measure")
        )
        drift = gaussian.forward_drift(days / DAYS_PER_YEAR, terminal / DAYS_PER_YEAR)
    fx = None
    if claims := {each.flows.currency: each.flows.fx for each in pricers if each.flows.fx}:
        assert isinstance(dynamics, JointModel)
        fx = fx_payments(claims, dynamics)
    return FlowSimulator(dynamics, pricers, fx, days, sampler, drift, bucket_ends=edges)
