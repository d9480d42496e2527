"""What a plan asks of each stage."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.stages.labels import currencies, tenor_years
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import Task
from g2risk.cube.layout import Group, Labels
from g2risk.job.job import Job
from g2risk.measures.results import MONEY, CubeResult

ChunkSizes = Mapping[str, int]  # by dimension; one not named is whole
WHOLE: ChunkSizes = {}
ChunksByResult = dict[type[CubeResult], ChunkSizes]


@dataclass(frozen=True)
class Stage(ABC):
    """The labels, chunk sizes and wiring of some results. The numbers come from `measures`.

    A stage stays on the client. Only the functions and arguments of its tasks reach a worker.
    """

    job: Job

    @abstractmethod
    def groups(self) -> Iterator[Group]:
        """Its part of the cube."""

    @abstractmethod
    def tasks(self, date: DateTasks) -> Iterator[Task]:
        """The tasks that write those groups on one date. Each chunk belongs to one of them."""

    def transient_groups(self) -> Iterable[Group]:
        """What its tasks pass to each other as chunks, but the cube does not keep."""
        return ()

    @property
    def passed_values(self) -> int:
        """The most values that other tasks pass to one of its own, in memory."""
        return 0

    def warnings(self, stored: StoredDate) -> Iterable[str]:
        """What a user should know about one date's results."""
        return ()

    def group(self, labels: Iterable[Labels], results: ChunksByResult) -> Group:
        """The group that some result types declare, cut into the chunks that each is given."""
        (name,) = {result_type.group for result_type in results}
        variables = []
        for result_type, chunks in results.items():
            for declared in result_type.variables(self.job.has_several_currencies):
                units = self.job.money if declared.units == MONEY else declared.units
                variables.append(replace(declared, units=units, chunks=chunks))
        axes = tuple(labels)
        if any("currency" in declared.dims for declared in variables):
            axes = currencies(self.job), *axes
        years = [tenor_years(axis) for axis in axes if axis.name == "tenor"]
        return Group(name, (*axes, *years), tuple(variables))
