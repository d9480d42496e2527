"""Value at risk and expected shortfall under the model.

Each row's tail is that of `pnl_distribution` or, with several currencies, of `joint_distribution`.

The books are taken in *runs*. Each run's distant options are valued once, by `reduced_by_horizon`.
From those comes `total_risk`, then each run's `book_risk`, and `join_risk` puts them together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.currencies import JobFlows, MultiCurrencyFlows
from g2risk.conventions.dates import Tenor
from g2risk.errors import abridge
from g2risk.measures.distant_options import ReducedFlows, reduce_flows, total_of
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.joint_distribution import (
    JointDistribution,
    ReducedJointFlows,
    joint_total_of,
    reduce_joint_flows,
)
from g2risk.measures.pnl_distribution import Distribution, RowRisk, RowTails
from g2risk.measures.results import MONEY, CubeResult, variable

_DOUBTFUL_ERROR = 0.05  # of the larger of the VaR and the ES
_LEAST_AMOUNT = 0.01  # an error under this is rounding
_BY_LEVEL = ("horizon", "book", "level")
_HORIZONS, _BOOKS = -3, -2  # their axes

Reduced = ReducedFlows | ReducedJointFlows
AnyDistribution = Distribution | JointDistribution


@dataclass(frozen=True)
class ModelVar(CubeResult):
    """Each book's tail at each confidence level. The contributions add up to the ES of `(all)`."""

    group = "risk"

    var: Floats = variable(_BY_LEVEL, "value at risk under the model; a loss is positive", MONEY)
    es: Floats = variable(_BY_LEVEL, "expected shortfall under the model", MONEY)
    var_error: Floats = variable(_BY_LEVEL, "numerical error of var, by grid or sampling", MONEY)
    es_error: Floats = variable(_BY_LEVEL, "numerical error of es, by grid or sampling", MONEY)
    es_contribution: Floats = variable(_BY_LEVEL, "mean loss in the tail of (all)", MONEY)
    worst_loss: Floats = variable(
        _BY_LEVEL,
        "loss under the worst shock no longer than the level's normal quantile",
        MONEY,
        by_currency=True,
    )
    worst_eps1: Floats = variable(_BY_LEVEL, "eps1 of the worst shock", "1", by_currency=True)
    worst_eps2: Floats = variable(_BY_LEVEL, "eps2 of the worst shock", "1", by_currency=True)


@dataclass(frozen=True)
class TradeContributions(CubeResult):
    """Each trade's part in the ES of `(all)`."""

    group = "risk"

    trade_es_contribution: Floats = variable(
        ("horizon", "trade", "level"), "mean loss in the tail of (all)", MONEY
    )


@dataclass(frozen=True)
class TotalRisk:
    """The figures of `(all)`, and for each horizon the outcomes in which it does worst."""

    figures: ModelVar
    tails: Sequence[RowTails]


def model_var(
    books: JobFlows,
    environment: PricingEnvironment,
    horizons: tuple[Tenor, ...],
    levels: tuple[float, ...],
) -> ModelVar:
    """Of some books, as one run, and of their sum, which is a last row."""
    reduced = reduced_by_horizon(books, environment, horizons)
    total = total_risk(environment, levels, reduced)
    return join_risk(total, book_risk(reduced, environment, levels, total))


def values_at_risk(
    flows: JobFlows, environment: PricingEnvironment, horizon: Tenor, levels: tuple[float, ...]
) -> Floats:
    """The VaR alone (rows, levels)."""
    distribution = _distribution(_reduced(flows, environment, horizon), environment)
    return np.array([distribution.of_row(row, levels).var for row in range(flows.row_count)])


def reduced_by_horizon(
    books: JobFlows, environment: PricingEnvironment, horizons: tuple[Tenor, ...]
) -> list[Reduced]:
    return [_reduced(books, environment, horizon) for horizon in horizons]


def _reduced(flows: JobFlows, environment: PricingEnvironment, horizon: Tenor) -> Reduced:
    if isinstance(flows, MultiCurrencyFlows):
        return reduce_joint_flows(flows, environment, horizon)
    return reduce_flows(flows, environment, horizon)


def _total_of(runs: Sequence[Reduced]) -> Reduced:
    if joint := [run for run in runs if isinstance(run, ReducedJointFlows)]:
        return joint_total_of(joint)
    return total_of([run for run in runs if isinstance(run, ReducedFlows)])


