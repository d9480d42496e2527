"""Rates and intensities on every day, a span at a time, for as long as trades last.

These paths have random numbers of their own and know nothing of the simulation's dates. How far
they run changes none of them. An intensity steps daily, in the way that `default_paths` describes.
"""

import zlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from g2risk.arrays import Floats, Ints, spans, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.market.intensity import Intensity
from g2risk.models.affine import PathSampler
from g2risk.models.gaussian import GaussianModel
from g2risk.models.joint import Dynamics, JointModel, base_model, state_size
from g2risk.models.shifted_paths import step_writer
from g2risk.pricing.paths.credit import NamePaths, side_by_side
from g2risk.pricing.paths.daily.spans import LONGEST_SPAN, Span, span_edges, stretch_edges
from g2risk.pricing.paths.states import SampledStates
from g2risk.scenarios.credit_correlation import RateRegression, regression_on_rates
from g2risk.scenarios.default_paths import (
    DefaultSimulator,
    default_simulator,
    default_times,
    sample_factor,
)
from g2risk.scenarios.draws import BLOCK, BlockDraws

# The keys of the random numbers, which are part of the meaning of a seed.
_RATE_STREAM = 5
_CREDIT_STREAM = 6


class _SpanMemory:
    """Room for one span's states after another's. Paging in fresh memory would take as long as
    filling it. So a span's is used again, but not for the next span, nor until one begins
    `look_back` days after it has ended.

    The joint state of several currencies is large, and is kept in single precision. That moves a
    value by under 3e-7 of its flows, far less than the daily pricer's interpolation does.
    """

    def __init__(self, dynamics: Dynamics, look_back: int) -> None:
        self._size = state_size(dynamics)
        self._dtype = np.float32 if isinstance(dynamics, JointModel) else np.float64
        self._look_back = look_back
        self._in_use: deque[tuple[int, Floats]] = deque()  # each with its span's `stop`

    def room(self, first: int, stop: int, path_count: int) -> Floats:
        """(days from `first` to `stop` itself, state, paths)."""
        in_use = self._in_use
        if len(in_use) > 1 and in_use[0][0] <= first - self._look_back:
            _, states = in_use.popleft()
        else:
            states = np.empty((LONGEST_SPAN + 1, self._size, path_count), self._dtype)
        in_use.append((stop, states))
        return states[: stop - first + 1]


@dataclass(frozen=True)
class DailyPaths:
    """The simulation of the spans that begin on `edges`; the last of those only ends one."""

    dynamics: Dynamics  # intensities are correlated with the base currency's rates
    edges: Ints
    sampler: PathSampler
    names: Mapping[int, Intensity]  # by code
    regressions: Mapping[int, RateRegression]  # of the correlated names, with a step for each day

    def spans(self, blocks: Sequence[BlockDraws], look_back: int = 0) -> Iterator[Span]:
        """Each with the blocks' paths side by side. For how long it lasts, see `_SpanMemory`."""
        memory = _SpanMemory(self.dynamics, look_back)
        writers = [
            step_writer(self.sampler, replace(draws, stream=(_RATE_STREAM,))) for draws in blocks
        ]

        def write_step(out: Floats) -> None:
            for block, write in enumerate(writers):
                write(out, block * BLOCK)

        names: dict[int, NamePaths] = {}
        at_first = None
        for first, stop in pairwise(self.edges.tolist()):
            states = memory.room(first, stop, len(blocks) * BLOCK)
            if at_first is None:
                write_step(states[:1])
            else:
                states[:1] = at_first
            for start, end in pairwise(stretch_edges(first, stop)):
                write_step(states[start - first + 1 : end - first + 1])
            at_first = states[-1:]
            names = {
                code: self._name_paths(code, blocks, first, states, names.get(code))
                for code in self.names
            }
            yield Span(first, stop, states[:-1], names, np.arange(first, stop))

    def _name_paths(
        self,
        code: int,
        blocks: Sequence[BlockDraws],
        first: int,
        states: Floats,
        before: NamePaths | None,
    ) -> NamePaths:
        """One name on the days of `states` (days, state, paths), which begin on the day `first`."""
        intensity = self.names[code]
        stream = _CREDIT_STREAM, zlib.crc32(intensity.name.encode())
        path_count = states.shape[-1]
        days = first + np.arange(len(states))
        times = days / DAYS_PER_YEAR
        hazard = intensity.shift_integral(times)[:, None]
        z = np.zeros((len(days), 1))
        if intensity.process:
            start = before.factor[-1] if before else np.full(path_count, intensity.z0)
            regression = self.regressions.get(code)
            if regression:
                regression = take(regression, slice(days[0], days[-1]))
            z = np.empty((len(days), path_count))
            for draws, paths in zip(blocks, spans(path_count, BLOCK), strict=True):
                z[:, paths] = sample_factor(
                    intensity.process,
                    days,
                    replace(draws, stream=(*stream, first)),
                    regression,
                    self._innovations(states[..., paths]) if regression else np.empty(0),
                    start[paths],
                )
            so_far = before.integrated_intensity[-1] if before else 0.0
            hazard = _integrated_intensity(z, np.diff(hazard[:, 0]), so_far)

        generators = [replace(draws, stream=stream).generator(0) for draws in blocks]
        thresholds = np.concatenate([each.standard_exponential(BLOCK) for each in generators])
        shape = len(days), path_count
        hazard = np.broadcast_to(hazard, shape)
        default_time = before.default_time.copy() if before else np.full(path_count, np.inf)
        defaulting = np.flatnonzero(np.isinf(default_time) & (hazard.max(axis=0) >= thresholds))
        default_time[defaulting] = default_times(
            hazard[:, defaulting], times, thresholds[defaulting]
        )
        return NamePaths(np.broadcast_to(z, shape), hazard, default_time)

    def _innovations(self, states: Floats) -> Floats:
        """(days - 1, factors, paths) each day's move in the factors, less its mean."""
        model = base_model(self.dynamics)
        assert isinstance(model, GaussianModel)
        factors = states[:, model.layout.factors]
        innovations = factors[:-1] * -np.exp(-model.speeds / DAYS_PER_YEAR)[:, None]
        innovations += factors[1:]
        return innovations


