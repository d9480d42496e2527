"""The part of a date's identity that the other currencies' models, and what joins them, rest on."""

from collections.abc import Iterator

import numpy as np

from g2risk.batch.digests import curve_digests, digest, window_digests
from g2risk.calibration.correlation_history import WINDOW_KEY
from g2risk.calibration.correlations import StatedCorrelations
from g2risk.calibration.fx_choice import FxChoice
from g2risk.conventions.dates import iso
from g2risk.job.job import Job
from g2risk.market.history import window_of

_Entry = tuple[str, str]  # a key of the job, and the digest of what was read for it


def model_records(job: Job, fx: FxChoice) -> dict[str, dict[str, str]]:
    """By ISO date, for each that is not to be skipped."""
    of_curves = {
        name: curve_digests(job.market.curves[name].values(), own.history_dates)
        for name, own in fx.currencies.items()
    }
    records = {}
    for as_of in job.editions_by_date():
        record = dict([*_quotes(fx, as_of), *_correlations(job, fx, as_of)])
        for name, own in fx.currencies.items():
            record |= window_digests(own.windows, as_of, own.history_dates, of_curves[name])
        records[iso(as_of)] = record
    return records


def _quotes(fx: FxChoice, as_of: int) -> Iterator[_Entry]:
    for (name, own), pair in zip(fx.currencies.items(), fx.volatilities, strict=True):
        for table in own.calibration.tables if own.calibration else ():
            yield f"currencies.{name}.calibration.{table.product}s", digest(table.content(as_of))
        if pair in fx.quotes:
            yield f"currencies.{name}.fx.volatility", digest(fx.quotes[pair].content(as_of))


def _correlations(job: Job, fx: FxChoice, as_of: int) -> Iterator[_Entry]:
    given = fx.correlations
    if isinstance(given, StatedCorrelations):
        matrix = given.among(fx.drivers(job.market.currency, job.model))
        np.fill_diagonal(matrix, 1)
        yield "correlations", digest(np.nan_to_num(matrix) + 0.0)  # which turns -0 into 0
        return
    rates = job.market.exchange_rates_on(as_of)
    for pair, history in zip(rates.pairs, rates.histories, strict=True):
        window = window_of(history.days, as_of, given.window)
        yield f"{WINDOW_KEY}, for {pair}", digest(history.days[window], history.rates[window])
