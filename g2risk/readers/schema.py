"""The keys of a job file and their types. What they mean is settled by the readers of each table.

`g2risk schema` prints these classes as a JSON Schema. Pydantic would copy a class's docstring into
it, so the classes are described in comments.
"""

import datetime as dt
import math
from typing import Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
)
from pydantic_core import PydanticCustomError

from g2risk.readers import limits


def _date_from_text(value: object) -> object:
    """A date that was written in quotes, as a date. Anything else is left for pydantic to judge."""
    try:
        return dt.date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _date_as_text(value: object) -> object:
    return str(value) if type(value) is dt.date else value


def _number_as_text(value: object) -> object:
    return repr(value) if type(value) in (int, float) else value


def _currency_code(text: str) -> str:
    if not (len(text) == 3 and text.isascii() and text.isalpha()):
        raise PydanticCustomError("currency", "should be a code of three letters, such as EUR")
    return text.upper()


Currency = Annotated[str, AfterValidator(_currency_code)]
Date = Annotated[dt.date, BeforeValidator(_date_from_text)]
TenorOrDate = Annotated[str, BeforeValidator(_date_as_text)]  # "10Y" or 2035-03-31
Unit = Literal["decimal", "percent", "bp"]  # of a file's bare numbers
# The size of a move in rates: "25bp" or 0.0025.
Size = Annotated[
    str, BeforeValidator(_number_as_text), WithJsonSchema({"type": ["number", "string"]})
]
Probability = Annotated[float, Field(gt=0, lt=1)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Eps = Annotated[float, Field(ge=-50, le=50)]  # a shock, in standard deviations
Threshold = Annotated[float, Field(ge=0, allow_inf_nan=True)]  # an amount, which may be inf

# Some keys take one value, a list or a table. The shape of what was written picks the type that
# checks it, so that a fault is reported once, and not once for each shape.
_ONE = Tag("<one>")
_LIST = Tag("<list>")
_TABLE = Tag("<table>")


def _shape(value: object) -> str:
    if isinstance(value, dict | BaseModel):
        return _TABLE.tag
    return _LIST.tag if isinstance(value, list) else _ONE.tag


def is_shape_tag(key: str | int) -> bool:
    """Whether a step in the location of a pydantic error is one of these tags, and no key."""
    return str(key).startswith("<")


_BY_SHAPE = Discriminator(
    _shape, custom_error_type="shape", custom_error_message="Input should be a list or a table"
)


# A TOML table with no unknown keys, whose values are never converted from another type.
class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


# A table that names a file. The other keys settle what the file leaves ambiguous.
class FileSpec(Spec):
    file: Any = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


# as_of = { from, to, every }
class DateRange(Spec):
    first: Date = Field(alias="from")
    to: Date
    every: str | None = None


# A curve's svensson = { ... }. Without beta3 and tau2 it is Nelson-Siegel. The taus are in years.
class SvenssonSpec(Spec):
    beta0: float
    beta1: float
    beta2: float
    beta3: float | None = None
    tau1: float
    tau2: float | None = None


# A curve's pillars = { ... }: years from each as-of date, and their discount factors.
class PillarsSpec(Spec):
    times: list[float]
    discounts: list[float]


# A curve's basis = { ... }: the terms of its cross-currency basis swaps. `index` has the spread.
class BasisSpec(Spec):
    index: str
    against: str
    frequency: str | None = None
    payment_lag: int = Field(0, ge=0, le=30)
    reset: Currency | None = None


# [curves.NAME]: a flat rate, Svensson parameters, pillars, or files of quotes.
class CurveSpec(FileSpec):
    file: (
        Annotated[
            Annotated[str, _ONE] | Annotated[list[str], Field(min_length=1), _LIST], _BY_SHAPE
        ]
        | None
    ) = None
    column: str | None = None
    flat: float | None = None
    svensson: SvenssonSpec | None = None
    pillars: PillarsSpec | None = None
    quotes: (
        Literal["discount", "zero", "par", "svensson", "instruments", "cross-currency"] | None
    ) = None
    index: str | None = None
    fit: Literal["nelson-siegel", "svensson"] | None = None
    unit: Unit | None = None
    compounding: (
        Literal["continuous", "simple", "annual", "semiannual", "quarterly", "monthly"] | None
    ) = None
    interpolation: Literal["log-linear", "linear-zero", "pchip"] | None = None
    pair: str | None = None
    pip: float | None = Field(None, gt=0)
    basis: BasisSpec | None = None

    @property
    def is_cross_currency(self) -> bool:
        return self.quotes == "cross-currency"


# [fixings.INDEX]: a file of the index's published rates.
class FixingsSpec(FileSpec):
    file: str
    column: str | None = None
    unit: Unit | None = None


# [indices.NAME]: the conventions of an index that is not built in.
class IndexSpec(Spec):
    tenor: str
    calendar: str
    fixing_lag: int = Field(ge=0, le=30)
    day_count: str
    fixed_frequency: str
    fixed_day_count: str
    currency: Currency | None = None


# [market]: the tenors at which the cube stores curves and key rates.
class MarketSpec(Spec):
    tenors: list[str] = Field(
        default=["1M", "3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"],
        min_length=1,
        max_length=1000,
    )


def _checked_cell(value: object) -> object:
    if isinstance(value, dict):
        cause = "should be one value, not a table; put a key that has a dot in quotes"
        raise PydanticCustomError("cell", cause)
    is_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    if not (is_number or isinstance(value, str) or type(value) is dt.date):
        raise PydanticCustomError("cell", "should be a text, a number, a date, true or false")
    return value


# What a job puts in a file's cell, or looks for there.
CellValue = str | bool | int | float | dt.date
_Cell = Annotated[
    Any, AfterValidator(_checked_cell), WithJsonSchema({"type": ["string", "number", "boolean"]})
]
_CellOrCells = Annotated[
    Annotated[_Cell, _ONE] | Annotated[list[_Cell], Field(min_length=1), _LIST],
    Discriminator(lambda value: _LIST.tag if isinstance(value, list) else _ONE.tag),
]
_TitleOrTitles = Annotated[
    Annotated[str, _ONE] | Annotated[list[str], Field(min_length=1), _LIST],
    Discriminator(lambda value: _LIST.tag if isinstance(value, list) else _ONE.tag),
]


# A table that names a file of trades, with the keys that map an export to our columns.
class TradesSpec(FileSpec):
    section: ClassVar[str | None] = "portfolio"  # the job's table that has the keys, if any does
    other_columns: ClassVar[tuple[str, ...]] = ()  # which the file has beside a portfolio's

    file: str
    rate_unit: Unit | None = None
    columns: dict[str, _TitleOrTitles] = {}
    defaults: dict[str, _Cell] = {}
    values: dict[str, dict[str, _Cell]] = {}
    where: dict[str, _CellOrCells] = {}

    @property
    def has_mapping(self) -> bool:
        return bool(self.columns or self.defaults or self.values or self.where)


# [portfolio]: the file of trades, and those of what does not fit in a trade's row.
class PortfolioSpec(TradesSpec):
    notionals: str | None = None
    coupons: str | None = None
    legs: str | None = None
    cash_flows: str | None = None
    exercises: str | None = None
    netting: str | None = None
    fit_prices: bool = False
    skip_unsupported: bool = False


# An axis of the grid of shocks, as { from, to, step }.
class EpsRange(Spec):
    first: Eps = Field(alias="from")
    to: Eps
    step: float = Field(gt=0)


EpsAxis = Annotated[
    Annotated[EpsRange, _TABLE] | Annotated[list[Eps], Field(min_length=1), _LIST], _BY_SHAPE
]


# [shocks]: a grid of moves in the model's factors, at each horizon.
class ShocksSpec(Spec):
    horizons: list[str] = Field(min_length=1, max_length=limits.HORIZONS)
    eps1: EpsAxis | None = None
    eps2: EpsAxis | None = None
    orders: list[Annotated[int, Field(ge=0, le=limits.ORDER)]] = Field([1, 2], min_length=1)
    per_trade: bool = False


# Evenly spaced dates, as { every, to }.
class StepRange(Spec):
    every: str
    to: TenorOrDate


# [simulation]: the paths and dates on which exposure is measured.
class SimulationSpec(Spec):
    paths: int = Field(ge=2, le=limits.PATHS)
    dates: Annotated[
        Annotated[StepRange, _TABLE] | Annotated[list[TenorOrDate], Field(min_length=1), _LIST],
        _BY_SHAPE,
    ]
    seed: int = Field(0, ge=0)
    antithetic: bool = True
    quantiles: list[Probability] = Field([0.95, 0.99], min_length=1, max_length=100)
    per_trade: bool = False
    store: list[Literal["value", "call_value", "collateral"]] = [
        "value",
        "call_value",
        "collateral",
    ]


# [pricing]: how options are priced.
class PricingSpec(Spec):
    swaptions: Literal["exact", "schrager-pelsser"] = "exact"
    tolerance: float = Field(default=1e-6, ge=1e-12, le=1e-2)


# [monte_carlo]: today's values by simulation.
class MonteCarloSpec(Spec):
    paths: int = Field(16384, ge=1024, le=2**22, multiple_of=1024)
    measures: list[Literal["bank-account", "forward"]] = Field(["bank-account"], min_length=1)
    sequence: Literal["pseudo-random", "sobol"] = "pseudo-random"
    seed: int = Field(0, ge=0)
    cash_flows: StepRange = StepRange(every="1Y", to="30Y")


# [calibration.swaptions]: a file of volatilities, by expiry and tenor.
class SwaptionsSpec(FileSpec):
    file: str
    vols: Literal["normal", "lognormal"]
    shift: float = Field(0.0, ge=0, le=0.3)
    unit: Unit | None = None
    index: str
    weight: float = Field(1.0, gt=0)
    hold_out: list[str] = []


# [calibration.caps]: a file of volatilities or prices, by maturity and strike.
class CapsSpec(SwaptionsSpec):
    quotes: Literal["vols", "prices"] = "vols"
    strip: bool = False


# [calibration.history]: estimation from the history of the curve.
class EstimationSpec(Spec):
    window: str
    tenors: list[str] | None = None


# [calibration]: what the model is fitted to, and how.
class CalibrationSpec(Spec):
    loss: Literal["relative-vol", "relative-price", "vega"] = "relative-vol"
    method: Literal["differential-evolution", "annealing", "local"] = "differential-evolution"
    seed: int = Field(0, ge=0)
    smoothing: float = Field(0.01, ge=0)
    curve_weight: float = Field(1.0, gt=0)
    bounds: dict[str, Annotated[list[float], Field(min_length=2, max_length=2)]] = {}
    swaptions: SwaptionsSpec | None = None
    caps: CapsSpec | None = None
    history: EstimationSpec | None = None


# The three sizes that make Basel's scenarios in one currency.
class BaselSizesSpec(Spec):
    parallel: Size
    short: Size
    long: Size


# The irrbb = { ... } of [risk.stress]. Its own sizes serve each currency that it does not list.
class BaselSpec(BaselSizesSpec):
    currencies: dict[str, BaselSizesSpec] = {}


# [risk.stress]: moves of the curves and the exchange rates, by shape and size or from a file.
class StressSpec(FileSpec):
    file: str | None = None
    unit: Unit | None = None
    parallel: list[Size] = []
    twist: list[Size] = []
    butterfly: list[Size] = []
    fx: list[Size] = []
    irrbb: BaselSpec | None = None


# [risk.historical]: value at risk from past moves of the curves.
class HistoricalSpec(Spec):
    window: str
    decay: float = Field(0.94, gt=0, le=1)


# [risk]: value at risk, DV01, stress tests and the backtest.
class RiskSpec(Spec):
    levels: list[Probability] | None = Field(None, min_length=1, max_length=20)
    per_trade: bool = False
    dv01: bool = True
    stress: StressSpec | None = None
    historical: HistoricalSpec | None = None
    backtest: bool = False


# [hedge]: a file of candidate trades, and the book that they are to hedge.
class HedgeSpec(TradesSpec):
    book: str = "(all)"
    horizon: str | None = None
    order: int = Field(1, ge=1, le=12)
    tolerance: float = Field(0.1, gt=0, le=1)
    penalty: float = Field(0.05, ge=0, lt=1)


# A credit's intensity = { ... }: the parameters of its CIR process that are not to be fitted.
class IntensitySpec(Spec):
    k: float | None = Field(None, gt=0, le=100)
    theta: float | None = Field(None, gt=0, le=1)
    sigma: float | None = Field(None, ge=1e-4, le=2)
    x0: float | None = Field(None, ge=0, le=1)


# [credit.NAME]: a file of the name's quotes, and its default intensity.
class CreditSpec(FileSpec):
    file: str
    quotes: Literal["spread", "upfront", "hazard", "survival"] = "spread"
    coupon: Size | None = None
    column: str | None = None
    unit: Unit | None = None
    recovery: float = Field(ge=0, lt=1)
    schedule: Literal["imm", "plain"] = "imm"
    intensity: (
        Annotated[Annotated[Literal["fit"], _ONE] | Annotated[IntensitySpec, _TABLE], _BY_SHAPE]
        | None
    ) = None
    correlation: Annotated[
        Annotated[Correlation, _ONE] | Annotated[list[Correlation], _LIST], _BY_SHAPE
    ] = 0.0


# [netting_sets.NAME]: its counterparty and its collateral agreement.
class NettingSetSpec(Spec):
    counterparty: str | None = None
    threshold: Threshold | None = None
    own_threshold: Threshold | None = None
    minimum_transfer: float = Field(default=0.0, ge=0)
    independent_amount: float = 0.0
    margin_period: str | None = None
    currency: Currency | None = None


# [xva]: the bank's own credit name, and whether CVA is allocated to trades.
class XvaSpec(Spec):
    own: str | None = None
    per_trade: bool = False


# [explain]: why each book's value and VaR changed since the date before.
class ExplainSpec(Spec):
    pass


# An exchange rate's volatility = { file = ... }: those of at-the-money options, by expiry.
class FxVolatilitySpec(FileSpec):
    file: str
    column: str | None = None
    unit: Unit | None = None


_FILE = Tag("<file>")


def _volatility_shape(value: object) -> str:
    """A table with none of a file's keys holds quotes by expiry."""
    has_file_key = isinstance(value, dict) and value.keys() & FxVolatilitySpec.model_fields.keys()
    return _FILE.tag if has_file_key or isinstance(value, FxVolatilitySpec) else _shape(value)


_FxVolatility = Annotated[
    Annotated[float, _ONE]
    | Annotated[list[float], Field(min_length=1), _LIST]
    | Annotated[FxVolatilitySpec, _FILE]
    | Annotated[dict[str, Size], Field(min_length=1), _TABLE],
    Discriminator(_volatility_shape),
]


# A currency's fx = { ... }: its exchange rate.
class FxSpec(FileSpec):
    pair: str
    column: str | None = None
    per: Currency | None = None
    spot_days: int = Field(0, ge=0, le=5)
    calendar: str | None = None
    spot: float | None = Field(None, gt=0)
    file: str | None = None
    volatility: _FxVolatility
    steps: Annotated[Any, WithJsonSchema({"type": ["array", "object"]})] = []


# [currencies.CCY]: a currency beside the base.
class CurrencySpec(Spec):
    fx: FxSpec
    discount: CurveSpec
    model: dict[str, Any]
    calibration: CalibrationSpec | None = None


# The history = { ... } of correlations: their estimation from the curves and the exchange rates.
class CorrelationHistorySpec(EstimationSpec):
    every: str | None = None


# correlations = { ... }: those among the currencies' factors and the exchange rates.
class CorrelationsSpec(FileSpec):
    file: str | None = None
    nearest: bool = False
    history: CorrelationHistorySpec | None = None


class JobSpec(Spec):
    """`as_of`, the discount curve and `model` are required; the loader says so by name."""

    as_of: (
        Annotated[
            Annotated[Date, _ONE]
            | Annotated[list[Date], Field(min_length=1), _LIST]
            | Annotated[DateRange, _TABLE],
            _BY_SHAPE,
        ]
        | None
    ) = None
    calendar: str = "weekends"
    currency: Currency | None = None
    currencies: dict[str, CurrencySpec] = {}
    correlations: CorrelationsSpec | None = None
    curves: dict[str, CurveSpec] = {}
    fixings: dict[str, FixingsSpec] = {}
    indices: dict[str, IndexSpec] = {}
    market: MarketSpec = MarketSpec()
    model: dict[str, Any] | None = None
    calibration: CalibrationSpec | None = None
    portfolio: PortfolioSpec | None = None
    shocks: ShocksSpec | None = None
    simulation: SimulationSpec | None = None
    pricing: PricingSpec = PricingSpec()
    monte_carlo: MonteCarloSpec | None = None
    risk: RiskSpec | None = None
    credit: dict[str, CreditSpec] = {}
    netting_sets: dict[str, NettingSetSpec] = {}
    xva: XvaSpec = XvaSpec()
    hedge: HedgeSpec | None = None
    explain: ExplainSpec | None = None


# The tables whose `column` picks one series from their file, and those whose file has a `unit`.
SpecWithColumn = CurveSpec | FixingsSpec | CreditSpec | FxSpec | FxVolatilitySpec
SpecWithUnit = CurveSpec | FixingsSpec | CreditSpec | SwaptionsSpec | StressSpec | FxVolatilitySpec


def stated_column(spec: FileSpec) -> str | None:
    """The title of the column that the job wants from a file, if it names one."""
    return spec.column if isinstance(spec, SpecWithColumn) else None


def has_named_rows(spec: FileSpec) -> bool:
    """Whether a file's rows are trades or scenarios, which may be called anything."""
    return isinstance(spec, TradesSpec | StressSpec)


def stated_unit(spec: FileSpec) -> Unit | None:
    """The unit of a file's bare numbers, if the job gives one for the whole file."""
    return spec.unit if isinstance(spec, SpecWithUnit) else None
