"""Each fault happens to real processes."""

import os
import resource
import signal

import psutil
import pytest

import g2risk
from tests.processes import all_gone, long_job, mid_run, scheduler, stamps, worker
from tests.support import cli, contents, run, values_of

pytestmark = pytest.mark.slow


def assert_resumes(job, cube, expected):
    with pytest.raises(g2risk.CubeError, match="incomplete"):
        g2risk.open_cube(cube)
    assert g2risk.open_cube(cube, allow_incomplete=True)["exposure/ee"].isnull().all()
    before = stamps(cube)
    run(job, cube)
    assert contents(cube) == expected
    assert before.items() <= stamps(cube).items()  # no chunk was written twice
    assert "Traceback" not in cube.with_suffix(".log").read_text()


def test_a_killed_worker_changes_no_bit(undisturbed, tmp_path):
    job, expected = undisturbed
    with mid_run(job, tmp_path / "cube", "--workers", 2) as client:
        family = psutil.Process(client.pid).children(recursive=True)
        workers = [p for p in family if p.net_connections("tcp")]
        assert len(workers) == 2
        workers[0].kill()
        assert client.wait(120) == 0
    assert contents(tmp_path / "cube") == expected


@pytest.mark.parametrize("how", ["kill -9", "Ctrl-C", "terminate"])
def test_a_stopped_client_leaves_no_process_and_resumes(undisturbed, tmp_path, how):
    job, expected = undisturbed
    with mid_run(job, tmp_path / "cube", "--workers", 2) as client:
        children = psutil.Process(client.pid).children(recursive=True)
        if how == "Ctrl-C":
            os.killpg(client.pid, signal.SIGINT)
        else:
            client.send_signal(signal.SIGKILL if how == "kill -9" else signal.SIGTERM)
        assert client.wait(60) == (-9 if how == "kill -9" else 1)
        assert all_gone(children)
    assert_resumes(job, tmp_path / "cube", expected)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_a_lost_scheduler(undisturbed, tmp_path, how):
    job, expected = undisturbed
    flags = "--scheduler-file", tmp_path / "scheduler.json", "--timeout", 10
    with (
        scheduler(tmp_path) as (process, file),
        worker(file, "w"),
        mid_run(job, tmp_path / "cube", *flags) as client,
    ):
        process.send_signal(how)
        assert client.wait(60) == 1
    assert "lost the Dask scheduler" in (tmp_path / "cube.log").read_text()
    assert_resumes(job, tmp_path / "cube", expected)


def test_a_disk_that_takes_no_more(undisturbed, tmp_path):
    job, expected = undisturbed

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    done = cli("run", job, "-o", tmp_path / "cube", "--workers", 1, preexec_fn=limit)
    assert done.returncode == 1
    assert "File too large" in done.stderr
    (tmp_path / "cube.log").write_text(done.stderr)
    assert cli("query", tmp_path / "cube", "valuation/npv").returncode == 1
    assert_resumes(job, tmp_path / "cube", expected)


def test_a_second_run_is_refused(undisturbed, tmp_path):
    job, expected = undisturbed
    with mid_run(job, tmp_path / "cube", "--workers", 0) as first:
        first.send_signal(signal.SIGSTOP)
        with pytest.raises(g2risk.CubeError, match="another run"):
            run(job, tmp_path / "cube", overwrite=True)
        first.send_signal(signal.SIGCONT)
        assert first.wait(120) == 0
    assert contents(tmp_path / "cube") == expected


def test_a_kill_while_extending_leaves_the_old_dates_whole(undisturbed, tmp_path):
    cube, longer = tmp_path / "cube", long_job(tmp_path, "[2021-02-25, 2021-02-26]", 8192)
    old = run(long_job(tmp_path / "short", "2021-02-25", 8192), cube).load()
    with mid_run(longer, cube, "--workers", 0, watch="exposure/value/c.1.*") as client:
        client.kill()
    assert g2risk.open_cube(cube).load().identical(old)
    assert cli("verify", cube).returncode == 0
    before = {key: stamp for key, stamp in stamps(cube).items() if "/value/" in key}
    run(longer, cube), run(longer)
    assert values_of(cube) == values_of(tmp_path / "cube.zarr")
    assert before.items() <= stamps(cube).items()


def test_a_kill_while_overwriting_leaves_the_old_cube(undisturbed, tmp_path):
    (job, expected), cube = undisturbed, tmp_path / "cube"
    old = run(long_job(tmp_path, paths=16), cube).load()
    watch = ".g2risk/next/exposure/value/c*"
    with mid_run(job, cube, "--workers", 0, "--overwrite", watch=watch) as client:
        client.kill()
    assert g2risk.open_cube(cube).load().identical(old)
    before = stamps(cube / ".g2risk/next")
    run(job, cube, overwrite=True)
    assert contents(cube) == expected
    assert before.items() <= stamps(cube).items()
