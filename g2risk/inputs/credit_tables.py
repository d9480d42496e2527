"""A job's [credit], [netting_sets] and [xva] tables."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from g2risk.analytics.xva import Agreement
from g2risk.calibration.hazards import CdsQuotes
from g2risk.errors import InputError, abridge, unknown
from g2risk.inputs import cells
from g2risk.inputs.indices import issuers
from g2risk.inputs.job import Job
from g2risk.inputs.job_file import JobFile
from g2risk.inputs.layouts import label_columns
from g2risk.inputs.problems import Problems
from g2risk.inputs.quote_files import length, or_missing, pivot
from g2risk.inputs.schema import CreditSpec, IntensitySpec, NettingSetSpec
from g2risk.inputs.table import Files, Table
from g2risk.instruments.trades import Issuer
from g2risk.market.curves import FlatCurve
from g2risk.models.gaussian import GaussianModel
from g2risk.scenarios.default_paths import regression_on_rates


def read_credit(job: JobFile, files: Files, problems: Problems) -> dict[str, CdsQuotes]:
    found, known = {}, issuers(job)
    for name, spec in sorted(job.spec.credit.items()):
        correlation = tuple(np.atleast_1d(spec.correlation).tolist())
        given = (
            spec.intensity.model_dump(exclude_none=True)
            if isinstance(spec.intensity, IntensitySpec)
            else {}
        )
        if (
            any(correlation)
            and {"k", "theta", "sigma"} <= set(given)
            and 4 * given["k"] * given["theta"] <= given["sigma"] ** 2
        ):
            problems.add(
                f"{job.place(f'credit.{name}')}: a correlated intensity needs 4 k theta > sigma^2"
            )
        with problems.collecting():
            table = files.table(spec)
            maturities, dates, spreads, lines = _spreads(table, spec, name)
            is_random = spec.intensity is not None or any(correlation)
            found[name] = CdsQuotes(
                table.file,
                dates,
                spreads,
                lines,
                name=name,
                issuer=known[name],
                maturities=maturities,
                given=given if is_random else None,
                correlation=correlation,
            )
    return found


def _spreads(table: Table, spec: CreditSpec, name: str) -> tuple[Any, ...]:
    """A row per maturity, and a column of spreads per name."""
    problems = Problems()
    first, *others = label_columns(table, "maturity", "tenor")
    wanted = cells.squash(spec.column or name)
    matches = [n for n in others if table.names[n] == wanted] or (
        others if len(others) == 1 and not spec.column else []
    )
    if len(matches) != 1:
        raise InputError(
            f"{table.file}: set credit.{name}.column to one of "
            f"{abridge((table.header[n] for n in others), 20)}"
        )

    def spread(text: str) -> float:
        if (value := cells.rate(text, spec.unit, f"credit.{name}.unit")) < 0:
            raise ValueError(f"the spread {text} is negative")
        return value

    maturities: list[Any] = table.parse(first, length, problems)
    spreads: list[Any] = table.parse(matches[0], or_missing(spread), problems)
    distinct = tuple(dict.fromkeys(maturities))
    return distinct, *pivot(
        table, list(zip(range(len(spreads)), maturities, spreads, strict=True)), distinct, problems
    )


def read_agreements(job: JobFile, problems: Problems) -> dict[str, Agreement]:
    found, names = {}, issuers(job)
    for name, spec in job.spec.netting_sets.items():
        with problems.collecting(job.place(f"netting_sets.{name}")):
            found[name] = _agreement(spec, names)
    if job.spec.xva.own not in (None, *names):
        problems.add(
            f"{job.place('xva.own')}: {unknown('credit name', str(job.spec.xva.own), names)}"
        )
    return found


def _agreement(spec: NettingSetSpec, names: Mapping[str, Issuer]) -> Agreement:
    if spec.counterparty not in (None, *names):
        raise InputError(f"counterparty: {unknown('credit name', str(spec.counterparty), names)}")
    has_threshold = spec.threshold is not None or spec.own_threshold is not None
    if not has_threshold and (spec.minimum_transfer or spec.margin_period):
        raise InputError("margin calls need a threshold; 0 is full collateral")
    threshold = np.inf if spec.threshold is None else spec.threshold
    own = threshold if spec.own_threshold is None else spec.own_threshold
    return Agreement(
        spec.counterparty,
        threshold,
        own,
        spec.minimum_transfer,
        spec.independent_amount,
        cells.tenor(spec.margin_period or "0D"),
    )


def credit_faults(job: Job) -> Iterator[str]:
    """Correlations that no noise can have. A calibrated model's are known only in the run."""
    model = (
        None
        if job.calibration or len(job.model.given) < len(job.model.family.meanings)
        else job.model.parameters().on(FlatCurve(0.0))
    )
    for name, quotes in job.credit.items():
        try:
            if isinstance(model, GaussianModel) and any(quotes.correlation):
                regression_on_rates(model, quotes.correlation, np.array([0, *model.steps, 200.0]))
        except InputError as error:
            yield f"{job.name}, credit.{name}.correlation: {error}"
