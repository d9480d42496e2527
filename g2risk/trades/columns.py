"""The portfolio columns that only some products have, and what each one's cells hold.

A product lists its columns, and the portfolio reader does the rest: it reads their cells, asks for
the required ones, and says so where a value would be lost.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Generic, TypeVar

from g2risk.conventions.calendars import Calendar
from g2risk.conventions.currencies import Pair
from g2risk.conventions.dates import Tenor
from g2risk.conventions.indices import Index

Value = TypeVar("Value")


@dataclass(frozen=True)
class Issuer:
    """A credit name, as a trade sees it."""

    code: int  # position among the job's credit names
    recovery: float  # the share of a claim that is paid at default
    standard: bool  # whether its CDS follow the IMM schedule


@dataclass(frozen=True)
class Column:
    """A column's title, in lower case with underscores.

    A value in a `reserved` column is refused on a product that does not list it. In any other it
    is ignored there, with a warning. Leave a new column unreserved: a job that already runs may
    have one of its own with the same title.
    """

    name: str
    reserved: bool = field(default=False, kw_only=True)


@dataclass(frozen=True)
class TermColumn(Column, Generic[Value]):
    """A column with few distinct values. Trades are grouped by it, and `terms[column]` gives it."""


@dataclass(frozen=True)
class IndexColumn(TermColumn[Index]):
    """The name of a standard index, or of one in the job's [indices]."""


@dataclass(frozen=True)
class IssuerColumn(TermColumn[Issuer]):
    """The name of one of the job's [credit] tables."""


@dataclass(frozen=True)
class ChoiceColumn(TermColumn[str]):
    """One of a few words. `spellings` gives the word that each accepted spelling stands for."""

    spellings: Mapping[str, str] = field(hash=False)
    default: str | None


@dataclass(frozen=True)
class FlagColumn(TermColumn[bool]):
    """A yes or a no. A no is the same as an empty cell."""


@dataclass(frozen=True)
class DaysColumn(TermColumn[int]):
    """A number of business days. Unless it `keeps_zero`, 0 is the same as an empty cell."""

    keeps_zero: bool = False


@dataclass(frozen=True)
class TenorColumn(TermColumn[Tenor]):
    """A length of time, which may count business days."""


@dataclass(frozen=True)
class RollColumn(TermColumn[str]):
    """A business-day rule."""


@dataclass(frozen=True)
class RollDayColumn(TermColumn[int]):
    """A day of the month, or IMM."""


@dataclass(frozen=True)
class CalendarColumn(TermColumn[Calendar]):
    """The name of a holiday calendar."""


@dataclass(frozen=True)
class PairColumn(TermColumn[Pair]):
    """Two currencies, such as EURUSD."""


@dataclass(frozen=True)
class CurrencyColumn(TermColumn[str]):
    """A currency's code."""


@dataclass(frozen=True)
class DateColumn(Column):
    """A date for each trade, which `trades.dates(column)` gives. An empty cell is NO_DAY."""


class Unit(Enum):
    """How the cells of a NumberColumn are written."""

    RATE = auto()  # 0.035, 3.5% or 350bp, read as a decimal
    PRICE = auto()  # 0.985 or 98.5%, read as a share of the notional
    PER_HUNDRED = auto()  # a bond's price, such as 98.5 or 98-16+
    AMOUNT = auto()  # any plain number, such as 1.5, -2 or 250k


@dataclass(frozen=True)
class NumberColumn(Column):
    """A number for each trade, which `trades.numbers(column)` gives. An empty cell is `default`.

    Where that is NaN, trades with a number have other terms than those without, and
    `column in terms` tells them apart.
    """

    unit: Unit
    default: float = 0.0
    zero_is_filler: bool = False  # a bare 0 is far more often an export's empty cell than meant


# These four are so common that they are fields: `terms.index`, `trades.rate`, and so on.
INDEX = IndexColumn("index", reserved=True)
RATE = Column("rate", reserved=True)
SPREAD = Column("spread", reserved=True)
EXPIRY = Column("expiry", reserved=True)

ISSUER = IssuerColumn("issuer", reserved=True)
