"""A cube that release 0.1.0 wrote still opens, and its job still gives the same cube.

v0_1_0/ holds a job on made-up data, with every group and every type of trade. Its cube.zip was made
in that folder by the code of commit 5c22062:

    g2risk run job.toml -o cube.zarr --skip-bad-dates --workers 0
    cd cube.zarr && python -c "import pathlib, zipfile
    with zipfile.ZipFile('../cube.zip', 'w', zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
        for path in sorted(pathlib.Path().rglob('*')):
            if path.is_file(): archive.write(path)"

The literals below are that code's results too. Never make this cube again or edit its inputs: a
later release adds a folder of its own in the same way, with its own lists and literals.
"""

import base64
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import g2risk
from g2risk.cli.main import main
from g2risk.cube.reading import variables_by_path

RELEASE = Path(__file__).with_name("v0_1_0")
DATES = ["2025-03-11", "2025-03-13"]
SKIPPED_DATE = "2025-03-12"
NEXT_DATE = "2025-03-14"
VARIABLES = {
    "market": "discount_factor fit_error forward_rate misfit shift svensson",
    "model": "a b eta rho sigma",
    "calibration": """
        cap_held_out cap_market_price cap_market_vol cap_model_price cap_model_vol loss mae mape
        rmse sse swaption_held_out swaption_market_price swaption_market_vol swaption_model_price
        swaption_model_vol""",
    "valuation": "npv",
    "shocks": """
        admissible bound_is_proven domain_bound error_bound negative_rate_probability pnl taylor
        trade_pnl zero_rate""",
    "sensitivities": "sensitivity trade_sensitivity",
    "paths": "deflator short_rate state",
    "credit": """
        default_time hazard_rate intensity intensity_parameter least_shift path_survival
        survival""",
    "exposure": """
        call_value collateral collateralised_discounted_ee collateralised_discounted_ee_stderr
        collateralised_discounted_ene collateralised_discounted_ene_stderr collateralised_ee
        collateralised_ee_stderr collateralised_effective_ee collateralised_effective_ee_stderr
        collateralised_effective_epe collateralised_ene collateralised_ene_stderr collateralised_pfe
        collateralised_pfe_stderr compression_error discounted_ee discounted_ee_stderr
        discounted_ene discounted_ene_stderr ee ee_stderr effective_ee effective_ee_stderr
        effective_epe ene ene_stderr interpolation_error pfe pfe_stderr trade_value value""",
    "xva": """
        cva cva_independent cva_independent_stderr cva_stderr cva_uncollateralised
        cva_uncollateralised_stderr dva dva_independent dva_independent_stderr dva_stderr
        trade_cva""",
    "monte_carlo": """
        book_npv book_npv_stderr cash_flow cash_flow_stderr discounted_cash_flow
        discounted_cash_flow_stderr npv npv_stderr payoff""",
    "risk": """
        convexity credit_dv01 dv01 es es_contribution es_error historical_es historical_var
        missed_variance par_dv01 parallel_dv01 parameter_sensitivity scaled_es scaled_var stress_pnl
        trade_es_contribution var var_error worst_eps1 worst_eps2 worst_loss""",
    "backtest": """
        christoffersen_p conditional_coverage_p exception exceptions kupiec_p observations
        realised_pnl traffic_light var""",
}
PATHS = [f"{group}/{name}" for group, names in VARIABLES.items() for name in names.split()]

# The release held the job's two projection curves, which have no history, still while the discount
# curve moved. They keep their basis, and a warning says so of each.
MOVED_WITH_BASIS = {
    *(f"risk/{method}_{tail}" for method in ("historical", "scaled") for tail in ("var", "es")),
    "risk/missed_variance",
    "backtest/realised_pnl",
    "backtest/var",
    # An exception against that VaR, and what follows from it.
    *(f"backtest/{name}" for name in ("exception", "exceptions", "traffic_light")),
    *(f"backtest/{test}_p" for test in ("kupiec", "conditional_coverage")),
}

# A variable, labels in it, and the value there on the cube's last date and on NEXT_DATE.
FIGURES = [
    ("valuation/npv", {"trade": "bermudan"}, 10746.381975835648, 10726.919707201589),
    ("valuation/npv", {"trade": "defaultable"}, 101797.33222003146, 101718.61448272408),
    (
        "shocks/pnl",
        {"book": "(all)", "eps1": 2, "eps2": -1},
        -10394.473200767516,
        -10421.922697092872,
    ),
    (
        "exposure/collateralised_ee",
        {"netting_set": "MARGINED", "step": 2},
        3606.6469984719315,
        4368.35975751275,
    ),
    ("xva/cva", {"netting_set": "OPEN"}, 1149.7360568582487, 1144.8982570500839),
    ("monte_carlo/npv", {"trade": "structured"}, -7042.103084794187, -7511.137592491194),
    (
        "risk/historical_var",
        {"book": "(all)", "level": 0.95},
        1618.4603655380015,
        1574.3853900448594,
    ),
    # The period that ends on NEXT_DATE would start on the skipped date.
    ("backtest/realised_pnl", {"book": "linear"}, 171.07255663722754, np.nan),
]

