"""Value a job that has been loaded, perhaps with past exchange rates of the test's own."""

from dataclasses import replace

import numpy as np

from g2risk.market.fixings import Fixings
from g2risk.measures.currencies import job_values
from g2risk.measures.environment import EnvironmentSource
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from tests.support import day


def values(job):
    """By trade, on the job's last date and in its base currency."""
    source = EnvironmentSource(
        job.market, job.model, None, (), job.history_dates, job.pricing, job.calendar, job.fx
    )
    environment = source.on(int(job.dates[-1]))
    portfolio = job.portfolio
    flows = resolve_trades(schedule_trades(portfolio.trades, portfolio.indices), environment.market)
    return dict(zip(portfolio.trade_ids, job_values(flows, environment), strict=True))


def moved_on(job, as_of, **rates):
    """The job on a later date, unchecked. Each keyword is a pair, with its past rates by date."""

    def history(pair):
        own = rates.get(str(pair), {})
        return Fixings(np.array(list(map(day, own)), np.int64), np.array(list(own.values())))

    fx = tuple(replace(quotes, history=history(quotes.pair)) for quotes in job.market.fx)
    return replace(job, dates=np.array([day(as_of)]), market=replace(job.market, fx=fx))
