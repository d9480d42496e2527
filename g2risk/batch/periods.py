"""Two as-of dates whose own results are stored, for the stages that compare them."""

from collections.abc import Callable
from dataclasses import dataclass

from g2risk.arrays import Floats
from g2risk.batch.tasks import Task
from g2risk.job.job import Job


@dataclass(frozen=True)
class Start:
    """One as-of date, as it was when it was computed."""

    as_of: int
    job: Job  # with that date's portfolio, market, credit and settings
    environment: Task  # gives its PricingEnvironment
    npv: Callable[[], Floats]  # on the client: its `valuation/npv`, in the order of its portfolio


@dataclass(frozen=True)
class Period:
    """From one date to a later one, of which the same is known."""

    start: Start
    end: Start
