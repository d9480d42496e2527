"""The trades of one date, in enough detail to say how another date's differ."""

from collections.abc import Iterator
from dataclasses import dataclass

from g2risk.errors import abridge
from g2risk.trades.fingerprints import fingerprints
from g2risk.trades.portfolio import Portfolio

_MOST_NAMED = 10


@dataclass(frozen=True)
class TradeList:
    """Each list has an entry for each trade. A cube keeps it as JSON."""

    ids: list[str]
    books: list[str]
    netting_sets: list[str]
    terms: list[int] | None  # their fingerprints; a cube of format 1 has none
    skipped: list[str]  # the ids of trades that were left out

    @staticmethod
    def of(portfolio: Portfolio | None) -> "TradeList":
        if portfolio is None:
            return TradeList([], [], [], [], [])
        return TradeList(
            ids=portfolio.trade_ids.tolist(),
            books=[portfolio.books[code] for code in portfolio.book_of_trade.tolist()],
            netting_sets=[
                portfolio.netting_sets[code] for code in portfolio.netting_set_of_trade.tolist()
            ],
            terms=fingerprints(portfolio, with_prices=True).tolist(),
            skipped=[trade.id for trade in portfolio.skipped],
        )


def changed_trades(before: TradeList, now: TradeList) -> list[str]:
    """Such as 'new: A, B'. It is empty only if the two are known to differ at most in order."""
    changes = [f"{kind}: {abridge(ids, _MOST_NAMED)}" for kind, ids in _by_kind(before, now) if ids]
    if before.terms is None:
        changes.append("amended: the version that made the cube kept no record that could say")
    return changes


def _by_kind(before: TradeList, now: TradeList) -> Iterator[tuple[str, list[str]]]:
    old_rows = {trade: row for row, trade in enumerate(before.ids)}
    new_rows = {trade: row for row, trade in enumerate(now.ids)}
    both = [(trade, old_rows[trade], row) for trade, row in new_rows.items() if trade in old_rows]
    yield "new", [trade for trade in now.ids if trade not in old_rows]
    yield "removed", [trade for trade in before.ids if trade not in new_rows]
    if before.terms and now.terms:
        terms, new_terms = before.terms, now.terms
        yield "amended", [trade for trade, old, new in both if terms[old] != new_terms[new]]
    for kind, was, is_now in (
        ("moved to another book", before.books, now.books),
        ("moved to another netting set", before.netting_sets, now.netting_sets),
    ):
        moves = ((trade, was[old], is_now[new]) for trade, old, new in both)
        yield kind, [f"{trade} ({old} to {new})" for trade, old, new in moves if old != new]
    yield "skipped before or now, but not both", sorted(set(before.skipped) ^ set(now.skipped))
