"""What a run has to work with, and whether that is enough for what it must compute."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from g2risk.batch.destination import require_space
from g2risk.batch.drafts import MissingChunks, Part
from g2risk.batch.memory import require_memory
from g2risk.batch.workforce import Progress
from g2risk.cube.folder import Folder
from g2risk.cube.layout import on_date

if TYPE_CHECKING:
    from distributed import Client

Connect = Callable[[], AbstractContextManager["Client | None"]]  # None is for no Dask


@dataclass(frozen=True)
class Resources:
    """See `runner.execute`."""

    scratch: Folder
    connect: Connect
    local_workers: int | None
    progress: Progress
    patience: float

    def require_enough(self, parts: Sequence[Part], missing: MissingChunks) -> None:
        """InputError refuses work for which the memory or the disk is too small."""
        lasting = transient = 0.0
        for part in parts:
            if _lacks_a_largest_chunk(part, missing):
                require_memory(part.plan, self.local_workers)
            dates_worth = part.missing_count(missing) / part.chunks_per_date
            lasting += dates_worth * part.bytes_per_date
            transient = max(transient, min(dates_worth, 1) * part.plan.transient_bytes)
        if parts:
            require_space(parts[0].context.folder, lasting + transient)


def _lacks_a_largest_chunk(part: Part, missing: MissingChunks) -> bool:
    array = part.arrays[part.plan.largest_array.path]
    return any(
        slot not in missing
        or not missing[slot].isdisjoint(map(array.key, array.chunks_in(on_date(slot))))
        for slot in part.slots.values()
    )
