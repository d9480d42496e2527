"""What a measure needs to know of an as-of date: its market, its model, and how to price."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.calibration.fx_choice import FxChoice
from g2risk.calibration.settings import Calibration, CalibrationResult, calibrate
from g2risk.calibration.trading_days import TradingDays, trading_days
from g2risk.conventions.calendars import WEEKENDS, Calendar
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.errors import InputError
from g2risk.market.history import YieldHistory, yield_history
from g2risk.market.snapshot import Market, MarketHistory
from g2risk.models.affine import Model
from g2risk.models.fx import FxParameters
from g2risk.models.gaussian import GaussianModel
from g2risk.models.joint import LEAST_EIGENVALUE, Dynamics, JointModel
from g2risk.models.parameters import ModelChoice, Parameters
from g2risk.pricing.model_limits import as_gaussian
from g2risk.pricing.settings import PricingSettings
from g2risk.scenarios.dates import days_ahead

_DAYS_TOLD_APART = 92  # later ones share their variance evenly, which keeps the pieces few
_CLOSED_DAY_VARIANCE = 1e-8  # of a calendar day's; with none at all, a bridge would be singular

YieldsByTenors = Mapping[tuple[str, tuple[Tenor, ...]], YieldHistory]  # by currency and tenors


@dataclass(frozen=True)
class PricingEnvironment:
    """The market and the model of one as-of date, with the settings that pricers take.

    Its model, parameters and fit are those of the market's base currency. If there are others,
    `of_currency` gives an environment for each, and `joint` is the model of them all.
    """

    quoted_market: Market
    market: Market  # the same, unless the model discounts on a curve of its own
    parameters: Parameters
    model: Model
    fit: CalibrationResult | None  # the calibration that gave the parameters, if one did
    pricing: PricingSettings
    calendar: Calendar  # for tenors in business days
    trading_days: TradingDays | None = None  # of the history that gave the parameters, if one did
    others: Mapping[str, "PricingEnvironment"] = field(default_factory=dict)  # by currency
    joint: JointModel | None = None

    @staticmethod
    def of(
        quoted_market: Market,
        parameters: Parameters,
        pricing: PricingSettings | None = None,
        calendar: Calendar = WEEKENDS,
    ) -> "PricingEnvironment":
        """With the model that the parameters give on the market's discount curve."""
        model = parameters.on(quoted_market.base.discount)
        return PricingEnvironment(
            quoted_market=quoted_market,
            market=quoted_market.discounting_on(model.curve),
            parameters=parameters,
            model=model,
            fit=None,
            pricing=pricing or PricingSettings(),
            calendar=calendar,
        )

    @property
    def as_of(self) -> int:
        return self.market.as_of

    @property
    def currencies(self) -> tuple[str, ...]:
        """The base, and then any others."""
        return self.market.currency, *self.others

    @property
    def dynamics(self) -> Dynamics:
        """What paths follow."""
        return self.joint or self.model

    def of_currency(self, currency: str) -> "PricingEnvironment":
        """In which that currency's own flows are valued, in their own units."""
        if currency != self.market.currency:
            return self.others[currency]
        return replace(self, others={}, joint=None) if self.others else self

    def for_days(self, last_day: int) -> "PricingEnvironment":
        """See `Model.for_days`."""
        if self.joint is None:
            return replace(self, model=self.model.for_days(last_day))
        joint = self.joint.for_days(last_day)
        others = {name: replace(own, model=joint.models[name]) for name, own in self.others.items()}
        return replace(self, model=joint.base, others=others, joint=joint)

    def with_parameters(self, parameters: Parameters) -> "PricingEnvironment":
        """Of the base currency alone."""
        return self.of(self.quoted_market, parameters, self.pricing, self.calendar)

    def moves_until(self, horizon: Tenor) -> Model:
        """The model that the states follow up to a horizon of VaR. It is the pricing model, with
        its noise moved onto the trading days if it was estimated on those."""
        scales = self._variance_by_day(horizon)
        if scales is None:
            return self.model
        assert isinstance(self.model, GaussianModel)
        return self.model.with_noise_scaled(*_as_steps(scales))

    def joint_moves_until(self, horizon: Tenor) -> JointModel:
        """The same for the joint state. A driver with no trading days keeps its variance, but has
        it on those of the first that has some: noise on other days could not be correlated."""
        assert self.joint is not None
        own = {name: self.of_currency(name)._variance_by_day(horizon) for name in self.currencies}
        leading = next((scales for scales in own.values() if scales is not None), None)
        if leading is None:
            return self.joint
        shared = _as_steps(leading / leading.mean())
        models = {
            name: model.with_noise_scaled(
                *(shared if (scales := own[name]) is None else _as_steps(scales))
            )
            for name, model in self.joint.models.items()
        }
        fx = self.joint.parameters
        volatilities = tuple(each.with_variance_scaled(*shared) for each in fx.volatilities)
        return replace(self.joint, models=models, parameters=replace(fx, volatilities=volatilities))

    def _variance_by_day(self, horizon: Tenor) -> Floats | None:
        """(days,) as multiples of a calendar day's; None if there are no trading days."""
        if self.trading_days is None:
            return None
        scales = DAYS_PER_YEAR * self.trading_days.variance_by_day(self.as_of, horizon)
        if len(scales) > _DAYS_TOLD_APART:
            scales[_DAYS_TOLD_APART:] = scales[_DAYS_TOLD_APART:].mean()
        return np.maximum(scales, _CLOSED_DAY_VARIANCE)

    def days_to(self, tenors: tuple[Tenor, ...]) -> Ints:
        """Days from the as-of date to each tenor."""
        return days_ahead(tenors, self.as_of, self.calendar)

    def times_to(self, tenors: tuple[Tenor, ...]) -> Floats:
        """Years from the as-of date to each tenor."""
        return self.days_to(tenors) / DAYS_PER_YEAR


