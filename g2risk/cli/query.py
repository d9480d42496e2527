"""`g2risk query`: a slice of one variable, reduced if asked, as a table."""

from argparse import Namespace
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.cli.digits import is_money, readable
from g2risk.cli.groupings import grouping_for, in_groups, with_grouping
from g2risk.cli.lacking import without_lacking
from g2risk.cli.off_grid import pnl_at
from g2risk.cli.output import MOST_ROWS, output_format, write_frame
from g2risk.cli.overwriting import refuse_an_input
from g2risk.cli.reductions import reduced, require_dimension
from g2risk.cli.rows import Rows, rows_of
from g2risk.cli.selection import absent_labels, on_dates, select
from g2risk.cli.terminal import say
from g2risk.cube.masked import Masked
from g2risk.cube.root import Root
from g2risk.cube.view import GROUPINGS_OF_TRADES, View
from g2risk.errors import InputError, misspelling_of
from g2risk.version import __version__

_MOST_COLUMNS = 16_000  # with the labels, they fit in a spreadsheet
# The boolean variables. A cube gives them as floats if they are absent anywhere.
_FLAGS = ("admissible", "at_bound", "bound_is_proven", "held_out", "lacks_fixing")

_KEPT_ON_REQUEST = {
    "exposure/value": "",
    "exposure/call_value": " and a netting set has collateral",
    "exposure/collateral": " and a netting set has collateral",
}


def command(options: Namespace) -> None:
    """Select, reduce and write, reading only the chunks that the answer needs."""
    view = View(options.cube, options.allow_incomplete)
    refuse_an_input(options.output, cube=view.folder)
    table_format = output_format(options.format, options.output)
    if options.as_of:
        date = view.dates[-1] if options.as_of == "last" else options.as_of
        options.sel = [*options.sel, f"as_of={date}"]
    selected = _selected(view, options)
    is_reduced = any((options.by, options.sum, options.mean, options.quantile))
    if selected.array.dtype.kind not in "biuf" and (is_reduced or options.top):
        raise InputError(f"{options.variable} holds no numbers, so it cannot be reduced or ranked")
    masked = reduced(
        selected, by=options.by, sums=options.sum, means=options.mean, quantile=options.quantile
    )
    if options.pivot:
        require_dimension(masked.array, options.pivot)

    # The total is no rival to its own parts.
    ranked = masked.without_total() if options.top and options.pivot != "book" else masked
    _require_small_enough(ranked, options.pivot, options.top, table_format)
    rows = rows_of(ranked, options.pivot, options.top)
    if rows.unranked:
        say(f"warning: --top cannot rank {rows.unranked:,} value(s) that have no number")
    if masked.array.name in _FLAGS and not is_reduced:
        rows = replace(rows, values=_as_flags(rows.values, rows.present))

    frame = _as_frame(rows, masked.array, for_people=table_format == "table")
    footnote = _left_out(masked, ranked, options.pivot, shown=len(frame))
    write_frame(frame, table_format, options.output, len(rows.labels.columns), footnote)


def _selected(view: View, options: Namespace) -> Masked:
    """The values that the variable's path, `--sel` and `--eps` ask for."""
    path = options.variable or ("shocks/pnl" if options.eps else "")
    array = _variable(view, path)
    if not options.eps:
        masked = _selected_from(view, array, path, options.sel, options.by)
    elif path in ("shocks/pnl", "shocks/taylor"):
        eps1, eps2 = options.eps
        pnl = pnl_at(view.group, eps1, eps2, options.sel, every_order=path == "shocks/taylor")
        masked = view.masked(pnl, "shocks/domain_bound")
    else:
        raise InputError("--eps goes with shocks/pnl or shocks/taylor")

    absences = absent_labels(masked, options.sel)
    if not masked.count():
        nothing = f"{path} is absent {on_dates(masked.array['as_of'].values)}"
        raise InputError(*absences or [nothing])
    for absence in absences:
        say(f"warning: {absence}")
    if not options.allow_incomplete:  # under which a NaN may be a loss
        masked = without_lacking(masked, path)
    # A tenor's length may be selected by, but is no column.
    return replace(masked, array=masked.array.drop_vars("years", errors="ignore"))


