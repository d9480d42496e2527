"""Read every section of a job file, each by itself, so that a fault in one hides no other's."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from g2risk.calibration.correlation_history import WINDOW_KEY
from g2risk.conventions.calendars import WEEKENDS, calendar_named
from g2risk.job.job import Job
from g2risk.job.sections.calibration import read_calibration
from g2risk.job.sections.currencies import read_fx_choice
from g2risk.job.sections.date_range import job_dates
from g2risk.job.sections.model import STAND_IN_MODEL, read_model
from g2risk.job.sections.netting_sets import read_agreements
from g2risk.job.sections.risk import read_risk
from g2risk.job.sections.scenarios import (
    positive_tenors,
    read_monte_carlo,
    read_shocks,
    read_simulation,
)
from g2risk.pricing.settings import PricingSettings
from g2risk.readers.job_file import JobFile, flat_settings
from g2risk.readers.market.credit import read_credit
from g2risk.readers.market.currencies import with_currencies
from g2risk.readers.market.history import read_market
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.tables.files import Files

_Spec = TypeVar("_Spec")
_Settings = TypeVar("_Settings")

_REQUIRED = ("as_of", "model")
_NEEDS = {
    "explain": ("portfolio",),
    "monte_carlo": ("portfolio",),
    "risk": ("portfolio",),
    "hedge": ("portfolio", "shocks"),
}


def read_sections(job_file: JobFile, names: KnownNames, files: Files, problems: Problems) -> Job:
    """The job, before its trades are read and before the checks across its sections.

    A section with a fault is among `problems`, and in the job it is absent, empty or a stand-in:
    such a job can be checked, but not run.
    """
    spec = job_file.spec
    no_dates = np.empty(0, np.int64)

    def read(
        key: str, section: _Spec | None, reader: Callable[[_Spec], _Settings]
    ) -> _Settings | None:
        if section is not None:
            with problems.collecting(job_file.place(key)):
                return reader(section)
        return None

    _require_sections(job_file, problems)
    market = read_market(job_file, names, files, problems)
    credit = read_credit(job_file, files, problems)
    market = replace(market, credit=credit)

    is_calibrated = _has_section(job_file, "calibration")
    model = read("model", spec.model, lambda keys: read_model(keys, is_calibrated))

    market = market.in_currency(spec.currency or market.currency)
    market = with_currencies(market, job_file, names, files, problems)
    dates = read("as_of", spec.as_of, lambda keys: job_dates(keys, market, problems.warn))

    fx = read_fx_choice(job_file, model or STAND_IN_MODEL, market, names, files, problems)
    models = [
        model or STAND_IN_MODEL,
        *(own.model for own in (fx.currencies.values() if fx else ())),
    ]
    factor_count = max(len(each.family.factor_names) for each in models)
    shocks = read("shocks", spec.shocks, lambda keys: read_shocks(keys, factor_count))
    calibration = read_calibration(
        spec.calibration, "calibration", job_file, model, market, names, files, problems
    )
    risk = read("risk", spec.risk, lambda keys: read_risk(keys, job_file, market, files))
    calendar = read("calendar", spec.calendar, calendar_named)
    tenors = read("market", spec.market, lambda keys: positive_tenors("tenors", keys.tenors))
    simulation = read("simulation", spec.simulation, read_simulation)
    monte_carlo = read("monte_carlo", spec.monte_carlo, read_monte_carlo)
    agreements = read_agreements(job_file, problems)

    windows = {}
    if calibration and calibration.window:
        windows["calibration.history"] = calibration.window
    if fx and fx.estimation:
        windows[WINDOW_KEY] = fx.estimation.window
    if risk and risk.window and not fx:  # see `Job.shared_dates`
        windows["risk.historical"] = risk.window

    return Job(
        source=job_file.source,
        settings=flat_settings(job_file.spec),
        input_hashes={},
        dates=no_dates if dates is None else dates,
        calendar=calendar or WEEKENDS,
        market=market,
        credit=credit,
        tenors=tenors or (),
        model=model or STAND_IN_MODEL,
        calibration=calibration,
        windows=windows,
        history_dates=no_dates,
        portfolio=None,
        shocks=shocks,
        simulation=simulation,
        pricing=PricingSettings(spec.pricing.swaptions, spec.pricing.tolerance),
        monte_carlo=monte_carlo,
        risk=risk,
        agreements=agreements,
        own_name=spec.xva.own,
        allocates_cva=spec.xva.per_trade,
        hedge=None,
        fx=fx,
        explains=spec.explain is not None,
    )


def _has_section(job_file: JobFile, key: str) -> bool:
    """Whether the file has it, with a fault or not."""
    return getattr(job_file.spec, key) is not None or key in job_file.broken


def _require_sections(job_file: JobFile, problems: Problems) -> None:
    for key in _REQUIRED:
        if not _has_section(job_file, key):
            problems.add(f"{job_file.place(key)}: this key is required")
    for key, others in _NEEDS.items():
        if getattr(job_file.spec, key) is None:
            continue
        for other in others:
            if not _has_section(job_file, other):
                problems.add(f"{job_file.place(key)}: this needs a [{other}] table")
