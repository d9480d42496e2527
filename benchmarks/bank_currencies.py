"""The dealer's night in five currencies, beside the same night in one."""

from pathlib import Path

import pandas as pd

from benchmarks import capacity, dealer, dealer_currencies
from benchmarks.bank import report_accuracy, report_memory
from benchmarks.session import Session
from benchmarks.timing import verdict

_MOST_SLOWING = 2.5


def main(folder: Path, session: Session) -> None:
    night = session.night(folder)
    job, timing = session.time_dealer(folder, write_job, few_trades=dealer.book(0.01))
    slowing = timing.seconds / night
    print(f"g2risk: {timing}")
    print(
        f"  {slowing:.2f} times the {night:.0f} s of one currency (at most {_MOST_SLOWING}: "
        f"{verdict(slowing <= _MOST_SLOWING)})"
    )
    report_memory(job, timing)
    report_accuracy(job)
    capacity.report_profile(timing)


def write_job(folder: Path, trades: pd.DataFrame) -> Path:
    tables = dealer.MARKET_RISK + dealer.simulation()
    return dealer_currencies.write_job(
        folder, *dealer_currencies.spread_over_currencies(trades), tables
    )
