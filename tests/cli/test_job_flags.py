"""--as-of and --set, and the commands that use one date of a range with dated files."""

import io

import pandas as pd
import pytest

import g2risk
from g2risk.cli.main import main
from tests.job.test_dated_files import DATES, A, B, dated_job
from tests.support import HEADER, run, simulation, write_job


def call(capsys, *args):
    status = main(list(map(str, args)))
    return status, *capsys.readouterr()


@pytest.mark.parametrize(
    "command",
    ["check", "flows", "hedge", "calibrate", "run -o cube --workers 0", "incremental cube new.csv"],
)
def test_every_command_that_reads_a_job_has_both_flags(tmp_path, capsys, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    name, *others = command.split()
    flags = ["--as-of", "2021-03-09", "--set", "simulation.pathz=8"]
    status, _, errors = call(capsys, name, dated_job(tmp_path, [[A]]), *others, *flags)
    assert status == 2
    assert "did you mean 'paths'?" in errors
    assert "(with --set simulation.pathz=8)" in errors
    assert "book-2021-03-09.csv: cannot read" in errors


def test_a_run_with_the_flags_equals_that_of_a_job_that_says_so(tmp_path, capsys):
    flags = ["--as-of", DATES[1], "--set", "curves.discount.flat=0.05", "--workers", 0]
    job = dated_job(tmp_path, [[A], [B]])
    assert call(capsys, "run", job, "-o", tmp_path / "cube", *flags)[0] == 0
    plain = run(write_job(tmp_path / "plain", [B], as_of=DATES[1], curve="flat = 0.05"))
    assert g2risk.open_cube(tmp_path / "cube")["valuation/npv"].equals(plain["valuation/npv"])


def test_flows_are_those_of_the_dates_own_book(tmp_path, capsys):
    job = dated_job(tmp_path, [[A], [B], None])

    def ids(*flags):
        _, table, _ = call(capsys, "flows", job, "--format", "csv", *flags)
        return set(pd.read_csv(io.StringIO(table))["id"])

    assert ids("--skip-bad-dates") == {"B"}
    assert ids("--as-of", DATES[0]) == {"A"}


@pytest.mark.slow
def test_a_hedge_is_of_the_dates_own_book(tmp_path, capsys):
    tables = '[shocks]\nhorizons = ["1D"]\n[hedge]\nfile = "new.csv"\nbook = "rates"\n'
    files = {"new.csv": f"{HEADER}\n{A}\n"}
    job = dated_job(tmp_path, [[B], [B, A]], tables, files=files)
    plain = write_job(tmp_path / "plain", [B, A], tables, as_of=DATES[1], files=files)
    status, hedge, _ = call(capsys, "hedge", job)
    assert (status, hedge) == (0, call(capsys, "hedge", plain)[1])
    status, _, errors = call(capsys, "hedge", job, "--as-of", DATES[0])
    assert status == 2
    assert "hedge: as of 2021-03-01, unknown book 'rates'" in errors


@pytest.mark.slow
def test_new_trades_are_read_as_the_dates_own_export(tmp_path, capsys):
    credit = '[credit.C]\nfile = "cds.csv"\nrecovery = 0.4\n[netting_sets.FUND]\ncounterparty = "C"'
    header = HEADER.replace("notional", "Size")
    files = {"cds.csv": "tenor,spread\n5Y,0.01\n", "new.csv": f"{header}\n{B}\n"}
    keys = 'columns = { notional = "Size" }'
    job = dated_job(
        tmp_path, [[A], [B]], simulation() + credit, keys=keys, header=header, files=files
    )
    cube = run(g2risk.load_job(job, as_of=DATES[1]), tmp_path / "cube")
    arguments = [job, tmp_path / "cube", tmp_path / "new.csv", "--as-of", DATES[1]]
    _, table, errors = call(capsys, "incremental", *arguments, "--format", "csv")
    assert "it has the titles of book-2021-03-02.csv" in errors
    doubled = pd.read_csv(io.StringIO(table))["incremental_cva"].item()
    assert doubled == pytest.approx(cube["xva/cva"].sel(netting_set="FUND").item(), rel=1e-9)
