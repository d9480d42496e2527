"""The curves and exchange rates of [currencies], and their faults. All figures are made up."""

import datetime as dt
import zipfile

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import g2risk
from g2risk.batch.identity import as_first_run, changed_inputs, identify
from g2risk.cli.main import main
from g2risk.readers.python_job import source_of
from g2risk.readers.schema import FileSpec
from g2risk.readers.tables.files import Files
from tests.currency_jobs import AS_OF, currency_job, table
from tests.job_faults import faults_of
from tests.support import day, run

REFERENCE_RATES = """\
Date,USD,JPY,CYP,GBP,CHF,
2025-01-15,1.1,160,N/A,0.84,0.94,
2025-01-14,1.11,161.5,N/A,N/A,0.95,
2025-01-13,1.125,162,N/A,0.85,0.93,
"""
ONE_DAY = "Date, USD, JPY, GBP, \n15 January 2025, 1.1, 160.00, 0.84, \n"
SWAPS = "type,maturity,rate\nswap,1Y,4%\nswap,5Y,4.4%\nswap,10Y,4.9%\n"
OWN_INDEX = {
    "tenor": "3M",
    "calendar": "weekends",
    "fixing_lag": 2,
    "day_count": "ACT/360",
    "fixed_frequency": "1Y",
    "fixed_day_count": "ACT/360",
}


