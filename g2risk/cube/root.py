"""The root metadata file of a cube.

It holds the status and a copy of every array's metadata, so one atomic write of it is what
completes, extends or replaces a cube.
"""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

from g2risk.cube.folder import WORK, Folder
from g2risk.cube.layout import COMPARING_GROUPS, FORMAT, StoredArray
from g2risk.cube.metadata import array_of, oddity
from g2risk.cube.records import record_key
from g2risk.errors import CubeError, InputError

METADATA = "zarr.json"  # the name of the metadata file of the root, a group or an array
COMPLETE = "complete"
INCOMPLETE = "incomplete"

JOURNAL = "journal"  # the attribute that names one, while its files are being put in place
_JOURNAL_NAME = re.compile(r"journal-[0-9a-f]+")


@dataclass(frozen=True)
class Root:
    """The content of the root metadata file, as two JSON documents."""

    attributes: dict[str, Any]  # the cube's status, and how it was made
    nodes: dict[str, Any]  # the metadata of each group and array, by path

    @property
    def complete(self) -> bool:
        return self.attributes["status"] == COMPLETE

    @property
    def dates(self) -> list[str]:
        """Every as-of date, skipped or not, in ISO form and by slot: the order of their arrival."""
        return list(self.attributes["identity"]["dates"])

    @property
    def skipped(self) -> dict[str, str]:
        """The dates that have no results, each with the reason."""
        return self.attributes["skipped_dates"]

    @property
    def dates_with_results(self) -> list[str]:
        """In increasing order."""
        return sorted(set(self.dates) - set(self.skipped))

    @property
    def format(self) -> int:
        return self.attributes["g2risk_format"]

    @property
    def entries(self) -> dict[str, dict[str, Any]]:
        """By date with results: its input hashes, and the names of its records. Not in format 1."""
        return self.attributes.get("dates", {})

    @property
    def lost(self) -> dict[str, list[str]]:
        """By key, the dates whose values in a sound chunk were lost before it was written again."""
        return self.attributes.get("lost", {})

    @property
    def journal(self) -> str | None:
        """The folder whose files take the place of the cube's own; see `journal.py`."""
        name = self.attributes.get(JOURNAL)
        return f"{WORK}/{name}" if name else None

    @property
    def is_first_run(self) -> bool:
        """Whether it only announces what a run that has not finished will write."""
        return self.attributes.get("first_run", False)

    @property
    def groups(self) -> list[str]:
        return [path for path in self.nodes if "/" not in path]

    def arrays(self) -> dict[str, StoredArray]:
        """Every array, of results or of labels, by its path."""
        return {
            path: array_of(path, node)
            for path, node in self.nodes.items()
            if node["node_type"] == "array"
        }

    def record_keys(self) -> set[str]:
        """The file of each record that it refers to."""
        of_labels = {record_key(self.attributes["label_copy"])} if self.format > 1 else set()
        return of_labels.union(*map(self.record_keys_of, self.entries))

    def record_keys_of(self, date: str) -> set[str]:
        entry = self.entries.get(date)
        if entry is None:
            return set()
        inputs = entry["input_hashes"].values() if entry.get("keeps_inputs") else ()
        return set(map(record_key, [entry["holdings"], entry["run"], *inputs]))

    def updated(self, **attributes: object) -> "Root":
        """A copy with these attributes added or replaced."""
        return replace(self, attributes=self.attributes | attributes)

    def without(self, attribute: str) -> "Root":
        kept = {name: value for name, value in self.attributes.items() if name != attribute}
        return replace(self, attributes=kept)

    def is_kept_by(self, later: "Root") -> bool:
        """Whether each value that this root shows is the same under a later one. It is if the cube
        was only repaired, or given more dates and labels."""
        later_arrays = later.arrays()
        results = (array for array in self.arrays().values() if array.is_result)
        if not all(_is_same_grid(array, later_arrays.get(array.path)) for array in results):
            return False
        dates = self.dates
        if later.dates[: len(dates)] != dates or later.format != self.format:
            return False
        shown = self.dates_with_results
        compares_dates = not set(COMPARING_GROUPS).isdisjoint(self.groups)
        if compares_dates and later.dates_with_results[: len(shown)] != shown:
            return False
        if any(not set(lost) <= set(self.lost.get(key, ())) for key, lost in later.lost.items()):
            return False
        return all(self._inputs_on(date) == later._inputs_on(date) for date in shown)

    def _inputs_on(self, date: str) -> tuple[object, ...]:
        """All that a date's numbers depend on, and where they lie."""
        identity = self.attributes["identity"]
        if self.format == 1:
            return identity["job"], identity["dates"][date]
        entry = self.entries.get(date, {})
        return identity["dates"][date], entry.get("settings"), entry.get("holdings")

    def write(self, folder: Folder, scratch: Folder | None = None) -> None:
        """Store it in one `Folder.write`."""
        folder.write(METADATA, self.to_bytes(), scratch=scratch)

    def to_bytes(self) -> bytes:
        """The metadata file of a zarr 3 group, with consolidated metadata."""
        document = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": self.attributes,
            "consolidated_metadata": {
                "kind": "inline",
                "must_understand": False,
                "metadata": self.nodes,
            },
        }
        return json.dumps(document).encode()


