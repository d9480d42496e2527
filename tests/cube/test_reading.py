"""An open cube is an ordinary xarray tree."""

import warnings

import pytest
import xarray as xr

import g2risk
from tests.small_cubes import one_date_cube, two_date_cube


def test_plain_xarray_reads_the_same_labelled_cube(tmp_path):
    cube = two_date_cube(tmp_path)
    with warnings.catch_warnings(action="error"):
        plain = xr.open_datatree(cube, engine="zarr").load()
    assert plain.identical(g2risk.open_cube(cube).load())
    assert plain["valuation/npv"]["trade"].values.tolist() == ["007", "NA"]
    for node in plain.leaves:
        assert all({"long_name", "units"} <= set(v.attrs) for v in node.data_vars.values())


def test_labels_work_with_xarrays_lookups(tmp_path):
    npv = g2risk.open_cube(one_date_cube(tmp_path))["valuation/npv"]
    assert npv.idxmax("trade").item() == "007"


@pytest.mark.parametrize("chunks", [{}, "auto", 1, {"path": 16, "as_of": 1}])
def test_chunks_give_dask_arrays_of_the_same_values(tmp_path, chunks):
    path = two_date_cube(tmp_path)
    value = g2risk.open_cube(path, chunks=chunks)["exposure/value"]
    assert value.chunks is not None
    if isinstance(chunks, dict) and chunks:
        assert value.chunksizes["path"] == (16,) * 4
    expected = g2risk.open_cube(path)["exposure/value"]
    xr.testing.assert_identical(value.compute(scheduler="sync"), expected)
    with pytest.raises(g2risk.InputError, match="did you mean 'path'"):
        g2risk.open_cube(path, chunks={"paths": 1})


def test_any_selection_gives_what_plain_xarray_gives(tmp_path):
    path = two_date_cube(tmp_path)
    plain = xr.open_datatree(path, engine="zarr")["exposure/trade_value"].load()
    points = xr.DataArray([3, 0, 3], dims="point")
    for selection in (
        {"as_of": 1, "path": slice(None, None, -3)},
        {"trade": [1, 0, 1], "step": -1, "path": [40, 2]},
        {"path": slice(0), "step": [2]},
        {"step": points, "path": points},
    ):
        lazy = g2risk.open_cube(path)["exposure/trade_value"]
        xr.testing.assert_identical(lazy.isel(selection).load(), plain.isel(selection))


def test_a_run_with_no_folder_gives_the_same_cube_in_memory(tmp_path, monkeypatch):
    stored = g2risk.open_cube(two_date_cube(tmp_path))
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    with warnings.catch_warnings(action="ignore", category=g2risk.RiskWarning):
        assert g2risk.run(tmp_path / "job.toml").identical(stored)
    assert not list((tmp_path / "temporary").iterdir())
    years = stored["market/forward_rate"]["years"]
    assert years.sel(tenor=["6M", "10Y"]).values.tolist() == [0.5, 10]


@pytest.mark.slow
def test_variables_by_tenor_plot_as_they_are(tmp_path):
    from matplotlib.figure import Figure

    cube = g2risk.open_cube(two_date_cube(tmp_path))
    forward = cube["market/forward_rate"].sel(curve="discount")
    (line,) = forward[0].plot(ax=Figure().subplots())
    assert line.get_xdata().tolist() == forward["tenor"].values.tolist()
    (line,) = forward[0].plot(x="years", ax=Figure().subplots())
    assert line.get_xdata()[-1] == 30
    mesh = forward.plot(ax=Figure().subplots(), add_colorbar=False)
    assert mesh.get_array().shape == forward.shape
