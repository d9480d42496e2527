"""A cube while a run changes it. Nothing that a reader can see is touched before `commit`."""

import json
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from g2risk.cube import journal
from g2risk.cube.catalogue import Catalogue, Misfit, Placement
from g2risk.cube.chunks import blank, chunk_fault, decode_block, encode, encode_block
from g2risk.cube.contents import Contents
from g2risk.cube.folder import WORK, Folder
from g2risk.cube.holdings import Holdings
from g2risk.cube.label_copy import LABEL_COPY, label_copy, labels_of
from g2risk.cube.layout import FORMAT, TEXT, Chunk, Group, StoredArray
from g2risk.cube.overlaps import Overlap, overlaps
from g2risk.cube.records import RECORDS, compress, record_key, record_name, sound_content
from g2risk.cube.root import INCOMPLETE, METADATA, Root
from g2risk.cube.sources import InMemory, Source
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError, InputError

SourceOf = Callable[[int], Source | None]  # by slot; None takes a date's values away


class Amendment(Contents):
    """Place each group, `hold` it on its dates, `write` its variables, `settle` and `commit`.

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
        self._journal = f"{journal.PREFIX}{uuid.uuid4().hex}"
        self._written: set[str] = set()
        self._holdings: dict[int, Holdings] = {}  # of the slots that have changed
        self._placements: dict[tuple[int, str], Placement] = {}  # by slot and group
        self._records: dict[str, tuple[str, bytes]] = {}  # the name and content, by key

    # Reading

    def file(self, key: str) -> bytes | None:
        if key in self._written:
            return self.folder.read(self._key_for_now(key))
        return self.folder.read(key)

    def arrays(self) -> Mapping[str, StoredArray]:
        return self.catalogue.arrays()

    def labels(self, path: str) -> np.ndarray:
        return self.catalogue.labels[path]

    def holdings(self, slot: int) -> Holdings:
        return self._holdings[slot] if slot in self._holdings else self._holdings_before(slot)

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
        self._holdings[slot] = others | placement.holdings
        self.relabel(slot, placement)

    def hold_as_before(self, slot: int) -> None:
        """Make a record of what a date has, in a cube that had none."""
        self._holdings[slot] = self.holdings(slot)

    def relabel(self, slot: int, placement: Placement) -> None:
        """Have a date's labels written again, where those vary by date."""
        self._placements[slot, placement.group.name] = placement

    def release(self, slot: int, group: str | None = None) -> None:
        """Say that a date no longer has a group, or has nothing."""
        self._holdings[slot] = self.holdings(slot).without(group) if group else Holdings()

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
        self._store(key, b"".join(encode_block(array, block)))

    def _block_of_others(
        self, array: StoredArray, chunk: Chunk, replaced: Iterable[int]
    ) -> tuple[np.ndarray, set[str]]:
        """A chunk with the values of its other dates alone; and those whose values are lost."""
        if array.chunks[0] == 1:
            return blank(array, array.chunks), set()
        key = array.key(chunk)
        stored = self.file(key) if self.base or key in self._written else None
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
                self._written.add(key)
            else:
                self._store(key, self.folder.read(source) or b"")
            self.lost.pop(key, None)

    def keep(self, content: bytes) -> str:
        """The name of a record, which is stored if the new root refers to it."""
        name = record_name(content)
        self._records[record_key(name)] = name, content
        return name

    def record(self, name: str) -> bytes | None:
        kept = self._records.get(record_key(name))
        return kept[1] if kept else super().record(name)

    def _store(self, key: str, content: bytes) -> None:
        is_changed = self.file(key) != content
        if is_changed:
            self.folder.write(self._key_for_now(key), content, scratch=self.scratch)
        if is_changed or self.base is None:
            self._written.add(key)

    def _key_for_now(self, key: str) -> str:
        return f"{WORK}/{self._journal}/{key}" if self.base else key

    # Committing

    def announce(self, attributes: Mapping[str, Any]) -> None:
        """Show a new cube as incomplete, before any of its values is written."""
        root = self._root({**attributes, "status": INCOMPLETE, "first_run": True})
        root.write(self.folder, self.scratch)
        self._store_descriptions(root)

    def commit(self, attributes: Mapping[str, Any]) -> Root:
        """Make the changes count, all at once. `attributes["dates"]` has an entry for each date
        with results."""
        root = self._root(attributes)
        self._store_descriptions(root)
        if self.base is None:
            announced = {f"{RECORDS}/{name}" for name in (self.folder / RECORDS).names()}
            with suppress(PermissionError):
                list(map(self.folder.remove, announced - root.record_keys()))
            root.write(self.folder, self.scratch)
        elif self._written or root != self.base.root:
            unused = self.obsolete | (self.base.root.record_keys() - root.record_keys())
            journal.commit(self.folder, self._journal, (self.base.root, root), unused, self.scratch)
        return root

    def settle(self) -> None:
        """The last writes before `commit`: labels that vary by date, and what was released."""
        self._write_dated_labels()
        self._clear_released()

    def _write_dated_labels(self) -> None:
        for path, array in self.arrays().items():
            if not (array.dtype == TEXT and array.is_result):
                continue
            slots = {slot for slot, group in self._placements if group == array.group}
            if path in self.catalogue.once_undated:
                slots = set(range(len(self.dates)))
                if self.base and (undated := self.base.arrays().get(path)):
                    self.obsolete.update(map(undated.key, undated.chunks_in({})))
            self.write(path, sorted(slots), partial(self._labels_on, array))

    def _labels_on(self, array: StoredArray, slot: int) -> Source | None:
        try:
            holdings = self.holdings(slot)
        except CubeError:  # its record is lost, so it may have had any
            undated = self.catalogue.once_undated[array.path]
            return InMemory([np.arange(len(undated))], undated)
        if not holdings.has(array):
            return None
        if placement := self._placements.get((slot, array.group)):
            by_path = {f"{array.group}/{each.name}": each for each in placement.group.labels}
            values = np.asarray(by_path[array.path].values, object)
            return InMemory(placement.positions_along(array), values)
        positions = holdings.positions(array)
        return InMemory(positions, self.catalogue.once_undated[array.path][positions[0]])

    def _clear_released(self) -> None:
        stored_slots = [
            slot for slot in self._holdings if self.base and slot < len(self.base.dates)
        ]
        for path, array in self.arrays().items():
            if array.is_result and self.base and path in self.base.arrays():
                released = [slot for slot in stored_slots if not self.holdings(slot).has(array)]
                self.write(path, released, lambda slot: None)

    def _root(self, attributes: Mapping[str, Any]) -> Root:
        entries = dict(attributes["dates"])
        for slot, holdings in self._holdings.items():
            if (date := self.dates[slot]) in entries:
                entries[date] = entries[date] | {"holdings": self.keep(holdings.to_record())}
        own = {
            "dates": entries,
            "partial": self._partial_results(entries),
            "lost": dict(sorted(self.lost.items())),
            LABEL_COPY: self.keep(label_copy(self.catalogue.labels)),
        }
        return Root({"g2risk_format": FORMAT, **attributes, **own}, self.catalogue.nodes())

    def _partial_results(self, entries: Mapping[str, Mapping[str, Any]]) -> list[str]:
        """Those with something absent. What was whole is alike on every date that is left alone,
        so one of those stands for all."""
        slots = [slot for slot, date in enumerate(self.dates) if date in entries]
        changed = [slot for slot in slots if slot in self._holdings]
        left_alone = [slot for slot in slots if slot not in self._holdings][-1:]
        distinct = {entries[self.dates[slot]]["holdings"]: slot for slot in changed + left_alone}
        paths = set(self.base.root.attributes["partial"]) if self.base and left_alone else set()
        results = [array for array in self.arrays().values() if array.is_result]
        for slot in distinct.values():
            try:
                holdings = self.holdings(slot)
            except CubeError:  # that is no reason to refuse other dates
                holdings = Holdings()
            paths.update(array.path for array in results if not holdings.has_all_of(array))
        return sorted(paths)

    def _store_descriptions(self, root: Root) -> None:
        """The labels, the metadata of each node, and the records."""
        for path, array in self.arrays().items():
            if not array.is_result:
                values = self.days if array.dims == ("as_of",) else self.labels(path)
                for key, payload, checksum in encode(array, {}, values):
                    self._store(key, payload + checksum)
        for path, node in root.nodes.items():
            self._store(f"{path}/{METADATA}", json.dumps(node).encode())
        for key in root.record_keys().intersection(self._records):
            name, content = self._records[key]
            if sound_content(name, self.file(key)) is None:
                self._store(key, compress(content))
