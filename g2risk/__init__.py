"""g2risk: a distributed interest-rate risk batch. `__all__` is the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from g2risk.errors import CubeError, InputError, RiskWarning, RunError
from g2risk.version import __version__

if TYPE_CHECKING:
    from g2risk.batch.runner import run
    from g2risk.cube.reading import open_cube
    from g2risk.inputs.load import load_job
    from g2risk.market.curves import FlatCurve, PillarCurve, SvenssonCurve
    from g2risk.market.volatility import Bachelier, Black
    from g2risk.models.g2pp import G2pp

__all__ = [
    "Bachelier",
    "Black",
    "CubeError",
    "FlatCurve",
    "G2pp",
    "InputError",
    "PillarCurve",
    "RiskWarning",
    "RunError",
    "SvenssonCurve",
    "__version__",
    "load_job",
    "open_cube",
    "run",
]

# Imported on first use: the command line and each worker load only what they need.
_HOMES = {
    "run": "batch.runner",
    "open_cube": "cube.reading",
    "load_job": "inputs.load",
    "FlatCurve": "market.curves",
    "PillarCurve": "market.curves",
    "SvenssonCurve": "market.curves",
    "Bachelier": "market.volatility",
    "Black": "market.volatility",
    "G2pp": "models.g2pp",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'g2risk' has no attribute '{name}'")
    return getattr(import_module(f"g2risk.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
