"""A job's [risk] section."""

from collections.abc import Callable, Iterator
from math import expm1

from g2risk.errors import InputError, unknown
from g2risk.job.sections.scenarios import distinct, positive_tenors
from g2risk.market.shifts import BASIS_POINT
from g2risk.market.snapshot import MarketHistory
from g2risk.readers.job_file import JobFile
from g2risk.readers.schema import BaselSizesSpec, BaselSpec, RiskSpec, StressSpec
from g2risk.readers.stresses import log_fx_move, read_stresses
from g2risk.readers.tables import cells
from g2risk.readers.tables.files import Files
from g2risk.scenarios.risk import Risk
from g2risk.scenarios.stresses import SHAPES, BaselSizes, Stress, basel_stresses, shaped

_KEYS_OF_VAR = ("levels", "historical", "backtest")
_DEFAULT_LEVELS = [0.99]


def read_risk(spec: RiskSpec, job_file: JobFile, market: MarketHistory, files: Files) -> Risk:
    has_horizons = job_file.spec.shocks is not None or "shocks" in job_file.broken
    asked_for = [key for key in _KEYS_OF_VAR if getattr(spec, key)]
    if asked_for and not has_horizons:
        raise InputError(
            f"{', '.join(asked_for)}: VaR is taken at the horizons of [shocks], and there is no "
            "such table"
        )
    if spec.per_trade and not (spec.dv01 or has_horizons):
        raise InputError(
            "per_trade: there is nothing to give by trade, since dv01 is false and there is no "
            "[shocks] table for VaR"
        )
    if spec.historical and any(text.upper().endswith("B") for text in job_file.spec.market.tenors):
        raise InputError("historical: market.tenors cannot count business days")

    stresses = list(_stresses(spec.stress, market, files)) if spec.stress else []
    distinct("stress", (name for name, _ in stresses))
    levels = distinct("levels", spec.levels or _DEFAULT_LEVELS) if has_horizons else ()
    window = None
    if spec.historical:
        (window,) = positive_tenors("historical.window", [spec.historical.window])
    return Risk(
        levels=tuple(sorted(levels)),
        per_trade=spec.per_trade,
        dv01=spec.dv01,
        stresses=dict(stresses),
        window=window,
        decay=spec.historical.decay if spec.historical else 1.0,
        backtest=spec.backtest,
    )


def _stresses(
    spec: StressSpec, market: MarketHistory, files: Files
) -> Iterator[tuple[str, Stress]]:
    """Each scenario's name and moves: the simple shapes, Basel's, and then the user's own."""

    def read_size(text: str) -> float:
        return cells.rate(text, spec.unit, "risk.stress.unit")

    for shape in SHAPES:
        for size in map(read_size, getattr(spec, shape)):
            yield f"{shape} {size / BASIS_POINT:+.10g}bp", shaped(shape, size)
    if spec.fx and not market.fx:
        raise InputError("stress.fx: the job has no [currencies], so there is no rate to move")
    _, *others = market.curves
    for text in spec.fx:
        log_move = log_fx_move(text, spec.unit)
        name = f"fx {100 * expm1(log_move):+.10g}%"
        yield name, Stress(log_prices=dict.fromkeys(others, log_move))
    if spec.irrbb:
        yield from _basel(spec.irrbb, market, read_size, files.warn)
    if spec.file:
        yield from read_stresses(files.table(spec), spec.unit, market).items()


def _basel(
    spec: BaselSpec,
    market: MarketHistory,
    read_size: Callable[[str], float],
    warn: Callable[[str], None],
) -> Iterator[tuple[str, Stress]]:
    def sizes_of(keys: BaselSizesSpec) -> BaselSizes:
        parallel, short, long = map(read_size, (keys.parallel, keys.short, keys.long))
        if min(parallel, short, long) < 0:
            raise InputError("stress.irrbb: the sizes are positive; each shape has its own sign")
        return parallel, short, long

    distinct("stress.irrbb.currencies", (name.upper() for name in spec.currencies))
    by_currency = {name.upper(): sizes_of(keys) for name, keys in spec.currencies.items()}
    for name in by_currency:
        if name not in market.curves:
            raise InputError(f"stress.irrbb.currencies: {unknown('currency', name, market.curves)}")
    sharing = [name for name in market.curves if name not in by_currency]
    if len(sharing) > 1:
        warn(
            f"risk.stress.irrbb: {', '.join(sharing)} take the same sizes, and Basel's differ by "
            "currency; give each its own under irrbb.currencies"
        )
    return basel_stresses(sizes_of(spec), by_currency)
