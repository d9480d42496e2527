"""The groups `model` and `calibration`."""

from collections.abc import Iterator
from functools import cached_property

from g2risk.batch.currency_union import CurrencyUnion
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.stored_models import (
    ValuesAt,
    fit_axes,
    fit_types,
    fit_union,
    fx_axes,
    fx_fit_axes,
    model_axes,
    model_union,
    parameters_type,
    stored_parameters,
    stored_values,
)
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.cube.layout import Group
from g2risk.job.checks.fx import has_known_correlations
from g2risk.job.checks.model import naming_currency
from g2risk.job.job import Job
from g2risk.measures.environment import EnvironmentSource, PricingEnvironment
from g2risk.measures.fit import QUOTE_FITS, FitBounds, bound_warnings, fit_results, quote_warnings
from g2risk.measures.fx_parameters import FxFit, StoredFx, fx_results
from g2risk.measures.parameters import parameter_result
from g2risk.measures.results import CubeResult
from g2risk.models.parameters import Parameters
from g2risk.scenarios.simulation import sampling_warnings


class CalibrationStage(Stage):
    """The models' parameters and, if they are calibrated, how well they fit. The calibration itself
    is part of the date's environment."""

    @cached_property
    def models(self) -> CurrencyUnion:
        return model_union(self.job)

    @cached_property
    def fits(self) -> CurrencyUnion:
        return fit_union(self.job)

    @cached_property
    def calibrated(self) -> dict[str, Job]:
        """The job as each currency with a calibration sees it."""
        return {name: own for name, own in self.job.by_currency().items() if own.calibration}

    @cached_property
    def model_results(self) -> ResultTypes:
        if self.job.fx is None:
            return (parameters_type(self.job.model),)
        return self.models.result_type, StoredFx

    @cached_property
    def fit_results(self) -> ResultTypes:
        if self.job.fx is None:
            return fit_types(self.job)
        of_currencies = (self.fits.result_type,) if self.calibrated else ()
        return (*of_currencies, FxFit) if self.job.fx.quotes else of_currencies

    def groups(self) -> Iterator[Group]:
        job = self.job
        if job.fx is None:
            of_models, of_fits = list(model_axes(job.model)), list(fit_axes(job))
        else:
            of_models = [*self.models.axes, *fx_axes(job, job.fx)]
            of_fits = [*self.fits.axes, *fx_fit_axes(job.fx)]
        yield self.group(of_models, dict.fromkeys(self.model_results, WHOLE))
        if self.fit_results:
            yield self.group(of_fits, dict.fromkeys(self.fit_results, WHOLE))

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        key = date.key(Kind.PARAMETERS)
        writes = *self.model_results, *self.fit_results
        if self.job.fx is None:
            yield Task(key, _parameters_and_fit, (date.environment,), writes)
        else:
            args = date.environment, Input.ENVIRONMENT_SOURCE, self.models, self.fits
            yield Task(key, _of_every_currency, args, writes)

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        """Those about parameters that the job gives were raised when it was loaded."""
        if not self.calibrated:
            return
        parameters = stored_parameters(stored, self.job)
        for currency, own in self.calibrated.items():
            fit = stored_values(stored, self.job, self.fits, currency)
            warnings = _fit_warnings(own, parameters[currency], fit, stored.as_of)
            yield from naming_currency(self.job, currency, warnings)
        if self.job.fx and not has_known_correlations(self.job):
            used = stored.read(StoredFx, "correlation")
            yield from self.job.fx.correlation_warnings(parameters, used)


def _fit_warnings(job: Job, parameters: Parameters, fit: ValuesAt, as_of: int) -> Iterator[str]:
    """`job` is as one currency sees it."""
    assert job.calibration is not None
    yield from parameters.cautions(fitted=True)
    if FitBounds in fit_types(job):
        yield from bound_warnings(FitBounds.from_arrays(fit), job.model)
    for table in job.calibration.tables:
        market_vol = fit(QUOTE_FITS[table.product].path("market_vol"))
        model_vol = fit(QUOTE_FITS[table.product].path("model_vol"))
        yield from quote_warnings(table, market_vol, model_vol)
    if job.simulation:
        last_day = job.last_discounted_day(job.simulation, as_of)
        yield from sampling_warnings(parameters, job.simulation, last_day)


def _parameters_and_fit(environment: PricingEnvironment) -> Iterator[CubeResult]:
    yield parameter_result(environment.parameters)
    if environment.fit:
        yield from fit_results(environment.fit)


def _of_every_currency(
    environment: PricingEnvironment,
    source: EnvironmentSource,
    models: CurrencyUnion,
    fits: CurrencyUnion,
) -> Iterator[CubeResult]:
    assert source.fx is not None
    each = {currency: environment.of_currency(currency) for currency in environment.currencies}
    yield models.joined({name: [parameter_result(own.parameters)] for name, own in each.items()})
    if fitted := {name: fit_results(own.fit) for name, own in each.items() if own.fit}:
        yield fits.joined(fitted)
    yield from fx_results(environment, source.fx)
