"""Real processes for the fault tests. Everything listens on loopback and is killed afterwards."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests import reference
from tests.support import SHOCKS, command, simulation, write_job

BIN = Path(sys.executable).parent
SECRET = "not-a-real-secret-9f3a"


def long_job(folder, as_of="2021-03-01", paths=24576):
    """Some seconds of work in many tasks, so that there is a middle to interrupt."""
    market, files = reference.market_tables()
    rows = [trade.row for trade in reference.random_trades(6, 60, 30)]
    tables = market + SHOCKS + simulation(paths, '{ every = "6M", to = "20Y" }')
    return write_job(folder, rows, tables, header=reference.COLUMNS, files=files, as_of=as_of)


@contextmanager
def started(args, env=None, log=os.devnull, **options):
    """A process in a group of its own."""
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"} | (env or {})
    with open(log, "w") as output:
        process = subprocess.Popen(
            list(map(str, args)),
            stdout=output,
            stderr=output,
            env=environment,
            start_new_session=True,
            **options,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


@contextmanager
def mid_run(job, cube, *flags, watch="exposure/value/c*", **options):
    """A run that has written its first values."""
    with started(
        command("run", job, "-o", cube, *flags), log=cube.with_suffix(".log"), **options
    ) as run:
        wait_until(lambda: run.poll() is not None or any(cube.glob(watch)))
        assert run.poll() is None, cube.with_suffix(".log").read_text()
        yield run


def all_gone(processes):
    def gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(lambda: all(map(gone, processes)), 30)
    return True


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def moto():
    """A moto server with one bucket; yields the environment that points at it, and a file
    system."""
    import s3fs

    port = free_port()
    url = f"http://127.0.0.1:{port}"
    environment = {
        "AWS_ACCESS_KEY_ID": "tester",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_ENDPOINT_URL": url,
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": "127.0.0.1",
    }
    with started([BIN / "moto_server", "-H", "127.0.0.1", "-p", port]):
        wait_until(lambda: listening(port))
        system = s3fs.S3FileSystem(
            key="tester",
            secret=SECRET,
            endpoint_url=url,
            use_listings_cache=False,
            client_kwargs={"region_name": "eu-west-1"},
        )
        system.mkdir("risk")
        yield environment, system


@contextmanager
def scheduler(folder):
    """Yields the process and its scheduler file."""
    file = folder / "scheduler.json"
    flags = (
        "--host",
        "127.0.0.1",
        "--port",
        0,
        "--dashboard-address",
        "127.0.0.1:0",
        "--no-dashboard",
    )
    with started([BIN / "dask", "scheduler", *flags, "--scheduler-file", file]) as process:
        wait_until(lambda: file.exists() and file.stat().st_size)
        yield process, file


def worker(file, name, prefix=(), **options):
    flags = "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard", "--name", name
    return started(
        [
            *prefix,
            BIN / "dask",
            "worker",
            *flags,
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            file,
        ],
        **options,
    )


def stamps(cube):
    """When each chunk in the cube's own arrays was written."""
    files = (path for path in cube.glob("[!.]*/*/c*") for path in (path, *path.rglob("*")))
    return {
        path.relative_to(cube).as_posix(): (path.stat().st_mtime_ns, path.stat().st_ino)
        for path in files
        if path.is_file()
    }
