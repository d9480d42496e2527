"""`g2risk explain`, on three nights of a book that changes."""

import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from g2risk import InputError
from g2risk.cli import explain as command
from g2risk.cli.explanation import explanation, main_causes
from g2risk.cli.main import main
from g2risk.measures.explain.var import VAR_CAUSES, var_change
from tests.explained import explained, night, through_time
from tests.option_books import job_of

DATES = ["2021-03-01", "2021-03-02", "2021-03-03"]
BOND = {"type": "bond", "rate": 0.04, "start": "2020-03-03", "maturity": "2026-03-03"}
SWAP = {"type": "swap", "side": "payer", "index": "EURIBOR-6M", "rate": 0.02, "notional": 1e7}
SWAP |= {"start": "2021-06-03", "maturity": "10Y", "book": "swaps"}
FIRST = {
    "S1": SWAP,
    "B1": BOND | {"notional": 5e6, "book": "bonds"},
    "007": BOND | {"notional": 1e6, "book": "old"},
}
SECOND = FIRST | {"007": FIRST["007"] | {"book": "bonds"}}
THIRD = SECOND | {"S2": SWAP | {"side": "receiver", "rate": 0.022}}


@pytest.fixture(scope="module")
def groups(tmp_path_factory):
    nights = []
    for date, trades, rate in zip(
        DATES, [FIRST, SECOND, THIRD], [0.02, 0.021, 0.0205], strict=True
    ):
        folder = tmp_path_factory.mktemp("night")
        job = job_of(folder, trades, with_market=False, as_of=date, curve=f"flat = {rate}")
        nights.append(night(job))
    valuation = through_time([each.cube["valuation"].to_dataset().isel(as_of=0) for each in nights])
    explain = through_time([explained(*nights[:2]), explained(*nights[1:])])
    return {"explain": explain.reindex(as_of=valuation["as_of"]), "valuation": valuation}


@pytest.fixture
def output(groups, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(command, "read_root", lambda folder: SimpleNamespace(groups=groups))
    monkeypatch.setattr(command, "open_group", lambda folder, root, name, **_: groups[name])

    def of(*flags):
        assert main(["explain", str(tmp_path / "cube"), *flags]) == 0
        return capsys.readouterr().out

    return of


def test_the_manuals_example(output):
    page = (Path(__file__).parents[2] / "docs" / "explain.md").read_text()
    flags, shown = re.search(r"\$ g2risk explain \S+ (.*?)\n(.*?)```", page, re.DOTALL).groups()
    assert output(*flags.split()) == shown


def test_periods_add_up(groups):
    first, last = explanation(**groups, end=DATES[1]), explanation(**groups)
    whole = explanation(**groups, start=DATES[0])
    assert (last.start, last.end) == (DATES[1], DATES[2])
    assert "old" not in last.values.index
    causes = list(groups["explain"]["cause"].values)
    total = first.values.add(last.values, fill_value=0)[causes]
    pd.testing.assert_frame_equal(whole.values[causes], total, check_like=True)
    npv = groups["valuation"]["npv"]
    assert whole.values.loc["old", ["at start", "at end"]].tolist() == [npv.sel(trade="007")[0], 0]
    change = (npv[-1] - npv[0].fillna(0)).to_series()
    assert whole.trades.sum(axis=1).to_dict() == pytest.approx(change.to_dict())
    assert list(whole.trades.index) == list(change.abs().sort_values(ascending=False).index)
    assert main_causes(first.trades).loc["007", "cause"] == "curves"


@pytest.mark.parametrize("book", ["old", "bonds", "swaps", "(all)"])
def test_a_books_trades_and_tenors_add_up_to_it(groups, book):
    shown = explanation(**groups, start=DATES[0], book=book, top=99)
    by_cause = shown.values.loc[book, shown.trades.columns]
    assert shown.trades.sum().values == pytest.approx(by_cause.values, abs=1e-6)
    assert shown.tenors["change"].sum() == pytest.approx(by_cause["curves"])


def test_a_table_for_programs(output, groups, tmp_path):
    table = pd.read_csv(io.StringIO(output("--format", "csv", "--book", "bonds")), dtype=str)
    assert set(table["part"]) == {"value", "curves", "trades"}
    cash = table.query("trade == '007' and cause == 'cash'").iloc[0]
    assert cash[["from", "to", "book"]].tolist() == [*DATES[1:], "bonds"]
    assert float(cash["value"]) == pytest.approx(-40_000)
    output("-o", str(tmp_path / "why.txt"))
    assert (tmp_path / "why.txt").read_text() == output()
    output("-o", str(tmp_path / "why.json"))
    assert set(pd.read_json(tmp_path / "why.json")["book"]) == {"bonds", "swaps", "(all)"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": DATES[0]}, "2021-03-01 is the cube's first date"),
        ({"start": "2021-02-01"}, "--from 2021-02-01: the cube has no such date"),
        ({"start": DATES[2]}, "--from 2021-03-03 is not before 2021-03-03"),
        ({"book": "old"}, "from 2021-03-02 to 2021-03-03: unknown book 'old'"),
    ],
)
def test_bad_requests(groups, options, message):
    with pytest.raises(InputError, match=message):
        explanation(**groups, **options)


