"""What each date's numbers depend on, kept in the cube so that no run mixes them up with others.

Inputs count by what was read from them for that date. So a history may grow, and a file may be
moved or saved again, without spoiling a cube.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from g2risk.batch.digests import (
    curve_digests,
    digest,
    random_numbers_digest,
    trades_digest,
    window_digests,
)
from g2risk.batch.model_inputs import model_records
from g2risk.conventions.dates import iso
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.market.fixings import Fixings
from g2risk.market.history import window_of
from g2risk.market.snapshot import MarketHistory, curve_key
from g2risk.version import __version__

Record = Mapping[str, str | float]  # of one date, by input: a digest, a version or a fixing
Settings = Mapping[str, object]  # by the job's dotted keys

VERSION = "the g2risk version"
PORTFOLIO = "the portfolio's digest"
_STRESSES = "the stress scenarios' digest"
_RANDOM_NUMBERS = "the digest of NumPy's random numbers"
NOT_MARKET_DATA = (VERSION, PORTFOLIO, _STRESSES, _RANDOM_NUMBERS)
SAME_DAY = "same-day "


def identify(job: Job) -> dict[str, Record]:
    """By ISO date, for each that is not to be skipped."""
    of_every_date = {VERSION: __version__}
    if job.risk and job.risk.stresses:
        of_every_date[_STRESSES] = digest(job.risk.stresses)
    if job.simulation:
        of_every_date[_RANDOM_NUMBERS] = random_numbers_digest()
    of_base = curve_digests(job.market.base.values(), job.history_dates)
    shared_windows = _shared_window_records(job)
    records: dict[str, Record] = {}
    for edition in job.editions:
        of_edition = dict(of_every_date)
        if edition.portfolio:
            of_edition[PORTFOLIO] = trades_digest(edition.portfolio, edition.portfolio.trades)
        for as_of in edition.sound_dates.tolist():
            of_windows = {
                **window_digests(job.windows, as_of, job.history_dates, of_base),
                **shared_windows.get(as_of, {}),
            }
            records[iso(as_of)] = {**of_edition, **_market_record(edition, as_of), **of_windows}
    if job.fx:
        of_models = model_records(job, job.fx)
        records = {date: {**record, **of_models[date]} for date, record in records.items()}
    return records


def _market_record(job: Job, as_of: int) -> Record:
    """By the job's table."""
    record: dict[str, str | float] = {}
    for currency, sources in job.market.curves.items():
        for name, source in sources.items():
            record[curve_key(name, currency, job.market.currency)] = digest(source.content(as_of))
    record |= _exchange_rate_record(job.market, as_of)
    if job.calibration:
        for table in job.calibration.tables:
            record[f"calibration.{table.product}s"] = digest(table.content(as_of))
    for name, quotes in job.credit.items():
        record[f"credit.{name}"] = digest(quotes.content(as_of))
    for name, fixings in job.market.fixings_on(as_of).items():
        record[f"fixings.{name}"] = digest(fixings.until(as_of - 1))
        if as_of in fixings.days:
            record[f"{SAME_DAY}fixings.{name}"] = float(fixings.rates[-1])
    return record


def _exchange_rate_record(market: MarketHistory, as_of: int) -> Record:
    """Each pair's rate and its past fixings. Beside a spot, the day's own fixing may come late."""
    record: dict[str, str | float] = {}
    for key, quotes in market.fx_by_key.items():
        published = market.published(str(quotes.pair), quotes.history, as_of)
        record[key] = digest(quotes.on(as_of), published.until(as_of - 1))
        if quotes.spot is not None and as_of in published.days:
            record[SAME_DAY + key] = float(published.rates[-1])
    return record


def _shared_window_records(job: Job) -> dict[int, Record]:
    """By as-of date, of the historical VaR of a job with several currencies."""
    dates = job.shared_dates
    if dates is None or not (job.risk and job.risk.window):
        return {}
    sources = [source for own in job.market.curves.values() for source in own.values()]
    of_curves = curve_digests(sources, dates)
    rates = np.column_stack([quotes.history.on(dates) for quotes in job.market.fx])
    windows = {as_of: window_of(dates, as_of, job.risk.window) for as_of in job.dates.tolist()}
    return {
        as_of: {"risk.historical": digest(dates[window], of_curves[window], rates[window])}
        for as_of, window in windows.items()
    }


def settings_digest(settings: Settings) -> str:
    return digest(sorted(settings.items()))


def as_first_run(job: Job, stored: Mapping[str, Record]) -> Job:
    """The job, blind to any same-day fixing that was published after its date was computed.

    That is what a nightly run meets: today's file holds yesterday's overnight rate.
    """
    late = set()
    for edition in job.editions:
        for name, key, fixings in _fixings_that_may_be_late(edition.market):
            for as_of in np.intersect1d(edition.dates, fixings.days).tolist():
                record = stored.get(iso(as_of))
                if record and SAME_DAY + key not in record:
                    late.add((name, as_of))
    if not late:
        return job

    def blind(seeing: Job) -> Job:
        return replace(seeing, market=replace(seeing.market, withheld=frozenset(late)))

    which = abridge(f"{name} on {iso(as_of)}" for name, as_of in sorted(late))
    warning = (
        f"these as-of dates were computed before their own fixing was in the file, and keep the "
        f"curve's forecast of it (--restate computes a date again): {which}"
    )
    editions = tuple(map(blind, job.by_portfolio))
    return replace(blind(job), by_portfolio=editions, warnings=(*job.warnings, warning))


def _fixings_that_may_be_late(market: MarketHistory) -> Iterator[tuple[str, str, Fixings]]:
    """Those of each index, and of each pair that has a spot; after its name and its table."""
    for name, fixings in market.fixings.items():
        yield name, f"fixings.{name}", fixings
    for key, quotes in market.fx_by_key.items():
        if quotes.spot is not None:
            yield str(quotes.pair), key, quotes.history


def changed_settings(stored: Settings, new: Settings) -> Iterator[str]:
    for key in {**stored, **new}:
        before = stored.get(key, "not set")
        now = new.get(key, "not set")
        if before != now:
            yield f"{key} was {before} and is now {now}"


def changed_inputs(before: Record, now: Record) -> Iterator[str]:
    """In words, all but the version and the portfolio."""
    for key in {**before, **now}:
        if key in (VERSION, PORTFOLIO) or before.get(key) == now.get(key):
            continue
        if key in NOT_MARKET_DATA:
            yield f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
        else:
            yield f"the data in [{key.removeprefix(SAME_DAY)}] has changed"
