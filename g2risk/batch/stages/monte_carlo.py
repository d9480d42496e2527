"""The group `monte_carlo`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import ChunkSizes, Stage
from g2risk.batch.tasks import Task
from g2risk.cashflows.currencies import JobFlows
from g2risk.cube.layout import Group, even_chunk
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.monte_carlo import (
    SimulatedBooks,
    SimulatedTrades,
    simulate_books,
    simulate_trades,
    terminal_day,
)
from g2risk.measures.results import CubeResult
from g2risk.scenarios.monte_carlo import MonteCarlo
from g2risk.trades.portfolio import Portfolio

_TRADES_PER_CHUNK = 512
_MOST_BOOKS_PER_CHUNK = 64
_PAYOFFS_PER_CHUNK = 2**22


@dataclass(frozen=True)
class MonteCarloStage(Stage):
    """Monte Carlo prices. A task takes one chunk of books or trades, under one pricing measure."""

    portfolio: Portfolio
    settings: MonteCarlo

    @cached_property
    def chunks(self) -> ChunkSizes:
        most_books = min(_PAYOFFS_PER_CHUNK // self.settings.paths, _MOST_BOOKS_PER_CHUNK)
        books = even_chunk(len(self.portfolio.books) + 1, most_books)
        return {"measure": 1, "book": books, "trade": _TRADES_PER_CHUNK}

    def groups(self) -> Iterator[Group]:
        periods = [*self.settings.periods, "later"]
        axes = [
            labels.texts("measure", self.settings.measures, "pricing measure"),
            labels.trades(self.portfolio),
            labels.books(self.portfolio),
            labels.texts("period", periods, "end of the period, from the as-of date"),
            labels.paths(self.settings.paths),
        ]
        yield self.group(axes, {SimulatedBooks: self.chunks, SimulatedTrades: self.chunks})

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        terminal = Task(date.key(Kind.TERMINAL_DAY), terminal_day, (date.books,))
        for position, measure in enumerate(self.settings.measures):
            one_measure = slice(position, position + 1)
            common = date.environment, Input.MONTE_CARLO, terminal, measure
            for books in date.books_in_runs(self.chunks["book"]):
                yield Task(
                    date.key(Kind.MONTE_CARLO, measure=one_measure, under=measure, **books.region),
                    _under_one_measure,
                    (simulate_books, books, *common),
                    writes=(SimulatedBooks,),
                )
            for trades in date.trades_in_runs(self.chunks["trade"]):
                yield Task(
                    date.key(Kind.MONTE_CARLO, measure=one_measure, under=measure, **trades.region),
                    _under_one_measure,
                    (simulate_trades, trades, *common),
                    writes=(SimulatedTrades,),
                )


def _under_one_measure(
    simulate: Callable[[JobFlows, PricingEnvironment, MonteCarlo, int], CubeResult],
    flows: JobFlows,
    environment: PricingEnvironment,
    settings: MonteCarlo,
    terminal: int,
    measure: str,
) -> CubeResult:
    return simulate(flows, environment, replace(settings, measures=(measure,)), terminal)
