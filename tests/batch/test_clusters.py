import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import fsspec
import pytest
from distributed import Client

import g2risk
from g2risk.batch.clusters import batch_cluster, describe_workers
from g2risk.cli.main import main
from g2risk.readers.cluster_file import read_cluster_file
from tests.processes import (
    SECRET,
    free_port,
    long_job,
    moto,
    scheduler,
    started,
    wait_until,
    worker,
)
from tests.support import cli, command, contents, run, write_job

pytestmark = pytest.mark.slow

RECIPES = Path(__file__).parents[2] / "cluster"


@pytest.mark.skipif(not shutil.which("openssl"), reason="the recipe makes its keys with openssl")
def test_the_tls_recipe_with_workers_that_lack_the_input_files(tmp_path):
    job, port, recipe = long_job(tmp_path / "inputs", paths=64), free_port(), RECIPES / "tls.sh"
    address, keys = f"tls://127.0.0.1:{port}", tmp_path / "keys"
    subprocess.run([recipe, "keys", keys], check=True, capture_output=True)
    with (
        started([recipe, "scheduler", keys, "127.0.0.1", port]),
        started(
            [recipe, "worker", keys, address, "--nworkers", 1, "--host", "127.0.0.1"], cwd=keys
        ),
        started(
            [recipe, "run", keys, address, "job.toml", "-o", "../cube"], cwd=job.parent
        ) as client,
    ):
        wait_until((tmp_path / "cube/zarr.json").exists)
        moved = job.parent.rename(tmp_path / "elsewhere")
        assert client.wait(120) == 0
        stranger = cli(
            "run",
            moved / "job.toml",
            "-o",
            tmp_path / "other",
            "--scheduler",
            address,
            "--timeout",
            2,
        )
    assert (stranger.returncode, "cannot reach" in stranger.stderr) == (1, True)
    run(moved / "job.toml")
    assert contents(tmp_path / "cube") == contents(moved / "cube.zarr")


def test_an_unusable_cluster_is_a_clear_error(tmp_path):
    def failure(*flags, out=tmp_path / "cube"):
        done = cli("run", write_job(tmp_path), "-o", out, *flags)
        assert done.returncode == 1
        assert "Traceback" not in done.stderr
        return done.stderr

    assert "cannot reach" in failure(
        "--scheduler", f"tcp://127.0.0.1:{free_port()}", "--timeout", 1
    )
    assert "no scheduler wrote" in failure("--scheduler-file", tmp_path / "none", "--timeout", 0.5)
    other = shutil.copytree(Path(g2risk.__file__).parent, tmp_path / "other/g2risk")
    (other / "version.py").write_text('__version__ = "0.0.0"\n')
    with scheduler(tmp_path) as (_, file):
        assert "no workers after 3 s" in failure("--scheduler-file", file, "--timeout", 3)
        with worker(file, "stale", env={"PYTHONPATH": str(other.parent)}, cwd=tmp_path):
            said = failure("--scheduler-file", file)
            assert "worker stale" in said
            assert "has g2risk 0.0.0" in said
    (tmp_path / "second").mkdir()
    with scheduler(tmp_path / "second") as (_, file), worker(file, "blind"):
        # Each process has its own memory:// file system.
        said = failure("--scheduler-file", file, out="memory://cube")
        assert "worker blind" in said
        assert "cannot see the client's output folder" in said


@pytest.mark.parametrize(
    ("kind", "directive"), [("slurm", "#SBATCH"), ("pbs", "#PBS"), ("lsf", "#BSUB"), ("sge", "#$")]
)
def test_the_batch_recipe_makes_a_job_script(tmp_path, monkeypatch, kind, directive):
    monkeypatch.chdir(tmp_path)
    text = (RECIPES / "slurm.toml").read_text().replace('"slurm"', f'"{kind}"')
    text = text.replace('interface = "ib0"', 'scheduler_options = { host = "127.0.0.1" }')
    (tmp_path / "c.toml").write_text(text + ("use_stdin = true\n" if kind == "lsf" else ""))
    with batch_cluster(read_cluster_file(tmp_path / "c.toml")) as cluster:
        script = cluster.job_script()
    assert directive in script
    assert "tls://127.0.0.1" in script
    assert "--nworkers 16" in script


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('kind = "slurm"\njob = 1\n[options]', "did you mean 'jobs'"),
        ('kind = "slurm"\n[options]', "either jobs or"),
        ('kind = "slurm"\njobs = 1\n[options]\ncores = 1', "say where it may listen"),
    ],
)
def test_bad_cluster_files(tmp_path, capsys, text, cause):
    (tmp_path / "c.toml").write_text(text)
    assert (
        main(
            [
                "run",
                str(write_job(tmp_path)),
                "-o",
                str(tmp_path / "o"),
                "--cluster",
                str(tmp_path / "c.toml"),
            ]
        )
        == 2
    )
    assert cause in capsys.readouterr().err


