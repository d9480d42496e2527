"""`query`, `diff` and `report` on a book that changes, against each night's own cube."""

import base64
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
from g2risk.cube.reading import open_group
from g2risk.report import extract
from tests.changing_cubes import NIGHTS, NOT_ON_THE_FIRST_NIGHT, three_nights

FIRST, SECOND, THIRD = NIGHTS
pytestmark = pytest.mark.slow
NODE = shutil.which("node")


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    return three_nights(tmp_path_factory.mktemp("nights"))


@pytest.fixture
def says(nights, capsys):
    """Run a command line in which CUBE is the joined cube, and @DATE that date's own."""

    def says(line, status=0):
        paths = {"CUBE": nights.joined} | {f"@{date}": path for date, path in nights.own.items()}
        assert main([paths.get(word, word) for word in line.split()]) == status
        return capsys.readouterr()

    return says


def csv_of(printed):
    return pd.read_csv(io.StringIO(printed.out), dtype={"trade": str})


def in_order(table):
    return table.sort_values(list(table.columns[:-1])).reset_index(drop=True)


@pytest.mark.parametrize(
    "words",
    [
        "valuation/npv",
        "valuation/yield",
        "valuation/npv --sum trade",
        "shocks/bound_is_proven",
        "risk/trade_dv01 --by book",
        "risk/dv01 --sum book --sum tenor",
        "exposure/trade_value --by netting_set --quantile path=0.9",
        "shocks/trade_pnl --sel netting_set=N --mean trade",
        "--eps 1 1",
    ],
)
def test_each_date_reads_as_its_own_cube_does(says, words):
    own = pd.concat(csv_of(says(f"query @{date} {words} --format csv")) for date in NIGHTS)
    table = csv_of(says(f"query CUBE {words} --format csv"))
    table, own = (each.sort_index(axis=1) for each in (in_order(table), in_order(own)))
    pd.testing.assert_frame_equal(table, own, rtol=1e-12)


def test_the_trades_of_a_book_add_up_to_what_is_stored_for_it(says):
    summed = csv_of(says("query CUBE risk/trade_dv01 --by book --format csv"))
    stored = csv_of(says("query CUBE risk/dv01 --format csv")).query("book != '(all)'")
    summed = summed.rename(columns={"trade_dv01": "dv01"})
    pd.testing.assert_frame_equal(in_order(summed), in_order(stored), atol=1e-6)


def test_a_pivot_is_empty_where_a_book_is_absent(says, nights, tmp_path):
    query = "query CUBE valuation/npv --by book --pivot as_of"
    old = g2risk.open_cube(nights.own[FIRST])["valuation/npv"].sel(trade="old").item()
    header, bonds, legacy, rates = says(query).out.splitlines()
    assert header.split() == ["book", *NIGHTS]
    assert legacy.split() == ["legacy", f"{old:,.0f}"]
    assert (len(bonds.split()), len(bonds)) == (3, len(header))
    assert rates.startswith("rates")

    expected = {"book": "legacy", FIRST: old, SECOND: None, THIRD: None}
    assert json.loads(says(f"{query} --format json").out)[1] == expected
    for ending, read in (
        ("csv", pd.read_csv),
        ("xlsx", pd.read_excel),
        ("parquet", pd.read_parquet),
    ):
        says(f"{query} -o {tmp_path}/wide.{ending}")
        row = read(tmp_path / f"wide.{ending}").iloc[1]
        assert row.dropna().to_dict() == {"book": "legacy", FIRST: pytest.approx(old, rel=1e-14)}


def test_a_hole_is_marked_and_what_is_absent_is_not(says):
    lines = says("query CUBE valuation/yield --pivot as_of").out.splitlines()
    assert lines[1].split() == ["007", "n/a", "n/a"]


