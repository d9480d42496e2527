"""Which currency each trade, leg and payment is in, and what notices a change of it."""

import numpy as np
import pytest

import g2risk
from g2risk.batch.digests import trades_digest
from g2risk.job.load import load_more_trades
from g2risk.trades.fingerprints import fingerprints
from tests.support import problems_of, run
from tests.trades_in_currencies import alone, figures, flows, frame, job_with, warnings_of

ZERO = {"type": "zero", "maturity": "2026-01-15"}
SWAP = {"type": "swap", "side": "payer", "rate": 0.03, "maturity": "2Y", "index": "SOFR"}
FORWARD = ZERO | {"type": "fx_forward", "currency": "USD", "pair": "GBPUSD", "strike": 1.3}
PAYMENTS = {"type": "cash_flows"}
LEGS = {"type": "legs"}
LEG = {"direction": "pay", "notional": 1, "start": "2026-01-20", "maturity": "2028-01-20"}
OWN_INDEX = {
    "OWN": {"tenor": "6M", "calendar": "none", "fixing_lag": 0, "day_count": "ACT/360"}
    | {"fixed_frequency": "1Y", "fixed_day_count": "30/360"}
}


def payment(trade, currency="", amount=1):
    return {"id": trade, "date": "2026-01-15", "amount": amount, "currency": currency}


def test_a_cell_comes_first_then_an_index_then_a_bond_market_then_the_base(tmp_path):
    trades = {
        "cell": ZERO | {"currency": "usd", "convention": "gilt"},
        "index": SWAP | {"index": "SONIA"},
        "market": ZERO | {"convention": "US Treasury"},
        "guess": ZERO,
        "of-legs": LEGS,
        "option": {"type": "legs_option", "expiry": "2026-01-15"},
        "bare-legs": LEGS,
        "of-payments": PAYMENTS,
        "bare-payment": PAYMENTS,
    }
    legs = [
        LEG | {"id": name} | cells
        for name in ("of-legs", "option")
        for cells in ({"rate": 0.04}, {"direction": "receive", "index": "SOFR"})
    ]
    legs.append(LEG | {"id": "bare-legs", "rate": 0.04})
    payments = [payment("of-legs"), payment("of-payments", "GBP"), payment("bare-payment")]
    job = job_with(tmp_path, trades, legs=legs, cash_flows=payments)
    currencies = g2risk.load_job(job).portfolio.trades.currencies
    assert " ".join(currencies) == "USD GBP USD EUR USD USD EUR GBP EUR"
    assert "taken to be in EUR: guess, bare-legs, bare-payment; give" in warnings_of(job)


def test_payments_have_their_own_currency_or_their_trades(tmp_path):
    payments = [payment("A", "GBP", 2), payment("B", "", 7), payment("A", "", -3)]
    trades = {"A": PAYMENTS | {"currency": "USD", "side": "short"}, "B": PAYMENTS}
    job = job_with(tmp_path, trades, cash_flows=payments)
    expected = [3 * 0.9 * np.exp(-0.04) - 2 * 1.2 * np.exp(-0.035), 7 * np.exp(-0.02)]
    np.testing.assert_allclose(figures(job)["npv"], expected, rtol=1e-13)
    assert flows(job)["currency"].tolist() == ["USD", "GBP", "EUR"]


def test_contradictions_are_refused_and_never_skipped(tmp_path):
    basis = {"type": "basis_swap", "rate": "", "other_index": "SONIA"}
    trades = {
        "A": SWAP | {"currency": "EUR"},
        "B": SWAP | basis,
    }
    job = job_with(tmp_path, trades, skip_unsupported=True)
    problems = problems_of(job)
    assert "row 0, index: SOFR is a rate of USD, but the currency says EUR" in problems
    assert "row 1, other_index: SONIA is a rate of GBP, but the index says USD" in problems


