"""The rows of the job's `legs` table. Each is read as a trade of one of these two products, whose
`fixed_frequency` and `fixed_day_count` are the row's `frequency` and `day_count`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from g2risk.arrays import Bools
from g2risk.conventions.dates import Tenor
from g2risk.trades import features
from g2risk.trades.columns import INDEX, RATE, SPREAD
from g2risk.trades.dated import DatedTrades
from g2risk.trades.floating_coupons import Coupons, limit_faults, with_features
from g2risk.trades.legs import FixedLeg, FloatingLeg, PaymentLeg, ResetLeg
from g2risk.trades.product import Product
from g2risk.trades.resets import RESET, RESET_COLUMNS, check_reset, reset_faults, resetting_legs
from g2risk.trades.standard_legs import exchange_leg, fixed_leg, floating_leg
from g2risk.trades.terms import StatedTerms

_DIRECTIONS = {
    **dict.fromkeys(["receive", "receiver", "rec", "rcv", "r"], 1.0),
    **dict.fromkeys(["pay", "payer", "p"], -1.0),
}
_OF_ANY_LEG = (
    *features.SCHEDULE_COLUMNS,
    features.MATURITY_ROLL,
    features.PAYMENT_CALENDAR,
    features.EXCHANGE,
    features.EXCHANGE_LAG,
    *RESET_COLUMNS,
)
_PAR = "rate: a leg has no par rate"

RowLeg = Coupons | PaymentLeg | ResetLeg


class FixedLegRow(Product):
    """Its `index` is that of a floating leg of the same trade and currency, if there is one. It
    only gives the defaults, which are then those of the index's standard swap."""

    sides = _DIRECTIONS
    required = (RATE,)
    optional = (INDEX, features.EXCHANGE_ONLY, *_OF_ANY_LEG)

    def checked_terms(self, stated: StatedTerms) -> StatedTerms:
        _check_roll_day(stated, stated.fixed_frequency)
        check_reset(stated)
        return stated

    def legs(self, trades: DatedTrades) -> Sequence[RowLeg]:
        if RESET in trades.terms:
            return resetting_legs(trades, fixed_leg(trades))
        if features.EXCHANGE_ONLY in trades.terms:
            return [exchange_leg(trades, fixed_leg(trades), default="both")]
        return coupon_legs(trades, is_floating=False, exchange="none")

    def faults(self, trades: DatedTrades) -> Mapping[str, Bools]:
        return {_PAR: trades.as_written.is_at_par, **reset_faults(trades)}


class FloatingLegRow(Product):
    sides = _DIRECTIONS
    required = (INDEX,)
    optional = (
        SPREAD,
        features.GEARING,
        features.FIXING_DAYS,
        features.FORECAST,
        features.OPTIONS_ONLY,
        features.IN_ADVANCE,
        *features.FLOATING_COLUMNS,
        *_OF_ANY_LEG,
    )

    def checked_terms(self, stated: StatedTerms) -> StatedTerms:
        has_limit = {features.COUPON_CAP.name, features.COUPON_FLOOR.name} & stated.filled
        if features.OPTIONS_ONLY in stated and not has_limit:
            raise ValueError("options_only needs a cap or a floor")
        fixing_days = stated.get(features.FIXING_DAYS)
        if fixing_days and stated[INDEX].overnight:
            raise ValueError("an overnight rate has no fixing_days; give a lookback")
        if features.IN_ADVANCE in stated and not stated[INDEX].overnight:
            raise ValueError("in_advance is for an overnight rate; leave it empty")
        check_reset(stated)
        return floating_terms(stated)

    def legs(self, trades: DatedTrades) -> Sequence[RowLeg]:
        if RESET in trades.terms:
            return resetting_legs(trades, _floating_coupons(trades))
        return coupon_legs(trades, is_floating=True, exchange="none")

    def faults(self, trades: DatedTrades) -> Mapping[str, Bools]:
        return {**limit_faults(trades, trades.terms.fixed_frequency), **reset_faults(trades)}


def floating_terms(stated: StatedTerms) -> StatedTerms:
    """For coupons at the row's own frequency and day count, which by default are the index's. On
    periods unlike its tenor, a term rate is forecast over that tenor."""
    index = stated[INDEX]
    frequency = stated.fixed_frequency or index.frequency
    _check_roll_day(stated, frequency)
    is_like_tenor = (frequency.months, frequency.days) == (index.tenor.months, index.tenor.days)
    forecast = {features.FORECAST.name: "period" if is_like_tenor else "tenor"}
    return replace(
        stated,
        fixed_frequency=frequency,
        fixed_day_count=stated.fixed_day_count or index.day_count,
        by_column={**forecast, **stated.by_column},
    )


def _check_roll_day(stated: StatedTerms, frequency: Tenor | None) -> None:
    if features.ROLL_DAY in stated and frequency and frequency.days:
        raise ValueError("a roll_day needs a frequency in months or years")


def refuse_floating_cells(stated: StatedTerms, what: str) -> None:
    for column in (SPREAD, features.GEARING, *features.FLOATING_COLUMNS):
        if column.name in stated.effective:
            raise ValueError(f"{what} has no {column.name}; leave it empty")


def coupon_legs(
    trades: DatedTrades, is_floating: bool, exchange: str
) -> list[Coupons | PaymentLeg]:
    """Coupons at the row's own frequency and day count, and its exchanges of notional. `exchange`
    stands for an empty cell."""
    terms = trades.terms
    coupons: FixedLeg | FloatingLeg
    if is_floating:
        coupons = _floating_coupons(trades)
        legs = with_features(trades, coupons)
    else:
        coupons = fixed_leg(trades)
        legs = [coupons]
    if (terms.get(features.EXCHANGE) or exchange) == "none":
        return list(legs)
    return [*legs, exchange_leg(trades, coupons, exchange)]


def _floating_coupons(trades: DatedTrades) -> FloatingLeg:
    terms = trades.terms
    schedule = trades.schedule(terms.fixed_frequency)
    return floating_leg(trades, terms.index, schedule=schedule, day_count=terms.fixed_day_count)


FIXED_LEG = FixedLegRow("fixed_leg")
FLOATING_LEG = FloatingLegRow("floating_leg")
