"""Commands and flags. This imports nothing heavy, so that help is instant."""

import math
from argparse import ArgumentParser, ArgumentTypeError, RawDescriptionHelpFormatter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from g2risk.version import __version__


@dataclass(frozen=True)
class _Command:
    """A command's help and arguments. `g2risk.cli.<name>.command` carries it out."""

    name: str
    summary: str
    example: str  # what follows the name
    add_arguments: Callable[[ArgumentParser], None] | None


def parser() -> ArgumentParser:
    """The parser of the whole command line. It leaves the command's name in `command`."""
    program = ArgumentParser(
        prog="g2risk",
        description="Revalue interest-rate trades under shocks and along paths, into a cube.",
        epilog="Start with: g2risk init demo && g2risk run demo/job.toml -o demo.zarr",
        allow_abbrev=False,
    )
    program.add_argument("--version", action="version", version=f"g2risk {__version__}")
    subparsers = program.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for command in _COMMANDS:
        subparser = subparsers.add_parser(
            command.name,
            help=command.summary,
            description=f"{command.summary[0].upper()}{command.summary[1:]}.",
            epilog=f"example:\n  g2risk {command.name} {command.example}",
            formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if command.add_arguments:
            command.add_arguments(subparser)
    return program


# The types of numbers.


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"'{text}' is not a whole number from 0")
    return int(text)


def _positive_count(text: str) -> int:
    count = _count(text)
    if count == 0:
        raise ArgumentTypeError("it must be at least 1")
    return count


def _non_negative(text: str) -> float:
    with suppress(ValueError):
        number = float(text)
        if 0 <= number < math.inf:
            return number
    raise ArgumentTypeError(f"'{text}' is not a number from 0")


def _positive(text: str) -> float:
    number = _non_negative(text)
    if number == 0:
        raise ArgumentTypeError(f"'{text}' is not a positive number")
    return number


# The arguments that several commands share.


def _job_arguments(command: ArgumentParser) -> None:
    command.add_argument("job", metavar="JOB", help="a TOML job file")
    command.add_argument(
        "--skip-bad-dates",
        action="store_true",
        help="leave out as-of dates that lack data or fail, and record them in the cube",
    )
    command.add_argument(
        "--as-of", metavar="DATE", help="this one date, such as 2025-03-31, in place of the job's"
    )
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="in place of the job's own value, such as simulation.paths=2000; repeatable",
    )


def _cube_argument(command: ArgumentParser) -> None:
    command.add_argument("cube", metavar="CUBE", help="a folder or URL")


def _cluster_arguments(command: ArgumentParser) -> None:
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
        type=_positive,
        metavar="SECONDS",
        help="give up on a cluster that is silent, paused or empty for so long (default: 30)",
    )
    command.add_argument(
        "--dashboard", action="store_true", help="serve Dask's dashboard on loopback (needs bokeh)"
    )


def _table_arguments(command: ArgumentParser) -> None:
    command.add_argument(
        "--format",
        choices=["table", "csv", "json", "parquet", "xlsx"],
        help="default: from the output file's ending, else table",
    )
    command.add_argument("-o", "--output", metavar="FILE")


# The arguments of each command.


def _init_arguments(command: ArgumentParser) -> None:
    command.add_argument("folder", metavar="DIR")
    command.add_argument("--example", metavar="NAME", default="eur-2014", help="default: eur-2014")


def _run_arguments(command: ArgumentParser) -> None:
    _job_arguments(command)
    command.add_argument("-o", "--output", metavar="CUBE", required=True, help="a folder or URL")
    command.add_argument(
        "--overwrite",
        action="store_true",
        help="replace every date; the old cube stays until the new one is complete",
    )
    command.add_argument(
        "--restate", action="store_true", help="compute a date that the cube has again"
    )
    _cluster_arguments(command)


def _calibrate_arguments(command: ArgumentParser) -> None:
    _job_arguments(command)
    _cluster_arguments(command)


def _flows_arguments(command: ArgumentParser) -> None:
    _job_arguments(command)
    command.add_argument(
        "--trade", action="append", default=[], metavar="ID", help="only this one; repeatable"
    )
    _table_arguments(command)


def _hedge_arguments(command: ArgumentParser) -> None:
    _job_arguments(command)
    command.add_argument(
        "-o", "--output", metavar="FILE.csv", help="write the hedges as a portfolio"
    )


def _incremental_arguments(command: ArgumentParser) -> None:
    _job_arguments(command)
    _cube_argument(command)
    command.add_argument("trades", metavar="TRADES", help="a portfolio file of the new trades")
    _table_arguments(command)


def _info_arguments(command: ArgumentParser) -> None:
    _cube_argument(command)
    command.add_argument("--as-of", metavar="DATE", help="how this date was made; else the latest")


def _report_arguments(command: ArgumentParser) -> None:
    _cube_argument(command)
    command.add_argument("-o", "--output", metavar="FILE.html", required=True)


def _explain_arguments(command: ArgumentParser) -> None:
    _cube_argument(command)
    command.add_argument(
        "--from", dest="start", metavar="DATE", help="default: the date before --to"
    )
    command.add_argument("--to", dest="end", metavar="DATE", help="default: the cube's last date")
    command.add_argument("--book", metavar="NAME", help="only this one")
    command.add_argument(
        "--top",
        type=_positive_count,
        default=5,
        metavar="N",
        help="tenors and trades to name (default: 5)",
    )
    _table_arguments(command)


