"""Check what joins a job's currencies, and the histories on which the others are estimated."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from g2risk.calibration.correlation_history import WINDOW_KEY, EstimatedCorrelations
from g2risk.calibration.correlations import StatedCorrelations, own_blocks
from g2risk.calibration.fx_choice import FxChoice
from g2risk.conventions.dates import iso
from g2risk.errors import InputError, abridge
from g2risk.job.checks.dates import LEAST_CHANGES, history_in_reach
from g2risk.job.checks.faults import DateFault
from g2risk.job.job import Job
from g2risk.market.curves import FlatCurve
from g2risk.market.fx import ExchangeRates
from g2risk.market.history import reaches_back
from g2risk.models.g2pp import G2pp
from g2risk.models.gaussian import GaussianModel, GaussianParameters
from g2risk.models.parameters import ModelChoice
from g2risk.readers.job_file import JobFile
from g2risk.readers.problems import Problems

_ROUNDING = 0.005 + 1e-12  # of a model's own correlation, in a file with two decimals


def correlation_faults(job: Job) -> Iterator[str]:
    """Those that show before any model is calibrated."""
    if job.fx is None or not isinstance(stated := job.fx.correlations, StatedCorrelations):
        return
    drivers = job.fx.drivers(job.market.currency, job.model)
    models = _known_models(job)
    try:
        stated.among(drivers)
        for currency, model in models.items():
            yield from _contradictions(stated, currency, model)
        if has_known_correlations(job):
            stated.completed(drivers, own_blocks(models, len(job.fx.volatilities)))
    except InputError as error:
        yield from error.problems


def correlation_warnings(job: Job) -> Iterator[str]:
    """Of a job that has no fault."""
    if job.fx is None or not isinstance(stated := job.fx.correlations, StatedCorrelations):
        return
    models = _known_models(job)
    for currency in job.market.curves:
        if currency not in models:
            for first, second, value in _own_entries(stated, currency):
                yield (
                    f"{stated.file}: {first} with {second} is calibrated, so the fit's value takes "
                    f"the place of {value:g}"
                )
    if has_known_correlations(job):
        drivers = job.fx.drivers(job.market.currency, job.model)
        own = own_blocks(models, len(job.fx.volatilities))
        yield from stated.move_warnings(stated.completed(drivers, own), drivers, own)


def has_known_correlations(job: Job) -> bool:
    """Whether no model's own correlation waits for a calibration."""
    return len(_known_models(job)) == len(job.market.curves)


def _known_models(job: Job) -> dict[str, GaussianModel]:
    """By currency, a model with the correlation of the job's, where that is known."""
    models = {currency: _known_model(own.model) for currency, own in job.by_currency().items()}
    return {currency: model for currency, model in models.items() if model}


def _known_model(choice: ModelChoice) -> GaussianModel | None:
    """Starting values stand in for the free parameters, which leave its correlation alone."""
    family = choice.family
    has_stated_rho = family is G2pp and "rho" in choice.fixed
    is_known = not choice.free or has_stated_rho or len(family.factor_names) == 1
    if not (is_known and issubclass(family, GaussianParameters)):
        return None
    starts = {name: family.meanings[name].start for name in choice.free}
    return family.of({**choice.fixed, **starts}, choice.steps).fitted_to(FlatCurve(0.0))


def _own_entries(stated: StatedCorrelations, currency: str) -> Iterator[tuple[str, str, float]]:
    """Each that the file has between two factors of one currency."""
    is_own = np.array([name.startswith(f"{currency}.") for name in stated.drivers], bool)
    is_given = np.outer(is_own, is_own) & ~np.isnan(stated.values)
    for row, column in np.argwhere(np.triu(is_given, 1)):
        yield stated.drivers[row], stated.drivers[column], stated.values[row, column]


