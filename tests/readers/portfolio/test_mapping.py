"""An export under `columns`, `defaults`, `values` and `where` gives the trades typed by hand."""

import json

import pytest

import g2risk
from g2risk.cli.main import main
from g2risk.job.load import load_more_trades
from g2risk.readers.portfolio.table import portfolio_table, without_left_out_trades
from g2risk.readers.schema import PortfolioSpec
from g2risk.readers.tables.files import Files
from tests.readers.exports import assert_same_trades, export_job, loaded, refusal, trades_of
from tests.support import SHOCKS, run

PRICES = """\
Gilt Name,Close of Business Date,ISIN,Type,Coupon,Issued,Maturity,Dirty Price,Mod Duration
Bill 06/25,28/03/2025,GB00AAAAAA01,Bills,N/A,rubbish,#REF!,N/A,0.2
Stock 4.125 30,28/03/2025,GB00AAAAAA02,Conventional,4.125,07/06/2020,07/06/2030,101.2,4.6
Stock 0.25 31,28/03/2025,GB00AAAAAA03,Conventional,0.250,01/02/2021,01/02/2031,80.31,5.7
Linker 33,28/03/2025,GB00AAAAAA03,Index-linked,0.750,22/11/2021,22/11/2033,130.7,8.1
"""
COLUMNS = 'rate_unit = "percent"\ncolumns = { id = "ISIN", rate = "Coupon", start = "Issued" }\n'
DEFAULTS = 'defaults = { type = "bond", side = "long", notional = 100 }\n'
KEYS = COLUMNS + DEFAULTS + 'where = { Type = "Conventional" }\n'
BONDS = """\
id,type,side,notional,rate,start,maturity
GB00AAAAAA02,bond,long,100,4.125%,2020-06-07,2030-06-07
GB00AAAAAA03,bond,long,100,0.25%,2021-02-01,2031-02-01
"""
HEADER = "id,type,side,notional,rate,maturity"
BOND = f"{HEADER}\nA,bond,long,5000000,2.5%,5Y\n"


def test_a_price_file_runs_as_it_is(tmp_path):
    """Only rows that are left out show that the day comes first, and they have faults."""
    assert assert_same_trades(tmp_path, PRICES, KEYS, BONDS) == ""


def test_their_type_is_set_aside_only_where_the_job_has_listed_its_words(tmp_path):
    by_isin = COLUMNS + DEFAULTS + 'where = { ISIN = "GB00AAAAAA02" }'
    assert "a default fills only empty cells" in refusal(tmp_path, PRICES, by_isin)

    book = f"{HEADER}\nA,zero,long,1m,,5Y\nB,Gov,long,1m,2%,5Y\n"
    keys = 'defaults = { type = "bond" }\nwhere = { type = ["zero", "Gov"] }'
    assert "row 3, type: unknown type 'Gov'" in refusal(tmp_path, book, keys)

    keys = 'defaults = { side = "long" }\nwhere = { side = "Vente" }'
    assert "unknown side of a bond 'Vente'" in refusal(
        tmp_path, BOND.replace("long", "Vente"), keys
    )


