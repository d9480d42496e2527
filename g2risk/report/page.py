"""Put a cube's extract, the plotting library and the page's script into one file."""

import base64
import json
import re
from importlib.resources import files
from typing import Any

import numpy as np
import xarray as xr

from g2risk.report.extract import extract

_EXACT_BELOW = 20_000  # values; larger arrays are only plotted, so single precision will do


def _packed(array: xr.DataArray) -> dict[str, Any]:
    values = np.ascontiguousarray(array.values, "<f8" if array.size < _EXACT_BELOW else "<f4")
    labels = (array[dim].values for dim in array.dims)
    return {
        "dims": array.dims,
        "labels": [
            (np.datetime_as_string(v, "D") if v.dtype.kind == "M" else v).tolist() for v in labels
        ],
        "bytes": values.itemsize,
        "data": base64.b64encode(values.tobytes()).decode(),
    }


def page(cube: xr.DataTree, title: str) -> str:
    from plotly.offline import get_plotlyjs

    found, about = extract(cube), cube.attrs
    data = {
        "title": title,
        "money": cube["valuation/npv"].attrs["units"] if "valuation" in cube.children else "",
        "details": {name: _packed(array) for name, array in found.details.items()},
        "series": {name: _packed(array) for name, array in found.series.items()},
        "warnings": about["warnings"]
        + [f"skipped {date}: {why}" for date, why in about["skipped_dates"].items()],
        "notes": found.notes,
        **{key: about[key] for key in ("model", "job", "versions", "input_hashes")},
    }
    own = files("g2risk.report")
    parts = {
        "DATA": json.dumps(data).replace("<", "\\u003c"),  # so that no label can end the script
        "PLOTLY": get_plotlyjs(),
        "SCRIPT": "\n".join((own / name).read_text("utf-8") for name in ("cube.js", "panels.js")),
    }
    return re.sub(
        r"@(DATA|PLOTLY|SCRIPT)@",
        lambda match: parts[match[1]],
        (own / "page.html").read_text("utf-8"),
    )
