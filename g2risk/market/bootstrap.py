"""Solve for the discount factors that reprice a set of quotes."""

from collections.abc import Callable, Sequence

import numpy as np

from g2risk.arrays import Floats, Ints
from g2risk.conventions.calendars import NO_HOLIDAYS
from g2risk.conventions.dates import DAYS_PER_YEAR, Tenor
from g2risk.conventions.day_counts import ICMA
from g2risk.conventions.schedules import DateRules, make_schedule
from g2risk.errors import InputError
from g2risk.market.curves import Curve, PillarCurve

_TOLERANCE = 1e-11  # on each quote, as a decimal rate; one more step then reaches rounding
_BUMP = 1e-7


def solve_curve(
    times: Floats,
    quotes: Floats,
    implied: Callable[[Curve], Floats],
    interpolation: str,
    places: Sequence[str],
) -> PillarCurve:
    """The curve, with a pillar at each of `times`, for which `implied(curve)` equals `quotes`.

    Newton's method on all zero rates together, since a cubic pillar also moves the earlier
    pieces. `places` names each quote for the error message.
    """

    def curve(zero_rates: Floats) -> PillarCurve:
        return PillarCurve(times, np.exp(np.clip(-zero_rates * times, -50, 50)), interpolation)

    def misses(zero_rates: Floats) -> Floats:
        return implied(curve(zero_rates)) - quotes

    rates = np.full(len(times), np.median(quotes))
    miss = misses(rates)
    for _ in range(60):
        slopes = [(misses(rates + bump) - miss) / _BUMP for bump in _BUMP * np.eye(len(times))]
        step = np.linalg.lstsq(np.transpose(slopes), -miss)[0]
        rates = rates + step / max(1.0, np.abs(step).max() / 0.05)
        if np.abs(miss).max() < _TOLERANCE:
            return curve(rates)
        miss = misses(rates)
    worst = int(np.argmax(np.abs(miss)))
    raise InputError(
        f"{places[worst]}: no curve with positive discount factors gives this quote "
        f"({quotes[worst]:.4%}) together with the others"
    )


def par_yields(as_of: int, maturities: Ints, frequency: int) -> Callable[[Curve], Floats]:
    """A function from a curve to the yields of par bonds that pay `frequency` coupons a year.

    Coupon dates are unadjusted and counted from the as-of date. A maturity short of one period
    is a bill: simple interest, ACT/365F.
    """
    period = Tenor(12 // frequency, "M")
    starts = np.full(len(maturities), as_of)
    coupons = make_schedule(starts, maturities, period, DateRules(NO_HOLIDAYS, forward=True))
    paid = (coupons.end - as_of) / DAYS_PER_YEAR
    is_bill = (maturities < period.after(as_of))[coupons.trade]
    accruals = np.where(is_bill, paid, coupons.accruals(ICMA))
    ends = (maturities - as_of) / DAYS_PER_YEAR

    def implied(curve: Curve) -> Floats:
        annuities = np.bincount(coupons.trade, accruals * curve.discount(paid))
        return -np.expm1(curve.log_discount(ends)) / annuities

    return implied
