"""The part of a cube that its report shows, kept within a size that a browser opens quickly."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from g2risk.arrays import Ints
from g2risk.cube.layout import ALL
from g2risk.cube.masked import Masked
from g2risk.cube.view import View

# Arrays by the name that the page's script asks for. For a cube's variable, that is its path.
Arrays: TypeAlias = dict[str, Masked]

# Along these, the page shows any total, and the labels of the latest dates.
_LISTED_DIMS = ("book", "netting_set", "name")
_MOST_LISTED = 40
# Along these, it shows evenly spaced points.
_MOST_POINTS = {"eps1": 41, "eps2": 41, "step": 250, "horizon": 12, "quantile": 5, "level": 5}
_SHOCKED_CURVES_PER_AXIS = 3
_FAN_PATHS = 2048
_FAN_QUANTILES = [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
_MOST_DETAIL_VALUES = 1_000_000
_MOST_DETAIL_DATES = 60
_MOST_SERIES_VALUES = 300_000

_SHOWN_THROUGH_TIME = (
    "risk/var",
    "risk/historical_var",
    "risk/scaled_var",
    "backtest/realised_pnl",
    "backtest/var",
    "backtest/exception",
)
_FANS = {"paths/short_rate": "fan", "paths/exchange_rate": "fx_fan"}
_SOURCES = ("shocks/taylor", "shocks/zero_rate", *_FANS)  # of other figures
_SHOWN_AS_STORED = (
    "market/discount_factor",
    "shocks/pnl",
    "shocks/domain_bound",
    "shocks/bound_is_proven",
    "exposure/ee",
    "exposure/ene",
    "exposure/pfe",
    "exposure/collateralised_ee",
    "risk/var",
    "risk/es",
    "risk/dv01",
    "risk/parallel_dv01",
    "risk/fx_delta",
    "risk/stress_pnl",
    "backtest/exceptions",
    "backtest/observations",
    "backtest/kupiec_p",
    "backtest/traffic_light",
    "credit/survival",
    "xva/cva",
    "xva/cva_stderr",
    "xva/cva_independent",
    "xva/dva",
    "calibration/swaption_market_vol",
    "calibration/swaption_model_vol",
    "calibration/cap_market_vol",
    "calibration/cap_model_vol",
    "calibration/caplet_market_vol",
    "calibration/caplet_model_vol",
)


@dataclass(frozen=True)
class Extract:
    """The arrays of a report, in memory. Each has an `as_of` dimension."""

    details: Arrays  # for the charts of one date, on evenly spaced as-of dates
    series: Arrays  # for the charts through time, on the latest as-of dates
    notes: list[str]  # a sentence for each thing that was left out


def extract(cube: View) -> Extract:
    """Read what the report shows, and no more."""
    variables = {
        path: cube.masked(array, path)
        for path, array in cube.variables().items()
        if path in (*_SHOWN_AS_STORED, *_SHOWN_THROUGH_TIME, *_SOURCES) or path.startswith("model/")
    }
    date_count = len(cube.dates)
    ranked = {dim: _latest_first(variables.values(), dim) for dim in _LISTED_DIMS}
    listed = {dim: labels[:_MOST_LISTED] for dim, labels in ranked.items()}
    notes = [_thinning_note(dim, len(listed[dim]), len(ranked[dim])) for dim in _LISTED_DIMS]
    for masked in variables.values():
        points = _shown_points(masked.array)
        notes += [_thinning_note(dim, len(points[dim]), masked.array.sizes[dim]) for dim in points]
    variables = {path: _with_labels(masked, listed) for path, masked in variables.items()}

    details, dates = _details(variables, date_count)
    if "valuation" in cube.root.groups:
        npv = _npv_by_book(cube, dates)
        books = listed["book"] or _latest_first([npv], "book")[:_MOST_LISTED]
        details["npv"] = _with_labels(npv, {"book": books})
        if not listed["book"]:
            notes.append(_thinning_note("book", len(books), npv.array.sizes["book"]))
    if len(dates) < date_count:
        notes.append(
            f"Details are given for {len(dates)} of the {date_count:,} as-of dates; the cube "
            "has them all."
        )
    series, series_dates = _series(variables, date_count)
    if series_dates < date_count:
        notes.append(f"Charts through time show the last {series_dates:,} dates.")
    return Extract(details, series, notes=list(filter(None, dict.fromkeys(notes))))


def _details(variables: Arrays, date_count: int) -> tuple[Arrays, Ints]:
    """The details on as many as-of dates as fit, the last among them, and their positions."""
    latest = _details_on(variables, date_count - 1)
    values_per_date = sum(masked.array.size for masked in latest.values())
    most_dates = min(_MOST_DETAIL_VALUES // values_per_date, _MOST_DETAIL_DATES)
    dates = _evenly_spaced(date_count, most_dates)
    by_date = [_details_on(variables, date) for date in dates[:-1].tolist()] + [latest]
    return {name: _through_time([arrays[name] for arrays in by_date]) for name in latest}, dates


def _through_time(by_date: list[Masked]) -> Masked:
    present = [masked.present.set_dims({"as_of": 1, **masked.present.sizes}) for masked in by_date]
    array = xr.concat([masked.array for masked in by_date], "as_of")
    return Masked(array, xr.Variable.concat(present, "as_of"))


def _series(variables: Arrays, date_count: int) -> tuple[Arrays, int]:
    """The series over the latest as-of dates, and the most dates that fit. One date has none."""
    paths = [path for path in _SHOWN_THROUGH_TIME if path in variables] if date_count > 1 else []
    whole = {path: _thinned(variables[path]) for path in paths}
    value_count = max(sum(masked.array.size for masked in whole.values()), 1)
    most_dates = max(_MOST_SERIES_VALUES * date_count // value_count, 2)
    latest = {"as_of": slice(-most_dates, None)}
    return {path: _loaded(masked.isel(latest)) for path, masked in whole.items()}, most_dates


def _details_on(variables: Arrays, date: int) -> Arrays:
    """What the charts show of the as-of date at a position: variables, and figures from them."""
    whole = {path: masked.isel({"as_of": np.array([date])}) for path, masked in variables.items()}
    lazy = {path: _thinned(masked) for path, masked in whole.items()}
    details = {
        path: masked
        for path, masked in lazy.items()
        if path in _SHOWN_AS_STORED or path.startswith("model/")
    }
    if "exposure/ee" in whole:
        # Over every step, shown or not, and net of any collateral, as in a run's summary.
        net = whole.get("exposure/collateralised_ee")
        ee = net if net and net.count() else whole["exposure/ee"]
        details["peak_ee"] = _derived(ee.array.max("step"), ee)
    if "shocks/pnl" in lazy:
        error = abs(lazy["shocks/pnl"].array - lazy["shocks/taylor"].array)
        details["taylor_error"] = _derived(error.max(["eps1", "eps2"]), lazy["shocks/taylor"])
    if "shocks/zero_rate" in lazy:
        zero_rate = lazy["shocks/zero_rate"]
        shocks = {
            dim: _evenly_spaced(zero_rate.array.sizes[dim], _SHOCKED_CURVES_PER_AXIS)
            for dim in ("eps1", "eps2")
        }
        details["zero_rate"] = zero_rate.isel(shocks)
    if "paths/short_rate" in lazy:
        paths = lazy["paths/short_rate"]
        years = (paths.array["date"] - paths.array["as_of"]) / np.timedelta64(365, "D")
        details["years"] = _derived(years, paths)
    details |= {name: _fan(lazy[path]) for path, name in _FANS.items() if path in lazy}
    return {name: _loaded(masked) for name, masked in details.items()}


def _fan(paths: Masked) -> Masked:
    """The quantiles of the first paths."""
    sample = paths.array.isel(path=slice(_FAN_PATHS)).load()
    return _derived(sample.quantile(_FAN_QUANTILES, "path", skipna=False), paths)


def _derived(array: xr.DataArray, source: Masked) -> Masked:
    """A figure that is present where any of the values behind it is."""
    reduced_dims = [dim for dim in source.present.dims if dim not in array.dims]
    return Masked(array, source.present.any(reduced_dims))


def _loaded(masked: Masked) -> Masked:
    return Masked(masked.array.reset_coords(drop=True).load(), masked.present)


def _npv_by_book(cube: View, dates: Ints) -> Masked:
    """(as_of, book): the value of each date's own books, and of its whole portfolio."""
    npv = cube.masked(cube.group("valuation")["npv"].isel(as_of=dates), "valuation/npv")
    as_of = npv.array["as_of"].values
    is_held = npv.present_along("as_of", "trade")
    books = np.broadcast_to(cube.grouping("book", as_of).values, is_held.shape)
    book_of_held, labels = pd.factorize(books[is_held], sort=True)
    date_of_held, _ = np.nonzero(is_held)

    shape = len(as_of), len(labels) + 1
    values = np.zeros(shape)
    present = np.zeros(shape, bool)
    for column in (book_of_held, len(labels)):  # each trade's book, and then the total
        cells = np.ravel_multi_index((date_of_held, column), shape)
        values += np.bincount(cells, npv.array.values[is_held], values.size).reshape(shape)
        present.flat[cells] = True
    coords = {"as_of": as_of, "book": [*labels, ALL]}
    array = xr.DataArray(np.where(present, values, np.nan), coords)
    return Masked(array, xr.Variable(array.dims, present))


