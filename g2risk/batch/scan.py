"""Find the chunks that are missing or damaged. Workers read and check them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from g2risk.arrays import spans
from g2risk.batch.graph import GraphNode
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.tasks import RunInputs
from g2risk.batch.worker import worker_name
from g2risk.cube.folder import Folder
from g2risk.cube.layout import Chunk, StoredArray
from g2risk.cube.verify import faults_in
from g2risk.errors import RunError

_BYTES_PER_SCAN = 2**28
_LEAST_BYTES_OF_A_FILE = 2**16  # opening one costs as much as reading so many

Chunks = tuple[StoredArray, Sequence[Chunk]]


@dataclass(frozen=True)
class _Scan:
    """A node's call, which gives the keys of the bad chunks."""

    folder: Folder
    chunks: tuple[Chunks, ...]

    def __call__(self, inputs: RunInputs) -> list[str]:
        try:
            return [key for each in self.chunks for key, _ in faults_in(self.folder, *each)]
        except OSError as error:
            raise RunError(f"{worker_name()} cannot use {self.folder}: {error}") from None


def scan_nodes(folder: Folder, wanted: Iterable[Chunks]) -> Iterator[GraphNode]:
    """Each reads a fair amount: small arrays together, and large ones in pieces."""
    for number, together in enumerate(_batches(wanted), start=1):
        key = TaskKey.of(Kind.SCAN, None, part=number)
        yield GraphNode(key, _Scan(folder, together), reports=True, answers=True)


def _batches(wanted: Iterable[Chunks]) -> Iterator[tuple[Chunks, ...]]:
    batch: list[Chunks] = []
    size = 0
    for array, chunks in wanted:
        chunk_bytes = max(array.chunk_bytes, _LEAST_BYTES_OF_A_FILE)
        for piece in spans(len(chunks), max(_BYTES_PER_SCAN // chunk_bytes, 1)):
            batch.append((array, chunks[piece]))
            size += chunk_bytes * len(chunks[piece])
            if size >= _BYTES_PER_SCAN // 2:
                yield tuple(batch)
                batch, size = [], 0
    if batch:
        yield tuple(batch)
