"""What ORE's XML may hold, what it says beside the trades' terms, and what is refused."""

import math

import pytest

import g2risk
from g2risk.batch.flows import flows_frame
from g2risk.conventions.dates import Tenor
from g2risk.measures.collateral import Agreement
from tests.readers import ore_cases
from tests.readers.ore_cases import ESTR, swaption
from tests.readers.ore_files import (
    FIXINGS,
    credit,
    fixed,
    floating,
    leg,
    portfolio,
    rules,
    trade,
    write_job,
    xml,
)
from tests.support import problems_of

PLAIN = trade("OK", fixed())
CAPPED = floating(terms={"Caps": xml(Cap=0.05)})
SKIP = "skip_unsupported = true"


def load(folder, trades, keys="", **options):
    return g2risk.load_job(write_job(folder, trades, keys, **{"fixings": ()} | options))


def refusal(folder, trades, keys="", **options):
    return problems_of(write_job(folder, trades, keys, **{"fixings": ()} | options))


def value(job):
    return flows_frame(job).present_value.sum()


def action(owner):
    terms = xml(Type="Break", Owner=owner, Schedule=rules())
    return xml(TradeActions=xml(TradeAction=terms))


def of_kind(case):
    kind, data = case
    return trade("X", data, kind)


UNSUPPORTED = [
    ("TradeType: 'EquityOption'", trade("X", "<Strike>1</Strike>", "EquityOption")),
    ("LegType: 'CMS'", trade("X", leg("CMS"))),
    ("Novelty: it is not supported in LegData", trade("X", fixed(Novelty=1))),
    ("Novelty: it is not supported in Trade", trade("X", fixed(), more=xml(Novelty=1))),
    ("Rate: its attribute until", trade("X", fixed(rates='<Rate until="2022">0.01</Rate>'))),
    ("PaymentDates:", trade("X", fixed(PaymentDates=xml(PaymentDate="2022-01-03")))),
    ("FXReset:", trade("X", fixed(Notionals=xml(Notional=1, FXReset=xml(ForeignAmount=1))))),
    ("DayCounter: 'Year'", trade("X", fixed(DayCounter="Year"))),
    ("Calendar: 'XSWX'", trade("X", fixed(rules(Calendar="XSWX")))),
    ("Rule: 'Twentieth'", trade("X", fixed(rules(Rule="Twentieth")))),
    ("Index: 'EUR-CMS-10Y'", trade("X", floating("EUR-CMS-10Y"))),
    ("Index: an index of another currency", trade("X", floating("USD-SOFR"))),
    ("Currency: a trade in several", trade("X", fixed() + fixed(Currency="USD"))),
    ("HasSubPeriods: true", trade("X", floating(terms={"HasSubPeriods": "true"}))),
    ("Lookback:", trade("X", floating(ESTR, terms={"Lookback": "2D", "FixingDays": 2}))),
    (
        "IncludeSpread:",
        trade("X", floating(ESTR, terms={"IncludeSpread": "Y", "Spreads": xml(Spread=0.01)})),
    ),
    ("discount_curve:", trade("X", fixed(), AdditionalFields=xml(discount_curve="EUR-EONIA"))),
    ("TradeAction: only a mutual", trade("X", fixed(), more=action("Sold"))),
    ("EndDate: an FRA that is longer", of_kind(ore_cases.fra("2022-04-11", "2032-04-11"))),
    ("Style: 'American'", of_kind(swaption(Style="American"))),
    ("ExerciseData:", of_kind(swaption(ExerciseData=xml(Date="2023-05-11")))),
    (
        "LegData: a leg with cap",
        of_kind(swaption(floating_leg=CAPPED)),
    ),
    ("CreditCurveId: the job has no [credit] table for 'ACME'", of_kind(ore_cases.cds())),
]


