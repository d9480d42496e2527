"""Plain text for people. Results go to stdout, everything else to stderr."""

import io
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TypeAlias

_Progress: TypeAlias = Callable[[int, int], None]  # takes the tasks done, and the tasks in all
_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # all but the newline
_NOTHING = 1e-100  # smaller amounts are guards against division by 0, as in an ended book's VaR


def printable(text: str) -> str:
    """The text with control characters spelled out, so that no trade id can drive the terminal."""
    return _CONTROL_CHARACTER.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def escape_what_cannot_be_encoded() -> None:
    """Make stdout and stderr spell out a letter that their encoding lacks, as in \\u0141."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def print_data(text: str) -> None:
    """Write text for a program to stdout, with no label changed: in UTF-8, and with a warning, if
    stdout's own encoding cannot hold it."""
    stream = sys.stdout
    try:
        if isinstance(stream, io.TextIOWrapper) and not text.isascii():
            text.encode(stream.encoding)
    except UnicodeEncodeError as error:
        say(
            f"warning: the output is in UTF-8, since {stream.encoding} has no "
            f"'{text[error.start]}'; -o FILE or PYTHONUTF8=1 gives UTF-8 every time"
        )
        stream.flush()
        stream.buffer.write(text.encode())
    else:
        stream.write(text)


def say(message: str) -> None:
    """Print a warning, an error or a line of progress to stderr."""
    print(printable(message), file=sys.stderr, flush=True)


def amount(value: float) -> str:
    """An amount of money: in whole units from 1,000, and otherwise to four digits."""
    if 1000 <= abs(value) < 1e18:
        return f"{round(value):,}"
    if abs(value) < _NOTHING:
        return "0"
    return f"{value:.4g}"


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """A table in aligned columns: the first `left` to the left, the rest to the right."""
    table = [[printable(str(cell)).replace("\n", "\\n") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for row in table:
        cells = [
            cell.ljust(widths[column]) if column < left else cell.rjust(widths[column])
            for column, cell in enumerate(row)
        ]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)


def progress_display() -> AbstractContextManager[_Progress]:
    """A block with a function that shows progress: a bar on a terminal, and otherwise lines."""
    return _progress_bar() if sys.stderr.isatty() else nullcontext(_progress_log())


@contextmanager
def _progress_bar() -> Iterator[_Progress]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = [*Progress.get_default_columns(), MofNCompleteColumn()]
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("computing", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _progress_log() -> _Progress:
    """A function that says a line at each tenth of the tasks."""
    started = time.monotonic()
    tenths_said: set[int] = set()

    def log(done: int, total: int) -> None:
        if not total:
            return
        tenth = 10 * done // total
        if tenth not in tenths_said:
            tenths_said.add(tenth)
            seconds = time.monotonic() - started
            say(f"{done:,} of {total:,} tasks done ({done / total:.0%}), {seconds:.1f} s")

    return log
