"""The root metadata file. It holds the status and a copy of every array's metadata, so one atomic
write of it is what completes, extends or replaces a cube."""

import json
from dataclasses import dataclass, replace
from typing import Any

from g2risk.cube.folder import WORK, Folder
from g2risk.cube.layout import FORMAT, StoredArray
from g2risk.errors import CubeError, InputError

METADATA = "zarr.json"
COMPLETE, INCOMPLETE = "complete", "incomplete"


@dataclass(frozen=True)
class Root:
    attributes: dict[str, Any]
    nodes: dict[str, Any]  # the metadata of each group and array, by path

    @property
    def complete(self) -> bool:
        return self.attributes["status"] == COMPLETE

    @property
    def dates(self) -> list[str]:
        return list(self.attributes["identity"]["dates"])

    @property
    def skipped(self) -> dict[str, str]:
        """The dates that have no results, each with the reason."""
        return self.attributes["skipped_dates"]

    @property
    def last_with_results(self) -> int:
        """The position of the latest date that was not skipped."""
        return max(number for number, label in enumerate(self.dates) if label not in self.skipped)

    @property
    def groups(self) -> list[str]:
        return [path for path in self.nodes if "/" not in path]

    def arrays(self) -> dict[str, StoredArray]:
        return {
            path: StoredArray(
                path,
                tuple(node["dimension_names"]),
                tuple(node["shape"]),
                tuple(node["chunk_grid"]["configuration"]["chunk_shape"]),
                node["data_type"],
            )
            for path, node in self.nodes.items()
            if node["node_type"] == "array"
        }

    def updated(self, **attributes: Any) -> "Root":
        return replace(self, attributes=self.attributes | attributes)

    def write(self, folder: Folder, scratch: Folder | None = None) -> None:
        copies = {"kind": "inline", "must_understand": False, "metadata": self.nodes}
        document = {"zarr_format": 3, "node_type": "group", "attributes": self.attributes}
        text = json.dumps(document | {"consolidated_metadata": copies})
        folder.write(METADATA, text.encode(), scratch=scratch)


def find_root(folder: Folder) -> Root | None:
    """The root of the cube in `folder`; None if it holds no g2risk cube."""
    content = folder.read(METADATA)
    if content is None or b"g2risk_format" not in content:
        return None
    try:
        document = json.loads(content)
        if (version := document["attributes"]["g2risk_format"]) != FORMAT:
            raise CubeError(f"{folder}: cube format {version} needs a later g2risk")
        return Root(document["attributes"], document["consolidated_metadata"]["metadata"])
    except (ValueError, KeyError, TypeError):
        raise CubeError(
            f"{folder}: {METADATA} is damaged, so nothing says what the chunks hold; "
            "run the job into another folder"
        ) from None


def read_root(folder: Folder) -> Root:
    root = find_root(folder)
    if root is None:
        cause = "not a g2risk cube" if set(folder.names()) - {WORK} else "no cube there"
        raise InputError(f"{folder}: {cause}")
    return root
