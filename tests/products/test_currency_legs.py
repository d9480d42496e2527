"""Rows of `legs` in several currencies, and notionals that reset, against plain sums."""

import math

import pytest

import g2risk
from g2risk.job.checks.fixings import HoldingPeriod, missing_fixings
from tests.currency_jobs import AS_OF, RATES, currency_job, table
from tests.reset_jobs import moved_on, values
from tests.support import day, fixings_file, problems_of

SPOTS = {"EUR": 1.0, "USD": 0.9, "GBP": 1.2}
BOOK = "id,type,start,maturity\nX,legs,2025-03-17,2028-03-17\n"
DATES = ["2025-03-17", "2026-03-17", "2027-03-17", "2028-03-17"]  # business days everywhere
HEADER = "id,direction,currency,notional,rate,index,frequency,day_count,exchange,reset"
EUROS = "X,receive,EUR,100,2%,,1Y,ACT/365F,both,"


def dollars(notional=120, index="", exchange="both", reset="EUR"):
    return f"X,pay,USD,{notional},{'' if index else '3%'},{index},1Y,ACT/365F,{exchange},{reset}"


def job_of(folder, *rows, book=BOOK, more="", notionals=None, **sections):
    """`more` are further titles. A row may leave out its last cells."""
    header = HEADER + more
    rows = [row + "," * (header.count(",") - row.count(",")) for row in rows]
    job = currency_job(folder, book, "\n".join([header, *rows]), **sections)
    if notionals:
        job["portfolio"]["notionals"] = table(notionals)
    return job


def value_of(*args, **options):
    return values(g2risk.load_job(job_of(*args, **options)))["X"]


def worth(currency, date, as_of=AS_OF):
    """In euros, of a unit that is paid then."""
    days = day(date) - day(as_of)
    return SPOTS[currency] * math.exp(-RATES[currency] * days / 365) * (days > 0)


def forward(date, constant="EUR", as_of=AS_OF):
    return worth(constant, date, as_of) / worth("USD", date, as_of)


def loans(currency, notionals, rates, as_of=AS_OF):
    """The value of lending each period's notional over that period."""
    total = 0.0
    for start, end, notional, rate in zip(DATES, DATES[1:], notionals, rates, strict=False):
        repaid = notional * (1 + rate * (day(end) - day(start)) / 365)
        total += repaid * worth(currency, end, as_of) - notional * worth(currency, start, as_of)
    return total


def swap(in_dollars, in_euros=(100, 100, 100), as_of=AS_OF, rates=(0.03, 0.03, 0.03)):
    return loans("EUR", in_euros, [0.02] * 3, as_of) - loans("USD", in_dollars, rates, as_of)


LATER = [100 * forward(date) for date in DATES[1:3]]


def test_constant_notionals_may_amortise(tmp_path):
    notionals = "id,date,notional,leg\nX,2026-03-17,60,EUR\nX,2027-03-17,70,usd\n"
    value = value_of(tmp_path, EUROS, dollars(reset=""), notionals=notionals)
    assert value == pytest.approx(swap([120, 120, 70], [100, 60, 60]), abs=1e-10)


def test_later_notionals_reset_and_an_empty_first_one_too(tmp_path):
    assert value_of(tmp_path, EUROS, dollars()) == pytest.approx(swap([120, *LATER]), abs=1e-10)
    first = 100 * forward(DATES[0])
    assert value_of(tmp_path, dollars(""), EUROS) == pytest.approx(swap([first, *LATER]), abs=1e-10)


def test_the_differences_are_exchanged_even_if_the_notional_is_not(tmp_path):
    not_exchanged = LATER[-1] * worth("USD", DATES[-1]) - 120 * worth("USD", DATES[0])
    expected = swap([120, *LATER]) + not_exchanged
    assert value_of(tmp_path, EUROS, dollars(exchange="")) == pytest.approx(expected, abs=1e-10)


def test_the_constant_amount_follows_its_leg_or_its_column(tmp_path):
    notionals = "id,date,notional,leg\nX,2027-03-17,50,receive\n"
    value = value_of(tmp_path, EUROS, dollars(), notionals=notionals)
    assert value == pytest.approx(swap([120, LATER[0], LATER[1] / 2], [100, 100, 50]), abs=1e-10)

    row = dollars(reset="gbp") + ",80"
    notionals = "id,date,reset_notional\nX,2027-03-17,40\n"
    value = value_of(tmp_path, EUROS, row, more=",reset_notional", notionals=notionals)
    later = [80 * forward(DATES[1], "GBP"), 40 * forward(DATES[2], "GBP")]
    assert value == pytest.approx(swap([120, *later]), abs=1e-10)


def test_a_floating_leg_that_resets_is_at_par_after_its_first_fixing(tmp_path):
    row = dollars("", "USD-LIBOR-12M").replace("ACT/365F", "ACT/360") + ",5%"
    first = loans("USD", [100 * forward(DATES[0])], [0.05 * 365 / 360])
    value = value_of(tmp_path, EUROS, row, more=",first_fixing")
    assert value == pytest.approx(loans("EUR", [100] * 3, [0.02] * 3) - first, abs=1e-10)


