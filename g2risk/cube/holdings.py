"""Which variables and labels one date of a cube has. All else is *absent* on it, and not lost."""

import base64
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.cube.layout import TEXT, Chunk, StoredArray
from g2risk.cube.records import json_record


@dataclass(frozen=True)
class Holdings:
    """The default is that of a date with no results."""

    variables: frozenset[str] = frozenset()  # by path
    # By the path of each axis of text, the increasing positions of the date's labels. A date has
    # every label of the other axes.
    labels: Mapping[str, Ints] = field(default_factory=dict)
    # By group, a hash of which label lies where. It tells a cube from one in another order.
    orders: Mapping[str, str] = field(default_factory=dict)

    def has(self, array: StoredArray) -> bool:
        """Labels that vary by date are there wherever their axis is."""
        if array.dtype == TEXT:
            return array.axes[0] in self.labels
        return array.path in self.variables

    def positions(self, array: StoredArray) -> list[Ints]:
        """Along each dimension after as_of, of an array that it has."""
        return [
            self.labels[axis] if axis in self.labels else np.arange(length)
            for axis, length in zip(array.axes, array.shape[1:], strict=True)
        ]

    def mask(self, axis: str, length: int) -> Bools:
        """(length,) whether it has each label of an axis of text."""
        is_present = np.zeros(length, bool)
        is_present[self.labels.get(axis, [])] = True
        return is_present

    def has_all_of(self, array: StoredArray) -> bool:
        return self.has(array) and tuple(map(len, self.positions(array))) == array.shape[1:]

    def chunk_numbers(self, array: StoredArray) -> list[list[int]]:
        """Along each dimension after as_of, of the chunks that hold its values."""
        pairs = zip(self.positions(array), array.chunks[1:], strict=True)
        return [np.unique(positions // size).tolist() for positions, size in pairs]

    def chunks(self, array: StoredArray, slot: int) -> Iterator[Chunk]:
        """Those that hold its values of an array, if it is at this slot."""
        if self.has(array):
            yield from product([slot // array.chunks[0]], *self.chunk_numbers(array))

    def touches(self, array: StoredArray, chunk: Chunk) -> bool:
        """Whether it has a value in a chunk of its own date."""
        if not self.has(array):
            return False
        for axis, size, number in zip(array.axes, array.chunks[1:], chunk[1:], strict=True):
            if axis in self.labels:
                first, stop = np.searchsorted(
                    self.labels[axis], [number * size, (number + 1) * size]
                )
                if first == stop:
                    return False
        return True

    def without(self, group: str) -> "Holdings":
        prefix = f"{group}/"
        return Holdings(
            frozenset(path for path in self.variables if not path.startswith(prefix)),
            {axis: each for axis, each in self.labels.items() if not axis.startswith(prefix)},
            {name: order for name, order in self.orders.items() if name != group},
        )

    def __or__(self, other: "Holdings") -> "Holdings":
        return Holdings(
            self.variables | other.variables,
            {**self.labels, **other.labels},
            {**self.orders, **other.orders},
        )

    def to_record(self) -> bytes:
        """JSON, with a bit for each label up to the last that is present."""
        bits = {
            axis: base64.b64encode(np.packbits(self.mask(axis, positions[-1] + 1)).data).decode()
            for axis, positions in sorted(self.labels.items())
        }
        orders = dict(sorted(self.orders.items()))
        return json_record({"variables": sorted(self.variables), "labels": bits, "orders": orders})

    @staticmethod
    def from_record(content: bytes) -> "Holdings":
        document = json.loads(content)
        labels = {
            axis: np.flatnonzero(np.unpackbits(np.frombuffer(base64.b64decode(bits), np.uint8)))
            for axis, bits in document["labels"].items()
        }
        return Holdings(frozenset(document["variables"]), labels, document["orders"])
