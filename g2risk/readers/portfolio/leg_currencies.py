"""The currency of each row of the `legs` table, and the one to which its notional resets."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Bools, Ints, concatenate
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.readers.names import KnownNames
from g2risk.readers.portfolio.products import has_effect
from g2risk.readers.portfolio.scope import Scope
from g2risk.readers.problems import Problems
from g2risk.readers.tables.table import Table
from g2risk.trades.dated_values import DatedValues, rows_of
from g2risk.trades.resets import FIRST_RESETS, RESET, RESET_NOTIONAL
from g2risk.trades.table import LegRows

NO_SOURCE = -1


@dataclass(frozen=True)
class Faults:
    """Reports a row's fault, and clears its `is_sound` (rows,)."""

    table: Table
    problems: Problems
    is_sound: Bools

    def add(self, row: int, column: str, cause: str) -> None:
        self.table.complain(self.problems, row, column, cause)
        self.is_sound[row] = False


@dataclass(frozen=True)
class LegCurrencies:
    """Each list is (rows,). In a job with one currency, they are all empty texts."""

    own: list[str]
    cells: list[str]  # the same, but empty where nothing shows one and the base is taken
    of_trade: list[str]  # in which its trade's `notional` is


def leg_currencies(
    table: Table,
    stated_by_trade: list[str],
    owner: Ints,
    names: KnownNames,
    faults: Faults,
) -> LegCurrencies:
    """A leg is in its own `currency`, else in its index's, else in its trade's. A trade that states
    none is in that of all its legs, or else in the base."""
    if not names.other_currencies:
        empty = [""] * len(owner)
        return LegCurrencies(empty, empty, empty)
    base = names.currency or UNSTATED_CURRENCY
    stated = [text.upper() for text in table.texts("currency")]
    by_index = _of_indices(table.texts("index"), names, base)
    rows_of_trade = defaultdict(list)
    for row, number in enumerate(owner.tolist()):
        rows_of_trade[number].append(row)

    own = [cell or of_index for cell, of_index in zip(stated, by_index, strict=True)]
    of_trade = []
    exchanges = [text.lower() not in ("", "none") for text in table.texts("exchange")]
    for number, rows in rows_of_trade.items():
        shown = {own[row] for row in rows} - {""}
        currency = stated_by_trade[number].upper() or (min(shown) if len(shown) == 1 else "")
        # Beside a foreign leg, an empty cell could mean the same currency or the base. Only a plain
        # swap, whose index alone shows a currency, leaves no doubt.
        is_plain = len(shown) == 1 and not any(stated[row] or exchanges[row] for row in rows)
        is_in_doubt = not stated_by_trade[number] and shown - {base} and not is_plain
        for row in rows:
            if is_in_doubt and not own[row]:
                others = " and ".join(sorted(shown))
                faults.add(row, "currency", f"it is empty beside legs in {others}; give it")
            own[row] = own[row] or currency
        of_trade += [currency or base] * len(rows)
    return LegCurrencies([each or base for each in own], own, of_trade)


def _of_indices(texts: list[str], names: KnownNames, base: str) -> list[str]:
    """An index that cannot be read is reported with its row's terms."""
    currencies = dict.fromkeys(texts, "")
    for text in filter(None, currencies):
        with suppress(ValueError):
            currencies[text] = names.index(text).currency or base
    return [currencies[text] for text in texts]


def with_reset_pairs(table: Table, currencies: list[str], scope: Scope, faults: Faults) -> Table:
    """With each `reset` as its product takes it: the pair that prices it in the leg's currency."""
    pairs = [""] * len(currencies)
    for row, text in enumerate(table.texts(RESET.name)):
        if text and has_effect(text):
            if cause := _reset_fault(text, currencies[row], scope):
                faults.add(row, RESET.name, cause)
            else:
                pairs[row] = text.upper() + currencies[row]
    return table.with_texts(RESET.name, pairs) if RESET.name in table.names else table


def _reset_fault(text: str, own: str, scope: Scope) -> str | None:
    currency = text.upper()
    if not (len(text) == 3 and text.isalpha()):
        return f"'{text}' is not a currency's code; name the one whose notional is constant"
    if not scope.has_currency(currency):
        return scope.refusal(currency)
    if not scope.other_currencies:
        return "a notional resets only between two currencies, and the job has no [currencies]"
    if currency == own:
        return f"{own} is this leg's own currency; name the one whose notional is constant"
    return None


def with_first_resets(table: Table, takes_notional: Bools, faults: Faults) -> Table:
    """Marks the resetting rows that have no notional for their first period, and gives them a
    stand-in. So it does those whose fault has been reported."""
    notionals = table.texts("notional")
    lacks = [not (text or takes) for text, takes in zip(notionals, takes_notional, strict=True)]
    resets = [
        bool(pair) and each for pair, each in zip(table.texts(RESET.name), lacks, strict=True)
    ]
    if any(resets) or FIRST_RESETS.name in table.names:
        table = table.with_texts(FIRST_RESETS.name, ["true" if each else "" for each in resets])
    stands_in = takes_notional | np.array(resets, bool) | ~faults.is_sound
    rows = zip(notionals, stands_in, strict=True)
    return table.with_texts("notional", [text or ("1" if each else "") for text, each in rows])


def constant_legs(rows: LegRows, currencies: list[str], faults: Faults) -> Ints:
    """(rows,) for one that resets and states no `reset_notional`, the row whose notional that is.
    For the others, NO_SOURCE."""
    pairs = faults.table.texts(RESET.name)
    stated = rows.legs.by_column.get(RESET_NOTIONAL.name, np.full(len(pairs), np.nan))
    sources = np.full(len(pairs), NO_SOURCE)
    for row in (row for row, pair in enumerate(pairs) if pair and faults.is_sound[row]):
        if stated[row] <= 0:
            faults.add(row, RESET_NOTIONAL.name, "it is not positive")
        if not np.isnan(stated[row]):
            continue
        constant = pairs[row][:3]
        siblings = range(*np.searchsorted(rows.owner, [rows.owner[row], rows.owner[row] + 1]))
        found = [each for each in siblings if currencies[each] == constant and not pairs[each]]
        if len(found) == 1:
            sources[row] = found[0]
        else:
            count = "several constant rows" if found else "no constant leg"
            cause = f"its trade has {count} in {constant}; give the amount as reset_notional"
            faults.add(row, RESET.name, cause)
    return sources


def with_constant_amounts(rows: LegRows, sources: Ints) -> LegRows:
    """With each source's notional, and the changes of that, as the `reset_notional` of the row that
    follows it. `rows` are all the table's."""
    legs = rows.legs
    followers = np.flatnonzero(sources != NO_SOURCE)
    if not followers.size:
        return rows
    name = RESET_NOTIONAL.name
    amounts = np.array(legs.by_column.get(name, np.full(len(legs), np.nan)))
    amounts[followers] = legs.notional[sources[followers]]
    changes = legs.amortisation
    follower, change = rows_of(changes.number, sources[followers])
    followed = DatedValues(followers[follower], changes.date[change], changes.value[change])
    steps = concatenate([legs.steps.get(name, DatedValues.none()), followed])
    in_order = {name: DatedValues.in_order(**vars(steps))} if len(steps) else {}
    legs = replace(
        legs, by_column={**legs.by_column, name: amounts}, steps={**legs.steps, **in_order}
    )
    return replace(rows, legs=legs)
