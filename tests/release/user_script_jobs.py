"""What a user of g2risk 0.1.0 might write to run jobs and read cubes, with every command and flag.

Run it in an empty folder: `python user_script_jobs.py`. It prints each command that it gives, and
ends with an exception if a result is wrong. It must go on working as it stands, so never adapt it
to a change in g2risk. Commands go to `main` in this process, which spares each Python's start-up.
"""

import csv
import io
import json
import shlex
import shutil
import subprocess
import sys
import tomllib
import warnings
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_raises

import g2risk
from g2risk.cli.main import main

MARKET = """
as_of = [2025-03-11, 2025-03-13]

[curves.discount]
file = "zero_rates.csv"
quotes = "zero"
unit = "percent"
"""
RISK = """
[model]
kind = "g2++"
a = 0.5
sigma = 0.01
b = 0.05
eta = 0.008
rho = -0.7

[portfolio]
file = "book.csv"

[shocks]
horizons = ["10D"]
eps1 = [-2, 0, 2]
eps2 = [-1, 0, 1]
"""
CREDIT_AND_HEDGE = """
[simulation]
paths = 16
dates = ["1Y", "2Y"]

[credit.ACME]
file = "spreads.csv"
unit = "bp"
recovery = 0.4

[netting_sets.BANK]
counterparty = "ACME"

[hedge]
file = "candidates.csv"
"""
CALIBRATION = """
[model]
kind = "hull-white"
a = 0.0001

[calibration]
method = "local"

[calibration.swaptions]
file = "vols.csv"
vols = "normal"
unit = "bp"
index = "EURIBOR-6M"
"""
MARKET_WITH_GAP = MARKET.replace("2025-03-11,", "2025-03-11, 2025-03-12,")
HEADER = "id,type,book,netting_set,side,notional,rate,maturity,index\n"
FILES = {
    "job.toml": MARKET + RISK,
    "higher_vol.toml": MARKET + RISK.replace("sigma = 0.01", "sigma = 0.011"),
    "gap.toml": MARKET_WITH_GAP + RISK + CREDIT_AND_HEDGE,
    "fit.toml": MARKET + CALIBRATION,
    "fit_gap.toml": MARKET_WITH_GAP + CALIBRATION,
    "zero_rates.csv": "date,1Y,10Y\n2025-03-11,3,3\n2025-03-13,3.1,3.1\n",
    "book.csv": HEADER
    + "swap,swap,flow,BANK,payer,1000000,2.5%,5Y,EURIBOR-6M\n"
    + "par,swap,flow,BANK,receiver,500000,par,2Y,EURIBOR-6M\n"
    + "zero,zero,treasury,BANK,long,100000,,2026-03-13,\n",
    "candidates.csv": HEADER
    + "H2Y,swap,,,payer,1000000,par,2Y,EURIBOR-6M\n"
    + "H5Y,swap,,,payer,1000000,par,5Y,EURIBOR-6M\n",
    "new.csv": HEADER + "more,zero,treasury,BANK,long,100000,,2030-03-13,\n",
    "spreads.csv": "maturity,ACME\n5Y,100\n",
    "vols.csv": "expiry,2Y,5Y\n1Y,80,80\n",
    # It does not say where the scheduler listens, so it is refused before anything starts.
    "cluster.toml": 'kind = "slurm"\njobs = 1\n[options]\ncores = 1\nmemory = "1GB"\n',
}
ZERO_NPV = 100_000 * np.exp(-0.031)  # on the last as-of date, a year before it pays


def command(line, status=0):
    """Give `g2risk LINE`. Returns its stdout, or its stderr if it fails and prints no result."""
    print(f"$ g2risk {line}")
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        try:
            actual = main(shlex.split(line))
        except SystemExit as stop:
            actual = stop.code
    assert actual == status, (line, actual, stdout.getvalue(), stderr.getvalue())
    return stdout.getvalue() or stderr.getvalue()


def query(line):
    return pd.read_csv(io.StringIO(command(f"query {line} --format csv")))


