"""The trades of one portfolio file, with their books and netting sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from g2risk.arrays import Ints
from g2risk.conventions.indices import Index
from g2risk.trades.dated import with_dates
from g2risk.trades.legs import Leg, OptionLeg
from g2risk.trades.table import Trades
from g2risk.trades.terms import Terms


@dataclass(frozen=True)
class SkippedTrade:
    """One of the file's trades that the job cannot value, and was told to leave out."""

    id: str
    reason: str


@dataclass(frozen=True)
class Portfolio:
    """Trades, and the labels that a cube gives their books and netting sets."""

    file: str
    currency: str  # the base currency
    books: tuple[str, ...]
    netting_sets: tuple[str, ...]
    trades: Trades  # one whose trade date is after an as-of date is there, and is worth 0
    skipped: tuple[SkippedTrade, ...] = ()
    # What ORE's XML says beside its trades: the counterparties that they name, by netting set, and
    # the overnight rates that they list and the job does not, by index name and day.
    counterparties: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    fixings: Mapping[tuple[str, int], float] = field(default_factory=dict)
    # What the job had when the trades were read, to tell whether another job can value them.
    curve_names: tuple[str, ...] = ()
    credit_names: tuple[str, ...] = ()  # in the order of the issuers' codes
    own_indices: Mapping[str, Index | None] = field(default_factory=dict)  # those of [indices]

    def in_currency(self, currency: str) -> "Portfolio":
        """The same portfolio, with its base currency taken to be `currency`."""
        trades = self.trades.in_currency(currency, old=self.currency)
        return replace(self, currency=currency, trades=trades)

    @property
    def trade_ids(self) -> NDArray[np.object_]:
        return self.trades.id

    @property
    def book_of_trade(self) -> Ints:
        """(trades,) positions in `books`."""
        return self.trades.book

    @property
    def netting_set_of_trade(self) -> Ints:
        """(trades,) positions in `netting_sets`."""
        return self.trades.netting_set

    @cached_property
    def indices(self) -> tuple[Index, ...]:
        """Those that a trade names, in order of name."""
        named = {index for terms in self.trades.distinct_terms for index in terms.indices}
        return tuple(sorted(named, key=lambda index: (index.name, repr(index))))

    @cached_property
    def has_options(self) -> bool:
        """Whether a trade has optionlets or an exercise right."""
        return any(isinstance(leg, OptionLeg) for legs in self.kinds_of_legs for leg in legs)

    @cached_property
    def kinds_of_legs(self) -> tuple[Sequence[Leg], ...]:
        """The `empty_legs` of each of the trades' distinct terms."""
        return tuple(empty_legs(self.trades, terms) for terms in self.trades.distinct_terms)


def empty_legs(trades: Trades, terms: Terms) -> Sequence[Leg]:
    """The legs of none of the trades, under these terms. They show what such a trade is made of,
    at no cost, and whether or not its dates are sound."""
    return terms.product.legs(with_dates(trades.select(slice(0)), terms, as_of=0))
