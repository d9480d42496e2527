"""A model's parameters: what a job names, a calibration varies and a cube stores."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import InitVar, dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from g2risk.arrays import Floats, call_text
from g2risk.errors import InputError, RiskWarning
from g2risk.market.curves import Curve
from g2risk.models.affine import Model

Values = Mapping[str, Floats]  # each (..., entries); the leading axes are a search's candidates
Bounds = Mapping[str, tuple[float, float]]  # by parameter, its lowest and its highest value

HIGHEST_USUAL_VOLATILITY = 0.25  # of a Gaussian factor
VOLATILITY_HINT = " (100 bp is 0.01)"


class Feature(Enum):
    """Something that not every model can do. Its value names it in a refusal."""

    SHOCK_GRID = "shock grid, which spans two factors at most"
    OPTIONS = "option pricing, which takes two factors at most"
    BERMUDANS = "Bermudan pricing"
    PAR_YIELD_BERMUDANS = "par-yield settlement of a Bermudan, nor has any other"
    OVERNIGHT_OPTIONS = "pricing of options on compounded overnight rates"
    SCHRAGER_PELSSER = "Schrager-Pelsser approximation"
    FORWARD_MEASURE = "simulation under the forward measure"
    SOBOL = "simulation with Sobol numbers"
    CORRELATED_CREDIT = "correlation with a default intensity"
    ESTIMATION = "estimation from a curve history"


@dataclass(frozen=True)
class ParameterDefinition:
    """What one of a model's parameters is, and the values that it may take."""

    about: str  # its description, in messages and in a cube
    units: str
    valid: tuple[float, float]  # the lowest and the highest value
    search: tuple[float, float]  # a calibration's default bounds
    start: tuple[float, ...]  # for a local search; its length is the number of entries
    stepped: bool = False  # it may change in time
    hint: str = ""  # follows the message that refuses a value
    highest_usual: float = np.inf  # a valid value above this is warned of


def speed(about: str, *start: float) -> ParameterDefinition:
    """The definition of a Gaussian factor's mean reversion."""
    return ParameterDefinition(about, "1/year", valid=(0, 100), search=(0, 5), start=start)


def volatility(about: str) -> ParameterDefinition:
    """The definition of a Gaussian factor's absolute volatility, which may change in time."""
    return ParameterDefinition(
        about,
        "1/year^1.5",
        valid=(0, 1),
        search=(1e-5, 0.1),
        start=(0.01,),
        stepped=True,
        hint=VOLATILITY_HINT,
        highest_usual=HIGHEST_USUAL_VOLATILITY,
    )


CORRELATION = ParameterDefinition(
    "correlation of the factors' noise", "1", valid=(-1, 1), search=(-1, 1), start=(-0.7,)
)


@dataclass(frozen=True)
class Parameters(ABC):
    """The values of a model's parameters, checked, with no curve.

    A subclass's own fields are the keys of a job's [model] table. With `steps`, the years at
    which volatilities change, each of those has one more entry.
    """

    steps: tuple[float, ...] = field(default=(), kw_only=True)
    # False where a job makes them, since it reports their `cautions` itself.
    _warns: InitVar[bool] = field(default=True, kw_only=True)

    kind: ClassVar[str]  # its name in a job
    meanings: ClassVar[dict[str, ParameterDefinition]]  # by field
    factor_names: ClassVar[tuple[str, ...]]
    lacks: ClassVar[frozenset[Feature]] = frozenset()

    def __post_init__(self, _warns: bool) -> None:
        if problems := list(self._faults()):
            raise InputError(*problems)
        if _warns:
            for doubt in self._doubts():
                warnings.warn(doubt, RiskWarning, stacklevel=3)

    def _doubts(self) -> Iterator[str]:
        """A message about valid values that may well be a slip."""
        yield from ()

    def _faults(self) -> Iterator[str]:
        """A message for each value that is not valid."""
        if not np.all(np.diff([0, *self.steps]) > 0):
            yield "steps must be positive and increasing"
        for name, definition in self.meanings.items():
            value = getattr(self, name)
            low, high = definition.valid
            size = self.entries(name, len(self.steps))
            serves_every_step = definition.stepped and np.size(value) == 1
            if np.size(value) != size and not serves_every_step:
                wanted = "one number" if size == 1 else f"a list of {size} numbers"
                reason = " (one more than steps)" if definition.stepped else ""
                yield f"{name} should be {wanted}{reason}"
            elif not np.all((low <= np.asarray(value)) & (np.asarray(value) <= high)):
                yield (
                    f"{name} = {value}: the {definition.about} lies between {low} and "
                    f"{high}{definition.hint}"
                )

    @classmethod
    def has(cls, feature: Feature) -> bool:
        """Whether this model can do it."""
        if feature in (Feature.SHOCK_GRID, Feature.OPTIONS):
            return len(cls.factor_names) <= 2
        return feature not in cls.lacks and feature is not Feature.PAR_YIELD_BERMUDANS

    @classmethod
    def entries(cls, name: str, steps: int) -> int:
        """How many numbers a parameter has, when the volatilities change `steps` times."""
        definition = cls.meanings[name]
        return steps + 1 if definition.stepped else len(definition.start)

    @classmethod
    def of(cls, values: Mapping[str, ArrayLike], steps: tuple[float, ...] = ()) -> Self:
        """The parameters with those values, each a number or an array of its entries."""
        fields: dict[str, Any] = {name: _number_or_tuple(value) for name, value in values.items()}
        return cls(steps=steps, _warns=False, **fields)

    @classmethod
    def admissible(cls, values: Values, free: Bounds) -> Values:
        """One candidate's values, each of them valid, moved as little as makes them valid together.
        Only the `free` ones move, and within their bounds."""
        return values

    def values(self) -> dict[str, Floats]:
        """Each parameter as an array (entries,)."""
        values = {}
        for name in self.meanings:
            size = self.entries(name, len(self.steps))
            values[name] = np.broadcast_to(np.asarray(getattr(self, name), float), size)
        return values

    def stated_values(self) -> dict[str, float | tuple[float, ...]]:
        """Each parameter as it was given, in Python's own floats."""
        return {name: _number_or_tuple(getattr(self, name)) for name in self.meanings}

    def __repr__(self) -> str:
        arguments = self.stated_values()
        if len(self.steps):
            arguments["steps"] = tuple(map(float, self.steps))
        return call_text(type(self).__name__, arguments)

    def ordered(self) -> Self:
        """The same model with its faster factor first."""
        return self

    def cautions(self, fitted: bool) -> Iterator[str]:
        """What a user should know about these values, which were given or `fitted`."""
        if not fitted:
            yield from self._doubts()

    def on(self, curve: Curve) -> Model:
        """The model whose bond prices today are those of `curve`, unless it has its own.

        It has `bond_price`, `forward_rate`, `shift`, `short_rate_mean`, `short_rate_variance`,
        `forward_volatility` and `forward_correlation`. They take years of any shape.

        >>> import g2risk
        >>> model = g2risk.HullWhite(a=0.05, sigma=0.01).on(g2risk.FlatCurve(0.03))
        >>> model.bond_price(0.0, [1, 10], factors=[0.0]).round(4)
        array([0.9704, 0.7408])
        """
        return self.fitted_to(curve)

    @abstractmethod
    def fitted_to(self, curve: Curve) -> Model:
        """The model with the shift that makes its bond prices today those of `curve`."""

    @classmethod
    @abstractmethod
    def moments(
        cls, values: Values, steps: tuple[float, ...], terms: Floats, times: Floats
    ) -> tuple[Floats, Floats]:
        """For many candidates at once: bond loadings (..., terms, factors), and the factors'
        covariance (..., times, factors, factors). These make a fast normal approximation."""


