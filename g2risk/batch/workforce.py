"""Have a run's workers, or this process, check chunks and compute the missing ones."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, cast

from g2risk.batch.clusters import vet_workers
from g2risk.batch.drafts import MissingChunks, Part
from g2risk.batch.executors import Executor, InProcess, OnDask
from g2risk.batch.graph import GraphNode, bundled, nodes_for
from g2risk.batch.inputs import Staged, inputs_of
from g2risk.batch.scan import Chunks, scan_nodes
from g2risk.batch.tasks import DateError, DateInputs, RunInputs
from g2risk.batch.trade_batches import Schedules, largest_batch
from g2risk.cube.folder import Folder

if TYPE_CHECKING:
    from distributed import Client

Progress = Callable[[int, int], None]  # tasks done, tasks in all

# Each date is one node if there are so many for each thread, and each is so small.
_BUNDLED_DATES_PER_THREAD = 8
_BUNDLED_BYTES_PER_DATE = 2**25


class Workforce:
    """`client` is None for no Dask."""

    def __init__(
        self, client: "Client | None", scratch: Folder, patience: float, progress: Progress
    ) -> None:
        if client is not None:
            vet_workers(client, scratch, patience)
        self._client = client
        self._scratch = scratch
        self._patience = patience
        self._progress = progress
        self._schedules = Schedules(scratch)
        self._rounds = 0
        self._tasks_done = 0

    def bad_chunks(self, folder: Folder, wanted: Iterable[Chunks]) -> set[str]:
        """The keys of those that are missing or damaged."""
        work = [(0, [node]) for node in scan_nodes(folder, wanted)]
        if not work:
            return set()
        with closing(self._executor({}).run(work)) as reports:
            return {key for report in reports for key in cast(list[str], report.answer)}

    def compute(
        self, parts: Sequence[Part], missing: MissingChunks, may_fail: int = 0
    ) -> dict[int, DateError]:
        """Returns the error of each date that failed, by slot. It is raised instead as soon as more
        than `may_fail` have. No two parts have the same date."""
        by_market: dict[int, list[Part]] = defaultdict(list)  # only those can share any work
        for part in parts:
            by_market[id(part.plan.job.market.base)].append(part)
        failures: dict[int, DateError] = {}
        for alike in by_market.values():
            failures |= self._compute(alike, missing, may_fail - len(failures))
        return failures

    def _compute(
        self, parts: Sequence[Part], missing: MissingChunks, may_fail: int
    ) -> dict[int, DateError]:
        dates = {
            as_of: part
            for part in parts
            for as_of, slot in part.slots.items()
            if missing.get(slot, True)
        }
        if not dates:
            return {}
        executor = self._executor(_inputs_by_slot(parts))
        has_many_dates = len(dates) >= _BUNDLED_DATES_PER_THREAD * executor.threads

        def nodes_of(as_of: int) -> list[GraphNode]:
            part = dates[as_of]
            slot = part.slots[as_of]
            tasks = part.plan.tasks(as_of, self._schedules)
            nodes = nodes_for(tasks, slot, part.arrays, missing.get(slot))
            return bundled(nodes, as_of) if has_many_dates and _is_small(part) else nodes

        def report_count(part: Part) -> int:
            """Dates that lack every chunk have as many nodes each, so one of them is counted."""
            own = [as_of for as_of in part.slots if as_of in dates]
            if has_many_dates and _is_small(part):
                return len(own)
            empty = [as_of for as_of in own if part.slots[as_of] not in missing]
            weights = dict.fromkeys(set(own) - set(empty), 1) | dict.fromkeys(empty[:1], len(empty))
            return sum(
                weight * sum(node.reports for node in nodes_of(as_of))
                for as_of, weight in weights.items()
            )

        total = self._tasks_done + sum(map(report_count, parts))
        failures: dict[int, DateError] = {}
        self._progress(self._tasks_done, total)
        work = ((dates[as_of].slots[as_of], nodes_of(as_of)) for as_of in sorted(dates))
        with closing(executor.run(work)) as reports:
            for done, report in enumerate(reports, start=self._tasks_done + 1):
                if report.error:
                    failures.setdefault(report.slot, report.error)
                    if len(failures) > may_fail:
                        raise report.error
                self._progress(min(done, total), total)
        self._tasks_done = total
        self._progress(total, total)
        return failures

    def _executor(self, inputs: RunInputs) -> Executor:
        if self._client is None:
            return InProcess(inputs)
        self._rounds += 1
        staged = Staged.save(self._scratch, f"inputs-{self._rounds}", inputs)
        return OnDask(self._client, staged, self._patience)


def _inputs_by_slot(parts: Iterable[Part]) -> RunInputs:
    by_slot: dict[int, DateInputs] = {}
    for part in parts:
        inputs = DateInputs(part.context, inputs_of(part.plan.job))
        by_slot |= dict.fromkeys(part.slots.values(), inputs)
    return by_slot


def _is_small(part: Part) -> bool:
    plan = part.plan
    is_one_batch = largest_batch(plan.trade_count) == plan.trade_count
    return is_one_batch and plan.bytes_per_date < _BUNDLED_BYTES_PER_DATE
