"""All that stands above a table's data: captions, the header, and rows of notes or units."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from g2risk.errors import InputError
from g2risk.products.leg_rows import FIXED_LEG
from g2risk.readers.schema import (
    CorrelationsSpec,
    FileSpec,
    SpecWithColumn,
    TradesSpec,
    has_named_rows,
    stated_column,
)
from g2risk.readers.tables import cells, headers, numerals, units
from g2risk.readers.tables.table import Row

_UNIT_KEYS = ("unit", "units", "einheit")
_MULTIPLIER_KEYS = ("multiplier", "unit_multiplier", "dimension")
_DESCRIPTION_KEYS = ("description", "series_description", "title", "name")
_NO_MULTIPLIER = ("0", "1", "one", "eins", "units")  # SDMX gives the power of ten
# The layout of a date, in a row of units: 'dd/mm/yyyy', 'TT.MM.JJJJ'.
_DATE_LAYOUT = re.compile(r"\(?(?:(?P<dmy>(?:dd?|tt)\Wmm?)|(?P<mdy>mm?\Wdd?))\W[yj]+\)?", re.I)
_KINDS_OF_CELL = ("text", "string", "date", "tenor", "number")  # in a row of units
_NOTE_LENGTH_IN_MESSAGES = 60


@dataclass
class Heading:
    """What the rows above a table's data say about it."""

    titles: list[str]  # each with the unit that a row of units gives it
    rows: list[Row]  # all of them, as typed
    repeatable: list[list[str]]  # the header and its units, which may come again among the data
    notes: dict[int, list[str]] = field(default_factory=lambda: defaultdict(list))  # by column
    preamble: str = ""  # the text of every row but the header
    date_order: str | None = None


def read_heading(
    name: str,
    first_rows: list[Row],
    spec: FileSpec,
    warn: Callable[[str], None],
    wanted: Collection[str] = (),
) -> Heading:
    """The heading among the first filled rows of the file `name`. It has the `wanted` titles."""
    if not first_rows:
        raise InputError(f"{name}: no rows of data")
    rows = [(line, [cells.unmerged(text) for text in texts]) for line, texts in first_rows]
    if isinstance(spec, TradesSpec):
        position = headers.find_header_of_trades([texts for _, texts in rows], wanted)
    elif isinstance(spec, CorrelationsSpec):
        position = headers.find_header_of_correlations([texts for _, texts in rows])
    else:
        position = headers.find_header([texts for _, texts in rows], stated_column(spec))
    if position is None:
        raise InputError(f"{name}: the first row must name the columns, but it holds data")
    header_line, header = rows[position]
    _check_titles(f"{name}, row {header_line}", header, warn)
    _refuse_data_above_header(name, rows[:position], header_line, header, spec)

    notes = _notes_under(header, rows[position + 1 :], spec)
    heading = Heading(
        titles=list(header),
        rows=first_rows[: position + 1 + len(notes)],
        repeatable=[first_rows[position][1]],
        preamble=" ".join(text for _, texts in rows[:position] + notes for text in texts),
    )
    for line, texts in rows[:position]:
        has_cell_per_title = sum(map(bool, texts[1:])) >= sum(map(bool, header[1:]))
        if has_cell_per_title and not has_named_rows(spec):
            _read_keyed_row(heading, f"{name}, row {line}", texts)

    # A publisher's block of notes is the same in every download, and deserves no warning.
    is_published = not has_named_rows(spec) and any(headers.key_of(texts) for _, texts in notes)
    for line, texts in notes:
        place = f"{name}, row {line}"
        if headers.key_of(texts):
            is_understood = _read_keyed_row(heading, place, texts) and not has_named_rows(spec)
        else:
            is_understood = _read_note(heading, place, texts) or (is_published and not texts[0])
        if not is_understood and not headers.is_units_row(texts):
            remarks = [text for text in texts if units.suffix_of(text) is None]
            start = ", ".join(remarks)[:_NOTE_LENGTH_IN_MESSAGES]
            warn(f"{place}: '{start}' is neither data nor a known unit, and is taken for a note")
    return heading


def _check_titles(place: str, header: list[str], warn: Callable[[str], None]) -> None:
    if cells.UNCALCULATED in header:
        raise InputError(f"{place}: {cells.CAUSE_BY_MARK[cells.UNCALCULATED]}")
    if errors := sorted(cells.ERRORS.intersection(header)):
        warn(f"{place}: a column's title is the error {errors[0]}")


