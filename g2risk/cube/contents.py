"""Read a cube's values by position or by label, telling what is absent from what is lost."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Bools, Ints
from g2risk.cube.chunks import HOW_TO_REPAIR, blank, chunk_fault, decode_block
from g2risk.cube.folder import Folder
from g2risk.cube.holdings import Holdings
from g2risk.cube.layout import Chunk, StoredArray
from g2risk.cube.overlaps import Overlap, Positions, as_positions, outer, overlaps
from g2risk.cube.records import record_key, sound_content
from g2risk.errors import CubeError


@dataclass(frozen=True)
class Cells:
    """Some values of an array. Those that are absent or lost are fill values."""

    values: np.ndarray
    is_lost: Bools | None = None  # of the same shape, if any is
    fault: str | None = None  # of one chunk that has lost some


def positions_of(labels: Sequence[object] | np.ndarray, among: np.ndarray) -> Ints:
    """Where each label is among some distinct ones; -1 for one that is not."""
    position_of = dict(zip(among.tolist(), range(len(among)), strict=True))
    return np.array([position_of.get(label, -1) for label in labels], np.int64)


class Contents(ABC):
    """A cube as it is stored, or as it will be once a run has amended it."""

    folder: Folder
    dates: list[str]  # in ISO form, by slot
    lost: Mapping[str, Sequence[str]]  # see `Root.lost`

    @abstractmethod
    def file(self, key: str) -> bytes | None:
        """The content of one of its files."""

    @abstractmethod
    def arrays(self) -> Mapping[str, StoredArray]:
        """Every array, of results or of labels, by its path."""

    @abstractmethod
    def labels(self, path: str) -> np.ndarray:
        """Those of every date, in the order in which they are stored."""

    @abstractmethod
    def holdings(self, slot: int) -> Holdings:
        """What one date has."""

    @property
    def days(self) -> Ints:
        """The dates, as days since 1970."""
        return np.array(self.dates, "datetime64[D]").astype(np.int64)

    def record(self, name: str) -> bytes | None:
        """A record's content; None if it is missing or damaged."""
        return sound_content(name, self.file(record_key(name)))

    def slots_in(self, array: StoredArray, number: int) -> range:
        """The dates of the chunks that have this number along as_of."""
        first = number * array.chunks[0]
        return range(first, min(first + array.chunks[0], len(self.dates)))

    def slots_with_values(self, array: StoredArray, chunk: Chunk) -> list[int]:
        """The dates that have a value in a chunk. With none, it need not exist."""
        slots = self.slots_in(array, chunk[0])
        return [slot for slot in slots if self._may_touch(slot, array, chunk)]

    def _may_touch(self, slot: int, array: StoredArray, chunk: Chunk) -> bool:
        try:
            return self.holdings(slot).touches(array, chunk)
        except CubeError:  # its record is lost too
            return True

    def cells(self, array: StoredArray, positions: Positions) -> Cells:
        """The outer product of some positions along each dimension."""
        values = blank(array, tuple(map(len, positions)))
        is_lost = None
        first_fault = None
        for overlap, stored in self._fetched(array, positions):
            key = array.key(overlap.chunk)
            fault = chunk_fault(array, stored)
            if stored and not fault:
                values[overlap.in_values] = decode_block(array, stored)[overlap.in_chunk]
            if not (fault or key in self.lost):
                continue
            is_lost_at = self._is_lost_at(array, overlap.chunk, positions[0], fault)
            if is_lost_at.any():
                is_lost = np.zeros(values.shape, bool) if is_lost is None else is_lost
                by_cell = np.expand_dims(is_lost_at, tuple(range(1, values.ndim)))
                is_lost[overlap.in_values] = np.broadcast_to(by_cell, values.shape)[
                    overlap.in_values
                ]
                first_fault = first_fault or f"chunk {key} is {fault or 'partly lost'}"
        return Cells(values, is_lost, first_fault)

    def _fetched(
        self, array: StoredArray, positions: Positions
    ) -> Iterator[tuple[Overlap, bytes | None]]:
        wanted = list(overlaps(array, positions))
        keys = [array.key(overlap.chunk) for overlap in wanted]
        return zip(wanted, self.folder.each(self.file, keys), strict=True)

    def _is_lost_at(
        self, array: StoredArray, chunk: Chunk, first_positions: Ints | range, fault: str | None
    ) -> Bools:
        """For each position along the first dimension, whether its values in a chunk are lost."""
        if not array.is_result:
            return np.ones(len(first_positions), bool)
        if fault:
            slots = self.slots_with_values(array, chunk)
        else:
            slots = [self.dates.index(date) for date in self.lost[array.key(chunk)]]
        return np.isin(as_positions(first_positions), slots)

    def values(self, array: StoredArray, positions: Positions) -> np.ndarray:
        """As `cells`, but CubeError refuses any that is lost."""
        cells = self.cells(array, positions)
        if cells.fault:
            raise CubeError(f"{self.folder}: {cells.fault}; {HOW_TO_REPAIR}")
        return cells.values

    def lost_slots(self, path: str, slots: Sequence[int]) -> list[int]:
        """Those among some dates that have lost a value of a variable, if the cube has it."""
        array = self.arrays().get(path)
        if array is None:
            return []
        cells = self.cells(array, [np.asarray(slots, np.int64), *map(range, array.shape[1:])])
        if cells.is_lost is None:
            return []
        return [slot for slot, is_lost in zip(slots, cells.is_lost, strict=True) if is_lost.any()]

    def read(
        self,
        path: str,
        slots: Sequence[int],
        may_be_lost: bool = False,
        /,
        **labels: Sequence[object],
    ) -> np.ndarray:
        """(slots, ...) a variable at some labels of some dimensions, and all of the others. A label
        that the cube lacks gives fill values; so does what is lost, if it `may_be_lost`."""
        array = self.arrays()[path]
        positions: list[Ints] = [np.asarray(slots, np.int64)]
        for axis, dim, length in zip(array.axes, array.dims[1:], array.shape[1:], strict=True):
            is_named = dim in labels
            positions.append(
                positions_of(labels[dim], self.labels(axis)) if is_named else np.arange(length)
            )
        known = [np.flatnonzero(along >= 0) for along in positions]
        values = blank(array, tuple(map(len, positions)))
        found = [along[rows] for along, rows in zip(positions, known, strict=True)]
        values[outer(known)] = (
            self.cells(array, found).values if may_be_lost else self.values(array, found)
        )
        return values
