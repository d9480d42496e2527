"""Turn one date's tasks into a graph's nodes, in dependency order, and run nodes in process.

A node is what an executor runs: a task's call, with the keys of the nodes before it.
"""

import time
from collections import ChainMap, Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

from g2risk.batch.keys import Kind, TaskKey
from g2risk.batch.tasks import Call, FlowRows, Needed, ResultTypes, RunInputs, Task
from g2risk.batch.worker import blas, return_free_memory
from g2risk.cube.layout import StoredArray, on_date
from g2risk.measures.results import CubeResult

_MOST_DIRECT_WAITS = 2
_LONG_TASK_SECONDS = 1.0  # beside which paging memory in again costs little


@dataclass(frozen=True, slots=True)
class GraphNode:
    """The call `call(run_inputs, *values of needs)`."""

    key: TaskKey
    call: Callable[..., object]
    needs: tuple[TaskKey, ...] = ()
    after: tuple[TaskKey, ...] = ()  # nodes that it waits for, without taking their values
    reports: bool = False  # whether the client waits for it, and counts it as progress
    answers: bool = False  # whether the client fetches its value


def nodes_for(
    tasks: Iterable[Task],
    slot: int,
    arrays: Mapping[str, StoredArray],
    missing: frozenset[str] | None,
) -> list[GraphNode]:
    """The nodes that write the `missing` chunks of a date (all, if None), and all they need."""
    graph = _DateGraph(slot)
    passed_over: list[Task] = []  # that write what the cube does not keep
    for task in tasks:
        if missing is None:
            graph.add(task)
            continue
        only = missing.intersection(_chunk_keys(task, slot, arrays))
        if _transient(task.writes, arrays):
            passed_over.append(task)
        if only:
            needed = _transient(task.reads, arrays)
            for writer in passed_over:
                if needed.intersection(writer.writes) and writer.key.overlaps(task.key):
                    graph.add(writer, missing)
            graph.add(task, only)
    return list(graph.nodes.values())


class _DateGraph:
    """The nodes of one date so far, each after those that it depends on."""

    def __init__(self, slot: int) -> None:
        self.slot = slot
        self.nodes: dict[TaskKey, GraphNode] = {}
        self.writers: dict[type[CubeResult], list[TaskKey]] = defaultdict(list)

    def add(self, task: Task, only: frozenset[str] | None = None) -> None:
        if task.key in self.nodes:
            return
        needs: list[Task] = []
        args: list[object] = []
        for arg in task.args:
            if isinstance(arg, Task):
                args.append(Needed(len(needs)))
                needs.append(arg)
            elif isinstance(arg, FlowRows):
                args.append(Needed(len(needs), arg.rows))
                needs.append(arg.flows)
            else:
                args.append(arg)
        for needed in needs:
            self.add(needed)

        call = Call(
            key=task.key,
            function=task.function,
            args=tuple(args),
            slot=self.slot,
            reads=bool(task.reads),
            writes=bool(task.writes),
            only=only,
        )
        self.nodes[task.key] = GraphNode(
            key=task.key,
            call=call,
            needs=tuple(needed.key for needed in needs),
            after=self._wait_for(task.reads, task.key) if task.reads else (),
            reports=call.writes,
        )
        for result_type in task.writes:
            self.writers[result_type].append(task.key)

    def _wait_for(self, reads: ResultTypes, reader: TaskKey) -> tuple[TaskKey, ...]:
        """The writers so far; or one node after them, so that m readers of n take m + n edges."""
        names = " and ".join(result_type.__name__ for result_type in reads)
        count = sum(len(self.writers[result_type]) for result_type in reads)
        barrier = TaskKey.of(Kind.BARRIER, reader.as_of, results=names, count=count)
        if barrier not in self.nodes:
            writers = [key for result_type in reads for key in self.writers[result_type]]
            distinct = tuple(dict.fromkeys(writers))
            if len(distinct) <= _MOST_DIRECT_WAITS:
                return distinct
            self.nodes[barrier] = GraphNode(barrier, _nothing, after=distinct)
        return (barrier,)


def _chunk_keys(task: Task, slot: int, arrays: Mapping[str, StoredArray]) -> Iterator[str]:
    region = on_date(slot, task.key.region)
    for result_type in task.writes:
        for path in result_type.paths():
            if path in arrays:
                yield from map(arrays[path].key, arrays[path].chunks_in(region))


def _transient(result_types: ResultTypes, arrays: Mapping[str, StoredArray]) -> set[type]:
    """Those that have no place among the cube's arrays."""
    return {each for each in result_types if each.paths()[0] not in arrays}


def _nothing(inputs: RunInputs) -> None:
    return None


def run_nodes(
    inputs: RunInputs, nodes: Sequence[GraphNode], shared_values: dict[TaskKey, object]
) -> Iterator[object]:
    """Run nodes in order, and yield the value of each that reports. A value is dropped after its
    last use, unless its node is shared: those are kept in `shared_values`, for later dates."""
    uses_left = Counter(key for node in nodes for key in node.needs)
    date_values: dict[TaskKey, object] = {}
    values = ChainMap(date_values, shared_values)
    for node in nodes:
        if node.key not in shared_values:
            value = node.call(inputs, *(values[key] for key in node.needs))
            if uses_left[node.key]:
                kept_in = shared_values if node.key.is_shared else date_values
                kept_in[node.key] = value
            if node.reports:
                yield value
        for key in node.needs:
            uses_left[key] -= 1
            if not uses_left[key]:
                date_values.pop(key, None)


def forget_unused(shared: MutableMapping[TaskKey, Any], nodes: Sequence[GraphNode]) -> None:
    """Drop the shared values that the next date has no use for, such as an earlier portfolio's."""
    for key in shared.keys() - {node.key for node in nodes}:
        del shared[key]


@dataclass(frozen=True)
class _Bundle:
    """A call that runs all of one date's own nodes, given the values of the shared ones."""

    nodes: tuple[GraphNode, ...]
    shared_keys: tuple[TaskKey, ...]

    def __call__(self, inputs: RunInputs, *shared: object) -> None:
        shared_values = dict(zip(self.shared_keys, shared, strict=True))
        for _ in run_nodes(inputs, self.nodes, shared_values):
            pass


def bundled(nodes: Sequence[GraphNode], as_of: int) -> list[GraphNode]:
    """The same work as one node, for a date so small that scheduling it would cost more."""
    shared_nodes = [node for node in nodes if node.key.is_shared]
    shared_keys = tuple(node.key for node in shared_nodes)
    bundle = _Bundle(tuple(node for node in nodes if not node.key.is_shared), shared_keys)
    whole_date = GraphNode(TaskKey.of(Kind.WHOLE_DATE, as_of), bundle, shared_keys, reports=True)
    return [*shared_nodes, whole_date]


def on_worker(
    call: Callable[..., object], inputs: RunInputs, *needed: object, after: object = None
) -> object:
    """What Dask runs. `after` only tells its scheduler what to wait for."""
    blas().limit(limits=1)
    started = time.monotonic()
    value = call(inputs, *needed)
    if time.monotonic() - started > _LONG_TASK_SECONDS:
        return_free_memory()
    return value