def _refuse_data_above_header(
    name: str, preamble_rows: list[Row], header_line: int, header: list[str], spec: FileSpec
) -> None:
    """Refuse a row that has a number and is as full as the header: dropping it would lose data."""
    full_width = max(sum(map(bool, header)), 2)
    for line, texts in preamble_rows:
        is_full = sum(map(bool, texts)) >= full_width
        is_note = headers.key_of(texts) and not has_named_rows(spec)
        if is_full and not is_note and any(map(cells.NUMBER.fullmatch, texts)):
            cause = f"this looks like data, but is above the header in row {header_line}"
            if isinstance(spec, SpecWithColumn):
                cause += "; if the table has notes under its header, name the wanted column"
            raise InputError(f"{name}, row {line}: {cause}")


def _notes_under(header: list[str], rows: list[Row], spec: FileSpec) -> list[Row]:
    """The rows between the header and the data, without comments' text or repeated titles."""
    names = [headers.name_of(title) for title in header]
    notes: list[Row] = []
    for line, typed in rows:
        # A title that is merged with the cell under it comes twice.
        titles = header + [""] * (len(typed) - len(header))
        texts = ["" if text == title else text for text, title in zip(typed, titles, strict=False)]
        if headers.is_comment(typed):
            texts = [""]
        elif not _is_note(texts, names, has_named_rows(spec)):
            break
        notes.append((line, texts))
    return notes


def _is_note(texts: list[str], names: list[str], rows_are_named: bool) -> bool:
    """Whether a row is no data, not even with a fault. A trade may be named as a key is."""
    filled = [text for text in texts if text]
    if any(cells.is_fault(text) or headers.is_product(text) for text in filled):
        return False
    if headers.is_units_row(texts):
        return True
    if headers.key_of(texts) and not rows_are_named:
        return True
    if len(filled) == 1:
        is_description = not texts[0] and not rows_are_named and not headers.is_value(filled[0])
        return is_description or headers.is_sentence(filled[0])
    if filled[0].endswith(":") and len(filled) == 2:
        return not headers.is_value(filled[0][:-1]) and not numerals.is_numeral(filled[1])
    # Such a row may have no number or date at all.
    is_formula_or_leg = any(
        (name == "pays" and text) or (name == "direction" and text.lower() in FIXED_LEG.sides)
        for name, text in zip(names, texts, strict=False)
    )
    return not is_formula_or_leg and not any(map(headers.is_value, filled))


def _read_keyed_row(heading: Heading, place: str, texts: list[str]) -> bool:
    """Take in a row such as 'Unit:, Percent, Percent'. False if it has a unit that is unknown."""
    key = headers.key_of(texts)
    key_column = next((column for column, text in enumerate(texts) if text), 0) if key else 0
    values = ["" if column <= key_column else text for column, text in enumerate(texts)]
    if key in _UNIT_KEYS:
        return _read_note(heading, place, values)
    if key in _MULTIPLIER_KEYS:
        for text in values:
            if not cells.is_missing(text) and text.lower() not in _NO_MULTIPLIER:
                raise InputError(f"{place}: a multiplier of {text} cannot be applied; only 1 can")
    elif key is None or key in _DESCRIPTION_KEYS:
        for column, text in enumerate(values):
            if text:
                heading.notes[column].append(text)
    return True


def _read_note(heading: Heading, place: str, texts: list[str]) -> bool:
    """Give each column the unit that its cell states. True if the row says nothing else."""
    is_caption = not any(texts[1:]) and len(heading.titles) > 1 and headers.is_sentence(texts[0])
    if is_caption and not headers.is_units_row(texts):
        if units.suffixes_in(texts[0]).intersection(units.MULTIPLES):
            raise InputError(
                f"{place}: '{texts[0]}' does not say which columns it is about; put the unit in "
                "their titles, as in 'notional (m)', and remove this row"
            )
        return False
    if headers.name_of(texts[0]) in ("frequency", "freq"):
        return False  # its 'D' or 'M' is no unit
    is_understood = True
    for column, text in enumerate(texts[: len(heading.titles)]):
        if cells.is_missing(text) or text.lower() in _KINDS_OF_CELL:
            continue
        heading.notes[column].append(text)
        if layout := _DATE_LAYOUT.fullmatch(text):
            heading.date_order = layout.lastgroup
            continue
        suffix = units.suffix_of(text)
        if suffix is None:
            is_understood = False
            stated = units.suffixes_in(text)
            suffix = stated.pop() if len(stated) == 1 else ""
        try:
            heading.titles[column] = headers.with_unit(heading.titles[column], suffix)
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
    if is_understood:
        heading.repeatable.append(texts)
    return is_understood
