"""Run the named benchmarks, or all of them."""

import argparse
import platform
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.session import Session
from benchmarks.timing import CORES

NAMES = (
    "bank",
    "bank-stored",
    "bank-history",
    "bank-trade-cva",
    "bank-ore",
    "bank-currencies",
    "bank-currencies-ore",
    "bermudan",
    "first-run",
    "exposure",
    "ore",
    "ore-quanto",
    "shocks",
    "options",
    "per_trade",
    "bonds",
    "calibration",
    "extras",
    "python",
    "nightly",
    "scale",
)


def parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=", ".join(NAMES))
    parser.add_argument(
        "--runs",
        type=int,
        help="how many runs to take the median of; by default 1 of a long job, and 3 of any other",
    )
    parser.add_argument(
        "--scale",
        type=float,
        default=1.0,
        help="a share of the dealer's book, of the paths of `ore` and `ore-quanto`, and of the "
        "nights of `nightly`",
    )
    parser.add_argument(
        "--against",
        type=Path,
        metavar="CHECKOUT",
        help="another version of g2risk, which `bank` times on a tenth of the book",
    )
    parser.add_argument(
        "--night",
        type=float,
        metavar="SECONDS",
        help="the time that `bank` gave at this scale, to spare the others a run of it",
    )
    return parser


def main() -> None:
    options = parser().parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser().error(f"no benchmark {', '.join(unknown)}")
    if options.against and not (options.against / "g2risk").is_dir():
        parser().error(f"{options.against} has no folder g2risk")
    session = Session(options.runs, options.scale, options.against, options.night)
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{CORES} cores, {platform.platform()}, Python {platform.python_version()}")
    for name in options.names or NAMES:
        print(f"\n== {name}")
        module = import_module(f"benchmarks.{name.replace('-', '_')}")
        with tempfile.TemporaryDirectory(prefix="g2risk-bench-") as folder:
            module.main(Path(folder), session)


if __name__ == "__main__":
    main()
