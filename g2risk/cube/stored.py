"""A cube as one root shows it, in any released format."""

from collections.abc import Mapping

import numpy as np

from g2risk.cube.chunks import HOW_TO_REPAIR
from g2risk.cube.contents import Contents
from g2risk.cube.folder import Folder
from g2risk.cube.holdings import Holdings
from g2risk.cube.journal import require_whole
from g2risk.cube.layout import TEXT, StoredArray
from g2risk.cube.records import record_key
from g2risk.cube.root import Root
from g2risk.errors import CubeError


class StoredCube(Contents):
    """It keeps the labels and the holdings that it has read."""

    def __init__(self, folder: Folder, root: Root) -> None:
        require_whole(folder, root)
        self.folder = folder
        self.root = root
        self.dates = root.dates
        self.lost = root.lost
        self._arrays = root.arrays()
        self._labels: dict[str, np.ndarray] = {}
        self._holdings: dict[str, Holdings] = {}  # by the name of their record

    def file(self, key: str) -> bytes | None:
        """A journal's file is looked for first, since it may move into place at any moment."""
        journal = self.root.journal
        content = self.folder.read(f"{journal}/{key}") if journal else None
        return self.folder.read(key) if content is None else content

    def arrays(self) -> Mapping[str, StoredArray]:
        return self._arrays

    def labels(self, path: str) -> np.ndarray:
        if path not in self._labels:
            array = self._arrays[path]
            self._labels[path] = self.values(array, [range(array.shape[0])])
        return self._labels[path]

    def restore_labels(self, path: str, labels: np.ndarray) -> np.ndarray:
        """Use these from now on, in place of the damaged ones."""
        self._labels[path] = labels
        return labels

    def holdings(self, slot: int) -> Holdings:
        date = self.dates[slot]
        if date in self.root.skipped:
            return Holdings()
        name = self.root.entries[date]["holdings"] if self.root.format > 1 else "everything"
        if name not in self._holdings:
            self._holdings[name] = self._read_holdings(name, date)
        return self._holdings[name]

    def _read_holdings(self, name: str, date: str) -> Holdings:
        if self.root.format == 1:
            return self._everything()
        content = self.record(name)
        if content is None:
            raise CubeError(
                f"{self.folder}: {record_key(name)}, which says what as-of {date} holds, is "
                f"missing or damaged; {HOW_TO_REPAIR}"
            )
        return Holdings.from_record(content)

    def _everything(self) -> Holdings:
        arrays = self._arrays.values()
        text_axes = (each for each in arrays if each.dtype == TEXT and each.axes == (each.path,))
        return Holdings(
            variables=frozenset(array.path for array in arrays if array.is_result),
            labels={array.path: np.arange(array.shape[0]) for array in text_axes},
        )

    def is_partial(self, path: str) -> bool:
        """Whether some of a result is absent on a date that was not skipped."""
        return path in self.root.attributes.get("partial", ())
