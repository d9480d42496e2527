"""The models that a job can name."""

from collections.abc import Mapping

from g2risk.models.g2pp import G2pp
from g2risk.models.parameters import Parameters

MODELS: Mapping[str, type[Parameters]] = {model.kind: model for model in (G2pp,)}
