"""How far a run of ORE is from ours, on the same netting set and under the same model."""

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.ore_runs import OreRun

_SWAP_TOLERANCE = 1e-10  # of notional
_FRA_TOLERANCE = 1e-5  # the two differ by up to 1e-6 on one whose start is not a business day
_GRID_TOLERANCE = 5e-4  # ORE's grid errs by about 1e-4 on a long Bermudan
_FX_OPTION_TOLERANCE = 1e-5  # ORE interpolates between volatilities that are four weeks apart


def check_npvs(run: OreRun, cube: xr.DataTree, trades: pd.DataFrame) -> None:
    """That the two value the same contracts. ORE has no price today for a cap under the model.

    The trades' notionals must be in euros.
    """
    ours = cube["valuation/npv"].isel(as_of=0).to_series()[trades["id"]].to_numpy()
    gaps = np.abs(ours - run.npvs()[trades["id"]].to_numpy()) / trades["notional"].to_numpy()
    kinds = {
        "swaps": (trades["type"] == "swap", _SWAP_TOLERANCE),
        "FRAs": (trades["type"] == "fra", _FRA_TOLERANCE),
        "swaptions": (trades["type"].str.endswith("swaption"), _GRID_TOLERANCE),
        "cross-currency swaps": (trades["type"] == "legs", _SWAP_TOLERANCE),
        "FX forwards": (trades["type"] == "fx_forward", _SWAP_TOLERANCE),
        "FX options": (trades["type"].isin(["fx_call", "fx_put"]), _FX_OPTION_TOLERANCE),
    }
    for name, (is_of_kind, tolerance) in kinds.items():
        if is_of_kind.any():
            gap = gaps[is_of_kind].max()
            print(f"  today's values of {name} differ by at most {gap:.1e} of notional")
            assert gap < tolerance

    simulated = run.netted_values()["Value"].iloc[0]
    gap = abs(simulated - ours.sum()) / trades["notional"].sum()
    print(f"  today's value in its simulation differs by {gap:.1e} of gross notional")


def compare_exposure(run: OreRun, cube: xr.DataTree, variable: str = "discounted_ee") -> float:
    """Print the gaps in a discounted EE, and return the largest in standard errors.

    ORE's standard error takes the paths as independent, and has no allowance for Euler steps,
    interpolated curves or regressions.
    """
    return compare_profile(run.netted_values(), cube, variable)


def compare_profile(
    values: pd.DataFrame,
    cube: xr.DataTree,
    variable: str = "discounted_ee",
    netting_set: int = 0,
    dates: slice = slice(None),
) -> float:
    """The same, from ORE's values of the netting set that has that position in the cube.

    `dates` chooses among those after today.
    """
    later = values.iloc[1:]
    theirs = later["Value"].clip(lower=0).groupby(later["Date"]).agg(["mean", "sem"]).iloc[dates]
    exposure = cube["exposure"]
    assert (theirs.index.to_numpy("M8[D]") == exposure["date"].values[0, 1:][dates]).all()
    ours = exposure[variable].values[0, netting_set, 1:][dates]
    stderr = exposure[f"{variable}_stderr"].values[0, netting_set, 1:][dates]

    gap = np.abs(ours - theirs["mean"].to_numpy())
    noise = np.hypot(stderr, theirs["sem"].to_numpy())
    standard_errors = np.divide(gap, noise, out=np.zeros_like(gap), where=noise > 0).max()
    print(
        f"  {variable} differs by at most {gap.max() / ours.max():.1%} of its peak, and "
        f"{standard_errors:.1f} standard errors; its mean by "
        f"{theirs['mean'].mean() / ours.mean() - 1:+.1%}"
    )
    print(
        f"  ours, on {cube['paths'].sizes['path']:,} paths, has a standard error of at most "
        f"{stderr.max() / ours.max():.2%} of the peak"
    )
    return standard_errors