# Tolerances are shares of a variable's largest value. The least-squares search for the HOUSE-3M
# curve magnifies rounding: from one BLAS kernel to another its parameters move by 3e-9, and the
# figures that rest on it by up to 3e-10. This is some thirty times that.
TOLERANCE = 1e-8
# Those parameters, and small differences of large numbers, move by up to about 1e-7.
LOOSE_TOLERANCE = 1e-5
ILL_CONDITIONED = {
    "market/svensson",
    "market/fit_error",
    "risk/var_error",
    "risk/es_error",
    "risk/missed_variance",
}
# These are 0 but for rounding, so they have no scale of their own. One is a rate, the other money.
ABSOLUTE_TOLERANCES = {"market/misfit": 1e-14, "exposure/compression_error": 1e-6}
# Options are valued to `pricing.tolerance`, 1e-6 of notional, and not on the release's lattices and
# tables. What holds one is the same to this share of its largest value; the rest, to rounding.
OPTION_TOLERANCE = 1e-5
WITH_OPTIONS = ("valuation/", "shocks/", "sensitivities/", "exposure/", "risk/")
LINEAR = {"book": ["linear"], "trade": slice("seasoned", "cds")}
# Second differences and estimates of errors magnify an option's error.
MAGNIFIED_TOLERANCE = 1e-3
MAGNIFIED = {
    *("shocks/error_bound", "shocks/domain_bound"),
    *("risk/convexity", "risk/var_error", "risk/es_error"),
}
PRICING_TOLERANCE = 1e-6
# The release integrated CVA and effective EPE over the steps alone, and tested the minimum transfer
# once a step. These are the beginnings of the variables that were wrong for it.
CORRECTED = ("xva/", "exposure/effective_epe", "exposure/collateral")
REWORDED = ("risk/var_error", "risk/es_error")  # whose long names told of the grid alone

pytestmark = pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")


def assert_identical(actual, expected, path):
    actual = actual.drop_vars("years", errors="ignore")  # a newer coordinate
    if path in REWORDED:
        actual = actual.assign_attrs(long_name=expected.attrs["long_name"])
    xr.testing.assert_identical(actual, expected)


def unpack(folder):
    with zipfile.ZipFile(RELEASE / "cube.zip") as archive:
        archive.extractall(folder / "cube.zarr")
    return folder / "cube.zarr"


def files_of(cube):
    paths = (path for path in cube.rglob("*") if path.is_file())
    return {path.relative_to(cube).as_posix(): path.read_bytes() for path in paths}


def edited_job(folder, file, old, new):
    """A copy of the job and its inputs, with one change to one file."""
    inputs = shutil.copytree(RELEASE, folder / "inputs")
    text = (inputs / file).read_text()
    assert text.count(old) == 1
    (inputs / file).write_text(text.replace(old, new))
    return inputs / "job.toml"


def dates_of(array):
    return np.datetime_as_string(array["as_of"].values, "D").tolist()


def assert_same_figures(actual, expected, path):
    if path == "exposure/interpolation_error":  # each version measures its own tables
        assert 0 < actual.max() < PRICING_TOLERANCE
        return
    rounding = LOOSE_TOLERANCE if path in ILL_CONDITIONED else TOLERANCE
    if not path.startswith(WITH_OPTIONS):
        assert_within(rounding, actual, expected, path)
        return
    share = MAGNIFIED_TOLERANCE if path in MAGNIFIED else OPTION_TOLERANCE
    assert_within(share, actual, expected, path)
    # A contribution to ES rests on the scenarios that are worst for the whole, options and all.
    linear = {dim: labels for dim, labels in LINEAR.items() if dim in actual.dims}
    if linear and not path.endswith("es_contribution"):
        assert_within(rounding, actual.sel(linear), expected.sel(linear), path)


def assert_within(share, actual, expected, path):
    expected = expected.values.astype(float)
    tolerance = ABSOLUTE_TOLERANCES.get(path, share * np.nanmax(np.abs(expected)))
    assert_allclose(actual.values.astype(float), expected, rtol=0, atol=tolerance, err_msg=path)


