"""Where tasks write a date: in its own order and chunks, just as in a run of that date alone.

A large array whose chunks are whole chunks of the cube is written in place, out of any reader's
sight. The rest go to the date's *draft*, a folder from which they are copied into the cube.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod

import numpy as np

from g2risk.arrays import Ints
from g2risk.batch.plan import Plan
from g2risk.batch.storage import StoredDate, TaskContext
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.catalogue import Placement
from g2risk.cube.layout import Chunk, StoredArray, on_date
from g2risk.cube.packing import on_disk
from g2risk.cube.sources import InChunks, Source

# By slot, the keys of the chunks to compute. A date that is not listed lacks them all.
MissingChunks = Mapping[int, frozenset[str]]


@dataclass(frozen=True)
class DraftArray(StoredArray):
    """An array with its dates at their slots, and its other labels in their own order."""

    folders: Mapping[int, str] = field(default_factory=dict)  # each date's draft, by slot
    in_cube: StoredArray | None = None  # the cube's array, if each chunk is one of that
    numbers: tuple[Sequence[int], ...] = ()  # of those chunks, along each dimension after as_of
    is_in_place: bool = False

    def key(self, chunk: Chunk) -> str:
        if self.is_in_place:
            return self.key_in_cube(chunk)
        name = ".".join([self.path.replace("/", "."), *map(str, chunk[1:])])
        return f"{self.folders[chunk[0]]}/{name}"

    def key_in_cube(self, chunk: Chunk) -> str:
        assert self.in_cube is not None
        pairs = zip(self.numbers, chunk[1:], strict=True)
        return self.in_cube.key((chunk[0], *(numbers[own] for numbers, own in pairs)))


@dataclass(frozen=True)
class Part:
    """Some dates that are computed by one plan."""

    plan: Plan
    slots: Mapping[int, int]  # by as-of date
    arrays: Mapping[str, DraftArray]
    placements: Mapping[str, Placement]  # by group; none for results that the cube does not keep
    folders: dict[int, str]  # that the arrays share; filled in by whoever makes the drafts
    context: TaskContext

    @property
    def chunks_per_date(self) -> int:
        return sum(prod(array.chunk_counts[1:]) for array in self.arrays.values())

    def missing_count(self, missing: MissingChunks) -> int:
        """Of chunks, on all its dates."""
        slots = self.slots.values()
        return sum(
            len(missing[slot]) if slot in missing else self.chunks_per_date for slot in slots
        )

    @property
    def bytes_per_date(self) -> int:
        """On disk, at most. What is copied into the cube is there twice for a while."""
        return sum(
            prod(array.chunk_counts[1:]) * on_disk(array.chunk_bytes) * (1 if array.in_cube else 2)
            for array in self.arrays.values()
        )

    def on(self, as_of: int) -> StoredDate:
        return self.context.on(self.slots[as_of])

    def source(self, path: str, slot: int) -> Source:
        array = self.arrays[path]
        positions = self.placements[array.group].positions_along(array)
        return InChunks(positions, self.context.folder, array, slot)


def make_part(
    plan: Plan,
    dates: Iterable[int],
    cube: Amendment,
    placements: Iterable[Placement],
    may_write_in_place: bool = False,
) -> Part:
    """Once the cube has a slot for every date of the run."""
    by_group = {placement.group.name: placement for placement in placements}
    slots = {date: cube.catalogue.slot(iso(date)) for date in dates}
    folders: dict[int, str] = {}

    def with_all_dates(array: StoredArray) -> StoredArray:
        return replace(array, shape=(len(cube.dates), *array.shape[1:]), separator=".")

    arrays = {}
    for path, array in plan.arrays.items():
        draft = DraftArray(**vars(with_all_dates(array)), folders=folders)
        if array.group in by_group and path in cube.arrays():
            positions = by_group[array.group].positions_along(array)
            draft = _aligned(draft, cube.arrays()[path], positions, may_write_in_place)
        arrays[path] = draft
    transient = {path: with_all_dates(array) for path, array in plan.transient.items()}
    days = {slot: date for date, slot in slots.items()}
    context = TaskContext(cube.folder, cube.scratch, days, arrays, transient)
    return Part(plan, slots, arrays, by_group, folders, context)


def in_scratch(part: Part, name: str) -> Part:
    """The same part, with drafts that end with the run."""
    context = part.context
    scratch = context.scratch.url.removeprefix(f"{context.folder}/")
    part.folders.update({slot: f"{scratch}/{name}-{slot}" for slot in part.slots.values()})
    return part


def _aligned(
    draft: DraftArray, in_cube: StoredArray, positions: Sequence[Ints], in_place: bool
) -> DraftArray:
    """The draft in the cube's chunks, if tasks would still own whole ones."""
    if in_cube.chunks[0] != 1:
        return draft
    numbers: list[Sequence[int]] = []
    for along, own, size in zip(positions, draft.chunks[1:], in_cube.chunks[1:], strict=True):
        owns_whole_chunks = own % size == 0 or own >= len(along)
        if owns_whole_chunks and np.array_equal(along, np.arange(len(along))):
            numbers.append(range(-(-len(along) // size)))
        elif size == 1:
            numbers.append(along.tolist())
        else:
            return draft
    return replace(
        draft, chunks=in_cube.chunks, in_cube=in_cube, numbers=tuple(numbers), is_in_place=in_place
    )


def publish(parts: Sequence[Part], cube: Amendment, may_be_lost: bool = False) -> None:
    """Put the drafts' values into the cube, for each date that holds them."""
    for path in dict.fromkeys(path for part in parts for path in part.arrays):
        copied: dict[int, Part] = {}
        for part in parts:
            array = part.arrays.get(path)
            if array is None or array.is_in_place:
                continue
            slots = [slot for slot in part.slots.values() if cube.holdings(slot).has(array)]
            if array.in_cube is None:
                copied |= dict.fromkeys(slots, part)
                continue
            for slot in slots:
                chunks = array.chunks_in(on_date(slot))
                files = {array.key_in_cube(chunk): array.key(chunk) for chunk in chunks}
                cube.adopt(path, slot, files)
        cube.write(path, sorted(copied), partial(_source, copied, path), may_be_lost)


def _source(parts: Mapping[int, Part], path: str, slot: int) -> Source:
    return parts[slot].source(path, slot)