def _contradictions(
    stated: StatedCorrelations, currency: str, model: GaussianModel
) -> Iterator[str]:
    (block,) = own_blocks({currency: model}, pair_count=0)
    factors = [f"{currency}.{name}" for name in model.layout.factor_names]
    for first, second, value in _own_entries(stated, currency):
        row, column = factors.index(first), factors.index(second)
        has_noise = model.noise[:, row, row] * model.noise[:, column, column] > 0
        own = block[has_noise, row, column]
        if np.any(np.abs(own - value) > _ROUNDING):
            shown = abridge(dict.fromkeys(f"{each:.4g}" for each in own))
            yield (
                f"{stated.file}: {first} with {second} is {value:g}, but the model of {currency} "
                f"gives {shown}; leave that entry empty"
            )


def check_other_currencies(
    job: Job, job_file: JobFile, problems: Problems
) -> tuple[Job, list[DateFault]]:
    """The job with the history that each other currency looks back on; and each fault that spoils
    some dates, in those histories or in the quotes of options on exchange rates."""
    if job.fx is None:
        return job, []
    faults = list(_quote_faults(job, job.fx))
    currencies = dict(job.fx.currencies)
    for name, own in job.fx.currencies.items():
        windows = {job_file.place(key): window for key, window in own.windows.items()}
        with problems.collecting():
            dates, its_faults = history_in_reach(job.market.seen_from(name), job.dates, windows)
            currencies[name] = replace(own, history_dates=dates)
            faults += its_faults
    fx = replace(job.fx, currencies=currencies)
    job = replace(job, fx=fx)
    if fx.estimation:
        with problems.collecting(job_file.place(WINDOW_KEY)):
            faults += _estimation_faults(job, fx, fx.estimation, job_file.place(WINDOW_KEY))
    if not problems.errors:
        spoilt = [date for fault in faults for date in fault.dates]
        faults += _unreachable_quotes(job, fx, np.setdiff1d(job.dates, spoilt)[-1:].tolist())
    return job, faults


def _quote_faults(job: Job, fx: FxChoice) -> Iterator[DateFault]:
    for quotes in fx.quotes.values():
        for as_of in job.dates.tolist():
            try:
                quotes.quoted(as_of, job.calendar)
            except InputError as error:
                yield DateFault(str(error), frozenset({as_of}))


def _unreachable_quotes(job: Job, fx: FxChoice, dates: list[int]) -> Iterator[DateFault]:
    """If nothing else is fitted. Otherwise, and on other dates, the run finds them."""
    if not fx.quotes or fx.estimation or any(own.calibration for own in job.by_currency().values()):
        return
    rates = ExchangeRates(tuple(fx.volatilities))
    for as_of in dates:
        try:
            fx.parameters(as_of, rates, _known_models(job), job.calendar, yields={})
        except InputError as error:
            yield DateFault(str(error), frozenset({as_of}))


def _estimation_faults(
    job: Job, fx: FxChoice, estimation: EstimatedCorrelations, place: str
) -> Iterator[DateFault]:
    """Windows that the exchange rates do not fill, or in which the histories share too little."""
    if lacking := [quotes.pair for quotes in job.market.fx if not quotes.history.days.size]:
        raise InputError(f"this needs a history of {abridge(lacking)}; give a file in its `fx`")
    window = estimation.window
    for quotes in job.market.fx:
        days = quotes.history.days
        if early := [
            as_of for as_of in job.dates.tolist() if not reaches_back(days, as_of, window)
        ]:
            message = (
                f"{place}: a window of {window} is longer than the history of {quotes.pair}, which "
                f"starts on {iso(days[0])}, as of {abridge(map(iso, early), 3)}"
            )
            yield DateFault(message, frozenset(early))

    of_curves = [job.history_dates, *(own.history_dates for own in fx.currencies.values())]
    if not all(map(len, of_curves)):  # which has been reported
        return
    histories = [*of_curves, *(quotes.history.days for quotes in job.market.fx)]
    counts = {as_of: len(estimation.periods(as_of, histories)[0]) for as_of in job.dates.tolist()}
    if thin := [as_of for as_of, count in counts.items() if count < LEAST_CHANGES]:
        message = (
            f"{place}: the histories of the curves and the exchange rates have under "
            f"{LEAST_CHANGES} changes in common within {window}, as of {abridge(map(iso, thin), 3)}"
        )
        yield DateFault(message, frozenset(thin))
