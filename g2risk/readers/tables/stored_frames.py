"""A DataFrame's cells as the bytes of a file, so that a job and a cube can hold them.

After a signature comes JSON: the titles, the number that messages give each row, and the columns
of text. Unlike CSV it leaves nothing to guess, and unlike Parquet it needs no other package.
"""

import json

from g2risk.errors import InputError
from g2risk.readers import limits
from g2risk.readers.tables import cells
from g2risk.readers.tables.body import Body, cleaned, without_empty_rows
from g2risk.readers.tables.heading import Heading

_SIGNATURE = b"\0g2risk frame 1\n"


def is_stored_frame(content: bytes) -> bool:
    return content.startswith(_SIGNATURE)


def stored_frame(titles: list[str], lines: list[int], columns: list[list[str]]) -> bytes:
    """Equal cells give equal bytes."""
    document = {"titles": titles, "lines": lines, "columns": columns}
    return _SIGNATURE + json.dumps(document, separators=(",", ":")).encode()


def read_stored_frame(content: bytes, name: str, most_rows: int | None) -> tuple[Heading, Body]:
    """The titles and the cells of the frame `name`, cleaned as those of any file are."""
    try:
        document = json.loads(content.removeprefix(_SIGNATURE))
        titles = list(cleaned(document["titles"]))
        lines = list(map(int, document["lines"]))
        columns = list(map(_cells, document["columns"]))
        if [len(texts) for texts in columns] != [len(lines)] * len(titles):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{name}: this stored DataFrame is damaged") from None
    if most_rows and len(lines) > most_rows:
        raise InputError(f"{name}: {len(lines):,} rows are over the limit of {most_rows:,}")
    if len(lines) * len(columns) > limits.CELLS:
        raise InputError(f"{name}: the table is over the limit of {limits.CELLS:,} cells")
    return Heading(titles, rows=[], repeatable=[titles]), without_empty_rows(name, columns, lines)


def _cells(texts: list[str]) -> list[str]:
    """Equal cells share one string, which saves memory."""
    interned = dict.fromkeys(cells.NOT_APPLICABLE, "")
    clean_texts = cleaned(texts)
    return list(map(interned.setdefault, clean_texts, clean_texts))
