"""A job's [calibration] section."""

from dataclasses import replace

import numpy as np

from g2risk.calibration.settings import Calibration
from g2risk.calibration.vol_table import VolTable
from g2risk.conventions.currencies import are_at_odds
from g2risk.conventions.dates import Tenor
from g2risk.conventions.indices import Index
from g2risk.errors import InputError, unknown
from g2risk.job.sections.scenarios import positive_tenors
from g2risk.market.quotes import PillarQuotes
from g2risk.market.snapshot import DISCOUNT, MarketHistory
from g2risk.models.parameters import ModelChoice
from g2risk.readers.job_file import JobFile
from g2risk.readers.market.vols import read_vols
from g2risk.readers.names import KnownNames
from g2risk.readers.problems import Problems
from g2risk.readers.schema import CalibrationSpec
from g2risk.readers.tables.files import Files

# Shorter bills move with money-market noise more than with the factors.
_SHORTEST_DEFAULT_YEARS = 0.2


def read_calibration(
    spec: CalibrationSpec | None,
    key: str,
    job_file: JobFile,
    model: ModelChoice | None,
    market: MarketHistory,
    names: KnownNames,
    files: Files,
    problems: Problems,
) -> Calibration | None:
    """That of the market's base currency, whose table is at `key` in the job. `model` is None if
    that currency's has a fault."""
    if spec is None:
        return None
    settings = Calibration(
        loss=spec.loss,
        method=spec.method,
        seed=spec.seed,
        smoothing=spec.smoothing,
        curve_weight=spec.curve_weight,
        bounds={name: (low, high) for name, (low, high) in spec.bounds.items()},
        tables=tuple(_vol_tables(spec, key, job_file, market, names, files, problems)),
        window=None,
        tenors=(),
    )
    with problems.collecting(job_file.place(key)):
        _check_target(spec, key, model)
        if spec.history:
            (window,) = positive_tenors("history.window", [spec.history.window])
            settings = replace(settings, window=window)
            if model and model.steps:
                raise InputError("history: only constant volatilities can be estimated")
            tenors = history_tenors(spec.history.tenors, job_file, market)
            settings = replace(settings, tenors=tenors)
    if model is None:
        return settings
    for name, (low, high) in settings.bounds.items():
        with problems.collecting(job_file.place(f"{key}.bounds.{name}")):
            _check_bounds(model, key.removesuffix("calibration") + "model", name, low, high)
    if settings.tables and not model.has_own_curve:
        _check_quote_count(settings, key, model, job_file, problems)
    return settings


def _vol_tables(
    spec: CalibrationSpec,
    table_key: str,
    job_file: JobFile,
    market: MarketHistory,
    names: KnownNames,
    files: Files,
    problems: Problems,
) -> list[VolTable]:
    """Those that could be read."""
    tables = []
    for product, quotes in (("swaptions", spec.swaptions), ("caps", spec.caps)):
        if quotes is None:
            continue
        key = f"{table_key}.{product}"
        index = None
        with problems.collecting(job_file.place(f"{key}.index")):
            index = _own_index(names.index(quotes.index), market)
        if index:
            with problems.collecting():
                tables.append(read_vols(files.table(quotes), quotes, key, index))
    return tables


def _own_index(index: Index, market: MarketHistory) -> Index:
    """Among several currencies, it must be one of the market's base. One that states no currency
    belongs to that which has its curve."""
    with_curve = (currency for currency, curves in market.curves.items() if index.name in curves)
    currency = index.currency or next(with_curve, market.currency)
    if len(market.curves) > 1 and are_at_odds(currency, market.currency):
        raise InputError(
            f"{index.name} is an index of {currency}, and this model is that of {market.currency}"
        )
    return index


def _check_target(spec: CalibrationSpec, key: str, model: ModelChoice | None) -> None:
    """A model is fitted to options or to a history. One with its own curve may have neither, and
    is then fitted to the curve alone."""
    has_options = bool(spec.swaptions or spec.caps)
    has_history = bool(spec.history)
    may_have_neither = model is None or model.has_own_curve
    if (has_options and has_history) or not (has_options or has_history or may_have_neither):
        raise InputError(f"give [{key}.swaptions], [{key}.caps] or both; or else [{key}.history]")


def _default_tenors(job_file: JobFile, market: MarketHistory) -> list[str]:
    """The discount curve's own, or else the job's."""
    source = market.base.get(DISCOUNT)
    pillars = source.pillars if isinstance(source, PillarQuotes) else ()
    own_tenors = [pillar for pillar in pillars if isinstance(pillar, Tenor)]
    tenors = own_tenors or positive_tenors("market.tenors", job_file.spec.market.tenors)
    return [str(tenor) for tenor in tenors if tenor.years >= _SHORTEST_DEFAULT_YEARS]


def history_tenors(
    texts: list[str] | None, job_file: JobFile, market: MarketHistory
) -> tuple[Tenor, ...]:
    """Those of the yields on whose moves something is estimated, given the job's if it has any."""
    tenors = positive_tenors("history.tenors", texts or _default_tenors(job_file, market))
    if len(tenors) < 3 or any(tenor.unit == "B" for tenor in tenors):
        raise InputError("history.tenors: give at least three, in days, months or years")
    return tenors


def _check_bounds(model: ModelChoice, model_key: str, name: str, low: float, high: float) -> None:
    if name not in model.family.meanings:
        raise InputError(unknown("parameter", name, model.family.meanings))
    if name in model.fixed:
        raise InputError(f"{name} is given in [{model_key}], so it is held fixed")
    least, most = model.family.meanings[name].valid
    if not least <= low < high <= most:
        raise InputError(f"give [low, high], increasing and within {least} and {most}")


def _check_quote_count(
    settings: Calibration, key: str, model: ModelChoice, job_file: JobFile, problems: Problems
) -> None:
    """Against the free parameters, taking each table on the date when it has the fewest."""
    fewest = 0
    for table in settings.tables:
        is_fitted = ~np.isnan(table.values) & ~table.held_out
        fewest += is_fitted.sum(axis=1).min()
    free = len(model.labels(fitted_only=True))
    if not fewest:
        problems.add(f"{job_file.place(key)}: every quote is held out")
    elif fewest < free:
        problems.warn(
            f"the {key} has {fewest} quote(s) for {free} free parameters, so many sets of "
            "them fit as well"
        )