def _integrated_intensity(z: Floats, shifts: Floats, so_far: Floats | float) -> Floats:
    """(days, paths) from `so_far`, given z and the shift's integral over each day. A loop over the
    days is several times quicker than a cumulative sum down the columns."""
    integral = np.empty_like(z)
    integral[0] = so_far
    np.add(z[:-1], z[1:], out=integral[1:])
    for (before, after), shift in zip(pairwise(integral), shifts, strict=True):
        after *= 0.5 / DAYS_PER_YEAR
        after += shift
        after += before
    return integral


def daily_paths(dynamics: Dynamics, names: Mapping[int, Intensity], last_day: int) -> DailyPaths:
    """Up to the end of the span with `last_day`."""
    model = base_model(dynamics)
    edges = span_edges(last_day)
    steps = np.array(stretch_edges(0, int(edges[-1])))
    between = [np.arange(first + 1, stop) for first, stop in pairwise([0, *steps])]
    regressions = {}
    for code, intensity in names.items():
        if intensity.is_correlated:
            assert isinstance(model, GaussianModel)
            times = np.arange(edges[-1] + 1) / DAYS_PER_YEAR
            regressions[code] = regression_on_rates(model, intensity.correlation, times)
    sampler = dynamics.path_sampler(steps, between)
    return DailyPaths(dynamics, edges, sampler, names, regressions)


@dataclass(frozen=True)
class StepPaths:
    """Cuts the paths of the cube's own steps into the same spans."""

    dynamics: Dynamics
    days: Ints  # increasing; the only ones that are filled in
    defaults: DefaultSimulator  # on those days

    def spans(
        self, blocks: Sequence[BlockDraws], sampled: Iterator[SampledStates]
    ) -> Iterator[Span]:
        """`sampled` has the blocks' paths on all the `days`, and perhaps on others."""
        names = side_by_side([self.defaults(draws) for draws in blocks])
        latest = next(sampled)
        memory = _SpanMemory(self.dynamics, look_back=0)
        for first, stop in pairwise(span_edges(int(self.days[-1])).tolist()):
            states = memory.room(first, stop, latest.path_count)[:-1]
            for day in self.days[slice(*np.searchsorted(self.days, [first, stop]))].tolist():
                while latest.days[-1] < day:
                    latest = next(sampled)
                states[day - first] = latest.states[latest.days.searchsorted(day)]
            rows = np.searchsorted(self.days[:-1], np.arange(first, stop + 1))
            in_span = {
                code: NamePaths(
                    each.factor[rows], each.integrated_intensity[rows], each.default_time
                )
                for code, each in names.items()
            }
            yield Span(first, stop, states, in_span, np.arange(first, stop))


def step_paths(
    model: Dynamics, names: Mapping[int, Intensity], steps: Ints, days: Ints
) -> StepPaths:
    """On the increasing `days`, of which none is after the last step."""
    return StepPaths(model, days, default_simulator(model, names, steps, days))