@pytest.fixture
def job(tmp_path, monkeypatch):
    """With no trades and no correlations, and with files in the current folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rates.csv").write_text(REFERENCE_RATES)
    keys = currency_job(tmp_path)
    del keys["portfolio"], keys["correlations"]
    return keys


def quote(job, currency, pair, **keys):
    job["currencies"][currency]["fx"] = {"pair": pair, "volatility": 0.1, **keys}


def market_of(job, date=AS_OF, **options):
    return g2risk.load_job(job, **options).market.on(day(date))


def warnings_of(job):
    return "\n".join(g2risk.load_job(job).warnings)


def test_a_currency_has_the_curves_that_it_would_have_alone(job):
    futures = "type,start,maturity,rate,convexity\nfuture,Z24,3M,95.7,0\nswap,,5Y,4.1%,\n"
    discount = {"file": table(futures), "quotes": "instruments", "index": "SOFR"}
    shared = {
        "indices": {"PRIME": OWN_INDEX | {"currency": "USD"}},
        "fixings": {"SOFR": pd.Series(0.043, pd.bdate_range("2024-12-02", "2025-01-14"))},
    }
    prime = {"PRIME": {"file": table(SWAPS), "quotes": "instruments"}}
    alone = {"as_of": AS_OF, "model": job["model"], "curves": {"discount": discount, **prime}}
    job["currencies"]["USD"]["discount"] = discount
    job["curves"] |= prime

    market = market_of(job | shared)
    assert list(market.base.by_name) == ["discount"]
    for name, curve in market_of(alone | shared).base.by_name.items():
        assert (market.curves["USD"].by_name[name].discounts == curve.discounts).all()


def test_an_index_never_lands_in_another_currency(job):
    job["curves"] |= {"SARON": {"flat": 0.01}}
    job["indices"] = {"PRIME": OWN_INDEX, "SONIA": OWN_INDEX}
    job["currencies"]["USD"]["discount"] = {
        "file": table(SWAPS),
        "quotes": "instruments",
        "index": "SONIA",
    }
    prime, sonia, saron = faults_of(job)
    assert "indices.PRIME: with [currencies], say which it is in" in prime
    assert "currencies.USD.discount.index: SONIA is in GBP, but this curve discounts USD" in sonia
    assert "curves.SARON: SARON is in CHF, which the job lacks" in saron


def _rename(job, old, new):
    job["currencies"][new] = job["currencies"].pop(old)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda job: job.pop("currency"), 'as in currency = "EUR"'),
        (lambda job: _rename(job, "USD", "usd"), "currencies.usd: write the code in capitals"),
        (lambda job: job["currencies"].update(EUR=job["currencies"]["USD"]), "EUR is the base"),
        (lambda job: job["currencies"].update(usd=job["currencies"]["USD"]), "a second table"),
        (lambda job: job["currencies"].update(YEN1=job["currencies"]["USD"]), "three letters"),
        (lambda job: job["currencies"]["USD"].pop("discount"), "USD.discount: this key is"),
        (lambda job: job["currencies"]["USD"]["fx"].pop("pair"), "USD.fx.pair: this key is"),
        (lambda job: job["currencies"]["USD"].update(discount={"flat": 4}), "USD.discount.unit"),
        (lambda job: quote(job, "USD", "dollar euro", spot=1.0), "is not a pair"),
        (lambda job: quote(job, "USD", "EURGBP", spot=1.0), "EURGBP does not contain USD"),
        (lambda job: quote(job, "USD", "USDJPY", spot=150.0), "names JPY, which the job lacks"),
        (lambda job: quote(job, "USD", "USDEUR"), "give today's rate as spot"),
        (lambda job: quote(job, "USD", "USDEUR", file="absent.csv"), "cannot read"),
    ],
)
def test_one_fault_gives_one_message(job, tmp_path, spoil, message):
    whole = currency_job(tmp_path)
    spoil(whole)
    (fault,) = faults_of(whole)
    assert message in fault


def test_a_loop_is_reported_with_the_other_faults(job):
    quote(job, "USD", "GBPUSD", spot=1.3)
    quote(job, "GBP", "USDGBP", spot=0.7)
    job["currencies"]["GBP"]["discount"] = {"file": "absent.csv", "quotes": "zero"}
    loop, absent = faults_of(job)
    assert "GBP.fx.pair: USDGBP follows already from GBPUSD in currencies.USD.fx" in loop
    assert "absent.csv: cannot read" in absent


@pytest.mark.parametrize("file", ["rates.csv", "day.csv", "rates.zip"])
@pytest.mark.parametrize(("dollar", "pound"), [("EURUSD", "GBPUSD"), ("USDGBP", "GBP/EUR")])
def test_any_pair_follows_from_the_reference_rates(job, tmp_path, file, dollar, pound):
    (tmp_path / "day.csv").write_text(ONE_DAY)
    with zipfile.ZipFile("rates.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("rates.csv")
    quote(job, "USD", dollar, file=file)
    quote(job, "GBP", pound, file=file)
    loaded = g2risk.load_job(job)
    market = loaded.market.on(day(AS_OF))
    assert market.exchange_rate("USD") == pytest.approx(1 / 1.1, rel=1e-15)
    assert market.exchange_rate("GBP") == pytest.approx(1 / 0.84, rel=1e-15)
    assert not [warning for warning in loaded.warnings if "no `correlations`" not in warning]


@pytest.mark.parametrize(
    ("title", "keys", "rate"),
    [
        ("rate", {}, 0.8),
        ("USDEUR", {}, 0.8),
        ("EUR/USD", {}, 1.25),
        ("USD per EUR", {}, 1.25),
        ("US dollar/Euro (EXR.D.USD.EUR.SP00.A)", {}, 1.25),
        ("USD", {"per": "EUR"}, 1.25),
        ("EUR", {"per": "USD"}, 0.8),
    ],
)
def test_a_title_says_which_way_round_a_series_is(job, tmp_path, title, keys, rate):
    (tmp_path / "one.csv").write_text(f"date,{title}\n{AS_OF},0.8\n")
    quote(job, "USD", "USDEUR", file="one.csv", **keys)
    assert market_of(job).exchange_rate("USD") == rate


def test_a_direction_is_never_guessed_in_silence(job):
    quote(job, "USD", "USDEUR", file=table(f"date,USD,GBP\n{AS_OF},1.1,0.8"))
    assert "taken as units of each currency per euro" in warnings_of(job)
    job["currencies"]["USD"]["fx"]["column"] = "USD"
    assert "does not say which way round" in faults_of(job)[0]
    quote(job, "USD", "USDEUR", file=table(f"date,EURGBP\n{AS_OF},0.8"))
    assert "the column 'EURGBP' has EURGBP" in faults_of(job)[0]


def test_a_spot_is_todays_rate_and_the_file_its_past(job):
    quote(job, "USD", "EURUSD", file="rates.csv", spot=1.105)
    rates = market_of(job).fx
    assert rates.rate("EUR", "USD") == 1.105
    assert rates.fixings("EUR", "USD", np.array([day("2025-01-13")])) == 1.125
    changed = market_of(job, overrides={"currencies.USD.fx.spot": 1.12})
    assert changed.fx.rate("EUR", "USD") == 1.12


def test_a_spot_is_held_against_its_history(job):
    quote(job, "USD", "EURUSD", file="rates.csv", spot=0.909)
    assert "0.909 is far from 1.1" in faults_of(job)[0] and "looks inverted" in faults_of(job)[0]
    quote(job, "USD", "EURUSD", file="rates.csv", spot=110.0)
    assert "110 is far from 1.1" in faults_of(job)[0] and "inverted" not in faults_of(job)[0]
    quote(job, "USD", "EURUSD", file="rates.csv", spot=1.2)
    assert "1.2 is far from 1.1" in warnings_of(job)


def test_a_jump_and_an_inverted_yen_are_warned_of(job, tmp_path):
    (tmp_path / "rates.csv").write_text(REFERENCE_RATES.replace("1.11,", "11.1,"))
    quote(job, "USD", "EURUSD", file="rates.csv")
    _rename(job, "GBP", "JPY")
    quote(job, "JPY", "JPYEUR", spot=160.0)
    warnings = warnings_of(job)
    assert "EURUSD jumps from 1.125 to 11.1 on 2025-01-14" in warnings
    assert "currencies.JPY.fx: 160 looks like a rate of EURJPY" in warnings


def test_a_date_with_no_rate_is_skipped_or_left_out_of_a_range(job):
    quote(job, "GBP", "EURGBP", file="rates.csv")
    quote(job, "USD", "EURUSD", file="rates.csv")
    job["as_of"] = ["2025-01-14", AS_OF]
    assert "no rate of EURGBP for 2025-01-14" in faults_of(job)[0]
    assert list(g2risk.load_job(job, skip_bad_dates=True).bad_dates) == [day("2025-01-14")]

    job["as_of"] = {"from": "2025-01-01", "to": "2025-01-31"}
    assert g2risk.load_job(job).dates.tolist() == [day("2025-01-13"), day(AS_OF)]
    assert "leaves out 2025-01-14, which currencies.GBP.fx lacks" in warnings_of(job)
    job["as_of"] = {"from": "2025-01-14", "to": "2025-01-14"}
    assert "currencies.GBP.fx 2025-01-13 to 2025-01-15" in faults_of(job)[0]


@pytest.mark.parametrize(
    ("as_of", "spot_date"),
    [
        ("2025-01-15", "2025-01-17"),
        ("2025-01-16", "2025-01-21"),  # the Monday is a holiday in New York
        ("2025-01-17", "2025-01-21"),  # which counts as the day between
    ],
)
def test_a_lagged_spot_is_the_forward_rate_to_its_date(job, as_of, spot_date):
    quote(job, "USD", "EURUSD", spot=1.1, spot_days=2)
    today = market_of(job, as_of, as_of=as_of).fx.rate("EUR", "USD")
    dates = [ql.DateParser.parseISO(date) for date in (as_of, spot_date)]
    euro, dollar = (ql.FlatForward(dates[0], rate, ql.Actual365Fixed()) for rate in (0.02, 0.04))
    assert today * euro.discount(dates[1]) / dollar.discount(dates[1]) == pytest.approx(1.1, 1e-14)


def test_warnings_name_the_currencys_own_keys(job):
    futures = "type,start,maturity,rate\nfuture,Z29,3M,96\n"
    job["currencies"]["USD"]["discount"] = {
        "file": table(futures),
        "quotes": "instruments",
        "index": "SOFR",
    }
    history = pd.DataFrame(
        0.2 + 1e-4 * np.arange(30)[:, None] * [1, 2, 3, 4],
        pd.bdate_range(end=AS_OF, periods=30),
        ["1Y", "2Y", "5Y", "10Y"],
    )
    history.iloc[-1, 1] = np.nan
    job["currencies"]["GBP"]["discount"] = {"file": history, "quotes": "zero"}
    job["fixings"] = {name: pd.Series({"2025-01-14": 0.2}) for name in ("SONIA", "ESTR")}
    warnings = warnings_of(job)
    assert "currencies.USD.discount: futures with no convexity" in warnings
    assert "currencies.GBP.discount.file: there is no 2Y on 2025-01-15" in warnings
    assert "fixings.ESTR: the latest" in warnings
    assert "fixings.SONIA" not in warnings


def test_a_coupon_is_held_against_its_own_currencys_curve(job, tmp_path):
    book = "id,type,side,currency,notional,rate,start,maturity,index\n"
    book += "POUND,swap,payer,GBP,1m,25%,1M,5Y,SONIA\nEURO,swap,payer,EUR,1m,25%,1M,5Y,ESTR\n"
    job["currencies"]["GBP"]["discount"] = {"flat": 0.24}
    assert "rate or spread of EURO is far" in warnings_of(job | {"portfolio": table(book)})


def test_a_record_notices_changed_inputs_and_lets_a_history_grow(job, tmp_path):
    def record(rates):
        (tmp_path / "rates.csv").write_text(rates)
        return identify(g2risk.load_job(job, as_of="2025-01-14"))["2025-01-14"]

    quote(job, "USD", "EURUSD", file="rates.csv")
    job["curves"]["SOFR"] = {"flat": 0.041}
    first = record(REFERENCE_RATES)
    assert record(REFERENCE_RATES.replace("2025-01-15,1.1,", "2025-01-16,1.12,")) == first
    for old, new in [("1.11,", "1.112,"), ("1.125,", "1.126,")]:
        changes = changed_inputs(first, record(REFERENCE_RATES.replace(old, new)))
        assert list(changes) == ["the data in [currencies.USD.fx] has changed"]
    job["curves"]["SOFR"] = job["currencies"]["GBP"]["discount"] = {"flat": 0.05}
    assert list(changed_inputs(first, record(REFERENCE_RATES))) == [
        "the data in [curves.SOFR] has changed",
        "the data in [currencies.GBP.discount] has changed",
    ]


def test_a_fixing_that_comes_after_its_spot_changes_nothing(job, tmp_path):
    quote(job, "USD", "EURUSD", file="rates.csv", spot=1.105)
    later = g2risk.load_job(job)
    (tmp_path / "rates.csv").write_text(REFERENCE_RATES.replace("15,1.1,", "15,N/A,"))
    stored = identify(g2risk.load_job(job))
    blind = as_first_run(later, stored)
    assert identify(later) != stored == identify(blind)
    assert np.isnan(blind.market.on(day(AS_OF)).fx.fixings("EUR", "USD", blind.dates))


def test_dated_names_and_python_objects(job, tmp_path):
    (tmp_path / "fx-20250115.csv").write_text(ONE_DAY)
    (tmp_path / f"gbp-{AS_OF}.csv").write_text("tenor,rate\n1Y,3%\n")
    quote(job, "USD", "EURUSD", file="fx-{date:%Y%m%d}.csv")
    quote(job, "GBP", "GBPUSD", file=pd.Series({dt.date(2025, 1, 15): 1.32}))
    job["currencies"]["GBP"]["discount"] = {"file": "gbp-{date}.csv", "quotes": "zero"}
    job["currencies"]["USD"] |= {
        "discount": g2risk.FlatCurve(0.05),
        "model": g2risk.HullWhite(a=0.1, sigma=0.01),
    }
    market = market_of(job)
    assert market.exchange_rate("GBP") == pytest.approx(1.2)
    rates = [float(curves.discount.zero_rate(1)) for curves in market.curves.values()]
    assert rates == pytest.approx([0.02, 0.05, 0.03])


def test_the_index_of_a_frame_of_correlations_labels_its_rows():
    labels = ["EUR.x", "USDEUR"]
    source = source_of({"correlations": pd.DataFrame([[1, 0.5], [0.5, 1]], labels, labels)})
    read = Files(None, print, source.contents).table(FileSpec(file="correlations.file"))
    assert read.columns[0] == read.header[1:] == labels


def test_the_schema_has_the_keys(capsys):
    main(["schema"])
    assert '"spot_days"' in capsys.readouterr().out


def test_the_cube_has_rates_fits_and_misfits_by_currency(job, tmp_path):
    quote(job, "GBP", "GBPUSD", spot=1.3)
    zeros = "tenor,rate\n1Y,3%\n2Y,3.3%\n3Y,3.5%\n5Y,3.7%\n10Y,3.9%\n"
    fitted = {"file": table(zeros), "quotes": "zero", "fit": "nelson-siegel"}
    job["currencies"]["GBP"]["discount"] = fitted
    vasicek = {"kind": "vasicek", "k": 0.1, "sigma": 0.01, "theta": 0.02, "x0": 0.02}
    job["currencies"]["USD"]["model"] = vasicek
    cube = run(g2risk.load_job(job), tmp_path / "cube")
    market = cube["market"].isel(as_of=0)
    assert market["fx_spot"].to_series().to_dict() == {"USDEUR": 0.9, "GBPUSD": 1.3}
    assert market["exchange_rate"].values == pytest.approx([1, 0.9, 1.17])
    assert market["fx_forward"].sel(pair="USDEUR", tenor="1Y") == pytest.approx(0.9 * np.exp(-0.02))
    assert np.isnan(market["fit_error"].values[:, 0]).tolist() == [True, True, False]
    assert "vasicek values on its own curve in USD" in str(cube.attrs)