@pytest.fixture
def s3():
    with moto() as server:
        yield server


def test_a_cube_on_s3_is_locked_resumed_repaired_and_replaced(tmp_path, s3):
    (env, system), cube = s3, "s3://risk/nightly/cube"
    job, printed = long_job(tmp_path, paths=4096), []

    def g2risk_says(status, *args):
        done = cli(*args, env=os.environ | env)
        printed.append(done.stdout + done.stderr)
        assert done.returncode == status, done.stderr
        return printed[-1]

    def stored():
        return {
            path.removeprefix("risk/nightly/cube/"): data
            for path, data in system.cat(system.find(cube)).items()
        }

    with started(command("run", job, "-o", cube, "--workers", 0), env) as first:
        wait_until(lambda: system.glob(f"{cube}/.g2risk/drafts/*/shocks.pnl*"))
        first.send_signal(signal.SIGSTOP)
        assert "another run" in g2risk_says(1, "run", job, "-o", cube)
    assert "kept" in g2risk_says(0, "run", job, "-o", cube, "--workers", 1)
    npv = run(job)["valuation/npv"].values[0]
    assert stored() == contents(tmp_path / "cube.zarr")
    rows = json.loads(g2risk_says(0, "query", cube, "valuation/npv", "--format", "json"))
    assert [row["npv"] for row in rows] == npv.tolist()
    system.rm(f"{cube}/valuation/npv/c.0.0")
    assert "valuation/npv/c.0.0: missing" in g2risk_says(1, "verify", cube)
    g2risk_says(
        0, "run", small := write_job(tmp_path / "small"), "-o", cube, "--workers", 0, "--overwrite"
    )
    run(small)
    assert stored() == contents(tmp_path / "small/cube.zarr")
    g2risk_says(2, "info", f"s3://tester:{SECRET}@risk/cube")
    assert SECRET not in "".join(printed)


def test_on_s3_a_name_is_no_pattern_and_an_open_cube_keeps_its_own(tmp_path, s3, monkeypatch):
    env, system = s3
    for name, value in env.items():
        monkeypatch.setenv(name, value)
    endpoint = {"endpoint_url": env["AWS_ENDPOINT_URL"]}
    monkeypatch.setitem(fsspec.config.conf, "s3", endpoint)
    system.pipe("risk/run1.zarr/market/zarr.json", b"the neighbour's")
    base = run(write_job(tmp_path), "s3://risk/run[1].zarr")
    up = run(write_job(tmp_path, curve="flat = 0.04"), "s3://risk/run[1].zarr", overwrite=True)
    assert system.cat_file("risk/run1.zarr/market/zarr.json") == b"the neighbour's"
    assert up["market/forward_rate"].values == pytest.approx(0.04)
    with pytest.raises(g2risk.CubeError, match="overwritten"):
        base["market/forward_rate"].load()


def test_a_paused_worker_ends_the_run_at_the_timeout(tmp_path):
    always_paused = {"DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "0.00001"}
    with scheduler(tmp_path) as (_, file), worker(file, "full", env=always_paused):
        with Client(scheduler_file=file, set_as_default=False) as client:
            wait_until(lambda: "paused" in str(describe_workers(client, 30)))
        flags = "--scheduler-file", file, "--timeout", 5
        done = cli("run", write_job(tmp_path), "-o", tmp_path / "cube", *flags)
    assert done.returncode == 1
    assert "Dask has paused worker full" in done.stderr
