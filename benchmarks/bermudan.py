"""One Bermudan's value and DV01 ladder, in process, beside QuantLib's finite-difference engine.

QuantLib solves it once, and once more for each tenor, and is charged for `NPV()` alone. g2risk is
also charged for its schedules, its model and the convexity that comes with its ladder.
"""

import statistics
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import QuantLib as ql

import g2risk
from benchmarks import bermudan_reference, dealer, quantlib_loop
from benchmarks.quantlib_loop import TODAY
from benchmarks.session import Session
from benchmarks.timing import verdict
from benchmarks.workloads import CURVE
from g2risk.job.job import Job
from g2risk.measures.dv01 import dv01
from g2risk.measures.environment import PricingEnvironment
from g2risk.measures.valuation import valuation
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades

_TRADE = {  # in the middle of the dealer's: 5 years into 10, and near the money
    "id": "B",
    "netting_set": "CP0000",
    "type": "payer_swaption",
    "side": "long",
    "notional": 1,
    "rate": 0.022,
    "start": "2019-08-20",
    "maturity": "10Y",
    "index": "EURIBOR-6M",
    "exercise": "bermudan",
}
_BASIS_POINT = 1e-4
_DEFAULT_GRID = (100, 50, 50)  # QuantLib's steps in time, and points along each factor
_FINER_GRID = (400, 100, 100)
_REFERENCE_POINTS = 384
_OUR_RUNS = 9
_LEAST_SPEED_UP = 20


@dataclass(frozen=True)
class Ladder:
    """Of a notional of 1."""

    value: float
    dv01: np.ndarray  # by tenor


@dataclass(frozen=True)
class Bermudan:
    """The trade, in QuantLib's terms."""

    row: tuple
    tenors: list[ql.Date]

    def swap(self, curve: ql.YieldTermStructureHandle) -> ql.VanillaSwap:
        return quantlib_loop.vanilla_swap(self.row, ql.Euribor6M(curve))

    def coupons(self) -> list[ql.Coupon]:
        """The fixed ones."""
        return list(map(ql.as_coupon, self.swap(ql.YieldTermStructureHandle()).fixedLeg()))

    def exercise_dates(self) -> list[ql.Date]:
        return [ql.Euribor6M().fixingDate(coupon.accrualStartDate()) for coupon in self.coupons()]

    def curve(self, bumps: np.ndarray) -> ql.YieldTermStructureHandle:
        """Today's, with its zero rates moved by `bumps` at the tenors and linearly in between."""
        pillars = map(ql.DateParser.parseISO, pd.read_csv(CURVE)["date"])
        payments = quantlib_loop.schedule(self.row, "6M", ql.TARGET())
        dates = sorted({TODAY, *pillars, *self.tenors, *payments, *self.exercise_dates()})
        years = _years(dates)
        unbumped = np.array(list(map(quantlib_loop.todays_curve().discount, dates)))
        discounts = unbumped * np.exp(-years * np.interp(years, _years(self.tenors), bumps))
        curve = ql.DiscountCurve(dates, discounts.tolist(), quantlib_loop.BASIS)
        return ql.YieldTermStructureHandle(curve)


def main(folder: Path, session: Session) -> None:
    book = pd.DataFrame([_TRADE])
    job = g2risk.load_job(dealer.write_job(folder, book, ""))
    ql.Settings.instance().evaluationDate = TODAY
    tenors = [TODAY + ql.Period(str(tenor)) for tenor in job.tenors]
    bermudan = Bermudan(next(book.itertuples()), tenors)
    each_tenor = _BASIS_POINT * np.eye(len(tenors))
    unbumped = np.zeros(len(tenors))

    our_ladder(job)
    runs = [our_ladder(job) for _ in range(session.repeats(_OUR_RUNS))]
    our_seconds = statistics.median(seconds for _, seconds in runs)
    solved = [quantlib_value(bermudan, bumps, _DEFAULT_GRID) for bumps in (unbumped, *each_tenor)]
    values, seconds = np.transpose(solved)
    theirs = Ladder(values[0], values[1:] - values[0])

    central, one_sided = reference_ladders(bermudan, each_tenor)
    our_errors = report("g2risk", our_seconds, runs[0][0], central)
    their_errors = report(f"QuantLib, {len(solved)} solutions", seconds.sum(), theirs, one_sided)
    finer, finer_seconds = quantlib_value(bermudan, unbumped, _FINER_GRID)
    print(
        f"  on a grid of {_FINER_GRID}, one solution takes {finer_seconds:.1f} s and errs by "
        f"{abs(finer / central.value - 1):.1e}"
    )
    speed_up = seconds.sum() / our_seconds
    print(
        f"g2risk is {speed_up:,.0f}x (target {_LEAST_SPEED_UP}x: "
        f"{verdict(speed_up >= _LEAST_SPEED_UP)}; at least as accurate: "
        f"{verdict((our_errors <= their_errors).all())})"
    )


