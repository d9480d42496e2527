"""The models that a job can name."""

from collections.abc import Mapping

from g2risk.models.affine import Parameters
from g2risk.models.g2pp import G2pp

MODELS: Mapping[str, type[Parameters]] = {model.kind: model for model in (G2pp,)}
