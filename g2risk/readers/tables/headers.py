"""Find a table's header among its first rows, and read the name and the unit in each title.

A title is a header's cell as typed, such as 'Netting Set' or 'Rate (%)'. Its name is the one
spelling that the readers ask for: 'netting_set', 'rate'.
"""

import re
from collections.abc import Collection, Sequence

from g2risk.products.catalogue import PORTFOLIO_COLUMNS, PRODUCTS
from g2risk.readers.tables import cells, numerals, units

_KNOWN_NAMES = {
    *PORTFOLIO_COLUMNS,
    *("date", "tenor", "vol", "until", "if", "pays", "scenario", "curve", "time_period"),
    *("obs_value", "beta0", "beta1", "beta2", "beta3", "tau1", "tau2", "effective_date"),
}
_KNOWN_NAMES_BY_LETTERS = {name.replace("_", ""): name for name in _KNOWN_NAMES}
_LABEL_NAMES = {"date", "expiry", "maturity", "tenor"}

_PRODUCT_NAMES = {
    name for product in PRODUCTS.values() for name in (product.name, *product.other_names)
}
# What starts a row of a publisher's notes on each column.
_KEYS = {
    *("unit", "units", "description", "title", "name", "source", "ticker", "field", "currency"),
    # The Federal Reserve's data downloads.
    *("series_description", "multiplier", "unique_identifier", "time_period"),
    # The Bundesbank's, in German and in English.
    *("einheit", "dimension", "dezimalstellen", "format_der_zeitangabe", "kategorie", "kommentar"),
    *("quelle", "stand_vom", "unit_multiplier", "decimals", "time_format_code", "category"),
    *("comment_(in_english)", "last_update"),
    # EIOPA's.
    *("coupon_freq", "llp", "convergence", "ufr", "alpha", "cra", "va"),
}
_SHORTEST_TENORS = ("ON", "O/N", "TN", "T/N", "SN", "S/N")

# The unit that `with_unit` has put after a title.
_ADDED_UNIT = re.compile(r"(?P<subject>.*) \[unit: (?P<suffix>\S+)\]", re.DOTALL)
# A title that ends with what may be a unit.
_TITLE_WITH_UNIT = re.compile(
    r"(?P<subject>.*?\S)[\s_]*(?:"
    r"[(\[]\s*(?:in )?(?P<bracketed>.*?)\s*[)\]]"  # 'Rate (%)', 'Notional [in EUR m]'
    r"|(?:,|\bin\b)?\s*(?P<sign>%)"  # 'Rate, %', 'Rate in %'
    r"|[\s_](?:in[\s_])?(?P<word>bps?|pct|percent)"  # 'spread_bp', 'Rate in percent'
    r")",
    re.IGNORECASE,
)
# The number in a title that is itself a rate, and so keeps its unit: the '-0.5' of '-0.5%'.
_NUMERIC_SUBJECT = re.compile(r"[-+\d.,]+")
# A currency's factor or a pair: 'EUR.x', 'EURUSD', 'EUR/USD'.
_DRIVER = re.compile(r"[A-Za-z]{3}\.[A-Za-z]|[A-Z]{3}/?[A-Z]{3}")
# A bare number of years: '10', '0,25'.
_YEARS = re.compile(r"\d+([.,]\d+)?")


def split_title(title: str) -> tuple[str, str]:
    """A title without its unit, and that unit as a cell's suffix: 'Rate (pct)' -> 'Rate', '%'.

    Brackets that hold no known unit stay in the title.
    """
    if added := _ADDED_UNIT.fullmatch(title):
        return added["subject"], added["suffix"]
    match = _TITLE_WITH_UNIT.fullmatch(title)
    if match and not _NUMERIC_SUBJECT.fullmatch(match["subject"]):
        unit = match["bracketed"] or match["sign"] or match["word"] or ""
        suffix = units.suffix_of(unit)
        is_frequency = suffix in ("M", "W", "D") and not unit.lower().endswith("s")  # 'SOFR (D)'
        if suffix is not None and not is_frequency:
            return match["subject"], suffix
    return title, ""


