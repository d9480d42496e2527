"""What the commands and the report show of a job with several currencies."""

import io
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import g2risk
from g2risk.cli.main import main
from g2risk.report import extract
from tests.support import SCENARIOS

NODE = shutil.which("node")
# Each currency lacks something that another has: a curve, a factor, a parameter or a calibration.
MARKET = """\
as_of = 2025-01-15
currency = "EUR"
curves = { discount.flat = 0.02, SOFR.flat = 0.042 }
model = { kind = "g2++", a = 0.5, sigma = 0.009, b = 0.04, eta = 0.008, rho = -0.6 }

[currencies.USD]
fx = { pair = "EURUSD", spot = 1.25, volatility = 0.1 }
discount.flat = 0.04
model = { kind = "hull-white", a = 0.05 }
calibration.method = "local"
calibration.swaptions = { file = "vols.csv", vols = "normal", unit = "bp", index = "SOFR" }

[currencies.GBP]
fx = { pair = "GBPUSD", spot = 1.5, volatility = 0.08 }
discount.flat = 0.035
model = { kind = "hull-white", a = 0.1, sigma = 0.01 }
"""
MEASURES = """
[portfolio]
file = "book.csv"
[shocks]
horizons = ["10D"]
eps1 = { from = -2, to = 2, step = 1 }
eps2 = { from = -2, to = 2, step = 1 }
[risk]
per_trade = true
levels = [0.9]
[simulation]
paths = 128
quantiles = [0.9]
dates = { every = "1Y", to = "2Y" }
"""
BOOK = """\
id,book,netting_set,type,side,currency,notional,maturity
E,home,N,zero,long,EUR,1m,2030-01-15
U,abroad,N,zero,long,USD,20m,2030-01-15
G,abroad,N,zero,short,GBP,3m,2030-01-15
"""
YEARS = 1826 / 365
VALUES = {  # of each bond, in euros
    "EUR": 1e6 * np.exp(-0.02 * YEARS),
    "USD": 0.8 * 20e6 * np.exp(-0.04 * YEARS),
    "GBP": 1.2 * -3e6 * np.exp(-0.035 * YEARS),
}


def written(folder, text):
    (folder / "book.csv").write_text(BOOK)
    (folder / "vols.csv").write_text("expiry,5Y\n1Y,90\n2Y,88\n")
    (folder / "job.toml").write_text(text)
    return str(folder / "job.toml")


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    folder = tmp_path_factory.mktemp("currencies")
    paths = {"JOB": written(folder, MARKET + MEASURES), "CUBE": str(folder / "cube")}
    assert main(["run", paths["JOB"], "-o", paths["CUBE"], "--workers", "0"]) == 0
    return paths


@pytest.fixture
def says(paths, capsys):
    def says(line, status=0):
        assert main([paths.get(word, word) for word in line.split()]) == status
        return capsys.readouterr()

    return says


def table(printed):
    return pd.read_csv(io.StringIO(printed.out))


def cells(text, first):
    return re.split(r"  +", re.search(f"^{re.escape(first)}  .*", text, re.MULTILINE)[0])[1:]


def number(cell):
    return float(cell.replace(",", "").removesuffix(" EUR"))


def test_the_summary_names_the_currency_of_each_worst_pnl(says, paths):
    printed = says("run JOB -o CUBE --workers 0").out
    pnl = g2risk.open_cube(paths["CUBE"])["shocks/pnl"]
    for book, currency in (("home", "EUR"), ("abroad", "USD"), ("(all)", "USD")):
        worst = pnl.sel(book=book, currency=currency).min().item()
        assert cells(printed, book)[1] == f"{worst:,.0f} ({currency} rates)"
    total_dv01 = -1e-4 * YEARS * sum(VALUES.values())
    assert number(cells(printed, "(all)")[2]) == pytest.approx(total_dv01, rel=1e-3)
    for currency, rate in (("USD", 0.8), ("GBP", 1.2)):
        shown_rate, _, dv01, delta = map(number, cells(printed, currency))
        assert shown_rate == rate
        assert dv01 == pytest.approx(-1e-4 * YEARS * VALUES[currency], rel=1e-3)
        assert delta == pytest.approx(VALUES[currency] / 100, abs=0.5)


def test_the_summary_of_a_job_with_no_trades_has_each_curve(tmp_path, capsys):
    job = written(tmp_path, MARKET)
    assert main(["run", job, "-o", str(tmp_path / "cube"), "--workers", "0"]) == 0
    printed = capsys.readouterr().out
    assert [title[:3] for title in cells(printed, "tenor")] == ["EUR", "USD", "GBP"]
    expected = np.exp(-np.array([0.02, 0.04, 0.035]))
    assert list(map(number, cells(printed, "1Y"))) == pytest.approx(expected, abs=1e-4)


def test_currencies_pairs_and_models_are_named(says, paths):
    models = "EUR g2++, USD hull-white, GBP hull-white"
    assert f"{models}; pairs EURUSD, GBPUSD" in repr(g2risk.load_job(paths["JOB"]))
    assert cells(says("info CUBE").out, "models") == [models]
    checked = says("check JOB").out
    assert cells(checked, "EUR (base)") == ["model g2++; curves discount"]
    assert cells(checked, "USD") == ["model hull-white; curves discount, SOFR"]
    assert cells(checked, "pairs") == ["EURUSD, GBPUSD"]


