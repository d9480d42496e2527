import io
import json
import warnings

import pandas as pd
import pytest
import xarray as xr

import g2risk
from g2risk.cli.main import main
from tests.support import SCENARIOS, SHOCKS, cli, contents, run, simulation, write_job


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    trades = ["007,swap,a:b,N,payer,1e6,2%,,5Y,SOFR", "NA,zero,other,N,long,1e6,,,5Y,"]
    tables = SHOCKS + "per_trade = true\n" + simulation(more="per_trade = true")
    job = write_job(
        tmp_path_factory.mktemp("cube"), trades, tables, as_of="[2021-03-01, 2021-03-02]"
    )
    run(job)
    return str(job.parent / "cube.zarr")


@pytest.mark.parametrize("example", sorted(path.name for path in SCENARIOS.iterdir()))
def test_every_example_runs(tmp_path, capsys, example):
    job, out = str(tmp_path / "job.toml"), str(tmp_path / "cube")
    assert main(["init", str(tmp_path), "--example", example]) == 0
    assert main(["init", str(tmp_path), "--example", example]) == 2
    assert main(["check", job]) == 0
    assert main(["run", job, "-o", out, "--workers", "0"]) == 0
    assert main(["verify", out]) == 0
    assert main(["info", out]) == 0
    printed = capsys.readouterr()
    assert f"Cube: {out}" in printed.out
    assert "memory per worker" in printed.out
    assert "(100%)" in printed.err


def test_bad_input_exits_2_with_no_traceback_and_no_cube(tmp_path):
    done = cli("run", write_job(tmp_path, curve="flat = 3"), "-o", tmp_path / "cube")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("error: job.toml, curves.discount: 3.0 would be")
    assert not (tmp_path / "cube").exists()


@pytest.mark.parametrize("target", [".", "job.toml"])
def test_a_folder_with_anything_else_is_never_overwritten(tmp_path, target):
    job = write_job(tmp_path)
    before = contents(tmp_path)
    assert main(["run", str(job), "-o", str(tmp_path / target), "--overwrite"]) == 2
    assert contents(tmp_path) == before


def test_plain_xarray_reads_the_same_labelled_cube(cube):
    with warnings.catch_warnings(action="error"):
        plain = xr.open_datatree(cube, engine="zarr").load()
    assert plain.identical(g2risk.open_cube(cube).load())
    assert plain["valuation/npv"]["trade"].values.tolist() == ["007", "NA"]
    for node in plain.leaves:
        assert all({"long_name", "units"} <= set(v.attrs) for v in node.data_vars.values())


def test_query_formats(cube, capsys, tmp_path):
    expected = g2risk.open_cube(cube)["shocks/pnl"].sel(as_of="2021-03-02", book="a:b", eps1=[0, 2])
    query = [
        "query",
        cube,
        "shocks/pnl",
        "--sel",
        "as_of=2021-03-02",
        "--sel",
        "book=a:b",
        "--sel",
        "eps1=-1:",
    ]
    assert main([*query, "--format", "csv"]) == 0
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), converters={"pnl": float})
    assert table["pnl"].tolist() == expected.values.ravel().tolist()
    assert main([*query, "-o", str(tmp_path / "out.json")]) == 0
    assert json.loads((tmp_path / "out.json").read_text()) == table.to_dict("records")
    assert (
        main(
            ["query", cube, "sensitivities/sensitivity", "--sel", "order=1", "--sel", "horizon=1Y"]
        )
        == 0
    )
    assert len(capsys.readouterr().out.splitlines()) == 1 + 2 * 3 * 2


@pytest.mark.parametrize(
    ("args", "hint"),
    [
        (["shocks/pln"], "did you mean 'shocks/pnl'"),
        (["shocks/pnl", "--sel", "horizn=1Y"], "did you mean 'horizon'"),
        (["shocks/pnl", "--sel", "horizon=2Y"], "choose from 10D, 1Y"),
        (["shocks/pnl", "--sel", "eps1=0.25"], "choose from -3, 0, 2"),
    ],
)
def test_a_wrong_name_lists_the_right_ones(cube, capsys, args, hint):
    assert main(["query", cube, *args]) == 2
    assert hint in capsys.readouterr().err
