"""The markets and models between two as-of dates, each one cause further than the one before."""

import pickle
from collections.abc import Mapping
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
from g2risk.market.snapshot import Market
from g2risk.measures.environment import PricingEnvironment


@dataclass(frozen=True)
class States:
    """All but `start` are on the end date. A step that changes nothing repeats the same object.

    Credit names keep the start's order, since the start's flows refer to them by position.
    """

    start: PricingEnvironment
    time: PricingEnvironment  # the same curves by time to payment; new fixings as they forecast
    curves: PricingEnvironment
    fixings: PricingEnvironment
    model: PricingEnvironment  # with the pricing settings
    credit: PricingEnvironment
    published: Mapping[str, Fixings]  # on either date; `fixings` fills their gaps with forecasts


def states_between(
    start: PricingEnvironment, end: PricingEnvironment, indices: tuple[Index, ...]
) -> States:
    """For trades on these `indices`."""
    end = _in_currency_of(start, end)
    expected, actual, published = {}, {}, {}
    for name, index in {index.name: index for index in indices}.items():
        before = start.market.fixings.get(name, Fixings())
        after = end.market.fixings.get(name, Fixings())
        last_day = end.as_of if end.as_of in after.days else end.as_of - 1
        days = np.arange(start.as_of, last_day + 1)
        forecasts = Fixings(days, _forecasts(index, days, start.market))
        expected[name] = _first_of(before, forecasts, after)
        actual[name] = _first_of(after, before, forecasts)
        published[name] = _first_of(after, before)

    time = _with_market(start, as_of=end.as_of, fixings=expected)
    curves = time
    if not _are_alike(start.quoted_market.curves, end.quoted_market.curves):
        moved = replace(time.quoted_market, curves=end.quoted_market.curves)
        curves = PricingEnvironment.of(moved, start.parameters, start.pricing, start.calendar)
    fixings = _with_market(curves, fixings=actual)
    model = fixings
    if not _are_alike((start.parameters, start.pricing), (end.parameters, end.pricing)):
        model = _with_market(end, fixings=actual, credit=start.market.credit)
    by_name = {intensity.name: intensity for intensity in end.market.credit}
    intensities = tuple(by_name.get(each.name, each) for each in start.market.credit)
    credit = _with_market(model, credit=intensities)
    return States(start, time, curves, fixings, model, credit, published)


def _in_currency_of(start: PricingEnvironment, end: PricingEnvironment) -> PricingEnvironment:
    """The end's, relabelled if one of the dates does not state its currency."""
    currency, other = start.market.currency, end.market.currency
    if currency != other and UNSTATED_CURRENCY not in (currency, other):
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
    return replace(environment, quoted_market=quoted, market=market)


def _forecasts(index: Index, days: Ints, market: Market) -> Floats:
    """(days,) the index's forward rate for a fixing on each."""
    calendar = index.calendar
    if index.overnight:
        first, last = days, calendar.advance(days, 1)
    else:
        first = index.spot(days)
        rolled = calendar.adjust(calendar.add(first, index.tenor), "modified following")
        last = np.maximum(rolled, calendar.advance(first, 1))
    curve = market.base.projection.get(index.name, market.base.discount)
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
