import os
import subprocess
import sys

import pytest

from g2risk import load_job
from g2risk.trades.fingerprints import fingerprints
from tests.credit_jobs import CDS, credit
from tests.option_books import COUPONS, EVERY_KIND
from tests.products import new_book
from tests.products.sloping_market import sloping_market

BOOK = {
    **EVERY_KIND,
    **new_book.LINEAR,
    **new_book.WITH_OPTIONS,
    **new_book.GAUSSIAN,
    "cds": {"type": "cds", "rate": "1%", "maturity": "3Y", "issuer": "X"},
    "priced": new_book.BOND | {"price": 99},
}

pytestmark = pytest.mark.filterwarnings("ignore::g2risk.RiskWarning")


@pytest.fixture(scope="module")
def market():
    with sloping_market() as sloping:
        yield sloping


def job_in(folder, market, trades, names="XY", coupons=COUPONS, **tables):
    return market.job(
        folder,
        trades,
        "".join(map(credit, names)),
        portfolio="fit_prices = true" + '\ncoupons = "coupons.csv"' * ("steps" in trades),
        files=CDS | {"coupons.csv": coupons},
        **new_book.side_tables(trades) | tables,
    )


def hashes(*args, with_prices=False, **options):
    portfolio = load_job(job_in(*args, **options)).portfolio
    values = fingerprints(portfolio, with_prices).tolist()
    return dict(zip(portfolio.trade_ids, values, strict=True))


def test_other_trades_names_rows_and_books_do_not_count(tmp_path, market):
    whole = hashes(tmp_path, market, BOOK)
    assert len(set(whole.values())) == len(BOOK)
    for first in range(3):
        ids = list(BOOK)[first::3][::-1]
        moved = {name: BOOK[name] | {"book": "B", "netting_set": "N"} for name in ids}
        assert hashes(tmp_path, market, moved, names="AX") == {name: whole[name] for name in ids}


def test_each_change_marks_its_own_trade(tmp_path, market):
    before = hashes(tmp_path, market, BOOK)
    cells = {
        "swap": {"side": "receiver"},
        "cap": {"premium": 0.02},
        "floor": {"index": "EURIBOR-3M"},
        "payer": {"maturity": "6Y"},
        "cash": {"notional": 2},
        "stubs": {"last_regular_date": "2024-05-16"},
        "collared": {"floor": 0},
        "geared": {"calendar": "London"},
        "cds": {"issuer": "Y"},
    }
    tables = new_book.side_tables(BOOK)
    rows = {"legs": "notional", "cash_flows": "amount", "exercises": "fee", "notionals": "rate"}
    edited = {"legs": "legs", "cash_flows": "payments", "exercises": "legs-bermudan"}
    edited["notionals"] = "stepped"
    for table, column in rows.items():
        next(row for row in tables[table] if row["id"] == edited[table])[column] = 0.0123
    trades = {name: row | cells.get(name, {}) for name, row in BOOK.items()}
    after = hashes(tmp_path, market, trades, coupons=COUPONS.replace("7%", "8%"), **tables)
    changed = {name for name in BOOK if after[name] != before[name]}
    assert changed == {*cells, *edited.values(), "steps"}


def test_a_price_counts_only_on_request(tmp_path, market):
    books = [{"priced": new_book.BOND | {"price": price}} for price in (99, 98)]
    first, second = (hashes(tmp_path, market, book) for book in books)
    assert first == second
    first, second = (hashes(tmp_path, market, book, with_prices=True) for book in books)
    assert first != second


@pytest.mark.slow
def test_another_process_gives_the_same(tmp_path, market):
    script = (
        "import sys, g2risk; from g2risk.trades.fingerprints import fingerprints;"
        "print(fingerprints(g2risk.load_job(sys.argv[1]).portfolio).tolist())"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script, job_in(tmp_path, market, BOOK)],
        env=os.environ | {"PYTHONHASHSEED": "5"},
        text=True,
    )
    assert printed.strip() == str(list(hashes(tmp_path, market, BOOK).values()))
