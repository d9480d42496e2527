"""The `g2risk` command: dispatch, and errors turned into messages and exit statuses."""

import gc
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import cache
from importlib import import_module

from g2risk.cli.arguments import parser
from g2risk.cli.terminal import escape_what_cannot_be_encoded, say
from g2risk.errors import CubeError, InputError, RiskWarning, RunError


def program() -> None:
    """`main` as a process of its own, which need not hunt for garbage among its libraries."""
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its status: 0 when done, 2 for bad input, otherwise 1."""
    escape_what_cannot_be_encoded()
    options = parser().parse_args(argv)
    # A request to terminate then ends the command in the same good order as Ctrl-C.
    previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _dispatch(options)
    except InputError as error:
        say(f"error: {error}")
        return 2
    except BrokenPipeError:
        # The reader has gone, so Python's last flush of stdout needs somewhere else to go.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CubeError, RunError, OSError) as error:
        say(f"error: {error}")
        return 1
    except KeyboardInterrupt:
        hint = "; the same command resumes the run" if options.command == "run" else ""
        say(f"interrupted{hint}")
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous_handler)


def _dispatch(options: Namespace) -> int:
    """Import only the module that is named like the command, and call its `command`."""
    say_once = cache(say)
    with warnings.catch_warnings():
        warnings.simplefilter("default", RiskWarning)
        warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
        module = import_module(f"g2risk.cli.{options.command}")
        status = module.command(options)
    sys.stdout.flush()
    return status or 0
