"""Every cell of a portfolio that carries terms is read, or named in a warning."""

import pytest

import g2risk
from g2risk.batch.digests import trades_digest
from g2risk.conventions.dates import iso
from g2risk.readers.tables import cells
from tests.support import problems_of, run, write_job

SWAP = {"type": "swap", "side": "pay", "rate": "2%", "maturity": "2035-04-02", "index": "ESTR"}
SPOT_SWAP = SWAP | {"maturity": "5Y"}
BOND = {"type": "bond", "rate": "4%", "start": "2020-05-15", "maturity": "2030-05-15"}
CDS = {"type": "cds", "rate": "1%", "maturity": "5Y", "issuer": "X"}
CREDIT = '[credit.X]\nfile = "cds.csv"\nrecovery = 0.4\n'


def table(row):
    return ",".join(row) + "\n" + ",".join(row.values()) + "\n"


def job_of(folder, row, tables="", as_of="2025-03-31", files=None, **options):
    header, line = table({"id": "T", "side": "long", "notional": "10m"} | row).splitlines()
    files = {"cds.csv": "tenor,spread\n5Y,0.01\n", **(files or {})}
    return write_job(
        folder,
        [line],
        tables,
        header=header,
        as_of=as_of,
        curve="flat = 0.04",
        files=files,
        **options,
    )


def warnings_of(*args, **options):
    return "\n".join(g2risk.load_job(job_of(*args, **options)).warnings)


def digest_of(folder, row):
    portfolio = g2risk.load_job(job_of(folder, row)).portfolio
    return trades_digest(portfolio, portfolio.trades)


@pytest.mark.parametrize(
    ("row", "as_of", "value", "within"),
    [
        (SWAP | {"Effective": "2030-04-02", "Float Spread": "50bp"}, "2025-03-31", 931_209, 1),
        (
            BOND | {"rate": "6.25%", "Coupon Frequency": "Semi-Annual"},
            "2025-03-31",
            11_247_000,
            1000,
        ),
        (
            BOND
            | {"rate": "1.875%", "start": "2017-09-30", "maturity": "2022-09-30"}
            | {"fixed_frequency": "6M", "calendar": "US government bond"}
            | {"roll": "following", "end_of_month": "true"},
            "2018-03-29",
            9_207_417.89,
            0.01,
        ),
    ],
)
def test_values_from_quantlib(tmp_path, row, as_of, value, within):
    cube = run(job_of(tmp_path, row, as_of=as_of))
    assert cube["valuation/npv"].item() == pytest.approx(value, abs=within)
    assert cube.attrs["warnings"] == []


@pytest.mark.parametrize(
    ("row", "theirs", "ours"),
    [
        (SPOT_SWAP, {"FloatingMargin (bp)": "25"}, {"spread": "25bp"}),
        (SPOT_SWAP, {"Fixed Leg Frequency": "6M"}, {"fixed_frequency": "6M"}),
        (SPOT_SWAP, {"Pay Lag": "2", "EOM": "Y"}, {"payment_lag": "2", "end_of_month": "true"}),
        (BOND, {"Day Count": "30/360"}, {"fixed_day_count": "30/360"}),
    ],
)
def test_a_synonym_is_read(tmp_path, row, theirs, ours):
    assert digest_of(tmp_path, row | theirs) == digest_of(tmp_path, row | ours)
    assert warnings_of(tmp_path, row | theirs) == ""


@pytest.mark.parametrize(
    ("row", "extra"),
    [
        (SWAP, {"Effective": "yes"}),
        (SWAP, {"Effective": "2040-01-01"}),
        (SWAP, {"Effective": "03/04/2026"}),
        (SPOT_SWAP | {"rate": "par"}, {"Effective": "2025-01-01"}),
        (SPOT_SWAP, {"Float Spread": "0.05"}),
        (SPOT_SWAP, {"Float Spread": "5bp", "Float Margin": "6bp"}),
        (SPOT_SWAP, {"Coupon Frequency": "3M"}),
        (BOND, {"Quoted Margin": "50bp"}),
        (BOND, {"Coupon Frequency": "2"}),
        (BOND, {"Day Count": "ACT/ACT"}),
        (BOND, {"Effective Date": "2021-01-01"}),
    ],
)
def test_a_synonym_that_does_not_fit_is_named_and_changes_nothing(tmp_path, row, extra):
    assert digest_of(tmp_path, row | extra) == digest_of(tmp_path, row)
    warnings = warnings_of(tmp_path, row | extra)
    assert all(f"'{title}'" in warnings for title in extra)


def test_every_title_that_may_carry_terms_is_named(tmp_path):
    titles = (
        "upfront,Amortisation,Cap,Floor,Call Date,Stub,First Coupon,roll_day,"
        "first_regular_date,first_fixing,Index Name,Note Rate,Quantity,"
        "Business Centre,Value Date,Float Day Count,Option Type,Long/Short,Zinstermin,利率"
    )
    warnings = warnings_of(tmp_path, SPOT_SWAP | dict.fromkeys(titles.split(","), "0"))
    assert [title for title in titles.split(",") if f"'{title}'" not in warnings] == []


def test_descriptive_and_empty_columns_are_not_named(tmp_path):
    titles = (
        "Trader,desk,Comment,ISIN,Counterparty Name,CounterpartyLEI,Deal No.,Market Value (EUR),"
        "MtM,DV01,Last Updated,S&P Rating,Security Description,Upfront note,Business Unit"
    )
    row = SPOT_SWAP | dict.fromkeys(titles.split(","), "x") | {"upfront": "", "cap": "N/A"}
    assert warnings_of(tmp_path, row) == ""


