"""The pricers find a state's entries by name, and linear flows take any number of factors."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from g2risk.models.gaussian import GaussianModel
from g2risk.models.state import BANK_ACCOUNT, StateLayout
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.linear.direct import history_today, linear_values, shocked_history
from g2risk.pricing.linear.shocked import pnl_in_drivers
from g2risk.pricing.linear.today import present_values
from g2risk.pricing.options.on_day import options_on_day
from g2risk.pricing.options.pricer import option_pricer
from g2risk.pricing.paths.credit import CreditValuer, NamePaths
from g2risk.pricing.paths.linear import linear_valuer
from g2risk.pricing.paths.monte_carlo import event_days, flow_simulator
from g2risk.pricing.paths.option_steps import option_step, solve_policies
from g2risk.pricing.paths.options import OptionValuer, decided_flows
from g2risk.pricing.paths.pricer import path_pricer
from g2risk.pricing.paths.states import SampledStates
from g2risk.pricing.settings import PricingSettings
from g2risk.pricing.today import values_today
from g2risk.scenarios.draws import BlockDraws
from tests.option_books import EVERY_KIND, OVERNIGHT, TERM, job_of
from tests.pricing.support import flows_and_model
from tests.support import standard_errors

SETTINGS = PricingSettings()
DRAWS = BlockDraws(7, 0, True)
STEPS = np.array([0, 100, 264, 500, 1100])  # on day 264 an overnight period has ended unpaid
SWAP = {"type": "swap", "side": "payer"}
LINEAR = {
    "term": SWAP | TERM | {"maturity": "40Y"},
    "overnight": SWAP | OVERNIGHT | {"payment_lag": 9},
    "fra": TERM | {"type": "fra", "side": "payer", "start": "2021-09-15", "maturity": "6M"},
}
MEASURES = ["bank-account", "forward"]


@dataclass(frozen=True)
class _RolledSampler:
    original: object

    def sample(self, draws):
        return (np.roll(states, 1, axis=1) for states in self.original.sample(draws))


@dataclass(frozen=True)
class BankAccountFirst(GaussianModel):
    """The `original` model, with the last entry of its state moved to the front."""

    original: GaussianModel | None = None

    def transition(self, term):
        return np.roll(self.original.transition(term), 1, axis=(-2, -1))

    def covariance(self, start, end):
        return np.roll(self.original.covariance(start, end), 1, axis=(-2, -1))

    def shock_response(self, horizon, times):
        return np.roll(self.original.shock_response(horizon, times), 1, axis=1)

    def forward_drift(self, times, maturity):
        return np.roll(self.original.forward_drift(times, maturity), 1, axis=1)

    def path_sampler(self, steps, wanted):
        return _RolledSampler(self.original.path_sampler(steps, wanted))

    def factor_covariance(self, t):
        return self.original.factor_covariance(t)

    def log_bond(self, t, maturity):
        return self.original.log_bond(t, maturity)

    def shift_integral(self, t):
        return self.original.shift_integral(t)

    def state_box(self, t, deviations):
        return self.original.state_box(t, deviations)


def bank_account_first(model):
    factor_names = model.layout.factor_names
    layout = StateLayout((BANK_ACCOUNT, *factor_names), factor_names)
    return BankAccountFirst(**vars(model) | {"layout": layout}, original=model)


def with_three_factors(model):
    volatilities = np.array([0.01, 0.008, 0.006])
    noise = np.outer(volatilities, volatilities) * np.where(np.eye(3), 1.0, -0.3)
    layout = StateLayout.of(["x", "y", "w"])
    return replace(model, layout=layout, speeds=np.array([0.5, 0.05, 1.5]), noise=noise[None])


def every_row(flows):
    return [np.arange(flows.row_count)] * len(STEPS)


def on_paths(model, *valuers):
    """(steps, rows, paths)."""
    return np.array(list(path_pricer(model, STEPS, STEPS, valuers).run([DRAWS])))


def simulated_payoffs(flows, model, measure):
    """(rows, paths)."""
    terminal = int(event_days(flows).max())
    pricer = option_pricer(flows, model, SETTINGS)
    return flow_simulator([pricer], pricer.model, terminal, measure, np.empty(0, int)).flows(DRAWS)[
        :, 0, 0
    ]


@pytest.fixture(scope="module")
def linear(tmp_path_factory):
    flows, model = flows_and_model(job_of(tmp_path_factory.mktemp("linear"), LINEAR))
    return flows, bank_account_first(with_three_factors(model))


@pytest.fixture(scope="module")
def options(tmp_path_factory):
    return flows_and_model(job_of(tmp_path_factory.mktemp("options"), EVERY_KIND))


def test_three_factors_give_the_curves_value_today(linear):
    flows, model = linear
    direct = linear_values(flows.linear, model, 0, history_today(model), with_cash=False)
    assert direct[:, 0] == pytest.approx(values_today(flows, model, SETTINGS), abs=1e-13)


def test_three_factor_paths_match_the_plain_sum_and_are_martingales(linear):
    flows, model = linear
    between = [np.arange(a + 1, b) for a, b in zip([0, *STEPS], STEPS, strict=False)]
    states = np.concatenate(list(model.path_sampler(STEPS, between).sample(DRAWS)))
    history = SampledStates(np.arange(len(states)), states).on
    values = on_paths(model, linear_valuer(flows.linear, model, STEPS, every_row(flows)))
    for day, on_day in zip(STEPS.tolist(), values, strict=True):
        direct = linear_values(flows.linear, model, day, history, with_cash=False)
        assert np.abs(on_day - direct).max() < 1e-9

        unpaid = replace(
            flows.linear,
            fixed=flows.linear.fixed * (flows.linear.days > day),
            floating=flows.linear.floating * (flows.linear.periods.pay > day),
        )
        log_bank_account = model.shift_integral(day / 365) + states[day, model.layout.bank_account]
        deflated = on_day * np.exp(-log_bank_account)
        assert standard_errors(deflated, present_values(unpaid, model.curve)).max() < 4


@pytest.mark.parametrize("measure", MEASURES)
def test_three_factor_monte_carlo_agrees_with_the_curve(linear, measure):
    flows, model = linear
    payoffs = simulated_payoffs(flows, model, measure)
    assert standard_errors(payoffs, values_today(flows, model, SETTINGS)).max() < 4


def test_credit_flows_take_three_factors_in_any_layout(tmp_path):
    cds = {"type": "cds", "side": "buyer", "rate": "1%", "maturity": "5Y", "issuer": "X"}
    credit = '[credit.X]\nfile = "cds.csv"\nunit = "bp"\nrecovery = 0.4\n'
    files = {"cds.csv": "maturity,spread\n1Y,100\n5Y,250\n"}
    flows, model = flows_and_model(job_of(tmp_path, {"cds": cds}, credit, files=files))
    zeros = np.zeros((len(STEPS), DRAWS.size))
    names = {0: NamePaths(zeros, zeros, default_time=np.full(DRAWS.size, np.inf))}

    def values(model):
        return on_paths(
            model, CreditValuer(flows, model, STEPS, every_row(flows), lambda draws: names)
        )

    usual = values(with_three_factors(model))
    assert np.array_equal(values(bank_account_first(with_three_factors(model))), usual)
    total = usual[0, :, 0] + present_values(flows.linear, model.curve)
    assert total == pytest.approx(present_values(expected_flows(flows), model.curve), abs=1e-14)


def test_no_option_or_shock_depends_on_where_the_bank_account_is(options):
    flows, model = options
    eps = np.array([[-2.0, 0.5], [1.0, 3.0]])

    def results(model):
        solved = solve_policies(flows, model, SETTINGS)
        pricer = option_pricer(flows, model, SETTINGS)
        decided = decided_flows(flows, model, STEPS, every_row(flows))
        yield on_paths(model, OptionValuer(pricer, decided, partial(option_step, solved)))
        yield options_on_day(pricer, 500, with_cash=True)(shocked_history(model, 500, eps))
        yield pnl_in_drivers(flows.linear, model, 500, np.zeros(flows.row_count))(eps)
        for measure in MEASURES:
            yield simulated_payoffs(flows, model, measure)

    for moved, usual in zip(results(bank_account_first(model)), results(model), strict=True):
        assert np.abs(moved - usual).max() < 1e-13


def test_options_and_shocks_refuse_three_factors(options):
    flows, model = options
    model = with_three_factors(model)
    with pytest.raises(ValueError, match="options needs a model of one or two factors"):
        values_today(flows, model, SETTINGS)
    with pytest.raises(ValueError, match="shocks needs a model of one or two factors"):
        pnl_in_drivers(flows.linear, model, 10, np.zeros(flows.row_count))
