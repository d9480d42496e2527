"""How the groups `model` and `calibration` are laid out, and how parameters come back from them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from g2risk.batch.currency_union import CurrencyUnion, Share
from g2risk.batch.stages import labels
from g2risk.batch.storage import StoredDate
from g2risk.calibration.fx_choice import FxChoice
from g2risk.cube.contents import Contents
from g2risk.cube.layout import Labels
from g2risk.job.job import Job
from g2risk.measures.environment import JobParameters
from g2risk.measures.fit import QUOTE_FITS, SAMPLES, fit_result_types
from g2risk.measures.fx_parameters import StoredFx, fx_expiries, most_fx_steps
from g2risk.measures.parameters import parameter_result_type, parameters_from
from g2risk.measures.results import CubeResult
from g2risk.models.parameters import ModelChoice, Parameters

ValuesAt = Callable[[str], np.ndarray]  # by path, those of one currency on one date
Read = Callable[..., np.ndarray]  # takes a path, and labels by dimension; it may name others


def parameters_type(choice: ModelChoice) -> type[CubeResult]:
    return parameter_result_type(choice.family, len(choice.steps))


def fit_types(job: Job) -> tuple[type[CubeResult], ...]:
    """Of the base currency's calibration."""
    return tuple(fit_result_types(job.calibration, job.model)) if job.calibration else ()


def model_axes(choice: ModelChoice) -> Iterator[Labels]:
    dims = {dim for declared in parameters_type(choice).variables() for dim in declared.dims}
    if "step" in dims:
        yield Labels("step", [0.0, *choice.steps], "start of the volatility step", "year")
    if "factor" in dims:
        yield labels.texts("factor", choice.family.factor_names, "factor")


def fit_axes(job: Job) -> Iterator[Labels]:
    """Of the base currency's calibration."""
    if job.calibration is None:
        return
    if fitted := job.model.labels(fitted_only=True):
        yield labels.texts("parameter", fitted, "fitted parameter")
    tables = job.calibration.tables
    for table in tables:
        dims = QUOTE_FITS[table.product].renamed_dims
        yield labels.texts(dims["row"], table.rows, dims["row"])
        yield labels.texts(dims["column"], table.column_labels, dims["column"])
    if tables:
        yield labels.texts("product", [table.product for table in tables], "kind of quote")
        yield labels.texts("sample", SAMPLES, "which quotes")


def fx_axes(job: Job, fx: FxChoice) -> Iterator[Labels]:
    drivers = fx.drivers(job.market.currency, job.model)
    yield labels.texts("pair", fx.volatilities, "exchange rate")
    yield labels.texts("fx_step", range(most_fx_steps(fx)), "step of its volatility")
    yield labels.texts("driver", drivers, "factor or exchange rate")
    yield labels.texts("other_driver", drivers, "factor or exchange rate")


def fx_fit_axes(fx: FxChoice) -> Iterator[Labels]:
    if fx.quotes:
        yield labels.texts("pair", fx.quotes, "exchange rate")
        yield labels.texts("fx_expiry", fx_expiries(fx.quotes), "expiry")


def model_union(job: Job) -> CurrencyUnion:
    shares = {
        currency: Share.of(model_axes(own.model), [parameters_type(own.model)])
        for currency, own in job.by_currency().items()
    }
    return CurrencyUnion("model", shares)


def fit_union(job: Job) -> CurrencyUnion:
    shares = {
        currency: Share.of(fit_axes(own), fit_types(own))
        for currency, own in job.by_currency().items()
    }
    return CurrencyUnion("calibration", shares)


def stored_values(stored: StoredDate, job: Job, union: CurrencyUnion, currency: str) -> ValuesAt:
    """One currency's part of a group that this run has written, however many the job has."""
    if not job.has_several_currencies:
        return stored.read_path
    return union.reader(stored.read_result(union.result_type), currency)


def stored_parameters(stored: StoredDate, job: Job) -> dict[str, Parameters]:
    """By currency, from what this run has written, which is in the job's own order."""
    return parameters_by_currency(lambda path, **_: stored.read_path(path), job)


def parameters_by_currency(read: Read, job: Job) -> dict[str, Parameters]:
    """Those of one date."""
    if not job.has_several_currencies:
        return {job.market.currency: _parameters(read, job.model)}
    union = model_union(job)
    joined = union.result_type.from_arrays(partial(read, **union.labels))
    return {
        currency: _parameters(union.reader(joined, currency), own.model)
        for currency, own in job.by_currency().items()
    }


def _parameters(values_at: ValuesAt, choice: ModelChoice) -> Parameters:
    return parameters_from(parameters_type(choice).from_arrays(values_at), choice)


def parameters_in(cube: Contents, slot: int, job: Job) -> JobParameters:
    """Those of one date, from a cube. Other dates may have added labels to it."""

    def read(path: str, /, **by_dim: Any) -> np.ndarray:
        return cube.read(path, [slot], **by_dim)[0]

    by_currency = tuple(parameters_by_currency(read, job).values())
    if job.fx is None:
        return JobParameters(by_currency)
    # The date may have had more quotes, and so more steps, than the job has now.
    wanted = {axis.name: axis.values for axis in fx_axes(job, job.fx) if axis.name != "fx_step"}
    return JobParameters(by_currency, StoredFx.from_arrays(partial(read, **wanted)).parameters())
