"""Three nights of a changing book, each run on its own, and joined by hand as one cube."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from g2risk.cube import view
from g2risk.cube.layout import ALL
from tests.support import SHOCKS, run, simulation, write_job

NIGHTS = {
    "2021-03-01": [
        "007,swap,rates,N,payer,1e8,2%,,5Y,PLAIN",
        "old,zero,legacy,OLD,long,3e6,,,4Y,",
        "mover,zero,rates,N,short,2e6,,,3Y,",
    ],
    "2021-03-02": [
        "mover,zero,bonds,M,short,2e6,,,3Y,",
        "007,swap,rates,N,payer,1e8,2%,,5Y,PLAIN",
        "new,zero,bonds,N,long,5e6,,,2Y,",
    ],
    "2021-03-03": [
        "new,zero,bonds,N,long,6e6,,,2Y,",
        "mover,zero,bonds,M,short,2e6,,,3Y,",
    ],
}
TABLES = (
    f"{SHOCKS}per_trade = true\n{simulation(8, more='per_trade = true')}[risk]\nper_trade = true\n"
)
NOT_ON_THE_FIRST_NIGHT = "risk/convexity"


@dataclass(frozen=True)
class Nights:
    own: dict[str, str]  # the path of each date's own cube
    joined: str  # the path under which `serve` offers them all
    groups: dict[str, xr.Dataset]

    def serve(self, monkeypatch):
        """Make the commands read the joined groups at the path `joined`."""
        read_root, open_group, presence = view.read_root, view.open_group, view.presence

        def is_joined(folder):
            return str(folder) == self.joined

        def joined_root(folder):
            root = read_root(view.Folder.at(self.own[max(self.own)]))
            identity = root.attributes["identity"]
            (record,) = identity["dates"].values()
            dates = dict.fromkeys(reversed(self.own), record)  # not in the order of the axis
            return replace(
                root, attributes=root.attributes | {"identity": identity | {"dates": dates}}
            )

        monkeypatch.setattr(
            view, "read_root", lambda f: joined_root(f) if is_joined(f) else read_root(f)
        )
        monkeypatch.setattr(
            view,
            "open_group",
            lambda f, r, name, i: self.groups[name] if is_joined(f) else open_group(f, r, name, i),
        )
        monkeypatch.setattr(
            view,
            "presence",
            lambda f, r, a, path: (
                self._presence(a, path) if is_joined(f) else presence(f, r, a, path)
            ),
        )

    def _presence(self, array, path):
        group = self.groups[path.partition("/")[0]]
        present = xr.DataArray(True)
        for dim in array.dims:
            if dim in group.attrs["has"]:
                has = group.attrs["has"][dim]
                present = present & has.sel({each: array[each].values for each in has.dims})
        if path == NOT_ON_THE_FIRST_NIGHT:
            present = present & (array["as_of"] > np.datetime64(min(NIGHTS)))
        return present


def three_nights(folder):
    own = {}
    for date, trades in NIGHTS.items():
        run(write_job(folder / date, trades, TABLES, as_of=date))
        own[date] = str(folder / date / "cube.zarr")
    views = [view.View(path) for path in own.values()]
    groups = {
        name: _joined([each.group(name).load() for each in views], backwards=name != "valuation")
        for name in views[0].root.groups
    }
    groups["risk"]["convexity"][0] = np.nan
    return Nights(own, str(folder / "nightly.zarr"), groups)


def _joined(nights, backwards):
    """One group on every date. Its attribute `has` says which labels each date has."""
    has = {}
    for dim in {"trade", "book", "netting_set"} & set(nights[0].dims):
        own_labels = [night[dim].values.tolist() for night in nights]
        union = list(dict.fromkeys(label for labels in own_labels for label in labels))
        union = sorted(union[::-1] if backwards else union, key=lambda label: label == ALL)
        coords = {"as_of": [night["as_of"].values[0] for night in nights], dim: union}
        has[dim] = xr.DataArray([np.isin(union, labels) for labels in own_labels], coords)
    axes = {dim: mask[dim].values.astype(object) for dim, mask in has.items()}
    padded = []
    for night in nights:
        texts = {
            name: night[name].astype(object)
            for name in night.coords
            if night[name].dtype.kind == "T"
        }
        padded.append(night.assign_coords(texts).reindex(axes))
    group = xr.concat(padded, "as_of", coords="different", compat="equals", join="exact")
    if "tenor" in group.dims:
        group = group.assign_coords(years=("tenor", np.arange(group.sizes["tenor"], dtype=float)))
    return group.assign_attrs(has=has)
