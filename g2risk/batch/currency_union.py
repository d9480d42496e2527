"""One group of the cube for several currencies, each of which has its own variables and labels.

The group has every variable that some currency has, by `currency` first, and every label. What a
currency lacks is NaN, or false. A single figure, such as a volatility with no steps, lies at the
first label of a dimension that another currency gives to its variable.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, make_dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from g2risk.conventions.dates import Tenor
from g2risk.cube.layout import Labels, Variable
from g2risk.measures.results import CubeResult, variable

_Declaration = tuple[str, tuple[str, ...], str, str, str]  # name, dims, long name, units, dtype


@dataclass(frozen=True)
class Share:
    """What one currency would have in the group, if it were alone."""

    axes: tuple[Labels, ...]
    variables: tuple[Variable, ...]

    @staticmethod
    def of(axes: Iterable[Labels], result_types: Iterable[type[CubeResult]]) -> "Share":
        variables = (declared for each in result_types for declared in each.variables())
        return Share(tuple(axes), tuple(variables))


@dataclass(frozen=True)
class CurrencyUnion:
    group: str
    shares: Mapping[str, Share]  # by currency, in the job's order

    @property
    def axes(self) -> list[Labels]:
        """All but `currency`."""
        axes: dict[str, Labels] = {}
        for share in self.shares.values():
            for axis in share.axes:
                first = axes.setdefault(axis.name, axis)
                values = _in_order(list(dict.fromkeys([*first.values, *axis.values])))
                axes[axis.name] = replace(first, values=values)
        return list(axes.values())

    @property
    def labels(self) -> dict[str, list[Any]]:
        """By dimension."""
        return {"currency": list(self.shares)} | {
            each.name: list(each.values) for each in self.axes
        }

    @property
    def result_type(self) -> type[CubeResult]:
        by_name: dict[str, list[Variable]] = {}
        for share in self.shares.values():
            for declared in share.variables:
                by_name.setdefault(declared.name, []).append(declared)
        return _result_type(self.group, tuple(map(_declaration, by_name.values())))

    def joined(self, results: Mapping[str, Iterable[CubeResult]]) -> CubeResult:
        """The one result that holds each currency's."""
        labels = self.labels
        arrays = {}
        for declared in self.result_type.variables(several_currencies=True):
            shape = [len(labels[dim]) for dim in declared.dims]
            lacking = False if declared.dtype == "bool" else np.nan
            arrays[declared.name] = np.full(shape, lacking, declared.dtype)
        for currency, own_results in results.items():
            for result in own_results:
                for path, values in result.arrays().items():
                    name = path.partition("/")[2]
                    cells = self._cells(currency, name)
                    arrays[name][cells] = values.reshape(arrays[name][cells].shape)
        return self.result_type(**arrays)

    def reader(self, joined: CubeResult, currency: str) -> Callable[[str], np.ndarray]:
        """What gives one currency's own values at a path, for `CubeResult.from_arrays`."""

        def own_values(path: str) -> np.ndarray:
            name = path.partition("/")[2]
            shape = [len(labels) for labels in self._own_labels(currency, name).values()]
            return getattr(joined, name)[self._cells(currency, name)].reshape(shape)

        return own_values

    def _own_labels(self, currency: str, name: str) -> dict[str, list[Any]]:
        """By dimension, those of one currency's variable."""
        share = self.shares[currency]
        (dims,) = (declared.dims for declared in share.variables if declared.name == name)
        axes = {axis.name: list(axis.values) for axis in share.axes}
        return {dim: axes[dim] for dim in dims}

    def _cells(self, currency: str, name: str) -> tuple[np.ndarray, ...]:
        """The index of one currency's values in the joined variable."""
        labels = self.labels
        own = self._own_labels(currency, name) | {"currency": [currency]}
        (dims,) = (each.dims for each in self.result_type.variables(True) if each.name == name)
        return np.ix_(
            *([labels[dim].index(label) for label in own.get(dim, labels[dim][:1])] for dim in dims)
        )


def _in_order(labels: list[Any]) -> list[Any]:
    """Numbers and tenors increase, and other labels stay as they came."""
    if not isinstance(labels[0], str):
        return sorted(labels)
    with suppress(ValueError):
        return sorted(labels, key=lambda label: Tenor.parse(label).years)
    return labels


def _declaration(namesakes: Sequence[Variable]) -> _Declaration:
    first = namesakes[0]
    dims = tuple(dict.fromkeys(dim for each in namesakes for dim in each.dims))
    long_name = ", or ".join(dict.fromkeys(each.long_name for each in namesakes))
    units = " or ".join(dict.fromkeys(each.units for each in namesakes))
    return first.name, dims, long_name, units, first.dtype


@cache
def _result_type(group: str, declarations: tuple[_Declaration, ...]) -> type[CubeResult]:
    fields = [
        (name, np.ndarray, variable(dims, long_name, units, dtype=dtype, by_some_currencies=True))
        for name, dims, long_name, units, dtype in declarations
    ]
    return make_dataclass(
        "OfEachCurrency", fields, bases=(CubeResult,), namespace={"group": group}, frozen=True
    )
