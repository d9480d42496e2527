"""g2risk: a distributed interest-rate risk batch. `__all__` is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from g2risk.errors import CubeError, InputError, RiskWarning, RunError
from g2risk.version import __version__

if TYPE_CHECKING:
    from g2risk.api.flows import cash_flows
    from g2risk.api.prices import price
    from g2risk.batch.runner import run
    from g2risk.cube.reading import open_cube
    from g2risk.job.load import load_job
    from g2risk.market.curves import FlatCurve, PillarCurve, SvenssonCurve
    from g2risk.market.volatility import Bachelier, Black
    from g2risk.models.cir import CIR, CIR2, CIR2pp, CIRpp, LongstaffSchwartz
    from g2risk.models.g2pp import G2pp
    from g2risk.models.hull_white import HullWhite, HullWhite2F, Vasicek

__all__ = [
    "CIR",
    "CIR2",
    "Bachelier",
    "Black",
    "CIR2pp",
    "CIRpp",
    "CubeError",
    "FlatCurve",
    "G2pp",
    "HullWhite",
    "HullWhite2F",
    "InputError",
    "LongstaffSchwartz",
    "PillarCurve",
    "RiskWarning",
    "RunError",
    "SvenssonCurve",
    "Vasicek",
    "__version__",
    "cash_flows",
    "load_job",
    "open_cube",
    "price",
    "run",
]

# Imported on first use: the command line and each worker load only what they need.
_HOMES = {
    "run": "batch.runner",
    "open_cube": "cube.reading",
    "load_job": "job.load",
    "price": "api.prices",
    "cash_flows": "api.flows",
    "FlatCurve": "market.curves",
    "PillarCurve": "market.curves",
    "SvenssonCurve": "market.curves",
    "Bachelier": "market.volatility",
    "Black": "market.volatility",
    **dict.fromkeys(["CIR", "CIR2", "CIR2pp", "CIRpp", "LongstaffSchwartz"], "models.cir"),
    **dict.fromkeys(["HullWhite", "HullWhite2F", "Vasicek"], "models.hull_white"),
    "G2pp": "models.g2pp",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'g2risk' has no attribute '{name}'")
    return getattr(import_module(f"g2risk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
