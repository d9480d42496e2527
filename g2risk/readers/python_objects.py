"""A curve or a model as the table of a job that gives it back exactly."""

from typing import Any

import numpy as np

from g2risk.market.curves import Curve, FlatCurve, PillarCurve, SvenssonCurve
from g2risk.models.affine import Model
from g2risk.models.catalogue import MODELS
from g2risk.models.parameters import Parameters


def curve_table(curve: Curve) -> dict[str, Any]:
    """Raises ValueError for any other class, a subclass too: its own methods would be lost."""
    if type(curve) is FlatCurve:
        return {"flat": curve.rate}
    if type(curve) is SvenssonCurve:
        return {"svensson": vars(curve)}
    if type(curve) is PillarCurve:
        pillars = {"times": curve.times, "discounts": curve.discounts}
        return {"pillars": pillars, "interpolation": curve.interpolation}
    raise ValueError(
        f"a job cannot hold a {type(curve).__name__}; give a FlatCurve or a SvenssonCurve, or its "
        "discount factors as a PillarCurve"
    )


def model_table(model: Parameters | Model) -> dict[str, Any]:
    """Raises ValueError for a class that no `kind` names."""
    if isinstance(model, Model):
        raise ValueError("give the model without .on(curve); it takes the discount curve")
    if type(model) not in MODELS.values():
        known = ", ".join(family.__name__ for family in MODELS.values())
        raise ValueError(f"a job cannot hold a {type(model).__name__}; give one of {known}")
    table: dict[str, Any] = {"kind": model.kind, **model.stated_values()}
    if len(model.steps):
        table["steps"] = _steps(np.asarray(model.steps, float).tolist())
    return table


def _steps(years: list[float]) -> list[str] | list[float]:
    """Tenors, as a file would have them, if those are exact."""
    months = [round(12 * step) for step in years]
    if [count / 12 for count in months] != years:
        return years
    return [f"{count}M" if count % 12 else f"{count // 12}Y" for count in months]
