"""The tutorial's own blocks run, in order, and give the figures that its text quotes."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import g2risk

TEXT = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text("utf-8")
BLOCKS = re.findall(r"^```(\w*)\n(.*?)^```$", TEXT, re.MULTILINE | re.DOTALL)
INTERPRETERS = {"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}


@dataclass(frozen=True)
class Tutorial:
    folder: Path
    outputs: dict[str, str]

    def printed(self, words: str) -> str:
        """The output of the one block that holds these words."""
        (output,) = (output for code, output in self.outputs.items() if words in code)
        return output

    def table(self, words: str) -> pd.DataFrame:
        header, *rows = (line.split() for line in self.printed(words).splitlines())
        return pd.DataFrame(rows, columns=header)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    outputs = {}
    for language, code in BLOCKS:
        done = subprocess.run(
            [*INTERPRETERS[language], code],
            cwd=folder,
            env={**os.environ, "PATH": path},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, f"{code}\n{done.stderr}"
        assert "warning" not in done.stderr.lower(), f"{code}\n{done.stderr}"
        outputs[code] = done.stdout
    return Tutorial(folder, outputs)


@pytest.fixture(scope="module")
def cube(tutorial):
    return g2risk.open_cube(tutorial.folder / "demo.zarr").isel(as_of=0)


def test_the_job_is_checked(tutorial):
    plan = tutorial.printed("g2risk check")
    assert "is valid" in plan
    assert "300 trades" in plan


def test_the_quoted_amounts_are_in_the_cube_and_the_summaries(tutorial, cube):
    npv, var, dv01 = re.findall(r"EUR\s(-?[\d,]*\d)", TEXT)
    assert npv == f"{cube['valuation/npv'].values.sum():,.0f}"
    assert var == f"{cube['risk/var'].sel(horizon='10D', book='(all)', level=0.99).item():,.0f}"
    assert dv01 == f"{cube['risk/parallel_dv01'].sel(book='(all)').item():,.0f}"

    first, second = tutorial.printed("demo.zarr --workers"), tutorial.printed("--overwrite")
    assert npv in first
    assert "VaR" not in first
    assert {npv, var, dv01} <= set(second.split())


def test_the_shock_gives_each_books_pnl_and_twists_the_curve(tutorial, cube):
    shown = tutorial.table("shocks/pnl")
    stored = cube["shocks/pnl"].sel(horizon="10D", eps1=2, eps2=0).to_series()
    assert list(shown["book"]) == list(stored.index)
    assert list(shown["pnl"]) == [f"{pnl:,.0f}" for pnl in stored]

    rates = cube["shocks/zero_rate"].sel(horizon="10D", eps2=0)
    move = (rates.sel(eps1=2) - rates.sel(eps1=0)).to_series()
    assert move["1M"] > 0 > move["10Y"]


def test_the_range_holds_nine_tenths_of_the_paths(tutorial, cube):
    low, high = tutorial.table("--quantile")["value"].str.replace(",", "").astype(float)
    values = cube["exposure/value"].sel(netting_set="BANK-A").swap_dims(step="date")
    values = values.sel(date="2015-08-20").values
    assert ((low < values) & (values < high)).mean() == pytest.approx(0.9, abs=0.002)


def test_the_workbook_holds_every_pfe_profile(tutorial, cube):
    sheet = pd.read_excel(tutorial.folder / "pfe.xlsx").set_index(["netting_set", "step"])
    stored = cube["exposure/pfe"].sel(quantile=0.99).to_series()
    assert sheet["pfe"].to_dict() == pytest.approx(stored.to_dict())


def test_python_reads_the_edited_jobs_cube(tutorial):
    printed = tutorial.printed("open_cube")
    (tenor,) = re.findall(r"The largest key rate is at (\w+)\.", TEXT)
    assert f"Largest key rate: {tenor}\n" in printed
    assert "parallel +100bp" in printed


def test_the_report_shows_the_books_and_netting_sets(tutorial):
    page = (tutorial.folder / "demo.html").read_text("utf-8")
    for words in ("<html", "long-end", "BANK-A"):
        assert words in page
