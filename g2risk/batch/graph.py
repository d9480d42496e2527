"""Turn one date's tasks into steps in dependency order, and run steps in this process."""

from collections import ChainMap, Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from g2risk.batch.tasks import Call, Context, Task, blas
from g2risk.cube.layout import StoredArray, on_date


@dataclass(frozen=True)
class Result:
    """Stands for the result of the step with this key."""

    key: str


@dataclass(frozen=True)
class Step:
    key: str
    call: Any  # takes the context, then `args`
    args: tuple[Any, ...]
    after: tuple[str, ...] = ()
    shared: bool = False
    reports: bool = False  # whether the client waits for it, and counts it as progress
    answers: bool = False  # whether the client fetches its result

    @property
    def needs(self) -> list[str]:
        return [arg.key for arg in self.args if isinstance(arg, Result)]

    def arguments(self, results: Mapping[str, Any]) -> list[Any]:
        return [results[arg.key] if isinstance(arg, Result) else arg for arg in self.args]


def steps_for(
    tasks: Iterable[Task],
    date: int,
    label: str,
    arrays: Mapping[str, StoredArray],
    missing: frozenset[str] | None,
) -> list[Step]:
    """The steps that write the `missing` chunks of a date (all, if None), and all they need."""
    steps: dict[str, Step] = {}
    writers: dict[str, list[str]] = {}

    def add(task: Task, only: frozenset[str] | None = None) -> Result:
        key = task.about if task.shared else f"{label}, {task.about}"
        if key not in steps:
            args = tuple(add(arg) if isinstance(arg, Task) else arg for arg in task.args)
            call = Call(key, task.call, date if task.writes else None, only)
            steps[key] = Step(key, call, args, barrier(task.reads), task.shared, bool(task.writes))
        return Result(key)

    def barrier(paths: tuple[str, ...]) -> tuple[str, ...]:
        """One step after all the writers, so that m readers of n writers take m + n edges."""
        waits = tuple(dict.fromkeys(key for path in paths for key in writers.get(path, ())))
        if len(waits) <= 2:
            return waits
        key = f"{label}, waiting for {' and '.join(paths)}"
        return (steps.setdefault(key, Step(key, _nothing, (), waits)).key,)

    for task in tasks:
        only = None if missing is None else missing.intersection(_chunk_keys(task, date, arrays))
        if only is None or only:
            key = add(task, only).key
            for path, _ in task.writes:
                writers.setdefault(path, []).append(key)
    return list(steps.values())


def _chunk_keys(task: Task, date: int, arrays: Mapping[str, StoredArray]) -> Iterator[str]:
    for path, region in task.writes:
        yield from map(arrays[path].key, arrays[path].chunks_in(on_date(date, region)))


def _nothing(context: Context) -> None:
    return None


def run_steps(
    context: Context, steps: Sequence[Step], shared: dict[str, Any]
) -> Iterator[tuple[Step, Any]]:
    """Run steps in order, dropping each result after its last use. `shared` keeps shared ones."""
    uses = Counter(key for step in steps for key in step.needs)
    results: dict[str, Any] = {}
    for step in steps:
        if step.key not in shared:
            result = step.call(context, *step.arguments(ChainMap(results, shared)))
            if uses[step.key]:
                (shared if step.shared else results)[step.key] = result
            if step.reports:
                yield step, result
        for key in step.needs:
            uses[key] -= 1
            if not uses[key]:
                results.pop(key, None)


@dataclass(frozen=True)
class _Bundle:
    steps: tuple[Step, ...]
    shared_keys: tuple[str, ...]

    def __call__(self, context: Context, *shared: Any) -> None:
        for _ in run_steps(context, self.steps, dict(zip(self.shared_keys, shared, strict=True))):
            pass


def bundled(steps: Sequence[Step], label: str) -> list[Step]:
    """The same work as one step, for a date so small that scheduling it would cost more."""
    shared = [step for step in steps if step.shared]
    keys = tuple(step.key for step in shared)
    bundle = _Bundle(tuple(step for step in steps if not step.shared), keys)
    return [*shared, Step(label, bundle, tuple(map(Result, keys)), reports=True)]


def on_worker(call: Any, context: Context, *args: Any, after: Any = None) -> Any:
    """What Dask runs. `after` only tells its scheduler what to wait for."""
    blas().limit(limits=1)
    return call(context, *args)
