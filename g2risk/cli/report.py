"""`g2risk report`: a cube's charts as one HTML file."""

from argparse import Namespace
from pathlib import Path

from g2risk.cli.overwriting import refuse_an_input
from g2risk.cube.view import View
from g2risk.errors import InputError
from g2risk.report.page import page


def command(options: Namespace) -> None:
    """Write the report, titled with the name of the cube's folder."""
    target = Path(options.output)
    if target.suffix.lower() not in (".html", ".htm") or not target.parent.is_dir():
        raise InputError(f"{target}: give a name that ends with .html, in a folder that exists")
    view = View(options.cube)
    refuse_an_input(options.output, cube=view.folder)
    html = page(view, title=Path(options.cube).name)
    target.write_text(html, "utf-8")
    print(f"Report: {target} ({target.stat().st_size / 1e6:.1f} MB)")
