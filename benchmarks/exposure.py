"""10,000 swaps, 10,240 paths, 120 quarterly dates."""

from pathlib import Path

import numpy as np
import pandas as pd

import g2risk
from benchmarks import quantlib_loop, workloads
from benchmarks.timing import CORES, cube_of, report_ratio, time_run


def main(folder: Path) -> None:
    book = workloads.swaps(10_000)
    job = workloads.write_job(folder, "exposure", book, workloads.simulation(10_240))
    timing = time_run(job)
    revaluations = workloads.live_revaluations(
        workloads.maturities(book), g2risk.open_cube(cube_of(job))
    )
    rate = revaluations / timing.seconds
    print(f"g2risk: {timing}; {revaluations:.3g} live revaluations, {rate:.3g} a second")
    report_ratio("QuantLib loop", rate, CORES * quantlib_rate(folder, book.head(200)), 1000)


def quantlib_rate(folder: Path, sample: pd.DataFrame) -> float:
    tables = workloads.simulation(8) + "per_trade = true\n"
    job = workloads.write_job(folder, "sample", sample, tables)
    exposure = g2risk.run(job, cube_of(job), workers=0)["exposure"]
    dates, chosen = exposure["date"].values[0], range(1, 121, 4)
    steps = (dates - dates[0]) // np.timedelta64(1, "D")
    theirs, rate = quantlib_loop.swap_values(sample, steps, chosen, 8)
    gap = (
        np.abs(exposure["trade_value"].values[0][:, chosen] - theirs)
        / sample["notional"].to_numpy()[:, None, None]
    )
    print(
        f"  values differ from QuantLib's by at most {gap.max():.1e} of notional (it interpolates "
        "each curve)"
    )
    assert gap.max() < 1e-3
    return rate
