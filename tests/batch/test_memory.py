"""A job is refused for lack of memory only if it could not have run."""

import tracemalloc
from types import SimpleNamespace

import psutil
import pytest

import g2risk
from g2risk.batch import memory
from g2risk.batch.plan import make_plan
from g2risk.cli.main import main
from tests.support import lose, run, write_job

MIB = 2**20


def grid_job(folder, points):
    """Each book's Taylor sums take 8 x 4 x 8 x points**2 bytes."""
    eps = [round(4 * n / points - 2, 6) for n in range(points)]
    horizons = '["1D", "2D", "3D", "4D"]'
    shocks = f"[shocks]\nhorizons = {horizons}\neps1 = {eps}\neps2 = {eps}\n"
    return write_job(folder, ["Z,zero,,,long,1e6,,,5Y,"], f"{shocks}orders = {[*range(1, 9)]}")


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """A function that sets the machine's memory. It has no swap, and its cgroups are ours."""
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(total=0))
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path / "cgroups")

    def set_memory(size):
        monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=size))

    return set_memory


def test_the_figure_is_below_what_a_run_takes_and_a_finished_cube_needs_none(tmp_path, machine):
    job = grid_job(tmp_path, 100)
    tiny = make_plan(g2risk.load_job(write_job(tmp_path / "tiny")))
    buffers = make_plan(g2risk.load_job(job)).least_worker_bytes - tiny.least_worker_bytes
    tracemalloc.start()
    try:
        run(job)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 10 * MIB < buffers < peak
    assert tiny.least_worker_bytes < psutil.Process().memory_info().rss

    machine(70 * MIB)
    run(job)
    lose(tmp_path / "cube.zarr", "shocks/taylor")
    with pytest.raises(g2risk.InputError, match="needs at least"):
        run(job)


def test_too_large_a_job_is_refused_before_it_starts(tmp_path, machine, capsys):
    job = str(grid_job(tmp_path, 500))
    machine(200 * MIB)
    assert main(["run", job, "-o", str(tmp_path / "cube"), "--workers", "0"]) == 2
    assert "allows 200 MiB; use a larger one, or ask for less of" in capsys.readouterr().err
    assert not (tmp_path / "cube").exists()
    assert main(["check", job]) == 0
    assert "warning: a run on this machine would be refused" in capsys.readouterr().err


def test_fewer_workers_are_suggested_where_they_would_do(tmp_path, machine):
    job = grid_job(tmp_path, 500)
    machine(1500 * MIB)
    with pytest.raises(g2risk.InputError, match=r"with 8 worker.*try --workers 2"):
        run(job, workers=8)
    plan = make_plan(g2risk.load_job(job))
    memory.require_memory(plan, local_workers=2)
    machine(MIB)
    memory.require_memory(plan, local_workers=None)


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("0::/", "memory.max"),
        ("4:memory:/docker/unseen", "memory/memory.limit_in_bytes"),
    ],
)
def test_a_cgroups_limit_counts(tmp_path, machine, line, file):
    machine(2**40)
    (tmp_path / "cgroup").write_text(f"1:cpu:/\n{line}\n")
    limit = tmp_path / "cgroups" / file
    limit.parent.mkdir(parents=True)
    plan = make_plan(g2risk.load_job(grid_job(tmp_path, 500)))
    limit.write_text("max\n")
    assert memory.memory_shortage(plan, 0) is None
    limit.write_text(f"{200 * MIB}\n")
    assert "allows 200 MiB" in memory.memory_shortage(plan, 0)
