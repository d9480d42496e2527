"""Put a cube's extract, the plotting library and the page's script into one file."""

import base64
import json
import re
from importlib.resources import files

import numpy as np

from g2risk.cube.masked import Masked
from g2risk.cube.view import View
from g2risk.report.extract import extract

_EXACT_BELOW = 20_000  # values; larger arrays are only plotted, so single precision will do


def page(cube: View, title: str) -> str:
    """A cube's report as HTML that needs no network: page.html, with its @NAME@ slots filled."""
    from plotly.offline import get_plotlyjs

    document = json.dumps(_document(cube, title))
    slots = {
        "DATA": document.replace("<", "\\u003c"),  # so that no label can end the script
        "PLOTLY": get_plotlyjs(),
        "SCRIPT": _resource("cube.js") + "\n" + _resource("panels.js"),
    }
    return re.sub(r"@(DATA|PLOTLY|SCRIPT)@", lambda match: slots[match[1]], _resource("page.html"))


def _resource(name: str) -> str:
    return (files("g2risk.report") / name).read_text("utf-8")


def _document(cube: View, title: str) -> dict[str, object]:
    """The JSON document from which the page's script draws everything."""
    shown = extract(cube)
    attributes = cube.root.attributes
    skipped = [f"skipped {date}: {reason}" for date, reason in cube.root.skipped.items()]
    has_trades = "valuation" in cube.root.groups
    return {
        "title": title,
        "money": cube.group("valuation")["npv"].attrs["units"] if has_trades else "",
        "details": {name: _packed(array) for name, array in shown.details.items()},
        "series": {name: _packed(array) for name, array in shown.series.items()},
        "warnings": attributes["warnings"] + skipped,
        "notes": shown.notes,
        "model": attributes["model"],
        "models": attributes.get("models"),  # by currency, if there are several
        "job": attributes["job"],
        "versions": attributes["versions"],
        "input_hashes": attributes["input_hashes"],
    }


def _packed(masked: Masked) -> dict[str, object]:
    """An array as cube.js reads it: its labels, and little-endian floats in C order, in base64.

    `absent` has a list for each as-of date: of positions along a dimension or, under `as_of`, a
    flag for the whole array.
    """
    array = masked.array
    dtype = "<f8" if array.size < _EXACT_BELOW else "<f4"
    values = np.ascontiguousarray(array.values, dtype)
    return {
        "dims": array.dims,
        "labels": [_json_labels(array[dim].values) for dim in array.dims],
        "absent": _absent(masked),
        "bytes": values.itemsize,
        "data": base64.b64encode(values.tobytes()).decode(),
    }


def _absent(masked: Masked) -> dict[str, list]:
    absent = {"as_of": (~masked.present_along("as_of")).tolist()}
    for dim in masked.present.dims:
        if dim != "as_of":
            present = masked.present_along("as_of", dim)
            absent[str(dim)] = [np.flatnonzero(~on_date).tolist() for on_date in present]
    return absent


def _json_labels(labels: np.ndarray) -> list[str | float]:
    if labels.dtype.kind == "M":
        return np.datetime_as_string(labels, "D").tolist()
    return labels.tolist()
