"""A job whose inputs have all been read and checked. It holds no file path that a run needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.calibration.fx_choice import FxChoice
from g2risk.calibration.hazards import CdsQuotes
from g2risk.calibration.settings import Calibration
from g2risk.conventions.calendars import Calendar
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.dates import Tenor, iso
from g2risk.cube.layout import UNNAMED_MONEY
from g2risk.errors import abridge
from g2risk.market.snapshot import MarketHistory
from g2risk.measures.collateral import Agreement
from g2risk.models.parameters import ModelChoice
from g2risk.pricing.settings import PricingSettings
from g2risk.readers.job_source import JobSource
from g2risk.readers.tables.files import Files
from g2risk.scenarios.monte_carlo import MonteCarlo
from g2risk.scenarios.risk import Risk
from g2risk.scenarios.shocks import Shocks
from g2risk.scenarios.simulation import Simulation
from g2risk.trades.dated import dated_groups
from g2risk.trades.portfolio import Portfolio


@dataclass(frozen=True)
class Hedge:
    """A job's [hedge] section, with its file of candidates. Each array is (candidates,)."""

    candidates: Portfolio
    rows: tuple[Mapping[str, str], ...]  # the candidates' cells by column, to write them out again
    limits: Floats  # the largest notional; may be infinite
    lots: Floats  # 0 for any amount
    costs: Floats  # per unit of notional
    book: str  # or (all). If the job's `book_changes`, the portfolio may lack it
    horizon: Tenor
    order: int  # of the highest sensitivities to cancel
    tolerance: float  # the share of the risk that may be left
    penalty: float  # on each hedge's own size


