"""`g2risk query`."""

from argparse import Namespace
from difflib import get_close_matches
from functools import partial
from itertools import groupby

import pandas as pd
import xarray as xr

from g2risk.cli.off_grid import pnl_at
from g2risk.cli.output import MOST_ROWS, format_of, write_frame
from g2risk.cli.reductions import reduced
from g2risk.cli.selection import select
from g2risk.cube.folder import Folder
from g2risk.cube.reading import open_group
from g2risk.cube.root import read_root
from g2risk.errors import InputError


def command(options: Namespace) -> None:
    folder = Folder.at(options.cube)
    root = read_root(folder)
    paths = [array.path for array in root.arrays().values() if array.is_result]
    options.variable = options.variable or ("shocks/pnl" if options.eps else "")
    if options.variable not in paths:
        raise InputError(_no_variable(options.variable, paths))
    group, name = options.variable.split("/")
    opened = partial(open_group, folder, root, allow_incomplete=options.allow_incomplete)
    if not options.eps:
        array = select(opened(group)[name], options.sel)
    elif options.variable in ("shocks/pnl", "shocks/taylor"):
        array = pnl_at(opened, options.eps, options.sel, every_order=name == "taylor")
    else:
        raise InputError("--eps goes with shocks/pnl or shocks/taylor")
    array = reduced(array, options)
    form = format_of(options.format, options.output)
    if array.size > MOST_ROWS[form]:
        sizes = ", ".join(f"{dim}: {size:,}" for dim, size in array.sizes.items() if size > 1)
        raise InputError(
            f"{array.size:,} rows ({sizes}) are over the limit of {MOST_ROWS[form]:,} for "
            f"--format {form}; narrow them with --sel"
        )
    frame = _frame(array)
    write_frame(frame, form, options.output, labels=frame.shape[1] - 1)


def _no_variable(wanted: str, paths: list[str]) -> str:
    """With the cube's variables, a line for each group."""
    near = [path for path in paths if path.endswith(f"/{wanted}")]
    near = near or get_close_matches(wanted, paths, 1, 0.8)
    lines = [
        f"  {group}/ {', '.join(path.partition('/')[2] for path in members)}"
        for group, members in groupby(paths, lambda path: path.partition("/")[0])
    ]
    fault = f"unknown variable '{wanted}'" if wanted else "name a variable"
    guess = f"; did you mean '{near[0]}'?" if near else "."
    return "\n".join([f"{fault}{guess} This cube's job has filled:", *lines])


def _frame(array: xr.DataArray) -> pd.DataFrame:
    """A row per value: its labels, then the value."""
    if not array.dims:
        return pd.DataFrame({array.name: [array.load().item()]})
    frame = array.load().to_dataset(name="\0value").to_dataframe(list(array.dims)).reset_index()
    labels = [
        *array.dims,
        *(name for name in array.coords if name not in (*array.dims, array.name)),
    ]
    return frame[[*labels, "\0value"]].rename(columns={"\0value": array.name})
