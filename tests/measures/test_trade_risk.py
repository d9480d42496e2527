"""DV01s and historical contributions by trade, against bumped jobs and plain sums."""

from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_allclose

import g2risk
from g2risk.batch.keys import Kind
from g2risk.batch.plan import make_plan
from g2risk.batch.stages import option_shares, trade_risk
from g2risk.batch.trade_batches import Schedules
from g2risk.cube.folder import Folder
from g2risk.measures import historical_var
from g2risk.numerics.tails import sample_tail_weights, sample_tails
from tests.credit_jobs import CDS, credit
from tests.measures.test_curve_risk import CONVERGED, TENORS
from tests.measures.test_history_and_backtest import DATES, HISTORY, RATES
from tests.models.cases import CASES, EUROPEAN
from tests.option_books import EVERY_KIND, job_of
from tests.support import (
    HEADER,
    contents,
    fixings_file,
    lose,
    model_table,
    problems_of,
    run,
    write_job,
)

FIGURES = ("historical_var", "historical_es", "scaled_var", "scaled_es")
BY_TRADE = """[shocks]
horizons = ["1D", "7D"]
eps1 = [0]
eps2 = [0]
[risk]
per_trade = true
levels = [0.85, 0.95]
[risk.historical]
window = "30B"
"""
AS_OF = 40  # the position of 2021-03-01 among DATES
# Zero rates (dates, curves, tenors) of the discount curve and of EURIBOR-6M
ZERO_RATES = np.random.default_rng(8).normal(0, 5e-4, (44, 2, 4)).cumsum(axis=0)
ZERO_RATES += np.array([[0.02], [0.024]])
CREDIT = {
    "cds": {"type": "cds", "side": "buyer", "rate": "1%", "maturity": "4Y", "issuer": "X"},
    "risky": {"type": "bond", "rate": "3%", "maturity": "6Y", "issuer": "X"},
}
MIXED = {name: EVERY_KIND[name] for name in ("cap", "receiver", "bermudan", "steps", "swap")}
MIXED["matured"] = {"type": "zero", "maturity": "2021-03-02"}


def two_curve_job(folder, trades, tables, rates=ZERO_RATES, as_of="2021-03-01", **options):
    """In two books. Each curve is linear in the zero rate between the key rates."""
    files = {
        "fixings.csv": fixings_file(
            dict.fromkeys(np.arange("2020-11", "2021-03-05", dtype="M8[D]"), 0.021)
        )
    }
    for curve, name in enumerate(("d.csv", "p.csv")):
        rows = (
            ",".join(map(str, [date, *row]))
            for date, row in zip(DATES, rates[:, curve], strict=False)
        )
        files[name] = "\n".join([",".join(["date", *TENORS]), *rows])
    how = 'quotes = "zero"\ninterpolation = "linear-zero"\n'
    market = f'[curves.EURIBOR-6M]\nfile = "p.csv"\n{how}[market]\ntenors = {TENORS}\n'
    for index in ("ESTR", "EURIBOR-6M"):
        market += f'[fixings.{index}]\nfile = "fixings.csv"\n'
    in_books = {
        name: trade | {"book": "AB"[number % 2]}
        for number, (name, trade) in enumerate(trades.items())
    }
    curve = f'file = "d.csv"\n{how}'
    return job_of(
        folder, in_books, market + tables, False, files | CDS, curve=curve, as_of=as_of, **options
    )


def assert_adds_up(cube):
    risk = cube["risk"]
    by_book = risk["trade_dv01"].groupby(cube["valuation/npv"]["book"]).sum()
    assert_close(by_book, risk["dv01"].sel(book=by_book["book"]))
    for figure in FIGURES:
        total = risk[f"trade_{figure}_contribution"].sum("trade")
        assert_close(total, risk[figure].sel(book="(all)"))


def assert_close(actual, expected, share=1e-11):
    largest = np.abs(np.asarray(expected)).max()
    assert largest > 0
    assert_allclose(actual, expected, rtol=0, atol=share * largest)


