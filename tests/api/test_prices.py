"""`price` and `cash_flows` against QuantLib, a run and the command line."""

import io
import subprocess
import sys
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import g2risk
from g2risk.api import prices
from g2risk.api.books import RecentBooks
from g2risk.cli.main import main
from g2risk.products.swap import Swap
from tests import option_books
from tests.products import new_book
from tests.products.sloping_market import sloping_market
from tests.support import model_table, problems_of, run, write_job

AS_OF = "2021-03-01"
CURVE = g2risk.FlatCurve(0.02)
MODEL = g2risk.HullWhite(a=0.05, sigma=0.01)
VASICEK = g2risk.Vasicek(k=0.1, theta=0.04, sigma=0.01, x0=0.02)
TERMS = {"notional": 1e6, "rate": 0.025, "maturity": "10Y", "index": "EURIBOR-6M"}
SWAP = TERMS | {"id": "S", "type": "swap", "side": "payer"}
SWAPTION = TERMS | {"id": "O", "type": "payer_swaption", "side": "long", "expiry": "5Y"}

pytestmark = pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")


@pytest.fixture(autouse=True)
def no_recent_books(monkeypatch):
    monkeypatch.setattr(prices, "_RECENT_BOOKS", RecentBooks(most=2))


@pytest.fixture
def layouts(monkeypatch):
    """Gains an entry each time that the legs of some swaps are laid out."""
    calls = []
    legs = Swap.legs
    monkeypatch.setattr(Swap, "legs", lambda self, trades: calls.append(1) or legs(self, trades))
    return calls


def warned(call, *args, **keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", g2risk.RiskWarning)
        return call(*args, **keys), {str(each.message) for each in caught}


def test_a_swap_and_a_swaption_match_quantlib():
    with ql.SavedSettings():
        today = ql.Settings.instance().evaluationDate = ql.Date(1, 3, 2021)
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.02, ql.Actual365Fixed()))
        terms = ql.Period("10Y"), ql.Euribor6M(curve), 0.025, ql.Period("0D")
        swap = ql.MakeVanillaSwap(*terms, effectiveDate=ql.Date(3, 3, 2021), nominal=1e6)
        forward = ql.MakeVanillaSwap(*terms, effectiveDate=ql.Date(4, 3, 2026), nominal=1e6)
        swaption = ql.Swaption(forward, ql.EuropeanExercise(ql.Date(2, 3, 2026)))
        swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.05, 0.01)))
        expected = [swap.NPV(), swaption.NPV()], [swap.fairRate(), forward.fairRate()]
    table = g2risk.price([SWAP, SWAPTION], CURVE, MODEL, AS_OF)
    assert table.index.tolist() == ["S", "O"]
    assert table["npv"].tolist() == pytest.approx(expected[0], abs=1e-2)  # QuantLib's root: 1e-8
    assert table["par_rate"].tolist() == pytest.approx(expected[1], abs=1e-13)


def assert_price_is_the_runs(path, monkeypatch):
    """Every figure and every warning; also from a book that was kept under another model."""
    monkeypatch.chdir(path.parent)
    cube, run_warnings = warned(g2risk.run, path, "cube.zarr", workers=0)
    stored = cube["valuation"].to_dataset().isel(as_of=0).to_dataframe()
    keys = tomllib.loads(path.read_text())
    trades, curves, model = keys["portfolio"].pop("file"), keys.pop("curves"), keys.pop("model")
    for earlier in (None, g2risk.HullWhite.of({"a": 0.05, "sigma": 0.26})):
        if earlier:
            g2risk.price(trades, curves, earlier, **keys)
        table, price_warnings = warned(g2risk.price, trades, curves, model, **keys)
        assert table.index.tolist() == stored.index.tolist()
        assert set(table) == set(cube["valuation"].data_vars)
        np.testing.assert_allclose(table, stored[table.columns], rtol=1e-12, atol=1e-14)
        assert {text.replace("job,", "job.toml,") for text in price_warnings} == run_warnings


ODD_TRADES = {
    "par": option_books.FORWARD | {"type": "swap", "side": "payer", "rate": "par"},
    "rolling": option_books.TERM | {"type": "swap", "side": "payer", "start": ""},
    "later": option_books.FORWARD | {"type": "swap", "side": "payer", "trade_date": "2021-06-01"},
    "ended": new_book.BOND | {"maturity": "2021-01-15"},
    "priced": new_book.BOND | {"price": 97.5},
    "cds": {"type": "cds", "side": "buyer", "rate": 0.01, "maturity": "5Y", "issuer": "A"},
}
CREDIT = """
[credit.A]
file = "a.csv"
recovery = 0.4
intensity = { k = 0.5, theta = 0.1, sigma = 0.1, x0 = 0.1 }
"""


