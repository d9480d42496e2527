"""[simulation] store, and the ways in which netting sets are cut into tasks and chunks."""

import numpy as np
import pytest
import xarray as xr

import g2risk
from g2risk.batch.plan import make_plan
from g2risk.batch.set_groups import set_groups
from g2risk.cli.main import main
from tests.credit_jobs import SWAP, agreements, credit, credit_job
from tests.option_books import EVERY_KIND
from tests.support import chunk_key, contents, lose, problems_of, run, simulation

ON_PATHS = {"value", "call_value", "collateral"}
MARGINED = 'threshold = 0.001\nminimum_transfer = 0.002\nmargin_period = "14D"'
TRADES = {
    **{name: EVERY_KIND[name] | {"netting_set": "A"} for name in ("cap", "payer", "bermudan")},
    "B": SWAP | {"maturity": "1Y"},
    "C": SWAP | {"index": "ESTR"},
}
DATES = '{ every = "6M", to = "3Y" }'


def job_in(folder, store=None, paths=1024, trades=TRADES, more="", dates=DATES, **options):
    tables = credit() + agreements("AC", MARGINED) + agreements("B") + more
    tables += simulation(paths, dates, "" if store is None else f"store = {store}")
    return credit_job(folder, trades, tables, **options)


def swaps_in(folder, *args, **options):
    trades = {"A": SWAP, "B": TRADES["B"], "C": TRADES["C"]}
    return job_in(folder, *args, trades=trades, **options)


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    return run(job_in(tmp_path_factory.mktemp("all"), more="[xva]\nper_trade = true\n"))


@pytest.mark.parametrize("paths", [64, 5120])  # one task takes them all, or else several do
@pytest.mark.parametrize("store", [[], ["call_value"]])
@pytest.mark.slow
def test_what_is_stored_changes_no_other_figure(tmp_path, paths, store):
    whole = run(swaps_in(tmp_path / "whole", paths=paths))["exposure"].to_dataset()
    some = run(swaps_in(tmp_path / "some", store, paths))["exposure"].to_dataset()
    xr.testing.assert_identical(some, whole.drop_vars(ON_PATHS - set(store)))
    assert not list((tmp_path / "some").rglob("value"))

    net = (whole["value"] - whole["collateral"]).clip(min=0)
    xr.testing.assert_allclose(some["collateralised_ee"], net.mean("path"), rtol=1e-12)
    assert np.allclose(some["collateralised_pfe"].sel(quantile=0.95), net.quantile(0.95, "path"))


@pytest.mark.parametrize("paths", [64, 5120])
def test_statistics_are_repaired_from_values_that_were_not_stored(tmp_path, paths):
    job = swaps_in(tmp_path, [], paths)
    run(job)
    sound = contents(tmp_path / "cube.zarr")
    lose(tmp_path / "cube.zarr", "exposure/collateralised_pfe")
    run(job)
    assert contents(tmp_path / "cube.zarr") == sound


def test_every_command_does_without_stored_paths(tmp_path, capsys):
    job = swaps_in(tmp_path, [], 64)
    cube = str(tmp_path / "cube.zarr")
    assert main(["run", str(job), "-o", cube, "--workers", "0"]) == 0
    for words in (["info"], ["verify"], ["diff", cube], ["report", "-o", str(tmp_path / "r.html")]):
        assert main([words[0], cube, *words[1:]]) == 0
    capsys.readouterr()
    assert main(["query", cube, "exposure/value"]) == 2
    assert "store" in capsys.readouterr().err


@pytest.mark.parametrize("store", ['["values"]', '["value", "value"]', '"value"', "false"])
def test_a_bad_store_is_refused_by_name(tmp_path, store):
    assert "store" in problems_of(swaps_in(tmp_path, store))


@pytest.mark.slow
def test_sets_and_options_in_small_tasks_give_the_same_figures(everything, tmp_path, monkeypatch):
    monkeypatch.setattr("g2risk.batch.set_groups.TASK_SECONDS", 5e-4)
    job = job_in(tmp_path, more="[xva]\nper_trade = true\n")
    stage = next(each for each in make_plan(g2risk.load_job(job)).stages if hasattr(each, "costs"))
    assert len(stage.set_groups[0].parts) == 3
    assert stage.share_count(slice(0, 1)) > 1
    cut_up = run(job)
    for group in ("exposure", "xva"):
        actual, expected = (cube[group].to_dataset() for cube in (cut_up, everything))
        errors = ["compression_error", "interpolation_error"] if group == "exposure" else []
        xr.testing.assert_allclose(actual.drop_vars(errors), expected.drop_vars(errors), 0, 1e-11)
    errors = [cube["exposure/interpolation_error"].values for cube in (cut_up, everything)]
    assert (errors[0] >= errors[1] - 1e-15).all()
    assert errors[1].max() > 0


def test_a_set_without_collateral_takes_no_room_for_it(tmp_path):
    cube = run(swaps_in(tmp_path, paths=4096))["exposure"].sel(netting_set="B")
    assert (cube["call_value"] == cube["value"]).all()
    assert not cube["collateral"].any()
    folder = tmp_path / "cube.zarr"
    value, call_value, collateral = (
        (folder / chunk_key(folder, f"exposure/{name}", 0, 1)).stat()
        for name in ("value", "call_value", "collateral")
    )
    assert call_value.st_ino == value.st_ino
    assert collateral.st_blocks < value.st_blocks / 10


def test_a_cube_with_several_sets_to_a_chunk_is_still_repaired(tmp_path, monkeypatch):
    job = swaps_in(tmp_path, paths=4096)
    with monkeypatch.context() as patch:
        patch.setattr("g2risk.batch.stages.exposure._LEAST_VALUES_OF_A_SET", 2**40)
        run(job)
    sound = contents(tmp_path / "cube.zarr")
    lose(tmp_path / "cube.zarr", "exposure/call_value", 0, 0, 0, 4000)
    run(job)
    assert contents(tmp_path / "cube.zarr") == sound


@pytest.mark.parametrize("seed", range(20))
def test_groups_cover_the_sets_in_whole_chunks_and_within_their_limits(seed):
    random = np.random.default_rng(seed)
    costs = random.pareto(0.8, random.integers(1, 300)) / 10
    chunk, most = random.integers(1, 9), random.integers(1, 60)
    groups = set_groups(costs, chunk, most)
    parts = [part for group in groups for part in group.parts]
    assert np.array_equal(np.r_[tuple(parts)], np.arange(len(costs)))
    assert np.array_equal(np.r_[tuple(group.rows for group in groups)], np.arange(len(costs)))
    assert all(group.rows.start % chunk == 0 for group in groups)
    assert all(part.stop - part.start <= max(most, chunk) for part in parts)
    limit = g2risk.batch.set_groups.TASK_SECONDS * (1 + 1e-6)
    assert all(costs[part].sum() <= limit or part.stop - part.start == 1 for part in parts)