def with_unit(title: str, suffix: str) -> str:
    """A title with the unit from a row under it. Raises ValueError if it has another."""
    subject, own_suffix = split_title(title)
    if not suffix or suffix.lower() == own_suffix.lower():
        return title
    if own_suffix:
        raise ValueError(f"the unit under '{title}' is {suffix}, but its title says {own_suffix}")
    if suffix in units.TIME_UNITS and _YEARS.fullmatch(title):
        return title + suffix  # the title is a tenor, and the unit is its own
    return f"{subject} [unit: {suffix}]"


def typed_title(title: str) -> str:
    """A title as its file has it, without what `with_unit` has added."""
    added = _ADDED_UNIT.fullmatch(title)
    return added["subject"] if added else title


def name_of(title: str) -> str:
    """The name of a column: '#NettingSet:' -> 'netting_set', 'Zero Rate (%)' -> 'zero_rate'."""
    subject, _ = split_title(title)
    name = cells.squash(subject.lstrip("#").rstrip(":*"))
    return _KNOWN_NAMES_BY_LETTERS.get(name.replace("_", ""), name)


def is_label(text: str) -> bool:
    """Whether a cell is a date, a tenor or a number of years, as starts a row of market data."""
    order = cells.date_order([text]) or "dmy"
    try:
        cells.day_or_tenor(text, order)
    except ValueError:
        return bool(_YEARS.fullmatch(text))
    return True


def is_value(text: str) -> bool:
    """Whether a cell is meant as a number, a date or a tenor, even if it is mistyped."""
    if text[:1].isdigit() and " " not in text:
        return units.suffix_of(text) is None  # '000s' is a unit
    number, _ = cells.stored_number(text)
    return text in _SHORTEST_TENORS or numerals.is_numeral(number) or is_label(text)


def is_product(text: str) -> bool:
    """Whether a cell names a type of trade."""
    return cells.squash(text) in _PRODUCT_NAMES


def is_sentence(text: str) -> bool:
    """Whether a cell is several words, as 'Source: ECB' is, and no label, as '10 Yr' is."""
    return " " in text and not is_label(text)


def is_comment(texts: list[str]) -> bool:
    """Whether a row is one cell that starts with '#', and is no spreadsheet's error."""
    return texts[0].startswith("#") and not any(texts[1:]) and not cells.is_fault(texts[0])


def key_of(texts: Sequence[str]) -> str | None:
    """What a row of a publisher's notes is about: 'unit' for 'Unit:, Percent'; else None."""
    name = name_of(next(filter(None, texts), ""))
    return name if name in _KEYS else None


def is_units_row(texts: Sequence[str]) -> bool:
    """Whether a row has nothing but units, perhaps after a key: ', EUR m, %'."""
    filled = [text for text in texts if not cells.is_missing(text)]
    if key_of(filled):
        filled = filled[1:]
    return all(units.suffix_of(text) is not None for text in filled)


def find_header(rows: Sequence[list[str]], column: str | None) -> int | None:
    """The position of the header among a table's first rows; None if the data start at once.

    `column` is the title that the job asks for, if any. The surest sign is tried first.
    """
    filled_rows = [[text for text in row if text] for row in rows]
    # A row with a single cell is a caption or a note.
    wide_rows = {position: texts for position, texts in enumerate(filled_rows) if len(texts) > 1}

    header = _row_with_column(wide_rows, column) if column else None
    if header is None:
        header = _row_with_most_known_names(filled_rows)
    if header is None:
        header = _row_with_label_name(wide_rows)
    if header is None:
        header = _row_above_data(rows, wide_rows)
    return header