def test_top_leaves_out_the_total_and_says_how_many_rows(says, nights):
    stored = g2risk.open_cube(nights.own[SECOND])["risk/parallel_dv01"][0].to_series()
    largest = stored.drop("(all)").abs().idxmax()
    query = f"query CUBE risk/parallel_dv01 --sel as_of={SECOND} --top 1"
    _, row, footnote = says(query).out.splitlines()
    assert row.split() == [SECOND, largest, f"{stored[largest]:,.2f}"]
    assert footnote == "Left out: 1 of 2 rows, and the total, (all)."
    assert csv_of(says(f"{query} --format csv"))["book"].tolist() == [largest]
    assert "Left out" not in says(f"{query} --sel book=(all)").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"valuation/npv --sel trade=old --sel as_of={THIRD}", f"trade 'old' is absent on {THIRD}"),
        (f"risk/dv01 --sel book=bonds --sel as_of={FIRST}", f"book 'bonds' is absent on {FIRST}"),
        (f"risk/trade_dv01 --sel book=legacy --sel as_of={THIRD}", f"absent on {THIRD}"),
        (f"--eps 0 0 --sel book=legacy --sel as_of={THIRD}", f"'legacy' is absent on {THIRD}"),
        (f"{NOT_ON_THE_FIRST_NIGHT} --sel as_of={FIRST} --sum book", f"is absent on {FIRST}"),
        ("valuation/npv --sel trade=old --sel book=bonds", "none of the selected trades is in"),
        ("valuation/yield --by book", "yield does not add up over trades; add --mean trade"),
        ("valuation/npv --by book --quantile trade=0.5", "does not go with"),
        ("valuation/npv --pivot book", "--by book"),
        ("valuation/npv --sum trade --pivot trade", "unknown dimension 'trade'"),
        ("valuation/book --top 1", "holds no numbers"),
    ],
)
def test_a_query_with_no_sound_answer_is_refused(says, words, message):
    assert message in says(f"query CUBE {words}", status=2).err


def test_one_absent_label_of_several_is_a_warning(says):
    printed = says(f"query CUBE valuation/npv --sel as_of={THIRD} --sel trade=old,new --format csv")
    assert csv_of(printed)["trade"].tolist() == ["new"]
    assert f"warning: --sel trade=old,new: trade 'old' is absent on {THIRD}" in printed.err


def test_years_select_tenors_and_make_no_column(says):
    table = csv_of(says("query CUBE market/shift --sel years=0:1 --format csv"))
    assert list(table) == ["as_of", "tenor", "shift"]
    assert table["tenor"].tolist() == 3 * ["1M", "3M", "6M", "1Y"]


def test_diff_names_what_is_new_gone_and_moved(says):
    printed = says(f"diff CUBE --to {SECOND}", status=1).out
    assert [line for line in printed.splitlines() if ":" in line] == [
        "New trades: new",
        "Gone trades: old",
        "New books: bonds",
        "Gone books: legacy",
        "New netting sets: M",
        "Gone netting sets: OLD",
        "Moved trades: mover (book rates -> bonds), mover (netting_set N -> M)",
    ]
    assert f"{NOT_ON_THE_FIRST_NIGHT} is only in {SECOND}" in printed
    assert "n/a" not in printed

    only = f"--from {FIRST} --to {SECOND} --only valuation --only exposure"
    of_two_cubes = says(f"diff @{FIRST} @{SECOND} {only}", status=1).out
    assert (
        of_two_cubes.split("\n")[1].split()
        == says(f"diff CUBE {only}", 1).out.split("\n")[1].split()
    )


def test_diff_takes_the_last_two_dates_and_finds_the_amendment(says, nights):
    before, now = (
        g2risk.open_cube(nights.own[date])["valuation/npv"].sel(trade="new").item()
        for date in (SECOND, THIRD)
    )
    header, row = says("diff CUBE --only valuation/npv", status=1).out.splitlines()[:2]
    assert header.split()[2:4] == [SECOND, THIRD]
    figures = [f"{value:,.0f}" for value in (before, now, now - before)]
    assert row.split()[:5] == ["valuation/npv", "trade=new", *figures]
    assert "The dates agree" in says("diff CUBE --only market/discount_factor --atol 1e-3").out