def _evenly_spaced(length: int, most: int) -> Ints:
    """At most so many increasing positions in range(length), always with the last among them."""
    count = min(length, max(most, 1))
    return np.unique(np.linspace(length - 1, 0, count).round().astype(int))


def _latest_first(variables: Iterable[Masked], dim: str) -> list[str]:
    """The labels of a dimension that are ever present: any total, and then by their last date."""
    last_dates: dict[str, int] = {}
    for masked in variables:
        if dim in masked.array.dims:
            present = masked.present_along("as_of", dim)
            is_used = present.any(axis=0)
            last = len(present) - present[::-1].argmax(axis=0)
            for label, date in zip(masked.array[dim].values[is_used], last[is_used], strict=True):
                last_dates[label] = max(date, last_dates.get(label, date))
    return sorted(last_dates, key=lambda label: (label != ALL, -last_dates[label]))


def _with_labels(masked: Masked, listed: dict[str, list[str]]) -> Masked:
    """With only the labels that are listed for its dimensions, in its own order."""
    indexes = masked.array.indexes
    return masked.isel(
        {dim: np.flatnonzero(indexes[dim].isin(listed[dim])) for dim in listed if dim in indexes}
    )


def _shown_points(array: xr.DataArray) -> dict[str, Ints]:
    """The positions that the page shows along each dimension that has too many points for it."""
    return {
        dim: _evenly_spaced(array.sizes[dim], most)
        for dim, most in _MOST_POINTS.items()
        if array.sizes.get(dim, 0) > most
    }


def _thinned(masked: Masked) -> Masked:
    return masked.isel(_shown_points(masked.array))


def _thinning_note(dim: str, shown: int, count: int) -> str:
    return f"This page shows {shown} of the {count:,} labels of {dim}." if shown < count else ""
