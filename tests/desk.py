"""A desk's folder, in which files arrive night after night and a real cube grows."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import g2risk

HULL_WHITE = '[model]\nkind = "hull-white"\na = 0.1\nsigma = 0.01\n'
PILLAR_DAYS = (30, 365, 730, 1825, 3650)
TENORS = [f"{days}D" for days in PILLAR_DAYS]


def table(trades):
    """Of rows by id."""
    return pd.DataFrame([{"id": name} | row for name, row in trades.items()], dtype=object)


def curve_table(name, file):
    return f'[curves.{name}]\nfile = "{file}"\nquotes = "zero"\nunit = "decimal"\n'


def history(rates_by_date):
    """Of zero rates at TENORS; NaN is an empty cell."""
    return pd.DataFrame(rates_by_date, TENORS).T.rename_axis("date").reset_index()


def quotes(rates):
    """One day's, with no date."""
    return pd.DataFrame({"tenor": TENORS, "rate": rates}).dropna()


def days_between(first, last):
    return (pd.Timestamp(last) - pd.Timestamp(first)).days


def discount(rates, days):
    """Log-linear between the pillars that have a rate."""
    pillars = np.array(PILLAR_DAYS)[~np.isnan(rates)]
    logs = -np.array(rates)[~np.isnan(rates)] * pillars / 365
    return np.exp(np.interp(days, [0, *pillars], [0, *logs]))


def warnings_of(cube):
    """Those of every date's comparisons."""
    entries = cube.attrs["dates"].values()
    return [warning for entry in entries for warning in entry.get("comparison_warnings", ())]


@dataclass(frozen=True)
class Desk:
    folder: Path
    job: str  # with no `as_of`

    def put(self, name, frame):
        self.folder.mkdir(parents=True, exist_ok=True)
        frame.to_csv(self.folder / name, index=False)

    def night(self, as_of, cube="nightly", **options):
        return self._run("", self.folder / cube, as_of=as_of, **options)

    def range(self, dates):
        return self._run(f"as_of = [{', '.join(dates)}]\n", self.folder / "range")

    def alone(self, as_of, **options):
        """One date, in a cube of its own."""
        return self._run("", None, as_of=as_of, **options)

    def _run(self, head, out, **options):
        path = self.folder / "job.toml"
        path.write_text(head + self.job)
        with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
            return g2risk.run(path, out, workers=0, **options).load()


def assert_same_group(first, second, group):
    """Whatever the order of their labels."""
    ours, theirs = first[group].to_dataset(), second[group].to_dataset()
    assert set(ours) == set(theirs)
    for dim in ours.indexes:
        assert set(ours.indexes[dim]) == set(theirs.indexes[dim])
    theirs = theirs.reindex(ours.indexes)
    for name in ours:
        np.testing.assert_allclose(
            ours[name].astype(float), theirs[name].astype(float), 1e-12, 1e-8, err_msg=name
        )
