"""The balance that earlier margin calls leave for each step's last one, on the cube's own paths.

It matters only with a minimum transfer. The nearer a call is, the more it decides, so counting back
from each step's call, the business days that are followed thin out.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from g2risk.arrays import Floats, Ints, spans
from g2risk.measures.collateral_rates import rates_at
from g2risk.measures.lifetime import LifetimeSets
from g2risk.measures.margin_calls import NOWHERE, MarginCalls
from g2risk.pricing.paths.daily.currencies import JointDailyPricer
from g2risk.pricing.paths.daily.pricer import DailyPricer
from g2risk.pricing.paths.daily.spans import Span
from g2risk.pricing.paths.daily.valuer import SpanValuer
from g2risk.pricing.paths.states import SampledStates
from g2risk.scenarios.daily_paths import StepPaths, step_paths
from g2risk.scenarios.draws import BLOCK, BlockDraws

# Business days back: 0, 1, 2, 3, 5, 8, 11, 17, 26 and so on
_LAGS = np.unique(np.append(0, np.round(1.5 ** np.arange(28)))).astype(np.int64)
_FAR_APART = 40  # business days
_DAYS_AT_ONCE = 16


class EarlierBalances(Protocol):
    """What gives the balances that earlier calls leave."""

    @property
    def rows(self) -> Ints:
        """The netting sets that have a minimum transfer."""

    @property
    def last_day(self) -> int:
        """The last whose state it needs."""

    def balances(
        self, blocks: Sequence[BlockDraws], sampled: Iterator[SampledStates]
    ) -> Iterator[Floats]:
        """(`rows`, paths) for each step, on the blocks' paths, whose states are `sampled`. It is
        in the collateral's currency, and NaN where there has been no call or it does not matter. It
        has single precision, which is finer than the daily values, and small to pass on."""


@dataclass(frozen=True)
class _Followed:
    """The calls that are followed for the sets of one timetable."""

    sets: Ints  # among those with a minimum transfer
    days: Ints  # increasing from 0
    last_before_step: Ints  # (steps,) the last of them before each step's own call; -1 for none


@dataclass(frozen=True)
class EarlierCalls:
    """The calls that are followed for some netting sets. It is made by `earlier_calls`."""

    rows: Ints  # of the sets with a minimum transfer, which the other fields are about
    pricer: DailyPricer | JointDailyPricer
    paths: StepPaths
    calls: MarginCalls
    by_timetable: tuple[_Followed, ...]
    days: Ints  # of them all

    @property
    def last_day(self) -> int:
        return int(self.days[-1])

    def balances(
        self, blocks: Sequence[BlockDraws], sampled: Iterator[SampledStates]
    ) -> Iterator[Floats]:
        """`sampled` must have the days of `paths`."""
        shape = len(self.rows), len(blocks) * BLOCK
        needed_days = np.array([followed.last_before_step for followed in self.by_timetable])
        waiting: dict[int, Floats] = {}  # by step
        progress = self._follow(self.paths.spans(blocks, sampled), np.full(shape, np.nan), waiting)
        reached = -1
        for step, needed_day in enumerate(needed_days.max(axis=0)):
            while reached < needed_day:
                reached = next(progress)
            yield waiting.pop(step) if step in waiting else np.full(shape, np.nan, np.float32)

    def _follow(
        self, every_span: Iterable[Span], balances: Floats, waiting: dict[int, Floats]
    ) -> Iterator[int]:
        """Put the steps' balances in `waiting`, and say from time to time which day is done."""
        for valuer in self.pricer.run(span.only(self.days) for span in every_span):
            for piece in spans(len(valuer.span.days), _DAYS_AT_ONCE):
                days = valuer.span.days[piece]
                for followed in self.by_timetable:
                    self._make_calls(valuer, days, followed, balances, waiting)
                yield int(days[-1])

    def _make_calls(
        self,
        valuer: SpanValuer,
        days: Ints,
        followed: _Followed,
        balances: Floats,
        waiting: dict[int, Floats],
    ) -> None:
        """Those of one timetable on some days."""
        sets = followed.sets[self.calls.last_days[followed.sets] > days[0]]
        days = days[np.isin(days, followed.days, assume_unique=True)]
        if not (sets.size and days.size):
            return
        steps = np.flatnonzero(np.isin(followed.last_before_step, days))
        kept_days, slot_of_step = np.unique(followed.last_before_step[steps], return_inverse=True)
        kept = np.empty((len(kept_days), *balances.shape))
        slots = np.full(len(days), NOWHERE)
        slots[np.searchsorted(days, kept_days)] = np.arange(len(kept_days))
        path_count = valuer.span.path_count
        for piece in valuer.pieces(days, sets, path_count):
            rate = rates_at(valuer.span, piece.days, piece.runs)
            self.calls.rates.to_collateral(sets, piece.values, rate)
            self.calls.follow(sets, piece.values, piece.first_path, balances, kept, slots)

        for step, slot in zip(steps.tolist(), slot_of_step, strict=True):
            if step not in waiting:
                waiting[step] = np.full(balances.shape, np.nan, np.float32)
            waiting[step][sets] = kept[slot, sets]


def earlier_calls(sets: LifetimeSets) -> EarlierCalls | None:
    """None if no set has a minimum transfer."""
    has_minimum = [terms.has_collateral and terms.minimum_transfer > 0 for terms in sets.agreements]
    rows = np.flatnonzero(has_minimum)
    if not rows.size:
        return None
    sets = sets.select(rows)
    environment = sets.environment
    steps = sets.simulation.steps(environment.as_of, environment.calendar)
    calls = sets.calls(int(steps[-1]))
    by_timetable = tuple(_followed(calls, each, steps) for each in range(len(calls.timetables)))

    days = np.unique(np.concatenate([followed.days for followed in by_timetable]))
    pricer = sets.pricer_for_one_run()
    events = pricer.event_days()
    wanted = np.union1d(days, events[(events >= 0) & (events <= days[-1])])
    paths = step_paths(environment.dynamics, sets.flows.issuers(), steps, wanted)
    return EarlierCalls(rows, pricer, paths, calls, by_timetable, days)


def _followed(calls: MarginCalls, timetable: int, steps: Ints) -> _Followed:
    sets = np.flatnonzero(calls.timetable_of_set == timetable)
    scheduled = np.flatnonzero(calls.is_scheduled)
    call_days = calls.timetables[timetable, steps]
    is_needed = call_days < calls.last_days[sets].max()
    latest = np.searchsorted(scheduled, call_days[is_needed], side="right") - 1
    earlier = latest[1:, None] - _LAGS
    is_followed = earlier > latest[:-1, None]
    # The steps' pricer makes a step's own call. Far from the next step, the day before stands in.
    is_far = np.append(np.diff(latest[1:]) > _FAR_APART, True)[: len(earlier)]
    is_own = scheduled[latest[1:]] == call_days[is_needed][1:]
    is_followed[:, 0] &= ~(is_own & is_far & is_followed[:, 1])
    days = scheduled[np.union1d(0, earlier[is_followed])]
    last_before_step = np.append(-1, days)[np.searchsorted(days, call_days)]
    return _Followed(sets, days, np.where(is_needed, last_before_step, -1))
