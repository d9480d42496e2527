"""Historical VaR in several currencies, against valuing the job again after each past move."""

import numpy as np
import pytest

import g2risk
from g2risk.batch.identity import identify
from g2risk.batch.stages.curve_risk import _History, _tails_of_total
from g2risk.batch.stages.trade_risk import _Contributions
from g2risk.conventions.dates import Tenor
from g2risk.errors import InputError
from g2risk.market.history import past_markets
from tests.currency_jobs import AS_OF
from tests.measures.moved_markets import RATES, TENORS, State, job_of, valued, values_in

TODAY = State()
DATES = np.busday_offset(AS_OF, np.arange(-39, 1))
DAYS = DATES.astype(np.int64)
DOLLAR_HOLIDAY, FX_HOLIDAY = 21, 31  # positions among those
ONE_DAY = (Tenor(1, "B"),)
LEVEL, DECAY, MOVES = 0.9, 0.9, 25


def walk(seed, deviation, shape):
    """(dates, ...) that ends at 0."""
    path = np.random.default_rng(seed).normal(0, deviation, (len(DATES), *shape)).cumsum(axis=0)
    return path - path[-1]


RATE_PATHS = walk(1, 6e-4, RATES.shape)
PRICE_PATHS = walk(2, 6e-3, (2,))


def past_job(folder, fx_lacks=(FX_HOLIDAY,), window=f"{MOVES}B", price_paths=PRICE_PATHS):
    """As a dict. The exchange rates' files lack the dates at the positions `fx_lacks`."""
    by_curve = [dict(zip(DATES, own, strict=True)) for own in (RATES + RATE_PATHS).swapaxes(0, 1)]
    for of_dollar in by_curve[2:4]:
        del of_dollar[DATES[DOLLAR_HOLIDAY]]
    risk = {"levels": [LEVEL], "historical": {"window": window, "decay": DECAY}}
    keys = job_of(folder, TODAY, dated_rates=by_curve, shocks={"horizons": ["1B"]}, risk=risk)
    dollar, pound = np.delete(TODAY.prices * np.exp(price_paths), list(fx_lacks), axis=0).T
    dates = np.delete(DATES, list(fx_lacks))
    for own, rates in zip(keys["currencies"].values(), (1 / dollar, pound / dollar), strict=True):
        file = folder / f"{own['fx']['pair']}.csv"
        rows = (f"{date},{rate!r}\n" for date, rate in zip(dates, rates.tolist(), strict=True))
        file.write_text("date,rate\n" + "".join(rows))
        own["fx"]["file"] = str(file)
    return keys


def loaded(folder, *args, **named):
    return g2risk.load_job(past_job(folder, *args, **named))


def figures_of(job):
    """The HistoricalVar of each trade and then of them all, and the trades' contributions."""
    trades, environment = valued(job)
    rows = trades.combined(np.vstack([np.eye(trades.row_count), np.ones(trades.row_count)]))
    past = past_markets(job.market, job.scenario_dates, job.tenors)
    args = environment, past, job.tenors, ONE_DAY, job.risk
    pnls = _History(*args).terms(rows)
    by_trade = _Contributions(environment, job.tenors, _tails_of_total(pnls, *args))
    return *_History(*args).results(pnls), *by_trade.results(by_trade.terms(trades))


def rescaled(changes):
    variance = np.mean(changes**2, axis=0)
    standardised = []
    for change in changes:
        standardised.append(change / np.sqrt(variance))
        variance = DECAY * variance + (1 - DECAY) * change**2
    return np.array(standardised) * np.sqrt(variance)


@pytest.mark.slow
@pytest.mark.parametrize(("method", "scale"), [("historical", np.array), ("scaled", rescaled)])
def test_var_and_contributions_are_those_of_valuing_each_move_again(tmp_path, method, scale):
    job = loaded(tmp_path)
    var, contributions = figures_of(job)

    shared = np.delete(np.arange(len(DATES)), [DOLLAR_HOLIDAY, FX_HOLIDAY])[-MOVES - 1 :]
    moves = (scale(np.diff(paths[shared], axis=0)) for paths in (RATE_PATHS, PRICE_PATHS))
    moved = [values_in(tmp_path, TODAY.moved(*move)) for move in zip(*moves, strict=True)]
    losses = values_in(tmp_path, TODAY) - moved  # (moves, trades)
    third_worst = np.sort(np.column_stack([losses, losses.sum(axis=1)]), axis=0)[-3]
    assert getattr(var, f"{method}_var").ravel() == pytest.approx(third_worst, abs=1e-3)
    by_trade = getattr(contributions, f"trade_{method}_var_contribution").ravel()
    assert by_trade == pytest.approx(losses[np.argsort(losses.sum(axis=1))[-3]], abs=1e-3)


def test_the_model_spans_exchange_rates_and_misses_a_curves_own_noise(tmp_path):
    var, _ = figures_of(loaded(tmp_path, price_paths=5 * PRICE_PATHS))
    _, _, of_euro_swap, of_forward, *_ = var.missed_variance[0]
    assert of_forward < 0.01
    assert of_euro_swap > 0.3


def test_a_window_counts_the_shared_dates(tmp_path):
    job = loaded(tmp_path)
    expected = np.delete(DAYS, [DOLLAR_HOLIDAY, FX_HOLIDAY])[-MOVES - 1 :]
    assert job.scenario_dates.tolist() == expected.tolist()
    assert not job.warnings


@pytest.mark.parametrize(
    ("fx_lacks", "warning"),
    [
        (range(14, 34, 4), "6 of the window's 32 dates are left out"),
        (range(35, 40), "the moves end on 2025-01-08, so the latest are left out: EURUSD lacks"),
        (range(8, 17), "a move across such a gap"),
    ],
)
def test_lost_dates_are_warned_of(tmp_path, fx_lacks, warning):
    assert warning in " ".join(loaded(tmp_path, fx_lacks).warnings)


def test_too_few_shared_dates_are_refused(tmp_path):
    message = "do not fill a window of 38B.*the discount curve of USD has 39 from"
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, window="38B")


def test_what_has_no_history_is_refused_by_name(tmp_path):
    keys = past_job(tmp_path)
    keys["currencies"]["GBP"]["discount"] = {"flat": 0.03}
    del keys["currencies"]["USD"]["fx"]["file"]
    with pytest.raises(InputError, match="needs a history of the discount curve of GBP") as error:
        g2risk.load_job(keys)
    assert "risk.historical: this needs a history of EURUSD" in str(error.value)


def test_the_bases_calibration_keeps_the_dates_that_another_market_lacks(tmp_path):
    keys = past_job(tmp_path)
    keys["model"] = {"kind": "hull-white"}
    keys["calibration"] = {"history": {"window": "30B", "tenors": list(TENORS)}}
    assert g2risk.load_job(keys).history_dates.tolist() == DAYS[-31:].tolist()


def test_the_digest_follows_the_exchange_rates_in_the_window_alone(tmp_path):
    def digest_with_a_change_on(position):
        paths = PRICE_PATHS + 0.01 * (np.arange(len(DATES)) == position)[:, None]
        return identify(loaded(tmp_path, price_paths=paths))[AS_OF]["risk.historical"]

    assert digest_with_a_change_on(0) == digest_with_a_change_on(1) != digest_with_a_change_on(25)
