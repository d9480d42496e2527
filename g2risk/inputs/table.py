"""The one reader of tables: a file becomes a header and columns of text, with row numbers."""

import csv
import hashlib
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from g2risk.errors import InputError
from g2risk.inputs import cells
from g2risk.inputs.problems import Problems
from g2risk.inputs.schema import FileSpec

Value = TypeVar("Value")


@dataclass(frozen=True)
class Table:
    file: str  # as the job names it
    header: list[str]
    columns: list[list[str]]
    lines: list[int]
    date_order: str | None

    @property
    def names(self) -> list[str]:
        return [cells.squash(title) for title in self.header]

    def require(self, *names: str) -> None:
        if missing := [name for name in names if name not in self.names]:
            raise InputError(
                f"{self.file}: no column {', '.join(missing)}; the header has "
                f"{', '.join(self.header)}"
            )

    def texts(self, column: str | int) -> list[str]:
        """A column by position or name; empty cells if the file has no such column."""
        if isinstance(column, int):
            return self.columns[column]
        if self.names.count(column) > 1:
            raise InputError(f"{self.file}: two columns are named {column}")
        return (
            self.columns[self.names.index(column)]
            if column in self.names
            else [""] * len(self.lines)
        )

    def order_of(self, *columns: str | int) -> str | None:
        """Whether these columns' dates have the day or the month first, if that is known."""
        return self.date_order or cells.date_order(t for c in columns for t in self.texts(c))

    def complain(self, problems: Problems, row: int, column: str | int, cause: str) -> None:
        name = self.header[column] if isinstance(column, int) else column
        problems.add(f"{self.file}, row {self.lines[row]}, {name}: {cause}", f"{self.file}, {name}")

    def parse(
        self, column: str | int, read: Callable[[str], Value], problems: Problems
    ) -> list[Value | None]:
        """Each cell's value; None, with a problem recorded, where `read` raises ValueError."""
        texts = self.texts(column)
        values: dict[str, Value] = {}
        causes: dict[str, str] = {}
        for text in set(texts):
            try:
                values[text] = read(text)
            except ValueError as error:
                causes[text] = str(error)
        for row, text in enumerate(texts if causes else ()):
            if text in causes:
                self.complain(problems, row, column, causes[text])
        return list(map(values.get, texts))


@dataclass(frozen=True)
class Files:
    """Reads the files that a job names, and remembers the SHA-256 of each."""

    folder: Path
    hashes: dict[str, str] = field(default_factory=dict)

    def table(self, spec: FileSpec, name: str | None = None) -> Table:
        name = name or spec.file
        assert name is not None
        path = self.folder / Path(name).expanduser()
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{name}: cannot read {path}: {error.strerror}") from None
        self.hashes[name] = hashlib.sha256(content).hexdigest()
        try:
            content.decode("utf-8")
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"{name}, row {line}: the file is not UTF-8 text") from None
        reader = csv.reader(
            io.TextIOWrapper(io.BytesIO(content), "utf-8-sig", newline=""), strict=True
        )
        try:
            return _collect(name, ((reader.line_num, row) for row in reader), spec.date_order)
        except csv.Error as error:
            raise InputError(f"{name}, row {reader.line_num}: {error}") from None


def _collect(name: str, rows: Iterator[tuple[int, Sequence[str]]], order: str | None) -> Table:
    header: list[str] = []
    columns: list[list[str]] = []
    lines, shared, problems = [], dict[str, str](), Problems()
    for line, row in rows:
        texts = [text.strip() for text in row]
        if not any(texts):
            continue
        if not header:
            header, columns = texts, [[] for _ in texts]
            continue
        if any(texts[len(header) :]):
            cause = f"{len(texts)} cells under a header of {len(header)}; is a comma unquoted?"
            problems.add(f"{name}, row {line}: {cause}", name)
        lines.append(line)
        for column, text in zip(columns, texts + [""] * len(header), strict=False):
            column.append(shared.setdefault(text, text))
    problems.raise_any()
    if not lines:
        raise InputError(f"{name}: no rows of data")
    return Table(name, header, columns, lines, order)
