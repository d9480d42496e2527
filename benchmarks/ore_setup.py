"""Write ORE's input files for a book of `workloads.swaps` on the benchmarks' market."""

from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from benchmarks.workloads import AS_OF, CURVE, PAST_FIXING

INDEX, SWAP_INDEX = "EUR-EURIBOR-6M", "EUR-CMS-1Y"
THIRTY = "30/360 (Bond Basis)"  # to ORE, plain 30/360 is the US rule, which differs in February
# ORE holds each scenario's curve at these tenors.
TENORS = ",".join(f"{n}M" for n in (1, *range(3, 24, 3), *range(24, 373, 12)))


@dataclass(frozen=True)
class Peer:
    """How ORE is to simulate and price. The dictionaries are in the form that `xml` takes."""

    model: dict
    measure: str
    sequence: str
    swap_engine: dict
    switches: dict
    timer: str  # finds the time spent on valuation, and its unit, in ORE's log


def xml(name: str, content: object, parent: Element | None = None) -> Element:
    """A dictionary gives children, and a list repeats one. The key `@name` sets an attribute, and
    the key `text` the text."""
    node = Element(name) if parent is None else SubElement(parent, name)
    if not isinstance(content, dict):
        node.text = str(content)
        return node
    for key, value in content.items():
        if key.startswith("@"):
            node.set(key[1:], value)
        elif key == "text":
            node.text = str(value)
        else:
            for item in value if isinstance(value, list) else [value]:
                xml(key, item, node)
    return node


def parameters(values: dict) -> dict:
    return {"Parameter": [{"@name": name, "text": value} for name, value in values.items()]}


