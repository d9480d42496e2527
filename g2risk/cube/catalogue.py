"""The axes and arrays of a cube, which grow as dates bring new labels and variables.

An axis of text has the labels of every date, in the order of their arrival, so a value never moves.
An axis of numbers is the same on all dates.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Ints
from g2risk.cube.chunks import blank
from g2risk.cube.contents import positions_of
from g2risk.cube.holdings import Holdings
from g2risk.cube.layout import DATE_UNITS, TEXT, UNNAMED_MONEY, Group, Labels, StoredArray
from g2risk.cube.metadata import Node, array_node, described, group_node
from g2risk.cube.packing import label_array, packed
from g2risk.cube.records import json_record, record_name
from g2risk.cube.root import Root
from g2risk.errors import InputError, abridge


class Misfit(InputError):
    """A group cannot stand beside those of the cube's other dates."""


@dataclass(frozen=True)
class Placement:
    """Where a group's labels lie among the cube's."""

    group: Group
    positions: Mapping[str, Ints]  # by dimension, in the group's own order
    holdings: Holdings  # of a date that has this group alone

    def positions_along(self, array: StoredArray) -> list[Ints]:
        """For each dimension after as_of."""
        return [self.positions[dim] for dim in array.dims[1:]]


class Catalogue:
    """It starts as an empty cube's, or as a stored one's, and is changed in place."""

    def __init__(self, root: Root | None, labels: Mapping[str, np.ndarray]) -> None:
        self.dates = root.dates if root else []
        self.labels = dict(labels)  # of each array with one dimension, other than as_of
        # The labels that have come to vary by date, as they were on every date until then.
        self.once_undated: dict[str, np.ndarray] = {}
        self._layouts = root.arrays() if root else {}  # their shapes are out of date
        self._attributes = {
            path: dict(root.nodes[path]["attributes"]) for path in self._layouts if root
        }
        self._coordinates = {  # other than the dimensions' own
            f"{path.partition('/')[0]}/{name}"
            for path, attributes in self._attributes.items()
            for name in attributes.pop("coordinates", "").split()
        }
        self._slots = {date: slot for slot, date in enumerate(self.dates)}
        self._arrays: dict[str, StoredArray] | None = None

    def slot(self, date: str) -> int:
        """A new date is given the next."""
        if date not in self._slots:
            self._slots[date] = len(self.dates)
            self.dates.append(date)
            self._arrays = None
        return self._slots[date]

    def arrays(self) -> dict[str, StoredArray]:
        if self._arrays is None:
            self._arrays = {
                path: replace(layout, shape=self._shape(layout))
                for path, layout in sorted(self._layouts.items())
            }
        return self._arrays

    def _shape(self, array: StoredArray) -> tuple[int, ...]:
        return tuple(
            len(self.dates) if dim == "as_of" else len(self.labels[f"{array.group}/{dim}"])
            for dim in array.dims
        )

    @property
    def groups(self) -> list[str]:
        """In the order of their arrival."""
        return list(dict.fromkeys(array.group for array in self._layouts.values()))

    def text_dims(self, group: str) -> set[str]:
        return {
            path.partition("/")[2]
            for path, labels in self.labels.items()
            if path.startswith(f"{group}/") and labels.dtype == object
        }

    def lay_out(self, array: StoredArray) -> None:
        """Add an array, or give one other chunks."""
        self._layouts[array.path] = replace(array, has_holes=False)
        self._arrays = None

    def place(self, group: Group) -> Placement:
        """Make room for a group. Misfit refuses one whose numbers would mean something else."""
        is_first = f"{group.name}/as_of" not in self._layouts
        if is_first:
            self.lay_out(label_array(f"{group.name}/as_of", "as_of", 0, "int64", may_grow=True))
            self._attributes[f"{group.name}/as_of"] = described("as-of date", DATE_UNITS)
        axes = [labels for labels in group.labels if not labels.along]
        earlier_labels = dict(self.labels)
        positions = {labels.name: self._place_axis(group, labels) for labels in axes}
        for labels in group.labels:
            if labels.along:
                self._place_along(group, labels, positions[labels.along])
        self._place_variables(group)
        if not is_first:
            self._date_lone_labels(group.name, positions, earlier_labels)
        self._arrays = None

        of_text = {labels.name: positions[labels.name] for labels in axes if labels.is_text}
        order = [
            (list(labels.values), positions[labels.name].tolist())
            for labels in axes
            if labels.is_text
        ]
        holdings = Holdings(
            variables=frozenset(f"{group.name}/{each.name}" for each in group.variables),
            labels={f"{group.name}/{dim}": np.sort(along) for dim, along in of_text.items()},
            orders={group.name: record_name(json_record(order))[:8]},
        )
        return Placement(group, positions, holdings)

    def _place_axis(self, group: Group, labels: Labels) -> Ints:
        path = f"{group.name}/{labels.name}"
        values = _values_of(labels)
        if path not in self.labels:
            self._add_labels(path, labels, values, may_grow=labels.is_text)
        stored = self.labels[path]
        if np.array_equal(stored, values):
            return np.arange(len(values))
        if not labels.is_text:
            raise Misfit(f"{path} was {abridge(stored)} and is now {abridge(values)}")

        positions = positions_of(values, stored)
        is_new = positions < 0
        positions[is_new] = len(stored) + np.arange(is_new.sum())
        self.labels[path] = np.concatenate([stored, values[is_new]])
        return positions

    def _place_along(self, group: Group, labels: Labels, positions: Ints) -> None:
        """Such as each trade's book. Text comes to vary by date once it differs on one."""
        path = f"{group.name}/{labels.name}"
        values = _values_of(labels)
        axis = self.labels[f"{group.name}/{labels.along}"]
        if path not in self._layouts:
            may_grow = axis.dtype == object
            self._add_labels(path, labels, values, may_grow)
            self.labels[path] = blank(self._layouts[path], (0,))
            self._coordinates.add(path)
        if path not in self.labels:
            return

        known = self.labels[path]
        is_known = positions < len(known)
        differs = not np.array_equal(known[positions[is_known]], values[is_known])
        if labels.is_text and differs:
            self._vary_by_date(path)
            return
        extended = blank(self._layouts[path], axis.shape)
        extended[: len(known)] = known
        extended[positions] = values
        self.labels[path] = extended

    def _date_lone_labels(
        self, group: str, positions: Mapping[str, Ints], earlier: Mapping[str, np.ndarray]
    ) -> None:
        """Text along an axis that has no variable, such as why a trade was skipped, varies by date
        once the axis does. Nothing else would show which dates have a label."""
        for path in sorted(self._coordinates & self.labels.keys()):
            labels = self._layouts[path]
            (axis,) = labels.axes
            if labels.group != group or labels.dtype != TEXT:
                continue
            lengths = len(earlier.get(axis, ())), len(positions.get(labels.dims[0], ()))
            is_same_axis = set(lengths) == {len(self.labels[axis])}
            if not is_same_axis and self._is_unused_axis(self._layouts[axis]):
                self._vary_by_date(path)

    def _vary_by_date(self, path: str) -> None:
        self.once_undated[path] = self.labels.pop(path)
        (dim,), (axis,) = self._layouts[path].dims, self._layouts[path].axes
        one_by_one = StoredArray(path, ("as_of", dim), (1, len(self.labels[axis])), (1, 1), TEXT)
        # Never with folders, which a cube of format 1 has for the undated labels.
        self.lay_out(replace(packed(one_by_one, [dim]), separator="."))

    def _add_labels(self, path: str, labels: Labels, values: np.ndarray, may_grow: bool) -> None:
        dtype = TEXT if labels.is_text else values.dtype.name
        self.lay_out(label_array(path, labels.along or labels.name, len(values), dtype, may_grow))
        self.labels[path] = values
        self._attributes[path] = described(labels.long_name, labels.units)

    def _place_variables(self, group: Group) -> None:
        text_dims = self.text_dims(group.name)
        for variable, written in zip(group.variables, group.arrays(dates=1), strict=True):
            path = written.path
            if path not in self._layouts:
                self.lay_out(packed(written, text_dims))
                self._attributes[path] = described(variable.long_name, variable.units)
            if variable.is_coordinate:
                self._coordinates.add(path)
            dims = self._layouts[path].dims
            units = self._attributes[path]["units"]
            if dims != written.dims:
                raise Misfit(f"{path} was by {abridge(dims)} and is now by {abridge(written.dims)}")
            if units == UNNAMED_MONEY != variable.units:
                self._name_money(variable.units)
            elif variable.units not in (units, UNNAMED_MONEY):
                raise Misfit(f"{path} was in {units} and is now in {variable.units}")

    def _name_money(self, currency: str) -> None:
        """A book of bonds may state no currency, until a trade on an index shows which it is."""
        for attributes in self._attributes.values():
            if attributes["units"] == UNNAMED_MONEY:
                attributes["units"] = currency

    def nodes(self) -> dict[str, Node]:
        """The metadata of each group and array, by path."""
        arrays = self.arrays()
        nodes = {array.group: group_node() for array in arrays.values()}
        for path, array in arrays.items():
            attributes = self._attributes[path]
            if coordinates := " ".join(self._coordinates_of(array)):
                attributes = attributes | {"coordinates": coordinates}
            nodes[path] = array_node(array, attributes)
        return dict(sorted(nodes.items()))

    def _coordinates_of(self, array: StoredArray) -> Iterator[str]:
        """xarray knows a coordinate by an array that names it: a variable or, along a dimension
        that has none, that dimension's labels."""
        if array.path in self._coordinates:
            return
        dims = set(array.dims)
        if not array.is_result:
            if not self._is_unused_axis(array):
                return
            dims.add("as_of")
        for path in sorted(self._coordinates):
            other = self._layouts[path]
            applies = array.is_result or other.axes == array.axes
            if other.group == array.group and set(other.dims) <= dims and applies:
                yield path.partition("/")[2]

    def _is_unused_axis(self, labels: StoredArray) -> bool:
        variables = (each for path, each in self._layouts.items() if path not in self._coordinates)
        is_used = any(each.is_result and labels.path in each.axes for each in variables)
        return bool(labels.axes) and not is_used


def _values_of(labels: Labels) -> np.ndarray:
    return np.asarray(labels.values, object if labels.is_text else None)
