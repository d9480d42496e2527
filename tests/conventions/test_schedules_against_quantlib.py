"""Seeded schedules against QuantLib's: from dates, and from portfolio rows with tenors.

Each place where the two differ on purpose is a test of its own, at the end.
"""

import random

import numpy as np
import pytest
import QuantLib as ql

import g2risk
from g2risk.conventions.calendars import calendar_named
from g2risk.conventions.dates import Tenor, iso, month_end
from g2risk.conventions.schedules import DateRules, make_schedule
from g2risk.trades.dated import dated_groups
from tests.conventions.quantlib import ROLLS, to_ql
from tests.support import day, problems_of, write_job

CALENDARS = {
    "TARGET": ql.TARGET(),
    "US government bond": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "Tokyo": ql.Japan(),
    "TARGET+London": ql.JointCalendar(ql.TARGET(), ql.UnitedKingdom()),
    "weekends": ql.WeekendsOnly(),
    "none": ql.NullCalendar(),
}
INDICES = {"EURIBOR-3M": ql.Euribor3M(), "EURIBOR-6M": ql.Euribor6M()}
OVERNIGHT = {"ESTR": (ql.Estr(), 2), "SOFR": (ql.Sofr(), 2), "SONIA": (ql.Sonia(), 0)}
TENORS = ["1D", "2D", "3D", "1W", "2W", "1M", "2M", "3M", "9M", "1Y", "15M", "18M", "2Y", "7Y"]
CREDIT = '[credit.X]\nfile = "cds.csv"\nrecovery = 0.4\n'


def random_day(rng, first="2022-01-01", last="2050-01-01"):
    """Most lie within a few days of a month's end."""
    date = rng.randrange(day(first), day(last))
    return date if rng.random() < 0.3 else int(month_end(date)) + rng.choice([-3, -2, -1, 0, 0, 1])


def ql_schedule(start, maturity, frequency, calendar, roll, forward, end_of_month):
    rule = ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward
    period = ql.Period(frequency)
    return ql.Schedule(start, maturity, period, calendar, roll, roll, rule, end_of_month)


def distinct(dates):
    return sorted({date.ISO() for date in dates})


def dates_of(schedule, trade=0):
    own = schedule.trade == trade
    return [iso(date) for date in (*schedule.start[own], *schedule.end[own][-1:])]


def job_of(folder, rows, tables=""):
    shared = {"side": "long", "notional": 100, "rate": "4%"}
    rows = [{"id": number, **shared, **row} for number, row in enumerate(rows)]
    lines = [",".join(map(str, row.values())) for row in rows]
    files = {"cds.csv": "tenor,spread\n5Y,0.01\n"}
    return write_job(folder, lines, tables, header=",".join(rows[0]), files=files)


def legs_of(folder, rows, tables=""):
    """For each row: its position in the file, the legs of its group, and its position in those."""
    job = g2risk.load_job(job_of(folder, rows, tables))
    as_of = int(job.dates[0])
    for positions, group in dated_groups(job.portfolio.trades, as_of):
        legs = group.terms.product.legs(group)
        for trade, position in enumerate(positions):
            yield rows[position], legs, trade


@pytest.fixture(autouse=True)
def _evaluation_date():
    with ql.SavedSettings():
        yield


@pytest.mark.parametrize("roll", ROLLS)
@pytest.mark.parametrize("calendar", CALENDARS)
def test_schedules_between_dates(calendar, roll):
    rng = random.Random(calendar + roll)
    theirs = CALENDARS[calendar]
    for frequency in ("1D", "1W", "4W", "1M", "3M", "6M", "1Y"):
        longest = 20 if frequency == "1D" else 800
        for forward, end_of_month in ((False, False), (False, True), (True, False), (True, True)):
            starts = np.array([random_day(rng) for _ in range(12)])
            ends = np.array([random_day(rng, iso(d), iso(d + longest)) for d in starts])
            ends = np.maximum(ends, starts + 1)
            rules = DateRules(calendar_named(calendar), roll, forward, end_of_month)
            has_length = rules.adjust(starts) < rules.adjust(ends)
            starts, ends = starts[has_length], ends[has_length]
            schedule = make_schedule(starts, ends, Tenor.parse(frequency), rules)
            for trade, (start, end) in enumerate(zip(starts, ends, strict=True)):
                expected = ql_schedule(
                    to_ql(start), to_ql(end), frequency, theirs, ROLLS[roll], forward, end_of_month
                )
                case = iso(start), iso(end), frequency, rules
                assert dates_of(schedule, trade) == distinct(expected), case


