"""Plain text for people. Results go to stdout, everything else to stderr."""

import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """With control characters spelled out, so that a trade id cannot drive the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def amount(value: float) -> str:
    return f"{round(value):,}" if 1000 <= abs(value) < 1e18 else f"{value + 0.0:.4g}"


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> str:
    """Aligned columns: the first `left` to the left, the rest to the right."""
    lines = [[printable(str(cell)).replace("\n", "\\n") for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


@contextmanager
def progress_display() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line at each tenth."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("computing", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    started, tenths = time.monotonic(), set()

    def log(done: int, total: int) -> None:
        if total and (tenth := 10 * done // total) not in tenths:
            tenths.add(tenth)
            say(
                f"{done:,} of {total:,} tasks done ({done / total:.0%}), "
                f"{time.monotonic() - started:.1f} s"
            )

    yield log
