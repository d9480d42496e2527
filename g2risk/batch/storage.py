"""Write results and read them back, by the names that their types declare."""

from collections.abc import Container, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from g2risk.arrays import Bools
from g2risk.cube.chunks import encode, read_region
from g2risk.cube.folder import Folder
from g2risk.cube.layout import Region, StoredArray, on_date
from g2risk.errors import CubeError
from g2risk.measures.results import CubeResult, Tile

Result = TypeVar("Result", bound=CubeResult)


@dataclass(frozen=True)
class TaskContext:
    """Where a run's results go."""

    folder: Folder
    scratch: Folder  # where a chunk is written before it is moved into place
    dates: Mapping[int, int]  # by slot
    arrays: Mapping[str, StoredArray]  # by path; see `drafts.py`
    # Those that tasks pass to each other through `scratch`, and that the cube does not keep.
    transient: Mapping[str, StoredArray] = field(default_factory=dict)

    def place_of(self, path: str) -> tuple[Folder, StoredArray]:
        if path in self.transient:
            return self.scratch, self.transient[path]
        return self.folder, self.arrays[path]

    def on(self, slot: int) -> "StoredDate":
        return StoredDate(self, slot)


@dataclass(frozen=True)
class StoredDate:
    """One as-of date of a run. The arrays that it takes and gives have no as_of axis."""

    context: TaskContext
    slot: int

    @property
    def as_of(self) -> int:
        return self.context.dates[self.slot]

    def read(self, result_type: type[CubeResult], field: str, /, **region: slice) -> np.ndarray:
        """One field of a result. Of a WithStderr, that is the value."""
        return self._read(result_type.path(field), region)

    def read_result(self, result_type: type[Result]) -> Result:
        return result_type.from_arrays(self.read_path)

    def read_path(self, path: str) -> np.ndarray:
        """The whole of one variable."""
        return self._read(path, {})

    def _read(self, path: str, region: Region) -> np.ndarray:
        folder, array = self.context.place_of(path)
        return read_region(folder, array, on_date(self.slot, region))[0]

    def write(self, result: CubeResult, region: Region, only: Container[str] | None = None) -> None:
        """Write a result that fills whole chunks; or `only` those of them with these keys."""
        context = self.context
        dated_region = on_date(self.slot, region)
        for path, values in result.arrays().items():
            folder, array = context.place_of(path)
            _require_finite(array, values)
            keys = None if path in context.transient else only
            for key, payload, checksum in encode(array, dated_region, values[None], keys):
                folder.write(key, payload, checksum, scratch=context.scratch)

    def write_tile(self, tile: Tile, region: Region, only: Container[str] | None = None) -> None:
        """The same, inside a task's region. A chunk that repeats another shares its file."""
        region = {**region, **tile.region}
        context = self.context
        if tile.repeats and only is None:
            source_type, is_repeated = tile.repeats
            (source_path,), (path,) = source_type.paths(), tile.result.paths()
            source, array = context.arrays.get(source_path), context.arrays.get(path)
            if source and array and source.chunks == array.chunks:
                only = set(self._not_duplicated(source, array, region, is_repeated))
        self.write(tile.result, region, only)

    def _not_duplicated(
        self, source: StoredArray, array: StoredArray, region: Region, is_repeated: Bools
    ) -> Iterator[str]:
        """Duplicate the chunks whose rows are all repeated, and give the keys of the others."""
        context = self.context
        dated_region = on_date(self.slot, region)
        first_row = array.bounds(dated_region)[1].start
        for chunk in array.chunks_in(dated_region):
            rows = is_repeated[chunk[1] * array.chunks[1] - first_row :][: array.chunks[1]]
            keys = source.key(chunk), array.key(chunk)
            if not (rows.all() and context.folder.duplicate(*keys, context.scratch)):
                yield array.key(chunk)

    def is_written(self, result_type: type[CubeResult], /, **region: slice) -> bool:
        """Whether a result's chunks in a region are all there, and sound."""
        try:
            for path in result_type.paths():
                self._read(path, region)
        except CubeError:
            return False
        return True

    def drop_transient(self, **region: slice) -> None:
        """Free the room that those arrays take in a region, where the store allows it."""
        for array in self.context.transient.values():
            for chunk in array.chunks_in(on_date(self.slot, region)):
                with suppress(PermissionError):
                    self.context.scratch.remove(array.key(chunk))


def _require_finite(array: StoredArray, values: np.ndarray) -> None:
    if array.dtype != "float64" or np.isfinite(values.sum()):
        return
    is_bad = np.isinf(values) if array.has_holes else ~np.isfinite(values)
    if is_bad.any():
        raise FloatingPointError(f"{array.path} is not finite; the model or the curve overflows")
