"""The values of netting sets and of trades along paths, and the collateral held against them."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from g2risk.arrays import Bools, Floats, Ints, spans, take
from g2risk.measures.collateral_rates import rates_of
from g2risk.measures.margin_calls import make_call, margin_terms
from g2risk.measures.path_preparation import PreparedRows, ValuationDays
from g2risk.measures.paths import StepDates
from g2risk.measures.results import MONEY, CubeResult, Tile, variable
from g2risk.measures.tiles import block_draws
from g2risk.pricing.paths.states import SampledStates

_BY_SET = ("netting_set", "step", "path")


@dataclass(frozen=True)
class NettingSetValues(CubeResult):
    """What each netting set is worth on each step, before collateral."""

    group = "exposure"

    value: Floats = variable(_BY_SET, "value, not discounted", MONEY)


@dataclass(frozen=True)
class CallValues(CubeResult):
    """What the last margin call that was met before each step was made on."""

    group = "exposure"

    call_value: Floats = variable(_BY_SET, "value one margin period earlier", MONEY)


@dataclass(frozen=True)
class CollateralBalances(CubeResult):
    """What that call left."""

    group = "exposure"

    collateral: Floats = variable(_BY_SET, "collateral that we hold", MONEY)


@dataclass(frozen=True)
class TradeValues(CubeResult):
    """What each trade is worth on each step."""

    group = "exposure"

    trade_value: Floats = variable(("trade", "step", "path"), "value, not discounted", MONEY)


class ExposureDates(StepDates):
    group = "exposure"


PathResult = NettingSetValues | CallValues | CollateralBalances | TradeValues


@dataclass(frozen=True)
class SomeRows:
    """Figures of some rows on some paths. Those of the other rows are 0."""

    rows: Ints  # increasing
    figures: Floats  # (those rows, paths)


def gathered(parts: Iterable[SomeRows], rows: Ints, out: Floats) -> Floats:
    """`out` (rows, paths), filled with the figures of those rows. No two parts share a row."""
    is_missing = np.ones(len(rows), bool)
    for part in parts:
        _, in_rows, in_part = np.intersect1d(rows, part.rows, True, return_indices=True)
        figures = part.figures if len(in_part) == len(part.rows) else part.figures[in_part]
        out[in_rows] = figures[:, : out.shape[1]]
        is_missing[in_rows] = False
    out[is_missing] = 0.0
    return out


@dataclass(frozen=True)
class StepValues:
    """Some rows on one step, on whole blocks of paths."""

    value: SomeRows
    call_value: Sequence[SomeRows]  # of the rows with a margin period
    is_called_at_once: Bools  # (rows,) for the others
    collateral: SomeRows

    def parts(self, result_type: type[PathResult]) -> Sequence[SomeRows]:
        if result_type is CollateralBalances:
            return [self.collateral]
        if result_type is not CallValues:
            return [self.value]
        at_once = self.is_called_at_once[self.value.rows]
        return [*self.call_value, take(self.value, at_once)]


def step_values(prepared: PreparedRows, paths: slice) -> Iterator[StepValues]:
    """For one step after another."""
    blocks = block_draws(prepared.simulation, paths)
    days = prepared.days
    sampled = prepared.pricer.sample(blocks)
    balances = None
    if prepared.earlier:
        sampled, for_earlier_calls = _twice(sampled, prepared.earlier.last_day)
        balances = prepared.earlier.balances(blocks, for_earlier_calls)
    terms = margin_terms(prepared.agreements)
    has_collateral = np.array([each.has_collateral for each in prepared.agreements], bool)

    rates = prepared.collateral_rates
    log_rates: dict[int, dict[int, Floats]] = {}  # by day and entry, until no call needs them

    def values_by_day() -> Iterator[SomeRows]:
        by_day = prepared.pricer.run_with_states(blocks, sampled)
        for day, rows, (values, state) in zip(days.every.tolist(), days.rows, by_day, strict=True):
            log_rates[day] = {entry: state[entry].copy() for entry in rates.used_entries}
            yield SomeRows(rows, values)

    for step, (value, call_value) in enumerate(_with_call_values(values_by_day(), days)):
        call_days = days.calls[:, step]
        rows = np.flatnonzero(has_collateral & (call_days < prepared.last_days[: len(call_days)]))
        balance = np.full((len(rows), value.figures.shape[1]), np.nan)
        if prepared.earlier and balances:
            _, in_rows, in_earlier = np.intersect1d(rows, prepared.earlier.rows, True, True)
            balance[in_rows] = next(balances)[in_earlier]
        on_step = StepValues(
            value, call_value, call_days == days.steps[step], SomeRows(rows, balance)
        )
        if rows.size:
            called = gathered(on_step.parts(CallValues), rows, np.empty_like(balance))
            if rates.used_entries:
                rates.to_collateral_on_days(rows, call_days[rows], called, log_rates)
            make_call(terms[rows], called, balance)
            rates.to_base(rows, balance, rates_of(log_rates[int(days.steps[step])]))
        for day in [day for day in log_rates if day < call_days.min(initial=days.steps[step])]:
            del log_rates[day]
        yield on_step


def _with_call_values(
    values_by_day: Iterable[SomeRows], days: ValuationDays
) -> Iterator[tuple[SomeRows, list[SomeRows]]]:
    """The values on each step, and on the earlier days of its calls."""
    waiting: dict[int, list[SomeRows]] = defaultdict(list)  # by step
    is_earlier = days.calls < days.steps
    for day, values in zip(days.every.tolist(), values_by_day, strict=True):
        is_called = is_earlier & (days.calls == day)
        for step in np.flatnonzero(is_called.any(axis=0)).tolist():
            of_step = is_called[values.rows, step]
            waiting[step].append(values if of_step.all() else take(values, of_step))
        if day in days.steps:
            yield values, waiting.pop(int(np.searchsorted(days.steps, day)), [])


def _twice(
    sampled: Iterator[SampledStates], last_day: int
) -> tuple[Iterator[SampledStates], Iterator[SampledStates]]:
    """The same states for two readers, of which the second stops at `last_day`. `itertools.tee`
    would keep dozens of steps that both have passed."""
    for_first: deque[SampledStates] = deque()
    for_second: deque[SampledStates] = deque()

    def read(queue: deque[SampledStates]) -> Iterator[SampledStates]:
        while True:
            if not queue and (states := next(sampled, None)):
                for_first.append(states)
                if states.days[0] <= last_day:
                    for_second.append(states)
            if not queue:
                return
            yield queue.popleft()

    return read(for_first), read(for_second)


def path_tiles(
    by_step: Iterable[StepValues],
    prepared: PreparedRows,
    paths: slice,
    steps_per_tile: int,
    result_types: Sequence[type[PathResult]],
) -> Iterator[Tile[PathResult]]:
    """For each span of steps, a tile of each type. It overwrites the one before, because paging in
    fresh memory would take longer than filling it."""
    rows = np.arange(len(prepared.last_days))
    step_count = len(prepared.days.steps)
    shape = len(result_types), len(rows), min(steps_per_tile, step_count), paths.stop - paths.start
    tiles = np.empty(shape)
    by_step = iter(by_step)
    for steps in spans(step_count, steps_per_tile):
        for position, on_step in enumerate(islice(by_step, steps.stop - steps.start)):
            for result_type, tile in zip(result_types, tiles, strict=True):
                gathered(on_step.parts(result_type), rows, out=tile[:, position])
        for result_type, tile in zip(result_types, tiles, strict=True):
            result = result_type(tile[:, : steps.stop - steps.start])
            repeats = None
            if result_type is CallValues and NettingSetValues in result_types:
                repeats = NettingSetValues, (prepared.days.calls == prepared.days.steps).all(axis=1)
            yield Tile(result, {"step": steps, "path": paths}, repeats)


def path_values(
    prepared: PreparedRows,
    paths: slice,
    steps_per_tile: int,
    result_types: Sequence[type[PathResult]] = (NettingSetValues,),
) -> Iterator[Tile[PathResult]]:
    """Tiles in order of step. Call values and collateral need rows with agreements."""
    return path_tiles(step_values(prepared, paths), prepared, paths, steps_per_tile, result_types)
