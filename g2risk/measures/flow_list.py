"""A row for each cash flow that is still to come, with a present value. Those add up to the NPV."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from g2risk.arrays import Floats, Ints, concatenate, take
from g2risk.cashflows.flows import ResolvedFlows
from g2risk.cashflows.fx import FxOptions
from g2risk.measures.currencies import currency_parts
from g2risk.measures.environment import PricingEnvironment
from g2risk.pricing.bond_spreads import spreads_of
from g2risk.pricing.fx.forecasts import with_resets_forecast
from g2risk.pricing.fx.today import option_values
from g2risk.pricing.leg_values import (
    FlowLeg,
    discount_factors,
    flow_values,
    pay_dates,
    promised,
    resolved_by_flow,
    years_until,
)
from g2risk.pricing.standing_legs import legs_on
from g2risk.pricing.today import option_values_today, values_today
from g2risk.pricing.trade_flows import ScheduledTrades, resolve_trades
from g2risk.trades.dates import NO_DAY
from g2risk.trades.legs import (
    CouponLeg,
    DefaultLeg,
    FixedLeg,
    FloatingLeg,
    FraLeg,
    FxOptionLeg,
    IndexLeg,
    OptionletLeg,
    PaymentLeg,
)
from g2risk.trades.observation import last_fixing


@dataclass(frozen=True)
class FlowList:
    """Each array is (flows,). A date that does not apply is NO_DAY, and such a number is NaN."""

    trade: Ints  # position among the trades
    leg: Ints
    kind: NDArray[np.object_]
    currency: NDArray[np.object_]
    accrual_start: Ints
    accrual_end: Ints
    fixing_date: Ints
    pay_date: Ints
    notional: Floats  # positive
    rate: Floats
    amount: Floats  # signed; as promised, or its forecast
    discount_factor: Floats  # with any spread or chance of default
    present_value: Floats  # in the base currency; the other amounts are in the flow's own


def flow_list(scheduled: ScheduledTrades, environment: PricingEnvironment) -> FlowList:
    """In order of trade, leg and payment. An exercise right is one row, on its next date."""
    market = environment.market
    resolved = resolve_trades(scheduled, market)
    own_parts = list(currency_parts(resolved, environment))
    spreads = np.sum([spreads_of(part.flows) for part in own_parts], axis=0)
    lists = [_of_rights(part.flows, part.environment) for part in own_parts]
    for group in legs_on(scheduled, market):
        for leg in with_resets_forecast(group.legs, market):
            if isinstance(leg, FxOptionLeg):
                flows = _of_fx_options(leg, environment)
            elif isinstance(leg, FlowLeg):
                flows = _of_leg(leg, spreads[group.rows], environment.of_currency(leg.currency))
            else:
                continue
            lists.append(replace(flows, trade=group.rows[flows.trade]))
    every = concatenate(lists)
    for part in own_parts:
        every.present_value[every.currency == part.currency] *= part.exchange_rate
    return take(every, np.lexsort((every.pay_date, every.leg, every.trade)))


def _blank(trade: Ints, currency: str, **columns: ArrayLike) -> FlowList:
    """With nothing in the columns that are not given."""
    dates = dict.fromkeys(["accrual_start", "accrual_end", "fixing_date"], NO_DAY)
    others: dict[str, ArrayLike] = {"leg": 0, "notional": np.nan, "rate": np.nan}
    filled = {**dates, **others, "currency": currency, **columns}
    dtypes = {"kind": object, "currency": object}
    return FlowList(
        trade=trade,
        **{name: np.full(len(trade), each, dtypes.get(name)) for name, each in filled.items()},
    )


def _of_leg(leg: FlowLeg, spreads: Floats, environment: PricingEnvironment) -> FlowList:
    market = environment.market
    pay = pay_dates(leg, market.as_of)
    if isinstance(leg, OptionletLeg):
        values = values_today(resolved_by_flow(leg, market), environment.model, environment.pricing)
    else:
        values = flow_values(leg, market)
    on_curve = discount_factors(pay, leg.currency, market)
    on_spread = np.exp(-spreads[leg.trade] * years_until(pay, market.as_of))

    contract = promised(leg)
    with np.errstate(invalid="ignore", divide="ignore"):
        if isinstance(contract, PaymentLeg | FixedLeg):
            amount = contract.amount
        elif isinstance(contract, DefaultLeg):
            amount = contract.amount * (
                1 if contract.accrual_start is None else pay - contract.accrual_start
            )
        else:
            amount = values / on_curve
        flows = _blank(
            leg.trade,
            leg.currency,
            pay_date=pay,
            amount=amount,
            discount_factor=np.where(amount == 0, on_curve, values / amount) * on_spread,
            present_value=values * on_spread,
            **dict(_described(contract, amount)),
        )
    is_due = pay > market.as_of
    if isinstance(contract, FixedLeg) and contract.is_forgone is not None:
        is_due &= ~contract.is_forgone
    return take(flows, is_due)


def _described(leg: FlowLeg, amount: Floats) -> Iterator[tuple[str, ArrayLike]]:
    """The columns that depend on the kind of leg."""
    if isinstance(leg, DefaultLeg):
        yield "kind", "on default" if leg.accrual_start is None else "accrued on default"
        yield "accrual_start", leg.start
        yield "accrual_end", leg.end
    if isinstance(leg, PaymentLeg):
        yield "kind", leg.kind
        yield "leg", leg.position
    if isinstance(leg, CouponLeg):
        yield "accrual_start", leg.schedule.start
        yield "accrual_end", leg.schedule.end
        yield "leg", leg.position
        yield "notional", np.abs(leg.notional)
    if isinstance(leg, FixedLeg):
        yield "kind", "fixed" if leg.fixing is None else "floating"
        yield "rate", leg.rate
        yield "fixing_date", NO_DAY if leg.fixing is None else leg.fixing
    if isinstance(leg, IndexLeg):
        yield "fixing_date", last_fixing(leg)
    if isinstance(leg, FloatingLeg):
        yield "kind", "floating"
        yield "rate", amount / (leg.notional * leg.accrual)
    if isinstance(leg, FraLeg):
        growth = (1 + leg.rate * leg.accrual) / (1 - amount / leg.notional)
        yield "kind", "fra"
        stretch = 1.0 if leg.stretch is None else leg.stretch
        yield "rate", (growth - 1) / (leg.index_accrual * stretch)
    if isinstance(leg, OptionletLeg):
        kind = np.where(leg.slope == 0, "digital", np.where(leg.omega > 0, "caplet", "floorlet"))
        yield "kind", kind
        yield "rate", leg.strike


def _of_fx_options(leg: FxOptionLeg, environment: PricingEnvironment) -> FlowList:
    """Each is in the currency that it pays, with what is exchanged of that as its notional."""
    assert environment.joint is not None
    as_of = environment.as_of
    live = take(leg, leg.expiry > as_of)
    others = np.full(len(live.trade), leg.other_currency)
    options = FxOptions(others, live.expiry - as_of, live.strike, live.omega)
    values = live.notional * option_values(options, leg.currency, environment.joint)
    discount = discount_factors(live.expiry, leg.currency, environment.market)
    return _blank(
        live.trade,
        leg.currency,
        kind=np.where(live.omega > 0, "fx call", "fx put"),
        fixing_date=live.expiry,
        pay_date=live.expiry,
        notional=np.abs(live.notional) * live.strike,
        rate=live.strike,
        amount=values / discount,
        discount_factor=discount,
        present_value=values,
    )


def _of_rights(resolved: ResolvedFlows, environment: PricingEnvironment) -> FlowList:
    rights = resolved.rights
    holdings = rights.weights.tocoo()
    values: Floats = np.zeros(resolved.row_count)
    if rights.count:
        no_optionlets = np.zeros(len(resolved.optionlets), bool)
        alone = resolved.with_options(no_optionlets, np.ones(rights.count, bool))
        values = option_values_today(alone, environment.model, environment.pricing)
    next_exercise = np.searchsorted(rights.exercises.right, holdings.col)
    day = rights.exercises.day[next_exercise]
    discount = environment.model.curve.discount(years_until(day, 0))
    return _blank(
        holdings.row.astype(np.int64),
        resolved.currency,
        kind="option",
        pay_date=resolved.as_of + day,
        notional=rights.exercises.notional[next_exercise],
        amount=values[holdings.row] / discount,
        discount_factor=discount,
        present_value=values[holdings.row],
    )
