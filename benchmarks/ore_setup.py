"""Write ORE's input files for a made-up book on the benchmarks' market."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pandas as pd

from benchmarks import dealer, ore_fx, ore_market
from benchmarks.dealer_currencies import FX_VOLATILITY
from benchmarks.ore_conventions import INDICES, six_month_index, swap_index
from benchmarks.ore_trades import ore_trade
from benchmarks.workloads import AS_OF, MODEL

INDEX = six_month_index("EUR")
# ORE holds each scenario's curve at these tenors.
TENORS = ",".join(f"{n}M" for n in (1, *range(3, 24, 3), *range(24, 373, 12)))


@dataclass(frozen=True)
class Peer:
    """How ORE is to simulate and price. The dictionaries are in the form that `xml` takes."""

    model: dict  # of each currency, under ORE's name for its kind
    measure: str
    sequence: str
    engines: list[dict]  # on paths
    switches: dict
    timer: str  # finds the time spent on valuation, and its unit, in ORE's log
    steps: str = "Euler"  # two factors and the graph have no other
    reports: dict = field(default_factory=dict)  # more switches of its XVA analytic


@dataclass(frozen=True)
class Sample:
    """One netting set for ORE to simulate."""

    trades: pd.DataFrame
    paths: int
    fixings: Mapping[str, pd.Series]  # by index, each a decimal rate by date
    has_collateral: bool = False  # on the dealer's terms
    legs: pd.DataFrame = field(default_factory=pd.DataFrame)  # of cross-currency swaps
    correlations: pd.DataFrame | None = None  # with several currencies; see `ore_fx`
    quarters: int = 120

    @property
    def currencies(self) -> list[str]:
        """The euro is first."""
        return list(dict.fromkeys(INDICES[index].currency for index in self.fixings))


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


def engine(product: str, model: str, name: str) -> dict:
    return {
        "@type": product,
        "Model": model,
        "ModelParameters": "",
        "Engine": name,
        "EngineParameters": "",
    }


# Only to build caps and floors. No value of this engine's is used.
CAP_ENGINE = engine("CapFlooredIborLeg", "BlackOrBachelier", "BlackIborCouponPricer")


def todays_engines() -> list[dict]:
    """Swaptions are valued on a grid, under the one-factor model of AMC."""
    model = {"Calibration": "None", "CalibrationStrategy": "None", "Tolerance": 1e-4}
    model |= {"Reversion": MODEL["b"], "ReversionType": "HullWhite"}
    model |= {"Volatility": MODEL["eta"], "VolatilityType": "HullWhite"}
    grid = {"sy": 6, "ny": 32, "sx": 6, "nx": 32}
    settings = {"ModelParameters": parameters(model), "EngineParameters": parameters(grid)}
    return [
        engine("Swap", "DiscountedCashflows", "DiscountingSwapEngine"),
        engine("EuropeanSwaption", "LGM", "Grid") | settings,
        engine("BermudanSwaption", "LGM", "Grid") | settings,
        CAP_ENGINE,
        engine("CrossCurrencySwap", "DiscountedCashflows", "DiscountingCrossCurrencySwapEngine"),
        engine("FxForward", "DiscountedCashflows", "DiscountingFxForwardEngine"),
        engine("FxOption", "GarmanKohlhagen", "AnalyticEuropeanEngine"),
    ]


def simulation(peer: Peer, sample: Sample) -> dict:
    """One Euler step a quarter. With `TimeStepsPerYear`, ORE 1.8.17's two-factor paths no longer
    reprice today's curve."""
    currencies = {"Currency": sample.currencies}
    swap_indices = [
        {"Name": swap_index(currency), "DiscountingIndex": six_month_index(currency)}
        for currency in sample.currencies
    ]
    not_simulated = {"Simulate": "false", "ReactionToTimeDecay": "ConstantVariance"}
    # The market moves through the margin period, but the date stands still and nothing is paid.
    # With `ActualDate`, the graph of ORE 1.8.17 leaves almost no exposure.
    close_out = {"CloseOutLag": f"{dealer.MARGIN_DAYS}D", "MporMode": "StickyDate"}
    return {
        "Parameters": {
            "Grid": f"{sample.quarters},3M",
            "Calendar": "NullCalendar",
            "DayCounter": "A365F",
            "Seed": 1,
            "Samples": sample.paths,
            "Sequence": peer.sequence,
        }
        | (close_out if sample.has_collateral else {}),
        "CrossAssetModel": cross_asset_model(peer, sample),
        "Market": {
            "BaseCurrency": "EUR",
            "Currencies": currencies,
            "YieldCurves": {"Configuration": {"Tenors": TENORS, "Interpolation": "LogLinear"}},
            "Indices": {"Index": [INDICES[index].name for index in sample.fixings]},
            "SwapIndices": {"SwapIndex": swap_indices},
            "SwaptionVolatilities": not_simulated
            | {"Currencies": currencies, "Expiries": "1Y", "Terms": "1Y"},
            "CapFloorVolatilities": not_simulated
            | {"Currencies": currencies, "Expiries": "1Y", "Strikes": "0.01"},
            "AggregationScenarioDataCurrencies": currencies,
            "AggregationScenarioDataIndices": {"Index": INDEX},
        }
        | (ore_fx.simulated_market(sample.currencies) if sample.correlations is not None else {}),
    }


