"""The groups `shocks` and `sensitivities`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind
from g2risk.batch.set_groups import Costs, trade_costs
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import WHOLE, ChunksByResult, ChunkSizes, Stage
from g2risk.batch.tasks import Task
from g2risk.batch.tiling import power_of_two_within
from g2risk.cube.layout import Group, Labels, even_chunk
from g2risk.measures.shocked_curves import NegativeRates, ShockedCurves, shocked_curves
from g2risk.measures.shocks import (
    BookPnl,
    BookSensitivities,
    TradePnl,
    TradeSensitivities,
    book_shocks,
    join_option_shocks,
    option_shocks,
    taylor_terms,
    trade_shocks,
)
from g2risk.scenarios.shocks import Shocks

_VALUES_PER_CHUNK = 2**20
_MOST_BOOKS_PER_CHUNK = 256
_MOST_TRADES_PER_CHUNK = 1024
_MOST_JOINED_VALUES = 2**24  # books, times horizons, times shocks
_COSTS = Costs(netting_set=0, linear=0, cap=3e-4, european=1e-3, bermudan=6e-3)  # at each horizon
_TASK_SECONDS = 1.5
_MOST_BOOKS_PER_RUN = 4096


@dataclass(frozen=True)
class ShocksStage(Stage):
    """The curves under each shock and, if there is a portfolio, its P&L. A task takes every horizon
    of one chunk of books or trades. If the books have many options, other tasks value those."""

    shocks: Shocks

    @property
    def _values_per_row(self) -> int:
        shocks = self.shocks
        grid_count = len(self.job.market.curves) * len(shocks.horizons)
        return grid_count * len(shocks.eps1) * len(shocks.eps2)

    @cached_property
    def row_chunks(self) -> ChunkSizes:
        assert self.job.portfolio is not None
        shocks = self.shocks
        values_per_trade = self._values_per_row
        values_per_book = values_per_trade * len(shocks.orders)
        most_books = min(_VALUES_PER_CHUNK // values_per_book, _MOST_BOOKS_PER_CHUNK)
        most_trades = min(_VALUES_PER_CHUNK // values_per_trade, _MOST_TRADES_PER_CHUNK)
        return {
            "book": even_chunk(len(self.job.portfolio.books) + 1, most_books),
            "trade": power_of_two_within(most_trades),  # so that it divides a batch
        }

    def groups(self) -> Iterator[Group]:
        shocks = self.shocks
        portfolio = self.job.portfolio
        axes = [
            labels.horizons(shocks),
            Labels("eps1", shocks.eps1, "first standard normal shock"),
            Labels("eps2", shocks.eps2, "second standard normal shock"),
            labels.texts("tenor", self.job.tenors, "time from the horizon"),
        ]
        results: ChunksByResult = {ShockedCurves: {"horizon": 1}, NegativeRates: WHOLE}
        if portfolio is None:
            yield self.group(axes, results)
            return

        row_axes = [labels.books(portfolio)]
        results[BookPnl] = self.row_chunks
        sensitivities: ChunksByResult = {BookSensitivities: self.row_chunks}
        if shocks.per_trade:
            row_axes.append(labels.trades(portfolio))
            results[TradePnl] = self.row_chunks
            sensitivities[TradeSensitivities] = self.row_chunks
        orders = Labels("order", shocks.orders, "highest order of the Taylor sum")
        yield self.group([*axes, *row_axes, orders], results)
        yield self.group([labels.horizons(shocks), *row_axes, *self._term_axes()], sensitivities)

    def _term_axes(self) -> list[Labels]:
        order, eps2_power = taylor_terms(self.shocks)
        return [
            Labels("term", np.arange(len(order)), "term of the Taylor sum"),
            Labels("order", order, "order of the term", along="term"),
            Labels("eps2_power", eps2_power, "power of eps2 in the term", along="term"),
        ]

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        yield Task(
            date.key(Kind.SHOCKED_CURVES),
            shocked_curves,
            (date.environment, Input.SHOCKS, Input.TENORS),
            writes=(ShockedCurves, NegativeRates),
        )
        if self.job.portfolio is None:
            return
        options = self._option_shocks(date)
        for books in date.books_in_runs(self.row_chunks["book"]):
            yield Task(
                date.key(Kind.SHOCKS, **books.region),
                book_shocks,
                (books, date.environment, Input.SHOCKS, options, books.rows),
                writes=(BookPnl, BookSensitivities),
            )
        if not self.shocks.per_trade:
            return
        for trades in date.trades_in_runs(self.row_chunks["trade"]):
            yield Task(
                date.key(Kind.SHOCKS, **trades.region),
                trade_shocks,
                (trades, date.environment, Input.SHOCKS),
                writes=(TradePnl, TradeSensitivities),
            )

    def _option_shocks(self, date: DateTasks) -> Task | None:
        """Gives what `join_option_shocks` does. There is none if the options are few, or if the
        values of all the books are too many to hold."""
        shocks = self.shocks
        assert self.job.portfolio is not None
        costs = len(shocks.horizons) * trade_costs(self.job.portfolio, _COSTS)
        runs = date.books_by_cost(costs, _MOST_BOOKS_PER_RUN, _TASK_SECONDS)
        if len(runs) == 1 or runs[-1].rows.stop * self._values_per_row > _MOST_JOINED_VALUES:
            return None
        by_run = tuple(
            Task(
                date.key(Kind.OPTION_SHOCKS, **books.region),
                option_shocks,
                (books, date.environment, Input.SHOCKS),
            )
            for books in runs
        )
        return Task(date.key(Kind.JOIN_BOOKS, what="shocks"), join_option_shocks, by_run)
