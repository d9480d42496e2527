"""The TOML file that describes workers on a batch system."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from g2risk.errors import InputError
from g2risk.readers.schema import Spec
from g2risk.readers.toml_files import describe, parse_toml, read_toml_text

# Options that dask-jobqueue takes as lists, and would read letter by letter if given as text.
_LIST_OPTIONS = (
    "job_script_prologue",
    "job_extra_directives",
    "job_directives_skip",
    "worker_extra_args",
    # Their former names
    "env_extra",
    "job_extra",
    "header_skip",
    "extra",
)


class AdaptSpec(Spec):
    """The bounds on the number of batch jobs, where that number follows the load."""

    minimum_jobs: int = Field(1, ge=1)
    maximum_jobs: int = Field(ge=1)


class ClusterSpec(Spec):
    """A batch system, and how many of its jobs to start as workers: `jobs`, or else `adapt`."""

    kind: Literal["slurm", "pbs", "lsf", "sge"]
    jobs: int | None = Field(None, ge=1)
    adapt: AdaptSpec | None = None
    wait: float = Field(3600, gt=0)  # seconds that the queue may leave the run without a worker
    options: dict[str, Any]  # for dask-jobqueue


def read_cluster_file(path: Path) -> ClusterSpec:
    """The cluster that a file describes. The file must say where the scheduler may listen."""
    document = parse_toml(read_toml_text(path), path.name)
    try:
        spec = ClusterSpec.model_validate(document)
    except ValidationError as invalid:
        faults = (describe(ClusterSpec, fault["loc"], fault) for fault in invalid.errors())
        raise InputError(*(f"{path.name}, {fault}" for fault in faults)) from None
    if (spec.jobs is None) == (spec.adapt is None):
        raise InputError(f"{path.name}: give either jobs or an [adapt] table")
    if spec.adapt and spec.adapt.minimum_jobs > spec.adapt.maximum_jobs:
        raise InputError(f"{path.name}, adapt: minimum_jobs is above maximum_jobs")
    option_names = {*spec.options, *spec.options.get("scheduler_options", ())}
    if option_names.isdisjoint({"interface", "host"}):
        raise InputError(
            f"{path.name}, options: the scheduler runs any code sent to it, so say where it may "
            'listen: interface = "ib0", or scheduler_options = { host = "..." }'
        )
    return spec.model_copy(update={"options": _with_lists(spec.options, path)})


def _with_lists(options: dict[str, Any], path: Path) -> dict[str, Any]:
    """The options, with the lines of any text that stands in the place of a list."""
    lists = {}
    for name in _LIST_OPTIONS:
        value = options.get(name, [])
        if isinstance(value, str):
            lists[name] = value.strip().splitlines()
        elif not isinstance(value, list):
            raise InputError(f"{path.name}, options.{name}: give text, or a list of texts")
    return options | lists
