"""The tables of legs, payments, exercises and changes; and columns that are not meant for us."""

import re
from pathlib import Path

import pytest

import g2risk
from g2risk.batch.digests import trades_digest
from g2risk.batch.flows import flows_frame
from tests.support import problems_of, run, write_job

PAGE = (Path(__file__).parents[3] / "docs" / "legs.md").read_text("utf-8")
EXAMPLE = dict(re.findall(r"```csv (\w+)\.csv\n(.*?)```", PAGE, re.DOTALL))
BOOK = "id,type,start,maturity,notional\nT,legs,2026-03-18,2028-03-18,100\n"
LEGS = "id,direction,rate,index\nT,pay,3%,\nT,receive,,SOFR\n"
OPTION = "id,type,start,maturity,notional,expiry\nT,legs_option,2026-03-18,2029-03-18,100,"
SWAP = {"id": "T", "type": "swap", "side": "pay", "notional": "100", "rate": "2%"}
SWAP |= {"start": "2026-03-18", "maturity": "5Y", "index": "EURIBOR-6M"}


def job_of(folder, book, **tables):
    keys = "".join(f'{name} = "{name}.csv"\n' for name in tables)
    files = {f"{name}.csv": text for name, text in {"book": book, **tables}.items()}
    portfolio = f'[portfolio]\nfile = "book.csv"\n{keys}'
    return write_job(folder, tables=portfolio, files=files, as_of="2026-01-05")


def one_row(cells):
    return ",".join(cells) + "\n" + ",".join(cells.values()) + "\n"


def digest_of(job):
    portfolio = g2risk.load_job(job).portfolio
    return trades_digest(portfolio, portfolio.trades)


def test_the_manuals_example_pays_what_it_says(tmp_path):
    job = g2risk.load_job(job_of(tmp_path, **EXAMPLE))
    assert job.warnings == ()
    flows = flows_frame(job).groupby("kind")
    assert flows.size().to_dict() == {"fixed": 4, "floating": 8, "floorlet": 8, "payment": 1}
    assert flows.get_group("fixed")["rate"].tolist() == [0.035, 0.035, 0.04, 0.04]
    assert flows.get_group("fixed")["amount"].iloc[0] == pytest.approx(-175_000)
    assert flows.get_group("payment")["amount"].tolist() == [-15_000]


def test_rows_may_come_in_any_order_and_a_short_side_turns_them_round(tmp_path):
    book = "id,type,side\nA,legs,\nC,cash_flows,short\nB,legs,short\n"
    rows = ["B,pay,5,3%,,5Y", "A,pay,5,3%,,5Y", "B,receive,5,,ESTR,5Y", "A,receive,5,,ESTR,5Y"]
    legs = "\n".join(["id,direction,notional,rate,index,maturity", *rows])
    payments = "id,date,amount\nC,2027-01-05,60\nC,2025-01-05,7\nC,2027-01-05,40\n"
    cube = run(job_of(tmp_path, book, legs=legs, cash_flows=payments))
    swap = SWAP | {"notional": "5", "rate": "3%", "start": "", "index": "ESTR"}
    expected = run(job_of(tmp_path / "swap", one_row(swap)))["valuation/npv"].item()
    values = cube["valuation/npv"].values[0]
    assert values == pytest.approx([expected, -100 * 2.718281828459045**-0.03, -expected])


def test_a_payment_calendar_of_none_is_not_an_empty_cell(tmp_path):
    legs = "id,direction,rate,calendar,payment_calendar,payment_lag\nT,pay,3%,TARGET,none,2\n"
    flows = flows_frame(g2risk.load_job(job_of(tmp_path, BOOK, legs=legs)))
    assert flows["pay_date"][0].strftime("%a %F") == "Sat 2027-03-20"


@pytest.mark.parametrize("leg", ["1", "receive", "floating", "sofr leg"])
def test_a_change_finds_its_leg(tmp_path, leg):
    legs = "id,direction,rate,index,leg\nT,pay,3%,,\nT,receive,,SOFR,sofr leg\n"
    notionals = f"id,date,notional,leg\nT,2027-03-18,40,{leg}\n"
    flows = flows_frame(g2risk.load_job(job_of(tmp_path, BOOK, legs=legs, notionals=notionals)))
    assert flows["notional"].tolist() == [100, 100, 100, 40]


