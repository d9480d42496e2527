"""`skip_unsupported`: leave out the trades of a type, an index or a currency that a job cannot
value, and name each of them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from g2risk.conventions.bond_markets import BOND_MARKETS
from g2risk.conventions.currencies import Pair
from g2risk.errors import abridge
from g2risk.products.catalogue import PRODUCT_COLUMNS
from g2risk.products.fx import PAIR
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.products import (
    has_effect,
    is_blank,
    lists_column,
    products_by_text,
)
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.portfolio.tables import SIDE_TABLES, PortfolioTables
from g2risk.readers.problems import Problems
from g2risk.readers.tables import cells
from g2risk.readers.tables.table import Table
from g2risk.trades.columns import Column, CurrencyColumn, IndexColumn, PairColumn
from g2risk.trades.features import CONVENTION
from g2risk.trades.portfolio import SkippedTrade
from g2risk.trades.product import Product

_MOST_IDS = 1000  # in the warning about one reason; the cube has them all
_Finding = tuple[str, str]  # a trade's id, and why it cannot be valued
_ReasonFor = Callable[[str], str | None]  # a cell's, or None if it gives none


def without_unsupported(
    tables: PortfolioTables, names: KnownNames, scope: Scope
) -> PortfolioTables:
    """An empty cell is a fault, and no reason to skip. Nor is a trade skipped whose id is empty or
    not its own alone, since its rows in the side tables could not be told."""
    trades = tables.trades
    if not {"id", "type"} <= set(trades.names):
        return tables
    reasons: dict[str, str] = {}
    for trade_id, reason in _findings(tables, names, scope):
        reasons.setdefault(trade_id, reason)
    counts = Counter(filter(None, trades.texts("id")))
    skipped = {each: reasons[each] for each in counts if each in reasons and counts[each] == 1}

    def without_skipped(table: Table) -> Table:
        """The rows that go may still show how the others' dates and numbers are written."""
        kept = table.with_rows([each not in skipped for each in table.texts("id")])
        return replace(kept, unfiltered=table.unfiltered or table)

    if not skipped:
        return tables
    present = {name: getattr(tables, name) for name in ("trades", *SIDE_TABLES)}
    kept: dict[str, Any] = {name: without_skipped(each) for name, each in present.items() if each}
    return replace(tables, **kept, skipped=tuple(SkippedTrade(*item) for item in skipped.items()))


def warn_of_skipped(file: str, skipped: Sequence[SkippedTrade], problems: Problems) -> None:
    ids_by_reason = defaultdict(list)
    for trade in skipped:
        ids_by_reason[trade.reason].append(trade.id)
    for reason, ids in ids_by_reason.items():
        rest = "; the cube's valuation group lists them all" if len(ids) > _MOST_IDS else ""
        named = abridge(ids, _MOST_IDS)
        problems.warn(f"{file}: {len(ids):,} trade(s) are skipped ({reason}): {named}{rest}")


def _findings(tables: PortfolioTables, names: KnownNames, scope: Scope) -> Iterator[_Finding]:
    trades = tables.trades
    products = products_by_text(trades)
    of_currency = partial(_currency_reason, scope)
    of_index = partial(_index_reason, names, scope)
    yield from _in_column(trades, "type", partial(_type_reason, products, scope))
    yield from _in_column(trades, "currency", of_currency)
    for name, column in PRODUCT_COLUMNS.items():
        if name in trades.names and (reason_for := _reasons(column, names, scope)):
            types = {text for text, product in products.items() if lists_column(product, name)}
            users = trades.with_rows([text in types for text in trades.texts("type")])
            if column == CONVENTION:  # which gives a currency only where nothing else does
                stated = zip(users.texts("currency"), users.texts("index"), strict=True)
                users = users.with_rows([not any(texts) for texts in stated])
            yield from _in_column(users, name, reason_for)
    if tables.legs:
        legs = replace(tables.legs, aliases={"ccy": "currency"})
        yield from _in_column(legs, "currency", of_currency)
        yield from _in_column(legs, "index", of_index)
        yield from _in_column(
            legs, "reset", of_currency if scope.other_currencies else _reset_reason
        )
    if tables.cash_flows:
        yield from _in_column(tables.cash_flows, "currency", of_currency)


def _in_column(table: Table, name: str, reason_for: _ReasonFor) -> Iterator[_Finding]:
    texts = table.texts(name)
    stated = [text for text in set(texts) if not (is_blank(text) or cells.is_fault(text))]
    reasons = {text: reason for text in stated if (reason := reason_for(text))}
    if reasons:
        for trade_id, text in zip(table.texts("id"), texts, strict=True):
            if text in reasons:
                yield trade_id, f"{name}: {reasons[text]}"


def _reasons(column: Column, names: KnownNames, scope: Scope) -> _ReasonFor | None:
    """For a product's own column, if its cells can name an index or a currency."""
    if isinstance(column, IndexColumn):
        return partial(_index_reason, names, scope)
    if not scope.other_currencies:
        return None
    if isinstance(column, PairColumn):
        return partial(_pair_reason, scope)
    if isinstance(column, CurrencyColumn):
        return partial(_currency_reason, scope)
    return partial(_convention_reason, scope) if column == CONVENTION else None


def _type_reason(products: Mapping[str, Product], scope: Scope, text: str) -> str | None:
    if text not in products:
        return f"'{text}' is not supported"
    needs_two = lists_column(products[text], PAIR.name)
    return scope.pair_cause(text) if needs_two and not scope.other_currencies else None


def _pair_reason(scope: Scope, text: str) -> str | None:
    try:
        pair = Pair.parse(text)
    except ValueError:  # a fault, which the reader names
        return None
    return _currency_reason(scope, pair.unit) or _currency_reason(scope, pair.price)


def _convention_reason(scope: Scope, text: str) -> str | None:
    try:
        market = cells.keyword(CONVENTION.name, text, CONVENTION.spellings)
    except ValueError:
        return None
    return _currency_reason(scope, BOND_MARKETS[market].currency)


def _currency_reason(scope: Scope, text: str) -> str | None:
    is_code = len(text) == 3 and text.isalpha()
    if not is_code or scope.has_currency(text.upper()):
        return None
    return scope.currency_cause(text.upper())


def _index_reason(names: KnownNames, scope: Scope, text: str) -> str | None:
    name = names.find_index_name(text)
    if name is None:
        return f"'{text}' is neither built in nor in the job's [indices]"
    index = names.job_indices[name] if name in names.job_indices else names.index(name)
    return _currency_reason(scope, index.currency) if index and index.currency else None


def _reset_reason(text: str) -> str | None:
    return "a trade in several currencies is not supported" if has_effect(text) else None
