"""Files with {date} in their names, and the periods over which a changing book is held."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import g2risk
from g2risk.batch.identity import identify
from g2risk.conventions.dates import iso
from g2risk.job.checks.periods import period_faults
from g2risk.job.load import read_job
from tests.support import HEADER, day, fixings_file, problems_of, run, write_job

DATES = ["2021-03-01", "2021-03-02", "2021-03-03", "2021-03-04"]
A = "A,swap,rates,BANK-A,payer,1e6,2%,1Y,5Y,PLAIN"
B = "B,swap,flow,FUND,receiver,2e6,3%,1Y,7Y,PLAIN"
FIXES_ON_THE_2ND = "F,swap,rates,BANK-A,payer,1e6,2%,2021-03-02,5Y,PLAIN"
BACKTEST = '[shocks]\nhorizons = ["1D"]\n[risk]\nbacktest = true\n'


def dated_job(folder, books, tables="", *, keys="", header=HEADER, files=None, **options):
    """A date for each book, from the 1st of March. One that is None has no file."""
    dates = DATES[: len(books)]
    portfolios = {
        f"book-{date}.csv": "\n".join([header, *trades]) + "\n"
        for date, trades in zip(dates, books, strict=True)
        if trades
    }
    tables += f'\n[portfolio]\nfile = "book-{{date}}.csv"\n{keys}\n'
    files = portfolios | (files or {})
    return write_job(folder, (), tables, as_of=f"[{', '.join(dates)}]", files=files, **options)


def dates_by_edition(job):
    return [[int(iso(date)[-2:]) for date in edition.dates] for edition in job.editions]


def history():
    """With a hole in it."""
    dates = pd.bdate_range("2020-12-01", DATES[-1]).strftime("%Y-%m-%d")
    rates = 0.02 + 1e-4 * np.random.default_rng(1).normal(size=(len(dates), 3)).cumsum(axis=0)
    rates[-10, 1] = np.nan
    return pd.DataFrame(rates, pd.Index(dates, name="date"), ["1Y", "5Y", "10Y"]).to_csv()


def test_each_edition_is_the_job_of_its_own_dates(tmp_path):
    tables = '[shocks]\nhorizons = ["1D"]\n[risk.historical]\nwindow = "30B"\n[explain]\n'
    ended = "E,zero,,,long,1e6,,,2021-01-04,"
    path = dated_job(
        tmp_path,
        [[A], [A], [B, A, ended], [A]],
        tables + "[netting_sets.FUND]\nthreshold = 0",
        curve='file = "curves.csv"\nquotes = "zero"',
        files={"curves.csv": history()},
    )
    job = g2risk.load_job(path)
    assert dates_by_edition(job) == [[1, 2], [3], [4]]
    assert list(map(iso, job.dates)) == DATES
    assert job.portfolio is job.editions[-1].portfolio
    assert set(job.input_hashes) == {"curves.csv", *(f"book-{date}.csv" for date in DATES)}
    assert sum("ended by" in warning for warning in job.warnings) == 1
    assert sum("there is no 5Y" in warning for warning in job.warnings) == 1

    for edition in job.editions:
        own = g2risk.load_job(path, overrides={"as_of": list(map(iso, edition.dates))})
        assert edition.market.base is job.market.base
        assert identify(edition) == identify(own)
        assert edition.history_dates.tolist() == own.history_dates.tolist()
        assert sorted(edition.warnings) == sorted(own.warnings)
        assert edition.input_hashes == own.input_hashes
        assert edition.source.contents == own.source.contents
        for date in edition.dates.tolist():
            from_memory = read_job(replace(edition.source, folder=None), as_of=date)
            assert identify(from_memory)[iso(date)] == identify(own)[iso(date)]


def test_an_edition_has_the_values_of_a_plain_job(tmp_path):
    job = g2risk.load_job(dated_job(tmp_path, [[A], [B, A]]))
    plain = run(write_job(tmp_path / "plain", [B, A], as_of=DATES[1]))
    cube = run(job.editions[1], tmp_path / "cube")
    assert cube["valuation/npv"].equals(plain["valuation/npv"])


def test_a_side_table_alone_may_be_dated(tmp_path):
    files = {
        f"n{number}.csv": f"id,date,notional\nA,2023-03-01,{amount}\n"
        for number, amount in [("0301", 5e5), ("0302", 5e5), ("0303", 4e5)]
    }
    keys = 'notionals = "n{date:%m%d}.csv"'
    job = g2risk.load_job(write_job(tmp_path, [A], as_of=DATES[:3], files=files, portfolio=keys))
    assert dates_by_edition(job) == [[1, 2], [3]]
    assert [each.portfolio.trades.amortisation.value[0] for each in job.editions] == [5e5, 4e5]


def test_a_missing_or_faulty_file_spoils_only_its_date(tmp_path):
    path = dated_job(tmp_path, [[A], None, [B], [A.replace("swap", "swop")]])
    message = problems_of(path)
    assert "book-2021-03-02.csv: cannot read" in message
    assert "book-2021-03-04.csv, row 2, type: unknown type 'swop'" in message

    job = g2risk.load_job(path, skip_bad_dates=True)
    assert list(map(iso, job.bad_dates)) == [DATES[1], DATES[3]]
    assert job.bad_dates[day(DATES[1])].endswith("(the portfolio of 2021-03-02)")
    assert dates_by_edition(job) == [[1], [3]]
    assert (job.last_sound_date, *job.portfolio.trade_ids) == (day(DATES[2]), "B")
    with pytest.raises(g2risk.InputError, match="cannot read"):
        g2risk.load_job(path, skip_bad_dates=True, as_of=DATES[1])


def test_a_date_with_no_curve_is_a_bad_date_of_its_edition_or_of_none(tmp_path):
    curves = "date,1Y,10Y\n2021-03-01,0.02,0.03\n2021-03-03,0.021,0.031\n"
    curve = 'file = "curves.csv"\nquotes = "zero"'
    path = dated_job(tmp_path, [[A], [A], [A], [B]], curve=curve, files={"curves.csv": curves})
    job = g2risk.load_job(path, skip_bad_dates=True)
    assert list(map(iso, job.bad_dates)) == [DATES[1], DATES[3]]
    assert dates_by_edition(job) == [[1, 2, 3]]
    assert list(map(iso, job.editions[0].bad_dates)) == [DATES[1]]
    assert list(job.portfolio.trade_ids) == ["A"]


def test_a_workbook_may_have_a_sheet_for_each_date(tmp_path):
    with pd.ExcelWriter(tmp_path / "books.xlsx") as workbook:
        for sheet, trade in (("0301", A), ("0302", B)):
            table = pd.DataFrame([trade.split(",")], columns=HEADER.split(","))
            table.to_excel(workbook, sheet_name=sheet, index=False)
    tables = '[portfolio]\nfile = "books.xlsx#{date:%m%d}"'
    job = g2risk.load_job(write_job(tmp_path, (), tables, as_of=DATES[:2]))
    assert [list(edition.portfolio.trade_ids) for edition in job.editions] == [["A"], ["B"]]


def test_the_same_file_may_be_sound_on_one_date_and_not_on_the_next(tmp_path):
    new = [A.replace("2%", "par") + ",2021-03-01"]
    path = dated_job(tmp_path, [new, new], header=f"{HEADER},trade_date")
    assert list(map(iso, g2risk.load_job(path, skip_bad_dates=True).bad_dates)) == [DATES[1]]


def test_the_dates_share_a_currency(tmp_path):
    path = dated_job(tmp_path, [[A + ",EUR"], [A + ",USD"]], header=f"{HEADER},currency")
    assert "the trades have EUR on 2021-03-01, USD on 2021-03-02" in problems_of(path)


def test_any_file_may_be_dated_but_only_for_one_date(tmp_path):
    curve = 'file = ["curve{date:%Y%m%d}.csv"]\nquotes = "zero"'
    files = {"curve20210302.csv": "tenor,rate\n1Y,0.02\n10Y,0.03\n"}
    path = dated_job(tmp_path, [[A], [B]], curve=curve, files=files)
    assert problems_of(path).startswith("job.toml, curves.discount.file: with several as-of dates")
    job = g2risk.load_job(path, as_of=DATES[1])
    assert set(job.input_hashes) == {"curve20210302.csv", "book-2021-03-02.csv"}


@pytest.mark.parametrize("name", ["{date}.csv", "{desk}{0}.csv", "{{a.csv"])
def test_a_file_may_really_have_braces_in_its_name(tmp_path, name):
    tables = f'[explain]\n[portfolio]\nfile = "{name}"'
    path = write_job(tmp_path, (), tables, as_of=DATES, files={name: f"{HEADER}\n{A}\n"})
    job = g2risk.load_job(path)
    assert (job.portfolio.file, job.by_portfolio) == (name, ())
    assert read_job(replace(job.source, folder=None)).input_hashes == job.input_hashes


def test_each_date_fits_its_own_prices(tmp_path):
    books = [[f"G,bond,,,long,1e6,2%,2020-06-01,2030-06-01,,{price}"] for price in (90, 90, 95)]
    path = dated_job(tmp_path, books, keys="fit_prices = true", header=f"{HEADER},price")
    job = g2risk.load_job(path)
    assert dates_by_edition(job) == [[1], [2], [3]]
    cube = run(job.editions[1], tmp_path / "cube")
    assert cube["valuation/clean_price"].item() == pytest.approx(90, abs=1e-9)
    with pytest.raises(g2risk.InputError, match="each as-of date needs a `file` of its own"):
        g2risk.load_job(path, overrides={"portfolio.file": "book-{date:%Y-%m}-01.csv"})


def test_a_netting_set_or_a_book_may_empty(tmp_path):
    tables = (
        '[shocks]\nhorizons = ["1D"]\n[hedge]\nfile = "new.csv"\nbook = "flow"\n'
        '[credit.FUND]\nfile = "cds.csv"\nrecovery = 0.4\n'
        "[netting_sets.BANK-A]\n[netting_sets.FUND]\nthreshold = 0\n"
    )
    files = {"new.csv": f"{HEADER}\n{A}\n", "cds.csv": "tenor,spread\n5Y,0.01\n"}
    path = dated_job(tmp_path, [[A, B], [A]], tables, files=files)
    assert g2risk.load_job(path).warnings == ()
    assert g2risk.load_job(path, as_of=DATES[1]).warnings == ()

    path.write_text(path.read_text().replace("sets.FUND", "sets.FUDN").replace("flow", "flwo"))
    for as_of in (None, DATES[0]):
        warnings = " ".join(g2risk.load_job(path, as_of=as_of).warnings)
        assert "no trade is in FUDN; did you mean 'FUND'?" in warnings
        assert "unknown book 'flwo'; did you mean 'flow'?" in warnings
    path.write_text(path.read_text().replace("FUDN", "PENSION"))
    warnings = " ".join(g2risk.load_job(path).warnings)
    assert "no trade is in PENSION, and FUND has no table" in warnings
    assert "no trade is in PENSION on any as-of date" in warnings


@pytest.mark.parametrize("tables", [BACKTEST.replace("1D", "2D"), "[explain]\n"])
def test_a_period_needs_the_fixings_of_the_book_at_its_start(tmp_path, tables):
    """The trade fixes on the 2nd, and has left by the 3rd."""
    dates = {"as_of": [DATES[0], DATES[2]]}
    books = [[FIXES_ON_THE_2ND], None, [A]]
    assert not g2risk.load_job(dated_job(tmp_path, books), overrides=dates).bad_dates

    path = dated_job(tmp_path, books, tables, files={"fix.csv": fixings_file({DATES[1]: 0.03})})
    ((date, reason),) = g2risk.load_job(
        path, overrides=dates, skip_bad_dates=True
    ).bad_dates.items()
    assert iso(date) == DATES[2]
    assert "book-2021-03-01.csv: missing PLAIN fixing for 2021-03-02" in reason
    assert g2risk.load_job(path, overrides=dates | {"fixings.PLAIN.file": "fix.csv"}).warnings == ()


def test_explain_needs_the_fixing_of_a_coupon_that_is_paid_between_two_dates(tmp_path):
    trades = ["F,swap,,,payer,1e6,2%,2021-03-02,2022-03-02,PLAIN"]
    dates = "[2021-03-01, 2022-06-01]"
    assert not g2risk.load_job(write_job(tmp_path, trades, as_of=dates)).bad_dates
    message = problems_of(write_job(tmp_path, trades, "[explain]", as_of=dates))
    assert "missing PLAIN fixing for 2021-03-02" in message


def test_explain_needs_a_portfolio(tmp_path):
    message = problems_of(write_job(tmp_path, tables="[explain]"))
    assert message == "job.toml, explain: this needs a [portfolio] table"


def test_a_stored_book_is_checked_against_a_later_job(tmp_path):
    files = {"cds.csv": "tenor,spread\n5Y,0.01\n", "fix.csv": fixings_file({DATES[1]: 0.03})}
    credit = '[credit.M]\nfile = "cds.csv"\nrecovery = 0.4\n'
    curve = "[curves.PLAIN]\nflat = 0.04\n"
    fixings = '[fixings.PLAIN]\nfile = "fix.csv"\n'
    trades = [FIXES_ON_THE_2ND + ",,EUR", "Z,zero,,,long,1e6,,,5Y,,M,EUR"]
    header = f"{HEADER},issuer,currency"
    start = g2risk.load_job(write_job(tmp_path, trades, credit + curve, header=header, files=files))

    def faults(tables, **overrides):
        path = write_job(tmp_path, ["Y,zero,,,long,1e6,,,5Y,"], tables)
        end = g2risk.load_job(path, as_of=DATES[2], overrides=overrides)
        return " | ".join(period_faults(start.portfolio, day(DATES[0]), end, day(DATES[2])))

    everything = credit + curve + fixings
    assert faults(everything) == ""
    assert faults(everything + credit.replace("M", "N")) == ""
    assert faults(credit + curve).startswith(
        "the book of 2021-03-01 cannot be carried to 2021-03-03: book.csv: missing PLAIN fixing "
        "for 2021-03-02, needed by 'F'"
    )
    assert "[curves.PLAIN], which the job no longer has" in faults(credit + fixings)
    assert "[credit.M], which the job no longer has" in faults(curve + fixings)
    assert "sort before [credit.M]" in faults(everything + credit.replace("M", "L"))
    assert "are in EUR, and the job is now in USD" in faults(everything, currency="USD")
    assert "[indices.PLAIN]" in faults(everything, **{"indices.PLAIN.fixing_lag": 2})
