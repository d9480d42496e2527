"""What a cube's numbers depend on, kept in the cube so that results of two jobs never mix.

The job's settings fix the cube's layout, so they are recorded once. All else is recorded date by
date: market data, the portfolio, and the software. So a history may grow, and a file may be moved
or saved again, without spoiling a cube.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from g2risk.batch.digests import digest, random_numbers_digest, trades_digest
from g2risk.conventions.dates import iso
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.market.history import window_of
from g2risk.version import __version__

Record = Mapping[str, str | float]  # by input: a digest, a version or a fixing

_VERSION = "the g2risk version"
_PORTFOLIO = "the portfolio's digest"
_STRESSES = "the stress scenarios' digest"
_RANDOM_NUMBERS = "the digest of NumPy's random numbers"
_NOT_MARKET_DATA = (_VERSION, _PORTFOLIO, _STRESSES, _RANDOM_NUMBERS)
_SAME_DAY = "same-day "


@dataclass(frozen=True)
class Identity:
    """The root attribute `identity`."""

    settings: Mapping[str, object]  # by the job's dotted keys
    dates: Mapping[str, Record | None]  # by ISO date, in order; None for one that was skipped

    @staticmethod
    def from_json(stored: Mapping[str, Any]) -> "Identity":
        """Some cubes have the portfolio and the software among the settings, for every date."""
        settings = dict(stored["job"])
        of_every_date = {key: settings.pop(key) for key in _NOT_MARKET_DATA if key in settings}
        dates = {
            date: None if record is None else of_every_date | record
            for date, record in stored["dates"].items()
        }
        return Identity(settings, dates)

    def to_json(self) -> dict[str, Any]:
        return {"job": dict(self.settings), "dates": dict(self.dates)}

    def skipping(self, dates: Collection[str]) -> "Identity":
        return replace(self, dates={**self.dates, **dict.fromkeys(dates)})

    @property
    def first_version(self) -> str:
        """The earliest g2risk that computed a date: the one that chose the cube's variables."""
        versions = {str(record[_VERSION]) for record in self.dates.values() if record}
        return min(versions, key=lambda text: [int(part) for part in re.findall(r"\d+", text)])

    def other_versions(self) -> dict[str, str]:
        """The dates that another version of g2risk computed, each with that version."""
        return {
            date: str(record[_VERSION])
            for date, record in self.dates.items()
            if record and record[_VERSION] != __version__
        }

    def continuing(self, stored: "Identity") -> "Identity":
        """For a run that adds to a cube: its dates keep the version that computed them."""
        dates = dict(self.dates)
        for date, version in stored.other_versions().items():
            if record := dates.get(date):
                dates[date] = {**record, _VERSION: version}
        return replace(self, dates=dates)


def identify(job: Job) -> Identity:
    of_every_date = {_VERSION: __version__}
    if job.risk and job.risk.stresses:
        of_every_date[_STRESSES] = digest(job.risk.stresses)
    if job.simulation:
        of_every_date[_RANDOM_NUMBERS] = random_numbers_digest()
    if job.portfolio:
        of_every_date[_PORTFOLIO] = trades_digest(job.portfolio, job.portfolio.trades)
    curve_digests = np.array(
        [
            digest([source.content(date) for source in job.market.base.values()])
            for date in job.history_dates.tolist()
        ]
    )
    dates: dict[str, Record | None] = {}
    for as_of in job.dates.tolist():
        if as_of in job.bad_dates:
            dates[iso(as_of)] = None
            continue
        record = {**of_every_date, **_market_record(job, as_of, curve_digests)}
        dates[iso(as_of)] = record
    return Identity(job.settings, dates)


def _market_record(job: Job, as_of: int, curve_digests: np.ndarray) -> Record:
    """By the job's table. `curve_digests` has one entry for each of the job's history dates."""
    record: dict[str, str | float] = {}
    for name, source in job.market.base.items():
        record[f"curves.{name}"] = digest(source.content(as_of))
    if job.calibration:
        for table in job.calibration.tables:
            record[f"calibration.{table.product}s"] = digest(table.content(as_of))
    for name, quotes in job.credit.items():
        record[f"credit.{name}"] = digest(quotes.content(as_of))
    for key, length in job.windows.items():
        window = window_of(job.history_dates, as_of, length)
        record[key] = digest(job.history_dates[window], curve_digests[window])
    for name, fixings in job.market.fixings_on(as_of).items():
        record[f"fixings.{name}"] = digest(fixings.until(as_of - 1))
        if as_of in fixings.days:
            record[f"{_SAME_DAY}fixings.{name}"] = float(fixings.rates[-1])
    return record


def as_first_run(job: Job, stored: Identity) -> Job:
    """The job, blind to any same-day fixing that was published after its date was computed.

    That is what a nightly run meets: today's file holds yesterday's overnight rate.
    """
    late = set()
    for name, fixings in job.market.fixings.items():
        for as_of in np.intersect1d(job.dates, fixings.days).tolist():
            record = stored.dates.get(iso(as_of))
            if record and f"{_SAME_DAY}fixings.{name}" not in record:
                late.add((name, as_of))
    if not late:
        return job
    which = abridge(f"{name} on {iso(as_of)}" for name, as_of in sorted(late))
    warning = (
        f"these as-of dates were computed before their own fixing was in the file, and keep the "
        f"curve's forecast of it (--overwrite recomputes them): {which}"
    )
    market = replace(job.market, withheld=frozenset(late))
    return replace(job, market=market, warnings=(*job.warnings, warning))


def differences(stored: Identity, new: Identity) -> list[str]:
    """Why results computed under `stored` cannot stand in a cube of `new`; empty if they can."""
    return [
        *_changed_settings(stored, new),
        *_changed_dates(list(stored.dates), list(new.dates)),
        *_changed_records(stored, new),
    ]


def _changed_settings(stored: Identity, new: Identity) -> Iterator[str]:
    for key in {**stored.settings, **new.settings}:
        before = stored.settings.get(key, "not set")
        now = new.settings.get(key, "not set")
        if before != now:
            yield f"{key} was {before} and is now {now}"


def _changed_dates(stored: list[str], new: list[str]) -> Iterator[str]:
    """Dates can be added at the end, and nowhere else."""
    if new[: len(stored)] == stored:
        return
    if dropped := sorted(set(stored) - set(new)):
        yield f"as_of no longer has {abridge(dropped)}"
    else:
        early = sorted(date for date in set(new) - set(stored) if date < stored[-1])
        yield f"as_of has gained {abridge(early)}, before the cube's last date"


def _changed_records(stored: Identity, new: Identity) -> Iterator[str]:
    dates_by_change: dict[str, dict[str, None]] = defaultdict(dict)
    for date, before in stored.dates.items():
        if before is None or date not in new.dates:
            continue
        now = new.dates[date]
        if now is None:  # its data has gone; that says nothing of the portfolio or the software
            now = {key: before[key] for key in _NOT_MARKET_DATA if key in before}
        for key in {**before, **now}:
            if before.get(key) != now.get(key):
                dates_by_change[_describe_change(key, before, now)][date] = None
    for change, dates in dates_by_change.items():
        yield f"{change} for as-of {abridge(dates)}"


def _describe_change(key: str, before: Record, now: Record) -> str:
    if key in _NOT_MARKET_DATA:
        return f"{key} was {before.get(key, 'not set')} and is now {now.get(key, 'not set')}"
    return f"the data in [{key.removeprefix(_SAME_DAY)}] has changed"
