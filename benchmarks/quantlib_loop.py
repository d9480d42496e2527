"""The loop that a QuantLib user writes: for each scenario, build its curve and reprice each trade.

Only the repricing is timed. Building a scenario's curve and setting its fixings would be shared by
the whole book, so the peer gets them free.
"""

import time
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
import QuantLib as ql

from benchmarks.workloads import AS_OF, CURVE, MODEL, PAST_FIXING
from g2risk import FlatCurve, G2pp
from g2risk.scenarios.draws import BlockDraws

TODAY = ql.Date.from_date(AS_OF)
BASIS = ql.Actual365Fixed()
THIRTY = ql.Thirty360(ql.Thirty360.BondBasis)


def todays_curve() -> ql.YieldTermStructureHandle:
    pillars = pd.read_csv(CURVE)
    dates = [TODAY, *map(ql.DateParser.parseISO, pillars["date"])]
    curve = ql.DiscountCurve(dates, [1.0, *pillars["discount"]], BASIS)
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def schedule(trade: tuple, tenor: str, calendar: ql.Calendar) -> ql.Schedule:
    start = ql.DateParser.parseISO(trade.start)
    end = start + ql.Period(trade.maturity)
    return ql.MakeSchedule(
        start, end, ql.Period(tenor), calendar=calendar, convention=ql.ModifiedFollowing
    )


def vanilla_swap(trade: tuple, index: ql.IborIndex) -> ql.VanillaSwap:
    side = ql.Swap.Payer if "payer" in trade.side + trade.type else ql.Swap.Receiver
    fixed, floating = schedule(trade, "1Y", ql.TARGET()), schedule(trade, "6M", ql.TARGET())
    return ql.VanillaSwap(
        side, float(trade.notional), fixed, trade.rate, THIRTY, floating, index, 0.0, ql.Actual360()
    )


def scenario_curve(model: ql.G2, date: ql.Date, factors: Sequence[float]) -> ql.DiscountCurve:
    """Monthly pillars for three years, then half-yearly ones."""
    dates = [date + ql.Period(n, ql.Months) for n in (*range(36), *range(36, 433, 6))]
    t = (date - TODAY) / 365
    return ql.DiscountCurve(
        dates, [model.discountBond(t, (d - TODAY) / 365, factors) for d in dates], BASIS
    )


def daily_factors(steps: np.ndarray, paths: int) -> np.ndarray:
    """(days, 2, paths): g2risk's own first paths of seed 1, so that values can be compared."""
    between = [np.arange(a + 1, b) for a, b in zip([0, *steps], steps, strict=False)]
    sampler = G2pp(**MODEL).on(FlatCurve(0.0)).path_sampler(steps, between)
    return np.concatenate([s[:, :2, :paths].copy() for s in sampler.sample(BlockDraws(1, 0, True))])


def scenarios(
    index: ql.IborIndex,
    handle: ql.RelinkableYieldTermStructureHandle,
    steps: np.ndarray,
    chosen: Sequence[int],
    paths: int,
) -> Iterator[tuple[int, int]]:
    """Set QuantLib's date, curve and fixings to each chosen step and path in turn."""
    model, factors = ql.G2(todays_curve(), *MODEL.values()), daily_factors(steps, paths)

    def fixing(date: ql.Date, path: int) -> float:
        if date < TODAY:
            return PAST_FIXING
        start = index.valueDate(date)
        end, state = index.maturityDate(start), list(factors[date - TODAY, :, path])
        first, last = (
            model.discountBond((date - TODAY) / 365, (d - TODAY) / 365, state) for d in (start, end)
        )
        return (first / last - 1) * 360 / (end - start)

    for column, step in enumerate(chosen):
        date = TODAY + int(steps[step])
        ql.Settings.instance().evaluationDate = date
        recent = list(ql.TARGET().businessDayList(date - 195, date))
        for path in range(paths):
            index.addFixings(recent, [fixing(day, path) for day in recent], True)
            handle.linkTo(scenario_curve(model, date, list(factors[steps[step], :, path])))
            yield column, path
    index.clearFixings()


def swap_values(
    book: pd.DataFrame, steps: np.ndarray, chosen: Sequence[int], paths: int
) -> tuple[np.ndarray, float]:
    """Values (trades, chosen steps, paths), and live revaluations a second on one core."""
    handle = ql.RelinkableYieldTermStructureHandle()
    index, engine = ql.Euribor6M(handle), ql.DiscountingSwapEngine(handle)
    swaps = [vanilla_swap(trade, index) for trade in book.itertuples()]
    for swap in swaps:
        swap.setPricingEngine(engine)
    values, seconds, count = np.zeros((len(swaps), len(chosen), paths)), 0.0, 0
    for column, path in scenarios(index, handle, steps, chosen, paths):
        live = [n for n, swap in enumerate(swaps) if not swap.isExpired()]
        started = time.perf_counter()
        prices = [swaps[n].NPV() for n in live]
        seconds += time.perf_counter() - started
        values[live, column, path], count = prices, count + len(live)
    return values, count / seconds
