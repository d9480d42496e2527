"""The dealer's night with every path stored, beside a plain write of as many bytes."""

import os
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd

import g2risk
from benchmarks import dealer
from benchmarks.session import Session
from benchmarks.timing import cube_of, verdict
from g2risk.batch.plan import make_plan

_MOST_WRITES = 1.5  # what storing may add to the night, in plain writes
_BLOCK_BYTES = 2**23
_SPARE_BYTES = 2**30


def main(folder: Path, session: Session) -> None:
    require_space(folder, session.scale)
    night = session.night(folder)
    job, timing = session.time_dealer(folder, write_job)
    cube = cube_of(job)
    size = bytes_in(cube)
    print(f"g2risk: {timing}; {size / 1e9:.1f} GB")
    shutil.rmtree(cube)

    writing = plain_write_seconds(folder / "bytes", size)
    extra = timing.seconds - night
    print(
        f"a plain write: {writing:.1f} s; storing adds {extra:.1f} s to the night's {night:.1f} s, "
        f"or {extra / writing:.2f}x (at most {_MOST_WRITES}x: "
        f"{verdict(extra <= _MOST_WRITES * writing)})"
    )


def write_job(folder: Path, trades: pd.DataFrame) -> Path:
    tables = dealer.MARKET_RISK + dealer.simulation(stores_paths=True)
    return dealer.write_job(folder, trades, tables)


def require_space(folder: Path, scale: float) -> None:
    job = g2risk.load_job(write_job(folder / "planned", dealer.book(scale)))
    needed = make_plan(job).bytes_per_date + _SPARE_BYTES
    free = shutil.disk_usage(folder).free
    if free < needed:
        raise SystemExit(
            f"{folder} has {free / 1e9:.0f} GB free, and this needs {needed / 1e9:.0f} GB; set "
            "TMPDIR to another disk, or give a smaller --scale"
        )


def bytes_in(folder: Path) -> int:
    """On disk: a hole in a file counts for nothing, and a file with two names counts once."""
    stats = (file.stat() for file in folder.rglob("*") if file.is_file())
    return sum({stat.st_ino: 512 * stat.st_blocks for stat in stats}.values())


def plain_write_seconds(file: Path, size: int) -> float:
    """One process writes one file. Like a run, it does not wait for the last bytes to be synced."""
    block = np.random.default_rng(0).bytes(_BLOCK_BYTES)
    os.sync()
    started = time.perf_counter()
    with file.open("wb") as output:
        for written in range(0, size, _BLOCK_BYTES):
            output.write(block[: size - written])
    seconds = time.perf_counter() - started
    file.unlink()
    return seconds
