"""The part of the group `risk` that values today's books again: DV01, historical VaR, stresses."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from g2risk.arrays import Ints
from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.inputs import Input
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.stages import labels
from g2risk.batch.stages.option_shares import (
    SCENARIOS_PER_VALUATION,
    Figures,
    Measure,
    OptionShares,
    Term,
)
from g2risk.batch.stages.trade_risk import TradeRisk
from g2risk.batch.tasks import ResultTypes, Task
from g2risk.calibration.hazards import CdsQuotes
from g2risk.cashflows.currencies import JobFlows
from g2risk.conventions.dates import Tenor
from g2risk.cube.layout import Labels
from g2risk.job.job import Job
from g2risk.market.history import PastMarkets, past_markets, window_of
from g2risk.measures.dv01 import (
    CreditDv01,
    Dv01,
    ParDv01,
    credit_dv01,
    curve_sensitivities,
    par_quote_labels,
)
from g2risk.measures.environment import EnvironmentSource, PricingEnvironment
from g2risk.measures.fx_risk import FxSensitivities, fx_sensitivities
from g2risk.measures.historical_var import (
    HistoricalPnl,
    HistoricalVar,
    PastMoves,
    TailMoves,
    historical_pnl,
    historical_tails,
    past_moves,
    tail_moves,
)
from g2risk.measures.job_revaluation import Revaluation
from g2risk.measures.parameter_risk import ParameterSensitivities, parameter_sensitivities
from g2risk.measures.results import CubeResult
from g2risk.measures.stresses import StressPnl, stress_pnl
from g2risk.scenarios.risk import Risk
from g2risk.scenarios.stresses import Stress
from g2risk.trades.portfolio import Portfolio


@dataclass(frozen=True)
class CurveRisk:
    """The labels, results and tasks that `RiskStage` takes for those figures."""

    job: Job
    portfolio: Portfolio
    risk: Risk
    books_per_chunk: int

    @cached_property
    def shares(self) -> OptionShares:
        return OptionShares(self.job, self.portfolio)

    @cached_property
    def by_trade(self) -> TradeRisk:
        return TradeRisk(self.job, self.risk, self.shares)

    @cached_property
    def sensitivity_types(self) -> ResultTypes:
        """What `_Sensitivities` gives."""
        result_types: list[type[CubeResult]] = [Dv01, ParameterSensitivities]
        if self.job.credit:
            result_types.append(CreditDv01)
        if par_quote_labels(self.job.market.curves):
            result_types.append(ParDv01)
        if self.job.has_several_currencies:
            result_types.append(FxSensitivities)
        return tuple(result_types)

    def result_types(self) -> Iterator[type[CubeResult]]:
        if self.risk.window:
            yield HistoricalVar
        if self.risk.dv01:
            yield from self.sensitivity_types
        if self.risk.stresses:
            yield StressPnl

    def axes(self) -> Iterator[Labels]:
        if self.risk.dv01:
            yield from self._sensitivity_axes()
        if self.risk.stresses:
            yield labels.texts("scenario", self.risk.stresses, "stress scenario")

    def tasks(self, date: DateTasks) -> Iterator[Task]:
        risk = self.risk
        if risk.window and risk.per_trade:
            yield from self._history_tasks_with_contributions(date)
        elif risk.window:
            yield from self._book_tasks(date, self._history(date))
        if risk.dv01:
            yield from self._book_tasks(date, self._sensitivities(date))
        if risk.dv01 and risk.per_trade:
            yield from self.by_trade.dv01_tasks(date)
        if risk.stresses:
            yield from self._book_tasks(date, self._stresses(date))

    def _sensitivity_axes(self) -> Iterator[Labels]:
        job = self.job
        yield labels.curves(job)
        yield labels.texts("tenor", job.tenors, "key rate")
        parameters = [label for own in job.by_currency().values() for label in own.model.labels()]
        yield labels.texts("parameter", dict.fromkeys(parameters), "parameter of the model")
        if ParDv01 in self.sensitivity_types:
            yield labels.texts("quote", par_quote_labels(job.market.curves), "curve and quote")
        if CreditDv01 in self.sensitivity_types:
            yield labels.credit_names(job)
        if FxSensitivities in self.sensitivity_types:
            yield labels.texts("pair", (quotes.pair for quotes in job.market.fx), "currency pair")

    def _book_tasks(self, date: DateTasks, figures: Figures) -> Iterator[Task]:
        shares = self.shares.of_books(date, figures)
        for books in date.books_in_runs(self.books_per_chunk):
            yield figures.task(date, books, shares)

    def _history_tasks_with_contributions(self, date: DateTasks) -> Iterator[Task]:
        """One P&L of `(all)` gives both its figures and the moves in which trades are valued."""
        figures = self._history(date)
        shares = self.shares.of_books(date, figures)
        *others, with_total = date.books_in_runs(self.books_per_chunk)
        for books in others:
            yield figures.task(date, books, shares)
        key = date.key(Kind.HISTORICAL_PNL, **with_total.region)
        pnl = figures.totals_task(key, with_total, shares)
        yield figures.results_task(date, pnl)
        tails = Task(date.key(Kind.HISTORICAL_TAILS), _tails_of_total, (pnl, *figures.args))
        plain_and_scaled = 2 * self._move_count(date)
        yield from self.by_trade.contribution_tasks(date, tails, plain_and_scaled)

    def _move_count(self, date: DateTasks) -> int:
        """At most so many past moves are in the window, over all the horizons."""
        assert self.job.shocks is not None and self.risk.window is not None
        window = window_of(self.job.scenario_dates, date.as_of, self.risk.window)
        return (window.stop - window.start) * len(self.job.shocks.horizons)

    def _history(self, date: DateTasks) -> Figures:
        history = Task(
            TaskKey.of(Kind.SIMULATION_YIELDS, None),
            _past_markets,
            (Input.ENVIRONMENT_SOURCE, Input.SCENARIO_DATES, Input.TENORS),
        )
        return Figures(
            Kind.HISTORICAL_VAR,
            _History,
            args=(date.environment, history, Input.TENORS, Input.HORIZONS, Input.RISK),
            writes=(HistoricalVar,),
            scenario_count=3 * self._move_count(date),
        )

    def _sensitivities(self, date: DateTasks) -> Figures:
        return Figures(
            Kind.DV01,
            _Sensitivities,
            args=(date.environment, Input.TENORS, Input.ENVIRONMENT_SOURCE, Input.CDS_QUOTES),
            writes=self.sensitivity_types,
            scenario_count=SCENARIOS_PER_VALUATION * (len(self.job.model.labels()) + 2),
        )

    def _stresses(self, date: DateTasks) -> Figures:
        return Figures(
            Kind.STRESSES,
            _Stresses,
            args=(date.environment, Input.STRESSES),
            writes=(StressPnl,),
            scenario_count=SCENARIOS_PER_VALUATION * (len(self.risk.stresses) + 1),
        )


@dataclass(frozen=True)
class _Sensitivities(Measure):
    environment: PricingEnvironment
    tenors: tuple[Tenor, ...]
    source: EnvironmentSource
    cds_quotes: Mapping[str, CdsQuotes]

    def terms(self, flows: JobFlows) -> Sequence[Term]:
        environment = self.environment
        books = Revaluation(flows, environment)
        by_curves = curve_sensitivities(books, self.tenors, self.source.market.curves)
        terms: list[Term] = [*by_curves, parameter_sensitivities(flows, environment)]
        if self.cds_quotes:
            terms.append(credit_dv01(flows, environment, self.cds_quotes))
        if environment.market.has_several_currencies:
            terms.append(fx_sensitivities(books))
        return terms


@dataclass(frozen=True)
class _Stresses(Measure):
    environment: PricingEnvironment
    stresses: Mapping[str, Stress]

    def terms(self, flows: JobFlows) -> Sequence[Term]:
        return [stress_pnl(flows, self.environment, self.stresses)]


@dataclass(frozen=True)
class _History(Measure):
    environment: PricingEnvironment
    history: PastMarkets
    tenors: tuple[Tenor, ...]
    horizons: tuple[Tenor, ...]
    risk: Risk

    @cached_property
    def moves(self) -> list[PastMoves]:
        return past_moves(self.environment, self.history, self.horizons, self.risk)

    def terms(self, flows: JobFlows) -> Sequence[Term]:
        return historical_pnl(flows, self.environment, self.moves, self.tenors)

    def results(self, totals: Sequence[Term]) -> Sequence[Term]:
        pnls = [total for total in totals if isinstance(total, HistoricalPnl)]
        return [historical_tails(pnls, self.moves, self.risk.levels)]


def _past_markets(source: EnvironmentSource, dates: Ints, tenors: tuple[Tenor, ...]) -> PastMarkets:
    return past_markets(source.market, dates, tenors)


def _tails_of_total(
    pnls: Sequence[HistoricalPnl],
    environment: PricingEnvironment,
    history: PastMarkets,
    tenors: tuple[Tenor, ...],
    horizons: tuple[Tenor, ...],
    risk: Risk,
) -> TailMoves:
    """From the terms of `_History`, for books that end with `(all)`, and its arguments."""
    return tail_moves(
        pnls, _History(environment, history, tenors, horizons, risk).moves, risk.levels
    )
