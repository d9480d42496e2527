"""Time a whole g2risk command, and watch its memory."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Timing:
    seconds: float
    client_mib: float
    worker_mib: float  # of the largest worker

    def __str__(self) -> str:
        return (
            f"{self.seconds:.1f} s, client {self.client_mib:.0f} MiB, worker "
            f"{self.worker_mib:.0f} MiB"
        )


def time_run(job: Path, *flags: str, repeats: int = 3) -> Timing:
    """The median time of fresh runs into `cube_of(job)`, and the peak resident memory of any."""
    runs = [_time_once(job, flags) for _ in range(repeats)]
    seconds = statistics.median(run.seconds for run in runs)
    return Timing(seconds, max(r.client_mib for r in runs), max(r.worker_mib for r in runs))


def cube_of(job: Path) -> Path:
    return job.with_suffix(".zarr")


def _time_once(job: Path, flags: tuple[str, ...]) -> Timing:
    shutil.rmtree(cube_of(job), ignore_errors=True)
    command = [sys.executable, "-m", "g2risk", "run", str(job), "-o", str(cube_of(job)), *flags]
    log, peaks = job.with_suffix(".log"), {}
    with log.open("w") as output:
        started = time.perf_counter()
        client = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        while client.poll() is None:
            with suppress(psutil.Error, OSError):
                for process in (client, *client.children(recursive=True)):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), _peak_mib(process))
            with suppress(psutil.TimeoutExpired):
                client.wait(0.25)
        seconds = time.perf_counter() - started
    if client.returncode:
        raise SystemExit(log.read_text())
    return Timing(seconds, peaks.pop(client.pid), max(peaks.values(), default=0))


def _peak_mib(process: psutil.Process) -> float:
    if sys.platform == "linux":  # the kernel's high-water mark misses nothing between samples
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].partition("kB")[0] or 0) / 1024
    return process.memory_info().rss / 2**20


def report_rate(timing: Timing, revaluations: int) -> float:
    """Print, and return, our revaluations a second."""
    rate = revaluations / timing.seconds
    print(f"g2risk: {timing}; {revaluations:.3g} live revaluations, {rate:.3g} a second")
    return rate


def report_ratio(peer: str, ours: float, theirs: float, target: float) -> None:
    """Both rates are revaluations a second on the whole machine."""
    verdict = "met" if ours >= target * theirs else "MISSED"
    print(
        f"{peer}: {theirs:,.0f} a second; g2risk is {ours / theirs:,.1f}x (target {target:,}x: "
        f"{verdict})"
    )


def report_within(floor: str, ours: float, theirs: float, target: float) -> None:
    """Both are seconds."""
    verdict = "met" if ours <= target * theirs else "MISSED"
    print(
        f"{floor}: {theirs:.1f} s; g2risk takes {ours / theirs:.2f}x (at most {target}x: {verdict})"
    )