def random_swaps(rng, index, calendar):
    """Traded on business days, with tenors that have some length once they are rolled."""
    for _ in range(150):
        yield {
            "type": "swap",
            "side": "payer",
            "index": index,
            "trade_date": calendar.adjust(to_ql(random_day(rng) - rng.choice([0, 2]))).ISO(),
            "maturity": rng.choice(TENORS),
            "roll": rng.choice(["modified following", "following", "modified following forward"]),
            "end_of_month": rng.random() < 0.5,
        }


def assert_same_swap(row, legs, trade, make):
    ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(row["trade_date"])
    forward = row["roll"].endswith("forward")
    roll = ROLLS[row["roll"].removesuffix(" forward")]
    try:
        swap = make(roll, ql.DateGeneration.Forward if forward else ql.DateGeneration.Backward)
    except RuntimeError:  # see test_a_tenor_runs_for_at_least_a_business_day
        assert row["maturity"] in ("1D", "2D", "3D"), row
        return
    for ours, theirs in zip(legs, (swap.leg(0), swap.leg(1)), strict=True):
        coupons = list(map(ql.as_coupon, theirs))
        own = ours.select(ours.trade == trade)
        assert list(map(iso, own.schedule.start)) == [
            c.accrualStartDate().ISO() for c in coupons
        ], row
        assert list(map(iso, own.pay)) == [coupon.date().ISO() for coupon in coupons], row
        assert own.accrual == pytest.approx([coupon.accrualPeriod() for coupon in coupons]), row


@pytest.mark.parametrize("name", INDICES)
def test_swaps_from_tenors(tmp_path, name):
    index = INDICES[name]
    rows = list(random_swaps(random.Random(name), name, ql.TARGET()))
    for row, legs, trade in legs_of(tmp_path, rows):

        def make(roll, rule, row=row):
            conventions = {"dateGenerationRule": rule, "paymentConvention": roll}
            for leg in ("fixedLeg", "floatingLeg"):
                conventions[f"{leg}Convention"] = roll
                conventions[f"{leg}TerminationDateConvention"] = roll
                conventions[f"{leg}EndOfMonth"] = row["end_of_month"]
            return ql.MakeVanillaSwap(ql.Period(row["maturity"]), index, 0.04, **conventions)

        assert_same_swap(row, legs, trade, make)


@pytest.mark.parametrize("name", OVERNIGHT)
def test_overnight_swaps_from_tenors(tmp_path, name):
    index, spot_days = OVERNIGHT[name]
    rng = random.Random(name)
    swaps = random_swaps(rng, name, index.fixingCalendar())
    rows = [row | {"payment_lag": rng.choice([0, 2])} for row in swaps]
    for row, legs, trade in legs_of(tmp_path, rows):

        def make(roll, rule, row=row):
            return ql.MakeOIS(
                ql.Period(row["maturity"]),
                index,
                0.04,
                settlementDays=spot_days,
                dateGenerationRule=rule,
                convention=roll,
                terminationDateConvention=roll,
                endOfMonth=row["end_of_month"],
                paymentLag=row["payment_lag"],
            )

        assert_same_swap(row, legs, trade, make)