@pytest.mark.parametrize(
    ("book", "tables", "message"),
    [
        (BOOK, {}, "book.csv, row 2, type: the job's portfolio.legs has no row for it"),
        (BOOK, {"legs": LEGS + "X,pay,1%,\n"}, "legs.csv, row 4, id: the portfolio has no trade"),
        (BOOK, {"legs": "id,rate\nT,3%\n"}, "legs.csv: no column direction"),
        (BOOK, {"legs": "id,direction,spread\nT,pay,1%\n"}, "rate: it is empty, and a fixed_leg"),
        (BOOK, {"legs": "id,direction,rate,index\nT,pay,1%,SOFR\n"}, "a floating_leg has none"),
        (BOOK, {"legs": "id,direction,rate\nT,pay,par\n"}, "legs.csv, row 2, rate: "),
        (BOOK, {"legs": "id,direction,rate,reset\nT,pay,1%,USD\n"}, "row 2, reset: "),
        (BOOK, {"legs": "id,direction,index,cap\nT,pay,SOFR,high\n"}, "row 2, cap: 'high'"),
        (BOOK, {"legs": "id,direction,index,cap,floor\nT,pay,SOFR,1%,2%\n"}, "below the floor"),
        (BOOK, {"legs": LEGS + "T,pay,,ESTR\n"}, "EUR in row 4 of legs.csv"),
        (
            BOOK,
            {"legs": "id,direction,rate,maturity\nT,pay,1%,2025-01-01\n"},
            "legs.csv, row 2, maturity: 2025-01-01 is not after the start",
        ),
        (
            BOOK,
            {"legs": "id,direction,rate,first_regular_date\nT,pay,1%,2030-01-01\n"},
            "first_regular_date: it is not between the start",
        ),
        (
            BOOK,
            {"legs": "id,direction,index,start\nT,pay,SOFR,2025-12-01\n"},
            "missing SOFR fixing for 2025-12-01",
        ),
        (
            BOOK,
            {"legs": LEGS, "notionals": "id,date,rate,leg\nT,2027-03-18,4%,1\n"},
            "leg '1' has no rate to change; legs are counted from 0",
        ),
        (
            BOOK,
            {"legs": LEGS, "notionals": "id,date,notional,leg\nT,2027-03-18,4,2\n"},
            "this trade has no leg '2'",
        ),
        (one_row(SWAP), {"legs": LEGS}, "'T' is a swap, which has no legs"),
        (OPTION, {"legs": LEGS}, "expiry: give either this or rows"),
        (OPTION + "2028-06-01", {"legs": LEGS}, "expiry: no period starts from then on"),
        (
            OPTION,
            {"legs": LEGS, "exercises": "id,date\nT,2026-03-16\nT,2027-03-16\n"},
            "it must be bermudan",
        ),
        (
            OPTION + "2026-03-16",
            {"legs": "id,direction,index,floor\nT,pay,SOFR,0%\n"},
            "a leg under an option cannot have floor",
        ),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, book, tables, message):
    assert message in problems_of(job_of(tmp_path, book, **tables))


@pytest.mark.parametrize(
    "own",
    [
        {"cap": "large"},
        {"cap": "0", "floor": "0"},
        {"roll_day": "Monday"},
        {"convention": "MF"},
        {"first_fixing": "2026-03-16"},
        {"in_arrears": "30 days"},
        {"gearing": "2.5"},
        {"price": "101"},
        {"premium": "5000"},
    ],
)
def test_a_column_of_the_users_own_changes_nothing_and_is_named(tmp_path, own):
    job = job_of(tmp_path / "own", one_row(SWAP | own))
    assert digest_of(job) == digest_of(job_of(tmp_path, one_row(SWAP)))
    warnings = " ".join(g2risk.load_job(job).warnings)
    assert all(f"'{title}' is ignored" in warnings for title in own)


def test_beside_a_newer_type_such_a_cell_is_an_error(tmp_path):
    loan = SWAP | {"type": "loan", "side": "lender", "rate": "", "cap": "large"}
    assert "row 2, cap: 'large' is not a number" in problems_of(job_of(tmp_path, one_row(loan)))


def test_every_term_is_in_the_portfolios_digest(tmp_path):
    swaps = [{}, {"cap": "4%"}, {"cap": "5%"}, {"floor": "0%"}, {"roll_day": "IMM"}]
    swaps += [{"first_regular_date": "2026-09-18"}, {"payment_roll": "following"}]
    jobs = [{"book": one_row(SWAP | cells)} for cells in swaps]
    jobs.append({"book": one_row(SWAP), "notionals": "id,date,rate\nT,2027-03-18,4%\n"})
    jobs += [{"book": BOOK, "legs": LEGS.replace("3%", rate)} for rate in ("3%", "4%")]
    jobs.append({"book": BOOK, "legs": LEGS, "cash_flows": "id,date,amount\nT,2027-01-05,1\n"})
    jobs.append({"book": BOOK, "legs": LEGS, "notionals": "id,date,spread\nT,2027-03-18,1%\n"})
    assert len({digest_of(job_of(tmp_path, **job)) for job in jobs}) == len(jobs)


@pytest.mark.parametrize(
    ("book", "tables", "warning"),
    [
        (
            one_row(SWAP).replace("notional", "notional (m)"),
            {"notionals": "Trade ID,date,notional\nT,2027-03-18,50\n"},
            "title the column 'notional (m)'",
        ),
        (
            one_row(SWAP | {"rate": "0.25"}).replace("rate", "rate (%)"),
            {"notionals": "id,date,rate\nT,2027-03-18,0.28\n"},
            "title the column 'rate (%)'",
        ),
        (one_row(SWAP), {"notionals": "id,date,notional\nT,2030-12-01,50\n"}, "has no effect"),
        (BOOK, {"legs": LEGS, "notionals": "id,date,rate\nT,2027-03-19,4%\n"}, "has no effect"),
        (
            one_row(
                SWAP | {"type": "cap", "side": "buy", "premium": "-5", "premium_date": "2026-02-02"}
            ),
            {},
            "is negative, so the holder receives it",
        ),
        (
            OPTION.replace("expiry", "exercise") + "bermudan",
            {"legs": LEGS, "exercises": "id,date\nT,2026-03-16\nT,2028-06-01\n"},
            "and so gives nothing",
        ),
    ],
)
def test_a_likely_slip_is_warned_of(tmp_path, book, tables, warning):
    assert warning in " ".join(g2risk.load_job(job_of(tmp_path, book, **tables)).warnings)


def test_one_export_may_hold_swaps_callables_and_swaptions(tmp_path):
    theirs = """id,type,B/S,notional,rate,start,maturity,index,Expiration,Call
S,swap,Buy,1,2%,,5Y,ESTR,,
C,callable_bond,Sell,1,2%,2026-01-05,5Y,,N/A,2028-01-05
O,payer_swaption,Buy,1,2%,,5Y,ESTR,1Y,
"""
    ours = """id,type,side,notional,rate,start,maturity,index,expiry
S,swap,payer,1,2%,,5Y,ESTR,
C,callable_bond,short,1,2%,2026-01-05,5Y,,2028-01-05
O,payer_swaption,long,1,2%,,5Y,ESTR,1Y
"""
    job = job_of(tmp_path / "theirs", theirs)
    keys = """columns = { side = "B/S", expiry = ["Expiration", "Call"] }
values.side = { Buy = "payer", Sell = "receiver" }
"""
    job.write_text(job.read_text().replace("[portfolio]\n", f"[portfolio]\n{keys}"))
    assert digest_of(job) == digest_of(job_of(tmp_path, ours))
    (job.parent / "book.csv").write_text(theirs.replace("N/A", "1Y"))
    assert "row 3, Call: another of its columns has '1Y'" in problems_of(job)
