"""`g2risk info`: what a cube holds and how a date of it was made, without reading any result."""

from argparse import Namespace
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from g2risk.batch.destination import NEXT
from g2risk.batch.identity import VERSION
from g2risk.batch.origins import Origins
from g2risk.batch.pending import PENDING, PENDING_OF_FORMAT_1
from g2risk.batch.provenance import warnings_in
from g2risk.cli.terminal import format_table, printable
from g2risk.conventions.dates import iso
from g2risk.cube.folder import Folder
from g2risk.cube.layout import StoredArray
from g2risk.cube.root import METADATA, Root, read_root
from g2risk.cube.size import size_in_words
from g2risk.cube.stored import StoredCube
from g2risk.errors import CubeError, InputError, abridge
from g2risk.job.as_of import as_of_day

Fact = tuple[str, str]  # a heading and its text


def command(options: Namespace) -> None:
    """Print a table of facts, a table of variables and the job file."""
    folder = Folder.at(options.cube)
    root = read_root(folder)
    origins = Origins(StoredCube(folder, root))
    made = _of_date(origins, iso(as_of_day(options.as_of))) if options.as_of else root.attributes
    facts = [*_of_cube(origins), *_of_making(made), *_unfinished_runs(folder, root)]
    results = (array for array in root.arrays().values() if array.is_result)
    variables = [_variable_row(root, each) for each in results if each.dtype in ("float64", "bool")]
    job_lines = [f"  {printable(line)}".rstrip() for line in made["job"].splitlines()]

    print(format_table(("cube", folder.url), facts, left=2), end="\n\n")
    print(format_table(("variable", "dimensions", "meaning"), variables, left=3), end="\n\n")
    print("job:")
    print("\n".join(job_lines))


def _of_cube(origins: Origins) -> Iterator[Fact]:
    root = origins.cube.root
    yield "status", root.attributes["status"]
    yield "as of", _span(sorted(root.dates))
    if models := root.attributes.get("models"):
        yield "models", ", ".join(f"{currency} {kind}" for currency, kind in models.items())
    else:
        yield "model", root.attributes["model"]
    yield "size", size_in_words(origins.cube)
    yield "format", str(root.format)
    by_version = groupby(root.dates_with_results, lambda date: origins.records[date][VERSION])
    runs = [(version, list(dates)) for version, dates in by_version]
    for version, dates in runs if len(runs) > 1 else ():
        yield f"g2risk {version}", _span(dates)
    for date, reason in root.skipped.items():
        yield "skipped", f"{date}: {reason}"


def _span(dates: list[str]) -> str:
    return dates[0] if len(dates) == 1 else f"{len(dates):,} dates, {dates[0]} to {dates[-1]}"


def _of_date(origins: Origins, date: str) -> dict[str, Any]:
    """What the root's attributes say of the latest date."""
    cube = origins.cube
    if date not in origins.records:
        dates = abridge(reversed(cube.root.dates_with_results))
        raise InputError(f"{cube.folder} has no results as of {date}; its latest are {dates}")
    entry = origins.entry(date)
    run = origins.run(date)
    if run is None:
        raise CubeError(f"{cube.folder}: the record of {date} is lost; `g2risk verify` names it")
    return {
        "job": run.job,
        "overrides": run.overrides,
        "input_hashes": entry["input_hashes"],
        "versions": {**run.versions, "g2risk": entry["version"]},
        "warnings": [*run.warnings, *warnings_in(entry)],
    }


def _of_making(made: Mapping[str, Any]) -> Iterator[Fact]:
    versions = [f"{library} {version}" for library, version in made["versions"].items()]
    yield "made with", ", ".join(versions)
    for assignment in made.get("overrides", ()):
        yield "set", assignment
    for file, digest in made["input_hashes"].items():
        yield "input", f"{file}  sha256 {digest}"
    for warning in made["warnings"]:
        yield "warning", warning


def _unfinished_runs(folder: Folder, root: Root) -> Iterator[Fact]:
    """One for each run that has begun to change the cube and has left its file there."""
    activity_by_key = {
        PENDING: "computing dates",
        PENDING_OF_FORMAT_1: "adding dates",
        f"{NEXT}/{METADATA}": "replacing this cube",
    }
    for key, activity in activity_by_key.items():
        if folder.read(key):
            yield "unfinished", f"a run {activity} has not finished"
    if root.journal:
        yield "unfinished", "some files are not yet in place for other readers; any run moves them"


def _variable_row(root: Root, array: StoredArray) -> tuple[str, str, str]:
    sizes = [f"{dim}: {size:,}" for dim, size in zip(array.dims, array.shape, strict=True)]
    attributes = root.nodes[array.path]["attributes"]
    return array.path, ", ".join(sizes), f"{attributes['long_name']} [{attributes['units']}]"