def test_periods_that_are_absent_or_stale(groups):
    explain, valuation = groups["explain"], groups["valuation"]
    gapped = explain.isel(as_of=[2]).reindex(as_of=explain["as_of"])
    with pytest.raises(InputError, match="no explanation of the change up to 2021-03-02"):
        explanation(gapped, valuation, start=DATES[0])
    with pytest.raises(InputError, match="are not those of the stored values"):
        explanation(explain, valuation.assign(npv=1.001 * valuation["npv"]))


def test_a_cube_without_explanations(tmp_path, capsys):
    night(job_of(tmp_path, FIRST, with_market=False))
    assert main(["explain", str(tmp_path / "cube.zarr")]) == 2
    assert "they need [explain] in the job" in capsys.readouterr().err


def test_var_and_its_contributions(groups):
    explain, valuation = groups["explain"], groups["valuation"]
    axes = {"as_of": explain["as_of"].values, "horizon": ["10D"], "level": [0.99]}

    def by_date(dim, **figures):
        values = np.transpose(list(figures.values()))[:, None, None, :]
        return xr.DataArray(values, axes | {dim: list(figures)})

    var = by_date("book", old=[1, np.nan, np.nan], swaps=[5, 6, 2], **{"(all)": [4, 7, 3]})
    held = by_date("book", old=[0, 1.5, 0], swaps=[0, 6, 6.5], **{"(all)": [0, 7, 7.5]})
    change = var_change(var.shift(as_of=1).fillna(0).values, held.values, var.fillna(0).values)
    stored = xr.DataArray(change.var, {"var_cause": list(VAR_CAUSES), **var.coords})
    stored.loc[{"as_of": DATES[2], "book": "old"}] = np.nan
    explain = explain.assign(var=stored.expand_dims(method=["model"]))
    shares = by_date("trade", S1=[5, 6, 6], S2=[np.nan, np.nan, -5], B1=[1, 1, 1])
    risk = xr.Dataset({"var": var, "trade_es_contribution": shares})

    whole = explanation(explain, valuation, risk, start=DATES[0])
    assert whole.var.values.tolist() == [[4, 3.5, -4.5, 3]]
    assert whole.contributions["change"].droplevel([0, 1, 2]).to_dict() == {"S2": -5, "S1": 1}
    old = explanation(explain, valuation, risk, start=DATES[0], book="old")
    assert old.var.values.tolist() == [[1, 0.5, -1.5, 0]]
    assert re.search(r"model +10D +0.99 +4 +4 +-4 +3\n", command.as_text(whole))
    assert {"var", "contributions"} < set(command.as_frame(whole)["part"])
