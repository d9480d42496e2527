"""The currencies of a job's collateral agreements."""

from collections.abc import Iterator

from g2risk.conventions.currencies import UNSTATED_CURRENCY
from g2risk.job.job import Job


def unknown_collateral(job: Job) -> Iterator[str]:
    """A message for each agreement in a currency that the job lacks."""
    for name, terms in job.agreements.items():
        if terms.currency and terms.currency not in job.market.curves:
            remedy = f"add [currencies.{terms.currency}]"
            if job.market.currency == UNSTATED_CURRENCY:
                remedy += ", or state it as the job's own `currency`"
            yield (
                f"{job.name}, netting_sets.{name}.currency: the job has no {terms.currency}; "
                f"{remedy}"
            )
