"""`g2risk init`."""

import shutil
from argparse import Namespace
from pathlib import Path

from g2risk.cli.schema import job_schema
from g2risk.errors import InputError, abridge, unknown

_SCHEMA = "job.schema.json"


def examples_folder() -> Path:
    """scenarios/ in a checkout; a wheel carries a copy inside the package."""
    package = Path(__file__).parents[1]
    return package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"


def command(options: Namespace) -> None:
    examples = {job.parent.name: job.parent for job in sorted(examples_folder().glob("*/job.toml"))}
    if options.example not in examples:
        raise InputError(unknown("example", options.example, examples))
    target = Path(options.folder)
    files = sorted(path for path in examples[options.example].iterdir() if path.is_file())
    if target.exists() and not target.is_dir():
        raise InputError(f"{target}: this is a file, not a folder")
    if taken := [path.name for path in files if (target / path.name).exists()]:
        raise InputError(f"{target}: it already holds {abridge(taken)}; choose another folder")
    target.mkdir(parents=True, exist_ok=True)
    for path in files:
        shutil.copyfile(path, target / path.name)
    if not (target / _SCHEMA).exists():
        (target / _SCHEMA).write_text(job_schema(), "utf-8")
    job = target / "job.toml"
    job.write_text(f"#:schema ./{_SCHEMA}\n{job.read_text('utf-8')}", "utf-8")
    print(f"Copied the example {options.example} to {target}. Run it with:")
    print(f"  g2risk run {target / 'job.toml'} -o {target / 'cube.zarr'}")
