"""The group `valuation`."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from g2risk.batch.date_tasks import DateTasks, ResolvedBatch
from g2risk.batch.keys import Kind
from g2risk.batch.stages import labels
from g2risk.batch.stages.stage import Stage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import Task
from g2risk.batch.trade_batches import largest_batch
from g2risk.cashflows.currencies import JobFlows
from g2risk.cube.layout import Group, Labels
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.trade_details import (
    TradeDetails,
    base_notionals,
    detail_warnings,
    trade_details,
)
from g2risk.measures.valuation import Valuation, valuation
from g2risk.pricing.standing_legs import GroupLegs, standing_legs
from g2risk.pricing.trade_flows import ScheduledTrades
from g2risk.trades.portfolio import Portfolio

_MOST_TRADES_WITH_LEGS = 32768  # for more, legs are laid out on each date and not kept
_VALUES_OF_LEGS = 500  # of one trade


@dataclass(frozen=True)
class ValuationStage(Stage):
    """Today's values, with a task and a chunk for each batch of trades."""

    portfolio: Portfolio

    def groups(self) -> Iterator[Group]:
        portfolio = self.portfolio
        books = np.array(portfolio.books, object)[portfolio.book_of_trade]
        netting_sets = np.array(portfolio.netting_sets, object)[portfolio.netting_set_of_trade]
        axes = [
            labels.trades(portfolio),
            Labels("book", books, "the trade's book", along="trade"),
            Labels("netting_set", netting_sets, "the trade's netting set", along="trade"),
            *_skipped_labels(portfolio),
        ]
        chunks = {"trade": largest_batch(len(portfolio.trade_ids))}
        yield self.group(axes, {Valuation: chunks, TradeDetails: chunks})

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        for batch in date.batches:
            key = date.key(Kind.VALUATION, trade=batch.rows)
            args = batch.resolved, date.environment, batch.scheduled, self._legs(batch)
            yield Task(key, _value_batch, args, writes=(Valuation, TradeDetails))

    @property
    def passed_values(self) -> int:
        return _VALUES_OF_LEGS * len(self.portfolio.trade_ids) if self._keeps_legs else 0

    @property
    def _keeps_legs(self) -> bool:
        return len(self.job.dates) > 1 and len(self.portfolio.trade_ids) <= _MOST_TRADES_WITH_LEGS

    def _legs(self, batch: ResolvedBatch) -> Task | None:
        """Gives the legs that serve every date of the portfolio."""
        if not self._keeps_legs:
            return None
        key = batch.scheduled.key._replace(kind=Kind.LEGS)
        return Task(key, standing_legs, (batch.scheduled, int(self.job.dates[0])))

    def warnings(self, stored: StoredDate) -> Iterator[str]:
        trades = self.portfolio.trades
        market = self.job.market
        rates = market.exchange_rates_on(stored.as_of)
        prices = {currency: rates.rate(currency, market.currency) for currency in market.curves}
        notionals = base_notionals(trades, prices)
        yield from detail_warnings(stored.read_result(TradeDetails), trades.id, notionals)


def _skipped_labels(portfolio: Portfolio) -> Iterator[Labels]:
    if portfolio.skipped:
        ids = np.array([trade.id for trade in portfolio.skipped], object)
        reasons = np.array([trade.reason for trade in portfolio.skipped], object)
        yield Labels("skipped_trade", ids, "a trade that the job cannot value, and has left out")
        yield Labels("skipped_reason", reasons, "why it was left out", along="skipped_trade")


def _value_batch(
    trades: JobFlows,
    environment: PricingEnvironment,
    scheduled: ScheduledTrades,
    standing: list[GroupLegs] | None,
) -> tuple[Valuation, TradeDetails]:
    values = valuation(trades, environment, scheduled.trades.id)
    return values, trade_details(trades, scheduled, values.npv, environment, standing or ())
