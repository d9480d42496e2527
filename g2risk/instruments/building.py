"""From trades of any type to their holdings."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from g2risk.arrays import Bools, Ints, concatenate
from g2risk.conventions.indices import Index
from g2risk.instruments import credit, linear, options
from g2risk.instruments.credit import Risky
from g2risk.instruments.holdings import Credit, Exercises, Holdings, Optionlets, Rights, RiskyFlows
from g2risk.instruments.ledger import Floating, Ledger, Payments, grouping, make_ledger, sparse
from g2risk.instruments.linear import Dated
from g2risk.instruments.options import Choices, Strip
from g2risk.instruments.trades import Terms, Trades

BUILDERS: Mapping[
    str, Callable[[Dated], Sequence[Payments | Floating | Strip | Choices | Risky]]
] = {
    "cds": credit.cds,
    "swap": linear.swap,
    "fra": linear.fra,
    "bond": linear.bond,
    "zero": linear.zero,
    **dict.fromkeys(["cap", "floor", "digital_cap", "digital_floor"], options.cap),
    **dict.fromkeys(["payer_swaption", "receiver_swaption"], options.swaption),
    **dict.fromkeys(["bond_call", "bond_put"], options.bond_option),
    "structured": options.structured,
}


def _builder(terms: Terms) -> Callable[[Dated], Sequence[Any]]:
    return credit.defaultable if terms.issuer and terms.kind != "cds" else BUILDERS[terms.kind]


def dated_groups(
    trades: Trades, indices: tuple[Index, ...], as_of: int
) -> Iterator[tuple[Ints, Dated]]:
    """The trades that share each set of terms, with their positions."""
    for terms, rows, group in trades.by_terms():
        yield (
            rows,
            Dated(terms, group, *group.dates(terms, as_of), group.expiries(terms, as_of), indices),
        )


def build(trades: Trades, indices: tuple[Index, ...], as_of: int) -> Holdings:
    """A row per trade, with all its flows, past ones too. `as_of` only dates spot starts."""
    parts = [
        replace(part, row=rows[part.row])
        for rows, dated in dated_groups(trades, indices, as_of)
        for part in _builder(dated.terms)(dated)
    ]
    strips = [part for part in parts if isinstance(part, Strip)]
    holders = np.concatenate([np.empty(0, np.int64), *(strip.row for strip in strips)])
    risky = [part for part in parts if isinstance(part, Risky)]
    owners, amounts = (
        np.concatenate([np.empty(0, int), *(getattr(leg, name) for leg in risky)])
        for name in ("row", "amount")
    )
    return Holdings(
        _ledger(len(trades), indices, parts),
        _joined(Optionlets, [strip.optionlets for strip in strips]),
        grouping(holders, len(trades)),
        _rights(len(trades), indices, [part for part in parts if isinstance(part, Choices)]),
        Credit(
            _joined(RiskyFlows, [leg.flows for leg in risky]),
            sparse(1.0 * amounts, owners, np.arange(len(owners)), (len(trades), len(owners))),
        ),
    )


def _ledger(rows: int, indices: tuple[Index, ...], parts: Sequence[object]) -> Ledger:
    payments = [part for part in parts if isinstance(part, Payments)]
    return make_ledger(
        rows, indices, payments, [part for part in parts if isinstance(part, Floating)]
    )


def _joined(kind: Any, tables: list[Any]) -> Any:
    if tables:
        return concatenate(tables)
    return kind(*(np.empty(0, bool if f.type is Bools else np.int64) for f in fields(kind)))


def _rights(rows: int, indices: tuple[Index, ...], groups: list[Choices]) -> Rights:
    exercises, underlying, annuity = [], list[Any](), list[Any]()
    rights = used = 0
    for group in groups:
        exercises.append(replace(group.exercises, right=group.exercises.right + rights))
        underlying += [replace(leg, row=leg.row + used) for leg in group.underlying]
        annuity += [replace(leg, row=leg.row + used) for leg in group.annuity]
        rights, used = rights + len(group.row), used + len(group.exercises)
    holders = np.concatenate([np.empty(0, np.int64), *(group.row for group in groups)])
    signs = np.concatenate([np.empty(0), *(group.sign for group in groups)])
    return Rights(
        sparse(signs, holders, np.arange(rights), (rows, rights)),
        _joined(Exercises, exercises),
        _ledger(used, indices, underlying),
        _ledger(used, indices, annuity),
    )