def _selected_from(
    view: View, array: xr.DataArray, path: str, flags: list[str], by: str | None
) -> Masked:
    """A variable after `--sel`. One by trade gains each grouping that the flags or `by` name."""
    groupings = GROUPINGS_OF_TRADES if "trade" in array.dims else ()
    of_groups = [flag for flag in flags if "=" in flag and flag.partition("=")[0] in groupings]
    array = select(array, [flag for flag in flags if flag not in of_groups])
    masked = view.masked(array, path)
    for flag in of_groups:
        name, _, wanted = flag.partition("=")
        masked = in_groups(masked, grouping_for(view, name, array), wanted)
    if by and by in groupings:
        masked = with_grouping(masked, grouping_for(view, by, array))
    return masked


def _variable(view: View, path: str) -> xr.DataArray:
    """The variable at a path. A coordinate that differs between dates counts as one."""
    group, _, name = path.partition("/")
    if group in view.root.groups and name in view.group(group).variables:
        array = view.group(group)[name]
        if "as_of" in array.dims and name != "as_of":
            return array
    raise InputError(_no_such_variable(path, list(view.variables())) + _note_on_version(view.root))


def _note_on_version(root: Root) -> str:
    from g2risk.batch.origins import first_version  # slow to import, and seldom needed

    version = first_version(root)
    if version == __version__:
        return ""
    return f"\nIt has the variables of g2risk {version}; a date gains newer ones with --restate."


def _no_such_variable(wanted: str, paths: list[str]) -> str:
    """A message with the nearest of the cube's variables, and then all of them, group by group."""
    same_name = [path for path in paths if path.endswith(f"/{wanted}")]
    meant = same_name[0] if same_name else misspelling_of(wanted, paths)
    fault = f"unknown variable '{wanted}'" if wanted else "name a variable"
    hint = f"; did you mean '{meant}'?" if meant else "."
    if wanted in _KEPT_ON_REQUEST and "exposure/ee" in paths:
        hint = f"; it is kept if [simulation] store names it{_KEPT_ON_REQUEST[wanted]}."
    lines = [f"{fault}{hint} This cube's job has filled:"]
    for group, members in groupby(paths, key=lambda path: path.partition("/")[0]):
        names = [path.removeprefix(f"{group}/") for path in members]
        lines.append(f"  {group}/ {', '.join(names)}")
    return "\n".join(lines)


def _require_small_enough(
    masked: Masked, pivot: str | None, top: int | None, table_format: str
) -> None:
    columns = int(masked.present_along(pivot).sum()) if pivot else 1
    if columns > _MOST_COLUMNS:
        raise InputError(
            f"--pivot {pivot}: {columns:,} columns are over the limit of {_MOST_COLUMNS:,}; "
            "narrow them with --sel"
        )
    rows = masked.count(without=pivot)
    count = min(rows, top or rows) * columns
    limit = MOST_ROWS[table_format]
    if count > limit:
        sizes = [f"{dim}: {size:,}" for dim, size in masked.array.sizes.items() if size > 1]
        raise InputError(
            f"{count:,} {'cells' if pivot else 'rows'} ({', '.join(sizes)}) are over the limit of "
            f"{limit:,} for --format {table_format}; narrow them with --sel or --top"
        )


def _as_flags(values: np.ndarray, present: np.ndarray | bool = True) -> np.ndarray:
    """Ones and zeros as true and false, unless one is lost."""
    return values if (np.isnan(values) & present).any() else values == 1


def _as_frame(rows: Rows, array: xr.DataArray, for_people: bool) -> pd.DataFrame:
    """The labels and then the values, with nothing in the cells that are absent."""
    labels = rows.labels
    labels = labels.assign(
        **{name: _as_flags(labels[name].to_numpy()) for name in _FLAGS if name in labels}
    )
    values = rows.values.astype(object) if rows.values.dtype.kind == "T" else rows.values
    if for_people and values.dtype.kind == "f":
        values = np.where(rows.present, values, np.nan)
        if is_money(array):  # amounts are compared across columns too
            values = readable(values, money=True)
        else:
            values = np.column_stack([readable(column) for column in values.T])
        if "error_bound" in labels:
            labels["error_bound"] = readable(labels["error_bound"].to_numpy(), money=True)
    cells = pd.DataFrame(values, columns=rows.titles)
    if not rows.present.all():
        cells = cells.where(rows.present)
    return pd.concat([labels, cells], axis="columns")


def _left_out(masked: Masked, ranked: Masked, pivot: str | None, shown: int) -> str:
    """A line on the rows that `--top` has left out, if there are any."""
    ranked_count = ranked.count(without=pivot)
    parts = []
    if ranked_count > shown:
        parts.append(f"{ranked_count - shown:,} of {ranked_count:,} rows")
    if masked.count(without=pivot) > ranked_count:
        parts.append("the total, (all)")
    return f"Left out: {', and '.join(parts)}." if parts else ""
