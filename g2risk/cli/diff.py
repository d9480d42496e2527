"""`g2risk diff`: where two cubes, or two dates, differ."""

import datetime as dt
from argparse import Namespace
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import compress

import numpy as np

from g2risk.arrays import Bools
from g2risk.cli.book_changes import BookChanges, book_changes, trades_by_date
from g2risk.cli.digits import NO_NUMBER, is_money, readable
from g2risk.cli.gaps import Gap, Tolerance, largest_gaps, one_sided_labels
from g2risk.cli.terminal import amount, format_table, printable
from g2risk.cube.layout import COMPARING_GROUPS
from g2risk.cube.masked import Masked
from g2risk.cube.view import View
from g2risk.errors import InputError, abridge, unknown

_MOST_NAMED = 10  # trades, books or netting sets in a line, unless --top asks for more
_PLURALS = {"trade": "trades", "book": "books", "netting_set": "netting sets"}


@dataclass(frozen=True)
class _Side:
    """One of the two things compared. Their dates are paired in order."""

    name: str  # in a sentence
    view: View
    dates: list[str]

    def variables(self) -> dict[str, Masked]:
        """Those that it has on any of its dates."""
        as_of = np.array(self.dates, "datetime64[D]")
        masked = {
            path: self.view.masked(array.sel(as_of=as_of), path)
            for path, array in self.view.variables().items()
        }
        return {path: each for path, each in masked.items() if each.count()}

    def when(self, holds: Bools) -> str:
        """Words for the dates on which something holds, unless it does on all."""
        return "" if holds.all() else f" on {abridge(compress(self.dates, holds))}"


@dataclass(frozen=True, order=True)
class _Row:
    """A line of the table of differences: one of the largest gaps of a variable."""

    gap: Gap
    variable: str
    gap_count: int  # in the whole variable
    is_money: bool

    def cells(self, with_date: bool) -> tuple[str, ...]:
        gap = self.gap
        labels = gap.where if with_date else gap.where[1:]
        difference = gap.second - gap.first
        return (
            self.variable,
            " ".join(f"{dim}={label}" for dim, label in labels),
            *readable(np.array([gap.first, gap.second]), self.is_money),
            NO_NUMBER if np.isnan(difference) else amount(difference),
            f"{self.gap_count:,}",
        )


def command(options: Namespace) -> int:
    """Print the differences. The status is 0 if there are none beyond the tolerances, else 1."""
    sides, notes = _sides(options)
    is_of_two_dates = sides[0].dates != sides[1].dates
    first, second = (side.variables() for side in sides) if sides[0].dates else ({}, {})
    paths = _compared_paths(sides, first, second, options.only) if sides[0].dates else []

    if not (options.second or options.only):
        paths = [path for path in paths if _says_what_changed(path, (first | second)[path])]

    changes = []
    by_trade = [path for path in paths if "trade" in (first | second)[path].array.dims]
    if by_trade and "valuation/npv" in first and "valuation/npv" in second:
        tables = (trades_by_date(side.view, side.dates) for side in sides)
        changes = list(map(book_changes, *tables))
    most_named = max(options.top, _MOST_NAMED)
    notes.extend(_notes_on_portfolio(sides, changes, most_named))
    told = changes[0] if is_of_two_dates and changes else None

    rows: list[_Row] = []
    tolerance = Tolerance(options.atol, options.rtol)
    for path in paths:
        pair = first.get(path), second.get(path)
        notes.extend(_notes_on_variable(path, sides, pair, told))
        if pair[0] and pair[1] and pair[0].array.dims == pair[1].array.dims:
            count, gaps = largest_gaps(pair[0], pair[1], tolerance, options.top)
            rows.extend(_Row(gap, path, count, is_money(pair[0].array)) for gap in gaps)

    if not rows and not notes:
        print(
            f"The {'cubes' if options.second else 'dates'} agree in all {len(paths)} variable(s)."
        )
        return 0
    if rows:
        titles = [side.name.removeprefix("the ") for side in sides]
        header = ("variable", "where", *titles, "difference", "values that differ")
        rows.sort(reverse=True)
        if is_of_two_dates:
            rows.sort(key=lambda row: row.variable != "valuation/npv")
        cells = [row.cells(with_date=not is_of_two_dates) for row in rows]
        print(format_table(header, cells, left=2))
    for note in dict.fromkeys(notes):
        print(printable(note))
    return 1


def _says_what_changed(path: str, variable: Masked) -> bool:
    """From one date to another. Single paths do not, nor figures that already compare dates."""
    return "path" not in variable.array.dims and path.partition("/")[0] not in COMPARING_GROUPS


def _sides(options: Namespace) -> tuple[Sequence[_Side], list[str]]:
    """What is to be compared, and a note on any dates that only one of two cubes has."""
    first = View(options.first)
    if not options.second:
        return _two_dates(first, options), []
    views = first, View(options.second)
    names = "the first", "the second"
    if options.as_of and (options.from_date or options.to_date):
        raise InputError("--as-of is one date for both cubes, so it goes without --from and --to")
    if bool(options.from_date) != bool(options.to_date):
        raise InputError("of two cubes, give both --from and --to, or --as-of for the same date")

    notes = []
    if options.as_of:
        dates = [[_date_in(view, "--as-of", options.as_of)] for view in views]
    elif options.from_date:
        dates = [
            [_date_in(views[0], "--from", options.from_date)],
            [_date_in(views[1], "--to", options.to_date)],
        ]
    else:
        shared = set(views[0].dates) & set(views[1].dates)
        dates = [sorted(shared)] * 2
        for name, view in zip(names, views, strict=True):
            if own := [date for date in view.dates if date not in shared]:
                notes.append(f"only {name} has as_of {abridge(own)}")
    return list(map(_Side, names, views, dates)), notes


