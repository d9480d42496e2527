"""What the benchmarks of one command share: its options, and the time of the dealer's night."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import g2risk
from benchmarks import dealer
from benchmarks.timing import Timing, time_run

WriteJob = Callable[[Path, pd.DataFrame], Path]  # from a folder and trades to a job file


@dataclass
class Session:
    """See `python -m benchmarks --help`."""

    runs: int | None = None
    scale: float = 1.0
    against: Path | None = None
    night_seconds: float | None = None

    def repeats(self, usual: int = 3) -> int:
        return self.runs or usual

    def time_dealer(
        self, folder: Path, write_job: WriteJob, few_trades: pd.DataFrame | None = None
    ) -> tuple[Path, Timing]:
        """A job on the dealer's book and its recorded timing, once a run on a few trades has
        compiled its kernels."""
        few_trades = warm_up_book() if few_trades is None else few_trades
        time_run(write_job(folder / "warm-up", few_trades), repeats=1)
        shutil.rmtree(folder / "warm-up")
        job = write_job(folder / "timed", dealer.book(self.scale))
        compiled_before = _compiled_kernels()
        timing = time_run(job, repeats=self.repeats(1), records=True)
        if missed := sorted(file.name for file in _compiled_kernels() - compiled_before):
            print(f"the time includes compiling {', '.join(missed)}; run it again")
        return job, timing

    def time_night(self, folder: Path) -> tuple[Path, Timing]:
        job, timing = self.time_dealer(folder, write_night)
        self.night_seconds = timing.seconds
        return job, timing

    def night(self, folder: Path) -> float:
        """The night's seconds. It is run only if they are not known."""
        if self.night_seconds is None:
            self.time_night(folder / "night")
            shutil.rmtree(folder / "night")
        return self.night_seconds


def write_night(folder: Path, trades: pd.DataFrame) -> Path:
    return dealer.write_job(folder, trades, dealer.MARKET_RISK + dealer.simulation())


def warm_up_book() -> pd.DataFrame:
    """A few trades of each kind, in netting sets with and without collateral."""
    trades = dealer.book(0.02).groupby(["type", "index", "exercise"]).head(2)
    netting_sets = [f"CP{number % 2 * 3:04}" for number in range(len(trades))]
    return trades.assign(netting_set=netting_sets)


def _compiled_kernels() -> set[Path]:
    cache = os.environ.get("NUMBA_CACHE_DIR") or Path(g2risk.__file__).parent
    return set(Path(cache).rglob("*.nbc"))
