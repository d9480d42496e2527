"""A job's [netting_sets] and [xva] sections."""

from collections.abc import Collection

import numpy as np

from g2risk.errors import InputError, unknown
from g2risk.measures.collateral import Agreement
from g2risk.readers.job_file import JobFile
from g2risk.readers.names import issuers
from g2risk.readers.problems import Problems
from g2risk.readers.schema import NettingSetSpec
from g2risk.readers.tables import cells


def read_agreements(job_file: JobFile, problems: Problems) -> dict[str, Agreement]:
    """By netting set, those that could be read."""
    credit_names = list(issuers(job_file))
    agreements = {}
    for name, spec in job_file.spec.netting_sets.items():
        with problems.collecting(job_file.place(f"netting_sets.{name}")):
            agreements[name] = _agreement(spec, credit_names)
    own = job_file.spec.xva.own
    if own is not None and own not in credit_names:
        problems.add(f"{job_file.place('xva.own')}: {unknown('credit name', own, credit_names)}")
    return agreements


def _agreement(spec: NettingSetSpec, credit_names: Collection[str]) -> Agreement:
    if spec.counterparty is not None and spec.counterparty not in credit_names:
        raise InputError(f"counterparty: {unknown('credit name', spec.counterparty, credit_names)}")
    has_threshold = spec.threshold is not None or spec.own_threshold is not None
    if not has_threshold and (spec.minimum_transfer or spec.margin_period):
        raise InputError("margin calls need a threshold; 0 is full collateral")
    if spec.currency and not (has_threshold or spec.independent_amount):
        raise InputError(
            "currency is that of the collateral, and there is none; a threshold of 0 is full "
            "collateral"
        )
    threshold = np.inf if spec.threshold is None else spec.threshold
    return Agreement(
        counterparty=spec.counterparty,
        threshold=threshold,
        own_threshold=threshold if spec.own_threshold is None else spec.own_threshold,
        minimum_transfer=spec.minimum_transfer,
        independent_amount=spec.independent_amount,
        margin_period=cells.tenor(spec.margin_period or "0D"),
        currency=spec.currency,
    )
