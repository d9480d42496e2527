"""Sums, means and quantiles of what is present, computed chunk by chunk.

A NaN that is not absent spoils whatever it enters. A reduction over nothing is absent.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from g2risk.arrays import Bools, Floats
from g2risk.cli.groupings import codes_of, distinct_labels, members_of
from g2risk.cli.terminal import say
from g2risk.cube.masked import Masked
from g2risk.cube.view import GROUPINGS_OF_TRADES
from g2risk.errors import InputError, unknown

_NOT_ADDITIVE = re.compile(r"(^|_)(var|es|pfe|stderr|par_rate|price|yield|duration|spread)$")
# Only these add up over currencies or pairs: first derivatives, and the parts of an explanation.
_ADDS_OVER_CURRENCIES = re.compile(r"(^|_)(dv01|fx_delta|fx_vega|parameter_sensitivity)$")
_EXPLAINED_BY_CURRENCY = ("curve_pnl", "fx_pnl")
_REDUCED_DIM = "\0over"  # a name that no dimension has; the reduced one may be `quantile` itself
_MOST_VALUES_IN_MEMORY = 2**22  # so few are read at once, which is quicker than Dask


def reduced(
    masked: Masked,
    *,
    by: str | None = None,
    sums: Sequence[str] = (),
    means: Sequence[str] = (),
    quantile: str | None = None,
) -> Masked:
    """The variable after `--by`, `--sum`, `--mean` and `--quantile`, in that order; lazy if large.

    `by` is a grouping, `sums` and `means` are dimensions, and `quantile` is 'DIM=LEVELS'. The
    dimension that `by` groups is summed within each group, or averaged if it is among `means`.
    """
    array = masked.array
    quantile_dims = [quantile.partition("=")[0]] if quantile else []
    dims = [*sums, *means, *quantile_dims]
    if not (by or dims):
        return masked
    grouped_dim = _grouped_dim(array, by) if by else None
    _require_reducible(array, dims, by)
    if grouped_dim in quantile_dims:
        raise InputError(f"--by {by} does not go with --quantile {grouped_dim}; use --sel {by}=")
    if _NOT_ADDITIVE.search(str(array.name)):
        if by and grouped_dim not in dims:
            raise InputError(
                f"--by {by}: {array.name} does not add up over {grouped_dim}s; add --mean "
                f"{grouped_dim} for the plain mean within each {by}"
            )
        if sums:
            say(
                f"warning: {array.name} does not add up: this sum is not the {array.name} of the "
                "whole"
            )
    else:
        _warn_of_sum_over_currencies(array, sums)

    if "book" in dims:  # the total would count everything twice
        masked = masked.without_total()
    unsplit_dims = [] if by else quantile_dims  # groups are summed first, in small chunks
    masked = replace(masked, array=_in_stored_chunks(masked.array, unsplit_dims))
    if by:
        masked = _within_groups(masked, by, mean=grouped_dim in means)
    masked = _total(masked, [dim for dim in sums if dim != grouped_dim], mean=False)
    masked = _total(masked, [dim for dim in means if dim != grouped_dim], mean=True)
    if quantile:
        masked = _quantiles(masked, quantile_dims[0], _quantile_levels(quantile))
    return replace(masked, array=masked.array.rename(array.name).assign_attrs(array.attrs))


def _warn_of_sum_over_currencies(array: xr.DataArray, sums: Sequence[str]) -> None:
    name = str(array.name)
    if _ADDS_OVER_CURRENCIES.search(name) or name in _EXPLAINED_BY_CURRENCY:
        return
    for dim in ("currency", "pair"):
        if dim in sums and array.sizes[dim] > 1:
            say(
                f"warning: {name} does not add up over {dim}: each has its own, and this sum is "
                f"not the {name} of them together"
            )


def require_dimension(array: xr.DataArray, dim: str) -> None:
    """Refuse a name that is not one of the array's dimensions."""
    if dim in _groupings(array):
        raise InputError(
            f"{dim} labels {_grouped_dim(array, dim)} here; --by {dim} sums within each"
        )
    if dim not in array.dims:
        raise InputError(unknown("dimension", dim, map(str, array.dims)))


def _groupings(array: xr.DataArray) -> list[str]:
    """The coordinates that label a dimension other than their own, as `book` labels `trade`."""
    names = [str(name) for name in array.coords if array[name].ndim == 1]
    if "trade" in array.dims:
        names.extend(GROUPINGS_OF_TRADES)
    return [name for name in dict.fromkeys(names) if name not in array.dims]


def _grouped_dim(array: xr.DataArray, grouping: str) -> str:
    groupings = _groupings(array)
    if grouping == "currency" and grouping in array.dims:
        raise InputError(
            f"--by currency: {array.name} is by currency already; --sum its other dimensions"
        )
    if not groupings:
        raise InputError(f"--by: {array.name} has nothing to group by; a variable by trade has")
    if grouping not in groupings:
        raise InputError(f"--by: {unknown('grouping', grouping, groupings)}")
    return "trade" if grouping in GROUPINGS_OF_TRADES else str(array[grouping].dims[0])


def _require_reducible(array: xr.DataArray, dims: list[str], by: str | None) -> None:
    for dim in dims:
        if dim != by:
            require_dimension(array, dim)
        if dims.count(dim) > 1:
            raise InputError(f"{dim} is reduced twice")


