"""The groups `model` and `calibration`."""

from collections.abc import Iterator
from functools import cached_property

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.calibration.settings import Calibration
from g2risk.cube.contents import Contents
from g2risk.cube.layout import Group, Labels
from g2risk.job.job import Job
from g2risk.measures.environment import JobParameters, PricingEnvironment
from g2risk.measures.fit import (
    QUOTE_FITS,
    SAMPLES,
    FitBounds,
    bound_warnings,
    fit_result_types,
    fit_results,
    quote_warnings,
)
from g2risk.measures.parameters import parameter_result, parameter_result_type, parameters_from
from g2risk.measures.results import CubeResult
from g2risk.models.fx import FxParameters
from g2risk.models.parameters import ModelChoice, Parameters
from g2risk.scenarios.simulation import sampling_warnings


class CalibrationStage(Stage):
    """The model's parameters and, if they are calibrated, how well they fit. The calibration itself
    is part of the date's environment."""

    @cached_property
    def parameters_type(self) -> type[CubeResult]:
        return parameter_result_type(self.job.model.family, len(self.job.model.steps))

    @cached_property
    def fit_types(self) -> ResultTypes:
        if self.job.calibration is None:
            return ()
        return tuple(fit_result_types(self.job.calibration, self.job.model))

    def groups(self) -> Iterator[Group]:
        yield self.group(self._model_axes(), {self.parameters_type: WHOLE})
        if self.job.calibration:
            axes = self._calibration_axes(self.job.calibration)
            yield self.group(axes, dict.fromkeys(self.fit_types, WHOLE))

    def _model_axes(self) -> Iterator[Labels]:
        choice = self.job.model
        dims = {dim for declared in self.parameters_type.variables() for dim in declared.dims}
        if "step" in dims:
            yield Labels("step", [0.0, *choice.steps], "start of the volatility step", "year")
        if "factor" in dims:
            yield labels.texts("factor", choice.family.factor_names, "factor")

    def _calibration_axes(self, calibration: Calibration) -> Iterator[Labels]:
        if fitted := self.job.model.labels(fitted_only=True):
            yield labels.texts("parameter", fitted, "fitted parameter")
        for table in calibration.tables:
            dims = QUOTE_FITS[table.product].renamed_dims
            yield labels.texts(dims["row"], table.rows, dims["row"])
            yield labels.texts(dims["column"], table.column_labels, dims["column"])
        if calibration.tables:
            products = [table.product for table in calibration.tables]
            yield labels.texts("product", products, "kind of quote")
            yield labels.texts("sample", SAMPLES, "which quotes")

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        writes = self.parameters_type, *self.fit_types
        yield Task(date.key(Kind.PARAMETERS), _parameters_and_fit, (date.environment,), writes)

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        """Those about parameters that the job gives were raised when it was loaded."""
        job = self.job
        if job.calibration is None:
            return
        parameters = stored_parameters(stored, job.model)
        yield from parameters.cautions(fitted=True)
        if FitBounds in self.fit_types:
            yield from bound_warnings(stored.read_result(FitBounds), job.model)
        for table in job.calibration.tables:
            market_vol = stored.read(QUOTE_FITS[table.product], "market_vol")
            model_vol = stored.read(QUOTE_FITS[table.product], "model_vol")
            yield from quote_warnings(table, market_vol, model_vol)
        if job.simulation:
            last_day = job.last_discounted_day(job.simulation, stored.as_of)
            yield from sampling_warnings(parameters, job.simulation, last_day)


def _parameters_and_fit(environment: PricingEnvironment) -> Iterator[CubeResult]:
    yield parameter_result(environment.parameters)
    if environment.fit:
        yield from fit_results(environment.fit)


def stored_parameters(stored: StoredDate, choice: ModelChoice) -> Parameters:
    result_type = parameter_result_type(choice.family, len(choice.steps))
    return parameters_from(stored.read_result(result_type), choice)


def parameters_in(cube: Contents, slot: int, job: Job) -> JobParameters:
    """Those of one date, from a cube."""
    choice = job.model
    result_type = parameter_result_type(choice.family, len(choice.steps))
    base = parameters_from(result_type.from_arrays(lambda path: cube.read(path, [slot])[0]), choice)
    if job.fx is None:
        return JobParameters((base,))
    others = [own.model.parameters() for own in job.fx.currencies.values()]
    return JobParameters((base, *others), FxParameters(job.fx.volatilities, job.fx.correlations))