def test_bonds_from_tenors(tmp_path):
    rng = random.Random(5)
    rows = [
        {
            "type": "bond",
            "start": iso(random_day(rng)),
            "maturity": rng.choice(["1M", "6M", "1Y", "15M", "2Y", "5Y"]),
            "fixed_frequency": rng.choice(["3M", "6M", "1Y"]),
            "fixed_day_count": "30/360",
            "calendar": rng.choice(list(CALENDARS)),
            "roll": rng.choice(list(ROLLS)),
            "end_of_month": rng.random() < 0.7,
        }
        for _ in range(400)
    ]
    for row, (coupons, _), trade in legs_of(tmp_path, rows):
        calendar, roll = CALENDARS[row["calendar"]], ROLLS[row["roll"]]
        start, tenor = ql.DateParser.parseISO(row["start"]), ql.Period(row["maturity"])
        maturity = start + tenor
        if row["end_of_month"] and (roll == ql.Unadjusted or calendar.isEndOfMonth(start)):
            maturity = calendar.advance(start, tenor, roll, True)
        schedule = ql_schedule(
            start, maturity, row["fixed_frequency"], calendar, roll, False, row["end_of_month"]
        )
        day_count = ql.Thirty360(ql.Thirty360.BondBasis)
        flows = ql.FixedRateBond(0, 100, schedule, [0.04], day_count, roll).cashflows()[:-1]
        own = coupons.select(coupons.trade == trade)
        assert dates_of(coupons.schedule, trade) == distinct(schedule), row
        assert own.amount[own.amount > 0] == pytest.approx(
            [flow.amount() for flow in flows if flow.amount() > 0]
        ), row


def test_icma_coupons_at_month_ends(tmp_path):
    rng = random.Random(7)
    starts = [random_day(rng) for _ in range(200)]
    rows = [
        {
            "type": "bond",
            "start": iso(start),
            "maturity": iso(month_end(start + rng.randrange(400, 1500))),
            "fixed_frequency": rng.choice(["3M", "6M", "1Y"]),
            "end_of_month": True,
        }
        for start in starts
    ]
    for row, (coupons, _), trade in legs_of(tmp_path, rows):
        ends = [ql.DateParser.parseISO(row[column]) for column in ("start", "maturity")]
        rules = (ql.NullCalendar(), ql.Unadjusted, False, True)
        schedule = ql_schedule(*ends, row["fixed_frequency"], *rules)
        day_count = ql.ActualActual(ql.ActualActual.ISMA, schedule)
        flows = ql.FixedRateBond(0, 100, schedule, [0.04], day_count).cashflows()[:-1]
        expected = [flow.amount() for flow in flows]
        assert coupons.amount[coupons.trade == trade] == pytest.approx(expected), row


def test_standard_cds(tmp_path):
    rng = random.Random(6)
    twentieths = [day(f"{y}-{m:02}-20") for y in range(2022, 2034) for m in (3, 6, 9, 12)]
    starts = [date + shift for date in twentieths for shift in (-2, -1, 0, 1, 2, rng.randrange(90))]
    tenors = ["3M", "6M", "9M", "1Y", "5Y"]
    rows = [
        {"type": "cds", "issuer": "X", "start": iso(start), "maturity": rng.choice(tenors)}
        for start in starts
    ]
    weekends = ql.WeekendsOnly()
    rule = ql.DateGeneration.CDS2015
    for row, (premiums, protection, _, refund), trade in legs_of(tmp_path, rows, CREDIT):
        start = ql.DateParser.parseISO(row["start"])
        maturity = ql.cdsMaturity(start, ql.Period(row["maturity"]), rule)
        schedule = ql.Schedule(
            start, maturity, ql.Period("3M"), weekends, ql.Following, ql.Unadjusted, rule, False
        )
        terms = (ql.Protection.Buyer, 100, 0.04, schedule, ql.Following, ql.Actual360(), True, True)
        cds = ql.CreditDefaultSwap(
            *terms, start, ql.FaceValueClaim(), ql.Actual360(True), True, start
        )
        own = premiums.promised.select(premiums.promised.trade == trade)
        assert list(map(iso, own.pay)) == [flow.date().ISO() for flow in cds.coupons()], row
        # QuantLib counts the last day only if there is more than one coupon.
        amounts = [flow.amount() for flow in cds.coupons()]
        if len(amounts) == 1:
            amounts = [4 * (maturity - schedule[0] + 1) / 360]
        assert -own.amount == pytest.approx(amounts), row
        assert iso(protection.end[protection.trade == trade][-1]) == maturity.ISO()
        assert iso(refund.pay[trade]) == cds.accrualRebate().date().ISO()
        # On the eve of a coupon QuantLib drops both it and its refund. We keep both.
        if start + 1 != cds.coupons()[0].date():
            assert refund.amount[trade] == pytest.approx(cds.accrualRebate().amount()), row


