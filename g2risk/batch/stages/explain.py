"""The group `explain`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from g2risk.arrays import Floats, Ints, concatenate, take
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.keys import Kind
from g2risk.batch.periods import Period, Start
from g2risk.batch.stages import labels
from g2risk.batch.stages.backtest import var_methods
from g2risk.batch.stages.stage import WHOLE, ChunksByResult, Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import Task
from g2risk.batch.trade_batches import largest_batch
from g2risk.cashflows.matrices import grouping
from g2risk.conventions.dates import Tenor, iso
from g2risk.cube.layout import ALL, Group, Labels
from g2risk.errors import abridge
from g2risk.market.fx import ExchangeRates
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.explain.carry import Carried, carry, values_afresh
from g2risk.measures.explain.holdings import Holdings, holdings_of
from g2risk.measures.explain.matching import Matching, books_of_both, match, trades_of_both
from g2risk.measures.explain.pnl import (
    CAUSES,
    UNEXPLAINED,
    FxChange,
    Stored,
    ValueChange,
    fx_change,
    value_change,
)
from g2risk.measures.explain.states import States, states_between
from g2risk.measures.explain.tenors import tenor_pnl
from g2risk.measures.explain.var import VAR_CAUSES, VarChange
from g2risk.measures.results import CubeResult
from g2risk.measures.trade_details import base_notionals
from g2risk.trades.portfolio import Portfolio

_MOST_UNEXPLAINED = 1e-9  # of a trade's notional, in the base currency


@dataclass(frozen=True)
class ExplainStage(Stage):
    """For end dates that all have `portfolio`, and whose periods all start with `earlier`.

    Each batch of the start's trades has a task that carries it to the end date, and one for the
    tenors. A batch of the end's has a task if it has new or amended trades. One task writes.
    """

    portfolio: Portfolio
    earlier: Portfolio
    period_of: Callable[[int], Period]  # by its end date

    @cached_property
    def matching(self) -> Matching:
        return match(self.earlier, self.portfolio)

    @cached_property
    def trades(self) -> Labels:
        return Labels("trade", trades_of_both(self.earlier, self.portfolio), "trade id")

    def groups(self) -> Iterator[Group]:
        yield self.group(self._axes, self._results)

    def whole_group(self) -> Group:
        """With the change in VaR if the job has one, which `batch/var_changes.py` adds."""
        risk, shocks = self.job.risk, self.job.shocks
        if not (risk and shocks):
            return self.group(self._axes, self._results)
        axes = [
            *self._axes,
            labels.texts("var_cause", VAR_CAUSES, "cause of a change in VaR"),
            var_methods(risk),
            labels.horizons(shocks),
            labels.levels(risk),
        ]
        return self.group(axes, self._results | {VarChange: WHOLE})

    @property
    def _results(self) -> ChunksByResult:
        results: ChunksByResult = {ValueChange: {"trade": largest_batch(len(self.trades.values))}}
        return results | {FxChange: WHOLE} if self.job.has_several_currencies else results

    @property
    def _axes(self) -> list[Labels]:
        return [
            labels.texts("cause", CAUSES, "cause of a change in value"),
            labels.texts("book", [*books_of_both(self.earlier, self.portfolio), ALL], "book"),
            self.trades,
            labels.curves(self.job),
            labels.tenors(self.job),
        ]

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        period = self.period_of(date.as_of)
        start, end = period.start, period.end
        carried, by_tenor = self._tasks_of_start(date, period)

        wanted = self.matching.needs_value(start.as_of, end.as_of)
        afresh = [
            Task(
                date.key(Kind.CHANGED_TRADES, trade=batch.rows),
                values_afresh,
                (batch.scheduled, wanted[batch.rows], end.environment),
            )
            if wanted[batch.rows].any()
            else np.zeros(len(wanted[batch.rows]))
            for batch in date.schedules.of(self.portfolio)
        ]
        stored = Stored(start.as_of, start.npv()), Stored(end.as_of, end.npv())
        args = self.matching, *stored, end.environment, len(carried), *carried, *by_tenor, *afresh
        yield Task(date.key(Kind.VALUE_CHANGE), _changes, args, writes=tuple(self._results))

    def _tasks_of_start(self, date: DateTasks, period: Period) -> tuple[list[Task], list[Task]]:
        """For each batch of the start's trades: its Carried, and its P&L by curve and tenor."""
        matching = self.matching
        since = iso(period.start.as_of)
        end = period.end.environment
        states = Task(
            date.key(Kind.STATES_BETWEEN, start=since),
            states_between,
            (period.start.environment, end, self.earlier.indices),
        )
        curves = {currency: tuple(own) for currency, own in self.job.market.curves.items()}
        axes = curves, self.job.tenors, matching.book_count
        carried, by_tenor = [], []
        for batch in date.schedules.of(self.earlier):
            fates = take(matching.fates, batch.rows)
            key = date.key(Kind.HOLDINGS, trade=batch.rows, start=since)
            held = Task(key, holdings_of, (batch.scheduled, fates.is_replaced, states))
            to_carry = batch.scheduled, held, fates.price, states
            to_split = held, matching.start.book[batch.rows], states, end, *axes
            carried.append(Task(key._replace(kind=Kind.CARRY), carry, to_carry))
            by_tenor.append(Task(key._replace(kind=Kind.TENOR_PNL), _tenor_pnl, to_split))
        return carried, by_tenor

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        change = stored.read_result(ValueChange)
        ids = np.asarray(self.trades.values)
        if change.lacks_fixing.any():
            yield (
                f"[explain] needs a fixing for {abridge(ids[change.lacks_fixing])} that neither "
                "date's files have, and takes its forecast"
            )
        notional = np.zeros(len(ids))
        at_start, at_end = self._notionals(stored)
        np.maximum.at(notional, self.matching.start.trade, at_start)
        np.maximum.at(notional, self.matching.end.trade, at_end)
        is_off = abs(change.trade_pnl[CAUSES.index(UNEXPLAINED)]) > _MOST_UNEXPLAINED * notional
        if is_off.any():
            yield (
                f"[explain] cannot reproduce the stored values of {abridge(ids[is_off])}; the "
                f"difference is under '{UNEXPLAINED}'"
            )

    def _notionals(self, stored: StoredDate) -> tuple[Floats, Floats]:
        """Of the start's trades and of the end's, in the base currency."""
        before, now = self.earlier.trades, self.portfolio.trades
        if not self.job.has_several_currencies:
            return before.notional, now.notional
        period = self.period_of(stored.as_of)
        prices = _quoted_prices(period.start) | _quoted_prices(period.end)
        return base_notionals(before, prices), base_notionals(now, prices)


