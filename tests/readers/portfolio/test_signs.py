"""Negative notionals, and words for buying and selling."""

import pytest

from g2risk.readers.portfolio.table import portfolio_table
from g2risk.readers.problems import Problems
from g2risk.readers.schema import PortfolioSpec
from g2risk.readers.tables.files import Files
from tests.readers.exports import loaded, refusal

CREDIT = '[credit.X]\nfile = "cds.csv"\nrecovery = 0.4\n'
TERMS = {
    "bond": "2%,5Y,,",
    "frn": ",5Y,ESTR,",
    "cap": "2%,5Y,EURIBOR-6M,",
    "swap": "2%,5Y,ESTR,",
    "fra": "2%,6M,EURIBOR-6M,",
    "cds": "1%,5Y,,X",
}
BY_SIGN = 'values.side = { positive = "receiver", negative = "payer" }'


def book(folder, rows):
    """From rows of 'type|side|notional'."""
    (folder / "cds.csv").write_text("tenor,spread\n5Y,0.01\n")
    cells = [row.split("|") for row in rows]
    lines = [f'{n},{t},{side},"{size}",{TERMS[t]}' for n, (t, side, size) in enumerate(cells)]
    return "\n".join(["id,type,side,notional,rate,maturity,index,issuer", *lines])


@pytest.mark.parametrize(
    ("rows", "keys", "signed"),
    [
        (["bond||-5m", "bond||2", "swap|rec|3"], "", [-5e6, 2, -3]),
        (["bond||-5", "cap||2"], 'defaults.side = "long"', [-5, 2]),
        (["bond||-5", "bond||-2"], 'defaults.side = "short"', [-5, -2]),
        (["bond|short|-5", "frn|borrower|-2", "cap|Sold|-1", "bond|S|4"], "", [-5, -2, -1, -4]),
        (
            ["bond||(1,250.50)", "bond||\N{MINUS SIGN}€7", "bond||$-3", "bond||8-"],
            "",
            [-1250.5, -7, -3, -8],
        ),
        (["bond||1e-3", "bond||-1e-3"], "", [1e-3, -1e-3]),
        (["bond|B|1", "frn|Bought|2", "cap|Purchase|3", "bond|SALE|4"], "", [1, 2, 3, -4]),
        (["fra|Buy|1", "fra|Sell|2", "fra|S|-3"], "", [1, -2, -3]),
        (["cds|Bought|1", "cds|sell|-2"], "", [1, -2]),
        (["swap|Buy|1", "swap|Sell|2"], 'values.side = { Buy = "pay", Sell = "rec" }', [1, -2]),
        (["swap||1", "swap||-2", "swap|pay|-3", "bond||-4"], BY_SIGN, [-1, 2, 3, -4]),
    ],
)
def test_what_is_clear_is_read(tmp_path, rows, keys, signed):
    trades = loaded(tmp_path, book(tmp_path, rows), keys, CREDIT).portfolio.trades
    assert (trades.notional > 0).all()
    assert list(trades.sign * trades.notional) == signed


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (["bond|long|-5"], "", "row 2, notional: -5 is not positive, which contradicts the side"),
        (["fra|Buy|-5"], "", "contradicts the side 'Buy'"),
        (["swap||-5"], "", "a sign does not tell payer from receiver for a swap"),
        (["swap|receiver|-5"], "", "a sign does not tell payer from receiver"),
        (["swap||-5"], 'defaults.side = "payer"', "a sign does not tell payer from receiver"),
        (["cds||-5"], "", "a sign does not tell long from short for a cds"),
        (["swap|Buy|5"], "", "row 2, side: unknown side of a swap 'Buy'; systems differ"),
        (["swap|rec|-5"], BY_SIGN, "which the job takes for payer, but the side is rec"),
        (["swap||-5"], 'values.side.negative = "payer"', "both positive and negative"),
        (["bond||-5", "bond||5"], 'defaults.side = "short"', "but others are"),
        (["bond|short|-5", "bond||5"], "", "row 3, side: it is empty"),
        (["bond||5"], "", "side: it is empty"),
        (["bond|maybe|-5"], "", "unknown side of a bond 'maybe'"),
        (["frn|L|5", "frn|B|5"], "", "'B' could be bought or borrowed"),
        (["bond||(-5)"], "", "is not a number"),
        (["bond||-0"], "", "0 is not positive"),
    ],
)
def test_what_is_not_clear_is_refused(tmp_path, rows, keys, message):
    assert message in refusal(tmp_path, book(tmp_path, rows), keys, CREDIT)


def test_signs_can_stand_for_the_whole_column(tmp_path):
    text = "id,type,notional (m),maturity\nA,zero,-2,5Y\nB,zero,3,5Y\n"
    trades = loaded(tmp_path, text).portfolio.trades
    assert list(trades.sign * trades.notional) == [-2e6, 3e6]
    assert "no column side" in refusal(tmp_path, text.replace("-", ""))


def test_a_caller_can_collect_the_faults(tmp_path):
    (tmp_path / "book.csv").write_text(book(tmp_path, ["swap|Buy|5", "bond|long|-5"]))
    problems = Problems()
    table = portfolio_table(PortfolioSpec(file="book.csv"), Files(tmp_path, print), problems)
    assert len(problems.errors) == 2
    assert (table.texts("side"), table.texts("notional")) == (["payer", "long"], ["5", "5"])
