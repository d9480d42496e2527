"""A date and values that are given beside the job file."""

import datetime as dt
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import g2risk
from g2risk.job.load import read_job
from g2risk.readers.overrides import normalised, read_assignments
from tests.support import day, model_table, problems_of, simulation, write_job

SWAP = "S,swap,,A.B,payer,1e6,2%,,5Y,PLAIN"
RANGE = "{ from = 2020-01-01, to = 2020-01-31 }"


def with_set(job, *texts):
    return g2risk.load_job(job, overrides=read_assignments(texts))


@pytest.mark.parametrize(
    "as_of",
    [
        "2021-03-02",
        dt.date(2021, 3, 2),
        dt.datetime(2021, 3, 2, 18, 30),
        np.datetime64("2021-03-02"),
        np.datetime64("2021-03-02T00:00:00.000000000"),
        pd.Timestamp("2021-03-02 23:00", tz="America/New_York"),
    ],
)
def test_as_of_takes_the_place_of_the_jobs_dates(tmp_path, as_of):
    job = g2risk.load_job(write_job(tmp_path, as_of=RANGE), as_of=as_of)
    assert job.dates.tolist() == [day("2021-03-02")]
    assert job.as_of_is_given


@pytest.mark.parametrize(
    "as_of", ["02/03/2021", "2021-02-30", "", 20210302, np.datetime64("2021-03"), pd.NaT]
)
def test_an_as_of_that_is_no_day(tmp_path, as_of):
    with pytest.raises(g2risk.InputError, match="should be a day such as 2025-03-31"):
        g2risk.load_job(write_job(tmp_path), as_of=as_of)


def test_with_as_of_the_job_needs_no_dates_and_no_second_one_for_its_backtest(tmp_path):
    job = write_job(tmp_path, [SWAP], '[shocks]\nhorizons = ["1D"]\n[risk]\nbacktest = true')
    assert "the backtest is empty" in " ".join(g2risk.load_job(job).warnings)
    job.write_text(job.read_text().replace("as_of = 2021-03-01", ""))
    assert problems_of(job) == "job.toml, as_of: this key is required"
    assert g2risk.load_job(job, as_of="2021-03-01").warnings == ()


def test_overrides_count_as_if_the_file_had_them(tmp_path):
    tables = '[shocks]\nhorizons = ["1D"]\n[netting_sets."A.B"]\nthreshold = inf\n[explain]\n'
    written = write_job(
        tmp_path / "a", [SWAP], simulation(2000) + tables, model=model_table(rho=0.25)
    )
    plain = write_job(tmp_path / "b", ["not a trade"], simulation(64))
    (tmp_path / "b" / "2024").write_bytes((tmp_path / "a" / "book.csv").read_bytes())
    job = with_set(
        plain,
        "simulation.paths=10",
        "simulation.paths = 2_000",
        'shocks.horizons=["1D"]',
        "netting_sets.'A.B'.threshold=inf",
        "model.rho=0.25",
        "explain={}",
        "portfolio.file=2024",
    )
    assert job.settings == g2risk.load_job(written).settings
    assert job.source.overrides == (
        "simulation.paths=2000",
        'shocks.horizons=["1D"]',
        'netting_sets."A.B".threshold=inf',
        "model.rho=0.25",
        "explain={}",
        'portfolio.file="2024"',
    )
    again = read_job(replace(job.source, folder=None))
    assert (again.settings, again.input_hashes) == (job.settings, job.input_hashes)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("hedge.book=007", "007"),
        ("hedge.book=1e5", "1e5"),
        ("hedge.book=true", "true"),
        ("hedge.book=2021-03-01", "2021-03-01"),
        ('hedge.book="a b"', "a b"),
        ("hedge.book=a=b", "a=b"),
        ("curves.discount.file=1.10", "1.10"),
        ("netting_sets.O'Neil & Co.counterparty=2024", "2024"),
        ('netting_sets."a=b".threshold=1e5', 1e5),
        (r"portfolio.file=C:\new\{date}.csv", r"C:\new\{date}.csv"),
        ("simulation.paths=2\nseed=1", "2\nseed=1"),
        ("simulation.antithetic=false", False),
        ("as_of.to=2021-03-01", dt.date(2021, 3, 1)),
    ],
)
def test_what_a_typed_value_means(text, value):
    values = read_assignments([text])
    assert list(values.values()) == [value]
    assert list(read_assignments(normalised(values)).values()) == [value]


def test_values_from_python(tmp_path):
    overrides = {
        "as_of": np.array(["2021-03-02", "2021-03-03"], "M8[ns]"),
        "portfolio.file": Path("book.csv"),
        "simulation": {"paths": np.int64(8), "dates": ("1Y", pd.Timestamp("2024-01-02"))},
        "model.rho": np.float64(0.1),
    }
    job = g2risk.load_job(write_job(tmp_path, [SWAP]), overrides=overrides)
    assert job.dates.tolist() == [day("2021-03-02"), day("2021-03-03")]
    assert job.settings["simulation.dates"] == ["1Y", "2024-01-02"]
    assert (job.simulation.paths, job.settings["model.rho"]) == (8, 0.1)
    with pytest.raises(g2risk.InputError, match=r"overrides, risk: should be .* not None"):
        g2risk.load_job(tmp_path / "job.toml", overrides={"risk": None})


@pytest.mark.parametrize(
    ("override", "old", "new"),
    [
        ("simulation.pathz=8", "seed = 7", "pathz = 8"),
        ('simulation.paths="many"', "paths = 64", 'paths = "many"'),
        ("simulation.paths=7", "paths = 64", "paths = 7"),
        ("simulation.quantiles=[2]", "seed = 7", "quantiles = [2]"),
        ("simulatoin.paths=8", "seed = 7", "[simulatoin]\npaths = 8"),
        ("shocks.per_trade=true", "seed = 7", "[shocks]\nper_trade = true"),
        ("model.rho=1.2", "rho = -0.7", "rho = 1.2"),
        ('portfolio.file="gone.csv"', "book.csv", "gone.csv"),
    ],
)
def test_a_bad_override_has_the_files_message_and_says_where_it_is_from(
    tmp_path, override, old, new
):
    job = write_job(tmp_path, [SWAP], simulation())
    with pytest.raises(g2risk.InputError) as refusal:
        with_set(job, "pricing.tolerance=1e-5", override)
    job.write_text(job.read_text().replace(old, new))
    assert str(refusal.value) == f"{problems_of(job)} (with --set {override})"


def test_the_files_own_fault_is_not_laid_on_an_override(tmp_path):
    job = write_job(tmp_path, [SWAP], simulation(more="antithetic = 3"))
    with pytest.raises(g2risk.InputError) as refusal:
        with_set(job, "simulation.paths=8")
    assert str(refusal.value) == problems_of(job)


@pytest.mark.parametrize("text", ["simulation.paths", "=3", "a..b=1", '"a.b=1'])
def test_what_is_no_assignment(text):
    with pytest.raises(g2risk.InputError, match="write KEY=VALUE"):
        read_assignments([text])
