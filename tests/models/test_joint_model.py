"""The joint model of several currencies, against martingales and against small Euler steps."""

import numpy as np
import pytest

from g2risk import FlatCurve, G2pp, HullWhite, HullWhite2F
from g2risk.conventions.currencies import Pair
from g2risk.market.fx import ExchangeRates
from g2risk.models.fx import FxParameters, FxVolatility
from g2risk.models.joint import JointModel
from g2risk.scenarios.draws import BlockDraws

PARAMETERS = {
    "EUR": G2pp(a=0.5, sigma=0.009, b=0.04, eta=0.008, rho=-0.6),
    "USD": G2pp(a=0.7, sigma=(0.02, 0.01), b=0.06, eta=(0.01, 0.014), rho=-0.5, steps=(2.0,)),
    "GBP": G2pp(a=0.3, sigma=0.007, b=0.0, eta=0.009, rho=-0.4),
}
RATES = {"EUR": 0.02, "USD": 0.04, "GBP": 0.035}
# Dollars are quoted per euro, and pounds in dollars.
PAIRS = ExchangeRates((Pair("EUR", "USD"), Pair("GBP", "USD")), (1.1, 1.3))
SPOTS = {"EUR": 1.0, "USD": 1 / 1.1, "GBP": 1.3 / 1.1}
VOLATILITIES = FxVolatility((0.12, 0.08, 0.15), (1.0, 3.5)), FxVolatility((0.1,))
BETWEEN = {(1, 3): 0.25, (1, 5): 0.3, (3, 5): 0.2, (1, 6): 0.2, (3, 6): -0.4, (5, 7): 0.35}
BETWEEN |= {(6, 7): 0.5, (2, 6): 0.1, (3, 7): -0.3}


def correlations():
    matrix = np.eye(8)
    for (row, column), value in BETWEEN.items():
        matrix[row, column] = matrix[column, row] = value
    return matrix


def joint_model(order=("EUR", "USD", "GBP")):
    models = {name: PARAMETERS[name].on(FlatCurve(RATES[name])) for name in order}
    drivers = [2 * list(PARAMETERS).index(name) + k for name in order for k in (0, 1)] + [6, 7]
    matrix = correlations()[np.ix_(drivers, drivers)]
    return JointModel(models, PAIRS, FxParameters(VOLATILITIES, matrix))


class UnitDraws:
    """Path 0 has no noise, and each other path has one unit normal, so the paths give the exact
    mean and covariance of whatever is linear in the normals."""

    def __init__(self, most=1200):
        self.size = self.width = most
        self.used = 1

    def fill(self, days, out):
        count = out.shape[0] * out.shape[1]
        out[...] = np.eye(count, self.width, self.used).reshape(out.shape)
        self.used += count
        assert self.used <= self.width

    def paths(self, centred):
        return centred


STEPS = np.array([0, 900, 2500])
WANTED = [np.array([], int), np.array([3, 365, 700]), np.array([1300, 2499])]
DAYS = np.array([0, 3, 365, 700, 900, 1300, 2499, 2500])


def sampled_law(model):
    """The mean (days, state), and the root (days, state, normals) of the covariance."""
    states = np.concatenate(list(model.path_sampler(STEPS, WANTED).sample(UnitDraws())))
    return states[..., 0], states[..., 1:] - states[..., :1]


@pytest.mark.parametrize("currency", PARAMETERS)
def test_deflated_bonds_are_martingales_on_steps_and_on_bridged_days(currency):
    model = joint_model()
    mean, root = sampled_law(model)
    for position, time in enumerate(DAYS / 365):
        level, loadings = model.models[currency].log_bond(time, 12.0)
        slopes = np.zeros(model.size)
        slopes[model.factor_entries(currency)] = -loadings
        slopes[model.bank_account_entry("EUR")] = -1
        if currency != "EUR":
            slopes[model.log_rates[currency]] = 1
        log_mean = level - model.base.shift_integral(time) + slopes @ mean[position]
        log_variance = ((slopes @ root[position]) ** 2).sum()
        today = SPOTS[currency] * np.exp(-12 * RATES[currency])
        assert np.exp(log_mean + log_variance / 2) == pytest.approx(today, rel=1e-12)