def run_from_python():
    """Makes cube.zarr and gap.zarr, and returns the first."""
    cube = g2risk.run("job.toml", "cube.zarr", workers=0)
    assert isinstance(cube, xr.DataTree)
    assert cube.attrs["status"] == "complete"
    assert cube.attrs["versions"]["g2risk"] == g2risk.__version__
    assert_allclose(cube["valuation/npv"].sel(as_of="2025-03-13", trade="zero"), ZERO_NPV)
    assert_allclose(cube["valuation/npv"].sel(trade="par"), 0, atol=1e-6)
    assert g2risk.open_cube(Path("cube.zarr")).identical(cube)

    try:
        g2risk.load_job("gap.toml")
    except g2risk.InputError as error:
        assert any("2025-03-12" in problem for problem in error.problems)
    else:
        raise AssertionError("a date with no curve was accepted")
    job = g2risk.load_job(path=Path("gap.toml"), skip_bad_dates=True)
    with warnings.catch_warnings(record=True, action="always") as cautions:
        with_gap = g2risk.run(job=job, out=Path("gap.zarr"), client=None, workers=0)
    assert g2risk.RiskWarning in [caution.category for caution in cautions]
    assert list(with_gap.attrs["skipped_dates"]) == ["2025-03-12"]
    assert_allclose(with_gap["shocks/pnl"], cube["shocks/pnl"])

    shutil.copytree("cube.zarr", "higher_vol.zarr")
    with assert_raises(g2risk.InputError):
        g2risk.run("higher_vol.toml", "higher_vol.zarr", workers=0)
    replaced = g2risk.run("higher_vol.toml", "higher_vol.zarr", workers=0, overwrite=True)
    assert_allclose(replaced["model/sigma"], 0.011)
    return cube.load()


def start_a_project():
    version = subprocess.check_output([sys.executable, "-m", "g2risk", "--version"], text=True)
    assert version == command("--version") == f"g2risk {g2risk.__version__}\n"
    assert command("-h") == command("--help")
    assert "as_of" in json.loads(command("schema"))["properties"]

    command("init demo")
    assert Path("demo/job.schema.json").is_file()
    assert tomllib.loads(Path("demo/job.toml").read_text())["model"]["kind"] == "g2++"
    command("init paper --example paper-swaps")
    assert "2017-04-03" in command("check paper/job.toml")
    assert "2025-03-12" in command("check gap.toml", status=2)
    command("check gap.toml --skip-bad-dates")


def run_and_inspect():
    command("run job.toml -o again.zarr --workers 0")
    assert "agree" in command("diff cube.zarr again.zarr")
    command("run higher_vol.toml --output again.zarr --workers 0", status=2)
    command("run higher_vol.toml --output again.zarr --workers 0 --overwrite")
    assert "(0 chunks computed" in command("run gap.toml -o gap.zarr --workers 0 --skip-bad-dates")

    both = "diff cube.zarr again.zarr"
    assert command(f"{both} --only shocks/pnl --top 2", status=1).count("shocks/pnl") == 2
    command(f"{both} --only valuation --only market/discount_factor --atol 1e-6")
    command(f"{both} --only model --tolerance 0.0011")
    command(f"{both} --only model --tolerance 0.0009", status=1)
    command(f"{both} --only model --rtol 0.11")
    command(f"{both} --only model --rtol 0.09", status=1)

    assert "shocks/pnl" in command("info cube.zarr")
    assert "intact" in command("verify cube.zarr")
    command("report cube.zarr -o short.html")
    command("report cube.zarr --output long.html")
    assert "treasury" in Path("short.html").read_text("utf-8")
    assert Path("short.html").read_bytes() == Path("long.html").read_bytes()


def query_a_cube(cube):
    npv = cube["valuation/npv"]
    assert "treasury" in command("query cube.zarr valuation/npv --format table")
    zero = "query cube.zarr valuation/npv --sel as_of=2025-03-13 --sel trade=zero"
    assert_allclose(json.loads(command(f"{zero} --format json"))[0]["npv"], ZERO_NPV)
    command(f"{zero} -o zero.xlsx")
    assert_allclose(pd.read_excel("zero.xlsx")["npv"], ZERO_NPV)
    if find_spec("pyarrow"):
        command(f"{zero} --format parquet --output zero.data")
        assert_allclose(pd.read_parquet("zero.data")["npv"], ZERO_NPV)
    else:
        assert "[parquet]" in command(f"{zero} --format parquet --output zero.data", status=2)

    assert_allclose(query("cube.zarr valuation/npv --sum trade")["npv"], npv.sum("trade"))
    assert_allclose(query("cube.zarr valuation/npv --mean as_of")["npv"], npv.mean("as_of"))
    books = query("cube.zarr valuation/npv --by book --sel as_of=2025-03-13")
    assert_allclose(books.set_index("book")["npv"]["treasury"], ZERO_NPV)

    pnl = cube["shocks/pnl"].sel(as_of="2025-03-13", horizon="10D", book="(all)")
    whole = "--sel as_of=2025-03-13 --sel 'book=(all)'"
    corner = query(f"cube.zarr shocks/pnl {whole} --sel eps1=0:2 --sel eps2=-1,1")
    assert_allclose(corner["pnl"], pnl.sel(eps1=[0, 2], eps2=[-1, 1]).values.ravel())
    medians = query(f"cube.zarr shocks/pnl {whole} --quantile eps1=0.5")
    assert_allclose(medians["pnl"], pnl.median("eps1"))
    (taylor,) = json.loads(command(f"query cube.zarr --eps 2 -1 {whole} --format json"))
    assert abs(taylor["pnl"] - pnl.sel(eps1=2, eps2=-1)) <= taylor["error_bound"] < 1