def _as_steps(by_day: Floats) -> tuple[Floats, Floats]:
    """The times at which some daily scales change, and the scales between those."""
    changes = np.flatnonzero(np.diff(by_day)) + 1
    return changes / DAYS_PER_YEAR, by_day[np.append(0, changes)]


def gaussian_models(by_currency: Mapping[str, PricingEnvironment]) -> dict[str, GaussianModel]:
    """Their models. The job's checks refuse any other kind beside a second currency."""
    return {name: as_gaussian(own.model, "a second currency") for name, own in by_currency.items()}


def joined(by_currency: Mapping[str, PricingEnvironment], fx: FxParameters) -> PricingEnvironment:
    """The environment of them all, from that of each currency by itself. The base comes first."""
    base = next(iter(by_currency.values()))
    joint = JointModel(gaussian_models(by_currency), base.market.fx, fx)
    if (least := joint.least_eigenvalue()) < LEAST_EIGENVALUE:
        raise InputError(
            f"the job's correlations and the models' own have the eigenvalue {least:.2g}"
        )
    market = replace(
        base.market, curves={name: own.market.base for name, own in by_currency.items()}
    )
    _, *others = by_currency
    return replace(
        base,
        market=market,
        others={name: replace(by_currency[name], market=market.seen_from(name)) for name in others},
        joint=joint,
    )


@dataclass(frozen=True)
class JobParameters:
    """All the parameters of one date, as a cube stores them."""

    by_currency: tuple[Parameters, ...]  # in the market's order
    fx: FxParameters | None = None

    def on(
        self, market: Market, pricing: PricingSettings, calendar: Calendar
    ) -> PricingEnvironment:
        """The environment that they give with a market of the same currencies."""
        by_currency = {
            currency: PricingEnvironment.of(market.seen_from(currency), own, pricing, calendar)
            for currency, own in zip(market.curves, self.by_currency, strict=True)
        }
        return by_currency[market.currency] if self.fx is None else joined(by_currency, self.fx)


