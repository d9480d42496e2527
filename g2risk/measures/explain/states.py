"""The markets and models between two as-of dates, each one cause further than the one before."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.conventions.dates import DAYS_PER_YEAR, iso
from g2risk.conventions.day_counts import year_fraction
from g2risk.conventions.indices import Index
from g2risk.errors import InputError
from g2risk.market.fixings import Fixings
from g2risk.market.fx import ExchangeRates
from g2risk.market.snapshot import Market
from g2risk.measures.environment import JobParameters, PricingEnvironment
from g2risk.measures.explain.exchange_rates import (
    FixingSource,
    PeriodRates,
    forecast_fixings,
    period_rates,
)


@dataclass(frozen=True)
class States:
    """All but `start` are on the end date. A step that changes nothing repeats the same object.

    Credit names keep the start's order, since the start's flows refer to them by position.
    Exchange rates are the start's, up to and including `credit`.
    """

    start: PricingEnvironment
    time: PricingEnvironment  # the same curves by time to payment; new fixings as they forecast
    curves: PricingEnvironment
    fixings: PricingEnvironment
    model: PricingEnvironment  # with the pricing settings
    credit: PricingEnvironment
    # By the end's currency, in its order: with its rate at the end's, and those before it too.
    fx: Mapping[str, PricingEnvironment]
    published: Mapping[str, Fixings]  # on either date; `fixings` fills their gaps with forecasts
    published_rates: ExchangeRates  # likewise

    def of_currency(self, currency: str) -> "States":
        """Those in which one currency's own flows are valued, in its own units."""
        steps = {
            name: step for name, step in vars(self).items() if isinstance(step, PricingEnvironment)
        }
        distinct = {id(step): step.of_currency(currency) for step in steps.values()}
        own: dict[str, Any] = {name: distinct[id(step)] for name, step in steps.items()}
        return replace(self, **own)


def states_between(
    start: PricingEnvironment, end: PricingEnvironment, indices: tuple[Index, ...]
) -> States:
    """For trades on these `indices`, in currencies that both dates have."""
    end = _in_currency_of(start, end)
    expected, actual, published = _index_fixings(start.market, end.market, indices)
    before, after = start.market.fx.fixings, end.market.fx.fixings
    forecasts = forecast_fixings(start.market, end.market)
    expected_rates, actual_rates = (before, forecasts, after), (after, before, forecasts)
    end_prices = end.market.prices_in_base()
    prices = end_prices | start.market.prices_in_base()

    time = _with_market(start, as_of=end.as_of, fixings=expected)
    time = curves = _with_rates(time, prices, expected_rates)
    old_curves = start.quoted_market.curves
    new_curves = {name: end.quoted_market.curves.get(name, old) for name, old in old_curves.items()}
    if not _are_alike(old_curves, new_curves):
        moved = replace(time.quoted_market, curves=new_curves)
        curves = _parameters_of(start).on(moved, start.pricing, start.calendar)
    fixings = _with_rates(_with_market(curves, fixings=actual), prices, actual_rates)
    model = fixings
    if not _are_alike(_model_of(start), _model_of(end)):
        model = _with_market(end, fixings=actual, credit=start.market.credit)
        model = _with_rates(model, prices, actual_rates)
    by_name = {intensity.name: intensity for intensity in end.market.credit}
    intensities = tuple(by_name.get(each.name, each) for each in start.market.credit)
    credit = _with_market(model, credit=intensities)
    fx = {}
    for currency, price in end_prices.items():
        prices = prices | {currency: price}
        fx[currency] = _with_rates(credit, prices, actual_rates)
    published_rates = PeriodRates(sources=(after, before))
    return States(start, time, curves, fixings, model, credit, fx, published, published_rates)


