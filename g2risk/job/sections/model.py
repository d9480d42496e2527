"""A job's [model] table: the kind of model, its parameters and the steps of its volatilities."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from g2risk.errors import InputError, unknown
from g2risk.job.sections.scenarios import positive_tenors, tenor_series
from g2risk.models.catalogue import MODELS
from g2risk.models.g2pp import G2pp
from g2risk.models.parameters import ModelChoice, Parameters

# For a model with a fault. It has every feature, so nothing else is refused on its account.
STAND_IN_MODEL = ModelChoice(G2pp, fixed={}, steps=())


def read_model(
    table: dict[str, Any], calibrated: bool, calibration_key: str = "calibration"
) -> ModelChoice:
    """The model that the table describes. If it is `calibrated`, parameters may be left out."""
    family = _family(table)
    steps = read_steps(table.get("steps", []))
    stated = {key: value for key, value in table.items() if key not in ("kind", "steps")}
    problems = list(_key_faults(family, stated, calibrated, calibration_key))
    if steps and not any(meaning.stepped for meaning in family.meanings.values()):
        problems.append(f"{family.kind} has no volatility steps")

    parameters = {}
    for name in family.meanings:
        if name not in stated:
            continue
        if _is_numeric(stated[name]):
            parameters[name] = stated[name]
        else:
            problems.append(f"{name} should be a number, not {stated[name]!r}")

    # A model checks its values as it is made. Starting values stand in for those that are absent.
    starting_values = {name: meaning.start for name, meaning in family.meanings.items()}
    free = {name: family.meanings[name].valid for name in family.meanings if name not in parameters}
    values = {name: np.ravel(value) for name, value in (starting_values | parameters).items()}
    try:
        family.of(family.admissible(values, free), steps)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return ModelChoice(family, parameters, steps)


def _family(table: dict[str, Any]) -> type[Parameters]:
    if "kind" not in table:
        raise InputError(f"kind is required: one of {', '.join(MODELS)}")
    kind = str(table["kind"])
    if kind.lower() not in MODELS:
        raise InputError(unknown("kind", kind, MODELS))
    return MODELS[kind.lower()]


def read_steps(spec: object) -> tuple[float, ...]:
    """The times, in years, at which volatilities change."""
    if isinstance(spec, dict) and set(spec) == {"every", "to"}:
        tenors = tenor_series("steps", str(spec["every"]), str(spec["to"]))
    elif isinstance(spec, list) and all(type(years) is float for years in spec):
        return tuple(spec)
    elif isinstance(spec, list):
        tenors = positive_tenors("steps", map(str, spec))
    else:
        raise InputError('steps should be a list of tenors, or { every = "1Y", to = "9Y" }')
    return tuple(tenor.years for tenor in tenors)


def _key_faults(
    family: type[Parameters], stated: dict[str, Any], calibrated: bool, calibration_key: str
) -> Iterator[str]:
    """A message for each key that is no parameter, and for each parameter that nothing gives."""
    for key in stated:
        if key not in family.meanings:
            yield unknown("key", key, [*family.meanings, "steps"])
    for name in family.meanings:
        if name not in stated and not calibrated:
            yield f"{name} is required, unless there is a [{calibration_key}]"


def _is_numeric(value: object) -> bool:
    """Whether a value is a number or a list of numbers. True and false are not."""
    entries = value if isinstance(value, list) else [value]
    return all(type(entry) in (int, float) for entry in entries)