@dataclass(frozen=True)
class EnvironmentSource:
    """The quotes of every date and the choice of model, from which any date's environment comes."""

    market: MarketHistory
    model: ModelChoice
    calibration: Calibration | None
    tenors: tuple[Tenor, ...]  # where a model's own curve is fitted to the market's
    history_dates: Ints  # the curve history's dates that some window looks back on
    pricing: PricingSettings
    calendar: Calendar
    fx: FxChoice | None = None  # if there are several currencies

    def of_currency(self, currency: str) -> "EnvironmentSource":
        """That of one currency by itself."""
        if self.fx is None or currency == self.market.currency:
            return replace(self, fx=None)
        own = self.fx.currencies[currency]
        return replace(
            self,
            market=self.market.seen_from(currency),
            model=own.model,
            calibration=own.calibration,
            history_dates=own.history_dates,
            fx=None,
        )

    def yields(self, tenors: tuple[Tenor, ...]) -> YieldHistory:
        """The zero rates at some tenors, on each of `history_dates`."""
        return yield_history(self.market, self.history_dates, tenors)

    @property
    def calibration_tenors(self) -> tuple[Tenor, ...]:
        """Those whose history the calibration looks back on; none if it does not."""
        return self.calibration.tenors if self.calibration else ()

    def more_yields(self) -> YieldsByTenors:
        """Those on which the other currencies' models, and the correlations, are estimated."""
        assert self.fx is not None
        wanted = [(name, self.of_currency(name).calibration_tenors) for name in self.fx.currencies]
        if self.fx.estimation:
            wanted += self.fx.estimation.tenors.items()
        return {
            (currency, tenors): self.of_currency(currency).yields(tenors)
            for currency, tenors in dict.fromkeys(wanted)
            if tenors
        }

    def on(
        self,
        as_of: int,
        yields: YieldHistory | None = None,
        more_yields: YieldsByTenors | None = None,
    ) -> PricingEnvironment:
        """Build a date's curves, and calibrate if that is asked for.

        `yields`, at `calibration_tenors`, and `more_yields` are the same for every date. Pass them
        to save the work.
        """
        market = self.market.on(as_of)
        by_currency = {market.currency: self._of_base(market, yields)}
        if self.fx is None:
            return by_currency[market.currency]

        past = self.more_yields() if more_yields is None else more_yields
        for name in self.fx.currencies:
            own = self.of_currency(name)
            own_yields = past.get((name, own.calibration_tenors))
            by_currency[name] = own._of_base(market.seen_from(name), own_yields)
        tenors = self.fx.estimation.tenors if self.fx.estimation else {}
        for_correlations = {name: past[name, tenors[name]] for name in tenors}
        models = gaussian_models(by_currency)
        fx = self.fx.parameters(as_of, market.fx, models, self.calendar, for_correlations)
        return joined(by_currency, fx)

    def _of_base(self, market: Market, yields: YieldHistory | None) -> PricingEnvironment:
        as_of = market.as_of
        if self.calibration is None:
            parameters = self.model.parameters()
            return PricingEnvironment.of(market, parameters, self.pricing, self.calendar)

        if yields is None and self.calibration_tenors:
            yields = self.yields(self.calibration_tenors)
        knots = days_ahead(self.tenors, as_of, self.calendar) / DAYS_PER_YEAR
        fit = calibrate(self.calibration, self.model, market, yields, knots)
        environment = PricingEnvironment.of(market, fit.parameters, self.pricing, self.calendar)
        if fit.estimate is None:
            return replace(environment, fit=fit)
        assert yields is not None and self.calibration.window is not None
        history = yields.window(as_of, self.calibration.window)
        days = trading_days(history, fit.estimate.step, self.calendar)
        return replace(environment, fit=fit, trading_days=days)
