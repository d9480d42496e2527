"""The portfolio columns that make a trade's terms. Few combinations occur, so each is read once."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import repeat

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.bond_markets import BOND_MARKETS
from g2risk.products.catalogue import Catalogue
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.products import lists_column, product_named, without_effect
from g2risk.readers.portfolio.row_currency import Fault, row_currency
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.portfolio.term_cells import RULE_READERS, Reader, cell_reader
from g2risk.readers.problems import Problems
from g2risk.readers.tables.table import Table
from g2risk.trades.features import CONVENTION
from g2risk.trades.product import Product
from g2risk.trades.terms import StatedTerms, Terms, make_terms

UNREADABLE = -1  # the code of a row whose terms have a fault

_EMPTY, _ZERO, _EFFECTIVE = range(3)  # the state of a cell


@dataclass(frozen=True)
class _Row:
    """All that a row's terms depend on."""

    type_: str
    currency: str  # its cell, if the job has several currencies
    texts: Mapping[str, str]  # the cells that are read here, by column
    filled: frozenset[str]  # the products' columns whose cell is not empty
    effective: frozenset[str]  # those whose cell is not 0 either


def read_terms(
    table: Table, catalogue: Catalogue, names: KnownNames, problems: Problems
) -> tuple[tuple[Terms, ...], Ints]:
    """The distinct terms, and each row's position among them; UNREADABLE for a row with a fault."""
    readers = _readers(catalogue, names)
    scope = Scope.of(names)
    present = [name for name in catalogue.columns if name in table.names]
    types = table.texts("type")
    texts = {name: table.texts(name) for name in readers if name in table.names}
    states = {name: _states(table.texts(name)) for name in present}
    currencies = table.texts("currency") if names.other_currencies else []
    columns: list[Sequence[Hashable]] = [types, currencies, *texts.values(), *states.values()]
    varying = list(filter(_varies, columns))
    keys = list(zip(*varying, strict=True)) if varying else [()] * len(types)
    first_rows = dict(zip(reversed(keys), reversed(range(len(keys))), strict=True))
    distinct: dict[Terms, int] = {}
    codes = {}
    faults_by_key = {}
    for key in dict.fromkeys(keys):
        number = first_rows[key]
        row = _Row(
            type_=types[number],
            currency=currencies[number].upper() if currencies else "",
            texts={name: column[number] for name, column in texts.items()},
            filled=frozenset(name for name in present if states[name][number] != _EMPTY),
            effective=frozenset(name for name in present if states[name][number] == _EFFECTIVE),
        )
        terms, faults = _terms_of(row, catalogue, readers, scope)
        codes[key] = UNREADABLE if terms is None else distinct.setdefault(terms, len(distinct))
        if faults:
            faults_by_key[key] = faults
    if faults_by_key:
        for number, key in enumerate(keys):
            for column, cause in faults_by_key.get(key, ()):
                table.complain(problems, number, column, cause)
    return tuple(distinct), np.fromiter(map(codes.__getitem__, keys), np.int64, len(keys))


def _states(texts: list[str]) -> list[int]:
    by_text = dict.fromkeys(without_effect(texts), _ZERO) | {"": _EMPTY}
    return list(map(by_text.get, texts, repeat(_EFFECTIVE)))


def _varies(column: Sequence[Hashable]) -> bool:
    return bool(column) and column.count(column[0]) < len(column)


def _terms_of(
    row: _Row, catalogue: Catalogue, readers: Mapping[str, Reader], scope: Scope
) -> tuple[Terms | None, list[Fault]]:
    faults = []
    product = None
    try:
        product = product_named(row.type_, catalogue)
    except ValueError as error:
        faults.append(("type", str(error)))

    def with_cells(stated: StatedTerms, texts: Mapping[str, str]) -> StatedTerms:
        for column, text in texts.items():
            try:
                stated = readers[column](stated, text) if text else stated
            except ValueError as error:
                faults.append((column, str(error)))
        return stated

    empty = StatedTerms(filled=row.filled, effective=row.effective)
    stated = with_cells(empty, row.texts)
    if product:
        faults += _column_faults(product, catalogue, row)
    if product is None or faults:
        return None, faults
    if CONVENTION in stated:
        stated = with_cells(with_cells(empty, _preset(stated[CONVENTION], product)), row.texts)
    currency, of_currency = row_currency(row.currency, product, stated, scope)
    if of_currency:
        return None, of_currency
    try:
        return make_terms(product, stated, currency), []
    except ValueError as error:
        return None, [("type", str(error))]


def _preset(convention: str, product: Product) -> dict[str, str]:
    """The market's cells, in those columns that the product has."""
    return {
        name: text
        for name, text in BOND_MARKETS[convention].cells.items()
        if name in RULE_READERS or lists_column(product, name)
    }


def _column_faults(product: Product, catalogue: Catalogue, row: _Row) -> Iterator[Fault]:
    """A required cell that is empty, and a value that the product would lose."""
    required = {column.name for column in product.required}
    for name in catalogue.columns:
        if name in required and name not in row.filled:
            yield name, f"it is empty, and a {product.name} needs one"
        if name in row.effective and not lists_column(product, name):
            yield name, f"a {product.name} has none; leave it empty"


def _readers(catalogue: Catalogue, names: KnownNames) -> dict[str, Reader]:
    """For each column that is part of the terms."""
    readers = dict(RULE_READERS)
    for name, column in catalogue.columns.items():
        if read := cell_reader(column, names):
            readers[name] = partial(_with_cell, name, read)
    return readers


def _with_cell(
    name: str, read: Callable[[str], Hashable], stated: StatedTerms, text: str
) -> StatedTerms:
    values = {**stated.by_column, name: read(text)}
    return replace(
        stated, by_column={key: each for key, each in values.items() if each is not None}
    )
