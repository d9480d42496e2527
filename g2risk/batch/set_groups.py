"""Netting sets in groups of about equal cost, so that a few large sets hold up no run.

The groups depend on the job alone, never on the workers. A cost is in processor seconds for 4,096
paths, as roughly measured on a dealer's book; only the ratios matter much.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from g2risk.arrays import Floats, spans
from g2risk.measures.results import CubeResult, Tile
from g2risk.trades.legs import ExerciseLeg, OptionletLeg
from g2risk.trades.portfolio import Portfolio, empty_legs

TASK_SECONDS = 7.0  # beyond what drawing its paths takes

Piece = CubeResult | Tile[CubeResult]


class Costs(NamedTuple):
    """Of one netting set, and of one trade of each kind."""

    netting_set: float
    linear: float
    cap: float
    european: float
    bermudan: float


def trade_costs(portfolio: Portfolio, costs: Costs) -> Floats:
    """(trades,)."""
    trades = portfolio.trades
    by_terms = []
    for terms in trades.distinct_terms:
        legs = empty_legs(trades, terms)
        cost = costs.linear
        if any(isinstance(leg, OptionletLeg) for leg in legs):
            cost = costs.cap
        if any(isinstance(leg, ExerciseLeg) for leg in legs):
            is_bermudan = any(isinstance(leg, ExerciseLeg) and leg.bermudan for leg in legs)
            cost = costs.bermudan if is_bermudan else costs.european
        by_terms.append(cost)
    return np.array(by_terms)[trades.terms_code]


def set_costs(portfolio: Portfolio, costs: Costs) -> Floats:
    """(netting sets,)."""
    of_trades = trade_costs(portfolio, costs)
    set_count = len(portfolio.netting_sets)
    return costs.netting_set + np.bincount(portfolio.netting_set_of_trade, of_trades, set_count)


def in_tasks(costs: Floats) -> Floats:
    """How many tasks each of some costs would fill."""
    return costs / TASK_SECONDS


def even_runs(costs: Floats, most_rows: int) -> Iterator[slice]:
    """Consecutive rows, of at most TASK_SECONDS and `most_rows`, or else one."""
    shares = np.maximum(np.minimum(in_tasks(costs), 1), 1 / most_rows)
    running = np.append(0, np.cumsum(shares))
    start = 0
    while start < len(costs):
        left = running[-1] - running[start]
        even_share = left / np.ceil(left - 1e-9)
        stop = int(np.searchsorted(running, running[start] + even_share - 1e-9))
        stop -= int(running[stop] - running[start] > 1 + 1e-9)
        yield slice(start, stop)
        start = stop


@dataclass(frozen=True)
class SetGroup:
    """Whole chunks of netting sets. If they are too much for one task, they have several parts."""

    rows: slice
    parts: tuple[slice, ...]


def set_groups(costs: Floats, sets_per_chunk: int, most_sets: int) -> list[SetGroup]:
    """A group has at most `most_sets`, or else one chunk."""
    chunks = list(spans(len(costs), sets_per_chunk))
    chunk_costs = np.add.reduceat(costs, [chunk.start for chunk in chunks])
    groups = []
    for run in even_runs(chunk_costs, max(most_sets // sets_per_chunk, 1)):
        first, stop = chunks[run.start].start, chunks[run.stop - 1].stop
        parts = even_runs(costs[first:stop], most_rows=stop - first)
        if run.stop - run.start > 1:
            parts = iter([slice(0, stop - first)])
        shifted = tuple(slice(first + part.start, first + part.stop) for part in parts)
        groups.append(SetGroup(slice(first, stop), shifted))
    return groups


def joined(*by_part: Sequence[Piece]) -> Iterator[Piece]:
    """The results of a group, from the same results of each of its parts."""
    for pieces in zip(*by_part, strict=True):
        tiles = [piece for piece in pieces if isinstance(piece, Tile)]
        if not tiles:
            yield _concatenated([piece for piece in pieces if not isinstance(piece, Tile)])
            continue
        repeats = tiles[0].repeats
        if repeats:
            repeats = (
                repeats[0],
                np.concatenate([tile.repeats[1] for tile in tiles if tile.repeats]),
            )
        yield Tile(_concatenated([tile.result for tile in tiles]), tiles[0].region, repeats)


def _concatenated(results: Sequence[CubeResult]) -> CubeResult:
    by_part = [result.arrays() for result in results]
    return results[0].from_arrays(lambda path: np.concatenate([each[path] for each in by_part]))
