"""Values as the mean of discounted cash flows along paths, to hold against the other pricers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.measures.currencies import currency_parts
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.results import MONEY, CubeResult, WithStderr, variable
from g2risk.models.joint import state_size
from g2risk.pricing.credit import expected_flows
from g2risk.pricing.options.pricer import option_pricer
from g2risk.pricing.paths.monte_carlo import event_days, flow_simulator
from g2risk.scenarios.draws import BLOCK
from g2risk.scenarios.monte_carlo import MonteCarlo
from g2risk.scenarios.pricing_draws import pricing_draws

_BY_PERIOD = ("measure", "book", "period")
_DISCOUNTED, _UNDISCOUNTED = 0, 1  # positions on the axis `kinds` of simulated flows


@dataclass(frozen=True)
class SimulatedBooks(CubeResult):
    """Each book's flows under each pricing measure: path by path, in all, and by period."""

    group = "monte_carlo"

    payoff: Floats = variable(("measure", "book", "path"), "sum of the discounted flows", MONEY)
    book_npv: WithStderr = variable(
        ("measure", "book"), "simulated present value", MONEY, stderr=True
    )
    discounted_cash_flow: WithStderr = variable(
        _BY_PERIOD, "present value of the period's flows", MONEY, stderr=True
    )
    cash_flow: WithStderr = variable(_BY_PERIOD, "expected flows of the period", MONEY, stderr=True)


@dataclass(frozen=True)
class SimulatedTrades(CubeResult):
    """Each trade's value under each pricing measure."""

    group = "monte_carlo"

    npv: WithStderr = variable(("measure", "trade"), "simulated present value", MONEY, stderr=True)


@dataclass(frozen=True)
class _BlockMoments:
    """The mean and the variance of some figures over one BLOCK of paths."""

    mean: Floats
    variance: Floats

    @staticmethod
    def of(samples: Floats) -> "_BlockMoments":
        return _BlockMoments(samples.mean(axis=-1), samples.var(axis=-1))


def terminal_day(flows: JobFlows) -> int:
    """The day of the last payment, which is that of the forward measure. Rows that are simulated
    apart see the same paths if they are given the same day."""
    by_currency = map(_with_expected_credit, flows.by_currency.values())
    return max(int(event_days(own).max(initial=1)) for own in by_currency)


def simulate_trades(
    trades: JobFlows, environment: PricingEnvironment, settings: MonteCarlo, terminal: int
) -> SimulatedTrades:
    """`terminal` is a `terminal_day` of these trades, or of more."""
    one_period = np.empty(0, np.int64)
    by_measure = []
    for measure in settings.measures:
        blocks = _flow_blocks(trades, environment, settings, terminal, measure, one_period)
        by_measure.append([_BlockMoments.of(block[:, _DISCOUNTED, 0]) for block in blocks])
    return SimulatedTrades(npv=_over_all_blocks(by_measure, settings.sobol))


def simulate_books(
    books: JobFlows, environment: PricingEnvironment, settings: MonteCarlo, terminal: int
) -> SimulatedBooks:
    """`terminal` is a `terminal_day` of these books, or of more."""
    period_ends = environment.days_to(settings.periods)
    payoff = np.empty((len(settings.measures), books.row_count, settings.paths))
    payoff_moments: list[list[_BlockMoments]] = [[] for _ in settings.measures]
    flow_moments: list[list[_BlockMoments]] = [[] for _ in settings.measures]
    for position, measure in enumerate(settings.measures):
        blocks = _flow_blocks(books, environment, settings, terminal, measure, period_ends)
        for number, block in enumerate(blocks):
            block_payoff = block[:, _DISCOUNTED].sum(axis=1)
            payoff[position, :, number * BLOCK : (number + 1) * BLOCK] = block_payoff
            payoff_moments[position].append(_BlockMoments.of(block_payoff))
            flow_moments[position].append(_BlockMoments.of(block))

    flows = _over_all_blocks(flow_moments, settings.sobol)

    def flows_of(kind: int) -> WithStderr:
        return WithStderr(flows.value[:, :, kind], flows.stderr[:, :, kind])

    return SimulatedBooks(
        payoff=payoff,
        book_npv=_over_all_blocks(payoff_moments, settings.sobol),
        discounted_cash_flow=flows_of(_DISCOUNTED),
        cash_flow=flows_of(_UNDISCOUNTED),
    )


def _with_expected_credit(flows: ResolvedFlows) -> ResolvedFlows:
    return replace(flows, linear=expected_flows(flows))


def _flow_blocks(
    flows: JobFlows,
    environment: PricingEnvironment,
    settings: MonteCarlo,
    terminal: int,
    measure: str,
    period_ends: Ints,
) -> Iterator[Floats]:
    """The simulated flows (rows, kinds, periods, BLOCK) of each block of paths."""
    dynamics = environment.dynamics
    pricers = [
        option_pricer(
            _with_expected_credit(part.flows), part.environment.model, environment.pricing
        )
        for part in currency_parts(flows, environment)
    ]
    simulator = flow_simulator(pricers, dynamics, terminal, measure, period_ends)
    all_draws = pricing_draws(
        settings.seed, settings.paths, settings.sobol, terminal, state_size(dynamics)
    )
    pieces = []
    for draws in all_draws:
        pieces.append(simulator.flows(draws))
        if len(pieces) * draws.width == BLOCK:
            yield np.concatenate(pieces, axis=-1)
            pieces = []


def _over_all_blocks(by_measure: Sequence[Sequence[_BlockMoments]], sobol: bool) -> WithStderr:
    """The mean (measures, ...). Sobol points are not independent, but their blocks are."""
    values = []
    errors = []
    for blocks in by_measure:
        means = np.array([block.mean for block in blocks])
        if sobol:
            variance_of_mean = means.var(axis=0, ddof=1) / len(blocks)
        else:
            within_blocks = np.array([block.variance for block in blocks]).mean(axis=0)
            variance_of_mean = (means.var(axis=0) + within_blocks) / (len(blocks) * BLOCK - 1)
        values.append(means.mean(axis=0))
        errors.append(np.sqrt(variance_of_mean))
    return WithStderr(np.array(values), np.array(errors))
