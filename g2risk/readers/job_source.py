"""What a job is read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from g2risk.readers.toml_files import read_toml_text


@dataclass(frozen=True)
class JobSource:
    """A job's TOML text, and where to find the files that it names.

    With no `folder`, this is all that the job needs: a cube keeps it so, to read it again later.
    """

    name: str  # for messages
    text: str
    folder: Path | None  # where relative paths start
    contents: Mapping[str, bytes] = field(default_factory=dict)  # of files in memory, by name
    overrides: tuple[str, ...] = ()  # KEY=VALUE, each in place of what the text says

    @staticmethod
    def at(path: Path) -> "JobSource":
        return JobSource(path.name, read_toml_text(path), path.parent)
