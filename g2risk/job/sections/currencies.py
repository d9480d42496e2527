"""The models of a job's [currencies], their calibrations, and their volatilities of exchange."""

from dataclasses import replace

import numpy as np

from g2risk.calibration.correlation_history import WINDOW_KEY
from g2risk.calibration.correlations import NO_CORRELATIONS
from g2risk.calibration.fx_choice import CurrencyChoice, FxChoice
from g2risk.calibration.fx_volatility import NO_VOLATILITY, FxQuotes
from g2risk.conventions.currencies import Pair
from g2risk.errors import InputError
from g2risk.job.sections.calibration import read_calibration
from g2risk.job.sections.correlations import read_correlations_table
from g2risk.job.sections.model import STAND_IN_MODEL, read_model, read_steps
from g2risk.market.snapshot import MarketHistory
from g2risk.models.fx import FxVolatility
from g2risk.models.parameters import ModelChoice
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.fx_vols import HIGHEST_VOLATILITY, inline_fx_vols, read_fx_vols
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CurrencySpec, FxSpec, FxVolatilitySpec
from g2risk.readers.tables.files import Files

_HIGHEST_USUAL_VOLATILITY = 0.4


def read_fx_choice(
    job_file: JobFile,
    base: ModelChoice,
    market: MarketHistory,
    names: KnownNames,
    files: Files,
    problems: Problems,
) -> FxChoice | None:
    """None if the job has one currency. `base` is the base currency's model.

    The job is as `with_sound_currencies` leaves it. A model or a volatility that has a fault is
    among `problems`, and has a stand-in.
    """
    spec = job_file.spec
    if not spec.currencies:
        has_broken = any(key.partition(".")[0] == "currencies" for key in job_file.broken)
        if spec.correlations and not has_broken:
            problems.add(f"{job_file.place('correlations')}: this needs a [currencies] table")
        return None

    currencies = {}
    volatilities: dict[Pair, FxVolatility | FxQuotes] = {}
    for (name, table), quotes in zip(spec.currencies.items(), market.fx, strict=True):
        key = f"currencies.{name}"
        own_market = market.seen_from(name)
        currencies[name] = _currency(table, key, job_file, own_market, names, files, problems)
        pair = quotes.pair
        volatilities[pair] = NO_VOLATILITY
        with problems.collecting():
            volatilities[pair] = _volatility(table.fx, f"{key}.fx", pair, job_file, files)

    choice = FxChoice(currencies, volatilities, NO_CORRELATIONS)
    correlations = read_correlations_table(job_file, choice, base, market, files, problems)
    return _with_windows(replace(choice, correlations=correlations))


def _currency(
    spec: CurrencySpec,
    key: str,
    job_file: JobFile,
    market: MarketHistory,
    names: KnownNames,
    files: Files,
    problems: Problems,
) -> CurrencyChoice:
    """`market` is seen from the currency."""
    model = None
    calibration_key = f"{key}.calibration"
    with problems.collecting(job_file.place(f"{key}.model")):
        model = read_model(spec.model, spec.calibration is not None, calibration_key)
    calibration = read_calibration(
        spec.calibration, calibration_key, job_file, model, market, names, files, problems
    )
    return CurrencyChoice(model or STAND_IN_MODEL, calibration)


def _with_windows(choice: FxChoice) -> FxChoice:
    currencies = {}
    for name, own in choice.currencies.items():
        windows = {}
        if own.calibration and own.calibration.window:
            windows[f"currencies.{name}.calibration.history"] = own.calibration.window
        if choice.estimation:
            windows[f"{WINDOW_KEY}, for {name}"] = choice.estimation.window
        currencies[name] = replace(own, windows=windows)
    return replace(choice, currencies=currencies)


def _volatility(
    spec: FxSpec, fx_key: str, pair: Pair, job_file: JobFile, files: Files
) -> FxVolatility | FxQuotes:
    key = f"{fx_key}.volatility"
    given = spec.volatility
    if isinstance(given, FxVolatilitySpec | dict) and spec.steps:
        raise InputError(
            f"{job_file.place(f'{fx_key}.steps')}: a volatility that is fitted to options has a "
            "step at each expiry, and no others"
        )
    volatility: FxVolatility | FxQuotes
    if isinstance(given, FxVolatilitySpec):
        volatility = read_fx_vols(files.table(given), given, key, pair)
    elif isinstance(given, dict):
        volatility = inline_fx_vols(given, job_file.place(key))
    else:
        volatility = _stated_volatility(given, spec.steps, job_file.place(fx_key))
    if (highest := np.nanmax(volatility.values)) > _HIGHEST_USUAL_VOLATILITY:
        files.warn(
            f"{key}: it reaches {highest:.0%} a year, which few exchange rates do; a bare number "
            "is a decimal, so 0.1 is 10%"
        )
    return volatility


def _stated_volatility(given: float | list[float], step_spec: object, place: str) -> FxVolatility:
    """One number serves every step."""
    problems = Problems()
    values = given if isinstance(given, list) else [given]
    with problems.collecting(place):
        steps = read_steps(step_spec)
        if not np.all(np.diff([0, *steps]) > 0):
            raise InputError("steps must be positive and increasing")
        if len(values) not in (1, len(steps) + 1):
            raise InputError(
                f"volatility has {len(values)} numbers and steps has {len(steps)}; it needs one "
                "more than steps"
            )
    if not 0 <= min(values) <= max(values) <= HIGHEST_VOLATILITY:
        problems.add(
            f"{place}: volatility = {given}: it lies between 0 and {HIGHEST_VOLATILITY:g} "
            "(10% is 0.1)"
        )
    problems.raise_any()
    return FxVolatility(tuple(np.broadcast_to(values, len(steps) + 1).tolist()), steps)
