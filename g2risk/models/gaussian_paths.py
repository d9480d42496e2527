"""Exact paths of a linear Gaussian state of any size, with a bridge for the days between steps.

Each interval is bisected by day, and a midpoint is drawn given its two ends, with that day's own
random numbers. The tree depends on the steps alone and only the branches that lead to a wanted
day are visited, so wanting more days (another trade's fixings) changes no other day's state.

Days count from the as-of date, when the state is 0.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from g2risk.arrays import Floats, Ints, take
from g2risk.conventions.dates import DAYS_PER_YEAR
from g2risk.models.affine import Draws
from g2risk.numerics.compiled import kernel
from g2risk.numerics.covariance import cholesky, regression
from g2risk.numerics.lanes import LANES, filled, load, store

# term in years -> (..., state, state): the mean state after that term is this times the state
Transition = Callable[[Floats], Floats]
# start, end in years -> (..., state, state): the covariance at the end, given the start
Covariance = Callable[[Floats, Floats], Floats]

# An interval's states are kept in slots: its start, its end, then its midpoints, coarse to fine.
_START, _END, _FIRST_MIDPOINT = 0, 1, 2


@dataclass(frozen=True)
class _Bisections:
    """A table of the splits of ranges of days, in order of depth."""

    left: Ints
    middle: Ints
    right: Ints


@dataclass(frozen=True)
class _Interval:
    """What takes the state from one step to the next, and to the wanted days between them."""

    days: Ints  # the day of each slot after the start
    end_weights: Floats  # (state, 2 state): end = end_weights @ [start, normals]
    bridge_weights: Floats  # (kinds, state, 3 state): midpoint = weights @ its inputs
    kinds: Ints  # (midpoints,)
    input_slots: Ints  # (midpoints, 3) of the left end, the right end and the normals
    returned_slots: Ints  # the wanted days, then the end

    def states(self, start: Floats, draws: Draws) -> Floats:
        """The state in every slot (slots, state, width), given that at the start (state, width)."""
        size, width = start.shape
        states = np.empty((1 + len(self.days), size, width))
        states[_START] = start
        draws.fill(self.days, states[_END:])  # a slot holds its normals until its state is known
        states[_END] = self.end_weights @ states[:_FIRST_MIDPOINT].reshape(2 * size, width)
        _bridge(self.bridge_weights.copy(), self.kinds.copy(), self.input_slots.copy(), states)
        return states


@kernel
def _bridge(weights: Floats, kinds: Ints, input_slots: Ints, states: Floats) -> None:
    """Replace each midpoint's normals by its state, in order; see `_Interval`."""
    _, size, width = states.shape
    inputs = np.empty((3 * size, LANES))
    for midpoint, kind in enumerate(kinds):
        for path in range(0, width, LANES):
            left = width - path
            for k in range(3):
                for entry in range(size):
                    lanes = load(states, (input_slots[midpoint, k], entry, path), left)
                    store(inputs, (k * size + entry, 0), LANES, lanes)
            # Two entries at a time share their loads. A root is triangular, so the normals after an
            # entry's own have no weight.
            for first in range(0, size, 2):
                second = min(first + 1, size - 1)
                of_first = of_second = filled(0)
                for k in range(2 * size + second + 1):
                    lanes = load(inputs, (k, 0), LANES)
                    of_first += weights[kind, first, k] * lanes
                    of_second += weights[kind, second, k] * lanes
                store(states, (_FIRST_MIDPOINT + midpoint, first, path), left, of_first)
                store(states, (_FIRST_MIDPOINT + midpoint, second, path), left, of_second)


@dataclass(frozen=True)
class BridgeSampler:
    """A `PathSampler` whose weights are computed once and serve every block of paths."""

    intervals: tuple[_Interval, ...]

    def sample(self, draws: Draws) -> Iterator[Floats]:
        for states, slots in self.unmirrored(draws):
            yield draws.paths(states[slots])

    def unmirrored(self, draws: Draws) -> Iterator[tuple[Floats, Ints]]:
        """For each step, the independent paths (slots, state, width), and the slots of its days."""
        size = len(self.intervals[0].end_weights)
        state = np.zeros((size, draws.width))

        def next_step(interval: _Interval) -> tuple[Floats, Ints]:
            states = interval.states(state, draws)
            state[...] = states[_END]
            return states, interval.returned_slots

        return map(next_step, self.intervals)  # which keeps none of them, as a generator would


