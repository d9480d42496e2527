"""`g2risk init`."""

import shutil
from argparse import Namespace
from pathlib import Path

from g2risk.errors import InputError, abridge, unknown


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
    print(f"Copied the example {options.example} to {target}. Run it with:")
    print(f"  g2risk run {target / 'job.toml'} -o {target / 'cube.zarr'}")
