"""Run a graph's nodes in this process, or hand them to Dask a window at a time."""

import queue
import time
import uuid
from collections import ChainMap
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from g2risk.batch.clusters import ask, describe_workers, standstill
from g2risk.batch.graph import GraphNode, forget_unused, on_worker, run_nodes
from g2risk.batch.inputs import Staged
from g2risk.batch.keys import TaskKey
from g2risk.batch.tasks import DateError, RunInputs
from g2risk.batch.worker import worker_name
from g2risk.errors import CubeError, RunError

if TYPE_CHECKING:
    from distributed import Client, Future

_WINDOW_PER_THREAD = 8
_LEAST_WINDOW = 64
_NODES_BETWEEN_HEAD_COUNTS = 256  # a cluster may grow during a run

Work = Iterable[tuple[int, Sequence[GraphNode]]]  # each date's slot and its nodes


@dataclass(frozen=True)
class Report:
    """A node that reports has finished, or its date has failed."""

    slot: int
    answer: object = None  # its value, if the node `answers`
    error: DateError | None = None


class Executor(Protocol):
    @property
    def threads(self) -> int:
        """How many nodes can run at once."""

    def run(self, work: Work) -> Generator[Report, None, None]:
        """Any failure but a DateError raises RunError. Closing the generator drops what is left."""


@dataclass(frozen=True)
class InProcess:
    """One node after another, with no Dask."""

    inputs: RunInputs
    threads: int = 1

    def run(self, work: Work) -> Generator[Report, None, None]:
        shared_values: dict[TaskKey, object] = {}
        for slot, nodes in work:
            forget_unused(shared_values, nodes)
            try:
                for answer in run_nodes(self.inputs, nodes, shared_values):
                    yield Report(slot, answer)
            except DateError as error:
                yield Report(slot, error=error)


@dataclass(frozen=True)
class OnDask:
    """Dask schedules, retries and moves data. Only a window of nodes is with it at any time, which
    keeps its graph and this process's memory small however long the job is."""

    client: "Client"
    inputs: Staged[RunInputs]
    patience: float  # seconds without a worker that can work, or an answer, before giving up

    @property
    def threads(self) -> int:
        return max(sum(self.threads_by_worker().values()), 1)

    def threads_by_worker(self) -> dict[str, int]:
        return ask(self.client, self.client.nthreads, self.patience)

    def run(self, work: Work) -> Generator[Report, None, None]:
        window = _Window(self)
        try:
            window.widen()
            dates = iter(work)
            upcoming = next(dates, None)
            while upcoming is not None:
                slot, nodes = upcoming
                upcoming = next(dates, None)
                yield from window.submit_date(slot, nodes, is_last=upcoming is None)
            while window.unreported:
                yield window.next_report()
        finally:
            window.release()


class _Window:
    """The futures that Dask has for one call of `OnDask.run`. It frees a value once no future of
    ours refers to it."""

    def __init__(self, executor: OnDask) -> None:
        self.executor = executor
        self.token = uuid.uuid4().hex[:8]
        self.submitted_count = 0
        self.width = _LEAST_WINDOW  # the most nodes that may be unreported
        self.inputs = self._submit(_load_inputs, executor.inputs, key=f"inputs-{self.token}")
        self.shared: dict[TaskKey, Future] = {}  # kept from one date to the next
        self.awaited: dict[TaskKey, Future] = {}  # by nodes that are still to be submitted
        self.unreported: dict[Future, tuple[int, GraphNode]] = {}  # with each one's slot
        self.finished: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def widen(self) -> None:
        self.width = max(self.width, _WINDOW_PER_THREAD * self.executor.threads)

    def submit_date(self, slot: int, nodes: Sequence[GraphNode], is_last: bool) -> Iterator[Report]:
        """Submit each node as soon as there is room, and yield the reports that make room."""
        forget_unused(self.shared, nodes)
        last_user = {key: node.key for node in nodes for key in (*node.needs, *node.after)}
        for node in nodes:
            if node.key in self.shared:
                continue
            while len(self.unreported) >= self.width:
                yield self.next_report()

            future = self._submit_node(node)
            if node.key in last_user:
                kept_in = self.shared if node.key.is_shared else self.awaited
                kept_in[node.key] = future
            for key in (*node.needs, *node.after):
                if last_user[key] == node.key:
                    self.awaited.pop(key, None)
                    if is_last:
                        self.shared.pop(key, None)
            if node.reports:
                self.unreported[future] = slot, node
                future.add_done_callback(self.finished.put)
            if self.submitted_count % _NODES_BETWEEN_HEAD_COUNTS == 0:
                self.widen()

    def _submit_node(self, node: GraphNode) -> "Future":
        self.submitted_count += 1
        futures = ChainMap(self.awaited, self.shared)
        name_on_dashboard = node.key.kind.name.lower()
        return self._submit(
            on_worker,
            node.call,
            self.inputs,
            *(futures[key] for key in node.needs),
            after=[futures[key] for key in node.after],
            key=(f"{name_on_dashboard}-{self.token}", self.submitted_count),
            priority=-self.submitted_count,
        )

    def _submit(self, function: Callable[..., object], *args: object, **options: Any) -> "Future":
        try:
            return self.executor.client.submit(function, *args, **options)
        except Exception as error:
            raise RunError(f"lost the Dask scheduler: {error}") from None

    def next_report(self) -> Report:
        future = self._next_finished()
        slot, node = self.unreported.pop(future)
        if future.status == "finished" and not node.answers:
            return Report(slot)
        try:
            return Report(slot, future.result())
        except DateError as error:
            return Report(slot, error=error)
        except (RunError, CubeError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:
            cause = _explain(error, task_raised_it=future.status == "error")
            raise RunError(f"{node.key}: {cause}") from None

    def _next_finished(self) -> "Future":
        """Waits for as long as the cluster has workers that can work."""
        patience = self.executor.patience
        last_could_work = time.monotonic()
        workers: dict[str, dict[str, Any]] = {}
        while True:
            with suppress(queue.Empty):
                return self.finished.get(timeout=1.0)
            earlier = workers
            workers = describe_workers(self.executor.client, patience)
            cause = standstill(workers, earlier)
            if cause is None:
                last_could_work = time.monotonic()
            elif time.monotonic() - last_could_work > patience:
                raise RunError(f"{cause} for {patience:.0f} s")

    def release(self) -> None:
        for future in (*self.unreported, *self.awaited.values(), *self.shared.values()):
            future.release()
        self.inputs.release()


def _load_inputs(inputs: Staged[RunInputs]) -> RunInputs:
    try:
        return inputs.load()
    except OSError as error:
        raise RunError(f"{worker_name()} cannot use {inputs.scratch}: {error}") from None


def _explain(error: BaseException, task_raised_it: bool) -> str:
    kind = type(error).__name__
    if kind == "KilledWorker":
        return "each worker that tried this died, most likely for lack of memory"
    if "Cancel" in kind or (isinstance(error, OSError) and not task_raised_it):
        return f"lost the Dask scheduler, or it cancelled the task ({kind})"
    return f"{kind}: {error}"
