"""From a job to the layout of a date's results and the tasks that write them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from g2risk.batch.date_tasks import DateTasks
from g2risk.batch.stages.calibration import CalibrationStage
from g2risk.batch.stages.credit import CreditStage
from g2risk.batch.stages.exposure import ExposureStage
from g2risk.batch.stages.lifetime import margin_days, most_lifetime_sets
from g2risk.batch.stages.market import MarketStage
from g2risk.batch.stages.monte_carlo import MonteCarloStage
from g2risk.batch.stages.paths import PathsStage
from g2risk.batch.stages.risk import RiskStage
from g2risk.batch.stages.shocks import ShocksStage
from g2risk.batch.stages.stage import Stage
from g2risk.batch.stages.valuation import ValuationStage
from g2risk.batch.stages.xva import TRADES_PER_TASK, XvaStage
from g2risk.batch.storage import StoredDate
from g2risk.batch.tasks import Task
from g2risk.batch.tiling import Tiling
from g2risk.batch.trade_batches import Schedules, largest_batch
from g2risk.cube.layout import Group, StoredArray
from g2risk.cube.packing import on_disk
from g2risk.cube.size import in_bytes
from g2risk.errors import InputError
from g2risk.job.job import Job
from g2risk.measures.shocks import BookPnl
from g2risk.readers import limits

_VALUE_BYTES = 8

# A worker's memory
_LIBRARY_BYTES = 250 * 2**20
_COMPILER_BYTES = 300 * 2**20  # numba, as it compiles the kernels in a first run
_BYTES_OF_OPTIONS = 200 * 2**20  # lattices and tables of one task
_GROUPS_PASSED_AT_ONCE = 2  # the one in use, and the next
_BYTES_PER_TRADE_OF_BATCH = 10_000  # while its flows are built
_BYTES_PER_TRADE_KEPT = 1500
_MOST_TRADES_KEPT = 250_000
_CHUNKS_PER_TASK = 6
_LEAST_LIBRARY_BYTES = 64 * 2**20
_BYTES_OF_A_SPAN = 150 * 2**20
_BYTES_PER_OTHER_CURRENCY = 100 * 2**20  # of its states on each day of a few spans
_BYTES_PER_SET_AND_MARGIN_DAY = 2**16
_BYTES_PER_TRADE_ON_DAYS = 2**18


@dataclass(frozen=True)
class Plan:
    """What some stages compute on each date of one portfolio. Making one computes nothing."""

    job: Job
    tiling: Tiling | None  # if there is a simulation
    stages: tuple[Stage, ...]
    groups: tuple[Group, ...]
    arrays: dict[str, StoredArray]  # by path, for one date and in the chunks that tasks write
    transient: dict[str, StoredArray]  # see `Stage.transient_groups`

    @staticmethod
    def of(job: Job, stages: Iterable[Stage], tiling: Tiling | None = None) -> "Plan":
        stages = tuple(stages)
        groups = tuple(group for stage in stages for group in stage.groups())
        transient = [group for stage in stages for group in stage.transient_groups()]
        return Plan(job, tiling, stages, groups, _arrays_of(groups), _arrays_of(transient))

    @property
    def trade_count(self) -> int:
        return len(self.job.portfolio.trade_ids) if self.job.portfolio else 0

    @property
    def chunks_per_date(self) -> int:
        return sum(array.chunk_count for array in self.arrays.values())

    @property
    def bytes_per_date(self) -> int:
        """On disk, before small chunks are packed."""
        return sum(array.chunk_count * on_disk(array.chunk_bytes) for array in self.arrays.values())

    @property
    def transient_bytes(self) -> int:
        return sum(array.chunk_count * array.chunk_bytes for array in self.transient.values())

    @property
    def worker_bytes(self) -> int:
        """An estimate from above of a worker's peak: Python and its libraries, one batch of cash
        flows while it is built, what tasks pass on, and the largest task's buffers."""
        portfolio = self.job.portfolio
        building = _BYTES_PER_TRADE_OF_BATCH * largest_batch(self.trade_count)
        kept = _BYTES_PER_TRADE_KEPT * min(self.trade_count, _MOST_TRADES_KEPT)
        options = _BYTES_OF_OPTIONS if portfolio and portfolio.has_options else 0
        has_kernels = options or self.tiling or self.job.monte_carlo
        libraries = _LIBRARY_BYTES + (_COMPILER_BYTES if has_kernels else 0)
        chunk_buffers = _CHUNKS_PER_TASK * self.largest_array.chunk_bytes
        buffers = max(chunk_buffers, self._tile_bytes + self._passed_bytes, self._daily_bytes)
        if self.tiling:
            buffers += _BYTES_PER_OTHER_CURRENCY * (len(self.job.market.curves) - 1)
        return libraries + building + kept + options + buffers

    @property
    def least_worker_bytes(self) -> int:
        """What the worker with the largest task needs for certain.

        A chunk is in memory twice as it is written: as values and as bytes. The books' results
        under shocks all are, as their horizons are put together.
        """
        book_pnl = [self.arrays[path] for path in BookPnl.paths() if path in self.arrays]
        book_pnl_bytes = sum(array.chunk_bytes for array in book_pnl)
        return _LEAST_LIBRARY_BYTES + 2 * max(self.largest_array.chunk_bytes, book_pnl_bytes)

    @property
    def largest_array(self) -> StoredArray:
        """The one with the largest chunks."""
        return max(self.arrays.values(), key=lambda array: array.chunk_bytes)

    @property
    def _tile_bytes(self) -> int:
        """Twice the larger of a tile that is simulated and one that is read across all paths."""
        job = self.job
        tiling = self.tiling
        if not (tiling and job.simulation and job.portfolio):
            return 0
        set_count = len(job.portfolio.netting_sets)
        row_count = self.trade_count if job.simulation.per_trade else set_count
        simulated = min(tiling.rows_per_task(), row_count) * tiling.paths_per_tile
        read = (min(tiling.rows_per_chunk, set_count) + 3) * tiling.path_count
        return 2 * _VALUE_BYTES * tiling.steps_per_tile * max(simulated, read)

    @property
    def _passed_bytes(self) -> int:
        passed_values = sum(stage.passed_values for stage in self.stages)
        return _GROUPS_PASSED_AT_ONCE * _VALUE_BYTES * passed_values

    @property
    def _daily_bytes(self) -> int:
        """One span of the daily paths of effective EPE and CVA."""
        job = self.job
        if not (job.simulation and job.portfolio):
            return 0
        rows = min(len(job.portfolio.netting_sets), most_lifetime_sets(job))
        balances = _BYTES_PER_SET_AND_MARGIN_DAY * rows * margin_days(job)
        trades = min(self.trade_count, TRADES_PER_TASK) if job.allocates_cva else 0
        return _BYTES_OF_A_SPAN + balances + _BYTES_PER_TRADE_ON_DAYS * trades

    def tasks(self, as_of: int, schedules: Schedules) -> Iterator[Task]:
        """The tasks that write one date's chunks, each after any whose chunks it reads."""
        date = DateTasks(self.job, as_of, schedules)
        for stage in self.stages:
            yield from stage.tasks(date)

    def warnings(self, stored: StoredDate) -> list[str]:
        """About one date's results."""
        return [warning for stage in self.stages for warning in stage.warnings(stored)]