def test_a_short_trade_is_turned_round(tmp_path):
    book = BOOK.replace("type,", "type,side,").replace("legs,", "legs,short,")
    value = value_of(tmp_path, EUROS, dollars(), book=book)
    assert value == pytest.approx(-swap([120, *LATER]), abs=1e-10)


SEASONED = "2026-06-01"


def test_the_running_notional_comes_from_past_rates_or_from_the_table(tmp_path):
    expected = swap([0, 125, 100 * forward(DATES[2], as_of=SEASONED)], as_of=SEASONED)
    job = g2risk.load_job(job_of(tmp_path, EUROS, dollars()))
    published = moved_on(job, SEASONED, USDEUR={"2026-03-13": 0.8, "2026-03-17": 0.5})
    assert values(published)["X"] == pytest.approx(expected, abs=1e-10)
    for date in (DATES[1], SEASONED):
        notionals = f"id,date,notional,leg\nX,{date},125,USD\n"
        value = value_of(tmp_path, EUROS, dollars(), notionals=notionals, as_of=SEASONED)
        assert value == pytest.approx(expected, abs=1e-10)


def test_between_a_fixing_and_its_period_two_notionals_are_known(tmp_path):
    job = g2risk.load_job(job_of(tmp_path, EUROS, dollars()))
    job = moved_on(job, "2027-03-16", USDEUR={"2026-03-13": 0.8, "2027-03-15": 1.25})
    assert values(job)["X"] == pytest.approx(swap([0, 125, 80], as_of="2027-03-16"), abs=1e-10)


def gaps(job, start, end):
    periods = [HoldingPeriod(day(start), day(end))]
    return list(missing_fixings(job.portfolio, job.portfolio.trades, job.market, periods))


def test_missing_rates_are_named(tmp_path):
    rows = EUROS, dollars(index="USD-LIBOR-12M")
    message = problems_of(job_of(tmp_path, *rows, as_of=SEASONED))
    assert "missing USDEUR rate for 2026-03-13, needed by 'X' (row 0)" in message
    assert "missing USD-LIBOR-12M fixing for 2026-03-13, needed by 'X'" in message

    row = dollars() + ",5,Tokyo"
    job = job_of(tmp_path, EUROS, row, more=",fx_fixing_days,fx_calendar", as_of=SEASONED)
    assert "missing USDEUR rate for 2026-03-10," in problems_of(job)


def test_a_holding_period_needs_the_rates_that_it_passes(tmp_path):
    row = dollars(reset="GBP") + ",80"
    job = g2risk.load_job(job_of(tmp_path, EUROS, row, more=",reset_notional"))
    job = moved_on(job, "2027-04-01", USDEUR={"2026-03-13": 0.8, "2027-03-15": 0.9})
    assert gaps(job, AS_OF, "2026-03-13") == []  # the day's own rate is forecast
    (over_both,) = gaps(job, "2027-03-01", "2027-04-01")
    assert "missing GBPEUR rate for 2026-03-13, 2027-03-15," in over_both.message
    assert over_both.dates == {day("2027-04-01")}
    (on_the_day,) = gaps(job, "2027-04-01", "2027-04-01")
    assert "missing GBPEUR rate for 2027-03-15," in on_the_day.message


def test_a_trade_that_is_not_yet_done_needs_no_rates(tmp_path):
    book = BOOK.replace("type,", "type,trade_date,").replace("legs,", "legs,2026-07-01,")
    assert value_of(tmp_path, EUROS, dollars(), book=book, as_of=SEASONED) == 0


def test_a_resetting_coupon_takes_its_published_fixing(tmp_path):
    (tmp_path / "libor.csv").write_text(fixings_file({"2026-03-13": 0.05}))
    fixings = {"USD-LIBOR-12M": {"file": str(tmp_path / "libor.csv")}}
    row = dollars(index="USD-LIBOR-12M").replace("ACT/365F", "ACT/360")
    job = g2risk.load_job(job_of(tmp_path, EUROS, row, fixings=fixings))
    expected = swap([0, 125], rates=[0, 0.05 * 365 / 360], as_of=SEASONED)
    job = moved_on(job, SEASONED, USDEUR={"2026-03-13": 0.8})
    assert values(job)["X"] == pytest.approx(expected, abs=1e-10)


def leg_terms(job):
    legs = g2risk.load_job(job).portfolio.trades.leg_rows.legs
    return [legs.distinct_terms[code] for code in legs.terms_code]


def test_a_fixed_leg_takes_defaults_only_from_an_index_of_its_currency(tmp_path):
    book = "id,type,currency,start,maturity\nX,legs,GBP,2025-03-17,2028-03-17\n"
    rows = "X,pay,,100,,SOFR", "X,receive,,80,3%", "X,receive,USD,100,3%"
    terms = leg_terms(job_of(tmp_path, *rows, book=book))
    assert [each.currency for each in terms] == ["USD", "GBP", "USD"]
    assert [each.fixed_day_count for each in terms] == ["ACT/360", "ACT/ACT ICMA", "ACT/360"]


