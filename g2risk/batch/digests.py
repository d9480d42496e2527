"""Short hashes of inputs, by what was read from them and not by their bytes.

Cubes store these, so what is hashed here, and in what order, is part of the cube's format. A
release's inputs must keep their digests: add anything new only where it is in use.
"""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np

from g2risk.arrays import Ints
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.dates import Tenor
from g2risk.market.history import window_of
from g2risk.market.quotes import CurveSource
from g2risk.scenarios.draws import BlockDraws
from g2risk.trades.dated_values import DatedValues
from g2risk.trades.portfolio import Portfolio
from g2risk.trades.table import Trades
from g2risk.trades.terms import Terms

_ALWAYS_HASHED_NUMBERS = ("strike", "payout")


def digest(*values: object) -> str:
    """Of arrays, dataclasses, tuples of those, and anything whose repr says all about it."""
    state = hashlib.sha256()
    for content in _contents(values):
        state.update(content)
    return state.hexdigest()[:16]


def _contents(value: object) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and value.dtype != object:
        yield repr(value.shape).encode() + value.tobytes()
    elif isinstance(value, np.ndarray):
        yield repr(value.tolist()).encode()
    elif is_dataclass(value):
        for field in fields(value):
            yield from _contents(getattr(value, field.name))
    elif isinstance(value, tuple):
        for item in value:
            yield from _contents(item)
    else:
        yield repr(value).encode()


def curve_digests(sources: Collection[CurveSource], dates: Ints) -> np.ndarray:
    """(dates,) of some curves' histories."""
    return np.array([digest([each.content(date) for each in sources]) for date in dates.tolist()])


def random_numbers_digest() -> str:
    """NumPy does not promise the same normals from one version to the next."""
    bits = np.random.SFC64()
    (words,) = BlockDraws(seed=0, block=0, antithetic=True).generator_states(np.zeros(1, np.int64))
    bits.state = {**bits.state, "state": {"state": words}}
    normals = np.random.Generator(bits).standard_normal((1, 1, 512))
    return digest(normals.astype(np.float32))


def trades_digest(portfolio: Portfolio, trades: Trades) -> str:
    """Of one version of a portfolio. The file's name and its row numbers do not count."""
    named_indices = {index for terms in trades.distinct_terms for index in terms.indices}
    return digest(
        _trades_content(trades),
        portfolio.books,
        portfolio.netting_sets,
        tuple(sorted(named_indices, key=lambda index: (index.name, repr(index)))),
        None if portfolio.currency == UNSTATED_CURRENCY else portfolio.currency,
        tuple(np.bincount(trades.netting_set).tolist()),
        _content_in_use(trades),
        tuple(trade.id for trade in portfolio.skipped),
        _currencies(trades, portfolio.currency),
    )


def _currencies(trades: Trades, base: str) -> tuple[object, ...]:
    """Of the trades' terms, the legs' and the payments. Empty if all are in the base currency."""
    of_legs = trades.leg_rows.legs.distinct_terms if trades.leg_rows else ()
    of_terms = tuple(terms.currency for terms in (*trades.distinct_terms, *of_legs))
    if set(of_terms) <= {base} and not trades.payments.other_currencies:
        return ()
    return of_terms, tuple(trades.payments.currency.tolist())


def _trades_content(trades: Trades) -> tuple[object, ...]:
    zeros = np.zeros(len(trades))
    return (
        tuple(map(_terms_content, trades.distinct_terms)),
        trades.amortisation,
        trades.coupon_formulas,
        (trades.number, trades.id, trades.book, trades.netting_set, trades.terms_code),
        (trades.sign, trades.notional, trades.rate, trades.spread),
        (trades.start.as_table(), trades.maturity.as_table(), trades.expiry.as_table()),
        trades.trade_date,
        tuple(trades.by_column.get(name, zeros) for name in _ALWAYS_HASHED_NUMBERS),
    )


def _content_in_use(trades: Trades) -> tuple[object, ...]:
    """Empty for trades that have none of it."""
    columns = {name: column for name, column in trades.by_column.items() if column.any()}
    payments = DatedValues(trades.payments.number, trades.payments.date, trades.payments.value)
    tables = {**trades.steps, "payments": payments, "exercises": trades.exercises}
    content: list[object] = [
        *(item for item in sorted(columns.items()) if item[0] not in _ALWAYS_HASHED_NUMBERS),
        *((name, tables[name]) for name in sorted(tables) if len(tables[name])),
    ]
    if rows := trades.leg_rows:
        content += [
            rows.owner,
            rows.position,
            _trades_content(rows.legs),
            _content_in_use(rows.legs),
        ]
    return tuple(content)


def _terms_content(terms: Terms) -> tuple[object, ...]:
    rules = terms.rules  # its other fields are among the columns too
    by_column = dict(terms.by_column)
    if by_column.get("settlement") == "par yield":
        by_column["annuity"] = "par yield"
    always_hashed = (
        terms.product.name,
        by_column.pop("index", None),
        (rules.calendar, rules.roll, rules.forward, rules.end_of_month),
        terms.fixed_frequency,
        terms.fixed_day_count,
        terms.payment_lag,
        by_column.pop("exercise", None) == "bermudan",
        by_column.pop("settlement", "physical") == "physical",
        by_column.pop("issuer", None),
        by_column.pop("recovery", "face"),
    )
    return always_hashed, tuple(by_column.items())


def window_digests(
    windows: Mapping[str, Tenor], as_of: int, dates: Ints, of_curves: np.ndarray
) -> dict[str, str]:
    """By job key, of the history that each window looks back on. `of_curves` has one entry for
    each of the dates."""
    digests = {}
    for key, length in windows.items():
        window = window_of(dates, as_of, length)
        digests[key] = digest(dates[window], of_curves[window])
    return digests
