"""The currency of one row of trades or of legs, and the others that the row may name."""

from collections.abc import Iterator

from g2risk.conventions.bond_markets import BOND_MARKETS
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.indices import Index
from g2risk.products.fx import PAIR, PREMIUM_CURRENCY
from g2risk.products.leg_rows import FIXED_LEG
from g2risk.readers.portfolio.scope import Scope
from g2risk.trades.features import CONVENTION
from g2risk.trades.product import Product
from g2risk.trades.terms import StatedTerms

Fault = tuple[str, str]  # a column, and the cause


def row_currency(
    cell: str, product: Product, stated: StatedTerms, scope: Scope
) -> tuple[str, list[Fault]]:
    """That of its cell, or else of its index, or else of its bond market; and the row's faults.

    In a job with one currency it is left unstated, for the whole portfolio to settle.
    """
    if not scope.other_currencies:
        faults = [("type", scope.pair_cause(product.name))] if PAIR in stated else []
        return UNSTATED_CURRENCY, faults
    indices = {name: each for name, each in stated.by_column.items() if isinstance(each, Index)}
    shown = {"currency": cell} if cell else {}
    if not (cell and product is FIXED_LEG):  # whose index is another leg's
        base = scope.currency or UNSTATED_CURRENCY
        shown |= {name: index.currency or base for name, index in indices.items()}
    if not shown and CONVENTION in stated:
        shown[CONVENTION.name] = BOND_MARKETS[stated[CONVENTION]].currency
    faults = [*_contradictions(shown, indices)] or [*_lacking(shown, stated, scope)]
    if PAIR in stated:
        faults += _pair_faults(cell, stated)
    return next(iter(shown.values()), UNSTATED_CURRENCY), faults


def _contradictions(shown: dict[str, str], indices: dict[str, Index]) -> Iterator[Fault]:
    """`shown` has a currency by column, and its first is the row's."""
    for source, currency in list(shown.items())[:1]:
        for column, index in indices.items():
            if shown.get(column, currency) == currency:
                continue
            remedy = (
                "a swap between two currencies is of the type legs, with a currency for each leg"
                if index.currency
                else f"if that is wrong, give [indices.{index.name}] its currency"
            )
            cause = f"{index.name} is a rate of {shown[column]}, but the {source} says {currency}"
            yield column, f"{cause}; {remedy}"


def _lacking(shown: dict[str, str], stated: StatedTerms, scope: Scope) -> Iterator[Fault]:
    """Each currency that the row names and the job lacks, in the first column that names it."""
    named = list(shown.items())
    if pair := stated.get(PAIR):
        named += [(PAIR.name, pair.unit), (PAIR.name, pair.price)]
    if of_premium := stated.get(PREMIUM_CURRENCY):
        named.append((PREMIUM_CURRENCY.name, of_premium))
    for currency, column in {currency: column for column, currency in reversed(named)}.items():
        if not scope.has_currency(currency):
            yield column, scope.refusal(currency)


def _pair_faults(cell: str, stated: StatedTerms) -> Iterator[Fault]:
    pair = stated[PAIR]
    either = f"say whether the notional is in {pair.unit} or in {pair.price}"
    if not cell:
        yield "currency", f"it is empty; {either}"
    elif cell not in pair:
        yield "currency", f"{cell} is not in the pair {pair}; {either}"
