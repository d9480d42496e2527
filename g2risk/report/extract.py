"""The part of a cube that its report shows, kept within a size that a browser opens quickly."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from g2risk.cube.layout import ALL

_MOST_LABELS = 40  # books, netting sets or names
_MOST_POINTS = {"eps1": 41, "eps2": 41, "step": 250, "horizon": 12, "quantile": 5, "level": 5}
_FAN_PATHS = 2048
_FAN = [0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99]
_DETAIL_VALUES = 1_000_000
_MOST_DETAIL_DATES = 60
_SERIES_VALUES = 300_000
_THROUGH_TIME = (
    "risk/var",
    "risk/historical_var",
    "risk/scaled_var",
    "backtest/realised_pnl",
    "backtest/var",
    "backtest/exception",
)
_AS_STORED = (
    *("market/discount_factor", "shocks/pnl", "shocks/domain_bound", "shocks/bound_is_proven"),
    *("exposure/ee", "exposure/ene", "exposure/pfe", "exposure/collateralised_ee"),
    *("risk/var", "risk/es", "risk/dv01", "risk/parallel_dv01", "risk/stress_pnl"),
    *(
        "backtest/exceptions",
        "backtest/observations",
        "backtest/kupiec_p",
        "backtest/traffic_light",
    ),
    *("credit/survival", "xva/cva", "xva/cva_stderr", "xva/cva_independent", "xva/dva"),
    *(
        f"calibration/{p}_{side}_vol"
        for p in ("swaption", "cap", "caplet")
        for side in ("market", "model")
    ),
)


@dataclass(frozen=True)
class Extract:
    details: dict[str, xr.DataArray]  # on some as-of dates
    series: dict[str, xr.DataArray]  # through time
    notes: list[str]  # what was left out


def _evenly(length: int, most: int) -> np.ndarray:
    """At most so many positions, with the last among them."""
    return np.unique(np.linspace(length - 1, 0, min(length, max(most, 1))).round().astype(int))


def extract(cube: xr.DataTree) -> Extract:
    arrays = {
        f"{group}/{name}": array
        for group, node in cube.children.items()
        for name, array in node.data_vars.items()
    }
    notes: dict[str, None] = {}

    def thinned(array: xr.DataArray) -> xr.DataArray:
        for dim, length in array.sizes.items():
            if dim in ("book", "netting_set", "name") and length > _MOST_LABELS:
                array = array.isel({dim: [*range(_MOST_LABELS - 1), length - 1]})
            elif length > _MOST_POINTS.get(str(dim), length):
                array = array.isel({dim: _evenly(length, _MOST_POINTS[str(dim)])})
            if array.sizes[dim] < length:
                notes[f"This page shows {array.sizes[dim]} of the {length:,} labels of {dim}."] = (
                    None
                )
        return array

    def on(date: int) -> dict[str, xr.DataArray]:
        lazy = {path: thinned(array.isel(as_of=[date])) for path, array in arrays.items()}
        return {name: array.reset_coords(drop=True).load() for name, array in _figures(lazy)}

    count = cube["market"].sizes["as_of"]
    last = on(count - 1)
    dates = _evenly(
        count, min(_DETAIL_VALUES // sum(a.size for a in last.values()), _MOST_DETAIL_DATES)
    )
    if len(dates) < count:
        notes[
            f"Details are given for {len(dates)} of the {count:,} as-of dates; the cube has them "
            "all."
        ] = None
    each = [*map(on, dates[:-1].tolist()), last]
    details = {name: xr.concat([figures[name] for figures in each], "as_of") for name in last}
    series = {path: thinned(arrays[path]) for path in _THROUGH_TIME if path in arrays and count > 1}
    recent = max(_SERIES_VALUES * count // max(sum(a.size for a in series.values()), 1), 2)
    if recent < count:
        notes[f"Charts through time show the last {recent:,} dates."] = None
    return Extract(
        details,
        {path: a.isel(as_of=slice(-recent, None)).load() for path, a in series.items()},
        list(notes),
    )


def _figures(arrays: dict[str, xr.DataArray]) -> Iterator[tuple[str, xr.DataArray]]:
    """Of one date's variables."""
    yield from (
        (path, array)
        for path, array in arrays.items()
        if path in _AS_STORED or path.startswith("model/")
    )
    if "valuation/npv" in arrays:
        npv = arrays["valuation/npv"].load()
        books, position = np.unique(npv["book"].values.tolist(), return_inverse=True)
        sums = np.append(np.bincount(position, npv.values[0]), npv.values.sum())
        kept = [*range(min(len(books), _MOST_LABELS - 1)), len(books)]
        yield (
            "npv",
            xr.DataArray(
                sums[None, kept], {"as_of": npv["as_of"], "book": np.append(books, ALL)[kept]}
            ),
        )
    if "shocks/pnl" in arrays:
        yield (
            "taylor_error",
            abs(arrays["shocks/pnl"] - arrays["shocks/taylor"]).max(["eps1", "eps2"]),
        )
    if "shocks/zero_rate" in arrays:
        rates = arrays["shocks/zero_rate"]
        yield (
            "zero_rate",
            rates.isel({dim: _evenly(rates.sizes[dim], 3) for dim in ("eps1", "eps2")}),
        )
    if "paths/short_rate" in arrays:
        rates = arrays["paths/short_rate"].isel(path=slice(_FAN_PATHS)).load()
        yield "fan", rates.quantile(_FAN, "path")
        yield "years", (rates["date"] - rates["as_of"]) / np.timedelta64(365, "D")