def _index_fixings(
    start: Market, end: Market, indices: tuple[Index, ...]
) -> tuple[dict[str, Fixings], dict[str, Fixings], dict[str, Fixings]]:
    """Up to the end date, by index: as the start expects them; as they are, with forecasts in their
    gaps; and as they are published."""
    expected, actual, published = {}, {}, {}
    for name, index in {index.name: index for index in indices}.items():
        before = start.fixings.get(name, Fixings())
        after = end.fixings.get(name, Fixings())
        last_day = end.as_of if end.as_of in after.days else end.as_of - 1
        days = np.arange(start.as_of, last_day + 1)
        forecasts = Fixings(days, _forecasts(index, days, start))
        expected[name] = _first_of(before, forecasts, after)
        actual[name] = _first_of(after, before, forecasts)
        published[name] = _first_of(after, before)
    return expected, actual, published


def _parameters_of(environment: PricingEnvironment) -> JobParameters:
    own = (environment.of_currency(name).parameters for name in environment.currencies)
    return JobParameters(tuple(own), environment.joint.parameters if environment.joint else None)


def _model_of(environment: PricingEnvironment) -> object:
    """All that the step `model` changes. The parameters mean nothing without their labels."""
    labels = environment.currencies, environment.market.fx.pairs
    return labels, _parameters_of(environment), environment.pricing


def _in_currency_of(start: PricingEnvironment, end: PricingEnvironment) -> PricingEnvironment:
    """The end's, relabelled if one of the dates does not state its currency."""
    currency, other = start.market.currency, end.market.currency
    if currency == other:
        return end
    if UNSTATED_CURRENCY not in (currency, other):
        raise InputError(
            f"[explain] cannot compare values in {other} with those of {iso(start.as_of)}, which "
            f"are in {currency}"
        )

    def relabelled(market: Market) -> Market:
        return replace(market, currency=currency, curves={currency: market.base})

    return replace(end, quoted_market=relabelled(end.quoted_market), market=relabelled(end.market))


def _with_market(environment: PricingEnvironment, **changes: Any) -> PricingEnvironment:
    """With changes that leave the curves, and so the model, as they are."""
    quoted = replace(environment.quoted_market, **changes)
    market = replace(environment.market, **changes)
    others = {name: _with_market(own, **changes) for name, own in environment.others.items()}
    return replace(environment, quoted_market=quoted, market=market, others=others)


def _with_rates(
    environment: PricingEnvironment, prices: Mapping[str, float], sources: Sequence[FixingSource]
) -> PricingEnvironment:
    """With other exchange rates, if it has any. See `period_rates`."""
    if (joint := environment.joint) is None:
        return environment
    rates = period_rates(joint.rates.pairs, prices, sources)
    return replace(_with_market(environment, fx=rates), joint=replace(joint, rates=rates))


def _forecasts(index: Index, days: Ints, market: Market) -> Floats:
    """(days,) the index's forward rate for a fixing on each."""
    calendar = index.calendar
    if index.overnight:
        first, last = days, calendar.advance(days, 1)
    else:
        first = index.spot(days)
        rolled = calendar.adjust(calendar.add(first, index.tenor), "modified following")
        last = np.maximum(rolled, calendar.advance(first, 1))
    curves = market.curves.get(index.currency or market.currency, market.base)
    curve = curves.projection.get(index.name, curves.discount)
    times = (np.array([first, last]) - market.as_of) / DAYS_PER_YEAR
    log_first, log_last = curve.log_discount(times)
    accrual = year_fraction(index.day_count, first, last)
    return np.expm1(log_first - log_last) / np.where(accrual > 0, accrual, np.inf)


def _first_of(*sources: Fixings) -> Fixings:
    """Each day's rate from the first source that has one."""
    days, first = np.unique(np.concatenate([each.days for each in sources]), return_index=True)
    return Fixings(days, np.concatenate([each.rates for each in sources])[first])


def _are_alike(first: object, second: object) -> bool:
    """Never for two that differ. A wrong no costs only a revaluation."""
    return pickle.dumps(first) == pickle.dumps(second)