def euler_law(per_day=8):
    """The mean and the covariance on DAYS, from the model's equations by the midpoint rule, with
    the covariance of each day with the last."""
    own = [0, 1], [3, 4], [6, 7]
    drift = np.zeros((11, 11))
    for factors, parameters in zip(own, PARAMETERS.values(), strict=True):
        drift[factors, factors] = -parameters.a, -parameters.b
        drift[factors[1] + 1, factors] = 1
    for entry, factors in zip((9, 10), own[1:], strict=True):
        drift[entry, own[0]], drift[entry, factors] = 1, -1
    matrix = correlations()
    for first, parameters in zip((0, 2, 4), PARAMETERS.values(), strict=True):
        matrix[first, first + 1] = matrix[first + 1, first] = parameters.rho
    dt = 1 / (365 * per_day)
    step = np.eye(11) + drift * dt + drift @ drift * dt**2 / 2
    half = np.eye(11) + drift * dt / 2
    times = (np.arange(DAYS[-1] * per_day) + 0.5) * dt
    shifts = np.array([PARAMETERS[c].on(FlatCurve(RATES[c])).shift(times) for c in PARAMETERS]).T
    mean = np.append(np.zeros(9), np.log([SPOTS["USD"], SPOTS["GBP"]]))
    means, covariances = [mean], [np.zeros((11, 11))]
    for time, shift in zip(times, shifts, strict=True):
        dollar = (0.02, 0.01) if time < 2 else (0.01, 0.014)
        eurusd = 0.12 if time < 1 else 0.08 if time < 3.5 else 0.15
        exposure = np.zeros((11, 8))
        exposure[[0, 1, 3, 4, 6, 7], range(6)] = 0.009, 0.008, *dollar, 0.007, 0.009
        exposure[9, 6] = -eurusd
        exposure[10, 6:] = -eurusd, 0.1
        noise = exposure @ matrix @ exposure.T
        constant = np.zeros(11)
        constant[own[1]], constant[own[2]] = -noise[own[1], 9], -noise[own[2], 10]
        constant[9:] = shift[0] - shift[1:] - np.diag(noise)[9:] / 2
        means.append(step @ means[-1] + half @ constant * dt)
        covariances.append(step @ covariances[-1] @ step.T + half @ noise @ half.T * dt)
    on_days = DAYS * per_day
    covariance = np.array(covariances)[on_days]
    onward = np.array([np.linalg.matrix_power(step, on_days[-1] - n) for n in on_days])
    return np.array(means)[on_days], covariance, onward @ covariance


def test_paths_and_bridges_have_the_law_of_the_equations():
    model = joint_model()
    mean, root = sampled_law(model)
    expected_mean, covariance, with_last = euler_law(per_day=2)
    np.testing.assert_allclose(mean, expected_mean, atol=1e-8)
    np.testing.assert_allclose(root @ root.mT, covariance, atol=1e-8)
    np.testing.assert_allclose(root[-1] @ root.mT, with_last, atol=1e-8)
    np.testing.assert_allclose(model.covariance(0, DAYS / 365), covariance, atol=1e-8)


def test_a_forward_has_the_same_variance_in_any_base_currency():
    times = np.array([0.5, 4.0])
    variances = [
        joint_model(order).forward_variance(Pair("GBP", "EUR"), times, np.array(6.0))
        for order in [("EUR", "USD", "GBP"), ("USD", "GBP", "EUR"), ("GBP", "EUR", "USD")]
    ]
    np.testing.assert_allclose(variances[1:], [variances[0]] * 2, rtol=1e-12)


def test_wanting_more_days_changes_no_path():
    model = joint_model()
    draws = BlockDraws(seed=1, block=0, antithetic=True)
    few = np.concatenate(list(model.path_sampler(STEPS, WANTED).sample(draws)))
    every_day = [
        np.arange(first + 1, last) for first, last in zip([0, *STEPS], STEPS, strict=False)
    ]
    many = np.concatenate(list(model.path_sampler(STEPS, every_day).sample(draws)))
    np.testing.assert_allclose(many[DAYS], few, atol=1e-13)


@pytest.mark.parametrize(
    "foreign",
    [
        HullWhite(a=0.1, sigma=0.0),
        G2pp(a=0.5, sigma=0.02, b=0.04, eta=0.012, rho=-1.0),
        HullWhite2F(a=0.1, sigma1=0.01, b=0.098, sigma2=0.004, rho=-0.3),
    ],
)
@pytest.mark.parametrize("volatility", [0.0, 0.1])
def test_singular_noise_is_sampled(foreign, volatility):
    models = {"EUR": HullWhite(a=0.03, sigma=0.008), "USD": foreign}
    matrix = np.eye(2 + len(foreign.factor_names))
    matrix[0, -1] = matrix[-1, 0] = 1.0
    model = JointModel(
        {name: each.on(FlatCurve(0.02)) for name, each in models.items()},
        ExchangeRates((Pair("USD", "EUR"),), (0.9,)),
        FxParameters((FxVolatility((volatility,)),), matrix),
    )
    _, root = sampled_law(model)
    of_rate = (root[:, -1] ** 2).sum(axis=-1)
    np.testing.assert_allclose(of_rate, model.covariance(0, DAYS / 365)[:, -1, -1], rtol=1e-6)
