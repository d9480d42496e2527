"""`g2risk query`."""

import json
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

import pandas as pd
import xarray as xr

from g2risk.cli.off_grid import pnl_at
from g2risk.cli.selection import label_texts, select
from g2risk.cli.terminal import format_table
from g2risk.cube.folder import Folder
from g2risk.cube.reading import open_group
from g2risk.cube.root import read_root
from g2risk.errors import InputError, unknown

_MOST_ROWS = {"table": 200_000, "csv": 50_000_000, "json": 5_000_000}


def command(options: Namespace) -> None:
    folder = Folder.at(options.cube)
    root = read_root(folder)
    paths = [array.path for array in root.arrays().values() if array.is_result]
    options.variable = options.variable or ("shocks/pnl" if options.eps else "")
    if options.variable not in paths:
        raise InputError(unknown("variable", options.variable, paths, most=200))
    group, name = options.variable.split("/")
    opened = partial(open_group, folder, root, allow_incomplete=options.allow_incomplete)
    if not options.eps:
        array = select(opened(group)[name], options.sel)
    elif options.variable in ("shocks/pnl", "shocks/taylor"):
        array = pnl_at(opened, options.eps, options.sel, every_order=name == "taylor")
    else:
        raise InputError("--eps goes with shocks/pnl or shocks/taylor")
    ending = Path(options.output or "").suffix.lower().lstrip(".")
    form = options.format or (ending if ending in _MOST_ROWS else "table")
    if array.size > _MOST_ROWS[form]:
        sizes = ", ".join(f"{dim}: {size:,}" for dim, size in array.sizes.items() if size > 1)
        raise InputError(
            f"{array.size:,} rows ({sizes}) are over the limit of {_MOST_ROWS[form]:,} for "
            f"--format {form}; narrow them with --sel"
        )
    text = _render(_frame(array), form)
    if options.output:
        Path(options.output).write_text(text, "utf-8")
    else:
        sys.stdout.write(text)


def _frame(array: xr.DataArray) -> pd.DataFrame:
    """A row per value: its labels, then the value."""
    frame = array.load().to_dataset(name="\0value").to_dataframe(list(array.dims)).reset_index()
    labels = [
        *array.dims,
        *(name for name in array.coords if name not in (*array.dims, array.name)),
    ]
    frame = frame[[*labels, "\0value"]].rename(columns={"\0value": array.name})
    for name in frame.select_dtypes("datetime"):
        frame[name] = label_texts(frame[name].to_numpy())
    return frame


def _render(frame: pd.DataFrame, form: str) -> str:
    if form == "csv":
        return frame.to_csv(index=False, lineterminator="\n")
    if form == "json":
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return "[\n" + ",\n".join(json.dumps(record) for record in records) + "\n]\n"
    columns = [label_texts(frame[name].to_numpy()) for name in frame]
    return format_table(list(frame), zip(*columns, strict=True), left=len(columns) - 1) + "\n"