def cross_asset_model(peer: Peer, sample: Sample) -> dict:
    [(kind, of_currency)] = peer.model.items()
    models = [{"@ccy": each, "CalibrationType": "None"} | of_currency for each in sample.currencies]
    model = {
        "DomesticCcy": "EUR",
        "Currencies": {"Currency": sample.currencies},
        "BootstrapTolerance": 1e-4,
        "InstantaneousCorrelations": "",
        "Discretization": peer.steps,
        "Measure": peer.measure,
        "InterestRateModels": {kind: models},
    }
    if sample.correlations is None:
        return model
    of_pair = {"DomesticCcy": "EUR", "CalibrationType": "None", "Sigma": constant(FX_VOLATILITY)}
    pairs = [{"@foreignCcy": currency} | of_pair for currency in sample.currencies[1:]]
    correlations = ore_fx.correlation_entries(sample.correlations)
    return model | {
        "ForeignExchangeModels": {"CrossCcyLGM": pairs},
        "InstantaneousCorrelations": {"Correlation": correlations},
    }


def analytics(peer: Peer, sample: Sample) -> dict:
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
        | {"exposureProfilesByTrade": "N", "netCubeOutputFile": "netted.csv"}
        | peer.reports,
    }
    if sample.has_collateral:
        wanted["xva"] |= {"calculationType": "NoLag", "mporCashFlowMode": "NonePay"}
    common = {"active": "Y", "baseCurrency": "EUR"}
    return {
        "Setup": parameters(setup),
        "Analytics": {
            "Analytic": [{"@type": kind} | parameters(common | own) for kind, own in wanted.items()]
        },
    }


def netting_set(sample: Sample) -> dict:
    terms = {"NettingSetId": "all", "ActiveCSAFlag": str(sample.has_collateral).lower()}
    if not sample.has_collateral:
        return terms
    agreement = {
        "Bilateral": "Bilateral",
        "CSACurrency": "EUR",
        "Index": INDEX,
        "ThresholdPay": 0,
        "ThresholdReceive": 0,
        "MinimumTransferAmountPay": dealer.MINIMUM_TRANSFER,
        "MinimumTransferAmountReceive": dealer.MINIMUM_TRANSFER,
        "IndependentAmount": {"IndependentAmountHeld": 0, "IndependentAmountType": "FIXED"},
        "MarginingFrequency": {"CallFrequency": "1D", "PostFrequency": "1D"},
        "MarginPeriodOfRisk": f"{dealer.MARGIN_DAYS}D",
        "CollateralCompoundingSpreadReceive": 0,
        "CollateralCompoundingSpreadPay": 0,
        "EligibleCollaterals": {"Currencies": {"Currency": "EUR"}},
    }
    return terms | {"CSADetails": agreement}


def write(folder: Path, peer: Peer, sample: Sample) -> None:
    """ORE starts from `ORE.xml`."""
    ore_market.write_quotes(folder, sample.currencies, sample.correlations)
    ore_market.write_fixings(folder, sample.currencies, sample.fixings)
    trades = [ore_trade(trade, sample.legs) for trade in sample.trades.itertuples()]
    documents = ore_market.documents(sample.currencies) | {
        "ORE": analytics(peer, sample),
        "Simulation": simulation(peer, sample),
        "Portfolio": {"Trade": trades},
        "NettingSetDefinitions": {"NettingSet": netting_set(sample)},
    }
    for root, content in documents.items():
        (folder / f"{root}.xml").write_bytes(tostring(xml(root, content)))
    for name, products in {"today": todays_engines(), "paths": peer.engines}.items():
        (folder / f"{name}.xml").write_bytes(tostring(xml("PricingEngines", {"Product": products})))