def _arrays_of(groups: Iterable[Group]) -> dict[str, StoredArray]:
    return {array.path: array for group in groups for array in group.arrays(dates=1)}


def make_plan(job: Job) -> Plan:
    """For the results that an edition's dates have by themselves; see `comparisons.py` for the
    rest. InputError refuses a job whose cube would be too large."""
    tiling = Tiling.of(job.simulation, int(job.dates[0]), job.calendar) if job.simulation else None
    plan = Plan.of(job, _stages(job, tiling), tiling)
    size = plan.bytes_per_date * len(job.dates)
    chunk_count = plan.chunks_per_date * len(job.dates)
    if size > limits.CUBE_BYTES or chunk_count > limits.CUBE_CHUNKS:
        raise InputError(
            f"{job.name}: the cube would take {in_bytes(size)} in {chunk_count:,} chunks, over the "
            f"limit of {in_bytes(limits.CUBE_BYTES)} or {limits.CUBE_CHUNKS:,} chunks"
        )
    return plan


def _stages(job: Job, tiling: Tiling | None) -> Iterator[Stage]:
    """Those that the job asks for, in the order of the cube's groups. Each comes after any whose
    results it reads."""
    portfolio = job.portfolio
    yield MarketStage(job)
    if portfolio:
        yield ValuationStage(job, portfolio)
    yield CalibrationStage(job)
    if job.shocks:
        yield ShocksStage(job, job.shocks)
    if tiling:
        yield PathsStage(job, tiling)
    if job.credit:
        yield CreditStage(job, tiling)
    if portfolio is None:
        return
    if job.simulation and tiling:
        yield ExposureStage(job, portfolio, job.simulation, tiling)
        if any(agreement.counterparty for agreement in job.agreements.values()):
            yield XvaStage(job, portfolio, tiling)
    if job.monte_carlo:
        yield MonteCarloStage(job, portfolio, job.monte_carlo)
    if job.risk:
        yield RiskStage(job, portfolio, job.risk)
