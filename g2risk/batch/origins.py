"""How each date of a cube was made: read from either format, and recorded in the latest."""

import json
import platform
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Any

from g2risk.batch.identity import NOT_MARKET_DATA, VERSION, Record, Settings, settings_digest
from g2risk.batch.trade_lists import TradeList
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.records import json_record
from g2risk.cube.root import Root
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError
from g2risk.job.job import Job
from g2risk.readers.job_source import JobSource
from g2risk.version import __version__

_RECORDED_LIBRARIES = ("numpy", "scipy", "zarr", "distributed", "QuantLib")

Entry = dict[str, Any]  # see `Root.entries`


@dataclass(frozen=True)
class RunRecord:
    """What the dates of one portfolio in one run have in common."""

    name: str  # of the job file
    job: str  # its text
    overrides: list[str]
    settings: Settings
    versions: Mapping[str, str]
    warnings: list[str]
    trades: TradeList | None

    @staticmethod
    def of(edition: Job) -> "RunRecord":
        source = edition.source
        return RunRecord(
            name=source.name,
            job=source.text,
            overrides=list(source.overrides),
            settings=edition.settings,
            versions=software_versions(),
            warnings=list(edition.warnings),
            trades=TradeList.of(edition.portfolio),
        )

    @staticmethod
    def from_record(content: bytes) -> "RunRecord":
        document = json.loads(content)
        trades = document.pop("trades")
        return RunRecord(**document, trades=trades and TradeList(**trades))

    def to_record(self) -> bytes:
        return json_record({**vars(self), "trades": self.trades and vars(self.trades)})


def software_versions() -> dict[str, str]:
    libraries = {name: version(name) for name in _RECORDED_LIBRARIES}
    return {"g2risk": __version__, "python": platform.python_version(), **libraries}


def stored_records(root: Root) -> dict[str, Record]:
    """By date with results. Some cubes of format 1 have the portfolio and the software among the
    settings, for every date."""
    identity = root.attributes["identity"]
    shared = {key: value for key, value in identity["job"].items() if key in NOT_MARKET_DATA}
    return {date: shared | record for date, record in identity["dates"].items() if record}


def latest_settings(root: Root) -> Settings:
    settings = root.attributes["identity"]["job"]
    return {key: value for key, value in settings.items() if key not in NOT_MARKET_DATA}


def first_version(root: Root) -> str:
    """The earliest g2risk that computed a date."""
    versions = {str(record[VERSION]) for record in stored_records(root).values()}
    return min(versions, key=version_numbers)


def version_numbers(text: str) -> list[int]:
    """By which versions are put in order."""
    return [int(part) for part in re.findall(r"\d+", text)]


class Origins:
    """Those of a stored cube's dates. With `amended`, a lost record that it has again counts."""

    def __init__(self, cube: StoredCube, amended: Amendment | None = None) -> None:
        self.cube = cube
        self._record = (amended or cube).record
        self.records = stored_records(cube.root)
        self._runs: dict[str, RunRecord | None] = {}

    def entry(self, date: str) -> Entry:
        if self.cube.root.format > 1:
            return self.cube.root.entries[date]
        return {
            "version": self.records[date][VERSION],
            "input_hashes": self.cube.root.attributes["input_hashes"],
            "settings": settings_digest(self._only_run.settings),
        }

    def run(self, date: str) -> RunRecord | None:
        """None if its record is lost."""
        if self.cube.root.format == 1:
            return self._only_run
        name = self.entry(date)["run"]
        if name not in self._runs:
            content = self._record(name)
            self._runs[name] = RunRecord.from_record(content) if content else None
        return self._runs[name]

    def source(self, date: str) -> JobSource | None:
        """A date's job with all its files, if the cube keeps them."""
        entry = self.entry(date)
        run = self.run(date) if entry.get("keeps_inputs") else None
        if run is None:
            return None
        contents = {}
        for file, sha256 in entry["input_hashes"].items():
            if (content := self._record(sha256)) is None:
                return None
            contents[file] = content
        return JobSource(run.name, run.job, None, contents, tuple(run.overrides))

    def entries_for(self, amended: Amendment) -> dict[str, Entry]:
        """Those of the stored dates, in the latest format."""
        if self.cube.root.format > 1:
            return dict(self.cube.root.entries)
        run = amended.keep(self._only_run.to_record())
        return {date: self.entry(date) | {"run": run} for date in self.records}

    @cached_property
    def _only_run(self) -> RunRecord:
        """A cube of format 1 has one job and one portfolio, and says so in its root."""
        attributes = self.cube.root.attributes
        trades = None
        with suppress(CubeError, KeyError):  # its labels are damaged, or it has no portfolio
            names = ("trade", "book", "netting_set")
            ids, books, sets = (self.cube.labels(f"valuation/{name}").tolist() for name in names)
            has_skipped = "valuation/skipped_trade" in self.cube.arrays()
            skipped = self.cube.labels("valuation/skipped_trade").tolist() if has_skipped else []
            trades = TradeList(ids, books, sets, terms=None, skipped=skipped)
        return RunRecord(
            name="the job",
            job=attributes["job"],
            overrides=[],
            settings=latest_settings(self.cube.root),
            versions=attributes["versions"],
            warnings=attributes["warnings"],
            trades=trades,
        )


def new_entries(edition: Job, dates: Iterable[int], cube: Amendment) -> dict[str, Entry]:
    """For some dates that this run computes.

    If the job looks back, the cube keeps its files, so that a later date can value this book again.
    """
    shared: Entry = {
        "settings": settings_digest(edition.settings),
        "run": cube.keep(RunRecord.of(edition).to_record()),
    }
    if edition.source.overrides:
        shared["overrides"] = list(edition.source.overrides)
    if edition.looks_back:
        shared["keeps_inputs"] = True
        for content in edition.source.contents.values():
            cube.keep(content)
    return {
        iso(date): {"version": __version__, "input_hashes": edition.input_hashes_on(date), **shared}
        for date in dates
    }
