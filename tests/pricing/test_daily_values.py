"""Values on any day, held path by path to those of the pricer that serves the steps."""

import numpy as np
import pytest

from g2risk import load_job
from g2risk.batch.inputs import environment_source
from g2risk.measures.path_preparation import prepare_rows
from g2risk.measures.path_values import path_values
from g2risk.pricing.paths.daily.pricer import daily_pricer
from g2risk.pricing.paths.daily.spans import PathRuns
from g2risk.pricing.paths.pricer import path_pricer
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from g2risk.scenarios.daily_paths import step_paths
from g2risk.scenarios.draws import BlockDraws
from tests.credit_jobs import RANDOM_INTENSITY, SWAP, credit, credit_job
from tests.option_books import EVERY_KIND
from tests.support import FERRANTI, model_table, simulation

LINEAR = {
    "long": SWAP | {"maturity": "50Y"},
    "seasoned": SWAP | {"start": "2020-11-16", "rate": "2%", "maturity": "7Y"},
    "overnight": SWAP | {"index": "ESTR", "start": "2020-11-16", "rate": "2%", "maturity": "9Y"},
    "late": SWAP | {"maturity": "4Y", "payment_lag": 20},
    "late overnight": SWAP | {"index": "ESTR", "maturity": "4Y", "payment_lag": 20},
    "one long period": SWAP | {"index": "ESTR", "maturity": "5Y", "fixed_frequency": "5Y"},
    "fra": SWAP | {"type": "fra", "start": "9M", "maturity": "6M"},
    "cds": {"type": "cds", "issuer": "X", "rate": "1%", "maturity": "3Y"},
    "bond": {"type": "bond", "issuer": "X", "rate": "3%", "maturity": "4Y", "recovery": "market"},
}
DAYS = [1, 5, 17, 77, 78, 201, 275, 324, 325, 326, 337, 440, 505, 690, 691, 1001, 1370, 2100]
MODELS = {
    "g2++": model_table(),
    "almost-ho-lee": model_table("hull-white", a=0.001, sigma=0.01),
    "cir++": model_table("cir++", k=0.3, theta=0.02, sigma=0.08, x0=0.01),
}


def both_values(folder, trades, model):
    """Each (trades, DAYS, paths), in order of id."""
    tables = credit(more=RANDOM_INTENSITY) + simulation(1024, str([f"{day}D" for day in DAYS]))
    job = load_job(credit_job(folder, trades, tables, model=model))
    as_of = int(job.dates[0])
    environment = environment_source(job).on(as_of)
    scheduled = schedule_trades(job.portfolio.trades, job.portfolio.indices)
    flows = resolve_trades(scheduled, environment.market)
    prepared = prepare_rows(flows, environment, job.simulation)
    (tile,) = path_values(prepared, slice(0, 1024), steps_per_tile=1000)
    expected = tile.result.value

    steps = prepared.days.steps
    blocks = [BlockDraws(job.simulation.seed, 0, antithetic=True)]
    every_day = np.arange(steps[-1] + 1)
    sampled = path_pricer(environment.model, steps, steps, (), every_day).sample(blocks)
    pricer = daily_pricer(flows, environment.model, environment.pricing)
    paths = step_paths(environment.model, flows.issuers(), steps, every_day)
    actual = [
        valuer.values(days, np.arange(len(trades)), PathRuns.same(slice(0, 1024), len(days)))
        for valuer in pricer.run(paths.spans(blocks, sampled))
        if (days := np.intersect1d(steps, valuer.span.days)).size
    ]
    return np.concatenate(actual, axis=1), expected


@pytest.mark.parametrize("model", MODELS)
def test_linear_and_credit_flows(tmp_path, model):
    actual, expected = both_values(tmp_path, LINEAR, MODELS[model])
    errors = abs(actual - expected).mean(axis=-1).max(axis=-1)
    assert (errors < 1e-4 * abs(expected).mean(axis=(1, 2))).all()


def test_a_factor_that_reverts_within_months(tmp_path):
    actual, expected = both_values(tmp_path, LINEAR, model_table("hull-white", a=3, sigma=0.03))
    assert abs(actual - expected).mean(axis=-1).max() < 3e-7  # of notional


@pytest.mark.slow
def test_options(tmp_path):
    actual, expected = both_values(tmp_path, EVERY_KIND, MODELS["g2++"])
    size = abs(expected).mean(axis=-1)
    assert (abs((actual - expected).mean(axis=-1)) < 0.02 * size.max(axis=1, keepdims=True)).all()
    assert (abs((actual - expected).mean(axis=(1, 2))) < 0.005 * size.mean(axis=1)).all()


def test_an_option_out_of_the_money_keeps_its_mean_where_the_factors_nearly_cancel(tmp_path):
    swaption = {"type": "payer_swaption", "index": "EURIBOR-6M", "maturity": "2Y", "rate": "3%"}
    trades = {"far": swaption | {"expiry": "2022-09-26", "settlement": "cash"}}
    actual, expected = both_values(tmp_path, trades, model_table(**FERRANTI))
    assert actual.mean(axis=-1) == pytest.approx(expected.mean(axis=-1), rel=0.02)
