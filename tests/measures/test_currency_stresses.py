"""Stresses of curves and exchange rates together, against valuing the moved job again."""

import numpy as np
import pytest

import g2risk
from g2risk.batch.digests import digest
from g2risk.errors import InputError
from g2risk.measures.stresses import stress_pnl
from tests.measures.moved_markets import State, job_of, valued, values_in

TODAY = State()
HEADER = "scenario,currency,curve,1Y,12Y,pair,fx\n"
BASEL = {"parallel": 200, "short": 250, "long": 100}


def loaded(folder, rows="", header=HEADER, **keys):
    if rows:
        (folder / "stresses.csv").write_text(header + rows)
        keys["file"] = str(folder / "stresses.csv")
    return g2risk.load_job(job_of(folder, TODAY, risk={"stress": {"unit": "bp", **keys}}))


def check(folder, job, scenario, basis_points, price_ratios):
    """`basis_points` are the moves of each curve."""
    pnl = stress_pnl(*valued(job), job.risk.stresses).stress_pnl
    moved = TODAY.moved(1e-4 * np.array(basis_points)[:, None], np.log(price_ratios))
    expected = values_in(folder, moved) - values_in(folder, TODAY)
    assert pnl[list(job.risk.stresses).index(scenario)] == pytest.approx(expected, abs=1e-3)


def test_curves_and_exchange_rates_move_together(tmp_path):
    rows = "S,,,10,10,,\nS,usd,,150,150,EUR/USD,25%\nS,,SOFR,170,170,,\nS,GBP,discount,-80,,,\n"
    check(tmp_path, loaded(tmp_path, rows), "S", [10, 10, 150, 170, -80], [0.8, 1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "scenario", "basis_points", "price_ratios"),
    [
        ({"fx": ["10%", "-10%"]}, "fx -10%", [0] * 5, [0.9, 0.9]),
        ({"parallel": [100]}, "parallel +100bp", [100] * 5, [1, 1]),
        (
            {"irrbb": {**BASEL, "currencies": {"GBP": {**BASEL, "parallel": 250}}}},
            "irrbb parallel down",
            [-200, -200, -200, -200, -250],
            [1, 1],
        ),
    ],
)
def test_the_simple_keys(tmp_path, keys, scenario, basis_points, price_ratios):
    check(tmp_path, loaded(tmp_path, **keys), scenario, basis_points, price_ratios)


@pytest.mark.parametrize(
    ("moves", "dollar", "pound"),
    [
        (["USDEUR,-20%"], 0.8, 1),
        (["GBPUSD,25%"], 1, 1.25),
        (["USDGBP,-20%"], 1, 1.25),
        (["GBPUSD,25%", "EURGBP,0"], 0.8, 1),
        (["GBPUSD,10%", "USDEUR,10%", "GBPEUR,21%", "EURUSD,-9.09%"], 1.1, 1.21),
    ],
)
def test_what_moves_of_pairs_do_to_prices(tmp_path, moves, dollar, pound):
    rows = "".join(f"S,{move}\n" for move in moves)
    log_prices = loaded(tmp_path, rows, "scenario,pair,fx\n").risk.stresses["S"].log_prices
    ratios = np.exp([log_prices.get(name, 0) for name in ("EUR", "USD", "GBP")])
    assert ratios == pytest.approx([1, dollar, pound])


def test_a_title_gives_the_unit_of_exchange_rates_beside_that_of_curves(tmp_path):
    stress = loaded(tmp_path, "S,50,USDEUR,5\n", "Scenario,5Y,Pair,FX (%)\n").risk.stresses["S"]
    assert stress.curves[None].sizes == (0.005,)
    assert np.exp(stress.log_prices["USD"]) == pytest.approx(1.05)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("S,,,,,EURUSD,10%\nS,,,,,USDEUR,-10%", "USDEUR moves by -10.00%, and its other rows"),
        ("S,,,,,EURJPY,10%", "row 2, pair: .*JPY"),
        ("S,,,,,EURUSD,10", "row 2, fx: 10 would move an exchange rate by 10 bp"),
        ("S,,,,,EURUSD,-100%", "cannot fall by 100%"),
        ("S,,,1,1,,\nS,,,,,EURUSD,", "needs both its `pair` and its move"),
        ("S,USD,,,,,10%", "needs both its `pair` and its move"),
        ("S,,discount,1,1,,", "row 2, curve: each currency has a curve discount"),
        ("S,EUR,SOFR,1,1,,", "SOFR is a curve of USD"),
        ("S,CHF,,1,1,,", "row 2, currency: .*CHF"),
        ("S,USD,SOFR,1,1,,\nS,,SOFR,2,2,,", "row 3, scenario: each row needs a new name or curve"),
    ],
)
def test_a_bad_row_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, rows)


def test_a_cross_must_say_which_currency_moves_if_both_are_quoted_against_the_base(tmp_path):
    (tmp_path / "cross.csv").write_text("scenario,pair,fx\nS,GBPUSD,5%\n")
    job = job_of(tmp_path, TODAY, risk={"stress": {"file": str(tmp_path / "cross.csv")}})
    job["currencies"]["GBP"]["fx"] |= {"pair": "GBPEUR", "spot": 1.2}
    del job["correlations"]
    with pytest.raises(InputError, match="scenario S: it moves GBP against USD, and does not say"):
        g2risk.load_job(job)


def test_basels_sizes_by_currency_are_checked(tmp_path):
    assert "EUR, USD, GBP take the same sizes" in " ".join(loaded(tmp_path, irrbb=BASEL).warnings)
    with pytest.raises(InputError, match=r"irrbb\.currencies: .*JPY"):
        loaded(tmp_path, irrbb={**BASEL, "currencies": {"JPY": BASEL}})


def test_one_currencys_stresses_keep_their_digest_and_have_no_exchange_rate(tmp_path):
    (tmp_path / "own.csv").write_text("scenario,curve,1Y,5Y\nS,,10,20\nS,discount,,30\n")
    job = job_of(tmp_path, TODAY, "id,type,side,notional,maturity\nZ,zero,long,1,5Y\n")
    del job["currencies"], job["correlations"], job["curves"]["SOFR"]
    keys = {"unit": "bp", "twist": [50], "irrbb": BASEL, "file": str(tmp_path / "own.csv")}
    stresses = g2risk.load_job(job | {"risk": {"stress": keys}}).risk.stresses
    assert digest(stresses) == "8f3773f6b2e1dac5"  # as release 0.1.0 gives it
    with pytest.raises(InputError, match="there is no rate to move"):
        g2risk.load_job(job | {"risk": {"stress": {"fx": ["10%"]}}})
