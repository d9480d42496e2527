"""Find the chunks and metadata that are missing or damaged."""

import json
from collections.abc import Iterable, Iterator

from g2risk.cube.chunks import fault
from g2risk.cube.folder import Folder
from g2risk.cube.layout import Region, StoredArray, on_date
from g2risk.cube.root import METADATA, Root


def faults_in(
    folder: Folder, arrays: Iterable[StoredArray], region: Region
) -> Iterator[tuple[str, str]]:
    """The key and the fault of each bad chunk of the arrays, within a region."""
    for array in arrays:
        for chunk in array.chunks_in(region):
            if problem := fault(array, folder.read(array.key(chunk))):
                yield array.key(chunk), problem


def all_faults(folder: Folder, root: Root) -> Iterator[tuple[str, str]]:
    """Reads the whole cube. A date that was skipped has no chunks, and that is no fault."""
    for path, expected in root.nodes.items():
        content = folder.read(f"{path}/{METADATA}")
        try:
            if json.loads(content or b"") != expected:
                yield f"{path}/{METADATA}", "not the same as its copy in the root"
        except ValueError:
            yield f"{path}/{METADATA}", "missing" if content is None else "corrupt"
    arrays = root.arrays().values()
    yield from faults_in(folder, (array for array in arrays if not array.is_result), {})
    results = [array for array in arrays if array.is_result]
    for number, date in enumerate(root.dates):
        if date not in root.skipped:
            for key, problem in faults_in(folder, results, on_date(number)):
                yield key, f"{problem}, as of {date}"
