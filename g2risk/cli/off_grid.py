"""A book's P&L at any shock, from a cube's stored sensitivities."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from g2risk.cli.selection import select
from g2risk.errors import InputError
from g2risk.numerics.taylor import sensitivity_scale


def pnl_at(
    open_group: Callable[[str], xr.Dataset],
    eps1: float,
    eps2: float,
    selections: Sequence[str],
    every_order: bool,
) -> xr.DataArray:
    """The Taylor P&L at a shock inside the cube's grid, by as-of date, horizon, book and order.

    It is of the highest stored order, unless `every_order`. Its coordinates `error_bound` and
    `bound_is_proven` are those that hold over the whole grid. `selections` are `--sel` flags.
    With several currencies it is by currency too: that one is shocked, and the others are still.
    """
    shocks = open_group("shocks")
    _require_inside_grid(shocks["eps1"], eps1)
    _require_inside_grid(shocks["eps2"], eps2)
    bound = select(shocks["domain_bound"], selections)
    if not every_order:
        bound = bound.isel(order=[-1])
    selected = {dim: bound[dim].values for dim in bound.dims if dim != "order"}
    sensitivity = open_group("sensitivities")["sensitivity"].sel(selected)

    # The P&L of order n is the sum, over the terms of order k <= n, of
    # sensitivity x (-1)^k / k! x eps1^(k - j) x eps2^j, where j is the term's power of eps2.
    term_order = sensitivity["order"].values
    eps2_power = sensitivity["eps2_power"].values
    monomials = eps1 ** (term_order - eps2_power) * eps2**eps2_power
    weights = monomials / sensitivity_scale(int(term_order.max()))
    is_included = np.less_equal.outer(term_order, bound["order"].values)  # (terms, orders)
    values = sensitivity.values @ (weights[:, None] * is_included)

    pnl = bound.copy(data=values).rename("pnl")
    return pnl.assign_coords(
        error_bound=bound.variable,
        bound_is_proven=shocks["bound_is_proven"].sel(selected).variable,
    )


def _require_inside_grid(axis: xr.DataArray, shock: float) -> None:
    low, high = axis.min().item(), axis.max().item()
    if not low <= shock <= high:
        raise InputError(
            f"--eps: the stored bound holds for {axis.name} from {low:g} to {high:g}, not at "
            f"{shock:g}"
        )
