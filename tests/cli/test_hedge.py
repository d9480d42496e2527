import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from g2risk.cli.main import main
from tests.support import SCENARIOS, run

HEADER = "id,type,side,notional,rate,maturity,index,limit,lot,cost\n"
THREE = "".join(f"H{t},swap,payer,1e6,par,{t},PLAIN-1Y,,,\n" for t in ("2Y", "5Y", "15Y"))


@pytest.fixture
def job(tmp_path):
    return shutil.copytree(SCENARIOS / "paper-swaps", tmp_path / "job") / "job.toml"


def hedges(job, candidates, more=""):
    (job.parent / "candidates.csv").write_text(HEADER + candidates)
    job.write_text(job.read_text() + more)
    status = main(["hedge", str(job), "-o", str(job.parent / "hedges.csv")])
    return pd.read_csv(job.parent / "hedges.csv", dtype=str) if status == 0 else status


def test_three_swaps_cut_the_papers_worst_loss_and_run_accepts_them(job, capsys):
    before = run(job).load()
    both = pd.concat([pd.read_csv(job.parent / "book.csv", dtype=str), hedges(job, THREE)])
    printed = {
        line[:36].strip(): line.split()[-1].replace(",", "")
        for line in capsys.readouterr().out.splitlines()
        if line
    }
    both.to_csv(job.parent / "book.csv", index=False)
    after = run(job, overwrite=True)
    worst = [-cube["shocks/pnl"].sel(book="table5").min().item() for cube in (before, after)]
    assert worst[1] < 0.1 * worst[0]
    assert abs(after["sensitivities/sensitivity"].sel(book="table5", term=[1, 2])).max() < 1e-3
    assert float(printed["worst loss on the grid"]) == pytest.approx(worst[1], abs=0.5)
    assert worst[1] - 0.5 <= float(printed["proven bound on the loss in its box"]) < 1.1 * worst[1]
    assert float(printed["VaR 99%"]) == pytest.approx(
        after["risk/var"].sel(book="table5", level=0.99).item(), rel=1e-3
    )


def test_limits_lots_and_costs_are_respected(job):
    candidates = "A,swap,payer,1,par,2Y,PLAIN-1Y,,1e5,\nB,swap,payer,1,par,5Y,PLAIN-1Y,1e5,,\n"
    candidates += (
        "DEAR,swap,payer,1,par,6Y,PLAIN-1Y,,,50bp\nCHEAP,swap,receiver,1,par,6Y,PLAIN-1Y,,,1bp\n"
    )
    found = hedges(job, candidates).set_index("id")["notional"].astype(float)
    assert found["A"] % 1e5 == 0
    assert found.get("B", 0) <= 1e5
    assert set(found.index) - {"B"} == {"A", "CHEAP"}


def test_near_collinear_candidates_give_no_huge_notionals(job):
    twins = "A,swap,payer,1,par,10Y,PLAIN-1Y,,,\nB,swap,payer,1,par,121M,PLAIN-1Y,,,\n"
    assert hedges(job, twins, "tolerance = 0.5")["notional"].astype(float).sum() < 1e6


@pytest.mark.parametrize(
    ("candidates", "cause"),
    [
        (THREE.replace(",,,", ",1000,,"), "limits are too tight"),
        (THREE.replace(",,,", ",,1e8,"), "lots are too large"),
        ("A,swap,payer,1,par,30Y,PLAIN-1Y,,,\n", "do not span"),
        (
            "A,swap,payer,1,par,10Y,PLAIN-1Y,,,\nB,swap,payer,1,par,121M,PLAIN-1Y,,,\n",
            "nearly collinear",
        ),
    ],
)
def test_a_hedge_that_cannot_be_met_says_why(job, capsys, candidates, cause):
    assert hedges(job, candidates) == 2
    assert cause in capsys.readouterr().err


def test_pnl_off_the_grid_comes_from_the_cube_alone(job, capsys):
    run(job, cube := job.parent.parent / "cube")
    job.write_text(job.read_text().replace("{ from = -5, to = 5, step = 0.5 }", "[-4.37, 1.23]"))
    exact = run(job)["shocks/pnl"].values[0, 0, :, 0, 1]
    shutil.rmtree(job.parent)
    assert main(["query", str(cube), "--eps", "-4.37", "1.23", "--format", "json"]) == 0
    assert [row["pnl"] for row in json.loads(capsys.readouterr().out)] == pytest.approx(
        exact, abs=1e-5
    )
    assert (
        main(
            [
                "query",
                str(cube),
                "shocks/taylor",
                "--eps",
                "-4.37",
                "1.23",
                "--sel",
                "book=table5",
                "--format",
                "csv",
            ]
        )
        == 0
    )
    table = pd.read_csv(io.StringIO(capsys.readouterr().out))
    assert table["order"].tolist() == [1, 2, 6, 9, 12]
    assert np.all(abs(table["pnl"] - exact[1]) <= table["error_bound"])
    assert main(["query", str(cube), "--eps", "6", "0"]) == 2
