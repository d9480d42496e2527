"""A guess at the keys that would map an export, to go with the error that it lacks our columns.

Nothing here is ever applied: the user reads it, and pastes it into the job.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

from g2risk.errors import abridge
from g2risk.products import catalogue
from g2risk.readers.names import same_name
from g2risk.readers.portfolio import guess_words as words
from g2risk.readers.portfolio.guess_columns import ISIN, guess_columns, numbers_in
from g2risk.readers.portfolio.products import is_blank
from g2risk.readers.portfolio.rewording import ROW, as_text
from g2risk.readers.portfolio.signs import can_be_held, is_understood
from g2risk.readers.schema import CellValue, TradesSpec
from g2risk.readers.tables import cells
from g2risk.readers.tables.headers import split_title, typed_title
from g2risk.readers.tables.table import Table

_MOST_WORDS = 30  # in a column that sorts the rows into kinds
_LARGEST_DECIMAL_RATE = 0.3
_LARGEST_PERCENT_RATE = 30.0
_LARGEST_PERCENT_SPREAD = 5.0
_NOTIONAL = 100  # so that a value reads as a price
_BONDS = {"bond", "zero"}
# By how each market's ISINs start. The first that fits them all counts.
_CONVENTIONS = (
    ("US912", "US Treasury"),
    ("US(?!912)", "US corporate"),
    ("GB00", "gilt"),
    ("DE0001", "Bund"),
)
_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")


@dataclass
class _Guess:
    """The keys so far, which start as the job's own, and the table that they would give."""

    table: Table
    columns: dict[str, str | list[str]]
    defaults: dict[str, Any]
    values: dict[str, dict[str, Any]]
    where: dict[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)

    def has(self, name: str) -> bool:
        return name in self.table.names

    def texts(self, name: str) -> list[str]:
        """With no check of the cells, which are only looked at."""
        table = self.table
        return table.columns[table.names.index(name)] if self.has(name) else [""] * len(table.lines)

    def words(self, name: str) -> list[str]:
        return [text for text in dict.fromkeys(self.texts(name)) if not is_blank(text)]

    def title(self, name: str) -> str:
        return self.table.header[self.table.names.index(name)]

    def translate(self, name: str, ours: Mapping[str, str | None]) -> None:
        if known := {word: our_word for word, our_word in ours.items() if our_word}:
            self.values[name] = self.values.get(name, {}) | known


def guessed_mapping(table: Table, required: Sequence[str]) -> str:
    """The lines to put after the error. From the first comment on, they are TOML."""
    spec = table.spec
    if not isinstance(spec, TradesSpec):
        return ""
    if spec.section is None:
        return "; give it our titles, or just those of the job's portfolio file"
    ours = (*catalogue.PORTFOLIO_COLUMNS, *spec.other_columns)
    guess = _Guess(
        table, dict(spec.columns), dict(spec.defaults), dict(spec.values), dict(spec.where)
    )
    positions = guess_columns(table, ours, settled=spec.columns)
    guess.columns |= {name: typed_title(table.header[n]) for name, n in positions.items()}
    names = {position: name for name, position in positions.items()}
    guess.table = replace(table, given_names={**table.given_names, **names})

    _leave_out_rows(guess)
    types = _guess_types(guess)
    _guess_sides(guess, types)
    _guess_other_words(guess)
    _guess_units(guess, spec)
    _fill_in(guess, set(filter(None, types)), spec, ours)
    if not guess.has("notional") and ("notional" in required or "type" not in table.names):
        guess.defaults["notional"] = _NOTIONAL
        guess.remarks.append(f"No column gives a size, so each notional is {_NOTIONAL}.")
    if lacking := [n for n in required if not guess.has(n) and n not in guess.defaults]:
        guess.remarks.append(f"Still to add, to columns or defaults: {', '.join(lacking)}.")
    instead = ", in place of the same keys" if spec.has_mapping else ""
    caption = f"# A guess. Check each line, then paste it into [{spec.section}]{instead}."
    return "\n".join(["", "", caption, *_lines(guess), ""])


def _leave_out_rows(guess: _Guess) -> None:
    """Cash and the like: by their type or, if there is none, by a column with few words."""
    table = guess.table
    ours = catalogue.PORTFOLIO_COLUMNS
    others = [n for n, name in enumerate(table.names) if name not in ours]
    for position in [table.names.index("type")] if guess.has("type") else others:
        texts = table.columns[position]
        counts = Counter(texts)
        if len(counts) > _MOST_WORDS:
            continue
        left_out = [
            word
            for word in counts
            if words.is_not_valued(word) or (words.needs_pair(word) and not guess.has("pair"))
        ]
        if kept := left_out and [word for word in counts if word not in left_out]:
            title = typed_title(table.header[position])
            guess.where[title] = kept if len(kept) > 1 else kept[0]
            guess.table = table.with_rows([text not in left_out for text in texts])
            listed = ", ".join(f"{_toml(word)} ({counts[word]:,})" for word in left_out)
            guess.remarks.append(f"where leaves out the rows of {listed}.")
            return


def _guess_types(guess: _Guess) -> list[str | None]:
    """Each row's type."""
    if not guess.has("type"):
        if guess.words("index"):
            likely = "swap" if guess.words("rate") else "frn"
        else:
            likely = "bond" if guess.words("rate") else "zero"
        guess.defaults["type"] = likely
        guess.remarks.append(f"No column gives the type, so every row is taken for a {likely}.")
        return [likely] * len(guess.table.lines)
    types = {word: words.guess_type(word) for word in guess.words("type")[:_MOST_WORDS]}
    guess.translate("type", {word: types[word] for word in types if not words.own_type(word)})
    _remark_on_unknown(guess, "type", types)
    return list(map(types.get, guess.texts("type")))


