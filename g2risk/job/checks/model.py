"""Refuse, by name, what the job's model cannot do."""

from collections.abc import Iterable, Iterator

import numpy as np

from g2risk.errors import InputError, abridge
from g2risk.job.job import Job
from g2risk.market.curves import FlatCurve
from g2risk.models.gaussian import GaussianModel
from g2risk.models.parameters import Feature, ModelChoice
from g2risk.scenarios.credit_correlation import regression_on_rates
from g2risk.trades.legs import ExerciseLeg, Leg, OptionLeg, OptionletLeg
from g2risk.trades.portfolio import Portfolio

_FAR_FUTURE = 200.0  # years
_Use = tuple[str, Feature]  # the place in the inputs, and what it asks of the model


def unsupported(job: Job) -> Iterator[str]:
    """A message for each place that uses a feature which the model lacks."""
    if job.portfolio:
        yield from unsupported_trades(job.portfolio, job.model)
    if job.hedge:
        yield from unsupported_trades(job.hedge.candidates, job.model)
    uses = ((f"{job.name}, {key}", feature) for key, feature in _uses_of_settings(job))
    yield from _lacking(uses, job.model)


def unsupported_trades(portfolio: Portfolio, model: ModelChoice) -> Iterator[str]:
    return _lacking(_uses_of_trades(portfolio), model)


def _lacking(uses: Iterable[_Use], model: ModelChoice) -> Iterator[str]:
    for place, feature in uses:
        if not model.family.has(feature):
            yield f"{place}: the model {model.kind} has no {feature.value}"


def _uses_of_trades(portfolio: Portfolio) -> Iterator[_Use]:
    trades = portfolio.trades
    for _, rows in trades.by_terms():
        legs = portfolio.kinds_of_legs[trades.terms_code[rows[0]]]
        features = [feature for leg in legs for feature in _needs(leg)]
        for feature in dict.fromkeys(features):
            pairs = zip(trades.id[rows], trades.line[rows], strict=True)
            named = abridge(f"'{trade_id}' (row {line})" for trade_id, line in pairs)
            yield f"{portfolio.file}, {named}", feature


def _needs(leg: Leg) -> Iterator[Feature]:
    if isinstance(leg, OptionLeg):
        yield Feature.OPTIONS
    if isinstance(leg, ExerciseLeg) and leg.bermudan:
        yield Feature.PAR_YIELD_BERMUDANS if leg.par_yield else Feature.BERMUDANS
    if isinstance(leg, OptionletLeg) and leg.index.overnight:
        yield Feature.OVERNIGHT_OPTIONS


def _uses_of_settings(job: Job) -> Iterator[_Use]:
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
        yield "calibration.history", Feature.ESTIMATION
    if job.calibration.tables:
        yield "calibration", Feature.OPTIONS
    for table in job.calibration.tables:
        if table.index.overnight and table.product != "swaption":
            yield "calibration.caps", Feature.OVERNIGHT_OPTIONS


def impossible_correlations(job: Job) -> Iterator[str]:
    """Correlations of an intensity with rates that no noise can have. A calibrated model's are
    known only in the run."""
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
