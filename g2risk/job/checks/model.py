"""Refuse, by name, what the job's model cannot do."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from g2risk.errors import InputError, abridge
from g2risk.job.checks.fx import correlation_faults
from g2risk.job.job import Job
from g2risk.market.curves import FlatCurve
from g2risk.models.catalogue import MODELS
from g2risk.models.gaussian import GaussianModel, GaussianParameters
from g2risk.models.parameters import Feature, ModelChoice
from g2risk.scenarios.credit_correlation import regression_on_rates
from g2risk.trades.legs import ExerciseLeg, Leg, OptionLeg, OptionletLeg
from g2risk.trades.portfolio import Portfolio

_FAR_FUTURE = 200.0  # years
_Use = tuple[str, Feature]  # a key of the job, and what it asks of the model


def unsupported(job: Job) -> Iterator[str]:
    """A message for each place that uses a feature which its currency's model lacks."""
    views = job.by_currency()
    if refused := list(_square_root_models(job)):
        yield from refused
        return
    models = {currency: own.model for currency, own in views.items()}
    if job.portfolio:
        yield from unsupported_trades(job.portfolio, job.model, models)
    if job.hedge:
        yield from unsupported_trades(job.hedge.candidates, job.model, models)
    for currency, own in views.items():
        whose = f" of {currency}" if job.has_several_currencies else ""
        for key, feature in _uses_of_settings(own, _table_prefix(job, currency)):
            if not own.model.family.has(feature):
                yield f"{job.name}, {key}: the model {own.model.kind}{whose} has no {feature.value}"


def unsupported_trades(
    portfolio: Portfolio, model: ModelChoice, by_currency: Mapping[str, ModelChoice] | None = None
) -> Iterator[str]:
    """Each leg has the model of its currency, and by default `model`."""
    models = by_currency or {}
    trades = portfolio.trades
    for _, rows in trades.by_terms():
        legs = portfolio.kinds_of_legs[trades.terms_code[rows[0]]]
        needs = [(leg.currency, feature) for leg in legs for feature in _needs(leg)]
        for currency, feature in dict.fromkeys(needs):
            own = models.get(currency, model)
            if own.family.has(feature):
                continue
            pairs = zip(trades.id[rows], trades.line[rows], strict=True)
            named = abridge(f"'{trade_id}' (row {line})" for trade_id, line in pairs)
            whose = f" of {currency}" if len(models) > 1 else ""
            yield f"{portfolio.file}, {named}: the model {own.kind}{whose} has no {feature.value}"


def _square_root_models(job: Job) -> Iterator[str]:
    """Beside a second currency. Their paths could not be joined exactly."""
    kinds = [kind for kind, family in MODELS.items() if issubclass(family, GaussianParameters)]
    for currency, own in job.by_currency().items() if job.has_several_currencies else ():
        if not issubclass(own.model.family, GaussianParameters):
            yield (
                f"{job.name}, {_table_prefix(job, currency)}model: {own.model.kind} is a "
                "square-root model, which a job with several currencies cannot have; choose from "
                f"{', '.join(kinds)}"
            )


def _table_prefix(job: Job, currency: str) -> str:
    """What comes before the keys `model` and `calibration` of one currency."""
    return "" if currency == job.market.currency else f"currencies.{currency}."


def naming_currency(job: Job, currency: str, warnings: Iterable[str]) -> Iterator[str]:
    """Warnings about one currency's model. They say which, if the job has several."""
    start = f"the model of {currency}: " if job.has_several_currencies else ""
    return (start + warning for warning in warnings)


def _needs(leg: Leg) -> Iterator[Feature]:
    if isinstance(leg, OptionLeg):
        yield Feature.OPTIONS
    if isinstance(leg, ExerciseLeg) and leg.bermudan:
        yield Feature.PAR_YIELD_BERMUDANS if leg.par_yield else Feature.BERMUDANS
    if isinstance(leg, OptionletLeg) and leg.index.overnight:
        yield Feature.OVERNIGHT_OPTIONS


def _uses_of_settings(job: Job, prefix: str) -> Iterator[_Use]:
    """`job` is as one currency sees it, and `prefix` is its `_table_prefix`."""
    if job.shocks:
        yield "shocks", Feature.SHOCK_GRID
    for name, quotes in job.credit.items():
        if any(quotes.correlation):
            yield f"credit.{name}", Feature.CORRELATED_CREDIT
    if job.pricing.swaptions != "exact":
        yield "pricing.swaptions", Feature.SCHRAGER_PELSSER
    if job.monte_carlo and "forward" in job.monte_carlo.measures:
        yield "monte_carlo.measures", Feature.FORWARD_MEASURE
    if job.monte_carlo and job.monte_carlo.sobol:
        yield "monte_carlo.sequence", Feature.SOBOL
    if job.calibration is None:
        return
    if job.calibration.window:
        yield f"{prefix}calibration.history", Feature.ESTIMATION
    if job.calibration.tables:
        yield f"{prefix}calibration", Feature.OPTIONS
    for table in job.calibration.tables:
        if table.index.overnight and table.product != "swaption":
            yield f"{prefix}calibration.caps", Feature.OVERNIGHT_OPTIONS


def impossible_correlations(job: Job) -> Iterator[str]:
    """Those that no noise can have. With a calibrated model, they may show only in the run."""
    yield from correlation_faults(job)
    yield from _credit_correlation_faults(job)


def _credit_correlation_faults(job: Job) -> Iterator[str]:
    """Of an intensity with the base currency's rates."""
    choice = job.model
    if job.calibration or not job.credit or len(choice.fixed) < len(choice.family.meanings):
        return
    model = choice.parameters().on(FlatCurve(0.0))
    if not isinstance(model, GaussianModel):
        return
    one_step_per_volatility = np.array([0, *model.steps, _FAR_FUTURE])
    for name, quotes in job.credit.items():
        try:
            if any(quotes.correlation):
                regression_on_rates(model, quotes.correlation, one_step_per_volatility)
        except InputError as error:
            yield f"{job.name}, credit.{name}.correlation: {error}"