@pytest.mark.parametrize(
    "model",
    [None, model_table("vasicek", k=0.1, theta=0.04, sigma=0.01, x0=0.02)],
    ids=["g2", "own"],
)
def test_it_gives_a_runs_figures_and_warnings(tmp_path, monkeypatch, model):
    trades = new_book.LINEAR | ODD_TRADES
    with sloping_market() as market:
        path = market.job(
            tmp_path,
            trades,
            CREDIT,
            model=model,
            portfolio="fit_prices = true",
            files={"a.csv": "maturity,spread\n1Y,100bp\n5Y,150bp\n"},
            **new_book.side_tables(trades),
        )
    assert_price_is_the_runs(path, monkeypatch)


@pytest.mark.slow
def test_it_gives_a_runs_figures_for_every_option(tmp_path, monkeypatch):
    trades = new_book.WITH_OPTIONS | new_book.GAUSSIAN | new_book.OFF_DATE
    with sloping_market() as market:
        path = market.job(tmp_path / "new", trades, **new_book.side_tables(trades))
    assert_price_is_the_runs(path, monkeypatch)
    path = option_books.job_of(tmp_path / "every", option_books.EVERY_KIND)
    assert_price_is_the_runs(path, monkeypatch)


def test_batches_do_not_matter(monkeypatch):
    trades = [SWAP, SWAPTION, SWAP | {"id": "P", "rate": "par"}]
    whole = g2risk.price(trades, CURVE, [MODEL, VASICEK], AS_OF)
    monkeypatch.setattr("g2risk.batch.trade_batches.TRADES_PER_BATCH", 2)
    in_parts = g2risk.price(trades[::-1], CURVE, [MODEL, VASICEK], AS_OF)
    pd.testing.assert_frame_equal(in_parts, whole, check_like=True, rtol=1e-12)


def test_twenty_models_schedule_the_book_no_more_than_one_does(layouts):
    book = pd.DataFrame([SWAP, SWAP | {"id": "dated", "start": "2021-06-01"}, SWAPTION])
    models = [g2risk.HullWhite(0.05, 0.001 * n) for n in range(1, 20)] + [VASICEK]
    g2risk.price(book.assign(notional=1), CURVE, MODEL, AS_OF)
    for_one = len(layouts)
    assert for_one

    swept = g2risk.price(book, CURVE, models, AS_OF)
    looped = [g2risk.price(book.copy(), g2risk.FlatCurve(0.02), each, AS_OF) for each in models]
    assert len(layouts) == 2 * for_one
    assert swept.index.names == ["model", "id"]
    assert swept["npv"].unstack()["O"][:19].is_monotonic_increasing
    for n in (0, 7, 19):
        prices._RECENT_BOOKS._books.clear()
        afresh = g2risk.price(book, CURVE, models[n], AS_OF)
        pd.testing.assert_frame_equal(swept.loc[n], afresh, check_exact=True)
        pd.testing.assert_frame_equal(looped[n], afresh, check_exact=True)


def test_a_dict_labels_its_models():
    models = {("hw", 1): MODEL, "table": {"kind": "hull-white", "a": 0.05, "sigma": 0.01}}
    npv = g2risk.price(SWAPTION, CURVE, models, AS_OF)["npv"]
    assert npv.index.tolist() == [(("hw", 1), "O"), ("table", "O")]
    assert npv.nunique() == 1


def test_a_frame_or_a_file_that_changes_in_place_is_seen(tmp_path):
    book = pd.DataFrame([SWAP])
    file = tmp_path / "book.csv"
    values = []
    for notional in (1e6, 2e6):
        book.loc[0, "notional"] = notional
        book.to_csv(file, index=False)
        values.append(
            [g2risk.price(each, CURVE, MODEL, AS_OF)["npv"].item() for each in (book, file)]
        )
    assert values[1] == pytest.approx([2 * values[0][0]] * 2, rel=1e-14)
    file.unlink()
    with pytest.raises(g2risk.InputError, match="cannot read"):
        g2risk.price(file, CURVE, MODEL, AS_OF)


def test_changing_a_result_does_not_change_the_next():
    first = g2risk.price(SWAP, CURVE, MODEL, AS_OF)
    expected = first.copy(deep=True)
    first.iloc[0] = 0.0
    first.index.name = "other"
    pd.testing.assert_frame_equal(g2risk.price(SWAP, CURVE, MODEL, AS_OF), expected)


