"""Made-up trades in several currencies in ORE's XML, with the NPVs in euros that ORE 1.8.17 gave.

Its market was `currency_jobs`: flat curves that also forecast, and rates for exchange on the day.
It had no fallback for LIBOR, and valued FX options with no volatility of interest rates.
"""

from tests.readers.ore_files import fixed, floating, leg, rules, xml

JOINT = "TARGET,US"
QUARTERS = rules("2025-03-17", "2028-03-17", "3M", Calendar=JOINT)
YEARS = rules("2025-03-17", "2028-03-17", "1Y", Calendar=JOINT)
LISTED = xml(
    Dates=xml(
        Calendar=JOINT, Dates=xml(Date=["2025-03-17", "2025-08-12", "2026-02-03", "2027-01-05"])
    )
)


def exchanges(initial="true", final="true", amortising=None):
    return xml(
        NotionalInitialExchange=initial,
        NotionalFinalExchange=final,
        NotionalAmortizingExchange=amortising,
    )


BOTH = exchanges()
EUROS = floating("EUR-EURIBOR-3M", QUARTERS, Notionals=xml(Notional=1e6, Exchanges=BOTH))
RESET = xml(ForeignCurrency="EUR", ForeignAmount=1e6, FXIndex="FX-ECB-EUR-USD")


def dollars(first=1.15e6, exchanged=BOTH, reset=RESET, **others):
    notionals = xml(Notional=first, FXReset=reset, Exchanges=exchanged)
    return {"Currency": "USD", "Payer": "true", "Notionals": notionals} | others


def resetting(schedule=QUARTERS, index="USD-LIBOR-3M", **others):
    spread = {"Spreads": xml(Spread=0.004)}
    return "Swap", EUROS + floating(index, schedule, spread, **dollars(**others))


def deal(bought="USD", sold="GBP", **others):
    return xml(
        BoughtCurrency=bought, BoughtAmount=1e6, SoldCurrency=sold, SoldAmount=7.7e5, **others
    )


def forward(day="2027-05-12", **others):
    return "FxForward", deal(ValueDate=day, **others)


def non_deliverable(day="2027-05-12", sold="GBP", **terms):
    data = xml(FXIndex=f"FX-ECB-{sold}-USD", **terms)
    return forward(day, sold=sold, Settlement="Cash", SettlementData=data)


def fx_option(kind="Call", side="Long", premiums=None, **others):
    terms = {"LongShort": side, "OptionType": kind, "Style": "European", "Settlement": "Cash"}
    terms |= {"ExerciseDates": xml(ExerciseDate="2026-07-15"), "Premiums": premiums}
    return "FxOption", xml(OptionData=xml(**terms | others)) + deal(sold="EUR")


def premium(currency, day="2025-06-02"):
    return xml(Premium=xml(Amount=9000, Currency=currency, PayDate=day))


def payment(currency):
    amounts = xml(Cashflow='<Amount date="2026-02-02">50000</Amount>')
    return leg("Cashflow", Currency=currency, CashflowData=amounts)


