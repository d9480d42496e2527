"""Reductions, file formats, the report and the schema."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

import jsonschema
import numpy as np
import openpyxl
import pandas as pd
import pytest

import g2risk
from g2risk.cli.main import main
from g2risk.cli.schema import job_schema
from tests.support import SCENARIOS, SHOCKS, run, simulation, write_job

MARKUP = "</script><b>x</b>"
BROWSER = shutil.which("chromium")


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    trades = [f"=1+1,swap,{MARKUP},N,payer,1e6,2%,,5Y,SOFR", "007,zero,B,N,long,1e6,,,5Y,"]
    job = write_job(tmp_path_factory.mktemp("cube"), trades, f"{SHOCKS}{simulation()}[risk]\n")
    run(job)
    return str(job.parent / "cube.zarr")


@pytest.mark.parametrize(
    ("variable", "flags", "expected"),
    [
        ("valuation/npv", ["--sum", "trade"], np.sum),
        ("valuation/npv", ["--by", "netting_set"], np.sum),
        ("valuation/npv", ["--by", "book", "--mean", "as_of"], np.ravel),
        ("exposure/value", ["--mean", "path"], lambda a: a.mean(-1)),
        ("exposure/value", ["--quantile", "path=0.9"], lambda a: np.quantile(a, 0.9, -1)),
        ("shocks/pnl", ["--sum", "book"], lambda a: a[:, :, -1]),  # not twice the total
    ],
)
def test_reductions(cube, capsys, variable, flags, expected):
    assert main(["query", cube, variable, *flags, "--format", "json"]) == 0
    found = [row[variable.split("/")[1]] for row in json.loads(capsys.readouterr().out)]
    stored = g2risk.open_cube(cube)[variable].values
    np.testing.assert_allclose(found, np.ravel(expected(stored)), rtol=1e-12, atol=1e-8)


def test_a_sum_of_quantiles_comes_with_a_warning(cube, capsys):
    assert main(["query", cube, "risk/var", "--sum", "book", "--sel", "level=99%"]) == 0
    assert "var does not add up" in capsys.readouterr().err


def test_labels_work_with_xarrays_lookups(cube):
    npv = g2risk.open_cube(cube)["valuation/npv"]
    assert npv.idxmax("trade").item() == "007"


def test_an_id_is_text_in_every_format(cube, tmp_path):
    for ending in ("xlsx", "parquet", "csv"):
        assert main(["query", cube, "valuation/npv", "-o", str(tmp_path / f"a.{ending}")]) == 0
    frame = pd.read_parquet(tmp_path / "a.parquet")
    assert frame["trade"].tolist() == ["=1+1", "007"]
    assert frame["npv"].tolist() == g2risk.open_cube(cube)["valuation/npv"].values[0].tolist()
    cells = list(openpyxl.load_workbook(tmp_path / "a.xlsx").active.columns)[1]
    assert [(c.value, c.data_type) for c in cells[1:]] == [("=1+1", "s"), ("007", "s")]
    assert ",'=1+1," in (tmp_path / "a.csv").read_text()


def test_no_label_can_end_the_reports_script(cube, tmp_path):
    assert main(["report", cube, "-o", str(tmp_path / "a.html")]) == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    data = json.loads(re.search('id="data">(.*?)</script>', page)[1])
    assert MARKUP in data["details"]["npv"]["labels"][1]


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_report_draws_in_a_browser(cube, tmp_path):
    main(["report", cube, "-o", str(tmp_path / "a.html")])
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--enable-logging=stderr",
        "--dump-dom",
    ] + ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run(
        [
            BROWSER,
            *flags,
            f"--user-data-dir={tmp_path / 'profile'}",
            (tmp_path / "a.html").as_uri(),
        ],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert "Uncaught" not in done.stderr
    shown = done.stdout.partition("<body>")[2].partition("<script")[0]
    assert f">{g2risk.open_cube(cube)['valuation/npv'].values.sum():,.0f}</b>" in shown
    assert shown.count("js-plotly-plot") == shown.count("<h2") - 1 == 7
    assert "&lt;b&gt;x&lt;/b&gt;" in shown
    assert "<b>x</b>" not in shown


@pytest.mark.parametrize("job", sorted(SCENARIOS.glob("*/job.toml")), ids=lambda p: p.parent.name)
def test_the_schema_accepts_each_example_and_sees_a_misspelt_key(job):
    given = json.loads(json.dumps(tomllib.loads(job.read_text()), default=str))
    validator = jsonschema.Draft202012Validator(json.loads(job_schema()))
    validator.validate(given)
    assert not validator.is_valid(given | {"model": given["model"] | {"sigmaa": 0.01}})


def test_help_imports_no_heavy_library():
    script = "import sys, g2risk.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "xarray", "dask"}.intersection(loaded)