def _quoted_prices(date: Start) -> dict[str, float]:
    """Of each of its currencies, in the base currency. It builds no curve."""
    market = date.job.market
    pairs = tuple(quotes.pair for quotes in market.fx)
    rates = ExchangeRates(pairs, tuple(quotes.on(date.as_of) for quotes in market.fx))
    return {currency: rates.rate(currency, market.currency) for currency in market.curves}


def _tenor_pnl(
    trades: Sequence[Holdings],
    book_of_trade: Ints,
    states: States,
    end: PricingEnvironment,
    curves: Mapping[str, Sequence[str]],
    tenors: tuple[Tenor, ...],
    book_count: int,
) -> Floats:
    weights = grouping(book_of_trade, book_count)
    books = [holdings.combined(weights) for holdings in trades]
    return tenor_pnl(books, states, curves, end.times_to(tenors))


def _changes(
    matching: Matching,
    start: Stored,
    end: Stored,
    environment: PricingEnvironment,
    batch_count: int,
    *by_batch: Carried | Floats,
) -> Iterator[CubeResult]:
    """`environment` is the end's. `by_batch` has so many Carried, as many P&Ls by tenor, and then
    the values taken afresh."""
    carried = concatenate([each for each in by_batch if isinstance(each, Carried)])
    arrays = [each for each in by_batch if not isinstance(each, Carried)]
    by_tenor = np.sum(arrays[:batch_count], axis=0)
    afresh = np.concatenate(arrays[batch_count:])
    prices = environment.market.prices_in_base()
    yield value_change(matching, start, end, carried, afresh, by_tenor, prices)
    if environment.market.has_several_currencies:
        yield fx_change(matching, carried)
