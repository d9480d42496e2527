"""The blocks of docs/nightly.md run, in order, and print what the page shows. What it says only in
words is tried too."""

import doctest
import re
import shlex
import shutil
import subprocess
import zipfile
from pathlib import Path

import pytest

import g2risk
from g2risk.cli.main import main
from tests.release.five_nights import BOOKS, FRIDAY, MONDAY, RELEASE
from tests.support import PARAMETERS, run

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parents[2] / "docs" / "nightly.md").read_text("utf-8")
EXAMPLES = re.findall(r"```sh\n(.*?)```\n\n```text\n(.*?)```", PAGE, re.DOTALL)
STATEMENT = re.compile(r"cat [^\n]*<<'END'\n.*?^END$|for .*?^done$|[^\n]+", re.DOTALL | re.M)
LOOP = re.compile(r"for (\w+) in (.*); do\n\s*(.*)\ndone")
PROGRESS = re.compile(r"\d+ of \d+ tasks done.*\n")


def statements(code):
    for statement in STATEMENT.findall(code):
        if loop := LOOP.fullmatch(statement):
            name, values, body = loop.groups()
            yield from (body.replace(f"${name}", value) for value in values.split())
        else:
            yield statement


def printed_by(statement, capsys):
    """g2risk runs in this process, to spare its imports."""
    if not statement.startswith("g2risk "):
        subprocess.run(["sh", "-ec", statement], check=True)
        return ""
    statement, _, status = statement.partition("  # exit status ")
    command, is_silenced, _ = statement.partition(" > /dev/null")
    actual_status = main(shlex.split(command)[1:])
    output, errors = capsys.readouterr()
    assert actual_status == int(status or 0), errors
    return PROGRESS.sub("", errors) + ("" if is_silenced else output)


def test_the_examples_print_what_the_page_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert len(EXAMPLES) == PAGE.count("```sh")
    for code, shown in EXAMPLES:
        printed = "".join(printed_by(statement, capsys) for statement in statements(code))
        printed = printed.replace(str(tmp_path.resolve()), "...")
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


FIRST, SECOND = "2025-03-10", "2025-03-11"
CREDIT = {"file": {"maturity": ["1Y", "5Y"], "spread": [50, 80]}, "unit": "bp", "recovery": 0.4}
ZERO = {"id": "Z", "type": "zero", "side": "long", "notional": 1e6, "maturity": "2030-03-15"}
JOB = {
    "as_of": FIRST,
    "currency": "EUR",
    "curves": {"discount": {"flat": 0.03}},
    "model": {"kind": "hull-white", "a": 0.05, "sigma": 0.01},
    "portfolio": {"file": [ZERO]},
    "credit": {"A": CREDIT},
    "shocks": {"horizons": ["1D"]},
    "simulation": {"paths": 16, "dates": ["6M", "1Y"], "seed": 1},
    "risk": {"stress": {"unit": "bp", "parallel": [100]}},
    "explain": {},
}


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first-night") / "cube.zarr"
    run(JOB, folder)
    return folder


@pytest.fixture
def second_night(first_night, tmp_path):
    folder = shutil.copytree(first_night, tmp_path / "cube.zarr")
    return lambda overrides, job=JOB: run(job, folder, as_of=SECOND, overrides=overrides)


def test_axes_of_text_and_whole_sections_may_change(second_night):
    cube = second_night(
        {
            "curves.EURIBOR-6M": {"flat": 0.031},
            "risk.stress.parallel": [50],
            "market.tenors": ["2Y", "9Y"],
            "shocks.horizons": ["10D"],
            "model.sigma": 0.012,
            "simulation.seed": 2,
            "simulation.dates": ["3M", "2Y"],
            "monte_carlo": {"paths": 1024, "seed": 1},
        },
        JOB | {"credit": {"B": CREDIT}},
    )
    only_on_the_second = [
        cube["market/discount_factor"].sel(curve="EURIBOR-6M", tenor="9Y"),
        cube["credit/hazard_rate"].sel(name="B", tenor="9Y"),
        cube["risk/stress_pnl"].sel(scenario="parallel +50bp"),
        cube["risk/var"].sel(horizon="10D"),
        cube["monte_carlo/npv"],
    ]
    for array in only_on_the_second:
        assert array.sel(as_of=FIRST).isnull().all(), array.name
        assert array.sel(as_of=SECOND).notnull().all(), array.name


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("simulation.paths", 32, "paths/path"),
        ("simulation.dates", ["6M"], "paths/step"),
        ("simulation.quantiles", [0.6], "exposure/quantile"),
        ("shocks.eps1", [-1, 0, 1], "shocks/eps1"),
        ("shocks.orders", [3], "shocks/order"),
        ("model", {"kind": "g2++", **PARAMETERS}, "model.kind"),
        ("currency", "USD", "is now USD"),
    ],
)
def test_axes_of_numbers_the_model_and_the_currency_may_not(second_night, key, value, named):
    with pytest.raises(g2risk.InputError, match=named):
        second_night({key: value})


@pytest.mark.parametrize("remedy", [None, "dated file", "restate"])
def test_the_first_night_after_an_upgrade(tmp_path, remedy):
    inputs = shutil.copytree(RELEASE, tmp_path / "inputs")
    folder = tmp_path / "cube.zarr"
    with zipfile.ZipFile(RELEASE / "cube.zip") as archive:
        archive.extractall(folder)
    job, last_released, overrides = inputs / "job.toml", "2025-03-13", {"explain": {}}
    if remedy == "restate":
        run(job, folder, as_of=last_released, overrides=overrides, restate=True)
    if remedy == "dated file":
        BOOKS[FRIDAY].to_csv(inputs / f"book-{last_released}.csv")
        overrides["portfolio.file"] = "book-{date}.csv"
    changed_book = BOOKS[MONDAY].drop("visitor")
    for name in ("book.csv", f"book-{FRIDAY}.csv"):
        changed_book.to_csv(inputs / name)

    cube = run(job, folder, as_of=FRIDAY, overrides=overrides)
    assert cube["valuation/npv"].sel(as_of=FRIDAY).count() == len(changed_book)
    warns = any("there is no [explain]" in warning for warning in cube.attrs["warnings"])
    assert warns == (remedy is None)
    if remedy:
        assert cube["explain/trade_pnl"].sel(as_of=FRIDAY, trade="007").notnull().all()