def _number_or_tuple(value: ArrayLike) -> float | tuple[float, ...]:
    entries = np.ravel(value).astype(float).tolist()
    return entries[0] if len(entries) == 1 else tuple(entries)


class OwnCurve(Parameters):
    """A model with no shift: its parameters alone give today's curve."""

    @classmethod
    @abstractmethod
    def own_curve(cls, values: Values, t: ArrayLike) -> tuple[Floats, Floats]:
        """ln P(0, t) and the forward rate. Leading axes of the values broadcast against t."""

    def on(self, curve: Curve | None = None) -> Model:
        """The model on its own curve, whatever `curve` is.

        Its methods are those of any model on a curve, and take years of any shape.

        >>> import g2risk
        >>> model = g2risk.Vasicek(k=0.1, theta=0.04, sigma=0.01, x0=0.02).on()
        >>> model.short_rate_mean([0, 10]).round(4)
        array([0.02  , 0.0326])
        """
        return self.fitted_to(_CurveOf(self))


@dataclass(frozen=True)
class _CurveOf(Curve):
    """Today's curve in a model with no shift."""

    parameters: OwnCurve

    def __repr__(self) -> str:
        return f"the curve of {self.parameters}"

    def log_discount(self, t: ArrayLike) -> Floats:
        return self.parameters.own_curve(self.parameters.values(), t)[0]

    def forward(self, t: ArrayLike) -> Floats:
        return self.parameters.own_curve(self.parameters.values(), t)[1]


@dataclass(frozen=True)
class ModelChoice:
    """A job's [model] table. With a calibration, it may give only some parameters."""

    family: type[Parameters]
    fixed: Mapping[str, ArrayLike]  # the values that the job fixes
    steps: tuple[float, ...]

    @property
    def kind(self) -> str:
        return self.family.kind

    @property
    def has_own_curve(self) -> bool:
        return issubclass(self.family, OwnCurve)

    @property
    def free(self) -> list[str]:
        """The parameters that are left to a calibration."""
        return [name for name in self.family.meanings if name not in self.fixed]

    def parameters(self, **others: ArrayLike) -> Parameters:
        """The job's parameters, completed or replaced by `others`."""
        return self.family.of({**self.fixed, **others}, self.steps) if others else self._stated

    @cached_property
    def _stated(self) -> Parameters:
        return self.family.of(self.fixed, self.steps)

    def labels(self, fitted_only: bool = False) -> list[str]:
        """A name for each entry of each parameter."""
        names = self.free if fitted_only else list(self.family.meanings)
        return [label for name in names for label in entry_labels(name, self.entries(name))]

    def entries(self, name: str) -> int:
        """How many numbers a parameter has, with the job's steps."""
        return self.family.entries(name, len(self.steps))


def entry_labels(name: str, count: int) -> list[str]:
    """A name for each of a parameter's entries."""
    return [f"{name}[{n}]" if count > 1 else name for n in range(count)]