@pytest.mark.parametrize(
    ("export", "keys", "ours"),
    [
        pytest.param(
            "Ref,Kind,Way,Size (m),Coupon (%),Term\nA,GOV,Achat,5,2.5,5Y\n",
            'columns = { id = "ref", type = "Kind", side = "Way", notional = "Size", '
            'rate = "Coupon (%)", maturity = "Term" }\n'
            'values = { type = { gov = "bond" }, side = { Achat = "long" } }',
            BOND,
            id="units stay with their titles",
        ),
        pytest.param(
            "id,type,side,Size,Cpn,maturity\nA,bond,long,5000,250,5Y\n",
            'columns = { "notional (k)" = "Size", "rate (bp)" = "Cpn" }',
            BOND,
            id="a key gives a unit",
        ),
        pytest.param(
            f"{HEADER},Coupon,Fixed Rate\nA,bond,long,5m,9%,5Y,2.5%,\n",
            'columns = { rate = "Coupon" }',
            BOND,
            id="a mapping beats our title",
        ),
        pytest.param(
            "id,type,side,notional,Strike,maturity,index\nA,cap,long,1m,2%,5Y,EURIBOR-6M\n",
            'columns = { rate = "Strike" }',
            f"{HEADER},index\nA,cap,long,1m,2%,5Y,EURIBOR-6M\n",
            id="a column taken for another term is no longer ours",
        ),
        pytest.param(
            f"{HEADER},Book,Party\nA,bond,long,5m,2.5%,5Y,X,P\n",
            'columns = { id = "Party", netting_set = "Book" }',
            f"{HEADER},book,netting_set\nP,bond,long,5m,2.5%,5Y,X,X\n",
            id="a column taken for a label is still ours",
        ),
        pytest.param(
            f"{HEADER},Party\nA,bond,long,5m,2.5%,5Y,P\n",
            'columns = { book = "Party", netting_set = "Party" }\nvalues.book = { P = "Q" }',
            f"{HEADER},book,netting_set\nA,bond,long,5m,2.5%,5Y,Q,P\n",
            id="one column serves two",
        ),
        pytest.param(
            f"{HEADER},Index,Frequency\nA,bond,long,5m,2.5%,5Y,iBoxx,\n",
            'columns = { index = "" }',
            BOND,
            id="an empty title hides a column",
        ),
        pytest.param(
            "type,side,notional,rate,maturity\n\nbond,long,5m,N/A,5Y\nbond,short,1m,1%,2Y\n",
            'defaults = { id = "line {row}", rate = 0.025, trade_date = 2025-01-15, side = "long", '
            "end_of_month = true, payment_lag = 2 }",
            f"{HEADER},end_of_month,payment_lag,trade_date\n"
            "line 3,bond,long,5m,2.5%,5Y,true,2,2025-01-15\n"
            "line 4,bond,short,1m,1%,2Y,true,2,2025-01-15\n",
            id="defaults of each TOML type fill only gaps",
        ),
        pytest.param(
            f"{HEADER}\nA,bond,long,5m,2.5%,5Y\nB,swap,pay,1m,2%,2Y\n",
            'defaults = { index = "ESTR" }',
            f"{HEADER},index\nA,bond,long,5m,2.5%,5Y,\nB,swap,pay,1m,2%,2Y,ESTR\n",
            id="a default is only for the types that have its column",
        ),
        pytest.param(
            "id,side,notional,rate,maturity,Cpn Freq\nA,long,5m,2%,5Y,3M\nB,long,5m,2%,5Y,\n",
            'defaults = { type = "bond", fixed_frequency = "6M" }',
            f"{HEADER},fixed_frequency\nA,bond,long,5m,2%,5Y,3M\nB,bond,long,5m,2%,5Y,6M\n",
            id="a synonym comes before a default",
        ),
        pytest.param(
            "id;type;side;notional;rate;maturity\nA;bond;long;1.250;;5Y\nB;bond;long;7,5;2;5Y\n",
            'decimal = ","\nrate_unit = "percent"\ndefaults = { rate = 1.125 }',
            f"{HEADER}\nA,bond,long,1250,1.125%,5Y\nB,bond,long,7.5,2%,5Y\n",
            id="the job's numbers have a point in any file",
        ),
        pytest.param(
            f"{HEADER},Freq\nA,bond,long,5m,2.5%,5Y,2.0\nB,bond,long,5m,2.5%,5Y,-\n",
            'columns.fixed_frequency = "Freq"\nvalues.fixed_frequency = { 2 = "6M", "" = "3M" }',
            f"{HEADER},fixed_frequency\nA,bond,long,5m,2.5%,5Y,6M\nB,bond,long,5m,2.5%,5Y,3M\n",
            id="values for a number and for a gap",
        ),
        pytest.param(
            "Holdings as of,31/03/2025\n\nNo.,Notes,Face,Cpn,Due\n1,A,5m,2.5%,5Y\n",
            'columns = { id = "Notes", notional = "Face", rate = "Cpn", maturity = "Due" }\n'
            'defaults = { type = "bond", side = "long" }',
            BOND,
            id="the header is found by their titles",
        ),
    ],
)
def test_an_export_gives_the_same_trades(tmp_path, export, keys, ours):
    assert assert_same_trades(tmp_path, export, keys, ours) == ""


