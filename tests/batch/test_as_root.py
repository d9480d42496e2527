"""Tests that need root: `make test-cluster`. All traffic stays on loopback or on private links
between network namespaces that the test makes."""

import os
import socket
import subprocess
from contextlib import ExitStack, suppress

import pytest

from tests.processes import BIN, free_port, mid_run, started, wait_until
from tests.support import cli, command, contents, run

pytestmark = pytest.mark.root


def shell(line):
    return subprocess.run(line.split(), check=True, capture_output=True, text=True).stdout


def test_a_disk_that_fills_up(undisturbed, tmp_path):
    (job, expected), disk = undisturbed, tmp_path / "disk"
    disk.mkdir()
    shell(f"mount -t tmpfs -o size=100m tmpfs {disk}")
    try:
        (disk / "cube.log").symlink_to(tmp_path / "log")
        with mid_run(job, disk / "cube", "--workers", 1) as client:
            with suppress(OSError):
                (disk / "filler").write_bytes(bytes(100 * 2**20))
            assert client.wait(60) == 1
        assert "No space left" in (tmp_path / "log").read_text()
        assert "incomplete" in cli("query", disk / "cube", "valuation/npv").stderr
        (disk / "filler").unlink()
        run(job, disk / "cube")
        assert contents(disk / "cube") == expected
    finally:
        shell(f"umount -l {disk}")


def test_a_worker_cut_off_in_its_own_namespace(undisturbed, tmp_path):
    (job, expected), cube = undisturbed, tmp_path / "cube"
    hub, *hosts = (f"g2risk-{os.getpid()}-{name}" for name in ("hub", "a", "b"))
    address = "tcp://10.77.0.1:8786"
    impatient = {
        "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "10s",
        "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s",
    }
    with ExitStack() as stack:
        for name in (hub, *hosts):
            shell(f"ip netns add {name}")
            stack.callback(shell, f"ip netns delete {name}")
            shell(f"ip -n {name} link set lo up")
        shell(f"ip -n {hub} link add bridge up type bridge")
        shell(f"ip -n {hub} address add 10.77.0.1/24 dev bridge")

        def inside(name, *args, **options):
            return stack.enter_context(
                started(["ip", "netns", "exec", name, *args], impatient, **options)
            )

        inside(hub, BIN / "dask", "scheduler", "--host", "10.77.0.1", "--no-dashboard")
        for number, name in enumerate(hosts, start=2):
            shell(f"ip -n {hub} link add port{number} type veth peer name eth0 netns {name}")
            shell(f"ip -n {hub} link set port{number} master bridge up")
            shell(f"ip -n {name} address add 10.77.0.{number}/24 dev eth0")
            shell(f"ip -n {name} link set eth0 up")
            log = tmp_path / name
            inside(
                name,
                BIN / "dask",
                "worker",
                address,
                "--nthreads",
                1,
                "--no-nanny",
                "--death-timeout",
                60,
                log=log,
            )
            wait_until(lambda log=log: "Registered to" in log.read_text())
        client = inside(
            hub, *command("run", job, "-o", cube, "--scheduler", address), log=tmp_path / "log"
        )
        wait_until(lambda: any(cube.glob("exposure/value/c*")))
        shell(f"ip -n {hub} link set port3 nomaster")  # packets vanish; no connection is closed
        assert client.poll() is None
        assert client.wait(300) == 0, (tmp_path / "log").read_text()
    assert contents(cube) == expected


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    """A one-node SLURM of this test's own."""
    host, key, munge = (
        socket.gethostname().split(".")[0],
        tmp_path / "munge.key",
        tmp_path / "munge",
    )
    key.write_bytes(os.urandom(64))
    key.chmod(0o600)
    (tmp_path / "slurm.conf").write_text(
        f"ClusterName=test\nSlurmctldHost={host}(127.0.0.1)\nSlurmctldPort={free_port()}\n"
        f"SlurmdPort={free_port()}\nSlurmUser=root\nAuthInfo=socket={munge}\n"
        f"StateSaveLocation={tmp_path}/state\nSlurmdSpoolDir={tmp_path}/spool\n"
        f"SlurmctldPidFile={tmp_path}/ctld.pid\nSlurmdPidFile={tmp_path}/d.pid\n"
        "ProctrackType=proctrack/linuxproc\nTaskPlugin=task/none\nSelectType=select/cons_tres\n"
        "SlurmdParameters=config_overrides\nReturnToService=2\n"
        f"NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000\n"
        f"PartitionName=main Nodes={host} Default=YES State=UP\n"
    )
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "slurm.conf"))
    files = [f"--{name}-file={tmp_path}/munge.{name}" for name in ("key", "pid", "seed")]
    with started(["munged", "--foreground", "--force", f"--socket={munge}", *files]):
        wait_until(munge.exists)
        with (
            started(["slurmctld", "-D"], log=tmp_path / "ctld.log"),
            started(["slurmd", "-D"], log=tmp_path / "d.log"),
        ):
            wait_until(lambda: b"idle" in subprocess.run(["sinfo"], capture_output=True).stdout)
            yield


@pytest.mark.parametrize("size", ["jobs = 2", "[adapt]\nmaximum_jobs = 2"])
def test_a_real_slurm(undisturbed, tmp_path, slurm, size):
    (job, expected), file = undisturbed, tmp_path / "cluster.toml"
    options = (
        '[options]\ncores = 1\nmemory = "2GiB"\ninterface = "lo"\nsecurity = true\n'
        f'shared_temp_directory = "{tmp_path}"\nlog_directory = "{tmp_path}"\n'
    )
    file.write_text(f'kind = "slurm"\nwait = 40\n{size}\n{options}')
    done = cli("run", job, "-o", tmp_path / "cube", "--cluster", file)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert contents(tmp_path / "cube") == expected
    wait_until(lambda: not shell("squeue --noheader"))
    file.write_text(file.read_text() + 'queue = "none"\n')
    refused = cli("run", job, "-o", tmp_path / "other", "--cluster", file)
    assert (refused.returncode, "invalid partition" in refused.stderr.lower()) == (1, True), (
        refused.stderr
    )