def test_a_currency_that_the_job_lacks_is_refused_or_skipped(tmp_path):
    trades = {
        "currency": ZERO | {"currency": "JPY"},
        "index": SWAP | {"index": "TONA"},
        "pair": FORWARD | {"pair": "USDJPY"},
        "convention": ZERO | {"convention": "JGB"},
        "paid": PAYMENTS,
        "kept": ZERO | {"convention": "JGB", "currency": "USD"},
    }
    job = job_with(tmp_path, trades, cash_flows=[payment("paid", "JPY")])
    cause = "JPY is not one of the job's currencies, EUR, USD, GBP"
    problems = problems_of(job)
    for row, column in enumerate(list(trades)[:4]):
        assert f"row {row}, {column}: {cause}; give the job a table [currencies.JPY]" in problems
    assert problems.count(cause) == 5

    job["portfolio"]["skip_unsupported"] = True
    portfolio = g2risk.load_job(job).portfolio
    assert portfolio.trade_ids.tolist() == ["kept"]
    assert all(each.reason.endswith(cause) for each in portfolio.skipped)


def test_several_currencies_in_a_job_of_one_point_to_the_table_and_to_run(tmp_path):
    job = job_with(tmp_path, {"A": SWAP, "B": ZERO | {"currency": "GBP"}})
    assert "give the job a table [currencies.GBP]" in problems_of(alone(job, "USD"))
    unstated = {key: each for key, each in alone(job, "USD").items() if key != "currency"}
    assert "a table such as [currencies.USD]" in problems_of(unstated)
    with pytest.raises(g2risk.InputError, match=r"price takes no currencies.*use run"):
        g2risk.price(SWAP, {"flat": 0.02}, job["model"], job["as_of"], currencies=job["currencies"])


def test_hashes_follow_the_currency_of_a_trade_a_leg_and_a_payment(tmp_path):
    def hashes(of_zero="USD", of_leg="USD", of_payment=""):
        trades = {"Z": ZERO | {"currency": of_zero}, "L": LEGS | {"currency": "EUR"}}
        trades["P"] = PAYMENTS | {"currency": "USD"}
        legs = [LEG | {"id": "L", "rate": 0.03, "currency": of_leg}]
        job = job_with(tmp_path, trades, legs=legs, cash_flows=[payment("P", of_payment)])
        portfolio = g2risk.load_job(job).portfolio
        return fingerprints(portfolio), trades_digest(portfolio, portfolio.trades)

    by_trade, digest = hashes()
    for position, key in enumerate(["of_zero", "of_leg", "of_payment"]):
        changed, other_digest = hashes(**{key: "GBP"})
        assert np.flatnonzero(changed != by_trade).tolist() == [position]
        assert other_digest != digest
    spelt_out, same_digest = hashes(of_payment="USD")
    assert (spelt_out == by_trade).all() and same_digest == digest


def write_book(path, **trades):
    rows = [{"id": name, "side": "long", "notional": 1} | row for name, row in trades.items()]
    frame(rows).to_csv(path, index=False)
    return path


def test_new_trades_keep_their_currencies(tmp_path):
    job = g2risk.load_job(job_with(tmp_path, {"Z": ZERO}))
    new, _ = load_more_trades(job, write_book(tmp_path / "new.csv", S=SWAP, F=FORWARD, Z=ZERO))
    assert (new.currency, new.trades.currencies.tolist()) == ("EUR", ["USD", "USD", "EUR"])
    with pytest.raises(g2risk.InputError, match="row 2, index: JPY is not one of the job's"):
        load_more_trades(job, write_book(tmp_path / "yen.csv", S=SWAP | {"index": "TONA"}))


@pytest.mark.slow
def test_each_dated_book_may_have_other_currencies(tmp_path):
    write_book(tmp_path / "book-2025-01-15.csv", Z=ZERO | {"currency": "USD"})
    write_book(tmp_path / "book-2025-01-16.csv", Z=ZERO | {"currency": "GBP"})
    job = job_with(tmp_path, {}) | {
        "as_of": ["2025-01-15", "2025-01-16"],
        "portfolio": {"file": str(tmp_path / "book-{date}.csv")},
    }
    npv = run(job, tmp_path / "cube.zarr")["valuation"]["npv"].values.ravel()
    np.testing.assert_allclose(npv, [0.9 * np.exp(-0.04), 1.2 * np.exp(-0.035 * 364 / 365)], 1e-13)
