"""Commands and flags. This imports nothing heavy, so that help is instant."""

import argparse
from contextlib import suppress

from g2risk.version import __version__


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from 0")
    return int(text)


def _positive(text: str) -> int:
    if not _count(text):
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def _size(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < float("inf"):
            return float(text)
    raise argparse.ArgumentTypeError(f"'{text}' is not a number from 0")


def _seconds(text: str) -> float:
    if not _size(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")
    return float(text)


def _takes_cluster(command: argparse.ArgumentParser) -> None:
    where = command.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=_count,
        metavar="N",
        help="local processes (default: one per core; 0: no Dask)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a running Dask scheduler")
    where.add_argument("--scheduler-file", metavar="F", help="the file that one has written")
    where.add_argument(
        "--cluster", metavar="F.toml", help="start workers on SLURM, PBS, LSF or SGE"
    )
    command.add_argument(
        "--timeout",
        type=_seconds,
        metavar="SECONDS",
        help="give up on a cluster that is silent or has no workers for so long (default: 30)",
    )
    command.add_argument(
        "--dashboard", action="store_true", help="serve Dask's dashboard on loopback (needs bokeh)"
    )


def _takes_output(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--format",
        choices=["table", "csv", "json", "parquet", "xlsx"],
        help="default: from the output file's ending, else table",
    )
    command.add_argument("-o", "--output", metavar="FILE")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="g2risk",
        description="Revalue interest-rate trades under shocks and along paths, into a cube.",
        epilog="Start with: g2risk init demo && g2risk run demo/job.toml -o demo.zarr",
        allow_abbrev=False,
    )
    top.add_argument("--version", action="version", version=f"g2risk {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, about: str, example: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=about,
            description=about[0].upper() + about[1:] + ".",
            epilog=f"example:\n  g2risk {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def takes_job(command: argparse.ArgumentParser) -> None:
        command.add_argument("job", metavar="JOB", help="a TOML job file")
        command.add_argument(
            "--skip-bad-dates",
            action="store_true",
            help="leave out as-of dates that lack data or fail, and record them in the cube",
        )

    def takes_cube(command: argparse.ArgumentParser) -> None:
        command.add_argument("cube", metavar="CUBE", help="a folder or URL")

    init = add("init", "copy a runnable example job into a folder", "demo --example eur-2014")
    init.add_argument("folder", metavar="DIR")
    init.add_argument("--example", metavar="NAME", default="eur-2014", help="default: eur-2014")

    takes_job(add("check", "validate every input and print the plan", "demo/job.toml"))

    run = add(
        "run",
        "run a job into a cube, or resume, repair or extend one",
        "demo/job.toml -o demo.zarr",
    )
    takes_job(run)
    run.add_argument("-o", "--output", metavar="CUBE", required=True, help="a folder or URL")
    run.add_argument(
        "--overwrite",
        action="store_true",
        help="start again; the old cube stays until the new one is complete",
    )
    _takes_cluster(run)

    calibrate = add(
        "calibrate", "fit the model alone, and print it ready to paste", "demo/job.toml"
    )
    takes_job(calibrate)
    _takes_cluster(calibrate)

    hedge = add(
        "hedge",
        "find the notionals that cancel a book's sensitivities",
        "demo/job.toml -o hedges.csv",
    )
    takes_job(hedge)
    hedge.add_argument("-o", "--output", metavar="FILE.csv", help="write the hedges as a portfolio")

    incremental = add(
        "incremental",
        "what new trades would add to a cube's CVA",
        "demo/job.toml demo.zarr new.csv",
    )
    takes_job(incremental)
    takes_cube(incremental)
    incremental.add_argument("trades", metavar="TRADES", help="a portfolio file of the new trades")
    _takes_output(incremental)

    takes_cube(add("info", "show what a cube holds and how it was made", "demo.zarr"))
    takes_cube(add("verify", "check that every chunk of a cube is present and intact", "demo.zarr"))

    report = add("report", "write a cube's charts as one HTML file", "demo.zarr -o demo.html")
    takes_cube(report)
    report.add_argument("-o", "--output", metavar="FILE.html", required=True)

    add("schema", "print the job file's JSON Schema, for editors", "> job.schema.json")

    diff = add(
        "diff",
        "show where two cubes differ; exit with 1 if they do",
        "old.zarr new.zarr --atol 0.01 --only valuation",
    )
    diff.add_argument("first", metavar="CUBE")
    diff.add_argument("second", metavar="CUBE")
    diff.add_argument(
        "--atol", "--tolerance", type=_size, default=0.0, help="absolute tolerance (default: 0)"
    )
    diff.add_argument(
        "--rtol", type=_size, default=0.0, help="plus this share of the first cube's value"
    )
    diff.add_argument(
        "--only",
        action="append",
        metavar="NAME",
        help="a group, a variable or a pattern; repeatable",
    )
    diff.add_argument(
        "--top",
        type=_positive,
        default=3,
        metavar="N",
        help="places to show for each variable (default: 3)",
    )

    query = add(
        "query",
        "print a slice of a cube",
        "demo.zarr exposure/ee --sel netting_set=BANK-A --format csv",
    )
    takes_cube(query)
    query.add_argument("variable", metavar="GROUP/VARIABLE", nargs="?")
    query.add_argument(
        "--eps",
        type=float,
        nargs=2,
        metavar=("EPS1", "EPS2"),
        help="the P&L at any shock, with its bound, from the stored sensitivities",
    )
    query.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="DIM=VALUE",
        help="a label, a list A,B or a range A:B; repeatable",
    )
    query.add_argument(
        "--by", metavar="LABEL", help="first sum the trades of each book or netting_set"
    )
    query.add_argument("--sum", action="append", default=[], metavar="DIM", help="repeatable")
    query.add_argument("--mean", action="append", default=[], metavar="DIM", help="after any sums")
    query.add_argument("--quantile", metavar="DIM=LEVELS", help="last; such as path=0.05,0.95")
    _takes_output(query)
    query.add_argument(
        "--allow-incomplete",
        action="store_true",
        help="read an unfinished cube; what is missing is NaN",
    )
    return top
