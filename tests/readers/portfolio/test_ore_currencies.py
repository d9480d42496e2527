"""ORE's trades in several currencies."""

import pytest

import g2risk
from tests.currency_jobs import currency_job
from tests.readers import ore_cases
from tests.readers.ore_currency_cases import (
    CASES,
    EUROS,
    NPV,
    QUARTERS,
    RESET,
    YEARS,
    dollars,
    forward,
    fx_option,
    non_deliverable,
    premium,
    resetting,
)
from tests.readers.ore_files import fixed, floating, portfolio, trade, xml
from tests.readers.portfolio.test_ore_files import write_netting
from tests.reset_jobs import values
from tests.support import problems_of


def job_of(folder, cases, sigma=1e-9, **keys):
    trades = [trade(name, data, kind) for name, (kind, data) in cases.items()]
    (folder / "book.xml").write_text(portfolio(trades))
    job = currency_job(folder, portfolio={"file": str(folder / "book.xml"), **keys})
    for owner in (job, *job["currencies"].values()):
        owner["model"]["sigma"] = sigma
    return job


def test_values_are_ores_to_the_cent(tmp_path):
    job = g2risk.load_job(job_of(tmp_path, CASES))
    assert values(job) == pytest.approx(NPV, abs=0.01)
    paid_later, split = job.warnings
    assert "(forward, forward-from-a-sunday) are paid two business days after" in paid_later
    assert "reset-lagged, reset-unadjusted exchange their notionals on different days" in split


def in_dollars(case):
    kind, data = case
    data = data.replace("EUR-EURIBOR", "USD-LIBOR").replace(">EUR<", ">USD<")
    for year in range(2036, 2019, -1):
        data = data.replace(f">{year}-", f">{year + 5}-")
    return kind, data


@pytest.mark.slow
def test_a_foreign_product_is_worth_what_it_is_in_a_job_of_its_own_currency(tmp_path):
    cases = {
        "swaption": in_dollars(ore_cases.swaption(Premiums=ore_cases.PREMIUM)),
        "cap": in_dollars(ore_cases.cap("Long", Caps=xml(Cap=0.04), Premiums=ore_cases.PREMIUM)),
        "bond": ("Bond", fixed(YEARS, Currency="USD")),
        "note": ("Bond", floating("USD-SOFR", YEARS, Currency="USD")),
    }
    job = job_of(tmp_path, cases, sigma=0.01)
    own = job["currencies"]["USD"]
    alone = {"as_of": job["as_of"], "portfolio": job["portfolio"], "model": own["model"]}
    alone["curves"] = {"discount": own["discount"]}
    expected = {name: 0.9 * value for name, value in values(g2risk.load_job(alone)).items()}
    assert values(g2risk.load_job(job)) == pytest.approx(expected, rel=1e-9)


def test_a_caps_premium_may_be_in_another_currency(tmp_path):
    leg = xml(LongShort="Short", Caps=xml(Cap=0.04)) + floating(
        "USD-LIBOR-3M", QUARTERS, Currency="USD"
    )
    cases = {"free": ("CapFloor", leg), "paid": ("CapFloor", leg + xml(Premiums=premium("GBP")))}
    npv = values(g2risk.load_job(job_of(tmp_path, cases)))
    assert npv["paid"] - npv["free"] == pytest.approx(10_658.03, abs=0.01)  # as in ORE


OPTION = xml(
    OptionData=xml(LongShort="Long", Style="European", Settlement="Physical")
    + xml(ExerciseDates=xml(ExerciseDate="2025-03-13"))
)
CAPPED = floating("USD-LIBOR-3M", QUARTERS, {"Caps": xml(Cap=0.05)}, **dollars())
UNSUPPORTED = {
    "FXReset: it is not supported with Caps": ("Swap", EUROS + CAPPED),
    "FXReset: it is supported only with one positive": resetting(first=[1e6, 5e5]),
    "FXReset: it is not supported in Notionals": ("Bond", fixed(YEARS, **dollars())),
    "ForeignCurrency: CHF": resetting(reset=RESET.replace("EUR", "CHF")),
    "StartDate: it is not supported in FXReset": resetting(
        reset=RESET + xml(StartDate="2026-01-01")
    ),
    "SwaptionData: an option on legs in several": (
        "Swaption",
        OPTION + fixed(YEARS) + fixed(YEARS, Currency="USD"),
    ),
    "SoldCurrency: JPY": forward(sold="JPY"),
    "SettlementData: cash is supported only from": non_deliverable(Date="2027-05-12"),
    "Style: 'American'": fx_option(Style="American"),
    "PaymentData:": fx_option(PaymentData=xml(Dates=xml(Date="2026-07-17"))),
}


def test_what_is_not_supported_is_skipped_by_name(tmp_path):
    cases = {"OK": resetting(), **{f"X{n}": case for n, case in enumerate(UNSUPPORTED.values())}}
    job = g2risk.load_job(job_of(tmp_path, cases, skip_unsupported=True))
    assert job.portfolio.trade_ids.tolist() == ["OK"]
    for cause, skipped in zip(UNSUPPORTED, job.portfolio.skipped, strict=True):
        assert skipped.reason.startswith(cause)


def test_faults_are_errors_even_where_trades_may_be_skipped(tmp_path):
    faults = {
        "ForeignCurrency: USD is the leg's own": resetting(reset=RESET.replace(">EUR<", ">USD<")),
        "FXIndex: 'FX-ECB-EUR-GBP' is not": resetting(reset=RESET.replace("USD", "GBP")),
        "SoldCurrency: USD is also the one bought": forward(sold="USD"),
        "Date: it is before the ValueDate": forward(SettlementData=xml(Date="2027-05-11")),
        "Currency: it is neither USD nor GBP": non_deliverable(Currency="EUR"),
        "missing USDEUR rate for 2025-01-14": non_deliverable(
            "2025-01-14", "EUR", Date="2025-01-16"
        ),
    }
    cases = {f"X{n}": case for n, case in enumerate(faults.values())}
    message = problems_of(job_of(tmp_path, cases, skip_unsupported=True))
    assert [cause for cause in faults if cause not in message] == []


def test_the_currency_of_collateral(tmp_path):
    job = job_of(tmp_path, {"A": resetting()}, netting=str(tmp_path / "netting.xml"))
    write_netting(tmp_path, CSACurrency="USD")
    assert g2risk.load_job(job).settings["netting_sets.ISDA.currency"] == "USD"
    write_netting(tmp_path, CSACurrency="EUR")
    assert g2risk.load_job(job).settings.get("netting_sets.ISDA.currency") is None
    write_netting(tmp_path, CSACurrency="CHF")
    assert "CSACurrency: CHF is not a currency of the job" in problems_of(job)
    write_netting(tmp_path, EligibleCollaterals=xml(Currencies=xml(Currency=["EUR", "USD"])))
    assert "Currency: only the CSACurrency, EUR" in problems_of(job)
