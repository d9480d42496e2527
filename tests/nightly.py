"""Random nights of a changing book, and what a cube of them must hold: each date's own run."""

import random
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import xarray as xr

import g2risk
from g2risk.cube.folder import Folder
from g2risk.cube.layout import COMPARING_GROUPS
from g2risk.cube.presence import presence
from g2risk.cube.root import read_root
from g2risk.cube.stored import StoredCube
from g2risk.cube.verify import all_faults
from tests.credit_jobs import CDS, credit
from tests.support import run, simulation, write_job

DATES = [str(day) for day in np.busday_offset("2021-03-01", np.arange(9))]
# The paths and steps of arrays that are packed, written in place, and in folders of their own.
SMALL = 8, '["6M", "1Y"]'
LARGE = 1024, '{ every = "1M", to = "16M" }'
IN_FOLDERS = 18 * 1024, '{ every = "1M", to = "8M" }'
SECTIONS = ("shocks", "simulation", "per_trade", "risk", "collateral", "xva")
COMPARING = ("shocks", "risk", "backtest", "explain")
CHOICES = {
    "credit": ("X", "Y", "Z"),
    "stresses": (10, -50, 100),
    "curves": ("EURIBOR-6M", "EURIBOR-3M"),
    "tenors": ("6M", "1Y", "2Y", "5Y"),
    "horizons": ("1B", "2B", "1M"),
}


def trade(name, book="rates", netting_set="N", millions=1):
    side = "long" if len(name) % 2 else "short"
    return f"{name},zero,{book},{netting_set},{side},{millions}e6,,,{2 + ord(name[-1]) % 4}Y,"


def unsupported(name, kind="weather"):
    return f"{name},{kind},rates,N,long,1e6,,,2Y,"


@dataclass(frozen=True)
class Night:
    """The inputs of one date."""

    trades: tuple = (trade("007"), trade("b1", "bonds", "M"), trade("c"))
    sections: tuple = ("simulation", "per_trade")
    size: tuple = SMALL
    rate: float = 0.03
    credit: tuple = ()
    stresses: tuple = ()
    curves: tuple = ()
    tenors: tuple = ("1Y", "2Y")
    horizons: tuple = ("1B",)

    def tables(self):
        on = set(self.sections)
        per_trade = f"per_trade = {str('per_trade' in on).lower()}\n"
        text = f"[market]\ntenors = {list(self.tenors)}\n"
        text += "".join(f"[curves.{name}]\nflat = 0.0{name[-2]}\n" for name in self.curves)
        for name in self.credit:
            text += credit(name).replace("0.4", f"0.{ord(name) - 85}")
        if "shocks" in on:
            grid = "eps1 = [-3, 0, 3]\neps2 = [-3, 0, 3]\n"
            text += f"[shocks]\nhorizons = {list(self.horizons)}\n{grid}{per_trade}"
        if "simulation" in on:
            text += simulation(*self.size, per_trade) + self._agreement(on)
        if {"shocks", "risk"} <= on:
            text += f"[risk]\nbacktest = {str('backtest' in on).lower()}\n{per_trade}"
            if self.stresses:
                text += f'[risk.stress]\nunit = "bp"\nparallel = {list(self.stresses)}\n'
        return text + "[explain]\n" * ("explain" in on)

    def _agreement(self, on):
        terms = 'threshold = 1000\nmargin_period = "10B"\n' * ("collateral" in on)
        if "xva" in on and self.credit:
            terms += f'counterparty = "{min(self.credit)}"\n'
        has_set = any(",zero," in row and ",N," in row for row in self.trades)
        return f"[netting_sets.N]\n{terms}" if terms and has_set else ""

    def job(self, folder, as_of=DATES[0]):
        return write_job(
            folder,
            self.trades,
            self.tables(),
            as_of=as_of,
            curve=f"flat = {self.rate}",
            files=CDS,
            portfolio="skip_unsupported = true",
        )

    def but(self, **changes):
        return replace(self, **changes)


def some(chance, choices, least=0):
    return tuple(chance.sample(choices, chance.randint(least, len(choices))))


def traded(night, chance):
    """With trades that come, go, change, move, or are skipped."""
    rows = {row.partition(",")[0]: row for row in night.trades}
    for name in chance.sample(["007", "b1", "c", "d2", "e", "f33", "g"], chance.randint(0, 3)):
        place = chance.choice(["rates", "bonds", "2024"]), chance.choice("NNMO")
        if name in rows and chance.random() < 0.6:
            del rows[name]
        else:
            rows[name] = trade(name, *place, chance.randint(1, 9))
    kept = [row for row in rows.values() if ",zero," in row] or [trade("c")]
    if chance.random() < 0.3:
        kept.append(unsupported(chance.choice("uv"), chance.choice(["weather", "cattle"])))
    if chance.random() < 0.4:
        chance.shuffle(kept)
    return night.but(trades=tuple(kept))


def changed(night, chance, sections=SECTIONS):
    """With other trades, and perhaps other settings."""
    night = traded(night, chance).but(rate=chance.choice([0.03, 0.031, 0.045]))
    for name, choices in CHOICES.items():
        if chance.random() < 0.25:
            night = night.but(**{name: some(chance, choices, name in ("tenors", "horizons"))})
    night = night.but(tenors=tuple(sorted(night.tenors, key=CHOICES["tenors"].index)))
    switched = {name for name in sections if chance.random() < 0.2}
    return night.but(sections=tuple(sorted(switched.symmetric_difference(night.sections))))


def shuffled(night, seed=0):
    """The same inputs in another order."""
    chance = random.Random(seed)
    trades = tuple(chance.sample(night.trades, len(night.trades)))
    return night.but(trades=trades, credit=night.credit[::-1], curves=night.curves[::-1])


