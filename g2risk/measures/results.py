"""How a result declares its cube variables.

    @dataclass(frozen=True)
    class Valuation(CubeResult):
        group = "valuation"

        npv: Floats = variable(("trade",), "net present value", MONEY)

That is all that is said of `valuation/npv`. The cube's layout, the chunks that a task owes and the
writing of them are derived from it, and are matched by the field's name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cache
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from g2risk.arrays import Bools, Floats
from g2risk.cube.layout import DATE_UNITS, Region, Variable

MONEY = "<money>"  # stands for the units of amounts, which only a job knows
_STDERR = "_stderr"


@dataclass(frozen=True)
class WithStderr:
    """A figure estimated from simulated paths, and its standard error, of the same shape."""

    value: Floats
    stderr: Floats


def variable(
    dims: tuple[str, ...],
    long_name: str,
    units: str,
    *,
    stderr: bool = False,
    dtype: str = "float64",
    is_coordinate: bool = False,
    has_holes: bool = False,
    by_currency: bool = False,
    by_some_currencies: bool = False,
) -> Any:
    """Declare a field of a CubeResult, whose array has the dimensions `dims`.

    With `stderr` the field is a WithStderr, stored as the two variables `name` and `name_stderr`.
    One that is `by_currency` has the dimension `currency` first, if the job has several.
    One that is `by_some_currencies` has it too, and is NaN where a currency lacks a label.
    The other options are those of `cube.layout.Variable`.
    """
    nameless = Variable(
        name="",
        dims=dims,
        long_name=long_name,
        units=units,
        dtype=dtype,
        is_coordinate=is_coordinate,
        has_holes=has_holes,
    )
    of_several = nameless
    if by_currency or by_some_currencies:
        has_holes = has_holes or by_some_currencies
        of_several = replace(nameless, dims=("currency", *dims), has_holes=has_holes)
    return field(metadata={"variable": nameless, "of_several": of_several, "stderr": stderr})


def dates_along(dim: str) -> Any:
    """Declare a field of days since 1970, which label `dim` differently on each as-of date."""
    return variable((dim,), f"date of the {dim}", DATE_UNITS, dtype="int64", is_coordinate=True)


def earlier_date(long_name: str) -> Any:
    """Declare a field of one day since 1970, which labels each as-of date with an earlier one."""
    return variable((), long_name, DATE_UNITS, dtype="int64", is_coordinate=True)


@dataclass(frozen=True)
class CubeResult:
    """The figures of one as-of date that are computed and stored together.

    What only some jobs have is a type of its own, never a field that may be None. The same figures
    under other names are a subclass that changes only the class attributes.
    """

    group: ClassVar[str]  # of the cube
    prefix: ClassVar[str] = ""  # of each variable's name
    long_name_suffix: ClassVar[str] = ""
    renamed_dims: ClassVar[Mapping[str, str]] = {}

    @classmethod
    @cache
    def variables(cls, several_currencies: bool = False) -> tuple[Variable, ...]:
        """What the fields declare. Units may be MONEY, and no chunks have been chosen."""
        variables = []
        for declared in fields(cls):
            nameless: Variable = declared.metadata[
                "of_several" if several_currencies else "variable"
            ]
            name = cls._name_of(declared.name)
            named = replace(
                nameless,
                name=name,
                dims=tuple(cls.renamed_dims.get(dim, dim) for dim in nameless.dims),
                long_name=nameless.long_name + cls.long_name_suffix,
            )
            variables.append(named)
            if declared.metadata["stderr"]:
                twin = replace(named, name=name + _STDERR, long_name=f"standard error of {name}")
                variables.append(twin)
        return tuple(variables)

    @classmethod
    def paths(cls) -> list[str]:
        """Where the variables are in the cube."""
        return [f"{cls.group}/{declared.name}" for declared in cls.variables()]

    @classmethod
    def path(cls, field_name: str) -> str:
        """Where one field is in the cube."""
        if field_name not in cls.__dataclass_fields__:
            raise AttributeError(f"{cls.__name__} has no field {field_name}")
        return f"{cls.group}/{cls._name_of(field_name)}"

    @classmethod
    def _name_of(cls, field_name: str) -> str:
        """A field such as `yield_` ends as it does only because its name is Python's own."""
        return cls.prefix + field_name.removesuffix("_")

    def arrays(self) -> dict[str, np.ndarray]:
        """The values of the variables, by their paths in the cube."""
        arrays = {}
        for declared in fields(self):
            path = self.path(declared.name)
            figure = getattr(self, declared.name)
            if declared.metadata["stderr"]:
                arrays[path] = np.asarray(figure.value)
                arrays[path + _STDERR] = np.asarray(figure.stderr)
            else:
                arrays[path] = np.asarray(figure)
        return arrays

    @classmethod
    def from_arrays(cls, array_at: Callable[[str], np.ndarray]) -> Self:
        """The inverse of `arrays`, given the values at each path."""
        figures: dict[str, np.ndarray | WithStderr] = {}
        for declared in fields(cls):
            path = cls.path(declared.name)
            if declared.metadata["stderr"]:
                figures[declared.name] = WithStderr(array_at(path), array_at(path + _STDERR))
            else:
                figures[declared.name] = array_at(path)
        return cls(**figures)


Result = TypeVar("Result", bound=CubeResult, covariant=True)


@dataclass(frozen=True)
class Tile(Generic[Result]):
    """A piece of a result that is too large to hold whole, and its place in the whole.

    A stream of tiles may reuse its memory: copy whatever must outlive the next tile.
    """

    result: Result
    region: Region
    # A type with one variable, whose tile has just been given; and the rows that are equal to its.
    repeats: tuple[type[CubeResult], Bools] | None = None