def _in_stored_chunks(array: xr.DataArray, unsplit_dims: Sequence[str]) -> xr.DataArray:
    """A large array in Dask chunks of the size of the cube's, but whole along `unsplit_dims`."""
    if array.size <= _MOST_VALUES_IN_MEMORY:
        return array.compute()
    one_date = [1 if dim == "as_of" else size for dim, size in array.sizes.items()]
    sizes = dict(zip(array.dims, array.encoding.get("chunks", one_date), strict=True))
    # The labels stay as they are: Dask cannot size chunks of text.
    return array.copy(
        deep=False, data=array.variable.chunk(sizes | dict.fromkeys(unsplit_dims, -1)).data
    )


def _total(masked: Masked, dims: Sequence[str], mean: bool) -> Masked:
    """The sum or the mean over some dimensions."""
    if not dims:
        return masked
    values, present = _total_of(masked.array.variable, masked.present, dims, mean)
    return Masked(_labelled_like(masked.array, values), present)


def _total_of(
    values: xr.Variable, present: xr.Variable, dims: Sequence[str], mean: bool
) -> tuple[xr.Variable, xr.Variable]:
    """The sum or the mean of the values that are present, and where there are any."""
    counts = present.sum([dim for dim in dims if dim in present.dims])
    counts = counts * int(np.prod([values.sizes[dim] for dim in dims if dim not in present.dims]))
    if not present.values.all():
        values = values.where(_chunked_like(values, present), 0)
    total = values.sum(dims, skipna=False)
    return total / counts.clip(min=1) if mean else total, counts > 0


def _chunked_like(values: xr.Variable, present: xr.Variable) -> xr.Variable:
    if not values.chunks or not present.dims:
        return present
    return present.chunk({dim: values.chunksizes[dim] for dim in present.dims})


def _labelled_like(array: xr.DataArray, values: xr.Variable) -> xr.DataArray:
    """The values, with those of the array's coordinates whose dimensions they still have."""
    kept = {
        name: labels
        for name, labels in array.coords.variables.items()
        if set(labels.dims) <= set(values.dims)
    }
    return xr.DataArray(values, coords=kept)


def _within_groups(masked: Masked, grouping: str, mean: bool) -> Masked:
    """The sum or the mean within each label of a grouping, which takes its dimension's place.

    The grouping is a coordinate along that dimension, or along `as_of` and that dimension.
    """
    array = masked.array
    labels = array[grouping].variable
    labels = labels.astype(object) if labels.dtype.kind == "T" else labels
    dim = str(labels.dims[-1])
    groups = distinct_labels(labels)
    codes = codes_of(labels, groups)

    totals = []
    present = []
    for code, members in enumerate(members_of(codes, len(groups))):
        of_group = {dim: members}
        is_counted = masked.present.isel(of_group, missing_dims="ignore")
        is_counted = is_counted & (codes.isel(of_group) == code)
        total, has_any = _total_of(array.variable.isel(of_group), is_counted, [dim], mean)
        totals.append(total)
        present.append(has_any)

    dims = [grouping if each == dim else each for each in array.dims]
    values = xr.Variable.concat(totals, grouping).transpose(*dims)
    grouped = _labelled_like(array, values).assign_coords({grouping: groups})
    return Masked(grouped, xr.Variable.concat(present, grouping))


def _quantile_levels(flag: str) -> list[float]:
    """The levels of 'DIM=LEVELS'."""
    texts = flag.partition("=")[2].split(",")
    with suppress(ValueError):
        levels = [float(text) for text in texts]
        if all(0 <= level <= 1 for level in levels):
            return list(dict.fromkeys(levels))
    raise InputError(f"--quantile {flag}: write DIM=LEVELS, from 0 to 1, such as path=0.05,0.95")


def _quantiles(masked: Masked, dim: str, levels: list[float]) -> Masked:
    """The quantiles over a dimension, along a new last one named `quantile`."""
    names = {"quantile": "stored_quantile", dim: _REDUCED_DIM}
    samples = masked.array.rename({old: names[old] for old in names if old in masked.array.dims})
    present_dims = [names.get(str(each), each) for each in masked.present.dims]
    present = xr.Variable(present_dims, masked.present.values)

    values = samples.variable.astype(float)
    if values.chunks:
        values = values.chunk({_REDUCED_DIM: -1})
    if _REDUCED_DIM in present.dims:
        quantiles = xr.apply_ufunc(
            _quantiles_of_present,
            values,
            _chunked_like(values, present),
            kwargs={"levels": levels},
            input_core_dims=[[_REDUCED_DIM], [_REDUCED_DIM]],
            output_core_dims=[["quantile"]],
            dask="parallelized",
            output_dtypes=[float],
            dask_gufunc_kwargs={"output_sizes": {"quantile": len(levels)}},
        )
        present = present.any(_REDUCED_DIM)
    else:
        quantiles = values.quantile(levels, _REDUCED_DIM, skipna=False).transpose(..., "quantile")
    return Masked(_labelled_like(samples, quantiles).assign_coords(quantile=levels), present)


def _quantiles_of_present(samples: Floats, present: Bools, levels: list[float]) -> Floats:
    """(..., levels) from (..., samples), interpolated linearly as by `numpy.quantile`."""
    ordered = np.sort(np.where(present, samples, np.nan), axis=-1)  # NaN comes last
    counts = np.broadcast_to(present.sum(-1), ordered.shape[:-1])
    ranks = np.maximum(counts - 1, 0)[..., None] * np.asarray(levels)
    below = np.take_along_axis(ordered, np.floor(ranks).astype(int), -1)
    above = np.take_along_axis(ordered, np.ceil(ranks).astype(int), -1)
    quantiles = below + (above - below) * (ranks % 1)
    is_spoiled = (np.isnan(samples) & present).any(-1, keepdims=True)
    return np.where(is_spoiled, np.nan, quantiles)