FALLING = exchanges(amortising="true")
POUND_RESET = xml(ForeignCurrency="GBP", ForeignAmount=9e5, FXIndex="FX-ECB-GBP-USD")
CASES = {
    "constant": ("CrossCurrencySwap", EUROS + fixed(YEARS, **dollars(reset=None))),
    "amortising": (
        "Swap",
        fixed(YEARS, Notionals=xml(Notional=[9e5, 6e5, 2e5], Exchanges=FALLING))
        + floating("USD-SOFR", YEARS, **dollars([1e6, 7e5, 3e5], FALLING, reset=None)),
    ),
    "fees": ("Swap", EUROS + payment("GBP") + payment("EUR")),
    "reset": resetting(),
    "reset-from-the-first": resetting(first=None),
    "reset-no-exchanges": resetting(exchanged=None),
    "reset-final": resetting(exchanged=exchanges(initial="false")),
    "reset-initial": resetting(exchanged=exchanges(final="false")),
    "reset-overnight": resetting(index="USD-SOFR", PaymentLag=2),
    "reset-lagged": resetting(PaymentLag=2, NotionalPaymentLag=2, PaymentCalendar=JOINT),
    "reset-listed": resetting(LISTED, exchanged=exchanges(final="false")),
    "reset-unadjusted": resetting(
        rules("2025-03-15", "2028-03-15", "3M", Convention="U", Calendar=JOINT),
        PaymentCalendar=JOINT,
    ),
    "reset-one-period": resetting(
        rules("2025-03-17", "2025-06-17", "3M"), exchanged=exchanges(final="false")
    ),
    "reset-cross": resetting(reset=POUND_RESET),
    "reset-fixed": ("Swap", EUROS + fixed(YEARS, **dollars())),
    "forward": forward(),
    "forward-quoted": forward("2027-05-16", sold="EUR"),
    "forward-from-a-sunday": forward("2027-05-16"),
    "forward-by-rules": forward("2027-05-16", SettlementData=xml(Rules=xml(PaymentLag=0))),
    "non-deliverable-quoted": non_deliverable(sold="EUR", Date="2027-06-14"),
    "non-deliverable-sunday": non_deliverable("2027-05-16", Date="2027-05-24"),
    "forward-in-cash": forward("2027-05-16", Settlement="Cash"),
    "forward-paid-later": forward(SettlementData=xml(Date="2027-08-12")),
    "non-deliverable": non_deliverable(),
    "non-deliverable-in-dollars": non_deliverable(Currency="USD", Date="2027-05-14"),
    "non-deliverable-by-rules": non_deliverable(
        "2027-05-14", Rules=xml(PaymentLag="2D", PaymentCalendar="US", PaymentConvention="F")
    ),
    "fx-swap": (
        "FxSwap",
        xml(NearDate="2025-02-03", NearBoughtCurrency="GBP", NearBoughtAmount=1e6)
        + xml(NearSoldCurrency="USD", NearSoldAmount=1.3e6, FarDate="2026-02-03")
        + xml(FarBoughtAmount=1.4e6, FarSoldAmount=1.01e6),
    ),
    "call": fx_option(),
    "put": fx_option("Put", "Short", Settlement="Physical"),
    "call-with-premium": fx_option(premiums=premium("EUR")),
    "put-with-premium": fx_option("Put", "Short", premium("USD")),
    "call-premium-in-pounds": fx_option(premiums=premium("GBP")),
    "fra": (
        "ForwardRateAgreement",
        xml(StartDate="2025-06-17", EndDate="2025-09-17", Currency="USD", Index="USD-LIBOR-3M")
        + xml(LongShort="Long", Strike=0.03, Notional=1e6),
    ),
}

NPV = {
    "constant": 58_543.6023,
    "amortising": 125.4073,
    "fees": 106_798.0305,
    "reset": -11_723.5811,
    "reset-from-the-first": -11_691.7637,
    "reset-no-exchanges": -105_925.5559,
    "reset-final": -1_039_827.7517,
    "reset-initial": 922_178.6148,
    "reset-overnight": -11_675.7798,
    "reset-lagged": -11_501.1279,
    "reset-listed": 936_706.5320,
    "reset-unadjusted": -11_944.4640,
    "reset-one-period": 1_016_750.2975,
    "reset-cross": -12_295.7923,
    "reset-fixed": 58_497.8970,
    "forward": -31_716.4126,
    "forward-quoted": 84_941.6688,
    "forward-from-a-sunday": -31_749.1650,
    "forward-by-rules": -31_740.9799,
    "non-deliverable-quoted": 84_986.2301,
    "non-deliverable-sunday": -31_730.9036,
    "forward-in-cash": -31_732.7928,
    "forward-paid-later": -32_445.5769,
    "non-deliverable": -31_716.4126,
    "non-deliverable-in-dollars": -31_716.4126,
    "non-deliverable-by-rules": -31_749.1650,
    "fx-swap": 70_142.4542,
    "call": 108_058.1905,
    "put": -7_635.2498,
    "fra": 2_161.0605,
    "call-premium-in-pounds": 97_400.1641,
    "call-with-premium": 99_125.9886,
    "put-with-premium": 343.1732,
}