@pytest.fixture(scope="module")
def released_folder(tmp_path_factory):
    """Only to be read."""
    return unpack(tmp_path_factory.mktemp("released"))


@pytest.fixture(scope="module")
def released(released_folder):
    with pytest.warns(g2risk.RiskWarning, match=SKIPPED_DATE):
        return g2risk.open_cube(released_folder).load()


@pytest.fixture
def command(capsys):
    """Gives a command in this process, checks its exit status and returns what it printed."""

    def give(*words, status=0):
        actual = main([str(word) for word in words])
        printed = capsys.readouterr()
        assert actual == status, printed
        return printed

    return give


@pytest.fixture
def run_into(command):
    def run(cube, job=RELEASE / "job.toml", status=0):
        return command("run", job, "-o", cube, "--skip-bad-dates", "--workers", 0, status=status)

    return run


def test_it_opens_whole(released):
    assert set(released.children) == set(VARIABLES)
    for group, names in VARIABLES.items():
        assert set(released[group].data_vars) == set(names.split())
    for path in PATHS:
        assert dates_of(released[path]) == DATES
        assert {"long_name", "units"} <= set(released[path].attrs)
        assert released[path].notnull().any(), path
    assert released.attrs["g2risk_format"] == 1
    assert released.attrs["status"] == "complete"
    assert released.attrs["versions"]["g2risk"] == "0.1.0"
    assert released.attrs["job"] == (RELEASE / "job.toml").read_text()
    assert list(released.attrs["skipped_dates"]) == [SKIPPED_DATE]
    for path, labels, value, _ in FIGURES:
        assert released[path].sel(as_of=DATES[-1], **labels).item() == value


def test_plain_xarray_reads_the_same_values(released, released_folder):
    plain = xr.open_datatree(released_folder, engine="zarr", chunks=None)
    assert plain["valuation/npv"].sel(as_of=SKIPPED_DATE).isnull().all()
    for path in PATHS:
        assert plain[path].dims == released[path].dims
        np.testing.assert_array_equal(plain[path].values[[0, 2]], released[path].values, path)


def test_verify_finds_it_intact(command, released_folder):
    assert "intact" in command("verify", released_folder).out


def test_info_lists_every_variable(command, released_folder):
    words = command("info", released_folder).out.split()
    assert {*PATHS, "complete", "g2++", f"{SKIPPED_DATE}:", "book.csv"} <= set(words)


def test_query_gives_the_stored_figures(command, released_folder):
    for path, labels, value, _ in FIGURES:
        selection = [f"--sel={dim}={label}" for dim, label in labels.items()]
        printed = command("query", released_folder, path, *selection, "--format", "json")
        rows = json.loads(printed.out)
        assert [row["as_of"] for row in rows] == DATES
        assert rows[-1][path.split("/")[1]] == value


def test_query_says_why_it_lacks_a_newer_variable(command, released_folder):
    refusal = command("query", released_folder, "risk/trade_dv01", status=2).err
    assert "It has the variables of g2risk 0.1.0" in refusal


def test_query_gives_a_shock_from_the_stored_sensitivities(command, released, released_folder):
    printed = command("query", released_folder, "--eps", 2, -1, "--format", "json")
    stored = released["shocks/taylor"].sel(order=2, eps1=2, eps2=-1)
    assert_allclose([row["pnl"] for row in json.loads(printed.out)], stored.values.ravel(), 1e-12)


