"""What a job with several currencies is told of its slips."""

import pandas as pd
import pytest

import g2risk
from g2risk.cli.terminal import amount
from g2risk.measures.trade_details import base_notionals
from tests.currency_jobs import AS_OF, BOOK, LEGS, currency_job
from tests.job_faults import faults_of


def test_a_doubt_about_both_legs_names_their_trade_once(tmp_path):
    legs = LEGS.replace("2025-01-17,2035-01-17,1Y", "2025-04-30,2030-04-30,3M")
    warnings = g2risk.load_job(currency_job(tmp_path, legs=legs)).warnings
    (warning,) = [warning for warning in warnings if "month ends" in warning]
    assert "(XCCY)" in warning


def test_a_faulty_pair_is_not_listed_as_a_currency(tmp_path):
    job = currency_job(tmp_path, book=BOOK + "Z,Z,zero,long,CHF,1m,,,2030-01-17,,,\n")
    job["currencies"]["GBP"]["fx"]["pair"] = "GBPJPY"
    assert any("currencies, EUR, USD, GBP; give" in fault for fault in faults_of(job))


def test_unknown_collateral_does_not_advise_another_base(tmp_path):
    job = currency_job(tmp_path, netting_sets={"XCCY": {"currency": "CHF", "threshold": 0}})
    (fault,) = faults_of(job | {"simulation": {"paths": 1024, "dates": ["1Y"]}})
    assert fault.endswith("the job has no CHF; add [currencies.CHF]")


def test_a_far_spot_asks_for_todays_rate_only_if_the_file_lacks_it(tmp_path):
    job = currency_job(tmp_path)
    for date, is_asked in (("2025-01-14", True), (AS_OF, False)):
        job["currencies"]["USD"]["fx"] |= {"spot": 90, "file": pd.Series({date: 0.9})}
        (fault,) = faults_of(job)
        assert ("add the as-of date's rate" in fault) == is_asked


def test_the_var_of_an_ended_book_prints_as_0():
    assert [amount(value) for value in (4.9e-201, -0.0, 2.5e-9)] == ["0", "0", "2.5e-09"]


def test_a_leg_that_resets_has_the_size_of_its_constant_amount(tmp_path):
    legs = (
        "id,direction,currency,rate,start,maturity,reset,reset_notional\n"
        "XCCY,receive,USD,4%,2025-06-17,3Y,GBP,2m\n"
    )
    trades = g2risk.load_job(currency_job(tmp_path, legs=legs)).portfolio.trades
    notionals = base_notionals(trades, {"EUR": 1.0, "USD": 0.9, "GBP": 1.2})
    assert dict(zip(trades.id, notionals, strict=True)) == pytest.approx(
        {"USD_SWAP": 18e6, "FX_FORWARD": 9e6, "XCCY": 2.4e6, "FX_OPTION": 4.5e6}
    )


def test_a_currency_alone_is_no_collateral_agreement(tmp_path):
    job = currency_job(tmp_path, netting_sets={"XCCY": {"currency": "USD"}})
    (fault,) = faults_of(job | {"simulation": {"paths": 1024, "dates": ["1Y"]}})
    assert "netting_sets.XCCY: currency is that of the collateral, and there is none" in fault