def slow_contributions(losses, level):
    """To the VaR and to the ES, from losses (moves, trades)."""
    worst_first = sorted(losses, key=sum, reverse=True)
    left = size = round((1 - level) * len(losses), 9)
    es = 0
    for var in worst_first:
        es = es + min(left, 1) * var / size
        left -= 1
        if left <= 0:
            return var, es
    raise AssertionError("the tail is longer than the sample")


def test_the_weights_are_those_of_the_tails_even_among_ties():
    pnl = np.random.default_rng(1).integers(-9, 9, 100).astype(float)
    levels = (0.5, 0.875, 0.99, 0.999)
    worst, in_var, in_es = sample_tail_weights(pnl, levels)
    var, es = sample_tails(pnl[None], levels)
    assert len(worst) == 50
    assert (-pnl[worst] @ in_var).tolist() == var[0].tolist()
    assert_allclose(-pnl[worst] @ in_es, es[0], rtol=1e-14)


def test_zeros_against_a_plain_sum(tmp_path, monkeypatch):
    monkeypatch.setattr(historical_var, "_MOVES_AT_ONCE", 3)
    notionals, days = np.array([5e6, -2e6, 1e5]), np.array([700, 3650, 9000])
    trades = [
        "A,zero,a,,long,5e6,,,700D,",
        "B,zero,a,,short,2e6,,,3650D,",
        "C,zero,c,,long,1e5,,,9000D,",
    ]
    curve = 'file = "h.csv"\nquotes = "zero"'
    job = write_job(
        tmp_path, trades, BY_TRADE, as_of=DATES[60], curve=curve, files={"h.csv": HISTORY}
    )
    risk = run(job)["risk"].to_dataset().isel(as_of=0)

    years = days / 365
    values = notionals * np.exp(-RATES[60] * years)
    assert_close(risk["trade_dv01"].sum(["curve", "tenor"]), -1e-4 * years * values)
    window = RATES[30:61]
    histories = {"historical": window, "scaled": historical_var.volatility_scaled(window, 0.94)}
    for method, rates in histories.items():
        for horizon, lag in (("1D", 1), ("7D", 5)):
            losses = -values * np.expm1(-np.outer(rates[lag:] - rates[:-lag], years))
            for level in (0.85, 0.95):
                var, es = slow_contributions(losses, level)
                found = risk.sel(horizon=horizon, level=level)
                assert_close(found[f"trade_{method}_var_contribution"], var, 1e-9)
                assert_close(found[f"trade_{method}_es_contribution"], es, 1e-9)


def test_dv01_needs_no_shocks(tmp_path):
    trades = ["Z,zero,,,long,1e6,,,1826D,"]
    risk = run(write_job(tmp_path, trades, "[risk]\nper_trade = true"))["risk"]
    assert [name for name in risk.data_vars if "trade" in name] == ["trade_dv01"]
    at_5y = risk["trade_dv01"].sel(tenor="5Y").item()
    assert at_5y == pytest.approx(-100 * 1826 / 365 * np.exp(-0.03 * 1826 / 365), rel=1e-12)

    job = write_job(tmp_path, trades, "[risk]\nper_trade = true\ndv01 = false")
    assert "per_trade: there is nothing to give by trade" in problems_of(job)


@pytest.mark.slow
def test_options_against_jobs_on_moved_curves(tmp_path):
    def npv(move):
        job = two_curve_job(tmp_path, MIXED, CONVERGED, ZERO_RATES + move)
        return run(job, overwrite=True)["valuation/npv"].values[0]

    cube = run(two_curve_job(tmp_path, MIXED, CONVERGED + BY_TRADE)).load()
    risk = cube["risk"].to_dataset().isel(as_of=0)
    assert_adds_up(cube)
    for curve, tenor in np.ndindex(2, 4):
        bump = np.zeros((2, 4))
        bump[curve, tenor] = 1e-6
        expected = 50 * (npv(bump) - npv(-bump))
        assert risk["trade_dv01"].values[curve, tenor] == pytest.approx(expected, abs=1e-10)

    today = cube["valuation/npv"].values[0]
    moves = np.diff(ZERO_RATES[AS_OF - 30 : AS_OF + 1], axis=0)
    losses = np.array([today - npv(move) for move in moves])
    for level in (0.85, 0.95):
        var, es = slow_contributions(losses, level)
        found = risk.sel(horizon="1D", level=level)
        assert found["trade_historical_var_contribution"].values == pytest.approx(var, abs=1e-9)
        assert found["trade_historical_es_contribution"].values == pytest.approx(es, abs=1e-9)