def _diff_arguments(command: ArgumentParser) -> None:
    command.add_argument("first", metavar="CUBE")
    command.add_argument(
        "second", metavar="CUBE", nargs="?", help="without it, two dates of the first are compared"
    )
    command.add_argument(
        "--from",
        dest="from_date",
        metavar="DATE",
        help="the first cube's date (default, of one cube: the one before --to)",
    )
    command.add_argument(
        "--to",
        dest="to_date",
        metavar="DATE",
        help="the second cube's date (default, of one cube: its last)",
    )
    command.add_argument("--as-of", metavar="DATE", help="compare only this date of two cubes")
    command.add_argument(
        "--atol",
        "--tolerance",
        type=_non_negative,
        default=0.0,
        help="absolute tolerance (default: 0)",
    )
    command.add_argument(
        "--rtol", type=_non_negative, default=0.0, help="plus this share of the first cube's value"
    )
    command.add_argument(
        "--only",
        action="append",
        metavar="NAME",
        help="a group, a variable or a pattern; repeatable",
    )
    command.add_argument(
        "--top",
        type=_positive_count,
        default=3,
        metavar="N",
        help="places to show for each variable (default: 3)",
    )


def _query_arguments(command: ArgumentParser) -> None:
    _cube_argument(command)
    command.add_argument("variable", metavar="GROUP/VARIABLE", nargs="?")
    command.add_argument(
        "--eps",
        type=float,
        nargs=2,
        metavar=("EPS1", "EPS2"),
        help="the P&L at any shock, with its bound, from the stored sensitivities",
    )
    command.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="DIM=VALUE",
        help="a label, a list A,B or a range A:B; repeatable",
    )
    command.add_argument("--as-of", metavar="DATE", help="only this date, or `last`")
    command.add_argument(
        "--by", metavar="LABEL", help="first sum the trades of each book or netting_set"
    )
    command.add_argument("--sum", action="append", default=[], metavar="DIM", help="repeatable")
    command.add_argument(
        "--mean", action="append", default=[], metavar="DIM", help="after any sums"
    )
    command.add_argument("--quantile", metavar="DIM=LEVELS", help="last; such as path=0.05,0.95")
    command.add_argument(
        "--top", type=_positive_count, metavar="N", help="only the largest rows, by absolute value"
    )
    command.add_argument("--pivot", metavar="DIM", help="a column for each of its labels")
    _table_arguments(command)
    command.add_argument(
        "--allow-incomplete",
        action="store_true",
        help="read an unfinished cube; what is missing is NaN",
    )


_COMMANDS = (
    _Command(
        name="init",
        summary="copy a runnable example job into a folder",
        example="demo --example eur-2014",
        add_arguments=_init_arguments,
    ),
    _Command(
        name="check",
        summary="validate every input and print the plan",
        example="demo/job.toml",
        add_arguments=_job_arguments,
    ),
    _Command(
        name="run",
        summary="run a job into a cube, or resume, repair or extend one",
        example="demo/job.toml -o demo.zarr",
        add_arguments=_run_arguments,
    ),
    _Command(
        name="flows",
        summary="list every cash flow to come, with its present value",
        example="demo/job.toml -o flows.csv",
        add_arguments=_flows_arguments,
    ),
    _Command(
        name="calibrate",
        summary="fit the model alone, and print it ready to paste",
        example="demo/job.toml",
        add_arguments=_calibrate_arguments,
    ),
    _Command(
        name="hedge",
        summary="find the notionals that cancel a book's sensitivities",
        example="demo/job.toml -o hedges.csv",
        add_arguments=_hedge_arguments,
    ),
    _Command(
        name="incremental",
        summary="what new trades would add to a cube's CVA",
        example="demo/job.toml demo.zarr new.csv",
        add_arguments=_incremental_arguments,
    ),
    _Command(
        name="explain",
        summary="show why each book's value and VaR changed",
        example="nightly.zarr --from 2025-03-03 --to 2025-03-07",
        add_arguments=_explain_arguments,
    ),
    _Command(
        name="info",
        summary="show what a cube holds and how it was made",
        example="demo.zarr",
        add_arguments=_info_arguments,
    ),
    _Command(
        name="verify",
        summary="check that every chunk of a cube is present and intact",
        example="demo.zarr",
        add_arguments=_cube_argument,
    ),
    _Command(
        name="report",
        summary="write a cube's charts as one HTML file",
        example="demo.zarr -o demo.html",
        add_arguments=_report_arguments,
    ),
    _Command(
        name="schema",
        summary="print the job file's JSON Schema, for editors",
        example="> job.schema.json",
        add_arguments=None,
    ),
    _Command(
        name="diff",
        summary="show where two cubes or two dates differ; exit with 1 if they do",
        example="old.zarr new.zarr --atol 0.01 --only valuation",
        add_arguments=_diff_arguments,
    ),
    _Command(
        name="query",
        summary="print a slice of a cube",
        example="demo.zarr exposure/ee --sel netting_set=BANK-A --format csv",
        add_arguments=_query_arguments,
    ),
)
