"""A warm `price` of one trade, and a sweep over models on a book."""

import statistics
from collections.abc import Callable
from itertools import count
from pathlib import Path
from timeit import repeat

import numpy as np
import pandas as pd

import g2risk
from benchmarks import workloads
from benchmarks.session import Session

_TARGET_MS = 10
_CALLS = 100  # in each run
_MODELS = 20
_TERMS = {"id": "T", "notional": 1e6, "rate": 0.03, "maturity": "10Y", "index": "EURIBOR-6M"}
_TRADES = {
    "swap": _TERMS | {"type": "swap", "side": "payer"},
    "swaption": _TERMS | {"type": "payer_swaption", "side": "long", "expiry": "5Y"},
}
_TIMES = np.array([0.25, 0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30])


def _curve(shift: float = 0.0) -> g2risk.PillarCurve:
    return g2risk.PillarCurve(_TIMES, np.exp(-(0.02 + 0.0004 * _TIMES + shift) * _TIMES))


def _model(shift: float = 0.0) -> g2risk.G2pp:
    return g2risk.G2pp(**workloads.MODEL | {"sigma": workloads.MODEL["sigma"] + shift})


def _median_ms(call: Callable[[float], object], calls: int) -> float:
    """Each call is given a small shift that no earlier one had."""
    shifts = (1e-8 * n for n in count(1))
    call(0.0)
    return 1000 * statistics.median(repeat(lambda: call(next(shifts)), number=1, repeat=calls))


def _one_trade(name: str, trade: dict, calls: int) -> None:
    curve, model, as_of = _curve(), _model(), workloads.AS_OF
    frame = pd.DataFrame([trade])
    cases = {
        "nothing": lambda _: g2risk.price(trade, curve, model, as_of),
        "the model": lambda shift: g2risk.price(trade, curve, _model(shift), as_of),
        "the curve": lambda shift: g2risk.price(trade, _curve(shift), model, as_of),
        "the trade": lambda shift: g2risk.price(
            trade | {"rate": 0.03 + shift}, curve, model, as_of
        ),
        "the curve, with a DataFrame": lambda shift: g2risk.price(
            frame, _curve(shift), model, as_of
        ),
    }
    for changed, call in cases.items():
        taken = _median_ms(call, calls)
        verdict = "met" if taken < _TARGET_MS else "missed"
        print(f"one {name}, changing {changed}: {taken:.1f} ms; {_TARGET_MS} ms is {verdict}")


def _sweep(trade_count: int, runs: int) -> None:
    book = workloads.swaps(trade_count).assign(start="1M")
    book.loc[::10, ["type", "side"]] = "payer_swaption", "long"
    models = [_model(1e-4 * n) for n in range(_MODELS)]
    as_of = workloads.AS_OF

    def in_a_loop(shift: float) -> list[pd.DataFrame]:
        return [g2risk.price(book, _curve(shift), model, as_of) for model in models]

    one = _median_ms(lambda shift: g2risk.price(book, _curve(shift), models[0], as_of), runs)
    swept = _median_ms(lambda shift: g2risk.price(book, _curve(-shift), models, as_of), runs)
    looped = _median_ms(lambda shift: in_a_loop(1e-4 + shift), runs)
    print(
        f"{trade_count:,} trades, a tenth of them swaptions: {one:,.0f} ms under one model; under "
        f"{_MODELS}, {swept:,.0f} ms in one call and {looped:,.0f} ms in a loop"
    )


def main(folder: Path, session: Session) -> None:
    for name, trade in _TRADES.items():
        _one_trade(name, trade, _CALLS * session.repeats())
    _sweep(10_000, session.repeats())