@pytest.mark.slow
def test_credit_flows_are_as_in_books_of_their_own(tmp_path):
    tables = credit() + BY_TRADE
    together = run(two_curve_job(tmp_path / "both", CREDIT, tables))
    assert_adds_up(together)
    for name, trade in CREDIT.items():
        alone = run(two_curve_job(tmp_path / name, {name: trade}, tables))
        assert_close(together["risk/trade_dv01"].sel(trade=name), alone["risk/dv01"][..., -1])


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_they_add_up_under_every_model(tmp_path, case):
    kind, given = CASES[case]
    trades = {name: EUROPEAN[name] for name in ("floor", "payer", "coupon-put")}
    trades |= {"swap": EVERY_KIND["swap"], "cds": CREDIT["cds"]}
    tables = credit() + BY_TRADE.replace('"1D", "7D"', '"1D"')
    assert_adds_up(run(two_curve_job(tmp_path, trades, tables, model=model_table(kind, **given))))


@pytest.mark.slow
def test_batches_shares_workers_and_repairs_change_nothing(tmp_path, monkeypatch):
    dates = "{ from = 2021-03-01, to = 2021-03-03 }"
    job = two_curve_job(tmp_path, EVERY_KIND | MIXED | CREDIT, credit() + BY_TRADE, as_of=dates)
    whole = run(job, tmp_path / "whole.zarr")
    assert_adds_up(whole)

    sound = contents(tmp_path / "whole.zarr")
    run(job, tmp_path / "on_dask.zarr", workers=2)
    assert contents(tmp_path / "on_dask.zarr") == sound
    lose(tmp_path / "whole.zarr", "risk/trade_dv01", 1)
    lose(tmp_path / "whole.zarr", "risk/trade_scaled_es_contribution", 2)
    run(job, tmp_path / "whole.zarr")
    assert contents(tmp_path / "whole.zarr") == sound

    monkeypatch.setattr("g2risk.batch.stages.risk._ROWS_PER_CHUNK", 2)
    monkeypatch.setattr("g2risk.batch.trade_batches.TRADES_PER_BATCH", 8)
    monkeypatch.setattr(trade_risk, "_MOST_TRADES_PER_CHUNK", 4)
    monkeypatch.setattr(option_shares, "_SHARE_SECONDS", 0.002)
    assert task_counts(job, tmp_path)[Kind.OPTION_SHARE, "DV01 by trade"] > 2
    in_pieces = run(job, tmp_path / "in_pieces.zarr")
    assert_adds_up(in_pieces)
    for name in ("trade_dv01", *(f"trade_{figure}_contribution" for figure in FIGURES)):
        assert_close(in_pieces["risk"][name], whole["risk"][name])


def task_counts(job_file, scratch):
    """Of the first date's writers and of their shares, by kind and by what a share is of."""
    job = g2risk.load_job(job_file)
    writers = list(make_plan(job).tasks(int(job.dates[0]), Schedules(Folder.at(scratch))))
    keys = {task.key for task in writers}
    keys |= {arg.key for task in writers for arg in task.args if isinstance(arg, type(task))}
    return Counter((key.kind, dict(key.qualifiers).get("what")) for key in keys)


@pytest.mark.slow
def test_many_trades_make_few_tasks_and_bermudans_are_shared_out(tmp_path):
    trades = [f"B{n},payer_swaption,,,long,1,2%,1Y,9Y,EURIBOR-6M,bermudan" for n in range(500)]
    trades += [f"T{n},bond,,,long,1,2%,,9Y,," for n in range(99_500)]
    job = write_job(tmp_path, trades, "[risk]\nper_trade = true", header=HEADER + ",exercise")
    counts = task_counts(job, tmp_path)
    assert counts[Kind.TRADE_DV01, None] == 25
    assert counts[Kind.OPTION_SHARE, "DV01 by trade"] == 2