def test_a_default_does_not_settle_the_files_decimal_mark(tmp_path):
    export = 'id,type,side,notional,maturity\nA,bond,long,"1,250",5Y\n'
    assert "could be a decimal" in refusal(tmp_path, export, "defaults = { rate = 0.025 }")


FLAGGED = f"""\
{HEADER},Live,Desk No.,Booked
A,GOV,long,5m,2%,5Y,Y,1.0,13/01/2025
B,bond,short,5m,2%,5Y,no,2,14/01/2025
C,bond,long,5m,2%,5Y,TRUE,N/A,2025-01-14
"""


@pytest.mark.parametrize(
    ("where", "ids"),
    [
        ("Live = true", "AC"),
        ("live = false", "B"),
        ('"Desk No." = [1, 2]', "AB"),
        ('"Desk No." = ""', "C"),
        ("Booked = 2025-01-14", "BC"),
        ('Booked = 2025-01-14, side = "LONG"', "C"),
        ('type = "GOV"', "A"),
        ('type = "bond"', "ABC"),
        ('book = "y"', "A"),
    ],
)
def test_where(tmp_path, where, ids):
    keys = f'where = {{ {where} }}\nvalues.type = {{ GOV = "bond" }}\ncolumns.book = "Live"'
    assert "".join(loaded(tmp_path, FLAGGED, keys).portfolio.trade_ids) == ids


def test_where_warns_of_a_slip_and_of_a_failed_lookup(tmp_path):
    export = f"{HEADER},Kind\n" + "".join(
        f"{n},bond,long,1m,2%,5Y,{kind}\n" for n, kind in enumerate(["Note", "Strips", "#N/A"])
    )
    slip, lookup = loaded(tmp_path, export, 'where.Kind = ["Note", "Stirps", "Bill"]').warnings
    assert "did you mean 'Strips'?" in slip
    assert "row 4: where leaves this out for a spreadsheet's error" in lookup


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Conventional"', '"Conventionl"', "did you mean 'Conventional'?"),
        ('"Conventional"', '"X"', "has 'Conventional' (2), 'Bills' (1), 'Index-linked' (1)"),
        ("{ Type", "{ Coupon = 0.75, Type", "no row that the other conditions keep"),
        ("{ Type", "{ Tpye", "where.Tpye: unknown title 'Tpye'; did you mean 'Type'?"),
        ("{ Type", "{ Sec.Type", "put a key that has a dot in quotes"),
        ('"Conventional"', "[]", "where.Type: List should have at least 1 item"),
        ('"Coupon"', '"Cupon"', "portfolio.columns.rate: unknown title 'Cupon'; did you mean"),
        ('"Coupon"', '"Coupon (bp)"', "unknown title 'Coupon (bp)'"),
        ('rate = "Coupon"', 'Coupon = "rate"', 'our column comes first, as in rate = "Coupon"'),
        ("notional =", "notinal =", "defaults.notinal: unknown column 'notinal'; did you mean"),
        ("notional =", '"notional (m)" =', "only a key of columns takes a unit"),
        ("= 100", "= [100]", "defaults.notional: should be a text, a number, a date"),
        ("= 100", '= "lots"', "row 3, defaults.notional: 'lots' is not a number"),
        ('"Issued"', '"Gilt Name"', "row 4, Gilt Name (as start): 'Stock 0.25 31' is not a date"),
        ('rate_unit = "percent"', "", "row 3, Coupon (as rate): 4.125 would be a rate of 412%"),
        ("where", 'values.index = { a = "b" }\nwhere', "the file has no column index"),
        ('id = "ISIN"', 'id = "ISIN", ID = "ISIN"', "another key names the column id too"),
    ],
)
def test_faults(tmp_path, old, new, message):
    assert old in KEYS
    assert message in refusal(tmp_path, PRICES, KEYS.replace(old, new))


