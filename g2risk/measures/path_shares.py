"""Netting sets that are too much for one task, valued in shares on all their paths.

Values add up, so each share takes some of the options. Another follows the earlier margin calls.
Whoever has them all adds the linear flows, and goes on as with any other sets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.measures.earlier_calls import earlier_calls
from g2risk.measures.path_preparation import (
    OptionErrors,
    PreparedRows,
    RowsToPrepare,
    option_notionals,
    prepare,
)
from g2risk.measures.path_values import SomeRows
from g2risk.measures.tiles import block_draws
from g2risk.models.affine import Draws
from g2risk.pricing.paths.pricer import path_pricer
from g2risk.pricing.paths.states import SampledStates
from g2risk.scenarios.draws import BlockDraws


@dataclass(frozen=True)
class OptionShare:
    """Some options' values on every valuation day. It serves as their `PathValuer`."""

    values: Sequence[Floats]  # (that day's rows, paths)
    errors: Sequence[OptionErrors]

    def days_needed(self, step: int) -> Ints:
        return np.empty(0, np.int64)

    def start(self, blocks: Sequence[Draws]) -> None:
        return None

    def advance(self, step: int, progress: None, sampled: SampledStates) -> Floats:
        return self.values[step]


@dataclass(frozen=True)
class FollowedCalls:
    """The `EarlierBalances` of all the paths, worked out beforehand."""

    rows: Ints
    by_step: Sequence[SomeRows]  # of those among `rows` that have one
    last_day: int = -1

    def balances(
        self, blocks: Sequence[BlockDraws], sampled: Iterator[SampledStates]
    ) -> Iterator[Floats]:
        for kept in self.by_step:
            balances = np.full((len(self.rows), kept.figures.shape[1]), np.nan)
            balances[kept.rows] = kept.figures
            yield balances


def option_share(rows: RowsToPrepare, share: int, share_count: int) -> OptionShare:
    """Of every `share_count`-th optionlet, European right and Bermudan."""
    options = rows.sets.flows.each(partial(_share_of_options, share, share_count))
    prepared = _prepared(rows, options)
    values = [view.copy() for view in prepared.pricer.run(_every_block(rows))]
    return OptionShare(values, prepared.option_errors)


def _share_of_options(share: int, share_count: int, flows: ResolvedFlows) -> ResolvedFlows:
    exercises = flows.rights.exercises
    is_bermudan = np.bincount(exercises.right, minlength=flows.rights.count) > 1
    rank_in_kind = np.where(is_bermudan, np.cumsum(is_bermudan), np.cumsum(~is_bermudan))
    options = flows.with_options(
        optionlets=np.arange(len(flows.optionlets)) % share_count == share,
        rights=rank_in_kind % share_count == share,
    )
    return replace(
        flows.combined(csc_array((flows.row_count, flows.row_count))).trimmed(),
        optionlets=options.optionlets,
        optionlet_weights=options.optionlet_weights,
        rights=options.rights,
    )


def followed_calls(rows: RowsToPrepare) -> FollowedCalls | None:
    earlier = earlier_calls(rows.sets)
    if earlier is None:
        return None
    steps = rows.days.steps
    blocks = _every_block(rows)
    sampled = path_pricer(rows.sets.environment.dynamics, steps, steps, (), earlier.paths.days)
    by_step = []
    for balances in earlier.balances(blocks, sampled.sample(blocks)):
        called = np.flatnonzero(~np.isnan(balances[:, 0]))
        by_step.append(SomeRows(called, balances[called]))
    return FollowedCalls(earlier.rows, by_step)


def with_shares(
    rows: RowsToPrepare, calls: FollowedCalls | None, shares: Sequence[OptionShare]
) -> PreparedRows:
    """The rows, ready to be run on all their paths at once. The shares' errors add up. With no
    shares, they keep their options."""
    if not shares:
        return replace(prepare(replace(rows, follows_calls=False)), earlier=calls)
    flows = rows.sets.flows
    prepared = _prepared(rows, flows.without_options())
    return replace(
        prepared,
        pricer=replace(prepared.pricer, valuers=(*prepared.pricer.valuers, *shares)),
        earlier=calls,
        option_errors=[errors for share in shares for errors in share.errors],
        option_notionals=option_notionals(flows, rows.sets.environment),
    )


def _prepared(rows: RowsToPrepare, flows: JobFlows) -> PreparedRows:
    """Other flows on the same days, with no margin calls to follow."""
    return prepare(replace(rows, sets=replace(rows.sets, flows=flows), follows_calls=False))


def _every_block(rows: RowsToPrepare) -> list[BlockDraws]:
    simulation = rows.sets.simulation
    return block_draws(simulation, slice(0, simulation.paths))
