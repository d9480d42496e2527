"""`g2risk diff`."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product

import numpy as np
import xarray as xr

from g2risk.arrays import spans
from g2risk.cli.selection import label_texts
from g2risk.cli.terminal import format_table, printable
from g2risk.cube.reading import open_cube
from g2risk.errors import InputError, abridge, unknown

_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, order=True)
class _Gap:
    size: float  # infinite where only one cube has a number
    first: float
    second: float
    where: str


def command(options: Namespace) -> int:
    """0 if the cubes agree within the tolerances, else 1."""
    first, second = (_variables(open_cube(path)) for path in (options.first, options.second))
    names = [
        name
        for name in first | second
        if any(fnmatchcase(name, p) or name.startswith(f"{p}/") for p in options.only or ["*"])
    ]
    if not names:
        raise InputError(f"--only: {unknown('variable', options.only[0], first | second)}")
    notes, rows = dict[str, None](), []
    for name in names:
        if name not in first or name not in second:
            notes[f"{name} is only in the {'first' if name in first else 'second'}"] = None
        elif first[name].dims != second[name].dims:
            notes[f"{name} has other dimensions in each"] = None
        else:
            notes |= dict.fromkeys(_label_notes(name, first[name], second[name]))
            count, gaps = _compare(*xr.align(first[name], second[name], copy=False), options)
            rows += [(gap, name, count) for gap in gaps]
    lines = [
        (
            name,
            gap.where,
            f"{gap.first:.10g}",
            f"{gap.second:.10g}",
            f"{gap.second - gap.first:.4g}",
            f"{count:,}",
        )
        for gap, name, count in sorted(rows, reverse=True)
    ]
    if lines:
        print(
            format_table(
                ("variable", "where", "first", "second", "difference", "values that differ"),
                lines,
                left=2,
            )
        )
    print(printable("\n".join(notes)) + "\n" if notes else "", end="")
    if not (lines or notes):
        print(f"The cubes agree in all {len(names)} variable(s).")
    return int(bool(lines or notes))


def _variables(cube: xr.DataTree) -> dict[str, xr.DataArray]:
    return {
        f"{group}/{name}": array
        for group, node in cube.children.items()
        for name, array in node.data_vars.items()
    }


def _label_notes(name: str, first: xr.DataArray, second: xr.DataArray) -> Iterator[str]:
    for dim in first.dims:
        for which, own, other in (("first", first, second), ("second", second, first)):
            extra = own.indexes[dim].difference(other.indexes[dim], sort=False)
            if len(extra):
                yield (
                    f"{name.partition('/')[0]}: only the {which} has {dim} "
                    f"{abridge(label_texts(extra.to_numpy()))}"
                )


def _blocks(shape: tuple[int, ...]) -> Iterator[tuple[slice, ...]]:
    """One date at a time, in slabs along the longest other dimension."""
    sizes = [1, *shape[1:]]
    if len(shape) > 1:
        longest = int(np.argmax(shape[1:])) + 1
        sizes[longest] = max(_VALUES_AT_ONCE * shape[longest] // max(int(np.prod(sizes)), 1), 1)
    return product(
        *(spans(length, max(size, 1)) for length, size in zip(shape, sizes, strict=True))
    )


def _compare(
    first: xr.DataArray, second: xr.DataArray, options: Namespace
) -> tuple[int, list[_Gap]]:
    count, worst = 0, list[_Gap]()
    for block in _blocks(first.shape):
        part = first[block]
        a, b = part.to_numpy().astype(float), second[block].to_numpy().astype(float)
        size = np.where(np.isnan(a) != np.isnan(b), np.inf, np.nan_to_num(np.abs(b - a)))
        differ = np.flatnonzero(size > options.atol + options.rtol * np.nan_to_num(np.abs(a)))
        count += len(differ)
        for flat in differ[np.argsort(-size.flat[differ], kind="stable")[: options.top]]:
            at = np.unravel_index(flat, a.shape)
            where = " ".join(
                f"{dim}={label_texts(part[dim].values[[i]])[0]}"
                for dim, i in zip(part.dims, at, strict=True)
            )
            worst.append(_Gap(size.flat[flat], a.flat[flat], b.flat[flat], where))
        worst = sorted(worst, reverse=True)[: options.top]
    return count, worst
