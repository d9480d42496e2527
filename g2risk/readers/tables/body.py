"""The rows under a header, cleaned and turned into columns."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from g2risk.errors import InputError, abridge
from g2risk.readers import limits
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.headers import is_comment, is_sentence
from g2risk.readers.tables.heading import Heading
from g2risk.readers.tables.table import Row, Rows

_PADDING = " \t\r\n\0\N{ZERO WIDTH SPACE}\N{NARROW NO-BREAK SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"
_ESCAPED_FORMULA_STARTS = ("'=", "'+", "'-", "'@")
_SIGNS_OF_CLEANING = f"{_PADDING}\N{NO-BREAK SPACE}='"  # see `clean`
_MAY_BE_CLEANED = re.compile(f"[{_SIGNS_OF_CLEANING}]")
_MOST_INTERNED = 20_000  # a column with more distinct cells, such as ids, has little to share
_ROWS_IN_BLOCK = 500  # so few that the garbage collector seldom finds a row alive


@dataclass(frozen=True)
class Body:
    """The rows under a header, as columns."""

    columns: list[list[str]]
    lines: list[int]
    sentence_lines: set[int] = field(default_factory=set)  # footnotes, if they come last


def filled_rows(raw_rows: Iterable[Row]) -> Rows:
    """The rows that are not empty, with their cells cleaned."""
    for line, raw_texts in raw_rows:
        needs_cleaning = _MAY_BE_CLEANED.search("".join(raw_texts))
        texts = [clean(text) for text in raw_texts] if needs_cleaning else list(raw_texts)
        if any(texts):
            yield line, texts


def without_empty_rows(name: str, columns: list[list[str]], lines: list[int]) -> Body:
    """The body of a file that is stored by column. It must have a row that is not empty."""
    if not any(map(all, columns)):
        rows = [row for row, texts in enumerate(zip(*columns, strict=True)) if any(texts)]
        columns = [[texts[row] for row in rows] for texts in columns]
        lines = [lines[row] for row in rows]
    if not lines:
        raise InputError(f"{name}: no rows of data")
    return Body(columns, lines)


def clean(text: str) -> str:
    """A cell without padding, or the wrapping that keeps a spreadsheet from changing a text.

    That wrapping is a formula, as in ="007", or a leading apostrophe, as in '-5.
    """
    if not text.isascii():
        text = text.replace("\N{NO-BREAK SPACE}", " ")
    text = text.strip(_PADDING)
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text[:2] in _ESCAPED_FORMULA_STARTS else text


def cleaned(texts: Sequence[str]) -> Sequence[str]:
    """Many cells, each as `clean` leaves it."""
    joined = "".join(texts)
    if not any(map(joined.__contains__, _SIGNS_OF_CLEANING)):
        return texts
    if joined.isascii() and "=" not in joined and "'" not in joined:
        return [text.strip(_PADDING) for text in texts]
    return list(map(clean, texts))


def read_body(
    name: str, heading: Heading, first_rows: list[Row], raw_rows: Rows, warn: Callable[[str], None]
) -> Body:
    """The rows as columns, without comments ('# checked') and repeats of the header.

    `first_rows` have been through `filled_rows`, and the `raw_rows` after them have not.
    """
    interned = [dict.fromkeys(cells.NOT_APPLICABLE, "") for _ in heading.titles]
    reader = _BodyReader(name, heading, Body([[] for _ in heading.titles], []), interned)
    reader.add_each(first_rows)
    while block := list(islice(raw_rows, _ROWS_IN_BLOCK)):
        if not reader.add_at_once(block):
            reader.add_each(filled_rows(block))
    reader.problems.raise_any()
    if reader.error_lines:
        warn(f"{name}, row {abridge(reader.error_lines)}: only a spreadsheet's error, so ignored")
    return reader.body


@dataclass(frozen=True)
class _BodyReader:
    """Adds rows to `body`."""

    name: str
    heading: Heading
    body: Body
    interned: list[dict[str, str]]  # by column; equal cells share one string, which saves memory
    problems: Problems = field(default_factory=Problems)
    error_lines: list[int] = field(default_factory=list)

    def add_each(self, rows: Iterable[Row]) -> None:
        """Add cleaned rows of any kind."""
        name = self.name
        body = self.body
        width = len(body.columns)
        empty_cells = [""] * width
        for line, texts in rows:
            if texts in self.heading.repeatable:
                continue
            if not any(texts[1:]):
                if texts[0] in cells.ERRORS:
                    self.error_lines.append(line)
                if is_comment(texts) or texts[0] in cells.ERRORS:
                    continue
                if width > 1 and is_sentence(texts[0]):
                    body.sentence_lines.add(line)
            if any(texts[width:]) and any(map(cells.unmerged, texts[width:])):
                cause = f"{len(texts)} cells under a header of {width}; is a comma unquoted?"
                self.problems.add(f"{name}, row {line}: {cause}", kind=name)
            if len(body.lines) * width > limits.CELLS:
                raise InputError(f"{name}: the table is over the limit of {limits.CELLS:,} cells")
            body.lines.append(line)
            padded = texts + empty_cells
            for column, text, interned in zip(body.columns, padded, self.interned, strict=False):
                column.append(interned.setdefault(text, text))

    def add_at_once(self, raw_rows: list[Row]) -> bool:
        """Add rows a column at a time, if all are plain rows of data. False if they may not be."""
        body = self.body
        width = len(body.columns)
        lines, rows = zip(*raw_rows, strict=True)
        if set(map(len, rows)) != {width} or (len(body.lines) + len(rows)) * width > limits.CELLS:
            return False
        columns = list(map(cleaned, zip(*rows, strict=True)))
        later = columns[1:]
        are_wide = any(map(all, later)) or (later and all(map(any, zip(*later, strict=True))))
        may_repeat_header = any(
            all(title in texts for title, texts in zip(titles, columns, strict=False))
            for titles in self.heading.repeatable
        )
        if may_repeat_header or not are_wide:
            return False
        body.lines.extend(lines)
        for column, texts, interned in zip(body.columns, columns, self.interned, strict=True):
            is_full = len(interned) > _MOST_INTERNED and "#N/A" not in "".join(texts)
            column.extend(texts if is_full else map(interned.setdefault, texts, texts))
        return True
