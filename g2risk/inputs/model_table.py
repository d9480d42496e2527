"""A job's [model] table."""

from dataclasses import fields
from typing import Any

from g2risk.errors import InputError, unknown
from g2risk.models.affine import Parameters
from g2risk.models.catalogue import MODELS


def read_model(table: dict[str, Any]) -> Parameters:
    given = dict(table)
    if "kind" not in given:
        raise InputError(f"kind is required: one of {', '.join(MODELS)}")
    kind = str(given.pop("kind"))
    if kind.lower() not in MODELS:
        raise InputError(unknown("kind", kind, MODELS))
    model: Any = MODELS[kind.lower()]
    names = [field.name for field in fields(model)]
    problems = [unknown("key", key, names) for key in given if key not in names]
    problems += [f"{name} is required" for name in names if name not in given]
    problems += [
        f"{key} should be a number, not {value!r}"
        for key, value in given.items()
        if key in names and type(value) not in (int, float)
    ]
    if problems:
        raise InputError(*problems)
    return model(**{name: float(given[name]) for name in names})
