"""What several tests of the pricers share."""

import numpy as np

from g2risk import FlatCurve, G2pp, load_job
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from g2risk.scenarios.draws import BlockDraws
from tests import reference
from tests.reference import AS_OF
from tests.support import model_table, run_job


def run_trades(folder, trades, tables, parameters):
    """The cube of some `reference.Trade`s, on the reference market."""
    market, files = reference.market_tables()
    return run_job(
        folder,
        [trade.row for trade in trades],
        market + tables,
        curve=f"flat = {reference.DISCOUNT}",
        model=model_table(**parameters),
        header=reference.COLUMNS,
        files=files,
    )


def flows_and_model(path):
    """A job's resolved flows, with a row per trade, and its model, on its first as-of date."""
    job = load_job(path)
    market = job.market.on(int(job.dates[0]))
    scheduled = schedule_trades(job.portfolio.trades, job.portfolio.indices)
    return resolve_trades(scheduled, market), job.model.parameters().on(market.base.discount)


def days_of(dates):
    """A cube's dates (as_of, dates) for its first as-of date, as days from AS_OF."""
    return ((dates.values[0] - np.datetime64(AS_OF.ISO())) // np.timedelta64(1, "D")).tolist()


def daily_states(parameters, steps, paths):
    """A function from a date to the state (3, paths) of the first paths of seed 7."""
    between = [np.arange(a + 1, b) for a, b in zip([0, *steps], steps, strict=False)]
    sampler = G2pp(**parameters).on(FlatCurve(0)).path_sampler(np.array(steps), between)
    states = np.concatenate([s[..., :paths] for s in sampler.sample(BlockDraws(7, 0, True))])
    return lambda date: states[date - AS_OF]