def constant(value: object, **kind: str) -> dict:
    """A model parameter that is neither calibrated nor dependent on time."""
    return {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": "", "InitialValue": value} | kind


def engine(model: str, name: str) -> dict:
    return {
        "@type": "Swap",
        "Model": model,
        "ModelParameters": "",
        "Engine": name,
        "EngineParameters": "",
    }


def swap(trade: tuple) -> dict:
    end = pd.Timestamp(trade.start) + pd.DateOffset(years=int(trade.maturity[:-1]))

    def leg(kind: str, pays: bool, tenor: str, basis: str, terms: dict) -> dict:
        rules = {"StartDate": trade.start, "EndDate": end.date(), "Tenor": tenor}
        rules |= {"Calendar": "TARGET", "Convention": "MF", "Rule": "Backward"}
        return {
            "LegType": kind,
            "Payer": str(pays).lower(),
            "Currency": "EUR",
            "Notionals": {"Notional": trade.notional},
            "DayCounter": basis,
            "PaymentConvention": "MF",
            "ScheduleData": {"Rules": rules},
            f"{kind}LegData": terms,
        }

    payer = trade.side == "payer"
    fixed = leg("Fixed", payer, "1Y", THIRTY, {"Rates": {"Rate": trade.rate}})
    floating = leg("Floating", not payer, "6M", "A360", {"Index": INDEX, "FixingDays": 2})
    return {
        "@id": trade.id,
        "TradeType": "Swap",
        "Envelope": {"CounterParty": "all", "NettingSetId": "all"},
        "SwapData": {"LegData": [fixed, floating]},
    }


def market(folder: Path) -> dict:
    """Write the quotes and fixings, and return the documents that make one curve of them."""
    pillars = pd.read_csv(CURVE)
    quotes = "DISCOUNT/RATE/EUR/curve/" + pillars["date"]
    volatility = "SWAPTION/RATE_NVOL/EUR/1Y/1Y/ATM"
    # The Optimized engine also asks for the fixings of coupons that are already paid.
    past = pd.bdate_range(end=pd.Timestamp(AS_OF) - pd.Timedelta(days=1), periods=1400)
    tables = {
        "quotes.csv": {
            "date": AS_OF,
            "name": [*quotes, volatility],
            "value": [*pillars["discount"], 0.01],
        },
        "fixings.csv": {"date": past, "name": INDEX, "value": PAST_FIXING},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / name, header=False, index=False)
    curve = {
        "CurveId": "curve",
        "CurveDescription": "",
        "Currency": "EUR",
        "DiscountCurve": "",
        "Segments": {"Direct": {"Type": "Discount", "Quotes": {"Quote": list(quotes)}}},
        "InterpolationVariable": "Discount",
        "InterpolationMethod": "LogLinear",
        "YieldCurveDayCounter": "A365F",
    }
    # ORE builds no model without a swaption surface and its index, even with nothing to calibrate.
    surface = {"CurveId": "unused", "CurveDescription": "", "Dimension": "ATM"}
    surface |= {"VolatilityType": "Normal", "OptionTenors": "1Y", "SwapTenors": "1Y"}
    surface |= {"DayCounter": "A365F", "Calendar": "TARGET", "BusinessDayConvention": "MF"}
    surface |= {"ShortSwapIndexBase": SWAP_INDEX, "SwapIndexBase": SWAP_INDEX}
    terms = {"Id": "swap", "FixedCalendar": "TARGET", "FixedFrequency": "Annual"}
    terms |= {"FixedConvention": "MF", "FixedDayCounter": THIRTY, "Index": INDEX}
    spec = {"text": "Yield/EUR/curve"}
    links = {
        "DiscountingCurves": {"DiscountingCurve": {"@currency": "EUR"} | spec},
        "IndexForwardingCurves": {"Index": {"@name": INDEX} | spec},
        "SwapIndexCurves": {"SwapIndex": {"@name": SWAP_INDEX, "Discounting": INDEX}},
        "SwaptionVolatilities": {
            "SwaptionVolatility": {"@key": "EUR", "text": "SwaptionVolatility/EUR/unused"}
        },
    }
    return {
        "Conventions": {"Swap": terms, "SwapIndex": {"Id": SWAP_INDEX, "Conventions": "swap"}},
        "CurveConfiguration": {
            "YieldCurves": {"YieldCurve": curve},
            "SwaptionVolatilities": {"SwaptionVolatility": surface},
        },
        "TodaysMarket": {kind: {"@id": "default"} | link for kind, link in links.items()},
    }


def simulation(peer: Peer, paths: int) -> dict:
    """One Euler step a quarter. With `TimeStepsPerYear`, ORE 1.8.17's two-factor paths no longer
    reprice today's curve."""
    euro = {"Currency": "EUR"}
    return {
        "Parameters": {
            "Grid": "120,3M",
            "Calendar": "NullCalendar",
            "DayCounter": "A365F",
            "Seed": 1,
            "Samples": paths,
            "Sequence": peer.sequence,
        },
        "CrossAssetModel": {
            "DomesticCcy": "EUR",
            "Currencies": euro,
            "BootstrapTolerance": 1e-4,
            "InstantaneousCorrelations": "",
            "Discretization": "Euler",  # neither peer has another
            "Measure": peer.measure,
            "InterestRateModels": peer.model,
        },
        "Market": {
            "BaseCurrency": "EUR",
            "Currencies": euro,
            "YieldCurves": {"Configuration": {"Tenors": TENORS, "Interpolation": "LogLinear"}},
            "Indices": {"Index": INDEX},
            "SwapIndices": {"SwapIndex": {"Name": SWAP_INDEX, "DiscountingIndex": INDEX}},
            "SwaptionVolatilities": {"Simulate": "false", "ReactionToTimeDecay": "ForwardVariance"}
            | {"Currencies": euro, "Expiries": "1Y", "Terms": "1Y"},
            "AggregationScenarioDataCurrencies": euro,
            "AggregationScenarioDataIndices": {"Index": INDEX},
        },
    }


def analytics(peer: Peer) -> dict:
    setup = {
        "asofDate": AS_OF,
        "inputPath": ".",
        "outputPath": ".",
        "logFile": "log.txt",
        "logMask": 31,
        "marketDataFile": "quotes.csv",
        "fixingDataFile": "fixings.csv",
        "implyTodaysFixings": "Y",
        "conventionsFile": "Conventions.xml",
        "curveConfigFile": "CurveConfiguration.xml",
        "marketConfigFile": "TodaysMarket.xml",
        "pricingEnginesFile": "today.xml",
        "portfolioFile": "Portfolio.xml",
        "observationModel": "Disable",
        "nThreads": 1,
    }
    wanted = {
        "npv": {"outputFileName": "npv.csv"},
        "simulation": {"simulationConfigFile": "Simulation.xml"} | peer.switches,
        "xva": {"csaFile": "NettingSetDefinitions.xml", "cva": "N"}
        | {"exposureProfilesByTrade": "N", "netCubeOutputFile": "netted.csv"},
    }
    common = {"active": "Y", "baseCurrency": "EUR"}
    return {
        "Setup": parameters(setup),
        "Analytics": {
            "Analytic": [{"@type": kind} | parameters(common | own) for kind, own in wanted.items()]
        },
    }


def write(folder: Path, peer: Peer, book: pd.DataFrame, paths: int) -> None:
    """ORE starts from `ORE.xml`, and nets the whole book."""
    documents = market(folder) | {
        "ORE": analytics(peer),
        "Simulation": simulation(peer, paths),
        "Portfolio": {"Trade": [swap(trade) for trade in book.itertuples()]},
        "NettingSetDefinitions": {"NettingSet": {"NettingSetId": "all", "ActiveCSAFlag": "false"}},
    }
    for root, content in documents.items():
        (folder / f"{root}.xml").write_bytes(tostring(xml(root, content)))
    today = engine("DiscountedCashflows", "DiscountingSwapEngine")
    for name, product in {"today": today, "paths": peer.swap_engine}.items():
        (folder / f"{name}.xml").write_bytes(tostring(xml("PricingEngines", {"Product": product})))
