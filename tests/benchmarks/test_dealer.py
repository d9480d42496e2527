"""The dealer's book is the one that docs/performance.md describes, and its jobs are valid."""

import hashlib

import numpy as np
import pytest

import g2risk
from benchmarks import bank_history, dealer, dealer_currencies
from benchmarks.session import warm_up_book, write_night
from benchmarks.timing import time_run


def test_the_book_has_its_stated_shape():
    book = dealer.book(0.1)
    assert (len(book), book["book"].nunique()) == (5000, 10)
    assert book["netting_set"].max() == "CP0199"

    counts = {
        "swap": (book["type"] == "swap").sum(),
        "fra": (book["type"] == "fra").sum(),
        "cap": book["type"].isin(["cap", "floor"]).sum(),
        "swaption": (book["type"].str.endswith("swaption") & (book["exercise"] == "")).sum(),
        "bermudan": (book["exercise"] == "bermudan").sum(),
    }
    for kind, expected in {"swap": 4400, "fra": 100, "cap": 250, "swaption": 200}.items():
        assert counts[kind] == pytest.approx(expected, abs=3 * expected**0.5)
    assert sum(counts.values()) == 5000

    largest_sets = book["netting_set"].value_counts().sort_index().to_numpy()[:3]
    zipf = 5000 / np.arange(1, 4) / (1 / np.arange(1, 201)).sum()
    assert largest_sets == pytest.approx(zipf, rel=0.15)


def test_the_book_stays_the_same_so_that_times_can_be_compared(tmp_path):
    write_night(tmp_path, dealer.book(0.1))
    digest = hashlib.sha256((tmp_path / "book.csv").read_text().encode()).hexdigest()
    assert digest == "c30a282cb4e04fbed3ffc286a26e1e4d53574bae9396d93d9f5a9db5d5f02b45"


def test_the_made_up_history_ends_on_the_nights_curve(tmp_path):
    times = np.linspace(0.1, 40, 50)
    discounts = []
    for write_job in (write_night, bank_history.write_job):
        job = g2risk.load_job(write_job(tmp_path, warm_up_book()))
        curve = job.market.on(int(job.dates[0])).base.discount
        discounts.append(curve.log_discount(times))
    assert discounts[1] == pytest.approx(discounts[0], abs=1e-14)


@pytest.mark.slow
def test_a_recording_has_a_runs_tasks_in_order(tmp_path):
    swaps = warm_up_book().query("type == 'swap'")
    timing = time_run(dealer.write_job(tmp_path, swaps, ""), repeats=1, records=True)
    tasks = timing.recording.tasks
    assert 0 < max(task.seconds for task in tasks) <= timing.recording.span < timing.seconds
    (valuation,) = (task for task in tasks if task.kind == "valuation")
    assert "environment" in {tasks[position].kind for position in valuation.waits_for}
    assert all(max(task.waits_for, default=-1) < position for position, task in enumerate(tasks))


def test_the_book_in_five_currencies_has_its_stated_shape():
    trades, legs = dealer_currencies.spread_over_currencies(dealer.book(0.02))
    is_fx = trades["type"].str.startswith("fx_") | (trades["type"] == "legs")
    assert is_fx.sum() == len(trades) / 10
    assert (
        trades["currency"].value_counts(normalize=True).between(0.15, 0.25).tolist() == [True] * 5
    )
    assert 0.3 < legs["reset"].isin(dealer_currencies.INDICES).sum() / legs["id"].nunique() < 0.7