def test_only_the_last_books_are_kept(layouts):
    counts = []
    for rate in (0.01, 0.02, 0.01, 0.03, 0.01, 0.02):
        layouts.clear()
        g2risk.price(SWAP | {"rate": rate}, CURVE, MODEL, AS_OF)
        counts.append(bool(layouts))
    assert counts == [True, True, False, True, False, True]


def test_a_kept_book_is_checked_against_each_model():
    cap = TERMS | {"type": "cap", "side": "long", "index": "ESTR", "start": "1M"}
    assert g2risk.price(cap, CURVE, MODEL, AS_OF).loc["trade", "npv"] > 0
    with pytest.raises(g2risk.InputError, match=r"^job, model: sigma is required"):
        g2risk.price(cap, CURVE, {"kind": "hull-white", "a": 0.05}, AS_OF)
    with pytest.raises(g2risk.InputError, match=r"'trade' \(row 0\): the model cir\+\+ has no"):
        g2risk.price(cap, CURVE, g2risk.CIRpp(k=0.1, theta=0.04, sigma=0.05, x0=0.02), AS_OF)


def test_bad_trades_get_a_files_messages(tmp_path):
    rows = [SWAP | {"side": "payor"}, SWAP | {"id": "T", "start": "2020-11-16"}]
    frame = pd.DataFrame(rows, index=[2, 3])  # as the rows of a file are numbered
    header, *lines = frame.to_csv(index=False).splitlines()
    expected = problems_of(write_job(tmp_path, lines, header=header))
    with pytest.raises(g2risk.InputError) as refusal:
        g2risk.price(frame, CURVE, MODEL, AS_OF)
    assert len(refusal.value.problems) == 2
    assert str(refusal.value) == expected.replace("book.csv", "portfolio.file")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fixing": {}}, "did you mean 'fixings'"),
        ({"calibration": {}}, "price takes no calibration"),
        ({"portfolio": {"file": "x"}}, "other than file"),
        ({"as_of": [AS_OF]}, "one date"),
        ({"as_of": None}, "as_of: this key is required"),
        ({"model": "g2++"}, "should be a model"),
        ({"model": []}, "should be a model"),
        ({"model": MODEL.on(CURVE)}, r"without \.on\(curve\)"),
        ({"curve": 0.02}, "curves.discount: should be a table"),
        ({"curve": {"EURIBOR-6M": CURVE}}, "curves.discount: this table is required"),
        ({"trades": []}, "no rows of data"),
        ({"trades": 7}, "the trades should be a DataFrame"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    arguments = {"trades": SWAP, "curve": CURVE, "model": MODEL, "as_of": AS_OF} | changes
    with pytest.raises(g2risk.InputError, match=message):
        g2risk.price(**arguments)


@pytest.mark.slow
def test_it_loads_no_dask_or_zarr():
    script = (
        f"import sys, g2risk; g2risk.price({SWAP}, g2risk.{CURVE}, g2risk.{MODEL}, '{AS_OF}')\n"
        "print({'dask', 'distributed', 'zarr', 'xarray'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def test_cash_flows_are_the_commands_with_real_types(tmp_path, capsys):
    trades = {"007": option_books.TERM | {"type": "swap", "side": "payer"}, "B": new_book.BOND}
    path = option_books.job_of(tmp_path, trades, as_of="[2021-02-26, 2021-03-01]")
    main(["flows", str(path), "--format", "csv"])
    dates = ["accrual_start", "accrual_end", "fixing_date", "pay_date"]
    printed = io.StringIO(capsys.readouterr().out)
    expected = pd.read_csv(printed, dtype={"id": str}, parse_dates=dates).set_index("id")
    expected = expected.astype(dict.fromkeys(dates, "M8[s]"))
    flows = g2risk.cash_flows(path)
    assert all(flows[name].dtype.kind == "M" for name in dates)
    pd.testing.assert_frame_equal(flows, expected, check_dtype=False, check_index_type=False)

    job = g2risk.load_job(path)
    first_npv = run(path)["valuation/npv"].isel(as_of=0).to_series().to_dict()
    for each in (job, path):
        flows = g2risk.cash_flows(each, as_of=np.datetime64("2021-02-26"))
        assert flows["present_value"].groupby("id").sum().to_dict() == pytest.approx(first_npv)
    with pytest.raises(g2risk.InputError, match="was loaded for 2021-02-26, 2021-03-01"):
        g2risk.cash_flows(job, as_of="2021-03-02")
