"""The root's attributes, as a run adds to them: what each date was made from, and the warnings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from g2risk.batch.admission import Admission
from g2risk.batch.identity import VERSION, Record
from g2risk.batch.origins import Entry, Origins, new_entries, software_versions
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.cube.root import COMPLETE
from g2risk.errors import abridge
from g2risk.job.job import Job
from g2risk.version import __version__

OWN_WARNINGS = "warnings"  # the keys of an entry
COMPARING_WARNINGS = "comparison_warnings"
_OF_LATEST_RUN = ("job", "overrides", "model", "input_hashes", "versions", "warnings")


def warnings_in(entry: Entry) -> list[str]:
    """About a date's results."""
    return [*entry.get(OWN_WARNINGS, ()), *entry.get(COMPARING_WARNINGS, ())]


class Provenance:
    """It starts with the stored dates, and with those that the job has to skip."""

    def __init__(self, admission: Admission, stored: Origins | None, cube: Amendment) -> None:
        self._admission = admission
        self._stored = stored
        self._cube = cube
        self._records: dict[str, Record] = dict(stored.records) if stored else {}
        self._entries: dict[str, Entry] = stored.entries_for(cube) if stored else {}
        self.skipped = dict(stored.cube.root.skipped) if stored else {}
        self._remarks: list[str] = []
        self._replaced_warnings: set[str] = set()
        for as_of, reason in admission.job.bad_dates.items():
            if iso(as_of) not in self._records:
                self.skipped[iso(as_of)] = reason

    def add(self, edition: Job, dates: Iterable[int]) -> None:
        """Dates that this run computes."""
        for date, entry in new_entries(edition, dates, self._cube).items():
            self._entries[date] = entry
            self._records[date] = self._admission.records[date]
            self.skipped.pop(date, None)

    def skip(self, date: str, reason: str) -> None:
        del self._entries[date], self._records[date]
        self.skipped[date] = reason

    def has_results(self, as_of: int) -> bool:
        return iso(as_of) in self._entries

    def set_warnings(self, as_of: int, kind: str, warnings: Iterable[str]) -> None:
        """About one date's own results, or about its comparisons."""
        self._replaced_warnings.update(self._entries[iso(as_of)].get(kind, ()))
        entry = {key: value for key, value in self._entries[iso(as_of)].items() if key != kind}
        distinct = list(dict.fromkeys(warnings))
        self._entries[iso(as_of)] = entry | {kind: distinct} if distinct else entry
        if as_of not in self._admission.editions:
            self._remarks += [f"as of {iso(as_of)}: {warning}" for warning in distinct]

    def remark(self, warning: str) -> None:
        """About the run as a whole."""
        self._remarks.append(warning)

    def warnings(self) -> list[str]:
        """Those of the job, of this run, and of the results on the job's dates."""
        admission = self._admission
        return [
            *admission.job.warnings,
            *admission.warnings,
            *self._version_warnings(),
            *self._remarks,
            *self._result_warnings(),
        ]

    def _version_warnings(self) -> Iterator[str]:
        is_migrating = self._stored is not None and self._stored.cube.root.format == 1
        dates = self._records if is_migrating else map(iso, self._admission.kept)
        versions = {date: str(self._records[date][VERSION]) for date in dates}
        if others := {date: each for date, each in versions.items() if each != __version__}:
            yield (
                f"as-of {abridge(others)} keep the numbers of g2risk "
                f"{abridge(sorted(set(others.values())))}, which this version may have corrected "
                "(--restate computes a date again)"
            )

    def _result_warnings(self) -> Iterator[str]:
        dates_by_warning = defaultdict(list)
        for date in map(iso, self._admission.editions):
            entry = self._entries.get(date, {})
            for warning in warnings_in(entry):
                dates_by_warning[warning].append(date)
        for warning, dates in dates_by_warning.items():
            yield f"as of {abridge(dates, 3)}: {warning}"

    def _brought_up_to_date(self, warnings: list[str]) -> list[str]:
        """Those of the latest date's run, once this one has compared that date anew."""
        standing = {warning for entry in self._entries.values() for warning in warnings_in(entry)}
        withdrawn = tuple(self._replaced_warnings - standing)
        kept = [warning for warning in warnings if not warning.endswith(withdrawn)]
        latest = max(self._entries)
        return kept + [
            f"as of {latest}: {warning}"
            for warning in warnings_in(self._entries[latest])
            if not any(each.endswith(warning) for each in kept)
        ]

    def attributes(self, status: str = COMPLETE) -> dict[str, Any]:
        """The job, its inputs and the warnings are those of the run that has the latest date."""
        job = self._admission.job
        dates = self._cube.dates
        settings = dict(job.settings)
        latest: dict[str, Any] = {
            "job": job.source.text,
            "overrides": list(job.source.overrides),
            "model": job.model.kind,
            "input_hashes": dict(job.input_hashes),
            "versions": software_versions(),
            "warnings": self.warnings(),
        }
        if job.has_several_currencies:
            latest["models"] = job.model_kinds
        if self._stored and max(self._entries) > iso(job.dates[-1]):
            before = self._stored.cube.root.attributes
            latest = {name: before.get(name, []) for name in _OF_LATEST_RUN}
            if "models" in before:
                latest["models"] = before["models"]
            latest["warnings"] = self._brought_up_to_date(before["warnings"])
            settings = before["identity"]["job"]
        return {
            "status": status,
            **latest,
            "skipped_dates": dict(sorted(self.skipped.items())),
            "identity": {
                "job": settings,
                "dates": {date: self._records.get(date) for date in dates},
            },
            "dates": {date: self._entries[date] for date in dates if date in self._entries},
        }