def _guess_sides(guess: _Guess, types: list[str | None]) -> None:
    products = {name: catalogue.PRODUCTS[name] for name in set(filter(None, types))}
    if not guess.has("side"):
        if all(can_be_held(product) for product in products.values() if product.sides):
            guess.defaults["side"] = "long"
            guess.remarks.append("No column gives a side, so a row is long unless it is negative.")
        return
    types_by_word: dict[str, set[str]] = {}
    for type_, word in dict.fromkeys(zip(types, guess.texts("side"), strict=True)):
        if type_ and not is_blank(word):
            types_by_word.setdefault(word, set()).add(type_)
    sides = {}
    for word, own_types in list(types_by_word.items())[:_MOST_WORDS]:
        if not all(is_understood(word, products[name]) for name in own_types):
            side = words.guess_side(word, own_types)
            fits = side and all(is_understood(side, products[name]) for name in own_types)
            sides[word] = side if fits else None
    guess.translate("side", sides)
    _remark_on_unknown(guess, "side", sides)
    if {"payer", "receiver"}.intersection(sides.values()):
        guess.remarks.append("The payer pays the fixed rate. Systems differ, so check the sides.")


def _guess_other_words(guess: _Guess) -> None:
    indices = {word: words.guess_index(word) for word in guess.words("index")[:_MOST_WORDS]}
    guess.translate("index", {w: n for w, n in indices.items() if n and not same_name(w, n)})
    frequencies = guess.words("fixed_frequency")[:_MOST_WORDS]
    guess.translate("fixed_frequency", {word: words.guess_frequency(word) for word in frequencies})


def _remark_on_unknown(guess: _Guess, name: str, ours: Mapping[str, str | None]) -> None:
    if unknown := [_toml(word) for word, our_word in ours.items() if not our_word]:
        guess.remarks.append(f"Still to add, to values.{name}: {abridge(unknown, _MOST_WORDS)}.")


def _guess_units(guess: _Guess, spec: TradesSpec) -> None:
    """Of bare numbers, by their size; and the order of dates, if none shows it."""
    largest_rate = _largest_bare_number(guess, "rate")
    if largest_rate > _LARGEST_DECIMAL_RATE and not spec.rate_unit:
        guess.settings["rate_unit"] = "bp" if largest_rate > _LARGEST_PERCENT_RATE else "percent"
    largest_spread = _largest_bare_number(guess, "spread")
    is_decimal = (guess.settings.get("rate_unit") or spec.rate_unit) in (None, "decimal")
    if largest_spread > (_LARGEST_DECIMAL_RATE if is_decimal else 0):
        unit = "bp" if largest_spread > _LARGEST_PERCENT_SPREAD else "%"
        guess.columns.pop("spread", None)
        guess.columns[f"spread ({unit})"] = typed_title(guess.title("spread"))

    dates = [text for name in ("start", "maturity", "expiry") for text in guess.words(name)]
    if not spec.date_order and not cells.date_order(dates) and any(map(_needs_order, dates)):
        guess.remarks.append('No date shows its order, so add date_order = "dmy" or "mdy".')


def _largest_bare_number(guess: _Guess, name: str) -> float:
    if not guess.has(name) or split_title(guess.title(name))[1]:
        return 0.0
    return max(map(abs, numbers_in(guess.texts(name))), default=0.0)


def _needs_order(text: str) -> bool:
    match = re.match(r"(\d\d?)[-/](\d\d?)[-/]\d\d", text)
    return match is not None and int(match[1]) != int(match[2])


def _fill_in(guess: _Guess, types: set[str], spec: TradesSpec, ours: Sequence[str]) -> None:
    """What the file does not say at all."""
    ids = guess.texts("id")
    if not guess.has("id") or ("id" not in spec.columns and len(set(ids)) < len(ids)):
        if guess.has("id"):
            guess.remarks.append(f"{_toml(guess.title('id'))} has repeats, so it cannot be the id.")
            guess.columns["id"] = ""
        guess.defaults["id"] = f"row {ROW}"
    if types and types <= _BONDS and "convention" in ours and not guess.has("convention"):
        if convention := _convention(guess.table):
            guess.defaults["convention"] = convention
        else:
            guess.remarks.append("Add the bonds' market to defaults, as convention.")
    can_fit = "price" in ours and spec.section == "portfolio"
    if can_fit and types & _BONDS and guess.words("price"):
        guess.settings["fit_prices"] = True


def _convention(table: Table) -> str | None:
    for texts in table.columns:
        filled = list(compress(texts, (not is_blank(text) for text in texts)))
        if filled and all(map(ISIN.fullmatch, filled)):
            fitting = (n for start, n in _CONVENTIONS if all(map(re.compile(start).match, filled)))
            return next(fitting, None)
    return None


def _lines(guess: _Guess) -> Iterator[str]:
    keys = {"where": guess.where, "columns": guess.columns, "defaults": guess.defaults}
    keys |= {f"values.{_key(name)}": translated for name, translated in guess.values.items()}
    for key, value in (keys | guess.settings).items():
        if value:
            yield f"{key} = {_toml(value)}"
    for remark in guess.remarks:
        yield f"# {remark}"


def _toml(value: CellValue | list[Any] | dict[str, Any]) -> str:
    match value:
        case dict():
            return "{ " + ", ".join(f"{_key(k)} = {_toml(v)}" for k, v in value.items()) + " }"
        case list():
            return f"[{', '.join(map(_toml, value))}]"
        case str():
            quoted = json.dumps(value, ensure_ascii=False)
            return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
    return as_text(value)


def _key(text: str) -> str:
    return text if _BARE_KEY.fullmatch(text) else _toml(text)