def find_header_of_trades(rows: Sequence[list[str]], titles: Collection[str]) -> int | None:
    """As `find_header`, for an export that may have none of our titles. The job names `titles`."""
    filled_rows = [[text for text in row if text] for row in rows]
    least_width = max(map(len, filled_rows)) / 2
    wide_rows = {n: texts for n, texts in enumerate(filled_rows) if len(texts) > least_width}
    if wanted := set(map(name_of, titles)):
        counts = {n: len(wanted.intersection(map(name_of, row))) for n, row in wide_rows.items()}
        if any(counts.values()):
            return max(counts, key=counts.__getitem__)

    header = find_header(rows, None)
    if header in wide_rows and sum(map(is_value, wide_rows[header])) < 2:
        return header
    if _row_with_most_known_names(filled_rows) is not None:
        return header
    return next((n for n, texts in wide_rows.items() if not any(map(is_value, texts))), header)


def find_header_of_correlations(rows: Sequence[list[str]]) -> int | None:
    """As `find_header`, for a matrix whose titles are factors and pairs."""
    with_driver = (n for n, row in enumerate(rows) if any(map(_DRIVER.fullmatch, row[1:])))
    return next(with_driver, find_header(rows, None))


def _row_with_column(wide_rows: dict[int, list[str]], column: str) -> int | None:
    """The first row with the wanted title after its first cell: 'Date, SVENY01' for 'SVENY01'."""
    wanted = name_of(column)
    for position, texts in wide_rows.items():
        if wanted in map(name_of, texts[1:]):
            return position
    return None


def _row_with_most_known_names(filled_rows: list[list[str]]) -> int | None:
    """The row with the most names that g2risk knows, if it has two or more: 'id, type, side'."""
    counts = [len(_KNOWN_NAMES.intersection(map(name_of, texts))) for texts in filled_rows]
    most = max(counts, default=0)
    return counts.index(most) if most > 1 else None


def _row_with_label_name(wide_rows: dict[int, list[str]]) -> int | None:
    """The header of a table whose labels are not in the first column: '1Y, 10Y, Date'."""
    for position, texts in wide_rows.items():
        if _LABEL_NAMES.intersection(map(name_of, texts[1:])):
            return position
        if is_label(texts[0]):
            break
    return None


def _row_above_data(rows: Sequence[list[str]], wide_rows: dict[int, list[str]]) -> int | None:
    """The last row above the data that is wide or has an empty corner (', Euro'), but for notes.

    If no row looks like data, it is the first wide row.
    """
    first_data = next((position for position, texts in wide_rows.items() if _is_data(texts)), None)
    if first_data is None:
        return min(wide_rows, default=0)
    with_empty_corner = [position for position in range(first_data) if not rows[position][0]]
    candidates = sorted({*with_empty_corner, *(n for n in wide_rows if n < first_data)})
    if not candidates:
        return None
    for position in reversed(candidates):
        if _is_plainly_header(rows[position], len(wide_rows[first_data])):
            return position
    others = [position for position in candidates if not _is_about_columns(rows[position])]
    if others and others[-1] != candidates[-1]:
        return min(set(others).intersection(with_empty_corner), default=others[-1])
    return candidates[-1]


def _is_about_columns(texts: list[str]) -> bool:
    return key_of(texts) is not None or is_units_row(texts)


def _is_plainly_header(texts: list[str], data_width: int) -> bool:
    """Whether a row has a title for each value, and they are tenors or follow, say, 'date'."""
    titles = [text for text in texts[1:] if text]
    if len(titles) < max(data_width - 1, 1) or is_units_row(titles):
        return False
    if len(titles) > 1 and all(map(_is_tenor, titles)):
        return True
    if name_of(texts[0]) not in {*_LABEL_NAMES, "time_period"} or texts[0].endswith(":"):
        return False
    return len(titles) > 2 or not any(map(is_value, titles))  # unlike 'Date, 2025-03-31'


def _is_data(texts: list[str]) -> bool:
    """Whether a row's filled cells are a label and its values: '1Y, 2.5'."""
    if texts[0] in _SHORTEST_TENORS:
        return any(numerals.is_numeral(text) or cells.is_missing(text) for text in texts[1:])
    # The corner of a matrix may be empty, so a row of tenors alone is still a header.
    return is_label(texts[0]) and not all(map(_is_tenor, texts))


def _is_tenor(text: str) -> bool:
    return text[-1].isalpha() and is_label(text)