def _two_dates(view: View, options: Namespace) -> list[_Side]:
    """Two dates of one cube: by default its last, and the one before."""
    if options.as_of:
        raise InputError("--as-of compares two cubes; for two dates of one, give --from and --to")
    last = _date_in(view, "--to", options.to_date) if options.to_date else view.dates[-1]
    earlier = [date for date in view.dates if date < last]
    if not (options.from_date or earlier):
        raise InputError(f"{view.folder}: it has no date before {last}; name a second cube")
    start = _date_in(view, "--from", options.from_date) if options.from_date else earlier[-1]
    return [_Side(date, view, [date]) for date in (start, last)]


def _date_in(view: View, flag: str, text: str) -> str:
    """The ISO form of one of a cube's dates with results."""
    try:
        date = dt.date.fromisoformat(text).isoformat()
    except ValueError:
        raise InputError(f"{flag}: '{text}' is not a date such as 2025-03-31") from None
    if date in view.root.skipped:
        raise InputError(f"{flag}: {view.folder} skipped {date}: {view.root.skipped[date]}")
    if date not in view.dates:
        latest = abridge(reversed(view.dates))
        raise InputError(f"{flag}: {view.folder} has no date {date}; it has {latest}")
    return date


def _compared_paths(
    sides: Sequence[_Side], first: Collection[str], second: Collection[str], only: list[str] | None
) -> list[str]:
    """Those that `--only` chooses, less any that one cube lacks for its version alone."""
    stored = list(sides[0].view.variables() | sides[1].view.variables())
    paths = [
        path for path in _chosen_paths(stored, only or ["*"]) if path in first or path in second
    ]
    shared = [path for path in paths if path in first and path in second]
    if 0 < len(shared) < len(paths) and (reason := _why_one_has_fewer(sides, first, second)):
        unshared = ", ".join(path for path in paths if path not in shared)
        print(printable(f"Not compared, since {reason}: {unshared}"))
        return shared
    return paths


def _why_one_has_fewer(
    sides: Sequence[_Side], first: Collection[str], second: Collection[str]
) -> str | None:
    """If they are of one job, and only the versions that made them are the cause."""
    # Slow to import, and seldom needed.
    from g2risk.batch.origins import first_version, latest_settings, version_numbers

    roots = [side.view.root for side in sides]
    versions = list(map(first_version, roots))
    if latest_settings(roots[0]) != latest_settings(roots[1]):
        return None
    numbers = list(map(version_numbers, versions))
    if set(first) < set(second) and numbers[0] < numbers[1]:
        return f"g2risk {versions[0]} made the first without them"
    if set(second) < set(first) and numbers[1] < numbers[0]:
        return f"g2risk {versions[1]} made the second without them"
    return None


def _chosen_paths(paths: list[str], patterns: Sequence[str]) -> list[str]:
    """The variables that match any of the patterns, or lie in a group that one names."""
    chosen = [
        path
        for path in paths
        if any(fnmatchcase(path, pattern) or path.startswith(f"{pattern}/") for pattern in patterns)
    ]
    if not chosen:
        raise InputError(f"--only: {unknown('variable', patterns[0], paths)}")
    return chosen


def _notes_on_portfolio(
    sides: Sequence[_Side], changes: list[BookChanges], most: int
) -> Iterator[str]:
    """What has moved and, between two dates, what is new or gone. `changes` are by date."""
    if not changes:
        return
    if sides[0].dates != sides[1].dates:
        for dim, plural in _PLURALS.items():
            for word, labels in (("New", changes[0].new[dim]), ("Gone", changes[0].gone[dim])):
                if labels:
                    yield f"{word} {plural}: {abridge(labels, most)}"
    else:  # a variable by trade has the trades among its own labels, but not their groups
        for side, by_date in (
            (sides[0], [each.gone for each in changes]),
            (sides[1], [each.new for each in changes]),
        ):
            for dim in ("book", "netting_set"):
                if own := dict.fromkeys(label for each in by_date for label in each[dim]):
                    when = side.when(np.array([bool(each[dim]) for each in by_date]))
                    yield f"valuation: only {side.name} has {dim} {abridge(own)}{when}"
    if moved := dict.fromkeys(move for each in changes for move in each.moved):
        when = sides[0].when(np.array([bool(each.moved) for each in changes]))
        yield f"Moved trades{when}: {abridge(moved, most)}"


def _notes_on_variable(
    path: str,
    sides: Sequence[_Side],
    pair: tuple[Masked | None, Masked | None],
    told: BookChanges | None,
) -> Iterator[str]:
    """The dates and the labels that only one side has, but for those that have been `told`."""
    first, second = pair
    if first is None or second is None:
        yield f"{path} is only in {sides[first is None].name}"
        return
    if first.array.dims != second.array.dims:
        yield f"{path} has other dimensions in each"
        return
    first_has, second_has = first.present_along("as_of"), second.present_along("as_of")
    both_have = first_has & second_has
    for side, has in zip(sides, (first_has, second_has), strict=True):
        if (has & ~both_have).any():
            yield f"{path} is only in {side.name}{side.when(has & ~both_have)}"

    group = path.partition("/")[0]
    for own in one_sided_labels(first, second, both_have):
        known = set((told.gone, told.new)[own.side].get(own.dim, ())) if told else set()
        if labels := [label for label in own.labels if label not in known]:
            side = sides[own.side]
            yield f"{group}: only {side.name} has {own.dim} {abridge(labels)}{side.when(own.dates)}"
