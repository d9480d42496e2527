"""An exchange rate's volatility: stated, or fitted to at-the-money options."""

import numpy as np
import pytest
from scipy.integrate import quad

import g2risk
from g2risk.models.fx import FxVolatility
from tests.currency_jobs import G2PP
from tests.job_faults import faults_of
from tests.joint_jobs import environment_of, joint_job, saved, with_volatility

QUOTES = {"6M": 0.09, "2Y": 0.1, "10Y": 0.125}
TIMES = np.array([181, 730, 3652]) / 365


def volatility_of(job):
    return environment_of(job).joint.parameters.volatilities[0]


def test_a_list_changes_at_its_steps(tmp_path):
    job = with_volatility(joint_job(tmp_path), [0.1, 0.12, 0], steps=["6M", "5Y"])
    assert volatility_of(job) == FxVolatility((0.1, 0.12, 0.0), (0.5, 5.0))


@pytest.mark.parametrize("pair", ["USDEUR", "EURUSD"])
def test_the_fit_meets_each_quote_by_quadrature(tmp_path, pair):
    """ln of the forward of USDEUR moves by its own noise, plus EUR's bond loadings, less USD's."""
    fitted = volatility_of(with_volatility(joint_job(tmp_path, G2PP), QUOTES, pair=pair))
    correlations = np.eye(5)  # EUR.x, EUR.y, USD.x, USD.y, USDEUR
    correlations[[0, 2, 1, 1, 3], [1, 3, 3, 4, 4]] = -0.6, -0.5, 0.25, -0.2, 0.35
    correlations += np.triu(correlations, 1).T
    speeds = np.array([0.5, 0.04, 0.7, 0.06])
    sizes = np.array([0.009, 0.008, -0.013, -0.012])

    def variance_rate(t, expiry):
        moves = np.append(sizes * (1 - np.exp(-speeds * (expiry - t))) / speeds, fitted.after(t))
        return moves @ correlations @ moves

    variances = [
        quad(variance_rate, 0, time, (time,), points=TIMES[time > TIMES])[0] for time in TIMES
    ]
    assert np.sqrt(variances / TIMES) == pytest.approx(list(QUOTES.values()), rel=1e-10)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("expiry,vol\n10Y,0.125\n6M,9%\n24M,0.1\n", {}),
        ("Tenor,GBPEUR,EUR/USD\n6M,7,9\n2Y,7,10\n10Y,7,12.5\n", {"unit": "percent"}),
        ("expiry,a (%),b (%)\n6M,7,9\n2Y,7,10\n10Y,7,12.5\n", {"column": "b"}),
        ("date,6M,1Y,2Y,10Y\n2025-01-14,.2,.2,.2,.2\n2025-01-15,.09,,.1,.125\n", {}),
        (
            "date,expiry,vol\n2025-01-14,1Y,.2\n2025-01-15,6M,.09\n2025-01-15,2Y,.1\n"
            "2025-01-15,10Y,.125\n",
            {},
        ),
    ],
)
def test_each_layout_gives_what_the_inline_quotes_do(tmp_path, text, keys):
    table = {"file": saved(tmp_path / "vols.csv", text), **keys}
    inline = volatility_of(with_volatility(joint_job(tmp_path), QUOTES))
    assert volatility_of(with_volatility(joint_job(tmp_path), table)) == inline


@pytest.mark.parametrize(
    ("volatility", "keys", "message"),
    [
        ([0.1, 0.2], {}, "volatility has 2 numbers and steps has 0"),
        ([0.1, 0.2, 0.3], {"steps": ["2Y", "1Y"]}, "steps must be positive and increasing"),
        ({"1Y": 0.1}, {"steps": ["1Y"]}, "a step at each expiry, and no others"),
        ({"1Y": 9.5}, {}, "volatility.1Y: 9.5 would be a volatility of 950%"),
        ({"1Y": 0.1, "12M": 0.1}, {}, "1Y has a quote already"),
        ({"1Y": 0.1, "365D": 0.1}, {}, "are one expiry"),
        ({"30Y": 0.03}, {}, "the rates of USD and EUR alone give"),
        ({"1Y": 0.2, "2Y": 0.1}, {}, "2Y on 2025-01-15: no volatility of USDEUR meets the quote"),
        ("expiry,vol\n1Y,9.5\n", {}, 'set currencies.USD.fx.volatility.unit = "percent"'),
        ("date,1Y\n2025-01-14,0.1\n", {}, "no quotes for 2025-01-15"),
        ({"flie": "x", "unit": "percent"}, {}, "did you mean 'file'"),
    ],
)
def test_a_fault_is_named(tmp_path, volatility, keys, message):
    if isinstance(volatility, str):
        volatility = {"file": saved(tmp_path / "vols.csv", volatility)}
    assert message in "\n".join(faults_of(with_volatility(joint_job(tmp_path), volatility, **keys)))


def test_a_pegs_volatility_in_percent_is_warned_of(tmp_path):
    (warning,) = g2risk.load_job(with_volatility(joint_job(tmp_path), 0.8)).warnings
    assert "currencies.USD.fx.volatility: it reaches 80%" in warning
