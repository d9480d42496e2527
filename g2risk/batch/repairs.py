"""Find what a cube has lost of some dates, and compute it again without changing the rest.

The version that computed a date computes only the lost chunks. Any other computes the whole date,
and mends it only if all that has survived comes out the same. So no date mixes two sets of numbers.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from g2risk.batch.drafts import Part
from g2risk.batch.identity import VERSION
from g2risk.batch.origins import Origins
from g2risk.batch.workforce import Workforce
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.chunks import encode
from g2risk.cube.folder import Folder
from g2risk.cube.layout import COMPARING_GROUPS, TEXT, Chunk, StoredArray, on_date
from g2risk.cube.overlaps import Index, overlaps
from g2risk.cube.sources import Mended
from g2risk.cube.stored import StoredCube
from g2risk.errors import InputError, abridge
from g2risk.version import __version__

Damage = Mapping[str, frozenset[str]]  # of one date: by variable, the keys of its bad chunks

_ROUNDING = 1e-8  # of a variable's largest value: thirty times what another processor has changed
# Each version measures its own errors, and some are rounding alone. They say nothing of the rest.
_ESTIMATES = ("_error", "_bound", "/misfit", "/missed_variance")
# By version, the beginnings of the variables that later ones always compute otherwise.
_CORRECTED = {"0.1.0": ("xva/", "exposure/effective_epe", "exposure/collateral")}


def find_damage(cube: StoredCube, slots: Iterable[int], workforce: Workforce) -> dict[int, Damage]:
    """By slot, for those that have any."""
    results = [array for array in cube.arrays().values() if array.is_result]
    slots_by_chunk: dict[str, dict[Chunk, list[int]]] = defaultdict(lambda: defaultdict(list))
    for slot in slots:
        for array in results:
            for chunk in cube.holdings(slot).chunks(array, slot):
                slots_by_chunk[array.path][chunk].append(slot)
    wanted = [(array, list(slots_by_chunk[array.path])) for array in results]
    bad = workforce.bad_chunks(cube.folder, wanted)

    damage: dict[int, dict[str, frozenset[str]]] = defaultdict(lambda: defaultdict(frozenset))
    for array in results if bad or cube.lost else ():
        for chunk, its_slots in slots_by_chunk[array.path].items():
            key = array.key(chunk)
            for slot in its_slots:
                if key in bad or cube.dates[slot] in cube.lost.get(key, ()):
                    damage[slot][array.path] |= {key}
    return {slot: dict(damage[slot]) for slot in sorted(damage)}


def check_out(part: Part, slot: int, damage: Damage, cube: Amendment) -> frozenset[str]:
    """Copy what is sound of a date into its draft, and give the keys of the chunks that are not."""
    missing: set[str] = set()
    for path, array in part.arrays.items():
        if array.is_in_place:
            missing |= damage.get(path, frozenset())
            continue
        mended = _mended(part, cube, path, slot)
        for chunk, index in _chunks_of(array, slot):
            cells = mended.stored(index)
            if cells.fault:
                missing.add(array.key(chunk))
                continue
            region = on_date(slot, dict(zip(array.dims[1:], _slices(index), strict=True)))
            for key, payload, checksum in encode(array, region, cells.values[None]):
                cube.folder.write(key, payload, checksum, scratch=cube.scratch)
    return frozenset(missing)


def require_agreement(
    parts: Iterable[Part], damage: Mapping[int, Damage], cube: Amendment, stored: Origins
) -> None:
    """InputError names the dates that their whole drafts cannot mend."""
    causes = {}
    for part in parts:
        for as_of, slot in part.slots.items():
            version = str(stored.records[iso(as_of)][VERSION])
            if paths := _disagreements(part, slot, damage[slot], cube, version):
                causes[iso(as_of)] = (
                    f"they came from g2risk {version}, and {__version__} would not give the same "
                    f"{abridge(paths, 3)}"
                )
    if causes:
        raise needs_restating(cube.folder, sorted(causes), causes[min(causes)])


def needs_restating(folder: Folder, dates: Sequence[str], cause: str) -> InputError:
    return InputError(
        f"{folder}: these dates are damaged and need --restate, since {cause}: "
        f"{abridge(dates, 20)}. Run each with --as-of DATE --restate and that date's inputs"
    )


def _disagreements(
    part: Part, slot: int, damage: Damage, cube: Amendment, version: str
) -> list[str]:
    """The variables that keep a draft of the whole date from mending what `version` stored."""
    assert cube.base is not None
    corrected = _CORRECTED.get(version, ())
    numbers = {path for path in damage if cube.arrays()[path].dtype != TEXT}
    if version == __version__:  # it makes the comparisons of dates again as they were
        numbers = {path for path in numbers if cube.arrays()[path].group not in COMPARING_GROUPS}
    if beyond := [
        path for path in numbers if path not in part.arrays or path.startswith(corrected)
    ]:
        return sorted(beyond)
    held = cube.base.holdings(slot).variables
    compared = (path for path in part.arrays if path in held and not path.startswith(corrected))
    return [
        path
        for path in compared
        if not (path.endswith(_ESTIMATES) or _agrees(part, cube, path, slot))
    ]


def _agrees(part: Part, cube: Amendment, path: str, slot: int) -> bool:
    mended = _mended(part, cube, path, slot)
    largest_value = largest_gap = 0.0
    for _, index in _chunks_of(part.arrays[path], slot):
        stored = mended.stored(index)
        survives = np.ones(stored.values.shape, bool) if stored.is_lost is None else ~stored.is_lost
        old = stored.values[survives].astype(float)
        new = np.asarray(mended.spare.cells(index).values)[survives].astype(float)
        if not np.array_equal(np.isnan(old), np.isnan(new)):
            return False
        largest_value = np.nanmax(abs(old), initial=largest_value)
        largest_gap = np.nanmax(abs(old - new), initial=largest_gap)
    return largest_gap <= _ROUNDING * largest_value


def mend(parts: Collection[Part], damage: Mapping[int, Damage], cube: Amendment) -> None:
    """Fill the gaps from the drafts."""
    part_at = {slot: part for part in parts for slot in part.slots.values()}
    slots_by_path = defaultdict(list)
    for slot, part in sorted(part_at.items()):
        for placement in part.placements.values():
            cube.relabel(slot, placement)
        for path in filter(part.arrays.__contains__, damage[slot]):
            if part.arrays[path].is_in_place:
                for key in damage[slot][path]:
                    cube.lost.pop(key, None)
            else:
                slots_by_path[path].append(slot)

    def source(path: str, slot: int) -> Mended:
        return _mended(part_at[slot], cube, path, slot)

    for path, slots in slots_by_path.items():
        cube.write(path, slots, partial(source, path))


def _mended(part: Part, cube: Amendment, path: str, slot: int) -> Mended:
    assert cube.base is not None
    draft = part.source(path, slot)
    return Mended(draft.positions, cube.base, cube.base.arrays()[path], slot, draft)


def _chunks_of(array: StoredArray, slot: int) -> Iterator[tuple[Chunk, Index]]:
    """Each chunk of a date, and where it lies among the date's values."""
    for overlap in overlaps(array, array.bounds(on_date(slot))):
        yield overlap.chunk, overlap.in_values[1:]


def _slices(index: Index) -> list[slice]:
    return [along for along in index if isinstance(along, slice)]