def test_what_is_not_supported_is_named_by_id_line_and_element(tmp_path):
    trades = [text.replace('"X"', f'"X{n}"') for n, (_, text) in enumerate(UNSUPPORTED)]
    message = refusal(tmp_path, [PLAIN, *trades])
    job = load(tmp_path, [PLAIN, *trades], SKIP)
    assert job.portfolio.trade_ids.tolist() == ["OK"]
    pairs = zip(UNSUPPORTED, job.portfolio.skipped, strict=True)
    for number, ((cause, _), skipped) in enumerate(pairs):
        assert f"book.xml, line {number + 3}, trade 'X{number}', {cause}" in message
        assert (skipped.id, skipped.reason[: len(cause)]) == (f"X{number}", cause)
        assert any(cause in each and each.endswith(skipped.id) for each in job.warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (trade("X", fixed(rates=xml(Rate="2%"))), "Rate: '2%' is not a number"),
        (trade("X", fixed(rates=xml(Rate="1e999"))), "Rate: '1e999' is not a number"),
        (trade("X", fixed(rules("2021-02-30"))), "StartDate: '2021-02-30' is not a date"),
        (trade("X", fixed(rules("2030-01-01"))), "EndDate: it is not after"),
        (trade("X", fixed(rules(tenor="often"))), "Tenor: 'often' is not a period"),
        (trade("X", fixed(Payer="maybe")), "Payer: 'maybe' is neither"),
        (trade("X", fixed(DayCounter=None)), "LegData: it needs DayCounter"),
        (trade("X", fixed(Payer=["true", "false"])), "Payer: LegData has it twice"),
        (trade("X", floating(terms={"Spreads": 0.01})), "Spreads: its values belong in"),
        (trade("OK", fixed()), "duplicate id, first used in line 2"),
        (trade("", fixed()), "Trade: it needs an id"),
        (
            trade("X", floating(terms={"Caps": xml(Cap=0.01), "Floors": xml(Floor=0.02)})),
            "row 3, cap: it is below the floor",
        ),
    ],
)
def test_a_fault_is_an_error_even_where_trades_may_be_skipped(tmp_path, text, cause):
    assert cause in refusal(tmp_path, [PLAIN, text], SKIP)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE p [<!ENTITY a "aa">]><Portfolio>&a;</Portfolio>', "DOCTYPE is not allowed"),
        ('<!DOCTYPE p SYSTEM "curve.csv"><Portfolio/>', "DOCTYPE is not allowed"),
        ("<Portfolio>&a;</Portfolio>", "line 1: not valid XML: undefined entity"),
        ("<Portfolio>\n<Trade>", "line 2: not valid XML"),
        ("<Portfolio>" + "<a>" * 40, "nested more than 32 deep"),
        ("<Portfolio><a>" + "x" * 2**23, "characters of text"),
        ("<Portfolio><!--" + "x" * 2**20 * 9, "a tag or a comment has over"),
        ('<?xml version="1.0"?><ORE/>', "the outermost element is ORE"),
        ('<?xml version="1.0" encoding="made-up"?><Portfolio/>', "save it as UTF-8"),
        ("<Portfolio/>", "it has no trades"),
    ],
    ids=lambda text: text[:20],
)
def test_unsafe_or_broken_xml_is_refused(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text.encode())


def test_spelling_does_not_matter(tmp_path):
    plain = portfolio([PLAIN])
    declared = '<?xml version="1.0" encoding="{}"?>\r\n<!-- é -->\r\n'
    forms = [
        (declared.format("UTF-16") + plain).encode("utf-16"),
        (declared.format("ISO-8859-1") + plain).encode("latin-1"),
        plain.replace(">", ">\n\t").encode("utf-8-sig"),
        plain.replace("0.02", "<![CDATA[2E-2]]>").replace("<Payer>", "<Unknown/><Payer>").encode(),
        plain.replace("2020-11-16", "16/11/20").replace("2024-11-16", "45612").encode(),
    ]
    expected = value(load(tmp_path, [PLAIN]))
    assert [value(load(tmp_path, form)) for form in forms] == [expected] * len(forms)


def test_the_keys_of_tables_do_not_go_with_xml(tmp_path):
    assert "remove legs, where from" in refusal(tmp_path, [PLAIN], 'legs = "a"\nwhere.id = "OK"')


def test_envelopes_give_books_netting_sets_and_counterparties(tmp_path):
    details = xml(NettingSetId="ISDA", AgreementType="VM")
    trades = [
        trade("A", fixed(), PortfolioIds=xml(PortfolioId="rates"), more=action("Mutual")),
        trade("B", fixed(), PortfolioIds=xml(PortfolioId=["rates", "flow"]), NettingSetId=""),
        trade("C", fixed(), NettingSetId=None, NettingSetDetails=details, CounterParty="FUND"),
    ]
    job = load(tmp_path, trades, tables=credit("BANK"))
    book = job.portfolio
    assert [book.books[n] for n in book.book_of_trade] == ["rates", "flow+rates", "default"]
    assert [book.netting_sets[n] for n in book.netting_set_of_trade] == ["ISDA", "B", "ISDA/VM"]
    assert [job.agreement(name).counterparty for name in book.netting_sets] == ["BANK"] * 2 + [None]
    assert "mutual break clauses of A are ignored" in " ".join(job.warnings)


def test_a_netting_set_with_two_counterparties_needs_the_job_to_choose(tmp_path):
    trades = [PLAIN, trade("B", fixed(), CounterParty="FUND")]
    assert "counterparties BANK, FUND" in refusal(tmp_path, trades, tables=credit("BANK"))
    chosen = credit("BANK") + '[netting_sets.ISDA]\ncounterparty = "BANK"'
    assert load(tmp_path, trades, tables=chosen).agreement("ISDA").counterparty == "BANK"


