"""What a night costs early and late in a cube's life, and the room that a year's cube takes."""

import re
import shutil
import statistics
import subprocess
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

import g2risk
from benchmarks import workloads
from benchmarks.session import Session
from g2risk.cube.reading import variables_by_path
from g2risk.cube.size import in_bytes

_NIGHTS = 1000
_YEAR = 250  # nights
_HISTORY = 300  # days of curves before the first night
_SWAPS = 20
_FIRST_FULL_NIGHT = 12  # the ten-day backtest has begun, which values a second earlier book
_FIRST_NIGHT = pd.Timestamp("2021-03-01")
_ZERO_RATES = {"3M": 2.0, "1Y": 2.2, "2Y": 2.4, "5Y": 2.7, "10Y": 3.0, "30Y": 3.1}  # percent
_TABLES = f"""
curves.discount = {{ file = "rates.csv", quotes = "zero", unit = "percent" }}
fixings.EURIBOR-6M = {{ file = "fixings.csv", unit = "percent" }}
portfolio.file = "books/{{date}}.csv"
shocks = {{ horizons = ["1D", "10D"], eps1 = [-3, 0, 3], eps2 = [-3, 0, 3] }}
risk = {{ backtest = true, historical = {{ window = "1Y" }} }}
explain = {{}}
[model]
{workloads.G2}
{workloads.simulation(paths=256, years=10, every="1Y")}
"""


class _Desk:
    """Inputs that arrive night by night. Each night a swap comes, one goes and one is amended.

    Nights count from 1.
    """

    def __init__(self, folder: Path, nights: int) -> None:
        self.folder = folder
        self.job = folder / "job.toml"
        self.days = pd.bdate_range(_FIRST_NIGHT, periods=nights, name="date")

        rng = np.random.default_rng(4)
        history = pd.bdate_range(end=self.days[-1], periods=_HISTORY + nights, name="date")
        level = rng.normal(0, 0.03, (len(history), 1))
        shape = rng.normal(0, 0.005, (len(history), len(_ZERO_RATES)))
        moves = pd.DataFrame((level + shape).cumsum(axis=0), history, list(_ZERO_RATES))
        self._rates = (moves + pd.Series(_ZERO_RATES)).round(3)
        self._fixings = self._rates["3M"].rename("rate")

        numbers = np.arange(_SWAPS + nights)
        swaps = workloads.swaps(len(numbers), _FIRST_NIGHT.date()).assign(
            book=[f"B{n}" for n in numbers % 3], netting_set=[f"CP{n}" for n in numbers % 4]
        )
        # No swap matures while it is in the book.
        swaps["maturity"] = [f"{n}Y" for n in rng.integers(10, 31, len(swaps))]
        (folder / "books").mkdir(parents=True)
        for index, day in enumerate(self.days):
            book = swaps.iloc[index : index + _SWAPS].copy()
            book.loc[: index + _SWAPS // 2, "notional"] *= 2  # the older half
            book.to_csv(folder / "books" / f"{day.date()}.csv", index=False)

    def advance_to(self, night: int) -> str:
        """Write the market's files as they stand on that night, and a job of every night so far.
        Returns its date."""
        day = self.days[night - 1]
        self._rates[:day].to_csv(self.folder / "rates.csv")
        self._fixings[:day].to_csv(self.folder / "fixings.csv")
        self.job.write_text(
            f"as_of = {{ from = {_FIRST_NIGHT.date()}, to = {day.date()} }}{_TABLES}"
        )
        return str(day.date())


@dataclass(frozen=True)
class _Cost:
    """Of adding one date. The files are those that it leaves new or changed."""

    loading_seconds: float
    other_seconds: float
    files: int
    file_bytes: int

    @property
    def seconds(self) -> float:
        return self.loading_seconds + self.other_seconds

    def __str__(self) -> str:
        return (
            f"{self.seconds:.2f} s, of which loading {self.loading_seconds:.2f} s and the rest "
            f"{self.other_seconds:.2f} s; {self.files:,} files written, {in_bytes(self.file_bytes)}"
        )


def _stamps(cube: Path) -> dict[Path, tuple[int, int]]:
    states = {path: path.stat() for path in cube.rglob("*") if path.is_file()}
    return {path: (state.st_ino, state.st_mtime_ns) for path, state in states.items()}


def _add_to_a_copy(job: Path, cube: Path, date: str) -> _Cost:
    copy = shutil.copytree(cube, cube.with_name("copy.zarr"))
    before = _stamps(copy)
    started = perf_counter()
    loaded_job = g2risk.load_job(job, as_of=date)
    loaded = perf_counter()
    g2risk.run(loaded_job, copy, workers=0)
    finished = perf_counter()
    written = [path for path, stamp in _stamps(copy).items() if before.get(path) != stamp]
    file_bytes = sum(path.stat().st_size for path in written)
    shutil.rmtree(copy)
    return _Cost(loaded - started, finished - loaded, len(written), file_bytes)


def _time_night(desk: _Desk, cube: Path, night: int, runs: int) -> _Cost:
    """The median of some runs, after one that loads the kernels."""
    date = desk.advance_to(night)
    _, *costs = (_add_to_a_copy(desk.job, cube, date) for _ in range(1 + runs))
    median = statistics.median_high(cost.seconds for cost in costs)
    cost = next(cost for cost in costs if cost.seconds == median)
    print(f"night {night:,}: {cost}")
    return cost


def _size_according_to(command: str, path: Path) -> str:
    words = [sys.executable, "-m", "g2risk", command, str(path)]
    printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    (size,) = re.findall(r"^(?:cube )?size +(.*)$", printed, re.MULTILINE)
    return size


def _report_room(job: Path, cube: Path, nights: int) -> None:
    paths = [cube, *cube.rglob("*")]
    folders = sum(path.is_dir() for path in paths)
    on_disk = {path: 512 * path.stat().st_blocks for path in paths}
    total = sum(on_disk.values())
    records = sum(size for path, size in on_disk.items() if path.parent == cube / "records")
    variables = variables_by_path(g2risk.open_cube(cube)).values()
    values = sum(int(array.count()) * array.dtype.itemsize for array in variables)
    print(
        f"{nights} nights: {folders:,} folders, {len(paths) - folders:,} files, {in_bytes(total)} "
        f"on disk, of which {in_bytes(records)} are records and kept inputs; its values, without "
        f"NaN, are {in_bytes(values)}, so it takes {total / values:.1f}x"
    )
    print(f"check: {_size_according_to('check', job)}; info: {_size_according_to('info', cube)}")


def main(folder: Path, session: Session) -> None:
    """The first year is added night by night. The rest is one range, which is quicker."""
    year = max(round(_YEAR * session.scale), 2)
    last = max(round(_NIGHTS * session.scale), year + 1)
    desk = _Desk(folder / "inputs", last)
    cube = folder / "nightly.zarr"

    def add(night: int) -> None:
        g2risk.run(desk.job, cube, as_of=desk.advance_to(night), workers=0)

    print(f"{_SWAPS} swaps: shocks, VaR, backtest, explain and 256 paths, in this process")
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        add(1)
        early = _time_night(desk, cube, 2, session.repeats())
        for night in range(2, year + 1):
            if night == _FIRST_FULL_NIGHT:
                _time_night(desk, cube, night, session.repeats())
            add(night)
        _report_room(desk.job, cube, year)
        desk.advance_to(last - 1)
        g2risk.run(desk.job, cube, workers=0)
        late = _time_night(desk, cube, last, session.repeats())
    print(f"night {last:,} takes {late.seconds / early.seconds:.2f}x as long as night 2")
