"""The groups that compare dates, `backtest` and `explain`. They follow the dates' own results.

Their drafts lie in the run's scratch folder, so a run that is cut short computes them again.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

from g2risk.batch.comparing_stages import Timeline, backtest_stages, explain_stages
from g2risk.batch.coverage import REALISED_PNL, stored_horizons, write_coverage
from g2risk.batch.drafts import Part, in_scratch, make_part, publish
from g2risk.batch.past import Past
from g2risk.batch.plan import Plan
from g2risk.batch.provenance import COMPARING_WARNINGS, Provenance
from g2risk.batch.stages.backtest import VAR_BY_METHOD, BacktestStage
from g2risk.batch.stages.explain import ExplainStage
from g2risk.batch.var_changes import write_var_changes
from g2risk.batch.workforce import Workforce
from g2risk.conventions.dates import iso
from g2risk.cube.layout import COMPARING_GROUPS
from g2risk.errors import abridge
from g2risk.job.job import Job

Stages = Sequence[tuple[BacktestStage | ExplainStage, list[int]]]  # each with its end dates


class Comparisons:
    """Of one run of `job`."""

    def __init__(self, past: Past, job: Job, provenance: Provenance, workforce: Workforce) -> None:
        self._past = past
        self._cube = past.cube
        self._job = job
        self._provenance = provenance
        self._workforce = workforce
        self._slots = dict(zip(self._cube.days.tolist(), range(len(self._cube.dates)), strict=True))
        dates = sorted(self._slots)
        self._timeline = Timeline(dates, list(filter(provenance.has_results, dates)))
        self._warnings: dict[int, list[str]] = defaultdict(list)

    def update(self, computed: Collection[int], repaired: Mapping[int, Collection[str]]) -> None:
        """After some dates were `computed`, and some variables of others were found damaged."""
        damaged = [date for date, paths in repaired.items() if _any_in(paths, COMPARING_GROUPS)]
        restored = [*repaired, *filter(self._past.is_kept, computed)]
        ends = sorted({*computed, *damaged, *self._dependents(computed), *self._gapped(restored)})
        jobs = {}
        for end in ends:
            for group in COMPARING_GROUPS:
                self._cube.release(self._slots[end], group)
            if job := self._past.job_on(end):
                jobs[end] = job
            else:
                self._warn(end, "its backtest and [explain] are out of date, and need --restate")

        arguments = jobs, self._timeline, self._past, self._warn
        self._compute(list(backtest_stages(*arguments)), "backtest")
        explained = self._compute(list(explain_stages(*arguments)), "explain")
        write_var_changes(explained, self._past, self._workforce, self._warn)

        has_new_var = [date for date, paths in repaired.items() if _any_in(paths, ("risk",))]
        if stored_horizons(self._cube) and (changed := [*ends, *has_new_var]):
            write_coverage(self._cube, min(changed), self._job.calendar)
        lost = self._dates_with_lost_figures(ends)
        for end in ends:
            self._warn_of_losses(end, lost)
            self._provenance.set_warnings(end, COMPARING_WARNINGS, self._warnings[end])

    def _warn(self, as_of: int, warning: str) -> None:
        self._warnings[as_of].append(warning)

    def _dates_with_lost_figures(self, ends: Collection[int]) -> list[int]:
        """Those whose VaR or P&L the comparisons would have read."""
        cube = self._cube
        if ends and stored_horizons(cube):
            dates = list(self._timeline.with_results)
        else:
            explained = (end for end in ends if self._holds(end, "explain"))
            dates = list(filter(None, map(self._timeline.date_before, explained)))
        slots = [self._slots[date] for date in dates]
        paths = *VAR_BY_METHOD.values(), REALISED_PNL
        lost = {slot for path in paths for slot in cube.lost_slots(path, slots)}
        return [date for date in dates if self._slots[date] in lost]

    def _warn_of_losses(self, end: int, lost: Iterable[int]) -> None:
        earlier = [iso(date) for date in lost if date < end]
        if earlier and self._holds(end, *COMPARING_GROUPS):
            cause = f"the VaR or P&L of {abridge(earlier)} is lost"
            self._warn(end, f"{cause}; until it is repaired, comparisons of dates leave it out")

    def _holds(self, as_of: int, *groups: str) -> bool:
        return _any_in(self._cube.holdings(self._slots[as_of]).variables, groups)

    def _gapped(self, repaired: Collection[int]) -> list[int]:
        """The later dates that may have been compared with those while they were damaged."""
        past = self._past
        later = (end for end in self._timeline.with_results if repaired and end > min(repaired))
        return [end for end in later if past.may_have_gaps(end) and past.job_on(end)]

    def _dependents(self, computed: Collection[int]) -> Iterable[int]:
        """The other dates with a period that starts on one of those. If such a date's inputs are
        not to be had, it keeps its figures as long as the start's inputs are as they were."""
        timeline = self._timeline
        first = min(computed, default=timeline.dates[-1])
        later = [date for date in timeline.with_results if date > first and date not in computed]
        if not later:
            return
        calendar = self._job.calendar
        by_horizon = [timeline.starts(horizon, calendar) for horizon in stored_horizons(self._cube)]
        moved = timeline.with_other_starts(computed, stored_horizons(self._cube), calendar)
        for end in later:
            starts = []
            if self._holds(end, "backtest"):
                starts += [each.get(end) for each in by_horizon]
            if self._holds(end, "explain") or self._past.explains(end):
                starts.append(timeline.date_before(end))
            changed = [start for start in starts if start is not None and start in computed]
            can_be_redone = (changed or end in moved) and self._past.job_on(end)
            if can_be_redone or any(map(self._past.has_new_inputs, changed)):
                yield end

    def _compute(self, stages: Stages, name: str) -> list[Part]:
        """A failure stops the run, unless the job may skip bad dates or adds a night's date, whose
        own results matter more."""
        cube = self._cube
        parts = []
        for stage, ends in stages:
            placement = cube.place(stage.whole_group())
            part = make_part(Plan.of(stage.job, [stage]), ends, cube, [placement])
            parts.append(in_scratch(part, name))
        may_fail = len(cube.dates) if self._job.skip_bad_dates or self._job.as_of_is_given else 0
        failures = self._workforce.compute(parts, {}, may_fail)
        for part in parts:
            for end, slot in part.slots.items():
                if slot in failures:
                    self._warn(end, f"there is no {name}: {failures[slot]}")
                else:
                    cube.hold(slot, part.placements[name])
                    self._warnings[end] += part.plan.warnings(part.on(end))
        publish(parts, cube)
        return parts


def _any_in(paths: Iterable[str], groups: Collection[str]) -> bool:
    return any(path.partition("/")[0] in groups for path in paths)