def write_netting(folder, active="true", **terms):
    usual = {
        "CSACurrency": "EUR",
        "ThresholdPay": 100,
        "ThresholdReceive": 200,
        "MinimumTransferAmountPay": 10,
        "MinimumTransferAmountReceive": 10,
        "IndependentAmount": xml(IndependentAmountHeld=-5, IndependentAmountType="FIXED"),
        "MarginingFrequency": xml(CallFrequency="1D", PostFrequency="1D"),
        "MarginPeriodOfRisk": "2W",
    }
    one = xml(NettingSetId="ISDA", ActiveCSAFlag=active, CSADetails=xml(**usual | terms))
    (folder / "netting.xml").write_text(xml(NettingSetDefinitions=xml(NettingSet=one)))
    return 'netting = "netting.xml"'


def test_ores_netting_file_gives_the_terms_of_collateral(tmp_path):
    job = load(tmp_path, [PLAIN], write_netting(tmp_path), tables=credit("BANK"))
    assert job.agreement("ISDA") == Agreement(
        counterparty="BANK",
        threshold=200,
        own_threshold=100,
        minimum_transfer=10,
        independent_amount=-5,
        margin_period=Tenor(2, "W"),
    )
    assert job.settings["netting_sets.ISDA.threshold"] == 200  # so a cube notices a change
    one_way = load(tmp_path, [PLAIN], write_netting(tmp_path, Bilateral="CallOnly"))
    assert one_way.agreement("ISDA").own_threshold == math.inf
    assert not load(tmp_path, [PLAIN], write_netting(tmp_path, active="false")).has_collateral


def test_each_date_may_have_its_own_trades_and_terms_of_collateral(tmp_path):
    for day, threshold in (("01", 200), ("02", 300)):
        write_netting(tmp_path, ThresholdReceive=threshold)
        (tmp_path / "netting.xml").rename(tmp_path / f"netting{day}.xml")
        (tmp_path / f"book{day}.xml").write_text(portfolio([trade(day, fixed())]))
    path = write_job(tmp_path, [], 'netting = "netting{date:%d}.xml"', fixings=())
    overrides = {"as_of": ["2021-03-01", "2021-03-02"], "portfolio.file": "book{date:%d}.xml"}
    editions = g2risk.load_job(path, overrides=overrides).editions
    assert [list(job.portfolio.trade_ids) for job in editions] == [["01"], ["02"]]
    assert [job.agreement("ISDA").threshold for job in editions] == [200, 300]


def test_the_jobs_own_terms_replace_those_that_are_not_supported(tmp_path):
    keys = write_netting(tmp_path, MinimumTransferAmountPay=20)
    assert "netting set 'ISDA', CSADetails: minimum transfer" in refusal(tmp_path, [PLAIN], keys)
    job = load(tmp_path, [PLAIN], keys, tables="[netting_sets.ISDA]\nthreshold = 7")
    assert job.agreement("ISDA").threshold == 7


def with_fixings(rates, index=ESTR, name="X"):
    items = "".join(f'<Fixing fixingDate="{day}">{rate}</Fixing>' for day, rate in rates.items())
    return trade(name, floating(index, terms={"HistoricalFixings": items}))


def test_a_trades_overnight_fixings_join_the_jobs(tmp_path):
    from_file = load(tmp_path, [trade("X", floating(ESTR))], fixings=[ESTR])
    job = load(tmp_path, [with_fixings(FIXINGS | {"2021-03-02": 0.5})])
    assert value(job) == value(from_file)
    assert "serve every trade" in " ".join(job.warnings)
    at_odds = [with_fixings({"2021-02-10": 0.5})]
    assert "another ESTR for 2021-02-10" in refusal(tmp_path, at_odds, fixings=[ESTR])


def test_a_trades_term_fixing_is_its_own_alone(tmp_path):
    own = with_fixings({"2020-11-12": 0.05}, "EUR-EURIBOR-6M")
    assert flows_frame(load(tmp_path, [own])).rate[0] == 0.05
    assert "needed by 'Y'" in refusal(tmp_path, [own, trade("Y", floating())])
    between = refusal(tmp_path, [own], as_of="[2020-11-02, 2021-03-01]")
    assert "must also be in [fixings.EURIBOR-6M]" in between


def test_trades_in_another_currency(tmp_path):
    trades = [PLAIN, trade("USD", fixed(Currency="USD"))]
    assert 'set currency = "EUR"' in refusal(tmp_path, trades, SKIP)
    cause = "trade 'OK', Currency: EUR is not the job's currency, USD"
    assert cause in refusal(tmp_path, trades, top='currency = "USD"')
    assert load(tmp_path, trades, SKIP, top='currency = "USD"').portfolio.trade_ids == ["USD"]
    assert "2 are skipped" in refusal(tmp_path, trades, SKIP, top='currency = "GBP"')
