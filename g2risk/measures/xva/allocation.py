"""Each trade's share of its netting set's CVA, by Euler's allocation (Pykhtin and Rosen, 2010).

A trade is charged for its own value wherever its set's is positive. Collateral scales all the
shares of a set alike.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows
from g2risk.measures.collateral import Agreement
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.lifetime import batches_of_blocks, lifetime_sets
from g2risk.measures.results import MONEY, CubeResult, variable
from g2risk.measures.xva.adjustments import ExposureSigns
from g2risk.measures.xva.defaults import DefaultRisk
from g2risk.measures.xva.losses import Bits
from g2risk.numerics.compiled import summing_kernel
from g2risk.pricing.paths.daily.spans import PathRuns, span_edges, stretch_edges
from g2risk.scenarios.daily_paths import daily_paths
from g2risk.scenarios.draws import BLOCK
from g2risk.scenarios.simulation import Simulation


@dataclass(frozen=True)
class TradeCva(CubeResult):
    """Shares that add up to each netting set's CVA. NaN in a set with no counterparty."""

    group = "xva"

    trade_cva: Floats = variable(
        ("trade",), "share of its netting set's CVA", MONEY, has_holes=True
    )


def uncollateralised_shares(
    trades: JobFlows,
    set_of_trade: Ints,
    counterparties: Sequence[str | None],
    signs_by_group: Sequence[ExposureSigns],
    environment: PricingEnvironment,
    simulation: Simulation,
) -> Floats:
    """(trades,) their shares of the CVA with no collateral, on the paths and days of `path_losses`.

    `counterparties` has every netting set, and the groups have them all, in order.
    """
    charged = np.flatnonzero(np.array([name is not None for name in counterparties])[set_of_trade])
    shares = np.zeros(len(set_of_trade))
    if not charged.size:
        return shares
    sets = set_of_trade[charged]
    agreements = [Agreement(counterparties[code]) for code in sets]
    rows = lifetime_sets(trades.select(charged), environment, simulation, agreements)
    names = [str(terms.counterparty) for terms in agreements]
    last_day = int(rows.last_days.max())
    defaults = DefaultRisk.of(environment, names, span_edges(last_day)[-1])
    defaulters = defaults.defaulters(names)
    pricer = rows.pricer()
    simulated_names = {**rows.flows.issuers(), **defaults.correlated}
    simulated = daily_paths(rows.environment.dynamics, simulated_names, last_day)

    path_count = 0
    for batch, blocks in enumerate(batches_of_blocks(simulation)):
        path_count += len(blocks) * BLOCK
        signs_by_stretch = _signs_of(sets, signs_by_group, batch, len(blocks) * BLOCK)
        for valuer in pricer.run(simulated.spans(blocks)):
            span = valuer.span
            live = np.flatnonzero(rows.last_days > span.first)
            for first, stop in pairwise(stretch_edges(span.first, span.stop)):
                days = np.arange(first, stop)
                runs = PathRuns.dealt(span.path_count, len(days))
                shares[charged[live]] += _exposed_sums(
                    valuer.values(days, live, runs),
                    next(signs_by_stretch)[live],
                    len(days) * defaulters.on(days, live),
                    defaults.path_factors(span, days, runs),
                    defaulters.path_factor_of_row[live],
                )
    return shares / path_count


def _signs_of(
    sets: Ints, signs_by_group: Sequence[ExposureSigns], batch: int, path_count: int
) -> Iterator[Bits]:
    """For one stretch after another, with a row for each of `sets`. A set that has ended has 0."""
    sources = []
    first_set = 0
    for group in signs_by_group:
        rows = np.flatnonzero(np.isin(sets, first_set + group.sets))
        if rows.size:
            positions = np.searchsorted(group.sets, sets[rows] - first_set)
            sources.append((rows, positions, group.by_batch[batch]))
        first_set += group.set_count
    for stretch in count():
        signs = np.zeros((len(sets), path_count // 8), np.uint8)
        for rows, positions, by_stretch in sources:
            if stretch < len(by_stretch):
                signs[rows] = by_stretch[stretch][positions]
        yield signs


@summing_kernel
def _exposed_sums(
    values: Floats,
    is_exposed: Bits,
    day_factors: Floats,
    path_factors: Floats,
    path_factor_of_row: Ints,
) -> Floats:
    """(rows,) the sums of `values` (rows, days, points) times both factors, where exposed."""
    row_count, day_count, point_count = values.shape
    byte_count = point_count // 8
    sums = np.zeros(row_count)
    for row in range(row_count):
        for day in range(day_count):
            path_factor = path_factor_of_row[row]
            total = 0.0
            for byte in range(byte_count):
                flags = is_exposed[row, day * byte_count + byte]
                for bit in range(8):
                    point = 8 * byte + bit
                    loss = values[row, day, point] * path_factors[path_factor, day, point]
                    total += loss * ((flags >> (7 - bit)) & 1)
            sums[row] += day_factors[row, day] * total
    return sums


def trade_cva(shares: Floats, set_of_trade: Ints, cva: Floats) -> TradeCva:
    """Scale every trade's `uncollateralised_shares` to its set's `cva` (netting sets,).

    A set whose only exposure is the collateral that we have posted is shared equally.
    """
    net = cva[set_of_trade]
    gross = np.bincount(set_of_trade, shares)[set_of_trade]
    scaled = shares * net / np.maximum(gross, 1e-300)
    equal = net / np.bincount(set_of_trade)[set_of_trade]
    return TradeCva(np.where(gross > 0, scaled, equal))
