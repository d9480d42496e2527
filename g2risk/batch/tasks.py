"""The unit of work. A task owns whole chunks, so running it twice does no harm."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.batch.inputs import Input
from g2risk.batch.keys import TaskKey
from g2risk.batch.storage import StoredDate, TaskContext
from g2risk.batch.worker import worker_name
from g2risk.cashflows.currencies import JobFlows
from g2risk.cube.layout import Region
from g2risk.errors import CubeError, RunError
from g2risk.measures.results import CubeResult, Tile
from g2risk.version import __version__

ResultTypes = tuple[type[CubeResult], ...]


class DateError(RunError):
    """The computation of one as-of date failed. Other dates may be sound."""


@dataclass(frozen=True, eq=False)
class Task:
    """The call `function(*args)`. Each Task, FlowRows or Input among `args` stands for its value.

    A task that `writes` returns results of those types, for its key's region: one result, or an
    iterable of results and of Tiles. A task that `reads` waits for the earlier writers of those
    types on its date, and its function takes that StoredDate before `args`.
    """

    key: TaskKey
    function: Callable[..., object]
    args: tuple[object, ...] = ()
    writes: ResultTypes = ()
    reads: ResultTypes = ()


@dataclass(frozen=True)
class FlowRows:
    """Consecutive trades, books or netting sets, among the resolved flows that a task gives."""

    region: Region  # where they are in the cube
    flows: Task
    rows: slice  # where they are in those flows


@dataclass(frozen=True)
class DateInputs:
    """What all the tasks of a date are given. Dates with the same portfolio share one."""

    context: TaskContext
    values: Mapping[Input, object]


RunInputs = Mapping[int, DateInputs]  # by slot; each worker loads it once


@dataclass(frozen=True, slots=True)
class Needed:
    """Among a Call's arguments, the value of a task that it needs; or some rows of that value."""

    position: int  # among the values that the call is given
    rows: slice | None = None


@dataclass(frozen=True, slots=True)
class Call:
    """A task as it is sent to a worker, without the tasks that it depends on."""

    key: TaskKey
    function: Callable[..., object]
    args: tuple[object, ...]
    slot: int  # of what it reads and writes
    reads: bool = False
    writes: bool = False
    only: frozenset[str] | None = None  # the keys of the chunks to write, if not all
    version: str = __version__

    def __call__(self, run_inputs: RunInputs, *needed: object) -> object:
        inputs = run_inputs[self.slot]
        if self.version != __version__:
            raise RunError(
                f"{worker_name()} has g2risk {__version__}, but the client has {self.version}"
            )
        try:
            with np.errstate(all="ignore"):  # what is not finite is caught before it is written
                return self._run(inputs, needed)
        except OSError as error:
            raise RunError(
                f"{self.key}: {worker_name()} cannot use {inputs.context.folder}: {error}"
            ) from None
        except (RunError, CubeError):
            raise
        except Exception as error:
            raise DateError(f"{self.key}: {str(error) or type(error).__name__}") from error

    def _run(self, inputs: DateInputs, needed: Sequence[object]) -> object:
        stored = inputs.context.on(self.slot)
        args = [_value_of(arg, inputs, needed) for arg in self.args]
        output = self.function(stored, *args) if self.reads else self.function(*args)
        if not self.writes:
            return output
        self._write(output, stored)
        return None

    def _write(self, output: object, stored: StoredDate) -> None:
        region = self.key.region
        for piece in output if isinstance(output, Iterable) else [output]:
            if isinstance(piece, Tile):
                stored.write_tile(piece, region, self.only)
            else:
                assert isinstance(piece, CubeResult)
                stored.write(piece, region, self.only)


def _value_of(arg: object, inputs: DateInputs, needed: Sequence[object]) -> object:
    if isinstance(arg, Input):
        return inputs.values[arg]
    if not isinstance(arg, Needed):
        return arg
    value = needed[arg.position]
    if arg.rows is None:
        return value
    assert isinstance(value, JobFlows)
    return value.select(arg.rows)
