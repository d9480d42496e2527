"""`g2risk query`: a slice of one variable, reduced if asked, as a table."""

from argparse import Namespace
from collections.abc import Callable, Container
from functools import partial
from itertools import groupby

import pandas as pd
import xarray as xr

from g2risk.cli.off_grid import pnl_at
from g2risk.cli.output import MOST_ROWS, output_format, write_frame
from g2risk.cli.overwriting import refuse_an_input
from g2risk.cli.reductions import GROUPINGS_OF_TRADES, reduced
from g2risk.cli.selection import select
from g2risk.cube.folder import Folder
from g2risk.cube.reading import open_group
from g2risk.cube.root import Root, read_root
from g2risk.errors import InputError, misspelling_of
from g2risk.version import __version__

_VALUE_COLUMN = "\0value"  # a name that no coordinate has; the variable's own may be one

_KEPT_ON_REQUEST = {
    "exposure/value": "",
    "exposure/call_value": " and a netting set has collateral",
    "exposure/collateral": " and a netting set has collateral",
}


def command(options: Namespace) -> None:
    """Select, reduce and write, reading only the chunks that the answer needs."""
    folder = Folder.at(options.cube)
    refuse_an_input(options.output, cube=folder)
    array = reduced(
        _selected(folder, options),
        by=options.by,
        sums=options.sum,
        means=options.mean,
        quantile=options.quantile,
    )
    table_format = output_format(options.format, options.output)
    _require_few_enough_rows(array, table_format)
    frame = _as_frame(array)
    write_frame(frame, table_format, options.output, labels=len(frame.columns) - 1)


def _selected(folder: Folder, options: Namespace) -> xr.DataArray:
    """The values that the variable's path, `--sel` and `--eps` ask for."""
    root = read_root(folder)
    default_path = "shocks/pnl" if options.eps else ""
    path = options.variable or default_path
    paths = [array.path for array in root.arrays().values() if array.is_result]
    if path not in paths:
        raise InputError(_no_such_variable(path, paths) + _note_on_version(root))
    group, name = path.split("/")
    open_cube_group = partial(open_group, folder, root, allow_incomplete=options.allow_incomplete)
    if not options.eps:
        array = open_cube_group(group)[name]
        named = {options.by, *options.sum, *(flag.partition("=")[0] for flag in options.sel)}
        return select(_with_groupings(array, named, open_cube_group), options.sel)
    if path not in ("shocks/pnl", "shocks/taylor"):
        raise InputError("--eps goes with shocks/pnl or shocks/taylor")
    eps1, eps2 = options.eps
    return pnl_at(open_cube_group, eps1, eps2, options.sel, every_order=name == "taylor")


def _with_groupings(
    array: xr.DataArray, named: Container[str], open_cube_group: Callable[[str], xr.Dataset]
) -> xr.DataArray:
    """A variable by trade, with each trade's book or netting set if the flags have `named` it. Only
    the group `valuation` stores those: elsewhere they are dimensions."""
    wanted = [name for name in GROUPINGS_OF_TRADES if name in named and name not in array.coords]
    if "trade" not in array.dims or not wanted:
        return array
    valuation = open_cube_group("valuation")
    return array.assign_coords({name: valuation[name].variable for name in wanted})


def _note_on_version(root: Root) -> str:
    from g2risk.batch.origins import first_version  # slow to import, and seldom needed

    version = first_version(root)
    if version == __version__:
        return ""
    return (
        f"\nIt has the variables of g2risk {version}; a run with --overwrite adds any newer ones."
    )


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


def _require_few_enough_rows(array: xr.DataArray, table_format: str) -> None:
    limit = MOST_ROWS[table_format]
    if array.size > limit:
        sizes = ", ".join(f"{dim}: {size:,}" for dim, size in array.sizes.items() if size > 1)
        raise InputError(
            f"{array.size:,} rows ({sizes}) are over the limit of {limit:,} for "
            f"--format {table_format}; narrow them with --sel"
        )


def _as_frame(array: xr.DataArray) -> pd.DataFrame:
    """A table with a row for each value: its labels, then the value."""
    array = array.load()
    if not array.dims:
        return pd.DataFrame({array.name: [array.item()]})
    frame = array.to_dataset(name=_VALUE_COLUMN).to_dataframe(list(array.dims)).reset_index()
    other_labels = [name for name in array.coords if name not in (*array.dims, array.name)]
    columns = [*array.dims, *other_labels, _VALUE_COLUMN]
    return frame[columns].rename(columns={_VALUE_COLUMN: array.name})
