"""Coordinates that several groups share."""

from collections.abc import Iterable

import numpy as np

from g2risk.batch.tiling import Tiling
from g2risk.conventions.dates import Tenor
from g2risk.cube.layout import ALL, Labels
from g2risk.job.job import Job
from g2risk.scenarios.risk import Risk
from g2risk.scenarios.shocks import Shocks
from g2risk.trades.portfolio import Portfolio


def texts(name: str, values: Iterable[object], long_name: str) -> Labels:
    return Labels(name, [str(value) for value in values], long_name)


def currencies(job: Job) -> Labels:
    return texts("currency", job.market.curves, "currency; the first is the base")


def curves(job: Job) -> Labels:
    return texts("curve", job.market.curve_names, "curve")


def tenors(job: Job) -> Labels:
    return texts("tenor", job.tenors, "time from the as-of date")


def tenor_years(tenors: Labels) -> Labels:
    years = [Tenor.parse(str(label)).years for label in tenors.values]
    return Labels("years", years, "nominal length of the tenor", "year", along=tenors.name)


def credit_names(job: Job) -> Labels:
    return texts("name", job.credit, "credit name")


def trades(portfolio: Portfolio) -> Labels:
    return Labels("trade", portfolio.trade_ids, "trade id")


def books(portfolio: Portfolio) -> Labels:
    return texts("book", [*portfolio.books, ALL], "book")


def netting_sets(portfolio: Portfolio) -> Labels:
    return texts("netting_set", portfolio.netting_sets, "netting set")


def horizons(shocks: Shocks) -> Labels:
    return texts("horizon", shocks.horizons, "time from the as-of date to the shock")


def levels(risk: Risk) -> Labels:
    return Labels("level", risk.levels, "confidence level")


def steps(tiling: Tiling) -> Labels:
    return Labels("step", np.arange(tiling.step_count), "simulation step; 0 is the as-of date")


def paths(count: int) -> Labels:
    return Labels("path", np.arange(count, dtype=np.int64), "path")