def test_a_night_agrees_with_its_own_run_whatever_the_axes(says):
    assert "agree" in says(f"diff CUBE @{THIRD} --as-of {THIRD}").out
    assert "agree" in says(f"diff @{SECOND} CUBE --as-of {SECOND}").out
    assert says(f"diff CUBE @{SECOND}", 1).out == f"only the first has as_of {FIRST}, {THIRD}\n"
    printed = says(f"diff CUBE @{FIRST} --as-of {FIRST}", status=1).out
    assert printed == f"{NOT_ON_THE_FIRST_NIGHT} is only in the second\n"


def test_a_hole_on_one_side_is_a_difference(says, nights, monkeypatch):
    def with_a_hole(folder, root, group, allow_incomplete):
        dataset = open_group(folder, root, group, allow_incomplete).load()
        if group == "valuation" and str(folder) == nights.joined:
            dataset["npv"].loc[THIRD, "new"] = np.nan
        return dataset

    monkeypatch.setattr("g2risk.cube.view.open_group", with_a_hole)
    printed = says(f"diff CUBE @{THIRD} --as-of {THIRD} --only valuation --atol 1e99", 1).out
    assert re.search("trade=new +n/a", printed)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"@{FIRST}", f"no date before {FIRST}"),
        ("CUBE --from 2021-03-09", "has no date 2021-03-09"),
        ("CUBE --to yesterday", "is not a date"),
        (f"CUBE --as-of {FIRST}", "--as-of compares two cubes"),
        (f"CUBE CUBE --from {FIRST}", "give both"),
        (f"CUBE @{FIRST} --as-of {THIRD}", f"has no date {THIRD}"),
    ],
)
def test_diff_refuses_dates_that_it_cannot_compare(says, words, message):
    assert message in says(f"diff {words}", status=2).err


def report_data(says, tmp_path):
    says(f"report CUBE -o {tmp_path}/report.html")
    return re.search('id="data">(.*?)</script>', (tmp_path / "report.html").read_text("utf-8"))[1]


def test_a_report_with_too_many_books_keeps_those_of_the_last_date(says, tmp_path, monkeypatch):
    monkeypatch.setattr(extract, "_MOST_LISTED", 2)
    data = json.loads(report_data(says, tmp_path))
    assert data["details"]["npv"]["labels"][1] == ["bonds", "(all)"]
    assert "This page shows 2 of the 4 labels of book." in data["notes"]
    total = np.frombuffer(base64.b64decode(data["details"]["npv"]["data"]))[1::2]
    summed = csv_of(says("query CUBE valuation/npv --sum trade --format csv"))
    assert total == pytest.approx(summed["npv"].to_numpy())


@pytest.mark.skipif(not NODE, reason="needs Node.js")
def test_the_report_offers_each_dates_own_books_and_draws_no_gap(says, nights, tmp_path):
    (tmp_path / "data.json").write_text(report_data(says, tmp_path))
    driver = Path(__file__).parents[1] / "report" / "pick_everything.js"
    command = [NODE, driver, Path(extract.__file__).parent, tmp_path / "data.json"]
    views = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    expected = {}
    for date, path in nights.own.items():
        npv = g2risk.open_cube(path)["valuation/npv"][0]
        by_book = npv.groupby("book").sum().to_series().to_dict() | {"(all)": npv.sum().item()}
        for book, value in by_book.items():
            for netting_set in set(npv["netting_set"].values):
                expected[date, book, netting_set] = f"{value:,.0f}"
    assert {tuple(view["picked"]): view["tiles"][0] for view in views} == expected
    assert not any("n/a" in view["tiles"] for view in views)
    assert {title for view in views for title in view["with_gaps"]} == {"VaR through time"}
    legacy = next(view for view in views if view["picked"][1] == "legacy")
    assert "legacy has no trades on 2 of these 3 dates" in " ".join(legacy["captions"])
