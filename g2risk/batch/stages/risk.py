"""The group `risk`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from g2risk.arrays import spans
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.set_groups import Costs, trade_costs
from g2risk.batch.stages import labels
from g2risk.batch.stages.curve_risk import CurveRisk
from g2risk.batch.stages.stage import ChunksByResult, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import FlowRows, Task
from g2risk.cube.layout import ALL, Group, even_chunk
from g2risk.measures.model_var import (
    ModelVar,
    TradeContributions,
    book_risk,
    error_warnings,
    join_risk,
    model_var,
    of_books,
    reduced_by_horizon,
    total_risk,
    trade_contributions,
)
from g2risk.measures.results import CubeResult
from g2risk.scenarios.dates import days_ahead
from g2risk.scenarios.risk import Risk
from g2risk.trades.portfolio import Portfolio

_ROWS_PER_CHUNK = 32  # each has its P&L on 100,000 points
_COSTS = Costs(netting_set=0, linear=0, cap=0.003, european=0.002, bermudan=0.01)  # at each horizon
_COST_OF_A_TRADES_DAY = 5e-6  # inside a horizon, where it may have events
_TASK_SECONDS = 2.0


@dataclass(frozen=True)
class RiskStage(Stage):
    """VaR, sensitivities and stresses."""

    portfolio: Portfolio
    risk: Risk

    @cached_property
    def books_per_chunk(self) -> int:
        return even_chunk(len(self.portfolio.books) + 1, _ROWS_PER_CHUNK)

    @cached_property
    def curve_risk(self) -> CurveRisk:
        return CurveRisk(self.job, self.portfolio, self.risk, self.books_per_chunk)

    def groups(self) -> Iterator[Group]:
        risk = self.risk
        axes = [labels.books(self.portfolio)]
        result_types: list[type[CubeResult]] = []
        if self.job.shocks:
            axes += [labels.horizons(self.job.shocks), labels.levels(risk)]
            result_types.append(ModelVar)
        axes += self.curve_risk.axes()
        result_types += self.curve_risk.result_types()
        by_book = {"book": self.books_per_chunk}
        results: ChunksByResult = dict.fromkeys(result_types, by_book)
        if risk.per_trade:
            axes.append(labels.trades(self.portfolio))
            results |= self._results_by_trade()
        if results:
            yield self.group(axes, results)

    def _results_by_trade(self) -> ChunksByResult:
        results: ChunksByResult = {}
        if self.job.shocks:
            results[TradeContributions] = {"trade": _ROWS_PER_CHUNK}
        by_trade = self.curve_risk.by_trade
        for result_type in by_trade.result_types():
            results[result_type] = {"trade": by_trade.trades_per_chunk}
        return results

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        if self.job.shocks:
            yield from self._model_var_tasks(date)
        yield from self.curve_risk.tasks(date)

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        if self.job.shocks:
            books = (*self.portfolio.books, ALL)
            figures = stored.read_result(ModelVar)
            yield from error_warnings(figures, self.job.shocks.horizons, books, self.risk.levels)

    def _runs_of_books(self, date: DateTasks) -> list[FlowRows]:
        assert self.job.shocks is not None
        days = days_ahead(self.job.shocks.horizons, date.as_of, self.job.calendar)
        costs = len(days) * trade_costs(self.portfolio, _COSTS)
        costs = costs + _COST_OF_A_TRADES_DAY * days.sum()
        return date.books_by_cost(costs, _ROWS_PER_CHUNK, _TASK_SECONDS)

    def _model_var_tasks(self, date: DateTasks) -> Iterator[Task]:
        """The steps of `measures.model_var`, which one task takes if there are few books."""
        environment = date.environment
        runs = self._runs_of_books(date)
        reduced = [
            Task(
                date.key(Kind.DISTANT_OPTIONS, **books.region),
                reduced_by_horizon,
                (books, environment, Input.HORIZONS),
            )
            for books in runs
        ]
        total = Task(date.key(Kind.TOTAL_TAILS), total_risk, (environment, Input.LEVELS, *reduced))
        chunks = list(spans(len(self.portfolio.books) + 1, self.books_per_chunk))
        if len(runs) == 1 and len(chunks) == 1:
            args = runs[0], environment, Input.HORIZONS, Input.LEVELS
            key = date.key(Kind.MODEL_VAR, book=chunks[0])
            yield Task(key, model_var, args, writes=(ModelVar,))
        else:
            by_run = [
                Task(
                    date.key(Kind.BOOK_TAILS, **books.region),
                    book_risk,
                    (of_run, environment, Input.LEVELS, total),
                )
                for books, of_run in zip(runs, reduced, strict=True)
            ]
            joined = Task(date.key(Kind.JOIN_BOOKS, what="VaR"), join_risk, (total, *by_run))
            for rows in chunks:
                key = date.key(Kind.MODEL_VAR, book=rows)
                yield Task(key, of_books, (joined, rows), writes=(ModelVar,))
        if self.risk.per_trade:
            yield from _trade_tasks(date, total)


def _trade_tasks(date: DateTasks, total: Task) -> Iterator[Task]:
    for trades in date.trades_in_runs(_ROWS_PER_CHUNK):
        yield Task(
            date.key(Kind.ES_CONTRIBUTIONS, **trades.region),
            trade_contributions,
            (trades, date.environment, Input.HORIZONS, total),
            writes=(TradeContributions,),
        )