def test_the_other_tables_name_their_ignored_columns(tmp_path):
    candidate = {"id": "H", "notional": "1m", **SPOT_SWAP, "lot": "1m", "upfront": "1%"}
    files = {
        "n.csv": table({"id": "T", "date": "2027-04-02", "notional": "5m", "rate": "3%"}),
        "c.csv": table({"id": "T", "if": "always", "pays": "2%", "floor": "0%"}),
        "h.csv": table(candidate),
    }
    warnings = warnings_of(
        tmp_path,
        SPOT_SWAP | {"type": "structured", "rate": ""},
        '[shocks]\nhorizons = ["1D"]\n[hedge]\nfile = "h.csv"',
        files=files,
        portfolio='notionals = "n.csv"\ncoupons = "c.csv"',
    ).splitlines()
    named = [(line[:5], line.split("'")[1]) for line in warnings]
    assert named == [("n.csv", "rate"), ("c.csv", "floor"), ("h.csv", "upfront")]


def test_a_missing_start_column_is_warned_of_beside_a_maturity_date(tmp_path):
    assert "no column 'start'" in warnings_of(tmp_path, SWAP)
    assert warnings_of(tmp_path, SWAP | {"start": ""}) == ""
    assert warnings_of(tmp_path, CDS | {"maturity": "2030-06-20"}, CREDIT) == ""


def test_with_no_credit_names_an_issuer_is_the_users_own(tmp_path):
    cube = run(job_of(tmp_path, BOND | {"Issuer": "US Treasury", "Recovery": "40%"}))
    assert cube["valuation/npv"].item() == pytest.approx(10_311_999, abs=1)
    [warning] = cube.attrs["warnings"]
    assert "'Issuer' and 'Recovery', and values T with no default risk" in warning
    assert "no credit names; define 'X' in [credit]" in problems_of(job_of(tmp_path, CDS))
    assert "unknown issuer 'Y'" in problems_of(job_of(tmp_path, BOND | {"issuer": "Y"}, CREDIT))


@pytest.mark.parametrize(
    ("row", "column", "lost", "kept"),
    [
        (CDS, "calendar", "London", "weekends"),
        (CDS, "roll", "modified following", "following"),
        (CDS, "fixed_frequency", "annual", "quarterly"),
        (CDS, "fixed_day_count", "30/360", "ACT/360"),
        (CDS, "payment_lag", "2", "0"),
        (CDS, "end_of_month", "true", "false"),
        (SPOT_SWAP | {"type": "fra", "index": "EURIBOR-6M"}, "fixed_frequency", "3M", "6M"),
        ({"type": "zero", "maturity": "5Y"}, "fixed_frequency", "6M", ""),
        (BOND, "roll", "following", "unadjusted"),
    ],
)
def test_a_cell_that_a_product_overrules_is_named(tmp_path, row, column, lost, kept):
    assert f"'{column}' is ignored for T" in warnings_of(tmp_path, row | {column: lost}, CREDIT)
    assert warnings_of(tmp_path, row | {column: kept}, CREDIT) == ""


@pytest.mark.parametrize(
    ("cells", "is_warned_of"),
    [
        ({}, True),
        ({"maturity": "2Y"}, True),
        ({"start": "2024-08-30", "maturity": "2027-02-26", "calendar": "TARGET"}, True),
        ({"end_of_month": "false"}, False),
        ({"end_of_month": "true"}, False),
        ({"maturity": "2026-08-31"}, False),
        ({"start": "2024-02-28"}, False),
    ],
)
def test_month_ends_with_no_word_on_the_rule(tmp_path, cells, is_warned_of):
    bond = BOND | {"start": "2024-02-29", "maturity": "2026-02-28", "fixed_frequency": "6M"}
    assert ("end_of_month" in warnings_of(tmp_path, bond | cells)) == is_warned_of


@pytest.mark.parametrize(
    ("as_of", "start", "maturity", "years"),
    [
        ("2025-03-31", "22-Oct-21", "22-Oct-71", ["2021", "2071"]),
        ("2025-03-31", "22/10/98", "22/10/98", ["1998", "2098"]),
        ("2025-03-31", "22-Oct-55", "22-Oct-85", ["2055", "2085"]),
        ("2025-03-31", "22-Oct-02", "22-Oct-12", ["2002", "2012"]),
        ("[1998-03-31, 2001-03-30]", "22-Oct-68", "22-Oct-99", ["1968", "1999"]),
    ],
)
def test_two_digit_years_of_trades(tmp_path, as_of, start, maturity, years):
    row = BOND | {"start": start, "maturity": maturity}
    trades = g2risk.load_job(job_of(tmp_path, row, as_of=as_of)).portfolio.trades
    assert [iso(dates.date[0])[:4] for dates in (trades.start, trades.maturity)] == years


def test_two_digit_years_of_notionals_lie_in_the_trades_life(tmp_path):
    row = BOND | {"start": "1995-10-22", "maturity": "2075-10-22"}
    files = {"n.csv": "id,date,notional\nT,22-Oct-99,8m\nT,22-Oct-71,4m\n"}
    job = g2risk.load_job(job_of(tmp_path, row, files=files, portfolio='notionals = "n.csv"'))
    dates = job.portfolio.trades.amortisation.date
    assert list(map(iso, dates)) == ["1999-10-22", "2071-10-22"]


def test_two_digit_years_of_histories_and_pillars():
    assert iso(cells.day("02-Jan-62")) == "1962-01-02"
    assert iso(cells.day_or_tenor("22-Oct-71")) == "2071-10-22"
    assert iso(cells.day_or_tenor("22-Oct-99")) == "1999-10-22"
