"""One date's values of one variable, on their way into a cube."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from g2risk.arrays import Ints
from g2risk.cube.chunks import blank, chunk_fault, decode_block
from g2risk.cube.contents import Cells, Contents
from g2risk.cube.folder import Folder
from g2risk.cube.layout import StoredArray
from g2risk.cube.overlaps import Index, Positions, as_positions, overlaps

_MOST_BYTES_READ_WHOLE = 2**25


@dataclass(frozen=True)
class Source(ABC):
    """Values in their own order."""

    positions: list[Ints]  # in the cube, along each dimension after as_of

    @abstractmethod
    def cells(self, index: Index) -> Cells:
        """Some of them, by an index that `overlaps.outer` made."""


@dataclass(frozen=True)
class InMemory(Source):
    values: np.ndarray

    def cells(self, index: Index) -> Cells:
        return Cells(self.values[index])


@dataclass(frozen=True)
class InChunks(Source):
    """One date of an array with other chunks than the cube's."""

    folder: Folder
    array: StoredArray
    slot: int

    def cells(self, index: Index) -> Cells:
        if prod(self.array.shape[1:]) * self.array.item_bytes > _MOST_BYTES_READ_WHOLE:
            return self._read([as_positions(along).ravel() for along in index])
        whole = self._whole
        if whole.is_lost is None or not whole.is_lost[index].any():
            return Cells(whole.values[index])
        return Cells(whole.values[index], whole.is_lost[index], whole.fault)

    @cached_property
    def _whole(self) -> Cells:
        return self._read([range(length) for length in self.array.shape[1:]])

    def _read(self, positions: Positions) -> Cells:
        array = self.array
        values = blank(array, (1, *map(len, positions)))
        is_lost = np.zeros(values.shape, bool)
        first_fault = None
        wanted = list(overlaps(array, [range(self.slot, self.slot + 1), *positions]))
        keys = [array.key(overlap.chunk) for overlap in wanted]
        files = self.folder.each(self.folder.read, keys)
        for overlap, key, stored in zip(wanted, keys, files, strict=True):
            fault = chunk_fault(array, stored)
            if stored and not fault:
                values[overlap.in_values] = decode_block(array, stored)[overlap.in_chunk]
            else:
                is_lost[overlap.in_values] = True
                first_fault = first_fault or f"chunk {key} is {fault}"
        return Cells(values[0, ...], is_lost[0, ...] if first_fault else None, first_fault)


@dataclass(frozen=True)
class Mended(Source):
    """A cube's own values where it still has them, and another source's where they are lost."""

    cube: Contents
    array: StoredArray
    slot: int
    spare: Source

    def stored(self, index: Index) -> Cells:
        """The cube's values, in the spare's order."""
        pairs = zip(self.positions, index, strict=True)
        in_cube = [along[as_positions(rows).ravel()] for along, rows in pairs]
        cells = self.cube.cells(self.array, [np.array([self.slot]), *in_cube])
        is_lost = None if cells.is_lost is None else cells.is_lost[0, ...]
        return Cells(cells.values[0, ...], is_lost, cells.fault)

    def cells(self, index: Index) -> Cells:
        stored = self.stored(index)
        if stored.is_lost is None:
            return stored
        spare = self.spare.cells(index)
        values = np.where(stored.is_lost, spare.values, stored.values)
        return Cells(values, spare.is_lost, spare.fault)