@pytest.mark.parametrize("kind", ["legs,", "legs_option,2025-03-13"])
def test_a_plain_swap_is_in_its_indexs_currency(tmp_path, kind):
    book = f"id,type,expiry,notional,start,maturity\nX,{kind},100,2025-03-17,2028-03-17\n"
    job = job_of(tmp_path, "X,pay,,,3%", "X,receive,,,,SOFR", book=book)
    own = job["currencies"]["USD"]
    alone = {"as_of": AS_OF, "portfolio": job["portfolio"], "model": own["model"]}
    in_dollars = values(g2risk.load_job(alone | {"curves": {"discount": own["discount"]}}))["X"]
    assert values(g2risk.load_job(job))["X"] == pytest.approx(0.9 * in_dollars, rel=1e-12)


def test_a_slip_in_one_notional_is_doubted(tmp_path):
    assert not g2risk.load_job(job_of(tmp_path, EUROS, dollars(300))).warnings
    (warning,) = g2risk.load_job(job_of(tmp_path, EUROS, dollars(1200))).warnings
    assert "exchanged by X are over 5 times apart" in warning


def test_exchanges_that_holidays_pull_apart_are_doubted(tmp_path):
    book = "id,type,start,maturity\nX,legs,2025-07-03,2028-07-04\n"

    def warnings(*calendars):
        rows = [f"{row},{name}" for row, name in zip((EUROS, dollars()), calendars, strict=True)]
        return g2risk.load_job(job_of(tmp_path, *rows, book=book, more=",calendar")).warnings

    assert not warnings("TARGET+US", "TARGET+US")
    (warning,) = warnings("TARGET", "US")
    assert "the legs of X exchange their notionals on different days" in warning


OPTION = "id,type,expiry,start,maturity\nX,legs_option,2025-03-13,2025-03-17,2028-03-17\n"
WITH_NOTIONAL = "id,type,notional,start,maturity\nX,legs,100,2025-03-17,2028-03-17\n"


def changes(*rows):
    return {"notionals": "\n".join(["id,date,notional,leg", *rows])}


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        ([EUROS, dollars(reset="USD")], {}, "row 1, reset: USD is this leg's own"),
        ([EUROS, dollars(reset="CHF")], {}, "row 1, reset: CHF is not one of the job's"),
        ([EUROS, dollars(reset="true")], {}, "reset: 'true' is not a currency's code"),
        ([EUROS, dollars(reset="GBP")], {}, "no constant leg in GBP; give the amount"),
        ([EUROS, EUROS, dollars()], {}, "several constant rows in EUR"),
        ([EUROS, dollars() + ",-5"], {"more": ",reset_notional"}, "it is not positive"),
        ([EUROS + ",2"], {"more": ",fx_fixing_days"}, "fx_fixing_days is for a leg with a reset"),
        ([EUROS, dollars(index="SOFR") + ",0%"], {"more": ",floor"}, "a floor is not supported"),
        ([EUROS, dollars()], {"book": OPTION}, "a leg under an option cannot"),
        (["X,pay,EUR,1,1%", dollars(exchange="")], {"book": OPTION}, "cannot have reset"),
        (["X,pay,EUR,1,1%", "X,receive,USD,1,1%"], {"book": OPTION}, "in one currency"),
        (["X,pay,EUR,1,,SOFR"], {}, "index: SOFR is a rate of USD"),
        (["X,pay,,1,1%", "X,receive,USD,1,,SOFR"], {}, "currency: it is empty beside legs in USD"),
        (["X,pay,,1,1%,,,,both", "X,receive,,1,,SOFR"], {}, "it is empty beside legs in USD"),
        ([EUROS, dollars("", reset="")], {"book": WITH_NOTIONAL}, "its trade's is in EUR"),
        ([EUROS, dollars(reset="")], changes("X,2026-03-17,50,"), "legs in several currencies"),
        ([EUROS, dollars()], changes("X,2026-03-17,50,USD"), "has not yet reset"),
        ([EUROS, dollars()], changes("X,2029-01-01,50,USD"), "outside this leg's periods"),
        (
            [EUROS, dollars()],
            changes("X,2026-03-17,50,USD", "X,2026-04-01,51,USD") | {"as_of": SEASONED},
            "two notionals for one period",
        ),
    ],
)
def test_refusals(tmp_path, rows, options, cause):
    assert cause in problems_of(job_of(tmp_path, *rows, **options))


def test_a_reset_to_a_currency_that_the_job_lacks_may_be_skipped(tmp_path):
    book = BOOK + "Y,legs,2025-03-17,2028-03-17\n"
    job = job_of(tmp_path, EUROS, dollars(reset="CHF"), EUROS.replace("X", "Y"), book=book)
    job["portfolio"]["skip_unsupported"] = True
    (skipped,) = g2risk.load_job(job).portfolio.skipped
    assert (skipped.id, skipped.reason[:17]) == ("X", "reset: CHF is not")