def test_trades_add_up_by_book_in_each_currency(says):
    printed = says("query CUBE risk/trade_fx_delta --by book --pivot currency --format csv")
    abroad = table(printed).set_index("book").loc["abroad"]
    assert [abroad["USD"], abroad["GBP"]] == pytest.approx(
        [VALUES["USD"] / 100, VALUES["GBP"] / 100]
    )
    sums = "--sum currency --sum curve --sum tenor"
    printed = says(f"query CUBE risk/trade_dv01 --by book {sums} --format csv")
    values = np.array([VALUES["USD"] + VALUES["GBP"], VALUES["EUR"]])
    assert table(printed)["trade_dv01"].values == pytest.approx(-1e-4 * YEARS * values, rel=1e-3)
    assert not printed.err


@pytest.mark.parametrize(
    "path",
    ["market/exchange_rate", "model/a", "shocks/pnl", "shocks/domain_bound", "risk/worst_loss"],
)
def test_a_sum_over_currencies_of_what_does_not_add_up_is_warned_of(says, path):
    assert "does not add up over currency" in says(f"query CUBE {path} --sum currency").err


def test_what_a_currency_lacks_is_absent(says):
    for path, dim, label, owner in (
        ("market/discount_factor", "curve", "SOFR", "USD"),
        ("paths/state", "factor", "y", "EUR"),
        ("calibration/swaption_model_vol", "expiry", "1Y", "USD"),
    ):
        rows = table(says(f"query CUBE {path} --format csv"))
        assert rows.notna().all(axis=None)
        assert set(rows["currency"][rows[dim] == label]) == {owner}
        assert not says(f"query CUBE {path} --top 1").err
    assert "does not apply to GBP" in says("query CUBE model/rho --sel currency=GBP", 2).err


def test_a_shock_off_the_grid_is_of_each_currency_alone(says, paths):
    taylor = g2risk.open_cube(paths["CUBE"])["shocks/taylor"].isel(order=-1).sel(eps1=1, eps2=-2)
    for chosen, currencies in (("", list(VALUES)), ("--sel currency=GBP,USD", ["GBP", "USD"])):
        rows = table(says(f"query CUBE --eps 1 -2 {chosen} --format csv"))
        expected = taylor.sel(currency=currencies)
        assert list(rows["currency"].unique()) == currencies
        assert rows["pnl"].values == pytest.approx(expected.values.ravel())


@pytest.mark.skipif(not NODE, reason="needs Node.js")
def test_the_report_shows_each_currencys_own_figures(says, tmp_path):
    says(f"report CUBE -o {tmp_path / 'a.html'}")
    page = (tmp_path / "a.html").read_text("utf-8")
    (tmp_path / "data.json").write_text(re.search('id="data">(.*?)</script>', page)[1])
    driver = Path(__file__).parents[1] / "report" / "pick_everything.js"
    command = [NODE, driver, Path(extract.__file__).parent, tmp_path / "data.json"]
    views = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert not any(view["with_gaps"] or "n/a" in " ".join(view["tiles"]) for view in views)

    of_all = {view["currency"]: view for view in views if view["picked"][1] == "(all)"}
    for currency, rate, price in (("EUR", 0.02, None), ("USD", 0.04, 0.8), ("GBP", 0.035, 1.2)):
        view = of_all[currency]
        traces = view["traces"]
        tiles = dict(zip(view["tile_captions"], map(number, view["tiles"]), strict=True))
        dv01 = -1e-4 * YEARS * VALUES[currency]
        assert tiles[f"DV01, +1 bp: {currency}"] == pytest.approx(dv01, rel=1e-3)
        assert traces[f"Short-rate paths: {currency}"][-1]["y"][0] == pytest.approx(rate)
        curves = ["discount", "SOFR"] if currency == "USD" else ["discount"]
        for title in ("Curves", "DV01 ladder"):
            assert [trace["name"] for trace in traces[f"{title}: {currency}"]] == curves
        assert (f"Calibration to swaptions: {currency}" in traces) == (currency == "USD")
        fan = traces.get(f"Exchange-rate paths: {currency}")
        assert (fan and fan[-1]["y"][0]) == pytest.approx(price)
        (delta,) = traces["FX delta"]
        assert delta["x"] == ["USD", "GBP"]
        assert delta["y"] == pytest.approx([VALUES["USD"] / 100, VALUES["GBP"] / 100])
    assert "Model of GBP: hull-white; a = 0.1; sigma = 0.01\n" in view["provenance"]


@pytest.mark.slow
def test_the_example_has_the_reference_values_and_takes_new_trades(tmp_path, capsys):
    example = SCENARIOS / "three-currencies"
    job, out = str(example / "job.toml"), str(tmp_path / "cube")
    cube = g2risk.run(job, out, workers=0)
    # Values from ORE, and an exposure from a separate exact simulation of 2,000,000 points.
    npv = cube["valuation/npv"].sel(trade=["USD_SWAP", "FX_FORWARD", "XCCY", "FX_OPTION"])
    expected = [184658.1548, 128645.1112, 146499.9078, 206450.1809]
    assert npv.values[0] == pytest.approx(expected, abs=0.01)
    swap = cube["exposure"].to_dataset().sel(netting_set="USD_SWAP").isel(as_of=0, step=5)
    assert abs(swap["discounted_ee"] - 770094.3) < 4 * swap["discounted_ee_stderr"]

    assert main(["incremental", job, out, str(example / "new.csv"), "--format", "csv"]) == 0
    changes = table(capsys.readouterr()).set_index("netting_set")["incremental_cva"]
    assert changes["ALL"] < 0 < changes["MARGINED"]  # an unwind, and a bought option
