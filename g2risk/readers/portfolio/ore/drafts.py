"""One trade's rows in each of our tables, and how values are written in their cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache

import numpy as np

from g2risk.conventions.calendars import NO_HOLIDAYS, Calendar
from g2risk.conventions.dates import iso
from g2risk.conventions.indices import Index
from g2risk.market.fixings import Fixings
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.ore.document import Fault, Node, Unsupported
from g2risk.readers.portfolio.scope import Scope

Cells = dict[str, str]  # by column

_RATE_COLUMNS = ("rate", "spread", "cap", "floor")


@dataclass(frozen=True)
class Surroundings:
    """What all the trades of one file share."""

    names: KnownNames
    scope: Scope
    find_index: Callable[[str], Index]  # raises ValueError
    fixings: dict[tuple[str, int], float] = field(default_factory=dict)  # from the trades so far

    def known_fixing(self, index: str, day: int) -> float:
        """NaN if neither the job nor an earlier trade has it."""
        published = self.scope.fixings.get(index, Fixings()).on(np.array([day]))
        return self.fixings.get((index, day), float(published[0]))


@dataclass
class Draft:
    """A trade as far as it has been translated. It is kept only if all of it is supported."""

    id: str
    job: Surroundings
    cells: Cells = field(default_factory=dict)  # of its own row
    rows: list[tuple[str, int, Cells]] = field(default_factory=list)  # side table, line and cells
    fixings: dict[tuple[str, int], float] = field(default_factory=dict)  # by index and day
    cautions: list[str] = field(default_factory=list)  # each has a place for {ids}
    counterparty: str = ""

    def add(self, table: str, node: Node, cells: Cells) -> None:
        self.rows.append((table, node.line, {"id": self.id, **cells}))

    def add_payment(self, node: Node, currency: str, day: int, amount: float) -> None:
        cells = {"currency": currency, "date": date_cell(day), "amount": repr(amount)}
        self.add("cash_flows", node, cells)

    def rows_of(self, table: str) -> list[Cells]:
        return [cells for name, _, cells in self.rows if name == table]

    def take_currency(self, node: Node) -> str:
        """Note the currency of a leg or a payment. All of a trade's pass through here, and
        the first is the trade's own."""
        currency = node.text
        if not (len(currency) == 3 and currency.isalpha()):
            raise Fault(node, f"'{currency}' is not a currency's code")
        if not self.job.scope.has_currency(currency):
            raise Unsupported(node, self.job.scope.currency_cause(currency))
        is_another = self.cells.setdefault("currency", currency) != currency
        if is_another and not self.job.scope.other_currencies:
            raise Unsupported(node, "a trade in several currencies needs the job's [currencies]")
        return currency


@lru_cache(maxsize=2**16)
def date_cell(day: int) -> str:
    return iso(day)


def calendar_cell(calendar: Calendar) -> str:
    return "NullCalendar" if calendar == NO_HOLIDAYS else calendar.name


def number_cell(column: str, value: float) -> str:
    """A rate has its unit, and no 0 is bare: that could pass for an export's filler."""
    if column in _RATE_COLUMNS:
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    return repr(value) if value or column == "notional" else "0e0"