def loaded(cube, **options):
    """Each group's dataset, in memory."""
    tree = g2risk.open_cube(cube, **options)
    return {name: node.to_dataset().load() for name, node in tree.children.items()}


class Desk:
    """It runs nights, and holds a cube to them."""

    def __init__(self, folder):
        self.folder = folder
        self._own = {}

    def run(self, cube, date, night, **options):
        return run(night.job(self.folder / "tonight"), cube, as_of=date, **options)

    def run_range(self, cube, nights, **options):
        """With a portfolio for each date and the settings of the last. None is a bad date."""
        folder = self.folder / "range"
        last = [night for night in nights.values() if night][-1]
        job = last.job(folder, f"[{', '.join(sorted(nights))}]")
        header = (folder / "book.csv").read_text().splitlines()[0]
        for date, night in nights.items():
            rows = night.trades if night else ["bad,zero,rates,N,long,much,,,2Y,"]
            (folder / f"book-{date}.csv").write_text("\n".join([header, *rows]) + "\n")
        job.write_text(job.read_text().replace("book.csv", "book-{date}.csv"))
        return run(g2risk.load_job(job, skip_bad_dates=True), cube, **options)

    def own(self, date, night):
        if (date, night) not in self._own:
            folder = self.folder / f"own-{len(self._own)}"
            run(night.job(folder, date))
            self._own[date, night] = loaded(folder / "cube.zarr")
        return self._own[date, night]

    def check(self, cube, nights, at_rest=True):
        """The cube has these dates. At rest, it also has no other file, and is a plain zarr."""
        groups = loaded(cube)
        self.check_values(groups, nights, cube)
        assert faults(cube) == []
        if at_rest:
            assert strays(cube) == []
            check_plain_xarray(cube, groups)

    def check_values(self, groups, nights, cube=None):
        assert dates_of(groups["market"]) == sorted(nights)
        masks = presence_masks(cube, groups) if cube else {}
        for row, date in enumerate(sorted(nights)):
            own = self.own(date, nights[date])
            assert set(own) - set(COMPARING_GROUPS) <= set(groups)
            for name in set(groups) - set(COMPARING_GROUPS):
                check_group(groups[name], row, own.get(name, xr.Dataset()), name, masks)


def dates_of(dataset):
    return np.datetime_as_string(dataset["as_of"].values, "D").tolist()


def presence_masks(cube, groups):
    folder = Folder.at(cube)
    root = read_root(folder)
    return {
        f"{group}/{name}": np.broadcast_to(
            presence(folder, root, array, f"{group}/{name}").variable.set_dims(array.dims),
            array.shape,
        )
        for group, dataset in groups.items()
        for name, array in dataset.data_vars.items()
    }


def check_group(dataset, row, own, group, masks):
    """One date's values are its own by label, bit for bit, and all else is absent."""
    assert set(own.variables) <= set(dataset.variables)
    positions = {
        dim: dataset.indexes[dim].get_indexer(own.indexes[dim])
        for dim in own.dims
        if dim != "as_of"
    }
    assert all((along >= 0).all() for along in positions.values())
    for name, variable in dataset.variables.items():
        where = f"{group}/{name} as of {dates_of(dataset)[row]}"
        is_dated = "as_of" in variable.dims
        if name in dataset.dims or not (is_dated or name in own or name == "skipped_reason"):
            continue
        values = variable.values[row] if is_dated else variable.values
        is_held = np.zeros(np.shape(values), bool)
        if name in own:
            index = np.ix_(*(positions[dim] for dim in variable.dims if dim != "as_of"))
            expected = own[name].values[0] if "as_of" in own[name].dims else own[name].values
            np.testing.assert_array_equal(np.asarray(values)[index], expected, where)
            is_held[index] = True
        if is_dated or name == "skipped_reason":
            assert xr.Variable("cell", np.asarray(values)[~is_held]).isnull().all(), where
        if f"{group}/{name}" in masks:
            np.testing.assert_array_equal(masks[f"{group}/{name}"][row], is_held, where)


def check_plain_xarray(cube, groups):
    plain = xr.open_datatree(str(cube), engine="zarr", chunks=None)
    for group, dataset in groups.items():
        stored = plain[group].to_dataset()
        floats = [name for name in dataset.data_vars if stored[name].dtype == float]
        stored = stored[floats].load()
        for name in floats:
            labels = {dim: dataset[dim].values for dim in dataset[name].dims}
            np.testing.assert_array_equal(stored[name].sel(labels), dataset[name], name)
            assert stored[name].count() == dataset[name].count(), name


def check_same_comparisons(groups, expected):
    """By label. What one cube lacks is absent in the other."""
    for group in COMPARING_GROUPS:
        pair = [
            each.get(group, xr.Dataset()).reset_coords(drop=True) for each in (groups, expected)
        ]
        for name in {*pair[0].data_vars, *pair[1].data_vars}:
            arrays = [each[name] for each in pair if name in each]
            if len(arrays) == 1:
                assert arrays[0].isnull().all(), f"{group}/{name}"
            else:
                np.testing.assert_array_equal(*xr.align(*arrays, join="outer"), f"{group}/{name}")


def stored(cube):
    folder = Folder.at(cube)
    return StoredCube(folder, read_root(folder))


def faults(cube):
    return list(all_faults(stored(cube)))


def strays(cube):
    """The files that the root does not account for."""
    cube = stored(cube)
    chunks = (set(map(each.key, each.chunks_in({}))) for each in cube.arrays().values())
    metadata = {"zarr.json", *(f"{path}/zarr.json" for path in cube.root.nodes)}
    known = reduce(set.union, chunks, metadata | cube.root.record_keys())
    return sorted(set(cube.folder.files()) - known)