def bridge_sampler(
    transition: Transition,
    covariance: Covariance,
    steps: Ints,
    wanted: Sequence[Ints],
    changes: Sequence[float] | None = None,
) -> BridgeSampler:
    """The sampler of the state with this law. `steps` and `wanted`: see `Model.path_sampler`.

    Given the only times at which the noise `changes`, splits that are alike share their weights.
    """
    starts = np.append(0, steps[:-1])
    end_weights = _step_weights(transition, covariance, starts, steps)
    bisections = _bisect(starts, steps, np.concatenate(wanted))
    examples: Ints = np.arange(len(bisections.middle))
    kind_of_bisection = examples
    if changes is not None:
        examples, kind_of_bisection = _kinds(bisections, changes)
    bridge_weights = _bridge_weights(transition, covariance, take(bisections, examples))
    ends_and_middle = np.column_stack([bisections.left, bisections.right, bisections.middle])
    interval_of_bisection = np.searchsorted(steps, bisections.middle)

    slot_of_day = np.zeros(steps[-1] + 1, np.int64)
    intervals = []
    for k, end in enumerate(steps):
        rows = np.flatnonzero(interval_of_bisection == k)
        days = np.append(end, bisections.middle[rows])
        slot_of_day[starts[k]] = _START
        slot_of_day[days] = np.arange(_END, _END + len(days))
        used, kinds = np.unique(kind_of_bisection[rows], return_inverse=True)
        interval = _Interval(
            days=days,
            end_weights=end_weights[k],
            bridge_weights=bridge_weights[used],
            kinds=kinds,
            input_slots=slot_of_day[ends_and_middle[rows]],
            returned_slots=slot_of_day[np.append(wanted[k], end)],
        )
        intervals.append(interval)
    return BridgeSampler(tuple(intervals))


def _bisect(left: Ints, right: Ints, wanted: Ints) -> _Bisections:
    """The splits that lead from the ranges `left` to `right` to the increasing days `wanted`."""
    by_depth: list[Ints] = []
    while left.size:
        is_needed = np.searchsorted(wanted, right) > np.searchsorted(wanted, left, side="right")
        left, right = left[is_needed], right[is_needed]
        middle = (left + right) // 2
        by_depth.append(np.array([left, middle, right]))
        left, right = np.append(left, middle), np.append(middle, right)
    return _Bisections(*np.concatenate(by_depth, axis=1))


def _kinds(bisections: _Bisections, changes: Sequence[float]) -> tuple[Ints, Ints]:
    """One split of each kind, and the kind of each. Those of a kind are as long, and lie between
    the same two changes of the noise."""
    left, right = bisections.left, bisections.right
    piece = np.searchsorted(changes, left / DAYS_PER_YEAR, side="right")
    spans_a_change = np.searchsorted(changes, right / DAYS_PER_YEAR) > piece
    place = np.where(spans_a_change, -1 - left, piece)
    keys = place * (right.max(initial=0) + 1) + (right - left)
    _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return examples, kinds


def _step_weights(
    transition: Transition, covariance: Covariance, starts: Ints, ends: Ints
) -> Floats:
    """The weights (intervals, state, 2 state) of each end on its start and on its normals."""
    t0, t1 = starts / DAYS_PER_YEAR, ends / DAYS_PER_YEAR
    return np.concatenate([transition(t1 - t0), cholesky(covariance(t0, t1))], axis=-1)


def _bridge_weights(
    transition: Transition, covariance: Covariance, bisections: _Bisections
) -> Floats:
    """The weights (bisections, state, 3 state) of each midpoint on its ends and on its normals.

    They are its Gaussian conditional law, as in a Kalman smoother. With normals z1 and z2,

        middle = to_middle @ left + first_root @ z1
        right = to_right @ middle + second_root @ z2

    and the gain is the regression of the middle on the right, given the left. All is done on roots
    of covariances, which stays accurate when the factors nearly coincide.
    """
    t0 = bisections.left / DAYS_PER_YEAR
    t1 = bisections.middle / DAYS_PER_YEAR
    t2 = bisections.right / DAYS_PER_YEAR
    to_middle = transition(t1 - t0)
    to_right = transition(t2 - t1)
    first_root = cholesky(covariance(t0, t1))
    second_root = cholesky(covariance(t1, t2))

    middle_noise = np.concatenate([first_root, np.zeros_like(second_root)], axis=-1)
    right_noise = np.concatenate([to_right @ first_root, second_root], axis=-1)
    gain = regression(middle_noise, right_noise)

    # Joseph's form of what the right end leaves unexplained. QR makes that root square. The signs
    # on its diagonal multiply the day's normals, so they are part of the meaning of a seed.
    unexplained = np.eye(gain.shape[-1]) - gain @ to_right
    wide_root = np.concatenate([unexplained @ first_root, gain @ second_root], axis=-1)
    root = np.asarray(np.linalg.qr(wide_root.mT, mode="r")).mT
    return np.concatenate([unexplained @ to_middle, gain, root], axis=-1)
