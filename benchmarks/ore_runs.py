"""ORE's engines, and a run of one of them. It has its own process, as it bundles a QuantLib."""

import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from benchmarks import ore_setup
from benchmarks.ore_setup import CAP_ENGINE, Peer, Sample, constant, engine
from benchmarks.workloads import MODEL

HULL_WHITE = f'kind = "hull-white"\na = {MODEL["b"]}\nsigma = {MODEL["eta"]}\n'  # the model of AMC
_START_ORE = "import ORE; p = ORE.Parameters(); p.fromFile('ORE.xml'); ORE.OREApp(p).run()"
_SECONDS_PER_UNIT = {"ms": 1e-3, "mus": 1e-6}
_PRICING_TIMER = r" Pricing +: (\S+) (mus)"
_LGM = {
    "LGM": {
        "Reversion": constant(MODEL["b"], ReversionType="HullWhite"),
        "Volatility": constant(MODEL["eta"], VolatilityType="HullWhite"),
        # A numeraire that matures in 20 years takes most of the noise out of the regressions.
        "ParameterTransformation": {"ShiftHorizon": 20, "Scaling": 1},
    }
}


@dataclass(frozen=True)
class OreRun:
    """What a run on one core took, and gave."""

    valuing_seconds: float  # on the peer's timer
    whole_seconds: float  # of its XVA analytic, from building trades to netting and collateral
    folder: Path

    def npvs(self) -> pd.Series:
        """By trade and in euros, from its engines for today, which do not simulate."""
        return pd.read_csv(self.folder / "npv.csv", index_col="#TradeId")["NPV(Base)"]

    def netted_values(self) -> pd.DataFrame:
        """A `Date` and a `Value` for today, and then for each date and path: deflated, and net of
        any collateral."""
        return pd.read_csv(self.folder / "netted.csv", usecols=["Date", "Value"])

    def trade_values(self) -> pd.DataFrame:
        """The same for each trade, with its `#Id`. Only `classic` gives them."""
        table = pd.read_csv(self.folder / "trades.csv")
        return table.loc[table["Depth"] == 0, ["#Id", "Date", "Value"]]


def two_factor() -> Peer:
    """G2++ as ORE writes it: a row of volatilities for each independent Brownian motion."""
    a, sigma, b, eta, rho = MODEL.values()
    rows = [f"{sigma},{eta * rho}", f"0,{eta * (1 - rho**2) ** 0.5}"]
    model = {"Reversion": constant({"Kappa": f"{a},{b}"})}
    model |= {"Volatility": constant({"Sigma": {"Row": rows}})}
    return Peer(
        model={"HWModel": model},
        measure="BA",
        sequence="MersenneTwister",
        engines=[engine("Swap", "Optimized", "Optimized")],
        switches={"pricingEnginesFile": "paths.xml"},
        timer=_PRICING_TIMER,
    )


def amc() -> Peer:
    """American Monte Carlo on the slow factor alone, in ORE's fastest form: a computation graph
    that regresses the netted cash flows, rather than each trade's. Its classic AMC is slower,
    and optimising the graph takes far longer than it saves."""
    return Peer(
        model=_LGM,
        measure="LGM",
        sequence="SobolBrownianBridge",
        engines=[
            engine("Swap", "CrossAssetModel", "AMCCG"),
            engine("EuropeanSwaption", "LGM", "AMCCG"),
            engine("BermudanSwaption", "LGM", "AMCCG"),
            CAP_ENGINE,
            engine("CrossCurrencySwap", "CrossAssetModel", "AMCCG"),
            engine("FxForward", "CrossAssetModel", "AMCCG"),
            engine("FxOption", "CrossAssetModel", "AMCCG"),
        ],
        switches={
            "amc": "Y",
            "amcCg": "CubeGeneration",
            "amcTradeTypes": "Swap,Swaption,ForwardRateAgreement,FxForward,FxOption",
            "pricingEnginesFile": "today.xml",
            "amcCgPricingEnginesFile": "paths.xml",
            "xvaCgTradeLevelBreakDown": "N",
            "xvaCgUseRedBlocks": "N",
        },
        timer=r"Forward eval +: (\S+) (ms)",
    )


def classic() -> Peer:
    """Each trade priced afresh on each path and date, under the model of AMC in exact steps."""
    return Peer(
        model=_LGM,
        measure="LGM",
        sequence="SobolBrownianBridge",
        engines=[],
        switches={"pricingEnginesFile": "today.xml"},
        timer=_PRICING_TIMER,
        steps="Exact",
        reports={"rawCubeOutputFile": "trades.csv"},
    )


def run_ore(folder: Path, peer: Peer, sample: Sample) -> OreRun:
    folder.mkdir(parents=True)
    ore_setup.write(folder, peer, sample)
    subprocess.run([sys.executable, "-c", _START_ORE], cwd=folder, check=True)
    log = (folder / "log.txt").read_text()
    # ORE logs a trade that fails, leaves it out and exits with 0.
    if errors := re.findall(r"^(?:ALERT|CRITICAL|ERROR).*", log, re.MULTILINE):
        raise SystemExit("\n".join(errors[:5]))
    [(reading, unit)] = re.findall(peer.timer, log)
    microseconds = pd.read_csv(folder / "runtimes.csv", index_col="#Key")["Total"]
    whole_seconds = microseconds["XVA|Run XVAAnalytic"] / 1e6
    return OreRun(float(reading) * _SECONDS_PER_UNIT[unit], whole_seconds, folder)