def test_report_holds_its_figures(command, released, released_folder, tmp_path):
    command("report", released_folder, "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"skipped {SKIPPED_DATE}" in page
    assert "MARGINED" in page
    assert base64.b64encode(released["xva/cva"].values.tobytes()).decode() in page


@pytest.mark.slow
def test_the_job_gives_the_same_cube(command, released, released_folder, tmp_path):
    job = g2risk.load_job(RELEASE / "job.toml", skip_bad_dates=True)
    cube = g2risk.run(job, tmp_path / "cube.zarr", workers=0).load()

    # A later version may add attributes, groups and variables.
    assert set(cube.attrs) >= set(released.attrs)
    for key in set(released.attrs) - {"g2risk_format", "identity", "versions", "warnings"}:
        assert cube.attrs[key] == released.attrs[key]
    # The release said nothing of curves with no history, missing quotes, or 32 paths for a PFE.
    new = ("it has no history", "missing quote(s) left out", "simulation.quantiles")
    others = [text for text in cube.attrs["warnings"] if not any(words in text for words in new)]
    assert others == released.attrs["warnings"]
    assert set(cube.children) >= set(released.children)
    for group in VARIABLES:
        assert set(cube[group].data_vars) >= set(released[group].data_vars)
        assert cube[group].attrs == released[group].attrs
    for path in PATHS:
        actual, expected = cube[path], released[path]
        assert actual.dtype == expected.dtype, path
        # With the released values put in, this compares dimensions, labels and attributes.
        assert_identical(actual.copy(data=expected.values), expected, path)
        if path not in MOVED_WITH_BASIS and not path.startswith(CORRECTED):
            assert_same_figures(actual, expected, path)

    only = "--only", "risk/*dv01", "--rtol", 1e-3, "--atol", 1e-3
    printed = command("diff", released_folder, tmp_path / "cube.zarr", *only).out
    assert "g2risk 0.1.0 made the first without them: risk/trade_dv01\n" in printed
    assert "agree in all 4 variable(s)" in printed


def test_running_the_job_again_computes_nothing(run_into, tmp_path):
    cube = unpack(tmp_path)
    before = files_of(cube)
    assert "(0 chunks computed" in run_into(cube).out
    assert files_of(cube) == before


def test_no_date_is_repaired_with_another_versions_numbers(command, run_into, released, tmp_path):
    cube = unpack(tmp_path)
    lost = "shocks/pnl/c/2/0/0/0/0"
    (cube / lost).unlink()
    before = files_of(cube)
    assert lost in command("verify", cube, status=1).out

    refusal = run_into(cube, status=2).err
    assert "need --restate, since they came from g2risk 0.1.0" in refusal
    assert f": {DATES[-1]}. Run each" in refusal
    assert files_of(cube) == before

    flags = "--as-of", DATES[-1], "--restate", "--workers", 0
    command("run", RELEASE / "job.toml", "-o", cube, *flags)
    assert "intact" in command("verify", cube).out
    restated = g2risk.open_cube(cube)
    assert [entry["version"] for entry in restated.attrs["dates"].values()] == [
        "0.1.0",
        g2risk.__version__,
    ]
    for path in PATHS:
        assert_identical(restated[path][:1], released[path][:1], path)


@pytest.mark.slow
def test_one_more_date_extends_it(command, run_into, released, tmp_path):
    cube = unpack(tmp_path)
    job = edited_job(tmp_path, "job.toml", f"{DATES[-1]}]", f"{DATES[-1]}, {NEXT_DATE}]")
    printed = run_into(cube, job)
    assert "chunks computed" in printed.out
    assert f"as-of {', '.join(DATES)} keep the numbers of g2risk 0.1.0" in printed.err

    assert not list(cube.rglob("c"))  # its many folders have gone
    assert "intact" in command("verify", cube).out
    command("report", cube, "-o", tmp_path / "report.html")
    extended = g2risk.open_cube(cube).load()
    assert extended.attrs["g2risk_format"] == 2
    for path in set(variables_by_path(extended)) - set(PATHS):
        assert extended[path][:-1].isnull().all()
    assert extended["risk/trade_dv01"][-1].notnull().all()
    for path in PATHS:
        assert dates_of(extended[path]) == [*DATES, NEXT_DATE]
        assert_identical(extended[path][:-1], released[path], path)
    for path, labels, _, value in FIGURES:
        actual = extended[path].sel(as_of=NEXT_DATE, **labels)
        has_options = labels.get("trade") == "bermudan" or labels.get("book") == "(all)"
        if path not in MOVED_WITH_BASIS and not path.startswith(CORRECTED):
            assert_allclose(
                actual, value, rtol=OPTION_TOLERANCE if has_options else TOLERANCE, err_msg=path
            )
    assert (extended["backtest/observations"].sel(as_of=NEXT_DATE) == 1).all()


def test_a_changed_trade_is_refused(run_into, tmp_path):
    cube = unpack(tmp_path)
    before = files_of(cube)
    job = edited_job(tmp_path, "book.csv", "3000000,2.4%", "3000000,2.41%")
    refusal = run_into(cube, job, status=2).err
    assert "portfolio" in refusal.replace(str(tmp_path), "")
    assert files_of(cube) == before


def test_incremental_adds_a_trade_to_it(command, released_folder):
    inputs = RELEASE / "job.toml", released_folder, RELEASE / "new_trades.csv"
    printed = command("incremental", *inputs, "--skip-bad-dates", "--format", "json")
    (row,) = json.loads(printed.out)
    assert row.pop("as_of") == DATES[-1]
    assert row.pop("netting_set") == "OPEN"
    # The release's own figures stopped at its last step, so they are not kept: see CORRECTED.
    assert list(row) == [
        name.format(side)
        for side in ("cva", "dva")
        for name in ("{}", "incremental_{}", "incremental_{}_stderr")
    ]
    assert 0 < row["incremental_cva_stderr"] < abs(row["incremental_cva"]) < row["cva"]
