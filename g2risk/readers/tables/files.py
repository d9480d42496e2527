"""The one reader of tables: a CSV, TSV, xlsx or Parquet file that a job names becomes a `Table`."""

import hashlib
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from g2risk.errors import InputError
from g2risk.readers import limits
from g2risk.readers.schema import FileSpec
from g2risk.readers.tables.archives import unzipped
from g2risk.readers.tables.assembly import assemble_table
from g2risk.readers.tables.body import filled_rows, read_body
from g2risk.readers.tables.delimited import count_wide_rows, text_rows
from g2risk.readers.tables.encodings import encoding_of
from g2risk.readers.tables.heading import read_heading
from g2risk.readers.tables.parquet import is_parquet, read_parquet
from g2risk.readers.tables.stored_frames import is_stored_frame, read_stored_frame
from g2risk.readers.tables.table import Table
from g2risk.readers.tables.workbooks import workbook_rows

# A file's first bytes tell its format, whatever its name ends with.
_XLSX_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ROWS_SEARCHED_FOR_HEADER = 100


@dataclass(frozen=True)
class Files:
    """The reader of the files that a job names, which remembers what it has read."""

    folder: Path | None  # where relative paths start; None if there are only those `in_memory`
    warn: Callable[[str], None]
    in_memory: Mapping[str, bytes] = field(default_factory=dict)  # by the file's name in the job
    read: dict[str, bytes] = field(default_factory=dict)  # likewise

    @property
    def hashes(self) -> dict[str, str]:
        """The SHA-256 of each file that has been read."""
        return {file: hashlib.sha256(content).hexdigest() for file, content in self.read.items()}

    def has(self, file: str) -> bool:
        if file in self.in_memory or self.folder is None:
            return file in self.in_memory
        return os.path.exists(self.folder / os.path.expanduser(file))

    def content(self, file: str) -> bytes:
        if file in self.in_memory:
            content = self.in_memory[file]
        elif self.folder is None:
            raise InputError(f"{file}: there is no such file among the job's")
        else:
            content = read_bytes(self.folder / Path(file).expanduser(), file, limits.TEXT_BYTES)
        self.read[file] = content
        return content

    def first_bytes(self, file: str) -> bytes:
        """Enough to tell its format; none if it cannot be read, which `content` would report."""
        if file in self.in_memory or self.folder is None:
            return self.in_memory.get(file, b"")[:1024]
        path = self.folder / Path(file).expanduser()
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as stream:
                    return stream.read(1024)
        return b""

    def table(
        self,
        spec: FileSpec,
        name: str | None = None,
        most_rows: int | None = None,
        wanted: Mapping[str, str] | None = None,
    ) -> Table:
        """The table in the file `name`, by default the spec's file, read as `spec` says.

        A name may end with a sheet: 'book.xlsx#Notionals'. A text file with more than `most_rows`
        rows of data is refused before they are read; no sheet has as many. `wanted` has our name
        for each title that the job maps. Those show the header, and are never taken for remarks.
        """
        file, sheet = split_sheet(name or str(spec.file))
        content = self.content(file)
        if content.startswith(_OLD_EXCEL_SIGNATURE):
            raise InputError(
                f"{file}: this is an old or an encrypted Excel file; save it as xlsx or CSV"
            )
        if content.startswith(_XLSX_SIGNATURE):
            content = unzipped(content, file)
        name = name or file
        wanted = wanted or {}
        if is_parquet(content):
            heading, body = read_parquet(content, file, most_rows)
            return assemble_table(name, heading, body, spec, None, self.warn, wanted)
        if is_stored_frame(content):
            heading, body = read_stored_frame(content, file, most_rows)
            return assemble_table(name, heading, body, spec, ".", self.warn, wanted)

        wide_rows = 0
        # Text in a workbook, or between semicolons, may have either decimal mark.
        if content.startswith(_XLSX_SIGNATURE):
            rows = workbook_rows(content, file, sheet or spec.sheet or None)
            usual_mark = None
        else:
            encoding = encoding_of(content, file, spec.encoding, self.warn)
            rows, delimiter = text_rows(content, file, encoding)
            usual_mark = None if delimiter == ";" else "."
            if most_rows and max(content.count(b"\n"), content.count(b"\r")) > most_rows:
                wide_rows = count_wide_rows(content, encoding, delimiter)

        first_rows = list(islice(filled_rows(rows), _ROWS_SEARCHED_FOR_HEADER))
        heading = read_heading(name, first_rows, spec, self.warn, wanted)
        data_rows = wide_rows - sum(any(texts[1:]) for _, texts in heading.rows)
        if most_rows and data_rows > most_rows:
            raise InputError(f"{name}: {data_rows:,} rows are over the limit of {most_rows:,}")
        body = read_body(name, heading, first_rows[len(heading.rows) :], rows, self.warn)
        return assemble_table(name, heading, body, spec, usual_mark, self.warn, wanted)


def read_bytes(path: Path, name: str, most_bytes: int) -> bytes:
    """The content of a regular file that is no larger than this. Messages call it `name`."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{name}: {path} is not a file")
        if path.stat().st_size > most_bytes:
            raise InputError(f"{name}: the file is over the limit of {most_bytes // 2**20:,} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot read {path}: {error.strerror}") from None


def split_sheet(name: str) -> tuple[str, str | None]:
    """A name's file and sheet: 'book.xlsx#Notionals' -> 'book.xlsx', 'Notionals'."""
    stem, _, sheet = name.partition(".xlsx#")
    return (f"{stem}.xlsx", sheet) if sheet else (stem, None)