def our_ladder(job: Job) -> tuple[Ladder, float]:
    """With the seconds that it took."""
    as_of = int(job.dates[0])
    market = job.market.on(as_of)
    started = time.perf_counter()
    scheduled = schedule_trades(job.portfolio.trades, job.portfolio.indices)
    flows = resolve_trades(scheduled, market)
    environment = PricingEnvironment.of(market, job.model.parameters())
    npv = valuation(flows, environment, job.portfolio.trade_ids).npv
    ladder = Ladder(npv[0], dv01(flows, environment, job.tenors).dv01[0, :, 0])
    return ladder, time.perf_counter() - started


def quantlib_value(
    bermudan: Bermudan, bumps: np.ndarray, grid: tuple[int, int, int]
) -> tuple[float, float]:
    """With the seconds that it took."""
    curve = bermudan.curve(bumps)
    swaption = ql.Swaption(bermudan.swap(curve), ql.BermudanExercise(bermudan.exercise_dates()))
    model = ql.G2(curve, *dealer.PARAMETERS.values())
    swaption.setPricingEngine(ql.FdG2SwaptionEngine(model, *grid))
    started = time.perf_counter()
    return swaption.NPV(), time.perf_counter() - started


def reference_ladders(bermudan: Bermudan, each_tenor: np.ndarray) -> tuple[Ladder, Ladder]:
    """By central differences, as ours is a derivative, and by one-sided ones, as QuantLib's."""
    unbumped = np.zeros(len(each_tenor))
    value = reference_value(bermudan, unbumped)
    ups = np.array([reference_value(bermudan, bumps) for bumps in each_tenor])
    downs = np.array([reference_value(bermudan, -bumps) for bumps in each_tenor])
    central = (ups - downs) / 2

    largest = np.abs(central).argmax()
    finer, finer_up, finer_down = (
        reference_value(bermudan, sign * each_tenor[largest], 2 * _REFERENCE_POINTS)
        for sign in (0, 1, -1)
    )
    print(
        f"the reference is {value:.8f} of notional; twice its points move it by "
        f"{abs(finer / value - 1):.0e}, and its largest DV01 by "
        f"{abs((finer_up - finer_down) / 2 / central[largest] - 1):.0e}"
    )
    return Ladder(finer, central), Ladder(finer, ups - value)


def reference_value(
    bermudan: Bermudan, bumps: np.ndarray, points: int = _REFERENCE_POINTS
) -> float:
    """On one curve, a floating leg is worth the notional at its start less that at its end."""
    curve = bermudan.curve(bumps)
    coupons = bermudan.coupons()
    last_date = coupons[-1].date()
    exercises = []
    for first, exercise_time in enumerate(_years(bermudan.exercise_dates())):
        payments = [(coupons[first].accrualStartDate(), 1.0), (last_date, -1.0)]
        payments += [(coupon.date(), -coupon.amount()) for coupon in coupons[first:]]
        pay_times = _years([date for date, _ in payments])
        present_values = np.array([amount * curve.discount(date) for date, amount in payments])
        exercises.append(bermudan_reference.Exercise(exercise_time, pay_times, present_values))
    return bermudan_reference.value(exercises, curve.discount(last_date), dealer.PARAMETERS, points)


def report(name: str, seconds: float, ladder: Ladder, reference: Ladder) -> np.ndarray:
    """Print, and return, the relative errors of the value and of the ladder."""
    of_value = abs(ladder.value / reference.value - 1)
    of_dv01 = np.abs(ladder.dv01 - reference.dv01).max() / np.abs(reference.dv01).max()
    print(
        f"{name}: {seconds:.3g} s; errs by {of_value:.1e} of the value, and at most {of_dv01:.1e} "
        "of the largest DV01"
    )
    return np.array([of_value, of_dv01])


def _years(dates: list[ql.Date]) -> np.ndarray:
    return np.array([(date - TODAY) / 365 for date in dates])
