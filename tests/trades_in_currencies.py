"""Value rows of trades in the three-currency job, without a cube."""

import warnings

import pandas as pd

import g2risk
from g2risk.batch.inputs import environment_source
from g2risk.measures.trade_details import trade_details
from g2risk.measures.valuation import valuation
from g2risk.pricing.trade_flows import resolve_trades, schedule_trades
from tests.currency_jobs import HULL_WHITE, currency_job

SPOTS = {"EUR": 1.0, "USD": 0.90, "GBP": 1.20}  # in euros


def frame(rows):
    return pd.DataFrame([{name: str(cell) for name, cell in row.items()} for row in rows]).fillna(
        ""
    )


def portfolio(trades, **keys):
    """`trades` maps each id to its cells. A key that is a list is the rows of a side table."""
    rows = [{"id": name, "side": "long", "notional": 1} | row for name, row in trades.items()]
    tables = {key: frame(each) if isinstance(each, list) else each for key, each in keys.items()}
    return {"file": frame(rows), **tables}


def job_with(folder, trades, models=HULL_WHITE, **keys):
    return currency_job(folder, models=models) | {"portfolio": portfolio(trades, **keys)}


def alone(job, currency):
    """The job of one of its currencies by itself."""
    kept = {key: each for key, each in job.items() if key not in ("currencies", "correlations")}
    if own := job["currencies"].get(currency):
        kept |= {"curves": {"discount": own["discount"]}, "model": own["model"]}
    return kept | {"currency": currency}


def environment_of(job):
    return environment_source(job).on(job.last_sound_date)


def figures(job):
    """The variables of `valuation`, by id."""
    job = g2risk.load_job(job)
    environment = environment_of(job)
    trades = job.portfolio.trades
    scheduled = schedule_trades(trades, job.portfolio.indices)
    resolved = resolve_trades(scheduled, environment.market)
    npv = valuation(resolved, environment, trades.id).npv
    details = trade_details(resolved, scheduled, npv, environment)
    return pd.DataFrame({"npv": npv, **vars(details)}, trades.id)


def flows(job):
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        return g2risk.cash_flows(job)


def warnings_of(job):
    return "\n".join(g2risk.load_job(job).warnings)
