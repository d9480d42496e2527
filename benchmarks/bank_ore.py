"""The dealer's exposure, collateral and CVA, against ORE's fastest AMC engine.

That engine nets all that it is given, so each netting set would be a run of its own. It is timed on
one made of a sample of the trades with collateral, and on one of those without. Each time is scaled
by live revaluations to all such trades, and divided among the cores.
"""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import g2risk
from benchmarks import dealer, ore_runs, workloads
from benchmarks.bank import report_accuracy
from benchmarks.ore_errors import check_npvs, compare_exposure
from benchmarks.ore_runs import OreRun
from benchmarks.ore_setup import Sample
from benchmarks.session import Session
from benchmarks.timing import CORES, Timing, cube_of, report_rate, verdict

SAMPLE_TRADES = 200  # half of the book is in netting sets that are larger
REFERENCE_PATHS = 16_384
_LEAST_SPEED_UP = 30


def main(folder: Path, session: Session) -> None:
    job, timing = session.time_dealer(folder, write_job)
    book = dealer.book(session.scale)
    book = book.assign(last_day=dealer.last_days(book))
    compare(folder, job, timing, book, take_sample, report_errors)


def compare(
    folder: Path,
    job: Path,
    timing: Timing,
    book: pd.DataFrame,
    take_sample: Callable[[pd.DataFrame, bool], Sample],
    report_errors: Callable[[OreRun, Sample], None],
) -> None:
    """Put ORE beside a job that has been timed. The book has each trade's `last_day`."""
    cube = g2risk.open_cube(cube_of(job))
    report_rate(timing, revaluations(book, cube))
    report_standard_errors(cube)
    report_accuracy(job)

    valuing = 0.0
    whole = 0.0
    for has_collateral, trades in book.groupby(book["netting_set"].map(dealer.has_collateral)):
        print(f"ORE, {'with' if has_collateral else 'without'} collateral:")
        sample = take_sample(trades, has_collateral)
        chosen = sample.trades
        run = ore_runs.run_ore(folder / f"ore-{has_collateral}", ore_runs.amc(), sample)
        print(
            f"  {len(chosen)} of {len(trades):,} trades: {run.valuing_seconds:.2f} s valuing, "
            f"{run.whole_seconds:.1f} s in all"
        )
        report_errors(run, sample)
        multiple = revaluations(trades, cube) / revaluations(chosen, cube) / CORES
        valuing += multiple * run.valuing_seconds
        whole += multiple * run.whole_seconds

    for name, seconds in {"valuing alone": valuing, "its whole XVA analytic": whole}.items():
        speed_up = seconds / timing.seconds
        print(
            f"ORE, {name}: {seconds:,.0f} s for the book; g2risk is {speed_up:.1f}x (target "
            f"{_LEAST_SPEED_UP}x: {verdict(speed_up >= _LEAST_SPEED_UP)})"
        )


def write_job(folder: Path, trades: pd.DataFrame) -> Path:
    return dealer.write_job(folder, trades, dealer.simulation())


def take_sample(trades: pd.DataFrame, has_collateral: bool) -> Sample:
    chosen = dealer.sample(trades, SAMPLE_TRADES)
    return Sample(chosen, dealer.PATHS, dealer.fixings(), has_collateral)


def revaluations(trades: pd.DataFrame, cube: xr.DataTree) -> int:
    return workloads.live_revaluations(trades["last_day"].to_numpy("M8[D]"), cube)


def report_standard_errors(cube: xr.DataTree) -> None:
    """Of the median netting set, among those with any exposure."""
    peak = cube["exposure/discounted_ee"].max("step")
    of_exposure = cube["exposure/discounted_ee_stderr"].max("step") / peak.where(peak > 0)
    cva = cube["xva/cva"]
    of_cva = cube["xva/cva_stderr"] / cva.where(cva > 0)
    print(
        f"  standard errors of the median set: {np.nanmedian(of_exposure):.1%} of its peak "
        f"discounted EE, and {np.nanmedian(of_cva):.1%} of its CVA"
    )


def report_errors(run: OreRun, sample: Sample) -> None:
    """Against g2risk on more paths, under ORE's one-factor model."""
    trades = sample.trades.assign(netting_set=sample.trades["netting_set"].iloc[0])
    trades = trades.drop(columns="last_day")
    tables = dealer.simulation(paths=REFERENCE_PATHS)
    job = dealer.write_job(run.folder / "g2risk", trades, tables, ore_runs.HULL_WHITE)
    report_gaps(run, job, trades, sample.has_collateral)


def report_gaps(run: OreRun, job: Path, trades: pd.DataFrame, has_collateral: bool) -> None:
    """Run our job on the trades of ORE's run, whose notionals are in euros."""
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        cube = g2risk.run(job, cube_of(job), workers=0)
    check_npvs(run, cube, trades)
    if has_collateral:
        compare_exposure(run, cube, "collateralised_discounted_ee")
        print("  ORE's leaves out what is paid inside the margin period, and ours does not")
    else:
        compare_exposure(run, cube)
