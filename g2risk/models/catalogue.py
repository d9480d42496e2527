"""The models that a job can name."""

from collections.abc import Mapping

from g2risk.models.cir import CIR, CIR2, CIR2pp, CIRpp, LongstaffSchwartz
from g2risk.models.g2pp import G2pp
from g2risk.models.hull_white import HullWhite, HullWhite2F, Vasicek
from g2risk.models.parameters import Parameters

_ALL: tuple[type[Parameters], ...] = (
    G2pp,
    HullWhite,
    HullWhite2F,
    Vasicek,
    CIR,
    CIRpp,
    CIR2,
    CIR2pp,
    LongstaffSchwartz,
)
MODELS: Mapping[str, type[Parameters]] = {model.kind: model for model in _ALL}