def swap_dates(folder, **cells):
    row = {"type": "swap", "side": "payer", "index": "ESTR", **cells}
    [(_, (fixed, _), _)] = legs_of(folder, [row])
    return dates_of(fixed.schedule)


def test_spot_from_a_weekend_counts_from_the_next_business_day(tmp_path):
    """MakeOIS counts from the Saturday itself, and starts on the Tuesday."""
    dates = swap_dates(tmp_path, trade_date="2025-03-29", maturity="1Y")
    assert dates == ["2025-04-02", "2026-04-02"]


def test_a_tenor_runs_for_at_least_a_business_day(tmp_path):
    """QuantLib rolls Saturday the 31st back onto the start, and fails."""
    assert swap_dates(tmp_path, start="2025-05-30", maturity="1D") == ["2025-05-30", "2025-06-02"]


def test_a_maturity_counts_from_a_forward_start_before_it_is_rolled(tmp_path):
    """QuantLib counts from Monday the 5th, and ends on the 5th."""
    dates = swap_dates(tmp_path, trade_date="2025-10-01", start="1Y", maturity="1Y")
    assert dates == ["2026-10-05", "2027-10-04"]


def test_an_overnight_swap_keeps_to_month_ends_only_if_told(tmp_path):
    """MakeOIS applies the rule by default, and ends on the 30th."""
    assert swap_dates(tmp_path, start="2025-02-28", maturity="3M") == ["2025-02-28", "2025-05-28"]


def test_an_icma_stub_is_a_share_of_the_period_that_the_maturity_sets(tmp_path):
    """From 30 August. QuantLib counts back from the stub's own end, to the 28th."""
    row = {"type": "bond", "start": "2025-01-31", "maturity": "2026-08-30", "fixed_frequency": "6M"}
    [(_, (coupons, _), _)] = legs_of(tmp_path, [row])
    assert coupons.amount[0] == pytest.approx(2 * 28 / 182)


def test_a_cds_keeps_a_maturity_date_that_is_no_twentieth(tmp_path):
    """QuantLib runs on to the 20th of June."""
    row = {"type": "cds", "issuer": "X", "maturity": "2023-05-05"}
    [(_, legs, _)] = legs_of(tmp_path, [row], CREDIT)
    assert iso(legs[1].end[-1]) == "2023-05-05"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"type": "cds", "issuer": "X", "maturity": "1M"}, "give whole quarters"),
        (
            {"type": "bond", "start": "2025-05-30", "maturity": "2025-05-31", "calendar": "TARGET"},
            "rolls to the same business day",
        ),
        (
            {"type": "bond", "start": "2100-05-31", "maturity": "150Y", "end_of_month": True},
            "past the calendars' last year",
        ),
    ],
)
def test_dates_that_leave_no_trade_are_refused(tmp_path, cells, cause):
    assert cause in problems_of(job_of(tmp_path, [cells], CREDIT))


def test_a_standard_cds_ends_on_its_rolled_maturity(tmp_path):
    row = {"type": "cds", "issuer": "X", "start": "2020-02-03", "maturity": "1Y"}  # to 20 December
    live = row | {"start": "2020-09-21", "maturity": "3M"}  # to 20 March
    [warning] = g2risk.load_job(job_of(tmp_path, [row, live], CREDIT)).warnings
    assert warning.endswith("1 trade(s) ended by 2021-03-01, and are worth 0 from then on: 0")
