"""Run steps in this process, or hand them to Dask a window at a time."""

import queue
import time
import uuid
from collections import ChainMap
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from g2risk.batch.clusters import ask
from g2risk.batch.graph import Step, on_worker, run_steps
from g2risk.batch.tasks import Context, DateError, Staged
from g2risk.errors import CubeError, RunError

Work = Iterable[tuple[int, Sequence[Step]]]  # the steps of each date
Outcomes = Generator[tuple[int, Any], None, None]  # a step's date, and its result or DateError
_WINDOW_PER_THREAD = 8
_LEAST_WINDOW = 64


class Executor(Protocol):
    @property
    def slots(self) -> int:
        """How many steps can run at once."""

    def run(self, work: Work) -> Outcomes:
        """Yield for each step that reports. Any failure but a DateError raises RunError."""


@dataclass(frozen=True)
class InProcess:
    context: Context
    slots: int = 1
    shared: dict[str, Any] = field(default_factory=dict)

    def run(self, work: Work) -> Outcomes:
        for date, steps in work:
            try:
                yield from (
                    (date, result) for _, result in run_steps(self.context, steps, self.shared)
                )
            except DateError as error:
                yield date, error


@dataclass(frozen=True)
class OnDask:
    """Dask schedules, retries and moves data. Only a window of steps is with it at any time, which
    keeps its graph and this process's memory small however long the job is."""

    client: Any
    context: Staged
    patience: float  # seconds without a worker, or without an answer, before giving up

    @property
    def slots(self) -> int:
        return max(sum(ask(self.client, self.client.nthreads, self.patience).values()), 1)

    def run(self, work: Work) -> Outcomes:
        token = uuid.uuid4().hex[:8]
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        shared = {"": self._submit(self.context.load, key=f"inputs-{token}")}
        waiting: dict[Any, tuple[int, Step]] = {}
        futures: dict[str, Any] = {}
        try:
            window, serial = max(_LEAST_WINDOW, _WINDOW_PER_THREAD * self.slots), 0
            for date, steps in work:
                last_use = {key: step.key for step in steps for key in (*step.needs, *step.after)}
                for step in steps:
                    if step.key in shared:
                        continue
                    while len(waiting) >= window:
                        yield self._next(finished, waiting)
                    serial += 1
                    future = self._submit(
                        on_worker,
                        step.call,
                        shared[""],
                        *step.arguments(ChainMap(futures, shared)),
                        after=[futures[key] for key in step.after],
                        key=(f"{_name(step)}-{token}", serial),
                        priority=-serial,
                    )
                    if step.key in last_use:
                        (shared if step.shared else futures)[step.key] = future
                    for key in (*step.needs, *step.after):
                        if last_use[key] == step.key:
                            futures.pop(key, None)
                    if step.reports:
                        waiting[future] = date, step
                        future.add_done_callback(finished.put)
                    if serial % 256 == 0:
                        window = max(window, _WINDOW_PER_THREAD * self.slots)
            while waiting:
                yield self._next(finished, waiting)
        finally:
            for future in (*waiting, *futures.values(), *shared.values()):
                future.release()

    def _next(self, finished: Any, waiting: dict[Any, tuple[int, Step]]) -> tuple[int, Any]:
        staffed = time.monotonic()
        while True:
            try:
                future = finished.get(timeout=1.0)
                break
            except queue.Empty:
                if ask(self.client, self.client.nthreads, self.patience):
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > self.patience:
                    raise RunError(
                        f"the cluster has had no workers for {self.patience:.0f} s"
                    ) from None
        date, step = waiting.pop(future)
        try:
            return date, future.result() if step.answers or future.status != "finished" else None
        except DateError as error:
            return date, error
        except (RunError, CubeError):
            raise
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt | SystemExit):
                raise
            raise RunError(f"{step.key}: {_explain(error)}") from None

    def _submit(self, *args: Any, **options: Any) -> Any:
        try:
            return self.client.submit(*args, **options)
        except Exception as error:
            raise RunError(f"lost the Dask scheduler: {error}") from None


def _name(step: Step) -> str:
    """What the dashboard calls the step."""
    function = getattr(step.call, "function", step.call)
    return getattr(function, "__name__", "date").strip("_")


def _explain(error: BaseException) -> str:
    kind = type(error).__name__
    if kind == "KilledWorker":
        return "each worker that tried this died, most likely for lack of memory"
    if "Cancel" in kind or isinstance(error, OSError):
        return f"lost the Dask scheduler, or it cancelled the task ({kind})"
    return f"{kind}: {error}"
