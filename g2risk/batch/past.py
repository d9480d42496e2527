"""Each date of a cube as it was when it was computed, for later dates that look back on it.

Its job is this run's own if that has the date. Otherwise it is read again: from the files that the
cube keeps or, failing that, from today's if they still give the same book and market.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from g2risk.arrays import Floats
from g2risk.batch.admission import Admission
from g2risk.batch.identity import (
    PORTFOLIO,
    SAME_DAY,
    VERSION,
    Record,
    as_first_run,
    identify,
    settings_digest,
)
from g2risk.batch.inputs import Input, environment_source
from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.origins import Origins
from g2risk.batch.periods import Start
from g2risk.batch.provenance import COMPARING_WARNINGS
from g2risk.batch.stored_models import parameters_in
from g2risk.batch.tasks import Task
from g2risk.conventions.currencies import are_at_odds
from g2risk.conventions.dates import iso
from g2risk.cube.amendment import Amendment
from g2risk.errors import CubeError, InputError
from g2risk.job.checks.periods import issuer_names
from g2risk.job.job import Job
from g2risk.job.load import read_job
from g2risk.measures.environment import EnvironmentSource, JobParameters, PricingEnvironment
from g2risk.version import __version__

# The inputs and settings that a book's value on a date depends on, beside the model's parameters.
_OF_CURRENCIES = ("currencies.", "correlations")
_VALUATION_INPUTS = (PORTFOLIO, "curves.", "credit.", "fixings.", SAME_DAY, *_OF_CURRENCIES)
_VALUATION_SETTINGS = (
    *("curves.", "credit.", "indices.", "portfolio.", "pricing.", "model."),
    *_OF_CURRENCIES,
)


class Past:
    """Of a cube whose dates all have their own results."""

    def __init__(self, cube: Amendment, admission: Admission, stored: Origins | None) -> None:
        self.cube = cube
        self._admission = admission
        self._stored = Origins(stored.cube, cube) if stored else None
        self._jobs: dict[int, Job | None] = dict(admission.editions)

    def record(self, as_of: int) -> Record:
        is_stored = self._stored is not None and as_of not in self._admission.editions
        records = self._stored.records if self._stored and is_stored else self._admission.records
        return records[iso(as_of)]

    def has_new_inputs(self, as_of: int) -> bool:
        """Whether this run has added a date, or restated it with more than another version."""
        stored = self._stored
        date = iso(as_of)
        if stored is None or date not in stored.records:
            return True
        settings = settings_digest(self._admission.editions[as_of].settings)
        before, now = (
            {**record, VERSION: ""} for record in (stored.records[date], self.record(as_of))
        )
        return before != now or stored.entry(date)["settings"] != settings

    def explains(self, as_of: int) -> bool:
        """Whether a stored date's job had [explain], even if there was no date before it."""
        run = self._stored.run(iso(as_of)) if self._stored else None
        return run is not None and "[explain]" in run.settings

    def is_kept(self, as_of: int) -> bool:
        """Whether it is one of the job's that were stored, and are at most repaired."""
        return as_of in self._admission.kept

    def may_have_gaps(self, as_of: int) -> bool:
        """Whether this version compared a stored date with others, and had something to warn of."""
        entry = self._stored.cube.root.entries.get(iso(as_of), {}) if self._stored else {}
        return COMPARING_WARNINGS in entry and entry["version"] == __version__

    def job_on(self, as_of: int) -> Job | None:
        """None if its inputs are not to be had."""
        if as_of not in self._jobs:
            self._jobs[as_of] = None
            with suppress(InputError, CubeError):
                job = self._read_again(as_of)
                if job and job.portfolio:
                    self.start(as_of, job, job).npv()  # its stored results must be sound too
                self._jobs[as_of] = job
        return self._jobs[as_of]

    def _read_again(self, as_of: int) -> Job | None:
        stored = self._stored
        assert stored is not None
        date = iso(as_of)
        source = stored.source(date)
        job = read_job(source or self._admission.job.source, as_of=as_of, with_hedge=False)
        job = as_first_run(job, stored.records)
        if source:
            return job
        run = stored.run(date)
        is_same = (
            run is not None
            and _agree(run.settings, job.settings, _VALUATION_SETTINGS)
            and _agree(stored.records[date], identify(job)[date], _VALUATION_INPUTS)
        )
        return job if is_same else None

    def start(self, as_of: int, job: Job, for_job: Job, view: str = "") -> Start:
        """A date with this job, for tasks that have `for_job`'s inputs. Its model has the stored
        parameters. `view` tells apart the tasks of one date with different jobs."""
        slot = self.cube.catalogue.slot(iso(as_of))
        parameters = parameters_in(self.cube, slot, job)
        source = Input.ENVIRONMENT_SOURCE if job is for_job else environment_source(job)
        key = TaskKey.of(Kind.STORED_ENVIRONMENT, as_of, view=view)
        environment = Task(key, _environment, (source, as_of, parameters))
        return Start(as_of, job, environment, partial(self._npv, slot, job))

    def _npv(self, slot: int, job: Job) -> Floats:
        assert job.portfolio is not None
        return self.cube.read("valuation/npv", [slot], trade=job.portfolio.trade_ids.tolist())[0]


def _environment(
    source: EnvironmentSource, as_of: int, parameters: JobParameters
) -> PricingEnvironment:
    return parameters.on(source.market.on(as_of), source.pricing, source.calendar)


def _agree(
    first: Mapping[str, object], second: Mapping[str, object], keys: tuple[str, ...]
) -> bool:
    """On the keys that begin so."""
    return all(
        first.get(key) == second.get(key) for key in {**first, **second} if key.startswith(keys)
    )


def for_book_of(start: Job, end: Job) -> Job:
    """The end's job with its credit names in the start's order, since trades know them by position.

    One that has gone is left out if a trade needs it. Otherwise any other holds its place. If one
    of the two states no currency, the market takes the start's name for it.
    """
    currency = start.market.currency
    if currency != end.market.currency and not are_at_odds(currency, end.market.currency):
        end = replace(end, market=end.market.in_currency(currency))
    if list(end.credit)[: len(start.credit)] == list(start.credit) or not end.credit:
        return end
    assert start.portfolio is not None
    issuers = issuer_names(start.portfolio)
    stand_in = next(iter(end.credit.values()))
    names = [name for name in start.credit if name in end.credit or name not in issuers]
    credit = {name: end.credit.get(name, stand_in) for name in names}
    return replace(end, credit=credit, market=replace(end.market, credit=credit))
