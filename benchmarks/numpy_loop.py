"""The NumPy that a quant would write: netted weights times one exponential per payment date.

It ignores past fixings: a floating leg is worth its notional now, less its notional at the end.
"""

import time
from itertools import pairwise

import numpy as np
import pandas as pd
import QuantLib as ql
from threadpoolctl import threadpool_limits

from benchmarks.quantlib_loop import THIRTY, TODAY, schedule
from g2risk.models.affine import Model


def netted_weights(book: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Payment days, and on each the cash flows and the notionals that end: (sets, days) both."""
    rows = pd.factorize(book["netting_set"], sort=True)[0]
    flows, ending = np.zeros((2, rows.max() + 1, 32 * 365))
    for row, trade in zip(rows, book.itertuples(), strict=True):
        notional = trade.notional if trade.side == "payer" else -trade.notional
        dates = list(schedule(trade, "1Y", ql.TARGET()))
        for start, end in pairwise(dates):
            flows[row, max(end - TODAY, 0)] -= (
                notional * trade.rate * THIRTY.yearFraction(start, end)
            )
        ending[row, max(dates[-1] - TODAY, 0)] += notional
    days = np.flatnonzero(flows.any(axis=0))
    return days, (flows - ending)[:, days], ending[:, days]


def netted_values(
    book: pd.DataFrame, model: Model, steps: np.ndarray, factors: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """Values (sets, steps, paths) given factors (steps, paths, 2), and the seconds on one core of
    building the weights and of valuing."""
    started = time.perf_counter()
    days, weights, ending = netted_weights(book)
    built, values = time.perf_counter(), []
    with threadpool_limits(1):
        for step, state in zip(steps, factors, strict=True):
            live = slice(np.searchsorted(days, step, side="right"), None)
            log_scale, loadings = model.log_bond(step / 365, days[live] / 365)
            bonds = np.exp(log_scale[:, None] - loadings @ state.T)
            values.append(weights[:, live] @ bonds + ending[:, live].sum(axis=1)[:, None])
    return np.stack(values, axis=1), built - started, time.perf_counter() - built
