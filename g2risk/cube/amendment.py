"""A cube while a run changes it. Nothing that a reader can see is touched before the commit."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from g2risk.cube import journal
from g2risk.cube.catalogue import Catalogue, Misfit, Placement
from g2risk.cube.chunks import blank, chunk_fault, decode_block, encode_block
from g2risk.cube.contents import Contents
from g2risk.cube.folder import WORK, Folder
from g2risk.cube.holdings import Holdings
from g2risk.cube.label_copy import labels_of
from g2risk.cube.layout import Chunk, Group, StoredArray
from g2risk.cube.overlaps import Overlap, overlaps
from g2risk.cube.records import record_key, record_name
from g2risk.cube.sources import Source
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError, InputError

SourceOf = Callable[[int], Source | None]  # by slot; None takes a date's values away


class Amendment(Contents):
    """Place each group, `hold` it on its dates, and `write` its variables; see `committing.py`.

    With a `base`, changed files gather in a journal. A new cube's are written in place.
    """

    def __init__(
        self,
        folder: Folder,
        base: StoredCube | None,
        scratch: Folder,
        spare_labels: Mapping[str, np.ndarray],
    ) -> None:
        """`spare_labels` may stand in for the damaged labels of a cube that has no copy."""
        self.folder = folder
        self.base = base
        self.scratch = scratch
        labels = labels_of(base, spare_labels) if base else {}
        self.catalogue = Catalogue(base.root if base else None, labels)
        self.dates = self.catalogue.dates
        self.lost: dict[str, list[str]] = dict(base.root.lost) if base else {}
        self.obsolete: set[str] = set()  # keys to remove after the commit
        self.journal = f"{journal.PREFIX}{uuid.uuid4().hex}"
        self.written: set[str] = set()  # keys
        self.changed: dict[int, Holdings] = {}  # by slot
        self.placements: dict[tuple[int, str], Placement] = {}  # by slot and group
        self.records: dict[str, tuple[str, bytes]] = {}  # the name and content, by key

    # Reading

    def file(self, key: str) -> bytes | None:
        if key in self.written:
            return self.folder.read(self._key_for_now(key))
        return self.folder.read(key)

    def arrays(self) -> Mapping[str, StoredArray]:
        return self.catalogue.arrays()

    def labels(self, path: str) -> np.ndarray:
        return self.catalogue.labels[path]

    def holdings(self, slot: int) -> Holdings:
        return self.changed[slot] if slot in self.changed else self._holdings_before(slot)

    def _holdings_before(self, slot: int) -> Holdings:
        is_stored = self.base is not None and slot < len(self.base.dates)
        return self.base.holdings(slot) if self.base and is_stored else Holdings()

    # What each date holds

    def place(self, group: Group) -> Placement:
        """Make room for a group. InputError refuses one whose numbers would mean something else."""
        try:
            return self.catalogue.place(group)
        except Misfit as misfit:
            raise InputError(
                f"{self.folder}: {misfit}, and all the dates of a cube must agree in that; choose "
                "another folder"
            ) from None

    def hold(self, slot: int, placement: Placement) -> None:
        """Say that a date has a group, whose variables are then to be written."""
        others = self.holdings(slot).without(placement.group.name)
        self.changed[slot] = others | placement.holdings
        self.relabel(slot, placement)

    def hold_as_before(self, slot: int) -> None:
        """Make a record of what a date has, in a cube that had none."""
        self.changed[slot] = self.holdings(slot)

    def relabel(self, slot: int, placement: Placement) -> None:
        """Have a date's labels written again, where those vary by date."""
        self.placements[slot, placement.group.name] = placement

    def release(self, slot: int, group: str | None = None) -> None:
        """Say that a date no longer has a group, or has nothing."""
        self.changed[slot] = self.holdings(slot).without(group) if group else Holdings()

    # Writing

    def write(
        self, path: str, slots: Iterable[int], source_of: SourceOf, may_be_lost: bool = False
    ) -> None:
        """Put some dates of a variable in the place of what they had. Unless values `may_be_lost`,
        a damaged source raises CubeError."""
        array = self.arrays()[path]
        by_chunk = defaultdict(list)
        for slot in slots:
            by_chunk[slot // array.chunks[0]].append(slot)
        for together in by_chunk.values():
            sources = {slot: source_of(slot) for slot in together}
            for chunk, parts in self._parts_by_chunk(array, sources).items():
                self._write_chunk(array, chunk, sources, parts, may_be_lost)

    def _parts_by_chunk(
        self, array: StoredArray, sources: Mapping[int, Source | None]
    ) -> dict[Chunk, dict[int, Overlap]]:
        """Each chunk that the dates have values in, or had; with each date's part of it."""
        parts: dict[Chunk, dict[int, Overlap]] = defaultdict(dict)
        for slot, source in sources.items():
            for chunk in self._chunks_before(array, slot):
                parts.setdefault(chunk, {})
            if source is not None:
                in_cube = StoredArray("", array.dims[1:], (), array.chunks[1:], array.dtype)
                for overlap in overlaps(in_cube, source.positions):
                    parts[slot // array.chunks[0], *overlap.chunk][slot] = overlap
        return parts

    def _chunks_before(self, array: StoredArray, slot: int) -> Iterable[Chunk]:
        try:
            return list(self._holdings_before(slot).chunks(array, slot))
        except CubeError:  # its record is lost, so it may have had any
            return array.chunks_in({"as_of": slice(slot, slot + 1)})

    def _write_chunk(
        self,
        array: StoredArray,
        chunk: Chunk,
        sources: Mapping[int, Source | None],
        parts: Mapping[int, Overlap],
        may_be_lost: bool,
    ) -> None:
        key = array.key(chunk)
        block, lost = self._block_of_others(array, chunk, sources)
        for slot, overlap in parts.items():
            source = sources[slot]
            assert source is not None
            cells = source.cells(overlap.in_values)
            if cells.fault and not may_be_lost:
                raise CubeError(f"{self.folder}: {cells.fault}; run the job again")
            if cells.fault:
                lost.add(self.dates[slot])
            block[slot % array.chunks[0], ...][overlap.in_chunk] = cells.values
        self.lost.pop(key, None)
        if lost:
            self.lost[key] = sorted(lost)
        self.store(key, b"".join(encode_block(array, block)))

    def _block_of_others(
        self, array: StoredArray, chunk: Chunk, replaced: Iterable[int]
    ) -> tuple[np.ndarray, set[str]]:
        """A chunk with the values of its other dates alone; and those whose values are lost."""
        if array.chunks[0] == 1:
            return blank(array, array.chunks), set()
        key = array.key(chunk)
        stored = self.file(key) if self.base or key in self.written else None
        if stored is None or chunk_fault(array, stored):
            block = blank(array, array.chunks)
            lost = {self.dates[slot] for slot in self._slots_written(array, chunk)}
        else:
            block = decode_block(array, stored).copy()
            lost = set(self.lost.get(key, ()))
        rows = [slot % array.chunks[0] for slot in replaced]
        block[rows] = blank(array, ())
        return block, lost - {self.dates[slot] for slot in replaced}

    def _slots_written(self, array: StoredArray, chunk: Chunk) -> list[int]:
        """Those whose values should be in a chunk already."""
        stored = self.base.arrays().get(array.path) if self.base else None
        if self.base is None or stored is None or stored.chunks != array.chunks:
            return []
        return self.base.slots_with_values(array, chunk)

    def adopt(self, path: str, slot: int, files: Mapping[str, str]) -> None:
        """As `write`, from files that are whole chunks already. They are given by chunk key."""
        array = self.arrays()[path]
        for chunk in self._chunks_before(array, slot):
            if array.key(chunk) not in files:
                self._write_chunk(array, chunk, {slot: None}, {}, may_be_lost=False)
        for key, source in files.items():
            if self.folder.duplicate(source, self._key_for_now(key), self.scratch):
                self.written.add(key)
            else:
                self.store(key, self.folder.read(source) or b"")
            self.lost.pop(key, None)

    def keep(self, content: bytes) -> str:
        """The name of a record, which is stored if the new root refers to it."""
        name = record_name(content)
        self.records[record_key(name)] = name, content
        return name

    def record(self, name: str) -> bytes | None:
        kept = self.records.get(record_key(name))
        return kept[1] if kept else super().record(name)

    def store(self, key: str, content: bytes) -> None:
        """Write a file, unless it is so already."""
        is_changed = self.file(key) != content
        if is_changed:
            self.folder.write(self._key_for_now(key), content, scratch=self.scratch)
        if is_changed or self.base is None:
            self.written.add(key)

    def _key_for_now(self, key: str) -> str:
        return f"{WORK}/{self.journal}/{key}" if self.base else key
