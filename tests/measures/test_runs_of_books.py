"""Shocks and VaR when distant options are interpolated, and when the books are taken in runs."""

import numpy as np
import pytest

import g2risk
from g2risk.batch.inputs import environment_source
from g2risk.batch.stages import risk, shocks
from g2risk.measures.distant_options import on_grid, reduce_flows
from g2risk.measures.pnl import LONGEST_SHOCK, pnl_by_horizon
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from tests.option_books import EVERY_KIND, job_of
from tests.support import run

TEN_DAYS = '[shocks]\nhorizons = ["10D"]\n'
EPS1 = np.array([-4.4, -1.3, 0.2, 2.3, 4.1])
EPS2 = np.array([-3.9, 0.7, 4.5])


def direct_and_reduced(job_file):
    """Each trade's P&L on a few shocks, by full revaluation and through its reduced flows. Then
    the notionals of the options that those still have."""
    job = g2risk.load_job(job_file)
    as_of = int(job.dates[0])
    environment = environment_source(job).on(as_of)
    scheduled = schedule_trades(job.portfolio.trades, job.portfolio.indices)
    flows = resolve_trades(scheduled, environment.market)

    def revalued(rows):
        (pnl,) = pnl_by_horizon(rows, environment, job.shocks.horizons, LONGEST_SHOCK)
        return pnl.on_grid(EPS1, EPS2)

    reduced = reduce_flows(flows, environment, job.shocks.horizons[0])
    in_parts = revalued(reduced.flows) + on_grid(reduced.series, EPS1, EPS2)
    return revalued(flows), in_parts, reduced.flows.option_notionals()


def test_distant_options_match_full_revaluation(tmp_path):
    names = ("payer", "bermudan", "cap", "digital", "zero-call")
    job = job_of(tmp_path, {name: EVERY_KIND[name] for name in names}, TEN_DAYS)
    direct, in_parts, notionals_left = direct_and_reduced(job)
    assert not notionals_left.any()
    errors = np.abs(in_parts - direct).max(axis=(1, 2))
    assert np.all(errors < 1e-6 * np.ptp(direct, axis=(1, 2)))


def test_a_row_that_no_polynomial_fits_keeps_its_options(tmp_path):
    """The volatility dies at the horizon, so a distant digital at the money jumps there."""
    digital = {"type": "digital_cap", "side": "long", "payout": "1%", "index": "PLAIN"}
    digital |= {"start": "60D", "maturity": "365D"}
    trades = {"at": digital | {"rate": np.expm1(0.03)}, "far": digital | {"rate": "-5%"}}
    model = '[model]\nkind = "hull-white"\na = 0.1\nsigma = [0.01, 1e-6]\nsteps = ["10D"]\n'
    job = job_of(tmp_path, trades, TEN_DAYS, False, curve="flat = 0.03", model=model)
    direct, in_parts, notionals_left = direct_and_reduced(job)
    assert (notionals_left > 0).tolist() == [True, False]
    assert in_parts == pytest.approx(direct, abs=1e-9 * np.abs(direct).max())


def test_runs_of_books_give_what_one_task_does(tmp_path, monkeypatch):
    soon = {"start": "2021-03-08", "side": "short"}
    trades = {
        "payer": EVERY_KIND["payer"] | {"book": "A"},
        "cap": EVERY_KIND["cap"] | soon | {"book": "B"},
        "bermudan": EVERY_KIND["bermudan"] | {"book": "B"},
        "swap": {"type": "swap", "side": "payer", "rate": "2%", "maturity": "5Y", "book": "C"}
        | {"index": "EURIBOR-6M", "start": "1M"},
    }
    tables = f"{TEN_DAYS}[risk]\ndv01 = false\nper_trade = true"
    whole = run(job_of(tmp_path / "whole", trades, tables)).load()
    monkeypatch.setattr(shocks, "_TASK_SECONDS", 1e-9)
    monkeypatch.setattr(risk, "_TASK_SECONDS", 1e-9)
    in_runs = run(job_of(tmp_path / "runs", trades, tables)).load()

    assert in_runs["shocks/pnl"].values == pytest.approx(whole["shocks/pnl"].values, abs=1e-14)
    sensitivity = in_runs["sensitivities/sensitivity"].values[0, 0]
    of_books = whole["sensitivities/sensitivity"].values[0, 0, :-1]
    assert sensitivity == pytest.approx(np.vstack([of_books, of_books.sum(axis=0)]), abs=1e-12)
    error = abs(in_runs["shocks/pnl"] - in_runs["shocks/taylor"])
    assert (error <= in_runs["shocks/error_bound"]).all()
    domain_bound = in_runs["shocks/domain_bound"].values
    assert domain_bound == pytest.approx(whole["shocks/domain_bound"].values, rel=1e-3)
    for name in ("var", "es", "es_contribution", "worst_loss"):
        assert in_runs["risk"][name].values == pytest.approx(whole["risk"][name].values, rel=1e-5)
    es = in_runs["risk/es"].sel(book="(all)").item()
    assert in_runs["risk/es_contribution"][:, :, :-1].sum().item() == pytest.approx(es, rel=1e-12)
    assert in_runs["risk/trade_es_contribution"].sum().item() == pytest.approx(es, rel=1e-5)
