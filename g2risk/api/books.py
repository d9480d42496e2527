"""A job's trades, read, checked and scheduled, and kept for the next call with another model."""

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from threading import Lock

from g2risk.batch.trade_batches import batch_rows
from g2risk.cashflows.currencies import JobFlows
from g2risk.cashflows.flows import ScheduledFlows
from g2risk.cashflows.scheduling import PlacedLeg, flows_of_legs, no_flows
from g2risk.job.job import Job
from g2risk.job.load import read_job
from g2risk.job.other_model import with_model
from g2risk.market.snapshot import Market
from g2risk.pricing.bond_spreads import legs_at_price
from g2risk.pricing.standing_legs import GroupLegs, legs_on
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_flows
from g2risk.readers.job_source import JobSource
from g2risk.readers.tables.files import Files
from g2risk.readers.toml_files import parse_toml
from g2risk.trades.features import PRICE


@dataclass(frozen=True)
class Batch:
    """Some trades on one market. No model is in it, unless through a curve of the model's own."""

    market: Market
    scheduled: ScheduledTrades  # with no flows, since none need serve another date
    as_traded: list[ScheduledFlows]
    legs: list[GroupLegs]
    resolved: JobFlows

    @staticmethod
    def of(scheduled: ScheduledTrades, market: Market) -> "Batch":
        """Its legs are laid out once, for the flows and for accrued interest and par rates."""
        legs = list(legs_on(scheduled, market))
        count, indices = len(scheduled.trades), scheduled.indices
        by_currency = flows_of_legs(_legs_to_value(legs, market), count, indices)
        as_traded = list(by_currency.values()) or [no_flows(market.currency, count, indices)]
        return Batch(market, scheduled, as_traded, legs, resolve_flows(as_traded, market))

    def on(self, market: Market) -> "Batch":
        """On other curves of the same date. A rate at par or a fitted spread is solved again."""
        if market is self.market:
            return self
        trades = self.scheduled.trades
        if (trades.is_at_par | trades.have(PRICE)).any():
            return Batch.of(self.scheduled, market)
        return replace(self, market=market, resolved=resolve_flows(self.as_traded, market))


def _legs_to_value(groups: list[GroupLegs], market: Market) -> Iterator[PlacedLeg]:
    for group in groups:
        is_priced = PRICE in group.trades.terms
        for leg in legs_at_price(group.trades, market) if is_priced else group.legs:
            yield group.rows, leg


@dataclass(frozen=True)
class Book:
    """A job of one date, with its quoted market and all its trades on that market."""

    job: Job
    market: Market
    batches: tuple[Batch, ...]

    @staticmethod
    def of(job: Job) -> "Book":
        assert job.portfolio is not None
        trades, indices = job.portfolio.trades, job.portfolio.indices
        market = job.market.on(job.last_sound_date)
        batches = [
            Batch.of(ScheduledTrades(trades.batch(rows), indices, flows=()), market)
            for rows in batch_rows(len(trades))
        ]
        return Book(job, market, tuple(batches))


@dataclass(frozen=True)
class RecentBooks:
    """The last few books, by the content of all their inputs but the model."""

    most: int
    _books: OrderedDict[Hashable, Book] = field(default_factory=OrderedDict)
    _lock: Lock = field(default_factory=Lock)

    def book(self, source: JobSource, model_text: str) -> Book:
        """Of the job that is `source` and a [model] table. It raises what `read_job` would."""
        key = source.text, source.folder, tuple(source.contents.items())
        with self._lock:
            kept = self._books.get(key)
        book = kept and _under_model(kept, model_text)
        if book is None:
            book = Book.of(read_job(replace(source, text=source.text + model_text)))
        with self._lock:
            self._books[key] = book
            self._books.move_to_end(key)
            if len(self._books) > self.most:
                self._books.popitem(last=False)
        return book


def _under_model(book: Book, model_text: str) -> Book | None:
    """None if a file on disk has changed, or if there is a fault for `read_job` to report."""
    source = book.job.source
    on_disk = {
        name: digest
        for name, digest in book.job.input_hashes.items()
        if name not in source.contents
    }
    files = Files(source.folder, warn=lambda _: None)
    try:
        for name in on_disk:
            files.content(name)
        if files.hashes != on_disk:
            return None
        model = parse_toml(model_text, source.name)["model"]
        return replace(book, job=with_model(book.job, model))
    except ValueError:
        return None
