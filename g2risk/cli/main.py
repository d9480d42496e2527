"""The `g2risk` command: dispatch, and errors turned into messages and exit statuses."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from g2risk.cli.arguments import parser
from g2risk.cli.terminal import say
from g2risk.errors import CubeError, InputError, RiskWarning, RunError


def program() -> None:
    """`main` as a process of its own, which need not hunt for garbage among its libraries."""
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """0 when done, 2 for bad input, 1 for anything else."""
    options = parser().parse_args(argv)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", RiskWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = import_module(f"g2risk.cli.{options.command}").command(options)
        sys.stdout.flush()
        return status or 0
    except InputError as error:
        say(f"error: {error}")
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CubeError, RunError, OSError) as error:
        say(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        say(
            "interrupted"
            + ("; the same command resumes the run" if options.command == "run" else "")
        )
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
