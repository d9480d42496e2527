"""The cells of docs/python.ipynb run, in order, and give what its text says."""

import json
import warnings
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal

import g2risk

NOTEBOOK = json.loads((Path(__file__).parents[2] / "docs" / "python.ipynb").read_text("utf-8"))
CELLS = [cell for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]


def test_it_is_stored_without_outputs():
    assert {(len(cell["outputs"]), cell["execution_count"]) for cell in CELLS} == {(0, None)}


@pytest.fixture(scope="module")
def names():
    """Its variables. The last cell, which removes the stored cube, runs after the tests."""
    import matplotlib.pyplot as plt

    plt.switch_backend("Agg")
    names = {}

    def execute(cell):
        with warnings.catch_warnings(action="error", category=g2risk.RiskWarning):
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            exec(compile("".join(cell["source"]), cell["id"], "exec"), names)

    for cell in CELLS[:-1]:
        execute(cell)
    yield names
    execute(CELLS[-1])
    plt.close("all")


@pytest.mark.slow
def test_prices_flows_and_the_cube_agree(names):
    npv = names["prices"]["npv"]
    assert_allclose(names["today"]["valuation/npv"].sel(trade=list(npv.index)), npv, rtol=1e-12)
    assert names["flows"].loc["S2", "present_value"].sum() == pytest.approx(npv["S2"])


@pytest.mark.slow
def test_only_the_option_moves_in_the_sweep(names):
    sweep = names["sweep"]
    assert (sweep["O1"].diff().dropna() > 0).all()
    assert (sweep[["S1", "S2"]].nunique() == 1).all()


@pytest.mark.slow
def test_tenors_are_drawn_to_scale(names):
    years = names["today"]["market/years"].values
    assert years[-1] == pytest.approx(30, abs=0.1)
    for axes, line_count in ((names["left"], 1), (names["right"], 3)):
        assert len(axes.lines) == line_count
        assert_array_equal(axes.lines[0].get_xdata(), years)


@pytest.mark.slow
def test_the_causes_add_up_to_the_change_in_value(names):
    first, second = names["two_nights"]["valuation/npv"].sum("trade").values
    causes = names["causes"]["(all)"]
    assert causes.sum() == pytest.approx(second - first)
    assert (causes[["curves", "amended trades"]].abs() > 1000).all()


@pytest.mark.slow
def test_dask_gives_the_stored_exposure(names):
    assert names["values"].chunks is not None
    stored = names["stored"]["exposure/ee"].sel(netting_set="default")
    assert_allclose(names["expected_exposure"], stored, rtol=1e-6)
