"""A job's cash flows on its last as-of date, computed in this process."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from g2risk.batch.inputs import environment_source
from g2risk.batch.trade_batches import batch_rows
from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.errors import InputError, unknown
from g2risk.job.job import Job
from g2risk.measures.flow_list import FlowList, flow_list
from g2risk.pricing.trade_flows import schedule_trades
from g2risk.trades.dates import NO_DAY
from g2risk.trades.table import Trades

_DATES = ("accrual_start", "accrual_end", "fixing_date", "pay_date")


def flows_frame(job: Job, trade_ids: Sequence[str] = ()) -> pd.DataFrame:
    """A row per cash flow, of these trades or else of all."""
    if job.portfolio is None:
        raise InputError(f"{job.name}: cash flows need a [portfolio] table")
    as_of = job.last_sound_date
    trades = job.portfolio.trades
    if absent := set(trade_ids).difference(trades.id):
        raise InputError(*(unknown("trade", each, trades.id, most=10) for each in sorted(absent)))
    if trade_ids:
        trades = trades.select(np.isin(trades.id, trade_ids))
    environment = environment_source(job).on(as_of)
    frames = []
    for rows in batch_rows(len(trades)):
        batch = trades.batch(rows)
        flows = flow_list(schedule_trades(batch, job.portfolio.indices), environment)
        frames.append(_as_frame(flows, batch))
    frame = pd.concat(frames, ignore_index=True)
    if job.has_several_currencies:
        rates = environment.market.prices_in_base()
        frame.insert(len(frame.columns) - 1, "exchange_rate", frame["currency"].map(rates))
    return frame


def _as_frame(flows: FlowList, trades: Trades) -> pd.DataFrame:
    columns = {"id": trades.id[flows.trade], **vars(flows)}
    del columns["trade"]
    for name in _DATES:
        days = columns[name]
        columns[name] = np.where(days == NO_DAY, np.datetime64("NaT"), days.astype("M8[D]"))
    columns["currency"] = np.where(flows.currency == UNSTATED_CURRENCY, "", flows.currency)
    return pd.DataFrame(columns)