def test_faults_that_need_another_file(tmp_path):
    export = "type,side,Size (m),rate,maturity,X,x\nbond,long,,2%,5Y,,\nbond,long,1,2%,5Y,,\n"
    keys = 'columns.notional = "Size"\ndefaults.id = "{row}"\n'
    assert 'give it a unit, as in "3m"' in refusal(tmp_path, export, keys + "defaults.notional = 3")
    assert "ids must differ" in refusal(tmp_path, export, keys.replace("{row}", "A"))
    assert "could be 'X' (column 6) and" in refusal(tmp_path, export, keys + 'columns.book = " x"')
    in_thousands = keys.replace(".notional", '."notional (k)"')
    assert "the key says k, but the file says m" in refusal(tmp_path, export, in_thousands)


def test_the_table_says_what_was_mapped_and_what_was_left_out(tmp_path):
    (tmp_path / "flagged.csv").write_text(FLAGGED)
    (tmp_path / "later.csv").write_text("id,notional\nA,1\nB,2\nZ,3\n")
    keys = {"columns": {"book": "Live"}, "defaults": {"roll": "none"}, "values": {"type": {}}}
    spec = PortfolioSpec(file="flagged.csv", where={"Live": True}, **keys)
    files = Files(tmp_path, print)
    table = portfolio_table(spec, files)
    assert table.mapped == {"book", "roll", "type"}
    assert without_left_out_trades(files.table(spec, "later.csv"), table).texts("id") == ["A", "Z"]


def test_a_cube_knows_its_mapping(tmp_path):
    keys = 'values.type.GOV = "bond"\nwhere = { "Desk No." = [1, 2], Booked = [2025-01-13] }'
    job = export_job(tmp_path, FLAGGED, keys)
    settings = json.loads(json.dumps(g2risk.load_job(job).settings))
    assert settings["portfolio.where.Desk No."] == [1, 2]
    assert run(job)["valuation/npv"].item() == run(job)["valuation/npv"].item()
    with pytest.raises(g2risk.InputError, match=r"where.Desk No. was \[1, 2\] and is now \[1\]"):
        run(export_job(tmp_path, FLAGGED, keys.replace("[1, 2]", "[1]")))


def test_a_hedges_candidates_are_mapped_and_written_in_our_terms(tmp_path):
    (tmp_path / "screen.csv").write_text(
        "Ticker,Cpn,Term,Max,Live\nG5,0.25,5Y,4m,Y\nG7,3,7Y,9m,N\n"
    )
    hedge = (
        '[hedge]\nfile = "screen.csv"\nrate_unit = "percent"\nwhere.Live = true\ntolerance = 1.0\n'
        'columns = { id = "Ticker", rate = "Cpn", maturity = "Term", limit = "Max" }\n'
    )
    message = refusal(tmp_path, BOND, tables=SHOCKS + hedge)
    assert "paste it into [hedge], in place of the same keys" in message

    job = export_job(tmp_path, BOND, tables=SHOCKS + hedge + DEFAULTS)
    assert main(["hedge", str(job), "-o", str(tmp_path / "hedges.csv")]) == 0
    trades = loaded(tmp_path, (tmp_path / "hedges.csv").read_text()).portfolio.trades
    assert (trades.id[0], trades.rate[0], trades.sign[0]) == ("G5", 0.0025, -1)
    assert trades.notional == pytest.approx([4e6])


def test_new_trades_get_the_jobs_keys_only_if_they_have_its_titles(tmp_path):
    expected = trades_of(loaded(tmp_path, BONDS))
    path = export_job(tmp_path, PRICES, KEYS)
    job = g2risk.load_job(path)
    for text in (PRICES, BONDS.replace("0.25%", "0.0025")):
        (tmp_path / "new.csv").write_text(text)
        new, warnings = load_more_trades(job, tmp_path / "new.csv")
        assert (list(new.trade_ids), list(new.trades.rate)) == (
            expected[0][0],
            [0.04125, 0.0025],
        )
        assert len(warnings) == (text == PRICES)
    (tmp_path / "new.csv").write_text(PRICES.replace("Issued", "Dated"))
    with pytest.raises(g2risk.InputError, match="or just those of the job's portfolio file"):
        load_more_trades(job, tmp_path / "new.csv")