def read_a_damaged_cube(cube):
    shutil.copytree("cube.zarr", "damaged.zarr")
    for path in list(Path("damaged.zarr/valuation/npv").rglob("*")):
        if path.is_file() and path.name != "zarr.json":
            path.unlink()
    assert "valuation/npv/c" in command("verify damaged.zarr", status=1)
    with assert_raises(g2risk.CubeError):
        g2risk.open_cube("damaged.zarr")["valuation/npv"].load()
    lenient = g2risk.open_cube(path="damaged.zarr", allow_incomplete=True)
    assert lenient["valuation/npv"].isnull().all()
    assert lenient["shocks/pnl"].equals(cube["shocks/pnl"])
    command("query damaged.zarr valuation/npv", status=1)
    assert query("damaged.zarr valuation/npv --allow-incomplete")["npv"].isna().sum() == 6


def check_fit(text):
    """With no mean reversion, sigma is about a normal swaption volatility over 1 + the rate."""
    model = tomllib.loads(text)["model"]
    assert model["kind"] == "hull-white"
    assert_allclose(model["sigma"], 0.008 / 1.031, rtol=0.01)


def calibrate_and_hedge():
    check_fit(command("calibrate fit_gap.toml --skip-bad-dates --workers 0"))

    assert "before" in command("hedge gap.toml --skip-bad-dates -o hedges.csv")
    command("hedge gap.toml --skip-bad-dates --output same.csv")
    assert Path("hedges.csv").read_text() == Path("same.csv").read_text()
    hedges = {row["id"]: row for row in csv.DictReader(Path("hedges.csv").read_text().splitlines())}
    assert hedges["H5Y"]["side"] == "receiver"
    assert_allclose(float(hedges["H5Y"]["notional"]), 1e6, rtol=0.05)


def add_a_trade():
    line = "incremental gap.toml gap.zarr new.csv --skip-bad-dates"
    (row,) = json.loads(command(f"{line} --format json"))
    stored = xr.open_dataset("gap.zarr", engine="zarr", group="xva")
    assert_allclose(row["cva"], stored["cva"].sel(as_of="2025-03-13", netting_set="BANK"))
    assert row["incremental_cva"] > 0
    command(f"{line} -o added.csv")
    assert_allclose(pd.read_csv("added.csv")["incremental_cva"], row["incremental_cva"])
    command(f"{line} --output added.json")
    assert json.loads(Path("added.json").read_text()) == [row]


def use_a_cluster(cube):
    """The cluster is threads of this process, and listens on loopback alone."""
    with (
        LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "scheduler_file": "scheduler.json"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        with assert_raises(g2risk.RunError):
            g2risk.run("job.toml", "client.zarr", client=client, timeout=0.1)
        with assert_raises(g2risk.CubeError):
            g2risk.open_cube("client.zarr")

        cluster.scale(1)
        remote = g2risk.run("job.toml", "client.zarr", client, timeout=60)
        assert remote["shocks/pnl"].identical(cube["shocks/pnl"])

        address = cluster.scheduler_address
        command(f"run job.toml -o damaged.zarr --scheduler {address} --timeout 60")
        command("verify damaged.zarr")
        command("run job.toml -o client.zarr --scheduler-file scheduler.json")
        check_fit(command(f"calibrate fit.toml --scheduler {address}"))


def meet_cluster_errors():
    for start in ("run job.toml -o cube.zarr", "calibrate fit.toml"):
        assert "absent.json" in command(f"{start} --scheduler-file absent.json --timeout 0.1", 1)
        assert "listen" in command(f"{start} --cluster cluster.toml", status=2)
        if find_spec("bokeh"):
            command(f"{start} --workers 0 --dashboard")
        else:
            assert "bokeh" in command(f"{start} --workers 0 --dashboard", status=2)


if __name__ == "__main__":
    for name, text in FILES.items():
        with open(name, "x") as file:
            file.write(text)
    first_cube = run_from_python()
    start_a_project()
    run_and_inspect()
    query_a_cube(first_cube)
    read_a_damaged_cube(first_cube)
    calibrate_and_hedge()
    add_a_trade()
    use_a_cluster(first_cube)
    meet_cluster_errors()
