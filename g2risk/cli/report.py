"""`g2risk report`."""

from argparse import Namespace
from pathlib import Path

from g2risk.cube.reading import open_cube
from g2risk.errors import InputError
from g2risk.report.page import page


def command(options: Namespace) -> None:
    target = Path(options.output)
    if target.suffix.lower() not in (".html", ".htm") or not target.parent.is_dir():
        raise InputError(f"{target}: give a name that ends with .html, in a folder that exists")
    target.write_text(page(open_cube(options.cube), Path(options.cube).name), "utf-8")
    print(f"Report: {target} ({target.stat().st_size / 1e6:.1f} MB)")