class RootWatch:
    """Tells a reader when the cube in a folder is no longer the one whose root it read.

    A run writes its root before it changes any value in sight. So a chunk is the reader's own if
    `require_same_cube` passes *after* the chunk was read.
    """

    def __init__(self, folder: Folder, root: Root) -> None:
        self.folder = folder
        self.root = root
        # Of the root file, when it last passed.
        self._stamp: object = None
        self._content = root.to_bytes()

    def require_same_cube(self) -> None:
        stamp = self.folder.stamp(METADATA)
        if stamp is not None and stamp == self._stamp:
            return
        content = self.folder.read(METADATA)
        if content != self._content:
            later = _parse(content, self.folder)
            if content is None or later is None or not self.root.is_kept_by(later):
                raise CubeError(
                    f"{self.folder}: the cube was overwritten or removed after it was opened; open "
                    "it again. To keep a cube's numbers, call .load() on it first, or run into "
                    "another folder"
                )
            self._content = content
        self._stamp = stamp


def _is_same_grid(array: StoredArray, later: StoredArray | None) -> bool:
    """Whether the later array has the same chunks, and perhaps more of them."""
    return later is not None and replace(later, shape=array.shape) == array


def find_root(folder: Folder) -> Root | None:
    """The root of the cube in `folder`; None if it holds no g2risk cube."""
    return _parse(folder.read(METADATA), folder)


def _parse(content: bytes | None, folder: Folder) -> Root | None:
    if content is None or b"g2risk_format" not in content:
        return None
    try:
        document = json.loads(content)
        version = document["attributes"]["g2risk_format"]
        if version not in range(1, FORMAT + 1):
            raise CubeError(f"{folder}: cube format {version} needs a later g2risk")
        root = Root(document["attributes"], document["consolidated_metadata"]["metadata"])
        if root.journal and not _JOURNAL_NAME.fullmatch(root.attributes[JOURNAL]):
            raise ValueError
        for path, node in root.nodes.items():
            if odd := oddity(path, node):
                raise CubeError(
                    f"{folder}: {METADATA} gives '{path}' {odd}, which g2risk never writes, so "
                    "the cube is neither read nor changed; run the job into another folder"
                )
        return root
    except (ValueError, KeyError, TypeError, AttributeError):
        raise CubeError(
            f"{folder}: {METADATA} is damaged, so nothing says what the chunks hold; "
            "run the job into another folder"
        ) from None


def read_root(folder: Folder) -> Root:
    """The root of the cube in `folder`; InputError if it holds no g2risk cube."""
    root = find_root(folder)
    if root is None:
        holds_other_files = bool(set(folder.names()) - {WORK})
        cause = "not a g2risk cube" if holds_other_files else "no cube there"
        raise InputError(f"{folder}: {cause}")
    return root