@dataclass(frozen=True, repr=False)
class Job:
    """Make one with `load_job` and pass it to `run`. Its fields are not public API.

    A field named after one of the job's sections is None if the job has no such section.
    """

    source: JobSource  # with the content of each file that was read, if the job `looks_back`
    settings: Mapping[str, object]  # all that can move a number, by dotted key
    input_hashes: Mapping[str, str]  # SHA-256 by file
    dates: Ints  # the as-of dates, increasing
    calendar: Calendar  # for tenors in business days
    market: MarketHistory
    credit: Mapping[str, CdsQuotes]  # the market's credit sources
    tenors: tuple[Tenor, ...]  # at which curves are shown and bumped
    model: ModelChoice
    calibration: Calibration | None
    windows: Mapping[str, Tenor]  # how far back each section looks, by its key
    history_dates: Ints  # the curve history's dates that those windows reach
    portfolio: Portfolio | None
    shocks: Shocks | None
    simulation: Simulation | None
    pricing: PricingSettings
    monte_carlo: MonteCarlo | None
    risk: Risk | None
    agreements: Mapping[str, Agreement]  # by netting set
    own_name: str | None  # our own credit name, for DVA
    allocates_cva: bool  # to trades
    hedge: Hedge | None
    fx: FxChoice | None = None  # with [currencies]; `model` and `calibration` are the base's
    # With several currencies, the dates in reach of `risk.window` that all their histories share.
    # That window is then not among `windows`, and `history_dates` are the base's own.
    shared_dates: Ints | None = None
    explains: bool = False  # the change since the date before
    as_of_is_given: bool = False  # in place of the job's own, as by --as-of
    book_changes: bool = False  # from date to date: `as_of_is_given`, or its files are dated
    by_portfolio: tuple["Job", ...] = ()  # see `editions`
    dated_files: Mapping[int, tuple[str, ...]] = field(default_factory=dict)  # of an edition
    warnings: tuple[str, ...] = ()
    skip_bad_dates: bool = False
    bad_dates: Mapping[int, str] = field(default_factory=dict)  # with the reason for each

    def __repr__(self) -> str:
        first, last = iso(self.dates[0]), iso(self.dates[-1])
        dates = (
            f"as of {last}" if first == last else f"{len(self.dates):,} dates, {first} to {last}"
        )
        facts = [dates, f"curves {abridge(self.market.base)}", self.model.kind]
        if self.has_several_currencies:
            models = (f"{currency} {kind}" for currency, kind in self.model_kinds.items())
            facts = [dates, ", ".join(models), f"pairs {', '.join(self.pair_names)}"]
        if portfolio := self.portfolio:
            counts = len(portfolio.trades), len(portfolio.books), len(portfolio.netting_sets)
            facts.append("{:,} trade(s) in {:,} book(s) and {:,} netting set(s)".format(*counts))
        sections = ("calibration", "shocks", "simulation", "monte_carlo", "risk", "hedge")
        asked = [name for name in sections if getattr(self, name)] + ["explain"] * self.explains
        facts += [" ".join(f"[{name}]" for name in asked)] if asked else []
        facts += [f"{len(self.warnings):,} warning(s)"] if self.warnings else []
        return f"<Job {self.name}: {'; '.join(facts)}>"

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def has_several_currencies(self) -> bool:
        return self.fx is not None

    @property
    def model_kinds(self) -> dict[str, str]:
        """By currency, the base first."""
        return {currency: own.model.kind for currency, own in self.by_currency().items()}

    @property
    def pair_names(self) -> list[str]:
        """Each the way round that the job quotes it."""
        return [str(quotes.pair) for quotes in self.market.fx]

    def by_currency(self) -> dict[str, "Job"]:
        """The job as each currency sees it, the base first: with that currency's curves as the
        market's base, and with its model and calibration. The rest stays, trades too."""
        others = {
            name: replace(
                self,
                market=self.market.seen_from(name),
                credit={},
                model=own.model,
                calibration=own.calibration,
                fx=None,
            )
            for name, own in (self.fx.currencies.items() if self.fx else ())
        }
        return {self.market.currency: replace(self, fx=None) if others else self, **others}

    @property
    def scenario_dates(self) -> Ints:
        """Those between which historical VaR takes its moves."""
        return self.history_dates if self.shared_dates is None else self.shared_dates

    @property
    def editions(self) -> tuple["Job", ...]:
        """A job for each run of dates that have the same portfolio, in order. They share a market.

        With dated portfolio files, the job itself has every date, and the last one's portfolio.
        """
        return self.by_portfolio or (self,)

    def editions_by_date(self) -> dict[int, "Job"]:
        """For each as-of date that is not to be skipped, in order."""
        return {date: each for each in self.editions for date in each.sound_dates.tolist()}

    def input_hashes_on(self, as_of: int) -> dict[str, str]:
        """Of an edition, less the dated files of its other dates."""
        others = {file for files in self.dated_files.values() for file in files}
        others -= set(self.dated_files.get(as_of, ()))
        return {file: sha for file, sha in self.input_hashes.items() if file not in others}

    @property
    def looks_back(self) -> bool:
        """Whether some results of a date need the book of an earlier one."""
        return self.explains or bool(self.risk and self.risk.backtest)

    @property
    def sound_dates(self) -> Ints:
        """The as-of dates that are not to be skipped, increasing."""
        return np.setdiff1d(self.dates, list(self.bad_dates))

    @property
    def last_sound_date(self) -> int:
        return int(self.sound_dates[-1])

    @property
    def has_collateral(self) -> bool:
        return any(agreement.has_collateral for agreement in self.agreements.values())

    def agreement(self, netting_set: str) -> Agreement:
        """One that the job does not describe has no counterparty and no collateral."""
        return self.agreements.get(netting_set, Agreement())

    def last_flow_day(self, as_of: int) -> int:
        """The days from `as_of` to the end of the portfolio's last trade; 0 with no portfolio."""
        if self.portfolio is None:
            return 0
        groups = dated_groups(self.portfolio.trades, as_of)
        ends = [group.last_date.max() for _, group in groups]
        return int(max([as_of, *ends])) - as_of

    def last_discounted_day(self, simulation: Simulation, as_of: int) -> int:
        """The days from `as_of` to the last step or, with CVA, to the last flow if later."""
        last_step = int(simulation.steps(as_of, self.calendar)[-1])
        has_cva = any(agreement.counterparty for agreement in self.agreements.values())
        return max(last_step, self.last_flow_day(as_of)) if has_cva else last_step

    def market_only(self) -> "Job":
        """With its curves and its model, and nothing to value."""
        return replace(
            self,
            portfolio=None,
            shocks=None,
            simulation=None,
            monte_carlo=None,
            risk=None,
            explains=False,
            by_portfolio=(),
        )

    def having_read(self, files: Files) -> "Job":
        """With a record of these files too."""
        hashes = {**self.input_hashes, **files.hashes}
        if not self.looks_back:
            return replace(self, input_hashes=hashes)
        known = {**self.source.contents, **files.read}
        source = replace(self.source, contents={file: known[file] for file in hashes})
        return replace(self, source=source, input_hashes=hashes)

    @property
    def money(self) -> str:
        """The units of amounts."""
        currency = self.market.currency
        return UNNAMED_MONEY if currency == UNSTATED_CURRENCY else currency
