"""Trades by book or netting set, as each date groups them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.arrays import Ints
from g2risk.cli.selection import on_dates, positions_of
from g2risk.cli.terminal import say
from g2risk.cube.masked import Masked
from g2risk.cube.view import View
from g2risk.errors import CubeError, InputError, abridge


def grouping_for(view: View, name: str, array: xr.DataArray) -> xr.DataArray:
    """The books or netting sets for a variable by trade. One that covers a period, `since` an
    earlier date, has each trade where it was at the start, or else where it arrived."""
    at_end = view.grouping(name, array["as_of"])
    if "since" not in array.coords or "as_of" not in at_end.dims:
        return at_end
    since = array["since"].fillna(array["as_of"]).values
    at_start = at_end.copy(data=view.grouping(name, since).values)
    has_moved = at_start.notnull() & at_end.notnull() & (at_start != at_end)
    moved = set(has_moved["trade"].values[has_moved.any("as_of")]) & set(array["trade"].values)
    if moved:
        say(
            f"warning: {abridge(sorted(moved))} moved, and count wholly in the {name} that they "
            "left; explain/pnl has the transfer between books"
        )
    return at_start.where(at_start.notnull(), at_end)


def with_grouping(masked: Masked, grouping: xr.DataArray) -> Masked:
    """A variable by trade, with a grouping (trade) or (as_of, trade) as a coordinate.

    They are matched by label, since each group of a cube has axes of its own.
    """
    array = masked.array
    labels = grouping.reindex({dim: array.indexes[dim] for dim in grouping.dims})
    is_unknown = labels.copy(data=pd.isna(labels.values) | (labels.values == "")).variable
    lost = Masked(array, masked.present & is_unknown)
    if lost.count():
        trades = abridge(array["trade"].values[lost.present_along("trade")])
        dates = on_dates(array["as_of"].values[lost.present_along("as_of")])
        raise CubeError(
            f"valuation/{grouping.name} is missing for {trades} {dates}; finish the run, or "
            "select other dates"
        )
    return replace(masked, array=array.assign_coords({grouping.name: labels.variable}))


def in_groups(masked: Masked, grouping: xr.DataArray, wanted: str) -> Masked:
    """The trades of some books or netting sets, each on the dates when it is in one of them.

    `wanted` is a label, a list or a range, as `--sel` takes it.
    """
    name = str(grouping.name)
    flag = f"--sel {name}={wanted}"
    known = pd.Series(grouping.values.ravel(), dtype=object).dropna().unique()
    try:
        chosen = known[positions_of(known, wanted)]
    except ValueError as error:
        if "as_of" not in grouping.dims:
            raise InputError(f"{flag}: {error}") from None
        dates = on_dates(grouping["as_of"].values)
        raise InputError(f"{flag}: a {name} that it names is absent {dates}: {error}") from None

    masked = with_grouping(masked, grouping)
    labels = masked.array[name].variable
    codes = codes_of(labels, chosen)
    members = pd.unique(np.concatenate(members_of(codes, len(chosen))))
    if not members.size:
        raise InputError(f"{flag}: none of the selected trades is in {abridge(chosen)}")
    return replace(masked, present=masked.present & (codes >= 0)).isel({"trade": members})


def distinct_labels(labels: xr.Variable) -> np.ndarray:
    """The labels of a grouping's groups, sorted."""
    distinct = pd.unique(labels.values.ravel())
    return np.sort(distinct[pd.notna(distinct)])


def codes_of(labels: xr.Variable, groups: np.ndarray) -> xr.Variable:
    """The position of each label among `groups`, or -1."""
    codes = pd.Index(groups).get_indexer(labels.values.ravel())
    return xr.Variable(labels.dims, codes.reshape(labels.shape))


def members_of(codes: xr.Variable, group_count: int) -> list[Ints]:
    """For each group, the positions along the last dimension that are in it on any date."""
    length = codes.shape[-1]
    pairs = codes.values * length + np.arange(length)
    group, member = np.divmod(np.sort(pd.unique(pairs[codes.values >= 0])), length)
    return np.split(member, np.searchsorted(group, np.arange(1, group_count)))
