"""Read a job and everything that it names, and report all their faults at once."""

import os
from collections import defaultdict
from functools import reduce
from pathlib import Path

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.calendars import WEEKENDS, calendar_named
from g2risk.inputs.calibration_table import read_calibration
from g2risk.inputs.date_checks import check_steps, look_back, market_faults
from g2risk.inputs.indices import KnownIndices, read_indices
from g2risk.inputs.job import Job, Portfolio
from g2risk.inputs.job_file import JobFile, flat_settings, read_job_file
from g2risk.inputs.market_files import read_market
from g2risk.inputs.model_table import read_model
from g2risk.inputs.portfolio_file import read_portfolio
from g2risk.inputs.problems import Problems
from g2risk.inputs.scenario_tables import (
    as_of_dates,
    positive_tenors,
    read_monte_carlo,
    read_shocks,
    read_simulation,
)
from g2risk.inputs.table import Files
from g2risk.inputs.trade_checks import check_trades
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.pricing.options import Pricing
from g2risk.scenarios.grids import sampling_warnings


def load_job(path: "str | os.PathLike[str]", *, skip_bad_dates: bool = False) -> Job:
    """Read and check a job file and its inputs. InputError lists every problem found.

    With `skip_bad_dates`, an as-of date that lacks a curve or a fixing, or whose computation
    fails, is left out of the run and recorded in the cube.
    """
    problems, files = Problems(), Files(Path(path).parent)
    job = read_job_file(Path(path), problems)
    spec = job.spec
    for key in ("as_of", "model"):
        if getattr(spec, key) is None and key not in job.broken:
            problems.add(f"{job.place(key)}: this key is required")
    indices = read_indices(job, problems)
    market = read_market(job, indices, files, problems)
    calendar, dates, model, portfolio, shocks, simulation = WEEKENDS, None, None, None, None, None
    with problems.collecting(job.place("calendar")):
        calendar = calendar_named(spec.calendar)
    with problems.collecting(job.place("as_of")):
        dates = _dates(job, market)
    with problems.collecting(job.place("market")):
        tenors = positive_tenors("tenors", spec.market.tenors)
    with problems.collecting(job.place("model")):
        model = (
            None
            if spec.model is None
            else read_model(spec.model, spec.calibration is not None or "calibration" in job.broken)
        )
    calibration = read_calibration(job, model, market, indices, files, problems)
    windows = (
        {"calibration.history": calibration.window} if calibration and calibration.window else {}
    )
    with problems.collecting():
        portfolio = (
            read_portfolio(spec.portfolio, indices, files, problems) if spec.portfolio else None
        )
    with problems.collecting(job.place("shocks")):
        shocks = read_shocks(spec.shocks) if spec.shocks else None
    with problems.collecting(job.place("simulation")):
        simulation = read_simulation(spec.simulation) if spec.simulation else None
    with problems.collecting(job.place("monte_carlo")):
        monte_carlo = read_monte_carlo(spec.monte_carlo) if spec.monte_carlo else None
        if monte_carlo and spec.portfolio is None and "portfolio" not in job.broken:
            raise ValueError("there is no [portfolio] to price")
    bad_dates = {}
    if dates is not None:
        with problems.collecting(job.place("simulation.dates")):
            if simulation:
                check_steps(simulation, dates, calendar)
        faults = list(market_faults(market, calibration, dates))
        with problems.collecting():
            history_dates, short = look_back(
                market, dates, {job.place(key): w for key, w in windows.items()}
            )
            faults += short
        faults += _trade_faults(job, indices, market, portfolio, dates, problems)
        bad_dates = _skip_or_refuse(faults, len(dates) if skip_bad_dates else 0, problems)
    problems.raise_any()
    assert dates is not None and model is not None
    if simulation and not calibration:
        last_step = simulation.steps(int(dates[0]), calendar)[-1]
        problems.warnings += sampling_warnings(model.parameters(), simulation, last_step)
    return Job(
        name=job.name,
        text=job.text,
        settings=flat_settings(spec),
        input_hashes=files.hashes,
        dates=dates,
        calendar=calendar,
        market=market,
        tenors=tenors,
        model=model,
        calibration=calibration,
        windows=windows,
        history_dates=history_dates,
        portfolio=portfolio,
        shocks=shocks,
        simulation=simulation,
        pricing=Pricing(**spec.pricing.model_dump()),
        monte_carlo=monte_carlo,
        warnings=tuple(problems.warnings),
        skip_bad_dates=skip_bad_dates,
        bad_dates=bad_dates,
    )


def _dates(job: JobFile, market: MarketHistory) -> Ints | None:
    """A range follows the discount curve's history or, if it has none, those of the others."""
    histories = [source.dates for source in market.curves.values() if source.dates is not None]
    is_range = hasattr(job.spec.as_of, "every")
    if job.spec.as_of is None or (is_range and DISCOUNT not in market.curves):
        return None
    own = market.curves[DISCOUNT].dates if is_range else None
    return as_of_dates(
        job.spec.as_of, reduce(np.union1d, histories) if own is None and histories else own
    )


def _trade_faults(
    job: JobFile,
    indices: KnownIndices,
    market: MarketHistory,
    portfolio: Portfolio | None,
    dates: Ints,
    problems: Problems,
) -> list[tuple[str, set[int]]]:
    """Each fault that spoils some as-of dates, with those dates."""
    faults = []
    if portfolio:
        named = [*job.spec.fixings, *(key[8:] for key in job.broken if key.startswith("fixings."))]
        unreadable = {indices.find(text) for text in named} - set(market.fixings)
        gaps = check_trades(portfolio, market, dates, problems)
        faults += [(message, days) for name, message, days in gaps if name not in unreadable]
    return faults


def _skip_or_refuse(
    faults: list[tuple[str, set[int]]], dates: int, problems: Problems
) -> dict[int, str]:
    """The reason for skipping each spoilt date, provided that fewer than `dates` are."""
    reasons = defaultdict(list)
    for message, days in faults:
        for day in days:
            reasons[day].append(message)
    if len(reasons) >= dates:
        for message, _ in faults:
            problems.add(message, "as-of dates")
    return {day: "; ".join(messages) for day, messages in sorted(reasons.items())}
