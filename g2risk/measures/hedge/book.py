"""Hedge one book with some candidate trades, and measure its risk before and after."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats
from g2risk.cashflows.flows import ResolvedFlows, add_flows
from g2risk.conventions.dates import Tenor
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.hedge.key_rates import key_rate_pnl
from g2risk.measures.hedge.programme import HedgeConstraints, HedgeProblem, find_hedge
from g2risk.measures.model_var import values_at_risk
from g2risk.measures.pnl import LONGEST_SHOCK, Pnl, pnl_by_horizon
from g2risk.numerics.polynomials import term_labels
from g2risk.numerics.taylor import sensitivity_scale
from g2risk.pricing.par_rates import rates_with_par
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades
from g2risk.scenarios.shocks import Shocks


@dataclass(frozen=True)
class HedgeGoal:
    """The risk that is to be removed."""

    horizon: Tenor
    order: int  # the highest of the Taylor terms
    tolerance: float  # the share of the risk that may be left


@dataclass(frozen=True)
class HedgedBook:
    """A hedge and what it does. The first axis of each figure of risk is (before, after)."""

    as_of: int
    flows: ResolvedFlows  # a row before and a row after
    notionals: Floats  # (candidates,) signed, against each one's own side
    rates: Floats  # (candidates,) with the market's rate in place of `par`
    cost: float
    sensitivity: Floats  # (2, terms)
    worst_loss: Floats  # over the shock grid
    var: Mapping[float, Floats]  # by level
    loss_bound: Floats  # anywhere in the grid's box
    is_proven: bool  # whether that bound is proven, or only measured


def hedge_book(
    book: ResolvedFlows,
    candidates: ScheduledTrades,
    environment: PricingEnvironment,
    *,
    goal: HedgeGoal,
    constraints: HedgeConstraints,
    shocks: Shocks,
    levels: tuple[float, ...],
) -> HedgedBook:
    """`book` has one row, with the same indices as the candidates. `levels` are those of VaR."""
    largest_eps1 = np.abs(shocks.eps1).max()
    largest_eps2 = np.abs(shocks.eps2).max()
    longest_shock = max(np.hypot(largest_eps1, largest_eps2), LONGEST_SHOCK)
    order, eps2_power = term_labels(goal.order)
    largest_monomial = largest_eps1 ** (order - eps2_power) * largest_eps2**eps2_power
    term_size = largest_monomial / sensitivity_scale(goal.order)  # per unit of sensitivity

    def pnl_of(flows: ResolvedFlows) -> Pnl:
        return next(pnl_by_horizon(flows, environment, (goal.horizon,), longest_shock))

    def risky_terms(flows: ResolvedFlows) -> Floats:
        """(rows, terms) without the first, which no shock moves."""
        return (pnl_of(flows).sensitivities(goal.order) * term_size)[:, 1:]

    to_unit_notional = np.diag(1 / candidates.trades.notional)
    unit_candidates = resolve_trades(candidates, environment.market).combined(to_unit_notional)
    assert isinstance(unit_candidates, ResolvedFlows)  # of one currency, like the book
    box_radius = np.hypot(largest_eps1, largest_eps2)
    problem = HedgeProblem(
        book=risky_terms(book)[0],
        candidates=risky_terms(unit_candidates),
        book_key_rates=key_rate_pnl(book, environment, goal.horizon, box_radius)[0],
        candidate_key_rates=key_rate_pnl(unit_candidates, environment, goal.horizon, box_radius),
    )
    notionals = find_hedge(problem, constraints, goal.tolerance).round(2)

    in_both_rows = book.combined(np.ones((2, 1)))
    in_second_row = unit_candidates.combined(np.outer([0, 1], notionals)).trimmed()
    before_and_after = add_flows(in_both_rows, in_second_row)
    pnl = pnl_of(before_and_after)
    var = values_at_risk(before_and_after, environment, goal.horizon, levels)
    grid, expansion = pnl.expanded(shocks.eps1, shocks.eps2, (goal.order,))
    terms = expansion.sensitivity * term_size
    worst_taylor_loss = np.abs(terms[:, 1:]).sum(axis=1) - terms[:, 0]
    return HedgedBook(
        as_of=environment.as_of,
        flows=add_flows(in_both_rows, in_second_row),
        notionals=notionals,
        rates=rates_with_par(candidates.trades, candidates.indices, environment.market),
        cost=float(constraints.costs @ np.abs(notionals)),
        sensitivity=expansion.sensitivity,
        worst_loss=-grid.min(axis=(1, 2)),
        var=dict(zip(levels, var.T, strict=True)),
        loss_bound=worst_taylor_loss + expansion.domain_bound[:, 0],
        is_proven=pnl.is_proven,
    )
