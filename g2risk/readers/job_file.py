"""Parse a job file, keeping the tables that are sound so that their files get checked too."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from g2risk.readers.job_source import JobSource
from g2risk.readers.overrides import apply_overrides
from g2risk.readers.problems import Problems
from g2risk.readers.schema import DateRange, FileSpec, JobSpec, is_shape_tag
from g2risk.readers.toml_files import KeyPath, describe, parse_toml

# These hold a table for each name, as in [curves.discount]. A fault in one spares the others.
_NAMED_TABLES = ("currencies", "curves", "fixings", "indices", "credit", "netting_sets")
# The keys of [portfolio] that name a file beside that of the trades.
SIDE_FILE_KEYS = ("notionals", "coupons", "legs", "cash_flows", "exercises", "netting")
# The keys that name a file, or say how it is spelled.
_FILE_KEYS = (*SIDE_FILE_KEYS, *FileSpec.model_fields)


@dataclass(frozen=True)
class JobFile:
    """A job file as written, with each key of the right type. No file that it names is read yet."""

    source: JobSource
    spec: JobSpec
    broken: frozenset[str]  # tables left out of `spec`, such as 'shocks' or 'curves.discount'

    @property
    def name(self) -> str:
        return self.source.name

    def place(self, key: str) -> str:
        """How a message names one of the job's keys: 'job.toml, curves.discount'."""
        return f"{self.name}, {key}"

    @property
    def first_date(self) -> dt.date | None:
        """The earliest that `as_of` names; None if that has a fault."""
        match self.spec.as_of:
            case DateRange(first=first):
                return first
            case list(dates):
                return min(dates)
            case date:
                return date


def read_job_file(source: JobSource, problems: Problems, as_of: dt.date | None = None) -> JobFile:
    """The job, less each table that does not fit the schema. Their faults go to `problems`.

    `as_of` takes the place of the job's own dates.
    """
    document = parse_toml(source.text, source.name)
    apply_overrides(document, source.overrides)
    if as_of:
        document["as_of"] = as_of
    broken_tables = set()
    try:
        JobSpec.model_validate(document)
    except ValidationError as invalid:
        for fault in invalid.errors():
            key_path = [key for key in fault["loc"] if not is_shape_tag(key)]
            problems.add(f"{source.name}, {describe(JobSpec, key_path, fault)}")
            broken_tables.add(_table_of(key_path))
    for *outer_keys, key in broken_tables:
        parent = document[outer_keys[0]] if outer_keys else document
        del parent[key]
    return JobFile(
        source=source,
        spec=JobSpec.model_validate(document),
        broken=frozenset(".".join(keys) for keys in broken_tables),
    )


def _table_of(key_path: KeyPath) -> tuple[str, ...]:
    """The table that a fault at this key spoils: ('shocks',) or ('curves', 'discount')."""
    depth = 2 if key_path[0] in _NAMED_TABLES else 1
    return tuple(str(key) for key in key_path[:depth])


def flat_settings(spec: JobSpec) -> dict[str, Any]:
    """Every setting that can move a number, by dotted key. Files count by content, elsewhere.

    Defaults are left out, so that a later version's new keys do not look like changes.
    """
    document = spec.model_dump(
        mode="json", by_alias=True, exclude={"as_of", "hedge"}, exclude_defaults=True
    )
    # A table whose keys are all defaults still switches on its part of the cube.
    tables = {f"[{key}]": "present" for key, value in document.items() if isinstance(value, dict)}
    return tables | dict(_dotted_settings(document))


def _dotted_settings(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted_settings(value, f"{prefix}{key}.")
        elif key not in _FILE_KEYS:
            yield prefix + key, value