def _distribution(reduced: Reduced, environment: PricingEnvironment) -> AnyDistribution:
    if isinstance(reduced, ReducedJointFlows):
        return JointDistribution(reduced, environment)
    return Distribution(reduced, environment)


def _figures(
    distribution: AnyDistribution,
    by_row: Sequence[RowRisk],
    contributions: Floats,
    levels: tuple[float, ...],
) -> ModelVar:
    """With the worst shocks, and an axis for this one horizon."""
    worst_loss, worst_eps1, worst_eps2 = distribution.worst_shocks(levels)[..., None, :, :]
    return ModelVar(
        var=np.array([[risk.var for risk in by_row]]),
        es=np.array([[risk.es for risk in by_row]]),
        var_error=np.array([[risk.var_error for risk in by_row]]),
        es_error=np.array([[risk.es_error for risk in by_row]]),
        es_contribution=contributions[None],
        worst_loss=worst_loss,
        worst_eps1=worst_eps1,
        worst_eps2=worst_eps2,
    )


def total_risk(
    environment: PricingEnvironment, levels: tuple[float, ...], *runs: Sequence[Reduced]
) -> TotalRisk:
    """Of the sum of the books of all the runs."""
    figures = []
    tails_by_horizon = []
    for of_runs in zip(*runs, strict=True):
        distribution = _distribution(_total_of(of_runs), environment)
        risk = distribution.of_row(0, levels)
        figures.append(_figures(distribution, [risk], risk.es[None], levels))
        tails_by_horizon.append(risk.tails)
    return TotalRisk(_joined(figures, _HORIZONS), tails_by_horizon)


def book_risk(
    run: Sequence[Reduced],
    environment: PricingEnvironment,
    levels: tuple[float, ...],
    total: TotalRisk,
) -> ModelVar:
    """Of the books of one run."""
    figures = []
    for reduced, total_tails in zip(run, total.tails, strict=True):
        distribution = _distribution(reduced, environment)
        by_book = [distribution.of_row(row, levels) for row in range(reduced.flows.row_count)]
        figures.append(
            _figures(distribution, by_book, distribution.mean_losses(total_tails), levels)
        )
    return _joined(figures, _HORIZONS)


def join_risk(total: TotalRisk, *runs: ModelVar) -> ModelVar:
    """Of every book and then `(all)`, whose ES becomes the sum of the contributions. That is the
    same mean over the same tail, but of grids that were refined apart. Its error takes the change.
    """
    books = _joined(runs, _BOOKS)
    es = books.es_contribution.sum(axis=1, keepdims=True)
    es_error = total.figures.es_error + np.abs(es - total.figures.es)
    of_total = replace(total.figures, es=es, es_contribution=es, es_error=es_error)
    return _joined([books, of_total], _BOOKS)


def of_books(risk: ModelVar, rows: slice) -> ModelVar:
    arrays = risk.arrays()
    return ModelVar.from_arrays(lambda path: arrays[path][..., rows, :])


def _joined(pieces: Sequence[ModelVar], axis: int) -> ModelVar:
    """One after another, along the horizons or the books."""
    arrays = [piece.arrays() for piece in pieces]
    return ModelVar.from_arrays(lambda path: np.concatenate([each[path] for each in arrays], axis))


def error_warnings(
    risk: ModelVar, horizons: Sequence[Tenor], books: Sequence[str], levels: Sequence[float]
) -> Iterator[str]:
    """A warning if some figures have errors too large to be left to their own variables."""
    size = np.maximum(np.abs(risk.var), np.abs(risk.es))
    error = np.maximum(risk.var_error, risk.es_error)
    doubtful = np.argwhere(error > np.maximum(_DOUBTFUL_ERROR * size, _LEAST_AMOUNT))
    if doubtful.size:
        places = abridge(
            f"{books[book]} at {horizons[horizon]} and {100 * levels[level]:g}%"
            for horizon, book, level in doubtful
        )
        yield (
            f"the VaR or ES of {places} may err by over {_DOUBTFUL_ERROR:.0%}: see risk/var_error "
            "and risk/es_error"
        )


def trade_contributions(
    trades: JobFlows,
    environment: PricingEnvironment,
    horizons: tuple[Tenor, ...],
    total: TotalRisk,
) -> TradeContributions:
    contributions = [
        _distribution(_reduced(trades, environment, horizon), environment).mean_losses(of_total)
        for horizon, of_total in zip(horizons, total.tails, strict=True)
    ]
    return TradeContributions(np.array(contributions))
