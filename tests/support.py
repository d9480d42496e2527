"""Write small jobs and run them."""

import datetime as dt
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

import g2risk
from g2risk.conventions.dates import day_of
from g2risk.cube.folder import Folder
from g2risk.cube.root import read_root

SCENARIOS = Path(__file__).parents[1] / "scenarios"
HEADER = "id,type,book,netting_set,side,notional,rate,start,maturity,index"
PARAMETERS = {"a": 0.5, "sigma": 0.01, "b": 0.05, "eta": 0.008, "rho": -0.7}
FERRANTI = {"a": 0.4954, "sigma": 0.0206, "b": 0.046, "eta": 0.0124, "rho": -0.9985}
# Periods of exactly one model year, with no holidays and no fixing lag.
PLAIN_INDEX = """
[indices.PLAIN]
tenor = "365D"
calendar = "none"
fixing_lag = 0
day_count = "ACT/365F"
fixed_frequency = "365D"
fixed_day_count = "ACT/365F"
"""
SHOCKS = '[shocks]\nhorizons = ["10D", "1Y"]\neps1 = [-3, 0, 2]\neps2 = [-1, 0, 4]\n'


def day(text):
    return day_of(dt.date.fromisoformat(text))


def model_table(kind="g2++", **parameters):
    given = PARAMETERS | parameters if kind == "g2++" else parameters
    return f'[model]\nkind = "{kind}"\n' + "".join(f"{k} = {v}\n" for k, v in given.items())


def simulation(paths=64, dates='["6M", "1Y", "2Y"]', more=""):
    return f"[simulation]\npaths = {paths}\ndates = {dates}\nseed = 7\n{more}\n"


def write_job(
    folder,
    trades=(),
    tables="",
    *,
    as_of="2021-03-01",
    curve="flat = 0.03",
    model=None,
    header=HEADER,
    files=None,
    portfolio="",
):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (files or {}).items():
        (folder / name).write_text(text)
    text = f"as_of = {as_of}\n[curves.discount]\n{curve}\n{model or model_table()}\n{tables}\n"
    if trades:
        (folder / "book.csv").write_text("\n".join([header, *trades]) + "\n")
        text += f'[portfolio]\nfile = "book.csv"\n{portfolio}\n'
    (folder / "job.toml").write_text(text + PLAIN_INDEX)
    return folder / "job.toml"


def run(job, out=None, **options):
    """In this process, into a cube beside the job, with warnings left in the cube."""
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        return g2risk.run(job, out or job.parent / "cube.zarr", **{"workers": 0} | options)


def run_job(folder, *args, **options):
    return run(write_job(folder, *args, **options))


def problems_of(job):
    try:
        g2risk.load_job(job)
    except g2risk.InputError as error:
        return str(error)
    raise AssertionError("the job was accepted")


def command(*args):
    return [sys.executable, "-m", "g2risk", *map(str, args)]


def cli(*args, **options):
    return subprocess.run(command(*args), capture_output=True, text=True, timeout=240, **options)


def contents(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def values_of(cube):
    """Its files, less those that say how it was made."""
    return {k: v for k, v in contents(cube).items() if not k.startswith(("zarr.json", "records"))}


def chunk_key(cube, path, *cell):
    """Of the chunk that holds a cell, given by its first few stored positions."""
    array = read_root(Folder.at(cube)).arrays()[path]
    positions = (*cell, *[0] * (len(array.dims) - len(cell)))
    return array.key(tuple(at // size for at, size in zip(positions, array.chunks, strict=True)))


def lose(cube, path, *cell):
    (cube / chunk_key(cube, path, *cell)).unlink()


def fixings_file(rates):
    return "date,rate\n" + "".join(f"{date},{rate!r}\n" for date, rate in rates.items())


def standard_errors(samples, expected):
    """How far the mean of antithetic samples (..., paths) is from `expected`."""
    pairs = (samples[..., 0::2] + samples[..., 1::2]) / 2
    error = pairs.std(axis=-1, ddof=1) / np.sqrt(pairs.shape[-1])
    return np.abs(pairs.mean(axis=-1) - expected) / np.maximum(error, 1e-9 * np.abs(samples).max())
