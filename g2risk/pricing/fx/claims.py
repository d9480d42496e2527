"""FX claims as flat tables, for valuing them on later days. Currencies are their positions in the
joint model, and days count from the as-of date.

With X the price of each currency in the base one, a *reset claim* is worth on the day t

    X(t) P(t, pay) x the forward rate of its reset x the forward growth of its period, if it has one

where each forward stops moving on its own day. That is an *event*, whose log is linear in the state
on that day.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, hstack

from g2risk.arrays import Bools, Floats, Ints, take
from g2risk.cashflows.fx import ClaimsByCurrency, Currencies, FxClaims
from g2risk.cashflows.linear import ResolvedLinearFlows
from g2risk.cashflows.matrices import sparse, used_columns
from g2risk.models.joint import JointModel
from g2risk.pricing.fx.today import option_variances


class ResetClaims(NamedTuple):
    """Each array is (claims,). One with no period has 0 from `power` to `overnight`."""

    currency: Ints
    other: Ints
    reset: Ints  # the day on which its exchange rate is fixed
    delivery: Ints
    pay: Ints
    power: Ints
    fixing: Ints
    start: Ints
    end: Ints
    overnight: Ints  # 1 if its period compounds
    first: Ints  # it counts from this day until before `stop`
    stop: Ints

    def only(self, kept: Bools | Ints) -> "ResetClaims":
        return ResetClaims(*(column[kept] for column in self))


class OptionClaims(NamedTuple):
    """Each array is (options,)."""

    currency: Ints
    other: Ints
    expiry: Ints
    strike: Floats
    omega: Floats
    variance: Floats  # of the log exchange rate on the expiry, seen from today


@dataclass(frozen=True)
class FlatClaims:
    """Those of some rows, in every currency."""

    resets: ResetClaims
    reset_weights: csc_array  # (rows, claims)
    options: OptionClaims
    option_weights: csc_array  # (rows, options)

    @property
    def row_count(self) -> int:
        return self.reset_weights.shape[0]

    @property
    def last_day(self) -> int:
        """The last that any claim refers to."""
        resets = self.resets
        days = resets.delivery, resets.pay, resets.end, self.options.expiry
        return int(max(each.max(initial=0) for each in days))


def flat_claims(by_currency: ClaimsByCurrency, model: JointModel) -> FlatClaims:
    """There must be claims in some currency."""
    resets, options = [], []
    for currency, claims in by_currency.items():
        resets.append(_reset_claims(claims, currency, model))
        own = claims.options
        options.append(
            OptionClaims(
                currency=np.full(len(own), model.currencies.index(currency)),
                other=_positions(own.other_currency, model),
                expiry=own.expiry.astype(np.int64),
                strike=own.strike,
                omega=own.omega,
                variance=option_variances(own, currency, model),
            )
        )
    return FlatClaims(
        resets=ResetClaims(*np.hstack([table for table, _ in resets]).copy()),
        reset_weights=hstack([weights for _, weights in resets], format="csc"),
        options=OptionClaims(*map(np.concatenate, zip(*options, strict=True))),
        option_weights=hstack([each.option_weights for each in by_currency.values()], format="csc"),
    )


def _positions(currencies: Currencies, model: JointModel) -> Ints:
    return (currencies[:, None] == np.array(model.currencies)).argmax(axis=1)


def _reset_claims(
    claims: FxClaims[ResolvedLinearFlows], currency: str, model: JointModel
) -> tuple[Ints, csc_array]:
    """The table (columns of ResetClaims, claims) of the distinct claims, and their weights.

    Until anything of a reset has fixed, a growth that is paid at its period's end is worth as much
    as 1 at its start. Written so, it cancels against the notional that is exchanged then, and
    little is left of the periods to come. So each flow has an early claim and a late one.
    """
    flows = claims.reset_flows
    payments, coupons = flows.fixed_entries(), flows.floating.tocoo()
    periods = take(flows.periods, coupons.col)
    reset = np.append(payments.row, coupons.row).astype(np.int64)
    amount = np.append(payments.amount, coupons.data)
    first_event = claims.resets.fixing.astype(np.int64)
    np.minimum.at(first_event, coupons.row, periods.fixing)

    def of_coupons(column: Ints | Bools) -> Ints:
        return np.append(np.zeros(len(payments.row), np.int64), column)

    pay = np.append(payments.pay, periods.pay)
    late = ResetClaims(
        currency=np.full(len(reset), model.currencies.index(currency)),
        other=_positions(claims.resets.other_currency, model)[reset],
        reset=claims.resets.fixing[reset],
        delivery=claims.resets.delivery[reset],
        pay=pay,
        power=of_coupons(periods.power),
        fixing=of_coupons(periods.fixing),
        start=of_coupons(periods.start),
        end=of_coupons(periods.end),
        overnight=of_coupons(flows.overnight[coupons.col]),
        first=first_event[reset],
        stop=pay,
    )
    stays = (late.power != 1) | (late.pay != late.end)
    early = late._replace(
        pay=np.where(stays, late.pay, late.start),
        power=late.power * stays,
        fixing=late.fixing * stays,
        start=late.start * stays,
        end=late.end * stays,
        overnight=late.overnight * stays,
        first=np.full(len(reset), -1),
        stop=late.first,
    )
    distinct, columns = distinct_columns(np.hstack([np.array(early), np.array(late)]))
    shape = len(claims.resets), distinct.shape[1]
    weights = claims.reset_weights @ sparse(np.tile(amount, 2), np.tile(reset, 2), columns, shape)
    weights.eliminate_zeros()
    held = used_columns(weights)
    return distinct[:, held], weights[:, held]


def distinct_columns(table: Ints) -> tuple[Ints, Ints]:
    """The distinct columns, in order, and the position of each given one among them."""
    order = np.lexsort(table[::-1])
    is_new = np.ones(len(order), bool)
    is_new[1:] = np.diff(table[:, order], axis=1).any(axis=0)
    positions = np.empty(len(order), np.int64)
    positions[order] = np.cumsum(is_new) - 1
    return table[:, order[is_new]], positions
